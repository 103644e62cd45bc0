"""Find the limits and p-values of the ``beta`` rule without trying every value.

p is not monotone in the value, so a bisection could stop short. But sqrt(W) changes by little more
than a row's weight from one row to the next. So K and W at two values bound p at every value
between them, and a range whose bound is too low is skipped. The other ranges are cut up and
searched in turn.
"""

from typing import NamedTuple

import numpy as np

from .._types import Array
from . import beta, weighted
from .binomial import at_least
from .sample import Tally
from .sides import Sides

_BATCH = 2**15  # The most ranges to work on at once, which keeps them in the cache.
_CUTS = 256  # With few ranges, this many cuts at once save rounds.
Ends = tuple[Array, Array]  # The least and the greatest that a number can be in each range.


class _Ranges(NamedTuple):
    """Each range holds the values strictly between its two ends, which have been tried."""

    limit: Array  # The index in ``Sides`` of the limit that the range may hold.
    inner: Tally
    outer: Tally

    def select(self, index: Array) -> "_Ranges":
        return _Ranges(self.limit[index], self.inner.select(index), self.outer.select(index))


def limit_rank(sides: Sides, tail: Array) -> Array:
    """Return the rank of the outermost value whose p exceeds ``tail``."""
    # The estimate's own p is at least 1/2, and the first value's is 1.
    at_or_below = sides.estimate.at_or_below.rows
    before_estimate = np.where(sides.upper, at_or_below - 1, sides.n - at_or_below)
    start = sides.before(sides.all, np.where(tail < 0.5, before_estimate, 0))
    end = sides.before(sides.all, sides.n)

    outermost = np.where(sides.p_value(sides.all, end) > tail, end.rows, start.rows)
    pending = [_Ranges(sides.all, start, end)]
    while pending:
        limit, tried, parts = _cut(sides, _next_batch(pending), least_p=tail, least_rows=outermost)
        inside = sides.p_value(limit, tried) > tail[limit]
        np.maximum.at(outermost, limit[inside], tried.rows[inside])
        pending += parts
    return sides.rank_after(outermost)


def p_value(sides: Sides, tally: Tally) -> Array:
    """Return the largest p at or beyond each tested value, which is dual to the limit."""
    start, end = sides.mirror(sides.all, tally), sides.before(sides.all, sides.n)
    largest = np.maximum(sides.p_value(sides.all, start), sides.p_value(sides.all, end))
    pending = [_Ranges(sides.all, start, end)]
    while pending:
        ranges = _next_batch(pending)
        limit, tried, parts = _cut(sides, ranges, least_p=largest, least_rows=start.rows)
        np.maximum.at(largest, limit, sides.p_value(limit, tried))
        pending += parts
    return largest


def _next_batch(pending: list[_Ranges]) -> _Ranges:
    """Take some ranges off the stack."""
    ranges = pending.pop()
    while len(ranges.limit) > _BATCH:
        later, now = np.array_split(np.arange(len(ranges.limit)), 2)
        pending.append(ranges.select(later))
        ranges = ranges.select(now)
    return ranges


def _cut(
    sides: Sides, ranges: _Ranges, least_p: Array, least_rows: Array
) -> tuple[Array, Tally, list[_Ranges]]:
    """Cut the ranges that may hold a value past ``least_rows`` with a p above ``least_p``.

    Those two are indexed by limit. Return the limit and the tally of each cut, and the parts.
    """
    is_past = ranges.outer.rows > np.maximum(ranges.inner.rows, least_rows[ranges.limit]) + 1
    ranges = ranges.select(np.flatnonzero(is_past))
    ranges = ranges.select(np.flatnonzero(_largest_p(sides, *ranges) > least_p[ranges.limit]))
    first = sides.through(ranges.limit, ranges.inner.rows).rows  # Past the ties at the inner end.
    has_values = np.flatnonzero(first < ranges.outer.rows)
    (limit, inner, outer), first = ranges.select(has_values), first[has_values]
    if not limit.size:
        return limit, inner, []

    lengths = outer.rows - first
    n_cuts = min(1 + _CUTS // len(limit), int(lengths.max()))
    cut_rows = first + lengths * np.arange(1, n_cuts + 1)[:, None] // (n_cuts + 1)
    cuts = sides.before(np.tile(limit, n_cuts), cut_rows.ravel())
    parts = _Ranges(np.tile(limit, n_cuts + 1), _joined(inner, cuts), _joined(cuts, outer))
    return np.tile(limit, n_cuts), cuts, [parts]


def _largest_p(sides: Sides, i: Array, inner: Tally, outer: Tally) -> Array:
    """Return a bound on p at all the values from ``inner`` to ``outer``."""
    # sqrt(W) is a norm of the units' totals. A row of weight w moves its own unit's total, which
    # has the norm w, and F, which moves each unit's by w times that unit's share of the weight.
    slope = 1 + np.sqrt(2 * sides.sample.design.max_unit_weight[sides.cell[i]] / sides.n[i])
    middle = (np.sqrt(inner.variance) + np.sqrt(outer.variance)) / 2
    swing = slope * (outer.weight - inner.weight) / 2
    tallies = inner.weight, outer.weight
    variances = np.maximum(middle - swing, 0) ** 2, (middle + swing) ** 2
    if sides.typical_weight is None:
        return _largest_p_for_one_L(sides, i, tallies, variances)
    return _largest_p_for_local_L(sides, i, tallies, variances, sides.typical_weight[i])


def _largest_p_for_one_L(sides: Sides, i: Array, tallies: Ends, variances: Ends) -> Array:
    n, L = sides.n[i], sides.max_weight[i]
    (least, most), (least_variance, most_variance) = tallies, variances

    # N grows with W, and has no peak between two values of K.
    most_rows = np.maximum(
        beta.effective_rows(least, most_variance, n, L),
        beta.effective_rows(most, most_variance, n, L),
    )
    # p falls with K. It grows with N from K = mu + 1 on, and falls with N up to K = mu. In between,
    # the most trials must be paired with the chance that the fewest would have.
    K, mu = least / L, sides.expected[i] / L
    least_rows = beta.effective_rows(least, least_variance - L * (most - least), n, L)
    trials = np.where(mu >= K, least_rows, most_rows)
    chance = mu / np.where(mu + 1 <= K, most_rows, least_rows)
    return at_least(K, trials - K, np.minimum(chance, 1))


def _largest_p_for_local_L(
    sides: Sides, i: Array, tallies: Ends, variances: Ends, typical: Array
) -> Array:
    """Write p in terms of the successes k = K / L, the failures N - k, and the ratio mu / K.

    From K = mu + L on, it falls with the first and grows with the other two, and the ratio does not
    depend on L. Short of that, only a few standard errors' worth of values need trying.
    """
    n, mu, largest = sides.n[i], sides.expected[i], sides.max_weight[i]
    (least, most), (least_variance, most_variance) = tallies, variances
    least = np.maximum(least, mu)  # Where that changes it, the bound is 1 anyway.
    least_L = weighted.with_unseen_rows(most_variance, typical, largest)
    most_L = weighted.with_unseen_rows(least_variance, typical, largest)
    most_L = np.maximum(most_L, most_variance / least).clip(max=largest)

    # N - k = (1 - L / K) (W / L**2) / (1 - W / (L K)), unless N is n.
    k = least / most_L
    room = np.maximum(1 - most_variance / (least_L * least), 1e-100)
    failures = np.minimum((1 - least_L / most).clip(0) * most_variance / least_L**2 / room, n - k)
    p = at_least(k, failures, mu / least * k / (k + failures))
    return np.where(least >= mu + most_L, p, 1)


def _joined(first: Tally, second: Tally) -> Tally:
    return Tally(*(np.concatenate(pair) for pair in zip(first, second, strict=True)))
