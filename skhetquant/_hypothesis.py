"""The result of a test of a quantile's value."""

from __future__ import annotations

from dataclasses import dataclass

from ._presentation.text import result_text
from ._types import FloatOrArray


@dataclass(frozen=True, repr=False)
class QuantileTestResult:
    """The result of a test of a quantile's value.

    Parameters
    ----------
    statistic : float or ndarray
        As in SciPy, the number of rows at or below ``q`` if the evidence is that the quantile is
        greater, and the number below ``q`` if it is that the quantile is less. With weights, it is
        n times those rows' share of the weight.
    pvalue : float or ndarray
        The p-value. It is at most 1 - level exactly when ``q`` is outside the interval at that
        level.

    See Also
    --------
    GroupedQuantileCI.quantile_test : The test that returns this result.
    """

    statistic: FloatOrArray
    pvalue: FloatOrArray

    def __repr__(self) -> str:
        return result_text(self)
