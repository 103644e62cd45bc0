"""W, the estimated variance of the count of rows at or below a threshold.

Units are drawn independently within fixed strata. With weights of mean 1, let T_j be the sum of
w_i (1[X_i <= x] - F(x)) over the rows of unit j, and g_h the number of units in stratum h. Then

    W = sum over h of g_h / (g_h - 1) * sum over j in h of (T_j - mean of T in h)**2

    group_effects   the strata                           the units
    "fixed"         the groups                           the rows
    "random"        one                                  the groups
    "nested"        all the label columns but the last   the groups

Strata of one unit are pooled. If there is only one, it shows no variance, and adds the most that
its weight could have. In a slice that is a domain, a unit with no row in the slice has T_j = 0, and
still counts toward g_h.

There are two forms below. The *plain* one, for fixed groups and equal weights, is the paper's. The
*general* one serves every design. In both, each term is rounded to a fixed-point integer, and the
integers are summed. Integer sums are exact in any order, so W never depends on the order of rows,
labels or partitions.
"""

from typing import Any

import numpy as np

from .._arrays import Segments, put_rows, stable_order
from .._design.strata import Grouping
from .._types import Array
from .fixed_point import (
    Weights,
    add_sums_on_each_side,
    cell_sums,
    exact_mean,
    parts_needed,
    sum_over_sets,
)

LONE_VARIANCE = 0.25  # Of a unit of weight 1 that is alone in its stratum.


def stratum_factor(sizes: Array) -> Array:
    """Return g_h / (g_h - 1), or 1 for a lone unit, whose deviation is 0 anyway."""
    return sizes / np.maximum(sizes - 1, 1)


def iid_variance(tallied: Array, n: Array) -> Array:
    """Return the W that one fixed group of all the rows would give."""
    return np.multiply(tallied, n - tallied, dtype=np.float64) / np.maximum(n - 1, 1)


# The plain form: the sum over groups of M (m - M) / (m - 1), where M of a group's m rows are at or
# below the threshold.


def plain_scale(n: Array | int) -> Any:
    """Return the integer that stands for 1 in the plain form's terms, so that W <= n / 2 fits."""
    return np.ldexp(1.0, 62 - np.frexp(n)[1])


def plain_terms(below: Array, sizes: Any, scale: Any) -> Array:
    """Return each group's M (m - M) / (m - 1) in fixed point. Groups of under two rows give 0."""
    terms = np.subtract(sizes, below, dtype=np.float64)
    terms *= below
    terms *= scale
    terms /= np.maximum(sizes, 2) - 1
    return np.rint(terms, out=terms).astype(np.int64)


# For sorted rows, W is needed after 0, 1, ..., n of them. So take the rows group by group, and find
# how each one changes its own group's term. Then put those changes back in the order of the values,
# where their running total is W.


def plain_variance(codes: Array, counts: Array | None, groups: Grouping, rows: Segments) -> Array:
    """Return W after 0, 1, ..., all the rows of each cell, for fixed groups and equal weights.

    ``codes`` and ``counts`` have each row's group and count, in the order of the values.
    """
    sizes = groups.sizes
    order = stable_order(codes[None], len(sizes))
    if counts is None:
        lengths = sizes
        passed = np.arange(1, len(codes) + 1)
    else:
        lengths = np.bincount(codes)
        passed = np.cumsum(counts[order[0]])
    below = passed - np.repeat(np.cumsum(sizes) - sizes, lengths)
    scale = plain_scale(groups.by_cell.sum(sizes))
    terms = plain_terms(below, np.repeat(sizes, lengths), rows.spread(scale))
    (steps,) = put_rows(np.diff(terms, prepend=0), order)  # Each group's terms end at 0.
    variance = rows.running_sum(steps) / rows.thresholds.spread(scale)
    return variance + rows.thresholds.spread(np.where(groups.singletons == 1, LONE_VARIANCE, 0))


def full_column_variance(codes: Array, sizes: Array) -> Array:
    """Return W after 0, 1, ..., n rows of several columns that all have the same n rows.

    Each row of ``codes`` has the groups of one column, in the order of its values.
    """
    n_columns, n = codes.shape
    has_lone_row = sizes.min() == 1
    if 2 * len(sizes) == n and not has_lone_row:
        return _pair_variance(codes)
    variance = np.zeros((n_columns, n + 1))
    passed = np.zeros_like(sizes)
    total = np.zeros((n_columns, 1), np.int64)
    # A batch of rows at a time stays in the cache. It must be long beside the table of groups.
    length = max(2**15, 16 * len(sizes)) if n_columns == 1 else n
    for start in range(0, n, length):
        batch = codes[:, start : start + length]
        lengths = sizes if length >= n else np.bincount(batch[0], minlength=len(sizes))
        steps = put_rows(_steps(passed, lengths, sizes, n), stable_order(batch, len(sizes)))
        steps[:, :1] += total
        sums = np.cumsum(steps, axis=1, out=steps)
        np.multiply(sums, 1 / plain_scale(n), out=variance[:, start + 1 : start + 1 + length])
        passed = passed + lengths
        total = sums[:, -1:]
    return variance + LONE_VARIANCE if has_lone_row else variance


def _pair_variance(codes: Array) -> Array:
    """Return what ``full_column_variance`` does if every group is a pair.

    That needs no sort by group: a pair's first row adds 1 to W, and its second takes 1 away.
    """
    n_columns, n = codes.shape
    rows = np.arange(n, dtype=np.min_scalar_type(n))
    last_rows = put_rows(rows, codes, out=np.empty((n_columns, n // 2), rows.dtype))
    variance = np.zeros((n_columns, n + 1))
    variance[:, 1:] = put_rows(np.array(-1), last_rows, out=np.ones(codes.shape, np.int8))
    return np.cumsum(variance, axis=1, out=variance)


def _steps(passed: Array, lengths: Array, sizes: Array, n: int) -> Array:
    """Return how each row changes W in fixed point, with the rows taken group after group.

    Each group has ``passed`` of its ``sizes`` rows behind it, and now passes ``lengths`` more.
    """
    scale = plain_scale(n)
    starts = np.cumsum(lengths) - lengths
    below = np.repeat(passed - starts + 1.0, lengths)
    below += np.arange(len(below), dtype=np.float64)
    terms = plain_terms(below, np.repeat(sizes.astype(np.float64), lengths), scale)
    steps = np.diff(terms, prepend=0)
    if len(steps) < n:  # Otherwise each group's terms start from 0 and end at 0.
        first = starts[lengths > 0]
        steps[first] = terms[first] - plain_terms(passed, sizes, scale)[lengths > 0]
    return steps


# For rows that are not sorted, W is added up over the groups, which may be counted a few at a time.
#
# The *sums* at a threshold are three integers that add up over groups: the ``plain_terms``, the
# one-row groups at or below it, and the rows at or below it. One-row groups are pooled at the end.


def group_sums(below: Array, sizes: Array, n: int) -> Array:
    """Return what each group adds to the sums, shaped (3, groups)."""
    singletons_below = np.where(sizes == 1, below, 0)
    return np.array([plain_terms(below, sizes, plain_scale(n)), singletons_below, below])


def sum_changes(
    codes: Array, bins: Array, rows: Array, passed: Array, sizes: Array, n_bins: int, n: int
) -> Array:
    """Return how far the sums have moved at the end of each bin.

    Entry i says that group ``codes[i]`` has ``rows[i]`` rows in bin ``bins[i]``. The groups start
    with ``passed`` of their ``sizes`` rows behind them.
    """
    order = np.argsort(codes * n_bins + bins)
    codes = codes[order]
    bins = bins[order]
    rows = rows[order]
    earlier = rows.cumsum() - rows
    before = passed[codes] + (earlier - earlier[codes.searchsorted(codes)])
    changes = group_sums(before + rows, sizes[codes], n) - group_sums(before, sizes[codes], n)
    by_bin = np.zeros((len(changes), n_bins), np.int64)
    for total, change in zip(by_bin, changes, strict=True):
        np.add.at(total, bins, change)
    return by_bin.cumsum(axis=1)


def total_variance(terms: Array, singletons_below: Array, singletons: int, n: int) -> Array:
    """Return W from the total of the ``plain_terms`` and the one-row groups at or below."""
    scale = plain_scale(n)
    variance = (terms + plain_terms(singletons_below, singletons, scale)) / scale
    return variance + LONE_VARIANCE if singletons == 1 else variance


# The general form, after 0, 1, ..., n sorted rows.
#
# With weights of mean 1, let a unit or a stratum have the weight S, of which A lies at or below the
# threshold and B above it. With c_h = g_h / (g_h - 1), the definition expands to
#
#     W = sum over strata of A B / (g_h - 1)  -  sum over units of c_h A B
#         + (1 - F)**2 P_below + F**2 P_above
#
# P_below and P_above sum w_i c_h (S of the row's unit - mean of S in its stratum) over the rows on
# either side. Each of the four is a running sum. If the units are the rows, the second is 0.
# ``fixed_point`` takes those sums, so that they do not depend on the order of rows or labels.


class Sets:
    """The sorted rows of some cells, taken set by set, where a set is a group or a stratum.

    ``codes`` has each row's set, in the order of the values. ``whole`` and ``products`` are in the
    integer scale of ``Weights``, and ``weight`` is in weights of mean 1.
    """

    def __init__(self, codes: Array, grouping: Grouping, weights: Weights) -> None:
        self.codes = codes
        self.grouping = grouping
        self.by_cell = grouping.by_cell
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
    """The general form of W, and what else is a running sum over some cells' sorted rows."""

    def __init__(self, weights: Weights) -> None:
        self.weights = weights
        self.rows = weights.rows
        self.thresholds = weights.rows.thresholds
        total = self.thresholds.spread(weights.total)
        passed = self.rows.running_sum(weights.whole)
        self.proportion_below = passed / total  # F
        self.proportion_above = (total - passed) / total

    def fixed_variance(self, groups: Sets) -> Array:
        """Return W where the strata are the groups, and the units are the rows."""
        weights = self.weights
        sizes = groups.grouping.population
        n_parts = parts_needed(weights.largest, weights.n)
        over_strata = self._products(groups, 1 / np.maximum(sizes - 1, 1), n_parts)
        excess = weights.each - exact_mean(groups.whole, sizes)[groups.codes]
        excess *= stratum_factor(sizes)[groups.codes]
        variance = self._combine(over_strata, 0.0, excess, n_parts)
        return variance + self._lone_variance(groups.weight, groups.grouping)

    def sampled_variance(self, groups: Sets, strata: Grouping) -> Array:
        """Return W where the units are the groups."""
        n_parts = parts_needed(groups.by_cell.max(groups.weight), self.weights.n)
        sizes = strata.population
        pairs = np.maximum(sizes - 1, 1)
        # If each cell is one stratum, A is K, which needs no running sum and no sort.
        if len(sizes) == len(self.rows):
            whole = self.weights.total
            weight = self.weights.n
            over_strata = self.proportion_below * self.proportion_above
            over_strata *= self.thresholds.spread(weight**2.0 / pairs)
        else:
            sets = Sets(strata.codes[groups.codes], strata, self.weights)
            whole = sets.whole
            weight = sets.weight
            over_strata = self._products(sets, 1 / pairs, n_parts)

        factor = stratum_factor(sizes)[strata.codes]
        over_units = self._products(groups, factor, n_parts)
        excess = factor * (groups.whole - exact_mean(whole, sizes)[strata.codes])
        variance = self._combine(over_strata, over_units, excess[groups.codes], n_parts)
        return variance + self._lone_variance(weight, strata)

    def effective_groups(self, groups: Sets) -> Array:
        """Return Kish's effective number of groups, and at least 2."""
        return np.maximum(self.weights.n**2.0 / cell_sums(groups.weight**2, groups.by_cell), 2)

    def largest_effect(self, values: Array, variance: Array) -> Array:
        """Return the largest design effect at any threshold, shrunk toward 1 and at least 1."""
        rows = self.rows
        thresholds = self.thresholds
        n = thresholds.spread(self.weights.n)
        lesser_side = np.minimum(self.proportion_below, self.proportion_above) * n
        effect = (variance + 2) / (iid_variance(lesser_side, n) + 2)
        after_each_row = np.delete(effect, thresholds.starts)
        between_values = np.append(values[1:] > values[:-1], False)
        between_values[rows.ends - 1] = False
        largest = rows.max(np.where(between_values, after_each_row, 1))
        return np.where(largest > 1 + 1e-9, largest, 1)  # One-row groups give 1, but for rounding.

    def _products(self, sets: Sets, factor: Array, n_parts: int) -> Array:
        """Return the running sum over sets of A B times the set's factor."""
        by_cell = sets.by_cell
        terms = sets.products * sets.members.spread(factor / by_cell.spread(self.weights.mean**2))
        bound = by_cell.sum(sets.weight**2 * factor)
        return sum_over_sets(terms, sets.order, self.rows, bound, by_cell.lengths, n_parts)

    def _combine(
        self, over_strata: Array, over_units: Array | float, excess: Array, n_parts: int
    ) -> Array:
        """Return W from its first two sums and the terms of P_below and P_above.

        ``excess`` has c_h (S - mean of S) for each row, and is overwritten.
        """
        weights = self.weights
        variance = over_strata - over_units
        excess *= weights.each / self.rows.spread(weights.mean**2)  # Now they are the terms of P.
        factors = self.proportion_above, self.proportion_below
        add_sums_on_each_side(variance, factors, excess, self.rows, weights.counts, n_parts)
        only_rounding = variance < 16 * np.finfo(np.float64).eps * over_strata
        variance[only_rounding] = 0
        return variance

    def _lone_variance(self, weight: Array, strata: Grouping) -> Array:
        """Return what a cell's only stratum of one unit, which is its last, adds to W."""
        last = strata.by_cell.ends - 1
        is_lone = (strata.singletons == 1) & (strata.population[last] == 1)
        most = LONE_VARIANCE * weight[last].astype(np.float64) ** 2
        return self.thresholds.spread(np.where(is_lone, most, 0))
