"""The correlation of the tallies behind two limits, where the cells share units.

    rho = covariance of K and K' / sqrt((W + 2 L**2) (W' + 2 L'**2))

The 2 L**2 shrinks rho toward 0 where few rows inform it. That is not safe for paired columns in
a domain, where a few heavy rows, seen or not, may lie on opposite sides in the two. There rho is at
most what one more such row would make it, with the variance U = L**2 / 4:

    (covariance - U) / sqrt((W + U) (W' + U))
"""

import numpy as np

from .._arrays import distinct
from .._rules.choice import Rule
from .._rules.estimate import Tally
from .._sample.covariance import covariance_between
from .._sample.variance import iid_variance
from .._types import Array
from .grid import Grid


def correlations(grid: Grid, a: Array, b: Array, rule: Rule) -> Array:
    """Return rho for the lower and for the upper limit of each a - b, shaped (2, differences).

    ``a`` and ``b`` index the grid's estimates.
    """

    def rho(tally_a: Tally, tally_b: Tally) -> Array:
        estimate = grid.estimate
        L = rule.max_weight(estimate.design, estimate.cell)
        W_a, W_b = _variance(grid, tally_a, rule)[a], _variance(grid, tally_b, rule)[b]
        covariance = _covariance(grid, a, tally_a, b, tally_b, rule)
        shrunk = covariance / (np.sqrt(W_a + 2 * L[a] ** 2) * np.sqrt(W_b + 2 * L[b] ** 2))
        U, in_domain = L[a] * L[b] / 4, grid.sample.cuts_a_stratum[estimate.cell[a]]
        opposed = (covariance - U) / np.sqrt((W_a + U) * (W_b + U))
        return np.where(in_domain & (grid.rows.n_paired > 1), np.minimum(shrunk, opposed), shrunk)

    # An upper limit turns on the rows at or below the estimate, and a lower one on those below
    # its ties. The upper limit of a - b takes a's upper limit and b's lower one.
    at_or_below, below_ties = grid.estimate.at_or_below, grid.estimate.below_ties
    lower = upper = rho(below_ties, at_or_below)
    if (below_ties.rows < at_or_below.rows).any():
        upper = rho(at_or_below, below_ties)
    # The last digits of float sums depend on their order, and so on the labels' names.
    return np.clip([lower, upper], -1, 1).round(11)


def _variance(grid: Grid, tally: Tally, rule: Rule) -> Array:
    return iid_variance(tally.weight, grid.estimate.n) if rule.method == "iid" else tally.variance


def _covariance(
    grid: Grid, a: Array, tally_a: Tally, b: Array, tally_b: Tally, rule: Rule
) -> Array:
    """Return it for each a and b. A pair of cells gets it at all the points at once."""
    n_points, rising = len(grid.points), grid.points.argsort()
    # The estimates of each cell that has any, from the lowest point to the highest.
    by_cell = np.arange(len(grid.estimate.cell)).reshape(-1, n_points)[:, rising]
    pair, pairs = distinct(a // n_points * len(by_cell) + b // n_points)
    of_a, of_b = by_cell[pairs // len(by_cell)], by_cell[pairs % len(by_cell)]

    side_a = grid.estimate.cell[of_a[:, 0]], tally_a.select(of_a)
    side_b = grid.estimate.cell[of_b[:, 0]], tally_b.select(of_b)
    covariance = covariance_between(grid.sample, *side_a, *side_b, one_group=rule.method == "iid")
    threshold = rising.argsort()[a % n_points]
    return covariance[pair, threshold]
