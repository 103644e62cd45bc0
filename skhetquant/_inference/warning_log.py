"""Gather a call's warnings, so that it gives each kind once."""

from collections.abc import Callable

import numpy as np

from .._rules import paper
from .._rules.estimate import Estimate
from .._rules.sample import Sample
from .._types import Array
from .._wording import FEW, first_few
from ..exceptions import AsymptoticWarning, UnboundedLimitWarning, _warn


class WarningLog:
    """Note what needs care in any number of samples, and then ``give`` the warnings.

    Attributes
    ----------
    name : callable or None
        Names a column of the sample in hand, such as "column 'latency'".
    """

    def __init__(
        self, name: Callable[[int], str] | None = None, if_unbounded: str = "", at: str = "tau"
    ) -> None:
        self.name, self._if_unbounded = name, if_unbounded
        self._unreliable, self._least_variance = _Places(at), np.inf
        self._unbounded, self._needed, self._unit = _Places(at), 0.0, "rows"

    def note_variance(self, estimate: Estimate, method: str) -> None:
        variance = estimate.at_or_below.variance
        self.note_counts(estimate.sample, estimate.column, variance, method, estimate.tau)

    def note_counts(
        self, sample: Sample, column: Array, variance: Array, method: str, at: Array
    ) -> None:
        """Note where the paper's rule is asked for but W is small. ``at`` is tau, or a value."""
        if method == "asymptotic":
            max_weight = sample.max_weight[column]
            few = ~paper.is_reliable(variance, max_weight)
            self._unreliable.add(at[few], column[few], self.name)
            self._least_variance = np.min(variance / max_weight**2, initial=self._least_variance)

    def note_unbounded(self, estimate: Estimate, needed: Array) -> None:
        self._unbounded.add(estimate.tau, estimate.column, self.name)
        self._needed = np.max(needed, initial=self._needed)
        self._unit = "rows" if estimate.sample.sampled_groups is None else "groups"

    def note_too_small(self, taus: Array, column: Array, tail: float, random: bool) -> None:
        """Note columns that have too few rows, or sampled groups, for any limit."""
        if column.size and taus.size:
            self._unbounded.add(taus, column, self.name)
            self._needed = max(
                self._needed, np.log(tail) / np.log1p(-min(taus.min(), 1 - taus.max())), 2
            )
            self._unit = "groups" if random else "rows"

    def give(self) -> None:
        if self._unreliable.points:
            _warn(
                f'method="asymptotic" needs W >= 10, but at {self._unreliable} too few rows inform '
                f"the variance (W as low as {self._least_variance:.3g}), so the interval may "
                'cover far less often than stated. Use method="auto".',
                AsymptoticWarning,
            )
        if self._unbounded.points:
            _warn(
                f"{self._if_unbounded}At {self._unbounded} a confidence limit lies beyond the data "
                f"and is reported as infinite. Roughly {np.ceil(self._needed):.0f} {self._unit} "
                "would give a finite limit; or ask for a less extreme tau or a lower "
                "confidence_level.",
                UnboundedLimitWarning,
            )


class _Places:
    """The values of tau or x, and the columns, that a warning is about."""

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self.points: set[float] = set()
        self._names: list[str] = []
        self._count = 0

    def add(self, points: Array, column: Array, name: Callable[[int], str] | None) -> None:
        self.points.update(np.unique(points).tolist())
        if name is not None:
            columns = np.unique(column)
            self._names += map(name, columns[:FEW].tolist())
            self._count += len(columns)

    def __str__(self) -> str:
        points = first_few([f"{point:.10g}" for point in sorted(self.points)])
        return f"{self._kind}={points}" + (
            f" in {first_few(self._names, self._count)}," * bool(self._names)
        )
