"""Tell why a variant lacks groups that others have: by design, or by chance.

A coin keeps a group of N units from a variant with the share s of all units with chance (1 - s)**N.

A stratum is lacked *by design*, as the first day of a ramp is, if that chance is under 0.001 / H,
where H is the number of strata.

A variant *misses the rare groups*, as a coin split's small arm does, if two things hold. First, a
coin is expected to keep at least one group from the smallest variant. Second, the variants have
unequally many groups, by Cochran's test. With k variants, C_v groups in variant v, R_j variants in
group j, and T the sum of either,

    Q = (k - 1) (k sum of C_v**2 - T**2) / (k T - sum of R_j**2)

is about chi-squared on k - 1 degrees of freedom if they have equally many.
"""

import numpy as np
from scipy import stats

from .._types import Array
from .cells import Cells
from .crosstab import Crosstab
from .numbering import are_numbered_apart

BY_DESIGN = 0.001  # Below this chance of any such gap, a coin did not make it.


def chance_of_gap(strata: Crosstab, units: Array) -> Array:
    """Return H (1 - s)**N for each entry, with the s of the largest variant that lacks it.

    It is 1 where that would be at least ``BY_DESIGN`` for any variant.
    """
    chance = np.ones(len(units))
    if strata.shared.all():
        return chance
    shares, N = _shares(strata, units), strata.over_variants(units)
    H = strata.by_contest(1 / strata.over_variants())[strata.contest]
    least = H * (1 - shares.max(axis=1)[strata.contest]) ** N
    if (i := np.flatnonzero(~strata.shared & (least < BY_DESIGN))).size:
        s = shares[strata.contest[i], strata.largest_without(shares)[i]]
        chance[i] = H[i] * (1 - s) ** N[i]
    return chance


def miss_rare_groups(cells: Cells, groups: Crosstab) -> Array:
    """Tell in which contests a variant does."""
    missed = (_cochran_p(groups) < 0.05) & (_expected_missed(groups) >= 1)
    if missed.any() and cells.rows.two_samples and cells.sampled and are_numbered_apart(cells):
        return np.zeros_like(missed)
    return missed


def _cochran_p(groups: Crosstab) -> Array:
    k, T = groups.shape[1], groups.by_contest()
    sum_C_squared = np.sum(groups.by_variant() ** 2.0, axis=1)
    sum_R_squared = groups.by_contest(groups.over_variants())  # Group j has R_j entries.
    Q = (k - 1) * (k * sum_C_squared - T**2.0) / np.maximum(k * T - sum_R_squared, 1)
    return stats.chi2.sf(Q, k - 1)


def _expected_missed(groups: Crosstab) -> Array:
    """Return how many groups a coin is expected to keep from each contest's smallest variant."""
    shares = _shares(groups, groups.observations)
    s = shares.min(axis=1, where=shares > 0, initial=1)[groups.contest]
    N = groups.over_variants(groups.observations)
    return groups.by_contest((1 - s) ** N / groups.over_variants())  # Each group counts once.


def _shares(table: Crosstab, units: Array) -> Array:
    """Return each variant's share of its contest's units, in the shape (contests, variants)."""
    sizes = table.by_variant(units)
    return sizes / sizes.sum(axis=1, keepdims=True).clip(1)
