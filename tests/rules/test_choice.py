"""Small inputs whose limits are known, for each method."""

import numpy as np
import pytest
from numpy import inf

from ..common import B_GROUPS, B_X, fit, quiet

pytestmark = quiet
HUNDRED = np.arange(1, 101)
INT8 = np.r_[-120:-114, 115:121].astype(np.int8)
# X, groups, tau, level, estimate, "asymptotic", "auto"
CASES = {
    "median": (B_X, B_GROUPS, 0.5, 0.95, 6, [4, 9], [3, 10]),
    "quartile": (B_X, B_GROUPS, 0.25, 0.95, 3, [1, 6], [-inf, 7]),
    "p90": (B_X, B_GROUPS, 0.9, 0.95, 11, [9, inf], [9, inf]),
    "p99": (B_X, B_GROUPS, 0.99, 0.95, 12, [12, 12], [11, inf]),
    "level": (B_X, B_GROUPS, 0.5, 0.8, 6, [5, 8], [4, 9]),
    "apart": (B_X, list("aaaaaabbbbbb"), 0.5, 0.95, 6, [6, 6], [3, 10]),
    "neighbours": (HUNDRED, np.arange(100) // 2, 0.5, 0.95, 50, [50, 50], [47, 54]),
    "neighbours, p90": (HUNDRED, np.arange(100) // 2, 0.9, 0.95, 90, [90, 90], [87, 94]),
    "neighbours, p99": (
        range(1, 201),
        np.arange(200) // 2,
        0.99,
        0.95,
        198,
        [198, 198],
        [196, inf],
    ),
    "one group": (HUNDRED, [0] * 100, 0.5, 0.95, 50, [41, 60], [41, 60]),
    "binary": ([0] * 5 + [1] * 7, [0, 1] * 6, 0.5, 0.95, 1, [1, 1], [0, 1]),
    "constant": ([7] * 12, B_GROUPS, 0.5, 0.95, 7, [7, 7], [7, 7]),
    "rounding": (range(1, 26), [0] * 25, 0.28, 0.95, 7, [3, 12], [3, 13]),
    "float32 tau": (range(1, 26), [0] * 25, np.float32(0.28), 0.95, 7, [3, 12], [3, 13]),
    "time-outs": (B_X[:8] + [inf] * 4, B_GROUPS, 0.5, 0.95, 6, [4, inf], [3, inf]),
    "int8": (INT8, B_GROUPS, 0.5, 0.95, -115, [-117, 117], [-118, 118]),
    "singleton": ([*B_X, 13], [*B_GROUPS, "c"], 0.5, 0.95, 7, [4, 10], [3, 11]),
    "singletons": ([*B_X, 0, 13], [*B_GROUPS, "c", "d"], 0.5, 0.95, 6, [3, 10], [2, 11]),
}


@pytest.mark.parametrize("case", CASES)
def test_case(case):
    X, groups, tau, level, estimate, asymptotic, auto = CASES[case]
    est = fit(X, groups, confidence_level=level)
    assert est.predict_quantile(tau) == estimate
    assert est.predict_interval(tau).tolist() == auto
    assert est.set_params(method="asymptotic").predict_interval(tau).tolist() == asymptotic


def test_iid():
    assert fit(method="iid").predict_interval(0.25).tolist() == [-inf, 7]
    assert fit(method="iid").predict_interval(0.9).tolist() == [8, inf]
    for method in "iid", "beta":
        assert fit(HUNDRED, [0] * 100, method=method).predict_interval().tolist() == [40, 61]


def test_variance():
    assert fit().cdf_variance([0.5, 0.99]).tolist() == [2 / 12, 0]


@pytest.mark.parametrize(("method", "low", "high"), [("asymptotic", 5, 8), ("auto", 4, 9)])
def test_one_sided(method, low, high):
    est = fit(method=method, confidence_level=0.9)
    assert est.predict_interval(alternative="less").tolist() == [-inf, high]
    assert est.predict_interval(alternative="greater").tolist() == [low, inf]


def test_extreme_tau_estimates_the_extremes():
    assert fit().predict_quantile([1e-300, 1 - 1e-16]).tolist() == [1, 12]
    assert fit().predict_interval([1e-300, 1 - 1e-16]).tolist() == [[-inf, 1], [12, inf]]


def test_every_percentile_has_its_exact_rank():
    est = fit(np.arange(1, 701), np.arange(700) % 7)
    for taus in np.arange(1, 100) / 100, np.linspace(0.01, 0.99, 99), np.arange(0.01, 0.995, 0.01):
        assert est.predict_quantile(taus).tolist() == list(range(7, 700, 7))


def test_a_scarce_rare_value_does_not_shrink_the_bound():
    # Half the rows are always 1. If a tenth of the other 24 were too, the 45% quantile would be
    # 1, and a sample would show none of them 0.9**24 = 8% of the time.
    est = fit([0] * 24 + [1] * 24, np.arange(48) // 2)
    assert est.predict_quantile(0.45) == 0
    assert est.predict_interval(0.45, alternative="less")[1] == 1


ROW = np.arange(120)
S_X = ROW // 3 + 17 * ROW % 23 + ROW / 1000
S_LABELS = {"random": ROW // 3, "nested": np.c_[ROW // 30, ROW // 3]}
# W at the median, the limits at 0.5, 0.9 and 0.95, and those of the share at 30.
SAMPLED = {
    ("random", "auto"): (51.282051, [25.024, 36.095, 43.106, 55.112, 47.089], [0.341328, 0.611331]),
    ("random", "beta"): (51.282051, [25.024, 36.095, 43.102, 55.116, 47.085], [0.333413, 0.619553]),
    ("nested", "auto"): (8.444444, [27.052, 34.067, 44.114, 55.108, 48.097], [0.388657, 0.562352]),
    ("nested", "beta"): (8.444444, [26.044, 35.075, 43.106, 55.116, 47.089], [0.374703, 0.576607]),
}


@pytest.mark.parametrize(("effects", "method"), SAMPLED)
def test_sampled_groups(effects, method):
    variance, limits, share = SAMPLED[effects, method]
    est = fit(S_X, S_LABELS[effects], group_effects=effects, method=method)
    assert (est.predict_quantile(), est.predict_cdf(30)) == pytest.approx((30.092, 0.475))
    assert 120 * est.cdf_variance() == pytest.approx(variance, abs=1e-6)
    assert est.predict_interval([0.5, 0.9, 0.95]).ravel() == pytest.approx([*limits, inf])
    assert est.predict_cdf_interval(30) == pytest.approx(share, abs=1e-6)


@pytest.mark.parametrize(
    ("level", "limits", "rule"),
    [(0.95, [102, 115], "asymptotic"), (0.99, [99, 117], "beta"), (0.999, [96, 118], "beta")],
)
def test_auto_above_95_percent(level, limits, rule):
    est = fit(ROW + 1, 0 * ROW, confidence_level=level)
    assert est.predict_interval(0.9).tolist() == limits
    assert est.summary(0.9).to_dict()["rule"] == [rule]
