"""A table as curves with bands: along tau, x or the slices, with a line for each of the rest."""

import datetime
import textwrap
from numbers import Number
from typing import Any

import numpy as np

from .._optional import require
from .._types import Array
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
from .text import label_texts, one_line

_MOST_NAMED, _MOST_TICKS = 20, 30
_DASHES = "-", "--", ":", "-."  # For when the ten colours have been used.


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
        x = _positions(panel_ax, rows[heading])
        y, low, high = np.array([rows[key] for key in drawn])
        names = name_rows(rows, x, but=heading)
        # A ranking lists the best first, which would give a variant another colour in each panel.
        order = sorted(names) if layout.is_ranking else names
        curves: dict[Name, list[int]] = {name: [] for name in order}
        for i, name in enumerate(names):
            curves[name].append(i)
        for number, (name, entries) in enumerate(curves.items()):
            at = np.array(entries)[x[entries].argsort()]
            lines[name] = _draw_curve(panel_ax, x[at], y[at], low[at], high[at], number)
        if layout.is_ranking:
            draw_zero(panel_ax, layout, horizontal=False)
            verdicts = draw_verdicts(panel_ax, x, y, np.array(rows["verdict"]), layout)
        panel_ax.set_title(f"{title}, {kind}s".removeprefix(", "), fontsize="medium")
        panel_ax.set_ylabel(textwrap.fill(value_label(panel, layout), 36), parse_math=False)
        panel_ax.set_xlabel(one_line(xlabel), parse_math=False)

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
    return max(slices, key=lambda key: (_is_date(table[key][0]), _is_number(table[key][0])))


def _is_date(label: Any) -> bool:
    return isinstance(label, datetime.date | np.datetime64) or hasattr(label, "start_time")


def _is_number(label: Any) -> bool:
    return isinstance(label, Number) and not isinstance(label, bool | complex | np.timedelta64)


def _positions(ax: Any, labels: list[Any]) -> Array:
    """Set up the x axis, and return where each label lies on it."""
    if _is_date(labels[0]):
        dates = [getattr(label, "start_time", label) for label in labels]  # Of a period.
        ax.xaxis.update_units(dates)
        x = np.asarray(ax.convert_xunits(dates))
        if np.ptp(x) < 7 and len(label_texts(dates)[0]) == 10:  # Leave no room for hours.
            ax.set_xticks(np.unique(x), sorted(set(label_texts(dates))))
        else:
            concise = require("matplotlib.dates", "plot").ConciseDateFormatter
            axis = ax.xaxis
            axis.set_major_formatter(concise(axis.get_major_locator(), axis.get_units()))
        return x
    if _is_number(labels[0]):
        return np.array(labels, float)
    texts = label_texts(labels)
    positions = {text: i for i, text in enumerate(dict.fromkeys(texts))}
    step = -(-len(positions) // _MOST_TICKS)
    style = {"rotation": 45, "horizontalalignment": "right", "parse_math": False}
    ax.set_xticks(range(0, len(positions), step), shorten(list(positions)[::step]), **style)
    return np.array([positions[text] for text in texts], float)


def _draw_curve(ax: Any, x: Array, y: Array, low: Array, high: Array, number: int) -> Any:
    """Return the line. A point gets a bar where the band has a gap or cannot be seen."""
    color = f"C{number % 10}"
    (line,) = ax.plot(x, y, _DASHES[number // 10 % 4], color=color, marker=".", markersize=3)
    draw_band(ax, line, low, high)
    closed = np.pad(np.isfinite(low) & np.isfinite(high), 1)
    i = np.flatnonzero(~(closed[1:-1] & (closed[:-2] | closed[2:])) & np.isfinite(x))
    if i.size:
        colors = [color] * len(i)
        draw_bars(ax, x[i], y[i], low[i], high[i], horizontal=False, colors=colors, width=0.8)
    return line
