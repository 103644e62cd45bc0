"""W, against its definition."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from .. import naive
from ..common import DESIGNS, TAUS, fit, labels_for, quiet, random_rows

pytestmark = quiet


@pytest.mark.parametrize("seed", range(12))
def test_variance_is_the_papers_double_sum(seed):
    x, groups, _ = random_rows(seed)
    est = fit(x, groups)
    expected = [float(naive.pair_sum(x <= q, groups)) / len(x) for q in est.predict_quantile(TAUS)]
    assert_allclose(est.cdf_variance(TAUS), expected, rtol=1e-13, atol=0)


@pytest.mark.parametrize("n", [2, 40, 256, 600])
def test_variance_of_pairs(n):
    rng = np.random.default_rng(n)
    X, groups = rng.normal(size=(n, 3)).round(2), rng.permutation(n) // 2
    est = fit(X, groups)
    for x, q, variance in zip(X.T, est.predict_quantile(0.4), est.cdf_variance(0.4), strict=True):
        assert variance == float(naive.pair_sum(x <= q, groups)) / n


@pytest.mark.parametrize("effects", DESIGNS)
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(10))
def test_every_designs_variance_is_the_definition(seed, effects, weighted):
    x, groups, w = random_rows(seed)
    groups, w = labels_for(effects, groups), w**weighted
    est = fit(x, groups, w, group_effects=effects)
    q = est.predict_quantile(TAUS)
    shares = np.array([[np.average(low, weights=w) for low in (x < at, x <= at)] for at in q])
    assert (shares[:, 0] < TAUS).all() and (shares[:, 1] >= TAUS - 1e-12).all()
    expected = [naive.covariance(x <= at, x <= at, groups, w, effects) for at in q]
    assert_allclose(est.cdf_variance(TAUS) * len(x), expected, rtol=1e-10, atol=1e-12)


def test_variance_stays_accurate_on_a_large_sample():
    rng = np.random.default_rng(0)
    groups = rng.integers(0, 7, 300_000)
    x = rng.normal(groups)
    est, m = fit(x, groups), np.bincount(groups)
    for tau in TAUS:
        low = np.bincount(groups, x <= est.predict_quantile(tau))
        expected = (low * (m - low) / (m - 1)).sum() / len(x)
        assert est.cdf_variance(tau) == pytest.approx(expected, rel=1e-13)
