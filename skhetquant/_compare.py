"""Intervals for the difference between two quantiles."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from ._inference.difference import Compared, difference_limits
from ._inference.intervals import find_interval, shaped
from ._inference.warning_log import WarningLog
from ._input.compared import read_two_samples
from ._input.options import Options, check_flag, check_probabilities, read_level
from ._input.rows import column_namer
from ._rules.estimate import estimate_quantiles
from ._sample.grouping import report_singletons, singleton_names
from ._sample.sort import sort_rows
from ._types import Array, Data


@dataclass(frozen=True)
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

    difference: Array
    low: Array
    high: Array


def compare_quantiles(
    X_a: Data,
    X_b: Data,
    groups: Data,
    tau: ArrayLike = 0.5,
    *,
    groups_b: Data = None,
    paired: bool = False,
    relative: bool = False,
    sample_weight: Data = None,
    sample_weight_b: Data = None,
    confidence_level: float = 0.95,
    alternative: str = "two-sided",
    method: str = "auto",
    group_effects: str = "fixed",
    singletons: str = "warn",
    nan_policy: str = "raise",
    group_weight: Any = None,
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
    groups : array-like
        The labels of ``X_a``, and of ``X_b`` unless ``groups_b`` is given.
    tau : float or array-like, default=0.5
    groups_b : array-like, optional
        The labels of ``X_b``, for independent samples whose rows differ.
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
    >>> result = compare_quantiles(range(21, 33), range(1, 13), list("aaaaabbbbbab"))
    >>> print(result.difference, result.low, result.high)
    20.0 15.0 25.0
    """
    options = Options(confidence_level, method, group_effects, singletons, nan_policy, group_weight)
    taus, level = check_probabilities(tau), read_level(confidence_level, alternative)
    check_flag(relative, "relative")
    both = read_two_samples(
        (X_a, X_b),
        (options.labels_or_one_group(groups), groups_b),
        (sample_weight, sample_weight_b),
        paired,
        options,
    )
    samples = [sort_rows(rows, options) for rows in both]
    rows, sample = max(zip(both, samples, strict=True), key=lambda side: side[1].singletons.max())
    names = partial(singleton_names, rows, sample.singletons)
    report_singletons(int(sample.singletons.max()), names, options)
    log, sides = WarningLog(), []
    # An upper limit for a - b takes a's upper limit and b's lower one.
    mirrored = replace(level, lower=level.upper, upper=level.lower)
    for rows, sample, own, name in zip(
        both, samples, (level, mirrored), ("X_a", "X_b"), strict=True
    ):
        log.name = column_namer(rows.columns, len(sample.n), of=name)
        estimate = estimate_quantiles(sample, taus)
        sides.append(Compared(rows, estimate, find_interval(estimate, method, own, log)))
    log.give()
    results = difference_limits(sides[0], sides[1], paired, method, level, relative)
    return QuantileComparison(*(shaped(r, len(samples[0].n), taus.shape) for r in results))
