"""Limits for the difference or the ratio of two quantiles, from each one's own interval.

This is the method of variance estimates recovery (MOVER). If a's upper limit lies u above its
estimate and b's lower limit l below its own, the upper limit for a - b lies

    sqrt(u**2 + l**2 - 2 rho u l)

above the difference, where rho is the correlation of the two counts. That is the furthest point on
the ellipse of the two counts' errors if both quantile curves are straight. Where they jump it is
too short, so points on the ellipse are looked up in the data too.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special
from sklearn.utils import gen_batches

from .._input.options import Level
from .._input.rows import Rows
from .._rules.choice import Rule
from .._rules.estimate import Estimate
from .._rules.sampled import iid_variance
from .._sample.covariance import count_covariance
from .._sample.grouping import make_grouping
from .._types import Array
from .intervals import order_statistics

# A reach this many times MOVER's shows a jump in the data, not noise in its spacing.
_JUMP = 1.25
# If both quantiles sit at the edge of a jump, the errors leave the plain ellipse on the wrong
# side 6.2% of the time at the 95% level. This much more radius makes that under 5%.
_BOTH_TIED = 1.07


@dataclass(frozen=True)
class Compared:
    """One side of each comparison. The two sides' estimates pair entry by entry."""

    rows: Rows
    estimate: Estimate
    interval: Array


def difference_limits(
    a: Compared, b: Compared, paired: bool, method: str, level: Level, relative: bool
) -> tuple[Array, Array, Array]:
    """Return a - b, or a / b - 1, with its lower and upper limit."""
    rule, first, second = Rule(method, level.two_sided), a.estimate.value, b.estimate.value
    if relative and (bad := np.flatnonzero(second <= 0)).size:
        raise ValueError(
            f"relative=True divides by the baseline's estimate, but at "
            f"tau={b.estimate.tau[bad[0]]:.10g} that is {second[bad[0]]:g}. It must be above 0. "
            "Use relative=False, a higher tau, or another baseline."
        )
    low, high = np.full((2, len(first)), [[-np.inf], [np.inf]])
    with np.errstate(all="ignore"):
        if level.upper:
            x, y = _upper_limit(a, b, paired, rule, level.tail, relative)
            high = x / y - 1 if relative else x - y
        if level.lower:
            y, x = _upper_limit(b, a, paired, rule, level.tail, relative)
            low = _allow_for_negatives(x / y - 1, a, b) if relative else x - y
        return first / second - 1 if relative else first - second, low, high


def _upper_limit(
    a: Compared, b: Compared, paired: bool, rule: Rule, tail: float, relative: bool
) -> Array:
    """Return the upper limit as a value for a and one for b, so that tied ratios stay exact.

    Quantiles commute with the logarithm, so a ratio is a difference on that scale.
    """

    def clipped(values: Array) -> Array:
        return np.maximum(values, 0) + 0.0 if relative else values

    def scaled(values: Array) -> Array:
        return np.log(clipped(values)) if relative else values

    rho = _correlation(a, b, rule) if paired else np.zeros(len(a.interval))
    estimates = np.array([a.estimate.value, b.estimate.value])
    corner = np.array([a.interval[:, 1], b.interval[:, 0]])
    difference = np.subtract(*scaled(estimates))
    up, down = ((scaled(corner) - scaled(estimates)) * [[1], [-1]]).clip(0)
    reach = np.hypot(up - rho * down, np.sqrt(1 - rho**2) * down)
    mover = difference + reach
    limit = [estimates[0] * np.exp(reach), estimates[1]] if relative else [mover, 0 * rho]

    points = np.array(_on_ellipse(a.estimate, b.estimate, rho, rule, tail))
    gaps = np.subtract(*scaled(points))
    best = np.where(np.isnan(gaps), -np.inf, gaps).argmax(axis=0), np.arange(len(rho))
    jumps = a.estimate.tied | b.estimate.tied | (gaps[best] > difference + _JUMP * reach)
    on_ellipse = np.where(jumps & (gaps[best] >= mover), points[:, *best], limit)

    # With an infinite number among the four, take a's upper limit and b's lower one.
    corner[:, np.isnan(np.subtract(*scaled(corner)))] = [[np.inf], [1]]
    return clipped(np.where(np.isfinite(mover), on_ellipse, corner))


def _allow_for_negatives(low: Array, a: Compared, b: Compared) -> Array:
    """The logarithm stops a / b - 1 at -1, which is no limit if a's quantile may be negative."""
    least = order_statistics(a.estimate, np.ones_like(a.estimate.n))
    a_low, b_low = a.interval[:, 0], b.interval[:, 0]
    return np.where((a_low < 0) & (least < 0), np.where(b_low > 0, a_low / b_low - 1, -np.inf), low)


def _on_ellipse(a: Estimate, b: Estimate, rho: Array, rule: Rule, tail: float) -> list[Array]:
    """Return a's upper and b's lower limits at nine points on the ellipse, as (points, entries)."""
    z, arc = max(-special.ndtri(tail), 0), np.arccos(-rho)
    z = np.where(a.tied & b.tied, _BOTH_TIED * z, z)
    steps, limits = np.linspace(0, 1, 9)[:, None], []
    for estimate, upper, angle in (a, True, steps * arc), (b, False, (1 - steps) * arc):
        points = estimate.select(np.tile(np.arange(len(rho)), len(steps)))
        tails = special.ndtr(-z * np.cos(angle)).ravel()
        rank = rule.limit_rank(points, np.full(len(tails), upper), tails)
        limits.append(order_statistics(points, rank).reshape(angle.shape))
    return limits


def _correlation(a: Compared, b: Compared, rule: Rule) -> Array:
    """Correlate the counts behind a's upper and b's lower limit, shrunk toward 0."""
    first, second, random = a.estimate, b.estimate, rule.is_sampled(a.estimate)
    # If b's estimate is tied, its lower limit turns on the rows below the ties. If there are
    # none, NaN sorts last and gives a count that is just as constant.
    count = second.below_ties
    threshold = np.where(count.rows > 0, order_statistics(second, count.rows), np.nan)

    rho = np.empty(len(threshold))
    pairs = first.column * len(second.sample.n) + second.column
    order = np.argsort(pairs, kind="stable")
    for entries in np.split(order, np.flatnonzero(np.diff(pairs[order])) + 1) if rho.size else ():
        rows_a = a.rows.column(first.column[entries[0]])
        rows_b = b.rows.column(second.column[entries[0]])
        codes = make_grouping(rows_a.labels.codes, rows_a.labels.counts(), random).codes
        codes = codes * (rule.method != "iid")
        for batch in gen_batches(len(entries), 256):
            i = entries[batch]
            counted = (rows_a.values[:, 0], first.value[i]), (rows_b.values[:, 0], threshold[i])
            rho[i] = count_covariance(*counted, codes, rows_a.weights, random).diagonal()
    for estimate, own in (first, first.at_or_below), (second, count):
        variance = iid_variance(own.weight, estimate.n) if rule.method == "iid" else own.variance
        rho /= np.sqrt(variance + 2 * estimate.max_weight**2)
    return rho.clip(-1, 1)
