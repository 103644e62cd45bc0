"""The limits of the ``beta`` rule for fixed groups and equal weights, from very few values.

Here W changes by at most 1 a row. So W at the estimate alone bounds N, which rules out all the
values beyond some rank, and the few before it are tried from the outside in. Samples that take a
pass over the data for each question need that, and it is much quicker than ``beta_search``.
"""

import numpy as np

from .._types import Array
from . import beta, binomial
from .inverse import normal_critical
from .sample import Tally
from .sides import Sides

_BATCH = 2**20  # The most values to try at once.


def limit_rank(sides: Sides, tail: Array) -> Array:
    """Return the rank of the outermost value whose p exceeds ``tail``."""
    start = _past_the_estimate(sides)
    rows = _last_possible(sides, start, tail)

    # The estimate's own p is at least 1/2, so if nothing lies beyond it, it is the limit.
    pending = np.flatnonzero((rows >= start.rows) | (tail >= 0.5))

    # Try the values from ``rows`` inward, ``width`` at a time, and at first not past ``floor``.
    floor = np.zeros_like(rows)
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
        width = min(2 * width, 2 + _BATCH // max(len(pending), 1))
    return sides.rank_after(rows)


def _past_the_estimate(sides: Sides) -> Tally:
    """Return K and W at the end of the estimate's ties that faces each limit."""
    ends = zip(sides.estimate.at_or_below, sides.estimate.below_ties, strict=True)
    return sides.mirror(sides.all, Tally(*(np.where(sides.upper, *pair) for pair in ends)))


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
    z2 = np.minimum(normal_critical(tail) ** 2, 40**2)  # Further out, every p rounds to 0.
    d = z2 / 6 + np.sqrt(z2**2 / 36 + z2 * sides.expected * (1 - sides.chance))
    rows = np.minimum(np.ceil(sides.expected + d), sides.n).astype(np.int64)
    if (i := np.flatnonzero(tail >= 0.5)).size:
        rank = binomial.limit_rank(sides.estimate.select(i), sides.upper[i], tail[i])
        rows[i] = np.where(sides.upper[i], rank - 1, sides.n[i] - rank).clip(0)
    return rows


def _first_excluded(expected: Array, N: Array, first: Array, last: Array, tail: Array) -> Array:
    """Return the least K from ``first`` on whose p is at most ``tail``, with N trials."""
    chance = np.minimum(expected / N, 1)

    def excluded(i: Array, K: Array) -> Array:
        return binomial.at_least(K, N[i] - K, chance[i]) <= tail[i]

    guess = np.ceil(binomial.critical_successes(N, chance, tail)).astype(np.int64)
    return binomial.first_reached(excluded, guess, first, last + 1)


def _surely_inside(sides: Sides, start: Tally, last: Array, tail: Array) -> Array:
    """Return a number of rows whose p should exceed ``tail``. If not, the search just goes on.

    The binomial's variance is at least W less the distance from mu, and W falls by at most 1 a row.
    """
    z = np.maximum(normal_critical(tail), 0)
    least_variance = np.nan_to_num(start.variance, posinf=0) - 2 * (last - start.rows)
    skew = z**2 / 3 + 2
    return np.floor(sides.expected + z * np.sqrt(least_variance.clip(0)) - skew).astype(np.int64)
