"""The scorer in scikit-learn's tools, with and without routing."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn import clone, config_context, ensemble
from sklearn import model_selection as ms
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.dummy import DummyRegressor
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.feature_selection import RFECV
from sklearn.inspection import permutation_importance
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import make_scorer
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.svm import SVC

from skhetquant import (
    UnboundedLimitWarning,
    cross_val_losses,
    make_quantile_scorer,
    shares_by,
)

from ..common import quiet, warned
from ..regression import Echo

RNG = np.random.default_rng(0)
X, USER = RNG.normal(size=(1000, 3)), np.arange(1000) % 200
Y = X @ [3, 1, 0] + RNG.normal(size=1000)
GRID = {"alpha": [1e4, 1]}
SEARCHES = {
    "grid": partial(ms.GridSearchCV, Ridge(), GRID),
    "randomized": partial(ms.RandomizedSearchCV, Ridge(), GRID, n_iter=2, random_state=0),
    "halving grid": partial(ms.HalvingGridSearchCV, Ridge(), GRID, factor=2, random_state=0),
    "halving random": partial(
        ms.HalvingRandomSearchCV, Ridge(), GRID, n_candidates=2, factor=2, random_state=0
    ),
}
scorer = partial(make_quantile_scorer, loss="absolute_error")


@pytest.fixture(params=[False, True], ids=["plain", "routing"])
def routing(request):
    with config_context(enable_metadata_routing=request.param):
        yield request.param


def score_losses(scoring, losses, y=None, **rows):
    return scoring(Echo(), losses, np.zeros(len(losses)) if y is None else y, **rows)


@pytest.mark.parametrize("search", SEARCHES)
def test_folds_that_are_too_small_are_ranked_by_the_estimate(search, routing):
    by_estimate = SEARCHES[search](scoring=scorer(0.99, bound="estimate")).fit(X, Y)
    with pytest.warns(UnboundedLimitWarning, match="too few rows.*about 299.*point estimate"):
        by_bound = SEARCHES[search](scoring=scorer(0.99)).fit(X, Y)
    assert by_bound.best_params_ == by_estimate.best_params_ == {"alpha": 1}
    assert_allclose(*(each.cv_results_["mean_test_score"] for each in (by_bound, by_estimate)))


@quiet
@pytest.mark.parametrize("search", SEARCHES)
def test_sampled_groups_reach_the_scorer_only_by_routing(search, routing):
    tuned = SEARCHES[search](scoring=scorer(0.5, group_effects="random"), cv=ms.GroupKFold())
    if search == "halving random":  # By default its one round has 10 rows, so chance would decide.
        tuned.set_params(min_resources=200)
    if routing:
        tuned.fit(X, Y, groups=USER)
    else:
        with pytest.warns(UserWarning, match="enable_metadata_routing=True"):
            tuned.fit(X, Y, groups=USER)
    assert tuned.best_params_ == {"alpha": 1}


@pytest.mark.parametrize(("n_rows", "n_groups"), [(1, 1), (100, 1), (100, 10)])
def test_folds_with_too_few_groups(n_rows, n_groups):
    losses, groups = np.arange(1.0, n_rows + 1), np.arange(n_rows) % n_groups
    call = partial(score_losses, scorer(0.9, group_effects="random"), losses, groups=groups)
    score, text = warned(call, UnboundedLimitWarning)
    assert score == -np.ceil(0.9 * n_rows) and "too few groups" in text
    losses[n_rows // 2 :] = np.inf
    assert warned(call, UnboundedLimitWarning)[0] == -np.inf


def test_a_model_does_not_gain_from_an_infinite_bound_of_its_own():
    scoring, groups = scorer(0.9, group_effects="random"), np.arange(1160) // 40
    clustered = np.arange(1.0, 1161)
    spread = score_losses(scoring, RNG.permutation(clustered), groups=groups)
    score, text = warned(lambda: score_losses(scoring, clustered, groups=groups))
    assert score == -1160 < spread and "largest loss" in text


def test_a_model_does_not_gain_from_missing_predictions():
    scoring, losses = scorer(0.9, nan_policy="omit"), np.arange(100.0)
    gaps = np.where(losses < 20, 0, np.nan)
    assert warned(lambda: score_losses(scoring, losses + gaps))[0] == -np.inf
    assert warned(lambda: score_losses(scoring, losses, y=gaps))[0] == -17  # The same for all.


def test_learning_curves_and_feature_selection(routing):
    options = {"train_sizes": [0.1, 1], "scoring": scorer(0.9)}
    _, train, test = ms.learning_curve(Ridge(100), X, Y, **options)
    assert np.isfinite(train).all() and (test[0] < test[1]).all()
    assert RFECV(Ridge(), scoring=scorer(0.9)).fit(X, Y).support_[:2].all()
    if routing:
        options |= {"scoring": scorer(0.5, group_effects="random"), "params": {"groups": USER}}
        _, _, test = ms.learning_curve(Ridge(100), X, Y, cv=ms.GroupKFold(), **options)
        assert (test[0] < test[1]).all()


def test_permutation_importance(routing):
    importance = partial(permutation_importance, Ridge().fit(X, Y), X, Y, random_state=0)
    sampled = scorer(0.9, group_effects="random")
    with pytest.warns(UserWarning, match=r"partial\(scorer, groups=groups\)"):
        importance(scoring=sampled)
    for scoring in scorer(0.9), partial(sampled, groups=USER):
        assert importance(scoring=scoring).importances_mean.argsort().tolist() == [2, 1, 0]


COLUMNS = make_column_transformer((StandardScaler(), ["a", "b"]), (OneHotEncoder(), ["kind"]))
REGRESSORS = [
    ensemble.StackingRegressor([("ridge", Ridge())]),
    make_pipeline(StandardScaler(), ensemble.StackingRegressor([("ridge", Ridge())])),
    ensemble.VotingRegressor([("ridge", Ridge()), ("mean", DummyRegressor())]),
    ensemble.BaggingRegressor(Ridge(), n_estimators=2, random_state=0),
    TransformedTargetRegressor(Ridge(), transformer=StandardScaler()),
    make_pipeline(COLUMNS, Ridge()),
    ms.GridSearchCV(Ridge(), GRID, scoring=scorer(0.5), cv=2),
]
CLASSIFIERS = [
    ensemble.StackingClassifier([("linear", LogisticRegression())], cv=2),
    CalibratedClassifierCV(LogisticRegression(), cv=2),
    OneVsRestClassifier(LogisticRegression()),
]


@pytest.mark.parametrize("model", REGRESSORS + CLASSIFIERS, ids=lambda model: type(model).__name__)
def test_meta_estimators(model, routing):
    frame, cv = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "kind": USER % 3}), ms.KFold(2)
    y, loss = ((Y > 0) * 1, "log_loss") if model in CLASSIFIERS else (Y, "absolute_error")
    expected = np.empty(1000)
    for train, test in cv.split(frame):
        fitted, tested = clone(model).fit(frame.iloc[train], y[train]), frame.iloc[test]
        if loss == "log_loss":
            expected[test] = -np.log(fitted.predict_proba(tested)[range(500), y[test]])
        else:
            expected[test] = abs(y[test] - fitted.predict(tested))
    assert_allclose(cross_val_losses(model, frame, y, loss=loss, cv=cv), expected)
    scoring = make_quantile_scorer(0.5, loss=loss, bound="estimate")
    # With routing, scikit-learn 1.6.0 fails unless it gets params.
    scores = ms.cross_val_score(model, frame, y, scoring=scoring, cv=cv, params={})
    assert_allclose(-scores, np.sort(expected.reshape(2, -1))[:, 249])


def test_a_method_that_is_still_missing_after_the_fit():
    with pytest.raises(ValueError, match="needs predict_proba"):
        cross_val_losses(SVC(), X, Y > 0, loss="log_loss")


@pytest.mark.parametrize(
    ("response", "cause"),
    [
        (np.c_[-Y, Y], "between 0 and 1.*margins"),
        (np.log(np.full((1000, 2), 0.5)), "between 0 and 1"),
        (np.full(1000, 0.5), r"each of the 2 classes.*\(1000,\)"),
        (np.full((1000, 1), 0.5), r"each of the 2 classes.*\(1000, 1\)"),
    ],
)
def test_log_loss_needs_probabilities(response, cause):
    y = (Y > 0) * 1
    with pytest.raises(ValueError, match=cause):
        make_quantile_scorer(0.5, loss="log_loss")(Echo(), response, y)
    with pytest.raises(ValueError, match=cause):
        cross_val_losses(Echo(), response, y, loss="log_loss")


def test_a_tuned_threshold_is_shown_the_way():
    def tune(scoring):
        return ms.TunedThresholdClassifierCV(
            LogisticRegression(), scoring=scoring, thresholds=5
        ).fit(X, Y > 0)

    with pytest.raises(AttributeError, match="make_scorer"):
        tune(scorer(0.9, loss="log_loss"))
    bound = make_scorer(lambda y, flag: shares_by(y == flag, None, alternative="greater")["low"][0])
    assert tune(bound).best_threshold_ == pytest.approx(0.5, abs=0.01)


def test_a_display_of_a_validation_curve_names_the_score():
    features = np.random.default_rng(0).normal(size=(200, 2))
    display = ms.ValidationCurveDisplay.from_estimator(
        Ridge(),
        features,
        features[:, 0] ** 3,
        param_name="alpha",
        param_range=[1, 10],
        scoring=make_quantile_scorer(0.5, loss="absolute_error"),
    )
    assert display.ax_.get_ylabel() == "Negative upper bound of 0.5 quantile of absolute error"
