"""A comparison says whether it is adjusted. The advice works, and any other warning fails."""

import re
from dataclasses import astuple
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

from skhetquant import (
    compare_quantiles,
    rank_quantiles,
    rank_shares,
)

from ..common import quiet, warned
from ..comparisons import (
    COMMON,
    T,
    challenger,
    coin_split,
    design_warning,
    differences,
    keep_shared,
    rank_t,
    small_groups,
)

RANDOM, NESTED = {"group_effects": "random"}, {"group_effects": "nested"}


def drift():
    i = np.arange(20_000)
    new = i >= 19_800
    columns = {"x": np.where(new, 1000, 100 + 37 * i % 101), "item": np.where(new, i, i % 10)}
    return pd.DataFrame(columns | {"arm": np.where(i < 10_000, "A", "B"), "row": i})


def test_new_slow_items_that_the_mix_hides():
    df = drift()
    a, b = df[df.arm == "A"], df[df.arm == "B"]
    table, text = warned(lambda: rank_quantiles(df.x, df.item, 0.99, variants=df.arm))
    assert_array_equal(differences(table), [0, -1, 1])
    confirmed = rank_quantiles(df.x, df.item, 0.99, variants=df.arm, group_weight="common")
    assert_equal(confirmed.to_dict(), table.to_dict())
    assert re.search(r"disagree.* is adjusted.* by 0, against -?801 unadjusted", text)
    result, text = warned(lambda: compare_quantiles(b.x, a.x, b.item, 0.99, groups_b=a.item))
    assert (
        astuple(result) == (0, -1, 1) and "X_a differs from X_b" in text and "against 801" in text
    )
    rank_quantiles(df.x, df.item, 0.5, variants=df.arm)

    assert "leave out groups" in text and "group_weight" in text
    assert_array_equal(
        differences(rank_quantiles(df.x, tau=0.99, variants=df.arm)), [801, 800, 801]
    )
    mix = {item: item < 10 for item in df.item.unique()}
    assert (
        differences(rank_quantiles(df.x, df.item, 0.99, variants=df.arm, group_weight=mix))[0] == 0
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
    assert_allclose(differences(table), [0, -0.00175, 0.00175], atol=5e-6)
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


@pytest.mark.parametrize("odds", [(0.1, 0.4), (0.1, 0.9)])
def test_balanced_does_not_adjust_for_groups_that_a_variant_lacks(odds):
    rows, _ = small_groups(0, odds)
    table, text = design_warning(lambda: rank_quantiles(**rows, group_weight="balanced"))
    assert challenger(table).verdict == "higher" and "not adjusted" in text
    assert challenger(rank_quantiles(**rows, **COMMON)).verdict == "unclear"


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


def test_named_shares_are_silent_and_the_caption_has_the_rows_dropped():
    assert "left out 1,000 rows" in rank_t(group_weight={"x": 1, "y": 0}).about


@quiet
def test_a_few_rare_groups_are_not_taken_for_users():
    df = coin_split(arms=2, n_strata=6)
    df["stratum"] = np.where(df.user < 30, 6 + df.user, df.stratum)
    for weights in None, 1 + df.row % 2:
        rank_quantiles(df.x, df.stratum, variants=df.arm, sample_weight=weights)
