"""Splitters, and the warnings about what they hold out."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn import config_context
from sklearn import model_selection as ms
from sklearn.dummy import DummyRegressor
from sklearn.experimental import enable_halving_search_cv  # noqa: F401
from sklearn.linear_model import Ridge
from sklearn.model_selection import GroupKFold, KFold
from sklearn.tree import DecisionTreeRegressor

from skhetquant import (
    DesignWarning,
    cross_val_losses,
    cross_validate_quantiles,
)

from ..common import warned

RNG = np.random.default_rng(0)
X, USER = RNG.normal(size=(1000, 3)), np.arange(1000) % 200
Y = X @ [3, 1, 0] + RNG.normal(size=1000)


def test_time_ordered_splits():
    validate = partial(cross_validate_quantiles, Ridge(), X, Y, loss="absolute_error")
    order, week = RNG.permutation(1000), np.arange(1000) // 10
    by_date = [(order[train], order[test]) for train, test in ms.TimeSeriesSplit().split(X)]
    for cv in ms.TimeSeriesSplit(), ms.TimeSeriesSplit(gap=300, test_size=50), by_date:
        for groups in None, week:
            assert "time order" in warned(partial(validate, cv=cv, groups=groups))[1]
        validate(cv=cv, group_effects="fixed")
        validate(cv=cv, groups=week, group_effects="random")
    for cv in list(ms.KFold(2).split(X)), [(np.arange(800), np.arange(800, 1000))]:
        validate(cv=cv)


def test_labels_that_reach_only_the_splitter():
    user = np.arange(600) // 20
    rows = {"X": user[:, None], "y": user * 1.0, "loss": "absolute_error", "cv": GroupKFold()}
    rows["params"] = {"groups": user}
    with config_context(enable_metadata_routing=True):
        for groups in None, np.arange(600) % 2:
            with pytest.warns(DesignWarning, match="holds out whole groups.*labels as groups"):
                cross_validate_quantiles(DummyRegressor(), groups=groups, **rows)
        cross_validate_quantiles(DummyRegressor(), groups=user, group_effects="random", **rows)
        cross_validate_quantiles(DummyRegressor(), group_effects="fixed", **rows)


def test_time_order_behind_a_gap_or_a_subclass():
    day = np.tile(np.arange(100), 10)
    splits = [
        (np.flatnonzero(day < d - 14), np.flatnonzero(day // 5 == d // 5)) for d in (70, 75, 80)
    ]

    class ByTime(KFold):
        def split(self, X, y=None, groups=None):
            return iter(splits)

    rows = {"X": day[:, None], "y": day * 1.0, "loss": "absolute_error"}
    for cv in splits, splits[::-1], ByTime():
        with pytest.warns(DesignWarning, match="time order"):
            cross_validate_quantiles(DummyRegressor(), cv=cv, **rows)
    blocks = {"groups": day // 2, "group_effects": "random"}
    cross_validate_quantiles(DummyRegressor(), cv=splits, **blocks, **rows)
    one_model = [(splits[0][0], test) for _, test in splits]
    cross_validate_quantiles(DummyRegressor(), cv=one_model, **rows)


RANDOM, NESTED = {"group_effects": "random"}, {"group_effects": "nested"}


def test_a_splitter_that_holds_out_whole_groups():
    user = np.repeat(np.arange(300), 50)
    X, y = np.zeros((len(user), 1)), np.random.default_rng(0).normal(user % 7)

    def validate(cv, groups=user, **options):
        rows = {"groups": groups, "loss": "absolute_error", "cv": cv}
        return cross_validate_quantiles(DummyRegressor(), X, y, **rows, **options)

    fixed = validate(ms.GroupKFold(), group_effects="fixed")
    for cv in ms.GroupKFold(), ms.GroupKFold().split(X, y, user):
        est, text = warned(lambda cv=cv: validate(cv))
        assert 'group_effects="random"' in text and est.get_params() == fixed.get_params()
        assert_array_equal(est.predict_interval(0.9), fixed.predict_interval(0.9))
    validate(ms.GroupKFold(), **RANDOM)
    for cv in 5, ms.KFold(), ms.KFold(shuffle=True), ms.ShuffleSplit(random_state=0):
        validate(cv)
    validate(ms.GroupKFold().split(X, y, user), groups=user % 7)
    validate(ms.GroupKFold(), groups=np.arange(len(y)), singletons="pool")


def test_a_number_of_folds_that_ignores_the_users_is_warned_of():
    features, target = np.c_[USER], np.random.default_rng(0).normal(size=200)[USER]
    rows = DecisionTreeRegressor(), features, target
    losses = partial(cross_val_losses, *rows, loss="absolute_error", groups=USER)
    leaked, text = warned(losses)
    assert "groups parameter is ignored" in text
    assert np.median(leaked) < 1e-9 and np.median(losses(cv=GroupKFold())) > 0.5

    validate = partial(cross_validate_quantiles, *rows, loss="absolute_error", groups=USER)
    _, text = warned(lambda: validate(group_effects="random"), DesignWarning)
    assert "cv=GroupKFold()" in text and "cv=KFold()" in text
    assert validate(group_effects="random", cv=GroupKFold()).predict_quantile() > 0.5
    assert validate(group_effects="random", cv=KFold()).predict_quantile() < 1e-9
    validate()  # Fixed groups are meant to be in the training rows too.
