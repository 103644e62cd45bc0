"""The scorer, against bounds that are worked out apart."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats
from sklearn import clone
from sklearn import model_selection as ms
from sklearn.cluster import KMeans
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import cross_val_score
from sklearn.naive_bayes import GaussianNB

from skhetquant import (
    DesignWarning,
    make_quantile_scorer,
    quantile_interval,
)

from ..common import fit, warned
from ..regression import CLASSES, GROUPS, WEIGHTS, ZERO, X, Y, residuals


@pytest.mark.parametrize("weighted", [False, True])
def test_scorer_gets_each_folds_labels(routing, weighted):
    scoring = {
        bound: make_quantile_scorer(0.7, loss="absolute_error", bound=bound)
        for bound in ("upper", "estimate")
    }
    params, model = {"groups": GROUPS}, LinearRegression().set_fit_request(sample_weight=False)
    if weighted:
        params["sample_weight"] = WEIGHTS
        scoring = {k: s.set_score_request(sample_weight=True) for k, s in scoring.items()}
    scores = ms.cross_validate(model, X, Y, scoring=scoring, params=params, cv=3)
    losses = np.abs(residuals(ms.KFold(3).split(X)))
    for i, (_, test) in enumerate(ms.KFold(3).split(X)):
        est = fit(losses[test], GROUPS[test], WEIGHTS[test] ** weighted)
        assert scores["test_upper"][i] == -est.predict_interval(0.7, alternative="less")[1]
        assert scores["test_estimate"][i] == -est.predict_quantile(0.7)


def test_grid_search_ranks_by_the_bound(routing):
    scorer = make_quantile_scorer(0.8, loss="log_loss")
    grid = {"var_smoothing": [1000, 1e-9]}
    search = ms.GridSearchCV(GaussianNB(), grid, scoring=scorer, cv=3, n_jobs=2)
    search = pickle.loads(pickle.dumps(clone(search).fit(X, Y > 0, groups=GROUPS)))
    assert search.best_params_ == {"var_smoothing": 1e-9}
    assert search.score(X, Y > 0, groups=GROUPS) == scorer(search, X, Y > 0, groups=GROUPS) < 0
    assert "make_quantile_scorer(0.8" in repr(scorer)


def test_scorer_with_a_class_absent_from_the_fold():
    model, some = LogisticRegression().fit(X, CLASSES), CLASSES == "mid"
    scorer = make_quantile_scorer(1 - 1e-9, loss="log_loss", bound="estimate")
    expected = model.predict_log_proba(X[some])[:, 2].min()
    assert scorer(model, X[some], CLASSES[some]) == pytest.approx(expected)


def test_a_search_without_groups_ranks_by_the_iid_bound():
    y, scorer = np.arange(400.0), make_quantile_scorer(0.9, loss="absolute_error")
    search = ms.GridSearchCV(Ridge(), {"alpha": [1e9, 1]}, scoring=scorer)
    assert search.fit(y[:, None], y).best_params_ == {"alpha": 1}
    bound = stats.quantile_test(abs(Y), p=0.9, alternative="less").confidence_interval().high
    assert -scorer(ZERO.fit(X, Y), X, Y) == bound
    for options in {"group_effects": "random"}, {"group_weight": "balanced"}:
        with pytest.warns(UserWarning, match=r"enable_metadata_routing=True.*params="):
            assert -make_quantile_scorer(0.9, loss="absolute_error", **options)(ZERO, X, Y) == bound


def test_the_scorer_beside_another_with_weights_and_no_routing():
    scoring = {
        "ours": make_quantile_scorer(0.9, loss="absolute_error", bound="estimate"),
        "r2": "r2",
    }

    def scores(scoring):
        search = ms.GridSearchCV(Ridge(), {"alpha": [1, 100]}, scoring=scoring, refit=False)
        return search.fit(X, Y, sample_weight=WEIGHTS).cv_results_

    together = scores(scoring)
    for name, scorer in scoring.items():
        assert_array_equal(together[f"mean_test_{name}"], scores(scorer)["mean_test_score"])


@pytest.mark.parametrize("bad", [{"tau": 95}, {"bound": "lower"}, {"method": "x"}, {"loss": 1}])
def test_scorer_checks_its_arguments_at_once(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        make_quantile_scorer(**{"tau": 0.5, "loss": "log_loss"} | bad)


def test_a_scorer_without_labels_keeps_its_method():
    rng = np.random.default_rng(0)
    y, weight, model = rng.random(500), rng.lognormal(0, 1, 500), DummyRegressor().fit([0], [0])
    scorer = make_quantile_scorer(0.9, loss="absolute_error", method="beta", group_effects="random")
    score, _ = warned(lambda: scorer(model, y, y, sample_weight=weight), DesignWarning)
    beta, auto = (
        quantile_interval(y, tau=0.9, sample_weight=weight, alternative="less", method=method)[1]
        for method in ("beta", "auto")
    )
    assert -score == beta != auto


def test_a_scorer_of_an_unsupervised_model():
    X, model = np.arange(300.0)[:, None] % 7, KMeans(1, n_init=1)
    scorer = make_quantile_scorer(0.5, loss=lambda y, cluster: cluster + 2.0)
    assert_array_equal(cross_val_score(model, X, scoring=scorer, error_score="raise"), -2)
