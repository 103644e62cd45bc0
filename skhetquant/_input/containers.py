"""Recognise users' containers without importing the libraries they come from."""

import sys
from typing import Any

import numpy as np
from scipy import sparse

from .._types import Array, Data


def is_pandas(data: Data) -> bool:
    return _is_instance(data, "pandas", "Series", "DataFrame", "Index") or (
        _is_instance(data, "pandas.api.extensions", "ExtensionArray")
    )


def is_polars(data: Data) -> bool:
    return _is_instance(data, "polars", "Series", "DataFrame")


def is_frame(data: Data) -> bool:
    return _is_instance(data, "pandas", "DataFrame") or _is_instance(data, "polars", "DataFrame")


def is_dask(data: Data) -> bool:
    return type(data).__module__.startswith("dask")


def _is_instance(data: Data, module: str, *classes: str) -> bool:
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(data, tuple(getattr(loaded, c) for c in classes))


def frame_columns(frame: Data) -> list[Data]:
    return frame.get_columns() if is_polars(frame) else [column for _, column in frame.items()]


def column_names(data: Data) -> list[Any] | None:
    """Return the names of a frame's columns or of a series, if it has any."""
    if is_frame(data):
        return list(data.columns)
    name = getattr(data, "name", None)
    return None if name is None or str(name) == "" else [name]


def refuse_dask(data: Data, name: str) -> None:
    if is_dask(data):
        raise TypeError(
            f"{name} is a Dask collection, and this call would load all of it into memory. Use "
            "skhetquant.quantile_interval, which works partition by partition, or call "
            ".compute() first if the data fits."
        )


def as_array(data: Data, name: str, dtype: Any = None) -> Array:
    """Convert to a 1-D or 2-D array, keeping any mask."""
    refuse_dask(data, name)
    if sparse.issparse(data):
        raise TypeError(f"{name} is sparse, which is not supported. Pass {name}.toarray().")
    try:
        array = data if np.ma.isMaskedArray(data) else np.asarray(data, dtype=dtype)
    except ValueError as error:
        raise ValueError(
            f"{name} has rows of unequal length. Pass one entry a row, or a rectangular table."
        ) from error
    if array.ndim not in (1, 2):
        found = f"shape {array.shape}" if array.ndim else f"a single {type(data).__name__}"
        raise ValueError(
            f"{name} must be 1-D or 2-D, but found {found}. Pass a list, an array, a series or "
            "a frame with one entry a row."
        )
    return array


def is_missing(item: Any) -> bool:
    """Tell whether a Python object is None, NaN, NaT, ``pd.NA`` or a masked entry."""
    if item is None or item is np.ma.masked or type(item).__name__ == "NAType":
        return True
    return (item != item) is True or (isinstance(item, np.generic) and bool(item != item))


def check_pairing(**named: Data) -> None:
    """Refuse pandas objects whose indexes hold the same labels in different orders."""
    indexed = [
        (name, data.index)
        for name, data in named.items()
        if _is_instance(data, "pandas", "Series", "DataFrame")
    ]
    for at, (name, index) in enumerate(indexed):
        for first, other in indexed[:at]:
            if len(index) != len(other) or index.equals(other) or index.nlevels != other.nlevels:
                continue
            if index.isin(other).all() and other.isin(index).all():
                raise ValueError(
                    f"{first} and {name} have the same index labels in a different order, but "
                    f"rows pair by position. Align them with {name}.loc[{first}.index], or pass "
                    f"{name}.to_numpy() if the positions are right."
                )


def check_lengths(**lengths: int) -> None:
    (first, expected), *others = lengths.items()
    for name, length in others:
        if length != expected:
            raise ValueError(
                f"{first} has {expected} rows but {name} has {length}: their lengths differ. "
                f"Pass one entry of {name} for each row of {first}."
            )
