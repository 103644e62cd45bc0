"""The limits of means and of their differences, against SciPy and the naive formulas."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skhetquant import means_by, rank_means

from .. import naive
from ..common import DESIGNS, any_design, assert_covers, labels_for, quiet, random_rows
from ..comparisons import differences

pytestmark = quiet
X = np.arange(1, 101)
STUDENT = {"method": "asymptotic"}


def limits(table):
    return np.squeeze(np.c_[table["low"], table["high"]])


def skewed_rows(seed, effects):
    x, groups, w = random_rows(seed)
    return 10 + np.exp(x.clip(-4, 4) / 2), labels_for(effects, groups), w ** (seed % 3 > 0)


@pytest.mark.parametrize(
    ("values", "groups", "asymptotic", "auto"),
    [
        (X, None, [44.7435, 56.2565], [44.3586, 56.6414]),
        (X**2, None, [2783.40, 3983.60], [2760.75, 4046.52]),
        (X, (X - 1) // 10, [49.8985, 51.1015], [49.8565, 51.1435]),
    ],
)
def test_known_values(values, groups, asymptotic, auto):
    assert_allclose(limits(means_by(values, None, groups=groups, **STUDENT)), asymptotic, 2e-6)
    assert_allclose(limits(means_by(values, None, groups=groups)), auto, 2e-6)


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_asymptotic_is_students_interval(alternative):
    x = np.random.default_rng(0).lognormal(size=40)
    table = means_by(x, None, alternative=alternative, confidence_level=0.9, **STUDENT)
    assert_allclose(
        limits(table), stats.ttest_1samp(x, 0, alternative=alternative).confidence_interval(0.9)
    )


def test_asymptotic_differences_are_the_paired_and_welchs():
    a, b = np.random.default_rng(0).lognormal([[0.4], [0]], [[1], [0.3]], (2, 60))
    options = {"baseline": 1, "pvalues": True, **STUDENT}
    for table, test in (
        (rank_means(np.c_[a, b], **options), stats.ttest_rel(a, b)),
        (
            rank_means(np.r_[a, b[:9]], variants=[0] * 60 + [1] * 9, **options),
            stats.ttest_ind(a, b[:9], equal_var=False),
        ),
    ):
        assert_allclose(differences(table)[1:], test.confidence_interval())
        assert test.pvalue <= np.nanmax(table["pvalue"]) < 1.1 * test.pvalue


def test_rare_events_get_poissons_exact_upper_limit():
    table = means_by([True, False], None, counts=[3, 10**9])
    assert table["high"][0] * 1e9 == pytest.approx(stats.gamma.ppf(0.975, 4), rel=1e-6)


@pytest.mark.parametrize("n", [10**5, 4 * 10**5, 6 * 10**5, 10**11])
def test_very_many_rows_approach_students_interval_smoothly(n):
    """From k = 1e6 on, an expansion takes the place of the gamma law."""
    L, error = 1 / (2 * n - 1) / 2, np.sqrt(1 / (2 * n - 1))
    k, t = (error / L) ** 2, stats.t.isf(0.025, 2 * n - 1)
    expected = L * (stats.gamma.isf(stats.norm.sf(t), k + 1) - k)
    assert_allclose(limits(means_by([-1, 1], None, counts=[n, n])), [-expected, expected], 1e-8)


def test_levels_nest_even_where_the_tail_is_too_small_for_a_float():
    levels = 1 - np.geomspace(0.5, 1e-12, 60)
    highs = [means_by([1, 2], None, confidence_level=level)["high"][0] for level in levels]
    assert np.isfinite(highs).all() and (np.diff(highs) > 0).all()


@pytest.mark.parametrize("bounds", [None, (0, 30)])
@pytest.mark.parametrize("effects", DESIGNS)
@pytest.mark.parametrize("seed", range(8))
def test_auto_is_the_naive_rule(seed, effects, bounds):
    x, groups, w = skewed_rows(seed, effects)
    design = {"groups": groups, "sample_weight": w, "group_effects": effects, "bounds": bounds}
    table = means_by(x, None, **design)
    assert_allclose(limits(table), naive.Mean(x, groups, w, effects, bounds=bounds).limits(0.025))
    iid = naive.Mean(x, 0 * w, w**0, "fixed", bounds=bounds).limits(0.025)
    assert_allclose([table["iid_low"][0], table["iid_high"][0]], iid)


@any_design
@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("effects", ["fixed", "nested"])
@pytest.mark.parametrize("seed", [0, 1, 4, 5, 7])
def test_domains_of_paired_columns_are_the_naive_rule(seed, effects, relative):
    x, groups, w = skewed_rows(seed, effects)
    y, by = x + np.random.default_rng(0).exponential(size=len(x)), np.arange(len(x)) % 3 > 0
    design = {"by": by, "sample_weight": w, "group_effects": effects, "relative": relative}
    row = rank_means(np.c_[x, y], groups, baseline=0, **design).to_pandas().iloc[-1]
    a, b = (naive.Mean(own, groups, w, effects, inside=by) for own in (y, x))
    assert_allclose([row.low, row.high], a.limits(0.025))
    expected = naive.mean_difference(a, b, 0.025, relative=relative, share_units=True)
    assert_allclose([row.difference_low, row.difference_high], expected)


@any_design
@pytest.mark.parametrize("bounds", [None, (0, 30)])
@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("shared", ["no rows", "no clusters", "a few", "most", "all"])
def test_differences_of_variants_are_the_naive_rule(shared, relative, bounds):
    rng = np.random.default_rng(0)
    first = {"no clusters": 60, "a few": 50, "most": 10}.get(shared, 0)
    cluster = np.r_[np.arange(300) % 60, first + np.arange(120) % (60 if first < 50 else 20)]
    arm, w = np.arange(420) >= 300, rng.uniform(1, 3, 420)
    x = 5 + rng.exponential(size=80)[cluster] + rng.exponential(size=420)
    effects, groups = ("fixed", 1 * arm) if shared == "no rows" else ("random", cluster)
    design = {"sample_weight": w, "group_effects": effects, "relative": relative, "bounds": bounds}
    table = rank_means(x, groups, variants=arm, baseline=False, **design)
    a, b = (naive.Mean(x[i], groups[i], w[i], effects, bounds=bounds) for i in (arm, ~arm))
    expected = naive.mean_difference(a, b, 0.025, relative=relative, share_units=effects != "fixed")
    assert_allclose(differences(table)[1:], expected)


@any_design
@pytest.mark.parametrize("effects", ["random", "nested"])
def test_a_long_table_equals_paired_columns(effects, monkeypatch):
    monkeypatch.setattr("skhetquant._sample.means._AT_ONCE", 100)
    rng = np.random.default_rng(0)
    wide = rng.lognormal(rng.normal(size=(300, 1)), size=(300, 3))
    groups, by = labels_for(effects, np.arange(300) // 3), rng.integers(4, size=300)
    options = {"group_effects": effects, "baseline": 1, "bounds": (0, 1000)}
    paired = rank_means(wide, groups, by=by, **options)
    row = np.arange(900) // 3
    long = rank_means(wide.ravel(), groups[row], variants=np.arange(900) % 3, by=by[row], **options)
    for key in "estimate", "low", "high", "difference_low", "difference_high":
        assert_allclose(long[key], paired[key])


def test_an_adjusted_difference_has_mantel_and_haenszels_weights():
    rng = np.random.default_rng(0)
    stratum = rng.integers(5, size=600)
    arm = rng.random(600) < 0.2 + stratum / 8
    x = rng.exponential(1 + stratum)
    w = naive.common_mix(stratum, np.arange(600), arm)
    table = rank_means(x, stratum, variants=arm, baseline=False, group_weight="common")
    a, b = (naive.Mean(x[i], stratum[i], w[i], "fixed") for i in (arm, ~arm))
    assert_allclose(
        differences(table)[1:],
        naive.mean_difference(a, b, 0.025, relative=False, share_units=False),
    )


@pytest.mark.parametrize(("shift", "scale"), [(1e9, 1), (0, 1e120), (0, 1e-120), (0, -1e300)])
def test_values_may_be_moved_and_scaled(shift, scale):
    wide = np.c_[X * 37 % 101, X**2 % 89] / 8
    design = {"groups": X % 7, "by": X % 2, "sample_weight": 1 + X % 3, "baseline": 0}
    plain, moved = (
        rank_means(own, **design).to_pandas().sort_values(["slice", "column"])
        for own in (wide, shift + scale * wide)
    )
    for keys, offset in (["low", "high"], shift), (["difference_low", "difference_high"], 0):
        assert_allclose(np.sort((moved[keys] - offset) / scale), plain[keys], atol=1e-6)


@any_design
@pytest.mark.parametrize(
    "design",
    [
        {},
        {"sample_weight": 1 + X % 7},
        {"groups": X % 9, "counts": X},
        {"groups": X % 9, "group_effects": "random"},
    ],
)
def test_a_variance_of_zero_is_no_rounding_error(design):
    assert limits(means_by([0.1] * 100, None, **design, **STUDENT)).tolist() == [0.1, 0.1]
    assert limits(means_by([0.1] * 100, None, **design)).tolist() == [-np.inf, np.inf]
    x = np.sin(X) + 2
    for other, relative in (x, False), (x + 0.1, False), (1.1 * x, True):
        table = rank_means(np.c_[x, other], relative=relative, baseline=0, **design)
        assert differences(table)[1:].tolist() == [-1 if relative else -np.inf, np.inf]


def test_strata_that_are_constant_and_variants_that_are_equal_have_no_variance():
    stratum = np.arange(10**5) % 3
    assert np.isinf(limits(means_by(stratum / 10 + 0.1, None, groups=stratum))).all()
    rows = {"variants": np.arange(200) // 100, "group_effects": "random", "baseline": 0}
    table = rank_means(np.sin(np.r_[X, X[::-1]]), np.r_[X, X[::-1]] % 30, **rows)
    assert np.isinf(differences(table)[1:]).all()


def test_a_ratio_whose_limits_reach_zero():
    def relative(a, b):
        return differences(
            rank_means(np.r_[a, b], variants=np.repeat([1, 0], 100), baseline=0, relative=True)
        )

    around_zero, positive = np.sin(X) + 0.05, np.cos(X) + 3
    assert relative(positive, around_zero)[2] == np.inf
    for values in around_zero, around_zero - 2:
        own = means_by(np.c_[values, positive], None).to_pandas()
        ratio, low, high = relative(values, positive)
        assert low == pytest.approx(own.low[0] / own.low[1] - 1) and low < ratio < high < np.inf
    with pytest.raises(ValueError, match=r"must be above 0\. Use relative=False or another"):
        relative(positive, -positive)


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("bounds", [None, (0, 16)])
def test_p_values_agree_with_the_verdicts_at_every_level(relative, bounds):
    by, arm, _ = np.indices((40, 3, 200)).reshape(3, -1)
    x = np.random.default_rng(0).gamma(2 + (arm - 1) * by / 30).clip(max=16)
    rows = {"variants": arm, "by": by, "baseline": 1, "relative": relative, "bounds": bounds}
    p = np.array(rank_means(x, pvalues=True, **rows)["pvalue"])
    for alpha in 0.001, 0.05, 0.3:
        verdicts = pd.Series(rank_means(x, confidence_level=1 - alpha, **rows)["verdict"])
        assert (verdicts.isin(["higher", "lower"]) == (p <= alpha)).all() and (p <= alpha).any()


def test_skewed_losses_and_rare_zeros_are_covered():
    rng, run = np.random.default_rng(0), np.arange(1000).repeat(200)
    for x, truth, bounds in (
        (rng.chisquare(1, len(run)), 1, None),
        (1.0 * (rng.random(len(run)) > 0.005), 0.995, (0, 1)),
    ):
        low, high = limits(means_by(x, run, bounds=bounds)).T
        assert_covers(np.mean((low <= truth) & (truth <= high)), 1000, 0.95)


def test_a_small_arm_that_lacks_the_tail_gives_few_false_positives():
    run, row = np.indices((1000, 330)).reshape(2, -1)
    x = np.random.default_rng(0).lognormal(0, 1.5, len(run))
    ours, welch = (
        rank_means(x, variants=row < 30, by=run, method=method)["verdict"].count("unclear") / 1000
        for method in ("auto", "asymptotic")
    )
    assert_covers(ours, 1000, 0.95)
    assert welch < 0.9
