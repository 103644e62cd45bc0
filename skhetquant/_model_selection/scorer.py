"""Rank models by a quantile of their losses."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, ClassVar, get_args

from sklearn.base import BaseEstimator
from sklearn.utils.metadata_routing import UNUSED

from .._inference.analysis import Analysis
from .._input.containers.opening import peek
from .._input.options import Options, check_choice, check_probability
from .._input.rows.reading import read_rows
from .._types import (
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
from .._warnings.findings import Call, NoGroupsForScorer
from .._warnings.give import give_warnings
from .fold_bound import NAMES, bound_fold, estimate_fold
from .losses import Loss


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
    """Make a scorer that gives minus a quantile of the test losses, so that greater is better.

    The scorer requests ``groups`` by metadata routing. To route weights to it as well, call
    ``scorer.set_score_request(sample_weight=True)``. If it gets no groups, it warns and scores by
    the i.i.d. bound.

    Parameters
    ----------
    tau : float
    loss, response_method
        As for :func:`cross_val_losses`. Several outputs' scores are averaged. A function's
        ``predict_proba`` columns follow the ``classes_`` of that fold's model. They are not padded
        for a class that its training rows lacked, as they are in :func:`cross_val_losses`.
    bound : {"upper", "estimate"}, default="upper"
        The quantile's one-sided upper confidence bound, or the quantile itself, which needs no
        labels unless there is a ``group_weight``. A fold too small for a finite bound scores
        ``-inf``, with a warning.
    confidence_level, method, group_effects, singletons, nan_policy, group_weight
        As for :class:`GroupedQuantileCI`. Singletons are pooled silently by default, since
        splitting into folds makes them. ``group_weight`` is worked out afresh for each fold.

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
    options = Options(confidence_level, method, group_effects, singletons, nan_policy, group_weight)
    return QuantileScorer(
        check_probability(tau, "tau"), Loss(loss, response_method), bound, options
    )


class QuantileScorer(BaseEstimator):
    """What :func:`make_quantile_scorer` returns. Its base class supplies the metadata routing."""

    __metadata_request__score: ClassVar = {"groups": True, "estimator": UNUSED}

    def __init__(self, tau: float, loss: Loss, bound: str, options: Options) -> None:
        self.tau, self.loss, self.bound, self.options = tau, loss, bound, options

    def __call__(
        self, estimator: Any, X: Data, y: Data, *, groups: Data = None, sample_weight: Data = None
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
            give_warnings([NoGroupsForScorer()], Call())
            options = replace(options, method="auto", group_effects="fixed", group_weight=None)
        self.loss.check_data(X, y)
        losses = self.loss.compute(y, *self.loss.respond(estimator, X))
        beside = peek(X, "X"), peek(y, "y")
        rows = read_rows(losses, groups, sample_weight=sample_weight, names=NAMES, beside=beside)
        with Analysis(options, "less") as analysis:
            if self.bound == "estimate":
                return -float(estimate_fold(analysis, rows, self.tau).value.mean())
            return -float(bound_fold(analysis, rows, y, self.tau).mean())

    def _accept_sample_weight(self) -> bool:
        """Without routing, scikit-learn asks this of every scorer that stands beside others."""
        return True

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        return f"make_quantile_scorer({self.tau}, loss={self.loss.name!r}, bound={self.bound!r})"
