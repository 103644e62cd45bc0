"""``group_weight`` equals the matching ``sample_weight``, wherever it is taken."""

import datetime
import pickle
from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import clone, config_context
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, KFold

from skhetquant import (
    GroupedQuantileCI,
    compare_quantiles,
    cross_validate_quantiles,
    make_quantile_scorer,
    quantile_interval,
    quantiles_by,
    rank_quantiles,
)

from ..common import B_GROUPS, B_X, answers, fit, quiet

pytestmark = quiet
RNG = np.random.default_rng(0)
GROUPS = RNG.choice(list("abc"), 600, p=[0.2, 0.3, 0.5])
X, W = RNG.normal(GROUPS == "a"), RNG.uniform(1, 3, 600)
MIX = {"c": 1, "a": 5, "b": 2.5}


def matching(groups, mix=MIX, base=1.0):
    frame = pd.DataFrame({"g": groups, "w": base})
    return (frame.g.map(mix) * frame.w / frame.groupby("g").w.transform("sum")).to_numpy()


@pytest.mark.parametrize("effects", ["fixed", "random"])
@pytest.mark.parametrize("base", [None, W])
@pytest.mark.parametrize("mix", [MIX, pd.Series(MIX) / 7, "balanced"])
def test_equals_the_matching_sample_weight(mix, base, effects):
    shares = dict.fromkeys("abc", 1) if isinstance(mix, str) else MIX
    expected = fit(
        X, GROUPS, matching(GROUPS, shares, 1.0 if base is None else base), group_effects=effects
    )
    assert_allclose(
        answers(fit(X, GROUPS, base, group_weight=mix, group_effects=effects)), answers(expected)
    )


def test_the_functions_take_it():
    def results(**options):
        model = cross_validate_quantiles(
            Ridge(), W[:, None], X, groups=GROUPS, loss="squared_error", **options
        )
        difference = astuple(compare_quantiles(X, W, GROUPS, paired=True, **options))
        return [*quantile_interval(X, GROUPS, **options), *difference, *model.predict_interval()]

    assert_allclose(results(group_weight=MIX), results(sample_weight=matching(GROUPS)))


@pytest.mark.parametrize("effects", ["fixed", "nested"])
def test_shares_may_be_keyed_by_the_first_column(effects):
    labels = {"first": GROUPS, "second": np.arange(len(X)) % 7}
    expected = fit(X, labels, matching(GROUPS), group_effects=effects)
    assert_allclose(
        answers(fit(X, labels, group_weight=MIX, group_effects=effects)), answers(expected)
    )


def test_each_column_is_weighted_afresh():
    columns = np.c_[X, np.where((GROUPS == "a") & (W > 1.5), np.nan, X)]
    est = fit(columns, GROUPS, W, group_weight=MIX, nan_policy="omit")
    for i, keep in enumerate(~np.isnan(columns.T)):
        alone = fit(X[keep], GROUPS[keep], matching(GROUPS[keep], base=W[keep]))
        assert_allclose(answers(est)[:, i], answers(alone))


@pytest.mark.parametrize("bound", ["upper", "estimate"])
def test_each_fold_of_a_search_is_weighted_afresh(bound):
    options, features = {"loss": "absolute_error", "bound": bound}, W[:, None]
    search = GridSearchCV(
        Ridge(),
        {"alpha": [1]},
        scoring=make_quantile_scorer(0.7, group_weight=MIX, **options),
        cv=3,
    )
    with config_context(enable_metadata_routing=True):
        results = clone(search).fit(features, X, groups=GROUPS).cv_results_
    for i, (train, test) in enumerate(KFold(3).split(X)):
        model, fold = (
            Ridge().fit(features[train], X[train]),
            {"groups": GROUPS[test], "sample_weight": matching(GROUPS[test])},
        )
        assert results[f"split{i}_test_score"] == make_quantile_scorer(0.7, **options)(
            model, features[test], X[test], **fold
        )


def test_it_survives_clone_and_can_be_searched_over():
    assert clone(GroupedQuantileCI(group_weight=pd.Series(MIX))).group_weight.to_dict() == MIX
    search = GridSearchCV(GroupedQuantileCI(), {"group_weight": [MIX, None]}).fit(X, GROUPS)
    assert search.best_params_ == {"group_weight": None}  # The test rows have the data's own mix.


def test_a_share_of_zero_drops_the_group():
    est = fit(
        [*B_X, np.nan, 99], [*B_GROUPS, "c", "c"], group_weight={"a": 1, "b": 1, "c": 0, "d": 0}
    )
    assert_array_equal(answers(est), answers(fit()))
    assert est.groups_.tolist() == ["a", "b"]


DAY, NEXT = datetime.date(2024, 1, 1), datetime.date(2024, 1, 2)
IS_B = np.array(B_GROUPS) == "b"
PARTS = pd.DataFrame({"g": B_GROUPS, "k": 1})


@pytest.mark.parametrize(
    ("groups", "mix"),
    [
        (IS_B * 1.0, {0: 1, np.int8(1): 3}),
        (pd.to_datetime(np.where(IS_B, NEXT, DAY)), {DAY: 1, pd.Timestamp(NEXT): 3}),
        (PARTS, {("a", 1): 1, ("b", 1): 3}),
        (PARTS, PARTS.value_counts().sort_index() * [1, 3]),
        (PARTS[["g"]], PARTS[["g"]].value_counts().sort_index() * [1, 3]),
    ],
)
def test_labels_of_any_kind(groups, mix):
    assert_allclose(
        answers(fit(groups=groups, group_weight=mix)), answers(fit(sample_weight=1 + 2 * IS_B))
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"group_weight": {"a": 1}}, "no share for 'b'"),
        ({"group_weight": {"a": 1, "B": 1}}, "share to 'B', but no usable row.*no share for 'b'"),
        ({"group_weight": {"a": 1, "b": 1}, "sample_weight": IS_B}, "share to 'a', but no usable"),
        (
            {
                "group_weight": {"a": 1, "b": 1},
                "X": np.c_[B_X, np.where(IS_B, np.nan, 1)],
                "nan_policy": "omit",
            },
            "share to 'b', but no usable",
        ),
        ({"group_weight": {"a": 1, "b": -1}}, "group_weight has 1 .*negative"),
        ({"group_weight": {"a": 1, "b": None}}, "group_weight has 1 .*missing"),
        ({"group_weight": {"a": 0, "b": 0}}, "all zero"),
        ({"group_weight": pd.Series([1, 1, 1], list("aab"))}, "more than once"),
        ({"group_weight": [1, 2]}, "use sample_weight"),
        ({"group_weight": "equal"}, 'must be "balanced"'),
        ({"group_weight": {"a": 1, "b": 2}, "method": "iid"}, "group_weight"),
    ],
)
def test_bad_mixes(options, message):
    with pytest.raises(ValueError, match=message):
        fit(**options)


def test_a_query_does_not_read_the_shares_again():
    class Shares(dict):
        reads = 0

        def items(self):
            self.reads += 1
            return super().items()

    shares = Shares(MIX)
    est = GroupedQuantileCI(group_weight=shares).fit(X, GROUPS)
    after_fit = shares.reads
    est.predict_interval()
    assert shares.reads == after_fit > 0


def test_changing_it_needs_a_new_fit():
    with pytest.raises(ValueError, match="fit again"):
        fit().set_params(group_weight="balanced").predict_interval()
    with pytest.raises(ValueError, match="fit again"):
        fit(group_weight="balanced").set_params(group_weight="equal").predict_interval()


@pytest.mark.parametrize("labels", [[None] * 12, [(1, None)] * 12, pd.Categorical([None] * 12)])
@pytest.mark.parametrize("mix", ["balanced", {1: 1}])
def test_labels_that_are_all_missing_leave_no_rows(labels, mix):
    for call in fit, quantiles_by, rank_quantiles:
        with pytest.raises(ValueError, match="0 usable row"):
            call(np.c_[B_X, B_X], labels, group_weight=mix, nan_policy="omit")


@pytest.mark.parametrize("container", [dict, pd.Series])
@pytest.mark.parametrize("pickled", [False, True])
def test_shares_that_are_changed_in_place_need_a_new_fit(container, pickled):
    est = fit(group_weight=container({"a": 1, "b": 2}))
    est = pickle.loads(pickle.dumps(est)) if pickled else est
    before, shares = est.predict_quantile(), est.group_weight
    shares["a"] = 50
    for stale in est, pickle.loads(pickle.dumps(est)):
        with pytest.raises(ValueError, match="fit again"):
            stale.predict_quantile()
    assert est.set_params(group_weight={"b": 2, "a": 1}).predict_quantile() == before
