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

from __future__ import annotations

from collections.abc import Callable
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from .._arrays import distinct
from .._rules.estimate import Estimate, Tally
from .._rules.tails import normal_critical
from .._sample.covariance import covariance_between
from .._sample.variance import iid_variance
from .._types import Array, EstimateIndexes
from .intervals import Intervals, order_statistics

if TYPE_CHECKING:
    from .grid import Grid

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


def difference(a: Array, b: Array, relative: bool) -> Array:
    """Return a - b, or a / b - 1."""
    with np.errstate(all="ignore"):
        return a / b - 1 if relative else a - b


def quantile_difference_limits(
    a: Intervals, b: Intervals, rho: Array, relative: bool
) -> tuple[Array, Array]:
    """Return the lower and the upper limits of a - b, or of a / b - 1, for quantiles.

    Only the sides that a's level asks for are computed. ``rho`` has a row for each of the two.
    """
    low, high = _both_limits(_upper_for_quantiles, a, b, rho, relative)
    if relative and a.level.lower:
        least = order_statistics(a.estimate, np.ones_like(a.estimate.n))
        low = allow_for_negatives(low, least, a.limits[:, 0], b.limits[:, 0])
    return low, high


def proportion_difference_limits(
    a: Intervals, b: Intervals, rho: Array, relative: bool
) -> tuple[Array, Array]:
    """Return what ``quantile_difference_limits`` does, for proportions."""
    return _both_limits(_upper_for_proportions, a, b, rho, relative)


# An upper limit for a against b is kept as two numbers whose difference, or ratio, it is, so that
# a ratio of two tied values stays exact. Such limits are shaped (2, pairs).
UpperLimit = Callable[[Intervals, Intervals, Array, bool], Array]


def _both_limits(
    upper_limit: UpperLimit, a: Intervals, b: Intervals, rho: Array, relative: bool
) -> tuple[Array, Array]:
    """Return the limits that a's level asks for. The lower is the upper one of b against a."""
    low = np.full(rho.shape[1], -np.inf)
    high = np.full(rho.shape[1], np.inf)
    with np.errstate(all="ignore"):
        if a.level.lower:
            of_b, of_a = upper_limit(b, a, rho[0], relative)
            low = difference(of_a, of_b, relative)
        if a.level.upper:
            of_a, of_b = upper_limit(a, b, rho[1], relative)
            high = difference(of_a, of_b, relative)
    return low, high


def _upper_for_quantiles(a: Intervals, b: Intervals, rho: Array, relative: bool) -> Array:
    """Return the upper limit for a against b: the further of MOVER's and the ellipse's."""
    limit, mover, _ = _mover(a, b, rho, relative)
    least_distance = np.where(np.isfinite(mover), mover, np.nan)
    furthest = _furthest_on_ellipse(a, b, rho, relative, least_distance)
    is_further = _distance(furthest[0], furthest[1], relative) >= least_distance
    return _or_corner(np.where(is_further, furthest, limit), ~np.isfinite(mover), a, b, relative)


def _upper_for_proportions(a: Intervals, b: Intervals, rho: Array, relative: bool) -> Array:
    """Return MOVER's upper limit for a against b.

    If a proportion has no error the formula gives the corner, but its rounding could make a
    verdict.
    """
    limit, mover, has_no_error = _mover(a, b, rho, relative)
    return _or_corner(limit, ~np.isfinite(mover) | has_no_error, a, b, relative)


def _mover(a: Intervals, b: Intervals, rho: Array, relative: bool) -> tuple[Array, Array, Array]:
    """Return MOVER's upper limit for a against b, as two numbers and as their ``_distance``.

    Also return whether a's upper limit or b's lower one is its estimate.
    """
    value_a = a.estimate.value
    value_b = b.estimate.value
    up = _distance(a.limits[:, 1], value_a, relative).clip(0)
    down = _distance(value_b, b.limits[:, 0], relative).clip(0)
    reach = np.hypot(up - rho * down, np.sqrt(1 - rho**2) * down)
    mover = _distance(value_a, value_b, relative) + reach
    if relative:
        limit = np.array([value_a * np.exp(reach), value_b])
    else:
        limit = np.array([mover, np.zeros(len(mover))])
    return limit, mover, (up == 0) | (down == 0)


def _or_corner(limit: Array, chosen: Array, a: Intervals, b: Intervals, relative: bool) -> Array:
    """Replace the chosen limits by the corner, which is a's upper limit and b's lower one."""
    high_a = a.limits[:, 1]
    low_b = b.limits[:, 0]
    undefined = np.isnan(_distance(high_a, low_b, relative))
    corner = np.array([np.where(undefined, np.inf, high_a), np.where(undefined, 1, low_b)])
    limit = np.where(chosen, corner, limit)
    # Adding 0 turns -0 into 0, which has the right sign.
    return np.maximum(limit, 0) + 0.0 if relative else limit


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


def allow_for_negatives(low: Array, least: Array, a_low: Array, b_low: Array) -> Array:
    """Lower the limit of a / b - 1 where a may be negative. ``least`` is a's least value.

    On the scale of logarithms the limit cannot fall below -1, but the true value then can.
    """
    corner = np.where(b_low > 0, difference(a_low, b_low, relative=True), -np.inf)
    return np.where((a_low < 0) & (least < 0), corner, low)


# The correlation of the tallies behind two limits, where the cells share units.
#
#     rho = covariance of K and K' / sqrt((W + 2 L**2) (W' + 2 L'**2))
#
# The 2 L**2 shrinks rho toward 0 where few rows inform it. That is not safe for paired columns in
# a domain, where a few heavy rows, seen or not, may lie on opposite sides in the two. There rho is
# at most what one more such row would make it, with the variance U = L**2 / 4:
#
#     (covariance - U) / sqrt((W + U) (W' + U))


def correlations(grid: Grid, a: EstimateIndexes, b: EstimateIndexes) -> Array:
    """Return rho for the lower and for the upper limit of each a - b, shaped (2, differences)."""
    if not grid.cells.may_share_units:
        return np.zeros((2, len(a)))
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
