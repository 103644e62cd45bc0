"""Sums of floats that are the same in any order, since they are taken over integers.

A term is multiplied by its cell's *scale* and rounded to an integer. If that loses too much, what
is left over is scaled up and rounded again. A term is thus split into a few integer *parts*, each
of which is summed by itself.
"""

from collections.abc import Iterator

import numpy as np

from .._arrays import Segments, put_rows
from .._types import Array


def scale_for(total: Array) -> Array:
    """Return a power of two that takes each total to between 2**59 and 2**61.

    The last bit of a total depends on the order of its terms, and must not change the scale. The
    factor sqrt(2) moves the totals where the scale steps away from round numbers, which are common.
    """
    return np.ldexp(1.0, 61 - np.frexp(total * np.sqrt(2))[1])


def parts_needed(max_unit_weight: Array, n: Array) -> int:
    """Return how many parts each term needs, to keep W accurate to about a millionth of K.

    The terms are as large as K times a unit's weight, and may cancel to about K. Each part has 61
    bits, less those that summing n terms takes. One part is enough for a million rows of any kind.
    The terms themselves are floats, so with 10**11 observations in a group the error is 10**-4 K
    however many parts there are.
    """
    return int(np.ceil((np.log2(max_unit_weight) + 20) / (61 - np.log2(n))).max())


def exact_mean(totals: Array, sizes: Array) -> Array:
    """Divide integers so that the mean of equal ones is exact."""
    quotient, remainder = np.divmod(totals, sizes)
    return quotient + remainder / sizes


def cell_sums(terms: Array, by_cell: Segments) -> Array:
    """Return the sum of each cell's terms, of which none is negative."""
    scale = scale_for(by_cell.sum(terms))
    return by_cell.sum(np.rint(terms * by_cell.spread(scale)).astype(np.int64)) / scale


def sum_over_sets(
    terms: Array, order: Array, rows: Segments, bound: Array, n_sets: Array, n_parts: int
) -> Array:
    """Return, after each sorted row, the sum of the current terms of all the groups or strata.

    ``terms`` has each set's term after each of its own rows, set after set, and a set's last term
    is 0. ``order`` gives those rows' positions among the sorted values. For each cell, ``bound`` is
    the most that the sum can be, and ``n_sets`` is the number of sets.
    """
    total = np.zeros(rows.thresholds.ends[-1])
    for part, scale in _split_into_parts(terms, rows, bound, n_sets, min(n_parts, 2)):
        (steps,) = put_rows(np.diff(part, prepend=0), order)
        total += rows.running_sum(steps) * rows.thresholds.spread(1 / scale)
    return total


def add_sums_on_each_side(
    total: Array,
    factors: tuple[Array, Array],
    terms: Array,
    rows: Segments,
    counts: Array | None,
    n_parts: int,
) -> None:
    """Add to ``total`` the sums of the terms below and above each threshold, each times a factor.

    The two ``factors`` are for the sum below and the sum above, and are squared first. They and
    ``total`` have an entry for each threshold. ``terms`` has one for each row, and is overwritten.
    """
    thresholds = rows.thresholds
    n = rows.lengths if counts is None else rows.sum(counts)
    bound = rows.sum(np.abs(terms) if counts is None else np.abs(terms) * counts)
    for part, scale in _split_into_parts(terms, rows, bound, n, n_parts):
        below = rows.running_sum(part if counts is None else part * counts)
        above = thresholds.spread(below[thresholds.ends - 1]) - below
        total += (factors[0] ** 2 * below + factors[1] ** 2 * above) * thresholds.spread(1 / scale)


def _split_into_parts(
    terms: Array, rows: Segments, bound: Array, n_terms: Array, n_parts: int
) -> Iterator[tuple[Array, Array]]:
    """Yield each integer part of the terms, with its scale in each cell. ``terms`` is overwritten.

    No sum of the terms may exceed ``bound``, or hold more than ``n_terms`` of them.
    """
    scale = step = scale_for(bound)
    for remaining in reversed(range(n_parts)):
        terms *= rows.spread(step)
        part = np.rint(terms)
        yield part.astype(np.int64), scale
        if remaining:
            terms -= part
            step = scale_for(n_terms)
            scale = scale * step


# Up to this many observations, each one's weight is rounded, just as for repeated rows. With more,
# that would keep too few digits, so the whole weight of each row is rounded instead.
_MOST_ROUNDED_SINGLY = 2**26


class Weights:
    """The weights of some cells' rows, in a scale where each cell's sum is below 2**62.

    Attributes
    ----------
    each : the weight of one observation of each row.
    whole : the weight of each row with its count, an integer.
    n, total, mean : for each cell, the observations, their weight, and its mean.
    largest : for each cell, the largest weight of an observation over that mean.
    """

    def __init__(
        self, rows: Segments, weights: Array | None, counts: Array | None, weighted: Array
    ) -> None:
        self.rows = rows
        self.counts = counts
        self.weighted = weighted
        self.n = rows.lengths if counts is None else rows.sum(counts)
        if weights is None:
            self.each = np.ones(rows.ends[-1])
            self.whole = np.ones(rows.ends[-1], np.int64) if counts is None else counts
        else:
            self.each, self.whole = self._rounded(weights, weighted)
        self.total = rows.sum(self.whole)
        self.mean = self.total / self.n
        self.largest = rows.max(self.each) / self.mean

    def positions(self) -> Array:
        """Return K after 0, 1, ..., all the rows of each cell."""
        thresholds = self.rows.thresholds
        passed = self.rows.running_sum(self.whole)
        scaled = passed / thresholds.spread(self.total) * thresholds.spread(self.n)
        return np.where(thresholds.spread(self.weighted), scaled, passed)  # Equal ones are exact.

    def repeated(self, terms: Array) -> Array:
        """Multiply each row's term by its count."""
        return terms if self.counts is None else terms * self.counts

    def _rounded(self, weights: Array, weighted: Array) -> tuple[Array, Array]:
        """Return ``each`` and ``whole``: the weights scaled by cell, and rounded to integers."""
        rows = self.rows
        scaled = weights / rows.spread(rows.max(weights))
        scaled *= rows.spread(np.where(weighted, scale_for(rows.sum(self.repeated(scaled))), 1))
        rounded = np.rint(scaled).clip(1)
        whole = self.repeated(rounded.astype(np.int64))
        many = weighted & (self.n > _MOST_ROUNDED_SINGLY)
        if self.counts is None or not many.any():
            return rounded, whole
        by_row = np.rint(scaled * self.counts).clip(1).astype(np.int64)
        in_many = rows.spread(many)
        return np.where(in_many, by_row / self.counts, rounded), np.where(in_many, by_row, whole)


def rounding_error(n: Array, n_rows: Array) -> Array:
    """Return the most that the rounding in ``Weights`` can move K, in a cell of n observations."""
    roundings = np.where(n > _MOST_ROUNDED_SINGLY, n_rows, n)
    return roundings * (n * 2.0**-60)
