"""Give each distinct entry of a NumPy array a code, more quickly than ``np.unique`` does.

Each function returns the codes and the sorted levels that they index, of which some may be unused.
"""

import numpy as np

from ..._sorting import sort_with_order
from ..._types import Array


def encode_integers(array: Array) -> tuple[Array, Array]:
    """Encode anything that casts to int64 and back."""
    numbers = array.astype(np.int64, copy=False)
    most_levels = len(array) + 1024
    greatest = int(numbers.view(np.uint64).max())  # Negative numbers read as huge.
    if greatest < most_levels:  # They are their own codes.
        return numbers, np.arange(greatest + 1).astype(array.dtype, copy=False)
    if array.dtype == np.uint64:
        numbers = numbers ^ np.iinfo(np.int64).min  # Keep the order of those above 2**63.
    least = int(numbers.min())
    span = int(numbers.max()) - least + 1
    if span <= most_levels and array.dtype != np.uint64:  # A narrow range needs no sort.
        return numbers - least, (np.arange(span) + least).astype(array.dtype)
    codes, first = _dense_ranks(numbers)
    return codes, array[first]


def encode_floats(array: Array) -> tuple[Array, Array]:
    if array.itemsize > 8:
        levels, codes = np.unique(array, return_inverse=True)
        return codes, levels
    numbers = array.astype(np.float64, copy=False)
    # Whole numbers may need no sort.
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


def distinct(keys: Array) -> tuple[Array, Array]:
    """As ``encode_integers``, with no unused level."""
    codes, levels = encode_integers(keys)
    used = np.bincount(codes) > 0
    return (codes, levels) if used.all() else ((np.cumsum(used) - 1)[codes], levels[used])


def count_codes(codes: Array, n_codes: int, counts: Array | None = None) -> Array:
    """Return the observations with each code, where a row stands for its count."""
    sizes = np.bincount(codes, counts, n_codes)  # With counts they are floats, exact below 2**53.
    return sizes.astype(np.int64, copy=False)


def sum_by_code(codes: Array, terms: Array) -> Array:
    """Return ``np.bincount(codes, terms)``, to the last bit the same in any order of the terms.

    No term may be negative. Each is split into a coarse and a fine part, both on grids where
    floats add up without rounding.
    """
    largest = np.zeros(codes.max() + 1)
    np.maximum.at(largest, codes, terms)
    exponent = np.frexp(largest)[1]
    scaled, step = np.ldexp(terms, -exponent[codes]), 2.0 ** (len(terms).bit_length() - 52)
    coarse = np.rint(scaled / step) * step
    fine = np.rint((scaled - coarse) / step**2) * step**2
    return np.ldexp(np.bincount(codes, coarse) + np.bincount(codes, fine), exponent)


def _dense_ranks(numbers: Array) -> tuple[Array, Array]:
    """Return each number's rank among the distinct ones, and a row that holds each of those."""
    (ordered,), (order,) = sort_with_order(numbers[None])
    new = np.concatenate([[True], ordered[1:] != ordered[:-1]])
    codes = np.empty(len(numbers), np.intp)
    codes[order] = np.cumsum(new) - 1
    return codes, order[new]
