"""Take users' containers apart, without importing the libraries they come from.

All input reaches NumPy through two functions. ``table_columns`` splits whatever has columns, and
``present_entries`` converts one column with no null, mask or digit lost.
"""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from .._types import Array, Data

AGGREGATE = (
    "Round the values up and let Dask count them, as in hist = df.assign(x=np.ceil(df.x)).groupby("
    '["group", "x"]).size().compute().reset_index(name="n"), with any slices and variants among '
    "the keys. Then pass the columns of hist, with counts=hist.n."
)


def is_instance(data: Data, module: str, *classes: str) -> bool:
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(data, tuple(getattr(loaded, c) for c in classes))


def is_pandas_column(data: Data) -> bool:
    return is_instance(data, "pandas", "Series", "Index") or (
        is_instance(data, "pandas.api.extensions", "ExtensionArray")
    )


def is_dask(data: Data) -> bool:
    return type(data).__module__.startswith("dask")


def refuse_lazy(data: Data, name: str) -> None:
    if is_dask(data):
        raise TypeError(
            f"{name} is a Dask collection, and this call would load all of it into memory. "
            f"{AGGREGATE} For a plain interval, skhetquant.quantile_interval works partition by "
            "partition. Or call .compute() first if the data fits."
        )
    if is_instance(data, "polars", "LazyFrame"):
        raise TypeError(f"{name} is a polars LazyFrame, which holds no rows yet. Call .collect().")


def declared_order(column: Data) -> list[Any] | None:
    """Return the categories, if the user has put them in an order such as low, mid, high."""
    column = unwrap_arrow(column)
    if is_pandas_column(column) and getattr(column.dtype, "ordered", False):
        return list(column.dtype.categories)
    if is_instance(column, "polars", "Series") and str(column.dtype).startswith("Enum"):
        return column.dtype.categories.to_list()
    if is_arrow(column) and getattr(column.type, "ordered", False):
        chunks = getattr(column, "chunks", [column])  # Each has a dictionary of its own.
        longest_first = sorted((chunk.dictionary for chunk in chunks), key=len, reverse=True)
        listed = (label for own in longest_first for label in own.drop_null().to_pylist())
        return list(dict.fromkeys(listed))
    return None


def frame_names(data: Data) -> list[Any] | None:
    """Return the names of the columns, if the data is a table that has named ones."""
    data = unwrap_arrow(data)
    if is_instance(data, "pandas", "DataFrame") or is_instance(data, "polars", "DataFrame"):
        return list(data.columns)
    if is_instance(data, "pyarrow", "Table", "RecordBatch"):
        return list(data.schema.names)
    if is_instance(data, "pandas", "MultiIndex"):
        return [i if name is None else name for i, name in enumerate(data.names)]
    if is_instance(data, "polars", "Series") and data.dtype == sys.modules["polars"].Struct:
        return list(data.struct.fields)
    if is_arrow(data) and sys.modules["pyarrow"].types.is_struct(data.type):
        return [field.name for field in data.type]
    if isinstance(data, np.ndarray) and data.dtype.names is not None:
        return list(data.dtype.names)
    return list(data) if isinstance(data, Mapping) and not sparse.issparse(data) else None


def column_names(data: Data) -> list[Any] | None:
    """Return the names of a table's columns or of a series, if it has any."""
    if (names := frame_names(data)) is not None:
        return names
    name = getattr(data, "name", None)
    return None if name is None or str(name) == "" else [name]


def count_rows(data: Data) -> int:
    """Count the rows of what scikit-learn takes as X or y, which may be sparse."""
    return data.shape[0] if hasattr(data, "shape") else len(data)


def table_columns(data: Data) -> list[Data] | None:
    """Return the columns of a frame, a dict, a compound column or a list of rows; else None."""
    data = unwrap_arrow(data)
    if isinstance(data, list | tuple):
        return _transpose(data)
    if (names := frame_names(data)) is None:
        return None
    if isinstance(data, Mapping | np.ndarray):
        return [data[name] for name in names]
    if is_instance(data, "pandas", "DataFrame"):
        return [column for _, column in data.items()]
    if is_instance(data, "pandas", "MultiIndex"):
        return [_index_level(*part) for part in zip(data.codes, data.levels, strict=True)]
    if is_instance(data, "polars", "DataFrame"):
        return data.get_columns()
    if is_instance(data, "polars", "Series"):
        return data.struct.unnest().get_columns()
    return list(data.flatten() if is_arrow(data) else data.columns)


def label_columns(labels: Data, n_rows: int) -> Data:
    """Turn a list of label columns into a dict of them, as pandas' ``groupby`` reads it.

    A list that has an entry for each row is one of rows, unless they are Series of that length too.
    """
    if not isinstance(labels, list | tuple) or not labels:
        return labels
    if len(labels) == n_rows:
        are_columns = all(_is_series(item) and len(item) == n_rows for item in labels)
    else:
        are_columns = any(map(_is_series, labels))
    if not are_columns:
        return labels
    names = [(column_names(item) or [i])[0] for i, item in enumerate(labels)]
    if len(set(names)) < len(names):
        return dict(enumerate(labels))
    return dict(zip(names, labels, strict=True))


def present_entries(data: Data, name: str) -> tuple[Array, Array | None]:
    """Return the entries that the container doesn't mark as missing, and a mask of those it does.

    NaN, NaT and None may remain among the entries. With no mask, they may be a 2-D array.
    """
    refuse_lazy(data, name)
    if sparse.issparse(data):
        raise TypeError(f"{name} is sparse, which is not supported. Pass {name}.toarray().")
    try:
        entries, missing = _convert(unwrap_arrow(data))
    except (TypeError, ValueError, NotImplementedError, OverflowError) as error:
        raise TypeError(
            f"{name} is a {type(data).__name__} that could not be read as one entry a row "
            f"({error}). Pass a list, an array, a series or a frame."
        ) from error
    if (entries if missing is None else missing).ndim not in (1, 2):
        found = f"shape {np.shape(data)}" if entries.ndim else f"a single {type(data).__name__}"
        raise ValueError(
            f"{name} must be 1-D or 2-D, but found {found}. Pass a list, an array, a series or "
            "a frame with one entry a row."
        )
    return entries, missing


def is_missing(item: Any) -> bool:
    """Tell whether a Python object is None, NaN, NaT, ``pd.NA`` or a masked entry."""
    if item is None or item is np.ma.masked or type(item).__name__ == "NAType":
        return True
    return (item != item) is True or (isinstance(item, np.generic) and bool(item != item))


def objects(items: Any) -> Array:
    """Return a 1-D array of the items as they are, even if they are tuples or NumPy times."""
    return np.fromiter(items, object, len(items))


def _index_level(codes: Array, level: Data) -> Data:
    """``get_level_values`` would turn integers beside a missing entry into floats."""
    if level.dtype.name == "category":
        return level.array.take(codes, allow_fill=True)  # This keeps a declared order.
    return sys.modules["pandas"].Categorical.from_codes(codes, level)


def _convert(data: Data) -> tuple[Array, Array | None]:
    """Drop the nulls first: beside one, the libraries turn integers into floats, or worse."""
    if np.ma.isMaskedArray(data):
        missing = np.ma.getmaskarray(data)
        return np.asarray(data)[~missing], missing
    if isinstance(data, list | tuple):
        return _convert_list(data), None
    if is_arrow(data):
        return _convert_arrow(data)
    if is_instance(data, "polars", "Series"):
        nulls = data.is_null().to_numpy() if data.null_count() else None
        data = data if nulls is None else data.drop_nulls()
        beyond_numpy = str(data.dtype).startswith(("Decimal", "Int128", "UInt128"))
        return objects(data.to_list()) if beyond_numpy else data.to_numpy(), nulls
    if is_pandas_column(data) and not isinstance(data.dtype, np.dtype):
        array: Data = getattr(data, "array", data)
        nulls = np.asarray(array.isna())
        return (np.asarray(array[~nulls]), nulls) if nulls.any() else (np.asarray(array), None)
    return np.asarray(data), None


def _convert_list(items: Any) -> Array:
    """Let NumPy choose a dtype only for numbers of one type. It would turn [1, "1"] into text."""
    types = set(map(type, items))
    alike = len(types) == 1 and isinstance(items[0], int | float | np.number | np.bool_)
    if types in ({np.datetime64}, {np.timedelta64}):  # The finest of their units may overflow.
        alike = len({item.dtype for item in items}) == 1
    if alike:
        array = np.asarray(items)
        if types != {int} or array.dtype.kind != "f":  # As it is for [-1, 2**63].
            return array
    if any(cls.__module__.startswith("pyarrow") for cls in types):
        items = [item.as_py() if hasattr(item, "as_py") else item for item in items]
    return objects(items)


def _convert_arrow(data: Data) -> tuple[Array, Array | None]:
    types = sys.modules["pyarrow"].types
    if types.is_dictionary(data.type):
        data = data.cast(data.type.value_type)  # The dictionary itself may hold nulls.
    plain = types.is_primitive(data.type) or types.is_string(data.type)
    if not plain and not types.is_large_string(data.type):
        return objects(data.to_pylist()), None
    nulls = np.asarray(data.is_null()) if data.null_count else None
    return np.asarray(data if nulls is None else data.drop_null()), nulls


def _is_series(data: Data) -> bool:
    return is_pandas_column(data) or is_instance(data, "polars", "Series") or is_arrow(data)


def is_arrow(data: Data) -> bool:
    return is_instance(data, "pyarrow", "Array", "ChunkedArray")


def unwrap_arrow(data: Data) -> Data:
    """Return the Arrow array inside a pandas column of an Arrow type."""
    if is_pandas_column(data) and is_instance(data.dtype, "pandas", "ArrowDtype"):
        return sys.modules["pyarrow"].array(getattr(data, "array", data))
    return data


def _transpose(rows: Any) -> list[Data] | None:
    """Return the columns of a list of equally long rows, or None if it is no such list."""

    def length(row: Any) -> int | None:
        is_row = isinstance(row, list | tuple | range) or getattr(row, "ndim", 0) > 0
        return len(row) if is_row or _is_series(row) else None

    if not rows or length(rows[0]) is None or len(set(map(length, rows))) > 1:
        return None
    return [objects(column) for column in zip(*rows, strict=True)]
