"""With weights, "auto" takes L at each threshold. tests/test_reference.py has the naive version."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skhetquant import GroupedQuantileCI
from skhetquant._rules import beta
from skhetquant._rules.tails import at_least

from .. import naive
from ..common import TAUS, assert_covers, fit, quiet, random_rows

pytestmark = quiet


def test_one_heavy_row_no_longer_sets_the_width():
    i = np.arange(400)
    est = fit(37 * i % 401, None, np.where(i, 1 + i % 4, 8))
    assert est.predict_interval(0.9).tolist() == [347, 374]
    assert est.set_params(method="beta").predict_interval(0.9).tolist() == [342, 378]


@pytest.mark.parametrize(("n_heavy", "tau", "target"), [(2, 0.99, 0.95), (5, 0.5, 0.93)])
def test_a_few_heavy_rows_that_straddle_the_quantile(n_heavy, tau, target):
    rng, runs, heavy = np.random.default_rng(0), 1000, np.arange(2000) < n_heavy
    X, w = rng.random((2000, runs)), np.where(heavy, 20, 1)
    X[heavy] = rng.choice([-10, 10], (n_heavy, runs))
    truth = (tau * w.sum() - 10 * n_heavy) / (2000 - n_heavy)
    low, high = fit(X, heavy, w).predict_interval(tau).T
    assert_covers(np.mean((low <= truth) & (truth <= high)), runs, target)


def test_heavy_rows_among_many_that_lie_far_from_the_quantile():
    """With only one unseen row in the choice of the paper's interval, this covers 89%."""
    rng, runs = np.random.default_rng(0), 4000
    kind = np.repeat([0, 1, 2], [6, 40, 1])
    X = np.r_[rng.choice([-10, 10], (6, runs)), rng.random((40, runs)), np.full((1, runs), -20)]
    w, counts = np.take([6.6, 1, 1], kind), np.take([1, 1, 40_000], kind)
    est = GroupedQuantileCI().fit(X, np.arange(47) // 2, sample_weight=w, counts=counts)
    low, high = est.predict_interval((40_000 + 3 * 6.6 + 20) / (w @ counts)).T
    assert_covers(np.mean((low <= 0.5) & (high >= 0.5)), runs, 0.93)


@pytest.mark.parametrize("seed", range(0, 16, 2))
def test_the_switch_to_the_papers_interval(seed):
    x, groups, w = random_rows(seed)
    est, w = fit(x, groups, w), w / w.mean()
    paper = fit(x, groups, w, method="asymptotic").predict_interval(TAUS)
    safe = naive.beta_intervals(
        naive.BetaTest(x, groups, w, method="auto").every_value(TAUS), 0.025
    )
    for i, q in enumerate(est.predict_quantile(TAUS)):
        W, K = naive.covariance(x <= q, x <= q, groups, w, "fixed"), w[x <= q].sum()
        L = naive.local_weight(w, max(min(K, len(x) - K), 1e-9), W, for_the_switch=True)
        assert_array_equal(est.predict_interval(TAUS[i]), (paper if W >= 10 * L**2 else safe)[i])


@pytest.mark.parametrize(("n_groups", "spread"), [(1, 0.3), (30, 1.5), (5000, 1)])
def test_skipping_loses_no_value_on_a_large_sample(n_groups, spread):
    rng, n = np.random.default_rng(n_groups), 20_000
    groups, w = rng.integers(n_groups, size=n), rng.lognormal(0, spread, n)
    x = rng.normal(rng.standard_t(2, n_groups)[groups] + np.log(w), 0.3)
    est = GroupedQuantileCI().fit(x, groups, sample_weight=w)
    w, K, W = w / w.mean(), est._sample.positions[1:], est._sample.variance[1:]
    third, top = np.sum(w**3) / np.sum(w**2), w.max()
    L = np.clip(np.maximum((W * third + top**3 / 4) / (W + top**2 / 4), W / K), None, top)
    for tau, tail in product([0.01, 0.3, 0.9, 0.995], [0.7, 0.3, 0.025, 1e-6]):
        p = np.r_[1, beta.p_value(K, W, np.full(n, n), np.full(n, tau), L)]
        expected = np.r_[np.sort(x), np.inf][np.flatnonzero(p > tail).max()]
        bound = est.predict_interval(tau, confidence_level=1 - tail, alternative="less")[1]
        assert bound == expected


def test_the_tail_falls_with_the_successes_as_the_search_assumes():
    rng, size = np.random.default_rng(0), 100_000
    mu, failures = 10 ** rng.uniform(-3, 5, (2, size))
    k = mu + 1 + rng.exponential(size=size) * np.sqrt(mu + 1) * rng.choice([0, 0.1, 2], size)
    more = k * (1 + 10 ** rng.uniform(-3, 1, size))
    p = [at_least(each, failures, mu / k * each / (each + failures)) for each in (k, more)]
    assert (p[1] <= p[0] * (1 + 1e-9) + 1e-300).all()
