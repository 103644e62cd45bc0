"""Intervals as bars, with an arrow to the edge of the axes for an infinite limit.

Nothing here reads or sets the axes' limits. So the user may change them, or the scale, at any time.
"""

from typing import Any

import numpy as np

from .._types import Array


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
            own = style | {"color": colors[i], "arrowstyle": "-" if pale else "->"}
            arrows.append(_arrow(ax, at[i], start, edge, horizontal, own))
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
