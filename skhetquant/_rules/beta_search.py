"""Find the limits and p-values of the ``beta`` rule without trying every value.

p is not monotone in the value, so a bisection could stop short. But sqrt(W) changes by little more
than a row's weight from one row to the next. So K and W at two values bound p at every value
between them, and a range whose bound is too low is skipped. The other ranges are cut up and
searched in turn.
"""

from collections.abc import Iterator

import numpy as np

from .._types import Array
from . import beta
from .binomial import at_least
from .sample import Tally
from .sides import Sides

_BATCH = 2**15  # The most ranges to work on at once, which keeps them in the cache.
_CUTS = 256  # With few ranges, this many cuts save rounds: one tau is 2.6 times as fast.


def limit_rank(sides: Sides, tail: Array) -> Array:
    """Return the rank of the outermost value whose p exceeds ``tail``."""
    # The estimate's own p is at least 1/2, and the first value's is 1.
    at_or_below = sides.estimate.at_or_below.rows
    before_estimate = np.where(sides.upper, at_or_below - 1, sides.n - at_or_below)
    start = sides.before(sides.all, np.where(tail < 0.5, before_estimate, 0))
    outermost = start.rows.copy()
    for i, rows, p in _candidates(sides, start, least_p=tail, least_rows=outermost):
        inside = p > tail[i]
        np.maximum.at(outermost, i[inside], rows[inside])
    return sides.rank_after(outermost)


def p_value(sides: Sides, tally: Tally) -> Array:
    """Return the largest p at or beyond each tested value, which is dual to the limit."""
    start = sides.mirror(sides.all, tally)
    largest = sides.p_value(sides.all, start)
    for i, _, p in _candidates(sides, start, least_p=largest, least_rows=start.rows):
        np.maximum.at(largest, i, p)
    return largest


def _candidates(
    sides: Sides, start: Tally, least_p: Array, least_rows: Array
) -> Iterator[tuple[Array, Array, Array]]:
    """Yield values beyond ``start`` as their entries, the rows before them, and their p.

    They include every value that lies past ``least_rows`` and has a p above ``least_p``. The
    caller raises those in place as it finds better values, so that more can be skipped.
    """
    end = sides.before(sides.all, sides.n)
    yield sides.all, end.rows, sides.p_value(sides.all, end)

    ranges = [(sides.all, start, end)]  # Each holds the values strictly between its two ends.
    while ranges:
        i, inner, outer = ranges.pop()
        if len(i) > _BATCH:
            for half in np.array_split(np.arange(len(i)), 2):
                ranges.append((i[half], inner.select(half), outer.select(half)))
            continue

        kept = np.flatnonzero(outer.rows > np.maximum(inner.rows, least_rows[i]) + 1)
        largest = _largest_p(sides, i[kept], inner.select(kept), outer.select(kept))
        kept = kept[largest > least_p[i[kept]]]
        first = sides.through(i[kept], inner.rows[kept]).rows  # Past the ties at the inner end.
        has_values = first < outer.rows[kept]
        kept, first = kept[has_values], first[has_values]
        if not kept.size:
            continue
        i, inner, outer = i[kept], inner.select(kept), outer.select(kept)

        lengths = outer.rows - first
        n_cuts = min(1 + _CUTS // len(i), int(lengths.max()))
        cut_rows = first + lengths * np.arange(1, n_cuts + 1)[:, None] // (n_cuts + 1)
        each = np.tile(i, n_cuts)
        cuts = sides.before(each, cut_rows.ravel())
        yield each, cuts.rows, sides.p_value(each, cuts)
        ranges.append((np.tile(i, n_cuts + 1), _joined(inner, cuts), _joined(cuts, outer)))


def _largest_p(sides: Sides, i: Array, inner: Tally, outer: Tally) -> Array:
    """Return a bound on p at all the values from ``inner`` to ``outer``."""
    n, L = sides.n[i], sides.max_weight[i]
    least, most = inner.weight, outer.weight

    # sqrt(W) is a norm of the units' totals. A row of weight w moves its own unit's total, which
    # has the norm w, and F, which moves each unit's by w times that unit's share of the weight.
    slope = 1 + np.sqrt(2 * sides.sample.design.max_unit_weight[sides.cell[i]] / n)
    middle = (np.sqrt(inner.variance) + np.sqrt(outer.variance)) / 2
    swing = slope * (most - least) / 2
    least_variance, most_variance = np.maximum(middle - swing, 0) ** 2, (middle + swing) ** 2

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


def _joined(first: Tally, second: Tally) -> Tally:
    return Tally(*(np.concatenate(pair) for pair in zip(first, second, strict=True)))
