"""Variants are compared in one mix of the strata, or with the strata ignored."""

import re
import tracemalloc
from dataclasses import astuple
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import stats

import skhetquant as sq
from skhetquant import (
    compare_quantiles,
    quantiles_by,
    rank_quantiles,
    shares_by,
)

from .. import naive
from ..common import any_design, fit, quiet
from ..comparisons import COMMON, T, challenger, coin_split, rank_t

DIFFERENCES = ["difference", "difference_low", "difference_high"]
ROW = np.arange(120)
S_X, STRATUM = ROW // 3 + 17 * ROW % 23 + ROW / 1000, ROW // 30
IS_B = ROW % 30 < 6 * (1 + STRATUM)
S_LABELS = {"fixed": STRATUM, "nested": np.c_[STRATUM, ROW // 3]}


@quiet
@any_design
@pytest.mark.parametrize(
    ("effects", "method", "weights", "estimates", "expected", "caption"),
    [
        (
            "fixed",
            "auto",
            None,
            [33.055, 28.064],
            [-4.991, -12.1469, 0.947],
            "common mix of groups",
        ),
        (
            "fixed",
            "beta",
            None,
            [33.055, 28.064],
            [-4.991, -13.4749, 0.951],
            "common mix of groups",
        ),
        (
            "nested",
            "auto",
            None,
            [33.055, 28.064],
            [-4.991, -16.3429, 3.5042],
            "common mix of strata",
        ),
        ("fixed", "auto", 1 + STRATUM, [33.055, 37.107], [4.052, -2.6715, 12.002], "are ignored"),
        ("fixed", "beta", 1 + STRATUM, [33.055, 37.107], [4.052, -2.6751, 12.006], "are ignored"),
    ],
)
def test_known_variants(effects, method, weights, estimates, expected, caption):
    labels = S_LABELS[effects]
    options = {"group_effects": effects, "sample_weight": weights, "method": method}
    table = rank_quantiles(S_X, labels, variants=IS_B, baseline=False, **options)
    rows = table.to_pandas().sort_values("variant")
    assert_allclose(rows.estimate, estimates)
    assert_allclose(rows[DIFFERENCES].iloc[1], expected, atol=5e-5)
    assert caption in table.about
    if weights is not None:
        options |= {"sample_weight": weights[IS_B], "sample_weight_b": weights[~IS_B]}
    two = S_X[IS_B], S_X[~IS_B], labels[IS_B]
    result = compare_quantiles(*two, groups_b=labels[~IS_B], **options)
    assert_allclose(astuple(result), expected, atol=5e-5)


@quiet
@pytest.mark.parametrize(
    ("method", "limits"), [("auto", [-1.109, 12.002]), ("beta", [-2.2818, 12.002])]
)
def test_weighted_samples_that_are_populations_of_their_own_say_so(method, limits):
    labels, weights = np.c_[IS_B, STRATUM], 1 + STRATUM
    b = {"groups_b": labels[~IS_B], "sample_weight_b": weights[~IS_B], "method": method}
    result = compare_quantiles(
        S_X[IS_B], S_X[~IS_B], labels[IS_B], sample_weight=weights[IS_B], **b
    )
    assert_allclose(astuple(result), [4.052, *limits], atol=5e-5)


@quiet
def test_known_slices():
    nested = {"groups": S_LABELS["nested"], "group_effects": "nested"}
    medians = quantiles_by(S_X, IS_B, **nested).to_pandas()[["low", "high"]]
    assert_allclose(medians, [[21.045, 33.059], [28.060, 40.074]])
    shares = shares_by(S_X, IS_B, 30, **nested).to_pandas()[["low", "high"]]
    assert_allclose(shares, [[0.384363, 0.737020], [0.223451, 0.563187]], atol=1e-6)
    for options, z, errors in (
        (nested, stats.t.ppf(0.975, 19 * 36 / 39), [0.0676775215, 0.0625092586]),
        (
            {"groups": STRATUM, "sample_weight": 1 + STRATUM},
            1.959963985,
            [0.0578249605, 0.0458420113],
        ),
    ):
        table = shares_by(S_X, IS_B, 30, method="asymptotic", **options).to_pandas()
        assert_allclose((table.high - table.estimate) / z, errors)


@quiet
@pytest.mark.parametrize("effects", ["fixed", "nested"])
def test_each_slice_and_metric_gets_mantel_and_haenszels_weights(effects):
    labels, unit = (["stratum"], "row") if effects == "fixed" else (["stratum", "user"], "user")
    df = coin_split(unit=unit).assign(gappy=lambda df: df.x.round().where(df.row % 4 > 0))
    options = {"tau": [0.5, 0.8], "baseline": 0, "group_effects": effects}
    table = rank_quantiles(
        df[["x", "gappy"]], df[labels], variants=df.arm, by=df.by, nan_policy="omit", **options
    )
    left_out = 0
    for (by, column), ours in table.to_pandas().groupby(["slice", "column"]):
        own = df[df.by == by].dropna(subset=column)
        w = naive.common_mix(*(own[key].to_numpy() for key in ("stratum", unit, "arm")))
        rows = {"groups": own[["arm", *labels]], "variants": own.arm, "sample_weight": w}
        expected = rank_quantiles(own[column], **rows, **options).to_pandas()
        pd.testing.assert_frame_equal(ours.drop(columns="slice").reset_index(drop=True), expected)
        left_out += (w == 0).sum() / df[["x", "gappy"]].count().sum()
    assert left_out > 0 and f"or {100 * left_out:.2g}% of the rows" in table.about


@quiet
@pytest.mark.parametrize("effects", ["fixed", "nested"])
def test_a_slice_that_shares_too_few_strata_ignores_them(effects):
    df = coin_split(unit="user")
    df["stratum"] = np.where(df.by == 1, 100 + df.user // 10, df.stratum)
    labels = df[["stratum"] if effects == "fixed" else ["stratum", "user"]]
    with pytest.warns(
        UserWarning,
    ) as caught:
        table = rank_quantiles(
            df.x, labels, variants=df.arm, by=df.by, group_effects=effects, singletons="pool"
        )
    assert re.search("share too few .* in slice 1.*not adjusted", str(caught[0].message))
    assert "In 1 of 2 slices, the" in table.about
    own = df[df.by == 1]
    sampled = {"groups": own.user, "group_effects": "random"} if effects == "nested" else {}
    expected = rank_quantiles(own.x, variants=own.arm, by=own.by, **sampled).to_pandas()
    pd.testing.assert_frame_equal(table.to_pandas()[3:].reset_index(drop=True), expected)


@quiet
def test_variants_with_the_same_mix_keep_their_own_intervals():
    df = coin_split(arms=2).assign(stratum=lambda df: df.row % 6)
    balanced, mix = df.row // 6 % 5 == 0, dict.fromkeys(range(6), 1) | {0: 3}
    for arm, options in (balanced, {}), (df.arm == 1, {"group_weight": mix}):
        table = rank_quantiles(df.x, df.stratum, variants=arm, **options)
        assert "have the same mix" in table.about
        for row in table.to_pandas().itertuples():
            own = df[arm == row.variant]
            assert [row.low, row.high] == fit(
                own.x, own.stratum, **options
            ).predict_interval().tolist()


@quiet
def test_weights_that_are_equal_within_each_variant_are_none():
    df = coin_split()
    rows = {"X": df.x, "groups": df.stratum, "variants": df.arm}
    weighted = rank_quantiles(**rows, sample_weight=1 + df.arm)
    assert_equal(weighted.to_dict(), rank_quantiles(**rows).to_dict())


@quiet
def test_the_warning_of_a_shift_is_pearsons_and_its_advice_works():
    with pytest.warns(UserWarning, match=r"different proportions.*0 and 3.*group_weight") as caught:
        rank_quantiles(S_X, STRATUM, variants=IS_B)
    assert [warning.filename for warning in caught] == [__file__]
    rank_quantiles(S_X, variants=IS_B)
    rank_quantiles(S_X, STRATUM, variants=IS_B, group_weight=dict.fromkeys(range(4), 1))
    assert "of its own" in rank_quantiles(S_X, np.c_[IS_B, STRATUM], variants=IS_B).about

    rows = {"X": range(6), "groups": [0, 1, 2] * 2, "variants": [0, 0, 0, 1, 1, 1]}
    below, above = [100, 100, 100, 100, 100, 178], [100, 100, 100, 100, 100, 183]
    p = [stats.chi2_contingency(np.reshape(c, (2, 3))).pvalue for c in (below, above)]
    assert p[0] > 0.001 > p[1], p
    rank_quantiles(**rows, counts=below)
    with pytest.warns(UserWarning, match="different proportions"):
        rank_quantiles(**rows, counts=above)


@quiet
def test_two_samples_match_equal_labels_of_any_type():
    df = coin_split(arms=2)
    a, b = df[df.arm == 0], df[df.arm == 1]
    expected = compare_quantiles(a.x, b.x, a.stratum, groups_b=b.stratum)
    days = [own.stratum.to_numpy().astype("M8[D]") for own in (a, b)]
    assert compare_quantiles(a.x, b.x, days[0].tolist(), groups_b=pd.Series(days[1])) == expected
    assert compare_quantiles(a.x, b.x, a.stratum * 1.0, groups_b=b.stratum) == expected
    gappy = [df.x.where(df.arm == arm) for arm in (0, 1)]
    assert compare_quantiles(*gappy, df.stratum, nan_policy="omit") == expected


def ninety_to_ten(seed):
    """The rare groups are the slow ones, and the small arm lacks many of them."""
    rng = np.random.default_rng(seed)
    group = rng.zipf(1.3, 6000) % 1000
    return rng.normal(np.log1p(group) / 3), group, rng.random(6000) < 0.1


@quiet
@any_design
@pytest.mark.parametrize("effects", ["fixed", "random"])
def test_balanced_groups_that_one_variant_sees_fewer_of_are_balanced_over_all(effects):
    x, group, arm = ninety_to_ten(0)
    rows = {"X": x, "groups": group, "variants": arm, "group_effects": effects}
    table = rank_quantiles(**rows, group_weight="balanced").to_pandas()
    expected = rank_quantiles(**rows, sample_weight=1 / np.bincount(group)[group]).to_pandas()
    pd.testing.assert_frame_equal(table, expected)
    assert table.verdict.tolist() == ["baseline", "unclear"]
    options = {"groups_b": group[~arm], "group_effects": effects, "group_weight": "balanced"}
    result = compare_quantiles(x[arm], x[~arm], group[arm], **options)
    assert abs(result.difference) == table.difference[1]


@quiet
def test_a_small_arm_that_sees_fewer_of_the_shared_groups_shows_no_shift():
    rng = np.random.default_rng(0)
    user = np.r_[rng.integers(500, size=30_000), 500 + rng.integers(5000, size=10_000)]
    x, labels = rng.normal(3.0 * (user < 500)), np.c_[user < 500, user]
    table = rank_quantiles(x, labels, variants=rng.random(len(x)) < 0.1, group_effects="nested")
    assert table.to_dict()["estimate"] == pytest.approx([np.median(x)] * 2, abs=0.05)


@quiet
@pytest.mark.parametrize(
    ("effects", "group_weight", "fewest_rows"), [("nested", None, 1), ("random", "balanced", 30)]
)
def test_a_variant_that_was_run_on_half_of_the_seeds_keeps_its_own_interval(
    effects, group_weight, fewest_rows
):
    rng = np.random.default_rng(0)
    runs = pd.MultiIndex.from_product(
        [range(6), range(20), ["a", "b"]], names=["task", "seed", "arm"]
    )
    runs = runs.to_frame(index=False).query("arm == 'a' or seed < 10")
    df = runs.loc[runs.index.repeat(fewest_rows + rng.integers(20, size=len(runs)))]
    df = df.reset_index(drop=True).assign(x=lambda df: rng.normal(df.task))
    options = {"group_effects": effects, "group_weight": group_weight}
    labels = df[["task", "seed"]] if effects == "nested" else 20 * df.task + df.seed
    table = rank_quantiles(df.x, labels, variants=df.arm, **options)
    for row in table.to_pandas().itertuples():
        own = df.arm == row.variant
        alone = fit(df.x[own], labels[own], **options)
        assert [row.low, row.high] == alone.predict_interval().tolist()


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


@quiet
@any_design
@pytest.mark.parametrize("mix", [None, "balanced"])
def test_memory_follows_the_rows_with_many_variants_and_groups(mix):
    row = np.arange(20_000)
    tracemalloc.start()
    rank_quantiles(row, (row + 1) // 4, variants=row // 4, group_weight=mix)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * len(row)
