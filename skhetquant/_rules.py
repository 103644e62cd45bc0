"""The rank rules: pure functions of n, tau, W, K and the level.

A *position* is n times a value of the distribution function. Without weights the k-th smallest
row is at position k. All arrays have the shape (columns, taus), or broadcast to it.
docs/method.md gives the formulas and says which are the paper's.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ._types import Array

# The least W for the normal approximation, less an allowance for rounding in W.
_ENOUGH = 10 - 1e-9
# The most that the design effect of sampled groups may grow toward a limit, for the same.
_DRIFT = 1.2


class Scale:
    """Converts between ranks and positions. This one is for rows that count equally."""

    def position(self, column: Array, rank: Array) -> Array:
        return rank

    def rank(self, column: Array, position: Array) -> Array:
        """Return the least rank at or past each position."""
        return np.ceil(position).astype(np.int64)

    def slack(self, n: Array) -> Array:
        """Return how far rounding can move a position."""
        return 4 * np.finfo(np.float64).eps * n


EQUAL = Scale()


def column_index(array: Array) -> Array:
    return np.arange(len(array))[:, None]


def locate(n: Array, tau: Array, scale: Scale = EQUAL) -> tuple[Array, Array]:
    """Return the estimate's rank, and n * tau with its rounding error removed."""
    column, target, slack = column_index(n), n * tau, scale.slack(n)
    rank = np.clip(scale.rank(column, target - slack), 1, n)
    position = scale.position(column, rank)
    return rank, np.where(np.abs(position - target) <= slack, position, target)


@dataclass(frozen=True)
class Split:
    """The rows on the low side of a threshold."""

    count: Array  # K, as a position.
    variance: Array  # W, the estimated variance of K.


@dataclass(frozen=True)
class Sampled:
    """What else the rules need to know if the groups are a sample."""

    groups: Array  # Their number.
    effective: Array  # The number of equal groups that would spread the weight as evenly.
    outer: tuple[Split, Split]  # Two standard errors below and above the estimate.


@dataclass(frozen=True)
class Cut:
    """All that the rules need to know of a sample at each tau."""

    n: Array
    tau: Array
    center: Array  # See ``locate``.
    estimate: Array
    at: Split  # The rows at or below the estimate.
    below: Split  # The rows below it, if several equal it; otherwise the same as ``at``.
    scale: Scale = EQUAL
    lump: Array | float = 1.0  # How many average rows move as one, through weights or sampling.
    sampled: Sampled | None = None

    @property
    def tied(self) -> Array:
        return self.below.count < self.at.count


def tie_rule_count(n_below: Array, n_at_or_below: Array) -> Array:
    """Return how many rows make up ``Cut.below``."""
    return np.where(n_at_or_below - n_below > 1, n_below, n_at_or_below)


def is_steady(cut: Cut, split: Split) -> Array:
    """Tell where enough rows inform W for the normal approximation."""
    return split.variance >= _ENOUGH * cut.lump**2


def iid_variance(count: Array, n: Array | int) -> Array:
    return count * (n - count) / (n - 1)


def design_effect(cut: Cut, split: Split) -> Array:
    """Return W over its i.i.d. value, shrunk toward ``lump`` where few rows inform it."""
    effect = (split.variance + 2 * cut.lump**2) / (iid_variance(split.count, cut.n) + 2 * cut.lump)
    return _capped(cut, effect)


def _capped(cut: Cut, effect: Array) -> Array:
    """Fixed groups of equal rows never vary more than i.i.d. rows do."""
    return np.where(cut.lump == 1, np.minimum(effect, 1), effect) if cut.sampled is None else effect


@dataclass(frozen=True)
class Limit:
    """The rule for one confidence limit, and the test that it inverts."""

    cut: Cut
    upper: bool
    normal: Array  # Where the "asymptotic" rule applies, rather than the "beta" rule.
    variance: Array
    effect: Array
    # Pairs (edge, chance): no position from the estimate out to the edge has a smaller p-value.
    guards: tuple[tuple[Array, Array], ...] = ()

    def rank(self, tail: Array | float) -> Array:
        """Return the rank of the limit that misses with chance ``tail``; 0 or n + 1 if none."""
        cut, sign = self.cut, 1 if self.upper else -1
        if cut.sampled is None:
            z, beta_tail = -special.ndtri(tail), tail
        else:
            z = -special.stdtrit(self._freedom(cut.sampled), tail)
            beta_tail = special.ndtr(-z)
        reach = np.clip(cut.center + sign * z * np.sqrt(self.variance), -1, cut.n + 1)
        column = column_index(reach)
        rank = cut.scale.rank(column, reach)
        if not self.normal.all():
            beta = ~self.normal
            inputs = column, cut.n, cut.tau, self.effect, beta_tail
            flat = [np.broadcast_to(item, beta.shape)[beta] for item in inputs]
            rank[beta] = _beta_rank(cut.scale, self.upper, *flat)
        for edge, chance in self.guards:
            past = cut.scale.rank(column, edge) + self.upper
            rank = np.where((chance > tail) & (sign * (past - rank) > 0), past, rank)
        return np.clip(rank, 0, cut.n + 1)

    def p_value(self, position: Array) -> Array:
        """Return the least ``tail`` at which the limit excludes a value.

        ``position`` counts the rows below the value for an upper limit, and the rows at or below
        it for a lower one.
        """
        cut = self.cut
        margin = cut.center - position if self.upper else position - cut.center
        inside = margin > 0 if self.upper else margin >= 0
        score = np.where(inside, np.inf, -np.inf)
        np.divide(margin, np.sqrt(self.variance), out=score, where=self.variance > 0)
        beta = _binomial_tail(self.upper, position, cut.n, cut.tau, self.effect)
        if cut.sampled is None:
            p = np.where(self.normal, special.ndtr(score), beta)
        else:
            score = np.clip(np.where(self.normal, score, special.ndtri(beta)), -1e150, 1e150)
            p = special.stdtr(self._freedom(cut.sampled), score)
        for edge, chance in self.guards:
            guarded = position <= edge if self.upper else position >= edge
            p = np.where(guarded, np.maximum(p, chance), p)
        return p

    def _freedom(self, sampled: Sampled) -> Array:
        return np.where(self.normal, sampled.groups, sampled.effective) - 1


def choose_limits(cut: Cut, method: str) -> tuple[Limit, Limit]:
    """Return the rules for the lower and the upper limit."""
    normal = np.full(cut.center.shape, method in ("asymptotic", "auto"))
    if method in ("asymptotic", "iid"):
        plain = normal, cut.at.variance, np.ones(normal.shape)
        return Limit(cut, False, *plain), Limit(cut, True, *plain)

    splits = cut.below, cut.at
    normal &= is_steady(cut, cut.below) & is_steady(cut, cut.at)
    effects = [design_effect(cut, split) for split in splits]
    if cut.sampled is not None:
        # Sampled groups may vary much more near a limit than at the estimate.
        for side, split in enumerate(cut.sampled.outer):
            outer = design_effect(cut, split)
            normal &= outer <= _DRIFT * effects[side]
            effects[side] = np.maximum(effects[side], outer)

    def limit(upper: bool) -> Limit:
        split, effect = splits[upper], effects[upper]
        guards = _tie_guard(cut, upper, split, effect) + _unseen_groups_guard(cut, upper)
        return Limit(cut, upper, normal, split.variance, effect, guards)

    return limit(False), limit(True)


def _tie_guard(cut: Cut, upper: bool, split: Split, effect: Array) -> tuple[Any, ...]:
    """Test the end of a run of ties at the variance it would have if the quantile lay past it.

    Rare values that happen to be scarce in the sample shrink W just when the estimate misses.
    """
    if not cut.tied.any():
        return ()
    variance = split.variance + cut.lump * np.abs(split.count - cut.center)
    effect = np.maximum(effect, _capped(cut, variance / (cut.n * cut.tau * (1 - cut.tau))))
    chance = _binomial_tail(upper, split.count, cut.n, cut.tau, effect)
    return ((split.count, np.where(cut.tied, chance, 0)),)


def _unseen_groups_guard(cut: Cut, upper: bool) -> tuple[Any, ...]:
    """If whole groups lie beyond the quantile, there is a chance that none was sampled."""
    if cut.sampled is None:
        return ()
    return ((cut.n * upper, (cut.tau if upper else 1 - cut.tau) ** cut.sampled.effective),)


def _binomial_tail(upper: bool, position: Array, n: Array, tau: Array, effect: Array) -> Array:
    """Return P(B >= x) or P(B <= x), for x = position / d and B ~ Binomial(n / d, tau)."""
    toward, away = (position, n - position) if upper else (n - position, position)
    some = toward > 0
    chance = special.betainc(
        np.where(some, toward / effect, 1), away / effect + 1, tau if upper else 1 - tau
    )
    return np.where(some, chance, 1.0)


def _beta_rank(scale: Scale, upper: bool, *inputs: Array) -> Array:
    """Search for the "beta" rule's ranks, from a Cornish-Fisher guess that is seldom off by 2."""
    column, n, tau, effect, tail = inputs
    sign = 1 if upper else -1
    z = np.clip(-special.ndtri(tail), -40, 40)
    guess = n * tau + sign * z * np.sqrt(n * effect * tau * (1 - tau))
    guess += effect * ((z**2 - 1) * (1 - 2 * tau) / 6 + sign / 2)

    def reached(i: Array, rank: Array) -> Array:
        chance = _binomial_tail(upper, scale.position(column[i], rank), n[i], tau[i], effect[i])
        return chance <= tail[i] if upper else chance > tail[i]

    return _least_rank(reached, scale.rank(column, np.clip(guess, 0, n)), n + 1)


def _least_rank(reached: Callable[[Array, Array], Array], guess: Array, last: Array) -> Array:
    """Gallop from each guess to the least rank that is ``reached``, or to ``last``."""
    low, high, stride = np.full(guess.shape, -1), last.copy(), 1
    while (i := np.flatnonzero(high - low > 1)).size:
        rank = np.clip(guess[i], low[i] + 1, high[i] - 1)
        hit = reached(i, rank)
        high[i[hit]], low[i[~hit]] = rank[hit], rank[~hit]
        step = np.minimum(stride, (high[i] - low[i]) // 2)
        guess[i] = np.where(hit, rank - step, rank + step)
        stride = min(2 * stride, 2**40)
    return high
