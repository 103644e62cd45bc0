"""Tell what an axis already shows, on its own axes or on any that share it."""

import datetime
from typing import Any
from weakref import WeakSet

import numpy as np

from .._optional import require

UNITS = {name: datetime.timedelta(**{name: 1}) for name in ("days", "hours", "minutes", "seconds")}
OWN_AXES = "Draw on axes of their own."
# Where we drew numbers. Others' numbers may be meant as places of categories or as days.
_OUR_NUMBERS: WeakSet[Any] = WeakSet()


def held_by(axis: Any) -> str | None:
    """Say what the axis shows, unless that is nothing, or numbers that others drew."""
    if isinstance(axis.get_units(), matplotlib("category").UnitData):
        return "categories"
    if unit_of(axis) is not None:
        return "durations"
    if "Timedelta" in type(axis.get_major_formatter()).__name__:
        return "pandas' time deltas"
    for other in sharing(axis):
        converter = other.get_converter() if hasattr(other, "get_converter") else other.converter
        if hasattr(other, "freq") or "Date" in type(converter).__name__:
            return "dates"
    if any(other in _OUR_NUMBERS and _is_drawn_on(other) for other in sharing(axis)):
        return "numbers"
    return "named ticks" if named_ticks(axis) else None


def check_holds(axis: Any, *kinds: str) -> None:
    """Refuse an axis on which our marks would get the labels of something else."""
    if (held := held_by(axis)) not in (None, *kinds):
        raise ValueError(
            f"The {axis.axis_name} axis already shows {held}, but this plot has {kinds[0]} there. "
            f"{OWN_AXES}"
        )


def use_for_numbers(axis: Any) -> None:
    check_holds(axis, "numbers", "named ticks")
    _OUR_NUMBERS.add(axis)


def unit_of(axis: Any) -> str | None:
    """Return what durations are counted in, if the axis shows any."""
    return next((name for name, unit in UNITS.items() if axis.get_units() == unit), None)


def named_ticks(axis: Any) -> dict[str, float]:
    """Return the place of each label that was set by hand, if anything is drawn there."""
    locator, ticker = axis.get_major_locator(), matplotlib("ticker")
    named = isinstance(axis.get_major_formatter(), ticker.FixedFormatter | ticker.FuncFormatter)
    drawn = any(map(_is_drawn_on, sharing(axis)))
    if not (drawn and named and isinstance(locator, ticker.FixedLocator)):
        return {}
    texts = axis.get_major_formatter().format_ticks(locator())
    return {text: at for text, at in zip(texts, locator(), strict=True) if text and at >= 0}


def sharing(axis: Any) -> list[Any]:
    """Return the axis and those that share it, each of which has a converter of its own."""
    name = axis.axis_name
    shared = getattr(axis.axes, f"get_shared_{name}_axes")().get_siblings(axis.axes)
    return [getattr(ax, f"{name}axis") for ax in shared]


def _is_drawn_on(axis: Any) -> bool:
    return bool(np.isfinite(axis.get_data_interval()).all())


def matplotlib(name: str) -> Any:
    """Import one of its modules."""
    return require(f"matplotlib.{name}", "plot")
