"""The caption that says what a table's intervals are about."""

from dataclasses import replace

import numpy as np

from .._input.options import Options
from .._input.rows.common_mix import Mixing
from .._input.rows.mix_tally import COMMON, IGNORED, OWN, SAME
from .._input.rows.rows import Rows
from .layout import Layout
from .text import level_sentence, share_of_true

_COUNTS = (
    " The answer is for the counted values as given. If those are buckets' edges, a quantile is "
    "known only to its bucket, and a share only at an edge."
)


def describe(
    options: Options,
    layout: Layout,
    n_groups: int | None,
    weighted: bool,
    counted: bool,
    part: str = "column",
    columns: list[str] | None = None,
) -> str:
    """``n_groups`` is None if each ``part`` of the rows is one group."""
    adjective = "weighted " if weighted else ""
    groups = f"each {part}'s groups"
    if part == "column":
        groups = "this one group" if n_groups == 1 else f"these {n_groups} groups"
    if options.method == "iid":
        target = "rows taken as i.i.d., with the groups ignored"
    elif options.nested:
        target = f"the {adjective}population that {groups} came from, within these strata"
    elif options.sampled:
        target = f"the {adjective}population that {groups} came from"
    elif n_groups is None:
        target = f"each {adjective}{part}"
    else:
        target = f"{groups} in this {adjective}mix, not of other groups"
    together = layout.simultaneous and not layout.is_ranking
    kind = "Simultaneous confidence" if together else "Confidence"
    of = "shares of" if layout.of_shares else "quantiles of"
    if layout.of_true:
        of = f"the {share_of_true(columns or [])} in"
    about = f"{kind} intervals for {of} {target}; not prediction intervals for a new row."
    if counted:
        about += _COUNTS
    return about if layout.is_ranking else about + level_sentence(options.confidence_level)


def describe_rows(rows: Rows, options: Options, layout: Layout) -> str:
    part = "column"
    if rows.is_cut:
        part = "slice" if rows.variants is None else "variant"
    n_groups = len(rows.labels.used_codes()) if rows.grouped else None
    weighted, counted = rows.weights is not None, rows.counts is not None
    return describe(options, layout, n_groups, weighted, counted, part, rows.column_names)


def describe_ranking(rows: Rows, options: Options, layout: Layout, mixing: Mixing | None) -> str:
    """``rows`` are as they were before the mix was set."""
    mix = "" if mixing is None else _describe_mixing(mixing, rows, options)
    if mixing is not None and mixing.cases[IGNORED] == mixing.cases.sum():
        rows = replace(rows, grouped=options.nested)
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
    return f"{describe_rows(rows, options, layout)} {mix}{holds}, at the {level} level."


def _describe_mixing(mixing: Mixing, rows: Rows, options: Options) -> str:
    groups = "strata" if options.nested else "groups"
    left_out = np.format_float_positional(100 * mixing.left_out, 2, fractional=False, trim="-")
    clauses = {
        OWN: f"each variant has {groups} of its own",
        SAME: f"the variants have the same mix of {groups}",
        COMMON: f"the variants are compared in a common mix of {groups}, with {left_out}% of the "
        "rows left out",
        IGNORED: f"the {groups} are ignored, so that each variant's mix of them counts as noise",
    }
    total, text = mixing.cases.sum(), ""
    parts = "slices and columns" if rows.ragged else "slices"
    for case in np.flatnonzero(mixing.cases).tolist():
        some = f"in {mixing.cases[case]} of {total} {parts}, " if mixing.cases[case] < total else ""
        text += f"{some}{clauses[case]}. ".capitalize()
    return text
