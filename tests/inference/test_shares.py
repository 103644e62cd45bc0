"""The share of rows at or below a value."""

from datetime import timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skhetquant import AsymptoticWarning, UnboundedLimitWarning
from skhetquant.datasets import load_flights

from .. import naive
from ..common import B_GROUPS, B_X, DESIGNS, fit, labels_for, quiet, random_rows

FLIGHTS = load_flights()


@pytest.mark.parametrize(
    ("X", "groups", "x", "share", "auto", "iid"),
    [
        (B_X, B_GROUPS, 6, 0.5, [0.228215, 0.771785], [0.210945, 0.789055]),
        (B_X, B_GROUPS, 0, 0, [0, 0.264648], [0, 0.264648]),
        (range(1, 101), np.arange(100) // 2, 50, 0.5, [0.464439, 0.535561], [0.398321, 0.601679]),
        (
            FLIGHTS.air_time,
            FLIGHTS.route,
            180,
            0.721675,
            [0.717484, 0.725837],
            [0.705913, 0.737037],
        ),
    ],
)
def test_case(X, groups, x, share, auto, iid):
    assert fit(X, groups).predict_cdf(x) == pytest.approx(share, abs=1e-6)
    for method, expected in ("auto", auto), ("beta", auto), ("iid", iid):
        assert_allclose(fit(X, groups, method=method).predict_cdf_interval(x), expected, atol=1e-6)


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("seed", range(4))
def test_iid_and_one_group_are_scipys_binomtest(seed, alternative):
    x, groups, _ = random_rows(seed)
    at = [-np.inf, *x[:4], x.min(), np.inf]
    tests = (stats.binomtest((x <= v).sum(), len(x), alternative=alternative) for v in at)
    expected = [test.proportion_ci(0.9) for test in tests]
    for est in fit(x, groups, method="iid"), fit(x, 0 * groups):
        ours = est.predict_cdf_interval(at, confidence_level=0.9, alternative=alternative)
        assert_allclose(ours, expected, atol=1e-9)


@quiet
@pytest.mark.parametrize("method", ["auto", "beta"])
@pytest.mark.parametrize("effects", DESIGNS)
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_the_limits_are_where_the_naive_test_turns(seed, weighted, effects, method):
    x, groups, w = random_rows(seed)
    groups, w = labels_for(effects, groups), w if weighted else None
    est = fit(x, groups, w, group_effects=effects, method=method)
    test = naive.BetaTest(x, groups, w, effects, method)
    for value in np.quantile(x, [0, 0.1, 0.5, 0.9], method="lower"):
        low, high = est.predict_cdf_interval(value)
        assert est.predict_cdf(value) == pytest.approx(np.average(x <= value, weights=w))
        for side, chance in (x <= value, low), (x > value, 1 - high):
            if side.any():
                just_outside, just_inside = test.p(side, np.clip(chance + np.r_[-1e-9, 1e-9], 0, 1))
                assert just_outside <= 0.025 or chance < 1e-9
                assert just_inside >= 0.025


@pytest.mark.parametrize("method", ["auto", "beta"])
def test_few_sampled_groups_cap_a_share_and_say_why(method):
    est = fit(range(100), np.arange(100) % 20, group_effects="random", method=method)
    with pytest.warns(UnboundedLimitWarning, match="x=-1, 99.*unsampled.*Only more groups"):
        none, every = est.predict_cdf_interval([-1, 99])
    assert_allclose([none, every], [[0, 1 - 0.025**0.05], [0.025**0.05, 1]])
    low, high = est.predict_cdf_interval(49)  # With no warning.
    assert low < 0.5 < high


@pytest.mark.parametrize("shape", [(), (0,), (3,), (2, 1, 3)])
def test_shapes_and_columns(shape):
    X, x = np.c_[B_X, [np.nan, *B_X[:0:-1]]], np.full(shape, 6)
    est, alone = fit(X, nan_policy="omit"), fit(X[1:, 1], B_GROUPS[1:])
    assert est.predict_cdf(x).shape == (*shape, 2) and alone.predict_cdf(x).shape == shape
    assert_array_equal(
        est.predict_cdf_interval(x)[..., 1, :], alone.predict_cdf_interval(x), strict=True
    )


def test_durations_and_time_outs():
    est = fit([*(timedelta(milliseconds=x) for x in B_X[:9]), *[np.inf] * 3])
    assert est.predict_cdf([[timedelta(milliseconds=6)], [np.inf]]).tolist() == [[0.5], [1]]
    assert est.predict_cdf(1e300) == 0.75


@pytest.mark.parametrize("x", [np.nan, None, "6", [1, [2]], np.datetime64("2024")])
def test_bad_thresholds(x):
    with pytest.raises(ValueError, match="x must be a number"):
        fit().predict_cdf_interval(x)


def test_the_papers_rule_warns_where_it_looks_certain():
    with pytest.warns(AsymptoticWarning, match="x=0"):
        assert fit(method="asymptotic").predict_cdf_interval(0).tolist() == [0, 0]
