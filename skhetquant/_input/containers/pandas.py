"""All that we know of pandas' containers and scalars."""

import sys
from datetime import tzinfo
from importlib.util import find_spec
from itertools import combinations, permutations
from typing import Any, Literal

import numpy as np

from ..._optional import require
from ..._types import Array, Data
from .column import Column, Members, RowIndex, codes_around_missing, is_instance, objects

_OWN_LABELS = "StringDtype", "DatetimeTZDtype", "PeriodDtype", "IntervalDtype"


def owns(data: Data) -> bool:
    return is_series(data) or is_instance(data, "pandas", "DataFrame")


def is_series(data: Data) -> bool:
    return is_instance(data, "pandas", "Series", "Index") or (
        is_instance(data, "pandas.api.extensions", "ExtensionArray")
    )


def split(data: Data) -> Members:
    if is_instance(data, "pandas", "DataFrame"):
        return list(data.columns), (column for _, column in data.items())
    if is_instance(data, "pandas", "MultiIndex"):
        names = [i if name is None else name for i, name in enumerate(data.names)]
        return names, map(_index_level, data.codes, data.levels)
    return None


def open_columns(data: Data) -> list[Column]:
    if isinstance(data.dtype, np.dtype):
        return [Column(np.asarray(data))]
    array: Data = getattr(data, "array", data)
    if data.dtype.name == "category":
        return [_open_categories(array.categories).as_categories(array.codes, array.ordered)]
    if is_instance(data.dtype, "pandas", *_OWN_LABELS):  # pandas codes these more quickly.
        codes, uniques = sys.modules["pandas"].factorize(data, sort=True)
        return [Column(np.asarray(uniques, object), codes, is_sorted=True)]
    nulls = np.asarray(array.isna())  # Beside one, pandas would turn integers into floats.
    return [
        Column(np.asarray(array[~nulls] if nulls.any() else array), codes_around_missing(nulls))
    ]


def as_matrix(data: Data) -> Array | None:
    """Return a frame of one type of number in one step, with no loop over its columns."""
    dtypes = set(data.dtypes) if is_instance(data, "pandas", "DataFrame") else set()
    numbers = all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in dtypes)
    return data.to_numpy() if numbers and len(dtypes) == 1 else None


def unwrap(data: Data) -> Data:
    """Return the Arrow array inside a column of an Arrow type, or else the data."""
    if is_series(data) and is_instance(data.dtype, "pandas", "ArrowDtype"):
        return sys.modules["pyarrow"].array(getattr(data, "array", data))
    return data


def row_index(data: Data) -> RowIndex | None:
    return RowIndex(data.index) if is_instance(data, "pandas", "Series", "DataFrame") else None


def key_names(data: Data) -> list[Any] | None:
    """Return the names of a Series' index, for one that stands for a mapping."""
    return list(data.index.names) if is_instance(data, "pandas", "Series") else None


def compare_indexes(a: Any, b: Any) -> Literal["same", "reordered", "unlike"]:
    """Compare the labels of two equally long indexes, whatever their types.

    The rows' own labels are looked for among the levels, since ``groupby`` and ``concat`` add some.
    """
    if have_equal_labels(a, b):
        return "same"
    shallow, deep = sorted([a, b], key=lambda index: index.nlevels)
    depth = shallow.nlevels
    choose = permutations if deep.nlevels <= 4 else combinations  # More would take too long.
    pairs = [(shallow, _levels(deep, chosen)) for chosen in choose(range(deep.nlevels), depth)]
    for kept in range(1, depth):  # Both may have gained levels.
        inner = [_levels(index, range(index.nlevels)[-kept:]) for index in (a, b)]
        if inner[0].is_unique:
            pairs.append((inner[0], inner[1]))
    if any(have_equal_labels(*pair) for pair in pairs):
        return "same"
    comparable = (_in_one_type(*pair) for pair in pairs)
    reordered = any(one.isin(other).all() and other.isin(one).all() for one, other in comparable)
    return "reordered" if reordered else "unlike"


def is_default_index(index: Any) -> bool:
    """Tell whether the labels are 0, 1, 2, ..., which say nothing of the rows."""
    return have_equal_labels(index, sys.modules["pandas"].RangeIndex(len(index)))


def is_na(item: Any) -> bool:
    return type(item).__name__ == "NAType"


def with_nanoseconds(time: Any) -> Any:
    """Return a Timestamp, in UTC, or a Timedelta as NumPy's. Any other time stays as it is."""
    return time.asm8 if is_instance(time, "pandas", "Timestamp", "Timedelta") else time


def zoned_nanoseconds(times: Array, zone: tzinfo) -> Array:
    """Only pandas has a type for such times. Without it, they stay in UTC."""
    if find_spec("pandas") is None:
        return times
    return objects(require("pandas", "A label").DatetimeIndex(times, tz="UTC").tz_convert(zone))


def _open_categories(categories: Data) -> Column:
    if categories.inferred_type != "string":
        return open_columns(categories)[0]
    # Categories are distinct, so text needs at most a sort, and no hashing.
    if categories.is_monotonic_increasing:
        return Column(np.asarray(categories, object), is_sorted=True)
    ordered, order = categories.sort_values(return_indexer=True)
    codes = np.empty(len(order), np.intp)
    codes[order] = np.arange(len(order))
    return Column(np.asarray(ordered, object), codes, is_sorted=True)


def _index_level(codes: Array, level: Data) -> Data:
    """``get_level_values`` would turn integers beside a missing entry into floats."""
    if level.dtype.name == "category":
        return level.array.take(codes, allow_fill=True)  # This keeps a declared order.
    return sys.modules["pandas"].Categorical.from_codes(codes, level)


def _levels(index: Any, chosen: Any) -> Any:
    levels = [index.get_level_values(level) for level in chosen]
    return levels[0] if len(levels) == 1 else type(index).from_arrays(levels)


def have_equal_labels(a: Any, b: Any) -> bool:
    if a.nlevels != b.nlevels:
        return False
    # The first few labels spare most unequal indexes a conversion of all.
    pairs = (_in_one_type(a[:n], b[:n]) for n in (8, None))
    return (_have_one_type(a, b) and a.equals(b)) or all(one.equals(other) for one, other in pairs)


def _have_one_type(a: Any, b: Any) -> bool:
    return list(a.dtypes) == list(b.dtypes) if a.nlevels > 1 else a.dtype == b.dtype


def _with_timestamps(index: Any) -> Any:
    """Turn ``date`` objects into pandas' own times, which do not compare equal to them."""
    pandas, labels = sys.modules["pandas"], np.asarray(index, object)
    if pandas.api.types.infer_dtype(labels) != "date":
        return index
    return pandas.Index([pandas.Timestamp(label) for label in labels])


def _in_one_type(a: Any, b: Any) -> tuple[Any, Any]:
    """pandas finds equal labels unequal if their types or time zones differ."""
    if a.nlevels > 1:
        levels = (_in_one_type(_levels(a, [i]), _levels(b, [i])) for i in range(a.nlevels))
        a, b = map(type(a).from_arrays, zip(*levels, strict=True))
    elif getattr(a, "tz", None) and getattr(b, "tz", None):
        a, b = a.tz_convert("UTC"), b.tz_convert("UTC")
    elif a.dtype != b.dtype:
        a, b = _with_timestamps(a), _with_timestamps(b)
        a, b = (index.astype(object).where(index.notna(), np.nan) for index in (a, b))
    return a, b
