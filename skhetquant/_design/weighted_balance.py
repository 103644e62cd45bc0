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

import numpy as np
from scipy import stats

from .._types import Array
from .crosstab import Crosstab
from .mixes import Mixes


def weighted_balance_p(mixes: Mixes, contests: Array) -> float:
    """Return the least p of any column. The chosen contests of a column make one test."""
    strata = mixes.strata
    n_units, B, B2, B4 = _power_sums(mixes)  # Of b**0, b, b**2 and b**4, by entry.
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


def _power_sums(mixes: Mixes) -> list[Array]:
    cells, weights = mixes.cells, mixes.weights
    assert weights is not None
    entry, counts = mixes.strata.entry_of_value, cells.with_counts(np.ones(len(weights)))
    if cells.sampled:  # The units are then the groups.
        groups = Crosstab(cells, cells.groups)
        weights = np.bincount(groups.entry_of_value, counts * weights)
        entry, counts = mixes.strata.entries_around(groups), np.ones(len(weights))
    squares = weights * weights
    powers = counts, counts * weights, counts * squares, counts * squares * squares
    return [np.bincount(entry, power) for power in powers]
