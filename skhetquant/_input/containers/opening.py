"""Recognise an argument's library, and open it. Nothing after this step sees a user's object."""

from collections.abc import KeysView, Mapping, ValuesView
from dataclasses import replace
from typing import Any

import numpy as np

from ..._types import Data
from ..._wording import brief
from . import arrow, builtin, pandas, polars, xarray
from .alignment import check_lengths
from .column import Argument, Column, objects
from .refusals import refuse_container, refuse_lazy


def open_argument(data: Data, name: str, n_rows: int | None = None) -> Argument:
    """Open values, or with ``n_rows`` labels, which may also be a list of columns."""
    data = data if n_rows is None else _label_table(data, n_rows)
    matrix = pandas.as_matrix(data)
    columns = _open(data, name) if matrix is None else [Column(matrix)]
    argument = replace(peek(data, name), columns=columns)
    if columns:
        check_lengths({argument.name_of(column): len(column) for column in columns})
    return argument


def peek(data: Data, name: str) -> Argument:
    """Read only the names and indexes, of what is for a model or a splitter to open."""
    inner, library = _recognise(data)
    table = library.split(inner)
    index = pandas.row_index(data) or xarray.row_index(data)
    indexes = {} if index is None else {name: index}
    for key, column in data.items() if isinstance(data, Mapping) and table else ():
        indexes |= peek(column, f"{name}[{key!r}]").indexes
    return Argument(name, [], table and table[0], None if table else _series_name(data), indexes)


def open_points(data: Data, name: str) -> tuple[list[Argument], tuple[int, ...]]:
    """Open a number, or numbers in any shape. Return their runs in order, and that shape."""
    refuse_lazy(data, name)
    if isinstance(data, str | np.generic) or not hasattr(data, "__len__"):
        return [open_argument(objects([data]), name)], ()
    if isinstance(data, np.ndarray):
        return [open_argument(data.ravel(), name)], data.shape
    if builtin.is_list_of_rows(data):
        runs, shapes = zip(*(open_points(row, name) for row in data), strict=True)
        return [argument for run in runs for argument in run], (len(data), *shapes[0])
    argument = open_argument(data, name)
    if argument.keys is not None:
        return [argument], (-1, len(argument.keys))
    return [argument], getattr(data, "shape", (len(data),))


def open_shares(data: Data, name: str) -> tuple[list[Any], list[Any], Argument]:
    """Open a dict or a Series. Return its keys, the names of their levels, and its entries."""
    key_names = pandas.key_names(data)
    if key_names is None and not isinstance(data, Mapping):
        raise ValueError(
            f'{name} must be "balanced", "common" (in a comparison), or a dict or pandas Series '
            f"from each label to its share; got {brief(data)}. For a weight on each row, use "
            "sample_weight."
        )
    keys, shares = [key for key, _ in data.items()], [share for _, share in data.items()]
    return keys, key_names or [], open_argument(shares, name)


def count_rows(data: Data) -> int:
    """Count the rows of what scikit-learn takes as X or y, which may be sparse."""
    return data.shape[0] if hasattr(data, "shape") else len(data)


def _recognise(data: Data) -> tuple[Data, Any]:
    """Return the data without another library's wrapper, and the module that knows it."""
    if isinstance(data, KeysView | ValuesView):  # Unlike a set, a dict keeps them in one order.
        data = list(data)
    data = arrow.unwrap(pandas.unwrap(data))
    return data, next(
        (reader for reader in (pandas, polars, arrow, xarray) if reader.owns(data)), builtin
    )


def _open(data: Data, name: str) -> list[Column]:
    refuse_container(data, name)
    inner, library = _recognise(data)
    if (table := library.split(inner)) is not None:
        return [
            replace(column, path=(key, *column.path))
            for key, member in zip(*table, strict=True)
            for column in _open(member, f"{name}[{key!r}]")
        ]
    try:
        columns = library.open_columns(inner)
    except (TypeError, ValueError, NotImplementedError, OverflowError) as error:
        raise TypeError(
            f"{name} is a {type(data).__name__} that could not be read as one entry for each row "
            f"({error}). Pass a list, an array, a series or a frame."
        ) from error
    if columns and (ndim := columns[0].entries.ndim) not in (1, 2):
        found = f"shape {columns[0].entries.shape}" if ndim else f"a single {type(data).__name__}"
        raise ValueError(
            f"{name} must be 1-D or 2-D, but found {found}. Pass a list, an array, a series or "
            "a frame with one entry for each row."
        )
    return columns


def _series_name(data: Data) -> Any:
    name = getattr(data, "name", None)
    return None if name is None or str(name) == "" else name


def _label_table(labels: Data, n_rows: int) -> Data:
    """Turn a list of label columns into a dict of them, as pandas' ``groupby`` reads it.

    A list that has an entry for each row is one of rows, unless they are Series of that length too.
    """
    if not isinstance(labels, list | tuple) or not labels:
        return labels
    if len(labels) == n_rows:
        are_columns = all(builtin.is_series(item) and len(item) == n_rows for item in labels)
    else:
        are_columns = any(map(builtin.is_series, labels))
    if not are_columns:
        return labels
    names = [i if (name := _series_name(item)) is None else name for i, item in enumerate(labels)]
    distinct = len(set(names)) == len(names)
    return dict(zip(names, labels, strict=True) if distinct else enumerate(labels))
