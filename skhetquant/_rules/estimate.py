"""Sample quantiles and shares, and the tallies behind them."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._types import Array
from .sample import CellSizes, Design, Sample, Tally


@dataclass(frozen=True)
class _Statistic:
    """Every array is flat, with an entry for each cell and point: a tau or an x."""

    sample: CellSizes
    cell: Array

    @property
    def n(self) -> Array:
        return self.sample.n[self.cell]

    @property
    def design(self) -> Design:
        return self.sample.design


@dataclass(frozen=True)
class Share(_Statistic):
    """The shares of the rows at or below some values."""

    POINT: ClassVar = "x"
    WIDEST: ClassVar = 0.0, 1.0
    x: Array
    at_or_below: Tally

    @property
    def value(self) -> Array:
        return self.at_or_below.weight / self.n

    @property
    def below_ties(self) -> Tally:
        """Both limits of a share turn on the same tally."""
        return self.at_or_below

    def select(self, index: Array) -> "Share":
        return Share(self.sample, self.cell[index], self.x[index], self.at_or_below.select(index))


@dataclass(frozen=True)
class Estimate(_Statistic):
    """Sample quantiles."""

    POINT: ClassVar = "tau"
    WIDEST: ClassVar = -np.inf, np.inf
    sample: Sample
    tau: Array
    expected: Array  # n tau: the count that is expected at or below the true quantile.
    value: Array
    at_or_below: Tally
    below_ties: Tally  # The rows below the value if it is tied, and otherwise ``at_or_below``.

    @property
    def tied(self) -> Array:
        """Whether another row equals the estimate."""
        return self.below_ties.rows < self.at_or_below.rows

    def chance(self, upper: Array) -> Array:
        """Return the share of rows below the true quantile for an upper limit, or else above it."""
        return np.where(upper, self.tau, 1 - self.tau)

    def select(self, index: Array) -> "Estimate":
        return Estimate(
            self.sample,
            self.cell[index],
            self.tau[index],
            self.expected[index],
            self.value[index],
            self.at_or_below.select(index),
            self.below_ties.select(index),
        )


def estimate_quantiles(sample: Sample, taus: Array) -> Estimate:
    """Return X(ceil(n tau)) for every cell and tau, cell after cell."""
    cell = np.repeat(np.arange(len(sample.n)), taus.size)
    tau = np.tile(taus.ravel(), len(sample.n))
    n, rounding = sample.n[cell], sample.rounding(cell)
    rank = np.clip(sample.rank(cell, n * tau - rounding), 1, n)

    # An n tau that is within rounding error of a step of the distribution function is that step.
    step = sample.weight(cell, rank)
    expected = np.where(np.abs(step - n * tau) <= rounding, step, n * tau)

    before, value, after = sample.value(cell, np.clip([rank - 1, rank, rank + 1], 1, n))
    tied = ((before == value) & (rank > 1)) | ((after == value) & (rank < n))
    # Both tallies are asked for at once, since a sample may take a pass for each question.
    tallies = sample.tally(cell, rank, strict=np.stack([np.zeros_like(tied), tied]))
    return Estimate(sample, cell, tau, expected, value, tallies.select(0), tallies.select(1))
