"""Collect the rows between two values, and turn them into order statistics and tallies."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..counted import Window
from ..tally import tally_changes
from .group_counts import sum_tallies


class Bracket(NamedTuple):
    """The values from ``low`` to ``high``. The rows at an end with many ties are only counted."""

    low: float
    low_tied: bool
    high: float
    high_tied: bool
    first: int  # The ranks that are wanted from it.
    last: int
    counted: bool  # Whether the groups are counted where it starts.

    def before(self, values: Array) -> Array:
        """Tell which values come before those that are gathered."""
        return values <= self.low if self.low_tied else values < self.low


def empty_bracket(threshold: float) -> Bracket:
    """Return a bracket that gathers no rows, and counts the groups at a threshold."""
    return Bracket(threshold, True, threshold, True, 0, 0, True)


@dataclass(frozen=True)
class Stretch:
    """A window with its rows' groups, and the groups' counts before it."""

    window: Window
    codes: Array
    below: Array
    sizes: Array
    n: int

    def holds(self, counts: Array) -> Array:
        return (self.window.before <= counts) & (counts <= self.window.end)

    def tally(self, count: int) -> Array:
        """Return the groups' tally after that many of the smallest rows, as a column."""
        below = self.below
        if count > self.window.before:
            below = below.copy()
            np.add.at(below, self.codes[: count - self.window.before], below.dtype.type(1))
        return sum_tallies(below, self.sizes, self.n)[:, None]

    def tally_all(self) -> Array:
        """Return the tallies before the window and after each of its rows."""
        start = self.tally(self.window.before)
        if not len(self.codes):
            return start
        bins, rows = np.arange(len(self.codes)), np.ones(len(self.codes), np.int64)
        changes = tally_changes(self.codes, bins, rows, self.below, self.sizes, len(bins), self.n)
        return np.concatenate([start, start + changes], axis=1)


class Gatherer:
    """Collects a bracket's rows, a chunk at a time."""

    def __init__(self, bracket: Bracket) -> None:
        self.bracket, self._values, self._codes = bracket, [np.zeros(0)], [np.zeros(0, np.intp)]
        self._before = self._at_low = self._at_high = 0

    def take(self, values: Array, codes: Array) -> Array:
        """Collect from a chunk, and tell which of its rows come before those."""
        low, low_tied, high, high_tied = self.bracket[:4]
        before = self.bracket.before(values)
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

    def stretch(self, below: Array, sizes: Array, n: int) -> Stretch:
        """Sort the wanted ranks. ``below``, the counts where the bracket starts, is overwritten."""
        values, codes = np.concatenate(self._values), np.concatenate(self._codes)
        before = self._before
        if len(values):
            passed = values < _ranked(values, self.bracket.first - before)
            np.add.at(below, codes, passed.astype(below.dtype))
            (rows,) = ((values <= _ranked(values, self.bracket.last - before)) ^ passed).nonzero()
            rows = rows[values[rows].argsort()]
            values, codes = values[rows], codes[rows]
            before += int(np.count_nonzero(passed))
        return Stretch(Window(before, values), codes, below, sizes, n)


def _ranked(values: Array, rank: int) -> float:
    """Return the value of the nearest rank that there is."""
    place = min(max(rank, 1), len(values)) - 1
    return np.partition(values, place)[place]
