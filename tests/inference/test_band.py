import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skhetquant._inference.band import band_tail
from skhetquant._input.options import read_level
from skhetquant._rules.choice import Rule
from skhetquant._rules.estimate import estimate_quantiles
from skhetquant._sample.covariance import covariance_within

from .. import naive
from ..common import DESIGNS, METHODS, TAUS, fit, labels_for, quiet, random_rows

pytestmark = quiet
SETTINGS = [{"method": method} for method in METHODS] + [
    {"group_effects": effects} for effects in DESIGNS[1:]
]


@pytest.mark.parametrize("effects", DESIGNS)
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_covariance_is_the_naive_one(seed, weighted, effects):
    x, groups, w = random_rows(seed)
    groups, w, at = labels_for(effects, groups), w**weighted, np.r_[x[:3], x[0], -np.inf]
    sample = fit(x, groups, w, group_effects=effects)._sample
    expected = [
        [naive.covariance(x <= s, x <= t, groups, w, effects, lone=False) for t in at] for s in at
    ]
    assert_allclose(covariance_within(sample, 0, at, one_group=False), expected, atol=1e-9)


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("options", SETTINGS, ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_between_pointwise_and_bonferroni(seed, options, alternative):
    x, groups, w = random_rows(seed)
    groups = labels_for(options.get("group_effects"), groups)
    est = fit(x, groups, w if seed > 1 and options.get("method") != "iid" else None, **options)
    band = est.predict_band(TAUS, alternative=alternative)
    inner, outer = (
        est.predict_interval(TAUS, confidence_level=level, alternative=alternative)
        for level in (0.95, 1 - 0.05 / len(TAUS))
    )
    for narrow, wide in (inner, band), (band, outer):
        assert (wide[:, 0] <= narrow[:, 0]).all() and (narrow[:, 1] <= wide[:, 1]).all()
    assert_array_equal(est.predict_band(TAUS, alternative=alternative), band)


def test_one_group_gives_the_brownian_bridges_critical_value():
    tau = np.array([0.3, 0.4, 0.5, 0.6])
    sample = fit(np.arange(100_000), np.zeros(100_000))._sample
    level = read_level(0.95, "two-sided")
    tail = band_tail(sample, estimate_quantiles(sample, tau), Rule("auto", True), level)[0]
    spread = np.sqrt(tau * (1 - tau))
    bridge = (np.minimum.outer(tau, tau) - np.outer(tau, tau)) / np.outer(spread, spread)
    reach = np.full(4, stats.norm.isf(tail.item()))
    inside = stats.multivariate_normal(cov=bridge).cdf(reach, lower_limit=-reach)
    assert inside == pytest.approx(0.95, abs=0.005)


def test_shapes_repeats_and_columns():
    x, groups, _ = random_rows(0)
    est, alone = fit(np.c_[x, -x], groups), fit(-x, groups)
    assert_array_equal(est.predict_band(0.4), est.predict_interval(0.4))
    assert est.predict_band([]).shape == (0, 2, 2)
    band = est.predict_band([[0.7, 0.2], [0.2, 0.5]])[:, :, 1]
    assert_array_equal(band, alone.predict_band([0.2, 0.5, 0.7])[[[2, 0], [0, 1]]])


def test_very_many_taus_take_bonferronis_level():
    est, tau = fit(np.arange(5000), np.arange(5000) % 7), np.linspace(0.1, 0.9, 2500)
    bonferroni = est.predict_interval(tau, confidence_level=1 - 0.05 / 2500)
    assert_array_equal(est.predict_band(tau), bonferroni)
