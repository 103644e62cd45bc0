"""Python's and NumPy's containers, and anything else that NumPy can read."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from ..._types import Array, Data
from . import arrow, pandas, polars
from .column import Column, Members, codes_around_missing, objects


def split(data: Data) -> Members:
    if isinstance(data, Mapping) and not sparse.issparse(data):
        return list(data), data.values()
    if isinstance(data, np.ndarray) and (names := data.dtype.names) is not None:
        return list(names), (data[name] for name in names)
    return None


def open_columns(data: Data) -> list[Column]:
    if is_list_of_rows(data):
        columns = [objects(column) for column in zip(*data, strict=True)]
    else:
        array = _list_as_array(data) if isinstance(data, list | tuple) else data
        if np.ma.isMaskedArray(array):  # It may wrap a matrix, whose columns would stay 2-D.
            array = np.ma.masked_array(np.asarray(array), np.ma.getmask(array))
        else:
            array = np.asarray(array)
        if array.ndim == 1 and np.ma.isMaskedArray(array):
            missing = np.ma.getmaskarray(array)
            return [Column(np.asarray(array)[~missing], codes_around_missing(missing))]
        if array.ndim != 2 or not (array.dtype == object or np.ma.isMaskedArray(array)):
            return [Column(np.asarray(array))]
        columns = list(array.T)  # They may differ in their kinds, or in what is missing.
    return [
        replace(open_columns(column)[0], path=(i,), by_position=True)
        for i, column in enumerate(columns)
    ]


def is_series(data: Data) -> bool:
    return any(library.is_series(data) for library in (pandas, polars, arrow))


def sequence_length(item: Any) -> int | None:
    """Return the length of a row or a column, or None for a single value."""
    is_sequence = isinstance(item, list | tuple | range) or getattr(item, "ndim", 0) > 0
    return len(item) if is_sequence or is_series(item) else None


def is_list_of_rows(data: Data) -> bool:
    """Tell whether the data is a list or a tuple of equally long rows."""
    if not isinstance(data, list | tuple) or not data or sequence_length(data[0]) is None:
        return False
    return len(set(map(sequence_length, data))) == 1


def is_missing(item: Any) -> bool:
    """Tell whether a Python object is None, NaN, NaT, ``pd.NA`` or a masked entry."""
    if item is None or item is np.ma.masked or pandas.is_na(item):
        return True
    return (item != item) is True or (isinstance(item, np.generic) and bool(item != item))


def _list_as_array(items: Any) -> Array:
    """Let NumPy choose a dtype only for numbers of one type. It would turn [1, "1"] into text."""
    types = set(map(type, items))
    alike = len(types) == 1 and isinstance(items[0], int | float | np.number | np.bool_)
    if types in ({np.datetime64}, {np.timedelta64}):  # The finest of their units may overflow.
        alike = len({item.dtype for item in items}) == 1
    if alike:
        array = np.asarray(items)
        if types != {int} or array.dtype.kind != "f":  # As it is for [-1, 2**63].
            return array
    return objects(arrow.python_scalars(items, types))
