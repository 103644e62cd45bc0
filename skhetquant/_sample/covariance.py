"""The covariance of counts at different thresholds, with no table of groups by thresholds."""

import numpy as np
from scipy import sparse

from .._types import Array


def count_covariance(
    a: tuple[Array, Array],
    b: tuple[Array, Array],
    codes: Array,
    weights: Array | None,
    random: bool,
) -> Array:
    """Return the covariance of each count in ``a`` with each count in ``b``, in W's units.

    ``a`` and ``b`` are (values, thresholds) for the same rows, and a count is of the values at or
    below a threshold. ``codes`` are pooled. For fixed groups, equal weights and thresholds s <= t
    on one variable, this is the sum over groups of M(s) (m - M(t)) / (m - 1).
    """
    sizes = np.bincount(codes)
    w = np.ones(len(codes)) if weights is None else weights / weights.max()
    w /= w.mean()

    def tabulate(values: Array, thresholds: Array) -> tuple[Array, sparse.csr_array, Array]:
        """Bin the rows, total the groups' bins, and map bins to centred counts."""
        edges = np.unique(thresholds)
        bins = edges.searchsorted(values)
        totals = sparse.csr_array((w, (codes, bins)), shape=(len(sizes), len(edges) + 1))
        counted = np.arange(len(edges) + 1) <= edges.searchsorted(thresholds)[:, None]
        return bins, totals, counted - (counted @ totals.sum(axis=0))[:, None] / len(w)

    bins_a, totals_a, counts_a = first = tabulate(*a)
    bins_b, totals_b, counts_b = first if b is a else tabulate(*b)
    if random:
        moments = (totals_a.T @ totals_b) * (len(sizes) / (len(sizes) - 1))
    else:
        pairs = np.maximum(sizes - 1, 1)  # A lone one-row group cancels out.
        between = totals_a.T @ (sparse.diags_array(1 / pairs) @ totals_b)
        squares = w**2 * (sizes / pairs)[codes]
        moments = sparse.coo_array((squares, (bins_a, bins_b)), shape=between.shape).toarray()
        moments -= between.toarray()
    return counts_a @ (moments @ counts_b.T)
