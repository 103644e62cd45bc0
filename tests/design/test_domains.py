"""A slice of a weighted population allows for the heavy strata that gave it no rows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.weights import audit_coverage
from skhetquant import UnboundedLimitWarning, quantiles_by, rank_shares, shares_by
from skhetquant._inference import difference

from .. import naive
from ..common import assert_covers, quiet, warned

FLAG, POSITIVE = np.repeat([1, 0], 100), np.arange(200) < 80
WEIGHTS = [
    {"group_weight": {1: 1000, 0: 99_000}},
    {"sample_weight": np.where(FLAG, 10, 990)},
    {"sample_weight": np.where(FLAG, 1e-200, 1e200)},
]


@pytest.mark.parametrize("method", ["auto", "beta"])
@pytest.mark.parametrize("weights", WEIGHTS)
def test_recall_with_no_unflagged_positive(weights, method):
    table = shares_by(FLAG == 1, POSITIVE, groups=FLAG, method=method, **weights)
    recall = table.to_pandas().iloc[1]
    # Up to 3.69 unseen positives of 99 times the weight are plausible.
    assert recall.estimate == recall.high == 1 and recall.low <= 80 / (80 + 3.69 * 99)
    assert "Group 0 has no rows in slice True" in table.about


@quiet
@pytest.mark.parametrize("weights", WEIGHTS[:2])
def test_a_ranking_by_slice_is_as_wide(weights):
    alone = shares_by(FLAG == 1, POSITIVE, groups=FLAG, **weights).to_dict()["low"][1]
    paired = rank_shares(np.c_[FLAG, FLAG], FLAG, by=POSITIVE, **weights)
    twice = {key: np.tile(own, 2) if "sample" in key else own for key, own in weights.items()}
    flag, arm = np.tile(FLAG, 2), np.repeat([0, 1], 200)
    long = rank_shares(flag, flag, variants=arm, by=np.tile(POSITIVE, 2), **twice)
    for table in paired, long:
        assert_allclose(table.to_dict()["low"][2:], alone)
        assert "Group 0 has no rows in" in table.about


@pytest.mark.filterwarnings("ignore:The groups cross the strata")
def test_the_slices_of_a_nested_ranking_are_domains():
    user = np.arange(1500) // 10
    ok = np.arange(1500) % 10 < np.array([1, 5, 9])[user % 3]
    rows = {"groups": np.c_[user % 3, user], "by": user % 7 < 2, "group_effects": "nested"}
    twice = {name: np.concatenate([rows[name]] * 2) for name in ("groups", "by")}
    for table in (
        shares_by(ok, **rows),
        rank_shares({"a": ok, "b": ok}, **rows),
        rank_shares(np.tile(ok, 2), variants=np.repeat([0, 1], 1500), **rows | twice),
    ):
        assert_allclose([table["low"][-1], table["high"][-1]], [0.400, 0.583], atol=5e-4)


def test_pooled_singletons_are_one_stratum_of_the_population():
    row = np.arange(600)
    flagged = row < 200
    positive = np.where(flagged, row < 160, row % 20 == 0)
    audit = {"sample_weight": np.where(flagged, 10, 45), "singletons": "pool"}
    for groups in np.where(flagged, 0, row), flagged:
        table = shares_by(flagged, positive, groups=groups, **audit)
        assert_allclose([table["low"][1], table["high"][1]], [0.526, 0.743], atol=5e-4)

    # The pool links the slices, so a recall allows for a positive row in it.
    table = shares_by(flagged, row < 160, groups=np.where(flagged, 0, row), **audit)
    assert table["low"][1] < 0.92 and "The pool of singletons has no rows in" in table.about


def test_an_infinite_limit_has_both_remedies_and_they_work():
    x = np.arange(200.0) % 80
    table, message = warned(
        lambda: quantiles_by(x, POSITIVE, groups=FLAG, **WEIGHTS[1]), UnboundedLimitWarning
    )
    assert table.to_dict()["high"][1] == np.inf and len(message.split()) <= 70
    assert "Sample more rows there, or leave its rows out" in message and "Roughly" not in message
    left_out = quantiles_by(x[:100], POSITIVE[:100], groups=FLAG[:100], sample_weight=[10] * 100)
    more = quantiles_by(
        x, POSITIVE, groups=FLAG, sample_weight=np.where(FLAG, 10, 20), counts=np.where(FLAG, 1, 50)
    )
    assert np.isfinite([left_out.to_dict()["high"], more.to_dict()["high"]]).all()


@quiet
def test_clusters_within_the_strata():
    rows = {"groups": np.c_[FLAG, np.arange(200) // 2], "group_effects": "nested", **WEIGHTS[1]}
    for method in "auto", "beta":
        assert shares_by(FLAG, POSITIVE, method=method, **rows).to_dict()["low"][1] < 0.18


def test_strata_that_are_nested_in_the_slices_are_as_if_alone():
    district = np.arange(600) // 50
    x, weight = np.random.default_rng(0).normal(size=600), 1 + 9 * district
    table = quantiles_by(x, district // 4, groups=district, sample_weight=weight)
    for region, row in table.to_pandas().iterrows():
        i = district // 4 == region
        alone = quantiles_by(x[i], None, groups=district[i], sample_weight=weight[i]).to_pandas()
        assert (row.low, row.high) == (alone.low[0], alone.high[0])
    assert "no rows" not in table.about


@quiet
@pytest.mark.parametrize("seed", range(20))
def test_the_unseen_stratum_is_the_heaviest_that_a_chain_of_rows_leads_to(seed):
    rng = np.random.default_rng(seed)
    stratum, by = np.repeat(rng.integers(9, size=(2, 10)), 3, axis=1)
    weight = 2.0**stratum
    expected = []
    for own in np.unique(by):
        linked = by == own
        for _ in range(10):
            linked = np.isin(by, by[np.isin(stratum, stratum[linked])])
        if stratum[linked].max() > stratum[by == own].max():
            expected.append(f"Group {stratum[linked].max()} has no rows in slice {own}")
    about = shares_by(np.ones(30), by, groups=stratum, sample_weight=weight).about
    more = f" and {len(expected) - 1} more" * (len(expected) > 1)
    assert f"{expected[0]}{more}," in about if expected else "no rows" not in about


@quiet
@pytest.mark.parametrize("effects", ["fixed", "nested"])
def test_paired_columns_covary_through_the_units_in_other_slices(effects, monkeypatch):
    rng, found = np.random.default_rng(0), []
    covariance = difference._covariance
    monkeypatch.setattr(
        difference, "_covariance", lambda *a: found.append(covariance(*a)) or found[-1]
    )
    unit, by = np.arange(300) // 3, rng.random(300) < 0.3
    stratum, weight = unit % 3, rng.uniform(1, 5, 300)
    X = rng.normal(np.c_[stratum, -stratum])
    groups = stratum if effects == "fixed" else np.c_[stratum, unit]
    rank_shares(X, groups, 0, by=by, baseline=0, sample_weight=weight, group_effects=effects)
    a, b = 1.0 * (X.T <= 0)
    variances = [naive.slice_variance(low, by, groups, weight, effects) for low in (a + b, a - b)]
    assert_allclose(found[0][1], (variances[0] - variances[1]) / 4 * by.sum() ** 2)


@quiet
@pytest.mark.parametrize(
    "design",
    [
        ([100, 100], [1, 99], [0.8, 0.005], [-9, 9]),
        ([30, 30, 30], [1, 30, 1000], [0.5, 0.1, 0.01], [-1, 0, 9]),
    ],
)
def test_audits_are_covered(design):
    assert_covers(audit_coverage.coverage(*map(np.array, design), runs=600), 600, 0.95)
