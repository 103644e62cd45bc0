"""The two plots of a table: a forest plot, and curves with bands."""

import textwrap
from collections import Counter
from collections.abc import Iterable
from itertools import repeat
from typing import Any

import numpy as np

from .._input.rows import OVERALL
from .._optional import require
from .._types import Array
from .._wording import level_text, probability, warn
from .legends import color_of, set_label
from .marks import (
    draw_band,
    draw_bars,
    draw_points,
    draw_verdicts,
    draw_zero_and_margin,
    next_color,
    verdict_colors,
)
from .positions import (
    is_date,
    is_duration,
    is_number,
    place_categories,
    place_slices,
    time_unit,
    use_for_numbers,
)
from .table import (
    DIFFERENCES,
    ESTIMATES,
    Layout,
    Table,
    label_headings,
    only_name,
    overall_rows,
    select_rows,
)
from .text import label_texts, one_line, shorten

_OUTSIDE = {"fontsize": "small", "frameon": False}  # The style of a legend beside our own figure.
Name = tuple[str, int]  # A label, and how many rows before it have the same one.

# A table as a forest plot: a labelled row for each of its rows, and a panel for each tau or x.

_PANELS_A_LINE = 4  # As many as can be read side by side.
_MOST_DRAWN = 50  # As many rows as can be read on one screen.


def plot_forest(table: Table, layout: Layout, ax: Any, sort: bool) -> Array:
    """Draw a table as a forest plot, and return the axes of each panel."""
    panels = _split_into_panels(table, layout)
    kind = _limits_label(table, layout)
    drawn = [_without_named_baseline(panel, layout) for panel in panels.values()]
    lookups = [{name: i for i, name in enumerate(_name_rows(rows, repeat(0)))} for rows in drawn]
    names, left_out = _rows_to_draw(drawn, lookups, layout, sort)
    labels = shorten([label for label, _ in names])

    across = min(len(panels), _PANELS_A_LINE)
    # In inches: the letters of the labels, the margins, and each panel or row.
    width = 0.085 * max(map(len, labels)) + 1.8 + 3.2 * across
    height = -(-len(panels) // across) * (1.3 + 0.22 * max(len(labels), 3)) + 0.3
    axes = _find_axes(ax, len(panels), layout, across, (width, height))
    color, *_ = [next_color(panel_ax) for panel_ax in axes]  # The panels share a legend.
    for number, (panel_ax, (title, panel)) in enumerate(zip(axes, panels.items(), strict=True)):
        row_of = lookups[number]
        use_for_numbers(panel_ax.xaxis)
        y = _place_rows(panel_ax, names)[[name in row_of for name in names]]
        shown = select_rows(drawn[number], [row_of[name] for name in names if name in row_of])
        if layout.is_ranking:
            _draw_differences(panel_ax, y, shown, layout, color)
            title = f"{title}, {kind}s".removeprefix(", ")
        else:
            _draw_estimates(panel_ax, y, shown, layout, color, kind)
        for estimate in filter(np.isfinite, panel["estimate"][: overall_rows(panel, layout)]):
            panel_ax.axvline(estimate, color=color, linestyle="--", linewidth=0.8, zorder=1)
        _show_every_row(panel_ax)
        panel_ax.set_title(title, fontsize="medium")
        xlabel = textwrap.fill(_value_label(panel, layout), 48)
        if number == 0 and left_out:
            xlabel += f"\n{textwrap.fill(left_out, 48)}"
        panel_ax.set_xlabel(xlabel, parse_math=False)
        if ax is None:
            panel_ax.tick_params(labelleft=number % across == 0)
            panel_ax.locator_params(axis="x", nbins=5)
    if ax is None:
        handles, texts = axes[0].get_legend_handles_labels()
        ncols = 2 if len(handles) > 3 and across == 1 else 4  # Four would not fit over one panel.
        axes[0].figure.legend(handles, texts, loc="outside upper center", ncols=ncols, **_OUTSIDE)
    else:
        axes[0].legend(fontsize="small")
    return axes


def _rows_to_draw(
    panels: list[Table], lookups: list[dict[Name, int]], layout: Layout, sort: bool
) -> tuple[list[Name], str]:
    """Return the names of the rows to draw, from the top down, and a note on any others.

    ``lookups`` has the position of each name in each panel. Of too many rows, those are kept that
    are most clearly high or low in any panel, after any that fail a margin. If they are sorted, it
    is by the first panel.
    """
    names = list(dict.fromkeys(name for row_of in lookups for name in row_of))
    n = len(names)
    keys = DIFFERENCES if layout.is_ranking else ESTIMATES
    from_an_end = np.full(n, n)  # Each row's best rank, counted from the highest or the lowest.
    has_limits = np.zeros(n, bool)
    fails = np.zeros(n, bool)  # Whether a row is not shown to be within the margin.
    values = []
    for panel, row_of in zip(panels, lookups, strict=True):
        positions = [row_of.get(name, -1) for name in names]
        value, low, high = (np.append(panel[key], np.nan)[positions] for key in keys)
        values.append(value)
        low = value if layout.alternative == "less" else low
        high = value if layout.alternative == "greater" else high

        # A row is clearly high if its lower limit is, so small and noisy rows crowd out no others.
        is_fitted = np.array(panel["rule"])[positions] != "none"
        telling = np.isfinite(low) & np.isfinite(high) & is_fitted
        if layout.is_ranking:  # An infinite difference can be clear, and a baseline shows only a 0.
            verdict = np.array(panel["verdict"])[positions]
            telling = (telling | np.isin(verdict, ["higher", "lower"])) & (verdict != "baseline")
        i = np.flatnonzero(telling)
        for limit in -low[i], high[i]:
            from_an_end[i] = np.minimum(from_an_end[i], limit.argsort(kind="stable").argsort())
        has_limits |= telling
        if layout.margin is not None:
            fails |= np.isin(np.append(panel["within_margin"], "")[positions], ["no", "unclear"])

    is_slice = np.arange(n) >= overall_rows(panels[0], layout)
    unknown = np.isnan(values[0])
    kept, others = np.split(np.lexsort([unknown, from_an_end, ~fails, is_slice]), [_MOST_DRAWN])
    kept = np.sort(kept)
    if sort or others.size:
        within = values[0][kept] if sort else kept
        first = [~has_limits[kept], ~fails[kept]] if others.size else []
        kept = kept[np.lexsort([within, *first, is_slice[kept]])]
    note = ""
    if others.size:
        which = "most clearly high or low"
        if layout.margin is not None:
            which = f'not "yes", and then those that are {which}'
        remedy = "Call the table's to_pandas() to see them all."
        if _has_numeric_slices(panels[0]):
            remedy = 'Call plot(along="slice") or to_pandas() to see them all.'
        note = (
            f"{others.size} of the {n} rows are not shown, because the plot keeps those that are "
            f"{which}. {remedy}"
        )
    return [names[i] for i in kept], note


def _has_numeric_slices(table: Table) -> bool:
    """Tell whether a column of slices holds dates, durations or numbers."""
    last = [table[key][-1] for key in label_headings(table) if key != "variant"]
    return any(is_date(label) or is_duration(label) or is_number(label) for label in last)


def _place_rows(ax: Any, names: list[Name]) -> Array:
    """Return each row's position on the y axis, among any rows that the axes already have."""
    # Spaces of no width keep rows with one label apart.
    y = place_categories(ax.yaxis, [label + "\u200b" * repeats for label, repeats in names])
    ax.grid(axis="y", linestyle=":", linewidth=0.6, alpha=0.4)  # Unlike any bar, in every style.
    ax.set_axisbelow(True)
    return y


def _show_every_row(ax: Any) -> None:
    """Fit the y axis to its rows, from the top down.

    Autoscaling stays on, so that a row which the user adds comes into view.
    """
    last = max(ax.get_yticks(), default=0)
    ax.update_datalim([(0, -0.3), (0, last + 0.3)], updatex=False)
    ax.set_ymargin(0.3 / (last + 0.6))
    ax.set_ylim(last + 0.6, -0.6, auto=None)


def _draw_estimates(ax: Any, y: Array, rows: Table, layout: Layout, color: Any, label: str) -> None:
    """Draw one panel's estimates and intervals, over any i.i.d. intervals."""
    estimate, low, high = np.array([rows[key] for key in ESTIMATES])
    style: dict[str, Any] = {"horizontal": True, "colors": [color] * len(y)}
    bars, _ = draw_bars(ax, y, estimate, low, high, width=2, **style)
    set_label(bars, label)
    if layout.show_iid:
        low, high = np.array([rows["iid_low"], rows["iid_high"]])
        bars, _ = draw_bars(ax, y, estimate, low, high, width=7, pale=True, **style)
        set_label(bars, "if the rows were i.i.d.")
    draw_points(ax, estimate, y, "o", color=color)


def _draw_differences(ax: Any, y: Array, rows: Table, layout: Layout, color: Any) -> None:
    """Draw one panel's differences and their intervals, with a mark for each verdict."""
    difference, low, high = np.array([rows[key] for key in DIFFERENCES])
    verdict = np.array(rows["verdict"])
    ink = draw_zero_and_margin(ax, layout, horizontal=True)
    colors = [verdict_colors(layout).get(verdict, color) for verdict in rows["verdict"]]
    draw_bars(ax, y, difference, low, high, horizontal=True, colors=colors, width=2)
    draw_verdicts(ax, y, difference, verdict, layout, horizontal=True, neutral=color)
    unclear = verdict == "unclear"
    hollow = {"color": color, "markerfacecolor": ax.get_facecolor()}
    # Beside a margin, "unclear" would be read as the answer about the margin.
    label = "unclear" if layout.margin is None else "no clear difference"
    set_label(draw_points(ax, difference[unclear], y[unclear], "o", **hollow), label)
    draw_points(ax, difference[verdict == "baseline"], y[verdict == "baseline"], ".", color=ink)


# A table as curves with bands: along tau, x or the slices, with a line for each of the rest.

_MOST_NAMED = 20  # A longer legend would not fit beside the figure.
_DASHES = "-", "--", ":", "-."  # For when the cycle's colours come round again.


def plot_curves(table: Table, layout: Layout, ax: Any, along: str) -> Array:
    """Draw a table as curves with bands, and return the axes of each panel.

    Only curves along the slices have several panels, one for each tau or x.
    """
    heading = _heading(table, layout, along)
    panels = _split_into_panels(table, layout) if along == "slice" else {"": table}
    axes = _find_axes(ax, len(panels), layout, 1, (7.5, 1.2 + 2.4 * len(panels)))
    kind = _limits_label(table, layout)
    if along != "slice" and not layout.simultaneous:
        kind = kind.replace("simultaneous", "pointwise")

    drawn = DIFFERENCES if layout.is_ranking else ESTIMATES
    xlabel = {"tau": "τ", "slice": layout.slice_name}.get(heading, heading.removeprefix("slice_"))

    lines: dict[Name, Any] = {}  # The first line of each name, whose look the others take.
    n_of_color: Counter[tuple[float, ...]] = Counter()  # Among those first lines.
    for panel_ax, (title, panel) in zip(axes, panels.items(), strict=True):
        rows = _without_named_baseline(panel, layout)
        use_for_numbers(panel_ax.yaxis)
        if along == "slice":
            n_overall = overall_rows(rows, layout)
            _draw_overall(panel_ax, select_rows(rows, range(n_overall)))
            rows = select_rows(rows, range(n_overall, len(rows["estimate"])))
            x = place_slices(panel_ax.xaxis, rows[heading])
            widest_step = _widest_step(x)
        else:
            use_for_numbers(panel_ax.xaxis)
            x = np.array(rows[heading])
            widest_step = np.inf
        y, low, high = np.array([rows[key] for key in drawn])
        names = _name_rows(rows, x, but=heading)
        # A ranking lists the best first, which would give a variant another colour in each panel.
        order = sorted(names) if layout.is_ranking else names
        curves: dict[Name, list[int]] = {name: [] for name in order}
        for i, name in enumerate(names):
            curves[name].append(i)
        labels = shorten([label for label, _ in curves])
        for (name, positions), label in zip(curves.items(), labels, strict=True):
            at = np.array(positions)[x[positions].argsort()]
            gaps = np.flatnonzero(np.diff(x[at]) > widest_step) + 1
            points = np.insert([x[at], y[at], low[at], high[at]], gaps, np.nan, axis=1)
            line = _draw_curve(panel_ax, points, lines.get(name), n_of_color)
            if lines.setdefault(name, line) is line:
                n_of_color[color_of(line)] += 1
            if len(curves) <= _MOST_NAMED:
                set_label(line, "estimate" if label == "x0" and len(curves) == 1 else label)
        if layout.is_ranking:
            ink = draw_zero_and_margin(panel_ax, layout, horizontal=False)
            draw_verdicts(
                panel_ax, x, y, np.array(rows["verdict"]), layout, horizontal=False, neutral=ink
            )
        panel_ax.set_title(f"{title}, {kind}s".removeprefix(", "), fontsize="medium")
        panel_ax.set_ylabel(textwrap.fill(_value_label(panel, layout), 36), parse_math=False)
        unit = f" ({time_unit(panel_ax.xaxis)})" if time_unit(panel_ax.xaxis) else ""
        panel_ax.set_xlabel(one_line(xlabel) + unit, parse_math=False)

    handles, labels = axes[0].get_legend_handles_labels()
    if ax is None and len(handles) > 1:
        axes[0].figure.legend(handles, labels, loc="outside right upper", **_OUTSIDE)
    elif len(handles) > 1:  # A lone curve needs no legend, since the axis names it.
        axes[0].legend(fontsize="small")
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
    last = {key: table[key][-1] for key in slices}  # The first may be the overall row's.
    return max(
        slices, key=lambda key: [is_a(last[key]) for is_a in (is_date, is_duration, is_number)]
    )


def _draw_overall(ax: Any, rows: Table) -> None:
    """Draw a horizontal line and a band for each overall row."""
    ink = ax.yaxis.label.get_color()
    for i, column in enumerate(rows["column"]):
        numbers = [rows[key][i] for key in ESTIMATES]
        if finite := [number for number in numbers if np.isfinite(number)]:
            ax.axhspan(min(finite), max(finite), color=ink, alpha=0.1, linewidth=0)
        if np.isfinite(numbers[0]):
            label = OVERALL if len(rows["column"]) == 1 else f"{OVERALL}, {one_line(column)}"
            style = _DASHES[(i + 1) % len(_DASHES)]
            set_label(ax.axhline(numbers[0], color=ink, linestyle=style, linewidth=1), label)


def _widest_step(x: Array) -> float:
    """Return the widest step between slices that a curve bridges without a gap.

    If most slices are evenly spaced, a wider step means that a slice is absent.
    """
    steps = np.diff(np.unique(x))
    least = steps.min(initial=np.inf)
    is_even = steps < 1.2 * least  # Months are 28 to 31 days long.
    return 1.5 * least if 2 * is_even.sum() > len(steps) else np.inf


def _draw_curve(ax: Any, points: Array, like: Any, n_of_color: Counter[tuple[float, ...]]) -> Any:
    """Draw one curve and its band, and return its line. ``points`` has x, y, low and high.

    The line looks ``like`` an earlier one if that is not None. Otherwise its dashes set it apart
    from the earlier lines of its colour, which ``n_of_color`` counts. A point gets a bar where the
    band has a gap or cannot be seen.
    """
    x, y, low, high = points
    (line,) = ax.plot(x, y, marker=".", markersize=3)
    if like is not None:
        line.set(color=like.get_color(), linestyle=like.get_linestyle())
    elif n_alike := n_of_color[color_of(line)]:
        line.set_linestyle(_DASHES[n_alike % len(_DASHES)])
    draw_band(ax, line, low, high)
    closed = np.pad(np.isfinite(low) & np.isfinite(high), 1)
    i = np.flatnonzero(~(closed[1:-1] & (closed[:-2] | closed[2:])) & np.isfinite(x))
    if i.size:
        colors = [line.get_color()] * len(i)
        draw_bars(ax, x[i], y[i], low[i], high[i], horizontal=False, colors=colors, width=0.8)
    return line


# What both plots of a table share: their panels, and the words on them.

_MANY_PANELS = 12  # Three lines of four fill a screen.
_MOST_PANELS = 100  # That many take most of a minute to draw.
_LIMITS = {"two-sided": "interval", "less": "upper bound", "greater": "lower bound"}


def _without_named_baseline(table: Table, layout: Layout) -> Table:
    """Drop the rows of a named baseline, whose differences are all 0."""
    if not layout.named_baseline or "baseline" not in table["verdict"]:
        return table
    names = list(map(repr, table.get("variant", table["column"])))
    baseline = names[table["verdict"].index("baseline")]
    others = [i for i, name in enumerate(names) if name != baseline]
    return select_rows(table, others) if others else table  # Columns may all have one name.


def _split_into_panels(table: Table, layout: Layout) -> dict[str, Table]:
    """Return a title and the rows for each tau or x."""
    if layout.point is None:
        return {"": table}
    rows_at: dict[float, list[int]] = {}
    for i, point in enumerate(table[layout.point]):
        rows_at.setdefault(point, []).append(i)
    if len(rows_at) > _MOST_PANELS:
        raise ValueError(
            f"The table has {len(rows_at)} values of {layout.point}, and over {_MOST_PANELS} are "
            f'too many to give each a panel. Draw curves with plot(along="{layout.point}").'
        )
    # Show as few digits as keep the titles apart. A threshold may well have many.
    for digits in range(4 if layout.point == "tau" else 10, 18):
        if len(titles := dict.fromkeys(probability(p, digits) for p in rows_at)) == len(rows_at):
            break
    return {
        f"{layout.statistic.symbol} = {title}": select_rows(table, at_point)
        for title, at_point in zip(titles, rows_at.values(), strict=True)
    }


def _name_rows(table: Table, within: Iterable[Any], but: str | None = None) -> list[Name]:
    """Name each row by its labels, other than the one under the heading ``but``.

    ``within`` has a key for each row. Rows with the same key and the same labels get different
    names.
    """
    keys = [key for key in label_headings(table) if key != but]
    if not keys or len(set(table["column"])) > 1:
        keys.append("column")
    labels = map(", ".join, zip(*(label_texts(table[key]) for key in keys), strict=True))
    seen: Counter[tuple[Any, str]] = Counter()
    names = []
    for scope, label in zip(within, labels, strict=False):
        names.append((label, seen[scope, label]))
        seen[scope, label] += 1
    return names


def _find_axes(
    ax: Any, n_panels: int, layout: Layout, across: int, size: tuple[float, float]
) -> Array:
    """Return the user's axes for the panels, or else those of a new figure.

    A new figure has that size in inches, and ``across`` panels side by side.
    """
    if ax is None:
        if n_panels > _MANY_PANELS:
            warn(
                f"The table has {n_panels} values of {layout.point}, and this plot gives each a "
                "panel, which is slow to draw and hard to read. Draw curves with "
                f'plot(along="{layout.point}"), or pass your own axes as ax to keep the panels.',
                UserWarning,
            )
        figure = require("matplotlib.pyplot", "plot").figure(figsize=size, layout="constrained")
        ax = [figure.add_subplot(-(-n_panels // across), across, i + 1) for i in range(n_panels)]
    axes = np.ravel(np.array(ax, object))
    if len(axes) != n_panels:
        remedy = f"one for each {layout.point}, as from plt.subplots(1, {n_panels})"
        raise ValueError(
            f"The plot has {n_panels} panel(s), but ax has {len(axes)} axes. Pass "
            f"{remedy if n_panels > 1 else 'one'}."
        )
    return axes


def _limits_label(table: Table, layout: Layout) -> str:
    """Say what the limits are, such as "95% simultaneous interval"."""
    # The differences from one baseline hold at once, so with one for each panel, all of its do.
    n_points = 1 if layout.point is None else len(set(table[layout.point]))
    one_baseline = layout.is_ranking and table["verdict"].count("baseline") == n_points
    together = "simultaneous " if layout.simultaneous or one_baseline else ""
    return f"{level_text(table['level'][0])} {together}{_LIMITS[layout.alternative]}"


def _value_label(table: Table, layout: Layout) -> str:
    """Say what the estimates or the differences are of."""
    name = only_name(table["column"])
    noun = layout.statistic.noun
    if layout.point != "tau":  # A quantile is named by its panel's title.
        name = noun if name is None else f"{name} ({noun})"
    if not layout.is_ranking:
        return one_line(name or noun)
    labels = label_texts(table.get("variant", table["column"]))
    baselines = {labels[i] for i, verdict in enumerate(table["verdict"]) if verdict == "baseline"}
    baseline = shorten(list(baselines))[0] if len(baselines) == 1 else "each one's baseline"
    difference = "relative difference" if layout.relative else "difference"
    if name is not None:
        difference += f" in {one_line(name)}"
    better = layout.better_proportion(table.get("x", []))
    return f"{difference} from {baseline}" + (better and f"; {better}")
