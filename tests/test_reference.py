"""Against a naive version of the formulas, and against SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from skhetquant._rules.beta import binomial_tail
from skhetquant._rules.beta_search import _iid_bound, _Sides
from skhetquant._rules.estimate import estimate_quantiles

from . import naive
from .common import TAUS, fit, quiet, random_rows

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


@pytest.mark.parametrize("seed", range(12))
def test_the_papers_limits_and_autos_choice(seed):
    x, groups, _ = random_rows(seed)
    level = [0.5, 0.95, 0.999][seed % 3]
    est = fit(x, groups, confidence_level=level)
    auto, paper, beta = (
        est.set_params(method=m).predict_interval(TAUS) for m in ("auto", "asymptotic", "beta")
    )
    for i, tau in enumerate(TAUS):
        limits, chosen = naive.paper_interval(x, groups, tau, (1 - level) / 2)
        assert paper[i].tolist() == limits
        assert_array_equal(auto[i], limits if chosen else beta[i])


def separated_rows(seed):
    """Groups that barely overlap, with a few stray rows. There p is least monotone."""
    rng, size = np.random.default_rng(seed), [2, 2, 3, 5][seed % 4]
    groups = np.arange(90) // size
    x = np.where(rng.random(90) < 0.1, rng.uniform(0, 100, 90), groups * size + rng.random(90))
    return (x // 3 if seed % 3 == 0 else x), groups, rng.lognormal(0, [0.1, 1][seed % 2], 90)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("make_rows", [random_rows, separated_rows])
@pytest.mark.parametrize("seed", range(8))
def test_beta_equals_trying_every_value(seed, make_rows, weighted, monkeypatch):
    monkeypatch.setattr("skhetquant._rules.beta_search._BATCH", 1000)
    x, groups, w = (column[:90] for column in make_rows(seed))
    w = w if weighted else None
    est, tests = fit(x, groups, w, method="beta"), naive.beta_tests(x, groups, TAUS, w)
    for tail in 0.93, 0.55, 0.2, 0.025, 0.004, 1e-4, 1e-9:
        low, high = naive.beta_intervals(tests, tail).T
        for side, expected in ("greater", low), ("less", high):
            ours = est.predict_interval(TAUS, confidence_level=1 - tail, alternative=side)
            assert_array_equal(ours[:, int(side == "less")], expected)
    values, too_low, too_high = tests
    largest_beyond = {
        "greater": np.maximum.accumulate(too_low, axis=1),
        "less": np.maximum.accumulate(too_high[:, ::-1], axis=1)[:, ::-1],
    }
    for side, expected in largest_beyond.items():
        ours = est.quantile_test(values[:, None], TAUS, alternative=side).pvalue
        assert_allclose(ours.T, expected, rtol=1e-7, atol=1e-250)


@pytest.mark.parametrize("n", [2, 3, 10, 101, 10_000])
@pytest.mark.parametrize("tail", [0.9, 0.499, 0.2, 0.025, 1e-6, 1e-200])
def test_the_search_starts_at_or_beyond_the_iid_limit(n, tail):
    taus = special.expit(np.linspace(-12, 12, 201))
    estimate = estimate_quantiles(fit(np.arange(n), np.zeros(n, int))._sample, taus)
    rows = _iid_bound(_Sides(estimate, np.ones(len(taus), bool)), np.full(len(taus), tail))
    assert (stats.binom.sf(rows, n, taus) <= tail).all()


def test_the_binomial_tail_grows_with_n_where_the_search_assumes_it():
    rng, size = np.random.default_rng(0), 20_000
    mu = 10 ** rng.uniform(-3, 4, size)
    K = mu + 1 + rng.exponential(size=size) * np.sqrt(mu + 1) * rng.choice([0, 0.1, 2], size)
    fewer, more = K + np.sort(10 ** rng.uniform(-3, 4, (2, size)), axis=0)
    tails = [binomial_tail(K, N, mu, np.ones(size)) for N in (fewer, more)]
    assert (tails[0] <= tails[1] * (1 + 1e-9) + 1e-300).all()


@pytest.mark.parametrize(("effects", "weighted"), [("fixed", 1), ("random", 0), ("random", 1)])
@pytest.mark.parametrize("seed", range(10))
def test_weighted_and_random_variance(seed, effects, weighted):
    x, groups, w = random_rows(seed)
    w = w**weighted
    est = fit(x, groups, w, group_effects=effects)
    q = est.predict_quantile(TAUS)
    shares = np.array([[np.average(low, weights=w) for low in (x < at, x <= at)] for at in q])
    assert (shares[:, 0] < TAUS).all() and (shares[:, 1] >= TAUS - 1e-12).all()
    expected = [
        naive.linearised_covariance(x <= at, x <= at, groups, w, effects == "random") for at in q
    ]
    assert_allclose(est.cdf_variance(TAUS) * len(x), expected, rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize("seed", range(0, 10, 2))
def test_random_groups_use_students_t(seed):
    x, groups, _ = random_rows(seed)
    est = fit(x, groups, group_effects="random", method="asymptotic")
    n, t = len(x), stats.t.ppf(0.975, est.n_groups_ - 1)
    ranks = np.ceil(n * 0.5 + np.array([-t, t]) * np.sqrt(n * est.cdf_variance())).astype(int)
    padded = np.r_[-np.inf, np.sort(x), np.inf]
    assert_array_equal(est.predict_interval(), padded[ranks.clip(0, n + 1)])


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("seed", range(8))
def test_iid_is_scipy(seed, alternative):
    x, groups, _ = random_rows(seed)
    est = fit(x, groups, method="iid")
    for tau in TAUS:
        for q in x[:3]:
            theirs = stats.quantile_test(x, q=q, p=tau, alternative=alternative)
            ours = est.quantile_test(q, tau, alternative=alternative)
            assert ours.statistic == theirs.statistic
            assert ours.pvalue == pytest.approx(theirs.pvalue, rel=1e-9, abs=1e-200)
        limits = np.array(theirs.confidence_interval(0.95))
        expected = np.where(np.isnan(limits), [-np.inf, np.inf], limits)
        assert_array_equal(est.predict_interval(tau, alternative=alternative), expected)


def test_iid_is_scipy_on_a_large_sample():
    n, taus = 10**6, np.arange(1, 100) / 100
    est = fit(np.arange(1, n + 1), np.zeros(n, int), method="iid")
    expected = np.c_[stats.binom.ppf(0.025, n, taus), stats.binom.isf(0.025, n, taus) + 1]
    assert_array_equal(est.predict_interval(taus), expected)


def test_variance_stays_accurate_on_a_large_sample():
    rng = np.random.default_rng(0)
    groups = rng.integers(0, 7, 300_000)
    x = rng.normal(groups)
    est, m = fit(x, groups), np.bincount(groups)
    for tau in TAUS:
        low = np.bincount(groups, x <= est.predict_quantile(tau))
        expected = (low * (m - low) / (m - 1)).sum() / len(x)
        assert est.cdf_variance(tau) == pytest.approx(expected, rel=1e-13)
