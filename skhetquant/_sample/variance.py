"""W for fixed groups and equal weights: the sum over groups of M (m - M) / (m - 1).

Each group's term is rounded to a fixed-point integer, and the integers are summed. Integer sums
are exact in any order, so W never depends on the order of rows, labels or partitions, is never
negative, and is exactly 0 where no group straddles the threshold.
"""

from typing import Any

import numpy as np

from .._sorting import put_rows, stable_order
from .._types import Array
from .grouping import Grouping
from .segments import Segments

# A lone one-row group has no variance estimate. This is the most that its variance can be.
LONE_VARIANCE = 0.25


def fixed_terms(below: Array, sizes: Any, unit: Any) -> Array:
    """Return each group's term in fixed point. Groups of under two rows give 0."""
    terms = np.subtract(sizes, below, dtype=np.float64)
    terms *= below
    terms *= unit
    terms /= np.maximum(sizes, 2) - 1
    return np.rint(terms, out=terms).astype(np.int64)


def tally_groups(below: Array, sizes: Array, n: int) -> Array:
    """Return what each group adds to the terms, to the singletons below, and to the rows below."""
    return np.array([fixed_terms(below, sizes, _unit(n)), below * (sizes == 1), below])


def tally_changes(
    codes: Array, bins: Array, rows: Array, passed: Array, sizes: Array, n_bins: int, n: int
) -> Array:
    """Return how far the sum of ``tally_groups`` has moved at the end of each bin.

    Entry i says that group ``codes[i]`` has ``rows[i]`` rows in bin ``bins[i]``. The groups start
    with ``passed`` of their ``sizes`` rows behind them.
    """
    order = np.argsort(codes * n_bins + bins)
    codes, bins, rows = codes[order], bins[order], rows[order]
    totals = np.bincount(codes, rows, len(sizes)).astype(np.int64)
    after = rows.cumsum() + (passed + totals - totals.cumsum())[codes]
    changes = tally_groups(after, sizes[codes], n) - tally_groups(after - rows, sizes[codes], n)
    tally = np.zeros((len(changes), n_bins), np.int64)
    for total, change in zip(tally, changes, strict=True):
        np.add.at(total, bins, change)
    return tally.cumsum(axis=1)


def running_tally(codes: Array, passed: Array, sizes: Array, n: int) -> Array:
    """As ``tally_changes``, but more quickly, where each row is a bin of its own."""
    places = np.arange(len(codes))
    codes, order = np.divmod(np.sort(codes * len(codes) + places), len(codes))
    before = passed[codes] + (places - codes.searchsorted(codes))
    both = tally_groups(np.array([before, before + 1]), sizes[codes], n)
    places[order] = places.copy()
    return (both[:, 1] - both[:, 0]).take(places, axis=1).cumsum(axis=1)


def total_variance(terms: Array, singletons_below: Array, singletons: int, n: int) -> Array:
    """Return W from the summed ``fixed_terms`` and from the one-row groups, not yet pooled."""
    pooled = terms + fixed_terms(singletons_below, singletons, _unit(n))
    return pooled / _unit(n) + LONE_VARIANCE * (singletons == 1)


def running_variance(codes: Array, sizes: Array) -> Array:
    """Return W after 0, 1, ..., n rows, given each column's pooled codes in order of value."""
    n_columns, n = codes.shape
    lone, variance = sizes.min() == 1, np.zeros((n_columns, n + 1))
    if 2 * len(sizes) == n and not lone:
        # Pairs need no second sort: the first row of each adds 1 and the last takes it away.
        rows = np.arange(n, dtype=np.min_scalar_type(n))
        last = put_rows(rows, codes, np.empty((n_columns, n // 2), rows.dtype))
        variance[:, 1:] = put_rows(np.array(-1), last, np.ones(codes.shape, np.int8))
        return np.cumsum(variance, axis=1, out=variance)
    passed, total = np.zeros_like(sizes), np.zeros((n_columns, 1), np.int64)
    # With few groups, a stretch of rows at a time keeps all the work in the cache.
    length = max(2**15, 16 * len(sizes)) if n_columns == 1 else n
    for start in range(0, n, length):
        stretch = codes[:, start : start + length]
        counts = sizes if length >= n else np.bincount(stretch[0], minlength=len(sizes))
        steps = put_rows(_steps(passed, counts, sizes, n), stable_order(stretch, len(sizes)))
        steps[:, :1] += total
        passed, total = passed + counts, np.cumsum(steps, axis=1, out=steps)[:, -1:]
        np.multiply(steps, 1 / _unit(n), out=variance[:, start + 1 : start + 1 + length])
    return variance + LONE_VARIANCE if lone else variance


def running_variance_by_segment(codes: Array, grouping: Grouping, rows: Segments) -> Array:
    """Return W after 0, 1, ..., n rows of each segment, given their codes in order of value."""
    sizes = grouping.sizes
    if len(rows) == 1:
        return running_variance(codes[None], sizes)[0]
    below = np.arange(1, len(codes) + 1) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    terms = fixed_terms(below, np.repeat(sizes, sizes), rows.spread(_unit(rows.lengths)))
    steps = put_rows(np.diff(terms, prepend=0), stable_order(codes[None], len(sizes)))[0]
    variance = rows.running_sum(steps) / rows.spread(_unit(rows.lengths), 1)
    return variance + rows.spread(LONE_VARIANCE * (grouping.singletons == 1), 1)


def _steps(passed: Array, counts: Array, sizes: Array, n: int) -> Array:
    """Return the changes in W as each group passes ``counts`` more rows, group after group."""
    starts = np.cumsum(counts) - counts
    below = np.repeat(passed - starts + 1.0, counts)
    below += np.arange(len(below), dtype=np.float64)
    terms = fixed_terms(below, np.repeat(sizes * 1.0, counts), _unit(n))
    steps = np.diff(terms, prepend=0)
    if len(steps) < n:  # Otherwise each group's terms start from 0 and end at 0.
        first = starts[counts > 0]
        steps[first] = terms[first] - fixed_terms(passed, sizes, _unit(n))[counts > 0]
    return steps


def _unit(n: Array | int) -> Any:
    return np.ldexp(1.0, 62 - np.frexp(n)[1])  # W is at most n / 2.
