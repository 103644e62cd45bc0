"""The line that says what a table's intervals are about."""

from .._input.options import Options


def describe(
    groups: str | None,
    options: Options,
    *,
    weighted: bool,
    simultaneous: bool = False,
    of: str = "quantiles",
    part: str = "slice",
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
    kind = "Simultaneous confidence" if simultaneous else "Confidence"
    return f"{kind} intervals for {of} of {target}; not prediction intervals for a new row."


def these_groups(n_groups: int) -> str:
    return f"these {n_groups} groups" if n_groups > 1 else "this one group"
