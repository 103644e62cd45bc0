"""The covariance of one cell's K at many thresholds, with no table of units by them."""

import numpy as np
from scipy import sparse

from ..._types import Array
from ..variance import stratum_factor
from .sample import SortedCell


def tally_covariance(cell: SortedCell, thresholds: Array, sampled: bool) -> Array:
    """Return the covariance of K at each two thresholds, in W's units.

    The thresholds cut the values into bins, and each K is a sum of bins. Multiplied out, the
    definition of W is a sum of squares over units less one over strata. For fixed groups, equal
    weights and thresholds s <= t, the result is the sum over groups of M(s) (m - M(t)) / (m - 1).
    """
    values, codes, weights, counts, strata = cell
    edges = np.unique(thresholds)
    bins, n_bins = edges.searchsorted(values), len(edges) + 1

    def binned(sets: Array) -> sparse.csr_array:
        shape = int(sets.max()) + 1, n_bins
        return sparse.csr_array((weights, (sets, bins)), shape=shape, dtype=np.float64)

    def squares(totals: sparse.csr_array, factor: Array) -> Array:
        return (totals.T @ (sparse.diags_array(factor) @ totals)).toarray()

    if sampled:
        sizes, by_stratum = np.bincount(strata), binned(strata[codes])
        over_units = squares(binned(codes), stratum_factor(sizes)[strata])
    else:
        sizes, by_stratum = np.bincount(codes, counts), binned(codes)
        each = weights * (weights / counts) * stratum_factor(sizes)[codes]
        over_units = np.diag(np.bincount(bins, each, n_bins))
    moments = over_units - squares(by_stratum, 1 / np.maximum(sizes - 1, 1))

    counted = np.arange(n_bins) <= edges.searchsorted(thresholds)[:, None]
    shares = counted @ by_stratum.sum(axis=0) / weights.sum()
    centred = counted - shares[:, None]
    return centred @ moments @ centred.T
