"""Collect the rows between two values, and turn them into order statistics and sums."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._types import Array
from ..sums import sum_changes
from ..unsorted import Window
from .counting import total_sums


class Bracket(NamedTuple):
    """The values from ``low`` to ``high``. The rows at an end with many ties are only counted."""

    low: float
    low_tied: bool
    high: float
    high_tied: bool

    def before(self, values: Array) -> Array:
        """Tell which values come before those that are gathered."""
        return values <= self.low if self.low_tied else values < self.low

    def not_after(self, values: Array) -> Array:
        return values < self.high if self.high_tied else values <= self.high


def empty_bracket(threshold: float) -> Bracket:
    """Return a bracket that gathers no rows, and counts the groups at a threshold."""
    return Bracket(threshold, True, threshold, True)


@dataclass(frozen=True)
class Stretch:
    """A bracket's sorted rows, with their groups, and each group's rows before them."""

    window: Window
    codes: Array
    below: Array
    sizes: Array
    n: int

    def holds(self, rows_below: Array) -> Array:
        return (self.window.before <= rows_below) & (rows_below <= self.window.end)

    def sums(self, rows_below: Array) -> Array:
        """Return the sums after each of those rising numbers of the smallest rows."""
        passed = rows_below - self.window.before  # Of this stretch's own rows.
        below = self.below.copy()
        np.add.at(below, self.codes[: passed[0]], below.dtype.type(1))
        codes = self.codes[passed[0] : passed[-1]]
        bins = passed.searchsorted(np.arange(passed[0], passed[-1]), "right")
        rows = np.ones(len(codes), np.int64)
        changes = sum_changes(codes, bins, rows, below, self.sizes, len(rows_below), self.n)
        return total_sums(below, self.sizes, self.n)[:, None] + changes


class Gatherer:
    """Collects a bracket's rows, a batch at a time."""

    def __init__(self, bracket: Bracket) -> None:
        self.bracket = bracket
        self._values, self._codes = [np.zeros(0)], [np.zeros(0, np.intp)]
        self._before = self._at_low = self._at_high = 0

    def take(self, values: Array, codes: Array) -> Array:
        """Collect from a batch, and tell which of its rows come before the bracket."""
        bracket = self.bracket
        before = bracket.before(values)
        self._before += int(np.count_nonzero(before))
        if bracket.low_tied:
            self._at_low += int(np.count_nonzero(values == bracket.low))
        if bracket.low < bracket.high:
            if bracket.high_tied:
                self._at_high += int(np.count_nonzero(values == bracket.high))
            (inside,) = (bracket.not_after(values) & ~before).nonzero()
            self._values.append(values[inside])
            self._codes.append(codes[inside])
        return before

    def tied_ends(self) -> list[Window]:
        after = self._before + sum(map(len, self._values))
        ends = [
            Window(self._before - self._at_low, np.array([self.bracket.low]), self._at_low),
            Window(after, np.array([self.bracket.high]), self._at_high),
        ]
        return [end for end in ends if end.repeat]

    def stretch(self, below: Array, sizes: Array, n: int) -> Stretch:
        """Sort the rows. ``below`` has each group's rows before the bracket."""
        values, codes = np.concatenate(self._values), np.concatenate(self._codes)
        order = values.argsort()
        return Stretch(Window(self._before, values[order]), codes[order], below, sizes, n)
