"""Rank models by a quantile of their losses."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, ClassVar, get_args

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.metadata_routing import UNUSED

from .._checks.clusters import check_label_columns
from .._checks.design import describe_singletons
from .._checks.limits import check_asymptotic, units_needed
from .._checks.naming import Naming
from .._checks.omissions import check_omitted_strata
from .._checks.weights import check_rescaled_weights
from .._design.cells import Cells
from .._design.post_stratification import weighted_cells
from .._inference.intervals import find_intervals, fit_sample, is_large_enough, order_statistics
from .._inference.statistics import Quantiles
from .._input.labels import read_labels
from .._input.opening import open_argument, peek
from .._input.options import Level, Options, check_choice, check_probability, read_level
from .._input.rows import Names, Rows, read_rows, usable_rows
from .._rules.choice import Rule
from .._rules.estimate import Estimate, estimate_quantiles
from .._sample.sorted import SortedSample
from .._types import (
    Array,
    Bound,
    Data,
    GroupEffects,
    GroupWeight,
    LossLike,
    Method,
    NanPolicy,
    ResponseMethod,
    SingletonPolicy,
)
from .._wording import warn
from ..exceptions import DesignWarning, SingletonWarning, UnboundedLimitWarning
from .losses import Loss

_NAMES = Names(
    "The loss",
    if_a_group_is_absent=" In cross-validation, split so that every fold has every group.",
)


def make_quantile_scorer(
    tau: float,
    *,
    loss: LossLike,
    bound: Bound = "upper",
    response_method: ResponseMethod | None = None,
    confidence_level: float = 0.95,
    method: Method = "auto",
    group_effects: GroupEffects = "fixed",
    singletons: SingletonPolicy = "pool",
    nan_policy: NanPolicy = "raise",
    group_weight: GroupWeight = None,
) -> QuantileScorer:
    """Make a scikit-learn scorer that ranks models by a quantile of their losses.

    The score is minus the upper confidence bound of the quantile, so that greater is better. If a
    fold has too few rows or clusters for a finite bound, every model is scored by its point
    estimate there. If the bound is infinite only for some model's losses, that model is scored by
    its largest loss, or by ``-inf`` if some of its losses are missing.

    The scorer requests ``groups`` by metadata routing, and treats a fold as one group if it gets
    none. It cannot see the splitter, so with ``GroupKFold`` you must pass
    ``group_effects="random"`` here. To route weights to it as well, call
    ``scorer.set_score_request(sample_weight=True)``. Without routing, newer versions of
    scikit-learn pass the weights of ``GridSearchCV.fit(X, y, sample_weight=w)`` to the scorer too,
    and version 1.6 does not. ``TunedThresholdClassifierCV`` cannot use the scorer, because that
    tool needs a metric of the predictions alone.

    Parameters
    ----------
    tau : float
        The quantile, strictly between 0 and 1. For example, 0.95 is the 95th percentile.
    loss : {"absolute_error", "squared_error", "log_loss"} or callable
        The loss of one row. The two errors give a column for each output, and ``"log_loss"`` needs
        ``predict_proba``. A function takes ``(y, response)`` and returns one value per row. The
        scores of several outputs are averaged. The columns of ``predict_proba`` follow the
        ``classes_`` of the fold's model, and are not padded for a class that its training rows
        lacked.
    bound : {"upper", "estimate"}, default="upper"
        Whether to score by the one-sided upper confidence bound, or by the point estimate. The
        estimate needs no labels, unless there is a ``group_weight``.
    response_method : str, optional
        The method of the model whose output goes to a function given as ``loss``: ``"predict"``
        (the default), ``"predict_proba"``, ``"predict_log_proba"`` or ``"decision_function"``.
    confidence_level : float, default=0.95
        The confidence level, strictly between 0 and 1.
    method : {"auto", "beta", "asymptotic", "iid"}, default="auto"
        How the limits are chosen. ``"auto"`` uses the normal approximation where it is reliable,
        and binomial limits elsewhere. ``"beta"`` always uses binomial limits, and is the most
        conservative. ``"asymptotic"`` always uses the normal approximation (Woodruff's interval),
        which undercovers in tails and small samples. ``"iid"`` is the classical exact interval,
        which ignores the groups and takes no weights.
    group_effects : {"fixed", "random", "nested"}, default="fixed"
        How the groups were chosen. ``"fixed"`` treats them as strata, so the result is about these
        groups in these proportions. ``"random"`` treats them as clusters sampled from a population,
        such as users or days. ``"nested"`` is for clusters within strata: the last label column is
        the cluster, and the others are the stratum.
    singletons : {"warn", "pool", "raise"}, default="pool"
        What to do with fixed groups of one row, or strata of one cluster, from which no variance
        can be estimated. ``"warn"`` and ``"pool"`` pool them, which is conservative, with or
        without a warning. ``"raise"`` refuses them. The default is silent, since splitting into
        folds makes singletons.
    nan_policy : {"raise", "omit"}, default="raise"
        Whether missing values and labels are an error, or are left out column by column.
    group_weight : "balanced", mapping or pandas Series, optional
        Post-stratification: each label's share of the target population, of which only the ratios
        matter. A group's rows divide its share in proportion to ``sample_weight``, and a share of 0
        leaves the group out. With several label columns, the shares may be keyed by the first
        alone. ``"balanced"`` gives every group the same share, and with ``"nested"`` that is every
        cluster. To balance the strata instead, give each the same share, as in
        ``dict.fromkeys(df.category, 1)``. By default the groups keep their observed proportions.
        The weights are worked out in each fold, so every fold needs every group that has a share.

    Returns
    -------
    scorer : callable
        A scorer for the ``scoring`` argument of ``GridSearchCV``, ``cross_validate`` and similar
        tools.

    Warns
    -----
    UnboundedLimitWarning
        When scoring, if the bound of a fold is infinite.
    DesignWarning
        When scoring, if ``group_effects`` or ``group_weight`` needs groups and none are passed.

    See Also
    --------
    cross_val_losses : The out-of-fold loss of each row.
    cross_validate_quantiles : Intervals for the quantiles of one model's losses.

    Examples
    --------
    >>> from sklearn import config_context
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import Ridge
    >>> from sklearn.model_selection import GridSearchCV
    >>> from skhetquant import make_quantile_scorer
    >>> X, y = load_diabetes(return_X_y=True)
    >>> scorer = make_quantile_scorer(0.9, loss="absolute_error")
    >>> search = GridSearchCV(Ridge(), {"alpha": [0.1, 100]}, scoring=scorer)
    >>> with config_context(enable_metadata_routing=True):
    ...     search.fit(X, y, groups=X[:, 1] > 0).best_params_
    {'alpha': 0.1}
    """
    check_choice(bound, "bound", get_args(Bound))
    options = Options(
        confidence_level=confidence_level,
        method=method,
        group_effects=group_effects,
        singletons=singletons,
        nan_policy=nan_policy,
        group_weight=group_weight,
    )
    return QuantileScorer(
        check_probability(tau, "tau"), Loss(loss, response_method), bound, options
    )


class QuantileScorer(BaseEstimator):
    """What :func:`make_quantile_scorer` returns. Its base class supplies the metadata routing."""

    __metadata_request__score: ClassVar = {"groups": True, "estimator": UNUSED}

    def __init__(self, tau: float, loss: Loss, bound: str, options: Options) -> None:
        self.tau = tau
        self.loss = loss
        self.bound = bound
        self.options = options

    def __call__(
        self,
        estimator: Any,
        X: Data,
        y: Data = None,
        *,
        groups: Data = None,
        sample_weight: Data = None,
    ) -> float:
        return self.score(X, y, estimator, groups=groups, sample_weight=sample_weight)

    def score(
        self, X: Data, y: Data, estimator: Any, *, groups: Data = None, sample_weight: Data = None
    ) -> float:
        options = self.options
        if self.bound == "estimate":  # It depends on the groups only through their weights.
            options = replace(options, method="auto", group_effects="fixed", singletons="pool")
            groups = None if options.group_weight is None else groups
        if groups is None and (options.sampled or options.group_weight is not None):
            # An error would become a score of NaN, and a search would pick its first candidate.
            warn(
                "The scorer needs groups for its group_effects or group_weight, but got none, "
                "so it treats the rows as independent. Call "
                "sklearn.set_config(enable_metadata_routing=True), then search.fit(X, y, "
                'groups=groups) or cross_validate(..., params={"groups": groups}). For a tool '
                "that scores all the rows at once, such as permutation_importance, pass "
                "scoring=functools.partial(scorer, groups=groups).",
                DesignWarning,
            )
            method = "auto" if options.method == "iid" else options.method  # It takes no weights.
            options = replace(options, method=method, group_effects="fixed", group_weight=None)
        self.loss.check_data(X, y)
        losses = self.loss.compute(y, *self.loss.respond(estimator, X))
        beside = peek(X, "X"), peek(y, "y")
        rows = read_rows(losses, groups, sample_weight=sample_weight, names=_NAMES, beside=beside)
        cells, sample = _fit_fold(rows, options)
        # A fold has only some of the rows, so its index and its nested groups no longer count 0, 1,
        # 2, ... The two checks that rely on such numbering are therefore left out.
        singletons = describe_singletons(cells, sample, options)
        check_label_columns(cells, options)
        check_omitted_strata(cells.rows, options, Quantiles(), (cells, sample))
        check_rescaled_weights(cells, sample, Quantiles())
        if singletons:
            warn(singletons, SingletonWarning)
        estimate = estimate_quantiles(sample, np.array([self.tau]))
        if self.bound == "estimate":
            return -float(estimate.value.mean())
        return -float(_bound_fold(estimate, rows, y, options).mean())

    @property
    def __name__(self) -> str:
        """The name of the score, with which scikit-learn's displays label their axis."""
        bound = "upper_bound_of_" if self.bound == "upper" else ""
        return f"neg_{bound}{self.tau}_quantile_of_{self.loss.name}"

    def _accept_sample_weight(self) -> bool:
        """Tell scikit-learn that this scorer takes weights. It asks when routing is off."""
        return True

    @property
    def _score_func(self) -> Any:
        """Refuse ``TunedThresholdClassifierCV``, which reads this to get at a scorer's metric."""
        raise AttributeError(
            "This scorer needs a fitted model, but TunedThresholdClassifierCV has only the "
            "predictions at each threshold. Give it sklearn.metrics.make_scorer(metric) instead, "
            "with a metric of (y, prediction), which may call shares_by or quantile_interval."
        )

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        return f"make_quantile_scorer({self.tau}, loss={self.loss.name!r}, bound={self.bound!r})"


def _fit_fold(rows: Rows, options: Options) -> tuple[Cells, SortedSample]:
    """Return the cells and the sorted sample of one fold's losses, however few they are."""
    cells = weighted_cells(usable_rows(rows, options, _NAMES, min_rows=1), options.group_effects)
    return cells, fit_sample(cells, options, allow_small=True)


def _bound_fold(estimate: Estimate, rows: Rows, y: Data, options: Options) -> Array:
    """Return the loss that scores each output. It must rank the models even in a small fold.

    That is the upper confidence bound, unless the bound lies beyond the data. Then it is:

    - the point estimate, if the fold is too small to bound any model's losses;
    - otherwise infinity, if the model lacks some losses, so that its largest is unknown;
    - otherwise the model's largest loss, which no finite bound exceeds.
    """
    check_asymptotic(estimate, options, Naming())
    rule = Rule(options.method, two_sided=False)
    level = read_level(options.confidence_level, "less")
    bound, unbounded = _upper_bound(estimate, rule, level)
    if not unbounded.any():
        return bound

    # Equal losses are the easiest to bound, and are the same for every model.
    missing = np.isnan(rows.values)
    without_target = missing & _lacks_target(y, missing)
    _, equal = _fit_fold(replace(rows, values=np.where(without_target, np.nan, 0)), options)
    easiest = estimate_quantiles(equal, estimate.tau[:1])
    _, too_small = _upper_bound(easiest, rule, level)
    lacks_losses = unbounded & (missing & ~without_target).any(axis=0)

    sentences = []
    if too_small.any():
        needed = units_needed(
            easiest.select(too_small), upper=True, tail=level.tail, rule=rule, options=options
        )
        how_many = f" (it needs about {needed:.0f})" if needed else ""
        sentences.append(
            f"This fold has too few {options.units} for a finite confidence bound{how_many}, so "
            "every model is scored by its point estimate here. Pass "
            'bound="estimate" to make_quantile_scorer to do so in every fold, or use '
            "larger folds or a lower tau."
        )
    if (unbounded & ~too_small).any():
        score = "its largest loss, which no finite bound exceeds"
        if lacks_losses.any():
            score = "-inf, because some of its losses are missing"
        sentences.append(
            "The confidence bound is infinite for this model's losses in this fold, so the "
            f'model is scored by {score}. Pass bound="estimate" to make_quantile_scorer, '
            "or use larger folds or a lower tau."
        )
    warn(" ".join(sentences), UnboundedLimitWarning)
    largest = order_statistics(estimate, estimate.n)
    return np.select([too_small, lacks_losses, unbounded], [estimate.value, np.inf, largest], bound)


def _upper_bound(estimate: Estimate, rule: Rule, level: Level) -> tuple[Array, Array]:
    """Return each bound, and whether it lies above the data."""
    large = is_large_enough(estimate.sample)[estimate.cell]
    bound = np.full(len(large), np.inf)
    unbounded = ~large
    intervals = find_intervals(estimate.select(large), rule, level)
    bound[large] = intervals.limits[:, 1]
    unbounded[large] = intervals.beyond[:, 1]
    return bound, unbounded & (bound > 0)


def _lacks_target(y: Data, missing: Array) -> Array:
    """Tell which rows have no target, and so no loss under any model, in the shape (rows, 1)."""
    if y is not None and missing.any():
        absent = read_labels(open_argument(y, "y")).missing
        if absent is not None:
            return absent[:, None]
    return np.zeros((len(missing), 1), bool)
