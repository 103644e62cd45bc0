"""The caption that says what a table's intervals are about."""

from dataclasses import replace

import numpy as np

from .._design.cells import Cells
from .._design.common_mix import APART, COMMON, IGNORED, SAME, MixReport
from .._design.domains import slices_differ_in_mix
from .._input.options import Options
from .._wording import percent
from .layout import Layout
from .text import level_sentence, share_of_true


def describe(
    options: Options,
    layout: Layout,
    n_groups: int | None,
    weighted: bool,
    counted: bool,
    each: str = "column",
    columns: list[str] | None = None,
) -> str:
    """``n_groups`` is None if ``each`` column, slice or variant is one group."""
    adjective = "weighted " if weighted else ""
    groups = f"each {each}'s groups"
    if each == "column":
        groups = "this one group" if n_groups == 1 else f"these {n_groups} groups"
    if options.method == "iid":
        target = "rows taken as i.i.d., with the groups ignored"
    elif options.nested:
        target = f"the {adjective}population that {groups} came from, within these strata"
    elif options.sampled:
        target = f"the {adjective}population that {groups} came from"
    elif n_groups is None:
        target = f"each {adjective}{each}"
    else:
        target = f"{groups} in this {adjective}mix, not of other groups"
    together = layout.simultaneous and not layout.is_ranking
    kind = "Simultaneous confidence" if together else "Confidence"
    of = "shares of" if layout.of_shares else "quantiles of"
    if layout.of_true:
        of = f"the {share_of_true(columns or [])} in"
    about = f"{kind} intervals for {of} {target}"
    about += "." if layout.of_shares else "; not prediction intervals for a new row."
    if counted and not layout.of_true:
        about += " The answer is for the counted values as given. If those are buckets' edges, a "
        about += (
            "share is known only at an edge."
            if layout.of_shares
            else "quantile is only its bucket's edge."
        )
    return about if layout.is_ranking else about + level_sentence(options.confidence_level)


def describe_cells(cells: Cells, options: Options, layout: Layout) -> str:
    rows, each = cells.rows, "column"
    if rows.is_cut:
        each = "slice" if rows.variants is None else "variant"
    n_groups = len(rows.labels.used_codes()) if rows.grouped else None
    weighted, counted = cells.weights is not None, rows.counts is not None
    about = describe(options, layout, n_groups, weighted, counted, each, rows.column_names)
    if rows.n_omitted:
        some = " from at least one column" if rows.has_gaps else ""
        about += (
            f" Missing entries left out {rows.n_omitted:,} row{'s' * (rows.n_omitted > 1)}{some}."
        )
    return about


def describe_slices(cells: Cells, options: Options, layout: Layout) -> str:
    about = describe_cells(cells, options, layout)
    fixed = cells.rows.grouped and not options.sampled and options.method != "iid"
    if fixed and cells.population is None and slices_differ_in_mix(cells.rows):
        rank = "rank_shares" if layout.of_shares else "rank_quantiles"
        about += (
            " Each slice has its own mix of the groups, so the intervals may differ by that alone: "
            f"to compare slices, pass them to {rank} as variants."
        )
    return about


def describe_ranking(
    cells: Cells, options: Options, layout: Layout, report: MixReport | None
) -> str:
    """``cells`` are as they were before the mix was set."""
    rows = cells.rows
    mix = "" if report is None else _describe_mix(report, cells, options)
    if report is not None and (report.case == IGNORED).all():
        cells = replace(cells, rows=replace(rows, grouped=options.nested))
        options = replace(options, group_effects="random" if options.nested else "fixed")

    scopes = [] if rows.slices is None else ["in each slice"]
    if layout.point is not None:
        scopes.append(f"at each {layout.point}")
    where = " and ".join(scopes)
    if rows.variants is not None and rows.n_columns > 1:
        where += ", for each column," if where else "for each column"
    if layout.simultaneous:
        where = "in the whole table"
    differences = "relative differences" if layout.relative else "differences"
    holds = f"{where} the {differences} from the baseline hold at once".strip().capitalize()
    level = f"{100 * float(options.confidence_level):.10g}%"
    return f"{describe_cells(cells, options, layout)} {mix}{holds}, at the {level} level."


def _describe_mix(report: MixReport, cells: Cells, options: Options) -> str:
    groups = "strata" if options.nested else "groups"
    rows, left_out = cells.rows, percent(report.left_out)
    clauses = {
        APART: f"each variant has {groups} of its own",
        SAME: f"the variants have the same mix of {groups}",
        COMMON: f"the variants are compared in a common mix of {groups}, with {left_out} of the "
        "rows left out",
        IGNORED: f"the {groups} are ignored, so that each variant's mix of them counts as noise",
    }
    # Without gaps, every column of a slice has the same case, so only the slices are counted.
    _, first_of_each = np.unique(cells.contest, return_index=True)
    cases, contests = np.bincount(report.case[first_of_each], minlength=4), "slices and columns"
    if not rows.has_gaps:
        cases, contests = cases // rows.n_columns, "slices"
    total, text = cases.sum(), ""
    for case in np.flatnonzero(cases).tolist():
        some = f"in {cases[case]} of {total} {contests}, " if cases[case] < total else ""
        text += f"{some}{clauses[case]}. ".capitalize()
    if report.left_out and not cases[COMMON]:
        text += f"The {groups} that a variant lacks are left out, with {left_out} of the rows. "
    return text
