"""Calls that were silently wrong, or whose errors misled."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from sklearn import config_context
from sklearn.cluster import KMeans
from sklearn.dummy import DummyRegressor
from sklearn.model_selection import GroupKFold, KFold, cross_val_score

from skhetquant import (
    DesignWarning,
    GroupedQuantileCI,
    QuantileIntervalDisplay,
    QuantileSummary,
    UnboundedLimitWarning,
    compare_quantiles,
    cross_validate_quantiles,
    make_quantile_scorer,
    neighbor_groups,
    quantile_interval,
    quantiles_by,
    rank_quantiles,
    rank_shares,
    shares_by,
)

from .common import fit, quiet, warned


def test_label_columns_that_make_each_row_a_cluster():
    user, repeat = np.divmod(np.arange(1200), 40)
    x, random = np.random.default_rng(0).normal(user), {"group_effects": "random"}
    for last in repeat, np.arange(1200):
        _, message = warned(lambda c=last: fit(x, np.c_[user, c], **random), DesignWarning)
        assert 'groups=df["user"]' in message and len(message.split()) <= 70
    both = {"variants": np.repeat([0, 1], 1200), **random}
    with pytest.warns(DesignWarning, match="combination of its own"):
        rank_quantiles(np.tile(x, 2), np.tile(np.c_[user, repeat], (2, 1)), **both)
    for groups in user, np.arange(1200), np.c_[user % 3, user]:
        quantile_interval(x, groups, **random)
    rank_quantiles(x, np.c_[user % 2, np.arange(1200)], variants=user % 2, **random)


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


def test_the_columns_of_a_data_array_have_names():
    values = np.random.default_rng(0).normal([0, 100], size=(50, 2))
    table = xr.DataArray(values, {"metric": ["a", "b"]}, ["row", "metric"])
    with pytest.raises(ValueError, match="different order"):
        compare_quantiles(table, table[:, ::-1], paired=True)
    assert quantiles_by(table, None).to_dict() == quantiles_by(table.to_pandas(), None).to_dict()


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


@quiet
def test_a_table_can_be_made_from_its_columns():
    x, by = np.arange(40), np.arange(40) % 2
    tables = shares_by(x, by, 9), shares_by(x > 9, by), quantiles_by(x, by)
    for table in *tables, rank_shares(x > 9, variants=by), rank_shares(x, x=9, variants=by):
        again = QuantileSummary(table.to_dict(), "a caption")
        for ours, theirs in zip(*(repr(t).splitlines()[:-1] for t in (table, again)), strict=True):
            assert theirs.split()[: len(ours.split())] == ours.split()


def test_text_is_no_flag():
    est = fit()
    for call in (
        lambda flag: est.summary(0.5, band=flag),
        lambda flag: compare_quantiles(range(20), np.arange(20) % 7, paired=flag),
        lambda flag: QuantileSummary(est.summary().to_dict(), "", relative=flag),
    ):
        with pytest.raises(ValueError, match="must be True or False"):
            call("no")
        assert repr(call(0)) == repr(call(False))
    for name in "band", "show_iid", "centered":
        with pytest.raises(ValueError, match=f"{name} must be True or False"):
            QuantileIntervalDisplay.from_estimator(est, 0.5, **{name: "no"})


def test_an_error_does_not_print_a_whole_column():
    long, x = list(range(5000)), np.arange(40)
    for call in (
        lambda: fit(group_weight=long),
        lambda: rank_quantiles(x, variants=x % 2, baseline=long),
        lambda: neighbor_groups(x, long),
        lambda: fit(x, "a" * 5000),
    ):
        with pytest.raises(ValueError) as error:
            call()
        assert len(str(error.value)) < 350


@pytest.mark.parametrize("nan_policy", ["raise", "omit"])
def test_a_pivoted_table_is_pointed_to_variants(nan_policy):
    wide = pd.DataFrame({"arm": list("ab") * 20, "ms": range(40)}).pivot(columns="arm", values="ms")
    with pytest.raises(ValueError, match=r"paired row by row.*variants"):
        rank_quantiles(wide, nan_policy=nan_policy)
    with pytest.raises(ValueError, match="paired=False"):
        compare_quantiles(wide.a, wide.b, paired=True, nan_policy=nan_policy)


def test_columns_with_gaps_have_their_own_n():
    X = {"a": [1, 0, np.nan] * 10, "b": [1, 0, 1] * 10}
    assert shares_by(X, None, nan_policy="omit").to_dict()["n"] == [20, 30]
    assert GroupedQuantileCI(nan_policy="omit").fit(X).summary().to_dict()["n"] == [20, 30]


@pytest.mark.parametrize("n_rows", [1, 3])
def test_a_tiny_variant_that_becomes_the_baseline(n_rows):
    x, arm = [-1] * n_rows + list(range(80)), ["tiny"] * n_rows + ["a"] * 40 + ["b"] * 40
    _, message = warned(lambda: rank_quantiles(x, variants=arm), UnboundedLimitWarning)
    assert "variant 'tiny' became the baseline" in message and "baseline=" in message
    table, message = warned(lambda: rank_quantiles(x, variants=arm, baseline="a"))
    assert table.to_dict()["verdict"][-1] == "higher" and "baseline" not in message


@quiet
def test_a_level_near_1_has_enough_digits():
    x, level = np.arange(400), {"confidence_level": 1 - 1e-12}
    for table in quantiles_by(x, None, **level), rank_quantiles(x, variants=x % 2, **level):
        assert "at the 99.9999999999% level" in table.about
    assert "0.999999999999" in repr(quantiles_by(x, None, 1 - 1e-12))
