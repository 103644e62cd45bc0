"""``quantiles_by`` and ``shares_by``: each slice alone, or as a part of a population."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_equal
from scipy import stats

from skhetquant import (
    AsymptoticWarning,
    SingletonWarning,
    UnboundedLimitWarning,
    quantiles_by,
    shares_by,
)

from . import naive
from .common import B_GROUPS, B_X, fit, gappy, labels_for, quiet, renumbered

TAUS = [0.1, 0.5, 0.9]


def sliced_rows(seed):
    rng, n = np.random.default_rng(seed), 900
    by, groups = (
        rng.choice(6, n, p=[0.4, 0.3, 0.15, 0.07, 0.05, 0.03]),
        rng.integers([5, 200][seed % 2], size=n),
    )
    x = rng.normal(groups % 5)
    X = np.c_[x, np.where(rng.random(n) < 0.1, np.nan, x.round())]
    return X, by, groups, np.where(by % 2, 3, rng.uniform(1, 4, n))  # Some slices weigh evenly.


def rows_of(table, **where):
    frame = table.to_pandas()
    for key, value in where.items():
        frame = frame[frame[key] == value]
    return frame.drop(columns=[*where, "n"], errors="ignore").to_dict("list")


@quiet
@pytest.mark.parametrize("batch", [100, 2**16])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"groups": None},
        {"method": "iid"},
        {"method": "asymptotic", "confidence_level": 0.8},
        {"weighted": True},
        {"weighted": True, "groups": None},
        {"group_effects": "random"},
        {"group_effects": "random", "weighted": True},
        {"group_effects": "nested"},
        {"group_effects": "nested", "weighted": True, "method": "beta"},
    ],
    ids=str,
)
@pytest.mark.parametrize("seed", range(2))
@renumbered
@gappy
def test_equals_fitting_each_slice_alone(seed, options, batch, monkeypatch):
    monkeypatch.setattr("skhetquant._sample.sorted._SORTED_AT_ONCE", batch)
    (X, by, groups, w), options = sliced_rows(seed), options | {"nan_policy": "omit"}
    groups, w = options.pop("groups", groups), w if options.pop("weighted", False) else None
    groups = labels_for(options.get("group_effects"), groups)
    if options.get("group_effects") == "nested" or (w is not None and groups is not None):
        groups = np.c_[by, groups]  # The slices of a population must then be unions of strata.
        # Its singletons are pooled over all the slices, so only the first slice may have any.
        again = np.r_[np.arange(len(by)), np.flatnonzero(by)]
        X, groups, w = X[again], groups[again], None if w is None else w[again]
        groups[len(by) :, -1] += 1000 * ("group_effects" in options)
        by = by[again]
    table = quantiles_by(X, by, TAUS, groups=groups, sample_weight=w, **options)
    at = [0, 2.5]
    shares = shares_by(X, by, at, groups=groups, sample_weight=w, **options)
    assert table.to_dict()["n"][::3] == [
        n for s in range(6) for n in np.isfinite(X[by == s]).sum(0)
    ]
    for label in range(6):
        own = by == label
        labels = by[own] if groups is None else groups[own]
        alone = fit(X[own], labels, None if w is None else w[own], **options)
        assert_equal(rows_of(table, slice=label), rows_of(alone.summary(TAUS)))
        rows = rows_of(shares, slice=label)
        assert_equal([rows["x"], rows["estimate"]], [at * 2, alone.predict_cdf(at).T.ravel()])
        assert_equal([rows["low"], rows["high"]], alone.predict_cdf_interval(at).T.reshape(2, -1))


@quiet
@pytest.mark.parametrize("counted", [False, True])
@pytest.mark.parametrize("effects", ["fixed", "nested"])
@gappy
def test_a_slice_of_a_population_keeps_every_unit_in_its_variance(effects, counted):
    X, by, _, w = sliced_rows(0)
    row = np.arange(len(X))
    groups, counts = (row % 40 if effects == "fixed" else np.c_[row % 7, row % 97]), 1 + row % 3
    rows = {"groups": groups, "sample_weight": w, "counts": counts if counted else None}
    options = {"group_effects": effects, "nan_policy": "omit", "singletons": "raise"}
    table = shares_by(X, by, 2, method="asymptotic", confidence_level=0.5, **rows, **options)
    for own in table.to_pandas().itertuples():
        x = X[:, int(own.column[1])]
        i = np.repeat(row, ~np.isnan(x) * counts**counted)
        inside, z = by[i] == own.slice, stats.norm.ppf(0.75)
        if effects == "nested":
            g, H = len(np.unique(groups[i][inside], axis=0)), len(set(groups[i][inside, 0]))
            G = np.isin(np.unique(groups[i], axis=0)[:, 0], groups[i][inside, 0]).sum()
            z = stats.t.ppf(0.75, (g - 1) * (G - H) / (G - 1))
        variance = naive.slice_variance(x[i] <= 2, inside, groups[i], w[i], effects)
        assert own.high - own.estimate == pytest.approx(z * np.sqrt(variance))


@quiet
def test_a_mix_that_equals_the_datas_still_describes_a_population():
    row = np.arange(400)
    x, groups, by = row % 2 + row / 1000, row % 2, row % 8 < 3
    own, part = (
        shares_by(x, by, 0.7, groups=groups, group_weight=mix).to_pandas()
        for mix in (None, "balanced")
    )
    assert (part.high - part.low > 1.5 * (own.high - own.low)).all()


def test_in_a_population_a_singleton_has_one_unit_in_all_the_data():
    x, by, groups = np.arange(41), np.arange(41) % 2, np.arange(41) // 2
    with pytest.warns(SingletonWarning, match="has 1 group of one row.*: group 20 in slice 0"):
        shares_by(x, by, 20, groups=groups, sample_weight=1 + groups % 2)


@quiet
def test_simultaneous_is_bonferroni_over_all_the_rows():
    X, by, groups, _ = sliced_rows(0)
    options = {"groups": groups, "nan_policy": "omit", "alternative": "less"}
    table = quantiles_by(X, by, TAUS, simultaneous=True, **options)
    expected = quantiles_by(X, by, TAUS, confidence_level=1 - 0.05 / 36, **options).to_dict()
    assert_equal(table.to_dict(), expected | {"level": [0.95] * 36})
    assert table.about.startswith("Simultaneous")


def test_shares_hold_at_once_beside_clopper_and_pearsons():
    X, by, groups, _ = sliced_rows(0)
    table = shares_by(X[:, 0], by, [1, 2], groups=groups, simultaneous=True, singletons="pool")
    level = 1 - 0.05 / 12
    alone = shares_by(X[:, 0], by, [1, 2], groups=groups, confidence_level=level, singletons="pool")
    assert_equal(table.to_dict(), alone.to_dict() | {"level": [0.95] * 12})
    assert table.about.startswith("Simultaneous confidence intervals for proportions")
    for row in table.to_pandas().itertuples():
        expected = stats.binomtest(round(row.estimate * row.n), row.n).proportion_ci(level)
        assert (row.iid_low, row.iid_high) == pytest.approx(expected)


def test_a_tiny_slices_share_is_anything():
    with pytest.warns(UnboundedLimitWarning, match="x=0.002 in slice 'one', slice 'void'"):
        table = shares_by(
            np.array([1, 2, 3, 4, 1, "NaT"], "m8[ms]"),
            ["big"] * 4 + ["one", "void"],
            np.timedelta64(2, "ms"),
            nan_policy="omit",
        ).to_dict()
    assert_equal(table["estimate"], [0.5, 1, np.nan])
    assert (table["low"][1:], table["high"][1:]) == ([0, 0], [1, 1])


@quiet
def test_weights_are_worked_out_over_all_the_rows():
    X, by, groups, _ = sliced_rows(0)
    mixed = quantiles_by(X[:, 0], by, TAUS, groups=groups, group_weight={g: g for g in range(5)})
    weights = groups / np.bincount(groups)[groups]
    assert_equal(
        mixed.to_dict(),
        quantiles_by(X[:, 0], by, TAUS, groups=groups, sample_weight=weights).to_dict(),
    )
    assert quantiles_by(B_X, B_GROUPS, group_weight={"a": 0, "b": 1}).to_dict()["slice"] == ["b"]


@pytest.mark.parametrize(
    "options", [{}, {"method": "iid"}, {"singletons": "raise"}, {"group_effects": "random"}]
)
def test_tiny_slices_get_infinite_limits_and_one_warning(options):
    x, by = [*range(200), 7, np.nan], ["big"] * 200 + ["one", "void"]
    with pytest.warns(UnboundedLimitWarning, match="slice 'one', slice 'void'") as caught:
        table = quantiles_by(
            x, by, groups=np.arange(202) % 50, nan_policy="omit", **options
        ).to_dict()
    assert (
        len(caught) == 1 and caught[0].filename == __file__ and "big" not in str(caught[0].message)
    )
    assert_equal(
        [table[key][1:] for key in ("n", "estimate", "low", "high")],
        [[1, 0], [7, np.nan], [-np.inf] * 2, [np.inf] * 2],
    )


def test_warnings_name_the_first_few_slices():
    with pytest.warns(UnboundedLimitWarning, match="slice 0, slice 1 and 10 more"):
        quantiles_by(B_X, range(12))
    with pytest.warns(SingletonWarning, match="'c' in slice 2"):
        quantiles_by([*B_X, *B_X, 0], [1] * 12 + [2] * 13, groups=[*B_GROUPS, *B_GROUPS, "c"])


@quiet
@pytest.mark.parametrize(
    "make",
    [
        dict,
        pd.DataFrame,
        pl.DataFrame,
        lambda d: [pd.Series(d[k], name=k) for k in d],
        lambda d: pl.DataFrame(d).get_columns(),
        lambda d: pd.MultiIndex.from_frame(pd.DataFrame(d)),
    ],
)
def test_several_columns_in_label_order(make):
    table = quantiles_by(B_X, make({"g": B_GROUPS, "k": [10, 9] * 6})).to_dict()
    assert list(table)[:4] == ["slice_g", "slice_k", "column", "n"]
    assert (table["slice_g"], table["slice_k"], table["n"]) == (
        list("aabb"),
        [9, 10] * 2,
        [2, 4, 4, 2],
    )


@quiet
def test_ordered_categories_keep_their_order_and_dates_their_type():
    order, sizes = ["low", "none", "high"], ["high", "low"] * 6
    for by in pd.Categorical(sizes, order, ordered=True), pl.Series(sizes, dtype=pl.Enum(order)):
        table = quantiles_by(B_X, by).to_dict()
        assert (table["slice"], table["estimate"]) == (["low", "high"], [6, 5])
    days = np.array([1, 0] * 6, "M8[D]").astype("M8[ns]")
    assert quantiles_by(B_X, days).to_pandas()["slice"].dt.day.tolist() == [1, 2]
    assert quantiles_by(B_X, pd.cut(B_X, [0, 6, 12])).to_polars()["slice"].to_list() == [
        "(0, 6]",
        "(6, 12]",
    ]


def test_no_tau_gives_an_empty_table():
    assert quantiles_by(B_X, B_GROUPS, []).to_pandas().shape == (0, 12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"by": [None, *B_GROUPS[1:]]}, "by has 1 missing label"),
        ({"by": B_GROUPS[1:]}, "by has 11"),
        ({"by": "carrier"}, "single str"),
        ({"X": pd.Series(B_X), "by": pd.Series(B_GROUPS)[::-1]}, "pair by position"),
        ({"group_effects": "random"}, "needs groups"),
        ({"simultaneous": "no"}, "True or False"),
        ({"X": [np.nan] * 12, "nan_policy": "omit"}, "0 usable"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        quantiles_by(**{"X": B_X, "by": B_GROUPS} | arguments)


@quiet
@renumbered
@pytest.mark.parametrize(
    "options",
    [{}, {"group_weight": "balanced"}, {"group_effects": "random"}, {"group_effects": "nested"}],
    ids=str,
)
@pytest.mark.parametrize(("call", "points"), [(quantiles_by, [0.5, 0.9]), (shares_by, [0, 2.5])])
@gappy
def test_the_overall_rows_are_those_without_slices(call, points, options):
    X, by, groups, w = sliced_rows(0)
    by, groups = (
        np.where(np.arange(len(by)) % 50, by, np.nan),
        labels_for(options.get("group_effects"), groups),
    )
    options = options | {"groups": groups, "sample_weight": w, "nan_policy": "omit"}
    for simultaneous, level in (False, 0.95), (True, 1 - 0.05 / 28):
        table = call(X, by, points, overall=True, simultaneous=simultaneous, **options)
        whole, slices = (call(X, b, points, confidence_level=level, **options) for b in (None, by))
        assert table["slice"] == ["All"] * 4 + slices["slice"]
        for key in "column", "n", "estimate", "low", "high", "iid_low":
            assert_equal(table[key], whole[key] + slices[key])
    assert "not a test" in table.about


def test_the_overall_row_takes_shares_by_slice():
    by, shares = np.arange(100) // 50, {"group_weight": {0: 1, 1: 9}}
    table = quantiles_by(range(100), by, overall=True, **shares)
    assert table["low"][0] == fit(range(100), by, **shares).predict_interval()[0]


def test_the_overall_row_needs_its_name_and_some_slices():
    for by in ["All", "b"] * 20, {"k": [1] * 40, "name": ["All", "b"] * 20}:
        with pytest.raises(ValueError, match='called "All"'):
            quantiles_by(range(40), by, overall=True)
    assert repr(quantiles_by(range(40), None, overall=True)) == repr(quantiles_by(range(40), None))


def test_the_overall_row_repeats_no_warning_but_has_its_own():
    with pytest.warns(UserWarning) as caught:
        quantiles_by(
            range(40), np.arange(40) % 2, 0.99, groups=np.arange(40).clip(20), overall=True
        )
    assert [w.category.__name__ for w in caught] == ["SingletonWarning", "UnboundedLimitWarning"]
    rng = np.random.default_rng(0)
    page, user = rng.integers(5, size=600), rng.integers(200, size=600)
    rows = {
        "X": rng.normal(size=600),
        "by": page,
        "groups": np.c_[page, user],
        "group_effects": "nested",
    }
    quantiles_by(**rows)
    with pytest.warns(UserWarning, match="cross the strata"):
        quantiles_by(**rows, overall=True)


def test_the_overall_row_gives_a_class_of_warning_that_the_slices_do_not():
    """The slices have enough rows on each side, but their mixture has few at its median."""
    rng, by = np.random.default_rng(0), np.arange(401) // 200
    rows = {"X": rng.normal(100 * by), "by": by, "groups": by, "singletons": "pool"}
    with pytest.warns(UserWarning) as caught:
        quantiles_by(**rows, method="asymptotic", overall=True)
    assert [warning.category for warning in caught] == [AsymptoticWarning, UnboundedLimitWarning]
