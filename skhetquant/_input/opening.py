"""Open a call's arguments into plain columns, and check that they hold rows and line up."""

import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import combinations, permutations
from typing import Any, Literal

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator

from .._types import Data
from .._wording import as_code, brief, first_few
from .containers import (
    Argument,
    Column,
    RowIndex,
    as_matrix,
    is_instance,
    is_list_of_rows,
    is_series,
    objects,
    open_columns,
    row_index,
    split,
    unwrap,
)

_MOST_COLUMNS = 100  # A list whose first this many items include no Series is a list of rows.


def open_argument(data: Data, name: str, n_rows: int | None = None) -> Argument:
    """Take an argument out of its container as equally long columns.

    Pass ``n_rows`` for labels, so that a list of label columns can be told from a list of rows.
    """
    data = data if n_rows is None else _label_table(data, n_rows)
    matrix = as_matrix(data)
    columns = _open(data, name) if matrix is None else [Column(matrix)]
    argument = replace(peek(data, name), columns=columns)
    if columns:
        check_lengths({argument.name_of(column): len(column) for column in columns})
    return argument


def open_table(data: Data, name: str) -> Argument:
    """Open covariates or labels whose number of rows is not known beforehand.

    A list of Series is taken for a list of columns, unless it is longer than they are.
    """
    n_rows = None
    if isinstance(data, list | tuple) and any(map(is_series, data[:_MOST_COLUMNS])):
        n_rows = max(len(next(filter(is_series, data))), len(data))
    return open_argument(data, name, n_rows)


def peek(data: Data, name: str) -> Argument:
    """Read an argument's names and indexes, but not its rows, which only a model may understand."""
    table = split(unwrap(data))
    index = row_index(data)
    indexes = {} if index is None else {name: index}
    for key, column in data.items() if isinstance(data, Mapping) and table else ():
        indexes |= peek(column, f"{name}[{key!r}]").indexes
    return Argument(name, [], table and table[0], None if table else _series_name(data), indexes)


def open_points(data: Data, name: str) -> tuple[list[Argument], tuple[int, ...]]:
    """Open a threshold, or thresholds in any shape. Return them in flat parts, and that shape."""
    refuse_lazy(data, name)
    if isinstance(data, str | np.generic) or not hasattr(data, "__len__"):
        return [open_argument(objects([data]), name)], ()
    if isinstance(data, np.ndarray):
        return [open_argument(data.ravel(), name)], data.shape
    if is_list_of_rows(data):
        runs, shapes = zip(*(open_points(row, name) for row in data), strict=True)
        return [argument for run in runs for argument in run], (len(data), *shapes[0])
    argument = open_argument(data, name)
    if argument.keys is not None:
        return [argument], (-1, len(argument.keys))
    return [argument], getattr(data, "shape", (len(data),))


def open_shares(data: Data, name: str) -> tuple[list[Any], list[Any], Argument]:
    """Open a dict or a Series. Return its keys, the names of their levels, and its entries."""
    key_names = list(data.index.names) if is_instance(data, "pandas", "Series") else []
    if not key_names and not isinstance(data, Mapping):
        raise ValueError(
            f'{name} must be "balanced", "common" (in a comparison), or a dict or pandas Series '
            f"from each label to its share; got {brief(data)}. For a weight on each row, use "
            "sample_weight."
        )
    keys = [key for key, _ in data.items()]
    shares = [share for _, share in data.items()]
    return keys, key_names, open_argument(shares, name)


def count_rows(data: Data) -> int:
    """Count the rows of what scikit-learn takes as X or y, which may be sparse."""
    return data.shape[0] if hasattr(data, "shape") else len(data)


def _open(data: Data, name: str) -> list[Column]:
    """Return the columns of any container, with those of tables within tables flattened."""
    _refuse_container(data, name)
    inner = unwrap(data)
    if (table := split(inner)) is not None:
        return [
            replace(column, path=(key, *column.path))
            for key, member in zip(*table, strict=True)
            for column in _open(member, f"{name}[{key!r}]")
        ]
    try:
        columns = open_columns(inner)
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
    """Turn a list of label columns into a dict of them, as pandas' ``groupby`` reads such a list.

    A list with as many items as there are rows is left as a list of rows, unless its items are all
    Series of that length too.
    """
    if not isinstance(labels, list | tuple) or not labels:
        return labels
    if len(labels) == n_rows:
        are_columns = all(is_series(item) and len(item) == n_rows for item in labels)
    else:
        are_columns = any(map(is_series, labels))
    if not are_columns:
        return labels
    names = [i if (name := _series_name(item)) is None else name for i, item in enumerate(labels)]
    distinct = len(set(names)) == len(names)
    return dict(zip(names, labels, strict=True) if distinct else enumerate(labels))


# Refuse what holds no rows that we can read, and show the call to make instead.

AGGREGATE = (
    "Round the values up and let Dask count them, as in hist = df.assign(x=np.ceil(df.x)).groupby("
    '["group", "x"], dropna=False).size().compute().reset_index(name="n"), with any slices and '
    "variants among the keys. Then pass the columns of hist, with counts=hist.n."
)


def is_dask(data: Data) -> bool:
    return type(data).__module__.startswith("dask")


def refuse_lazy(data: Data, name: str, takes_counts: bool = False) -> None:
    """Refuse Dask and lazy polars objects. Advise a histogram only if the call takes ``counts``."""
    if is_dask(data):
        remedy = "Call .compute() on it first."
        if takes_counts:
            remedy = (
                f"{AGGREGATE} For a plain interval, skhetquant.quantile_interval works partition "
                "by partition. Or call .compute() first if the data fits."
            )
        raise TypeError(
            f"{name} is a Dask collection, and this call would load all of it into memory. {remedy}"
        )
    if is_instance(data, "polars", "LazyFrame"):
        raise TypeError(f"{name} is a polars LazyFrame, which holds no rows yet. Call .collect().")


def _refuse_container(data: Data, name: str) -> None:
    """Refuse objects that users often pass by mistake, with advice for each."""
    if type(data).__name__.endswith("GroupBy"):
        raise TypeError(
            f"{name} is a {type(data).__name__}, but each argument takes plain columns. Pass the "
            'values and their labels separately, as in quantiles_by(df["price"], by=df["cut"]) for '
            'df.groupby("cut")["price"].'
        )
    refuse_lazy(data, name)
    refuse_estimators([type(data)], name)
    if sparse.issparse(data):
        raise TypeError(f"{name} is sparse, which is not supported. Pass {name}.toarray().")


def refuse_estimators(types: Iterable[type], name: str) -> None:
    if any(issubclass(cls, BaseEstimator) for cls in types):
        raise TypeError(
            f"{name} holds an estimator, but a value for each row is needed. To compare models, "
            "get their losses from cross_val_losses and pass those."
        )


# Check that arguments whose rows, or columns, pair by position line up.


def check_lengths(lengths: dict[str, int]) -> None:
    """Refuse arguments of unequal lengths, given each one's length by its name."""
    (first, expected), *others = lengths.items()
    for name, length in others:
        if length != expected:
            raise ValueError(
                f"{first} has {expected} rows but {name} has {length}: their lengths differ. "
                f"Pass one entry of {name} for each row of {first}."
            )


def check_indexes(*arguments: Argument) -> tuple[tuple[str, str], ...]:
    """Refuse arguments whose indexes have the same labels in different orders.

    Return the pairs of names whose indexes have other labels altogether, which only gets a warning.
    """
    distinct: dict[str, RowIndex] = {}
    unlike = []
    for name, index in (item for argument in arguments for item in argument.indexes.items()):
        labels = index.labels
        if any(_have_equal_labels(labels, other.labels) for other in distinct.values()):
            continue
        for first, other in distinct.items():
            if len(labels) != len(other.labels):
                continue
            found = _compare_indexes(labels, other.labels)
            if found == "reordered":
                raise ValueError(_reordered_message(first, other, name, index))
            if found == "unlike" and not any(map(_is_default_index, (labels, other.labels))):
                unlike.append((first, name))
        distinct[name] = index
    return tuple(unlike)


def _reordered_message(first: str, of_first: RowIndex, second: str, of_second: RowIndex) -> str:
    wanted = of_first.labels
    given = of_second.labels
    remedy = f"Align them with {as_code(second)}.loc[{first}.{of_first.attribute}]"
    if not given.is_unique:
        remedy = "Labels that repeat cannot be aligned, so take both from one frame"
    elif wanted.nlevels != given.nlevels:
        remedy = f"Drop the extra index levels with .droplevel(...). {remedy}"
    elif "date" in (wanted.inferred_type, given.inferred_type) and wanted.dtype != given.dtype:
        remedy = f"Convert both indexes with pd.to_datetime. {remedy}"
    return (
        f"{first} and {second} have the same index labels in a different order, but rows pair by "
        f"position. {remedy}, or pass {as_code(second)}.to_numpy() if the positions are right."
    )


def check_column_order(columns: dict[str, list[Any] | None]) -> None:
    """Refuse two tables, given their columns' names, if a shared name has two positions."""
    (first, names), (second, others) = columns.items()
    if names is None or others is None:
        return
    for name, other in zip(names, others, strict=False):
        if name != other and (name in others or other in names):
            raise ValueError(
                f"{first} has the columns {first_few(list(map(repr, names)))} and {second} has "
                f"{first_few(list(map(repr, others)))}. Those they share are in a different "
                f"order, but columns are matched by position. Put those of {second} in the order "
                f"of {first}, or rename them if the positions are right."
            )


def _compare_indexes(a: Any, b: Any) -> Literal["same", "reordered", "unlike"]:
    """Compare the labels of two equally long indexes, whatever their types.

    The rows' own labels are looked for among the levels, since ``groupby`` and ``concat`` add some.
    """
    if _have_equal_labels(a, b):
        return "same"
    shallow, deep = sorted([a, b], key=lambda index: index.nlevels)
    depth = shallow.nlevels
    choose = permutations if deep.nlevels <= 4 else combinations  # More would take too long.
    pairs = [(shallow, _levels(deep, chosen)) for chosen in choose(range(deep.nlevels), depth)]
    for kept in range(1, depth):  # Both may have gained levels.
        inner = [_levels(index, range(index.nlevels)[-kept:]) for index in (a, b)]
        if inner[0].is_unique:
            pairs.append((inner[0], inner[1]))
    if any(_have_equal_labels(*pair) for pair in pairs):
        return "same"
    comparable = (_in_one_type(*pair) for pair in pairs)
    reordered = any(one.isin(other).all() and other.isin(one).all() for one, other in comparable)
    return "reordered" if reordered else "unlike"


def _is_default_index(index: Any) -> bool:
    """Tell whether the labels are 0, 1, 2, ..., which say nothing of the rows."""
    return _have_equal_labels(index, sys.modules["pandas"].RangeIndex(len(index)))


def _levels(index: Any, chosen: Any) -> Any:
    """Return the chosen levels of a pandas index as an index of their own."""
    levels = [index.get_level_values(level) for level in chosen]
    return levels[0] if len(levels) == 1 else type(index).from_arrays(levels)


def _have_equal_labels(a: Any, b: Any) -> bool:
    if a.nlevels != b.nlevels:
        return False
    # The first few labels spare most unequal indexes a conversion of all.
    pairs = (_in_one_type(a[:n], b[:n]) for n in (8, None))
    return (_have_one_type(a, b) and a.equals(b)) or all(one.equals(other) for one, other in pairs)


def _have_one_type(a: Any, b: Any) -> bool:
    return list(a.dtypes) == list(b.dtypes) if a.nlevels > 1 else a.dtype == b.dtype


def _with_timestamps(index: Any) -> Any:
    """Turn ``date`` objects into pandas' own times, which do not compare equal to them."""
    pandas = sys.modules["pandas"]
    labels = np.asarray(index, object)
    if pandas.api.types.infer_dtype(labels) != "date":
        return index
    return pandas.Index([pandas.Timestamp(label) for label in labels])


def _in_one_type(a: Any, b: Any) -> tuple[Any, Any]:
    """Convert two indexes to one type and time zone, since pandas would find them unequal."""
    if a.nlevels > 1:
        levels = (_in_one_type(_levels(a, [i]), _levels(b, [i])) for i in range(a.nlevels))
        a, b = map(type(a).from_arrays, zip(*levels, strict=True))
    elif getattr(a, "tz", None) and getattr(b, "tz", None):
        a, b = a.tz_convert("UTC"), b.tz_convert("UTC")
    elif a.dtype != b.dtype:
        a, b = _with_timestamps(a), _with_timestamps(b)
        a, b = (index.astype(object).where(index.notna(), np.nan) for index in (a, b))
    return a, b
