"""The checks of weights: those that are rescaled in small strata, and those of an audit."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.warnings import rescaled_weight_bias
from skhetquant import (
    DesignWarning,
    quantile_interval,
    quantiles_by,
    rank_quantiles,
    rank_shares,
    shares_by,
)

from ..common import fit, quiet, warned
from ..comparisons import design_warning

Y = np.random.default_rng(3).normal(0.5, 1, 2000)
STRATUM, WEIGHT = np.arange(2000) // 10, np.exp(-0.5 * Y)


def test_the_numbers_stay_and_the_advice_works():
    est, message = warned(lambda: fit(Y, STRATUM, WEIGHT, group_weight="balanced"), DesignWarning)
    assert_allclose(est.predict_interval(), [0.018, 0.160], atol=5e-4)
    assert re.search("coarser ones, or .* sample_weight alone", message)
    assert len(message.split()) <= 70
    assert_allclose(fit(Y, STRATUM, WEIGHT).predict_interval(), [-0.046, 0.085], atol=5e-4)
    low, high = quantile_interval(Y, STRATUM // 40, sample_weight=WEIGHT, group_weight="balanced")
    assert low < 0 < high


@pytest.mark.parametrize("cut", [-1.5, 0.5, 2])
def test_the_bias_of_a_proportion_is_the_formulas(cut):
    true, rows = cut < Y, {"sample_weight": WEIGHT, "group_weight": "balanced"}
    w = WEIGHT.reshape(200, 10) / WEIGHT.reshape(200, 10).sum(axis=1, keepdims=True) / 200
    F_h = 200 * np.sum(w * true.reshape(200, 10), axis=1, keepdims=True)
    bias = 10 / 9 * np.sum(w**2 * (true.reshape(200, 10) - F_h)) * 200
    error = np.sqrt(10 * np.var(w * (true.reshape(200, 10) - F_h.mean()), axis=1, ddof=1).sum())
    _, message = warned(lambda: shares_by(true, None, groups=STRATUM, **rows), DesignWarning)
    assert f"about {abs(bias) / error:.1f} standard errors" in message


def test_common_is_biased_only_if_the_variants_weights_are_related_differently():
    rng, arm = np.random.default_rng(0), np.repeat([0, 1], 3000)
    y, stratum = rng.normal(0.5, 1, 6000), np.arange(6000) % 1000
    rows = {"variants": arm, "group_weight": "common"}
    rank_quantiles(y, stratum, sample_weight=np.exp(-0.5 * y), **rows)
    y -= 0.5 * arm
    rows["sample_weight"] = np.where(arm, 1, np.exp(-0.5 * y))
    _, message = warned(lambda: rank_quantiles(y, stratum, **rows), DesignWarning)
    assert "difference of variant" in message
    assert "unclear" in rank_quantiles(y, stratum // 250, **rows).to_dict()["verdict"]


@quiet
@pytest.mark.parametrize("call", ["p90", "10 slices", "nested"])
def test_related_weights_are_warned_of_and_unrelated_ones_are_not(call):
    assert rescaled_weight_bias.trial(call, "strong", 100, 4, runs=50)[2] > 0.9
    assert rescaled_weight_bias.trial(call, "unrelated", 100, 4, runs=100)[2] <= 0.02


FLAG = np.repeat([True, False], 100)
AUDIT = {"groups": FLAG, "group_weight": {True: 1000, False: 99_000}}


def test_an_audit_that_finds_no_mistake_and_each_remedy():
    recall, text = design_warning(lambda: shares_by(FLAG, FLAG, **AUDIT))
    assert round(recall["low"][1], 3) == 0.964 and "leave out the weights" in text
    assert shares_by(FLAG, FLAG, groups=FLAG)["low"] == recall["low"]  # As for precision.
    missed = shares_by(np.zeros(200, bool), FLAG, alternative="less")["high"][0]
    assert missed == pytest.approx(1 - 0.05 ** (1 / 100))  # So recall may be as low as 25%.

    score = FLAG + np.linspace(0, 0.1, 200)
    for call in (
        lambda: shares_by(score, FLAG, 0.5, overall=True, **AUDIT),
        lambda: quantiles_by(1.0 * FLAG, FLAG, groups=FLAG, sample_weight=100 - 99 * FLAG),
        lambda: rank_shares({"a": FLAG, "b": score > 1.02}, by=FLAG, **AUDIT),
    ):
        assert "found no mistake" in design_warning(call)[1]


def test_an_audit_whose_false_alarms_fill_a_bin_warns_for_recall_alone():
    truth = FLAG & (np.arange(200) >= 2)
    bins = {"groups": np.arange(200) // 2, "sample_weight": 100 - 99 * FLAG}
    assert "found no mistake" in design_warning(lambda: shares_by(FLAG, truth, **bins))[1]
    assert shares_by(truth, FLAG, **bins)["estimate"] == [0, pytest.approx(0.98)]


def test_bins_of_a_perfect_judge_are_no_audit():
    right = np.arange(200) < 180  # The light slice is all right, and no bin is mixed.
    table = shares_by(right, FLAG, groups=np.arange(200) // 2, sample_weight=100 - 99 * FLAG)
    assert table["estimate"] == [pytest.approx(0.8), 1]


def test_an_audit_with_a_mistake_or_with_equal_weights_is_silent():
    for wrong in 0, 199:
        truth = (np.arange(200) == wrong) ^ FLAG
        assert shares_by(FLAG, truth, **AUDIT)["low"][1] < 0.5
    assert shares_by(FLAG, FLAG, groups=FLAG, group_weight="balanced")["low"][1] > 0.96
    assert shares_by(FLAG | True, FLAG, **AUDIT)["estimate"] == [1, 1]
