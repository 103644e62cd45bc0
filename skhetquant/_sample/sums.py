"""W for fixed groups and equal weights, from groups that are counted a few at a time.

The *sums* at a threshold are three integers that add up over groups: the ``plain_terms``, the
one-row groups at or below it, and the rows at or below it. One-row groups are pooled at the end.
"""

import numpy as np

from .._types import Array
from .variance import LONE_VARIANCE, plain_scale, plain_terms


def group_sums(below: Array, sizes: Array, n: int) -> Array:
    """Return what each group adds to the sums, shaped (3, groups)."""
    singletons_below = np.where(sizes == 1, below, 0)
    return np.array([plain_terms(below, sizes, plain_scale(n)), singletons_below, below])


def sum_changes(
    codes: Array, bins: Array, rows: Array, passed: Array, sizes: Array, n_bins: int, n: int
) -> Array:
    """Return how far the sums have moved at the end of each bin.

    Entry i says that group ``codes[i]`` has ``rows[i]`` rows in bin ``bins[i]``. The groups start
    with ``passed`` of their ``sizes`` rows behind them.
    """
    order = np.argsort(codes * n_bins + bins)
    codes, bins, rows = codes[order], bins[order], rows[order]
    earlier = rows.cumsum() - rows
    before = passed[codes] + (earlier - earlier[codes.searchsorted(codes)])
    changes = group_sums(before + rows, sizes[codes], n) - group_sums(before, sizes[codes], n)
    by_bin = np.zeros((len(changes), n_bins), np.int64)
    for total, change in zip(by_bin, changes, strict=True):
        np.add.at(total, bins, change)
    return by_bin.cumsum(axis=1)


def total_variance(terms: Array, singletons_below: Array, singletons: int, n: int) -> Array:
    """Return W from the first two of the sums."""
    scale = plain_scale(n)
    variance = (terms + plain_terms(singletons_below, singletons, scale)) / scale
    return variance + LONE_VARIANCE if singletons == 1 else variance
