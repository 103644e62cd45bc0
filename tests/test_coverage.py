"""The coverage studies in benchmarks/ that are quick enough to run with hundreds of runs."""

import numpy as np
import pytest

from benchmarks.clusters import simulated_coverage
from benchmarks.common import coverage
from benchmarks.comparisons import (
    clustered_ab_tests,
    proportion_differences,
    quantile_differences,
    regression_gate,
    verdicts_and_pvalues,
)
from benchmarks.strata import (
    band_coverage,
    neighbor_coverage,
    paper_simulations,
    proportion_coverage,
)

from .common import assert_covers, quiet

pytestmark = quiet
RUNS = 1000


@pytest.mark.parametrize("cell", [("twin", 4, "I"), ("twin", 4, "II"), ("triangular", 2, "III")])
def test_the_papers_table(cell):
    hits, width, _ = paper_simulations.trial(*cell, runs=2000)
    assert hits.mean() == pytest.approx(0.95, abs=0.016) and width < 0.75


@pytest.mark.parametrize(
    "design",
    [
        ("identical", "pairs", 20),
        ("I, gamma=4", "triangular", 350),
        ("II, gamma=4", "some singletons", 100),
        ("two clusters", "fives", 100),
        ("0/1 in half", "fives", 100),
        ("counts", "pairs", 350),
        ("0/1, half constant", "pairs", 100),
        ("I, gamma=4", "fives", 100, "few heavy groups"),
        ("III, gamma=1", "pairs", 350, "by row"),
    ],
    ids=str,
)
def test_fixed_groups(design):
    result = coverage.fixed(*design, runs=RUNS)
    for key, target in ("auto", 0.93), ("beta", 0.948), ("one side 0.95", 0.945):
        assert_covers(result[key], RUNS, target)


@pytest.mark.parametrize("weights", [None, "mild"])
@pytest.mark.parametrize(("tau", "n"), [(0.99, 200), (0.95, 40), (0.05, 40), (0.001, 2000)])
def test_rare_far_values(tau, n, weights):
    result = coverage.rare(tau, n, 1.02, "pairs", weights, runs=RUNS)
    assert_covers([result["auto"], result["one side 0.95"]], RUNS, 0.948)
    assert result["asymptotic"] < 0.9


def test_auto_mends_the_tails_and_keeps_the_papers_width():
    result = coverage.fixed("I, gamma=1", "fives", 100, runs=RUNS)
    assert result["asymptotic"][-1] < 0.93 < result["auto"][-1]
    assert coverage.fixed("two clusters", "fives", 100, runs=200)["asymptotic"][2] < 0.1
    assert result["nV"][2] > 20
    assert result["auto ranks"][2] == pytest.approx(result["asymptotic ranks"][2], rel=0.01)


@pytest.mark.parametrize(
    "design",
    [
        ("spread 1", "10", 20),
        ("spread 3", "1 to 20", 50),
        ("two clusters", "10", 100),
        ("counts", "10", 50, "by row"),
    ],
    ids=str,
)
def test_sampled_groups(design):
    result = simulated_coverage.sampled(*design, runs=RUNS)
    assert_covers([result["auto"], result["auto share"]], RUNS, 0.94)
    assert_covers([result["beta"], result["beta share"]], RUNS, 0.948)
    assert result["as fixed"].min() < 0.8 and result["auto finite"][2] > 0.95


def test_beta_holds_where_a_kind_of_group_is_often_missing():
    result = simulated_coverage.sampled("rare slow groups", "1 to 20", 50, runs=RUNS)
    assert_covers([result["beta"], result["beta share"]], RUNS, 0.948)
    assert result["asymptotic"].min() < 0.85


@pytest.mark.parametrize("kind", ["plain", "weighted", "random"])
def test_bands(kind):
    band, pointwise, _ = band_coverage.trial(
        "17 from 0.1 to 0.9", kind, "II, gamma=1", "fives", 500, 600
    )
    assert_covers(band.mean(), 600, 0.94)
    assert pointwise.mean() < 0.88


@pytest.mark.parametrize("rho", [0, 0.9])
@pytest.mark.parametrize(
    "pair", ["identical", "a gap at the median", "0/1 on either side of the median"]
)
@pytest.mark.filterwarnings("ignore:The values are booleans, or 0 and 1")
def test_differences(pair, rho):
    hits, _ = quantile_differences.trial(pair, "pairs", 350, rho, runs=600)
    assert_covers(hits.mean(axis=0), 600, 0.94)


def test_neighbors():
    hits, width = neighbor_coverage.trial("two, both matter", 200, runs=RUNS)
    assert_covers(hits.mean(axis=0), RUNS, 0.94)
    assert width.max() < 0.7


@pytest.mark.parametrize(
    "design",
    [
        ("0/1 in half", "fives", 100),
        ("I, gamma=4", "pairs", 350, "by row"),
    ],
)
def test_shares(design):
    assert_covers(proportion_coverage.trial(*design, runs=RUNS)[0], RUNS, 0.94)


@pytest.mark.parametrize("data", ["rounded", "a quarter zeros"])
def test_relative_differences(data):
    assert_covers(quantile_differences.relative_trial(data, "pairs", 350, 0.9, runs=500), 500, 0.94)


@pytest.mark.parametrize(("design", "size"), [("users", 100), ("days", 30)])
def test_equal_arms_are_seldom_told_apart(design, size):
    wrong, finite = clustered_ab_tests.wrong_verdicts(design, size, "random", runs=500).T
    assert_covers(1 - wrong, 500, 0.94)
    assert finite[0] > 0.9


def test_users_taken_as_fixed_give_false_alarms():
    assert clustered_ab_tests.wrong_verdicts("users", 100, "fixed", runs=200)[0, 0] > 0.2


def test_differences_of_shares():
    for covered, _, least_gain, _ in (
        proportion_differences.separate(20, 20),
        proportion_differences.paired(20),
    ):
        assert covered >= 0.945 and least_gain > -0.03
    for design in "a common mix", "users in both arms":
        assert_covers(proportion_differences.grouped(design, 100, 0.1, 0.03, runs=600), 600, 0.945)


def test_the_gate_for_few_runs():
    assert_covers(
        1 - regression_gate.flagged(regression_gate.timings(10, 600, 1), 1).mean(), 600, 0.95
    )
    assert regression_gate.flagged(regression_gate.timings(10, 120, 1.1), 30).mean() > 0.9
    assert (
        regression_gate.passed(regression_gate.timings(10, 150, 1.05))
        < 0.05
        < 0.7
        < regression_gate.passed(regression_gate.timings(10, 150, 1))
    )
    launches = regression_gate.launched(10, 600)
    assert regression_gate.flagged(np.median(launches, axis=3), 1).mean() < 0.07


def test_equal_models_are_seldom_told_apart():
    wrong = verdicts_and_pvalues.wrong_verdicts(2, 0.5, named=False, rounded=False, runs=500)
    assert_covers(1 - wrong, 500, 0.95)
