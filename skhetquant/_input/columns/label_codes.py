"""Turn labels of any type into integer codes."""

import datetime
from collections import defaultdict
from dataclasses import replace
from functools import reduce
from itertools import count, pairwise
from typing import Any

import numpy as np

from ..._arrays import encode_floats, encode_integers, encode_strings
from ..._types import Array
from ..containers.builtin import is_missing
from ..containers.column import Argument, Column, codes_around_missing, objects
from ..containers.pandas import zoned_nanoseconds
from .label_equality import as_scalar, comparable, is_array_type, unambiguous
from .labels import Labels, check_one_kind, label_kind


def read_labels(argument: Argument, keep_order: bool = False) -> Labels:
    """Give each combination of the columns a code, in sorted order or in a declared one."""
    columns = argument.columns
    if not columns or columns[0].entries.shape[1:] == (0,):
        raise ValueError(f"{argument.name} has no columns. Pass one label for each row.")
    labels = reduce(
        combine, (_encode_column(column, argument.name, keep_order) for column in columns)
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
        labels = reduce(combine, (encode_array(array, name) for array in entries.T))
    else:
        labels = encode_array(entries, name)
    if column.zone is not None:
        labels = replace(labels, levels=(_in_zone(labels.levels[0], column.zone),))
    if keep_order and column.order is not None and labels.n_codes:
        labels = _in_order(labels, column.order)
    return _recode(column.codes, labels)


def _in_zone(times: Array, zone: datetime.tzinfo) -> Array:
    """Turn times in UTC into those that the user sees."""
    if ((coarse := times.astype("M8[us]")) != times).any():
        return zoned_nanoseconds(times, zone)
    in_utc = (time.replace(tzinfo=datetime.UTC) for time in coarse.tolist())
    return objects([unambiguous(time.astimezone(zone)) for time in in_utc])


def _in_order(labels: Labels, positions: Array) -> Labels:
    """Number the labels by the positions that their entries have in a declared order."""
    present = slice(None) if labels.missing is None else ~labels.missing
    position = np.zeros(labels.n_codes)
    position[labels.codes[present]] = positions[present]
    order = position.argsort(kind="stable")
    levels = tuple(level[order] for level in labels.levels)
    return replace(labels, codes=order.argsort()[labels.codes], levels=levels)


def encode_array(array: Array, name: str) -> Labels:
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
    # The kinds come from all the items, since a dict would merge True with 1.
    types = set(map(type, items))
    if any(map(is_array_type, types)):
        items = list(map(as_scalar, items))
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
        items = list(map(unambiguous, items))
    return (
        _encode_tuples(items, name) if kinds == {"tuple"} else _encode_hashable(items, kinds, name)
    )


def _encode_tuples(items: list[Any], name: str) -> Labels:
    """Treat tuples as the table of their fields, or as whole labels if they make no such table."""
    try:
        if len(set(map(len, items))) == 1 and items[0]:
            fields = zip(*items, strict=True)
            return reduce(combine, (encode_array(objects(field), name) for field in fields))
    except ValueError:
        # A field is of mixed types. That is unclear only if it changes which labels are equal.
        whole, typed = set(items), {(item, *map(label_kind, map(type, item))) for item in items}
        if not len(whole) == len(typed) == len({tuple(map(str, item)) for item in whole}):
            raise
    items = list(map(as_scalar, items))
    missing = np.array([any(map(is_missing, item)) for item in items])
    return _with_missing(
        _encode_hashable(objects(items)[~missing].tolist(), {"tuple"}, name), missing
    )


def _encode_hashable(items: list[Any], kinds: set[str], name: str) -> Labels:
    seen: dict[Any, int] = defaultdict(count().__next__)
    try:
        codes = np.fromiter(map(seen.__getitem__, items), np.intp, len(items))
    except TypeError as error:
        raise TypeError(
            f"{name} holds entries that cannot be labels ({error}). Pass one string, number or "
            "date for each row, or a table with a column for each field of the label."
        ) from error
    uniques = list(seen)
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
    """Follow each row's code, or -1 if it is missing, to its entry's label."""
    if codes is None:
        return entries
    missing = codes < 0
    if not len(entries.codes):
        return Labels(codes, entries.levels, missing if missing.any() else None)
    if entries.missing is not None:
        missing |= entries.missing[codes]
    return Labels(entries.codes[codes], entries.levels, missing if missing.any() else None)


def _with_missing(present: Labels, missing: Array) -> Labels:
    return _recode(codes_around_missing(missing), present)


def combine(left: Labels, right: Labels) -> Labels:
    """Give each combination of two labels a code."""
    keys = left.codes * right.n_codes + right.codes
    masks = [missing for missing in (left.missing, right.missing) if missing is not None]
    missing = np.any(masks, axis=0) if masks else None
    pairs = encode_array(keys if missing is None else keys[~missing], "")
    outer, inner = np.divmod(pairs.levels[0], max(right.n_codes, 1))
    levels = (*(level[outer] for level in left.levels), *(level[inner] for level in right.levels))
    combined = Labels(pairs.codes, levels)
    return combined if missing is None else _with_missing(combined, missing)
