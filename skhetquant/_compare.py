"""Intervals for the difference between two quantiles."""

from __future__ import annotations

from dataclasses import dataclass

from numpy.typing import ArrayLike

from ._inference.analysis import Analysis
from ._inference.comparison import Comparison
from ._inference.difference import check_ratio
from ._inference.intervals import shaped
from ._input.options import ComparisonOptions, check_flag, check_probabilities
from ._input.rows.two_samples import read_two_samples
from ._presentation.text import result_text
from ._types import (
    Alternative,
    ComparisonWeight,
    Data,
    FloatOrArray,
    GroupEffects,
    Method,
    NanPolicy,
    SingletonPolicy,
)


@dataclass(frozen=True, repr=False)
class QuantileComparison:
    """The result of :func:`compare_quantiles`, each shaped as ``predict_quantile`` is.

    Attributes
    ----------
    difference : float or ndarray
        The quantile of a minus that of b, or with ``relative`` a / b - 1. NaN only if both are
        infinite.
    low, high : float or ndarray
        Closed confidence limits, possibly infinite and never NaN.
    """

    difference: FloatOrArray
    low: FloatOrArray
    high: FloatOrArray

    def __repr__(self) -> str:
        return result_text(self)


def compare_quantiles(
    X_a: Data,
    X_b: Data,
    groups: Data = None,
    tau: ArrayLike = 0.5,
    *,
    groups_b: Data = None,
    paired: bool = False,
    relative: bool = False,
    sample_weight: Data = None,
    sample_weight_b: Data = None,
    confidence_level: float = 0.95,
    alternative: Alternative = "two-sided",
    method: Method = "auto",
    group_effects: GroupEffects = "fixed",
    singletons: SingletonPolicy = "warn",
    nan_policy: NanPolicy = "raise",
    group_weight: ComparisonWeight = None,
) -> QuantileComparison:
    """Return a confidence interval for the quantile of ``X_a`` minus that of ``X_b``.

    The two one-sample intervals are combined by the method of variance estimates recovery
    (MOVER): if a's upper limit lies u above its estimate and b's lower limit l below its own, the
    upper limit lies sqrt(u**2 + l**2 - 2 rho u l) above the difference. That assumes smooth
    quantile curves, so a limit is widened where the data has ties or a gap.

    Parameters
    ----------
    X_a, X_b : array-like of shape (n,) or (n, n_features)
        The two samples. Columns are compared by position.
    groups : array-like, optional
        The labels of ``X_a``, and of ``X_b`` unless ``groups_b`` is given. Without them each
        sample is one group.
    tau : float or array-like, default=0.5
    groups_b : array-like, optional
        The labels of ``X_b``, for independent samples whose rows differ. The two are compared
        in one mix of their groups, as the variants of :func:`rank_quantiles` are. If each is a
        population of its own, give it a first label column with its own name. For samples that
        share users or days, that function with ``variants`` gives a narrower interval.
    paired : bool, default=False
        Whether row i of each is the same case, such as two models' losses on one test row. rho
        is then the estimated correlation of the two counts, and otherwise 0. Under
        ``nan_policy="omit"`` a pair goes if either value is missing.
    relative : bool, default=False
        Whether to give a / b - 1 instead of a - b. It is the same interval on the scale of the
        logarithm, and needs b's estimate to be above 0.
    sample_weight, sample_weight_b : array-like, optional
        They go with ``groups`` and ``groups_b``.
    confidence_level, alternative, method, group_effects, singletons, nan_policy, group_weight
        As for :class:`GroupedQuantileCI` and its ``predict_interval``.

    Returns
    -------
    result : QuantileComparison

    Examples
    --------
    >>> from skhetquant import compare_quantiles
    >>> compare_quantiles(range(21, 33), range(1, 13), list("aaaaabbbbbab"))
    QuantileComparison(difference=20.0, low=15.0, high=25.0)
    """
    options = ComparisonOptions(
        confidence_level, method, group_effects, singletons, nan_policy, group_weight
    )
    taus = check_probabilities(tau)
    check_flag(relative, "relative")
    with Analysis(options, alternative, two_samples=True) as analysis:
        rows = read_two_samples(
            X=(X_a, X_b),
            groups=(groups, groups_b),
            weights=(sample_weight, sample_weight_b),
            paired=paired,
            options=options,
        )
        comparison = Comparison(analysis, analysis.settle(rows), taus.ravel(), shares=False)
        grid, (a, b) = comparison.grid, comparison.contests.T
        analysis.check_enough_groups(grid.sample)
        if relative:
            check_ratio(grid, b)
        pairs = comparison.pairs(a, b, relative)
        results = pairs.differences, *pairs.limits(analysis.level)
    n_columns = rows.n_columns // rows.n_paired
    return QuantileComparison(*(shaped(result, n_columns, taus.shape) for result in results))
