"""Out-of-fold losses, against folds fitted by hand."""

from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn import model_selection as ms
from sklearn.dummy import DummyClassifier
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skhetquant import cross_validate_quantiles

from .. import inputs
from ..common import B_GROUPS, B_X, answers, fit, quiet
from ..regression import GROUPS, WEIGHTS, ZERO, X, Y, residuals, validate


@quiet
@pytest.mark.parametrize(
    ("loss", "function"),
    [("absolute_error", np.abs), ("squared_error", np.square), (np.subtract, np.positive)],
)
def test_out_of_fold_losses(loss, function):
    options = {"sample_weight": WEIGHTS, "group_effects": "random", "confidence_level": 0.8}
    expected = fit(function(residuals(ms.KFold(5).split(X))), GROUPS, **options)
    assert_allclose(answers(validate(loss=loss, cv=ms.KFold(), **options)), answers(expected))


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


@pytest.mark.parametrize("routed", [False, True])
def test_a_search_with_an_inner_group_splitter_is_told_what_to_pass(routed):
    X, groups = np.arange(60.0)[:, None], np.arange(60) % 6
    search = GridSearchCV(Ridge(), {"alpha": [1, 2]}, cv=GroupKFold(2))
    call = partial(
        cross_validate_quantiles, search, X, X[:, 0], groups=groups, loss="absolute_error"
    )
    with config_context(enable_metadata_routing=routed):
        with pytest.raises(ValueError, match=r'params=\{"groups": groups\}'):
            call()
        assert call(params={"groups": groups}).n_groups_ == 6
