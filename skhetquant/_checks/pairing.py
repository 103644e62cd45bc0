"""Checks that the rows or groups which a comparison pairs really belong together."""

import numpy as np

from .._arrays import distinct
from .._design.crosstab import Crosstab
from .._inference.comparison import Comparison
from .._inference.grid import Grid
from .._input.rows import Rows
from .._types import Array
from .._wording import warn
from ..exceptions import DesignWarning

# Paired columns that were sorted separately.


def check_sorted_columns(rows: Rows) -> None:
    """Warn if paired columns all rise, or all fall, from row to row."""
    if rows.n_paired == 1:
        return
    values = (rows.with_missing or rows).values
    by_metric = values.reshape(len(values), rows.n_paired, -1).T
    if any(_are_sorted(columns, way) for columns in by_metric for way in (np.less, np.greater)):
        warn(
            "The columns are compared row by row, as pairs, but they are all sorted in the "
            "same direction. If they were sorted separately, the pairing is lost and the "
            "interval is far too narrow. Pass the rows in their original order, or "
            f"{'paired=False' if rows.two_samples else 'use variants'} for independent "
            "samples. If the pairs are right, shuffle the rows to confirm it, as with "
            "df.sample(frac=1).",
            DesignWarning,
        )


# With fewer distinct values, closely correlated columns often fall in one order by chance.
_FEWEST_DISTINCT = 20


def _are_sorted(columns: Array, comes_before: np.ufunc) -> bool:
    """Tell whether all the columns are sorted by ``comes_before``, and two vary enough to tell."""
    n_varied = 0
    for column in columns:
        values = column[~np.isnan(column)]
        if comes_before(values[1:], values[:-1]).any():
            return False
        n_distinct = 1 + int(np.count_nonzero(values[1:] != values[:-1]))
        n_varied += n_distinct >= _FEWEST_DISTINCT
    return n_varied >= 2  # Any table may be sorted by one of its columns.


# Groups with equally many rows in most variants were run by each, as prompts are by models.

_PAIRED = 2 / 3  # Random assignment seldom gives every variant equally many rows of so many groups.
# A variant that lacks many groups is paired all the same if this fraction of its own groups are
# matched. Chance matches at most two thirds, in groups of two rows, so a few could be an accident.
_NEARLY_ALL = 0.9
_FEWEST_GROUPS = 5
_FEWEST_ROWS = 20


def pairing_advice(comparison: Comparison) -> str | None:
    """Return advice on using the pairing if fixed groups have one row in each variant, or None."""
    adjustment = comparison.adjustment
    rows = comparison.grid.rows
    options = comparison.grid.options
    if adjustment is None or adjustment.mixes is None or options.sampled or options.has_shares:
        return None  # Groups with named shares are fixed on purpose.
    groups = adjustment.mixes.strata
    if not _are_paired(groups, groups.observations == 1):
        return None
    seen = f"Each group has one row in each {rows.compared}, so the rows are paired."
    start = "Pass"
    if not groups.shared.all():
        start = f"Keep the groups that every {rows.compared} has, and pass"
    if rows.two_samples:
        dropped = "groups or group_weight" if options.common else "groups"
        return f"{seen} {start} them in the same order, with paired=True and no {dropped}."
    instead = " in place of group_weight" if options.common else ""
    return (
        f'{seen} {start} group_effects="random"{instead} to use the pairing. If the groups lie '
        'within strata, pass groups=df[["category", "prompt"]] and group_effects="nested" instead.'
    )


def check_absent_pairs(
    grid: Grid, groups: Crosstab, remedy: str, *, unadjusted: Array | bool
) -> bool:
    """Warn if the groups look paired but a variant lacks some, and return whether it did.

    Such gaps are seldom an accident: the prompts that a model lacks tend to be the hard ones.
    ``unadjusted`` marks the entries of the table for which no adjustment makes up.
    """
    rows = grid.rows
    is_absent_elsewhere = ~groups.shared & unadjusted
    if not is_absent_elsewhere.any():
        return False
    moved = _have_moved(groups, rows.n_slices)
    is_absent_elsewhere &= ~moved
    variant = _variant_that_lacks_most(groups, is_absent_elsewhere)
    look_paired = _are_paired(groups, moved=moved) or _lies_within_others(groups, variant, moved)
    if not is_absent_elsewhere.any() or not look_paired:
        return False
    warn(
        f"The {rows.compared}s seem to be paired by group, but {rows.name_variant(variant)} lacks "
        f"{_count_absent(groups, is_absent_elsewhere, variant):,} of the "
        f"{len(np.unique(groups.label)):,}, and this result is not adjusted for that. "
        f"If those are failures, add rows for them with {grid.statistic.failure}. {remedy}",
        DesignWarning,
    )
    return True


def _are_paired(groups: Crosstab, chosen: Array | bool = True, moved: Array | bool = False) -> bool:
    """Tell whether most groups have equally many rows in most variants, as prompts would.

    Only the groups of the ``chosen`` entries count as such. So do those that have ``moved``.
    """
    k = groups.n_variants[groups.contest]
    is_matched = (groups.own_label_sum() > _PAIRED * k) & _have_equal_rows(groups)
    is_paired = (k > 1) & (is_matched | moved) & chosen
    return groups.sum_over_labels(is_paired).sum() > _PAIRED * groups.sum_over_labels(k > 1).sum()


def _lies_within_others(groups: Crosstab, variant: int, moved: Array) -> bool:
    """Tell whether nearly all of a variant's groups are in another too, with equally many rows."""
    is_own = groups.variant == variant
    is_matched = is_own & (((groups.own_label_sum() > 1) & _have_equal_rows(groups)) | moved)
    n_rows = groups.observations[is_matched]
    are_enough = len(n_rows) >= _FEWEST_GROUPS and n_rows.sum() >= _FEWEST_ROWS
    return bool(are_enough and is_matched.sum() >= _NEARLY_ALL * is_own.sum())


def _have_equal_rows(groups: Crosstab) -> Array:
    """Return, for each entry, whether all the variants with its group have equally many rows."""
    n_rows = groups.observations
    differs_from_mean = n_rows * groups.own_label_sum() != groups.own_label_sum(n_rows)
    return groups.own_label_sum(differs_from_mean) == 0


def _have_moved(groups: Crosstab, n_slices: int) -> Array:
    """Return, for each entry, whether every variant has its group in one slice, but not the same.

    Such a group is absent from no variant, even if they put it in different slices, as two models
    do with a row that only one of them flags.
    """
    group, _ = distinct(groups.contest // n_slices * (groups.label.max() + 1) + groups.label)
    in_variant, _ = distinct(group * groups.k + groups.variant)
    is_once = np.bincount(in_variant)[in_variant] == 1
    return (np.bincount(group, is_once)[group] == groups.k) & ~groups.shared


def _variant_that_lacks_most(groups: Crosstab, chosen: Array) -> int:
    """Return the variant that lacks the most groups of the chosen entries.

    Only the contests in which a variant has any values count for it.
    """
    n_lacked = groups.sum_over_labels(chosen)[:, None] - groups.sum_by_variant(chosen)
    takes_part = groups.sum_by_variant() > 0  # Both are shaped (contests, variants).
    return int(np.sum(n_lacked * takes_part, axis=0).argmax())


def _count_absent(groups: Crosstab, chosen: Array, variant: int) -> int:
    """Count the groups of the chosen entries that a variant lacks in contests that it is in."""
    takes_part = groups.own_contest_sum(groups.variant == variant) > 0
    has_group = groups.own_label_sum(groups.variant == variant) > 0
    return len(np.unique(groups.label[chosen & takes_part & ~has_group]))
