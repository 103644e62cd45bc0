"""Limits for the difference or the ratio of two quantiles or shares, from the interval of each.

This is the method of variance estimates recovery (MOVER). If a's upper limit lies u above its
estimate and b's lower limit l below its own, the upper limit for a - b lies

    sqrt(u**2 + l**2 - 2 rho u l)

above the difference, where rho is the correlation of the two tallies. That is the furthest point on
the ellipse of the two tallies' errors if both quantile curves are straight. Where they jump it is
too short, so points on the ellipse are looked up in the data too, and the limit is the further of
the two. Shares need no such points.

Quantiles commute with the logarithm, so a ratio is a difference on that scale.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .._input.options import Level
from .._rules.choice import Rule
from .._rules.estimate import Estimate, Share
from .._rules.tails import normal_critical
from .._types import Array
from .grid import Grid
from .intervals import order_statistics

# On untied data the spacings are noisy, and the furthest point of the whole ellipse would make the
# interval up to a fifth too wide. At this share of the radius it costs about 1%, and still finds
# the jumps. A switch between the two would make a limit jump as the level changes.
_UNTIED = 0.85
# If both quantiles sit at the edge of a jump, the errors leave the plain ellipse on the wrong
# side 6.2% of the time at the 95% level. This much more radius makes that under 5%.
_BOTH_TIED = 1.07
# The nine points on the ellipse, in the order that they are looked up.
_ROUNDS = [4], [2, 6], [0, 1, 3, 5, 7, 8]


@dataclass(frozen=True)
class Compared:
    """One side of each comparison. The two sides' estimates pair entry by entry."""

    estimate: Estimate | Share
    interval: Array


def difference(a: Array, b: Array, relative: bool) -> Array:
    """Return a - b, or a / b - 1."""
    with np.errstate(all="ignore"):
        return a / b - 1 if relative else a - b


def check_ratio(grid: Grid, baseline: Array) -> None:
    """Refuse to divide by the estimates at those places unless they are above 0."""
    if (bad := baseline[grid.values[baseline] <= 0]).size:
        where, remedy = "", "relative=False"
        if isinstance(grid.estimate, Estimate):
            where = f"at tau={grid.point_of(bad)[0]:.10g} "
            remedy += ", a higher tau,"
        raise ValueError(
            f"relative=True divides by the baseline's estimate, but {where}that is "
            f"{grid.values[bad[0]]:g}. It must be above 0. Use {remedy} or another baseline."
        )


def difference_limits(
    a: Compared, b: Compared, rho: Array, rule: Rule, level: Level, tail: Array, relative: bool
) -> tuple[Array, Array]:
    """Return the limits on the sides that ``level`` bounds. ``rho`` has a row for each side."""
    low, high = np.full(rho.shape[1], -np.inf), np.full(rho.shape[1], np.inf)
    with np.errstate(all="ignore"):
        if level.lower:
            of_b, of_a = _upper_limit(b, a, rho[0], rule, tail, relative)
            low = difference(of_a, of_b, relative)
            if relative and isinstance(a.estimate, Estimate):
                low = _allow_for_negatives(low, a.estimate, a.interval[:, 0], b.interval[:, 0])
        if level.upper:
            high = difference(*_upper_limit(a, b, rho[1], rule, tail, relative), relative)
    return low, high


def _upper_limit(
    a: Compared, b: Compared, rho: Array, rule: Rule, tail: Array, relative: bool
) -> tuple[Array, Array]:
    """Return the upper limit as a value for a and one for b, so that tied ratios stay exact."""
    value_a, value_b = a.estimate.value, b.estimate.value
    high_a, low_b = a.interval[:, 1], b.interval[:, 0]
    estimated = _distance(value_a, value_b, relative)
    up = _distance(high_a, value_a, relative).clip(0)
    down = _distance(value_b, low_b, relative).clip(0)
    reach = np.hypot(up - rho * down, np.sqrt(1 - rho**2) * down)
    mover = estimated + reach
    if relative:
        limit = np.array([value_a * np.exp(reach), value_b])
    else:
        limit = np.array([mover, np.zeros(len(mover))])

    if isinstance(a.estimate, Estimate) and isinstance(b.estimate, Estimate):
        least_distance = np.where(np.isfinite(mover), mover, np.nan)
        ends = (a.estimate, high_a), (b.estimate, low_b)
        furthest = _furthest_on_ellipse(*ends, rho, rule, tail, relative, least_distance)
        limit = np.where(
            _distance(furthest[0], furthest[1], relative) >= least_distance, furthest, limit
        )

    # With an infinite number among the four, take a's upper limit and b's lower one.
    undefined = np.isnan(_distance(high_a, low_b, relative))
    corner = np.array([np.where(undefined, np.inf, high_a), np.where(undefined, 1, low_b)])
    limit = np.where(np.isfinite(mover), limit, corner)
    if relative:
        limit = np.maximum(limit, 0) + 0.0  # Adding 0 turns -0 into 0, which has the right sign.
    return limit[0], limit[1]


def _distance(a: Array, b: Array, relative: bool) -> Array:
    """Return a - b on MOVER's scale. There a value at or below 0 has the logarithm -inf."""
    return np.log(np.maximum(a, 0)) - np.log(np.maximum(b, 0)) if relative else a - b


def _furthest_on_ellipse(
    upper_a: tuple[Estimate, Array],
    lower_b: tuple[Estimate, Array],
    rho: Array,
    rule: Rule,
    tail: Array,
    relative: bool,
    least_distance: Array,
) -> Array:
    """Return a's upper and b's lower limit at the furthest of nine points, if it is that far.

    From point to point both limits fall, so those that are known bound the others. To save time, a
    point is looked up only if its bounds leave room for ``least_distance``.
    """
    (a, interval_high), (b, interval_low) = upper_a, lower_b
    both_tied = a.tied & b.tied
    radius = np.select([both_tied, a.tied | b.tied], [_BOTH_TIED, 1], _UNTIED)
    z = radius * np.maximum(normal_critical(tail), 0)
    arc = np.arccos(-rho)
    within_intervals = ~both_tied & (tail <= 0.5)
    high_a = np.tile(np.where(within_intervals, interval_high, np.inf), (9, 1))
    low_b = np.tile(np.where(within_intervals, interval_low, -np.inf), (9, 1))

    def limit(estimate: Estimate, upper: bool, i: Array, turn: Array) -> Array:
        points, tails = estimate.select(i), special.ndtr(-z[i] * np.cos(turn * arc[i]))
        return order_statistics(points, rule.limit_rank(points, np.full(len(i), upper), tails))

    for points in _ROUNDS:
        which, i = np.nonzero(_distance(high_a[points], low_b[points], relative) >= least_distance)
        if not i.size:
            continue
        point = np.take(points, which)
        high_a[point, i] = limit(a, True, i, point / 8)
        low_b[point, i] = limit(b, False, i, 1 - point / 8)
        high_a = np.minimum.accumulate(high_a)
        low_b = np.maximum.accumulate(low_b[::-1])[::-1]

    distances = _distance(high_a, low_b, relative)
    furthest = np.where(np.isnan(distances), -np.inf, distances).argmax(axis=0), np.arange(len(rho))
    return np.array([high_a[furthest], low_b[furthest]])


def _allow_for_negatives(low: Array, a: Estimate, a_low: Array, b_low: Array) -> Array:
    """The logarithm stops a / b - 1 at -1, which is no limit if a's quantile may be negative."""
    least = order_statistics(a, np.ones_like(a.n))
    return np.where((a_low < 0) & (least < 0), np.where(b_low > 0, a_low / b_low - 1, -np.inf), low)
