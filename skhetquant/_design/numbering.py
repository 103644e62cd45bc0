"""Tell whether equal labels name one group, or whether the groups were numbered afresh.

Seed 0 of one task has nothing to do with seed 0 of another. Such labels start anew each time, and
run on without gaps. Ids, which name the same user wherever they stand, are scattered.
"""

import numpy as np

from .._input.columns.encoding import distinct
from .._input.columns.labels import Labels
from .._types import Array
from .cells import Cells

_FILLED = 0.8  # Some of the numbers may be missing, as when runs fail.


def count_last_labels(labels: Labels, codes: Array) -> int:
    """Count the distinct labels that those codes have in the last column."""
    last = labels.keys(-1)[codes]
    return len(distinct(last)[1] if last.dtype.kind in "iu" else set(last.tolist()))


def number_last_labels(labels: Labels, used: Array) -> Array:
    """Number the used codes' last labels as one would count: 9 before 10, "p9" before "p10".

    The answer is by code, with 0 for the others.
    """
    last, number = labels.levels[-1][used], np.zeros(labels.n_codes, np.intp)
    if last.dtype.kind in "iu":  # A ranking of many users is 1.3 times as fast so.
        number[used] = distinct(last)[0]
        return number
    items = last.tolist()
    in_order = sorted(sorted(set(items), key=str), key=lambda label: len(str(label)))
    number_of = {label: i for i, label in enumerate(in_order)}
    number[used] = [number_of[label] for label in items]
    return number


def are_numbered_afresh(stratum: Array, number: Array) -> bool:
    """Tell whether the strata hold most of the numbers up to their highest.

    The arguments have an entry for each group.
    """
    highest = np.full(stratum.max() + 1, -1)
    np.maximum.at(highest, stratum, number)
    return bool(len(number) >= _FILLED * np.sum(highest + 1))


def are_numbered_apart(cells: Cells) -> bool:
    """Tell whether each of two samples counts its groups from the start.

    Then most of the labels that the smaller one lacks come after its highest.
    """
    labels = cells.rows.labels
    number = number_last_labels(labels, labels.used_codes())
    has = np.zeros((2, number.max() + 1), bool)
    has[cells.segments.spread(cells.variant), number[cells.groups]] = True
    smaller = has[has.sum(axis=1).argmin()]
    after_highest = smaller[::-1].argmax()
    return bool(2 * after_highest > np.count_nonzero(~smaller))
