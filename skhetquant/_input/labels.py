"""How labels become groups: each distinct label, or combination of labels, gets an integer code.

Labels are equal if their values are, whichever library's types they have. The codes follow the
sorted labels, or an order that the user declared.
"""

import datetime
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from itertools import count, pairwise
from numbers import Number
from typing import Any

import numpy as np

from .._arrays import count_codes, encode_floats, encode_integers, encode_strings
from .._types import Array
from .._wording import FEW, first_few
from .containers import (
    Argument,
    Column,
    codes_around_missing,
    is_missing,
    objects,
    with_nanoseconds,
    zoned_nanoseconds,
)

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
    """The label of each row, as a code. Row i has ``levels[c][codes[i]]`` in label column c.

    Some codes may be unused. Codes whose labels agree in their first columns are consecutive.
    ``codes`` may be a view of the input. A row that is ``missing`` still has a valid code, which
    means nothing, unless there are no levels at all.
    """

    codes: Array
    levels: tuple[Array, ...]
    missing: Array | None = None
    names: tuple[Any, ...] = ()  # Of the label columns, if each has its own.

    @property
    def n_codes(self) -> int:
        return len(self.levels[0])

    def select(self, rows: Array | slice) -> "Labels":
        missing = None if self.missing is None else self.missing[rows]
        any_missing = missing is not None and missing.any()
        return replace(self, codes=self.codes[rows], missing=missing if any_missing else None)

    def compact(self, ignored: Array | None = None) -> "Labels":
        """Drop the levels that no row uses, apart from the ``ignored`` rows.

        Only those rows may be missing. Any of them whose level is dropped becomes missing.
        """
        counted = self if ignored is None else self.select(~ignored)
        if (used := counted.sizes() > 0).all():
            return self
        levels = tuple(level[used] for level in self.levels)
        missing = None
        if ignored is not None:
            missing = ~used[self.codes] | (False if self.missing is None else self.missing)
        codes = (np.cumsum(used) - 1).clip(0)[self.codes]
        return replace(self, codes=codes, levels=levels, missing=missing)

    def in_order_of_appearance(self) -> "Labels":
        """Drop the unused levels, and number the others by their first rows. None may be missing.

        Levels that agree in their first columns are then no longer neighbours.
        """
        first_row = np.full(self.n_codes, len(self.codes))
        np.minimum.at(first_row, self.codes, np.arange(len(self.codes)))
        order = first_row.argsort()
        used = order[: np.count_nonzero(first_row < len(self.codes))]
        levels = tuple(level[used] for level in self.levels)
        new_code = order.argsort().astype(np.min_scalar_type(self.n_codes))
        return replace(self, codes=new_code[self.codes], levels=levels)

    def sizes(self) -> Array:
        """Return the number of rows with each code."""
        return count_codes(self.codes, self.n_codes)

    def used_codes(self) -> Array:
        present = self.codes if self.missing is None else self.codes[~self.missing]
        return np.flatnonzero(count_codes(present, self.n_codes))

    def leading(self, n_columns: int) -> "Labels":
        """Return the labels that the first ``n_columns`` label columns make by themselves."""
        if n_columns == len(self.levels):
            return self
        starts = self._starts(n_columns)
        levels = tuple(level[starts] for level in self.levels[:n_columns])
        codes = (np.cumsum(starts) - 1)[self.codes] if self.n_codes else self.codes
        return Labels(codes, levels, self.missing)

    def leading_codes(self, n_columns: int) -> Array:
        """Return, for each code, the code that its label has in ``leading(n_columns)``."""
        return np.cumsum(self._starts(n_columns)) - 1

    def _starts(self, n_columns: int) -> Array:
        """Tell which codes differ from the one before in their first ``n_columns`` columns."""
        starts = np.ones(self.n_codes, bool)
        columns = map(self.keys, range(n_columns))
        starts[1:] = np.any([keys[1:] != keys[:-1] for keys in columns], axis=0)
        return starts

    def keys(self, column: int) -> Array:
        """Return a key for each code, such that two keys are equal if that column's labels are.

        Comparing the labels themselves can fail, as it does for times of very different units. But
        equal labels became one object when they were read, so their identity can serve.
        """
        level = self.levels[column]
        return np.fromiter(map(id, level), np.uintp, len(level)) if level.dtype == object else level

    def table(self, used: Array | slice) -> Array:
        """Return a copy of the used labels, with a column axis only if there are several."""
        if len(self.levels) == 1:
            return self.levels[0][used].copy()
        return np.column_stack([objects(level[used]) for level in self.levels])

    def label(self, code: int) -> Any:
        fields = tuple(level[code] for level in self.levels)
        return fields[0] if len(fields) == 1 else fields

    def text(self, code: int) -> str:
        """Return a label as an error or a warning shows it."""
        return label_text(self.label(code))

    def listed(self, codes: Array, most: int = FEW) -> str:
        """List the labels of the first few codes for a message, and say how many more there are."""
        return first_few([self.text(code) for code in codes[:most]], len(codes))


def one_group(n: int) -> Labels:
    """Return the labels of n rows that all belong to one group."""
    return Labels(np.zeros(n, np.intp), (np.zeros(1, np.int64),))


def label_text(label: Any) -> str:
    """Show a label in a message: text in quotes, and several fields in parentheses."""
    if isinstance(label, tuple | np.ndarray):
        return f"({', '.join(map(label_text, label))})"
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, unit="auto"))
    return repr(str(label)) if isinstance(label, str) else str(label)


def label_kind(cls: type) -> str:
    """Name the kind of a label's type, such as "number" for both int and float."""
    return next((kind for kind, base in _KINDS.items() if issubclass(cls, base)), cls.__name__)


def describe_type(label: Any) -> str:
    """Name a label's type, so that labels whose types have different names are never equal."""
    label = _as_scalar(label)
    if isinstance(label, tuple):
        return ", ".join(map(describe_type, label))
    if isinstance(label, datetime.datetime) and label.utcoffset() is not None:
        return "date with a time zone"
    kind = label_kind(type(label))
    return "number" if kind == "boolean" else kind  # True equals 1.


def type_advice(key: Any, labels: Labels) -> str:
    """Return a sentence if a key cannot name any of the labels because of its type, or else ""."""
    used = labels.used_codes()
    if not used.size or describe_type(key) == describe_type(labels.label(used[0])):
        return ""
    return (
        f" The types differ ({describe_type(key)} against {describe_type(labels.label(used[0]))}), "
        "so convert them to one type."
    )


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


# Turn labels of any type into integer codes.


def read_labels(argument: Argument, keep_order: bool = False) -> Labels:
    """Give each distinct combination of an argument's columns a code.

    The codes follow the sorted labels. With ``keep_order``, they follow a declared order if there
    is one.
    """
    columns = argument.columns
    if not columns or columns[0].entries.shape[1:] == (0,):
        raise ValueError(f"{argument.name} has no columns. Pass one label for each row.")
    labels = reduce(
        _combine, (_encode_column(column, argument.name, keep_order) for column in columns)
    )
    names = argument.keys or [argument.series_name]
    in_inner_tables = any(len(column.path) > 1 for column in columns)
    if argument.keys and in_inner_tables and not any(column.by_position for column in columns):
        names = ["_".join(map(str, column.path)) for column in columns]
    named = len(names) == len(labels.levels) and names != [None]
    return replace(labels, names=tuple(names)) if named else labels


def _encode_column(column: Column, name: str, keep_order: bool) -> Labels:
    entries = column.entries
    if column.is_sorted:
        labels = Labels(np.arange(len(entries)), (entries,))
    elif entries.ndim == 2:
        labels = reduce(_combine, (encode_array(array, name) for array in entries.T))
    else:
        labels = encode_array(entries, name)
    if column.zone is not None:
        labels = replace(labels, levels=(_in_zone(labels.levels[0], column.zone),))
    if keep_order and column.order is not None and labels.n_codes:
        labels = _in_order(labels, column.order)
    return _recode(column.codes, labels)


def _in_zone(times: Array, zone: datetime.tzinfo) -> Array:
    """Convert NumPy times in UTC to objects in the time zone that the user gave them."""
    if ((coarse := times.astype("M8[us]")) != times).any():
        return zoned_nanoseconds(times, zone)
    in_utc = (time.replace(tzinfo=datetime.UTC) for time in coarse.tolist())
    return objects([_unambiguous(time.astimezone(zone)) for time in in_utc])


def _in_order(labels: Labels, positions: Array) -> Labels:
    """Renumber the labels to follow a declared order, given each entry's position in it."""
    present = slice(None) if labels.missing is None else ~labels.missing
    position = np.zeros(labels.n_codes)
    position[labels.codes[present]] = positions[present]
    order = position.argsort(kind="stable")
    levels = tuple(level[order] for level in labels.levels)
    return replace(labels, codes=order.argsort()[labels.codes], levels=levels)


def encode_array(array: Array, name: str) -> Labels:
    """Give each distinct entry of a 1-D array a code. ``name`` is what errors call the array."""
    kind = array.dtype.kind
    if kind in "fmM" and (missing := np.isnan(array)).any():
        return _with_missing(encode_array(array[~missing], name), missing)
    if not array.size:
        return Labels(np.zeros(0, np.intp), (array,))
    if kind not in "biumMfUS":
        return _encode_objects(array.tolist(), name)
    if kind == "f":
        codes, levels = encode_floats(array)
    elif kind in "US":
        codes, levels = encode_strings(array)
    else:
        codes, levels = encode_integers(array)
    return Labels(codes, (levels,))


def _encode_objects(items: list[Any], name: str) -> Labels:
    if type(items[0]) is str and (labels := _encode_text(items)) is not None:
        return labels
    # The kinds come from all the items, since a dict would merge True with 1.
    types = set(map(type, items))
    if any(map(_is_array_type, types)):
        items = list(map(_as_scalar, items))
        types = set(map(type, items))
    if types in ({np.float16}, {np.float32}):  # As Python's floats, they would gain digits.
        return encode_array(np.array(items), name)
    kinds = {label_kind(cls) for cls in types}
    if len(kinds) > 1 or kinds == {"MaskedConstant"}:
        missing = np.fromiter(map(is_missing, items), bool, len(items))
        if missing.any():
            return _with_missing(encode_array(objects(items)[~missing], name), missing)
    check_one_kind(kinds, name)
    if datetime.datetime in types:
        items = list(map(_unambiguous, items))
    if kinds == {"tuple"}:
        return _encode_tuples(items, name)
    return _encode_hashable(items, kinds, name)


def _encode_text(items: list[Any]) -> Labels | None:
    """Encode items that are all text, or return None if they are not.

    Only the distinct items' types are checked, which saves a pass.
    """
    try:
        codes, uniques = _number_as_met(items)
    except TypeError:
        return None
    if set(map(type, uniques)) != {str}:
        return None
    order = np.array(sorted(range(len(uniques)), key=uniques.__getitem__))
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order))
    return Labels(ranks[codes], (objects(uniques)[order],))


def _number_as_met(items: list[Any]) -> tuple[Array, list[Any]]:
    """Return each item's number in order of appearance, and the distinct items in that order."""
    seen: dict[Any, int] = defaultdict(count().__next__)
    return np.fromiter(map(seen.__getitem__, items), np.intp, len(items)), list(seen)


def _encode_tuples(items: list[Any], name: str) -> Labels:
    """Encode tuples field by field, or as whole labels if they differ in length or in types."""
    try:
        if len(set(map(len, items))) == 1 and items[0]:
            fields = zip(*items, strict=True)
            return reduce(_combine, (encode_array(objects(field), name) for field in fields))
    except ValueError:
        # A field is of mixed types. That is unclear only if it changes which labels are equal.
        whole = set(items)
        typed = {(item, *map(label_kind, map(type, item))) for item in items}
        if not len(whole) == len(typed) == len({tuple(map(str, item)) for item in whole}):
            raise
    items = list(map(_as_scalar, items))
    missing = np.array([any(map(is_missing, item)) for item in items])
    return _with_missing(
        _encode_hashable(objects(items)[~missing].tolist(), {"tuple"}, name), missing
    )


def _encode_hashable(items: list[Any], kinds: set[str], name: str) -> Labels:
    """Encode any hashable items. They are sorted by value, or by ``repr`` if they have no order."""
    try:
        codes, uniques = _number_as_met(items)
    except TypeError as error:
        raise TypeError(
            f"{name} holds entries that cannot be labels ({error}). Pass one string, number or "
            "date for each row, or a table with a column for each field of the label."
        ) from error
    if kinds <= {"number", "boolean"}:  # NumPy's scalars compare as floats, and Python's exactly.
        uniques = [item.item() if isinstance(item, np.generic) else item for item in uniques]
    present = list(range(len(uniques)))
    if kinds != {"text"}:
        present = [i for i in present if not is_missing(uniques[i])]

    # Equal times of different types or units may hash differently, and overflow when compared.
    are_times = kinds <= {"date", "duration"}
    keys = {i: comparable(uniques[i]) for i in present} if are_times else uniques
    try:
        order = sorted(present, key=lambda i: keys[i])
    except TypeError:
        order = sorted(present, key=lambda i: repr(uniques[i]))
    is_new = np.ones(len(order), bool)
    if are_times:
        is_new[1:] = [keys[i] != keys[j] for i, j in pairwise(order)]

    levels = objects(uniques)[order][is_new]
    if kinds <= {"number", "boolean"}:
        plain = np.array(levels.tolist())
        made_floats = plain.dtype.kind == "f" and float not in map(type, levels)  # [-1, 2**63]
        if plain.tolist() == levels.tolist() and not made_floats:
            levels = plain
    ranks = np.full(len(uniques), -1)
    ranks[order] = np.cumsum(is_new) - 1
    codes = ranks[codes]
    return Labels(codes, (levels,), codes < 0 if len(order) < len(uniques) else None)


def _recode(codes: Array | None, entries: Labels) -> Labels:
    """Return the label of each row, given the entry that it points to, or -1 if it is missing."""
    if codes is None:
        return entries
    missing = codes < 0
    if not len(entries.codes):
        return Labels(codes, entries.levels, missing if missing.any() else None)
    if entries.missing is not None:
        missing |= entries.missing[codes]
    return Labels(entries.codes[codes], entries.levels, missing if missing.any() else None)


def _with_missing(present: Labels, missing: Array) -> Labels:
    """Spread the labels of the rows that are present over all the rows."""
    return _recode(codes_around_missing(missing), present)


def _combine(left: Labels, right: Labels) -> Labels:
    """Give each combination of two labels a code."""
    keys = left.codes * right.n_codes + right.codes
    masks = [missing for missing in (left.missing, right.missing) if missing is not None]
    missing = np.any(masks, axis=0) if masks else None
    pairs = encode_array(keys if missing is None else keys[~missing], "")
    outer, inner = np.divmod(pairs.levels[0], max(right.n_codes, 1))
    levels = (*(level[outer] for level in left.levels), *(level[inner] for level in right.levels))
    combined = Labels(pairs.codes, levels)
    return combined if missing is None else _with_missing(combined, missing)


# Tell which labels are equal, whichever library's types they have.

# In attoseconds, NumPy's least unit. Python's integers hold any time in those.
_UNITS = {"as": 1, "fs": 10**3, "ps": 10**6, "ns": 10**9, "us": 10**12, "ms": 10**15, "s": 10**18}
_UNITS |= {"m": 60 * 10**18, "h": 3600 * 10**18, "D": 86_400 * 10**18, "W": 604_800 * 10**18}


def find_codes(labels: Labels, keys: Sequence[Any]) -> Array:
    """Return the code of each key, or -1 if no row has that label.

    A float32 of 0.1 is named both by 0.1 and by the float64 that equals it.
    """
    used = labels.used_codes()
    codes = np.full(len(keys), -1)
    for as_written in False, True:
        if unmatched := np.flatnonzero(codes < 0).tolist():
            known = dict(zip(_comparable_labels(labels, used, as_written), used, strict=True))
            codes[unmatched] = [known.get(comparable(keys[i], as_written), -1) for i in unmatched]
    return codes


def _comparable_labels(labels: Labels, codes: Array, as_written: bool = True) -> list[Any]:
    """Return a key for the label of each of the codes, as ``comparable`` makes it."""
    columns = []
    for level in labels.levels:
        if level.dtype.kind in "biuUS":
            columns.append(level[codes].tolist())
        else:
            columns.append([comparable(label, as_written) for label in level[codes]])
    return columns[0] if len(columns) == 1 else list(zip(*columns, strict=True))


def comparable(label: Any, as_written: bool = False) -> Any:
    """Return a hashable key that is the same for equal labels, whichever types they have.

    The keys of times sort as the times do. With ``as_written``, a float32 of 0.1 gets the key of
    the float64 0.1, and not that of its exact value.
    """
    label = _as_scalar(label)
    if isinstance(label, str):
        return str(label) if isinstance(label, np.str_) else label
    if isinstance(label, tuple):
        fields = tuple(comparable(field, as_written) for field in label)
        return fields[0] if len(fields) == 1 else fields
    exact = with_nanoseconds(label)
    if isinstance(label, datetime.datetime) and (offset := label.utcoffset()) is not None:
        if exact is not label:
            return "instant", *_amount(exact)
        on_the_clock = _amount(np.datetime64(label.replace(tzinfo=None)))[1]
        return "instant", "as", on_the_clock - _amount(np.timedelta64(offset))[1]
    if isinstance(label, datetime.date | np.datetime64):
        time = np.datetime64(exact)
        in_days = np.datetime_data(time.dtype)[0] in ("Y", "M")
        return "date", *_amount(time.astype("M8[D]") if in_days else time)
    if isinstance(label, datetime.timedelta | np.timedelta64):
        return "duration", *_amount(np.timedelta64(exact))
    if as_written and isinstance(label, np.float16 | np.float32):
        return float(str(label))
    return label.item() if isinstance(label, np.generic) else label


def _is_array_type(cls: type) -> bool:
    """Tell whether the type is one of arrays or tensors, whose 0-d instances hold one label."""
    is_array = hasattr(cls, "__array__") or hasattr(cls, "item")
    return is_array and not issubclass(cls, np.generic | type(np.ma.masked))


def _as_scalar(label: Any) -> Any:
    """Return the value inside a 0-d array or tensor. Tensors hash by identity, not by value."""
    if type(label) is tuple:
        return tuple(map(_as_scalar, label))
    if not _is_array_type(type(label)):
        return label
    if getattr(label, "ndim", None) != 0 and getattr(label, "shape", None) != ():
        return label
    if hasattr(label, "__array__"):
        with suppress(TypeError, RuntimeError):  # NumPy cannot read a tensor that is on a GPU.
            return np.asanyarray(label)[()]
    return label.item() if callable(getattr(label, "item", None)) else label


def _unambiguous(label: Any) -> Any:
    """Give a fixed offset to a time in the hour that repeats when the clocks go back.

    Otherwise Python would find it equal to the time an hour earlier.
    """
    if (
        isinstance(label, datetime.datetime)
        and label.fold
        and (offset := label.utcoffset()) is not None
    ):
        return label.replace(tzinfo=datetime.timezone(offset), fold=0)
    return label


def _amount(time: Any) -> tuple[str, int]:
    """Return a NumPy time or duration as a unit and a whole number, in attoseconds if possible."""
    unit, step = np.datetime_data(time.dtype)
    ticks = int(time.astype(np.int64)) * step
    return ("as", ticks * _UNITS[unit]) if unit in _UNITS else (unit, ticks)


# Follow one sample's labels with another's, so that equal labels get one code.


def stack_labels(a: Labels, b: Labels) -> Labels:
    """Return the labels of a's rows followed by those of b's rows."""
    n_columns = max(len(a.levels), len(b.levels))
    columns = map(_stack_levels, _padded(a, n_columns), _padded(b, n_columns))
    label_of_old_code = reduce(_combine, columns)  # For a's codes, and then for b's.
    old_codes = [
        labels.codes + first
        if labels.missing is None
        else np.where(labels.missing, -1, labels.codes + first)
        for labels, first in ((a, 0), (b, a.n_codes))
    ]
    return _recode(np.concatenate(old_codes), label_of_old_code)


def unmatched_group(n: int) -> Labels:
    """Return one label for n rows, which equals no label that a user can give."""
    return Labels(np.zeros(n, np.intp), (np.array([None]),))


def _padded(labels: Labels, n_columns: int) -> list[Array]:
    """Return the levels with columns of None added, up to ``n_columns``. None matches no label.

    They go before the last column, since the first may key ``group_weight`` and the last may name
    the cluster.
    """
    levels = list(labels.levels)
    middle = max(len(labels.levels) - 1, 1)
    levels[middle:middle] = [np.full(labels.n_codes, None)] * (n_columns - len(levels))
    return levels


def _stack_levels(a: Array, b: Array) -> Labels:
    """Encode the levels of one label column of two samples together, those of a first."""
    if a.dtype == b.dtype and a.dtype != object:
        return encode_array(np.append(a, b), "groups")
    code_of: dict[object, int] = {}
    codes = [
        code_of.setdefault(key, len(code_of))
        for level in (a, b)
        for key in _comparable_labels(Labels(np.arange(0), (level,)), np.arange(len(level)))
    ]
    first = np.unique(codes, return_index=True)[1]
    return Labels(np.array(codes, np.intp), (np.append(objects(a), objects(b))[first],))
