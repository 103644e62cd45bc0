"""Find where labels lie on an axis that may already hold something, or be shared.

The axis's units decide, so that all that is drawn on it agrees. The answers are plain numbers:
given dates, matplotlib would drop the converter that pandas left there.
"""

import datetime
from functools import partial
from numbers import Number
from typing import Any
from weakref import WeakSet

import numpy as np

from .._optional import require
from .._types import Array
from .panels import shorten
from .text import label_texts

_MOST_TICKS, _MOST_PERIODS = 30, 10**6
_UNITS = {name: datetime.timedelta(**{name: 1}) for name in ("days", "hours", "minutes", "seconds")}
_REMEDY = "Draw on axes of their own."
# Where we drew numbers. Others' numbers may be meant as places of categories or as days.
_OUR_NUMBERS: WeakSet[Any] = WeakSet()


def is_date(label: Any) -> bool:
    return isinstance(label, datetime.date | np.datetime64) or hasattr(label, "start_time")


def is_duration(label: Any) -> bool:
    return isinstance(label, datetime.timedelta | np.timedelta64)


def is_number(label: Any) -> bool:
    return isinstance(label, Number) and not isinstance(label, bool | complex | np.timedelta64)


def place_slices(axis: Any, labels: list[Any]) -> Array:
    """Give dates, durations and numbers a real axis if they fit on one. Others are categories."""
    held, texts = _held_by(axis), label_texts(labels)
    if held not in ("categories", "named ticks") or _ticks_are_numbers(axis, labels):
        place = _place_dates if is_date(labels[0]) else _place_amounts
        if (x := place(axis, labels)) is not None:
            return x
    x = place_categories(axis, texts)
    if x.max() >= _MOST_TICKS:
        axis.set_major_locator(_part("ticker").MaxNLocator(_MOST_TICKS, integer=True))
    axis.set_tick_params(labelrotation=45)
    for text in axis.get_majorticklabels():
        text.set_horizontalalignment("right")
    return x


def place_categories(axis: Any, texts: list[str]) -> Array:
    """Add the texts to the axis's categories. Those of pandas' bars, or like ticks, count too."""
    _check_holds(axis, "categories", "named ticks")
    ticks = _named_ticks(axis) if _held_by(axis) == "named ticks" else {}
    if sorted(ticks.values()) == list(range(len(ticks))):
        texts_in_order = [*sorted(ticks, key=ticks.__getitem__), *texts]
    else:  # Only some of them have a tick, so ours must be the same ones.
        texts_in_order = list(dict.fromkeys(texts))
        if any(texts_in_order[round(at) :][:1] != [text] for text, at in ticks.items()):
            raise ValueError(f"The axis has other labels, and names only some of them. {_REMEDY}")
    styled = axis.isDefault_majfmt or bool(ticks)
    axis.update_units(texts_in_order)
    if styled:
        info = _part("category").StrCategoryConverter.axisinfo(axis.get_units(), axis)
        axis.set_major_locator(info.majloc)
        axis.set_major_formatter(partial(_category_text, info.majloc, info.majfmt))
    x = np.asarray(axis.convert_units(texts), float)
    for other in _sharing(axis):  # Dollar signs are no mathematics, in any tick that may be needed.
        for tick in other.get_major_ticks(
            max(len(axis.get_majorticklocs()[:100]), _MOST_TICKS + 3)
        ):
            tick.label1.set_parse_math(False)
    if ticks:
        _widen(axis, x.min() - 0.5, x.max() + 0.5)
    return x


def use_for_numbers(axis: Any) -> None:
    _check_holds(axis, "numbers", "named ticks")
    _OUR_NUMBERS.add(axis)


def unit_of(axis: Any) -> str | None:
    """Return what durations are counted in, if the axis shows any."""
    return next((name for name, unit in _UNITS.items() if axis.get_units() == unit), None)


def _place_amounts(axis: Any, labels: list[Any]) -> Array | None:
    """Return None unless the labels are finite numbers or durations that floats tell apart."""
    if is_duration(labels[0]):
        seconds = np.array([_in_seconds(label) for label in labels])
        _check_holds(axis, "durations")
        if unit_of(axis) is None:
            fits = (
                unit
                for unit in _UNITS.values()
                if np.abs(seconds).max() >= 2 * unit.total_seconds()
            )
            axis.set_units(next(fits, _UNITS["seconds"]))
        return seconds / axis.get_units().total_seconds()
    if not is_number(labels[0]) or max(map(abs, labels)) > 1e300:
        return None
    x = np.array(labels, float)
    if len(set(x)) < len(set(labels)):
        return None
    use_for_numbers(axis)
    locator = axis.get_major_locator()
    if axis.isDefault_majloc and isinstance(locator, _part("ticker").MaxNLocator):
        locator.set_params(integer=bool((x == x.round()).all()))
    return x


def _in_seconds(duration: Any) -> float:
    if isinstance(duration, np.timedelta64):
        return float(duration / np.timedelta64(1, "s"))
    return duration / _UNITS["seconds"]


def _place_dates(axis: Any, labels: list[Any]) -> Array | None:
    """Return None if matplotlib's days cannot tell the labels apart, or leave them a margin."""
    dates = _part("dates")
    times = [getattr(label, "start_time", label) for label in labels]  # Of a period.
    x = np.array([dates.date2num(time) for time in times])  # One by one, since zones may differ.
    first, last = dates.date2num([datetime.date.min, datetime.date.max])
    margin = np.ptp(x) / 10 + 1000
    if x.min() - margin < first or x.max() + margin > last or len(set(x)) < len(set(labels)):
        return None
    _check_holds(axis, "dates")
    zone = getattr(times[0], "tzinfo", None)
    if with_periods := [other for other in _sharing(axis) if hasattr(other, "freq")]:
        on_the_clock = [
            time.replace(tzinfo=None) for time in dates.num2date(x, zone or datetime.UTC)
        ]
        return _place_periods(with_periods[0], on_the_clock)
    if _held_by(axis) is None:
        default_ticks = axis.isDefault_majloc and axis.isDefault_majfmt
        axis.axis_date(zone)
        if not np.ptp(x):  # matplotlib would show four years around a lone day.
            axis.axes.update_datalim([(x[0] - 1, 0), (x[0] + 1, 0)], updatey=False)
        if default_ticks:
            _set_date_ticks(axis, zone, few_days=np.ptp(x) < 7 and len(label_texts(times)[0]) == 10)
    return x


def _place_periods(axis: Any, times: list[datetime.datetime]) -> Array:
    """pandas counts a regular time series in its own periods, such as months."""
    x = np.asarray(axis.convert_units(times), float)
    if len(set(x)) < len(set(times)) or np.ptp([*x, *axis.get_view_interval()]) > _MOST_PERIODS:
        raise ValueError(
            f"pandas drew this axis in periods of {axis.freq!r}, which don't suit the slices. Pass "
            "x_compat=True to pandas' plot, or draw on axes of their own."
        )
    _widen(axis, x.min(), x.max())
    return x


def _set_date_ticks(axis: Any, zone: Any, few_days: bool) -> None:
    dates = _part("dates")
    locator = dates.AutoDateLocator(zone)
    formatter = dates.ConciseDateFormatter(locator, zone)
    if few_days:  # Show no hours between them.
        locator.intervald[dates.HOURLY], formatter = [24], dates.DateFormatter("%Y-%m-%d", zone)
    axis.set_major_locator(locator)
    axis.set_major_formatter(formatter)


def _check_holds(axis: Any, *kinds: str) -> None:
    """Refuse an axis on which our marks would get the labels of something else."""
    if (held := _held_by(axis)) not in (None, *kinds):
        raise ValueError(
            f"The {axis.axis_name} axis already shows {held}, but this plot has {kinds[0]} there. "
            f"{_REMEDY}"
        )


def _held_by(axis: Any) -> str | None:
    """Say what the axis shows, unless that is nothing, or numbers that others drew."""
    if isinstance(axis.get_units(), _part("category").UnitData):
        return "categories"
    if unit_of(axis) is not None:
        return "durations"
    if "Timedelta" in type(axis.get_major_formatter()).__name__:
        return "pandas' time deltas"
    for other in _sharing(axis):
        converter = other.get_converter() if hasattr(other, "get_converter") else other.converter
        if hasattr(other, "freq") or "Date" in type(converter).__name__:
            return "dates"
    if any(other in _OUR_NUMBERS and _is_drawn_on(other) for other in _sharing(axis)):
        return "numbers"
    return "named ticks" if _named_ticks(axis) else None


def _is_drawn_on(axis: Any) -> bool:
    return bool(np.isfinite(axis.get_data_interval()).all())


def _named_ticks(axis: Any) -> dict[str, float]:
    """Return the place of each label that was set by hand, if anything is drawn there."""
    locator, ticker = axis.get_major_locator(), _part("ticker")
    named = isinstance(axis.get_major_formatter(), ticker.FixedFormatter | ticker.FuncFormatter)
    drawn = any(map(_is_drawn_on, _sharing(axis)))
    if not (drawn and named and isinstance(locator, ticker.FixedLocator)):
        return {}
    texts = axis.get_major_formatter().format_ticks(locator())
    return {text: at for text, at in zip(texts, locator(), strict=True) if text and at >= 0}


def _ticks_are_numbers(axis: Any, labels: list[Any]) -> bool:
    """Tell whether numbers may keep their places among named ticks, unlike among pandas' bars."""
    if _held_by(axis) != "named ticks" or not is_number(labels[0]):
        return False
    ticks = _named_ticks(axis)
    return all(ticks.get(str(label), label) == label for label in labels)


def _category_text(locator: Any, formatter: Any, x: float, _: Any) -> str:
    """Give matplotlib's text for a category, shortened if it is long."""
    texts = shorten(formatter.format_ticks(locator()))
    return texts[round(x)] if 0 <= round(x) < len(texts) else ""


def _widen(axis: Any, low: float, high: float) -> None:
    """pandas fixes an axis's limits at its own data."""
    ends = axis.get_view_interval()
    widened = min(low, *ends), max(high, *ends)
    axis.axes.set(**{f"{axis.axis_name}lim": widened[:: -1 if axis.get_inverted() else 1]})


def _sharing(axis: Any) -> list[Any]:
    """Return the axis and those that share it, each of which has a converter of its own."""
    name = axis.axis_name
    shared = getattr(axis.axes, f"get_shared_{name}_axes")().get_siblings(axis.axes)
    return [getattr(ax, f"{name}axis") for ax in shared]


def _part(name: str) -> Any:
    return require(f"matplotlib.{name}", "plot")
