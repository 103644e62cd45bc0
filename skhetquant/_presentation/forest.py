"""A table as a forest plot: a labelled row for each of its rows, and a panel for each tau or x."""

from typing import Any

import numpy as np

from .._optional import require
from .._types import Array
from .bars import draw_bars
from .forest_rows import choose_rows, find_panels, shorten
from .layout import DIFFERENCES, ESTIMATES, Layout, Table, only_name
from .text import one_line

_PANELS_A_LINE = 4
_COLOR, _CLEAR_COLOR = "C0", "C3"  # Of the style's cycle.
_LIMITS = {"two-sided": "interval", "less": "upper bound", "greater": "lower bound"}


def plot_forest(table: Table, layout: Layout, ax: Any, sort: bool) -> Any:
    """Return the axes, or an array of them if there are several panels."""
    panels = find_panels(table, layout)
    rows, n_rows = choose_rows(table, layout, list(panels.values()), sort)
    labels = shorten([label for label, _ in rows])
    axes = _new_axes(len(panels), labels) if ax is None else np.ravel(np.array(ax, object))
    if len(axes) != len(panels):
        raise ValueError(
            f"The table has {len(panels)} value(s) of {layout.point}, each with its own panel, but "
            f"ax has {len(axes)} axes. Pass one for each {layout.point}, as from "
            f"plt.subplots(1, {len(panels)})."
        )

    for number, (own, (point, panel)) in enumerate(zip(axes, panels.items(), strict=True)):
        y = np.array([at for at, row in enumerate(rows) if row in panel])
        shown = _select(table, [panel[row] for row in rows if row in panel])
        title = f"{'x' if layout.kind == 'shares' else 'τ'} = {point:.10g}"
        if layout.is_ranking:
            _draw_differences(own, y, shown, layout)
            title += f", {_kind(table, layout)}s"
        else:
            _draw_estimates(own, y, shown, layout, _kind(table, layout))
        own.set_title(title, fontsize="medium")
        xlabel = _axis_label(_select(table, list(panel.values())), layout)
        if number == 0 and n_rows > len(rows):
            xlabel += f"\n{n_rows - len(rows)} more of the {n_rows} rows lie between these"
        own.set_xlabel(xlabel, parse_math=False)
        _label_rows(own, labels, visible=ax is not None or number % _PANELS_A_LINE == 0)

    legend = axes[0].get_legend_handles_labels()
    if ax is None:
        place = "outside upper center"
        axes[0].figure.legend(*legend, loc=place, ncols=2, fontsize="small", frameon=False)
    else:
        axes[0].legend(*legend, fontsize="small")
    return axes[0] if len(axes) == 1 else axes


def _select(table: Table, entries: list[int]) -> Table:
    return {key: [column[i] for i in entries] for key, column in table.items()}


def _kind(table: Table, layout: Layout) -> str:
    # Each contest's differences hold at once, and there is one baseline to a contest.
    one_contest = layout.is_ranking and table["verdict"].count("baseline") == len(set(table["tau"]))
    together = "simultaneous " if layout.simultaneous or one_contest else ""
    return f"{100 * table['level'][0]:.10g}% {together}{_LIMITS[layout.alternative]}"


def _axis_label(panel: Table, layout: Layout) -> str:
    name = only_name(panel["column"])
    if layout.kind == "quantiles":
        return one_line(name or "quantile")
    if layout.kind == "shares":
        return f"share of rows with {one_line(name or 'a value')} at or below x"
    contenders = zip(panel.get("variant", panel["column"]), panel["verdict"], strict=True)
    baselines = {one_line(label) for label, verdict in contenders if verdict == "baseline"}
    baseline = shorten(list(baselines))[0] if len(baselines) == 1 else "each one's baseline"
    difference = "relative difference" if layout.relative else "difference"
    if name is not None:
        difference += f" in {one_line(name)}"
    return f"{difference} from {baseline}"


def _new_axes(n_panels: int, labels: list[str]) -> Array:
    across = min(n_panels, _PANELS_A_LINE)
    down = -(-n_panels // across)
    width = 0.085 * max(map(len, labels)) + 1.8 + 3.2 * across
    height = down * (1.2 + 0.22 * max(len(labels), 3)) + 0.3
    pyplot = require("matplotlib.pyplot", "plot")
    figure = pyplot.figure(figsize=(width, height), layout="constrained")
    axes = [figure.add_subplot(down, across, i + 1) for i in range(n_panels)]
    for ax in axes:
        ax.locator_params(axis="x", nbins=5)
    return np.array(axes, object)


def _label_rows(ax: Any, labels: list[str], visible: bool) -> None:
    ax.set_yticks(range(len(labels)), labels, parse_math=False)
    if not visible:
        ax.tick_params(labelleft=False)
    ax.set_ylim(len(labels) - 0.4, -0.6)
    ax.grid(axis="y", linestyle=":", linewidth=0.6, alpha=0.4)  # Unlike any bar, in every style.
    ax.set_axisbelow(True)


def _draw_estimates(ax: Any, y: Array, rows: Table, layout: Layout, label: str) -> None:
    estimate, low, high = np.array([rows[key] for key in ESTIMATES])
    colors = [_COLOR] * len(y)
    bars, _ = draw_bars(ax, y, estimate, low, high, horizontal=True, colors=colors, width=2)
    bars.set_label(label)
    if layout.show_iid:
        low, high = np.array([rows["iid_low"], rows["iid_high"]])
        bars, _ = draw_bars(
            ax, y, estimate, low, high, horizontal=True, colors=colors, width=7, pale=True
        )
        bars.set_label("if the rows were i.i.d.")
    _draw_points(ax, y, estimate, "o", color=_COLOR)


def _draw_differences(ax: Any, y: Array, rows: Table, layout: Layout) -> None:
    difference, low, high = np.array([rows[key] for key in DIFFERENCES])
    verdict = np.array(rows["verdict"])
    clear, unclear = np.isin(verdict, ["higher", "lower"]), verdict == "unclear"
    ink = ax.xaxis.label.get_color()
    ax.axvline(0, color=ink, linewidth=0.8, zorder=1)
    colors = np.where(clear, _CLEAR_COLOR, _COLOR).tolist()
    draw_bars(ax, y, difference, low, high, horizontal=True, colors=colors, width=2)

    _draw_points(ax, y[clear], difference[clear], "D", color=_CLEAR_COLOR, label="higher or lower")
    hollow = {"color": _COLOR, "markerfacecolor": ax.get_facecolor(), "label": "unclear"}
    _draw_points(ax, y[unclear], difference[unclear], "o", **hollow)
    _draw_points(ax, y[verdict == "baseline"], difference[verdict == "baseline"], ".", color=ink)
    if layout.relative:
        ax.xaxis.set_major_formatter(require("matplotlib.ticker", "plot").PercentFormatter(1))


def _draw_points(ax: Any, y: Array, x: Array, marker: str, **style: Any) -> None:
    ax.plot(np.where(np.isfinite(x), x, np.nan), y, marker, markersize=5, **style)
