"""A table as a forest plot: a labelled row for each slice or column, and a panel for each tau."""

from collections import Counter
from typing import Any

import numpy as np

from .._optional import require
from .._types import Array
from .text import DIFFERENCES, Table, one_line

_MOST_ROWS, _LONGEST_LABEL, _PANELS_A_LINE = 50, 40, 4
_COLOR = "C0"
_INTERVALS = "estimate", "low", "high", "iid_low", "iid_high"
Row = tuple[str, int]  # A label, and how many rows before it have the same one.


def plot_forest(table: Table, ax: Any, relative: bool, simultaneous: bool) -> Any:
    """Return the axes, or an array of them if there are several panels."""
    panels = _panels(table)
    every = list(dict.fromkeys(row for panel in panels.values() for row in panel))
    rows, ranked = every[:_MOST_ROWS], "verdict" in table
    labels = [_shortened(label) for label, _ in rows]
    axes = _new_axes(len(panels), labels) if ax is None else np.ravel(np.array(ax, object))
    if len(axes) != len(panels):
        raise ValueError(
            f"The table has {len(panels)} value(s) of tau, each with its own panel, but ax has "
            f"{len(axes)} axes. Pass one for each tau, as from plt.subplots(1, {len(panels)})."
        )

    kind = f"{100 * table['level'][0]:.10g}% {'simultaneous ' * simultaneous}interval"
    for number, (own, (tau, panel)) in enumerate(zip(axes, panels.items(), strict=True)):
        y = np.array([at for at, row in enumerate(rows) if row in panel])
        entries = [panel[row] for row in rows if row in panel]
        keys = DIFFERENCES if ranked else _INTERVALS
        numbers = np.array([[table[key][i] for i in entries] for key in keys])
        if ranked:
            baseline = next(row for row, i in panel.items() if table["verdict"][i] == "baseline")
            _draw_differences(own, y, numbers, relative, _shortened(baseline[0]))
        else:
            _draw_intervals(own, y, *numbers, label=kind)
            own.set_xlabel("quantile")
        own.set_title(f"τ = {tau:.10g}" + f", {kind}s" * ranked, fontsize="medium")
        own.set_yticks(range(len(rows)), labels, parse_math=False)
        own.tick_params(labelleft=ax is not None or number % _PANELS_A_LINE == 0)
        own.set_ylim(len(rows) - 0.4, -0.6)
        own.grid(axis="y", color="0.92")
        own.set_axisbelow(True)

    if not ranked:
        holder, place = (
            (axes[0].figure, "outside upper center") if ax is None else (axes[0], "best")
        )
        holder.legend(
            *axes[0].get_legend_handles_labels(),
            loc=place,
            ncols=2,
            fontsize="small",
            frameon=ax is not None,
        )
    if len(every) > len(rows):
        note = f"{len(every) - len(rows)} more of the {len(every)} rows are left out"
        axes[0].set_xlabel(f"{axes[0].get_xlabel()}\n{note}", parse_math=False)
    return axes[0] if len(axes) == 1 else axes


def _panels(table: Table) -> dict[float, dict[Row, int]]:
    """Return, for each tau, where each row stands in the table."""
    keys = [key for key in table if key == "slice" or key.startswith("slice_")]
    if not keys or len(set(table["column"])) > 1:
        keys.append("column")
    panels: dict[float, dict[Row, int]] = {}
    seen: Counter[tuple[float, str]] = Counter()
    for i, tau in enumerate(table["tau"]):
        label = ", ".join(one_line(table[key][i]) for key in keys)
        panels.setdefault(tau, {})[label, seen[tau, label]] = i
        seen[tau, label] += 1
    if not panels:
        raise ValueError("The table is empty, so there is nothing to draw. Pass at least one tau.")
    return panels


def _shortened(label: str) -> str:
    half = _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[: half - 1]}…{label[-half:]}"


def _new_axes(n_panels: int, labels: list[str]) -> Array:
    across = min(n_panels, _PANELS_A_LINE)
    down = -(-n_panels // across)
    width = 0.085 * max(map(len, labels)) + 1.8 + 3.2 * across
    height = down * (1.2 + 0.22 * max(len(labels), 3)) + 0.3
    pyplot = require("matplotlib.pyplot", "plot")
    figure = pyplot.figure(figsize=(width, height), layout="constrained")
    return np.array([figure.add_subplot(down, across, i + 1) for i in range(n_panels)], object)


def _draw_differences(ax: Any, y: Array, numbers: Array, relative: bool, baseline: str) -> None:
    ax.axvline(0, color="0.3", linewidth=1)
    _draw_intervals(ax, y, *numbers)
    ax.set_xlabel(f"{'relative ' * relative}difference from {baseline}", parse_math=False)
    if relative:
        ax.xaxis.set_major_formatter(lambda share, _: f"{round(100 * share, 9) + 0.0:g}%")


def _draw_intervals(
    ax: Any,
    y: Array,
    estimate: Array,
    low: Array,
    high: Array,
    *iid: Array,
    label: str | None = None,
) -> None:
    """Draw bars between finite limits, and an arrow to the edge of the axes for an infinite one."""
    numbers = np.concatenate([estimate, low, high, *iid])
    finite = numbers[np.isfinite(numbers)]
    least, greatest = (finite.min(), finite.max()) if finite.size else (0, 1)
    span = greatest - least or abs(greatest) or 1
    left = least - span * (0.15 if (numbers == -np.inf).any() else 0.05)
    right = greatest + span * (0.15 if (numbers == np.inf).any() else 0.05)
    ax.set_xlim(left, right)
    ax.locator_params(axis="x", nbins=5)

    ax.hlines(
        y, *np.clip([low, high], left, right), color=_COLOR, linewidth=2, label=label, zorder=3
    )
    if iid:
        ends = np.clip(iid, left, right)
        ax.hlines(y, *ends, color=_COLOR, alpha=0.25, linewidth=7, label="if the rows were i.i.d.")
    ax.plot(
        np.where(np.isfinite(estimate), estimate, np.nan),
        y,
        "o",
        color=_COLOR,
        markersize=4.5,
        zorder=4,
    )
    style = {"arrowstyle": "-|>", "color": _COLOR, "shrinkA": 0, "shrinkB": 0, "linewidth": 1.5}
    for limit, infinity, edge, back in (low, -np.inf, 0, 12), (high, np.inf, 1, -12):
        for at in y[(limit == infinity) | (estimate == infinity)]:
            place = {"xycoords": ("axes fraction", "data"), "textcoords": "offset points"}
            ax.annotate("", (edge, at), (back, 0), arrowprops=style, **place)
