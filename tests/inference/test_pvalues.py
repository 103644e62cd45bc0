"""A ranking's p-value is the least 1 - level at which it gives a verdict."""

import pickle
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from scipy import stats

from benchmarks.comparisons import verdicts_and_pvalues
from skhetquant import rank_quantiles, rank_shares

from ..common import any_design, quiet

pytestmark = [quiet, any_design]
RNG = np.random.default_rng(0)
ROW = np.arange(2400)
BY, ARM, USER = ROW % 8, RNG.integers(3, size=2400), RNG.integers(150, size=2400)
X = RNG.lognormal(USER % 3 / 3 + ARM * BY / 40, 0.5)
LONG = {"variants": ARM, "by": BY}
PAIRED = np.c_[X, X * RNG.lognormal(BY / 100, 0.2)]
CALLS = {
    "plain": partial(rank_quantiles, X, **LONG),
    "adjusted": partial(rank_quantiles, X, USER % 3, [0.5, 0.9], baseline=0, **LONG),
    "tied ratios": partial(
        rank_quantiles, np.ceil(4 * X), relative=True, simultaneous=True, **LONG
    ),
    "sampled": partial(rank_quantiles, X, USER, group_effects="random", baseline=1, **LONG),
    "paired": partial(rank_quantiles, PAIRED, USER % 3, by=BY),
    "time-outs": partial(rank_quantiles, np.where(X > 2, np.inf, X), tau=0.7, **LONG),
    "shares": partial(rank_shares, X < 1.5, USER % 3, **LONG),
    "paired shares": partial(rank_shares, PAIRED, x=1.5, by=BY, relative=True),
}


@pytest.mark.parametrize("name", CALLS)
def test_a_pvalue_gives_the_verdict(name):
    table = CALLS[name](pvalues=True).to_dict()
    p, is_baseline = np.array(table.pop("pvalue")), np.equal(table["verdict"], "baseline")
    assert_equal(table, CALLS[name]().to_dict())
    assert_array_equal(np.isnan(p), is_baseline)
    for alpha in 0.5, 0.2, 0.05, 0.0125, 1e-4:
        own = CALLS[name](confidence_level=1 - alpha, pvalues=True).to_pandas()
        clear = own.verdict.isin(["higher", "lower"])
        assert_array_equal(own.pvalue <= 1 - (1 - alpha), clear)
        if alpha <= 0.05 or name not in ("paired", "sampled"):  # Those need not nest.
            assert_array_equal(p[~is_baseline] <= alpha, clear[~is_baseline])


def test_large_samples_agree_with_the_normal_test_of_two_proportions():
    for passes in 5050, 5150, 5300:
        counts = [5000, 5000, passes, 10_000 - passes]
        table = rank_shares([1, 0] * 2, variants=list("aabb"), counts=counts, pvalues=True)
        expected = stats.chi2_contingency(np.reshape(counts, (2, 2))).pvalue
        assert_allclose(table.to_dict()["pvalue"][1], expected, rtol=0.06)


def test_the_floor_and_no_verdict_at_any_level():
    x, arm, by = [*range(400), 5, 5, 5, 5, 1], [0] * 200 + [1] * 200 + [0, 0, 1, 1, 0], [0] * 400
    table = rank_quantiles(x, variants=arm, by=[*by, 1, 1, 1, 1, 2], baseline=0, pvalues=True)
    assert_equal(table.to_dict()["pvalue"], [np.nan, 1e-10, np.nan, 1, np.nan, 1])
    assert "1e-10" in repr(pickle.loads(pickle.dumps(table))) and "pvalue" in table.to_markdown()
    with pytest.raises(ValueError, match="pvalues must be True or False"):
        rank_quantiles(x, variants=arm, pvalues="yes")


@pytest.mark.parametrize("rank", [rank_quantiles, partial(rank_shares, x=0)])
def test_pvalues_are_no_smaller_than_uniform_under_the_null(rank):
    runs, rng = 1000, np.random.default_rng(0)
    table = rank(rng.normal(size=(300, runs)), variants=np.arange(300) % 2, pvalues=True)
    p = table.to_pandas().pvalue.dropna()
    for alpha in 0.01, 0.05, 0.2, 0.5:
        assert alpha / 4 <= np.mean(p <= alpha) <= stats.binom.ppf(0.999, runs, alpha) / runs


def test_one_pvalue_whatever_the_level():
    rng, v = np.random.default_rng(925), np.arange(200) % 2
    rank = partial(rank_quantiles, rng.normal(size=200) + 0.3 * v, variants=v, baseline=0)
    rows = [rank(confidence_level=c, pvalues=True).to_pandas().iloc[1] for c in (0.8, 0.95, 0.99)]
    assert len({row.pvalue for row in rows}) == 1
    assert rows[0].difference_low >= rows[1].difference_low >= rows[2].difference_low
    assert rows[0].difference_high <= rows[1].difference_high <= rows[2].difference_high


@pytest.mark.parametrize("design", ["untied", "tied", "untied, 0.9"])
def test_intervals_grow_with_the_level(design):
    _, not_nested, verdict_only_higher = verdicts_and_pvalues.across_levels(design, runs=1000)
    assert float(verdict_only_higher) <= 0.5 if "0.9" in design else float(not_nested) == 0


def test_uncorrected_pvalues_for_the_false_discovery_rate():
    converted, arm = np.array([500, 570, 572, 574, 576]), np.repeat(range(5), 2)
    counts = np.c_[converted, 10_000 - converted].ravel()
    rank = partial(rank_shares, [1, 0] * 5, variants=arm, counts=counts)
    table = rank(baseline=0, pvalues="uncorrected")
    own, corrected = table.to_dict(), rank(baseline=0, pvalues=True).to_dict()
    p = np.array(own.pop("pvalue"))
    assert_allclose(stats.false_discovery_control(p[:4]), 0.03, atol=0.001)
    assert_allclose(corrected.pop("pvalue"), 4 * p, rtol=0.1)
    assert_equal(own, corrected)
    assert "not corrected" in table.about
    with pytest.raises(ValueError, match="needs a named baseline"):
        rank(pvalues="uncorrected")
