"""Intervals for the difference between two quantiles."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from sklearn.utils import gen_batches

from ._input.options import Options, check_probabilities, read_level
from ._input.rows import Rows
from ._input.two_samples import read_two_samples
from ._intervals import Cautions, find_interval, order_statistics, shaped
from ._rules import Cut, Limit, Split, choose_limits, column_index, iid_variance
from ._sample.covariance import count_covariance
from ._sample.grouping import make_grouping, report_singletons
from ._sample.ordered import OrderedSample, sort_rows
from ._types import Array, Data

# A reach this many times MOVER's shows a jump in the data, not noise in its spacing.
_JUMP = 1.25
# If both quantiles sit at the edge of a jump, the errors leave the plain ellipse on the wrong
# side 6.2% of the time at the 95% level. This much more radius makes that under 5%.
_BOTH_TIED = 1.07


@dataclass(frozen=True)
class QuantileComparison:
    """The result of :func:`compare_quantiles`, each shaped as ``predict_quantile`` is.

    Attributes
    ----------
    difference : float or ndarray
        The quantile of a minus that of b. NaN only if both are the same infinity.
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
    sample_weight: Data = None,
    sample_weight_b: Data = None,
    confidence_level: float = 0.95,
    alternative: str = "two-sided",
    method: str = "auto",
    group_effects: str = "fixed",
    singletons: str = "warn",
    nan_policy: str = "raise",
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
    sample_weight, sample_weight_b : array-like, optional
        They go with ``groups`` and ``groups_b``.
    confidence_level, alternative, method, group_effects, singletons, nan_policy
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
    options = Options(confidence_level, method, group_effects, singletons, nan_policy)
    taus, level = check_probabilities(tau), read_level(confidence_level, alternative)
    both = read_two_samples(
        (X_a, X_b), (groups, groups_b), (sample_weight, sample_weight_b), paired, nan_policy
    )
    options.check_weighted(any(rows.weights is not None for rows in both))
    samples = [sort_rows(rows, options.random) for rows in both]
    report_singletons(max(int(sample.singletons.max()) for sample in samples), options)
    cautions, sides = Cautions(), []
    # An upper limit for a - b takes a's upper limit and b's lower one.
    mirrored = replace(level, lower=level.upper, upper=level.lower)
    for rows, sample, own in zip(both, samples, (level, mirrored), strict=True):
        cut = sample.cut(taus.ravel())
        sides.append(_Side(rows, sample, cut, find_interval(sample, cut, method, own, cautions)))
    cautions.give()

    a, b = sides
    low = high = np.full(a.cut.center.shape, np.inf)
    with np.errstate(invalid="ignore", over="ignore"):
        if level.upper:
            high = _upper_limit(a, b, paired, options, level.tail)
        if level.lower:
            low = _upper_limit(b, a, paired, options, level.tail)
        results = a.cut.estimate - b.cut.estimate, 0 - low, high
    return QuantileComparison(*(shaped(result, taus.shape) for result in results))


@dataclass(frozen=True)
class _Side:
    rows: Rows
    sample: OrderedSample
    cut: Cut
    interval: Array

    def limit_at(self, limit: Limit, z: Array) -> Array:
        return order_statistics(self.sample, limit.rank(special.ndtr(-z)), self.cut.n)

    def threshold(self, split: Split) -> Array:
        """Return the largest value on the low side of a split.

        If there is none, NaN sorts last and gives a count that is just as constant.
        """
        rank = self.cut.scale.rank(column_index(split.count), split.count)
        return np.where(rank > 0, order_statistics(self.sample, rank, self.cut.n), np.nan)


def _upper_limit(a: _Side, b: _Side, paired: bool, options: Options, tail: float) -> Array:
    """Return the upper limit for a - b."""
    rho = _correlation(a, b, options) if paired else np.zeros(a.cut.center.shape)
    difference = a.cut.estimate - b.cut.estimate
    up = (a.interval[..., 1] - a.cut.estimate).clip(0)
    down = (b.cut.estimate - b.interval[..., 0]).clip(0)
    reach = np.hypot(up - rho * down, np.sqrt(1 - rho**2) * down)
    limit = difference + reach

    # MOVER finds the furthest point on the ellipse of the two counts' errors, if the quantile
    # curves are straight. Walk along that ellipse on the curves as they are.
    z, arc = max(-special.ndtri(tail), 0), np.arccos(-rho)
    z = np.where(a.cut.tied & b.cut.tied, _BOTH_TIED * z, z)
    upper, lower = choose_limits(a.cut, options.method)[1], choose_limits(b.cut, options.method)[0]
    walk = [
        a.limit_at(upper, z * np.cos(step * arc)) - b.limit_at(lower, z * np.cos((1 - step) * arc))
        for step in np.linspace(0, 1, 9)
    ]
    furthest = np.fmax.reduce(walk)
    jumps = a.cut.tied | b.cut.tied | (furthest > difference + _JUMP * reach)
    limit = np.where(jumps, np.fmax(limit, furthest), limit)

    corner = a.interval[..., 1] - b.interval[..., 0]
    corner[np.isnan(corner)] = np.inf
    return np.where(np.isfinite(difference + reach), limit, corner)


def _correlation(a: _Side, b: _Side, options: Options) -> Array:
    """Correlate the counts behind a's upper and b's lower limit, shrunk toward 0."""
    splits = a.cut.at, b.cut.below
    thresholds = np.stack([a.threshold(splits[0]), b.threshold(splits[1])])
    rho = np.empty(a.cut.center.shape)
    for i in range(len(rho)):
        rows_a, rows_b = a.rows.column(i), b.rows.column(i)
        codes = make_grouping(rows_a.labels.codes, rows_a.labels.counts(), options.random).codes
        codes = codes * (options.method != "iid")
        for batch in gen_batches(len(a.cut.tau), 256) if rho.size else ():
            first = rows_a.values[:, 0], thresholds[0, i, batch]
            second = rows_b.values[:, 0], thresholds[1, i, batch]
            covariance = count_covariance(first, second, codes, rows_a.weights, options.random)
            rho[i, batch] = covariance.diagonal()
    for cut, split in zip((a.cut, b.cut), splits, strict=True):
        variance = iid_variance(split.count, cut.n) if options.method == "iid" else split.variance
        rho /= np.sqrt(variance + 2 * cut.lump**2)
    return rho.clip(-1, 1)
