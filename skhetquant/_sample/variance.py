"""W for fixed groups and equal weights: the sum over groups of M (m - M) / (m - 1).

Each group's term is rounded to a fixed-point integer, and the integers are summed. Integer sums
are exact in any order, so W never depends on the order of rows, labels or partitions, is never
negative, and is exactly 0 where no group straddles the threshold.
"""

from typing import Any

import numpy as np

from .._sorting import put_rows, stable_order
from .._types import Array

# A lone one-row group has no variance estimate. This is the most that its variance can be.
LONE_VARIANCE = 0.25


def fixed_terms(below: Array, sizes: Any, n: int) -> Array:
    """Return each group's term in fixed point. Groups of under two rows give 0."""
    terms = np.subtract(sizes, below, dtype=np.float64)
    terms *= below
    terms *= _unit(n)
    terms /= np.maximum(sizes, 2) - 1
    return np.rint(terms, out=terms).astype(np.int64)


def tally_groups(below: Array, sizes: Array, n: int) -> Array:
    """Return what each group adds to the terms, to the singletons below, and to the rows below."""
    return np.stack([fixed_terms(below, sizes, n), below * (sizes == 1), below])


def total_variance(terms: Array, singletons_below: Array, singletons: int, n: int) -> Array:
    """Return W from the summed ``fixed_terms`` and from the one-row groups, not yet pooled."""
    pooled = terms + fixed_terms(singletons_below, singletons, n)
    return pooled / _unit(n) + LONE_VARIANCE * (singletons == 1)


def running_variance(codes: Array, sizes: Array) -> Array:
    """Return W after 0, 1, ..., n rows, given each column's pooled codes in order of value."""
    n_columns, n = codes.shape
    lone = sizes.min() == 1
    # One buffer holds the steps, then their sums, then W. Each column's steps follow a zero.
    buffer = np.zeros(n_columns * (n + 1) + 1, np.int64)
    sums, steps = (part.reshape(n_columns, n + 1) for part in (buffer[:-1], buffer[1:]))
    if 2 * len(sizes) == n and not lone:
        # Pairs need no second sort: the first row of each adds 1 and the last takes it away.
        rows, one = np.arange(n, dtype=np.min_scalar_type(n)), np.array(_unit(n), np.int64)
        steps[:, :n] = one
        put_rows(-one, put_rows(rows, codes, np.empty((n_columns, n // 2), rows.dtype)), steps)
    else:
        put_rows(_steps_by_group(sizes, n), stable_order(codes, len(sizes)), steps)
    variance = np.multiply(np.cumsum(sums, axis=1, out=sums), 1 / _unit(n), out=sums.view(float))
    return variance + LONE_VARIANCE if lone else variance


def _steps_by_group(sizes: Array, n: int) -> Array:
    """Return the change in W as each row of each group is passed, group after group."""
    distinct = np.flatnonzero(np.bincount(sizes))
    starts = np.cumsum(distinct) - distinct
    passed = np.arange(1, distinct.sum() + 1) - np.repeat(starts, distinct)
    # A group's last term is 0, so the differences may run on from one group to the next.
    table = np.diff(fixed_terms(passed, np.repeat(distinct, distinct), n), prepend=0)
    if len(distinct) == 1:
        return np.tile(table, len(sizes))
    start_of = np.zeros(distinct[-1] + 1, np.int64)
    start_of[distinct] = starts
    index = np.repeat(start_of[sizes] - (np.cumsum(sizes) - sizes), sizes)
    index += np.arange(n)
    return table.take(index)


def _unit(n: int) -> float:
    return 2.0 ** (62 - n.bit_length())  # W is at most n / 2.
