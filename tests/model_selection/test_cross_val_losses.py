"""Out-of-fold losses, against folds fitted by hand."""

import inspect
from typing import ClassVar

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn import config_context
from sklearn import model_selection as ms
from sklearn.dummy import DummyRegressor
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.multiclass import OneVsRestClassifier
from sklearn.neighbors import KNeighborsClassifier

from skhetquant import cross_val_losses, cross_validate_quantiles

from ..common import answers, fit, quiet

RNG = np.random.default_rng(0)
N = 24
X, Y, GROUPS = RNG.normal(size=(N, 2)), RNG.permutation(N) % 2 * 1.0, np.arange(N) % 6
SEEDED = {"random_state": 0}
SPLITTERS = [
    ms.KFold(3),
    ms.StratifiedKFold(3),
    ms.GroupKFold(3),
    ms.StratifiedGroupKFold(3),
    ms.LeaveOneOut(),
    ms.LeavePOut(23),
    ms.LeaveOneGroupOut(),
    ms.LeavePGroupsOut(2),
    ms.ShuffleSplit(3, **SEEDED),
    ms.StratifiedShuffleSplit(3, **SEEDED),
    ms.GroupShuffleSplit(3, **SEEDED),
    ms.RepeatedKFold(n_splits=3, n_repeats=2, **SEEDED),
    ms.RepeatedStratifiedKFold(n_splits=3, n_repeats=2, **SEEDED),
    ms.TimeSeriesSplit(3),
    ms.PredefinedSplit(GROUPS % 3 - 1),
]


def losses(model=None, X=X, y=Y, **options):
    return cross_val_losses(
        Ridge() if model is None else model, X, y, **{"loss": "absolute_error"} | options
    )


def test_the_list_has_every_splitter():
    shipped = {
        name
        for name, item in vars(ms).items()
        if hasattr(item, "split") and inspect.isclass(item) and not name.startswith("Base")
    }
    assert shipped == {type(splitter).__name__ for splitter in SPLITTERS}


@quiet
@pytest.mark.filterwarnings("ignore:The groups parameter is ignored")
@pytest.mark.parametrize("cv", SPLITTERS, ids=lambda cv: type(cv).__name__)
def test_each_row_keeps_one_of_its_own_losses(cv):
    by_split = []
    for train, test in cv.split(X, Y, GROUPS):
        by_split.append(np.full(N, np.nan))
        by_split[-1][test] = abs(Y - Ridge().fit(X[train], Y[train]).predict(X))[test]
    ours, tested = losses(cv=cv, groups=GROUPS), np.isfinite(by_split).any(axis=0)
    assert_array_equal(np.isfinite(ours), tested)
    assert_array_equal(np.isclose(ours, by_split).any(axis=0), tested)
    est = cross_validate_quantiles(
        Ridge(), X, Y, groups=GROUPS, loss="absolute_error", cv=cv, group_effects="fixed"
    )
    assert_array_equal(answers(est), answers(fit(ours[tested], GROUPS[tested])))


class Counting(DummyRegressor):
    """Predicts how many fits came before its own."""

    fits = 0

    def fit(self, X, y):
        self.number_, Counting.fits = Counting.fits, Counting.fits + 1
        return self

    def predict(self, X):
        return np.full(len(X), self.number_)


def test_models_share_the_splits_and_the_repeats_share_the_rows(monkeypatch):
    monkeypatch.setattr(Counting, "fits", 0)
    unseeded = ms.RepeatedKFold(n_splits=2, n_repeats=3)
    split = losses({"a": Counting(), "b": Counting()}, y=0 * Y, cv=unseeded)
    assert Counting.fits == 12
    assert_array_equal(split["a"] + 6, split["b"])
    assert np.bincount(split["a"].astype(int) // 2).tolist() == [8, 8, 8]


def test_params_jobs_and_verbose(capsys):
    params = {"sample_weight": 1.0 + GROUPS}
    expected = abs(Y - ms.cross_val_predict(Ridge(), X, Y, params=params))
    assert_allclose(losses(params=params, n_jobs=2, verbose=1), expected)
    assert "Parallel" in "".join(capsys.readouterr())
    with config_context(enable_metadata_routing=True):
        assert_allclose(
            losses(Ridge().set_fit_request(sample_weight=True), params=params), expected
        )


class Embargo(ms.BaseCrossValidator):
    """Tests one group at a time, and trains on none whose label lies within 1 of it."""

    __metadata_request__split: ClassVar = {"groups": True}

    def split(self, X, y=None, groups=None):
        Embargo.seen = groups
        labels = np.asarray(groups, float).reshape(len(X), -1)[:, 0]
        for label in np.unique(labels):
            yield np.flatnonzero(abs(labels - label) > 1), np.flatnonzero(labels == label)

    def get_n_splits(self, X=None, y=None, groups=None):
        return len(np.unique(groups))


@pytest.mark.parametrize(
    "make", [np.array, list, pd.Series, lambda g: pd.DataFrame({"g": g, "k": 0})]
)
@pytest.mark.parametrize(
    "labels", [GROUPS * 1000, GROUPS / 3 - 9 * (GROUPS > 3)], ids=["far", "near"]
)
def test_a_splitter_gets_the_users_own_labels(labels, make):
    groups = make(labels)
    cv = Embargo()
    expected = abs(Y - ms.cross_val_predict(Ridge(), X, Y, cv=cv, groups=groups))
    assert_array_equal(losses(cv=cv, groups=groups), expected)
    assert Embargo.seen is groups
    est = cross_validate_quantiles(
        Ridge(), X, Y, groups=groups, loss="absolute_error", cv=cv, group_effects="fixed"
    )
    assert_array_equal(est.order_statistics_, np.sort(expected))


PARTITIONS = [
    *SPLITTERS[:4],
    ms.LeaveOneGroupOut(),
    ms.GroupKFold(3, shuffle=True, **SEEDED),
    Embargo(),
]


@pytest.mark.filterwarnings("ignore:The groups parameter is ignored")
@pytest.mark.parametrize("backend", ["sequential", "threading", "loky"])
@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.parametrize("cv", PARTITIONS, ids=lambda cv: type(cv).__name__)
def test_equals_cross_val_predict(cv, routing, backend):
    groups = pd.Categorical(np.array(["7", "30", "100", "5", "61", "9"])[GROUPS])
    given = {"groups": groups, "params": {"sample_weight": 1.0 + GROUPS}}
    with config_context(enable_metadata_routing=routing), joblib.parallel_config(backend):
        model = Ridge().set_fit_request(sample_weight=True) if routing else Ridge()
        if routing:
            asked = {"groups": groups} if cv.get_metadata_routing().split.requests else {}
            given = {"params": given["params"] | asked}
        expected = abs(Y - ms.cross_val_predict(model, X, Y, cv=cv, **given))
        assert_array_equal(losses(model, cv=cv, n_jobs=2, **given), expected)


@pytest.mark.parametrize("cv", [ms.GroupKFold(2), ms.KFold(2)], ids=["groups", "rows"])
def test_under_routing_each_model_gets_only_what_it_asks_for(cv):
    search = ms.GridSearchCV(Ridge(), {"alpha": [0.1, 10]}, cv=ms.GroupKFold(2))
    options = {"cv": cv, "params": {"groups": GROUPS}}
    with config_context(enable_metadata_routing=True):
        ours = losses({"search": search, "plain": Ridge()}, **options)
        assert_array_equal(ours["search"], abs(Y - ms.cross_val_predict(search, X, Y, **options)))
        splits = list(cv.split(X, Y, GROUPS if isinstance(cv, ms.GroupKFold) else None))
        assert_array_equal(
            ours["plain"], abs(Y - ms.cross_val_predict(Ridge(), X, Y, cv=splits, params={}))
        )
        with pytest.raises(TypeError, match="unexpected argument"):
            losses(params={"misspelt": GROUPS})


@pytest.mark.parametrize("container", [sparse.csr_matrix, sparse.coo_matrix, sparse.csr_array])
@pytest.mark.parametrize("method", ["predict", "predict_proba"])
def test_a_sparse_multilabel_target(method, container):
    y, model = (
        np.c_[Y, GROUPS % 2, GROUPS > 1].astype(int),
        OneVsRestClassifier(LogisticRegression()),
    )

    def hamming(y, response):
        y, response = (own.toarray() if sparse.issparse(own) else own for own in (y, response))
        return abs(y - response).mean(axis=1)

    expected = hamming(y, ms.cross_val_predict(model, X, y, cv=ms.KFold(5), method=method))
    assert_allclose(losses(model, y=container(y), loss=hamming, response_method=method), expected)


def test_a_precomputed_kernel_and_a_dict_of_columns():
    assert_allclose(losses(KernelRidge(kernel="precomputed"), X @ X.T), losses(KernelRidge()))
    assert_allclose(losses(X={"a": X[:, 0], "b": X[:, 1].tolist()}), losses())


def test_probabilities_of_several_outputs():
    model, y, method = KNeighborsClassifier(), np.c_[Y, GROUPS % 3], "predict_proba"
    expected = ms.cross_val_predict(model, X, y, method=method)[1][:, 2]
    assert_array_equal(
        losses(model, y=y, loss=lambda _, p: p[1][:, 2], response_method=method), expected
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": [Ridge()]}, "a dict of them"),
        ({"loss": "neg_log_loss"}, 'Pass loss="log_loss"'),
        ({"loss": "neg_mean_absolute_error"}, 'Pass loss="absolute_error"'),
        ({"loss": "neg_mean_squared_error"}, 'Pass loss="squared_error"'),
        ({"loss": "roc_auc"}, "Pass a function"),
        ({"loss": "accuracy"}, "loss=lambda y, prediction: y != prediction"),
        ({"model": KernelRidge(kernel="precomputed")}, "square matrix"),
        ({"model": {}}, "a dict of them"),
        ({"y": Y[1:]}, "24 rows but y has 23"),
        ({"groups": GROUPS[1:]}, "24 rows but groups has 23"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        losses(**arguments)
