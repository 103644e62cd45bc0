"""Tell whether equal labels name one group, or whether the groups were numbered afresh.

Seed 0 of one task has nothing to do with seed 0 of another. Such labels start anew each time, and
skip few numbers. Ids, which name the same user wherever they stand, are scattered. This is a
guess from the spelling of the labels, so only a warning may depend on it.
"""

import numpy as np

from .._arrays import distinct
from .._input.columns.labels import Labels
from .._types import Array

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
    if last.dtype.kind in "iu":  # Integers need no loop in Python.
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
