"""A sample that is never sorted: it finds a few order statistics, and counts groups below them."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from .._rules.choice import Rule
from .._rules.inverse import normal_critical
from .._rules.sample import Count, Sample, plain_design
from .._types import Array
from .tally import total_variance


@dataclass(frozen=True)
class Focus:
    """What will be asked of a sample, so that it can gather all that it needs in one pass."""

    taus: Array
    tail: float
    rule: Rule

    def spans(self, n: int) -> tuple[Array, Array]:
        """Return, for each tau, the first and last rank that a rule may look at.

        They enclose the i.i.d. limits and, if the estimate is untied, the paper's.
        """
        z, expected = min(abs(float(normal_critical(self.tail))), 40), n * self.taus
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
    """Return ``CountedSample.select`` from the windows. Ranks that none holds give zeros."""
    found = np.zeros((3, len(ranks)))
    for window in windows:
        if (here := (window.before < ranks) & (ranks <= window.end)).any():
            values = window.values[(ranks[here] - window.before - 1) // window.repeat]
            counts = np.array([window.values.searchsorted(values, s) for s in ("left", "right")])
            found[:, here] = [values, *(window.before + window.repeat * counts)]
    return found


class CountedSample(Sample):
    """One column, with fixed groups and equal weights. It gives what ``SortedSample`` would."""

    counts_by_pass = True
    singletons: int  # Known after the first count.

    def __init__(self, n_rows: int, focus: Focus) -> None:
        self.n_rows, self.n, self.design = n_rows, np.array([n_rows]), plain_design(1)
        self.spans, self.rule = focus.spans(n_rows), focus.rule
        self._counts, self._variances = np.zeros(1, np.int64), np.full(1, np.inf)  # W by count.

    @abstractmethod
    def select(self, ranks: Array) -> Array:
        """Return the order statistics, and how many rows lie below and at or below each."""

    @abstractmethod
    def tally(self, thresholds: Array, counts: Array) -> Array:
        """Return the sum of ``tally_groups`` at each threshold, and last for all the rows.

        The thresholds are sorted, and ``counts`` are the numbers of rows at or below them. Other
        thresholds may be added, since a tally includes its count.
        """

    @abstractmethod
    def singleton_names(self) -> list[str]:
        """Name the first few one-row groups."""

    def value(self, column: Array, rank: Array) -> Array:
        return self.select(rank.ravel())[0].reshape(rank.shape)

    def count(self, column: Array, rank: Array, strict: Array | bool) -> Count:
        values, below, at_or_below = self.select(rank)
        rows = np.where(strict, below, at_or_below).astype(np.int64)
        variance = self._known_variance(rows)
        if (new := variance == np.inf).any():
            new &= self._matters(rows)
        if new.any() or len(self._counts) == 1:
            with np.errstate(over="ignore"):
                thresholds = np.where(strict, np.nextafter(values, -np.inf), values)
            counts, first = np.unique(rows[new], return_index=True)
            self._keep_variances(self.tally(thresholds[new][first], counts))
            variance = self._known_variance(rows)
        return Count(rows, rows, variance)

    def _known_variance(self, counts: Array) -> Array:
        places = self._counts.searchsorted(counts, "right") - 1
        return np.where(self._counts[places] == counts, self._variances[places], np.inf)

    def _matters(self, counts: Array) -> Array:
        """Tell where a limit can depend on W. Elsewhere W is not counted, and stays infinite.

        That happens at the far ends of a long run of ties, where "beta" decides as "iid" does.
        """
        first, last = (np.sort(ends) for ends in self.spans)
        in_a_span = first.searchsorted(counts + 1, "right") > last.searchsorted(counts)
        return (counts > 0) & (in_a_span | (self.rule.method == "asymptotic"))

    def _keep_variances(self, tally: Array) -> None:
        terms, singletons_below, counts = tally
        self.singletons = int(singletons_below[-1])
        variances = total_variance(terms, singletons_below, self.singletons, self.n_rows)
        self._variances[0] = variances[-1]  # No row varies just as little as all the rows do.
        counts = np.concatenate([self._counts, counts])
        order = counts.argsort(kind="stable")
        self._counts = counts[order]
        self._variances = np.concatenate([self._variances, variances])[order]


def check_unchanged(same: bool) -> None:
    if not same:
        raise ValueError(
            "X or groups changed between passes over the data, so no answer would be right. Seed "
            "any randomness, stop writing to the source, or call .persist() on Dask input first."
        )
