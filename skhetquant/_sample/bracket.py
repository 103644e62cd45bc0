"""Collect the rows between two values, and turn them into order statistics and tallies."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from .counted import Window
from .group_counts import sum_tallies
from .variance import running_tally


class Bracket(NamedTuple):
    """The values from ``low`` to ``high``. The rows at an end with many ties are only counted."""

    low: float
    low_tied: bool
    high: float
    high_tied: bool
    first: int  # The ranks that are wanted from it.
    last: int
    counted: bool  # Whether the groups are counted where it starts.


def empty_bracket(threshold: float) -> Bracket:
    """Return a bracket that gathers no rows, and counts the groups at a threshold."""
    return Bracket(threshold, True, threshold, True, 0, 0, True)


class Gatherer:
    """Collects a bracket's rows, a chunk at a time."""

    def __init__(self, bracket: Bracket) -> None:
        self.bracket, self._values, self._codes = bracket, [np.zeros(0)], [np.zeros(0, np.intp)]
        self._before = self._at_low = self._at_high = 0

    def take(self, values: Array, codes: Array) -> Array:
        """Collect from a chunk, and tell which of its rows come before those."""
        low, low_tied, high, high_tied = self.bracket[:4]
        before = values <= low if low_tied else values < low
        self._before += int(np.count_nonzero(before))
        if low_tied:
            self._at_low += int(np.count_nonzero(values == low))
        if low < high:
            if high_tied:
                self._at_high += int(np.count_nonzero(values == high))
            inside = values < high if high_tied else values <= high
            (rows,) = np.not_equal(inside, before, out=inside).nonzero()
            self._values.append(values.take(rows))
            self._codes.append(codes.take(rows))
        return before

    def tied_ends(self) -> list[Window]:
        after = self._before + sum(map(len, self._values))
        ends = [
            Window(self._before - self._at_low, np.array([self.bracket.low]), self._at_low),
            Window(after, np.array([self.bracket.high]), self._at_high),
        ]
        return [end for end in ends if end.repeat]

    def finish(self, below: Array, sizes: Array, n: int) -> tuple[Window, Array]:
        """Return a window on the wanted ranks, and the tallies before it and after each row.

        ``below`` are the groups' counts before the collected rows. They are overwritten.
        """
        values, codes = np.concatenate(self._values), np.concatenate(self._codes)
        if not len(values):
            return Window(self._before, values), sum_tallies(below, sizes, n)[:, None]
        passed = values < _ranked(values, self.bracket.first - self._before)
        np.add.at(below, codes, passed.astype(below.dtype))
        (rows,) = ((values <= _ranked(values, self.bracket.last - self._before)) ^ passed).nonzero()
        rows = rows[values[rows].argsort()]
        start = sum_tallies(below, sizes, n)[:, None]
        tallies = np.hstack([start, start + running_tally(codes[rows], below, sizes, n)])
        return Window(int(start[2, 0]), values[rows]), tallies


def _ranked(values: Array, rank: int) -> float:
    """Return the value of the nearest rank that there is."""
    place = min(max(rank, 1), len(values)) - 1
    return np.partition(values, place)[place]
