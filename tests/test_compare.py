from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from skhetquant import UnboundedLimitWarning, compare_quantiles, rank_quantiles

from . import naive
from .common import B_GROUPS, B_X, DESIGNS, TAUS, fit, labels_for, quiet, random_rows
from .comparisons import design_warning, differences


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("kind", ["plain", "weighted", "random", "nested"])
def test_smooth_data_gives_mover(paired, kind):
    rng, n, effects = np.random.default_rng(0), 4000, kind if kind in DESIGNS else "fixed"
    groups, shared = labels_for(effects, np.arange(n) // 4), rng.normal(size=n)
    # Evenly spaced values, so that the quantile curves are straight.
    a, b = (scale * (shared + rng.normal(size=n)).argsort().argsort() for scale in (1, 3))
    w = rng.uniform(1, 2, n) ** (kind == "weighted")
    options = {"sample_weight": w, "group_effects": effects, "singletons": "pool"}
    (qa, la, ua), (qb, lb, ub) = (
        (est.predict_quantile(0.7), *est.predict_interval(0.7))
        for est in (fit(x, groups, **options) for x in (a, b))
    )
    low = a <= qa, b <= qb
    (vaa, vab), (_, vbb) = [[naive.covariance(s, t, groups, w, effects) for t in low] for s in low]
    rho = paired * vab / np.sqrt(vaa * vbb)
    result = compare_quantiles(a, b, groups, 0.7, paired=paired, **options)
    assert result.difference == qa - qb
    assert_allclose(
        [result.difference - result.low, result.high - result.difference],
        [
            np.sqrt(u**2 + v**2 - 2 * rho * u * v)
            for u, v in [(qa - la, ub - qb), (ua - qa, qb - lb)]
        ],
        rtol=0.005,
    )


@quiet
@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_swapping_sides_and_columns(seed, paired):
    a, groups, _ = random_rows(seed)
    b = a + np.random.default_rng(seed).integers(3, size=len(a))
    both = compare_quantiles(np.c_[a, b], np.c_[b, a], groups, TAUS, paired=paired)
    alone = compare_quantiles(a, b, groups, TAUS, paired=paired)
    assert_array_equal(np.array(astuple(both))[..., 0], astuple(alone))
    assert_array_equal(both.low[:, 1], -alone.high)
    assert (alone.low <= alone.difference).all() and (alone.difference <= alone.high).all()
    options = {"paired": paired, "method": "beta"}
    less = compare_quantiles(
        a, b, groups, TAUS, confidence_level=0.975, alternative="less", **options
    )
    assert_allclose(less.high, compare_quantiles(a, b, groups, TAUS, **options).high)
    assert (less.low == -np.inf).all()


def test_a_gap_is_not_mistaken_for_a_difference():
    # The samples differ in one row, which takes the median across a gap.
    a = np.r_[np.linspace(0, 1, 100), np.linspace(100, 101, 100)]
    b = np.where(np.arange(200) == 99, 100.5, a)
    result = compare_quantiles(a, b, np.arange(200) % 10, paired=True)
    assert result.difference < -98 and result.low <= 0 <= result.high


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("sizes", [(40, 400), (400, 40), (60, 60)])
def test_a_limit_is_the_furthest_of_mover_and_all_nine_points(sizes, tied):
    rng, angles = np.random.default_rng(0), np.linspace(0, np.pi / 2, 9)
    z = (1.07 if tied else 0.85) * stats.norm.ppf(0.975)
    beyond_mover = 0
    for _ in range(20):
        a, b = (rng.integers(4, size=n) + (0 if tied else rng.random(n) / 10) for n in sizes)
        of_a, of_b = (fit(x, None, method="beta") for x in (a, b))
        qa, qb = of_a.predict_quantile(0.5), of_b.predict_quantile(0.5)
        mover = qa - qb + np.hypot(of_a.predict_interval()[1] - qa, qb - of_b.predict_interval()[0])
        furthest = max(
            of_a.predict_interval(confidence_level=level_a, alternative="less")[1]
            - of_b.predict_interval(confidence_level=level_b, alternative="greater")[0]
            for level_a, level_b in stats.norm.cdf(z * np.c_[np.cos(angles), np.sin(angles)])
        )
        assert_allclose(compare_quantiles(a, b, method="beta").high, max(mover, furthest))
        beyond_mover += furthest > mover
    assert beyond_mover


def test_infinite_limits_are_never_nan():
    with pytest.warns(UnboundedLimitWarning) as caught:
        result = compare_quantiles(B_X, B_X, B_GROUPS, 0.9, paired=True)
    assert len(caught) == 1
    assert astuple(result) == (0, -np.inf, np.inf)
    late, never = [*B_X[:5], *[np.inf] * 7], [np.inf] * 12
    low = fit(late).predict_interval()[0] - fit().predict_interval()[1]
    assert astuple(compare_quantiles(late, B_X, B_GROUPS)) == (np.inf, low, np.inf)
    assert astuple(compare_quantiles(B_X, never, B_GROUPS)) == (-np.inf,) * 3
    assert astuple(compare_quantiles(never, never, B_GROUPS, paired=True))[1:] == (-np.inf, np.inf)


def test_independent_samples_of_different_sizes():
    result = compare_quantiles(B_X, [7] * 30, B_GROUPS, groups_b=["c", "d"] * 15)
    assert astuple(result) == (-1, -4, 3)


def test_omitting_drops_a_whole_pair():
    a, b = [*B_X, np.nan, 50], [*B_X[::-1], 50, np.nan]
    result = compare_quantiles(a, b, [*B_GROUPS, "a", "b"], paired=True, nan_policy="omit")
    assert result == compare_quantiles(B_X, B_X[::-1], B_GROUPS, paired=True)


FRAME = pd.DataFrame({"u": B_X, "v": B_X})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"X_b": B_X[:10]}, "X_b has 10 rows but groups has 12"),
        ({"X_b": [np.nan, *B_X[1:]]}, "X_b has 1 missing"),
        ({"groups_b": [None] * 12}, "groups_b has 12 missing"),
        ({"groups_b": B_GROUPS, "paired": True}, "Drop groups_b"),
        ({"groups_b": B_GROUPS, "sample_weight": B_X}, "Pass sample_weight_b"),
        ({"sample_weight_b": [-1] * 12}, "sample_weight_b has 12"),
        ({"X_b": FRAME}, "1 column.* 2"),
        ({"X_a": FRAME, "X_b": FRAME[["v", "u"]]}, "different order"),
        ({"X_a": FRAME, "X_b": {"v": B_X, "w": B_X}}, "different order"),
        ({"X_a": FRAME, "X_b": {"t": B_X, "u": B_X}}, "different order"),
        ({"X_a": FRAME, "X_b": FRAME[::-1], "paired": True}, "pair by position"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        compare_quantiles(**{"X_a": B_X, "X_b": B_X, "groups": B_GROUPS} | arguments)


@quiet
@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_relative_is_the_difference_of_logarithms(seed, paired, alternative):
    a, groups, _ = random_rows(seed)
    b, options = (
        a + np.random.default_rng(seed).integers(3, size=len(a)),
        {"paired": paired, "alternative": alternative},
    )
    expected = np.expm1(astuple(compare_quantiles(a, b, groups, TAUS, **options)))
    if alternative == "less":
        expected[1] = -np.inf  # The open side.
    ours = compare_quantiles(np.exp(a), np.exp(b), groups, TAUS, relative=True, **options)
    assert_allclose(astuple(ours), expected, atol=1e-9)


def test_relative_with_ties_zeros_and_negative_values():
    x, groups = np.arange(1.0, 201), np.arange(200) % 5

    def relative(a, b):
        return astuple(compare_quantiles(a, b, groups, relative=True))

    assert relative(3 + 0 * x, 2 + 0 * x) == (0.5, 0.5, 0.5)
    for low in 0, -5:
        assert relative(np.where(x < 50, low, 2 * x), np.where(x < 50, low, x)) == relative(
            2 * x, x
        )
    assert relative(0 * x, x) == (-1, -1, -1)
    assert relative(x, np.where(x < 99, 0, x))[2] == np.inf
    difference, low, high = relative(x - 120, x)
    assert low < difference == -1.2 < high
    with pytest.raises(ValueError, match=r"tau=0.5 that is 0.*relative=False"):
        relative(x, 0 * x)


def test_an_estimator_is_refused():
    est = fit()
    with pytest.raises(TypeError, match="cross_val_losses"):
        compare_quantiles(est, est, B_GROUPS)


def test_a_cluster_in_both_samples_is_two_here_and_one_in_a_ranking():
    rng, user = np.random.default_rng(0), np.arange(1000) // 10
    a, b = rng.normal(rng.normal(size=100)[user], 0.5, (2, 1000))
    same, apart = (
        compare_quantiles(a, b, user, groups_b=user + shift, group_effects="random")
        for shift in (0, 100)
    )
    assert (same.low, same.high) == (apart.low, apart.high)
    stacked, arm = (np.r_[a, b], np.r_[user, user]), np.repeat(["a", "b"], 1000)
    table = rank_quantiles(*stacked, variants=arm, baseline="b", group_effects="random")
    row = table["variant"].index("a")
    assert table["difference_high"][row] - table["difference_low"][row] < (same.high - same.low) / 2


def rare_groups():
    """Samples of 300 and 5,000 rows from one population, of whose groups many are rare."""
    rng, chances = np.random.default_rng(0), 1 / np.arange(1, 201)
    labels = [rng.choice(200, n, p=chances / chances.sum()) for n in (300, 5000)]
    return *(rng.normal(np.log1p(own)) for own in labels), *labels, rng.uniform(1, 2, 5000)


@quiet
@pytest.mark.parametrize("scale", [0.001, 1, 1000])
def test_two_samples_are_weighted_as_two_variants_are(scale):
    a, b, labels_a, labels_b, w = rare_groups()
    weights = {"sample_weight": np.full(300, scale), "sample_weight_b": scale * w}
    result = compare_quantiles(
        a, b, labels_a, groups_b=labels_b, group_weight="balanced", **weights
    )
    table = rank_quantiles(
        np.r_[a, b],
        np.r_[labels_a, labels_b],
        variants=np.arange(5300) < 300,
        baseline=False,
        sample_weight=np.r_[np.ones(300), w],
        group_weight="balanced",
    )
    assert_allclose(astuple(result), differences(table))
    assert result.low < 0 < result.high


@quiet
def test_the_labels_of_b_alone_meet_no_placeholder():
    a, b, _, labels, _ = rare_groups()
    expected = (
        fit(a, None).predict_quantile() - fit(b, labels, group_weight="balanced").predict_quantile()
    )
    for shift in 0, 100:
        result = compare_quantiles(a, b, groups_b=labels + shift, group_weight="balanced")
        assert result.difference == expected


@pytest.mark.parametrize("retype", [lambda g: g.astype(str), lambda g: np.c_[g, g]])
def test_labels_of_different_types_cannot_match(retype):
    in_a, in_b = (np.repeat([0, 1], [n, 1000 - n]) for n in (800, 200))
    a, b = np.random.default_rng(0).normal([5 * in_a, 5 * in_b])
    confounded, text = design_warning(lambda: compare_quantiles(a, b, in_a, groups_b=retype(in_b)))
    assert confounded.high < -4 and "Convert both to one type" in text
    adjusted = compare_quantiles(a, b, retype(in_a), groups_b=retype(in_b), group_weight="common")
    assert adjusted.low < 0 < adjusted.high


def test_clusters_of_different_types_are_simply_independent():
    x, user = np.arange(200), np.arange(200) % 50
    as_text, as_numbers = (
        compare_quantiles(x, x, user, groups_b=labels, group_effects="random")
        for labels in (user.astype(str), user + 50)
    )
    assert as_text == as_numbers


@pytest.mark.parametrize("name", ["X_a", "X_b"])
def test_the_sample_with_too_few_rows_is_named(name):
    for few in [], [np.nan] * 12, [1, *[np.nan] * 11]:
        with pytest.raises(ValueError, match=f"{name} has [01] usable"):
            compare_quantiles(**{"X_a": B_X, "X_b": B_X, name: few}, nan_policy="omit")
