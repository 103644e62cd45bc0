"""Signs that the groups are not what the call takes them for. Each returns its findings, if any."""

import numpy as np

from .._arrays import count_codes, distinct
from .._input.rows.rows import Rows
from .._types import Array
from .._warnings.findings import (
    CrossedStrata,
    Finding,
    PairedSingletons,
    PairedWithAbsences,
    RowsAsClusters,
)
from .cells import Cells
from .crosstab import Crosstab
from .numbering import are_numbered_afresh, count_last_labels, number_last_labels

_PAIRED = 2 / 3  # Random assignment seldom gives every variant equally many rows of so many groups.
_CROSSED = 0.1  # A few users in two strata do no harm.


def paired_groups(cells: Cells, groups: Crosstab, unadjusted: Array) -> list[Finding]:
    """Groups with equally many rows in most variants were run by each, as prompts are by models.

    An absence is then no accident: the prompts that a model lacks tend to be the hard ones.
    ``unadjusted`` tells, by contest, whether no adjustment makes up for that.
    """
    # These are indexed by entry.
    n_rows, k = groups.observations, groups.n_variants[groups.contest]
    n_variants_with_group = groups.own_label_sum()
    differs_from_mean = n_rows * n_variants_with_group != groups.own_label_sum(n_rows)
    has_equal_rows = groups.own_label_sum(differs_from_mean) == 0
    is_paired = (k > 1) & (n_variants_with_group > _PAIRED * k) & has_equal_rows
    is_absent_elsewhere = ~groups.shared & unadjusted[groups.contest]

    most_groups = _PAIRED * groups.sum_over_labels(k > 1).sum()
    if groups.sum_over_labels(is_paired).sum() <= most_groups:
        return []
    findings: list[Finding] = []
    mix = cells.rows.named_mix
    meant_as_fixed = mix is not None and not mix.balanced
    have_one_row = groups.sum_over_labels(is_paired & (n_rows == 1)).sum() > most_groups
    if have_one_row and not cells.sampled and not meant_as_fixed:
        findings.append(PairedSingletons(has_absences=not groups.shared.all()))
    if is_absent_elsewhere.any():
        variant = _variant_that_lacks_most(groups, is_absent_elsewhere)
        found = PairedWithAbsences(
            variant=cells.rows.name_variant(variant),
            n_absent=_count_absent(groups, is_absent_elsewhere, variant),
            n_groups=len(np.unique(groups.label)),
        )
        findings.append(found)
    return findings


def _variant_that_lacks_most(groups: Crosstab, chosen: Array) -> int:
    """Return the variant that lacks most of the chosen entries' groups, where it takes part."""
    n_lacked = groups.sum_over_labels(chosen)[:, None] - groups.sum_by_variant(chosen)
    takes_part = groups.sum_by_variant() > 0  # Both are shaped (contests, variants).
    return int(np.sum(n_lacked * takes_part, axis=0).argmax())


def _count_absent(groups: Crosstab, chosen: Array, variant: int) -> int:
    """Count the labels of the chosen entries that a variant lacks, where it takes part."""
    takes_part = groups.own_contest_sum(groups.variant == variant) > 0
    has_group = groups.own_label_sum(groups.variant == variant) > 0
    return len(np.unique(groups.label[chosen & takes_part & ~has_group]))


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


def rows_as_clusters(rows: Rows) -> list[Finding]:
    """Label columns such as user and repeat make each row a cluster, where the user was meant."""
    labels, k = rows.labels, rows.n_variants
    if len(labels.levels) < 2:
        return []
    variant = 0 if rows.variants is None else rows.variants.codes
    cluster, _ = distinct(labels.codes * k + variant)
    n_alone = np.count_nonzero(count_codes(cluster, 0, rows.counts) == 1)
    if n_alone < 0.9 * rows.n_observations:  # A few rows may be duplicates.
        return []
    for column in range(len(labels.levels)):
        label = np.unique(labels.keys(column), return_inverse=True)[1][labels.codes]
        # A column that only names the variant, or is distinct itself, cannot be the cluster.
        if k < len(distinct(label * k + variant)[1]) < 0.9 * n_alone:
            return [RowsAsClusters()]
    return []
