"""The caption that says what a table's intervals are about."""

from dataclasses import replace

import numpy as np

from .._arrays import count_codes
from .._design.adjustment import APART, COMMON, DISJOINT, IGNORED, SAME, Adjustment
from .._design.cells import Cells
from .._inference.comparison import Comparison
from .._inference.grid import Grid
from .._inference.statistics import Statistic
from .._input.options import Options
from .._input.rows import OVERALL, Rows
from .._wording import counted, level_text, percent
from .table import Layout, only_name
from .text import level_sentence, one_line


def describe(
    statistic: Statistic,
    options: Options,
    layout: Layout,
    n_groups: int | None,
    weighted: bool,
    has_counts: bool,
    each: str = "column",
    rows: Rows | None = None,
) -> str:
    """Return the sentences that every caption starts with: what is estimated, and the design.

    ``each`` says what gets a result of its own: a "column", a "slice" or a "variant". ``n_groups``
    is None if no groups were given, and ``rows`` is None for an estimator, which keeps none.
    """
    together = layout.simultaneous and not layout.is_ranking
    of = statistic.subject.format(
        one_line(only_name(rows.column_names if rows else []) or "the value")
    )
    sentences = [
        f"{'Simultaneous confidence' if together else 'Confidence'} intervals for {of}"
        f"{'' if each == 'column' else f', in each {each}'}.",
        _describe_design(options, n_groups, weighted, each),
        statistic.caveat(rows),
    ]
    if has_counts and (known := statistic.of_buckets):
        sentences.append(f"If the counted values are the edges of histogram buckets, {known}.")
    about = " ".join(filter(None, sentences))
    return about if layout.is_ranking else about + level_sentence(options.confidence_level)


def _describe_design(options: Options, n_groups: int | None, weighted: bool, each: str) -> str:
    """Return the sentence on how the rows and the groups are treated."""
    groups = f"The {n_groups:,} groups" if each == "column" and n_groups else "The groups"
    if options.method == "iid":
        return "The rows are treated as i.i.d., and the groups are ignored."
    if options.sampled:
        population = "weighted population" if weighted else "population"
        within = ", within fixed strata" if options.nested else ""
        sentence = (
            f"{groups} are treated as a random sample (clusters) from a {population}{within}."
        )
        if options.balanced and options.nested:
            sentence += " Each cluster counts equally, so a stratum with more of them counts more."
        elif options.balanced:
            sentence += " Each cluster counts equally."
        return sentence
    if n_groups is None or n_groups == 1:
        return f"The rows are {'weighted and ' if weighted else ''}treated as independent."
    proportions = "weighted proportions" if weighted else "observed proportions"
    return (
        f"{groups} are treated as fixed (strata), in their {proportions}, so the result does not "
        "extend to other groups."
    )


def describe_omitted(n_omitted: int, columns_differ: bool) -> str:
    """Return a sentence on the rows that were omitted, after a space, or "" if none were."""
    some = " from at least one column" if columns_differ else ""
    return f" Missing values left out {counted(n_omitted, 'row')}{some}." if n_omitted else ""


def describe_cells(cells: Cells, statistic: Statistic, options: Options, layout: Layout) -> str:
    """Return the start of a table's caption, with the rows that were left out."""
    rows = cells.rows
    each = "column"
    if rows.is_cut:
        each = "slice" if rows.variants is None else "variant"
    n_groups = len(rows.labels.used_codes()) if rows.grouped else None
    weighted = cells.weights is not None
    has_counts = rows.counts is not None
    about = describe(statistic, options, layout, n_groups, weighted, has_counts, each, rows)
    about += describe_omitted(rows.n_omitted, rows.has_missing)
    if rows.n_unwanted:
        about += f" Shares of 0 in group_weight left out {counted(rows.n_unwanted, 'row')}."
    return about


def describe_slices(grid: Grid, layout: Layout) -> str:
    """Return the caption of a table by slice."""
    cells = grid.cells
    options = grid.options
    about = describe_cells(cells, grid.statistic, options, layout) + _describe_unseen(grid)
    if layout.overall:
        too = ", and any row whose slice is missing" if cells.rows.n_omitted else ""
        about += f' "{OVERALL}" includes every slice{too}, so overlap with it is not a test.'
    fixed = cells.rows.grouped and not options.sampled and options.method != "iid"
    if fixed and cells.population is None and _slices_differ_in_mix(cells.rows):
        about += (
            " Each slice has its own mix of the groups, and the slices may differ for that reason "
            f"alone. To compare them, pass them to rank_{grid.statistic.kind} as variants."
        )
    return about


def _describe_unseen(grid: Grid) -> str:
    """Return a sentence on a heavy stratum that gave a slice no rows, or "" if none did."""
    seen = grid.cells.name_unseen(np.arange(len(grid.cells.numbers)))
    if seen is None or grid.options.method == "asymptotic":
        return ""
    if grid.statistic.lacks_worst_case(grid.rows):
        return f" {seen}, but could have had. Only bounds would allow for such a heavier row."
    return f" {seen}, but could have had. The limits there allow for such a heavier row."


def describe_ranking(comparison: Comparison, layout: Layout) -> str:
    """Return the caption of a ranking."""
    cells = comparison.given
    adjustment = comparison.adjustment
    options = comparison.grid.options
    statistic = comparison.grid.statistic
    rows = cells.rows
    done = ""
    unseen = _describe_unseen(comparison.grid)
    if rows.n_paired > 1:
        done = "The columns are paired row by row. "
    elif adjustment is not None:
        done = _describe_adjustment(adjustment, cells)
        if (adjustment.case[cells.contest] == IGNORED).all():
            cells = replace(cells, rows=replace(rows, grouped=options.nested))
            effects = "random" if options.nested else "fixed"
            options = replace(options, group_effects=effects, group_weight=None)

    scopes = [] if rows.slices is None else ["slice"]
    if rows.variants is not None and rows.n_columns > 1:
        scopes.append("column")
    if layout.point is not None:
        scopes.append(layout.point)
    where = ""
    if layout.simultaneous:
        where = " over the whole table"
    elif scopes:
        where = f" within one {' and '.join(scopes)}, but not across them"
    return (
        f"{describe_cells(cells, statistic, options, layout)}{unseen} {done}The intervals for "
        f"the {'relative ' if layout.relative else ''}differences from the baseline are at the "
        f"{level_text(options.confidence_level)} level, and simultaneous (Bonferroni){where}."
        f"{_describe_direction(statistic, layout)}{_describe_margin(comparison.grid, layout)}"
    )


def _describe_direction(statistic: Statistic, layout: Layout) -> str:
    """Return a sentence on which proportion at a threshold is better, after a space, or else ""."""
    better = layout.better_proportion(statistic.points.tolist())
    return better and f" {better.capitalize()}."


def _describe_margin(grid: Grid, layout: Layout) -> str:
    """Return the sentences on ``within_margin``, after a space, or "" if there is no margin."""
    if layout.margin is None:
        return ""
    side = "below" if layout.greater_is_better else "above"
    tail = level_text(grid.level.tail, 6)
    chance = f"a chance of at most {tail}"
    if grid.statistic.lacks_worst_case(grid.rows):
        chance = f"a nominal chance of {tail}, but a higher one if the variant has rare bad values"
    elif grid.options.sampled:
        chance = f"a nominal chance of {tail}, but a higher one if a few whole clusters fail"
    if grid.rows.n_omitted:
        chance += ", provided that the omitted rows are like the others"
    return (
        f' within_margin is "yes" if the whole interval lies at most {layout.margin_text} {side} '
        f'the baseline, and "no" if it all lies further {side}. A false "yes" has {chance}.'
    )


def _describe_adjustment(adjustment: Adjustment, cells: Cells) -> str:
    """Return the sentences on whether the differences are adjusted, and what that left out."""
    groups = "strata" if cells.nested else "groups"
    clauses = {
        APART: f"each variant has {groups} of its own, so the differences are not adjusted",
        SAME: f"the variants have the same mix of {groups}, so no further adjustment is needed",
        COMMON: f"the differences are adjusted, by giving the variants a common mix of {groups}",
        IGNORED: f"the {groups} are ignored, so the differences are not adjusted for them",
        DISJOINT: f"the variants share no {groups}, so there is no adjusted difference",
    }
    # Without missing values, every column of a slice has the same case, so only slices are counted.
    n_with_case = np.bincount(adjustment.case[np.unique(cells.contest)])
    contests = "slices"
    if cells.rows.has_missing:
        contests = "slices and columns"
    else:
        n_with_case //= cells.rows.n_columns
    total = n_with_case.sum()
    text = ""
    for case in np.flatnonzero(n_with_case).tolist():
        some = (
            f"in {n_with_case[case]} of {total} {contests}, " if n_with_case[case] < total else ""
        )
        text += f"{some}{clauses[case]}. ".capitalize()
    if adjustment.n_left_out:
        n_values = len(cells.values) if cells.counts is None else cells.counts.sum()
        n = counted(adjustment.n_left_out, "row" if cells.rows.n_columns == 1 else "value")
        text += (
            f"The {groups} that some variant lacks are left out: {n}, or "
            f"{percent(adjustment.n_left_out / n_values)} of the rows. "
        )
    return text


def _slices_differ_in_mix(rows: Rows) -> bool:
    """Tell whether some group is in several slices, and the slices have different mixes."""
    if rows.slices is None or not rows.slices_cut(rows.labels):
        return False
    slices = rows.slices.codes
    groups = rows.labels.codes
    used = rows.group_sizes > 0
    n_used = int(used.sum())
    if n_used * rows.n_slices > len(groups):  # Then some slice lacks a group.
        return True
    group = (np.cumsum(used) - 1)[groups]
    sizes = count_codes(slices * n_used + group, rows.n_slices * n_used, rows.counts)
    sizes = sizes.reshape(rows.n_slices, n_used)
    return not np.allclose(sizes, np.outer(sizes.sum(axis=1), sizes.sum(axis=0) / sizes.sum()))
