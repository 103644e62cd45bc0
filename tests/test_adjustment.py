"""A comparison says whether it is adjusted, and ``"common"`` asks for that. Other warnings fail."""

import math
from dataclasses import astuple
from functools import partial
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import stats

import skhetquant as sq
from skhetquant import DesignWarning, compare_quantiles, rank_quantiles, rank_shares
from skhetquant._arrays import sum_by_code
from skhetquant._checks import balance
from skhetquant._checks.balance import score_balance_p

from .common import any_design, fit, quiet, warned

COMMON = {"group_weight": "common"}
T = pd.DataFrame(
    [
        (site, arm, run < passes)
        for site, arm, passes, n in [
            ("x", "old", 720, 900),
            ("x", "new", 80, 100),
            ("y", "old", 20, 100),
            ("y", "new", 180, 900),
        ]
        for run in range(n)
    ],
    columns=["site", "arm", "passed"],
)
rank_t = partial(rank_shares, T.passed, groups=T.site, variants=T.arm, baseline="old")


def challenger(table):
    return table.to_pandas().query("verdict != 'baseline'").iloc[0]


def design_warning(call):
    answer, text = warned(call, DesignWarning)
    assert len(text.split()) <= 75, text
    return answer, text


def test_an_adjusted_result_gives_both_differences_until_it_is_confirmed():
    table, text = design_warning(rank_t)
    assert "is adjusted" in text and "by 0, against -0.48 unadjusted" in text
    assert 'group_weight="common"' in text and "leave out groups" in text and "by user" in text
    assert "-0.0000" not in repr(table) and challenger(table).difference == pytest.approx(0)
    assert repr(rank_t(**COMMON)) == repr(table)
    assert challenger(rank_t(groups=None)).difference == pytest.approx(-0.48)
    rank_t(group_weight="balanced")


def test_weights_that_drop_the_adjustment():
    weights = np.r_[1.01, np.ones(1999)]
    table, text = design_warning(lambda: rank_t(sample_weight=weights))
    assert "not adjusted" in text and 'group_weight="common"' in text
    assert challenger(table).difference == pytest.approx(-0.48, abs=1e-4)
    assert challenger(rank_t(sample_weight=weights, **COMMON)).difference == pytest.approx(
        0, abs=1e-4
    )


@pytest.mark.parametrize("jitter", [0, 0.05])
def test_weights_that_correct_the_imbalance_are_silent(jitter):
    weights = 1 / T.groupby(["site", "arm"]).passed.transform("size")
    weights *= np.random.default_rng(0).lognormal(0, jitter, 2000)
    assert challenger(rank_t(sample_weight=weights)).difference == pytest.approx(0, abs=0.01)


def small_groups(seed, odds=(0.1, 0.4)):
    rng = np.random.default_rng(seed)
    group = rng.integers(400, size=2400)
    propensity = np.take(odds, group % 2)
    arm = rng.random(2400) < propensity
    rows = {"X": rng.normal(10 * (group % 2)), "groups": group, "variants": arm, "baseline": False}
    return rows | {"singletons": "pool"}, 1 / np.where(arm, propensity, 1 - propensity)


@pytest.mark.parametrize("odds", [(0.1, 0.4), (0.1, 0.9)])
def test_balanced_does_not_adjust_for_groups_that_a_variant_lacks(odds):
    rows, _ = small_groups(0, odds)
    table, text = design_warning(lambda: rank_quantiles(**rows, group_weight="balanced"))
    assert challenger(table).verdict == "higher" and "not adjusted" in text
    assert challenger(rank_quantiles(**rows, **COMMON)).verdict == "unclear"


@pytest.mark.parametrize("seed", range(5))
def test_a_slight_imbalance_over_many_groups_is_seen_only_if_it_follows_the_values(seed):
    rng = np.random.default_rng(seed)
    group = rng.integers(1000, size=20_000)
    arm = rng.random(20_000) < 0.475 + 0.05 * (group % 2)
    rank = partial(
        rank_quantiles, groups=group, variants=arm, sample_weight=rng.uniform(1, 2, 20_000)
    )
    _, text = design_warning(lambda: rank(rng.normal(group % 2)))
    assert "not adjusted" in text
    # Here the groups differ in a way that has nothing to do with the arms, which differ too.
    assert challenger(rank(rng.normal(group // 2 % 2 + arm))).verdict == "higher"


@quiet
def test_the_test_of_scores_equals_a_loop_over_the_rows():
    rng = np.random.default_rng(0)
    g, arm, counts = rng.integers([[6], [3], [3]], size=(3, 90))
    x, w = rng.normal(g + arm), rng.uniform(1, 3, 90)
    rows = {"variants": arm, "sample_weight": w, "counts": counts}
    with mock.patch.object(balance, "score_balance_p", wraps=score_balance_p) as spy:
        rank_quantiles(x, g, **rows)

    x, g, arm, w = (np.repeat(column, counts) for column in (x, g, arm, w))
    variants = [arm == v for v in range(3)]
    r = np.empty(len(x))
    for own in variants:
        w[own] /= w[own].max()
        above = x[own] > np.average(x[own], weights=w[own])
        r[own] = above - np.average(above, weights=w[own])
    s = np.array([np.delete(r, i)[np.delete(g, i) == g[i]].mean() for i in range(len(x))])
    s -= np.average(s, weights=w)
    M = np.array([np.average(s[own], weights=w[own]) for own in variants])
    V = np.array([np.sum((w * s)[own] ** 2) / w[own].sum() ** 2 for own in variants])
    Q = np.sum((M - np.average(M, weights=1 / V)) ** 2 / V)
    assert score_balance_p(*spy.call_args.args) == pytest.approx(stats.chi2.sf(Q, 2))


def test_inverse_propensity_weights_on_small_groups_are_silent():
    for seed in range(20):
        rows, weights = small_groups(seed)
        assert "ignored" in rank_quantiles(**rows, sample_weight=weights).about


def test_a_result_that_lost_groups_and_is_unadjusted_says_so():
    rows, _ = small_groups(0)
    rest = rank_quantiles(**rows | {"groups": None})
    extra = {"X": 50.0, "groups": 400, "variants": False}
    rows |= {key: np.r_[rows[key], [value] * 300] for key, value in extra.items()}
    table, text = design_warning(lambda: rank_quantiles(**rows))
    assert "unadjusted difference on the remaining rows" in text and "common mix" not in table.about
    assert_equal(table.to_dict(), rest.to_dict())


def test_a_group_that_is_dropped_from_one_of_many_slices_is_warned_of():
    i = np.arange(2013)
    extra = i >= 2000
    rows = {"by": np.where(extra, 0, i % 5), "variants": ~extra & (i // 10 % 2 == 0)}
    call = partial(rank_quantiles, i, np.where(extra, 2, i % 2), sample_weight=1 + i % 3, **rows)
    table, text = design_warning(call)
    assert "Group 2 never occurs" in text and "13 rows" in table.about


@quiet
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_common_is_mantel_and_haenszels_weights_on_the_shared_groups(seed, weighted):
    rng = np.random.default_rng(seed)
    df = pd.DataFrame(
        {"g": rng.integers(150, size=900), "arm": rng.choice(3, 900, p=[0.6, 0.2, 0.2])}
    )
    df = df.assign(x=rng.normal(df.g % 5), w=(1 + df.arm) * rng.lognormal(0, 0.5 * weighted, 900))
    table = rank_quantiles(df.x, df.g, variants=df.arm, sample_weight=df.w, **COMMON)

    kept = df[df.groupby("g").arm.transform("nunique") == 3]
    w = kept.w / kept.groupby("arm").w.transform("mean")
    u = w.groupby([kept.g, kept.arm]).sum().unstack()
    w *= [1 / (1 / u.loc[g]).sum() / u.loc[g, arm] for g, arm in zip(kept.g, kept.arm, strict=True)]
    expected = rank_quantiles(kept.x, kept[["arm", "g"]], variants=kept.arm, sample_weight=w)
    pd.testing.assert_frame_equal(table.to_pandas(), expected.to_pandas())
    assert f"{900 - len(kept)} rows" in table.about


def test_common_in_two_samples_strata_and_paired_columns():
    rng, user = np.random.default_rng(0), np.arange(2000) // 2
    x, new = rng.normal(T.site == "x"), (T.arm == "new").to_numpy()
    for labels, effects in (T.site, "fixed"), (T[["site"]].assign(user=user), "nested"):
        options = COMMON | {"group_effects": effects}
        row = challenger(rank_quantiles(x, labels, variants=T.arm, baseline="old", **options))
        result = compare_quantiles(x[new], x[~new], labels[new], groups_b=labels[~new], **options)
        assert_allclose(astuple(result), [row.difference, row.difference_low, row.difference_high])
    paired = np.c_[x, x + rng.normal(size=2000)], T.site
    assert_equal(rank_quantiles(*paired, **COMMON).to_dict(), rank_quantiles(*paired).to_dict())


def test_common_with_no_shared_group():
    with pytest.raises(ValueError, match="no group occurs in every variant"):
        rank_t(groups=T[["arm", "site"]], **COMMON)
    half = np.arange(2000) % 2
    groups = np.where(half, T.arm, T.site)
    table = rank_t(groups=groups, by=half, pvalues=True, **COMMON)
    shared, disjoint = table.to_pandas().query("variant == 'new'").itertuples()
    assert shared.difference == pytest.approx(0) and "1 of 2 slices" in table.about
    assert np.isnan(disjoint.difference) and (disjoint.verdict, disjoint.pvalue) == ("unclear", 1)


@pytest.mark.parametrize(
    "call",
    [
        partial(fit),
        partial(sq.quantile_interval, T.passed, T.site),
        partial(sq.quantiles_by, T.passed, T.site),
        partial(sq.shares_by, T.passed, T.site),
        partial(sq.make_quantile_scorer, 0.5, loss="log_loss"),
        partial(sq.cross_validate_quantiles, None, T, T.passed, loss="log_loss"),
        partial(rank_t, group_effects="random"),
        partial(rank_t, method="iid"),
        partial(rank_t, groups=None),
    ],
)
def test_calls_that_refuse_common(call):
    with pytest.raises(ValueError, match='group_weight="common"'):
        call(**COMMON)


def test_named_shares_are_silent_and_the_caption_has_the_rows_dropped():
    assert "left out 1,000 rows" in rank_t(group_weight={"x": 1, "y": 0}).about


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


def public_numbers(df, effects, weighted, group_weight):
    """Every number that the public calls give, keyed by the rows' original labels."""
    labels = (
        df[["stratum", "user"]]
        if effects == "nested"
        else df["user" if effects == "random" else "stratum"]
    )
    w = df.w if weighted else None
    options = {"group_effects": effects, "group_weight": group_weight}
    rows = options | {"sample_weight": w, "by": df.by, "groups": labels}
    tables = [
        rank_quantiles(df.x, tau=[0.5, 0.8], variants=df.arm, pvalues=True, **rows),
        rank_shares(df.x, x=1, variants=df.arm, pvalues=True, **rows),
        rank_quantiles(df[["x", "w"]], **rows),
    ]
    a, b = df.is_a, ~df.is_a
    weights = {"sample_weight": w[a], "sample_weight_b": w[b]} if weighted else {}
    result = compare_quantiles(
        df.x[a], df.x[b], labels[a], groups_b=labels[b], **weights, **options
    )
    numbers = [astuple(result)]
    if group_weight != "common":
        tables += [sq.quantiles_by(df.x, **rows), sq.shares_by(df.x, x=1, **rows)]
        est = fit(df.x, labels, w, **options)
        numbers += [est.predict_band([0.3, 0.6]), est.predict_cdf_interval([0, 1])]
        numbers += [astuple(est.quantile_test(1)), est.cdf_variance()]
    for table in tables:
        frame = table.to_pandas()
        for heading, column in ("slice", "by"), ("variant", "arm"):
            if heading in frame:
                frame[heading] = frame[heading].map(
                    dict(zip(df[column], df[f"{column}_0"], strict=True))
                )
        keys = [key for key in ("slice", "variant", "column", "tau") if key in frame]
        numbers.append(frame.sort_values(keys).select_dtypes("number"))
    return np.concatenate([np.ravel(some) for some in numbers])


@quiet
@any_design
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("effects", "group_weight"),
    [
        (effects, group_weight)
        for effects in ("fixed", "random", "nested")
        for group_weight in (None, "balanced", "common")
        if (effects, group_weight) != ("random", "common")
    ],
)
def test_row_order_and_label_names_change_no_number(effects, group_weight, weighted):
    rng = np.random.default_rng(len(f"{effects}{group_weight}{weighted}"))
    user, arm = rng.zipf(1.2, 1500) % 300, rng.choice(3, 1500, p=[0.6, 0.25, 0.15])
    df = pd.DataFrame(
        {"user": user, "stratum": user % 7, "arm": arm, "by": rng.integers(2, size=1500)}
    )
    df = df.assign(x=rng.normal(df.stratum / 3).round(int(weighted)), w=rng.lognormal(0, 0.5, 1500))
    df = df.assign(is_a=df.arm == 0, arm_0=df.arm, by_0=df.by)
    renamed = df.sample(frac=1, random_state=0)
    for key in "user", "stratum", "arm", "by":
        renamed[key] = rng.permutation(300).astype(str)[renamed[key]]
    ours, expected = (
        public_numbers(rows, effects, weighted, group_weight) for rows in (renamed, df)
    )
    assert_allclose(ours, expected, rtol=0, atol=1e-10)  # A correlation is rounded to 11 digits.


def test_sums_by_code_are_accurate_and_the_same_in_any_order():
    rng = np.random.default_rng(0)
    codes, order = rng.integers(5, size=10_000), rng.permutation(10_000)
    terms = rng.lognormal(0, 5, 10_000) * 1e-60**codes
    sums = sum_by_code(codes, terms)
    assert_equal(sum_by_code(codes[order], terms[order]), sums)
    assert_allclose(sums, [math.fsum(terms[codes == code]) for code in range(5)], rtol=3e-16)
