"""W for fixed groups and equal weights, from groups that are counted a part at a time.

A tally is three integers that add up over groups: the sum of ``plain_terms``, the one-row groups at
or below the threshold, and the rows at or below it. One-row groups are pooled only at the end.
"""

import numpy as np

from .._types import Array
from .variance import LONE_VARIANCE, plain_terms, plain_unit


def tally_groups(below: Array, sizes: Array, n: int) -> Array:
    """Return each group's tally, as a column."""
    singletons_below = np.where(sizes == 1, below, 0)
    return np.array([plain_terms(below, sizes, plain_unit(n)), singletons_below, below])


def tally_changes(
    codes: Array, bins: Array, rows: Array, passed: Array, sizes: Array, n_bins: int, n: int
) -> Array:
    """Return how far the tally has moved at the end of each bin.

    Entry i says that group ``codes[i]`` has ``rows[i]`` rows in bin ``bins[i]``. The groups start
    with ``passed`` of their ``sizes`` rows behind them.
    """
    order = np.argsort(codes * n_bins + bins)
    codes, bins, rows = codes[order], bins[order], rows[order]
    earlier = rows.cumsum() - rows
    before = passed[codes] + (earlier - earlier[codes.searchsorted(codes)])
    changes = tally_groups(before + rows, sizes[codes], n) - tally_groups(before, sizes[codes], n)
    tally = np.zeros((len(changes), n_bins), np.int64)
    for total, change in zip(tally, changes, strict=True):
        np.add.at(total, bins, change)
    return tally.cumsum(axis=1)


def total_variance(terms: Array, singletons_below: Array, singletons: int, n: int) -> Array:
    """Return W from the first two parts of a tally."""
    unit = plain_unit(n)
    variance = (terms + plain_terms(singletons_below, singletons, unit)) / unit
    return variance + LONE_VARIANCE if singletons == 1 else variance
