"""Follow one sample's labels with another's, so that equal labels get one code."""

from functools import reduce

import numpy as np

from ..._types import Array
from ..containers.column import objects
from .label_codes import combine, encode_array
from .label_equality import comparable_labels
from .labels import Labels


def stack_labels(a: Labels, b: Labels) -> Labels:
    """No label may be missing."""
    n_columns = max(len(a.levels), len(b.levels))
    columns = map(_stack_levels, _padded(a, n_columns), _padded(b, n_columns))
    of_each_code = reduce(combine, columns)  # a's codes, and then b's.
    return of_each_code.select(np.append(a.codes, a.n_codes + b.codes))


def _padded(labels: Labels, n_columns: int) -> list[Array]:
    """Add columns of None, which match nothing. The first and the last keep their roles."""
    levels, middle = list(labels.levels), max(len(labels.levels) - 1, 1)
    levels[middle:middle] = [np.full(labels.n_codes, None)] * (n_columns - len(levels))
    return levels


def _stack_levels(a: Array, b: Array) -> Labels:
    if a.dtype == b.dtype and a.dtype != object:
        return encode_array(np.append(a, b), "groups")
    code_of: dict[object, int] = {}
    codes = [
        code_of.setdefault(key, len(code_of))
        for level in (a, b)
        for key in comparable_labels(Labels(np.arange(0), (level,)), np.arange(len(level)))
    ]
    first = np.unique(codes, return_index=True)[1]
    return Labels(np.array(codes), (np.append(objects(a), objects(b))[first],))
