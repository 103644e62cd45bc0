"""The warnings about pairs and omissions. Their advice works, and any other warning fails."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import skhetquant as sq
from skhetquant import (
    DesignWarning,
    SingletonWarning,
    compare_quantiles,
    rank_quantiles,
    rank_shares,
    shares_by,
)

from ..common import any_design, fit, warned
from ..comparisons import design_warning, differences, keep_shared

RANDOM, NESTED = {"group_effects": "random"}, {"group_effects": "nested"}


def harness(ran=900):
    df = pd.DataFrame({"prompt": [*range(1000), *range(ran)], "model": ["a"] * 1000 + ["b"] * ran})
    return df.assign(passed=(df.prompt % 4 > 0) & (df.prompt < 900), topic=df.prompt % 5)


def rank_models(df, labels="prompt", **options):
    return rank_shares(df.passed, df[labels], variants=df.model, baseline="a", **options)


@pytest.mark.parametrize(("labels", "options"), [("prompt", RANDOM), (["topic", "prompt"], NESTED)])
def test_a_model_that_lacks_the_hard_prompts(labels, options):
    table, text = warned(lambda: rank_models(harness(), labels, **options))
    assert differences(table)[0] == pytest.approx(0.075) and "'b' lacks 100 of the 1,000" in text
    mended = differences(rank_models(keep_shared(harness(), "prompt", "model"), labels, **options))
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


@pytest.mark.parametrize("ran", [300, 30])
def test_a_model_that_lacks_most_of_the_prompts(ran):
    df = pd.DataFrame({"prompt": [*range(500), *range(ran)], "model": ["a"] * 500 + ["b"] * ran})
    df["passed"] = (df.prompt < 400) & (df.prompt % 10 > 0)
    _, text = design_warning(lambda: rank_models(df, **RANDOM, method="beta"))
    assert f"'b' lacks {500 - ran} of the 500" in text
    assert (
        differences(rank_models(keep_shared(df, "prompt", "model"), **RANDOM, method="beta"))[0]
        == 0
    )


def test_prompts_that_recur_in_every_slice_have_not_just_moved():
    df = pd.concat([harness(1000).assign(language="de"), harness().assign(language="en")])
    df = df.reset_index(drop=True)
    assert "'b' lacks 100" in warned(lambda: rank_models(df, by=df.language, **RANDOM))[1]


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
    assert_allclose(differences(rank_models(df, **RANDOM)), [0.1, 0.0277, 0.1703], atol=5e-5)
    assert differences(rank_models(df, ["topic", "prompt"], **NESTED))[1] > 0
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
    assert differences(rank_models(keep_shared(harness(ran), "prompt", "model"), **RANDOM))[0] == 0


def test_missing_values_that_are_all_one_models():
    a = np.random.default_rng(0).lognormal(size=600)
    b = np.where(a > np.quantile(a, 0.85), np.nan, a)
    omit, groups = {"tau": 0.9, "nan_policy": "omit"}, np.arange(600) % 4
    long = partial(rank_quantiles, np.r_[a, b], variants=np.repeat(["A", "B"], 600), **omit)
    for call, name in (
        (partial(long, groups=np.tile(groups, 2)), "variant 'B'"),
        (partial(long, groups=np.arange(1200) // 2, group_effects="random"), "variant 'B'"),
        (partial(rank_quantiles, {"A": a, "B": b}, **omit), "column 'B'"),
        (partial(compare_quantiles, a, b, **omit), "X_b"),
        (partial(compare_quantiles, b, a, paired=True, **omit), "X_a"),
    ):
        answer, text = design_warning(call)
        assert f"90 rows, all from {name}: 15%" in text
        assert getattr(answer, "about", "left out").count("left out") == 1
    with pytest.warns(sq.UnboundedLimitWarning):
        compare_quantiles(a, np.nan_to_num(b, nan=np.inf), tau=0.999)
    rank_quantiles({"A": b, "B": b}, **omit)


def test_the_omissions_of_paired_columns_get_mcnemars_test():
    x = np.random.default_rng(0).normal(size=(200, 2))
    x[:3, 0] = np.nan
    p = [2 * stats.binom.sf(n - 1, n + 3, 0.5) for n in (18, 19)]
    assert p[0] > 0.001 > p[1]
    x[-18:, 1] = np.nan
    rank_quantiles(x, nan_policy="omit")
    x[-19, 1] = np.nan
    assert "19 missing rows" in design_warning(lambda: rank_quantiles(x, nan_policy="omit"))[1]


def test_one_user_whose_values_are_all_missing_is_chance():
    user = np.arange(6000) // 60
    x = np.where(user == 7, np.nan, np.random.default_rng(0).normal(size=6000))
    rank_quantiles(x, user, variants=user % 2, group_effects="random", nan_policy="omit")


def test_columns_that_were_sorted_separately():
    rng = np.random.default_rng(0)
    X = np.sort(rng.normal(size=(1000, 2)), axis=0)
    gappy = fit(np.where(X > 2, np.nan, X), None, nan_policy="omit").order_statistics_
    for call in (
        lambda: rank_quantiles(X),
        lambda: rank_shares(X[::-1].round(1), x=0),
        lambda: compare_quantiles(*X.T, paired=True),
        lambda: rank_quantiles(gappy, nan_policy="omit"),
    ):
        assert "sorted separately" in design_warning(call)[1]
    assert "paired row by row" in rank_quantiles(rng.permutation(X)).about
    compare_quantiles(*X.T)
    rank_quantiles(np.c_[X[:, 0], X[::-1, 1]])
    rank_shares(X > 0)
