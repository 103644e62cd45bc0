"""A table's columns: what they hold, how a grid is laid out in them, and their exports."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Number
from typing import Any

import numpy as np

from .._inference.grid import Answers, Grid
from .._inference.means import Means
from .._inference.statistics import Proportions, Quantiles, Statistic, TrueProportions
from .._input.containers import objects
from .._input.labels import Labels
from .._input.rows import OVERALL, Rows
from .._optional import require
from .._types import Array, Places

Table = dict[str, list[Any]]
ESTIMATES = "estimate", "low", "high"
DIFFERENCES = "difference", "difference_low", "difference_high"
_STATISTICS: dict[str, type[Statistic]] = {  # By the last word of a layout's kind.
    "quantiles": Quantiles,
    "ranking": Quantiles,
    "shares": Proportions,
    "means": Means,
}


@dataclass(frozen=True)
class Layout:
    """How a table is to be printed and drawn. No number depends on it.

    These fields are part of a table's pickle format, so a new one needs a default.
    """

    # "quantiles", "shares", "means", "ranking", "ranking of shares" or "ranking of means"
    kind: str
    alternative: str = "two-sided"
    simultaneous: bool = False
    relative: bool = False  # Whether a ranking's differences are ratios.
    show_iid: bool = False  # Without groups or weights, there is no gain to show.
    of_true: bool = False  # Whether the proportions are of true rows, so that there is no x.
    greater_is_better: bool | None = None  # None if the user did not say.
    named_baseline: bool = False
    slice_name: str = "slice"  # What the user calls the slices, if they are one column.
    overall: bool = False  # Whether the first rows are for all the slices together.
    margin: float | None = None  # The difference that lies exactly at the margin, with its sign.
    narrow_floats: tuple[tuple[str, str], ...] = ()  # Headings and dtypes, as of float32 labels.

    @property
    def is_ranking(self) -> bool:
        return self.kind.startswith("ranking")

    @property
    def statistic(self) -> type[Statistic]:
        """The class of what the table estimates, which has the words for it."""
        return TrueProportions if self.of_true else _STATISTICS[self.kind.split()[-1]]

    @property
    def margin_text(self) -> str:
        """The size of the margin, as a caption or a legend shows it."""
        size = abs(self.margin or 0)
        return f"{100 * size:.10g}%" if self.relative else f"{size:.10g}"

    def better_proportion(self, thresholds: list[float]) -> str:
        """Say which direction a ranking at thresholds took as better, or return "" for any other.

        A user may have meant the direction of the values, which is the opposite one.
        """
        if self.point != "x" or self.greater_is_better is None:
            return ""
        x = f"{thresholds[0]:.10g}" if len(set(thresholds)) == 1 else "x"
        which = "higher" if self.greater_is_better else "lower"
        return f"a {which} proportion at or below {x} is taken as better"

    @property
    def point(self) -> str | None:
        """The heading of the column of points: "tau", "x", or None if there is no such column."""
        return self.statistic.point


def layout_of(statistic: Statistic, *, is_ranking: bool = False, **fields: Any) -> Layout:
    """Return the layout of a table of that statistic, with the other ``fields`` as given."""
    kind = f"ranking of {statistic.kind}" if is_ranking else statistic.kind
    of_true = isinstance(statistic, TrueProportions)
    return Layout(kind.removesuffix(" of quantiles"), of_true=of_true, **fields)


def with_labels_of(rows: Rows, layout: Layout) -> Layout:
    """Note in the layout what the table's own lists cannot show of the rows' labels."""
    levels = {}
    if rows.slices is not None:
        levels = dict(zip(_headings(rows.slices), rows.slices.levels, strict=True))
        if len(rows.slices.names) == 1:
            layout = replace(layout, slice_name=str(rows.slices.names[0]))
    if rows.variants is not None and len(rows.variants.levels) == 1:
        levels["variant"] = rows.variants.levels[0]
    narrow = [(key, level.dtype.name) for key, level in levels.items() if _is_narrow_float(level)]
    return replace(layout, narrow_floats=tuple(narrow))


def _is_narrow_float(labels: Array) -> bool:
    return labels.dtype.kind == "f" and labels.itemsize < 8


def label_headings(table: Table) -> list[str]:
    """Return the headings of the columns that hold the user's labels."""
    return [key for key in table if key in ("slice", "variant") or key.startswith("slice_")]


def only_name(columns: list[str]) -> str | None:
    """Return what the values are called, if they are one column that the user named."""
    names = set(columns)
    return columns[0] if len(names) == 1 and names != {"x0"} else None


def overall_rows(table: Table, layout: Layout) -> int:
    """Count the first rows, which are for all the slices together."""
    if not layout.overall:
        return 0
    return sum(
        isinstance(label, str) and label == OVERALL for label in table[label_headings(table)[0]]
    )


def select_rows(table: Table, positions: Sequence[int]) -> Table:
    return {key: [column[i] for i in positions] for key, column in table.items()}


# Lay out the answers of a grid as a table's columns, with the labels in front.


def lay_out(grid: Grid, answers: Answers, order: Places | None = None) -> Table:
    """Return a table's columns: the labels and sizes of each place, and then its answers.

    The rows are the places in that ``order``, or else by slice, column and point.
    """
    rows = grid.rows
    if order is None:
        order = np.arange(grid.size).reshape(grid.shape).swapaxes(0, 1).ravel()
    cell = grid.cell_of(order)
    column, slice_code, variant = np.unravel_index(cell, grid.shape[:3])

    table = {}
    if rows.slices is not None:
        for heading, level in zip(_headings(rows.slices), rows.slices.levels, strict=True):
            table[heading] = _plain(level)[slice_code]
    if rows.variants is not None:
        table["variant"] = _whole_labels(rows.variants)[variant]
    table["column"] = np.array(rows.column_names, object)[column]
    if rows.is_cut or (rows.n_omitted and rows.n_paired == 1):
        table["n"] = grid.cells.by_number(grid.sample.n)[cell]
    if grid.sample.design.sampled:
        table["n_groups"] = grid.cells.by_number(grid.sample.design.n_groups)[cell]
    table |= {key: answer[order] for key, answer in answers.items()}
    return as_lists(table)


def as_lists(columns: Answers) -> Table:
    return {key: column.tolist() for key, column in columns.items()}


def _headings(slices: Labels) -> list[str]:
    """Return the heading of each column of slices."""
    if len(slices.levels) == 1:
        return ["slice"]
    named = len(set(map(str, slices.names))) == len(slices.levels)
    return [f"slice_{name}" for name in (slices.names if named else range(len(slices.levels)))]


def _whole_labels(labels: Labels) -> Array:
    """Return each code's label, as a tuple if it has several columns."""
    columns = [_plain(level) for level in labels.levels]
    if len(columns) == 1:
        return columns[0]
    return objects(list(zip(*(column.tolist() for column in columns), strict=True)))


def _plain(labels: Array) -> Array:
    """Convert labels so that ``tolist`` gives Python objects which print as the user's do."""
    if _is_narrow_float(labels):  # float32(0.1) reads 0.1, and whole numbers stay exact.
        return np.where(labels == labels.round(), labels, labels.astype(str).astype(np.float64))
    if labels.dtype.kind not in "mM":
        return labels
    if np.datetime_data(labels.dtype)[0] == "ns":
        coarse = labels.astype(f"{labels.dtype.kind}8[us]")
        labels = coarse if (coarse == labels).all() else labels
    # A time that Python's own types cannot hold would become an integer.
    return objects(labels) if int in map(type, labels.tolist()) else labels


# A table as a data frame, in which distinct labels stay distinct.

_POLARS_TYPES = str, bytes, Number, datetime.date, datetime.time, datetime.timedelta


def as_pandas(table: Table, layout: Layout) -> Any:
    """Return a table as a pandas frame, in which distinct labels stay distinct."""
    pandas = require("pandas", "to_pandas")
    labels = {name: _in_one_zone(table[name]) for name in label_headings(table)}
    frame = pandas.DataFrame(table | labels | _narrow_floats(table, layout))
    for name in label_headings(table):
        if frame[name].nunique() < len(set(table[name])):  # Such as large integers beside floats.
            frame[name] = pandas.Series(table[name], dtype=object)
    return frame


def as_polars(table: Table, layout: Layout) -> Any:
    """Return a table as a polars frame, in which distinct labels stay distinct."""
    polars = require("polars", "to_polars")
    labels = {name: _polars_labels(polars, table[name]) for name in label_headings(table)}
    return polars.DataFrame(table | labels | _narrow_floats(table, layout), strict=False)


def _narrow_floats(table: Table, layout: Layout) -> dict[str, Array]:
    """Return float32 labels in their own type, in which alone they match the user's data."""
    narrow = () if layout.overall else layout.narrow_floats  # The overall row's label is text.
    return {heading: np.array(table[heading], dtype) for heading, dtype in narrow}


def _in_one_zone(labels: list[Any]) -> list[Any]:
    """Move times that have a fixed offset into the named zone of the others, if there is one.

    Times in the hour that repeats when the clocks go back were given such an offset.
    """
    zones = {getattr(label, "tzinfo", None) for label in labels if type(label) is datetime.datetime}
    named = [zone for zone in zones if not isinstance(zone, datetime.timezone)]
    if len(zones) < 2 or len(named) != 1 or None in zones:
        return labels
    return [t.astimezone(named[0]) if isinstance(t, datetime.datetime) else t for t in labels]


def _polars_labels(polars: Any, labels: list[Any]) -> Any:
    """Return the labels in a type of polars' own if one holds them all, and otherwise as text."""
    given = labels
    labels = _in_one_zone(labels)
    text = polars.Series(list(map(str, labels)), dtype=polars.String)
    types = set(map(type, labels))  # Text beside another type is the overall row's.
    if (str in types and len(types) > 1) or not all(issubclass(t, _POLARS_TYPES) for t in types):
        return text
    try:
        series = polars.Series(labels, strict=False)
    except (OverflowError, TypeError, ValueError, RuntimeError, polars.exceptions.PolarsError):
        return text
    if series.dtype == polars.Object or series.null_count():
        return text
    # polars 1.0 cannot count distinct decimals.
    n_distinct = len(set(series)) if series.dtype == polars.Decimal else series.n_unique()
    if n_distinct < len(set(given)):
        return text
    zone = getattr(labels[0], "tzinfo", None) if labels else None
    zone_name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    if zone_name and series.dtype == polars.Datetime:  # Older versions turn the times into UTC.
        return series.dt.convert_time_zone(zone_name)
    return series
