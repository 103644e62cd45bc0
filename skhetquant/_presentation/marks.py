"""The marks of every plot: bars, bands and verdicts. An infinite limit is an arrow to the edge.

Nothing here reads or sets the axes' limits. So the user may change them, or the scale, at any time.
"""

from typing import Any

import numpy as np

from .._optional import require
from .._types import Array
from .table import Layout


def draw_points(ax: Any, x: Array, y: Array, marker: str, **style: Any) -> Any:
    finite = np.isfinite(x) & np.isfinite(y)
    return ax.plot(np.where(finite, x, np.nan), y, marker, **{"markersize": 5} | style)[0]


def next_color(ax: Any) -> Any:
    """Take a colour from the axes' cycle."""
    (line,) = ax.plot([], [])
    line.remove()
    return line.get_color()


def draw_zero(ax: Any, layout: Layout, horizontal: bool) -> Any:
    """Set up the axis of a ranking's differences, and return the style's colour for ink."""
    axis, line = (ax.xaxis, ax.axvline) if horizontal else (ax.yaxis, ax.axhline)
    line(0, color=axis.label.get_color(), linewidth=0.8, zorder=1)
    if layout.relative:
        axis.set_major_formatter(require("matplotlib.ticker", "plot").PercentFormatter(1))
    return axis.label.get_color()


def verdict_colors(layout: Layout) -> dict[str, str]:
    """Return the style's colours for the better verdict and the worse, if the table knows those."""
    if layout.greater_is_better is None:
        return {}
    better, worse = ("higher", "lower") if layout.greater_is_better else ("lower", "higher")
    return {better: "C2", worse: "C3"}


def draw_verdicts(
    ax: Any,
    at: Array,
    difference: Array,
    verdicts: Array,
    layout: Layout,
    *,
    horizontal: bool,
    neutral: Any,
) -> dict[Any, str]:
    """Mark the clear verdicts, and return the legend's entries. An infinite one is at the edge."""
    marks = {"higher": ("higher", "^", 6, neutral), "lower": ("lower", "v", 6, neutral)}
    if colors := verdict_colors(layout):
        better, worse = colors
        marks = {
            better: (f"better ({better})", "D", 5, colors[better]),
            worse: (f"worse ({worse})", "X", 7, colors[worse]),
        }
    inverted = ax.xaxis_inverted() if horizontal else ax.yaxis_inverted()
    edge = np.where((difference > 0) != inverted, 0.95, 0.05)  # As a fraction of the axes.
    to_edge = ax.get_yaxis_transform() if horizontal else ax.get_xaxis_transform()
    legend, order = {}, slice(None, None, -1 if horizontal else 1)
    for verdict, (word, marker, size, color) in marks.items():
        style, i = {"marker": marker, "color": color, "markersize": size}, verdicts == verdict
        legend[draw_points(ax, *(at[i], difference[i])[order], **style)] = word
        if (i := i & np.isinf(difference)).any():
            draw_points(ax, *(at[i], edge[i])[order], transform=to_edge, **style)
    return legend


def draw_band(ax: Any, line: Any, low: Array, high: Array, pale: bool = False) -> None:
    """Shade around a line where both limits are finite, or up to a one-sided bound."""
    x, curve = line.get_xydata().T
    low, high = (curve if not np.isfinite(limit).any() else limit for limit in (low, high))
    ax.fill_between(x, low, high, color=line.get_color(), alpha=0.1 if pale else 0.2, lw=0)


def draw_bars(
    ax: Any,
    at: Array,
    middle: Array,
    low: Array,
    high: Array,
    *,
    horizontal: bool,
    colors: list[Any],
    width: float,
    pale: bool = False,
) -> tuple[Any, list[Any]]:
    """Return the collection of bars, and the arrows. Pale ones lie behind, and have no heads."""
    # A bar runs between its finite numbers, and the arrows go on from its ends.
    anchor = np.where(np.isfinite(middle), middle, np.where(np.isfinite(low), low, high))
    anchor = np.where(np.isfinite(anchor), anchor, np.nan)
    ends = [np.where(np.isfinite(limit), limit, anchor) for limit in (low, high)]
    style = {"linewidth": width, "alpha": 0.25 if pale else 1, "zorder": 1.8 if pale else 1.9}
    bars = (ax.hlines if horizontal else ax.vlines)(at, *ends, colors=colors, **style)

    arrows = []
    inverted = ax.xaxis_inverted() if horizontal else ax.yaxis_inverted()
    for limit, end, infinity in (low, ends[0], -np.inf), (high, ends[1], np.inf):
        edge = int((infinity > 0) != inverted)  # As a fraction of the axes.
        for i in np.flatnonzero(limit == infinity):
            if np.isfinite(end[i]):
                start = end[i], "data"
            elif low[i] == high[i]:  # The quantile is infinite for sure.
                start = abs(edge - 0.04), "axes fraction"
            else:  # Nothing is known.
                start = 0.5, "axes fraction"
            arrow = style | {"color": colors[i], "arrowstyle": "-" if pale else "->"}
            arrows.append(_arrow(ax, at[i], start, edge, horizontal, arrow))
    if arrows:  # Leave room for them.
        ax.margins(**{"x" if horizontal else "y": 0.12})
    return bars, arrows


def _arrow(
    ax: Any, at: float, start: tuple[float, str], edge: int, horizontal: bool, style: dict[str, Any]
) -> Any:
    def point(along: Any, across: Any) -> tuple[Any, Any]:
        return (along, across) if horizontal else (across, along)

    arrow = ax.annotate(
        "",
        xy=point(edge, at),
        xycoords=point("axes fraction", "data"),
        xytext=point(start[0], at),
        textcoords=point(start[1], "data"),
        arrowprops=style | {"shrinkA": 0, "shrinkB": 0, "capstyle": "butt"},
        zorder=style["zorder"],
        in_layout=False,
    )
    arrow.arrow_patch.set_clip_path(ax.patch)
    return arrow
