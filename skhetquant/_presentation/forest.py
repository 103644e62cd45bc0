"""A table as a forest plot: a labelled row for each of its rows, and a panel for each tau or x."""

import textwrap
from itertools import repeat
from typing import Any

import numpy as np

from .._types import Array
from .axis_contents import use_for_numbers
from .layout import DIFFERENCES, ESTIMATES, Layout, Table, select_rows
from .marks import draw_bars, draw_points, draw_verdicts, draw_zero, next_color, verdict_colors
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
from .positions import place_categories

_PANELS_A_LINE, _MOST_ROWS = 4, 50


def plot_forest(table: Table, layout: Layout, ax: Any, sort: bool) -> Array:
    """Return the axes of each panel."""
    panels, kind = split_into_panels(table, layout), limits_label(table, layout)
    drawn = [without_named_baseline(panel, layout) for panel in panels.values()]
    lookups = [{name: i for i, name in enumerate(name_rows(rows, repeat(0)))} for rows in drawn]
    names, n_rows = _choose_rows(drawn, lookups, layout, sort)
    labels = shorten([label for label, _ in names])

    across = min(len(panels), _PANELS_A_LINE)
    width = 0.085 * max(map(len, labels)) + 1.8 + 3.2 * across
    height = -(-len(panels) // across) * (1.3 + 0.22 * max(len(labels), 3)) + 0.3
    axes, legend = find_axes(ax, len(panels), layout, across, (width, height)), {}
    color, *_ = [next_color(panel_ax) for panel_ax in axes]  # The panels share a legend.
    for number, (panel_ax, (title, panel)) in enumerate(zip(axes, panels.items(), strict=True)):
        row_of = lookups[number]
        use_for_numbers(panel_ax.xaxis)
        y = _place_rows(panel_ax, names)[[name in row_of for name in names]]
        shown = select_rows(drawn[number], [row_of[name] for name in names if name in row_of])
        if layout.is_ranking:
            legend = _draw_differences(panel_ax, y, shown, layout, color)
            title = f"{title}, {kind}s".removeprefix(", ")
        else:
            legend = _draw_estimates(panel_ax, y, shown, layout, color, kind)
        _show_every_row(panel_ax)
        panel_ax.set_title(title, fontsize="medium")
        xlabel = textwrap.fill(value_label(panel, layout), 48)
        if number == 0 and n_rows > len(names):
            xlabel += f"\n{n_rows - len(names)} more of the {n_rows} rows lie between these"
        panel_ax.set_xlabel(xlabel, parse_math=False)
        if ax is None:
            panel_ax.tick_params(labelleft=number % across == 0)
            panel_ax.locator_params(axis="x", nbins=5)
    add_legend(axes, legend, outside=ax is None, loc="outside upper center", ncols=3)
    return axes


def _choose_rows(
    panels: list[Table], lookups: list[dict[Name, int]], layout: Layout, sort: bool
) -> tuple[list[Name], int]:
    """Return the rows to draw, and how many there are in all. The first panel decides the order."""
    names = list(dict.fromkeys(name for row_of in lookups for name in row_of))
    from_an_end, order = np.full(len(names), len(names)), []
    for panel, row_of in zip(panels, lookups, strict=True):
        positions = [row_of.get(name, -1) for name in names]
        values = np.append(panel["difference" if layout.is_ranking else "estimate"], np.nan)[
            positions
        ]
        order.append(values)

        # Keep the rows that stand nearest to either end of some panel. A baseline shows only a 0.
        telling = ~np.isnan(values)
        if layout.is_ranking:
            telling &= np.array(panel["verdict"])[positions] != "baseline"
        i = np.flatnonzero(telling)[values[telling].argsort(kind="stable")]
        rank = np.arange(len(i))
        from_an_end[i] = np.minimum(from_an_end[i], np.minimum(rank, rank[::-1]))
    kept = np.sort(from_an_end.argsort(kind="stable")[:_MOST_ROWS])
    if sort:
        kept = kept[order[0][kept].argsort(kind="stable")]
    return [names[i] for i in kept], len(names)


def _place_rows(ax: Any, names: list[Name]) -> Array:
    """Return each row's place, from the top down, among any that the axes already have."""
    # Spaces of no width keep rows with one label apart.
    y = place_categories(ax.yaxis, [label + "\u200b" * repeats for label, repeats in names])
    ax.grid(axis="y", linestyle=":", linewidth=0.6, alpha=0.4)  # Unlike any bar, in every style.
    ax.set_axisbelow(True)
    return y


def _show_every_row(ax: Any) -> None:
    """Autoscaling stays on, so that a row which the user adds comes into view."""
    last = max(ax.get_yticks(), default=0)
    ax.update_datalim([(0, -0.3), (0, last + 0.3)], updatex=False)
    ax.set_ymargin(0.3 / (last + 0.6))
    ax.set_ylim(last + 0.6, -0.6, auto=None)


def _draw_estimates(
    ax: Any, y: Array, rows: Table, layout: Layout, color: Any, label: str
) -> dict[Any, str]:
    """Return the legend's entries."""
    estimate, low, high = np.array([rows[key] for key in ESTIMATES])
    style: dict[str, Any] = {"horizontal": True, "colors": [color] * len(y)}
    legend = {draw_bars(ax, y, estimate, low, high, width=2, **style)[0]: label}
    if layout.show_iid:
        low, high = np.array([rows["iid_low"], rows["iid_high"]])
        bars, _ = draw_bars(ax, y, estimate, low, high, width=7, pale=True, **style)
        legend[bars] = "if the rows were i.i.d."
    draw_points(ax, estimate, y, "o", color=color)
    return legend


def _draw_differences(ax: Any, y: Array, rows: Table, layout: Layout, color: Any) -> dict[Any, str]:
    """Return the legend's entries."""
    difference, low, high = np.array([rows[key] for key in DIFFERENCES])
    verdict, ink = np.array(rows["verdict"]), draw_zero(ax, layout, horizontal=True)
    colors = [verdict_colors(layout).get(verdict, color) for verdict in rows["verdict"]]
    draw_bars(ax, y, difference, low, high, horizontal=True, colors=colors, width=2)
    legend = draw_verdicts(ax, y, difference, verdict, layout, horizontal=True, neutral=color)
    unclear, hollow = verdict == "unclear", {"color": color, "markerfacecolor": ax.get_facecolor()}
    legend[draw_points(ax, difference[unclear], y[unclear], "o", **hollow)] = "unclear"
    draw_points(ax, difference[verdict == "baseline"], y[verdict == "baseline"], ".", color=ink)
    return legend
