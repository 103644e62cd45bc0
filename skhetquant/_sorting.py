"""An argsort built on ``np.sort``, which is several times faster than ``np.argsort``."""

import numpy as np

from ._types import Array


def sort_with_order(values: Array) -> tuple[Array, Array]:
    """Return a float64 or int64 matrix sorted along its rows, and the order that sorts it.

    Each value becomes an integer of the same order, whose low bits make way for its index.
    Values that differ only in those bits may come out swapped. A merge sort, which is close
    to linear on nearly sorted data, then puts them right.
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
    if excess > 0 and (ordered[:, 1:] < ordered[:, :-1]).any():
        repair = np.argsort(ordered, axis=1, kind="stable")
        moved = np.nonzero(repair != np.arange(values.shape[1]))
        source = moved[0], repair[moved]
        ordered[moved], order[moved] = ordered[source], order[source]
    return ordered, order


def stable_order(codes: Array, n_codes: int) -> Array:
    """Return the stable order that sorts each row of a matrix of codes below ``n_codes``."""
    bits = (codes.shape[1] - 1).bit_length()
    narrow = (n_codes - 1).bit_length() + bits <= 32
    return _sort_packed(codes.astype(np.uint32 if narrow else np.uint64, order="C"), bits)


def take_rows(matrix: Array, order: Array) -> Array:
    """``np.take_along_axis`` along the rows, by way of the faster flat look-up."""
    return matrix.ravel().take(_flat(order))


def put_rows(values: Array, order: Array) -> Array:
    """Undo ``take_rows``. ``values`` may be one row that stands for all."""
    out = np.empty(order.shape, values.dtype)
    out.ravel()[_flat(order)] = values
    return out


def _flat(order: Array) -> Array:
    rows, n = order.shape
    return order if rows == 1 else order + np.arange(0, rows * n, n)[:, None]


def _sort_packed(keys: Array, bits: int) -> Array:
    """Turn unsigned keys with ``bits`` spare high bits into their stable order, in place."""
    unsigned = keys.dtype.type
    keys <<= unsigned(bits)
    keys |= np.arange(keys.shape[1], dtype=np.min_scalar_type(keys.shape[1]))
    keys.sort(axis=1)
    keys &= unsigned((1 << bits) - 1)
    return keys.view(np.int64) if keys.itemsize == 8 else keys.astype(np.int64)
