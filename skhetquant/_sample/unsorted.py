"""A sample that is never sorted: it finds a few order statistics, and counts groups below them."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from .._rules.estimate import Sample, Tally, equal_weights, plain_design
from .._rules.tails import NO_TAIL, normal_critical
from .._types import Array, CellIndexes
from .variance import total_variance


@dataclass(frozen=True)
class Query:
    """The intervals that will be asked of a sample, so that one pass can gather what they need."""

    taus: Array
    tail: float
    every_variance: bool  # Whether the rule may read W outside the spans too.

    def spans(self, n: int) -> tuple[Array, Array]:
        """Return, for each tau, the first and last rank that a rule may look at.

        They enclose the i.i.d. limits and, if the estimate is untied, the paper's.
        """
        z = min(abs(float(normal_critical(self.tail))), NO_TAIL)
        expected = n * self.taus
        # W is at most the expected count on the lesser side, plus 2 for a lone row and rounding.
        # The last two terms allow for the binomial's skew, and for looking at neighbours for ties.
        reach = z * np.sqrt(np.minimum(expected, n - expected) + 2) + z**2 + 4
        first = np.maximum(expected - reach, 1)
        last = np.minimum(expected + reach + 1, n)
        return first.astype(np.int64), last.astype(np.int64)


@dataclass(frozen=True)
class Window:
    """A run of consecutive order statistics, with all the ties of its first and last value."""

    before: int  # The number of rows below them.
    values: Array
    repeat: int = 1  # How many rows each value stands for.

    @property
    def end(self) -> int:
        return self.before + len(self.values) * self.repeat


def look_up(windows: list[Window], ranks: Array) -> Array:
    """Return the value of each rank, the rows below it, and the rows at or below it.

    The result is shaped (3, ranks). A rank that lies in none of the windows gets three zeros.
    """
    found = np.zeros((3, len(ranks)))
    for window in windows:
        here = (window.before < ranks) & (ranks <= window.end)
        values = window.values[(ranks[here] - window.before - 1) // window.repeat]
        below = window.before + window.repeat * window.values.searchsorted(values, "left")
        at_or_below = window.before + window.repeat * window.values.searchsorted(values, "right")
        found[:, here] = values, below, at_or_below
    return found


class UnsortedSample(Sample):
    """One cell with fixed groups and equal weights, whose answers are those of ``SortedSample``."""

    tallies_by_pass = True
    singletons: int  # Known after the first tally.

    def __init__(self, n_rows: int, query: Query) -> None:
        super().__init__(np.array([n_rows]), plain_design(1), equal_weights(1))
        self.n_rows = n_rows
        self.spans = query.spans(n_rows)
        self._every_variance = query.every_variance
        self._variances: dict[int, float] = {}  # W after that many of the smallest rows.

    @abstractmethod
    def select(self, ranks: Array) -> Array:
        """Return the order statistics, and how many rows lie below and at or below each."""

    @abstractmethod
    def sums(self, thresholds: Array, rows_below: Array) -> Array:
        """Return the total of ``group_sums`` at each threshold, and last for all the rows.

        The thresholds are sorted, and ``rows_below`` has the rows at or below each.
        """

    @abstractmethod
    def singleton_names(self) -> list[str]:
        """Name the first few one-row groups."""

    def value(self, cell: CellIndexes, rank: Array) -> Array:
        return self.select(rank.ravel())[0].reshape(rank.shape)

    def tally(self, cell: CellIndexes, rank: Array, strict: Array | bool) -> Tally:
        values, below, at_or_below = self.select(rank)
        rows = np.where(strict, below, at_or_below).astype(np.int64)
        new = self._matters(rows) & ~np.isin(rows, list(self._variances))
        if new.any() or not self._variances:  # The first pass also counts the singletons.
            with np.errstate(over="ignore"):
                thresholds = np.where(strict, np.nextafter(values, -np.inf), values)
            rows_below, first = np.unique(rows[new], return_index=True)
            self._keep_variances(self.sums(thresholds[new][first], rows_below))
        variance = [self._variances.get(below, np.inf) for below in rows.ravel().tolist()]
        return Tally(rows, rows, np.reshape(variance, rows.shape))

    def _matters(self, rows_below: Array) -> Array:
        """Return whether a limit can depend on W after each of those numbers of rows.

        It cannot at the far ends of a long run of ties, where the beta rule decides as the i.i.d.
        one does. W is left infinite there, which saves a pass over tied data.
        """
        first, last = (np.sort(ends) for ends in self.spans)
        in_a_span = first.searchsorted(rows_below + 1, "right") > last.searchsorted(rows_below)
        return (rows_below > 0) & (in_a_span | self._every_variance)

    def _keep_variances(self, sums: Array) -> None:
        """Turn a result of ``sums`` into W at its thresholds, and remember those."""
        terms, singletons_below, rows_below = sums
        self.singletons = int(singletons_below[-1])
        variances = total_variance(terms, singletons_below, self.singletons, self.n_rows)
        self._variances.update(zip(rows_below.tolist(), variances.tolist(), strict=True))
        self._variances[0] = variances[-1]  # W is the same below all the rows as above them all.


def check_unchanged(same: bool) -> None:
    """Refuse to go on if a pass has found other rows than an earlier pass did."""
    if not same:
        raise ValueError(
            "X or groups changed between passes over the data, so no answer would be right. Seed "
            "any randomness, stop writing to the source, or call .persist() on Dask input first."
        )
