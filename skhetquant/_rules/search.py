"""Find the limits and p-values of the binomial rules without trying every value.

``beta`` defines a limit as the outermost value whose p exceeds the tail. Nothing here changes that,
and the searches only save time. There are three:

    general_rank   any design. It skips every range of values whose p is sure to be too low.
    plain_rank     fixed groups with equal weights. It tries a few values near the i.i.d. limit.
    iid_rank       method="iid", whose p is monotone, so that a bisection is enough.

A lower limit is the upper limit of the mirrored data. So the first two searches count the rows from
the bottom for an upper limit, and from the top for a lower one. A value is known by the number of
rows that come *before* it in that order, and "outward" means toward more rows.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import join
from .._types import Array
from . import beta
from .estimate import Estimate, Tally
from .tails import NO_TAIL, at_least, critical_successes, normal_critical


class Sides:
    """The limits that are sought, and the data as each one sees it from its own end.

    The arrays have an entry for each limit, and the methods' argument ``i`` points into those. The
    beta rule's L is ``max_weight``. If there is a ``typical_weight``, L varies with the threshold
    between the two.
    """

    def __init__(
        self,
        estimate: Estimate,
        upper: Array,
        max_weight: Array,
        typical_weight: Array | None = None,
    ) -> None:
        self.estimate = estimate
        self.upper = upper
        self.max_weight = max_weight
        self.typical_weight = typical_weight
        self.sample = estimate.sample
        self.cell = estimate.cell
        self.n = estimate.n
        self.chance = estimate.chance(upper)
        self.expected = self.n * self.chance
        self.all = np.arange(len(upper))

    def mirror(self, i: Array, tally: Tally) -> Tally:
        """Turn tallies from the bottom into tallies from each limit's own end."""
        n = self.n[i]
        upper = self.upper[i]
        rows = np.where(upper, tally.rows, n - tally.rows)
        return Tally(rows, np.where(upper, tally.weight, n - tally.weight), tally.variance)

    def before(self, i: Array, rows: Array) -> Tally:
        """Tally the rows strictly before the value that follows that many rows."""
        infinite = rows == self.n[i]  # After all the rows comes infinity.
        return self._tally(i, np.where(infinite, rows, rows + 1), strict=~infinite)

    def through(self, i: Array, rows: Array) -> Tally:
        """Tally the rows at or before the value that follows that many rows, with all its ties."""
        return self._tally(i, np.minimum(rows + 1, self.n[i]), strict=False)

    def p_value(self, i: Array, tally: Tally) -> Array:
        """Return the beta rule's p for the values that have those tallies before them."""
        K = tally.weight
        W = tally.variance
        L = self.max_weight[i]
        if self.typical_weight is not None:
            L = beta.local_weight(K, W, self.typical_weight[i], L)
        return beta.p_value(K, W, self.n[i], self.chance[i], L)

    def rank_after(self, rows: Array) -> Array:
        """Return, for each limit, the rank from the bottom of the value after that many rows."""
        return np.where(self.upper, rows + 1, self.n - rows)

    def _tally(self, i: Array, rank: Array, strict: Array | bool) -> Tally:
        """Tally the rows up to the value of a rank, with both counted from each limit's own end."""
        upper = self.upper[i]
        from_bottom = np.where(upper, rank, self.n[i] + 1 - rank)
        strictly_below = np.where(upper, strict, np.logical_not(strict))
        return self.mirror(i, self.sample.tally(self.cell[i], from_bottom, strictly_below))


# The general search. p is not monotone in the value, so a bisection could stop short. But sqrt(W)
# changes by little more than a row's weight from one row to the next. So K and W at two values
# bound p at every value between them, and a range whose bound is too low is skipped. The other
# ranges are cut up and searched in turn.

_MOST_RANGES = 2**15  # The most ranges to work on at once, which keeps them in the cache.
# A round of NumPy calls costs as much as this many cuts, so a few ranges get that many among them.
_CUTS = 256


class _Bounds(NamedTuple):
    """The least and the most that a number can be in each range."""

    least: Array
    most: Array


class _Ranges(NamedTuple):
    """Ranges of values that are yet to be searched. The two ends of each have been tried."""

    limit: Array  # The index in ``Sides`` of the limit that the range may hold.
    inner: Tally  # Of the rows before the end that is nearer to the estimate.
    outer: Tally  # Of the rows before the other end.

    def select(self, index: Array) -> "_Ranges":
        return _Ranges(self.limit[index], self.inner.select(index), self.outer.select(index))


def general_rank(sides: Sides, tail: Array) -> Array:
    """Return the rank of each limit: that of the outermost value whose p exceeds ``tail``."""
    # Start from a value that is surely inside: the estimate, whose p is at least 1/2, or else the
    # first value, whose p is 1. End at infinity.
    at_or_below = sides.estimate.at_or_below.rows
    before_estimate = np.where(sides.upper, at_or_below - 1, sides.n - at_or_below)
    start = sides.before(sides.all, np.where(tail < 0.5, before_estimate, 0))
    end = sides.before(sides.all, sides.n)

    outermost = np.where(sides.p_value(sides.all, end) > tail, end.rows, start.rows)
    pending = [_Ranges(sides.all, start, end)]
    while pending:
        ranges = _next_batch(pending)
        limit, tried, parts = _cut(sides, ranges, p_to_beat=tail, rows_to_beat=outermost)
        inside = sides.p_value(limit, tried) > tail[limit]
        np.maximum.at(outermost, limit[inside], tried.rows[inside])
        pending += parts
    return sides.rank_after(outermost)


def largest_p_beyond(sides: Sides, tally: Tally) -> Array:
    """Return the largest p of each tested value and of all the values further out.

    That is the test's p-value, because it exceeds a tail exactly when the value is within the
    limit. ``tally`` counts the rows from the bottom.
    """
    start = sides.mirror(sides.all, tally)
    end = sides.before(sides.all, sides.n)
    largest = np.maximum(sides.p_value(sides.all, start), sides.p_value(sides.all, end))
    pending = [_Ranges(sides.all, start, end)]
    while pending:
        ranges = _next_batch(pending)
        limit, tried, parts = _cut(sides, ranges, p_to_beat=largest, rows_to_beat=start.rows)
        np.maximum.at(largest, limit, sides.p_value(limit, tried))
        pending += parts
    return largest


def _next_batch(pending: list[_Ranges]) -> _Ranges:
    """Take the last ranges off the stack, and put back all but at most ``_MOST_RANGES``."""
    ranges = pending.pop()
    while len(ranges.limit) > _MOST_RANGES:
        later, now = np.array_split(np.arange(len(ranges.limit)), 2)
        pending.append(ranges.select(later))
        ranges = ranges.select(now)
    return ranges


def _cut(
    sides: Sides, ranges: _Ranges, *, p_to_beat: Array, rows_to_beat: Array
) -> tuple[Array, Tally, list[_Ranges]]:
    """Drop the ranges that cannot improve on what was found, and cut up the others.

    A range can improve on it only with a value that has more rows before it than ``rows_to_beat``
    and a p above ``p_to_beat``. Both have an entry for each limit. Return the limit that each cut
    belongs to, the tally before the value at each cut, and the ranges between the cuts.
    """
    least_rows = np.maximum(ranges.inner.rows, rows_to_beat[ranges.limit]) + 1
    ranges = ranges.select(np.flatnonzero(ranges.outer.rows > least_rows))
    ranges = ranges.select(np.flatnonzero(_largest_p(sides, ranges) > p_to_beat[ranges.limit]))

    # The untried values start after the ties of the inner end.
    first = sides.through(ranges.limit, ranges.inner.rows).rows
    has_untried = np.flatnonzero(first < ranges.outer.rows)
    limit, inner, outer = ranges.select(has_untried)
    first = first[has_untried]
    if not limit.size:
        return limit, inner, []

    # Cut every range at equally many evenly spaced values. The arrays run cut by cut.
    lengths = outer.rows - first
    n_cuts = min(1 + _CUTS // len(limit), int(lengths.max()))
    cut_rows = first + lengths * np.arange(1, n_cuts + 1)[:, None] // (n_cuts + 1)
    cuts = sides.before(np.tile(limit, n_cuts), cut_rows.ravel())
    parts = _Ranges(
        np.tile(limit, n_cuts + 1), inner=join([inner, cuts]), outer=join([cuts, outer])
    )
    return np.tile(limit, n_cuts), cuts, [parts]


def _largest_p(sides: Sides, ranges: _Ranges) -> Array:
    """Return an upper bound on the p of all the values in each range."""
    i, inner, outer = ranges
    # First bound W. Its root is a norm of the units' totals. Passing a row of weight w moves its
    # own unit's total by w. It also moves F, and so each unit's total by w times that unit's
    # fraction of the weight. So sqrt(W) changes by at most ``slope`` times the weight passed.
    slope = 1 + np.sqrt(2 * sides.sample.design.max_unit_weight[sides.cell[i]] / sides.n[i])
    middle = (np.sqrt(inner.variance) + np.sqrt(outer.variance)) / 2
    swing = slope * (outer.weight - inner.weight) / 2
    K = _Bounds(inner.weight, outer.weight)
    W = _Bounds(np.maximum(middle - swing, 0) ** 2, (middle + swing) ** 2)
    if sides.typical_weight is None:
        return _largest_p_for_one_L(sides, i, K, W)
    return _largest_p_for_local_L(sides, i, K, W, sides.typical_weight[i])


def _largest_p_for_one_L(sides: Sides, i: Array, K: _Bounds, W: _Bounds) -> Array:
    """Return an upper bound on p, given bounds on K and W, where L is the same at every value."""
    n = sides.n[i]
    L = sides.max_weight[i]

    # N grows with W, and has no peak between two values of K, so it is greatest at a corner.
    most_N = np.maximum(
        beta.effective_rows(K.least, W.most, n, L), beta.effective_rows(K.most, W.most, n, L)
    )
    least_N = beta.effective_rows(K.least, W.least - L * (K.most - K.least), n, L)

    # p falls with K, so take the least K. Then p grows with N if K >= mu + 1, and falls with N if
    # K <= mu. In between, pair the most trials with the chance that the fewest would have.
    successes = K.least / L
    mu = sides.expected[i] / L
    trials = np.where(mu >= successes, least_N, most_N)
    chance = mu / np.where(mu + 1 <= successes, most_N, least_N)
    return at_least(successes, trials - successes, np.minimum(chance, 1))


def _largest_p_for_local_L(sides: Sides, i: Array, K: _Bounds, W: _Bounds, typical: Array) -> Array:
    """Return an upper bound on p, given bounds on K and W, where L varies with the value.

    Write p in terms of the successes k = K / L, the failures N - k, and the ratio mu / K, which
    does not depend on L. If K >= mu + L, then p falls with the first and grows with the other two.
    For a smaller K the bound is simply 1. That is cheap, since few values lie so near the estimate.
    """
    n = sides.n[i]
    mu = sides.expected[i]
    largest = sides.max_weight[i]
    least_K = np.maximum(K.least, mu)  # Where that changes it, the bound is 1 anyway.
    least_L = beta.with_unseen_rows(W.most, typical, largest)
    most_L = beta.with_unseen_rows(W.least, typical, largest)
    most_L = np.maximum(most_L, W.most / least_K).clip(max=largest)

    # N - k = (1 - L / K) (W / L**2) / (1 - W / (L K)), unless that would make N exceed n.
    k = least_K / most_L
    divisor = np.maximum(1 - W.most / (least_L * least_K), 1e-100)  # So that 0 gives N = n.
    failures = np.minimum((1 - least_L / K.most).clip(0) * W.most / least_L**2 / divisor, n - k)
    p = at_least(k, failures, mu / least_K * k / (k + failures))
    return np.where(least_K >= mu + most_L, p, 1)


# The plain search, for fixed groups and equal weights.
#
# Here W changes by at most 1 a row. So W at the estimate alone bounds N, which rules out all the
# values beyond some rank, and the few before it are tried from the outside in. Samples that take a
# pass over the data for each question need that, and it is six times as quick as the general
# search.

_MOST_TRIALS = 2**20  # The most values to try at once, which bounds the memory to some 100 MB.


def plain_rank(sides: Sides, tail: Array) -> Array:
    """Return the rank of each limit: that of the outermost value whose p exceeds ``tail``."""
    start = _past_the_estimate(sides)
    rows = _last_possible(sides, start, tail)  # The rows before the outermost untried value.

    # The estimate's own p is at least 1/2, so if no value beyond it is possible, it is the limit.
    pending = np.flatnonzero((rows >= start.rows) | (tail >= 0.5))

    # Each round tries ``width`` values for each pending limit. Most limits are among the first two.
    # With few limits, 16 more values cost nothing beside the NumPy calls.
    width = 2 + 16 // max(len(pending), 1)
    fewest_rows = np.zeros_like(rows)  # A round tries no value further in than this.
    if pending.size and sides.sample.tallies_by_pass:
        # Each round then takes a pass over the data, so the first should be the only one.
        fewest_rows = np.clip(_surely_inside(sides, start, rows, tail), 0, rows)
        width = int(np.max(rows + 1 - fewest_rows))

    while pending.size:
        # These are shaped (pending limits, width), and run inward.
        trials = np.maximum(rows[pending, None] - np.arange(width), fewest_rows[pending, None])
        limit_of_trial = np.repeat(pending, width)
        tally = sides.before(limit_of_trial, trials.ravel())
        inside = sides.p_value(limit_of_trial, tally).reshape(trials.shape) > tail[pending, None]
        inside |= trials == 0  # No limit lies before the first value.

        found = inside.any(axis=1)
        first_inside = trials[np.arange(len(pending)), inside.argmax(axis=1)]
        next_to_try = np.maximum(tally.rows.reshape(trials.shape)[:, -1] - 1, 0)
        rows[pending] = np.where(found, first_inside, next_to_try)
        pending = pending[~found]
        fewest_rows = np.zeros_like(rows)
        width = min(2 * width, 2 + _MOST_TRIALS // max(len(pending), 1))
    return sides.rank_after(rows)


def _past_the_estimate(sides: Sides) -> Tally:
    """Tally, from each limit's own end, the rows up to and including the estimate's ties."""
    both = join([sides.estimate.below_ties, sides.estimate.at_or_below])
    from_bottom = both.select(sides.all + len(sides.all) * sides.upper)
    return sides.mirror(sides.all, from_bottom)


def _last_possible(sides: Sides, start: Tally, tail: Array) -> Array:
    """Return the most rows that can come before a value whose p exceeds ``tail``.

    The i.i.d. limit gives a first bound. If K >= mu + 1, then p falls with K and grows with N, so
    the largest N that is possible up to the bound rules out more values. The new bound allows a
    smaller largest N, and so on. That leaves few values to try, even in a large sample.
    """
    first = np.maximum(start.rows, np.ceil(sides.expected + 1).astype(np.int64))
    last = _iid_bound(sides, tail)

    # A round costs as much as trying four values. Another pays only if it halved the range.
    i = np.flatnonzero(last - first > 4)
    while i.size:
        most_variance = start.variance[i] + (last[i] - start.rows[i])
        most_rows = beta.effective_rows(last[i], most_variance, sides.n[i], sides.max_weight[i])
        shorter = _first_excluded(sides.expected[i], most_rows, first[i], last[i], tail[i]) - 1
        gained = last[i] - shorter
        left = shorter - first[i]
        last[i] = shorter
        i = i[(gained > left) & (left > 4)]
    return last


def _iid_bound(sides: Sides, tail: Array) -> Array:
    """Return at least the number of rows before the i.i.d. limit, and not many more.

    By Zubkov and Serov's inequality and Bernstein's, a binomial of variance v reaches mu + 1 + d
    with a chance of at most Phi(-d / sqrt(v + d / 3)). That says nothing of a tail above 1/2, so
    there the limit itself is computed.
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
    """Return the least K from ``first`` on whose p with N trials is at most ``tail``.

    It is ``last + 1`` if there is none up to ``last``.
    """
    chance = np.minimum(expected / N, 1)

    def excluded(i: Array, K: Array) -> Array:
        return at_least(K, N[i] - K, chance[i]) <= tail[i]

    guess = np.ceil(critical_successes(N, chance, tail)).astype(np.int64)
    return _first_reached(excluded, guess, first, last + 1)


def _surely_inside(sides: Sides, start: Tally, last: Array, tail: Array) -> Array:
    """Return the rows before a value whose p should exceed ``tail``, so that no limit lies within.

    The binomial's variance is at least W less the distance from mu, and W falls by at most 1 a row.
    If the answer is wrong after all, the search takes another round.
    """
    z = np.maximum(normal_critical(tail), 0)
    least_variance = np.nan_to_num(start.variance, posinf=0) - 2 * (last - start.rows)
    skew = z**2 / 3 + 2  # Over twice the skew term of ``critical_successes``, and two roundings.
    return np.floor(sides.expected + z * np.sqrt(least_variance.clip(0)) - skew).astype(np.int64)


# The classical exact interval, ``method="iid"``. If the rows are i.i.d., the count below the true
# quantile is Binomial(n, tau).


def iid_p_value(estimate: Estimate, upper: Array, tallied: Array) -> Array:
    """Return the exact binomial p-value of each tested value, whose K is ``tallied``."""
    return _binomial_p(estimate.n, estimate.chance(upper), upper, tallied)


def iid_rank(estimate: Estimate, upper: Array, tail: Array) -> Array:
    """Return the rank of each limit of the classical exact interval."""
    sample = estimate.sample
    cell = estimate.cell
    n = estimate.n
    chance = estimate.chance(upper)

    def reached(i: Array, rank: Array) -> Array:
        p = _binomial_p(n[i], chance[i], upper[i], sample.weight(cell[i], rank))
        return np.where(upper[i], p <= tail[i], p > tail[i])

    critical = critical_successes(n, chance, tail)
    guess = sample.rank(cell, np.clip(np.where(upper, critical, n - critical), 0, n))
    return _first_reached(reached, guess, np.zeros_like(n), n + 1)


def _binomial_p(n: Array, chance: Array, upper: Array, tallied: Array) -> Array:
    """Return the binomial tail of the rows below a value for an upper limit, or else above it."""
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
    # The answer is always above low, and at most high.
    low = first - 1
    high = last.copy()
    guess = guess.copy()
    stride = 2
    while (i := np.flatnonzero(high - low > 1)).size:
        trials = np.clip(np.stack([guess[i] - 1, guess[i]]), low[i] + 1, high[i] - 1)
        hit = reached(np.tile(i, 2), trials.ravel()).reshape(2, -1)
        high[i] = np.where(hit, trials, high[i]).min(axis=0)
        low[i] = np.where(hit, low[i], trials).max(axis=0)
        step = np.minimum(stride, (high[i] - low[i] + 1) // 2)
        guess[i] = np.where(hit[0], high[i] - step + 1, low[i] + step)
        stride = min(2 * stride, 2**40)  # No sample has more rows, and it must not overflow.
    return high
