"""The covariance of tallies, against its definition."""

from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from skhetquant import compare_quantiles, rank_quantiles
from skhetquant._inference import difference

from .. import naive
from ..common import DESIGNS, labels_for, quiet, random_rows

pytestmark = quiet
TAUS = [0.2, 0.5, 0.51, 0.9]


@pytest.fixture
def covariances(monkeypatch):
    """Record what the library works out. The last is for the rows at or below a's estimates."""
    found = []

    def recording(function):
        def record(*arguments, **named):
            found.append(function(*arguments, **named))
            return found[-1]

        return record

    monkeypatch.setattr(difference, "covariance_between", recording(difference.covariance_between))
    return found


def at_or_below(x, w, tau):
    order = x.argsort()
    return x <= x[order][w[order].cumsum().searchsorted(tau * w.sum() - 1e-9)]


@pytest.mark.parametrize("effects", DESIGNS)
@pytest.mark.parametrize("seed", range(0, 8, 2))
def test_paired_rows(seed, effects, covariances):
    a, groups, w = random_rows(seed)
    b, labels = a + np.random.default_rng(seed).normal(size=len(a)), labels_for(effects, groups)
    compare_quantiles(a, b, labels, TAUS, paired=True, sample_weight=w, group_effects=effects)
    lows = [(at_or_below(a, w, tau), at_or_below(b, w, tau)) for tau in TAUS]
    expected = [naive.covariance(*low, labels, w, effects, lone=False) for low in lows]
    assert_allclose(covariances[-1], [expected], atol=1e-9)


@pytest.mark.parametrize("effects", DESIGNS[1:])
def test_variants_that_share_some_groups(effects, covariances):
    rng = np.random.default_rng(0)
    df = pd.DataFrame({"user": rng.integers(150, size=400), "arm": rng.integers(2, size=400)})
    df = df.assign(stratum=df.user % 4 * (effects == "nested"), x=rng.normal(df.user % 5))
    df["w"] = 1 / df.groupby(["arm", "stratum"]).x.transform("size")  # The arms have one mix.
    options = {"variants": df.arm, "baseline": 1, "sample_weight": df.w, "group_effects": effects}
    rank_quantiles(df.x, df[["stratum", "user"]], TAUS, **options)

    def deviations(rows, tau):
        w = (rows.w / rows.w.mean()).to_numpy()
        low = at_or_below(rows.x.to_numpy(), w, tau)
        each = pd.Series(w * (low - np.average(low, weights=w)), rows.index)
        totals = each.groupby([rows.stratum, rows.user]).sum()
        mean, g = (totals.groupby("stratum").transform(name) for name in ("mean", "size"))
        return (totals - mean) * np.sqrt(g / (g - 1))

    a, b = df[df.arm == 0], df[df.arm == 1]
    expected = [(deviations(a, tau) * deviations(b, tau)).sum() for tau in TAUS]
    assert_allclose(covariances[-1], [expected], atol=1e-9)


@pytest.mark.parametrize("effects", DESIGNS)
def test_many_tau_are_each_as_if_alone(effects, monkeypatch):
    monkeypatch.setattr("skhetquant._sample.covariance._PAIRED_AT_ONCE", 100)
    x, groups, _ = random_rows(3)
    X = x[:, None] + np.random.default_rng(0).integers(2, size=(len(x), 4))
    taus, rows = [0.6, 0.3, 0.6, 0.45], (X[:, :2], X[:, 2:], labels_for(effects, groups))
    options = {"paired": True, "group_effects": effects}
    alone = [astuple(compare_quantiles(*rows, tau, **options)) for tau in taus]
    assert_allclose(astuple(compare_quantiles(*rows, taus, **options)), np.swapaxes(alone, 0, 1))


def test_each_of_many_variants_meets_the_baseline_as_if_alone(monkeypatch):
    monkeypatch.setattr("skhetquant._sample.covariance._PAIRED_AT_ONCE", 100)
    rng = np.random.default_rng(0)
    user, arm = rng.integers(200, size=3000), rng.integers(1, 7, 3000) * rng.integers(2, size=3000)
    user[arm == 3] += 200  # This one shares none.
    x = rng.normal(user % 7)
    options = {"tau": TAUS, "baseline": 0, "group_effects": "random"}
    table = rank_quantiles(x, user, variants=arm, confidence_level=0.7, **options).to_pandas()
    for variant in range(1, 7):
        two = np.isin(arm, [0, variant])
        alone = rank_quantiles(x[two], user[two], variants=arm[two], **options).to_pandas()
        ours, expected = (rows[rows.variant == variant] for rows in (table, alone))
        limits = ["difference_low", "difference_high"]
        assert_allclose(ours[limits], expected[limits])
