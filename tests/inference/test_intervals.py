"""Seeded properties that any right answer has."""

from zlib import crc32

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ..common import (
    B_GROUPS,
    B_X,
    DESIGNS,
    TAUS,
    answers,
    fit,
    gappy,
    labels_for,
    quiet,
    random_rows,
    renumbered,
)

pytestmark = quiet
SETTINGS = [("iid", "fixed", False)] + [
    (method, effects, weighted)
    for method in ("auto", "asymptotic", "beta")
    for effects in DESIGNS
    for weighted in (False, True)
]


@pytest.fixture(params=["untied", "tied"])
def rows(request):
    """Each test and setting gets rows of its own."""
    return random_rows(2 * crc32(request.node.name.encode()) + (request.param == "tied"))


@pytest.fixture(params=SETTINGS, ids=str)
def make(request):
    method, effects, weighted = request.param

    def make(x, groups, w, **options):
        labels = labels_for(effects, groups) if groups.dtype.kind == "i" else groups
        w = w if weighted else None
        return fit(x, labels, w, method=method, group_effects=effects, **options)

    make.effects, make.method = effects, method
    return make


@renumbered
def test_row_order_and_label_names_do_not_matter(make, rows):
    x, groups, w = rows
    rng = np.random.default_rng(0)
    order, names = rng.permutation(len(x)), rng.permutation(500).astype(str)
    shuffled = make(x[order], names[labels_for(make.effects, groups)][order], w[order])
    assert_array_equal(answers(shuffled), answers(make(*rows)))


def test_increasing_transformations_carry_over(make, rows):
    x, groups, w = rows
    est, transformed = make(*rows), make(np.sinh(x), groups, w)
    assert_array_equal(transformed.predict_interval(TAUS), np.sinh(est.predict_interval(TAUS)))
    assert_array_equal(transformed.cdf_variance(TAUS), est.cdf_variance(TAUS))


def test_levels_nest_around_the_estimate(make, rows):
    est = make(*rows)
    low = high = est.predict_quantile(TAUS)
    for level in 0.5, 0.8, 0.95, 0.951, 0.999, 1 - 1e-12:
        wider = est.predict_interval(TAUS, confidence_level=level).T
        assert (wider[0] <= low).all() and (high <= wider[1]).all()
        low, high = wider


@gappy
@pytest.mark.parametrize("gaps", [0, 0.2])
def test_columns_are_fitted_alone(make, rows, gaps):
    x, groups, w = rows
    rng = np.random.default_rng(1)
    X = np.c_[x, rng.permutation(x), np.round(-x)]
    X[2:][rng.random(X[2:].shape) < gaps] = np.nan
    est = make(X, groups, w, nan_policy="omit")
    for i, column in enumerate(X.T):
        keep = ~np.isnan(column)
        alone = make(column[keep], groups[keep], w[keep])
        assert_array_equal(answers(est)[:, i], answers(alone))
        assert_array_equal(
            est.quantile_test(0, TAUS).pvalue[:, i], alone.quantile_test(0, TAUS).pvalue
        )


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_the_test_rejects_just_outside_the_interval(make, rows, alternative):
    est, values = make(*rows), np.unique(rows[0])
    q = np.r_[-np.inf, values[0] - 1, values, values + 1e-9, np.inf][:, None]
    pvalue = est.quantile_test(q, TAUS, alternative=alternative).pvalue
    for level in 0.6, 0.95, 0.96, 0.997:
        low, high = est.predict_interval(TAUS, confidence_level=level, alternative=alternative).T
        assert_array_equal(pvalue <= 1 - level, (q < low) | (q > high))


@pytest.mark.parametrize("size", [1 / 12, 1e-300, 7, 1e300])
def test_equal_weights_are_no_weights(size):
    assert_array_equal(answers(fit(B_X, B_GROUPS, [size] * 12)), answers(fit()))


@pytest.mark.parametrize("factor", [0.1, 1 / 3, 1e-200, 1e200])
def test_only_the_ratios_of_weights_matter(rows, factor):
    x, groups, w = rows
    w = w.round()
    scaled = fit(x, groups, w * factor)
    assert_array_equal(scaled.predict_interval(TAUS), fit(x, groups, w).predict_interval(TAUS))
    exact = np.arange(1, w.sum()) / w.sum()  # Every step of the distribution function.
    repeated = np.sort(np.repeat(x, w.astype(int)))
    assert_array_equal(scaled.predict_quantile(exact), repeated[:-1])


def test_zero_weight_removes_the_row():
    est = fit([*B_X, 99, np.nan], [*B_GROUPS, "c", None], [2] * 12 + [0, 0])
    assert_array_equal(answers(est), answers(fit()))
    assert (est.n_samples_, est.groups_.tolist()) == (12, ["a", "b"])


@pytest.mark.parametrize("weighted", [False, True])
def test_variance_is_exactly_zero_between_groups(weighted):
    rng = np.random.default_rng(0)
    sizes = rng.integers(2, 30, 500)
    groups = np.repeat(np.arange(500), sizes)
    w = rng.uniform(1, 10, 500)[groups] ** weighted
    est = fit(np.arange(len(groups)), groups, w)
    middles = (np.cumsum(w) - w / 2) / w.sum()
    assert_array_equal(np.flatnonzero(est.cdf_variance(middles) <= 0), np.cumsum(sizes) - 1)
    assert est.cdf_variance(middles).min() == 0


def test_many_columns_span_several_blocks():
    X, groups = np.random.default_rng(0).normal(size=(350, 400)), np.arange(350) // 5
    everything = answers(fit(X, groups))
    for i in 0, 186, 187, 399:
        assert_array_equal(everything[:, i], answers(fit(X[:, i], groups)))


def test_omitting_may_leave_one_column_with_equal_weights():
    X = np.c_[[*B_X, np.nan], [*B_X, 13]]
    est = fit(X, [*B_GROUPS, "a"], [1] * 12 + [3], nan_policy="omit")
    assert_array_equal(answers(est)[:, 0], answers(fit()))


@pytest.mark.parametrize("level", [0.3, 0.8, 0.95, 0.9999])
@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_beta_is_within_iid_and_equals_it_for_one_group(rows, level, alternative):
    x, groups, _ = rows
    iid, beta, one_group = (
        fit(x, labels, method=method, confidence_level=level).predict_interval(
            TAUS, alternative=alternative
        )
        for labels, method in [(groups, "iid"), (groups, "beta"), (0 * groups, "beta")]
    )
    assert (iid[:, 0] <= beta[:, 0]).all() and (beta[:, 1] <= iid[:, 1]).all()
    assert_array_equal(one_group, iid)


def test_negating_the_values_mirrors_the_beta_rule(make, rows):
    x, groups, w = rows
    est, negated = make(x, groups, w), make(-x, groups, w)
    for one in est, negated:  # The paper's ranks round up on both sides, so they don't mirror.
        one.set_params(method=make.method.replace("asymptotic", "beta"))
    high = est.predict_interval(TAUS, alternative="less")[:, 1]
    assert_array_equal(negated.predict_interval(1 - TAUS, alternative="greater")[:, 0], -high)
    low = est.predict_interval(TAUS, alternative="greater")[:, 0]
    assert_array_equal(negated.predict_interval(1 - TAUS, alternative="less")[:, 1], -low)


def test_the_share_agrees_with_the_bound(make, rows):
    """A bound at or below x says that the share there is at least tau, and the other way round."""
    est, values = make(*rows), np.unique(rows[0])
    est.set_params(method=make.method.replace("asymptotic", "beta"))
    bound = est.predict_interval(TAUS, alternative="less")[:, 1]
    least = est.predict_cdf_interval(values, alternative="greater")[:, 0]
    here_and_above = np.minimum.accumulate(least[::-1])[::-1]
    assert_array_equal(bound <= values[:, None], here_and_above[:, None] >= TAUS)

    bound = est.predict_interval(TAUS, alternative="greater")[:, 0]
    most = est.predict_cdf_interval(np.r_[-np.inf, values], alternative="less")[:, 1]
    here_and_below = np.maximum.accumulate(most)[:-1]
    assert_array_equal(bound >= values[:, None], here_and_below[:, None] <= TAUS)


def test_every_share_lies_in_its_interval(make, rows):
    est = make(*rows)
    for level in 0.5, 0.95, 1 - 1e-9:
        low, high = est.predict_cdf_interval(rows[0], confidence_level=level).T
        share = est.predict_cdf(rows[0])
        assert (low <= share + 1e-12).all() and (share <= high + 1e-12).all()


@pytest.mark.parametrize("alternative", ["less", "greater"])
def test_autos_one_sided_bounds_are_betas(rows, alternative):
    auto, beta = (fit(*rows[:2], method=method) for method in ("auto", "beta"))
    assert_array_equal(*(e.predict_interval(TAUS, alternative=alternative) for e in (auto, beta)))
