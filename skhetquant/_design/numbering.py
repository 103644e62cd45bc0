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
    last = labels.levels[-1][codes]
    return len(distinct(last)[1] if last.dtype.kind in "iu" else set(last.tolist()))


def number_last_labels(labels: Labels, codes: Array) -> Array:
    """Number those labels as one would count: 9 before 10, and "p9" before "p10"."""
    if labels.levels[-1].dtype.kind in "iu":  # A ranking of many users is 1.3 times as fast so.
        return distinct(labels.levels[-1][codes])[0]
    last = labels.levels[-1][codes].tolist()
    in_order = sorted(sorted(set(last), key=str), key=lambda label: len(str(label)))
    number = {label: i for i, label in enumerate(in_order)}
    return np.fromiter(map(number.__getitem__, last), np.intp, len(last))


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
    used = labels.used_codes()
    number = np.zeros(labels.n_codes, np.intp)
    number[used] = number_last_labels(labels, used)
    has = np.zeros((2, number.max() + 1), bool)
    has[cells.segments.spread(cells.variant), number[cells.groups]] = True
    smaller = has[has.sum(axis=1).argmin()]
    after_highest = smaller[::-1].argmax()
    return bool(2 * after_highest > np.count_nonzero(~smaller))
