"""Checks that what a comparison pairs, or leaves out, is alike on all sides."""

import numpy as np

from .._arrays import distinct
from .._design.crosstab import BEYOND_CHANCE, Crosstab
from .._inference.comparison import Comparison
from .._input.options import Options
from .._input.rows import Rows
from .._rules.tails import at_least
from .._types import Array
from .._wording import percent, warn
from ..exceptions import DesignWarning

# Paired columns that were sorted separately.


def check_sorted_columns(rows: Rows) -> None:
    if rows.n_paired == 1:
        return
    by_metric = _by_run(rows.with_missing[0].values, rows.n_paired).T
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


def _by_run(columns: Array, n_paired: int) -> Array:
    """Return the shape (rows, paired columns, metrics)."""
    return columns.reshape(len(columns), n_paired, columns.shape[1] // n_paired)


# With fewer distinct values, closely correlated columns often fall in one order by chance.
_FEWEST_DISTINCT = 20


def _are_sorted(columns: Array, comes_before: np.ufunc) -> bool:
    n_varied = 0
    for column in columns:
        values = column[~np.isnan(column)]
        if comes_before(values[1:], values[:-1]).any():
            return False
        n_distinct = 1 + int(np.count_nonzero(values[1:] != values[:-1]))
        n_varied += n_distinct >= _FEWEST_DISTINCT
    return n_varied >= 2  # Any table may be sorted by one of its columns.


# Missing values that are more of one side than of the others.
#
# If values go missing alike, a side with the share s of the rows has a binomial number of the m
# missing ones, with chance s. For two paired columns that is McNemar's exact test. The rows of a
# sampled group may go missing together, so both counts are first divided by how many typically do.


def check_omissions(rows: Rows, options: Options) -> None:
    if options.nan_policy != "omit":
        return
    counted = [_omissions(part, rows.n_paired, options.sampled) for part in rows.with_missing]
    total, missing, one_sided, squares = np.concatenate(counted, axis=1)
    m = one_sided.sum(axis=0)
    together = (squares.sum(axis=0) / m.clip(1)).clip(1)
    own, others = one_sided / together, (m - one_sided) / together
    p = at_least(own, others, total / total.sum(axis=0))
    if p.min() * p.size >= BEYOND_CHANCE:
        return

    worst, metric = np.unravel_index(p.argmin(), p.shape)
    total, missing, side = total[:, metric], missing[:, metric], rows.name_side(int(worst))
    seen, elsewhere = f"{int(missing[worst]):,} rows, all from {side}", "none"
    if n_others := missing.sum() - missing[worst]:
        seen = f"{int(missing[worst]):,} missing rows of {side}"
        elsewhere = percent(n_others / (total.sum() - total[worst]))
    warn(
        f'nan_policy="omit" left out {seen}: {percent(missing[worst] / total[worst])} of its rows, '
        f"against {elsewhere} for the others. "
        "If those rows are crashes or time-outs, the comparison is biased in its favour, so record "
        "them as np.inf, or as False for a proportion. If they are missing for an unrelated "
        "reason, drop them before the call.",
        DesignWarning,
    )


def _omissions(rows: Rows, n_paired: int, sampled: bool) -> Array:
    """Return four counts, each shaped (variants or paired columns, metrics).

    They are the observations, the missing ones, those of them that some other side has, and the
    sum over sampling units of the squares of those.
    """
    counts = np.ones(len(rows.values)) if rows.counts is None else rows.counts * 1.0
    counts = counts if rows.weights is None else counts * (rows.weights > 0)
    variant = np.zeros(len(counts), np.intp) if rows.variants is None else rows.variants.codes
    missing = one_sided = np.isnan(rows.values)
    if n_paired > 1:
        one_sided = missing & ~np.tile(_by_run(missing, n_paired).all(axis=1), n_paired)
    elif rows.labels.missing is not None:
        missing |= rows.labels.missing[:, None]

    def by_variant(i: Array | slice, factor: Array | int = 1) -> Array:
        return np.bincount(variant[i], counts[i] * factor, rows.n_variants)

    total, by_column = by_variant(slice(None)), []
    for is_missing, i in zip(missing.T, map(np.flatnonzero, one_sided.T), strict=True):
        in_its_unit: Array | int = 1
        if sampled and i.size:
            unit, _ = distinct(rows.labels.codes[i] * rows.n_variants + variant[i])
            in_its_unit = np.bincount(unit, counts[i])[unit]
        by_column.append([total, by_variant(is_missing), by_variant(i), by_variant(i, in_its_unit)])
    return np.stack(by_column, axis=-1).reshape(4, rows.n_variants * n_paired, -1)


# Groups with equally many rows in most variants were run by each, as prompts are by models.

_PAIRED = 2 / 3  # Random assignment seldom gives every variant equally many rows of so many groups.


def pairing_advice(comparison: Comparison) -> str | None:
    """Advise how to use the pairing, if fixed groups have one row in each variant."""
    adjustment, rows, options = comparison.adjustment, comparison.grid.rows, comparison.grid.options
    if adjustment is None or adjustment.mixes is None or options.sampled or options.has_shares:
        return None  # Groups with named shares are fixed on purpose.
    groups = adjustment.mixes.strata
    if not _are_paired(groups, groups.observations == 1):
        return None
    seen = f"Each group has one row in each {rows.compared}, so the rows are paired."
    first = "P" if groups.shared.all() else f"Keep the groups that every {rows.compared} has, and p"
    if rows.two_samples:
        dropped = "groups or group_weight" if options.common else "groups"
        return f"{seen} {first}ass them in the same order, with paired=True and no {dropped}."
    instead = " in place of group_weight" if options.common else ""
    return (
        f'{seen} {first}ass group_effects="random"{instead} to use the pairing. If the groups lie '
        'within strata, pass groups=df[["category", "prompt"]] and group_effects="nested" instead.'
    )


def check_absent_pairs(rows: Rows, groups: Crosstab, unadjusted: Array | bool, remedy: str) -> bool:
    """Warn of paired groups that a variant lacks, and tell whether there were any.

    That is no accident: the prompts that a model lacks tend to be the hard ones. ``unadjusted``
    tells, by entry, whether no adjustment makes up for it.
    """
    is_absent_elsewhere = ~groups.shared & unadjusted
    if not is_absent_elsewhere.any() or not _are_paired(groups):
        return False
    variant = _variant_that_lacks_most(groups, is_absent_elsewhere)
    warn(
        f"The {rows.compared}s have mostly the same groups, but {rows.name_variant(variant)} lacks "
        f"{_count_absent(groups, is_absent_elsewhere, variant):,} of the "
        f"{len(np.unique(groups.label)):,}, and this result is not adjusted for that. "
        f"If those are failures, add rows for them with the value np.inf, or False for a "
        f"proportion. {remedy}",
        DesignWarning,
    )
    return True


def _are_paired(groups: Crosstab, chosen: Array | bool = True) -> bool:
    """Tell whether most groups are among the chosen entries, equally in most variants."""
    n_rows, k = groups.observations, groups.n_variants[groups.contest]  # By entry.
    n_variants_with_group = groups.own_label_sum()
    differs_from_mean = n_rows * n_variants_with_group != groups.own_label_sum(n_rows)
    has_equal_rows = groups.own_label_sum(differs_from_mean) == 0
    is_paired = (k > 1) & (n_variants_with_group > _PAIRED * k) & has_equal_rows & chosen
    return groups.sum_over_labels(is_paired).sum() > _PAIRED * groups.sum_over_labels(k > 1).sum()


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
