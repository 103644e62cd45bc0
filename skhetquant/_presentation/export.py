"""A table as a data frame, in which distinct labels stay distinct."""

import datetime
from numbers import Number
from typing import Any

from .._optional import require
from .layout import Table, label_headings

_POLARS_TYPES = str, bytes, Number, datetime.date, datetime.time, datetime.timedelta


def as_pandas(table: Table) -> Any:
    pandas = require("pandas", "to_pandas")
    frame = pandas.DataFrame(
        table | {name: _in_one_zone(table[name]) for name in label_headings(table)}
    )
    for name in label_headings(table):
        if frame[name].nunique() < len(set(table[name])):  # Such as large integers beside floats.
            frame[name] = pandas.Series(table[name], dtype=object)
    return frame


def as_polars(table: Table) -> Any:
    polars = require("polars", "to_polars")
    labels = {name: _polars_labels(polars, table[name]) for name in label_headings(table)}
    return polars.DataFrame(table | labels, strict=False)


def _in_one_zone(labels: list[Any]) -> list[Any]:
    """Put a time that has a fixed offset, as in the hour that repeats, in the others' zone."""
    zones = {getattr(label, "tzinfo", None) for label in labels if type(label) is datetime.datetime}
    named = [zone for zone in zones if not isinstance(zone, datetime.timezone)]
    if len(zones) < 2 or len(named) != 1 or None in zones:
        return labels
    return [t.astimezone(named[0]) if isinstance(t, datetime.datetime) else t for t in labels]


def _polars_labels(polars: Any, labels: list[Any]) -> Any:
    """Return the labels in a type of polars' own if one holds them all, and otherwise as text."""
    given, labels = labels, _in_one_zone(labels)
    text = polars.Series(list(map(str, labels)), dtype=polars.String)
    if not all(issubclass(cls, _POLARS_TYPES) for cls in set(map(type, labels))):
        return text
    try:
        series = polars.Series(labels, strict=False)
    except (OverflowError, TypeError, ValueError, RuntimeError, polars.exceptions.PolarsError):
        return text
    if series.dtype == polars.Object or series.null_count() or series.n_unique() < len(set(given)):
        return text
    zone = getattr(labels[0], "tzinfo", None) if labels else None
    zone_name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    if zone_name and series.dtype == polars.Datetime:  # Older versions turn the times into UTC.
        return series.dt.convert_time_zone(zone_name)
    return series
