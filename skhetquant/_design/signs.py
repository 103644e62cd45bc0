"""Signs that the data contradicts the design. Each returns a list with its finding, if any.

Two more signs need limits, so they are in ``_inference``: ``mix_check`` and ``no_verdict``. The
indexes of pandas objects are compared in ``_input``.
"""

import numpy as np
from scipy import stats

from .._input.columns.encoding import count_codes, distinct
from .._input.columns.labels import Labels
from .._input.rows.rows import Rows
from .._types import Array
from .._warnings.findings import (
    CrossedStrata,
    Finding,
    LackedGroups,
    LongTable,
    PairedSingletons,
    PairedWithGaps,
    UnlikeMixes,
    UnsharedGroups,
)
from .._wording import FEW, first_few
from .cells import Cells
from .crosstab import Crosstab
from .gaps import BY_DESIGN
from .mixes import MOST_UNSHARED, Mixes
from .numbering import are_numbered_afresh, count_last_labels, number_last_labels
from .pearson import is_dense, pearson_terms

_SHIFT = 0.001  # Below this p, the mixes differ by more than chance.
_SEVERAL = 3  # Fewer groups than this in one variant alone may well be fixed ones.
_PAIRED = 2 / 3  # A coin seldom gives every variant equally many rows of so many of the groups.
_CROSSED = 0.1  # A few users in two strata do no harm.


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
    columns = [labels.keys(column)[used] for column in range(len(labels.levels))]
    constant = [column[first] for column in columns if (column == column[first][variant]).all()]
    return len(set(zip(*constant, strict=True))) == len(first)


def unlike_mixes(cells: Cells, mixes: Mixes, ignored: Array) -> list[Finding]:
    """A coin gives the variants like mixes. Weights need not, so only contests without count.

    ``ignored`` tells in which contests the strata are ignored for being too little shared.
    """
    strata, (_, n_slices, _) = mixes.strata, cells.shape
    unweighted = ~mixes.weighted[strata.contest]
    column = strata.contest // n_slices  # The slices of a column make one test.
    statistic, freedom = pearson_terms(mixes, unweighted & is_dense(mixes))
    p = stats.chi2.sf(np.bincount(column, statistic), np.bincount(column, freedom).round())
    beyond_chance = bool((p < _SHIFT).any())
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


def lacked_groups(cells: Cells, mixes: Mixes, lacked: Array, chance: Array) -> list[Finding]:
    """Leaving out strata narrows the question. ``lacked`` and ``chance`` are by entry."""
    strata = mixes.strata
    if chance[lacked].min() * cells.rows.n_slices >= BY_DESIGN:  # Of so many, chance makes one.
        return []
    variants = np.unique(strata.largest_without(strata.by_variant(mixes.units))[lacked])
    names = cells.rows.labels.names[:-1] if cells.nested else cells.rows.labels.names
    return [
        LackedGroups(
            variants=first_few(list(map(cells.rows.name_variant, variants[:FEW])), len(variants)),
            strata=cells.stratum_labels.listed(np.unique(strata.label[lacked])),
            left_out=strata.observations[lacked].sum() / strata.observations.sum(),
            table=_long_table(cells.rows, names),
        )
    ]


def paired_groups(cells: Cells, groups: Crosstab, gaps_count: Array) -> list[Finding]:
    """Groups with equally many rows in most variants were run by each, as prompts are by models.

    A gap is then no accident: the prompts that a model lacks tend to be the hard ones.
    ``gaps_count`` tells in which contests no common mix makes up for that.
    """
    n, k, n_having = groups.observations, groups.n_variants[groups.contest], groups.over_variants()
    uneven = groups.over_variants(n * n_having != groups.over_variants(n)) > 0
    paired = (k > 1) & (n_having > _PAIRED * k) & ~uneven

    def are_most(entries: Array) -> bool:
        n_groups, n_in_all = (np.sum(1 / n_having[chosen]).round() for chosen in (entries, k > 1))
        return bool(n_groups > _PAIRED * n_in_all)

    if not are_most(paired):
        return []
    findings: list[Finding] = []
    table, mix = _long_table(cells.rows, cells.rows.labels.names), cells.rows.named_mix
    have_shares = mix is not None and not mix.balanced  # Then they are meant to be fixed.
    if not cells.sampled and not have_shares and are_most(paired & (n == 1)):
        findings.append(PairedSingletons(has_gaps=not groups.shared.all(), table=table))
    if (gaps := ~groups.shared & gaps_count[groups.contest]).any():
        variant, n_lacked = _lacks_most(groups, gaps)
        n_groups = len(np.unique(groups.label))
        findings.append(PairedWithGaps(cells.rows.name_variant(variant), n_lacked, n_groups, table))
    return findings


def _lacks_most(groups: Crosstab, gaps: Array) -> tuple[int, int]:
    """Return the variant that lacks most of those entries' groups, and how many labels it lacks."""
    is_there = groups.by_variant() > 0
    n_with_gaps = groups.by_contest(gaps / groups.over_variants())
    variant = np.sum(is_there * (n_with_gaps[:, None] - groups.by_variant(gaps)), axis=0).argmax()
    has = groups.over_variants(groups.variant == variant) > 0
    lacked = groups.label[gaps & ~has & is_there[groups.contest, variant]]
    return int(variant), len(np.unique(lacked))


def _long_table(rows: Rows, group_names: tuple[object, ...]) -> LongTable | None:
    """Describe the user's table, for advice on it. Two samples are in no one table."""
    if rows.variants is None or rows.two_samples:
        return None
    slice_names = () if rows.slices is None else rows.slices.names or ("slice",)
    keys = list(dict.fromkeys([*slice_names, *(group_names or ["group"])]))
    variant = rows.variants.names[0] if len(rows.variants.names) == 1 else "variant"
    return LongTable(keys, variant, rows.n_variants, has_missing=rows.n_omitted > 0)


def crossed_strata(cells: Cells) -> list[Finding]:
    """A user in several strata counts as several users, unless the label is only a number in each.

    Only the strata of one cell are added up, so only they can count a user twice.
    """
    labels = cells.rows.labels
    used = labels.used_codes()
    if len(used) <= (1 + _CROSSED) * count_last_labels(labels, used):  # Too few can recur.
        return []
    number = number_last_labels(labels, used)
    if are_numbered_afresh(labels.leading_codes(len(labels.levels) - 1)[used], number[used]):
        return []
    _, groups = distinct(cells.segments.owners() * labels.n_codes + cells.groups)
    cell, code = np.divmod(groups, labels.n_codes)
    n_strata = np.bincount(distinct(cell * labels.n_codes + number[code])[0])
    share = float(np.mean(n_strata > 1))
    return [CrossedStrata(share)] if share > _CROSSED else []
