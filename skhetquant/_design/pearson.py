"""Pearson's chi-squared, for whether unweighted variants have one mix of strata.

Of the contest's N units, variant v has N_v, stratum h has N_h, and u_vh are in both. With the
expected E_vh = N_v N_h / N, the statistic is

    sum of (u_vh - E_vh)**2 / E_vh  =  sum of (u_vh**2 / E_vh - u_vh)

The second form needs no term for a stratum that a variant lacks. There are (H - 1) (k - 1) degrees
of freedom, where H - 1 is the sum of u_vh / N_h - u_vh / N.
"""

import numpy as np
from scipy import stats

from .._types import Array
from .crosstab import Crosstab
from .mixes import Mixes

_TINY = 1e-300  # Stands for a total of 0, whose terms are 0 too.


def pearson_p(mixes: Mixes, contests: Array) -> float:
    """Return the least p of any column. The chosen contests of a column make one test."""
    strata = mixes.strata
    units = mixes.units * (contests[strata.contest] & _is_dense(mixes))
    column = strata.contest // mixes.cells.rows.n_slices
    statistic, freedom = (np.bincount(column, terms) for terms in _terms(strata, units))
    tested = freedom.round() > 0
    return stats.chi2.sf(statistic[tested], freedom[tested].round()).min(initial=1)


def most_unlike_strata(mixes: Mixes, contests: Array) -> Array:
    """Return the codes of the strata that add to the statistic in those contests, most first."""
    strata = mixes.strata
    statistic, _ = _terms(strata, mixes.amounts * contests[strata.contest])
    by_stratum = np.bincount(strata.label, statistic)
    return np.argsort(-by_stratum, kind="stable")[: np.count_nonzero(by_stratum > 1e-9)]


def _terms(strata: Crosstab, u: Array) -> tuple[Array, Array]:
    """Return each entry's term of the statistic, and of its degrees of freedom."""
    N_v = strata.own_variant_sum(u).clip(_TINY)
    N_h = strata.own_label_sum(u).clip(_TINY)
    N = strata.own_contest_sum(u).clip(_TINY)
    statistic = u / N_v * u / N_h * N - u
    # Its mean is N / (N - 1) times too high, which adds up over many small slices.
    statistic *= (N - 1).clip(0) / N
    return statistic, (u / N_h - u / N) * (strata.n_variants[strata.contest] - 1)


def _is_dense(mixes: Mixes) -> Array:
    """Tell, by entry, whether its stratum's E_vh are all at least 1, as Pearson's law needs."""
    strata = mixes.strata
    N_v = strata.sum_by_variant(mixes.units)
    least_N_v = N_v.min(axis=1, where=N_v > 0, initial=np.inf)[strata.contest]
    return strata.own_label_sum(mixes.units) * least_N_v >= N_v.sum(axis=1)[strata.contest]
