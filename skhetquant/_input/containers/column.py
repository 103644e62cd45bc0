"""What an opened argument consists of."""

import sys
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import tzinfo
from typing import Any, NamedTuple

import numpy as np

from ..._types import Array, Data

Members = tuple[list[Any], Iterable[Data]] | None  # A table's names, and its columns.


@dataclass(frozen=True)
class Column:
    """Row i holds ``entries[codes[i]]``, or is missing if its code is -1.

    Without codes, the entries are the rows, and may be a matrix that stands for several columns.
    NaN, NaT and None may remain among the entries.
    """

    entries: Array
    codes: Array | None = None
    is_sorted: bool = False  # Whether the entries are distinct and sorted already.
    order: Array | None = None  # The position of each entry in an order that the user declared.
    zone: tzinfo | None = None  # NumPy's times have none, so the entries are then in UTC.
    path: tuple[Any, ...] = ()  # Its name in its table, and in any tables within that.
    by_position: bool = False  # Whether the last of those is only a position in the row.

    def __len__(self) -> int:
        return len(self.entries if self.codes is None else self.codes)

    def as_categories(self, codes: Array, ordered: bool) -> "Column":
        """Return a column whose rows are those of this one that the codes choose."""
        codes, n, order = codes.astype(np.intp), len(self.entries), None
        if ordered:
            order = np.arange(n)
            if self.codes is not None:  # The first position of each, after the missing ones'.
                order = np.unique(np.append(self.codes, -1), return_index=True)[1][1:]
        if self.codes is not None:
            codes = np.append(self.codes, -1)[codes]
        used = np.bincount(codes + 1, minlength=n + 1)[1:] > 0
        if used.all():
            return replace(self, codes=codes, order=order)
        codes = np.append(np.cumsum(used) - 1, -1)[codes]  # Unused ones may be of any type.
        order = None if order is None else order[used]
        return replace(self, entries=self.entries[used], codes=codes, order=order)


class RowIndex(NamedTuple):
    """The labels of an object's rows."""

    labels: Any  # A pandas Index.
    attribute: str = "index"  # What a user types after the object's name and a dot to get it.


@dataclass(frozen=True)
class Argument:
    """One of a call's arguments, opened."""

    name: str  # What errors call it.
    columns: list[Column]
    keys: list[Any] | None  # The names of its columns, if it is a table.
    series_name: Any
    indexes: dict[str, RowIndex]  # Of its pandas and xarray objects, by what errors call those.

    def name_of(self, column: Column) -> str:
        return self.name + "".join(f"[{key!r}]" for key in column.path)


def codes_around_missing(missing: Array) -> Array | None:
    """Return the codes of rows whose entries are listed without the missing ones."""
    return np.where(missing, -1, np.cumsum(~missing) - 1) if missing.any() else None


def objects(items: Any) -> Array:
    """Return a 1-D array of the items as they are, even if they are tuples or NumPy times."""
    return np.fromiter(items, object, len(items))


def is_instance(data: Data, module: str, *classes: str) -> bool:
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(data, tuple(getattr(loaded, c) for c in classes))
