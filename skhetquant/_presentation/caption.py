"""The line that says what a table's intervals are about."""

from dataclasses import replace

import numpy as np

from .._input.common_mix import COMMON, IGNORED, OWN, SAME, Mixing
from .._input.options import Options
from .._input.rows import Rows
from .layout import Layout


def describe(
    groups: str | None, part: str, options: Options, weighted: bool, layout: Layout
) -> str:
    """``groups`` names them. It is None if each ``part`` of the rows is one group."""
    adjective = "weighted " if weighted else ""
    if options.method == "iid":
        target = "rows taken as i.i.d., with the groups ignored"
    elif options.nested:
        target = f"the {adjective}population that {groups} came from, within these strata"
    elif options.sampled:
        target = f"the {adjective}population that {groups} came from"
    elif groups is None:
        target = f"each {adjective}{part}"
    else:
        target = f"{groups} in this {adjective}mix, not of other groups"
    together = layout.simultaneous and not layout.is_ranking
    kind = "Simultaneous confidence" if together else "Confidence"
    of = "shares" if layout.kind == "shares" else "quantiles"
    return f"{kind} intervals for {of} of {target}; not prediction intervals for a new row."


def describe_rows(rows: Rows, options: Options, layout: Layout) -> str:
    part = "column"
    if rows.is_cut:
        part = "slice" if rows.variants is None else "variant"
    groups = None
    if rows.grouped and rows.is_cut:
        groups = f"each {part}'s groups"
    elif rows.grouped:
        groups = these_groups(len(rows.labels.used_codes()))
    return describe(groups, part, options, rows.weights is not None, layout)


def describe_ranking(rows: Rows, options: Options, layout: Layout, mixing: Mixing | None) -> str:
    """``rows`` are as they were before the mix was set."""
    mix = "" if mixing is None else _describe_mixing(mixing, rows, options)
    if mixing is not None and mixing.cases[IGNORED] == mixing.cases.sum():
        rows = replace(rows, grouped=options.nested)
        options = replace(options, group_effects="random" if options.nested else "fixed")
    where = "At each tau"
    if rows.variants is not None and rows.n_columns > 1:
        where += ", for each column,"
    if rows.slices is not None:
        where = f"In each slice and {where.lower()}"
    if layout.simultaneous:
        where = "In the whole table"
    differences = "relative differences" if layout.relative else "differences"
    return (
        f"{describe_rows(rows, options, layout)} {mix}{where} the {differences} from the baseline "
        f"hold at once, at the {100 * float(options.confidence_level):.10g}% level."
    )


def _describe_mixing(mixing: Mixing, rows: Rows, options: Options) -> str:
    groups = "strata" if options.nested else "groups"
    left_out = f"{float(f'{100 * mixing.left_out:.2g}'):g}%"
    clauses = {
        OWN: f"each variant has {groups} of its own",
        SAME: f"the variants have the same mix of {groups}",
        COMMON: f"the variants are compared in a common mix of {groups}, with {left_out} of the "
        "rows left out",
        IGNORED: f"the {groups} are ignored, so that each variant's mix of them counts as noise",
    }
    total, text = mixing.cases.sum(), ""
    parts = "slices" if rows.n_columns == 1 or not rows.ragged else "slices and columns"
    for case in np.flatnonzero(mixing.cases).tolist():
        count, clause = mixing.cases[case], clauses[case]
        text += (
            f"In {count} of {total} {parts}, {clause}. "
            if count < total
            else f"{clause.capitalize()}. "
        )
    return text


def these_groups(n_groups: int) -> str:
    return f"these {n_groups} groups" if n_groups > 1 else "this one group"
