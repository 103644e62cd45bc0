"""An argsort built on ``np.sort``, which is several times faster than ``np.argsort``."""

import numpy as np

from ._types import Array

_STRETCH = 2**14  # Values at a time, so that temporaries stay in the cache.


def sort_with_order(values: Array) -> tuple[Array, Array]:
    """Return a float64 or int64 matrix sorted along its rows, and the order that sorts it.

    Each value becomes an integer of the same order, whose low bits make way for its index.
    Values that differ only in those bits may come out swapped, and are then put right.
    """
    n = values.shape[1]
    bits = (n - 1).bit_length()
    ends = np.array([values.min(), values.max()])
    if values.dtype.kind == "f":
        ends = np.where(ends == 0, [-0.0, 0.0], ends)
    least, greatest = map(int, _keys(ends))
    excess = max((greatest - least).bit_length() + bits - 64, 0)
    packed = np.empty(values.shape, np.uint64)
    for start in range(0, n, _STRETCH):
        keys = (_keys(values[:, start : start + _STRETCH]) - least).view(np.uint64)
        keys >>= np.uint64(excess)
        packed[:, start : start + _STRETCH] = _pack(keys, bits, start)
    order = _sort_packed(packed, bits)
    ordered = take_rows(values, order)
    if excess > 0 and not _swap_neighbors(ordered, order):
        repair = np.argsort(ordered, axis=1, kind="stable")  # Quick on nearly sorted data.
        return take_rows(ordered, repair), take_rows(order, repair)
    return ordered, order


def stable_order(codes: Array, n_codes: int) -> Array:
    """Return the stable order that sorts each row of a matrix of codes below ``n_codes``."""
    if codes.itemsize == 1:
        return np.argsort(codes, axis=1, kind="stable")  # One pass of a radix sort.
    bits = (codes.shape[1] - 1).bit_length()
    narrow = (n_codes - 1).bit_length() + bits <= 32
    keys = codes.astype(np.uint32 if narrow else np.uint64, order="C")
    return _sort_packed(_pack(keys, bits), bits)


def take_rows(matrix: Array, order: Array) -> Array:
    """``np.take_along_axis`` along the rows, of which there may be one that stands for all."""
    index = order if len(matrix) == 1 else _flat(order, matrix.shape[1])
    return gather(matrix.ravel(), index)


def gather(values: Array, index: Array) -> Array:
    return values.take(index, mode="wrap")  # Nothing wraps, but this mode is the fastest.


def put_rows(values: Array, order: Array, out: Array | None = None) -> Array:
    """Undo ``take_rows``. ``values`` may be one row that stands for all."""
    out = np.empty(order.shape, values.dtype) if out is None else out
    out.ravel()[_flat(order, out.shape[1])] = values
    return out


def _swap_neighbors(ordered: Array, order: Array) -> bool:
    """Mend a few local faults in place, and tell whether that was enough."""
    values, index = ordered.ravel(), order.ravel()
    wrong = np.flatnonzero(values[1:] < values[:-1])
    for _ in range(8):
        wrong = wrong[((wrong + 1) % ordered.shape[1] > 0) & (wrong >= 0)]
        wrong = wrong[values[wrong + 1] < values[wrong]]
        if not wrong.size or wrong.size > len(values) // 32:
            break
        left = wrong[np.diff(wrong, prepend=-2) > 1]
        for array in values, index:
            array[left], array[left + 1] = array[left + 1], array[left]
        wrong = np.unique(np.concatenate([wrong, left - 1, left + 1]))
    return not wrong.size


def _flat(order: Array, n: int) -> Array:
    rows = len(order)
    return order if rows == 1 else order + np.arange(0, rows * n, n)[:, None]


def _keys(values: Array) -> Array:
    """Return int64 in the order of the values."""
    if values.dtype.kind != "f":
        return values
    raw = values.view(np.int64)
    return ((raw >> 63) & np.iinfo(np.int64).max) ^ raw


def _pack(keys: Array, bits: int, start: int = 0) -> Array:
    """Shift unsigned keys up by ``bits`` and put their index below them, in place."""
    keys <<= keys.dtype.type(bits)
    keys |= np.arange(start, start + keys.shape[1], dtype=keys.dtype)
    return keys


def _sort_packed(packed: Array, bits: int) -> Array:
    """Turn packed keys into their stable order, in place."""
    packed.sort(axis=1)
    packed &= packed.dtype.type((1 << bits) - 1)
    return packed.view(np.int64) if packed.itemsize == 8 else packed.astype(np.int64)
