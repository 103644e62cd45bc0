"""A table as curves with bands: along tau, x or the slices, with a line for each of the rest."""

import textwrap
from typing import Any

import numpy as np

from .._types import Array
from .axis_contents import time_unit, use_for_numbers
from .layout import DIFFERENCES, ESTIMATES, Layout, Table, label_headings
from .marks import draw_band, draw_bars, draw_verdicts, draw_zero
from .panels import (
    Name,
    add_legend,
    find_axes,
    limits_label,
    name_rows,
    shorten,
    split_into_panels,
    value_label,
    without_named_baseline,
)
from .positions import is_date, is_duration, is_number, place_slices
from .text import one_line

_MOST_NAMED = 20
_DASHES = "-", "--", ":", "-."  # For when the cycle's colours come round again.


def plot_curves(table: Table, layout: Layout, ax: Any, along: str) -> Array:
    """Return the axes of each panel. Only curves along the slices have several."""
    heading = _heading(table, layout, along)
    panels = split_into_panels(table, layout) if along == "slice" else {"": table}
    axes = find_axes(ax, len(panels), layout, 1, (7.5, 1.2 + 2.4 * len(panels)))
    kind = limits_label(table, layout)
    if along != "slice" and not layout.simultaneous:
        kind = kind.replace("simultaneous", "pointwise")

    drawn = DIFFERENCES if layout.is_ranking else ESTIMATES
    xlabel = {"tau": "τ", "slice": layout.slice_name}.get(heading, heading.removeprefix("slice_"))

    lines: dict[Name, Any] = {}
    verdicts = {}
    for panel_ax, (title, panel) in zip(axes, panels.items(), strict=True):
        rows = without_named_baseline(panel, layout)
        use_for_numbers(panel_ax.yaxis)
        if along == "slice":
            x = place_slices(panel_ax.xaxis, rows[heading])
            widest_step = _widest_step(x)
        else:
            use_for_numbers(panel_ax.xaxis)
            x, widest_step = np.array(rows[heading]), np.inf
        y, low, high = np.array([rows[key] for key in drawn])
        names = name_rows(rows, x, but=heading)
        # A ranking lists the best first, which would give a variant another colour in each panel.
        order = sorted(names) if layout.is_ranking else names
        curves: dict[Name, list[int]] = {name: [] for name in order}
        for i, name in enumerate(names):
            curves[name].append(i)
        for name, positions in curves.items():
            at = np.array(positions)[x[positions].argsort()]
            gaps = np.flatnonzero(np.diff(x[at]) > widest_step) + 1
            points = np.insert([x[at], y[at], low[at], high[at]], gaps, np.nan, axis=1)
            lines.setdefault(name, _draw_curve(panel_ax, points, lines, name))
        if layout.is_ranking:
            ink = draw_zero(panel_ax, layout, horizontal=False)
            verdicts = draw_verdicts(
                panel_ax, x, y, np.array(rows["verdict"]), layout, horizontal=False, neutral=ink
            )
        panel_ax.set_title(f"{title}, {kind}s".removeprefix(", "), fontsize="medium")
        panel_ax.set_ylabel(textwrap.fill(value_label(panel, layout), 36), parse_math=False)
        unit = f" ({time_unit(panel_ax.xaxis)})" if time_unit(panel_ax.xaxis) else ""
        panel_ax.set_xlabel(one_line(xlabel) + unit, parse_math=False)

    named = dict(zip(lines.values(), shorten([label for label, _ in lines]), strict=True))
    if len(named) > _MOST_NAMED or (len(named) == 1 and not layout.is_ranking):
        named = {}
    if named or verdicts:
        add_legend(axes, named | verdicts, outside=ax is None, loc="outside right upper")
    return axes


def _heading(table: Table, layout: Layout, along: str) -> str:
    """Return the column to draw along. Of several slice columns, dates come first, then numbers."""
    slices = [key for key in label_headings(table) if key != "variant"]
    choices = [name for name in (layout.point, "slice" if slices else None) if name is not None]
    if along not in choices:
        raise ValueError(
            f"along must be one of {', '.join(map(repr, [*choices, None]))} for this table; got "
            f"{along!r}."
        )
    if along != "slice":
        return along
    first = {key: table[key][0] for key in slices}
    return max(
        slices, key=lambda key: [is_a(first[key]) for is_a in (is_date, is_duration, is_number)]
    )


def _widest_step(x: Array) -> float:
    """If most slices are evenly spaced, a wider step than this skips one that is absent."""
    steps = np.diff(np.unique(x))
    least = steps.min(initial=np.inf)
    is_even = steps < 1.2 * least  # Months are 28 to 31 days long.
    return 1.5 * least if 2 * is_even.sum() > len(steps) else np.inf


def _draw_curve(ax: Any, points: Array, lines: dict[Name, Any], name: Name) -> Any:
    """Return the line, which looks like any of that name among ``lines``, and like no other.

    A point gets a bar where the band has a gap or cannot be seen.
    """
    x, y, low, high = points
    (line,) = ax.plot(x, y, marker=".", markersize=3)
    if name in lines:
        line.set(color=lines[name].get_color(), linestyle=lines[name].get_linestyle())
    elif n_alike := [other.get_color() for other in lines.values()].count(line.get_color()):
        line.set_linestyle(_DASHES[n_alike % len(_DASHES)])
    draw_band(ax, line, low, high)
    closed = np.pad(np.isfinite(low) & np.isfinite(high), 1)
    i = np.flatnonzero(~(closed[1:-1] & (closed[:-2] | closed[2:])) & np.isfinite(x))
    if i.size:
        colors = [line.get_color()] * len(i)
        draw_bars(ax, x[i], y[i], low[i], high[i], horizontal=False, colors=colors, width=0.8)
    return line
