"""The checks of omitted rows that would move an estimate. Their advice works."""

import re
from functools import partial

import numpy as np
import pandas as pd
import pytest

from skhetquant import (
    SingletonWarning,
    choose_rows,
    compare_quantiles,
    quantile_interval,
    quantiles_by,
    rank_shares,
    shares_by,
)

from ..common import fit, quiet, warned
from ..comparisons import design_warning

pytestmark = quiet
OMIT = {"nan_policy": "omit"}
GATE = {"baseline": "old", "greater_is_better": True, "margin": 0.02}


def labelled(n_hard=100):
    """Of 9,000 easy rows and 1,000 hard ones, a few are labelled, and 95% and 40% are right."""
    df = pd.DataFrame({"kind": ["easy"] * 9000 + ["hard"] * 1000, "y": np.nan})
    df.loc[:99, "y"] = 1.0 * (np.arange(100) < 95)
    df.loc[9000 : 8999 + n_hard, "y"] = 1.0 * (np.arange(n_hard) < 0.4 * n_hard)
    return df


def accuracy(df, **options):
    return shares_by(df.y, None, groups=df.kind, **OMIT, **options)["estimate"][0]


def test_strata_that_are_labelled_at_different_rates():
    df = labelled()
    estimate, text = design_warning(lambda: accuracy(df))
    assert estimate == 0.675 and "40%" in text and "group_weight=df.kind.value_counts()" in text
    assert accuracy(df, group_weight=df.kind.value_counts()) == pytest.approx(0.895)
    assert accuracy(df.dropna()) == 0.675


@pytest.mark.parametrize("group_weight", [None, "balanced"])
def test_a_stratum_that_lost_every_row(group_weight):
    df = labelled(n_hard=0)
    estimate, text = design_warning(lambda: accuracy(df, group_weight=group_weight))
    assert (
        estimate == 0.95 and "groups 'hard'" in text and ("50%" if group_weight else "10%") in text
    )
    assert accuracy(df.dropna()) == 0.95
    assert accuracy(labelled(n_hard=10), group_weight=df.kind.value_counts()) == pytest.approx(
        0.895
    )


def test_every_call_warns_once():
    df = pd.concat([labelled()] * 2, ignore_index=True).assign(half=np.arange(20_000) // 10_000)
    x = df.y + np.random.default_rng(0).normal(0, 0.1, len(df))
    nested = {"groups": np.c_[df.kind, df.index // 2], "group_effects": "nested"}
    for call in (
        lambda: fit(x, df.kind, **OMIT),
        lambda: fit(df.y, df.kind, **OMIT),
        lambda: quantile_interval(x, **nested, **OMIT),
        lambda: quantile_interval(x.repeat(50), df.kind.repeat(50), **OMIT),  # Without sorting.
        lambda: quantiles_by(x, df.half, groups=df.kind, overall=True, **OMIT),
        lambda: quantiles_by(x, df.kind, groups=df.kind, overall=True, **OMIT),
        lambda: rank_shares(df.y, df.kind, variants=df.half, **OMIT),
        lambda: compare_quantiles(x, x, df.kind, paired=True, **OMIT),
    ):
        assert "more rows of some" in design_warning(call)[1]
    crashed = x.where(df.index % 3 > 0)
    _, text = design_warning(lambda: compare_quantiles(x, crashed, df.kind, paired=True, **OMIT))
    assert "biased in its favour" in text


def test_omissions_that_change_no_answer_are_silent():
    df, rng = labelled(), np.random.default_rng(0)
    assert accuracy(df, group_weight="balanced") == 0.675
    assert shares_by(df.y, df.kind, groups=df.kind, **OMIT)["estimate"] == [0.95, 0.4]
    assert accuracy(df.assign(y=df.y * 0 + df.index % 2)) == 0.5  # The strata are alike.

    # A slight move of the proportions, although it is many standard errors.
    stratum = np.arange(200_000) % 2
    x = rng.normal(5 * stratum)
    x[rng.random(len(x)) < 0.14 * stratum] = np.nan
    assert quantile_interval(x, stratum, **OMIT)[1] < 2

    # Among many small slices, some lose a stratum by chance.
    x = np.where(rng.random(6000) < 0.03, np.nan, rng.normal(size=6000))
    table = quantiles_by(x, np.arange(6000) // 15, groups=rng.integers(10, size=6000), **OMIT)
    assert min(table["n"]) < 14


def advised(text, df):
    """Evaluate the group_weight that a warning says to type."""
    return eval(re.search(r"group_weight=(.*?)\. To confirm", text)[1], {"df": df})


@pytest.mark.parametrize("lost", ["by", "variants"])
def test_skipped_labels_that_reach_a_recall(lost):
    row = np.arange(1000)
    df = pd.DataFrame({"kind": row < 200, "weight": np.where(row < 200, 10, 22.5)})
    positive = np.where(row < 600, np.where(df.kind, row < 160, row % 20 == 0), np.nan)
    design = {"groups": df.kind, "sample_weight": df.weight, **OMIT}

    def recall(**more):
        if lost == "by":
            return shares_by(df.kind, positive, **design, **more)["estimate"][1]
        arm = np.where(row < 600, row // 20 % 2, np.nan)
        table = rank_shares(df.kind, by=np.nan_to_num(positive), variants=arm, **design, **more)
        return table["estimate"][-1]

    estimate, text = design_warning(recall)
    assert estimate == pytest.approx(0.78, abs=0.005)
    assert recall(group_weight=advised(text, df)) == pytest.approx(0.64)


def test_a_stratum_whose_slices_are_all_missing():
    row = np.arange(600)
    by = np.where(row < 400, row // 2 % 2, np.nan)
    _, text = design_warning(lambda: shares_by(row % 2, by, groups=row // 200, **OMIT))
    assert "every row of the groups 2, or 33%" in text


def test_with_weights_a_slight_move_is_enough():
    row = np.arange(2000)
    df = pd.DataFrame({"kind": row < 1000, "weight": np.where(row < 1000, 21, 9)})
    df["y"] = np.where(row < 1800, np.where(df.kind, row < 970, row % 2), np.nan)
    estimate, text = design_warning(lambda: accuracy(df, sample_weight=df.weight))
    assert estimate == pytest.approx(0.850, abs=5e-4)
    mended = accuracy(df, sample_weight=df.weight, group_weight=advised(text, df))
    assert mended == pytest.approx(0.829)


@pytest.mark.parametrize(("weight", "n"), [(19, None), (None, 19), (9.5, 2)])
def test_the_advice_counts_the_weights_and_the_counts(weight, n):
    row = np.arange(1000)
    df = pd.DataFrame({"kind": row < 500})
    df["y"] = np.where(row < 600, (row % 10 > 0) == df.kind, np.nan)
    for name, factor in ("weight", weight), ("n", n):
        if factor:
            df[name] = np.where(df.kind, 1, factor)
    design = {"sample_weight": df.get("weight"), "counts": df.get("n")}
    estimate, text = design_warning(lambda: accuracy(df, **design))
    assert estimate == pytest.approx(0.267, abs=5e-4)
    assert accuracy(df, group_weight=advised(text, df), **design) == pytest.approx(0.14)


@pytest.mark.parametrize("weighted", [False, True])
def test_the_advice_for_strata_that_only_one_slice_lost(weighted):
    row = np.arange(4000)
    df = pd.DataFrame({"slice": row % 2, "kind": row // 2 % 2, "weight": 1 + row // 2 % 2})
    y = 1.0 * ((row // 4 % 10 > 0) == df.kind)
    gappy = y.mask((df.slice == 0) & (df.kind == 0) & (row >= 800))
    design = {"groups": df.kind, "sample_weight": df.weight if weighted else None, **OMIT}
    truth = shares_by(y, df.slice, **design)["estimate"]
    _, text = design_warning(lambda: shares_by(gappy, df.slice, **design))
    if weighted:
        assert "scales the remaining rows of each slice and stratum" in text
        kept = gappy.notna()
        scaled = df.weight / kept.groupby([df.slice, df.kind]).transform("mean")
        design["sample_weight"] = scaled * kept
    else:
        assert 'groups=df[["slice", "kind"]]' in text
        design |= {"groups": df[["slice", "kind"]], "group_weight": advised(text, df)}
    assert shares_by(gappy, df.slice, **design)["estimate"] == pytest.approx(truth)


@pytest.mark.parametrize("by_slice", [False, True])
def test_the_bins_of_choose_rows_get_the_labelling_sheet(by_slice):
    rng = np.random.default_rng(0)
    pool = pd.DataFrame({"slice": np.arange(10_000) >= 5000})
    pool["y"] = 1.0 * (rng.random(10_000) < np.where(pool.slice, 0.3, 0.95))
    chosen = choose_rows(pool.index, 1000, by=pool.slice if by_slice else None, random_state=0)
    df = pool.iloc[chosen.rows].assign(**chosen._asdict())
    df["y"] = df.y.mask(df.slice & (rng.random(1000) < 0.3))
    plain = {"groups": df.groups, "sample_weight": df.sample_weight, **OMIT}
    table, text = design_warning(lambda: shares_by(df.y, None, singletons="pool", **plain))
    assert table["low"][0] > pool.y.mean() and "group_weight=pool.slice.value_counts()" in text

    sheet = {"groups": df[["slice", "groups"]], "group_weight": pool.slice.value_counts()}
    table = shares_by(df.y, None, singletons="pool", **plain | sheet)
    assert table["low"][0] < pool.y.mean() < table["high"][0]


@pytest.mark.parametrize("n", [400, 40_000])  # The larger is not sorted.
def test_singletons_that_omitted_rows_made_are_not_called_conservative(n):
    x = np.random.default_rng(0).normal(size=n)
    pairs = np.arange(n) // 2
    for values, groups in (np.r_[np.nan, x[1:]], pairs), (x[1:], pairs[1:]):
        _, text = warned(partial(quantile_interval, values, groups, **OMIT), SingletonWarning)
        assert ("conservative" in text) == (len(values) < n)


def flags():
    """Both models flag 600 true rows, and each flags 400 others. The precisions are 0.9 and 0.7."""
    kinds = [(1, 1, 1), (1, 0, 1), (1, 0, 0), (0, 1, 1), (0, 1, 0), (0, 0, 0)]
    rows = np.repeat(kinds, [600, 300, 100, 100, 300, 3000], axis=0)
    return pd.DataFrame(rows, columns=["old", "new", "true"])


@pytest.mark.parametrize(
    "design",
    [
        {},
        {"sample_weight": 1 + np.arange(4400) % 3},
        {"groups": np.arange(4400) // 4, "group_effects": "random"},
    ],
)
def test_precision_as_two_columns_with_gaps(design):
    df = flags()
    columns = {model: df.true.where(df[model] == 1) for model in ("old", "new")}
    with pytest.warns() as caught:  # With clusters, a proportion of 1 has a warning of its own.
        table = rank_shares(columns, **GATE, **OMIT, **design)
    text = str(caught[0].message)
    assert table["estimate"] == [1, 1] and "because a paired value is missing" in text
    assert "by=flagged" in text


@pytest.mark.filterwarnings("error")
def test_precision_from_stacked_rows():
    long = flags().reset_index().melt(["index", "true"], var_name="model", value_name="flagged")

    def precisions(df):
        design = {"variants": df.model, "by": df.flagged, "group_effects": "random"}
        return rank_shares(df.true, df["index"], **design, **GATE)

    assert precisions(long)["estimate"][2:] == pytest.approx([0.9, 0.7])
    assert precisions(long)["within_margin"][3] == "no"
    assert "'new' lacks 50 of" in design_warning(lambda: precisions(long[:-50]))[1]


def test_paired_values_that_are_missing_at_random_are_silent():
    rng = np.random.default_rng(0)
    for _ in range(50):
        X = np.where(rng.random((500, 2)) < 0.3, np.nan, rng.lognormal(size=(500, 2)))
        assert rank_shares(X, x=[1, 8], **OMIT)["estimate"][0] < 0.65
