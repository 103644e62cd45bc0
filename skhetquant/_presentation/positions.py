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
from .._optional import require
from .._types import Array
from .text import as_plain_text, label_texts, shorten

# Tell what an axis already shows, on its own axes or on any that share it.
#
# Everything is read through matplotlib's public API, from state that ``ax.clear()`` resets.

_TIME_UNITS = {
    name: datetime.timedelta(**{name: 1}) for name in ("days", "hours", "minutes", "seconds")
}
_OWN_AXES = "Draw the two plots on axes of their own."
_SOME_TIME = datetime.datetime(2000, 1, 1)  # Any time shows how an axis converts them.


def _held_by(axis: Any) -> str | None:
    """Say what the axis shows, such as "dates", or None for nothing or for others' numbers."""
    if isinstance(axis.get_units(), matplotlib("category").UnitData):
        return "categories"
    if time_unit(axis) is not None:
        return "durations"
    if _date_axes(axis):
        return "dates"
    if type(axis.get_major_formatter()).__module__.startswith("pandas."):  # As for time deltas.
        return "pandas' own units"
    if any(map(_has_our_numbers, _sharing(axis))):
        return "numbers"
    return "named ticks" if _named_ticks(axis) else None


def _check_holds(axis: Any, *kinds: str) -> None:
    """Refuse an axis on which our marks would get the labels of something else."""
    if (held := _held_by(axis)) not in (None, *kinds):
        raise ValueError(
            f"The {_axis_name(axis)} axis already shows {held}, but this plot has {kinds[0]} "
            f"there. {_OWN_AXES}"
        )


def use_for_numbers(axis: Any) -> None:
    """Claim an axis for numbers, by leaving an invisible marker on its axes.

    Without the marker, a later plot could not tell our numbers from those that others drew, which
    may be meant as categories or days.
    """
    _check_holds(axis, "numbers", "named ticks")
    if not _has_our_numbers(axis):
        marker = matplotlib("artist").Artist()
        marker.set(label=_marker_label(axis), visible=False, in_layout=False)
        axis.axes.add_artist(marker)


def time_unit(axis: Any) -> str | None:
    """Return what durations are counted in, if the axis shows any."""
    return next((name for name, unit in _TIME_UNITS.items() if axis.get_units() == unit), None)


def _date_axes(axis: Any) -> list[Any]:
    """Return those of the shared axes that have been set up to convert dates."""
    return [other for other in _sharing(axis) if other.have_units() and _converts_dates(other)]


def _named_ticks(axis: Any) -> dict[str, float]:
    """Return the position of each tick label that was set by hand and is not just its number.

    A box plot's default labels, for example, only repeat their positions.
    """
    ticks = _labelled_ticks(axis)
    return {} if all(text == f"{at:g}" for text, at in ticks.items()) else ticks


def _labelled_ticks(axis: Any) -> dict[str, float]:
    """Return the position of each label that was set by hand, if anything is drawn there."""
    locator = axis.get_major_locator()
    formatter = axis.get_major_formatter()
    ticker = matplotlib("ticker")
    drawn = any(other.axes.has_data() for other in _sharing(axis))
    named = isinstance(formatter, ticker.FixedFormatter | ticker.FuncFormatter)
    if not (drawn and named and isinstance(locator, ticker.FixedLocator)):
        return {}
    texts = map(str, formatter.format_ticks(locator()))
    return {text: at for text, at in zip(texts, locator(), strict=True) if text and at >= 0}


def _sharing(axis: Any) -> list[Any]:
    """Return the axis and those that share it, each of which has a converter of its own."""
    ax = axis.axes
    if _axis_name(axis) == "x":
        return [other.xaxis for other in ax.get_shared_x_axes().get_siblings(ax)]
    return [other.yaxis for other in ax.get_shared_y_axes().get_siblings(ax)]


def _axis_name(axis: Any) -> str:
    return "x" if axis is axis.axes.xaxis else "y"


def matplotlib(name: str) -> Any:
    """Import one of matplotlib's modules."""
    return require(f"matplotlib.{name}", "plot")


def _converts_dates(axis: Any) -> bool:
    try:
        float(axis.convert_units(_SOME_TIME))
    except (TypeError, ValueError):
        return False
    return True


def _has_our_numbers(axis: Any) -> bool:
    return any(artist.get_label() == _marker_label(axis) for artist in axis.axes.artists)


def _marker_label(axis: Any) -> str:
    return f"_skhetquant: numbers along {_axis_name(axis)}"  # Legends skip a leading underscore.


# Place labels there.

_MOST_TICKS = 30  # More slanted labels would overlap.
_MOST_PERIODS = 10**6  # pandas makes a tick for each period in view, so more would hang it.


def is_date(label: Any) -> bool:
    return isinstance(label, datetime.date | np.datetime64) or is_instance(
        label, "pandas", "Period"
    )


def is_duration(label: Any) -> bool:
    return label_kind(type(label)) == "duration"


def is_number(label: Any) -> bool:
    return isinstance(label, Number) and not isinstance(label, bool | complex | np.timedelta64)


def place_slices(axis: Any, labels: list[Any]) -> Array:
    """Return the position of each slice's label along an axis, and set the axis up for them.

    Dates, durations and numbers get a numeric axis if they fit on one. Other labels are categories.
    """
    if _held_by(axis) not in ("categories", "named ticks") or _ticks_are_numbers(axis, labels):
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
    """Add the texts to an axis's categories, and return their positions.

    Named ticks, as under pandas' bars, count as categories that are already there.
    """
    from .categories import Categories, CategoryFormatter, CategoryLocator, category_names

    _check_holds(axis, "categories", "named ticks")
    unnamed = matplotlib("category").StrCategoryFormatter, CategoryFormatter
    renamed = _held_by(axis) == "categories" and not isinstance(axis.get_major_formatter(), unnamed)
    if _held_by(axis) != "categories":
        axis.set_units(Categories(_names_from_ticks(axis, texts)))
    n_before = len(category_names(axis.get_units()))
    axis.update_units(texts)
    x = np.asarray(axis.convert_units(texts), float)
    categories = axis.get_units()

    if not renamed:
        axis.set_major_locator(CategoryLocator(categories, most_ticks))
        axis.set_major_formatter(CategoryFormatter(categories))

    elif new := shorten(category_names(categories))[n_before:]:  # Add to the user's ticks.
        ticks = [at for at in axis.get_majorticklocs() if at < n_before]
        names = axis.get_major_formatter().format_ticks(ticks)
        plain = map(as_plain_text, new)
        axis.set_ticks([*ticks, *range(n_before, n_before + len(new))], [*names, *plain])
    if not getattr(axis.axes, f"get_autoscale{_axis_name(axis)}_on")():
        _widen(axis, x.min() - 0.5, x.max() + 0.5)
    return x


def _names_from_ticks(axis: Any, texts: list[str]) -> list[str]:
    """Return the categories that an axis with named ticks has, from position 0 on."""
    ticks = _named_ticks(axis)
    numbered = list(_labelled_ticks(axis).values())
    if not ticks and numbered != list(range(len(numbered))):
        raise ValueError(
            "The axis has numbered ticks, as under a box plot, so the slices cannot be matched to "
            "them. Name the ticks after the slices first, with "
            f"ax.set_{_axis_name(axis)}ticklabels, or draw the two plots on axes of their own."
        )
    names = sorted(ticks, key=ticks.__getitem__)
    positions = sorted(ticks.values())
    if positions == list(range(len(ticks))):
        return names
    if positions == list(range(1, len(ticks) + 1)):  # A box plot starts at 1.
        return ["", *names]
    ours = list(dict.fromkeys(texts))  # Only some have a tick, so ours must be the same ones.
    if any(ours[round(at) :][:1] != [name] for name, at in ticks.items()):
        raise ValueError(
            "The axis already has other labels, and only some of them have a tick, so the slices "
            f"cannot be matched to them. {_OWN_AXES}"
        )
    return ours


def _place_numbers(axis: Any, labels: list[Any]) -> Array | None:
    """Return numbers as positions, or None unless they are finite and floats tell them apart."""
    if max(map(abs, labels)) > 1e300:  # The axis's margins would overflow.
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
    """Return durations as positions in the axis's unit, or None if they have no fixed length.

    The first durations on an axis choose its unit: the largest that the longest holds twice.
    """
    try:
        seconds = read_points(labels, "by")
    except ValueError:  # Months and years have no length.
        return None
    _check_holds(axis, "durations")
    if time_unit(axis) is None:
        longest = abs(seconds).max()
        reached = (unit for unit in _TIME_UNITS.values() if 2 * unit.total_seconds() <= longest)
        axis.set_units(next(reached, _TIME_UNITS["seconds"]))
    return seconds / axis.get_units().total_seconds()


def _place_dates(axis: Any, labels: list[Any]) -> Array | None:
    """Return dates as positions, or None if they do not fit on matplotlib's axis of days.

    They do not if it cannot tell them apart, or if they lie too near the ends of its range.
    """
    dates = matplotlib("dates")
    times = [getattr(label, "start_time", label) for label in labels]  # Of a period.
    x = np.array([dates.date2num(time) for time in times])  # One by one, since zones may differ.
    first, last = dates.date2num([datetime.date.min, datetime.date.max])
    margin = np.ptp(x) / 10 + 1000  # matplotlib shows two years on each side of a lone date.
    if x.min() - margin < first or x.max() + margin > last or len(set(x)) < len(set(labels)):
        return None
    _check_holds(axis, "dates")
    zone = getattr(times[0], "tzinfo", None)
    day = dates.date2num(_SOME_TIME)
    with_periods = [other for other in _date_axes(axis) if other.convert_units(_SOME_TIME) != day]
    if with_periods:
        on_the_clock = [
            time.replace(tzinfo=None) for time in dates.num2date(x, zone or datetime.UTC)
        ]
        return _place_periods(with_periods[0], on_the_clock)
    if _held_by(axis) is None:
        ticker = matplotlib("ticker")
        default_locator = isinstance(axis.get_major_locator(), ticker.AutoLocator)
        default_formatter = isinstance(axis.get_major_formatter(), ticker.ScalarFormatter)
        axis.axis_date(zone)
        if not np.ptp(x):  # matplotlib would show four years around a lone day.
            axis.axes.update_datalim([(x[0] - 1, 0), (x[0] + 1, 0)], updatey=False)
        if default_locator and default_formatter:
            are_whole_days = len(label_texts(times)[0]) == len("2000-01-01")
            _set_date_ticks(axis, zone, few_days=np.ptp(x) < 7 and are_whole_days)
    return x


def _place_periods(axis: Any, times: list[datetime.datetime]) -> Array:
    """Return times as positions on an axis that pandas counts in periods, such as months."""
    x = np.asarray(axis.convert_units(times), float)
    if len(set(x)) < len(set(times)) or np.ptp([*x, *axis.get_view_interval()]) > _MOST_PERIODS:
        raise ValueError(
            "pandas drew this axis in periods, such as months, that are too long or too short for "
            "these slices. Pass x_compat=True to pandas' plot, or draw on separate axes."
        )
    _widen(axis, x.min(), x.max())
    return x


def _set_date_ticks(axis: Any, zone: Any, few_days: bool) -> None:
    """Give an axis concise date ticks, or whole dates if it spans only a few days."""
    dates = matplotlib("dates")
    locator = dates.AutoDateLocator(zone)
    formatter = dates.ConciseDateFormatter(locator, zone)
    if few_days:  # Show no hours between them.
        locator.intervald[dates.HOURLY] = [24]
        formatter = dates.DateFormatter("%Y-%m-%d", zone)
    axis.set_major_locator(locator)
    axis.set_major_formatter(formatter)


def _ticks_are_numbers(axis: Any, labels: list[Any]) -> bool:
    """Tell whether numbers may keep their places among named ticks, unlike among pandas' bars."""
    if _held_by(axis) != "named ticks" or not is_number(labels[0]):
        return False
    ticks = _named_ticks(axis)
    return all(ticks.get(str(label), label) == label for label in labels)


def _widen(axis: Any, low: float, high: float) -> None:
    """Extend an axis's limits to include a range, since pandas fixes them at its own data."""
    ends = axis.get_view_interval()
    widened = min(low, *ends), max(high, *ends)
    axis.axes.set(**{f"{_axis_name(axis)}lim": widened[:: -1 if axis.get_inverted() else 1]})


class _ShortNames:
    """The formatter of categories in figures that release 0.3.0 pickled, which name this class."""

    _locator: Any
    _formatter: Any

    def __call__(self, x: float, _: Any) -> str:
        names = shorten(self._formatter.format_ticks(self._locator()))
        return names[round(x)] if 0 <= round(x) < len(names) else ""
