"""matplotlib's categories, made picklable. Nothing imports this module until a plot needs it."""

from typing import Any

import numpy as np
from matplotlib.category import StrCategoryConverter, UnitData
from matplotlib.ticker import FixedLocator, Formatter

from .text import as_plain_text, shorten


class Categories(UnitData):
    """The categories of an axis, in a form that can be pickled.

    matplotlib's ``UnitData`` holds an ``itertools.count``, which Python 3.14 cannot pickle.
    """

    def __reduce__(self) -> tuple[Any, ...]:
        return Categories, (category_names(self),)


def category_names(categories: UnitData) -> list[str]:
    """Return the text at each position, from 0 on."""
    ticks: Any = StrCategoryConverter.axisinfo(categories, None)
    return ticks.majfmt.format_ticks(ticks.majloc())


class CategoryLocator(FixedLocator):
    """Ticks that follow the categories as matplotlib's do, but skip some if there are very many.

    As fixed ticks, they let ``set_ticklabels`` rename the rows.
    """

    def __init__(self, categories: UnitData, most_ticks: float) -> None:
        self.categories = categories
        self.most_ticks = most_ticks
        self.nbins = None

    @property
    def locs(self) -> Any:
        n = len(category_names(self.categories))
        return np.arange(0, n, max(int(np.ceil(n / self.most_ticks)), 1))


class CategoryFormatter(Formatter):
    """The names of the categories, as plain text and with the long ones shortened."""

    def __init__(self, categories: UnitData) -> None:
        self.categories = categories

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        names = dict(enumerate(shorten(category_names(self.categories))))
        return [as_plain_text(names.get(round(x), "")) for x in values]
