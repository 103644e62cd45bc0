"""Tell whether a variant has fewer of the groups by chance, as a coin split's small arm has.

Two things must hold. First, the variants have unequally many groups, by Cochran's test. With k
variants, C_v groups in variant v, R_j variants in group j, and T the sum of either,

    Q = (k - 1) (k sum of C_v**2 - T**2) / (k T - sum of R_j**2)

is about chi-squared on k - 1 degrees of freedom if they don't. Second, the groups are small enough
for a coin to do that. It keeps a group of N observations from a variant with the share s of them
with chance (1 - s)**N, and must be expected to keep one from the smallest variant.
"""

import numpy as np
from scipy import stats

from .._types import Array
from .crosstab import Crosstab


def miss_rare_groups(groups: Crosstab) -> Array:
    """Tell in which contests that is so."""
    return (_cochran_p(groups) < 0.05) & (_expected_missed(groups) >= 1)


def _cochran_p(groups: Crosstab) -> Array:
    k, T = groups.shape[1], groups.by_contest()
    sum_C_squared = np.sum(groups.by_variant() ** 2.0, axis=1)
    sum_R_squared = groups.by_contest(groups.over_variants())  # Group j has R_j entries.
    Q = (k - 1) * (k * sum_C_squared - T**2.0) / np.maximum(k * T - sum_R_squared, 1)
    return stats.chi2.sf(Q, k - 1)


def _expected_missed(groups: Crosstab) -> Array:
    """Return how many groups a coin is expected to keep from each contest's smallest variant."""
    sizes = groups.by_variant(groups.observations)
    shares = sizes / sizes.sum(axis=1, keepdims=True).clip(1)
    s = shares.min(axis=1, where=shares > 0, initial=1)[groups.contest]
    N = groups.over_variants(groups.observations)
    return groups.by_contest((1 - s) ** N / groups.over_variants())  # Each group counts once.
