"""Rank models by a quantile of their losses."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.metadata_routing import UNUSED

from .._inference.analysis import Analysis
from .._inference.diagnosis import Naming
from .._input.containers.opening import peek
from .._input.options import Options, check_choice, check_probability
from .._input.rows.reading import Names, read_rows
from .._input.rows.usable import usable_rows
from .._rules.estimate import estimate_quantiles
from .._types import Data
from .._warnings.findings import Call, InfiniteLimits, NoGroupsForScorer, SmallFold, of_kind
from .._warnings.give import give_warnings
from .losses import Loss, LossLike


def make_quantile_scorer(
    tau: float,
    *,
    loss: LossLike,
    bound: str = "upper",
    response_method: str | None = None,
    confidence_level: float = 0.95,
    method: str = "auto",
    group_effects: str = "fixed",
    singletons: str = "pool",
    nan_policy: str = "raise",
    group_weight: Any = None,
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
    check_choice(bound, "bound", ("upper", "estimate"))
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
        needs_groups = options.method != "iid" or options.group_weight is not None
        if self.bound == "estimate":
            options = replace(options, method="auto", group_effects="fixed", singletons="pool")
            needs_groups = options.group_weight is not None
            groups = groups if needs_groups else None
        if needs_groups and groups is None:
            # An error would become a score of NaN, and a search would pick its first candidate.
            give_warnings([NoGroupsForScorer()], Call())
            # For one group "beta" is the i.i.d. rule, and it takes weights too.
            options = replace(options, method="beta", group_effects="fixed", group_weight=None)
        self.loss.check_model(estimator)
        self.loss.check_data(X, y)
        response = getattr(estimator, self.loss.method)(X)
        losses = self.loss.compute(y, response, getattr(estimator, "classes_", None))
        names, beside = Names("The loss"), (peek(X, "X"), peek(y, "y"))
        with Analysis(options, "less") as analysis:
            rows = read_rows(
                losses, groups, sample_weight=sample_weight, names=names, beside=beside
            )
            # A fold has only some of the labels, so indexes and nested groups that count 0, 1,
            # 2, ... seem not to. Neither sign can be trusted here.
            rows = usable_rows(replace(rows, findings=()), options, names)
            sample = analysis.sort(analysis.settle(rows, find_crossing=False))
            estimate = estimate_quantiles(sample, np.array([self.tau]))
            if self.bound == "estimate":
                return -float(estimate.value.mean())
            bounds = analysis.interval(estimate, Naming(group_label=rows.labels.label))[:, 1]
            if of_kind(analysis.findings, InfiniteLimits):
                analysis.note([SmallFold(len(rows.values))])
        return -float(bounds.mean())

    def _accept_sample_weight(self) -> bool:
        """Without routing, scikit-learn asks this of every scorer that stands beside others."""
        return True

    def __repr__(self, N_CHAR_MAX: int = 700) -> str:
        return f"make_quantile_scorer({self.tau}, loss={self.loss.name!r}, bound={self.bound!r})"
