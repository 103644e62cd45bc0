"""The test of a quantile's value that agrees with the interval."""

from dataclasses import dataclass

import numpy as np

from ._input.options import Level
from ._intervals import Cautions, shaped
from ._rules import choose_limits, column_index
from ._sample.ordered import OrderedSample
from ._types import Array


@dataclass(frozen=True)
class QuantileTestResult:
    """The result of :meth:`GroupedQuantileCI.quantile_test`.

    Attributes
    ----------
    statistic : float or ndarray
        As in SciPy, the number of rows at or below ``q`` if the evidence is that the quantile
        is greater, and the number below ``q`` if it is that the quantile is less. With weights,
        n times those rows' share of the weight.
    pvalue : float or ndarray
        At most ``1 - level`` just when ``q`` is outside the interval at that level.
    """

    statistic: Array
    pvalue: Array


def run_test(
    sample: OrderedSample, q: Array, tau: Array, method: str, sides: Level
) -> QuantileTestResult:
    """Test ``q`` against ``tau``, entry by entry."""
    cut = sample.cut(tau.ravel())
    value = np.broadcast_to(q.ravel(), cut.center.shape)
    counts, chances = [], []
    for limit in choose_limits(cut, method):
        if sides.upper if limit.upper else sides.lower:
            rank = sample.count(value, strict=limit.upper)
            counts.append(cut.scale.position(column_index(rank), rank))
            chances.append(limit.p_value(counts[-1]))
    cautions = Cautions()
    cautions.note_variance(cut, method)
    cautions.give()
    statistic = np.where(chances[-1] < chances[0], counts[-1], counts[0])
    pvalue = np.minimum(len(chances) * np.minimum(chances[0], chances[-1]), 1)
    return QuantileTestResult(shaped(statistic, tau.shape), shaped(pvalue, tau.shape))
