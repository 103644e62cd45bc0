"""A test of whether weighted variants have one mix of strata, however small the strata are.

Scale each variant's weights so that they add up to its effective sample size (Kish's), which is the
share s_v of the contest's. For two units i and j of one stratum, with weights b_i and b_j, let

    t_ij = b_i b_j (1 / s_v - 1)  if both are in variant v,  and otherwise  -b_i b_j

Summed over all i and j, that is the numerator of the stratum's term in Pearson's chi-squared. If
the weights balance the strata, each t_ij with i != j has mean 0, whatever the weights and the odds
of assignment are. So with the sums over all strata, each divided by its number of units,

    mean = sum of t_ii        statistic = sum of t_ij        variance = 2 sum over i != j of t_ij**2

and the statistic is referred to the scaled chi-squared law with that mean and variance, as
Satterthwaite proposed. Rare strata need no correction, since no expected count is estimated.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from .._types import Array
from .crosstab import Crosstab
from .mixes import Mixes


class Units(NamedTuple):
    """The rows, or else each variant's sampled groups. The first three arrays are by unit."""

    entry: Array  # Of the table of strata.
    weights: Array
    counts: Array | int  # How many like units it stands for.
    of_value: Array | None  # The unit that holds each value, or None if that is the value itself.

    def sum_by_entry(self, by_unit: Array | int) -> Array:
        return np.bincount(self.entry, np.broadcast_to(self.counts * by_unit, self.entry.shape))


def weighted_units(mixes: Mixes) -> Units:
    cells, strata, weights = mixes.cells, mixes.strata, mixes.weights
    assert weights is not None
    if not cells.sampled:
        counts = 1 if cells.counts is None else cells.counts
        return Units(strata.entry_of_value, weights, counts, None)
    groups = Crosstab(cells, cells.groups)
    totals = np.bincount(groups.entry_of_value, cells.with_counts(weights))
    return Units(strata.entries_around(groups), totals, 1, groups.entry_of_value)


def weighted_balance_p(mixes: Mixes, units: Units, contests: Array) -> float:
    """Return the least p of any column. The chosen contests of a column make one test."""
    strata, b, b2 = mixes.strata, units.weights, units.weights**2
    n_units, (B, B2, B4) = units.sum_by_entry(1), map(units.sum_by_entry, (b, b2, b2**2))
    scale = strata.own_variant_sum(B) / strata.own_variant_sum(B2)
    B, B2, B4 = B * scale, B2 * scale**2, B4 * scale**4
    within = strata.own_contest_sum(B) / strata.own_variant_sum(B) - 1  # 1 / s_v - 1

    # Each entry takes the pairs whose first unit it holds.
    mean_terms = within * B2
    statistic_terms = within * B**2 - B * (strata.own_label_sum(B) - B)
    variance_terms = 2 * (within**2 * (B2**2 - B4) + B2 * (strata.own_label_sum(B2) - B2))

    n_h = strata.own_label_sum(n_units)
    factor = (contests[strata.contest] & (n_h > 1)) / n_h
    column = strata.contest // mixes.cells.rows.n_slices
    by_entry = factor * mean_terms, factor * statistic_terms, factor**2 * variance_terms
    mean, statistic, variance = (np.bincount(column, terms) for terms in by_entry)
    tested = (variance > 0) & (mean > 0)
    ratio = 2 * mean[tested] / variance[tested]
    return stats.chi2.sf(statistic[tested] * ratio, mean[tested] * ratio).min(initial=1)
