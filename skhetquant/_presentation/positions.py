"""Find where labels lie on an axis that may already hold something, or be shared.

The axis's units decide, so that all that is drawn on it agrees. The answers are plain numbers:
given dates, matplotlib would drop the converter that pandas left there.
"""

import datetime
from numbers import Number
from typing import Any

import numpy as np

from .._input.containers import is_instance
from .._input.labels import label_kind
from .._input.values import read_points
from .._types import Array
from .axis_contents import (
    OWN_AXES,
    SOME_TIME,
    TIME_UNITS,
    axis_name,
    check_holds,
    date_axes,
    held_by,
    labelled_ticks,
    matplotlib,
    named_ticks,
    sharing,
    time_unit,
    use_for_numbers,
)
from .panels import shorten
from .text import label_texts

_MOST_TICKS, _MOST_PERIODS = 30, 10**6


def is_date(label: Any) -> bool:
    return isinstance(label, datetime.date | np.datetime64) or is_instance(
        label, "pandas", "Period"
    )


def is_duration(label: Any) -> bool:
    return label_kind(type(label)) == "duration"


def is_number(label: Any) -> bool:
    return isinstance(label, Number) and not isinstance(label, bool | complex | np.timedelta64)


def place_slices(axis: Any, labels: list[Any]) -> Array:
    """Give dates, durations and numbers a real axis if they fit on one. Others are categories."""
    if held_by(axis) not in ("categories", "named ticks") or _ticks_are_numbers(axis, labels):
        places = {is_date: _place_dates, is_duration: _place_durations, is_number: _place_numbers}
        for is_of_kind, place in places.items():
            if is_of_kind(labels[0]) and (x := place(axis, labels)) is not None:
                return x
    x = place_categories(axis, label_texts(labels), most_ticks=_MOST_TICKS)
    axis.set_tick_params(labelrotation=45)
    for text in axis.get_majorticklabels():
        text.set_horizontalalignment("right")
    return x


def place_categories(axis: Any, texts: list[str], most_ticks: float = np.inf) -> Array:
    """Add the texts to the axis's categories. Named ticks, as under pandas' bars, count too."""
    from .categories import Categories, CategoryFormatter, CategoryLocator, category_names

    check_holds(axis, "categories", "named ticks")
    unnamed = matplotlib("category").StrCategoryFormatter, CategoryFormatter
    renamed = held_by(axis) == "categories" and not isinstance(axis.get_major_formatter(), unnamed)
    if held_by(axis) != "categories":
        axis.set_units(Categories(_names_from_ticks(axis, texts)))
    n_before = len(category_names(axis.get_units()))
    axis.update_units(texts)
    x, categories = np.asarray(axis.convert_units(texts), float), axis.get_units()

    if not renamed:
        axis.set_major_locator(CategoryLocator(categories, most_ticks))
        axis.set_major_formatter(CategoryFormatter(categories))
    elif new := shorten(category_names(categories))[n_before:]:  # Add to the user's ticks.
        ticks = [at for at in axis.get_majorticklocs() if at < n_before]
        names = axis.get_major_formatter().format_ticks(ticks)
        axis.set_ticks([*ticks, *range(n_before, n_before + len(new))], [*names, *new])
    if not getattr(axis.axes, f"get_autoscale{axis_name(axis)}_on")():
        _widen(axis, x.min() - 0.5, x.max() + 0.5)
    for other in sharing(axis):  # Dollar signs in our labels stay text.
        for tick in other.get_major_ticks()[len(ticks) if renamed and new else 0 :]:
            if not renamed or new:
                tick.label1.set_parse_math(False)
    return x


def _names_from_ticks(axis: Any, texts: list[str]) -> list[str]:
    """Return the categories that an axis with named ticks has, from position 0 on."""
    ticks, numbered = named_ticks(axis), list(labelled_ticks(axis).values())
    if not ticks and numbered != list(range(len(numbered))):
        raise ValueError(
            "The axis has numbered ticks, as under a box plot, so the slices cannot be matched to "
            "them. Name the ticks after the slices first, with "
            f"ax.set_{axis_name(axis)}ticklabels, or draw the two plots on axes of their own."
        )
    names, positions = sorted(ticks, key=ticks.__getitem__), sorted(ticks.values())
    if positions == list(range(len(ticks))):
        return names
    if positions == list(range(1, len(ticks) + 1)):  # A box plot starts at 1.
        return ["", *names]
    ours = list(dict.fromkeys(texts))  # Only some have a tick, so ours must be the same ones.
    if any(ours[round(at) :][:1] != [name] for name, at in ticks.items()):
        raise ValueError(
            "The axis already has other labels, and only some of them have a tick, so the slices "
            f"cannot be matched to them. {OWN_AXES}"
        )
    return ours


def _place_numbers(axis: Any, labels: list[Any]) -> Array | None:
    """Return None unless the labels are finite numbers that floats tell apart."""
    if max(map(abs, labels)) > 1e300:
        return None
    x = np.array(labels, float)
    if len(set(x)) < len(set(labels)):
        return None
    use_for_numbers(axis)
    locator = axis.get_major_locator()
    if isinstance(locator, matplotlib("ticker").AutoLocator):
        locator.set_params(integer=bool((x == x.round()).all()))
    return x


def _place_durations(axis: Any, labels: list[Any]) -> Array | None:
    """Count them in the axis's unit. The first to be drawn choose one that they reach twice."""
    try:
        seconds = read_points(labels, "by")
    except ValueError:  # Months and years have no length.
        return None
    check_holds(axis, "durations")
    if time_unit(axis) is None:
        longest = abs(seconds).max()
        reached = (unit for unit in TIME_UNITS.values() if 2 * unit.total_seconds() <= longest)
        axis.set_units(next(reached, TIME_UNITS["seconds"]))
    return seconds / axis.get_units().total_seconds()


def _place_dates(axis: Any, labels: list[Any]) -> Array | None:
    """Return None if matplotlib's days cannot tell the labels apart, or leave them a margin."""
    dates = matplotlib("dates")
    times = [getattr(label, "start_time", label) for label in labels]  # Of a period.
    x = np.array([dates.date2num(time) for time in times])  # One by one, since zones may differ.
    first, last = dates.date2num([datetime.date.min, datetime.date.max])
    margin = np.ptp(x) / 10 + 1000
    if x.min() - margin < first or x.max() + margin > last or len(set(x)) < len(set(labels)):
        return None
    check_holds(axis, "dates")
    zone = getattr(times[0], "tzinfo", None)
    day = dates.date2num(SOME_TIME)
    if with_periods := [
        other for other in date_axes(axis) if other.convert_units(SOME_TIME) != day
    ]:
        on_the_clock = [
            time.replace(tzinfo=None) for time in dates.num2date(x, zone or datetime.UTC)
        ]
        return _place_periods(with_periods[0], on_the_clock)
    if held_by(axis) is None:
        ticker = matplotlib("ticker")
        default_ticks = isinstance(axis.get_major_locator(), ticker.AutoLocator) and isinstance(
            axis.get_major_formatter(), ticker.ScalarFormatter
        )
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
            "pandas drew this axis in periods, such as months, that are too long or too short for "
            "these slices. Pass x_compat=True to pandas' plot, or draw on separate axes."
        )
    _widen(axis, x.min(), x.max())
    return x


def _set_date_ticks(axis: Any, zone: Any, few_days: bool) -> None:
    dates = matplotlib("dates")
    locator = dates.AutoDateLocator(zone)
    formatter = dates.ConciseDateFormatter(locator, zone)
    if few_days:  # Show no hours between them.
        locator.intervald[dates.HOURLY], formatter = [24], dates.DateFormatter("%Y-%m-%d", zone)
    axis.set_major_locator(locator)
    axis.set_major_formatter(formatter)


def _ticks_are_numbers(axis: Any, labels: list[Any]) -> bool:
    """Tell whether numbers may keep their places among named ticks, unlike among pandas' bars."""
    if held_by(axis) != "named ticks" or not is_number(labels[0]):
        return False
    ticks = named_ticks(axis)
    return all(ticks.get(str(label), label) == label for label in labels)


def _widen(axis: Any, low: float, high: float) -> None:
    """pandas fixes an axis's limits at its own data."""
    ends = axis.get_view_interval()
    widened = min(low, *ends), max(high, *ends)
    axis.axes.set(**{f"{axis_name(axis)}lim": widened[:: -1 if axis.get_inverted() else 1]})


class _ShortNames:
    """The formatter of categories in figures that release 0.3.0 pickled, which name this class."""

    _locator: Any
    _formatter: Any

    def __call__(self, x: float, _: Any) -> str:
        names = shorten(self._formatter.format_ticks(self._locator()))
        return names[round(x)] if 0 <= round(x) < len(names) else ""
