"""A sample that is never sorted: it finds a few order statistics, and counts groups below them."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from .._rules.estimate import Sample, Tally, equal_weights, plain_design
from .._rules.tails import NO_TAIL, normal_critical
from .._types import Array
from .variance import total_variance


@dataclass(frozen=True)
class Focus:
    """What will be asked of a sample, so that it can gather all that it needs in one pass."""

    taus: Array
    tail: float
    every_variance: bool  # Whether the rule may read W outside the spans too.

    def spans(self, n: int) -> tuple[Array, Array]:
        """Return, for each tau, the first and last rank that a rule may look at.

        They enclose the i.i.d. limits and, if the estimate is untied, the paper's.
        """
        z = min(abs(float(normal_critical(self.tail))), NO_TAIL)
        expected = n * self.taus
        # The variance is at most the lesser count, with 2 for a lone row and for rounding. The rest
        # is more than the binomial's skew and the neighbours that show a tie can add.
        reach = z * np.sqrt(np.minimum(expected, n - expected) + 2) + z**2 + 4
        first, last = np.maximum(expected - reach, 1), np.minimum(expected + reach + 1, n)
        return first.astype(np.int64), last.astype(np.int64)


@dataclass(frozen=True)
class Window:
    """Consecutive order statistics, which begin and end with whole runs of ties."""

    before: int  # The number of rows below them.
    values: Array
    repeat: int = 1  # How many rows each value stands for.

    @property
    def end(self) -> int:
        return self.before + len(self.values) * self.repeat


def look_up(windows: list[Window], ranks: Array) -> Array:
    """Return ``UnsortedSample.select`` from the windows. Ranks that none holds give zeros."""
    found = np.zeros((3, len(ranks)))
    for window in windows:
        here = (window.before < ranks) & (ranks <= window.end)
        values = window.values[(ranks[here] - window.before - 1) // window.repeat]
        below = window.before + window.repeat * window.values.searchsorted(values, "left")
        at_or_below = window.before + window.repeat * window.values.searchsorted(values, "right")
        found[:, here] = values, below, at_or_below
    return found


class UnsortedSample(Sample):
    """One cell, with fixed groups and equal weights. It gives what ``SortedSample`` would."""

    tallies_by_pass = True
    singletons: int  # Known after the first tally.

    def __init__(self, n_rows: int, focus: Focus) -> None:
        super().__init__(np.array([n_rows]), plain_design(1), equal_weights(1))
        self.n_rows = n_rows
        self.spans, self._every_variance = focus.spans(n_rows), focus.every_variance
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

    def value(self, cell: Array, rank: Array) -> Array:
        return self.select(rank.ravel())[0].reshape(rank.shape)

    def tally(self, cell: Array, rank: Array, strict: Array | bool) -> Tally:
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
        """Tell where a limit can depend on W. Elsewhere W is not counted, and stays infinite.

        That happens at the far ends of a long run of ties, where "beta" decides as "iid" does.
        Not counting there saves a pass over tied data.
        """
        first, last = (np.sort(ends) for ends in self.spans)
        in_a_span = first.searchsorted(rows_below + 1, "right") > last.searchsorted(rows_below)
        return (rows_below > 0) & (in_a_span | self._every_variance)

    def _keep_variances(self, sums: Array) -> None:
        terms, singletons_below, rows_below = sums
        self.singletons = int(singletons_below[-1])
        variances = total_variance(terms, singletons_below, self.singletons, self.n_rows)
        self._variances.update(zip(rows_below.tolist(), variances.tolist(), strict=True))
        self._variances[0] = variances[-1]  # No row varies just as little as all the rows do.


def check_unchanged(same: bool) -> None:
    if not same:
        raise ValueError(
            "X or groups changed between passes over the data, so no answer would be right. Seed "
            "any randomness, stop writing to the source, or call .persist() on Dask input first."
        )
