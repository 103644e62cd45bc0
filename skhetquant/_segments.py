"""Many arrays of unequal length, laid end to end in one, so that no loop runs over them."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ._types import Array


class Segments:
    """Consecutive stretches of an array, none of them empty."""

    def __init__(self, lengths: Array) -> None:
        self.lengths = lengths
        self.ends = np.cumsum(lengths)
        self.starts = self.ends - lengths

    def __len__(self) -> int:
        return len(self.lengths)

    @property
    def thresholds(self) -> "Segments":
        """The layout of a running sum: after 0, 1, ..., all the entries of each segment."""
        return Segments(self.lengths + 1)

    def spread(self, each: Array) -> Array:
        """Repeat each segment's number for its entries."""
        return np.repeat(each, self.lengths)

    def owners(self) -> Array:
        """Return the segment of each entry."""
        return self.spread(np.arange(len(self)))

    def pick(self, chosen: Array) -> Array:
        """Return the indexes of the chosen segments' entries, end to end."""
        picked = Segments(self.lengths[chosen])
        return np.arange(picked.ends[-1]) + picked.spread(self.starts[chosen] - picked.starts)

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
        """Count the entries below each value in its sorted segment, as ``np.searchsorted`` does."""
        start, length = self.starts[segment], self.lengths[segment]
        below = np.zeros(np.broadcast(segment, value).shape, np.int64)
        # Bisect all at once: try each bit of the below, from the highest down.
        for bit in reversed(range(int(length.max(initial=0)).bit_length())):
            trial = np.minimum(below + (1 << bit), length)
            below = np.where(entries[start + trial - 1] < value, trial, below)
        return below
