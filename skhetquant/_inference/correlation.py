"""The correlation of the counts behind two limits, where the samples share units."""

import numpy as np

from .._input.columns.encoding import distinct
from .._rules.choice import Rule
from .._rules.sample import Count
from .._sample.sorted.shared import shared_covariance
from .._sample.variance import iid_variance
from .._types import Array
from .grid import Grid


def correlations(grid: Grid, a: Array, b: Array, rule: Rule) -> Array:
    """Return rho for the lower and for the upper limit of each a - b, shaped (2, entries).

    ``a`` and ``b`` index the grid's estimates. rho is shrunk toward 0 where few rows inform it.
    """
    estimate, rising = grid.estimate, grid.points.argsort()
    (cell_a, point), cell_b = np.divmod(a, len(rising)), b // len(rising)
    n_cells = len(estimate.column) // len(rising)
    pair, pairs = distinct(cell_a * n_cells + cell_b)
    of_a, of_b = (cells[:, None] * len(rising) + rising for cells in np.divmod(pairs, n_cells))
    columns_a, columns_b = estimate.column[of_a[:, 0]], estimate.column[of_b[:, 0]]
    iid, L = rule.method == "iid", rule.max_weight(estimate.design, estimate.column)

    def spread(count: Count) -> Array:
        variance = iid_variance(count.weight, estimate.n) if iid else count.variance
        return np.sqrt(variance + 2 * L**2)

    def rho(in_a: Count, in_b: Count) -> Array:
        covariance = shared_covariance(
            grid.sample, columns_a, in_a.select(of_a), columns_b, in_b.select(of_b), iid
        )
        return covariance[pair, rising.argsort()[point]] / (spread(in_a)[a] * spread(in_b)[b])

    # An upper limit turns on the rows at or below the estimate, and a lower one on those below
    # its ties. The upper limit of a - b takes a's upper limit and b's lower one.
    lower = upper = rho(estimate.below_ties, estimate.at_or_below)
    if (estimate.below_ties.rows < estimate.at_or_below.rows).any():
        upper = rho(estimate.at_or_below, estimate.below_ties)
    # The last digits of float sums depend on their order, and so on the labels' names.
    return np.clip([lower, upper], -1, 1).round(11)
