"""Rankings of long tables, against a loop over the one-sample and two-sample calls."""

from dataclasses import astuple

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

from skhetquant import UnboundedLimitWarning, compare_quantiles, rank_quantiles

from .. import naive
from ..common import DESIGNS, any_design, fit, labels_for, quiet, renumbered

TAUS = [0.5, 0.85]
DIFFERENCES = ["difference", "difference_low", "difference_high"]
UNCLEAR = [-np.inf, np.inf, "unclear"]


def long_table(seed=0, shared=False, n=3000):
    """Three arms in two countries. Unless they are ``shared``, each group is in one arm."""
    rng = np.random.default_rng(seed)
    group = rng.integers(30 if shared else 450, size=n)
    arm = rng.integers(3, size=n) if shared else group // 150
    x = rng.lognormal(0.2 * arm + rng.normal(0, 0.5, 450)[group], 0.5)
    columns = {"x": x, "tied": np.ceil(3 * x), "group": group, "w": rng.uniform(1, 2, n)}
    return pd.DataFrame(
        columns | {"arm": np.array(list("ABC"))[arm], "by": rng.integers(2, size=n)}
    )


def contests(table, *keys):
    """Yield the keys, the rows and the baseline's row of each contest."""
    for key, rows in table.to_pandas().groupby([*keys, "tau"]):
        yield key, rows, rows[rows.verdict == "baseline"].squeeze()


DEFAULT, NAMED = ({}, 3), ({"baseline": "B", "relative": True}, 2)
TOGETHER = {"greater_is_better": True, "simultaneous": True}, 3 * 8


@quiet
@pytest.mark.parametrize(
    ("effects", "weighted", "ranking", "comparisons"),
    [
        ("fixed", False, *DEFAULT),
        ("fixed", True, *NAMED),
        ("random", False, *TOGETHER),
        ("random", True, *DEFAULT),
        ("nested", False, *NAMED),
        ("nested", True, *TOGETHER),
    ],
    ids=str,
)
@renumbered
def test_each_row_is_a_two_sample_comparison(effects, weighted, ranking, comparisons):
    df = long_table(shared=effects == "fixed")
    if effects == "nested":  # Singletons are pooled over the slices, so only one may have any.
        df["group"] *= 1 + df.by
    labels, w = labels_for(effects, df.group.to_numpy()), df.w.to_numpy() ** weighted
    if effects != "random":
        labels = np.c_[pd.factorize(df.arm)[0], df.by, labels]  # Each keeps its own mix.
    options = {"variants": df.arm, "by": df.by, "group_effects": effects, "sample_weight": w}
    table = rank_quantiles(df[["x", "tied"]], labels, TAUS, **options, **ranking)
    assert len(table.to_pandas()) == 24
    for (by, column, tau), rows, base in contests(table, "slice", "column"):
        best_first = rows.estimate * (-1 if ranking.get("greater_is_better") else 1)
        assert best_first.is_monotonic_increasing
        assert base.variant == ranking.get("baseline", rows.variant.iloc[0])
        x, b = df[column].to_numpy(), (df.by == by) & (df.arm == base.variant)
        for _, row in rows.iterrows():
            a = (df.by == by) & (df.arm == row.variant)
            alone = fit(x[a], labels[a], w[a], group_effects=effects).summary(tau).to_dict()
            del alone["column"]
            assert_equal({key: [row[key]] for key in alone}, alone)
            assert row.n == a.sum()
            expected = compare_quantiles(
                *(x[a], x[b], labels[a], tau),
                groups_b=labels[b],
                sample_weight=w[a],
                sample_weight_b=w[b],
                relative=ranking.get("relative", False),
                confidence_level=1 - 0.05 / comparisons,
                group_effects=effects,
            )
            is_base = row.variant == base.variant
            assert_allclose(row[DIFFERENCES].tolist(), 0 if is_base else astuple(expected))
            verdict = "higher" if expected.low > 0 else "lower" if expected.high < 0 else "unclear"
            assert row.verdict == ("baseline" if is_base else verdict)


@quiet
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("effects", DESIGNS)
@any_design
def test_paired_columns_by_slice(effects, weighted):
    df = long_table(n=1500)
    df["group"] = df.group.mask(df.by == 1, df.group % 30 * 2)  # Only one slice has singletons.
    X = pd.DataFrame(
        {"a": df.x, "b": df.tied / 3, "c": np.where(df.index % 9, df.x * df.w, np.nan)}
    )
    labels, w = labels_for(effects, df.group.to_numpy()), df.w.to_numpy() ** weighted
    if effects != "random":  # A population's slices are as if alone if they hold its strata.
        labels = np.c_[df.by, labels]
    options = {"group_effects": effects, "nan_policy": "omit", "baseline": "b"}
    table = rank_quantiles(X, labels, TAUS, by=df.by, sample_weight=w, **options).to_pandas()
    for by, rows in table.groupby("slice"):
        own = df.by == by
        alone = rank_quantiles(X[own], labels[own], TAUS, sample_weight=w[own], **options)
        ours = rows.drop(columns=["slice", "n"]).reset_index(drop=True)
        pd.testing.assert_frame_equal(ours, alone.to_pandas())
        assert set(rows.n) == {X.c[own].count()}


@quiet
@pytest.mark.parametrize("effects", DESIGNS[1:])
def test_variants_that_share_all_their_groups_are_as_paired_rows(effects):
    df = long_table(shared=True)
    labels = labels_for(effects, df.group.to_numpy())
    other = df.x * np.random.default_rng(1).lognormal(0, 0.3, len(df))
    order = np.random.default_rng(2).permutation(2 * len(df))
    rows = {
        "X": np.r_[df.x, other],
        "groups": np.r_[labels, labels],
        "sample_weight": np.r_[df.w, df.w],
    }
    rows["variants"] = np.repeat(["a", "b"], len(df))
    options = {"tau": 0.5, "group_effects": effects}
    table = rank_quantiles(**{k: v[order] for k, v in rows.items()}, baseline="b", **options)
    ours = table.to_pandas().set_index("variant").loc["a", DIFFERENCES].tolist()
    paired, apart = (
        compare_quantiles(df.x, other, labels, paired=flag, sample_weight=df.w, **options)
        for flag in (True, False)
    )
    assert_allclose(ours, astuple(paired))
    assert paired.high - paired.low < 0.7 * (apart.high - apart.low)


def test_variants_that_share_some_groups():
    rng = np.random.default_rng(0)
    days, effect = (
        [np.repeat(np.arange(first, first + 90), 40) for first in (0, 30)],
        rng.normal(size=120),
    )
    # Evenly spaced values, so that the quantile curves are straight.
    a, b = (rng.normal(effect[own]).argsort().argsort() for own in days)
    estimates = [fit(x, own, group_effects="random") for x, own in zip((a, b), days, strict=True)]
    totals = [np.bincount(own, (x < 1800) - 0.5, 120) for x, own in zip((a, b), days, strict=True)]
    variances = [
        naive.covariance(x < 1800, x < 1800, own, np.ones(3600), "random")
        + 2 * naive.BetaTest(x // 40, own, None, "random", "auto").L ** 2
        for x, own in zip((a, b), days, strict=True)
    ]
    rho = 90 / 89 * totals[0] @ totals[1] / np.sqrt(np.prod(variances))
    up, down = estimates[0].predict_interval()[1] - 1799, 1799 - estimates[1].predict_interval()[0]
    table = rank_quantiles(
        np.r_[a, b],
        np.concatenate(days),
        variants=np.repeat([0, 1], 3600),
        baseline=1,
        group_effects="random",
    )
    high = table.to_dict()["difference_high"][0]
    assert 0.3 < rho < 0.8
    assert high == pytest.approx(np.sqrt(up**2 + down**2 - 2 * rho * up * down), rel=0.002)


@quiet
def test_fixed_groups_that_no_two_samples_share_give_a_warning():
    df = long_table()
    a, b = df[df.arm == "A"], df[df.arm == "B"]
    for call in (
        lambda **options: rank_quantiles(df.x, df.group, variants=df.arm, by=df.by, **options),
        lambda **options: compare_quantiles(a.x, b.x, a.group, groups_b=b.group, **options),
    ):
        with pytest.warns(UserWarning, match='no other has.*group_effects="random"') as caught:
            call(singletons="pool")
        assert [warning.filename for warning in caught] == [__file__]
        call(group_effects="random")
    with pytest.warns(UserWarning, match="no other has"):
        compare_quantiles(
            a.x, b.x, a.group, groups_b=b.group, sample_weight=a.w, sample_weight_b=b.w
        )
    # The same groups, in whichever container, and one group to a sample, are fine.
    rank_quantiles(df.x, df.group % 5, variants=df.arm)
    rank_quantiles(df.x, df.arm, variants=df.arm)
    days = [(own.group % 9).to_numpy().astype("M8[D]") for own in (a, b)]
    compare_quantiles(a.x, b.x, days[0].tolist(), groups_b=pd.Series(days[1]))


def test_a_slice_that_cannot_be_judged_is_unclear():
    fine, zeros = np.arange(1.0, 41), np.zeros(40)
    cells = {
        ("fine", "new"): fine + 100,
        ("fine", "old"): fine,
        ("no baseline", "new"): fine,
        ("no new", "old"): fine,
        ("no ratio", "new"): fine,
        ("no ratio", "old"): zeros,
        ("small", "new"): [100],
        ("small", "old"): fine,
    }
    df = pd.concat({key: pd.Series(x) for key, x in cells.items()}).reset_index(name="x")
    with pytest.warns(UnboundedLimitWarning, match="'no ratio'") as caught:
        table = rank_quantiles(
            df.x, variants=df.level_1, by=df.level_0, baseline="old", relative=True
        )
    assert len(caught) == 1 and "variant 'old' of slice 'no baseline'" in str(caught[0].message)
    rows = table.to_pandas().set_index(["slice", "variant"])
    judged = rows[[*DIFFERENCES[1:], "verdict"]]
    for name in "no baseline", "no new", "no ratio", "small":
        assert judged.loc[name, "new"].tolist() == UNCLEAR
    assert judged.loc["no baseline", "old"].tolist() == UNCLEAR
    assert rows.verdict["fine", "new"] == "higher" and rows.n["no new", "new"] == 0
    assert rows.difference["small", "new"] == 4 and np.isnan(rows.difference["no ratio", "new"])


@quiet
def test_each_variant_gets_the_mix_over_all_its_slices():
    df = long_table(shared=True).assign(group=lambda df: df.group % 3)
    mix, options = {0: 5, 1: 1, 2: 2}, {"variants": df.arm, "by": df.by}
    weights = df.group.map(mix) * df.w / df.groupby(["arm", "group"]).w.transform("sum")
    mixed = rank_quantiles(df.x, df.group, sample_weight=df.w, group_weight=mix, **options)
    expected = rank_quantiles(df.x, df.group, sample_weight=weights, **options)
    pd.testing.assert_frame_equal(mixed.to_pandas(), expected.to_pandas())
    with pytest.raises(ValueError, match="share to 2, but no usable row of variant 'B'"):
        rank_quantiles(
            df.x, df.group.where(df.arm != "B", df.group % 2), group_weight=mix, **options
        )


def test_columns_labels_and_exports():
    df = long_table(shared=True)
    table = rank_quantiles(df.x, variants=df.arm, by=[df.by, df.group % 2])
    assert list(table.to_dict())[:6] == ["slice_by", "slice_group", "variant", "column", "n", "tau"]
    assert_equal(table.to_polars().to_dict(as_series=False), table.to_dict())
    assert repr(table).split()[:3] == ["slice_by", "slice_group", "variant"]
    assert (
        "within one slice and tau, but not across" in table.about
        and "variant" in table._repr_html_()
    )
    assert "n" not in rank_quantiles(df[["x", "tied"]]).to_dict()

    table = rank_quantiles(
        df.x, variants=pl.DataFrame({"a": df.arm.tolist(), "b": df.by.tolist()}), baseline=("C", 0)
    )
    assert table.to_pandas().query("verdict == 'baseline'").variant.tolist() == [("C", 0)]
    days = (df.group % 2).to_numpy().astype("M8[D]").astype("M8[ns]")
    table = rank_quantiles(df.x, variants=days, baseline=pd.Timestamp("1970-01-02")).to_pandas()
    assert_array_equal(table.variant.dt.day == 2, table.verdict == "baseline")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"variants": ["a"] * 24}, "the one label 'a'"),
        ({"variants": ["a", None] * 12}, "variants has 12 missing labels"),
        ({"variants": ["a", "b"]}, "24 rows but variants has 2"),
        ({"X": pd.Series(range(24))[::-1]}, "pair by position"),
        ({"baseline": "c"}, "The variants are 'a', 'b'"),
        ({"baseline": 0}, "baseline must name"),
        ({"baseline": ["a"]}, "baseline must name"),
        ({"X": [0] * 24, "relative": True}, "must be above 0"),
        ({"greater_is_better": "yes"}, "True or False"),
        ({"group_effects": "random"}, "needs groups"),
        ({"group_weight": {"a": 1}}, "needs groups"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        rank_quantiles(**{"X": range(24), "variants": pd.Series(["a", "b"] * 12)} | arguments)
