"""Choose the rule for each limit."""

from dataclasses import dataclass

import numpy as np

from .._types import Array
from . import beta_search, binomial, paper
from .estimate import Estimate
from .sample import Count
from .sampled import SampledLimits


@dataclass(frozen=True)
class Rule:
    """The rule that ``method`` stands for, in a two-sided interval or a one-sided bound."""

    method: str
    two_sided: bool

    @property
    def always_beta(self) -> bool:
        """Whether fixed groups take ``"beta"``, whatever the data."""
        return self.method == "beta" or (self.method == "auto" and not self.two_sided)

    def is_sampled(self, estimate: Estimate) -> bool:
        return estimate.sample.sampled_groups is not None and self.method != "iid"

    def is_normal(self, estimate: Estimate) -> Array:
        """Tell where the limits come from the paper's normal approximation.

        ``"auto"`` never takes it for one side alone, since its two limits offset each other's skew.
        """
        shape = estimate.tau.shape
        if self.is_sampled(estimate):
            return SampledLimits(estimate, np.ones(shape, bool), self.method).normal
        if self.method == "auto" and self.two_sided:
            reliable = paper.is_reliable(estimate.at_or_below.variance, estimate.max_weight)
            return reliable & ~estimate.tied
        return np.full(shape, self.method == "asymptotic")

    def limit_rank(self, estimate: Estimate, upper: Array, tail: Array) -> Array:
        if self.method == "iid":
            return binomial.limit_rank(estimate, upper, tail)
        if self.is_sampled(estimate):
            return SampledLimits(estimate, upper, self.method).limit_rank(tail)
        normal, rank = self.is_normal(estimate), np.empty(len(upper), np.int64)
        for rule, chosen in (paper, normal), (beta_search, ~normal):
            if (i := np.flatnonzero(chosen)).size:
                rank[i] = rule.limit_rank(estimate.select(i), upper[i], tail[i])
        return rank

    def p_value(self, estimate: Estimate, upper: Array, count: Count) -> Array:
        if self.method == "iid":
            return binomial.p_value(estimate, upper, count.weight)
        if self.is_sampled(estimate):
            return SampledLimits(estimate, upper, self.method).p_value(count.weight)
        p = paper.p_value(estimate, upper, count.weight)
        i = np.flatnonzero(~self.is_normal(estimate))
        p[i] = beta_search.p_value(estimate.select(i), upper[i], count.select(i))
        return p

    def size_needed(self, estimate: Estimate, upper: Array, tail: Array) -> Array:
        """Return roughly how many rows, or sampled groups, would make each limit finite."""
        # So many independent draws all fall short of the quantile with chance ``tail``.
        draws = np.log(tail) / np.where(upper, np.log(estimate.tau), np.log1p(-estimate.tau))
        # The normal approximation reaches the data's edge a little later.
        rows = np.where(self.is_normal(estimate), draws * (1.96**2 / -np.log(0.025)), draws)
        if not self.is_sampled(estimate):
            return np.maximum(rows * estimate.max_weight, estimate.n + 1)
        limits = SampledLimits(estimate, upper, self.method)
        rows *= np.maximum(limits.effect, 1)
        growth = np.maximum(draws / limits.effective_groups, rows / estimate.n)
        return np.maximum(limits.groups * growth, limits.groups + 1)
