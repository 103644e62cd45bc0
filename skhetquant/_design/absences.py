"""Tell why a group is absent from a variant: by design, or by chance.

Under random assignment, a group of N units is absent from a variant that has the share s of all
the units with chance (1 - s)**N.

A stratum is absent *by design*, as the first day of a staged rollout is, if that chance is under
0.001 / H, where H is the number of strata.

A variant *misses the rare groups*, as the small arm of a random split does, if two things hold.
First, at least one group is expected to be absent from the smallest variant. Second, the variants
have unequally many groups, by Cochran's test. With k variants, C_v groups in variant v, R_j
variants in group j, and T the sum of either,

    Q = (k - 1) (k sum of C_v**2 - T**2) / (k T - sum of R_j**2)

is about chi-squared on k - 1 degrees of freedom if they have equally many.
"""

import numpy as np
from scipy import stats

from .._types import Array
from .crosstab import Crosstab

BEYOND_CHANCE = 0.001


def absent_by_design(strata: Crosstab, units: Array) -> Array:
    """Tell, by entry, whether the stratum is so absent from the largest variant that lacks it."""
    if strata.shared.all():
        return ~strata.shared
    shares = _shares(strata, units)
    s = shares[strata.contest, strata.largest_without(shares)]
    N, H = strata.own_label_sum(units), strata.sum_over_labels()[strata.contest]
    return ~strata.shared & (H * (1 - s) ** N < BEYOND_CHANCE)


def miss_rare_groups(groups: Crosstab) -> Array:
    """Tell, by contest, whether a variant does."""
    expected = groups.sum_over_labels(_chance_of_absence(groups))
    return (_cochran_p(groups) < 0.05) & (expected >= 1)


def too_many_absent(groups: Crosstab) -> Array:
    """Tell, by contest, whether more groups are absent from some variant than chance explains."""
    chance = groups.n_variants[groups.contest] * _chance_of_absence(groups)  # At most.
    expected = groups.sum_over_labels(chance.clip(max=1))
    observed = groups.sum_over_labels(~groups.shared)
    return stats.poisson.sf(observed - 1, expected) < BEYOND_CHANCE / groups.n_contests


def _cochran_p(groups: Crosstab) -> Array:
    k, T = groups.k, groups.sum_by_contest()
    sum_C_squared = np.sum(groups.sum_by_variant() ** 2.0, axis=1)
    sum_R_squared = groups.sum_over_labels(groups.own_label_sum() ** 2)
    Q = (k - 1) * (k * sum_C_squared - T**2.0) / np.maximum(k * T - sum_R_squared, 1)
    return stats.chi2.sf(Q, k - 1)


def _chance_of_absence(groups: Crosstab) -> Array:
    """Return, by entry, the chance that its group is absent from the contest's smallest variant."""
    shares = _shares(groups, groups.observations)
    s = shares.min(axis=1, where=shares > 0, initial=1)[groups.contest]
    return (1 - s) ** groups.own_label_sum(groups.observations)


def _shares(table: Crosstab, units: Array) -> Array:
    """Return each variant's share of its contest's units, in the shape (contests, variants)."""
    sizes = table.sum_by_variant(units)
    return sizes / sizes.sum(axis=1, keepdims=True).clip(1)
