"""matplotlib's categories, made picklable. Nothing imports this module until a plot needs it."""

from typing import Any

from matplotlib.category import StrCategoryConverter, UnitData


class Categories(UnitData):
    """``UnitData`` holds an ``itertools.count``, which Python 3.14 can no longer pickle."""

    def __reduce__(self) -> tuple[Any, ...]:
        return Categories, (category_names(self),)


def category_names(categories: UnitData) -> list[str]:
    """Return the text at each position, from 0 on."""
    ticks: Any = StrCategoryConverter.axisinfo(categories, None)
    return ticks.majfmt.format_ticks(ticks.majloc())
