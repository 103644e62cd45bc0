"""Choose the ranks of the limits: which rule each ``method`` stands for, limit by limit.

    "iid"          the classical exact interval
    "asymptotic"   the normal approximation of ``paper``
    "beta"         the binomial rule of ``beta``
    "auto"         ``paper`` where that is reliable, and otherwise ``beta`` with a lower L

Every rule has a rank and the p-value that it inverts. Their arguments are flat arrays with an entry
for each limit. ``upper`` says which side it is, and ``tail`` is the chance that it may miss. A rank
below 1 or above n stands for an infinite limit. For a p-value, the tally is of the rows below the
tested value for an upper limit, and of those at or below it for a lower one. ``tallied`` is its
weight, K.
"""

from dataclasses import dataclass

import numpy as np

from .._types import Array
from . import beta, paper, search
from .estimate import CellSizes, Design, Estimate, Share, Tally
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

    def max_weight(self, design: Design, cell: Array) -> Array:
        """Return L, or its largest value if it varies with the threshold."""
        return beta.largest_L(design, self.method)[cell]

    def independent_groups(self, sample: CellSizes, cell: Array) -> Array:
        """Return how many sampled groups the rule allows to have all missed a kind of group."""
        if self.method == "auto":
            return sample.design.effective_groups[cell]
        if self.method == "beta":
            return sample.n[cell] / self.max_weight(sample.design, cell)
        return np.full(len(cell), np.inf)

    def is_paper(self, estimate: Estimate, tail: Array | float) -> Array:
        """Tell where the limits are the paper's."""
        if self.method == "asymptotic":
            return np.ones(len(estimate.tau), bool)
        return self._suits_paper(estimate) & (tail > PAPER_TAIL - 1e-12)  # Less any rounding.

    def limit_rank(self, estimate: Estimate, upper: Array, tail: Array) -> Array:
        if self.method == "iid":
            return search.iid_rank(estimate, upper, tail)
        if self.method == "asymptotic":
            return paper.limit_rank(estimate, upper, tail)
        design, cell = estimate.design, estimate.cell
        if self._is_sampled_auto(design):
            rank = self._beta_rank(estimate, upper, beta.tail_for_clusters(design, cell, tail))
            unbounded = beta.least_p(design, cell, estimate.chance(upper)) > tail
            return np.where(unbounded, np.where(upper, estimate.n + 1, 0), rank)

        # Each rule may move a limit outward from the data's other end.
        rank = np.where(upper, -1, estimate.n + 1)
        is_paper = self.is_paper(estimate, tail)
        if (i := np.flatnonzero(~is_paper)).size:
            rank[i] = self._beta_rank(estimate.select(i), upper[i], tail[i])
        if (i := np.flatnonzero(self._suits_paper(estimate))).size:
            paper_tail = np.where(is_paper[i], tail[i], PAPER_TAIL)
            both = rank[i], paper.limit_rank(estimate.select(i), upper[i], paper_tail)
            rank[i] = np.where(upper[i], np.maximum(*both), np.minimum(*both))
        return rank

    def p_value(self, estimate: Estimate, upper: Array, tally: Tally) -> Array:
        if self.method == "iid":
            return search.iid_p_value(estimate, upper, tally.weight)
        if self.method == "asymptotic":
            return paper.p_value(estimate, upper, tally.weight)
        design, cell = estimate.design, estimate.cell
        if self._is_sampled_auto(design):
            p = search.largest_p_beyond(self._sides(estimate, upper), tally)
            least = beta.least_p(design, cell, estimate.chance(upper))
            return np.maximum(beta.p_for_clusters(design, cell, p), least)

        p = paper.p_value(estimate, upper, tally.weight)
        suits_paper = self._suits_paper(estimate)
        i = np.flatnonzero(~suits_paper | (p <= PAPER_TAIL))
        beta_p = search.largest_p_beyond(self._sides(estimate.select(i), upper[i]), tally.select(i))
        p[i] = np.where(suits_paper[i], np.minimum(beta_p, PAPER_TAIL), beta_p)
        return p

    def least_share(self, share: Share, K: Array, tail: Array) -> Array:
        """Return the lower limit of the share of rows that K weighs, on either side of x."""
        design, cell, n, W = share.design, share.cell, share.n, share.at_or_below.variance
        if self.method == "iid":
            return least_chance(K, n, tail)
        if self.method == "asymptotic":
            return (K - paper.critical_value(design, cell, tail) * np.sqrt(W)) / n
        L = self.max_weight(design, cell)
        if self._is_weighted_auto(design):
            L = beta.local_weight(K, W, share.sample.moments.typical[cell], L)
        if self._is_sampled_auto(design):
            least = beta.least_share(K, W, n, L, beta.tail_for_clusters(design, cell, tail))
            return np.minimum(least, beta.most_share(design, cell, tail))
        return beta.least_share(K, W, n, L, tail)

    def _is_sampled_auto(self, design: Design) -> bool:
        return design.sampled and self.method == "auto"

    def _is_weighted_auto(self, design: Design) -> bool:
        return self.method == "auto" and not design.sampled and design.any_weighted

    def _suits_paper(self, estimate: Estimate) -> Array:
        """Tell where ``"auto"`` takes the paper's interval, at 95% or below.

        It never takes one side alone, since the two limits offset each other's skew.
        """
        design = estimate.design
        if self.method != "auto" or not self.two_sided or design.sampled:
            return np.zeros(len(estimate.tau), bool)
        K, W = estimate.at_or_below.weight, estimate.at_or_below.variance
        L = self.max_weight(design, estimate.cell)
        if self._is_weighted_auto(design):  # The lesser side of the estimate has the larger L.
            typical, heavy_squares = estimate.sample.moments.select(estimate.cell)
            L = beta.local_weight(np.minimum(K, estimate.n - K), W, typical, L, heavy_squares)
        return paper.is_reliable(W, L) & ~estimate.tied

    def _sides(self, estimate: Estimate, upper: Array) -> Sides:
        design, cell = estimate.design, estimate.cell
        typical = estimate.sample.moments.typical[cell] if self._is_weighted_auto(design) else None
        return Sides(estimate, upper, self.max_weight(design, cell), typical)

    def _beta_rank(self, estimate: Estimate, upper: Array, tail: Array) -> Array:
        rank = np.empty(len(upper), np.int64)
        plain = estimate.design.is_plain(estimate.cell)
        for find, chosen in (search.plain_rank, plain), (search.general_rank, ~plain):
            if (i := np.flatnonzero(chosen)).size:
                rank[i] = find(self._sides(estimate.select(i), upper[i]), tail[i])
        return rank
