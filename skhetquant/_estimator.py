"""The scikit-learn estimator: a thin shell that checks, calls and stores."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from . import _pickling
from ._hypothesis import QuantileTestResult
from ._inference.band import band_tail
from ._inference.hypothesis import run_test
from ._inference.intervals import find_interval, shaped
from ._inference.pinball import PERCENTILES, mean_pinball_loss
from ._inference.share import share_interval
from ._inference.warning_log import WarningLog
from ._input.compared import mark_order_statistics
from ._input.containers import frame_names
from ._input.labels import refuse_regression_target
from ._input.options import (
    ONE_GROUP,
    Level,
    Options,
    check_hypothesis,
    check_probabilities,
    read_level,
)
from ._input.rows import Names, column_namer, default_names, pair_rows, usable_rows
from ._input.values import read_points
from ._presentation.columns import describe, interval_columns, these_groups
from ._rules.estimate import Estimate, estimate_quantiles
from ._rules.sample import Count
from ._sample.ordered import OrderedSample
from ._sample.sort import sort_checked
from ._summary import QuantileSummary
from ._types import Array, Data


class GroupedQuantileCI(BaseEstimator):
    """Confidence intervals for quantiles of independent rows that come in unlike groups.

    By default the target is the quantile of **these groups, in this mix**. If the groups are a
    sample (users, seeds) and the question is about the population behind them, that interval is
    too narrow: use ``group_effects="random"``. The result is a confidence interval for a
    quantile, **not a prediction interval** for a new row.

    With q the sample quantile and M_j of the m_j rows of group j at or below it, Einmahl and He
    [1]_ estimate the variance of the count by W = sum_j M_j (m_j - M_j) / (m_j - 1), and take the
    order statistics of ranks ceil(n tau -/+ z sqrt(W)) as limits.

    Parameters
    ----------
    confidence_level : float, default=0.95
        The level for queries that name none.
    method : {"auto", "asymptotic", "beta", "iid"}, default="auto"
        ``"beta"`` is the one to pick for a level that holds: binomial limits that read the
        variance at each value tested. Its worst case is computed, not proved. ``"asymptotic"`` is
        the paper's interval, which is proved for large W and fails when W is small. ``"auto"``
        takes the paper's for a two-sided interval with W >= 10 and an untied estimate, and
        ``"beta"`` elsewhere. ``"iid"`` is the classical exact interval and ignores the groups.
    group_effects : {"fixed", "random"}, default="fixed"
        Whether the question is about these groups or a population they were drawn from.
    singletons : {"warn", "pool", "raise"}, default="warn"
        Fixed groups of one row are pooled for W, which errs on the wide side: with a warning,
        silently, or not at all.
    nan_policy : {"raise", "omit"}, default="raise"
        What to do with missing values and labels. ``"omit"`` works column by column.
    group_weight : "balanced", mapping or pandas Series, optional
        The mix to ask about, as each label's share of the population; only ratios matter. A
        group's rows divide its share equally, or in proportion to ``sample_weight``. A share of
        zero drops the group. By default the mix is that of the rows.

    Attributes
    ----------
    order_statistics_ : ndarray of shape (n_samples_,) or (n_samples_, n_features_in_)
        The sorted values, read-only. A column with omitted values ends in NaN.
    groups_ : ndarray of shape (n_groups_,) or (n_groups_, n_label_columns)
        The sorted labels.
    group_counts_ : ndarray of shape (n_groups_,)
        The number of rows with each label.
    n_samples_ : int
        The number of rows that at least one column uses.
    n_groups_ : int
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_features_in_,)
        Only if ``X`` is a frame whose column names are strings.

    References
    ----------
    .. [1] J. H. J. Einmahl and Y. He, "Tighter confidence intervals for quantiles of
       heterogeneous data".

    Examples
    --------
    >>> from skhetquant import GroupedQuantileCI
    >>> est = GroupedQuantileCI().fit(range(1, 13), list("aaaaabbbbbab"))
    >>> est.predict_interval(0.5)
    array([ 3., 10.])
    """

    __metadata_request__fit: ClassVar = {"groups": True}

    def __init__(
        self,
        confidence_level: float = 0.95,
        *,
        method: str = "auto",
        group_effects: str = "fixed",
        singletons: str = "warn",
        nan_policy: str = "raise",
        group_weight: Any = None,
    ) -> None:
        self.confidence_level = confidence_level
        self.method = method
        self.group_effects = group_effects
        self.singletons = singletons
        self.nan_policy = nan_policy
        self.group_weight = group_weight

    def fit(
        self, X: Data, y: Data = None, *, groups: Data = None, sample_weight: Data = None
    ) -> Self:
        """Sort the values and store the variance at every threshold.

        Parameters
        ----------
        X : array-like of shape (n,) or (n, n_features)
            The values. Each column is treated as if fitted alone. Infinite values are data, and
            durations are read as seconds.
        y : array-like of shape (n,) or (n, n_label_columns), optional
            The group labels, unless ``groups`` is given. With several columns, each combination
            is a group. Only ``method="iid"`` can do without labels.
        groups : array-like of shape (n,) or (n, n_label_columns), optional
            The group labels. Metadata routing requests them by default.
        sample_weight : array-like of shape (n,), optional
            Probability weights: only their ratios matter, and zero removes a row. They are not
            counts: for a histogram, pass ``np.repeat(values, counts)`` instead.

        Returns
        -------
        self : GroupedQuantileCI
            A failed fit leaves it as it was.
        """
        options = self._options(self.group_weight)
        labels = options.labels_or_one_group(y if groups is None else groups)
        if labels is None:
            raise ValueError(
                "GroupedQuantileCI requires y to be passed, but the target y is None and so is "
                "groups. Pass the group labels: fit(X, groups). Under metadata routing, pass "
                'params={"groups": ...} to cross_validate.'
            )
        names = Names(labels="groups (y)" if groups is None else "groups")
        rows = pair_rows(X, labels, sample_weight, names)
        rows = usable_rows(rows, options.nan_policy, names, group_weight=self.group_weight)
        if groups is None:
            refuse_regression_target(rows.labels, "y")
        counts = rows.labels.counts()
        self._sample = sort_checked(rows, options, counts)
        self._fitted_group_weight = self.group_weight
        used = slice(None) if counts.all() else counts > 0
        self.groups_, self.group_counts_ = rows.labels.table(used), counts[used]
        self.n_samples_, self.n_features_in_ = rows.values.shape
        self.n_groups_ = len(self.groups_)
        self._column_names, names_in = rows.columns, frame_names(X)
        self.__dict__.pop("feature_names_in_", None)
        if names_in is not None and all(isinstance(name, str) for name in names_in):
            self.feature_names_in_ = np.array(names_in, dtype=object)
        return self

    @property
    def order_statistics_(self) -> Array:
        check_is_fitted(self)
        values = self._sample.matrix()
        view = values[0] if len(values) == 1 else values.T
        view.flags.writeable = False
        mark_order_statistics(view)
        return view

    def predict_quantile(self, tau: ArrayLike = 0.5) -> Array:
        """Return the sample quantiles X(ceil(n tau)), never interpolated.

        The shape is that of ``tau``, with a column axis last if there are several columns.
        """
        return self._shaped(self._estimate(tau).value, tau)

    def cdf_variance(self, tau: ArrayLike = 0.5) -> Array:
        """Return n times the variance of F(q), the paper's W / n, shaped as the quantiles are."""
        advice = " For the share of rows at or below a value, use predict_cdf_interval."
        estimate = self._estimate(check_probabilities(tau, advice=advice))
        return self._shaped(estimate.at_or_below.variance / estimate.n, tau)

    def predict_interval(
        self,
        tau: ArrayLike = 0.5,
        *,
        confidence_level: float | None = None,
        alternative: str = "two-sided",
    ) -> Array:
        """Return a confidence interval for each quantile (not a prediction interval).

        Parameters
        ----------
        tau : float or array-like, default=0.5
            Probabilities strictly between 0 and 1.
        confidence_level : float, optional
            By default the estimator's.
        alternative : {"two-sided", "less", "greater"}, default="two-sided"
            ``"less"`` gives (-inf, upper] and ``"greater"`` gives [lower, inf).

        Returns
        -------
        interval : ndarray of shape np.shape(tau) + (2,)
            Closed limits, infinite if beyond the data. With several columns, a column axis
            comes before the last.
        """
        level = self._level(confidence_level, alternative)
        return self._shaped(self._limits(self._estimate(tau), level), tau)

    def predict_band(
        self,
        tau: ArrayLike = 0.5,
        *,
        confidence_level: float | None = None,
        alternative: str = "two-sided",
    ) -> Array:
        """Return intervals that hold for all the given ``tau`` at once, column by column.

        The arguments and the shape are those of :meth:`predict_interval`. The band lies between
        the pointwise intervals and Bonferroni's, is the same on each call, and costs a pass over
        the rows.
        """
        level = self._level(confidence_level, alternative)
        return self._shaped(self._limits(self._estimate(tau), level, band=True), tau)

    def predict_cdf(self, x: Data) -> Array:
        """Return the share of rows at or below each value, which may be a duration.

        The shape is that of ``x``, with a column axis last if there are several columns.
        """
        values, column, count = self._count(x)
        return self._shaped(count.weight / self._sample.n[column], values)

    def predict_cdf_interval(
        self, x: Data, *, confidence_level: float | None = None, alternative: str = "two-sided"
    ) -> Array:
        """Return a confidence interval for the share of rows at or below each value.

        With 0/1 losses and ``x=0``, that share is a model's accuracy.

        Parameters
        ----------
        x : float, duration or array-like
        confidence_level : float, optional
            By default the estimator's.
        alternative : {"two-sided", "less", "greater"}, default="two-sided"
            ``"less"`` gives [0, upper] and ``"greater"`` gives [lower, 1].

        Returns
        -------
        interval : ndarray of shape np.shape(x) + (2,)
            With several columns, a column axis comes before the last.
        """
        (values, column, count), level = self._count(x), self._level(confidence_level, alternative)
        log, at = self._log(at="x"), np.tile(values.ravel(), self.n_features_in_)
        log.note_counts(self._sample, column, count.variance, self.method, at)
        log.give()
        return self._shaped(share_interval(self._sample, column, count, self.method, level), values)

    def quantile_test(
        self, q: ArrayLike, tau: ArrayLike = 0.5, *, alternative: str = "two-sided"
    ) -> QuantileTestResult:
        """Test whether the ``tau``-quantile is ``q``.

        Parameters
        ----------
        q, tau : float or array-like
            The hypothesised values and their probabilities. They broadcast together, and every
            column is tested against them.
        alternative : {"two-sided", "less", "greater"}, default="two-sided"
            ``"less"`` is the alternative that the quantile is less than ``q``.

        Returns
        -------
        result : QuantileTestResult
            Its ``pvalue`` is at most ``1 - level`` just when ``q`` is outside the interval.
        """
        sample, (values, taus) = self._fitted(), check_hypothesis(q, tau)
        estimate, level = self._estimate(taus), self._level(None, alternative)
        values = np.tile(values.ravel(), self.n_features_in_)
        results = run_test(sample, estimate, values, self.method, level)
        log = self._log()
        log.note_variance(estimate, self.method)
        log.give()
        return QuantileTestResult(*(self._shaped(result, taus) for result in results))

    def summary(
        self,
        tau: ArrayLike = 0.5,
        *,
        confidence_level: float | None = None,
        alternative: str = "two-sided",
        band: bool = False,
    ) -> QuantileSummary:
        """Return a table of :meth:`predict_interval`, or with ``band`` of :meth:`predict_band`.

        It prints as text or HTML, and has ``plot()``, ``to_pandas()`` and ``to_polars()``.
        """
        estimate, level = self._estimate(tau), self._level(confidence_level, alternative)
        ours, iid = (self._limits(estimate, level, band, baseline) for baseline in (False, True))
        names = np.array(default_names(self._column_names, self.n_features_in_), object)
        table = {"column": names[estimate.column]} | interval_columns(
            estimate, ours, iid, self.method, level
        )
        about = describe(
            these_groups(self.n_groups_),
            self.method,
            random=self.group_effects == "random",
            weighted=self._sample.positions is not None,
            together=band,
        )
        return QuantileSummary({key: column.tolist() for key, column in table.items()}, about)

    def score(self, X: Data, y: Data = None, sample_weight: Data = None) -> float:
        """Return minus the mean pinball loss of the fitted percentiles 1 to 99 on ``X``.

        ``y`` is ignored, and so is ``group_weight``: the rows count as ``sample_weight`` says.
        Several columns' losses are averaged.
        """
        quantiles = self._estimate(PERCENTILES).value.reshape(self.n_features_in_, -1)
        rows = pair_rows(X, ONE_GROUP, sample_weight)
        if rows.values.shape[1] != self.n_features_in_:
            raise ValueError(
                f"X has {rows.values.shape[1]} features, but GroupedQuantileCI is expecting "
                f"{self.n_features_in_} features as input. Pass the columns it was fitted on."
            )
        fitted_names = list(getattr(self, "feature_names_in_", []))
        given = [name for name in frame_names(X) or [] if isinstance(name, str)]
        if fitted_names and given and given != fitted_names:
            raise ValueError(
                "The feature names should match those that were passed during fit, in the same "
                f"order. X has {given}; pass the columns {fitted_names}."
            )
        return -mean_pinball_loss(quantiles, usable_rows(rows, self.nan_policy, min_rows=1))

    def _estimate(self, tau: ArrayLike) -> Estimate:
        return estimate_quantiles(self._fitted(), check_probabilities(tau))

    def _count(self, x: Data) -> tuple[Array, Array, Count]:
        sample, values = self._fitted(), read_points(x, "x")
        column = np.repeat(np.arange(self.n_features_in_), values.size)
        thresholds = np.tile(values.ravel(), self.n_features_in_)
        return values, column, sample.count_values(column, thresholds, strict=False)

    def _limits(
        self, estimate: Estimate, level: Level, band: bool = False, baseline: bool = False
    ) -> Array:
        """Return our limits with their warnings, or silently the i.i.d. ones as a baseline."""
        method, log = "iid" if baseline else self.method, self._log()
        tail = band_tail(self._sample, estimate, method, level) if band else None
        interval = find_interval(estimate, method, level, log, tail)
        if not baseline:
            log.give()
        return interval

    def _log(self, at: str = "tau") -> WarningLog:
        return WarningLog(column_namer(self._column_names, self.n_features_in_), at=at)

    def _shaped(self, result: Array, tau: ArrayLike) -> Array:
        return shaped(result, self.n_features_in_, np.shape(tau))

    def _options(self, group_weight: Any) -> Options:
        return Options(
            self.confidence_level,
            self.method,
            self.group_effects,
            self.singletons,
            self.nan_policy,
            group_weight,
        )

    def _level(self, confidence_level: float | None, alternative: str) -> Level:
        chosen = self.confidence_level if confidence_level is None else confidence_level
        return read_level(chosen, alternative)

    def _fitted(self) -> OrderedSample:
        """Return the fitted sample, if the parameters still suit it."""
        check_is_fitted(self)
        options = self._options(None)  # A query must not take the time to read every share.
        options.check_weighted(self._sample.positions is not None)
        if options.random != (self._sample.sampled_groups is not None):
            raise ValueError(
                f"group_effects was changed to {self.group_effects!r} after fit, and the stored "
                "variance depends on it. Call fit again."
            )
        fitted, now = self._fitted_group_weight, self.group_weight
        same_text = isinstance(fitted, str) and isinstance(now, str) and fitted == now
        if fitted is not now and not same_text:
            raise ValueError(
                "group_weight was changed after fit, and the stored weights depend on it. Call "
                "fit again."
            )
        return self._sample

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = self.method != "iid"
        tags.input_tags.allow_nan = self.nan_policy == "omit"
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return _pickling.pack(self.__dict__)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(_pickling.unpack(state))
