"""Checks of a comparison, above all of whether the user should confirm its adjustment.

If the variants were randomised, adjusting only removes noise. Otherwise the adjusted and the
unadjusted difference answer different questions, and a user who has not chosen must be told.
"""

from dataclasses import replace

import numpy as np

from .._arrays import count_codes
from .._design.adjustment import COMMON, IGNORED, MOST_UNSHARED, Adjustment, Mixes, owners
from .._design.cells import Cells, cut_into_cells
from .._design.crosstab import BEYOND_CHANCE, Crosstab, absent_by_design
from .._inference.comparison import Comparison, Ranking
from .._inference.grid import Grid
from .._inference.pairs import Pairs
from .._inference.statistics import Quantiles
from .._input.labels import Labels
from .._input.options import Level, Options
from .._input.rows import Rows
from .._types import Array
from .._wording import NAMED, first_few, percent, warn
from ..exceptions import DesignWarning, SingletonWarning
from .audits import check_audit
from .balance import most_unlike_strata, pearson_p, weights_leave_imbalance
from .clusters import check_clusters
from .design import check_input, describe_singletons
from .omissions import check_omissions
from .pairing import check_absent_pairs, check_sorted_columns, pairing_advice
from .weights import check_rescaled_weights

_BY_USER = ' If you randomised by user, pass the users as groups, with group_effects="random".'
_SEVERAL = 3  # Fewer groups than this in one variant alone may well be fixed ones.
# The unadjusted intervals, for all of a table's differences at once. An adjusted difference is
# correlated with the unadjusted one, so chance takes it outside far less than 1% of the time.
_LEVEL = Level(0.99, lower=True, upper=True)


def check_comparison(comparison: Comparison, pairs: Pairs, ranking: Ranking | None = None) -> None:
    """Make every check of a comparison's design, as ``check_design`` does for other calls."""
    grid = comparison.grid
    given = comparison.given
    adjustment = comparison.adjustment
    rows = grid.rows
    options = grid.options
    thresholds = grid.statistic.thresholds
    advice = pairing_advice(comparison)
    singletons = describe_singletons(grid.cells, grid.sample, options, advice)
    check_input(rows, thresholds)
    if isinstance(grid.statistic, Quantiles) and _has_zero_one_column(rows):
        warn(
            "The values are booleans, or 0 and 1, so their quantiles are 0 or 1 and hide most "
            "differences. To compare the proportions that are true, use rank_shares.",
            UserWarning,
        )
    check_sorted_columns(rows)
    check_clusters(given, options)
    check_omissions(comparison, ranking)
    check_audit(given, thresholds)

    confirmed = options.common or options.has_shares
    if rows.unlike_label_types:
        warn(
            "The labels of groups and groups_b are of different types "
            f"({' against '.join(rows.unlike_label_types)}), so no stratum of X_a can match one of "
            "X_b. This result is therefore not adjusted for the strata, and may be confounded. "
            "Convert both to one type, with the same label columns.",
            DesignWarning,
        )
    elif adjustment is not None and not confirmed:
        _check_unadjusted(adjustment, comparison, advice)
    if rows.variants is not None and options.sampled:  # No adjustment makes up for absent ones.
        remedy = f"Otherwise, keep only the groups that every {rows.compared} has."
        check_absent_pairs(grid, Crosstab(grid.cells, grid.cells.groups), remedy, unadjusted=True)
    check_rescaled_weights(
        grid.cells, grid.sample, grid.statistic, common=options.common and rows.variants is not None
    )
    if adjustment is not None and not confirmed and adjustment.changed.any():
        _check_adjusted(adjustment, given, pairs)
    if singletons:
        warn(singletons, SingletonWarning)


def _has_zero_one_column(rows: Rows) -> bool:
    """Tell whether any column holds booleans, or holds both 0 and 1 and nothing else."""
    if rows.origin.boolean:
        return True
    first = rows.values[0]  # It rules out most columns without a pass over them.
    values = rows.values[:, (first == 0) | (first == 1) | np.isnan(first)]
    is_0 = values == 0
    is_1 = values == 1
    only_those = (is_0 | is_1 | np.isnan(values)).all(axis=0)
    return bool(np.any(only_those & is_0.any(axis=0) & is_1.any(axis=0)))


# The default did not adjust.


def _check_unadjusted(adjustment: Adjustment, comparison: Comparison, advice: str | None) -> None:
    """Warn if a comparison was not adjusted although that may matter, and give one reason.

    ``advice`` says how to use the pairing, if the groups look paired.
    """
    options = comparison.grid.options
    mixes = adjustment.mixes
    ignored = adjustment.case == IGNORED
    if mixes is not None and not options.sampled:
        remedy = (
            advice or 'Otherwise, pass group_weight="common" to compare only the shared groups.'
        )
        unadjusted = ignored[mixes.strata.contest]
        warned = check_absent_pairs(comparison.grid, mixes.strata, remedy, unadjusted=unadjusted)
        if warned and adjustment.absent is None:
            return
    message = None if mixes is None else _describe_ignored(adjustment, mixes, options)
    if message is None and not options.sampled:
        message = _describe_unshared_groups(comparison.given)
    if message:
        warn(message, DesignWarning)


def _describe_ignored(adjustment: Adjustment, mixes: Mixes, options: Options) -> str | None:
    """Return the warning that the strata were ignored, or None if there is no need for one.

    There is none if weights were the cause, and they leave the variants with the same mix.
    """
    rows = mixes.cells.rows
    strata = options.strata
    ignored = adjustment.case == IGNORED
    if not ignored.any():
        return None
    unshared = ignored & (~mixes.weighted | _disjoint_by_design(mixes))
    weighted = ignored & ~unshared
    cause = "Because of the weights"
    if unshared.any():
        cause = f"Because the {rows.compared}s share too few {strata}"
        if rows.slices is not None:
            slices = np.unique(np.flatnonzero(unshared) % rows.n_slices)
            cause += f" in slice {rows.slices.listed(slices, NAMED)}"

    if absent := _describe_absent(adjustment, ignored):
        seen = (
            f"{absent} {cause}, this result is not adjusted: it is the "
            "unadjusted difference on the remaining rows."
        )
    elif unshared.any():
        seen = f"{cause}, this result is not adjusted for the {strata}, and may be confounded."
    elif weights_leave_imbalance(mixes, weighted):
        seen = (
            f"The weighted proportions of the {strata} differ between the {rows.compared}s "
            f"(most of all {_most_unlike(mixes, weighted)}). {cause}, this result is not adjusted "
            "for that."
        )
    else:
        return None
    choices = f"To confirm the unadjusted difference, {mixes.cells.how_to_drop_strata}."
    if rows.slices is not None or not mixes.disjoint.any():
        choices = (
            'Pass group_weight="common" for the adjusted difference, or '
            f"{mixes.cells.how_to_drop_strata} for the unadjusted one."
        )
    return f"{seen} {choices}{'' if options.sampled else _BY_USER}"


def _disjoint_by_design(mixes: Mixes) -> Array:
    """Return, for each contest, whether its variants share no stratum, and not by chance."""
    if not mixes.disjoint.any():
        return mixes.disjoint
    remain = mixes.strata.sum_by_contest(absent_by_design(mixes.strata, mixes.units)) > 0
    return mixes.disjoint & remain


def _describe_unshared_groups(cells: Cells) -> str | None:
    """Return the warning that fixed groups look like sampled users, or None if they do not.

    They do if each variant has many groups that no other variant has.
    """
    rows = cells.rows
    owner = owners(cells)
    k = cells.rows.n_variants
    owned = owner >= 0  # By group.
    fewest = int(np.bincount(owner[owned], minlength=k).min())
    if fewest < _SEVERAL:
        return None
    group_sizes = count_codes(cells.groups, len(owner), cells.counts)
    in_owned = np.bincount(owner[owned], group_sizes[owned], k)
    in_all = count_codes(cells.segments.spread(cells.variant), k, cells.counts)
    if (in_owned <= MOST_UNSHARED * in_all).any() or _labels_name_the_variant(rows.labels, owner):
        return None
    return (
        f"Each {rows.compared} has at least {fewest} groups that no other has, as when "
        "users are randomised in an A/B test. This result treats the groups as fixed, "
        "so false positives are common if they are a sample (clusters). If so, pass "
        f'group_effects="random". If they are fixed, put the {rows.compared} among the labels, as '
        'in groups=df[["arm", "user"]].'
    )


def _labels_name_the_variant(labels: Labels, owner: Array) -> bool:
    """Tell whether some label columns identify the variant, as in ``df[["arm", "route"]]``.

    That is how a user asks for each variant's own mix. ``owner`` has each group's only variant.
    """
    used = labels.used_codes()
    if (owner[used] < 0).any():
        return False
    _, first, variant = np.unique(owner[used], return_index=True, return_inverse=True)
    columns = [labels.keys(column)[used] for column in range(len(labels.levels))]
    constant = [column[first] for column in columns if (column == column[first][variant]).all()]
    return len(set(zip(*constant, strict=True))) == len(first)


# The default adjusted.


def _check_adjusted(adjustment: Adjustment, given: Cells, pairs: Pairs) -> None:
    """Warn if the default adjustment did more than remove noise."""
    grid = pairs.grid
    mixes = adjustment.mixes
    common = adjustment.case == COMMON
    strata = grid.options.strata
    unlike = None
    if mixes is not None and common.any() and pearson_p(mixes, common) < BEYOND_CHANCE:
        unlike = (
            f"The {grid.rows.compared}s have different proportions of the {strata} (most of all "
            f"{_most_unlike(mixes, common)})."
        )
    checked = pairs.bounded & adjustment.changed[grid.contest_of(pairs.a)]
    both, disagree = _both_differences(pairs, checked, given) if checked.any() else ("", False)
    seen = _describe_absent(adjustment, adjustment.changed) or unlike
    if seen or disagree:
        warn(
            f"{seen or 'The adjusted and unadjusted differences disagree.'} This result is "
            f'adjusted for the {strata}{both}. Pass group_weight="common" to confirm that, or '
            f"{given.how_to_drop_strata} for the unadjusted "
            f"difference.{_BY_USER if unlike and not given.sampled else ''}",
            DesignWarning,
        )


def _both_differences(pairs: Pairs, checked: Array, given: Cells) -> tuple[str, bool]:
    """Compare the adjusted and the unadjusted differences of the ``checked`` pairs.

    Return a clause about the pair where they are furthest apart, relative to the interval's width.
    Also return whether its adjusted difference lies outside the interval of the unadjusted one.
    """
    # Every array here is indexed by checked pair.
    grid = pairs.grid
    a = pairs.a[checked]
    b = pairs.b[checked]
    raw = Pairs(_unadjusted_grid(grid, given), a, b, relative=pairs.relative)
    adjusted = pairs.differences[checked]
    unadjusted = raw.differences
    low, high = raw.limits_from(raw.grid.intervals(len(pairs.a)))
    disagree = (adjusted < low) | (adjusted > high)
    if pairs.relative:
        disagree &= raw.grid.values[b] > 0
    with np.errstate(all="ignore"):
        distance = np.nan_to_num(np.abs(adjusted - unadjusted) / (high - low))

    def shown(number: float) -> str:
        return f"{100 * number:z.3g}%" if pairs.relative else f"{number:z.4g}"

    i = np.lexsort([-distance, ~disagree])[0]
    cell_a, cell_b = grid.cell_of(np.array([a[i], b[i]]))
    size = 1 if pairs.relative else np.abs(np.nan_to_num(grid.values[b[i]], posinf=0, neginf=0))
    ours = 0 if abs(adjusted[i]) < 1e-12 * size else adjusted[i]  # Hide a mere rounding error.
    point = grid.statistic.point
    at = "" if point is None else f"at {point}={grid.point_of(a)[i]:.10g}, "
    baseline = grid.rows.name_variant(cell_b % grid.rows.n_variants)
    text = f"{at}{given.rows.name_cell(cell_a)} differs from {baseline} by {shown(ours)}"
    return f": {text}, against {shown(unadjusted[i])} unadjusted", bool(disagree[i])


def _unadjusted_grid(grid: Grid, given: Cells) -> Grid:
    """Return the grid that the same call would have without its strata."""
    if given.rows.named_mix is not None and not given.sampled:  # Its weights go with the groups.
        given = cut_into_cells(given.rows, "fixed")
    options = replace(grid.options, method="auto")
    return Grid(given.without_strata(), grid.statistic, options, _LEVEL)


# Phrases for both kinds of warning.


def _describe_absent(adjustment: Adjustment, contests: Array) -> str | None:
    """Return a sentence on the strata left out of the chosen contests by design, if any were."""
    absent = adjustment.absent
    cells = adjustment.cells
    if absent is None or not (absent.contests & contests).any():
        return None
    listed = cells.stratum_labels.listed(absent.strata, NAMED)
    subject = f"The {'strata' if cells.nested else 'groups'} {listed} never occur"
    verb = "are"
    if len(absent.strata) == 1:
        subject = f"{'Stratum' if cells.nested else 'Group'} {listed} never occurs"
        verb = "is"
    variants = list(map(cells.rows.name_variant, absent.variants[:NAMED]))
    return (
        f"{subject} in {first_few(variants, len(absent.variants))}, and {verb} left out "
        f"({percent(absent.left_out)} of the rows)."
    )


def _most_unlike(mixes: Mixes, contests: Array) -> str:
    """Name the strata whose proportions differ most between the variants of those contests."""
    codes = most_unlike_strata(mixes, contests)[:NAMED]
    return " and ".join(map(mixes.cells.stratum_labels.text, codes))
