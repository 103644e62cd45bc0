"""A sample that is never sorted: it finds a few order statistics, and counts groups below them."""

from abc import ABC, abstractmethod

import numpy as np

from .._rules import Cut, Split, locate, tie_rule_count
from .._types import Array
from .variance import total_variance


class CountedSample(ABC):
    """One column, with fixed groups and equal weights. Its cuts equal ``OrderedSample``'s."""

    n: int
    singletons: int  # Known after the first cut.

    @abstractmethod
    def select(self, ranks: Array) -> tuple[Array, Array, Array]:
        """Return the order statistics, and how many rows lie below and at or below each."""

    @abstractmethod
    def tally(self, thresholds: Array) -> Array:
        """Return ``variance.tally_groups`` for sorted thresholds, and last for all the rows."""

    def take(self, rank: Array) -> Array:
        return self.select(rank[0])[0][None]

    def cut(self, tau: Array) -> Cut:
        n = np.array([[self.n]])
        rank, center = locate(n, tau)
        estimate, less, at = self.select(rank[0])
        counts = np.array([at, tie_rule_count(less, at)])
        with np.errstate(over="ignore"):
            values = np.where(counts < at, np.nextafter(estimate, -np.inf), estimate)
        thresholds = np.unique(values)
        tally = self.tally(thresholds)
        self.singletons = int(tally[1, -1])
        # No threshold lies below -inf, but nothing is counted there either.
        terms, singles, rows = tally[:, thresholds.searchsorted(values)] * (counts > 0)
        check_unchanged(np.array_equal(rows, counts) and tally[2, -1] == self.n)
        variances = total_variance(terms, singles, self.singletons, self.n)
        at_split, below_split = map(Split, counts[:, None], variances[:, None])
        return Cut(n, tau, center, estimate[None], at_split, below_split)


def check_unchanged(same: bool) -> None:
    if not same:
        raise ValueError(
            "X or groups changed between passes over the data, so no answer would be right. Seed "
            "any randomness, stop writing to the source, or call .persist() on Dask input first."
        )


def bin_values(values: Array, thresholds: Array) -> Array:
    """Return how many of the sorted thresholds lie below each value."""
    if not 0 < len(thresholds) <= 32:
        return thresholds.searchsorted(values)
    bins = (values > thresholds[0]).view(np.uint8)
    for threshold in thresholds[1:]:
        bins += (values > threshold).view(np.uint8)
    return bins
