"""Tests of whether the variants of a comparison have one mix of strata, beyond chance."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from .._arrays import TINY
from .._design.adjustment import Mixes
from .._design.crosstab import BEYOND_CHANCE, Crosstab, chance_of_absence
from .._types import Array

# Without weights: Pearson's chi-squared.
#
# Of the contest's N units, variant v has N_v, stratum h has N_h, and u_vh are in both. With the
# expected E_vh = N_v N_h / N, the statistic is
#
#     sum of (u_vh - E_vh)**2 / E_vh  =  sum of (u_vh**2 / E_vh - u_vh)
#
# The second form needs no term for a stratum that a variant lacks. There are (H - 1) (k - 1)
# degrees of freedom, where H - 1 is the sum of u_vh / N_h - u_vh / N.


def pearson_p(mixes: Mixes, contests: Array) -> float:
    """Return the least p-value of Pearson's test in any column.

    ``contests`` is a mask. The chosen contests of one column are added up into one test.
    """
    strata = mixes.strata
    units = mixes.units * (contests[strata.contest] & _is_dense(mixes))
    column = strata.contest // mixes.cells.rows.n_slices
    statistic, freedom = (np.bincount(column, terms) for terms in _terms(strata, units))
    tested = freedom.round() > 0
    return stats.chi2.sf(statistic[tested], freedom[tested].round()).min(initial=1)


def most_unlike_strata(mixes: Mixes, contests: Array) -> Array:
    """Return the strata whose proportions differ in the chosen contests, most unlike first."""
    strata = mixes.strata
    statistic, _ = _terms(strata, mixes.amounts * contests[strata.contest])
    by_stratum = np.bincount(strata.label, statistic)
    return np.argsort(-by_stratum, kind="stable")[: np.count_nonzero(by_stratum > 1e-9)]


def _terms(strata: Crosstab, u: Array) -> tuple[Array, Array]:
    """Return what each entry adds to Pearson's statistic, and to its degrees of freedom."""
    N_v = strata.own_variant_sum(u).clip(TINY)
    N_h = strata.own_label_sum(u).clip(TINY)
    N = strata.own_contest_sum(u).clip(TINY)
    statistic = u / N_v * u / N_h * N - u
    # Its mean is N / (N - 1) times too high, which adds up over many small slices.
    statistic *= (N - 1).clip(0) / N
    return statistic, (u / N_h - u / N) * (strata.n_variants[strata.contest] - 1)


def _is_dense(mixes: Mixes) -> Array:
    """Return whether each entry's stratum has every E_vh at least 1, as Pearson's test needs."""
    strata = mixes.strata
    N_v = strata.sum_by_variant(mixes.units)
    least_N_v = N_v.min(axis=1, where=N_v > 0, initial=np.inf)[strata.contest]
    return strata.own_label_sum(mixes.units) * least_N_v >= N_v.sum(axis=1)[strata.contest]


# With weights, three tests look for an imbalance that the weights have not removed.


def weights_leave_imbalance(mixes: Mixes, contests: Array) -> bool:
    """Tell whether the weighted variants of the chosen contests differ in their mix of strata."""
    units = _weighted_units(mixes)
    tests = (_weighted_balance_p, score_balance_p)
    if any(p_value(mixes, units, contests) < BEYOND_CHANCE for p_value in tests):
        return True
    # "balanced" evens out the fixed groups that a variant has, but not those that it lacks.
    cells = mixes.cells
    if cells.sampled or cells.rows.named_mix is None:
        return False
    return bool(_too_many_absent(Crosstab(cells, cells.groups, by_slice=False)).any())


def _too_many_absent(groups: Crosstab) -> Array:
    """Return, for each contest, whether its variants lack more groups than chance explains."""
    chance = groups.n_variants[groups.contest] * chance_of_absence(groups)  # At most.
    expected = groups.sum_over_labels(chance.clip(max=1))
    observed = groups.sum_over_labels(~groups.shared)
    return stats.poisson.sf(observed - 1, expected) < BEYOND_CHANCE / groups.n_contests


# A test of whether weighted variants have one mix of strata, however small the strata are.
#
# Scale each variant's weights so that they add up to its effective sample size (Kish's), which is
# the fraction s_v of the contest's. For two units i and j of one stratum, with weights b_i and b_j,
# let
#
#     t_ij = b_i b_j (1 / s_v - 1)  if both are in variant v,  and otherwise  -b_i b_j
#
# Summed over all i and j, that is the numerator of the stratum's term in Pearson's chi-squared. If
# the weights balance the strata, each t_ij with i != j has mean 0, whatever the weights and the
# odds of assignment are. So with the sums over all strata, each divided by its number of units,
#
#     statistic = sum over all i and j of t_ij
#     mean      = sum over i of t_ii
#     variance  = 2 * sum over i != j of t_ij**2
#
# and the statistic is referred to the scaled chi-squared law with that mean and variance, as
# Satterthwaite proposed. Rare strata need no correction, since no expected count is estimated.


class _Units(NamedTuple):
    """The sampling units of a weighted comparison: the rows, or each variant's sampled groups."""

    entry: Array  # Of the table of strata.
    weights: Array
    counts: Array | int  # How many like units it stands for.
    of_value: Array | None  # The unit that holds each value, or None if that is the value itself.

    def sum_by_entry(self, by_unit: Array | int) -> Array:
        """Add up a number for each unit over the units in each entry of the table of strata."""
        return np.bincount(self.entry, np.broadcast_to(self.counts * by_unit, self.entry.shape))


def _weighted_units(mixes: Mixes) -> _Units:
    cells = mixes.cells
    strata = mixes.strata
    weights = mixes.weights
    assert weights is not None
    if not cells.sampled:
        counts = 1 if cells.counts is None else cells.counts
        return _Units(strata.entry_of_value, weights, counts, None)
    groups = Crosstab(cells, cells.groups)
    totals = np.bincount(groups.entry_of_value, cells.with_counts(weights))
    return _Units(strata.entries_around(groups), totals, 1, groups.entry_of_value)


def _weighted_balance_p(mixes: Mixes, units: _Units, contests: Array) -> float:
    """Return the least p-value, in any column, of the test described above.

    ``contests`` is a mask. The chosen contests of one column are added up into one test.
    """
    strata = mixes.strata
    b = units.weights
    b2 = units.weights**2
    n_units = units.sum_by_entry(1)
    B, B2, B4 = map(units.sum_by_entry, (b, b2, b2**2))
    scale = strata.own_variant_sum(B) / strata.own_variant_sum(B2)
    B = B * scale
    B2 = B2 * scale**2
    B4 = B4 * scale**4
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


# A test of whether one weighted variant has more of the strata whose values are high.
#
# A chi-squared test looks in every direction, so with hundreds of strata it misses an imbalance
# that is enough to change a verdict. This one looks only in the direction that biases a comparison.
#
# Let r be 1 for a value above its variant's mean and otherwise 0, less the variant's mean of that.
# A unit's *score* is the mean r of the other units in its stratum. Its own r is left out, so that
# an effect of the variant does not pass for an imbalance. Let s be the score less its contest's
# mean, and w the weight. In each contest, variant v has the mean and the variance
#
#     M_v = sum of w s / sum of w        V_v = sum of (w s)**2 / (sum of w)**2
#
# If the weights balance the strata, the M_v differ by chance alone. Cochran's Q, the sum of
# (M_v - M)**2 / V_v, is then about chi-squared on one degree of freedom fewer than there are
# variants. M is the mean of the M_v, weighted by 1 / V_v.

_LEAST_VARIANCE = 1e-16  # So that scores which differ only by rounding count as equal.


def score_balance_p(mixes: Mixes, units: _Units, contests: Array) -> float:
    """Return the least p-value of Cochran's Q in the chosen contests, times their number."""
    strata = mixes.strata
    w = units.weights
    score = _scores(mixes, units)
    total, total_score = (strata.own_contest_sum(units.sum_by_entry(x)) for x in (w, w * score))
    s = score - (total_score / total)[units.entry]

    # From here on, the arrays are by chosen contest, and then by variant.
    sum_w, sum_ws, sum_squares = (
        strata.sum_by_variant(units.sum_by_entry(x))[contests] for x in (w, w * s, (w * s) ** 2)
    )
    present = sum_w > 0
    sum_w[~present] = 1
    M_v = sum_ws / sum_w
    precision = present / (sum_squares / sum_w**2 + _LEAST_VARIANCE)
    M = np.sum(precision * M_v, axis=1) / precision.sum(axis=1)
    Q = np.sum(precision * (M_v - M[:, None]) ** 2, axis=1)
    return stats.chi2.sf(Q, (present.sum(axis=1) - 1).clip(1)).min() * len(Q)


def _scores(mixes: Mixes, units: _Units) -> Array:
    """Return each unit's score: the mean r of the other units in its stratum."""
    cells = mixes.cells
    strata = mixes.strata
    assert mixes.weights is not None
    by_cell = cells.segments
    weights = cells.with_counts(mixes.weights)
    fractions = weights / by_cell.spread(by_cell.sum(weights))

    def variant_mean(by_value: Array) -> Array:
        return by_cell.spread(by_cell.sum(fractions * by_value))

    above = cells.values > variant_mean(np.nan_to_num(cells.values, posinf=0, neginf=0))
    r: Array = above - variant_mean(above)
    if units.of_value is not None:
        r = np.bincount(units.of_value, weights * r) / units.weights.clip(np.finfo(float).tiny)
    n_h, R_h = (strata.own_label_sum(units.sum_by_entry(term))[units.entry] for term in (1, r))
    return (R_h - r) / (n_h - 1).clip(1)
