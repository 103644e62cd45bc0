"""An argsort built on ``np.sort``, which is several times faster than ``np.argsort``."""

import numpy as np

from ._types import Array


def sort_with_order(values: Array) -> tuple[Array, Array]:
    """Return a float64 or int64 matrix sorted along its rows, and the order that sorts it.

    Each value becomes an integer of the same order, whose low bits make way for its index.
    Values that differ only in those bits may come out swapped, and are then put right.
    """
    bits = (values.shape[1] - 1).bit_length()
    raw = values.view(np.int64)
    if values.dtype.kind == "f":
        keys = np.right_shift(raw, 63, order="C")
        keys &= np.iinfo(np.int64).max
        keys ^= raw
    else:
        keys = raw.copy()
    least = int(keys.min())
    excess = (int(keys.max()) - least).bit_length() + bits - 64
    keys -= least
    packed = keys.view(np.uint64)
    if excess > 0:
        packed >>= np.uint64(excess)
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
    return _sort_packed(codes.astype(np.uint32 if narrow else np.uint64, order="C"), bits)


def take_rows(matrix: Array, order: Array) -> Array:
    """``np.take_along_axis`` along the rows, by way of the faster flat look-up."""
    return matrix.ravel().take(_flat(order, matrix.shape[1]))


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


def _sort_packed(keys: Array, bits: int) -> Array:
    """Turn unsigned keys with ``bits`` spare high bits into their stable order, in place."""
    unsigned = keys.dtype.type
    keys <<= unsigned(bits)
    keys |= np.arange(keys.shape[1], dtype=np.min_scalar_type(keys.shape[1]))
    keys.sort(axis=1)
    keys &= unsigned((1 << bits) - 1)
    return keys.view(np.int64) if keys.itemsize == 8 else keys.astype(np.int64)
