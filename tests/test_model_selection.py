"""Cross-validation, the scorer and ``score``, against folds and metrics worked out apart."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn import clone, config_context, metrics
from sklearn import model_selection as ms
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.naive_bayes import GaussianNB
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

from skhetquant import (
    GroupedQuantileCI,
    cross_validate_quantiles,
    make_quantile_scorer,
)

from . import inputs
from .common import B_GROUPS, B_X, answers, fit, quiet

RNG = np.random.default_rng(0)
X, GROUPS, WEIGHTS = RNG.normal(size=(300, 2)), np.arange(300) % 10, RNG.uniform(1, 2, 300)
Y = X @ [3, 1] + RNG.normal(size=300) * (1 + GROUPS) / 5
CLASSES = np.array(["mid", "low", "high"])[np.digitize(Y, [-1, 1])]
ZERO = DummyRegressor(strategy="constant", constant=0)


@pytest.fixture
def routing():
    with config_context(enable_metadata_routing=True):
        yield


def validate(model=None, X=X, y=Y, **options):
    model = LinearRegression() if model is None else model
    options = {"groups": GROUPS, "loss": "absolute_error"} | options
    return cross_validate_quantiles(model, X, y, **options)


def residuals(splits):
    errors = np.empty(300)
    for train, test in splits:
        errors[test] = Y[test] - LinearRegression().fit(X[train], Y[train]).predict(X[test])
    return errors


@quiet
@pytest.mark.parametrize(
    ("loss", "function"),
    [("absolute_error", np.abs), ("squared_error", np.square), (np.subtract, np.positive)],
)
def test_out_of_fold_losses(loss, function):
    options = {"sample_weight": WEIGHTS, "group_effects": "random", "confidence_level": 0.8}
    expected = fit(function(residuals(ms.KFold(5).split(X))), GROUPS, **options)
    assert_allclose(answers(validate(loss=loss, **options)), answers(expected))


@pytest.mark.parametrize("model", [LogisticRegression(), DecisionTreeClassifier(random_state=0)])
def test_log_loss_is_scikit_learns(model):
    chances = ms.cross_val_predict(model, X, CLASSES, method="predict_proba")
    est = validate(model, y=pd.Series(CLASSES), loss="log_loss")
    assert est.order_statistics_.mean() == pytest.approx(metrics.log_loss(CLASSES, chances))
    est = validate(model, y=CLASSES, loss=lambda _, p: p[:, 0], response_method="predict_proba")
    assert_array_equal(est.order_statistics_, np.sort(chances[:, 0]))


@pytest.mark.parametrize("library", [pd, pl])
def test_pipelines_frames_and_jobs(library, routing):
    frame = library.DataFrame({"a": X[:, 0], "b": X[:, 1], "y": Y, "g": GROUPS.astype(str)})
    pipe = make_pipeline(StandardScaler(), LinearRegression())
    est = validate(pipe, frame[["a", "b"]], frame["y"], groups=frame["g"], n_jobs=2)
    assert_allclose(est.predict_interval(), validate().predict_interval())
    assert est.summary().to_dict()["column"] == ["absolute_error"]


def test_a_column_or_several_outputs():
    single = validate().order_statistics_
    assert_allclose(validate(y=Y[:, None]).order_statistics_, single)
    assert_allclose(validate(y=np.c_[Y, 2 * Y]).order_statistics_, np.c_[single, 2 * single])


@pytest.mark.parametrize("cv", [ms.GroupKFold(3), ms.LeaveOneGroupOut()])
def test_splitters_that_take_groups(cv):
    expected = np.sort(np.abs(residuals(cv.split(X, Y, GROUPS))))
    for splits in cv, cv.split(X, Y, GROUPS):
        assert_allclose(validate(cv=splits, group_effects="fixed").order_statistics_, expected)


@pytest.mark.parametrize("name", inputs.LABELS)
def test_label_containers(name):
    est = validate(ZERO, X[:12], B_X, groups=inputs.LABELS[name])
    assert est.predict_interval().tolist() == [3, 10]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"cv": iter([])}, "cv tests no rows"),
        ({"X": pl.LazyFrame({"x": B_X})}, "collect"),
        ({"y": np.ma.masked_equal(B_X, 3)}, "masked entries"),
        ({"y": np.array(B_X, "m8[ms]")}, "have no unit"),
        ({"loss": "hinge"}, "loss, unless it is a function, must be one of"),
        ({"loss": "log_loss"}, "needs predict_proba"),
        ({"response_method": "predict"}, "chooses its own"),
        ({"confidence_level": 95}, "0.95"),
        ({"y": pd.Series(B_X), "groups": pd.Series(B_GROUPS)[::-1]}, "pair by position"),
        *(({"groups": bad}, message) for bad, message in inputs.BAD_LABELS.values()),
        *(({"sample_weight": bad}, message) for bad, message in inputs.BAD_WEIGHTS.values()),
    ],
)
def test_bad_input_is_refused_before_training(arguments, message):
    untrainable = Ridge(alpha=-1)
    with pytest.raises((ValueError, TypeError), match=message):
        validate(untrainable, **{"X": X[:12], "y": B_X, "groups": B_GROUPS} | arguments)


def test_a_loss_that_averages_is_refused():
    with pytest.raises(ValueError, match="one value per row"):
        validate(loss=metrics.mean_absolute_error)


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


@pytest.mark.parametrize(("common", "rare"), [(1, 2), ("yes", "no")])
def test_the_model_sees_the_users_own_classes(common, rare):
    model, y = LogisticRegression(class_weight={common: 3}), [common, common, rare] * 4
    est = validate(model, np.zeros((12, 1)), y, groups=B_GROUPS, loss="log_loss", cv=ms.KFold(2))
    assert_allclose(est.order_statistics_, -np.log([6 / 7] * 8 + [1 / 7] * 4), atol=1e-3)


def test_a_class_absent_from_a_training_fold():
    y, options = list("aaaabbbbcccc"), {"groups": B_GROUPS, "cv": ms.KFold(4)}
    y[0], model = "A", DummyClassifier()
    shares = np.array(
        [[np.mean(np.delete(y, test) == y[i]) for i in test] for test in np.split(np.arange(12), 4)]
    )
    est = validate(model, X[:12], y, loss="log_loss", **options)
    assert_allclose(est.order_statistics_, np.sort(-np.log(shares.ravel().clip(2.0**-52))))

    def chance(y, p):
        return p[np.arange(12), np.unique(y, return_inverse=True)[1]]

    est = validate(model, X[:12], y, loss=chance, response_method="predict_proba", **options)
    assert_allclose(est.order_statistics_, np.sort(shares.ravel()))


def test_a_loss_that_reorders_its_rows_is_refused():
    with pytest.raises(ValueError, match="different order"):
        validate(y=pd.Series(Y), loss=lambda y, prediction: (y - prediction).sort_values())


@pytest.mark.parametrize("bad", [{"tau": 95}, {"bound": "lower"}, {"method": "x"}, {"loss": 1}])
def test_scorer_checks_its_arguments_at_once(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        make_quantile_scorer(**{"tau": 0.5, "loss": "log_loss"} | bad)


@pytest.mark.parametrize("weights", [None, WEIGHTS])
def test_score_is_minus_the_pinball_loss(weights):
    est, new = fit(X[:100], GROUPS[:100]), X * 2
    losses = [
        metrics.mean_pinball_loss(
            new, np.tile(est.predict_quantile(tau), (300, 1)), alpha=tau, sample_weight=weights
        )
        for tau in np.arange(1, 100) / 100
    ]
    assert est.score(new, sample_weight=weights) == pytest.approx(-np.mean(losses))


def test_score_with_missing_and_infinite_values():
    assert fit(nan_policy="omit").score([3, np.nan]) == fit().score([3])
    assert fit([np.inf] * 12).score([np.inf]) == 0
    assert fit().score([1, np.inf]) == -np.inf
    with pytest.raises(ValueError, match="1 missing value"):
        fit().score([3, np.nan])


def test_score_checks_the_columns():
    frame = pd.DataFrame({"a": B_X, "b": B_X})
    with pytest.raises(ValueError, match="same order"):
        fit(frame).score(frame[["b", "a"]])
    with pytest.raises(ValueError, match="expecting 2 features"):
        fit(frame).score(B_X)


def test_the_estimator_runs_under_cross_validate(routing):
    expected = [fit(Y[a], GROUPS[a]).score(Y[b]) for a, b in ms.KFold(5).split(Y)]
    for arguments in {"y": GROUPS, "params": {}}, {"params": {"groups": GROUPS}}:
        scores = ms.cross_validate(GroupedQuantileCI(), Y, **arguments)
        assert_array_equal(scores["test_score"], expected)
