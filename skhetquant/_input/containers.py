"""All that we know of users' containers, and how each becomes plain columns with nothing lost.

No library is imported here unless the user has imported it.
"""

import sys
from collections.abc import Iterable, KeysView, Mapping, ValuesView
from dataclasses import dataclass, replace
from datetime import tzinfo
from importlib import import_module
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from .._optional import require
from .._types import Array, Data

Members = tuple[list[Any], Iterable[Data]] | None  # A table's names, and its columns.


@dataclass(frozen=True)
class Column:
    """One column of an argument, in plain NumPy arrays.

    Row i holds ``entries[codes[i]]``, or is missing if its code is -1. Without codes, the entries
    are the rows themselves, and may be a matrix that stands for several columns. NaN, NaT and None
    may remain among the entries.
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
        """Return the column that the codes make, with this column's rows as its categories.

        If they are ``ordered``, their order here is the one that the user declared.
        """
        codes = codes.astype(np.intp)
        n = len(self.entries)
        order = None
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
    """One argument of a call, taken out of its container as plain columns."""

    name: str  # What errors call it.
    columns: list[Column]
    keys: list[Any] | None  # The names of its columns, if it is a table.
    series_name: Any
    indexes: dict[str, RowIndex]  # Of its pandas and xarray objects, by what errors call those.

    def name_of(self, column: Column) -> str:
        """Name one of the argument's columns as an error shows it, such as X['latency']."""
        return self.name + "".join(f"[{key!r}]" for key in column.path)


def codes_around_missing(missing: Array) -> Array | None:
    """Return ``Column.codes`` for entries that leave out the missing rows, or None if none is."""
    return np.where(missing, -1, np.cumsum(~missing) - 1) if missing.any() else None


def objects(items: Any) -> Array:
    """Return a 1-D array of the items as they are, even if they are tuples or NumPy times."""
    return np.fromiter(items, object, len(items))


def is_instance(data: Data, module: str, *classes: str) -> bool:
    """Tell whether the data is of one of a module's classes, without importing the module."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(data, tuple(getattr(loaded, c) for c in classes))


# What every library has.


def _is_pandas(data: Data) -> bool:
    is_array = is_instance(data, "pandas.api.extensions", "ExtensionArray")
    return is_array or is_instance(data, "pandas", "Series", "Index")


def _is_arrow(data: Data) -> bool:
    return is_instance(data, "pyarrow", "Array", "ChunkedArray")


def is_series(data: Data) -> bool:
    return _is_pandas(data) or _is_arrow(data) or is_instance(data, "polars", "Series")


def unwrap(data: Data) -> Data:
    """Unwrap a dict's view, Arrow data inside pandas, or pandas data inside Arrow."""
    if isinstance(data, KeysView | ValuesView):  # Unlike a set, a dict keeps them in one order.
        return list(data)
    if _is_pandas(data) and is_instance(data.dtype, "pandas", "ArrowDtype"):
        data = sys.modules["pyarrow"].array(getattr(data, "array", data))
    return _pandas_inside_arrow(data)


def split(data: Data) -> Members:
    """Return the names and the columns of any kind of table, or None if the data is no table."""
    if is_instance(data, "pandas", "DataFrame"):
        return list(data.columns), (column for _, column in data.items())
    if is_instance(data, "pandas", "MultiIndex"):
        names = [i if name is None else name for i, name in enumerate(data.names)]
        return names, map(_index_level, data.codes, data.levels)
    if is_instance(data, "polars", "Series") and data.dtype == sys.modules["polars"].Struct:
        data = data.struct.unnest()
    if is_instance(data, "polars", "DataFrame"):
        return list(data.columns), data.get_columns()
    if is_instance(data, "pyarrow", "Table", "RecordBatch"):
        return list(data.schema.names), data.columns
    if _is_arrow(data) and sys.modules["pyarrow"].types.is_struct(data.type):
        return [field.name for field in data.type], data.flatten()
    if is_instance(data, "xarray", "DataArray") and data.ndim == 2 and data.dims[1] in data.indexes:
        names = data.indexes[data.dims[1]].tolist()
        return names, (np.asarray(data.variable[:, i]) for i in range(len(names)))
    if isinstance(data, Mapping) and not sparse.issparse(data):
        return list(data), data.values()
    if isinstance(data, np.ndarray) and data.dtype.names is not None:
        return list(data.dtype.names), (data[name] for name in data.dtype.names)
    return None


def open_columns(data: Data) -> list[Column]:
    """Convert data that has no named columns, such as a series, a list or a matrix."""
    if _is_pandas(data):
        return _pandas_columns(data)
    if is_instance(data, "polars", "Series"):
        return _polars_columns(data)
    return _arrow_columns(data) if _is_arrow(data) else _numpy_columns(data)


def row_index(data: Data) -> RowIndex | None:
    """Return a pandas index, or the coordinate of an xarray's first dimension."""
    if is_instance(data, "pandas", "Series", "DataFrame"):
        return RowIndex(data.index)
    if is_instance(data, "xarray", "DataArray") and data.dims and data.dims[0] in data.indexes:
        return RowIndex(data.indexes[data.dims[0]], f"indexes[{data.dims[0]!r}]")
    return None


# Python's and NumPy's containers, and anything else that NumPy can read.


def _numpy_columns(data: Data) -> list[Column]:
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
        replace(_numpy_columns(column)[0], path=(i,), by_position=True)
        for i, column in enumerate(columns)
    ]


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
    if item is None or item is np.ma.masked or type(item).__name__ == "NAType":
        return True
    return (item != item) is True or (isinstance(item, np.generic) and bool(item != item))


def _list_as_array(items: Any) -> Array:
    """Convert a list to an array, which holds objects unless the items are numbers of one type.

    Left to itself, NumPy would turn [1, "1"] into text.
    """
    types = set(map(type, items))
    alike = len(types) == 1 and isinstance(items[0], int | float | np.number | np.bool_)
    if types in ({np.datetime64}, {np.timedelta64}):  # The finest of their units may overflow.
        alike = len({item.dtype for item in items}) == 1
    if alike:
        array = np.asarray(items)
        if types != {int} or array.dtype.kind != "f":  # As it is for [-1, 2**63].
            return array
    return objects(_python_scalars(items, types))


# pandas.

_OWN_LABELS = "StringDtype", "DatetimeTZDtype", "PeriodDtype", "IntervalDtype"


def _pandas_columns(data: Data) -> list[Column]:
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
    """Return a pandas frame whose columns have one numeric type as a matrix, or else None."""
    dtypes = set(data.dtypes) if is_instance(data, "pandas", "DataFrame") else set()
    numbers = all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in dtypes)
    return data.to_numpy() if numbers and len(dtypes) == 1 else None


def with_nanoseconds(time: Any) -> Any:
    """Convert a pandas Timestamp (to UTC) or Timedelta to NumPy's type. Others stay as they are."""
    return time.asm8 if is_instance(time, "pandas", "Timestamp", "Timedelta") else time


def zoned_nanoseconds(times: Array, zone: tzinfo) -> Array:
    """Convert nanosecond times from UTC to a zone. Without pandas, they stay in UTC."""
    if find_spec("pandas") is None:
        return times
    return objects(require("pandas", "A label").DatetimeIndex(times, tz="UTC").tz_convert(zone))


def _open_categories(categories: Data) -> Column:
    """Convert the categories of a pandas categorical, with a row for each category."""
    if categories.inferred_type != "string":
        return _pandas_columns(categories)[0]
    # Categories are distinct, so text needs at most a sort, and no hashing.
    if categories.is_monotonic_increasing:
        return Column(np.asarray(categories, object), is_sorted=True)
    ordered, order = categories.sort_values(return_indexer=True)
    codes = np.empty(len(order), np.intp)
    codes[order] = np.arange(len(order))
    return Column(np.asarray(ordered, object), codes, is_sorted=True)


def _index_level(codes: Array, level: Data) -> Data:
    """Return one level of a MultiIndex as a categorical, with a row for each row of the index.

    ``get_level_values`` would turn integers into floats if any entry were missing.
    """
    if level.dtype.name == "category":
        return level.array.take(codes, allow_fill=True)  # This keeps a declared order.
    return sys.modules["pandas"].Categorical.from_codes(codes, level)


# polars.


def _polars_columns(data: Data) -> list[Column]:
    polars = sys.modules["polars"]
    present = data.drop_nulls()
    if data.dtype == polars.Array and data.dtype.size and not data.dtype.inner.is_nested():
        fields = (_polars_columns(data.arr.get(i))[0] for i in range(data.dtype.size))
        return [replace(field, path=(i,), by_position=True) for i, field in enumerate(fields)]
    if data.dtype == polars.Time and (present.to_physical() % 1000 != 0).any():
        # Python's times have no nanoseconds, so these become the time since midnight.
        return _polars_columns(data.to_physical().cast(polars.Duration("ns")))
    if data.dtype in (polars.String, polars.Categorical, polars.Enum):  # polars codes text faster.
        uniques = present.unique().cast(polars.String).sort()
        codes = data.cast(polars.String).cast(polars.Enum(uniques)).to_physical()
        codes = codes.cast(polars.Int64).fill_null(-1).to_numpy()
        declared = data.dtype == polars.Enum
        order = uniques.cast(data.dtype).to_physical().to_numpy() if declared else None
        return [Column(uniques.to_numpy(), codes, is_sorted=True, order=order)]

    beyond_numpy = str(data.dtype).startswith(("Decimal", "Int128", "UInt128"))
    entries = objects(present.to_list()) if beyond_numpy else present.to_numpy()
    codes = codes_around_missing(data.is_null().to_numpy()) if data.null_count() else None
    zoned = getattr(data.dtype, "time_zone", None) and len(present)
    return [Column(entries, codes, zone=present[0].tzinfo if zoned else None)]


# Arrow.


def _arrow_columns(data: Data) -> list[Column]:
    types = sys.modules["pyarrow"].types
    if types.is_dictionary(data.type):
        return [_open_dictionary(data)]
    if types.is_string(data.type) or types.is_large_string(data.type):  # Arrow codes text faster.
        uniques = data.unique().drop_null().sort()
        codes = import_module("pyarrow.compute").index_in(data, uniques).fill_null(-1)
        return [Column(np.asarray(uniques), np.asarray(codes, np.intp), is_sorted=True)]
    if not types.is_primitive(data.type):
        items = data.to_pylist()
        return [Column(objects([tuple(i.values()) if isinstance(i, dict) else i for i in items]))]
    present = data.drop_null()  # Beside a null, Arrow would turn integers into floats.
    codes = codes_around_missing(np.asarray(data.is_null())) if data.null_count else None
    zoned = getattr(data.type, "tz", None) and len(present)
    zone = sys.modules["pyarrow"].scalar(0, data.type).as_py().tzinfo if zoned else None
    return [Column(np.asarray(present), codes, zone=zone)]


def _pandas_inside_arrow(data: Data) -> Data:
    """Convert pandas' intervals or periods from Arrow back to pandas. Other data stays as it is."""
    value_type = getattr(data.type, "value_type", data.type) if _is_arrow(data) else None
    if not getattr(value_type, "extension_name", "").startswith("pandas."):
        return data
    if value_type == data.type:
        return data.to_pandas()
    dictionary, codes = _join_dictionaries(data)
    categorical = import_module("pandas").Categorical
    categories = dictionary.to_pandas()
    return categorical(categories, categories.unique(), data.type.ordered).take(
        codes, allow_fill=True
    )


def _python_scalars(items: Any, types: set[type]) -> Any:
    """Replace any Arrow scalars among the items by Python's. ``types`` are the items' types."""
    if not any(cls.__module__.startswith("pyarrow") for cls in types):
        return items
    return [item.as_py() if hasattr(item, "as_py") else item for item in items]


def _open_dictionary(data: Data) -> Column:
    """Convert a dictionary-encoded Arrow array, which is Arrow's categorical."""
    dictionary, codes = _join_dictionaries(data)
    (categories,) = _arrow_columns(dictionary)
    if data.type.ordered:  # Go by each one's first position.
        first: dict[str, int] = {}
        positions = [
            first.setdefault(repr(label), i) for i, label in enumerate(dictionary.to_pylist())
        ]
        codes = np.array([*positions, -1])[codes]
    return categories.as_categories(codes, data.type.ordered)


def _join_dictionaries(data: Data) -> tuple[Data, Array]:
    """Return the dictionaries of an Arrow array's chunks end to end, and each row's code in them.

    The longest dictionary comes first, since it best shows a declared order.
    """
    chunks = getattr(data, "chunks", [data])
    longest_first = sorted(range(len(chunks)), key=lambda i: -len(chunks[i].dictionary))
    dictionaries = [chunks[i].dictionary for i in longest_first]
    starts = dict(zip(longest_first, np.cumsum([0, *map(len, dictionaries)]), strict=False))
    codes = [np.zeros(0, np.int64)]
    for i, chunk in enumerate(chunks):
        indices = np.asarray(chunk.indices.cast("int64").fill_null(-1))
        codes.append(np.where(indices < 0, -1, indices + starts[i]))
    joined = sys.modules["pyarrow"].chunked_array(dictionaries, data.type.value_type)
    return joined, np.concatenate(codes)
