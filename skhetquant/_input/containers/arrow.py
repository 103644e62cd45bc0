"""All that we know of Arrow's containers and scalars."""

import sys
from importlib import import_module
from typing import Any

import numpy as np

from ..._types import Array, Data
from .column import Column, Members, codes_around_missing, is_instance, objects


def owns(data: Data) -> bool:
    return is_series(data) or is_instance(data, "pyarrow", "Table", "RecordBatch")


def is_series(data: Data) -> bool:
    return is_instance(data, "pyarrow", "Array", "ChunkedArray")


def split(data: Data) -> Members:
    if not is_series(data):
        return list(data.schema.names), data.columns
    if sys.modules["pyarrow"].types.is_struct(data.type):
        return [field.name for field in data.type], data.flatten()
    return None


def open_columns(data: Data) -> list[Column]:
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


def unwrap(data: Data) -> Data:
    """Return pandas' intervals or periods as pandas has them, or else the data."""
    value_type = getattr(data.type, "value_type", data.type) if is_series(data) else None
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


def python_scalars(items: Any, types: set[type]) -> Any:
    """Return items of those types with Arrow's scalars as Python's."""
    if not any(cls.__module__.startswith("pyarrow") for cls in types):
        return items
    return [item.as_py() if hasattr(item, "as_py") else item for item in items]


def _open_dictionary(data: Data) -> Column:
    dictionary, codes = _join_dictionaries(data)
    (categories,) = open_columns(dictionary)
    if data.type.ordered:  # Go by each one's first position.
        first: dict[str, int] = {}
        positions = [
            first.setdefault(repr(label), i) for i, label in enumerate(dictionary.to_pylist())
        ]
        codes = np.array([*positions, -1])[codes]
    return categories.as_categories(codes, data.type.ordered)


def _join_dictionaries(data: Data) -> tuple[Data, Array]:
    """Each chunk has a dictionary of its own. The longest shows a declared order best."""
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
