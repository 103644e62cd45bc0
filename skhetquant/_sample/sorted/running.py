"""W after 0, 1, ..., n sorted rows, for every design.

With weights of mean 1, let a unit or a stratum have the weight S, of which A lies at or below the
threshold and B above it. With c_h = g_h / (g_h - 1), the definition in ``variance`` expands to

    W = sum over strata of A B / (g_h - 1)  -  sum over units of c_h A B
        + (1 - F)**2 P_below + F**2 P_above

P_below and P_above sum w_i c_h (S of the row's unit - mean of S in its stratum) over the rows on
either side. Each of the four is a running sum. If the units are the rows, the second is 0.
"""

import numpy as np

from ..._design.strata import Grouping
from ..._segments import Segments
from ..._sorting import put_rows, stable_order
from ..._types import Array
from ..variance import LONE_VARIANCE, iid_variance, stratum_factor
from .weights import Weights, fixed_point, unit_for


class Sets:
    """The rows taken set by set, a set being a group or a stratum.

    ``codes`` are in the order of the values. Weights here are the integers of ``Weights.whole``.
    """

    def __init__(self, codes: Array, grouping: Grouping, weights: Weights) -> None:
        self.codes, self.grouping, self.by_cell = codes, grouping, grouping.by_cell
        self.order = stable_order(codes[None], len(grouping.sizes))
        self.members = Segments(np.bincount(codes))

        passed = np.cumsum(weights.whole[self.order[0]])  # Exact, even if it wraps round.
        ends = passed[self.members.ends - 1]
        self.whole = np.diff(ends, prepend=0)
        self.weight = self.whole / self.by_cell.spread(weights.mean)  # S
        above = self.members.spread(ends) - passed
        below = self.members.spread(self.whole) - above
        self.products = np.multiply(below, above, dtype=np.float64)  # A B, after each row.


class Running:
    """The running sums of some cells' sorted rows."""

    def __init__(self, weights: Weights) -> None:
        self.weights, self.rows, self.thresholds = weights, weights.rows, weights.rows.thresholds
        total = self.thresholds.spread(weights.total)
        passed = self.rows.running_sum(weights.whole)
        self.share_below = passed / total  # F
        self.share_above = (total - passed) / total

    def fixed_variance(self, groups: Sets) -> Array:
        """Return W where the strata are the groups, and the units are the rows."""
        weights, sizes = self.weights, groups.grouping.population
        digits = self._digits_needed(weights.largest)
        over_strata = self._products(groups, 1 / np.maximum(sizes - 1, 1), digits)
        excess = weights.each - _mean(groups.whole, sizes)[groups.codes]
        excess *= stratum_factor(sizes)[groups.codes]
        variance = self._combine(over_strata, 0.0, excess, digits)
        return variance + self._lone_variance(groups.weight, groups.grouping)

    def sampled_variance(self, groups: Sets, strata: Grouping) -> Array:
        """Return W where the units are the groups."""
        digits = self._digits_needed(groups.by_cell.max(groups.weight))
        sizes = strata.population
        pairs = np.maximum(sizes - 1, 1)
        # If each cell is one stratum, A is K. Using that makes a fit 1.3 times as fast.
        if len(sizes) == len(self.rows):
            whole, weight = self.weights.total, self.weights.n
            over_strata = self.share_below * self.share_above
            over_strata *= self.thresholds.spread(weight**2.0 / pairs)
        else:
            sets = Sets(strata.codes[groups.codes], strata, self.weights)
            whole, weight = sets.whole, sets.weight
            over_strata = self._products(sets, 1 / pairs, digits)

        factor = stratum_factor(sizes)[strata.codes]
        over_units = self._products(groups, factor, digits)
        excess = factor * (groups.whole - _mean(whole, sizes)[strata.codes])
        variance = self._combine(over_strata, over_units, excess[groups.codes], digits)
        return variance + self._lone_variance(weight, strata)

    def effective_groups(self, groups: Sets) -> Array:
        """Return Kish's effective number of groups, and at least 2."""
        by_cell, squares = groups.by_cell, groups.weight**2
        unit = unit_for(by_cell.sum(squares))
        total = by_cell.sum(np.rint(squares * by_cell.spread(unit)).astype(np.int64)) / unit
        return np.maximum(self.weights.n**2.0 / total, 2)

    def largest_effect(self, values: Array, variance: Array) -> Array:
        """Return the largest design effect at any threshold, shrunk toward 1 and at least 1."""
        rows, thresholds = self.rows, self.thresholds
        n = thresholds.spread(self.weights.n)
        effect = (variance + 2) / (
            iid_variance(np.minimum(self.share_below, self.share_above) * n, n) + 2
        )
        after_each_row = np.delete(effect, thresholds.starts)
        between_values = np.append(values[1:] > values[:-1], False)
        between_values[rows.ends - 1] = False
        largest = rows.max(np.where(between_values, after_each_row, 1))
        return np.where(largest > 1 + 1e-9, largest, 1)  # One-row groups give 1, but for rounding.

    def _digits_needed(self, max_unit_weight: Array) -> int:
        """Return how many digits of ``fixed_point`` keep W to about a millionth of K.

        Terms are as large as K times a unit's weight, and may cancel to about K. A digit holds
        what the n observations leave of 61 bits. One does for a million rows of any kind. The
        terms are floats, so with 10**11 observations in a group the error is 10**-4 K all the same.
        """
        bits_wanted = np.log2(max_unit_weight) + 20
        return int(np.ceil(bits_wanted / (61 - np.log2(self.weights.n))).max())

    def _products(self, sets: Sets, factor: Array, digits: int) -> Array:
        """Return the running sum over sets of A B times the set's factor."""
        by_cell = sets.by_cell
        terms = sets.products * sets.members.spread(factor / by_cell.spread(self.weights.mean**2))
        bound = by_cell.sum(sets.weight**2 * factor)
        total = np.zeros(len(self.share_below))
        for digit, unit in fixed_point(terms, self.rows, bound, by_cell.lengths, min(digits, 2)):
            (steps,) = put_rows(np.diff(digit, prepend=0), sets.order)  # Each set's end at 0.
            total += self.rows.running_sum(steps) * self.thresholds.spread(1 / unit)
        return total

    def _combine(
        self, over_strata: Array, over_units: Array | float, excess: Array, digits: int
    ) -> Array:
        """Return W. ``excess`` has c_h (S - mean of S) for each row, and is overwritten."""
        weights, rows, thresholds = self.weights, self.rows, self.thresholds
        variance = over_strata - over_units
        excess *= weights.each / rows.spread(weights.mean**2)
        bound = rows.sum(weights.repeated(np.abs(excess)))
        for digit, unit in fixed_point(excess, rows, bound, weights.n, digits):
            below = rows.running_sum(weights.repeated(digit))
            above = thresholds.spread(below[thresholds.ends - 1]) - below
            both = self.share_above**2 * below + self.share_below**2 * above
            variance += both * thresholds.spread(1 / unit)
        variance[variance < 16 * np.finfo(np.float64).eps * over_strata] = 0  # Rounding noise.
        return variance

    def _lone_variance(self, weight: Array, strata: Grouping) -> Array:
        """Return what a stratum of one unit adds. It is the last of its cell."""
        last = weight[strata.by_cell.ends - 1].astype(np.float64)
        return self.thresholds.spread(np.where(strata.singletons == 1, LONE_VARIANCE * last**2, 0))


def _mean(totals: Array, sizes: Array) -> Array:
    """Divide integers so that the mean of equal ones is exact."""
    quotient, remainder = np.divmod(totals, sizes)
    return quotient + remainder / sizes
