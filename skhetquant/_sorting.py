"""An argsort built on ``np.sort``, which is quicker than ``np.argsort`` on large arrays.

Each number becomes an integer key of the same order, with its index in the low bits. Sorting those
keys sorts the indexes with them. The gain needs both the batches and the local repair below.
"""

import numpy as np

from ._types import Array

_BATCH = 2**14  # Values at a time, so that temporaries stay in the cache.


def sort_with_order(values: Array) -> tuple[Array, Array]:
    """Return a float64 or int64 matrix sorted along its rows, and the order that sorts it."""
    n = values.shape[1]
    ends = np.array([values.min(), values.max()])
    if values.dtype.kind == "f":
        ends = np.where(ends == 0, [-0.0, 0.0], ends)  # The two zeros have different keys.
    least, greatest = map(int, _integer_keys(ends))
    # The index may push out a key's last bits. Values that differ only there can come out swapped.
    index_bits = (n - 1).bit_length()
    lost_bits = max((greatest - least).bit_length() + index_bits - 64, 0)

    packed = np.empty(values.shape, np.uint64)
    for start in range(0, n, _BATCH):
        keys = (_integer_keys(values[:, start : start + _BATCH]) - least).view(np.uint64)
        keys >>= np.uint64(lost_bits)
        packed[:, start : start + _BATCH] = _with_index(keys, index_bits, start)
    order = _order_of(packed, index_bits)
    ordered = take_rows(values, order)
    if lost_bits and not _swap_neighbors(ordered, order):
        repair = np.argsort(ordered, axis=1, kind="stable")  # Quick on nearly sorted data.
        return take_rows(ordered, repair), take_rows(order, repair)
    return ordered, order


def stable_order(codes: Array, n_codes: int) -> Array:
    """Return the stable order that sorts each row of a matrix of codes below ``n_codes``.

    It is quicker than a stable ``np.argsort`` when there are many codes.
    """
    index_bits = (codes.shape[1] - 1).bit_length()
    narrow = (n_codes - 1).bit_length() + index_bits <= 32  # Short keys sort more quickly.
    keys = codes.astype(np.uint32 if narrow else np.uint64, order="C")
    return _order_of(_with_index(keys, index_bits), index_bits)


def take_rows(matrix: Array, order: Array) -> Array:
    """``np.take_along_axis`` along the rows, through one flat index."""
    return matrix.take(_flat(order, matrix.shape[1]))


def put_rows(values: Array, order: Array, out: Array | None = None) -> Array:
    """Undo ``take_rows``. ``values`` may be one row that stands for all."""
    out = np.empty(order.shape, values.dtype) if out is None else out
    out.ravel()[_flat(order, out.shape[1])] = values
    return out


def _flat(order: Array, n: int) -> Array:
    n_rows = len(order)
    return order if n_rows == 1 else order + np.arange(0, n_rows * n, n)[:, None]


def _integer_keys(values: Array) -> Array:
    """Return int64 in the order of the values."""
    if values.dtype.kind != "f":
        return values
    # The bits of a float are in its order, but for negative ones, whose order they reverse.
    bits = values.view(np.int64)
    return ((bits >> 63) & np.iinfo(np.int64).max) ^ bits


def _with_index(keys: Array, index_bits: int, start: int = 0) -> Array:
    """Shift unsigned keys up and put their index below them, in place."""
    keys <<= keys.dtype.type(index_bits)
    keys |= np.arange(start, start + keys.shape[1], dtype=keys.dtype)
    return keys


def _order_of(packed: Array, index_bits: int) -> Array:
    """Turn keys with their index into their stable order, in place."""
    packed.sort(axis=1)
    packed &= packed.dtype.type((1 << index_bits) - 1)
    return packed.view(np.int64) if packed.itemsize == 8 else packed.astype(np.int64)


def _swap_neighbors(ordered: Array, order: Array) -> bool:
    """Mend a few local faults in place, and tell whether that was enough."""
    values, index, n = ordered.ravel(), order.ravel(), ordered.shape[1]
    suspects = np.flatnonzero(values[1:] < values[:-1])  # Each may exceed the value after it.
    for _ in range(8):
        suspects = suspects[(suspects >= 0) & (suspects % n < n - 1)]  # Within one matrix row.
        wrong = suspects[values[suspects + 1] < values[suspects]]
        if not wrong.size:
            return True
        if wrong.size > len(values) // 32:
            break
        left = wrong[np.diff(wrong, prepend=-2) > 1]  # Swaps that don't overlap.
        for array in values, index:
            array[left], array[left + 1] = array[left + 1], array[left]
        suspects = np.unique(np.concatenate([wrong, left - 1, left + 1]))
    return False
