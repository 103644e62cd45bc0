"""The marks of every plot: bars, bands and verdicts. An infinite limit is an arrow to the edge.

Nothing here reads or sets the axes' limits. So the user may change them, or the scale, at any time.
"""

from typing import Any

import numpy as np

from .._optional import require
from .._types import Array
from .legends import set_label
from .table import Layout


def draw_points(ax: Any, x: Array, y: Array, marker: str, **style: Any) -> Any:
    """Draw a marker at each finite point, and return the artist."""
    finite = np.isfinite(x) & np.isfinite(y)
    return ax.plot(np.where(finite, x, np.nan), y, marker, **{"markersize": 5} | style)[0]


def next_color(ax: Any) -> Any:
    """Take a colour from the axes' cycle."""
    (line,) = ax.plot([], [])
    line.remove()
    return line.get_color()


def draw_zero_and_margin(ax: Any, layout: Layout, horizontal: bool) -> Any:
    """Set up the axis of a ranking's differences, and return the colour of the style's text."""
    axis = ax.xaxis if horizontal else ax.yaxis
    draw_line = ax.axvline if horizontal else ax.axhline
    ink = axis.label.get_color()
    draw_line(0, color=ink, linewidth=0.8, zorder=1)
    if layout.margin is not None:
        line = draw_line(layout.margin, color=ink, linestyle="--", linewidth=1.2, zorder=1)
        set_label(line, f"margin (worse by {layout.margin_text})")
    if layout.relative:
        axis.set_major_formatter(require("matplotlib.ticker", "plot").PercentFormatter(1))
    return ink


def verdict_colors(layout: Layout) -> dict[str, str]:
    """Return the colours of the better verdict and the worse, or none without a direction."""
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
) -> None:
    """Mark the clear verdicts. The mark of an infinite difference lies near the edge."""
    marks = {"higher": ("higher", "^", 6, neutral), "lower": ("lower", "v", 6, neutral)}
    if colors := verdict_colors(layout):
        better, worse = colors
        marks = {
            better: (f"better ({better})", "D", 5, colors[better]),
            worse: (f"worse ({worse})", "X", 7, colors[worse]),
        }
    for verdict, (label, marker, size, color) in marks.items():
        style = {"marker": marker, "color": color, "markersize": size}
        chosen = verdicts == verdict
        set_label(draw_points(ax, *_xy(difference[chosen], at[chosen], horizontal), **style), label)
        if (infinite := chosen & np.isinf(difference)).any():
            edge = np.where(difference[infinite] > 0, 0.95, 0.05)
            points = _xy(edge, at[infinite], horizontal)
            draw_points(ax, *points, transform=_fractions_along(ax, horizontal), **style)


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
    """Draw a bar from low to high at each position, with an arrow for each infinite limit.

    Return the collection of bars, and the arrows. Pale bars lie behind, and their arrows have no
    heads.
    """
    # A bar runs between its finite numbers, and the arrows go on from its ends.
    anchor = np.where(np.isfinite(middle), middle, np.where(np.isfinite(low), low, high))
    anchor = np.where(np.isfinite(anchor), anchor, np.nan)
    ends = [np.where(np.isfinite(limit), limit, anchor) for limit in (low, high)]
    style = {"linewidth": width, "alpha": 0.25 if pale else 1, "zorder": 1.8 if pale else 1.9}
    bars = (ax.hlines if horizontal else ax.vlines)(at, *ends, colors=colors, **style)

    arrows = []
    for limit, end, infinity in (low, ends[0], -np.inf), (high, ends[1], np.inf):
        edge = int(infinity > 0)
        for i in np.flatnonzero(limit == infinity):
            to_edge = _fractions_along(ax, horizontal)
            if np.isfinite(end[i]):
                start = end[i]
                coordinates = ax.transData
            elif low[i] == high[i]:  # The quantile is infinite for sure, so the arrow is short.
                start = abs(edge - 0.04)
                coordinates = to_edge
            else:  # Nothing is known, so the two arrows span the axes.
                start = 0.5
                coordinates = to_edge
            head = {"color": colors[i], "arrowstyle": "-" if pale else "->", "capstyle": "butt"}
            arrow = ax.annotate(
                "",
                xy=_xy(edge, at[i], horizontal),
                xycoords=to_edge,
                xytext=_xy(start, at[i], horizontal),
                textcoords=coordinates,
                arrowprops=style | head | {"shrinkA": 0, "shrinkB": 0},
                zorder=style["zorder"],
                in_layout=False,
            )
            arrow.arrow_patch.set_clip_path(ax.patch)
            arrows.append(arrow)
    if arrows:  # Leave room for them.
        ax.margins(**{"x" if horizontal else "y": 0.12})
    return bars, arrows


def _xy(along: Any, across: Any, horizontal: bool) -> tuple[Any, Any]:
    """Return as x and y a position along the bars and one across them."""
    return (along, across) if horizontal else (across, along)


def _fractions_along(ax: Any, horizontal: bool) -> Any:
    """Return coordinates that are data across the bars, and fractions of the axes along them.

    The fraction 1 is the edge where the data is highest, even if the axis is inverted.
    """
    from .direction import AscendingFractions

    blend = require("matplotlib.transforms", "plot").blended_transform_factory
    return blend(*_xy(AscendingFractions(ax) + ax.transAxes, ax.transData, horizontal))
