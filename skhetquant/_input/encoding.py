"""Give each distinct entry of a NumPy array a code, more quickly than ``np.unique`` does.

Each function returns the codes and the sorted levels that they index, of which some may be unused.
"""

import numpy as np

from .._sorting import sort_with_order
from .._types import Array


def encode_integers(array: Array) -> tuple[Array, Array]:
    """Encode anything that casts to int64 and back. Dense values are their own codes."""
    numbers = array.astype(np.int64, copy=False)
    dense = len(array) + 1024
    if (top := int(numbers.view(np.uint64).max())) < dense:  # Negative numbers read as huge.
        return numbers, np.arange(top + 1).astype(array.dtype, copy=False)
    if array.dtype == np.uint64:
        numbers = numbers ^ np.iinfo(np.int64).min  # Keep the order of those above 2**63.
    least = int(numbers.min())
    if (span := int(numbers.max()) - least + 1) <= dense and array.dtype != np.uint64:
        return numbers - least, (np.arange(span) + least).astype(array.dtype)
    codes, first = _dense_ranks(numbers)
    return codes, array[first]


def encode_floats(array: Array) -> tuple[Array, Array]:
    if array.itemsize > 8:
        levels, codes = np.unique(array, return_inverse=True)
        return codes, levels
    numbers = array.astype(np.float64, copy=False)
    if np.abs(numbers).max() < 2**53 and ((whole := numbers.astype(np.int64)) == numbers).all():
        codes, levels = encode_integers(whole)
        return codes, levels.astype(np.float64)
    codes, first = _dense_ranks(numbers)
    return codes, array[first]


def encode_strings(array: Array) -> tuple[Array, Array]:
    """Group fixed-width strings by a hash, and sort them only if two of them collide."""
    unit = np.uint32 if array.dtype.kind == "U" else np.uint8
    letters: Array = np.ascontiguousarray(array).view(unit).reshape(len(array), -1)
    factors = np.random.default_rng(0).integers(2**63, size=letters.shape[1])
    codes, first = _dense_ranks(np.einsum("ij,j->i", letters, factors))
    uniques = array[first]
    if not np.array_equal(uniques[codes], array):
        codes, uniques = np.arange(len(array)), array
    levels, ranks = np.unique(uniques, return_inverse=True)
    return ranks[codes], levels


def count_codes(codes: Array, n_codes: int, counts: Array | None = None) -> Array:
    """Return the observations with each code, where a row stands for its count."""
    if counts is not None:
        return np.bincount(codes, counts, n_codes).astype(np.int64)  # Exact below 2**53.
    if 16 * n_codes > len(codes):  # A narrow table fits the cache.
        sizes = np.zeros(n_codes, np.uint8)
        np.add.at(sizes, codes, np.uint8(1))
        if sizes.sum(dtype=np.int64) == len(codes):  # None overflowed.
            return sizes.astype(np.int64)
    return np.bincount(codes, minlength=n_codes)


def _dense_ranks(numbers: Array) -> tuple[Array, Array]:
    """Return each number's rank among the distinct ones, and a row that holds each of those."""
    (ordered,), (order,) = sort_with_order(numbers[None])
    new = np.concatenate([[True], ordered[1:] != ordered[:-1]])
    codes = np.empty(len(numbers), np.intp)
    codes[order] = np.cumsum(new) - 1
    return codes, order[new]
