"""Limits for the difference or the ratio of two estimates, from the interval of each.

This is the method of variance estimates recovery (MOVER). If a's upper limit lies u above its
estimate and b's lower limit l below its own, the upper limit for a - b lies

    sqrt(u**2 + l**2 - 2 rho u l)

above the difference, where rho is the correlation of the two tallies. That is the furthest point on
the ellipse of the two tallies' errors if both quantile curves are straight. Where they jump it is
too short, so points on the ellipse are looked up in the data too, and the limit is the further of
the two. Proportions need no such points.

Quantiles commute with the logarithm, so a ratio is a difference on that scale.
"""

from functools import cached_property
from itertools import product

import numpy as np
from scipy import special

from .._arrays import distinct
from .._input.options import Level
from .._rules.estimate import Estimate, Tally
from .._rules.tails import normal_critical
from .._sample.covariance import covariance_between
from .._sample.variance import iid_variance
from .._types import Array, EstimateIndexes, Places
from .grid import Grid
from .intervals import Intervals, find_intervals, order_statistics

# On untied data the spacings are noisy, and the furthest point of the whole ellipse would make the
# interval up to a fifth too wide. At this fraction of the radius it costs about 1%, and still finds
# the jumps. A switch between the two would make a limit jump as the level changes.
_UNTIED = 0.85


# If both quantiles sit at the edge of a jump, the errors leave the plain ellipse on the wrong
# side 6.2% of the time at the 95% level. This much more radius makes that under 5%.
_BOTH_TIED = 1.07


# Nine points on the ellipse, in the order that they are looked up. For independent samples they are
# 11 degrees apart. The two radii above were simulated with these, so change them together.
_ROUNDS = [4], [2, 6], [0, 1, 3, 5, 7, 8]


class Pairs:
    """Differences between places of a grid. Pair i is place ``a[i]`` minus place ``b[i]``.

    Every array here has an entry for each pair. A pair is ``bounded`` if it is ``defined`` and both
    its cells are large enough for limits.
    """

    def __init__(
        self, grid: Grid, a: Places, b: Places, *, relative: bool, defined: Array | bool = True
    ) -> None:
        self.grid = grid
        self.a = a
        self.b = b
        self.relative = relative
        self.differences = difference(grid.values[a], grid.values[b], relative)
        self.differences[np.logical_not(defined)] = np.nan
        self.estimate_a = grid.estimate_of_place[a]
        self.estimate_b = grid.estimate_of_place[b]
        self.bounded = (self.estimate_a >= 0) & (self.estimate_b >= 0) & defined

    def sides(self, i: Array, level: Level, tail: Array | None = None) -> list[Intervals]:
        """Compute the intervals of a and of b that the differences' limits are made from.

        ``i`` chooses among the pairs, and must choose only bounded ones.
        """
        # An upper limit for a - b takes a's upper limit and b's lower one.
        return [
            find_intervals(self.grid.estimate.select(estimates[i]), self.grid.rule, side, tail)
            for estimates, side in ((self.estimate_a, level), (self.estimate_b, level.mirrored()))
        ]

    def limits_from(self, intervals: Intervals) -> Array:
        """Return each difference's limits, reusing intervals that are already computed.

        ``intervals`` must be two-sided, and be those of all the grid's estimates.
        """
        return self.limits(
            *(intervals.select(of[self.bounded]) for of in (self.estimate_a, self.estimate_b))
        )

    def limits(self, a: Intervals, b: Intervals) -> Array:
        """Return each difference's limits, shaped (2, pairs).

        ``a`` and ``b`` are the intervals of the bounded pairs. The others get limits that say
        nothing.
        """
        least, most = self.grid.estimate.WIDEST
        widest = (-np.inf, np.inf) if self.relative else (least - most, most - least)
        limits = np.tile(np.array(widest, float)[:, None], len(self.a))
        if self.bounded.any():
            limits[:, self.bounded] = difference_limits(
                a, b, self.rho[:, self.bounded], self.relative
            )
        return limits.clip(*widest)

    @cached_property
    def rho(self) -> Array:
        """The correlation behind the lower and the upper limit, shaped (2, pairs)."""
        grid = self.grid
        i = self.bounded
        rho = np.zeros((2, len(self.a)))
        if grid.rows.n_paired > 1 or (grid.cells.sampled and not grid.rows.two_samples):
            rho[:, i] = _correlations(grid, self.estimate_a[i], self.estimate_b[i])
        return rho


def difference(a: Array, b: Array, relative: bool) -> Array:
    """Return a - b, or a / b - 1."""
    with np.errstate(all="ignore"):
        return a / b - 1 if relative else a - b


def difference_limits(
    a: Intervals, b: Intervals, rho: Array, relative: bool
) -> tuple[Array, Array]:
    """Return the lower and the upper limits of a - b, or of a / b - 1.

    Only the sides that a's level asks for are computed. ``rho`` has a row for each of the two.
    """
    low = np.full(rho.shape[1], -np.inf)
    high = np.full(rho.shape[1], np.inf)
    with np.errstate(all="ignore"):
        if a.level.lower:
            of_b, of_a = _upper_limit(b, a, rho[0], relative)
            low = difference(of_a, of_b, relative)
            if relative and isinstance(a.estimate, Estimate):
                low = _allow_for_negatives(low, a.estimate, a.limits[:, 0], b.limits[:, 0])
        if a.level.upper:
            high = difference(*_upper_limit(a, b, rho[1], relative), relative)
    return low, high


def _upper_limit(a: Intervals, b: Intervals, rho: Array, relative: bool) -> tuple[Array, Array]:
    """Return two numbers whose difference, or ratio, is the upper limit for a against b.

    They are kept apart so that a ratio of two tied values stays exact.
    """
    value_a, value_b = a.estimate.value, b.estimate.value
    high_a, low_b = a.limits[:, 1], b.limits[:, 0]
    estimated = _distance(value_a, value_b, relative)
    up = _distance(high_a, value_a, relative).clip(0)
    down = _distance(value_b, low_b, relative).clip(0)
    reach = np.hypot(up - rho * down, np.sqrt(1 - rho**2) * down)
    mover = estimated + reach
    if relative:
        limit = np.array([value_a * np.exp(reach), value_b])
    else:
        limit = np.array([mover, np.zeros(len(mover))])

    if isinstance(a.estimate, Estimate):
        least_distance = np.where(np.isfinite(mover), mover, np.nan)
        furthest = _furthest_on_ellipse(a, b, rho, relative, least_distance)
        is_further = _distance(furthest[0], furthest[1], relative) >= least_distance
        limit = np.where(is_further, furthest, limit)

    # With an infinite number among the four, take a's upper limit and b's lower one. The formula
    # gives the same if a proportion has no error, but its rounding could then make a verdict.
    use_corner = ~np.isfinite(mover)
    if not isinstance(a.estimate, Estimate):
        use_corner |= (up == 0) | (down == 0)
    undefined = np.isnan(_distance(high_a, low_b, relative))
    corner = np.array([np.where(undefined, np.inf, high_a), np.where(undefined, 1, low_b)])
    limit = np.where(use_corner, corner, limit)
    if relative:
        limit = np.maximum(limit, 0) + 0.0  # Adding 0 turns -0 into 0, which has the right sign.
    return limit[0], limit[1]


def _distance(a: Array, b: Array, relative: bool) -> Array:
    """Return a - b, or log a - log b if ``relative``. A value at or below 0 has the log -inf."""
    return np.log(np.maximum(a, 0)) - np.log(np.maximum(b, 0)) if relative else a - b


def _furthest_on_ellipse(
    a: Intervals, b: Intervals, rho: Array, relative: bool, least_distance: Array
) -> Array:
    """Return a's upper and b's lower limit at that of nine points where they differ most.

    The answer is only right if they differ there by at least ``least_distance``, which is all that
    the caller needs. Both limits fall from each point to the next, so the points already looked up
    bound the others. A point is skipped if its bounds rule out that distance.
    """
    both_tied = a.estimate.tied & b.estimate.tied
    tail = a.tail
    radius = np.select([both_tied, a.estimate.tied | b.estimate.tied], [_BOTH_TIED, 1], _UNTIED)
    z = radius * np.maximum(normal_critical(tail), 0)
    arc = np.arccos(-rho)
    within_intervals = ~both_tied & (tail <= 0.5)
    high_a = np.tile(np.where(within_intervals, a.limits[:, 1], np.inf), (9, 1))
    low_b = np.tile(np.where(within_intervals, b.limits[:, 0], -np.inf), (9, 1))

    def limit(estimate: Estimate, i: Array, *, turn: Array, upper: bool) -> Array:
        """Return one side's limits at the points that lie that fraction along the arc."""
        points = estimate.select(i)
        tails = special.ndtr(-z[i] * np.cos(turn * arc[i]))
        return order_statistics(points, a.rule.limit_rank(points, np.full(len(i), upper), tails))

    # The side with fewer rows goes first. Its limit moves more, and often rules the point out
    # before the slower search in a large baseline.
    sides = "ab" if a.estimate.n.sum() <= b.estimate.n.sum() else "ba"
    for points, side in product(_ROUNDS, sides):
        which, i = np.nonzero(_distance(high_a[points], low_b[points], relative) >= least_distance)
        if not i.size:
            continue
        point = np.take(points, which)
        if side == "a":
            high_a[point, i] = limit(a.estimate, i, turn=point / 8, upper=True)
            high_a = np.minimum.accumulate(high_a)
        else:
            low_b[point, i] = limit(b.estimate, i, turn=1 - point / 8, upper=False)
            low_b = np.maximum.accumulate(low_b[::-1])[::-1]

    distances = _distance(high_a, low_b, relative)
    furthest = np.where(np.isnan(distances), -np.inf, distances).argmax(axis=0), np.arange(len(rho))
    return np.array([high_a[furthest], low_b[furthest]])


def _allow_for_negatives(low: Array, a: Estimate, a_low: Array, b_low: Array) -> Array:
    """Lower the limit of a / b - 1 where a's quantile may be negative.

    On the scale of logarithms the limit cannot fall below -1, but the true value then can.
    """
    least = order_statistics(a, np.ones_like(a.n))
    return np.where((a_low < 0) & (least < 0), np.where(b_low > 0, a_low / b_low - 1, -np.inf), low)


# The correlation of the tallies behind two limits, where the cells share units.
#
#     rho = covariance of K and K' / sqrt((W + 2 L**2) (W' + 2 L'**2))
#
# The 2 L**2 shrinks rho toward 0 where few rows inform it. That is not safe for paired columns in
# a domain, where a few heavy rows, seen or not, may lie on opposite sides in the two. There rho is
# at most what one more such row would make it, with the variance U = L**2 / 4:
#
#     (covariance - U) / sqrt((W + U) (W' + U))


def _correlations(grid: Grid, a: EstimateIndexes, b: EstimateIndexes) -> Array:
    """Return rho for the lower and for the upper limit of each a - b, shaped (2, differences)."""
    estimate = grid.estimate
    L = grid.rule.max_weight(estimate.design, estimate.cell)
    may_oppose = grid.sample.cuts_a_stratum[estimate.cell[a]] & (grid.rows.n_paired > 1)

    def W(tally: Tally) -> Array:
        is_iid = grid.rule.method == "iid"
        return iid_variance(tally.weight, estimate.n) if is_iid else tally.variance

    def rho(tally_a: Tally, tally_b: Tally) -> Array:
        W_a = W(tally_a)[a]
        W_b = W(tally_b)[b]
        U = L[a] * L[b] / 4
        covariance = _covariance(grid, a, tally_a, b, tally_b)
        shrunk = covariance / (np.sqrt(W_a + 2 * L[a] ** 2) * np.sqrt(W_b + 2 * L[b] ** 2))
        opposed = (covariance - U) / np.sqrt((W_a + U) * (W_b + U))
        return np.where(may_oppose, np.minimum(shrunk, opposed), shrunk)

    # An upper limit turns on the rows at or below the estimate, and a lower one on those below
    # its ties. The upper limit of a - b takes a's upper limit and b's lower one.
    at_or_below = grid.estimate.at_or_below
    below_ties = grid.estimate.below_ties
    lower = upper = rho(below_ties, at_or_below)
    if (below_ties.rows < at_or_below.rows).any():
        upper = rho(at_or_below, below_ties)
    # The last digits of float sums depend on their order, and so on the labels' names.
    return np.clip([lower, upper], -1, 1).round(11)


def _covariance(
    grid: Grid, a: EstimateIndexes, tally_a: Tally, b: EstimateIndexes, tally_b: Tally
) -> Array:
    """Return the covariance of the tallies of each estimate in ``a`` and its partner in ``b``.

    It is computed once for each pair of cells, at all their points together.
    """
    n_points = len(grid.points)
    rising = grid.points.argsort()
    # The estimates of each cell that has any, from the lowest point to the highest.
    by_cell = np.arange(len(grid.estimate.cell)).reshape(-1, n_points)[:, rising]
    pair, pairs = distinct(a // n_points * len(by_cell) + b // n_points)
    of_a = by_cell[pairs // len(by_cell)]
    of_b = by_cell[pairs % len(by_cell)]

    side_a = grid.estimate.cell[of_a[:, 0]], tally_a.select(of_a)
    side_b = grid.estimate.cell[of_b[:, 0]], tally_b.select(of_b)
    covariance = covariance_between(
        grid.sample, *side_a, *side_b, one_group=grid.rule.method == "iid"
    )
    threshold = rising.argsort()[a % n_points]
    return covariance[pair, threshold]


# The p-value of a difference: the least 1 - level at which its interval excludes zero.
#
# It is found by bisection among the numbers of two significant digits. The bisection starts from
# the verdict at the call's own level, so the two always agree.

# 1.0e-10, 1.1e-10, ..., 0.98, 0.99 and 1. The first stands for anything less too.
_CANDIDATES = np.append([np.arange(10, 100) / 10.0**power for power in range(11, 1, -1)], 1)


def find_pvalues(pairs: Pairs, limits: Array, n_comparisons: int) -> Array:
    """Return each pair's p-value, with Bonferroni's correction for ``n_comparisons``.

    ``limits`` are the pairs' limits at the call's own level, with that same correction.
    """
    alpha = 1 - pairs.grid.level.confidence
    low, high = limits
    clear = (low > 0) | (high < 0)
    higher = np.where(clear, low > 0, pairs.differences > 0)
    lower = np.where(clear, high < 0, pairs.differences < 0)

    # For each pair, ``too_small`` points to a candidate that gives no verdict, and ``enough`` to
    # one that does, or else to the last. The bisection moves them until they are neighbours.
    first_from_alpha = _CANDIDATES.searchsorted(alpha * (1 - 1e-9))
    last_up_to_alpha = _CANDIDATES.searchsorted(alpha * (1 + 1e-9)) - 1
    too_small = np.where(clear, -1, last_up_to_alpha)
    enough = np.where(clear, first_from_alpha, len(_CANDIDATES) - 1)
    lower_limit = Level(0, lower=True, upper=False)  # The tail is given apart from the level.
    for side, chosen in (lower_limit, higher), (lower_limit.mirrored(), lower):
        while (i := np.flatnonzero(chosen & pairs.bounded & (enough - too_small > 1))).size:
            middle = (too_small[i] + enough[i]) // 2
            a, b = pairs.sides(i, side, tail=_CANDIDATES[middle] / (2 * n_comparisons))
            low, high = difference_limits(a, b, pairs.rho[:, i], pairs.relative)
            excluded = (low > 0) | (high < 0)
            enough[i[excluded]] = middle[excluded]
            too_small[i[~excluded]] = middle[~excluded]
    return np.where(clear, np.minimum(_CANDIDATES[enough], alpha), _CANDIDATES[enough])
