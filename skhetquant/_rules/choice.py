"""Choose the ranks of the limits: which rule each ``method`` stands for, limit by limit.

    "iid"          the classical exact interval
    "asymptotic"   the normal approximation of ``paper``
    "beta"         the binomial rule of ``beta``
    "auto"         ``paper`` where that is reliable, and otherwise ``beta`` with a lower L

``Rule.limit_rank`` gives the limits, and ``Rule.p_value`` gives the test that agrees with them.
Their arguments are flat arrays with an entry for each limit. ``upper`` says which side it is, and
``tail`` is the chance that it may miss. A rank below 1 or above n stands for an infinite limit. For
a p-value, the tally is of the rows below the tested value for an upper limit, and of those at or
below it for a lower one.
"""

from dataclasses import dataclass

import numpy as np

from .._types import Array, CellIndexes
from . import beta, paper, search
from .estimate import CellSizes, Design, Estimate, Proportion, Tally
from .search import Sides
from .tails import least_chance

# Further out than a 95% interval's tail, the normal approximation misses too often. There "auto"
# takes the outer of the paper's limit at this tail and the beta rule's at the one asked for.
PAPER_TAIL = 0.025


@dataclass(frozen=True)
class Rule:
    """The rule that ``method`` stands for, in a two-sided interval or a one-sided bound."""

    method: str
    two_sided: bool

    def max_weight(self, design: Design, cell: CellIndexes) -> Array:
        """Return each cell's L, the weight that the beta rule counts in, or its greatest value."""
        return beta.largest_L(design, self.method)[cell]

    def independent_groups(self, sample: CellSizes, cell: CellIndexes) -> Array:
        """Return how many independent draws the rule takes each cell's sampled groups to be.

        With few draws, all may lie on one side of a quantile, so that no limit is finite.
        """
        if self.method == "auto":
            return sample.design.effective_groups[cell]
        if self.method == "beta":
            return sample.n[cell] / self.max_weight(sample.design, cell)
        return np.full(len(cell), np.inf)

    def uses_paper(self, estimate: Estimate, tail: Array | float) -> Array:
        """Return, for each estimate, whether its limits at that tail are the paper's."""
        if self.method == "asymptotic":
            return np.ones(len(estimate.tau), bool)
        is_at_most_95 = tail > PAPER_TAIL - 1e-12  # The 1e-12 allows for rounding.
        return self._normal_is_reliable(estimate) & is_at_most_95

    def limit_rank(self, estimate: Estimate, upper: Array, tail: Array) -> Array:
        """Return the rank of the order statistic that is each confidence limit."""
        rank = np.empty(len(upper), np.int64)

        # The ordinary case is the paper's interval, with the ranks ceil(n tau -/+ z sqrt(W)).
        uses_paper = self.uses_paper(estimate, tail)
        if (i := np.flatnonzero(uses_paper)).size:
            rank[i] = paper.limit_rank(estimate.select(i), upper[i], tail[i])

        # In tails, in small samples, with ties and with clusters, the limits are binomial ones.
        if (i := np.flatnonzero(~uses_paper)).size:
            rank[i] = self._binomial_rank(estimate.select(i), upper[i], tail[i])
        return rank

    def p_value(self, estimate: Estimate, upper: Array, tally: Tally) -> Array:
        """Return the one-sided p-value of each tested value, whose rows ``tally`` counts."""
        # The ordinary case is the paper's p-value, from the normal approximation.
        p = paper.p_value(estimate, upper, tally.weight)

        # It stands wherever a limit whose tail is that p would be the paper's.
        if (i := np.flatnonzero(~self._paper_p_stands(estimate, p))).size:
            p[i] = self._binomial_p(estimate.select(i), upper[i], tally.select(i))
        return p

    def least_proportion(self, proportion: Proportion, K: Array, tail: Array) -> Array:
        """Return the lower limit for the proportion of rows on one side of x, whose weight is K."""
        design = proportion.design
        cell = proportion.cell
        n = proportion.n
        W = proportion.at_or_below.variance
        if self.method == "iid":
            return least_chance(K, n, tail)
        if self.method == "asymptotic":
            return (K - paper.critical_value(design, cell, tail) * np.sqrt(W)) / n
        L = self.max_weight(design, cell)
        if self._is_weighted_auto(design):
            L = beta.local_weight(K, W, proportion.sample.moments.typical[cell], L)
        if self._is_sampled_auto(design):
            least = beta.least_proportion(K, W, n, L, beta.tail_for_clusters(design, cell, tail))
            return np.minimum(least, beta.most_proportion(design, cell, tail))
        return beta.least_proportion(K, W, n, L, tail)

    def _binomial_rank(self, estimate: Estimate, upper: Array, tail: Array) -> Array:
        """Return the ranks of limits that are not the paper's."""
        design = estimate.design
        cell = estimate.cell
        if self.method == "iid":
            return search.iid_rank(estimate, upper, tail)
        if self._is_sampled_auto(design):
            rank = self._beta_rank(estimate, upper, beta.tail_for_clusters(design, cell, tail))
            too_few_groups = beta.least_p(design, cell, estimate.chance(upper)) > tail
            return np.where(too_few_groups, np.where(upper, estimate.n + 1, 0), rank)

        rank = self._beta_rank(estimate, upper, tail)
        # Where the 95% interval is the paper's, one at a higher level must contain it.
        if (i := np.flatnonzero(self._normal_is_reliable(estimate))).size:
            at_95 = paper.limit_rank(estimate.select(i), upper[i], np.full(len(i), PAPER_TAIL))
            rank[i] = np.where(upper[i], np.maximum(rank[i], at_95), np.minimum(rank[i], at_95))
        return rank

    def _binomial_p(self, estimate: Estimate, upper: Array, tally: Tally) -> Array:
        """Return the p-values that ``_binomial_rank`` inverts."""
        design = estimate.design
        cell = estimate.cell
        if self.method == "iid":
            return search.iid_p_value(estimate, upper, tally.weight)
        p = search.largest_p_beyond(self._sides(estimate, upper), tally)
        if self._is_sampled_auto(design):
            least = beta.least_p(design, cell, estimate.chance(upper))
            return np.maximum(beta.p_for_clusters(design, cell, p), least)
        # Where the 95% interval is the paper's, only a value outside it gets this far.
        return np.where(self._normal_is_reliable(estimate), np.minimum(p, PAPER_TAIL), p)

    def _paper_p_stands(self, estimate: Estimate, p: Array) -> Array:
        """Return, for each of the paper's p-values, whether it is also this rule's."""
        if self.method == "asymptotic":
            return np.ones(len(p), bool)
        return self._normal_is_reliable(estimate) & (p > PAPER_TAIL)

    def _is_sampled_auto(self, design: Design) -> bool:
        return design.sampled and self.method == "auto"

    def _is_weighted_auto(self, design: Design) -> bool:
        return self.method == "auto" and not design.sampled and design.any_weighted

    def _normal_is_reliable(self, estimate: Estimate) -> Array:
        """Return, for each estimate, whether ``"auto"`` trusts the paper's interval up to 95%.

        It never trusts one limit alone, since the two offset each other's skew.
        """
        design = estimate.design
        if self.method != "auto" or not self.two_sided or design.sampled:
            return np.zeros(len(estimate.tau), bool)
        K = estimate.at_or_below.weight
        W = estimate.at_or_below.variance
        L = self.max_weight(design, estimate.cell)
        if self._is_weighted_auto(design):  # The lesser side of the estimate has the larger L.
            typical, heavy_squares = estimate.sample.moments.select(estimate.cell)
            L = beta.local_weight(np.minimum(K, estimate.n - K), W, typical, L, heavy_squares)
        return paper.is_reliable(W, L) & ~estimate.tied

    def _sides(self, estimate: Estimate, upper: Array) -> Sides:
        design = estimate.design
        cell = estimate.cell
        typical = estimate.sample.moments.typical[cell] if self._is_weighted_auto(design) else None
        return Sides(estimate, upper, self.max_weight(design, cell), typical)

    def _beta_rank(self, estimate: Estimate, upper: Array, tail: Array) -> Array:
        """Return the ranks of the beta rule's limits, by the quickest search for each design."""
        rank = np.empty(len(upper), np.int64)
        plain = estimate.design.is_plain(estimate.cell)
        for find, chosen in (search.plain_rank, plain), (search.general_rank, ~plain):
            if (i := np.flatnonzero(chosen)).size:
                rank[i] = find(self._sides(estimate.select(i), upper[i]), tail[i])
        return rank
