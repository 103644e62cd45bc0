"""The line that says what a table's intervals are about."""

from .._inference.grid import Grid
from .._input.options import Options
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


def describe_grid(grid: Grid, layout: Layout) -> str:
    rows, part = grid.rows, "column"
    if rows.is_cut:
        part = "slice" if rows.variants is None else "variant"
    groups = None
    if rows.grouped and rows.is_cut:
        groups = f"each {part}'s groups"
    elif rows.grouped:
        groups = these_groups(len(rows.labels.used_codes()))
    return describe(groups, part, grid.analysis.options, grid.weighted, layout)


def describe_ranking(grid: Grid, layout: Layout) -> str:
    rows, where = grid.rows, "At each tau"
    if rows.variants is not None and rows.n_columns > 1:
        where += ", for each column,"
    if rows.slices is not None:
        where = f"In each slice and {where.lower()}"
    if layout.simultaneous:
        where = "In the whole table"
    differences = "relative differences" if layout.relative else "differences"
    return (
        f"{describe_grid(grid, layout)} {where} the {differences} from the baseline hold at once, "
        f"at the {100 * grid.analysis.level.confidence:.10g}% level."
    )


def these_groups(n_groups: int) -> str:
    return f"these {n_groups} groups" if n_groups > 1 else "this one group"
