"""Tools for NumPy arrays that know no statistics: segments, sorting and integer codes."""

from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from ._types import Array

TINY = 1e-300  # Stands for a total of 0 as a divisor, where the terms are 0 too.
Record = TypeVar("Record")


def join(records: Sequence[Record], *inner: type) -> Record:
    """Concatenate several instances of one dataclass into one, array by array.

    Fields that are themselves dataclasses of the ``inner`` types are joined in the same way. Any
    other field is taken from the first instance.
    """
    first: Any = records[0]
    if len(records) == 1:
        return first
    joined = {}
    for field in fields(first):
        parts = [getattr(record, field.name) for record in records]
        if isinstance(parts[0], np.ndarray):
            joined[field.name] = np.concatenate(parts)
        elif isinstance(parts[0], inner):
            joined[field.name] = join(parts, *inner)
    return replace(first, **joined)


# Segments: many arrays of unequal length, laid end to end in one, so that no loop runs over them.


class Segments:
    """The layout of an array that is cut into consecutive, non-empty segments of given lengths."""

    def __init__(self, lengths: Array) -> None:
        self.lengths = lengths
        self.ends = np.cumsum(lengths)
        self.starts = self.ends - lengths

    def __len__(self) -> int:
        return len(self.lengths)

    @property
    def thresholds(self) -> "Segments":
        """The layout of a running sum, with an entry after 0, 1, ..., all of a segment's own."""
        return Segments(self.lengths + 1)

    def spread(self, each: Array) -> Array:
        """Repeat a number for each segment, to give one for each entry."""
        return np.repeat(each, self.lengths)

    def owners(self) -> Array:
        """Return the segment of each entry."""
        return self.spread(np.arange(len(self)))

    def pick(self, chosen: Array) -> Array:
        """Return the positions of the entries of the chosen segments, end to end."""
        picked = Segments(self.lengths[chosen])
        return np.arange(picked.ends[-1]) + picked.spread(self.starts[chosen] - picked.starts)

    def span_or_pick(self, chosen: Array) -> Array | slice:
        """Return what ``pick`` does, but as a slice for one segment, which then needs no copy."""
        if len(chosen) == 1:
            return slice(self.starts[chosen[0]], self.ends[chosen[0]])
        return self.pick(chosen)

    def batches(self, size: int) -> Iterator[slice]:
        """Yield runs of whole segments with about ``size`` entries."""
        edges = np.flatnonzero(np.diff(self.starts // size, prepend=-1, append=-1))
        return (slice(first, last) for first, last in pairwise(edges))

    def sum(self, entries: Array) -> Array:
        return np.add.reduceat(entries, self.starts)

    def max(self, entries: Array) -> Array:
        return np.maximum.reduceat(entries, self.starts)

    def min(self, entries: Array) -> Array:
        return np.minimum.reduceat(entries, self.starts)

    def running_sum(self, steps: Array) -> Array:
        """Return each segment's running sum of integers, laid out as ``thresholds``."""
        # The step before each segment takes the sum back to 0.
        sums = np.insert(steps, self.starts, np.append(0, -self.sum(steps)[:-1]))
        return np.cumsum(sums, out=sums)

    def search(self, entries: Array, segment: Array, value: Array) -> Array:
        """Count the entries below each value in its segment, which must be sorted."""
        start = self.starts[segment]
        length = self.lengths[segment]
        below = np.zeros(np.broadcast(segment, value).shape, np.int64)
        # Bisect all at once: set each bit of the count, from the highest down, if that many entries
        # lie below the value.
        for bit in reversed(range(int(length.max(initial=0)).bit_length())):
            trial = np.minimum(below + (1 << bit), length)
            below = np.where(entries[start + trial - 1] < value, trial, below)
        return below


# Sorting. An argsort built on ``np.sort``, which is quicker than ``np.argsort`` on large arrays.
#
# Each number becomes an integer key of the same order, with its index in the low bits. Sorting
# those keys sorts the indexes with them. The gain needs both the batches and the local repair
# below.

_CACHED = 2**14  # Values at a time, so that temporaries stay in the cache.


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
    for start in range(0, n, _CACHED):
        keys = (_integer_keys(values[:, start : start + _CACHED]) - least).view(np.uint64)
        keys >>= np.uint64(lost_bits)
        packed[:, start : start + _CACHED] = _with_index(keys, index_bits, start)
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
    """Do what ``np.take_along_axis(matrix, order, 1)`` does, but more quickly."""
    return matrix.take(_flat(order, matrix.shape[1]))


def put_rows(values: Array, order: Array, out: Array | None = None) -> Array:
    """Undo ``take_rows``. ``values`` may be one row that stands for all."""
    out = np.empty(order.shape, values.dtype) if out is None else out
    out.ravel()[_flat(order, out.shape[1])] = values
    return out


def _flat(order: Array, n: int) -> Array:
    """Turn positions within each row of a matrix of n columns into positions in all of it."""
    n_rows = len(order)
    return order if n_rows == 1 else order + np.arange(0, n_rows * n, n)[:, None]


def _integer_keys(values: Array) -> Array:
    """Return int64 keys that sort as the values do."""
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
    """Sort keys that have their index in the low bits, in place, and return those indexes."""
    packed.sort(axis=1)
    packed &= packed.dtype.type((1 << index_bits) - 1)
    return packed.view(np.int64) if packed.itemsize == 8 else packed.astype(np.int64)


def _swap_neighbors(ordered: Array, order: Array) -> bool:
    """Swap the few neighbours that are out of order, in place, and tell whether all is sorted."""
    values = ordered.ravel()
    index = order.ravel()
    n = ordered.shape[1]
    suspects = np.flatnonzero(values[1:] < values[:-1])  # Each may exceed the value after it.
    for _ in range(8):  # With more rounds or more faults, a stable sort is the quicker repair.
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


# Codes: an integer for each distinct entry, found more quickly than by ``np.unique``. Each function
# returns the codes and the sorted levels that they index, of which some may be unused.


def encode_integers(array: Array) -> tuple[Array, Array]:
    """Return the codes and the levels of anything that casts to int64 and back."""
    numbers = array.astype(np.int64, copy=False)
    most_levels = len(array) + 1024  # A table of that many costs no more than the rows do.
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
    """Return the codes and the levels of floats, of which none is NaN."""
    if array.itemsize > 8:
        levels, codes = np.unique(array, return_inverse=True)
        return codes, levels
    numbers = array.astype(np.float64, copy=False)
    # Whole numbers may need no sort.
    if np.abs(numbers).max() < 2**53 and ((whole := numbers.astype(np.int64)) == numbers).all():
        codes, levels = encode_integers(whole)
        return codes, levels.astype(array.dtype)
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
        codes = np.arange(len(array))
        uniques = array
    levels, ranks = np.unique(uniques, return_inverse=True)
    return ranks[codes], levels


def distinct(keys: Array) -> tuple[Array, Array]:
    """Return each integer's position among the distinct ones, and those in ascending order."""
    codes, levels = encode_integers(keys)
    used = np.bincount(codes) > 0
    return (codes, levels) if used.all() else ((np.cumsum(used) - 1)[codes], levels[used])


def count_codes(codes: Array, n_codes: int, counts: Array | None = None) -> Array:
    """Count the observations with each code, where a row stands for its count."""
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
    scaled = np.ldexp(terms, -exponent[codes])
    step = 2.0 ** (len(terms).bit_length() - 52)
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
