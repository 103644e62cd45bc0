"""Tell what an axis already shows, on its own axes or on any that share it.

Everything is read through matplotlib's public API, from state that ``ax.clear()`` resets.
"""

import datetime
from typing import Any

from .._optional import require

TIME_UNITS = {
    name: datetime.timedelta(**{name: 1}) for name in ("days", "hours", "minutes", "seconds")
}
OWN_AXES = "Draw the two plots on axes of their own."
SOME_TIME = datetime.datetime(2000, 1, 1)


def held_by(axis: Any) -> str | None:
    """Say what the axis shows, unless that is nothing, or numbers that others drew."""
    if isinstance(axis.get_units(), matplotlib("category").UnitData):
        return "categories"
    if time_unit(axis) is not None:
        return "durations"
    if date_axes(axis):
        return "dates"
    if type(axis.get_major_formatter()).__module__.startswith("pandas."):  # As for time deltas.
        return "pandas' own units"
    if any(map(_has_our_numbers, sharing(axis))):
        return "numbers"
    return "named ticks" if named_ticks(axis) else None


def check_holds(axis: Any, *kinds: str) -> None:
    """Refuse an axis on which our marks would get the labels of something else."""
    if (held := held_by(axis)) not in (None, *kinds):
        raise ValueError(
            f"The {axis_name(axis)} axis already shows {held}, but this plot has {kinds[0]} there. "
            f"{OWN_AXES}"
        )


def use_for_numbers(axis: Any) -> None:
    """Leave an invisible marker. Numbers that others drew may be meant as categories or days."""
    check_holds(axis, "numbers", "named ticks")
    if not _has_our_numbers(axis):
        marker = matplotlib("artist").Artist()
        marker.set(label=_marker_label(axis), visible=False, in_layout=False)
        axis.axes.add_artist(marker)


def time_unit(axis: Any) -> str | None:
    """Return what durations are counted in, if the axis shows any."""
    return next((name for name, unit in TIME_UNITS.items() if axis.get_units() == unit), None)


def date_axes(axis: Any) -> list[Any]:
    """Return those of the shared axes that have been set up to convert dates."""
    return [other for other in sharing(axis) if other.have_units() and _converts_dates(other)]


def named_ticks(axis: Any) -> dict[str, float]:
    """Return ``labelled_ticks``, unless they repeat their positions, as a box plot's do."""
    ticks = labelled_ticks(axis)
    return {} if all(text == f"{at:g}" for text, at in ticks.items()) else ticks


def labelled_ticks(axis: Any) -> dict[str, float]:
    """Return the position of each label that was set by hand, if anything is drawn there."""
    locator, formatter = axis.get_major_locator(), axis.get_major_formatter()
    ticker = matplotlib("ticker")
    drawn = any(other.axes.has_data() for other in sharing(axis))
    named = isinstance(formatter, ticker.FixedFormatter | ticker.FuncFormatter)
    if not (drawn and named and isinstance(locator, ticker.FixedLocator)):
        return {}
    texts = map(str, formatter.format_ticks(locator()))
    return {text: at for text, at in zip(texts, locator(), strict=True) if text and at >= 0}


def sharing(axis: Any) -> list[Any]:
    """Return the axis and those that share it, each of which has a converter of its own."""
    ax = axis.axes
    if axis_name(axis) == "x":
        return [other.xaxis for other in ax.get_shared_x_axes().get_siblings(ax)]
    return [other.yaxis for other in ax.get_shared_y_axes().get_siblings(ax)]


def axis_name(axis: Any) -> str:
    return "x" if axis is axis.axes.xaxis else "y"


def matplotlib(name: str) -> Any:
    """Import one of its modules."""
    return require(f"matplotlib.{name}", "plot")


def _converts_dates(axis: Any) -> bool:
    try:
        float(axis.convert_units(SOME_TIME))
    except (TypeError, ValueError):
        return False
    return True


def _has_our_numbers(axis: Any) -> bool:
    return any(artist.get_label() == _marker_label(axis) for artist in axis.axes.artists)


def _marker_label(axis: Any) -> str:
    return f"_skhetquant: numbers along {axis_name(axis)}"  # Legends skip a leading underscore.
