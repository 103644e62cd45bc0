"""Selection equals sorting exactly."""

from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skhetquant import SingletonWarning, UnboundedLimitWarning, quantile_interval
from skhetquant._inference import intervals
from skhetquant._inference.intervals import find_intervals
from skhetquant._input.options import read_level
from skhetquant._input.rows import read_rows
from skhetquant._rules.choice import Rule
from skhetquant._rules.estimate import estimate_quantiles
from skhetquant._sample.selected import SelectedSample, count_groups
from skhetquant._sample.unsorted import Query

from ..common import METHODS, awkward_values, fit, quiet

N = 20_000
TAUS = np.array([1e-5, 0.1, 0.25, 0.5, 0.9, 0.9999])
VALUES = awkward_values(N)
RNG = np.random.default_rng(1)
GROUPS = {
    "one": np.zeros(N, int),
    "100": RNG.integers(100, size=N),
    "pairs": RNG.permutation(N) // 2,
    "runs of 15": np.arange(N) // 15,
    "singletons": RNG.integers(N, size=N),
    "a lone singleton": np.minimum(np.arange(N), 1),
    "pairs and one of 16": np.maximum(np.arange(N) // 2, 7),
    "pairs and one of 256": np.maximum(np.arange(N) // 2, 127),
}


@quiet
@pytest.mark.parametrize("labels", GROUPS)
@pytest.mark.parametrize("values", VALUES)
def test_equals_the_estimator(values, labels):
    x, groups = VALUES[values], GROUPS[labels]
    est, rows = fit(x, groups), read_rows(x, groups)
    sample = SelectedSample(rows, Query(TAUS, 0.025, every_variance=True))
    assert_array_equal(
        estimate_quantiles(sample, TAUS).at_or_below.variance / N, est.cdf_variance(TAUS)
    )
    for method in METHODS:
        for alternative in "two-sided", "less", "greater":
            assert_array_equal(
                quantile_interval(x, groups, TAUS, method=method, alternative=alternative),
                est.set_params(method=method).predict_interval(TAUS, alternative=alternative),
            )


@quiet
@pytest.mark.parametrize("values", VALUES)
def test_a_bracket_that_misses_is_widened(monkeypatch, values):
    monkeypatch.setattr("skhetquant._sample.selected._MARGIN", 1e-3)
    rows = VALUES[values], GROUPS["100"]
    assert_array_equal(quantile_interval(*rows, TAUS), fit(*rows).predict_interval(TAUS))


@quiet
@pytest.mark.parametrize("labels", ["100", "pairs", "pairs and one of 16"])
@pytest.mark.parametrize("n_taus", [1, 2, 4, 8, 16])
def test_any_number_of_brackets_share_a_pass(monkeypatch, labels, n_taus):
    monkeypatch.setattr("skhetquant._one_call._MOST_TAUS", 16)
    rows, taus = (VALUES["normal"], GROUPS[labels]), (np.arange(n_taus) + 0.5) / n_taus
    expected = fit(*rows, method="beta").predict_interval(taus)
    assert_array_equal(quantile_interval(*rows, taus, method="beta"), expected)


@pytest.mark.parametrize("zeros", [9_950, 9_999, 10_000, 10_050])
def test_a_long_run_of_ties_that_ends_near_the_quantile(monkeypatch, zeros):
    rng = np.random.default_rng(zeros)
    x = rng.permutation(N) - (zeros - 1.0)
    x, groups = x.clip(0), (x + rng.normal(0, 300, N)).argsort().argsort() // 2
    monkeypatch.setattr("skhetquant._sample.selected._MARGIN", 1e-3)
    taus = [0.48, 0.497, 0.5]
    assert_array_equal(quantile_interval(x, groups, taus), fit(x, groups).predict_interval(taus))


def test_selection_does_not_sort_the_rows(monkeypatch):
    monkeypatch.delattr(intervals, "sort_cells")
    assert quantile_interval(VALUES["constant"], GROUPS["100"]).tolist() == [7, 7]


@quiet
@pytest.mark.parametrize("tau", [0.3, [], [[0.1, 0.9], [0.5, 0.5]], np.arange(1, 100) / 100])
@pytest.mark.parametrize(
    "options", [{}, {"group_effects": "random"}, {"sample_weight": GROUPS["100"] % 4}]
)
def test_shapes_columns_and_options(tau, options):
    X = np.c_[VALUES["normal"], np.where(VALUES["0/1"], np.nan, VALUES["rounded"])]
    options = options | {"nan_policy": "omit", "confidence_level": 0.8}
    expected = fit(X, GROUPS["pairs"], **options).predict_interval(tau)
    assert_array_equal(quantile_interval(X, GROUPS["pairs"], tau, **options), expected, strict=True)


def test_warns_once_and_leaves_the_input_alone():
    X, groups = np.c_[VALUES["normal"], VALUES["sorted"]], GROUPS["singletons"]
    before = X.copy()
    with pytest.warns(UserWarning) as caught:
        quantile_interval(X, groups, TAUS)
    assert [w.category for w in caught] == [SingletonWarning, UnboundedLimitWarning]
    assert {w.filename for w in caught} == {__file__}
    assert_array_equal(X, before)
    with pytest.raises(ValueError, match=f"{(np.bincount(groups) == 1).sum()} group"):
        quantile_interval(X, groups, singletons="raise")


@quiet
@pytest.mark.parametrize("seed", range(60))
def test_beta_asks_only_for_what_the_focus_promised(seed):
    """This is what holds Dask to five passes."""
    rng, n = np.random.default_rng(seed), 3000
    groups = np.arange(n) // rng.choice([2, 3, 50])
    x = rng.normal(groups * rng.choice([0, 0.01, 1, 30]), rng.choice([1, 100], n, p=[0.98, 0.02]))
    x, taus = x.round(rng.choice([0, 9])), np.r_[rng.random(4), 0.001, 0.999]
    level = read_level(
        rng.choice([0.2, 0.8, 0.95, 0.999999]), rng.choice(["two-sided", "less", "greater"])
    )
    focus, rule = Query(taus, level.tail, every_variance=False), Rule("beta", level.two_sided)
    sample = SelectedSample(read_rows(x, groups), focus)
    with (
        mock.patch.object(sample, "select", wraps=sample.select) as select,
        mock.patch.object(sample, "sums", wraps=sample.sums) as sums,
    ):
        ours = find_intervals(estimate_quantiles(sample, taus), rule, level).limits
    ranks, (first, last) = (
        np.concatenate([call.args[0] for call in select.mock_calls]),
        sample.spans,
    )
    assert ((first <= ranks[:, None]) & (ranks[:, None] <= last)).any(axis=1).all()
    assert sums.call_count <= 2
    assert_array_equal(
        ours, find_intervals(estimate_quantiles(fit(x, groups)._sample, taus), rule, level).limits
    )


def test_groups_are_counted_at_more_thresholds_than_a_byte_holds():
    x, codes = np.arange(1000), np.arange(1000) % 7
    masks = [x <= threshold for threshold in range(0, 900, 3)]
    below, _ = count_groups([(codes, masks)], 7, len(masks))
    assert_array_equal(below, [np.bincount(codes[mask], minlength=7) for mask in masks])


@pytest.mark.parametrize("n_groups", [7, N // 2])
def test_a_singleton_among_heavy_ties_is_found(n_groups):
    groups = np.append(np.arange(N - N % 2) % n_groups, -1)
    with pytest.warns(SingletonWarning, match="1 group of one row"):
        assert quantile_interval(np.arange(len(groups)) % 3, groups).tolist() == [1, 1]
