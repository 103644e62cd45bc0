"""The searches, against trying every value, and against SciPy."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from skhetquant._rules import beta
from skhetquant._rules.choice import Rule
from skhetquant._rules.estimate import estimate_quantiles
from skhetquant._rules.search import Sides, _iid_bound

from .. import naive
from ..common import DESIGNS, TAUS, fit, labels_for, quiet, random_rows

pytestmark = quiet


def separated_rows(seed):
    """Groups that barely overlap, with a few stray rows. There p is least monotone."""
    rng, size = np.random.default_rng(seed), [2, 2, 3, 5][seed % 4]
    groups = np.arange(90) // size
    x = np.where(rng.random(90) < 0.1, rng.uniform(0, 100, 90), groups * size + rng.random(90))
    return (x // 3 if seed % 3 == 0 else x), groups, rng.lognormal(0, [0.1, 1][seed % 2], 90)


@pytest.mark.parametrize(("effects", "method"), list(product(DESIGNS, ["beta", "auto"])))
@pytest.mark.parametrize("seed", range(8))
def test_beta_equals_trying_every_value(seed, effects, method, monkeypatch):
    """The seeds take every way to cut, with either kind of rows, with and without weights."""
    make_rows, weighted = [random_rows, separated_rows][seed // 2 % 2], seed in (0, 3, 5, 6)
    monkeypatch.setattr("skhetquant._rules.search._MOST_RANGES", 100)
    monkeypatch.setattr("skhetquant._rules.search._CUTS", [0, 256][seed // 4])
    x, groups, w = (column[:90] for column in make_rows(seed))
    groups, w = labels_for(effects, groups), w if weighted else None
    est = fit(x, groups, w, method=method, group_effects=effects)
    tests = naive.BetaTest(x, groups, w, effects, method).every_value(TAUS)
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
        near_one = (expected > 0.99) & (method == "auto")  # There Student's t magnifies rounding.
        assert_allclose(ours.T[~near_one], expected[~near_one], rtol=1e-7, atol=1e-250)
        assert (ours.T[near_one] > 0.95).all()


@pytest.mark.parametrize("method", ["auto", "beta"])
@pytest.mark.parametrize("n_groups", [5, 30, 3000])
def test_skipping_loses_no_value_on_a_large_sample(n_groups, method):
    rng, n = np.random.default_rng(n_groups), 30_000
    groups = (n_groups * rng.random(n) ** 2).astype(int)
    x = rng.normal(rng.standard_t(2, n_groups)[groups], 0.3)
    est = fit(x, groups, group_effects="random", method=method)
    sample, rule, column = est._sample, Rule(method, False), np.zeros(n + 1, int)
    K, L = np.arange(n + 1), rule.max_weight(sample.design, column)
    for tau, tail in product([0.01, 0.3, 0.6, 0.9], [0.3, 0.025]):
        p = beta.p_value(K, sample.variance, n + column, tau + column, L)
        if method == "auto":
            p = beta.p_for_clusters(sample.design, column, p)
            p = np.maximum(p, beta.least_p(sample.design, column, tau))
        expected = np.r_[np.sort(x), np.inf][np.flatnonzero(p > tail).max()]
        assert (
            est.predict_interval(tau, confidence_level=1 - tail, alternative="less")[1] == expected
        )


@pytest.mark.parametrize("n", [2, 3, 10, 101, 10_000])
@pytest.mark.parametrize("tail", [0.9, 0.499, 0.2, 0.025, 1e-6, 1e-200])
def test_the_search_starts_at_or_beyond_the_iid_limit(n, tail):
    taus = special.expit(np.linspace(-12, 12, 201))
    estimate = estimate_quantiles(fit(np.arange(n), np.zeros(n, int))._sample, taus)
    rows = _iid_bound(
        Sides(estimate, np.ones(len(taus), bool), np.ones(len(taus))), np.full(len(taus), tail)
    )
    assert (stats.binom.sf(rows, n, taus) <= tail).all()


def test_the_binomial_tail_moves_with_n_as_the_search_assumes():
    rng, size = np.random.default_rng(0), 20_000
    mu = 10 ** rng.uniform(-3, 4, size)
    K = mu + 1 + rng.exponential(size=size) * np.sqrt(mu + 1) * rng.choice([0, 0.1, 2], size)
    fewer, more = K + np.sort(10 ** rng.uniform(-3, 4, (2, size)), axis=0)
    tails = [beta.binomial_tail(K, N, mu, np.ones(size)) for N in (fewer, more)]
    assert (tails[0] <= tails[1] * (1 + 1e-9) + 1e-300).all()

    K = mu * (1 - rng.random(size) * rng.choice([0, 0.01, 1], size))  # Up to mu, it falls.
    fewer, more = K + np.sort(10 ** rng.uniform(-3, 5, (2, size)), axis=0)
    tails = [beta.binomial_tail(K, N, mu, np.ones(size)) for N in (fewer, more)]
    assert (tails[0] >= tails[1] * (1 - 1e-9)).all()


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
