"""Data that contradicts the design gets a warning whose advice works. Any other warning fails."""

import re
import warnings
from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from sklearn import model_selection as ms
from sklearn.dummy import DummyRegressor

from skhetquant import (
    DesignWarning,
    SingletonWarning,
    UnboundedLimitWarning,
    compare_quantiles,
    cross_val_losses,
    cross_validate_quantiles,
    make_quantile_scorer,
    quantile_interval,
    quantiles_by,
    rank_quantiles,
    rank_shares,
    shares_by,
)

from .common import any_design, fit, quiet, warned

DIFFERENCES = ["difference", "difference_low", "difference_high"]
RANDOM, NESTED = {"group_effects": "random"}, {"group_effects": "nested"}


def challenger(table):
    return table.to_pandas().query("verdict != 'baseline'")[DIFFERENCES].to_numpy()[0]


def keep_shared(df, keys, variant):
    return df[df.groupby(keys)[variant].transform("nunique") == df[variant].nunique()]


def drift():
    i = np.arange(20_000)
    new = i >= 19_800
    columns = {"x": np.where(new, 1000, 100 + 37 * i % 101), "item": np.where(new, i, i % 10)}
    return pd.DataFrame(columns | {"arm": np.where(i < 10_000, "A", "B"), "row": i})


def test_new_slow_items_that_the_mix_hides():
    df = drift()
    a, b = df[df.arm == "A"], df[df.arm == "B"]
    table, text = warned(lambda: rank_quantiles(df.x, df.item, 0.99, variants=df.arm))
    assert_array_equal(challenger(table), [0, -1, 1])
    confirmed = rank_quantiles(df.x, df.item, 0.99, variants=df.arm, group_weight="common")
    assert_equal(confirmed.to_dict(), table.to_dict())
    assert re.search(r"disagree.* is adjusted.* by 0, against -?801 unadjusted", text)
    result, text = warned(lambda: compare_quantiles(b.x, a.x, b.item, 0.99, groups_b=a.item))
    assert (
        astuple(result) == (0, -1, 1) and "X_a differs from X_b" in text and "against 801" in text
    )
    rank_quantiles(df.x, df.item, 0.5, variants=df.arm)

    assert "leave out groups" in text and "group_weight" in text
    assert_array_equal(challenger(rank_quantiles(df.x, tau=0.99, variants=df.arm)), [801, 800, 801])
    mix = {item: item < 10 for item in df.item.unique()}
    assert (
        challenger(rank_quantiles(df.x, df.item, 0.99, variants=df.arm, group_weight=mix))[0] == 0
    )


def test_drift_in_shares_slices_counts_and_strata():
    df = drift().assign(half=lambda df: df.row // 10 % 2, y=lambda df: df.x.where(df.row % 7 > 0))
    rows = {"variants": df.arm, "baseline": "A"}
    hist = df.value_counts(["x", "item", "arm"]).reset_index(name="n")
    for expected, call in {
        "against -0.02 ": lambda: rank_shares(df.x < 500, df.item, **rows),
        "at x=500, ": lambda: rank_shares(df.x, df.item, [100, 500], **rows),
        "against 403% ": lambda: rank_quantiles(df.x, df.item, 0.99, relative=True, **rows),
        "of slice [01] differs": lambda: rank_quantiles(df.x, df.item, 0.99, by=df.half, **rows),
        "of column '[xy]' differs": lambda: rank_quantiles(
            df[["x", "y"]], df.item, 0.99, nan_policy="omit", **rows
        ),
        "against -?801 ": lambda: rank_quantiles(
            hist.x, hist.item, 0.99, variants=hist.arm, counts=hist.n
        ),
        '801 .*"random"': lambda: rank_quantiles(df.x, df[["item", "row"]], 0.99, **NESTED, **rows),
    }.items():
        assert re.search(expected, warned(call)[1])


def ramp(*more):
    days = [(0, "A", 1200, 20_000), *((day, arm, 500, 25_000) for day in (1, 2) for arm in "AB")]
    rows = [
        (day, arm, bought, n if bought else total - n)
        for day, arm, n, total in [*days, *more]
        for bought in (True, False)
    ]
    return pd.DataFrame(rows, columns=["day", "arm", "bought", "n"])


@pytest.mark.parametrize("group_weight", [None, "balanced"])
def test_a_day_that_only_the_control_ran_is_left_out(group_weight):
    def rank(df):
        rows = {"variants": df.arm, "counts": df.n, "baseline": "A"}
        return rank_shares(df.bought, df.day, group_weight=group_weight, **rows)

    table, text = warned(lambda: rank(ramp()))
    assert_allclose(challenger(table), [0, -0.00175, 0.00175], atol=5e-6)
    assert re.search(r"0 never occurs in variant 'B'.* left out \(17%.* is adjusted", text)
    assert "left out: 20,000 rows, or 17% of the rows" in table.about
    assert_equal(rank(keep_shared(ramp(), "day", "arm")).to_dict(), table.to_dict())

    table, text = warned(lambda: rank(ramp((2, "C", 500, 25_000))))
    assert table.to_dict()["verdict"] == ["baseline", "unclear", "unclear"]
    assert "groups 0, 1 never occur" in text


@quiet
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("effects", ["fixed", "nested"])
def test_the_rest_is_ranked_as_if_alone(effects, weighted):
    rng, user = np.random.default_rng(0), np.arange(6000) // 2
    df = pd.DataFrame({"user": user, "day": user % 4, "country": user // 4 % 3})
    df["arm"] = np.where((df.day == 0) & (df.country > 0), 0, rng.integers(3, size=3000)[user])
    df["x"], df["w"] = rng.normal(df.day), 1 + weighted * rng.random(6000)
    df["x"] = df.x.where(rng.random(6000) > 0.02)

    def rank(df):
        labels = df[["day", "user"]] if effects == "nested" else df.day
        rows = {"variants": df.arm, "by": df.country, "sample_weight": df.w, "nan_policy": "omit"}
        return rank_quantiles(df.x, labels, group_effects=effects, **rows)

    table, text = warned(lambda: rank(df))
    assert ("not adjusted" in text and "remaining rows" in text) == weighted
    assert ("is adjusted" in text) != weighted
    pd.testing.assert_frame_equal(
        table.to_pandas(), rank(keep_shared(df.dropna(), ["country", "day"], "arm")).to_pandas()
    )


@pytest.mark.parametrize(("size", "by_design"), [(14, False), (15, True)])
def test_a_gap_is_by_design_if_a_coin_would_hardly_have_made_it(size, by_design):
    """Of 4 groups, one lacks the two smaller variants. The larger of those has a share of 0.43."""
    counts = [450] * 3 + [430] * 3 + [120] * 3 + [size]
    rows = {"groups": [0, 1, 2] * 3 + [3], "variants": [*"aaabbbccc", "a"], "counts": counts}
    assert (4 * (1 - 1290 / sum(counts)) ** size < 0.001) == by_design
    if by_design:
        assert "in variant 'b'" in warned(lambda: rank_shares(np.zeros(10), **rows))[1]
    else:
        assert "common mix" in rank_shares(np.zeros(10), **rows).about


@pytest.mark.parametrize("weights", [None, 1 + np.arange(4000) % 3])
def test_gaps_that_would_leave_a_variant_nothing(weights):
    day, arm = np.repeat([0, 0, 1, 1], 1000), np.repeat(list("acbc"), 1000)
    x, rows = np.random.default_rng(0).normal(day), {"variants": arm, "sample_weight": weights}
    table, text = warned(lambda: rank_quantiles(x, day, **rows))
    assert "share too few groups" in text and "common" not in text
    assert_equal(table.to_dict(), rank_quantiles(x, **rows).to_dict())


def harness(ran=900):
    df = pd.DataFrame({"prompt": [*range(1000), *range(ran)], "model": ["a"] * 1000 + ["b"] * ran})
    return df.assign(passed=(df.prompt % 4 > 0) & (df.prompt < 900), topic=df.prompt % 5)


def rank_models(df, labels="prompt", **options):
    return rank_shares(df.passed, df[labels], variants=df.model, baseline="a", **options)


@pytest.mark.parametrize(("labels", "options"), [("prompt", RANDOM), (["topic", "prompt"], NESTED)])
def test_a_model_that_lacks_the_hard_prompts(labels, options):
    table, text = warned(lambda: rank_models(harness(), labels, **options))
    assert challenger(table)[0] == pytest.approx(0.075) and "'b' lacks 100 of the 1,000" in text
    mended = challenger(rank_models(keep_shared(harness(), "prompt", "model"), labels, **options))
    assert_allclose(mended, [0, -0.00471, 0.00471], atol=5e-6 if options is RANDOM else 1e-3)
    rank_models(harness(1000), labels, **options)


def test_gaps_in_attempts_slices_missing_values_and_two_samples():
    attempts = pd.concat([harness()] * 3, ignore_index=True)
    crashed = harness(1000).assign(passed=lambda df: (1.0 * df.passed).where(df.index < 1900))
    a, b = (rows for _, rows in harness().groupby("model"))
    for call in (
        lambda: rank_models(attempts, **RANDOM),
        lambda: rank_models(attempts, by=attempts.topic, **RANDOM),
        lambda: rank_models(harness(), counts=[3] * 1900, **RANDOM),
        lambda: rank_models(attempts, sample_weight=1 + attempts.topic),
        lambda: compare_quantiles(a.topic, b.topic, a.prompt, groups_b=b.prompt, **RANDOM),
    ):
        assert "lacks 100 of the 1,000" in warned(call)[1]
    with pytest.warns(DesignWarning) as caught:
        rank_models(crashed, nan_policy="omit", **RANDOM)
    omitted, lacking = (str(warning.message) for warning in caught)
    assert "100 rows, all from variant 'b'" in omitted and "lacks 100 of the 1,000" in lacking


def test_many_models_that_each_lack_other_prompts():
    model, prompt = np.indices((12, 200)).reshape(2, -1)
    df = pd.DataFrame({"model": np.array(list("abcdefghijkl"))[model], "prompt": prompt})
    df = df.assign(passed=prompt % 3 > 0)[(prompt // 10 != model) & ((model != 7) | (prompt < 195))]
    assert "'h' lacks 15 of the 200" in warned(lambda: rank_models(df, **RANDOM))[1]


@any_design
def test_omitted_rows_are_in_the_caption():
    wide = harness().pivot(index="prompt", columns="model", values="passed")
    assert "left out 100 rows." in rank_shares(wide, nan_policy="omit").about
    assert "Missing" not in rank_shares(wide.dropna(), nan_policy="omit").about
    table = shares_by(wide, wide.index % 2, counts=[2] * 1000, nan_policy="omit")
    assert "left out 200 rows from at least one column." in table.about


def test_prompts_as_fixed_groups_are_to_be_paired():
    prompt = np.tile(np.arange(100), 2)
    df = pd.DataFrame(
        {"prompt": prompt, "model": np.repeat(["a", "b"], 100), "topic": prompt // 50}
    )
    df["passed"] = (prompt % 2 == 0) | ((df.model == "b") & (prompt % 10 == 1))
    _, text = warned(lambda: rank_models(df), SingletonWarning)
    assert 'group_effects="random"' in text and '"nested"' in text and "Merge" not in text
    assert_allclose(challenger(rank_models(df, **RANDOM)), [0.1, 0.0277, 0.1703], atol=5e-5)
    assert challenger(rank_models(df, ["topic", "prompt"], **NESTED))[1] > 0
    with pytest.raises(ValueError, match='group_effects="random"'):
        rank_models(df, singletons="raise")
    shares = dict.fromkeys(range(100), 1)
    assert "Merge" in warned(lambda: rank_models(df, group_weight=shares), SingletonWarning)[1]
    x = np.random.default_rng(0).normal(size=(2, 100))
    assert "paired=True" in warned(lambda: compare_quantiles(*x, range(100)), SingletonWarning)[1]


@pytest.mark.parametrize("ran", [980, 800])
def test_fixed_prompts_with_gaps_get_all_the_advice_at_once(ran):
    _, text = warned(lambda: rank_models(harness(ran)))
    assert 'group_effects="random"' in text
    assert challenger(rank_models(keep_shared(harness(ran), "prompt", "model"), **RANDOM))[0] == 0


def test_users_who_cross_the_strata():
    rng = np.random.default_rng(0)
    df = pd.DataFrame({"user": rng.integers(500, size=3000), "x": rng.normal(size=3000)})
    df["endpoint"] = (df.user * 7 + rng.integers(3, size=3000)) % 11
    labels = df[["endpoint", "user"]]
    for call in (
        lambda: fit(df.x, labels, **NESTED),
        lambda: quantile_interval(df.x, labels.astype(str), **NESTED),
        lambda: shares_by(df.x, df.user % 2, 0, groups=labels, **NESTED),
        lambda: rank_quantiles(df.x, labels, variants=df.user % 2, **NESTED),
    ):
        assert re.search('cross the strata.*last column alone.*"random"', warned(call)[1])
    fit(df.x, df.user, **RANDOM)
    quantiles_by(df.x, df.endpoint, groups=labels, **NESTED)  # No answer counts a user twice.


@pytest.mark.parametrize(
    "labels",
    [
        [(task, seed) for task in range(20) for seed in range(5)],
        [(task, seed) for task in range(20) for seed in (7, 42, 1234)],
        [(task, f"p{prompt}") for task in range(8) for prompt in range(3 + 20 * task)],
        [(user % 5, user) for user in range(500)] + [(5, user) for user in range(0, 500, 50)],
    ],
)
def test_groups_that_are_nested(labels):
    assert fit(range(len(labels)), labels, **NESTED).n_groups_ == len(labels)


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


@pytest.mark.parametrize(
    ("options", "needed"),
    [({}, 6), ({"relative": True}, 11), (RANDOM, 10), (RANDOM | {"method": "beta"}, 6)],
)
def test_too_few_rows_for_any_verdict(options, needed):
    def verdicts(n, strays=0):
        by, new, run = np.indices((30, 2, n)).reshape(3, -1)
        rows = {"variants": new, "by": by, "baseline": 0, "simultaneous": True}
        groups = 2 * run + new if "group_effects" in options else None
        table = rank_shares((new == 0) | (run < strays), groups, **rows, **options)
        return set(table.to_dict()["verdict"]) - {"baseline"}

    found, text = warned(lambda: verdicts(5), UnboundedLimitWarning)
    assert found == {"unclear"} and "no verdict was possible" in text
    assert f"need {needed} " in text
    with warnings.catch_warnings(action="ignore", category=UnboundedLimitWarning):
        assert (verdicts(needed - 1), verdicts(needed)) == ({"unclear"}, {"lower"})
    if not options:
        assert "it takes 8 if one row goes the other way" in text
        assert (verdicts(7, strays=1), verdicts(8, strays=1)) == ({"unclear"}, {"lower"})


def test_indexes_with_other_labels():
    rng = np.random.default_rng(0)
    df = pd.DataFrame({"ms": rng.normal(size=400), "endpoint": rng.integers(4, size=400)})
    a, b = df.iloc[(order := rng.permutation(400))[:200]], df.iloc[order[200:]]
    assert "as groups_b" in warned(lambda: compare_quantiles(a.ms, b.ms, a.endpoint))[1]
    compare_quantiles(a.ms, b.ms, a.endpoint, groups_b=b.endpoint)
    model, loss = DummyRegressor(), {"loss": "absolute_error"}
    for call in (
        lambda: fit(a.ms, b.endpoint),
        lambda: compare_quantiles(a.ms, b.ms, a.endpoint, paired=True),
        lambda: rank_quantiles({"a": a.ms, "b": b.ms}),
        lambda: cross_val_losses(model, a, b.ms, **loss),
        lambda: cross_validate_quantiles(model, a, a.ms, groups=b.endpoint, **loss),
    ):
        text = warned(call)[1]
        assert "different index labels" in text and "groups_b" not in text
    fit(a.ms, b.endpoint.to_numpy())
    fit(a.ms, b.endpoint.reset_index(drop=True))
    make_quantile_scorer(0.5, **loss)(model.fit(a, a.ms), a, a.ms, groups=b.endpoint)


def test_the_caption_says_when_slices_have_mixes_of_their_own():
    i = np.arange(600)
    x, group = np.random.default_rng(0).normal(size=600), i % 4
    uneven, even, whole = i < 100 * (1 + group), i < 200, group < 2
    assert "rank_quantiles as variants" in quantiles_by(x, uneven, groups=group).about
    assert "rank_shares as variants" in shares_by(x > 0, uneven, groups=group).about
    for by, options in (even, {}), (whole, {}), (uneven, {"sample_weight": 1 + group}):
        assert "own mix" not in quantiles_by(x, by, groups=group, **options).about
