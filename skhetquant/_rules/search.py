"""Find the limits and p-values of the binomial rules without trying every value.

Nothing here changes what a limit is: ``beta`` defines that, and these searches only save time.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import join
from .._types import Array
from . import beta
from .estimate import Estimate, Tally
from .tails import NO_TAIL, at_least, critical_successes, normal_critical

# The ``beta`` rule's view of the data, in which every limit is an upper limit.
#
# A lower limit is the upper limit of the mirrored data. So here rows are counted from the bottom
# for an upper limit, and from the top for a lower one.


class Sides:
    """The limits that are sought. A method answers for the limits ``i``.

    L is ``max_weight``, unless there is a ``typical_weight``. Then it varies with the threshold.
    """

    def __init__(
        self,
        estimate: Estimate,
        upper: Array,
        max_weight: Array,
        typical_weight: Array | None = None,
    ) -> None:
        self.estimate, self.upper = estimate, upper
        self.max_weight, self.typical_weight = max_weight, typical_weight
        self.sample, self.cell, self.n = estimate.sample, estimate.cell, estimate.n
        self.chance = estimate.chance(upper)
        self.expected = self.n * self.chance
        self.all = np.arange(len(upper))

    def mirror(self, i: Array, tally: Tally) -> Tally:
        """Turn tallies from the bottom into tallies from each limit's own end."""
        n, upper = self.n[i], self.upper[i]
        rows = np.where(upper, tally.rows, n - tally.rows)
        return Tally(rows, np.where(upper, tally.weight, n - tally.weight), tally.variance)

    def before(self, i: Array, rows: Array) -> Tally:
        """Tally the rows strictly before the value that follows ``rows`` rows."""
        infinite = rows == self.n[i]  # After all the rows comes infinity.
        return self._tally(i, np.where(infinite, rows, rows + 1), strict=~infinite)

    def through(self, i: Array, rows: Array) -> Tally:
        """Tally the rows at or before the value that follows ``rows`` rows."""
        return self._tally(i, np.minimum(rows + 1, self.n[i]), strict=False)

    def p_value(self, i: Array, tally: Tally) -> Array:
        K, W, L = tally.weight, tally.variance, self.max_weight[i]
        if self.typical_weight is not None:
            L = beta.local_weight(K, W, self.typical_weight[i], L)
        return beta.p_value(K, W, self.n[i], self.chance[i], L)

    def rank_after(self, rows: Array) -> Array:
        """Return, for every entry, the usual rank of the value that follows ``rows`` rows."""
        return np.where(self.upper, rows + 1, self.n - rows)

    def _tally(self, i: Array, rank: Array, strict: Array | bool) -> Tally:
        upper = self.upper[i]
        from_bottom = np.where(upper, rank, self.n[i] + 1 - rank)
        strictly_below = np.where(upper, strict, np.logical_not(strict))
        return self.mirror(i, self.sample.tally(self.cell[i], from_bottom, strictly_below))


# The general search. p is not monotone in the value, so a bisection could stop short. But sqrt(W)
# changes by little more than a row's weight from one row to the next. So K and W at two values
# bound p at every value between them, and a range whose bound is too low is skipped. The other
# ranges are cut up and searched in turn.

_MOST_RANGES = 2**15  # The most ranges to work on at once, which keeps them in the cache.
_CUTS = (
    256  # A round of NumPy calls costs as much as this many cuts, so few ranges share that many.
)
Ends = tuple[Array, Array]  # The least and the greatest that a number can be in each range.


class _Ranges(NamedTuple):
    """Each range holds the values strictly between its two ends, which have been tried."""

    limit: Array  # The index in ``Sides`` of the limit that the range may hold.
    inner: Tally
    outer: Tally

    def select(self, index: Array) -> "_Ranges":
        return _Ranges(self.limit[index], self.inner.select(index), self.outer.select(index))


def general_rank(sides: Sides, tail: Array) -> Array:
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


def largest_p_beyond(sides: Sides, tally: Tally) -> Array:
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
    while len(ranges.limit) > _MOST_RANGES:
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
    parts = _Ranges(np.tile(limit, n_cuts + 1), join([inner, cuts]), join([cuts, outer]))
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
    least_L = beta.with_unseen_rows(most_variance, typical, largest)
    most_L = beta.with_unseen_rows(least_variance, typical, largest)
    most_L = np.maximum(most_L, most_variance / least).clip(max=largest)

    # N - k = (1 - L / K) (W / L**2) / (1 - W / (L K)), unless N is n.
    k = least / most_L
    room = np.maximum(1 - most_variance / (least_L * least), 1e-100)  # So that 0 gives N = n.
    failures = np.minimum((1 - least_L / most).clip(0) * most_variance / least_L**2 / room, n - k)
    p = at_least(k, failures, mu / least * k / (k + failures))
    return np.where(least >= mu + most_L, p, 1)


# The plain search, for fixed groups and equal weights.
#
# Here W changes by at most 1 a row. So W at the estimate alone bounds N, which rules out all the
# values beyond some rank, and the few before it are tried from the outside in. Samples that take a
# pass over the data for each question need that, and it is six times as quick as the general
# search.

_MOST_TRIALS = 2**20  # The most values to try at once, which bounds the memory to some 100 MB.


def plain_rank(sides: Sides, tail: Array) -> Array:
    """Return the rank of the outermost value whose p exceeds ``tail``."""
    start = _past_the_estimate(sides)
    rows = _last_possible(sides, start, tail)

    # The estimate's own p is at least 1/2, so if nothing lies beyond it, it is the limit.
    pending = np.flatnonzero((rows >= start.rows) | (tail >= 0.5))

    # Try the values from ``rows`` inward, ``width`` at a time, and at first not past ``floor``.
    floor = np.zeros_like(rows)
    # Most limits are among the first two. With few limits, 16 more cost nothing beside the calls.
    width = 2 + 16 // max(len(pending), 1)
    if pending.size and sides.sample.tallies_by_pass:  # Then one pass must fetch all it may need.
        floor = np.clip(_surely_inside(sides, start, rows, tail), 0, rows)
        width = int(np.max(rows + 1 - floor))
    while pending.size:
        trials = np.maximum(rows[pending, None] - np.arange(width), floor[pending, None])
        each = np.repeat(pending, width)
        tally = sides.before(each, trials.ravel())
        inside = sides.p_value(each, tally).reshape(trials.shape) > tail[pending, None]
        inside |= trials == 0  # No limit lies before the first value.

        found = inside.any(axis=1)
        first_inside = trials[np.arange(len(pending)), inside.argmax(axis=1)]
        next_to_try = np.maximum(tally.rows.reshape(trials.shape)[:, -1] - 1, 0)
        rows[pending] = np.where(found, first_inside, next_to_try)
        pending = pending[~found]
        floor = np.zeros_like(rows)
        width = min(2 * width, 2 + _MOST_TRIALS // max(len(pending), 1))
    return sides.rank_after(rows)


def _past_the_estimate(sides: Sides) -> Tally:
    """Return K and W at the end of the estimate's ties that faces each limit."""
    both, n = join([sides.estimate.below_ties, sides.estimate.at_or_below]), len(sides.all)
    return sides.mirror(sides.all, both.select(sides.all + n * sides.upper))


def _last_possible(sides: Sides, start: Tally, tail: Array) -> Array:
    """Return a number of rows beyond which no p exceeds ``tail``.

    From K = mu + 1 on, p falls with K and grows with N. So the largest N in a range of ranks
    rules out the far end of the range. The shorter range has a smaller largest N, and so on. That
    leaves few values to try, even in a large sample.
    """
    first = np.maximum(start.rows, np.ceil(sides.expected + 1).astype(np.int64))
    last = _iid_bound(sides, tail)

    # A step costs as much as trying a few values, and gains more only after the range has halved.
    i = np.flatnonzero(last - first > 4)
    while i.size:
        most_variance = start.variance[i] + (last[i] - start.rows[i])
        most_rows = beta.effective_rows(last[i], most_variance, sides.n[i], sides.max_weight[i])
        shorter = _first_excluded(sides.expected[i], most_rows, first[i], last[i], tail[i]) - 1
        gained, left = last[i] - shorter, shorter - first[i]
        last[i] = shorter
        i = i[(gained > left) & (left > 4)]
    return last


def _iid_bound(sides: Sides, tail: Array) -> Array:
    """Return a number of rows at or just beyond the i.i.d. limit.

    By Zubkov and Serov's inequality and Bernstein's, a binomial of variance v reaches mu + 1 + d
    with a chance of at most Phi(-d / sqrt(v + d / 3)). That says nothing of a tail above 1/2.
    """
    z2 = np.minimum(normal_critical(tail) ** 2, NO_TAIL**2)
    v = sides.expected * (1 - sides.chance)
    d = z2 / 6 + np.sqrt(z2**2 / 36 + z2 * v)  # It solves d**2 = z**2 (v + d / 3).
    rows = np.minimum(np.ceil(sides.expected + d), sides.n).astype(np.int64)
    if (i := np.flatnonzero(tail >= 0.5)).size:
        rank = iid_rank(sides.estimate.select(i), sides.upper[i], tail[i])
        rows[i] = np.where(sides.upper[i], rank - 1, sides.n[i] - rank).clip(0)
    return rows


def _first_excluded(expected: Array, N: Array, first: Array, last: Array, tail: Array) -> Array:
    """Return the least K from ``first`` on whose p is at most ``tail``, with N trials."""
    chance = np.minimum(expected / N, 1)

    def excluded(i: Array, K: Array) -> Array:
        return at_least(K, N[i] - K, chance[i]) <= tail[i]

    guess = np.ceil(critical_successes(N, chance, tail)).astype(np.int64)
    return _first_reached(excluded, guess, first, last + 1)


def _surely_inside(sides: Sides, start: Tally, last: Array, tail: Array) -> Array:
    """Return a number of rows whose p should exceed ``tail``. If not, the search just goes on.

    The binomial's variance is at least W less the distance from mu, and W falls by at most 1 a row.
    """
    z = np.maximum(normal_critical(tail), 0)
    least_variance = np.nan_to_num(start.variance, posinf=0) - 2 * (last - start.rows)
    skew = z**2 / 3 + 2  # Over twice the skew term of ``critical_successes``, and two roundings.
    return np.floor(sides.expected + z * np.sqrt(least_variance.clip(0)) - skew).astype(np.int64)


# The classical exact interval, ``method="iid"``. If the rows are i.i.d., the count below the true
# quantile is Binomial(n, tau).


def iid_p_value(estimate: Estimate, upper: Array, tallied: Array) -> Array:
    return _binomial_p(estimate.n, estimate.chance(upper), upper, tallied)


def iid_rank(estimate: Estimate, upper: Array, tail: Array) -> Array:
    sample, cell, n = estimate.sample, estimate.cell, estimate.n
    chance = estimate.chance(upper)

    def reached(i: Array, rank: Array) -> Array:
        p = _binomial_p(n[i], chance[i], upper[i], sample.weight(cell[i], rank))
        return np.where(upper[i], p <= tail[i], p > tail[i])

    critical = critical_successes(n, chance, tail)
    guess = sample.rank(cell, np.clip(np.where(upper, critical, n - critical), 0, n))
    return _first_reached(reached, guess, np.zeros_like(n), n + 1)


def _binomial_p(n: Array, chance: Array, upper: Array, tallied: Array) -> Array:
    """An upper limit tests the rows below a value, and a lower limit the rows above it."""
    tested = np.where(upper, tallied, n - tallied)
    others = np.where(upper, n - tallied, tallied)
    return at_least(tested, others, chance)


def _first_reached(
    reached: Callable[[Array, Array], Array], guess: Array, first: Array, last: Array
) -> Array:
    """Return the least integer from ``first`` on that is ``reached``, or else ``last``.

    ``reached(i, k)`` answers for the entries i, and stays true as k grows. The search tries two
    neighbours at a time. It strides away from each guess and then bisects, so a good guess takes
    one call.
    """
    low, high = first - 1, last.copy()  # The answer is above low, and at most high.
    guess, stride = guess.copy(), 2
    while (i := np.flatnonzero(high - low > 1)).size:
        trials = np.clip(np.stack([guess[i] - 1, guess[i]]), low[i] + 1, high[i] - 1)
        hit = reached(np.tile(i, 2), trials.ravel()).reshape(2, -1)
        high[i] = np.where(hit, trials, high[i]).min(axis=0)
        low[i] = np.where(hit, low[i], trials).max(axis=0)
        step = np.minimum(stride, (high[i] - low[i] + 1) // 2)
        guess[i] = np.where(hit[0], high[i] - step + 1, low[i] + step)
        stride = min(2 * stride, 2**40)  # No sample has more rows, and it must not overflow.
    return high
