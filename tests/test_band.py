import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skhetquant._inference.band import band_tail
from skhetquant._input.options import read_level
from skhetquant._rules.estimate import estimate_quantiles
from skhetquant._sample.covariance import count_covariance
from skhetquant._sample.grouping import make_grouping

from . import naive
from .common import METHODS, TAUS, fit, quiet, random_rows

pytestmark = quiet
SETTINGS = [{"method": method} for method in METHODS] + [{"group_effects": "random"}]


@pytest.mark.parametrize("random", [False, True])
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_covariance_is_the_naive_one(seed, weighted, random):
    x, groups, w = random_rows(seed)
    y, w = x + np.random.default_rng(seed).normal(size=len(x)), w**weighted
    s, t = x[:4], np.r_[y[:2], y[0], -np.inf]
    codes = make_grouping(groups, np.bincount(groups), random).codes
    expected = [
        [naive.linearised_covariance(x <= a, y <= b, groups, w, random, lone=False) for b in t]
        for a in s
    ]
    assert_allclose(count_covariance((x, s), (y, t), codes, w, random), expected, atol=1e-9)


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("options", SETTINGS, ids=str)
@pytest.mark.parametrize("seed", range(4))
def test_between_pointwise_and_bonferroni(seed, options, alternative):
    x, groups, w = random_rows(seed)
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
    tail = band_tail(sample, estimate_quantiles(sample, tau), "auto", read_level(0.95, "two-sided"))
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
