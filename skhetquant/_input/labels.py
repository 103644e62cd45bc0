"""Turn group labels of any type into integer codes."""

import datetime
import sys
from collections import defaultdict
from dataclasses import dataclass
from itertools import count
from numbers import Number
from typing import Any

import numpy as np

from .._sorting import sort_with_order
from .._types import Array, Data
from .containers import as_array, frame_columns, is_frame, is_missing, is_pandas, is_polars

_KINDS: dict[str, Any] = {
    "boolean": (bool, np.bool_),
    "duration": (datetime.timedelta, np.timedelta64),
    "number": Number,
    "text": str,
    "date": (datetime.date, np.datetime64),
}


@dataclass(frozen=True)
class Labels:
    """Row i has the label ``levels[c][codes[i]]`` in label column c.

    Levels are sorted and some may be unused. ``codes`` may be a view of the input, and means
    nothing where ``missing`` is set.
    """

    codes: Array
    levels: tuple[Array, ...]
    missing: Array | None = None

    @property
    def n_codes(self) -> int:
        return len(self.levels[0])

    def select(self, rows: Array) -> "Labels":
        """Keep the given rows, none of which may be missing."""
        return Labels(self.codes[rows], self.levels)

    def counts(self) -> Array:
        return np.bincount(self.codes, minlength=self.n_codes)

    def table(self, used: Array | slice) -> Array:
        """Return a copy of the used labels, with a column axis only if there are several."""
        if len(self.levels) == 1:
            return self.levels[0][used].copy()
        return np.column_stack([_objects(level[used]) for level in self.levels])


def read_labels(data: Data, name: str) -> Labels:
    if data is None:
        raise ValueError(
            f"{name} is None: the group labels are required. Pass one label for each row. If "
            "the data has no groups, neighbor_groups can make them from covariates."
        )
    if is_frame(data):
        columns = frame_columns(data)
    elif is_pandas(data) or is_polars(data):
        columns = [data]
    else:
        # As objects, since NumPy would turn ["a", nan] or [1, "1"] into strings.
        array = as_array(data, name, object if isinstance(data, list | tuple) else None)
        columns = [array] if array.ndim == 1 else list(array.T)
    if not columns:
        raise ValueError(f"{name} has no columns. Pass one label for each row.")
    labels = _encode(columns[0], name)
    for column in columns[1:]:
        labels = _combine(labels, _encode(column, name))
    return labels


def label_kind(cls: type) -> str:
    return next((kind for kind, base in _KINDS.items() if issubclass(cls, base)), cls.__name__)


def check_one_kind(kinds: set[str], name: str) -> None:
    if len(kinds) > 1:
        raise ValueError(
            f"{name} has labels of mixed types ({', '.join(sorted(kinds))}), so it is unclear "
            "whether labels such as 1 and '1' are one group. Convert them all to one type."
        )


def refuse_regression_target(labels: Labels, name: str) -> None:
    """Refuse labels that are fractional and mostly distinct, as a ``Pipeline``'s target is."""
    levels = labels.levels
    fractional = any(level.dtype.kind == "f" and (level != level.round()).any() for level in levels)
    if fractional and 2 * (distinct := np.count_nonzero(labels.counts())) > len(labels.codes):
        raise ValueError(
            f"{name} looks like a regression target, not group labels: it is fractional, with "
            f"{distinct} distinct values in {len(labels.codes)} rows. Pass the labels as "
            "groups=..., which takes precedence and is not checked in this way."
        )


def _encode(column: Data, name: str) -> Labels:
    if is_polars(column):
        return _encode_polars(column, name)
    if is_pandas(column) and not isinstance(column.dtype, np.dtype):
        codes, uniques = sys.modules["pandas"].factorize(column, sort=True)
        if column.dtype.name == "category":
            return _recode(
                codes, _encode(uniques.astype(uniques.categories.dtype), name), codes < 0
            )
        if column.dtype.type is str:
            return Labels(codes, (np.asarray(uniques),), codes < 0 if (codes < 0).any() else None)
        return _recode(codes, _encode(np.asarray(uniques), name), codes < 0)
    if np.ma.isMaskedArray(column):
        missing = np.ma.getmaskarray(column)
        return _with_gaps(_encode(np.asarray(column)[~missing], name), missing)
    array = np.asarray(column)
    kind = array.dtype.kind
    if kind in "fmM" and (missing := np.isnan(array)).any():
        return _with_gaps(_encode(array[~missing], name), missing)
    if not array.size:
        return Labels(np.zeros(0, np.intp), (array,))
    if kind in "biumM":
        return _encode_integers(array)
    if kind == "f":
        return _encode_floats(array)
    return _encode_strings(array) if kind in "US" else _encode_objects(array.tolist(), name)


def _encode_polars(column: Data, name: str) -> Labels:
    polars = sys.modules["polars"]
    if column.null_count():
        return _with_gaps(_encode(column.drop_nulls(), name), column.is_null().to_numpy())
    if column.dtype in (polars.String, polars.Categorical, polars.Enum):
        uniques = column.unique().cast(polars.String).sort()
        codes = column.cast(polars.String).cast(polars.Enum(uniques)).to_physical()
        return Labels(codes.to_numpy().astype(np.intp), (uniques.to_numpy(),))
    return _encode(column.to_numpy(), name)


def _encode_integers(array: Array) -> Labels:
    """Encode anything that casts to int64 and back. Dense values are their own codes."""
    numbers = array.astype(np.int64, copy=False)
    dense = len(array) + 1024
    if (top := int(numbers.view(np.uint64).max())) < dense:  # Negative numbers read as huge.
        return Labels(numbers, (np.arange(top + 1).astype(array.dtype, copy=False),))
    if array.dtype == np.uint64:
        numbers = numbers ^ np.iinfo(np.int64).min  # Keep the order of those above 2**63.
    least = int(numbers.min())
    if (span := int(numbers.max()) - least + 1) <= dense and array.dtype != np.uint64:
        return Labels(numbers - least, ((np.arange(span) + least).astype(array.dtype),))
    codes, first = _dense_ranks(numbers)
    return Labels(codes, (array[first],))


def _encode_floats(array: Array) -> Labels:
    numbers = array.astype(np.float64, copy=False)
    if np.abs(numbers).max() < 2**53 and ((whole := numbers.astype(np.int64)) == numbers).all():
        labels = _encode_integers(whole)
        return Labels(labels.codes, (labels.levels[0].astype(np.float64),))
    codes, first = _dense_ranks(numbers)
    return Labels(codes, (array[first],))


def _encode_strings(array: Array) -> Labels:
    """Group fixed-width strings by a hash, and sort them only if two of them collide."""
    unit = np.uint32 if array.dtype.kind == "U" else np.uint8
    letters: Array = np.ascontiguousarray(array).view(unit).reshape(len(array), -1)
    factors = np.random.default_rng(0).integers(2**63, size=letters.shape[1])
    codes, first = _dense_ranks(np.einsum("ij,j->i", letters, factors))
    uniques = array[first]
    if not np.array_equal(uniques[codes], array):
        codes, uniques = np.arange(len(array)), array
    levels, ranks = np.unique(uniques, return_inverse=True)
    return Labels(ranks[codes], (levels,))


def _encode_objects(items: list[Any], name: str) -> Labels:
    seen: dict[Any, int] = defaultdict(count().__next__)
    try:
        codes = np.fromiter(map(seen.__getitem__, items), np.intp, len(items))
    except TypeError as error:
        if any(item is np.ma.masked for item in items):
            return _encode_objects([None if i is np.ma.masked else i for i in items], name)
        raise TypeError(
            f"{name} holds entries that cannot be labels ({error}). Pass one string, number or "
            "date for each row, or a table with a column for each part of the label."
        ) from error
    uniques, order = list(seen), list(range(len(seen)))
    # The dict has merged True with 1, so the kinds come from all the items.
    kinds = {label_kind(cls) for cls in set(map(type, items))}
    if kinds != {"text"}:
        order = [i for i in order if not is_missing(uniques[i])]
    if len(kinds) > 1:
        kinds = {label_kind(cls) for cls in {type(i) for i in items if not is_missing(i)}}
    check_one_kind(kinds, name)
    try:
        order.sort(key=uniques.__getitem__)
    except TypeError:
        order.sort(key=lambda i: repr(uniques[i]))
    ranks = np.full(len(uniques), -1)
    ranks[order] = np.arange(len(order))
    levels = _objects(uniques)[order]
    if kinds <= {"number", "boolean"}:
        plain = np.array(levels.tolist())
        levels = plain if plain.tolist() == levels.tolist() else levels
    codes = ranks[codes]
    return Labels(codes, (levels,), codes < 0 if len(order) < len(uniques) else None)


def _objects(items: Any) -> Array:
    return np.fromiter(items, object, len(items))


def _dense_ranks(numbers: Array) -> tuple[Array, Array]:
    """Return each number's rank among the distinct ones, and a row that holds each of those."""
    (ordered,), (order,) = sort_with_order(numbers[None])
    new = np.concatenate([[True], ordered[1:] != ordered[:-1]])
    codes = np.empty(len(numbers), np.intp)
    codes[order] = np.cumsum(new) - 1
    return codes, order[new]


def _recode(codes: Array, uniques: Labels, missing: Array) -> Labels:
    """Follow codes into a table of unique labels that has itself been encoded."""
    if uniques.missing is not None:
        missing = missing | uniques.missing[codes]
    recoded = uniques.codes[codes] if len(uniques.codes) else codes
    return Labels(recoded, uniques.levels, missing if missing.any() else None)


def _with_gaps(present: Labels, missing: Array) -> Labels:
    return _recode(np.cumsum(~missing) - 1, present, missing)


def _combine(left: Labels, right: Labels) -> Labels:
    """Give each combination of two labels a code."""
    missing = np.zeros(len(left.codes), bool)
    for gaps in left.missing, right.missing:
        if gaps is not None:
            missing |= gaps
    pairs = _encode((left.codes * right.n_codes + right.codes)[~missing], "")
    outer, inner = np.divmod(pairs.levels[0], max(right.n_codes, 1))
    levels = (*(level[outer] for level in left.levels), right.levels[0][inner])
    return _with_gaps(Labels(pairs.codes, levels), missing)
