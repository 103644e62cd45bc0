"""The rules for groups that are a sample, ``group_effects="random"``.

W is then the variance of a cluster sample, and ``"asymptotic"`` is the paper's interval with
Student's t for z. ``"beta"`` takes binomial limits at an effective sample size, in the manner of
Korn and Graubard, and ``"auto"`` chooses between the two. Those two add guards that rest on
simulation alone.
"""

import numpy as np
from scipy import special

from .._types import Array
from . import binomial, paper
from .estimate import Estimate
from .sample import Count

# The most that the design effect may grow toward a limit, for the normal approximation.
_MAX_GROWTH = 1.2


class SampledLimits:
    """The limits of one method, and the test that they invert.

    Attributes
    ----------
    normal : where the normal approximation is used, rather than the binomial.
    effect : the design effect, which is the count's variance over its i.i.d. value.
    """

    def __init__(self, estimate: Estimate, upper: Array, method: str) -> None:
        sample = estimate.sample
        assert sample.sampled_groups is not None and sample.effective_groups is not None
        self.estimate, self.upper = estimate, upper
        self.groups = sample.sampled_groups[estimate.column]
        self.effective_groups = sample.effective_groups[estimate.column]
        self.normal, self.effect = np.full(upper.shape, method != "beta"), np.ones(upper.shape)
        self.variance = estimate.at_or_below.variance
        # Pairs (edge, p): no count from the estimate out to the edge has a smaller p-value.
        self.guards: list[tuple[Array, Array]] = []
        if method != "asymptotic":
            self._add_guards()
        self.freedom = np.where(self.normal, self.groups, self.effective_groups) - 1

    def limit_rank(self, tail: Array) -> Array:
        estimate, upper = self.estimate, self.upper
        t = -special.stdtrit(self.freedom, tail)
        rank = paper.rank_at(estimate, upper, t, self.variance)
        i = np.flatnonzero(~self.normal)
        rank[i] = binomial.limit_rank(
            estimate.select(i), upper[i], special.ndtr(-t[i]), self.effect[i]
        )
        for edge, p in self.guards:
            past = estimate.sample.rank(estimate.column, edge) + upper
            further = np.where(upper, past > rank, past < rank)
            rank = np.where((p > tail) & further, past, rank)
        return rank

    def p_value(self, count: Array) -> Array:
        estimate, upper = self.estimate, self.upper
        score = np.where(
            self.normal,
            paper.z_score(estimate, upper, count, self.variance),
            special.ndtri(binomial.p_value(estimate, upper, count, self.effect)),
        )
        result = special.stdtr(self.freedom, np.clip(score, -1e150, 1e150))
        for edge, p in self.guards:
            guarded = np.where(upper, count <= edge, count >= edge)
            result = np.where(guarded, np.maximum(result, p), result)
        return result

    def _add_guards(self) -> None:
        estimate, upper, n, tau = self.estimate, self.upper, self.estimate.n, self.estimate.tau
        sample, column = estimate.sample, estimate.column

        # If the estimate is tied, the lower limit reads W below the ties.
        low, high = estimate.below_ties, estimate.at_or_below

        # Groups may vary much more near a limit than at the estimate, so look there too.
        effects = []
        for count, sign in (low, -1), (high, 1):
            near_limit = sample.rank(column, estimate.expected + sign * 2 * np.sqrt(count.variance))
            outer = self._design_effect(sample.count(column, np.clip(near_limit, 1, n), False))
            inner = self._design_effect(count)
            self.normal &= paper.is_reliable(count.variance, estimate.max_weight)
            self.normal &= outer <= _MAX_GROWTH * inner
            effects.append(np.maximum(inner, outer))
        self.effect = np.where(upper, effects[1], effects[0])
        self.variance = np.where(upper, high.variance, low.variance)

        # A rare value that happens to be scarce shrinks W just when the estimate misses. So test
        # the end of a run of ties at the variance it would have if the quantile lay past it.
        edge = np.where(upper, high.weight, low.weight)
        variance = self.variance + estimate.max_weight * np.abs(edge - estimate.expected)
        effect = np.maximum(self.effect, variance / (n * tau * (1 - tau)))
        past_ties = np.where(estimate.tied, binomial.p_value(estimate, upper, edge, effect), 0)

        # If whole groups lie beyond the quantile, there is a chance that none was sampled.
        none_sampled = np.where(upper, tau, 1 - tau) ** self.effective_groups
        self.guards = [(edge, past_ties), (n * upper, none_sampled)]

    def _design_effect(self, count: Count) -> Array:
        """Return W over its i.i.d. value, shrunk toward L where few rows inform it."""
        L = self.estimate.max_weight
        return (count.variance + 2 * L**2) / (iid_variance(count.weight, self.estimate.n) + 2 * L)


def iid_variance(count: Array, n: Array | int) -> Array:
    """Return the W that one group of all the rows would give."""
    return count * (n - count) / (n - 1)
