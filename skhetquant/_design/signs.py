"""Signs that the data contradicts the design. Each returns a list with its finding, if any."""

import numpy as np
from scipy import stats

from .._input.columns.encoding import count_codes
from .._input.columns.labels import Labels
from .._types import Array
from .._warnings.findings import Finding, UnlikeMixes, UnsharedGroups
from .._wording import FEW
from .cells import Cells
from .mixes import MOST_UNSHARED, Mixes
from .pearson import is_dense, pearson_terms

_SHIFT = 0.001  # Below this p, the mixes differ by more than chance.
_SEVERAL = 3  # Fewer groups than this in one variant alone may well be fixed ones.


def unshared_groups(cells: Cells, owner: Array) -> list[Finding]:
    """Fixed groups look like sampled users if each variant has many that no other has."""
    owned, k = owner >= 0, cells.rows.n_variants
    fewest = int(np.bincount(owner[owned], minlength=k).min())
    if fewest < _SEVERAL:
        return []
    group_sizes = count_codes(cells.groups, len(owner), cells.counts)
    in_owned = np.bincount(owner[owned], group_sizes[owned], k)
    in_all = count_codes(cells.segments.spread(cells.variant), k, cells.counts)
    if (in_owned <= MOST_UNSHARED * in_all).any():
        return []
    return [] if _labels_name_the_variant(cells.rows.labels, owner) else [UnsharedGroups(fewest)]


def _labels_name_the_variant(labels: Labels, owner: Array) -> bool:
    """Tell whether some label columns spell out the variant, which asks for each one's own mix."""
    used = labels.used_codes()
    if (owner[used] < 0).any():
        return False
    _, first, variant = np.unique(owner[used], return_index=True, return_inverse=True)
    columns = [level[used] for level in labels.levels]
    constant = [column[first] for column in columns if (column == column[first][variant]).all()]
    return len(set(zip(*constant, strict=True))) == len(first)


def unlike_mixes(cells: Cells, mixes: Mixes, ignored: Array) -> list[Finding]:
    """A coin gives the variants like mixes. Weights need not, so only contests without count.

    ``ignored`` tells in which contests the strata are ignored.
    """
    strata, (_, n_slices, _) = mixes.strata, cells.shape
    unweighted = ~mixes.weighted[strata.contest]
    column = strata.contest // n_slices  # The slices of a column make one test.
    statistic, freedom = pearson_terms(mixes, unweighted & is_dense(mixes))
    p = stats.chi2.sf(np.bincount(column, statistic), np.bincount(column, freedom).round())
    beyond_chance, ignored = bool((p < _SHIFT).any()), ignored & ~mixes.weighted
    if not beyond_chance and not ignored.any():
        return []

    statistic, _ = pearson_terms(mixes, unweighted if beyond_chance else ignored[strata.contest])
    by_stratum = np.bincount(strata.label, statistic)
    most = np.argsort(-by_stratum, kind="stable")[: min(FEW, np.count_nonzero(by_stratum > 1e-9))]
    slices, ignored_slices = cells.rows.slices, np.unique(np.flatnonzero(ignored) % n_slices)
    return [
        UnlikeMixes(
            beyond_chance,
            ignored=bool(ignored.any()),
            slices=None if slices is None else slices.listed(ignored_slices),
            strata=cells.stratum_labels.listed(most),
        )
    ]
