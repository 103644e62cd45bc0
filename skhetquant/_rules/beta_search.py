"""Find the limits of the ``beta`` rule without trying every value.

p is not quite monotone in the rank, so a bisection could stop short. Instead, bounds on N rule
out all the values beyond some rank, and the few before it are tried from the outside in.

A lower limit is found as the upper limit of the mirrored data. So here ``rows`` counts from the
bottom for an upper limit and from the top for a lower one.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from .._types import Array
from . import beta, binomial
from .estimate import Estimate
from .sample import Count

_BATCH = 2**20  # The most thresholds to hold at once.


def limit_rank(estimate: Estimate, upper: Array, tail: Array) -> Array:
    """Return the rank of the outermost value whose p exceeds ``tail``."""
    sides = _Sides(estimate, upper)
    ends = zip(estimate.at_or_below, estimate.below_ties, strict=True)
    start = sides.mirror(sides.all, Count(*(np.where(upper, *pair) for pair in ends)))
    rows = _last_possible(sides, start, tail)

    # The estimate's own p is at least 1/2, so if nothing lies beyond it, it is the limit.
    pending = np.flatnonzero((rows >= start.rows) | (tail >= 0.5))

    # Try the values from ``rows`` inward, ``width`` at a time, and at first not past ``floor``.
    floor, width = np.zeros_like(rows), 2 + 16 // max(len(pending), 1)
    if pending.size and estimate.sample.counts_by_pass:  # Then one pass must fetch all it may need.
        floor = np.minimum(_surely_inside(sides, start, rows, tail), rows).clip(0)
        width = int(np.max(rows + 1 - floor, initial=1))
    while pending.size:
        trials = np.maximum(rows[pending, None] - np.arange(width), floor[pending, None])
        counted, p = sides.test(np.repeat(pending, width), trials.ravel())
        inside = p.reshape(trials.shape) > tail[pending, None]
        inside |= trials == 0  # No limit lies before the first value.
        found = inside.any(axis=1)
        first_inside = trials[np.arange(len(pending)), inside.argmax(axis=1)]
        rows[pending] = np.where(found, first_inside, counted[width - 1 :: width] - 1).clip(0)
        pending, floor = pending[~found], np.zeros_like(rows)
        width = min(2 * width, 2 + _BATCH // max(len(pending), 1))
    return np.where(upper, rows + 1, sides.n - rows)


def p_value(estimate: Estimate, upper: Array, count: Count) -> Array:
    """Return the largest p at or beyond each tested value, which is dual to the limit."""
    sides = _Sides(estimate, upper)
    start = sides.mirror(sides.all, count)
    p = sides.p_value(sides.all, start)
    last = np.where(p < 1, _last_possible(sides, start, p), 0)
    for i, rows in _ranges(sides.all, start.rows + 1, last):
        np.maximum.at(p, i, sides.test(i, rows)[1])
    return p


class _Sides:
    """The limits that are sought. Each method answers for the entries ``i``."""

    def __init__(self, estimate: Estimate, upper: Array) -> None:
        self.estimate, self.upper, self.all = estimate, upper, np.arange(len(upper))
        self.sample, self.column = estimate.sample, estimate.column
        self.n, self.max_weight = estimate.n, estimate.max_weight
        self.chance = np.where(upper, estimate.tau, 1 - estimate.tau)
        self.expected = self.n * self.chance

    def flip(self, i: Array, count: Array) -> Array:
        return np.where(self.upper[i], count, self.n[i] - count)

    def mirror(self, i: Array, count: Count) -> Count:
        return Count(self.flip(i, count.rows), self.flip(i, count.weight), count.variance)

    def weight(self, i: Array, rows: Array) -> Array:
        return self.flip(i, self.sample.weight(self.column[i], self.flip(i, rows)))

    def rows_near(self, i: Array, weight: Array) -> Array:
        """Return a number of rows whose weight reaches ``weight``, with at most one to spare."""
        n, upper = self.n[i], self.upper[i]
        rank = self.sample.rank(self.column[i], self.flip(i, weight.clip(0, n)))
        return np.where(weight > n, n + 1, np.where(upper, rank, n - rank + 1))

    def p_value(self, i: Array, count: Count) -> Array:
        n, chance, max_weight = self.n[i], self.chance[i], self.max_weight[i]
        return beta.p_value(count.weight, count.variance, n, chance, max_weight)

    def test(self, i: Array, rows: Array) -> tuple[Array, Array]:
        """Return the rows strictly before the value that follows ``rows`` rows, and its p."""
        n, upper = self.n[i], self.upper[i]
        rank = np.where(upper, np.minimum(rows + 1, n), np.maximum(n - rows, 1))
        beyond = rows == n  # After all the rows comes infinity.
        count = self.mirror(i, self.sample.count(self.column[i], rank, strict=upper != beyond))
        return count.rows, self.p_value(i, count)


def _last_possible(sides: _Sides, start: Count, tail: Array) -> Array:
    """Return a number of rows beyond which no p exceeds ``tail``. K and W are known at ``start``.

    From K = mu + 1 on, p falls with K and grows with N. So the largest N in a range of ranks
    rules out the far end of the range. The shorter range has a smaller largest N, and so on.
    """
    last = np.where(sides.max_weight == 1, _iid_bound(sides, tail), sides.n)
    first = np.maximum(start.rows, sides.rows_near(sides.all, sides.expected + sides.max_weight))
    if (i := np.flatnonzero((sides.max_weight != 1) & (first <= last))).size:
        last[i] = _first_excluded(sides, i, sides.n[i], first[i], last[i], tail[i]) - 1

    # A step costs as much as trying a few values, and gains more only after the range has halved.
    i = np.flatnonzero(last - first > 4)
    while i.size:
        most = _most_effective_rows(sides, i, start.select(i), first[i], last[i])
        shorter = _first_excluded(sides, i, most, first[i], last[i], tail[i]) - 1
        gained, last[i] = last[i] - shorter, shorter
        i = i[(gained > shorter - first[i]) & (shorter - first[i] > 4)]
    return last


def _iid_bound(sides: _Sides, tail: Array) -> Array:
    """Return a number of rows at or just beyond the i.i.d. limit, for equal weights.

    By Zubkov and Serov's inequality and Bernstein's, a binomial of variance v reaches mu + 1 + d
    with a chance of at most Phi(-d / sqrt(v + d / 3)). That says nothing of a tail above 1/2.
    """
    z2 = np.minimum(special.ndtri(tail) ** 2, 40**2)  # Further out, every p rounds to 0.
    d = z2 / 6 + np.sqrt(z2**2 / 36 + z2 * sides.expected * (1 - sides.chance))
    rows = np.minimum(np.ceil(sides.expected + d), sides.n).astype(np.int64)
    if (i := np.flatnonzero((tail >= 0.5) & (sides.max_weight == 1))).size:
        rank = binomial.limit_rank(sides.estimate.select(i), sides.upper[i], tail[i])
        rows[i] = np.where(sides.upper[i], rank - 1, sides.n[i] - rank).clip(0)
    return rows


def _surely_inside(sides: _Sides, start: Count, last: Array, tail: Array) -> Array:
    """Return a number of rows whose p should exceed ``tail``. If not, the search just goes on.

    The binomial's variance is at least W less the distance from mu, and W falls by at most 1 a row.
    """
    z = np.maximum(-special.ndtri(tail), 0)
    least_variance = np.nan_to_num(start.variance, posinf=0) - 2 * (last - start.rows)
    skew = z**2 / 3 + 2
    return np.floor(sides.expected + z * np.sqrt(least_variance.clip(0)) - skew).astype(np.int64)


def _first_excluded(
    sides: _Sides, i: Array, most: Array, first: Array, last: Array, tail: Array
) -> Array:
    """Return the least number of rows whose p is at most ``tail``, if N is at most ``most``."""
    expected, max_weight = sides.expected[i], sides.max_weight[i]

    def excluded(j: Array, rows: Array) -> Array:
        count = sides.weight(i[j], rows)
        return beta.binomial_tail(count, most[j], expected[j], max_weight[j]) <= tail[j]

    chance = np.minimum(expected / max_weight / most, 1)
    guess = sides.rows_near(i, max_weight * binomial.critical_count(most, chance, tail))
    return binomial.first_reached(excluded, guess, first, last + 1)


def _most_effective_rows(sides: _Sides, i: Array, start: Count, first: Array, last: Array) -> Array:
    """Return a bound on N from ``first`` to ``last`` rows."""
    n, max_weight = sides.n, sides.max_weight
    # With equal weights, W grows by at most 1 a row. With unequal ones, look at every row.
    most = beta.effective_rows(last, start.variance + (last - start.rows), n[i], max_weight[i])
    if not (weighted := np.flatnonzero(max_weight[i] != 1)).size:
        return most
    most[weighted] = 0
    for j, rows in _ranges(weighted, first[weighted], last[weighted]):
        k = i[j]
        count = sides.mirror(k, sides.sample.running_count(sides.column[k], sides.flip(k, rows)))
        N = beta.effective_rows(count.weight, count.variance, n[k], max_weight[k])
        np.maximum.at(most, j, N)
    return most


def _ranges(i: Array, first: Array, last: Array) -> Iterator[tuple[Array, Array]]:
    """Yield, in batches, each entry of ``i`` beside every integer from its first to its last."""
    lengths = np.maximum(last - first + 1, 0)
    ends = np.cumsum(lengths)
    for start in range(0, int(lengths.sum()), _BATCH):
        place = np.arange(start, min(start + _BATCH, ends[-1]))
        which = ends.searchsorted(place, "right")
        yield i[which], last[which] + 1 - (ends[which] - place)
