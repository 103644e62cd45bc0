"""W after 0, 1, ..., n sorted rows, for every design.

With weights of mean 1, let a unit or a stratum have the weight S, of which A lies at or below the
threshold and B above it. With c_h = g_h / (g_h - 1), the definition in ``variance`` expands to

    W = sum over strata of A B / (g_h - 1)  -  sum over units of c_h A B
        + (1 - F)**2 P_below + F**2 P_above

P_below and P_above sum w_i c_h (S of the row's unit - mean of S in its stratum) over the rows on
either side. Each of the four is a running sum. If the units are the rows, the second is 0.
``fixed_point`` takes those sums, so that they do not depend on the order of rows or labels.
"""

import numpy as np

from ..._arrays import Segments, stable_order
from ..._design.strata import Grouping
from ..._types import Array
from ..variance import LONE_VARIANCE, iid_variance, stratum_factor
from .fixed_point import add_sums_on_each_side, cell_sums, digits_needed, exact_mean, sum_over_sets
from .weights import Weights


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
        digits = digits_needed(weights.largest, weights.n)
        over_strata = self._products(groups, 1 / np.maximum(sizes - 1, 1), digits)
        excess = weights.each - exact_mean(groups.whole, sizes)[groups.codes]
        excess *= stratum_factor(sizes)[groups.codes]
        variance = self._combine(over_strata, 0.0, excess, digits)
        return variance + self._lone_variance(groups.weight, groups.grouping)

    def sampled_variance(self, groups: Sets, strata: Grouping) -> Array:
        """Return W where the units are the groups."""
        digits = digits_needed(groups.by_cell.max(groups.weight), self.weights.n)
        sizes = strata.population
        pairs = np.maximum(sizes - 1, 1)
        # If each cell is one stratum, A is K. That saves a sort.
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
        excess = factor * (groups.whole - exact_mean(whole, sizes)[strata.codes])
        variance = self._combine(over_strata, over_units, excess[groups.codes], digits)
        return variance + self._lone_variance(weight, strata)

    def effective_groups(self, groups: Sets) -> Array:
        """Return Kish's effective number of groups, and at least 2."""
        return np.maximum(self.weights.n**2.0 / cell_sums(groups.weight**2, groups.by_cell), 2)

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

    def _products(self, sets: Sets, factor: Array, digits: int) -> Array:
        """Return the running sum over sets of A B times the set's factor."""
        by_cell = sets.by_cell
        terms = sets.products * sets.members.spread(factor / by_cell.spread(self.weights.mean**2))
        bound = by_cell.sum(sets.weight**2 * factor)
        return sum_over_sets(terms, sets.order, self.rows, bound, by_cell.lengths, digits)

    def _combine(
        self, over_strata: Array, over_units: Array | float, excess: Array, digits: int
    ) -> Array:
        """Return W. ``excess`` has c_h (S - mean of S) for each row, and is overwritten."""
        weights, variance = self.weights, over_strata - over_units
        excess *= weights.each / self.rows.spread(weights.mean**2)  # Now they are the terms of P.
        factors = self.share_above, self.share_below
        add_sums_on_each_side(variance, factors, excess, self.rows, weights.counts, digits)
        variance[variance < 16 * np.finfo(np.float64).eps * over_strata] = 0  # Rounding noise.
        return variance

    def _lone_variance(self, weight: Array, strata: Grouping) -> Array:
        """Return what a stratum of one unit adds. It is the last of its cell."""
        last = weight[strata.by_cell.ends - 1].astype(np.float64)
        return self.thresholds.spread(np.where(strata.singletons == 1, LONE_VARIANCE * last**2, 0))
