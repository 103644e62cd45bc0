"""Pearson's chi-squared, for whether the variants of a contest have one mix of strata.

Of the contest's N units, variant v has N_v, stratum h has N_h, and u_vh are in both. With the
expected E_vh = N_v N_h / N, the statistic is

    sum of (u_vh - E_vh)**2 / E_vh  =  sum of (u_vh**2 / E_vh - u_vh)

The second form needs no term for a stratum that a variant lacks. There are (H - 1) (k - 1) degrees
of freedom, where H - 1 is the sum of u_vh / N_h - u_vh / N.
"""

import numpy as np

from .._types import Array
from .mixes import Mixes

_TINY = 1e-300  # Stands for a total of 0, whose terms are 0 too.


def pearson_terms(mixes: Mixes, chosen: Array) -> tuple[Array, Array]:
    """Return each entry's term of the statistic on the chosen entries, and of its freedom."""
    strata, u = mixes.strata, mixes.units * chosen
    N_v = strata.over_labels(u).clip(_TINY)
    N_h = strata.over_variants(u).clip(_TINY)
    N = strata.over_contest(u).clip(_TINY)
    statistic = u / N_v * u / N_h * N - u
    # Its mean is N / (N - 1) times too high, which adds up over many small slices.
    statistic *= (N - 1).clip(0) / N
    return statistic, (u / N_h - u / N) * (strata.n_variants[strata.contest] - 1)


def is_dense(mixes: Mixes) -> Array:
    """Tell where every E_vh of the stratum is at least 1. Rarer ones are far from Pearson's law."""
    strata = mixes.strata
    N_v = strata.by_variant(mixes.units)
    least_N_v = N_v.min(axis=1, where=N_v > 0, initial=np.inf)[strata.contest]
    return strata.over_variants(mixes.units) * least_N_v >= N_v.sum(axis=1)[strata.contest]
