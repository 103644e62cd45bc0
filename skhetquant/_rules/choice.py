"""Choose the rule for each limit."""

from dataclasses import dataclass

import numpy as np

from .._types import Array
from . import beta, beta_plain, beta_search, binomial, paper, sampled
from .estimate import Estimate, Share
from .sample import Count, Design, Sample
from .sides import Sides

# Further out than a 95% interval's tail, the normal approximation misses too often. There "auto"
# takes the outer of the paper's limit at this tail and the beta rule's at the one asked for.
PAPER_TAIL = 0.025


@dataclass(frozen=True)
class Rule:
    """The rule that ``method`` stands for, in a two-sided interval or a one-sided bound."""

    method: str
    two_sided: bool

    def max_weight(self, design: Design, column: Array) -> Array:
        """Return L."""
        return sampled.max_weight(design, self.method)[column]

    def independent_groups(self, sample: Sample, column: Array) -> Array:
        """Return how many sampled groups the rule allows to have all missed a kind of group."""
        if self.method == "auto":
            return sample.design.effective_groups[column]
        if self.method == "beta":
            return sample.n[column] / self.max_weight(sample.design, column)
        return np.full(len(column), np.inf)

    def is_paper(self, estimate: Estimate, tail: Array | float) -> Array:
        """Tell where the limits are the paper's."""
        if self.method == "asymptotic":
            return np.ones(len(estimate.tau), bool)
        return self._suits_paper(estimate) & (tail > PAPER_TAIL - 1e-12)  # Less any rounding.

    def limit_rank(self, estimate: Estimate, upper: Array, tail: Array) -> Array:
        if self.method == "iid":
            return binomial.limit_rank(estimate, upper, tail)
        if self.method == "asymptotic":
            return paper.limit_rank(estimate, upper, tail)
        design, column = estimate.design, estimate.column
        if self._is_sampled_auto(design):
            rank = self._beta_rank(estimate, upper, sampled.beta_tail(design, column, tail))
            unbounded = sampled.least_p(design, column, estimate.chance(upper)) > tail
            return np.where(unbounded, np.where(upper, estimate.n + 1, 0), rank)

        # Each rule may move a limit outward from the data's other end.
        rank = np.where(upper, -1, estimate.n + 1)
        is_paper = self.is_paper(estimate, tail)
        if (i := np.flatnonzero(~is_paper)).size:
            rank[i] = self._beta_rank(estimate.select(i), upper[i], tail[i])
        if (i := np.flatnonzero(self._suits_paper(estimate))).size:
            own_tail = np.where(is_paper[i], tail[i], PAPER_TAIL)
            own = paper.limit_rank(estimate.select(i), upper[i], own_tail)
            rank[i] = np.where(upper[i], np.maximum(rank[i], own), np.minimum(rank[i], own))
        return rank

    def p_value(self, estimate: Estimate, upper: Array, count: Count) -> Array:
        if self.method == "iid":
            return binomial.p_value(estimate, upper, count.weight)
        if self.method == "asymptotic":
            return paper.p_value(estimate, upper, count.weight)
        design, column = estimate.design, estimate.column
        if self._is_sampled_auto(design):
            p = beta_search.p_value(self._sides(estimate, upper), count)
            least = sampled.least_p(design, column, estimate.chance(upper))
            return np.maximum(sampled.p_from_beta(design, column, p), least)

        p = paper.p_value(estimate, upper, count.weight)
        suits_paper = self._suits_paper(estimate)
        i = np.flatnonzero(~suits_paper | (p <= PAPER_TAIL))
        own = beta_search.p_value(self._sides(estimate.select(i), upper[i]), count.select(i))
        p[i] = np.where(suits_paper[i], np.minimum(own, PAPER_TAIL), own)
        return p

    def least_share(self, share: Share, K: Array, tail: Array) -> Array:
        """Return the lower limit of the share of rows that K counts, on either side of x."""
        design, column, n, W = share.design, share.column, share.n, share.at_or_below.variance
        if self.method == "iid":
            return binomial.least_chance(K, n, tail)
        if self.method == "asymptotic":
            return (K - paper.critical_value(design, column, tail) * np.sqrt(W)) / n
        L = self.max_weight(design, column)
        if self._is_sampled_auto(design):
            least = beta.least_share(K, W, n, L, sampled.beta_tail(design, column, tail))
            return np.minimum(least, sampled.most_share(design, column, tail))
        return beta.least_share(K, W, n, L, tail)

    def _is_sampled_auto(self, design: Design) -> bool:
        return design.sampled and self.method == "auto"

    def _suits_paper(self, estimate: Estimate) -> Array:
        """Tell where ``"auto"`` takes the paper's interval, at 95% or below.

        It never takes one side alone, since the two limits offset each other's skew.
        """
        design = estimate.design
        if self.method != "auto" or not self.two_sided or design.sampled:
            return np.zeros(len(estimate.tau), bool)
        L = self.max_weight(design, estimate.column)
        return paper.is_reliable(estimate.at_or_below.variance, L) & ~estimate.tied

    def _sides(self, estimate: Estimate, upper: Array) -> Sides:
        return Sides(estimate, upper, self.max_weight(estimate.design, estimate.column))

    def _beta_rank(self, estimate: Estimate, upper: Array, tail: Array) -> Array:
        rank = np.empty(len(upper), np.int64)
        plain = estimate.design.is_plain(estimate.column)
        for search, chosen in (beta_plain, plain), (beta_search, ~plain):
            if (i := np.flatnonzero(chosen)).size:
                rank[i] = search.limit_rank(self._sides(estimate.select(i), upper[i]), tail[i])
        return rank
