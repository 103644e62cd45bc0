"""W after 0, 1, ..., n sorted rows, for fixed groups and equal weights.

Taken group by group, the rows say how each one changes its own group's term. Put back in the order
of their values, those changes add up to W.
"""

import numpy as np

from ..._arrays import Segments, put_rows, stable_order
from ..._design.strata import Grouping
from ..._types import Array
from ..variance import LONE_VARIANCE, plain_scale, plain_terms


def cell_variance(codes: Array, counts: Array | None, groups: Grouping, rows: Segments) -> Array:
    """Return W for each cell. ``codes`` and ``counts`` are in the order of the values."""
    sizes = groups.sizes
    order = stable_order(codes[None], len(sizes))
    if counts is None:
        lengths, passed = sizes, np.arange(1, len(codes) + 1)
    else:
        lengths, passed = np.bincount(codes), np.cumsum(counts[order[0]])
    below = passed - np.repeat(np.cumsum(sizes) - sizes, lengths)
    scale = plain_scale(groups.by_cell.sum(sizes))
    terms = plain_terms(below, np.repeat(sizes, lengths), rows.spread(scale))
    (steps,) = put_rows(np.diff(terms, prepend=0), order)  # Each group's terms end at 0.
    variance = rows.running_sum(steps) / rows.thresholds.spread(scale)
    return variance + rows.thresholds.spread(np.where(groups.singletons == 1, LONE_VARIANCE, 0))


def full_column_variance(codes: Array, sizes: Array) -> Array:
    """Return W for whole columns that share their groups. Each is a row of ``codes``."""
    n_columns, n = codes.shape
    has_lone_row = sizes.min() == 1
    if 2 * len(sizes) == n and not has_lone_row:
        return _pair_variance(codes)
    variance = np.zeros((n_columns, n + 1))
    passed, total = np.zeros_like(sizes), np.zeros((n_columns, 1), np.int64)
    # With few groups, a batch of rows at a time stays in the cache.
    length = max(2**15, 16 * len(sizes)) if n_columns == 1 else n
    for start in range(0, n, length):
        batch = codes[:, start : start + length]
        lengths = sizes if length >= n else np.bincount(batch[0], minlength=len(sizes))
        steps = put_rows(_steps(passed, lengths, sizes, n), stable_order(batch, len(sizes)))
        steps[:, :1] += total
        sums = np.cumsum(steps, axis=1, out=steps)
        np.multiply(sums, 1 / plain_scale(n), out=variance[:, start + 1 : start + 1 + length])
        passed, total = passed + lengths, sums[:, -1:]
    return variance + LONE_VARIANCE if has_lone_row else variance


def _pair_variance(codes: Array) -> Array:
    """Pairs need no second sort: the first row of each adds 1, and the last takes it away."""
    n_columns, n = codes.shape
    rows = np.arange(n, dtype=np.min_scalar_type(n))
    last_rows = put_rows(rows, codes, out=np.empty((n_columns, n // 2), rows.dtype))
    variance = np.zeros((n_columns, n + 1))
    variance[:, 1:] = put_rows(np.array(-1), last_rows, out=np.ones(codes.shape, np.int8))
    return np.cumsum(variance, axis=1, out=variance)


def _steps(passed: Array, lengths: Array, sizes: Array, n: int) -> Array:
    """Return the changes in W as each group passes ``lengths`` more rows, group after group."""
    scale, starts = plain_scale(n), np.cumsum(lengths) - lengths
    below = np.repeat(passed - starts + 1.0, lengths)
    below += np.arange(len(below), dtype=np.float64)
    terms = plain_terms(below, np.repeat(sizes.astype(np.float64), lengths), scale)
    steps = np.diff(terms, prepend=0)
    if len(steps) < n:  # Otherwise each group's terms start from 0 and end at 0.
        first = starts[lengths > 0]
        steps[first] = terms[first] - plain_terms(passed, sizes, scale)[lengths > 0]
    return steps
