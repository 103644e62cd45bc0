"""Turn group labels of any type into integer codes."""

import datetime
import sys
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import count
from numbers import Number
from typing import Any

import numpy as np

from .._types import Array, Data
from .containers import (
    frame_names,
    is_instance,
    is_missing,
    is_pandas_column,
    objects,
    present_entries,
    table_columns,
)
from .encoding import count_codes, encode_floats, encode_integers, encode_strings
from .pairing import check_lengths

_KINDS: dict[str, Any] = {
    "boolean": (bool, np.bool_),
    "duration": (datetime.timedelta, np.timedelta64),
    "number": Number,
    "text": str,
    "tuple": tuple,
    "date": (datetime.date, np.datetime64),
}


@dataclass(frozen=True)
class Labels:
    """Row i has the label ``levels[c][codes[i]]`` in label column c.

    Levels are sorted and some may be unused. ``codes`` may be a view of the input. Where
    ``missing`` is set, it is a valid index that means nothing, unless there are no levels.
    """

    codes: Array
    levels: tuple[Array, ...]
    missing: Array | None = None

    @property
    def n_codes(self) -> int:
        return len(self.levels[0])

    def select(self, rows: Array) -> "Labels":
        missing = None if self.missing is None else self.missing[rows]
        any_missing = missing is not None and missing.any()
        return Labels(self.codes[rows], self.levels, missing if any_missing else None)

    def compact(self) -> "Labels":
        """Drop the unused levels. No label may be missing."""
        if (used := self.counts() > 0).all():
            return self
        return Labels(
            (np.cumsum(used) - 1)[self.codes], tuple(level[used] for level in self.levels)
        )

    def counts(self) -> Array:
        return count_codes(self.codes, self.n_codes)

    def used_codes(self) -> Array:
        present = self.codes if self.missing is None else self.codes[~self.missing]
        return np.flatnonzero(count_codes(present, self.n_codes))

    def leading(self, n_columns: int) -> "Labels":
        """Return the labels that the first few columns make."""
        if n_columns == len(self.levels):
            return self
        starts = self._starts(n_columns)
        levels = tuple(level[starts] for level in self.levels[:n_columns])
        codes = (np.cumsum(starts) - 1)[self.codes] if self.n_codes else self.codes
        return Labels(codes, levels, self.missing)

    @cached_property
    def strata(self) -> Array:
        """For each code, its code among the labels that all the columns but the last make."""
        return np.cumsum(self._starts(len(self.levels) - 1)) - 1

    def _starts(self, n_columns: int) -> Array:
        """Tell which codes differ from the one before in their first few columns."""
        starts = np.ones(self.n_codes, bool)
        starts[1:] = np.any([level[1:] != level[:-1] for level in self.levels[:n_columns]], axis=0)
        return starts

    def table(self, used: Array | slice) -> Array:
        """Return a copy of the used labels, with a column axis only if there are several."""
        if len(self.levels) == 1:
            return self.levels[0][used].copy()
        return np.column_stack([objects(level[used]) for level in self.levels])

    def label(self, code: int) -> Any:
        parts = tuple(level[code] for level in self.levels)
        return parts[0] if len(parts) == 1 else parts

    def text(self, code: int) -> str:
        """Return a label as an error or a warning shows it."""
        return label_text(self.label(code))


def one_group(n: int) -> Labels:
    return Labels(np.zeros(n, np.intp), (np.zeros(1, np.int64),))


def label_text(label: Any) -> str:
    if isinstance(label, tuple):
        return f"({', '.join(map(label_text, label))})"
    return repr(str(label)) if isinstance(label, str) else str(label)


def label_kind(cls: type) -> str:
    return next((kind for kind, base in _KINDS.items() if issubclass(cls, base)), cls.__name__)


def check_one_kind(kinds: set[str], name: str) -> None:
    if len(kinds) > 1:
        raise ValueError(
            f"{name} has labels of mixed types ({', '.join(sorted(kinds))}), so it is unclear "
            "whether labels such as 1 and '1' are one group. Convert them all to one type."
        )


def refuse_regression_target(labels: Labels, n_observations: int, name: str) -> None:
    """Refuse labels that are fractional and mostly distinct, as a ``Pipeline``'s target is."""
    levels = labels.levels
    fractional = any(level.dtype.kind == "f" and (level != level.round()).any() for level in levels)
    if fractional and 2 * (distinct := len(labels.used_codes())) > n_observations:
        raise ValueError(
            f"{name} looks like a regression target, not group labels: it is fractional, with "
            f"{distinct} distinct values in {n_observations} rows. Pass the labels as "
            "groups=..., which takes precedence and is not checked in this way."
        )


def read_labels(data: Data, name: str) -> Labels:
    """Encode one column, or each combination of the parts of a compound label."""
    if (columns := table_columns(data)) is not None:
        return _encode_columns(columns, frame_names(data), name)
    if is_pandas_column(data) and data.dtype.name == "category":
        return _encode_categorical(getattr(data, "array", data), name)
    if (labels := _encode_natively(data)) is not None:
        return labels
    entries, missing = present_entries(data, name)
    if missing is not None and missing.ndim == 2:
        return _encode_columns(list(data.T), None, name)
    if entries.ndim == 2:
        labels = _encode_columns(list(entries.T), None, name)
    else:
        labels = _encode_array(entries, name)
    return labels if missing is None else _with_gaps(labels, missing)


def _encode_columns(columns: list[Data], keys: list[Any] | None, name: str) -> Labels:
    if not columns:
        raise ValueError(f"{name} has no columns. Pass one label for each row.")
    parts = [read_labels(column, name) for column in columns]
    names = (f"{name}[{key!r}]" for key in keys or range(len(parts)))
    check_lengths({own: len(part.codes) for own, part in zip(names, parts, strict=True)})
    return reduce(combine, parts)


def _encode_categorical(column: Data, name: str) -> Labels:
    codes, categories = column.codes.astype(np.intp), column.categories
    used = np.bincount(codes + 1, minlength=len(categories) + 1)[1:] > 0
    if not used.all():  # Unused categories may be of any type.
        codes = np.append(np.cumsum(used) - 1, -1)[codes]
        categories = categories[used]
    if categories.inferred_type != "string":
        return _recode(codes, read_labels(categories, name), codes < 0)
    # Categories are distinct, so text needs at most a sort.
    ranks = np.arange(len(categories))
    if not categories.is_monotonic_increasing:
        categories, order = categories.sort_values(return_indexer=True)
        ranks[order] = ranks.copy()
    return _recode(codes, Labels(ranks, (np.asarray(categories, object),)), codes < 0)


def _encode_natively(column: Data) -> Labels | None:
    """Leave text, and pandas' own kinds of label, to the column's library, which is quicker."""
    if is_instance(column, "polars", "Series"):
        polars = sys.modules["polars"]
        if column.dtype not in (polars.String, polars.Categorical, polars.Enum):
            return None
        uniques = column.drop_nulls().unique().cast(polars.String).sort()
        codes = column.cast(polars.String).cast(polars.Enum(uniques)).to_physical()
        codes, levels = codes.cast(polars.Int64).fill_null(-1).to_numpy(), uniques.to_numpy()
    elif is_pandas_column(column) and _is_text_or_pandas_object(column.dtype):
        codes, uniques = sys.modules["pandas"].factorize(column, sort=True)
        levels = np.asarray(uniques, object)
    else:
        return None
    return Labels(codes, (levels,), codes < 0 if (codes < 0).any() else None)


def _is_text_or_pandas_object(dtype: Any) -> bool:
    own = "StringDtype", "DatetimeTZDtype", "PeriodDtype", "IntervalDtype"
    return is_instance(dtype, "pandas", *own) or str(dtype) in (
        "string[pyarrow]",
        "large_string[pyarrow]",
    )


def _encode_array(array: Array, name: str) -> Labels:
    kind = array.dtype.kind
    if kind in "fmM" and (missing := np.isnan(array)).any():
        return _with_gaps(_encode_array(array[~missing], name), missing)
    if not array.size:
        return Labels(np.zeros(0, np.intp), (array,))
    if kind not in "biumMfUS":
        return _encode_objects(array.tolist(), name)
    encode = encode_floats if kind == "f" else encode_strings if kind in "US" else encode_integers
    codes, levels = encode(array)
    return Labels(codes, (levels,))


def _encode_objects(items: list[Any], name: str) -> Labels:
    # The kinds come from all the items, since a dict would merge True with 1.
    kinds = {label_kind(cls) for cls in set(map(type, items))}
    if len(kinds) > 1 or kinds == {"MaskedConstant"}:
        missing = np.fromiter(map(is_missing, items), bool, len(items))
        if missing.any():
            return _with_gaps(_encode_array(objects(items)[~missing], name), missing)
    check_one_kind(kinds, name)
    return (
        _encode_tuples(items, name) if kinds == {"tuple"} else _encode_hashable(items, kinds, name)
    )


def _encode_tuples(items: list[Any], name: str) -> Labels:
    """Treat tuples as the table of their parts, or as whole labels if they make no such table."""
    try:
        if columns := table_columns(items):
            return _encode_columns(columns, None, name)
    except ValueError:
        # A part is of mixed types. That is unclear only if it changes which labels are equal.
        whole, typed = set(items), {(item, *map(label_kind, map(type, item))) for item in items}
        if not len(whole) == len(typed) == len({tuple(map(str, item)) for item in whole}):
            raise
    missing = np.array([any(map(is_missing, item)) for item in items])
    return _with_gaps(_encode_hashable(objects(items)[~missing].tolist(), {"tuple"}, name), missing)


def _encode_hashable(items: list[Any], kinds: set[str], name: str) -> Labels:
    seen: dict[Any, int] = defaultdict(count().__next__)
    try:
        codes = np.fromiter(map(seen.__getitem__, items), np.intp, len(items))
    except TypeError as error:
        raise TypeError(
            f"{name} holds entries that cannot be labels ({error}). Pass one string, number or "
            "date for each row, or a table with a column for each part of the label."
        ) from error
    uniques, order = list(seen), list(range(len(seen)))
    if kinds != {"text"}:
        order = [i for i in order if not is_missing(uniques[i])]
    if kinds <= {"number", "boolean"}:  # NumPy's scalars compare as floats, and Python's exactly.
        uniques = [item.item() if isinstance(item, np.generic) else item for item in uniques]
    try:
        order.sort(key=uniques.__getitem__)
    except TypeError:
        order.sort(key=lambda i: repr(uniques[i]))
    levels, new = objects(uniques)[order], np.ones(len(order), bool)
    if kinds <= {"date", "duration"}:  # Equal times of different types may hash differently.
        new[1:] = levels[1:] != levels[:-1]
    if kinds <= {"number", "boolean"}:
        plain = np.array(levels.tolist())
        levels = plain if plain.tolist() == levels.tolist() else levels
    ranks = np.full(len(uniques), -1)
    ranks[order] = np.cumsum(new) - 1
    codes = ranks[codes]
    return Labels(codes, (levels[new],), codes < 0 if len(order) < len(uniques) else None)


def _recode(codes: Array, uniques: Labels, missing: Array) -> Labels:
    """Follow codes into a table of unique labels that has itself been encoded."""
    if uniques.missing is not None and len(uniques.codes):
        missing = missing | uniques.missing[codes]
    recoded = uniques.codes[codes] if len(uniques.codes) else codes
    return Labels(recoded, uniques.levels, missing if missing.any() else None)


def _with_gaps(present: Labels, missing: Array) -> Labels:
    return _recode(np.cumsum(~missing) - 1, present, missing)


def combine(left: Labels, right: Labels) -> Labels:
    """Give each combination of two labels a code."""
    missing = np.zeros(len(left.codes), bool)
    for gaps in left.missing, right.missing:
        if gaps is not None:
            missing |= gaps
    pairs = _encode_array((left.codes * right.n_codes + right.codes)[~missing], "")
    outer, inner = np.divmod(pairs.levels[0], max(right.n_codes, 1))
    levels = (*(level[outer] for level in left.levels), *(level[inner] for level in right.levels))
    return _with_gaps(Labels(pairs.codes, levels), missing)
