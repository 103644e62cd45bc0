"""The result of a test of a quantile's value."""

from __future__ import annotations

from dataclasses import dataclass

from ._presentation.text import result_text
from ._types import (
    FloatOrArray,
)


@dataclass(frozen=True, repr=False)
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

    statistic: FloatOrArray
    pvalue: FloatOrArray

    def __repr__(self) -> str:
        return result_text(self)
