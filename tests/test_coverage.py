"""A quick seeded slice of the coverage studies in benchmarks/."""

import re

import numpy as np
import pandas as pd
import pytest

from benchmarks import (
    ab_tests,
    bands,
    coin,
    comparisons,
    coverage,
    cross_validation,
    gate,
    mistakes,
    neighbors,
    paper,
    ranking,
    share_differences,
    shares,
    simultaneous,
    slices,
)
from skhetquant.datasets import load_flights

from .common import assert_covers, quiet

pytestmark = quiet
RUNS = 1000


@pytest.mark.parametrize("cell", [("twin", 4, "I"), ("twin", 4, "II"), ("triangular", 2, "III")])
def test_the_papers_table(cell):
    hits, width, _ = paper.trial(*cell, runs=2000)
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
    result = coverage.sampled(*design, runs=RUNS)
    assert_covers([result["auto"], result["auto share"]], RUNS, 0.94)
    assert_covers([result["beta"], result["beta share"]], RUNS, 0.948)
    assert result["as fixed"].min() < 0.8 and result["auto finite"][2] > 0.95


def test_beta_holds_where_a_kind_of_group_is_often_missing():
    result = coverage.sampled("rare slow groups", "1 to 20", 50, runs=RUNS)
    assert_covers([result["beta"], result["beta share"]], RUNS, 0.948)
    assert result["asymptotic"].min() < 0.85


def test_many_slices_hold_at_once():
    assert_covers(simultaneous.trial(600, 125, 0.9, 1, runs=150)[0], 150, 0.945)


@pytest.mark.parametrize("kind", ["plain", "weighted", "random"])
def test_bands(kind):
    band, pointwise, _ = bands.trial("17 from 0.1 to 0.9", kind, "II, gamma=1", "fives", 500, 400)
    assert_covers(band.mean(), 400, 0.94)
    assert pointwise.mean() < 0.88


@pytest.mark.parametrize("rho", [0, 0.9])
@pytest.mark.parametrize(
    "pair", ["identical", "a gap at the median", "0/1 on either side of the median"]
)
def test_differences(pair, rho):
    hits, _ = comparisons.trial(pair, "pairs", 350, rho, runs=600)
    assert_covers(hits.mean(axis=0), 600, 0.94)


def test_neighbors():
    hits, width = neighbors.trial("two, both matter", 200, runs=RUNS)
    assert_covers(hits.mean(axis=0), RUNS, 0.94)
    assert width.max() < 0.7


@pytest.mark.parametrize("splitter", ["KFold", "RepeatedKFold", "ShuffleSplit"])
def test_cross_validation(splitter):
    trials = [
        cross_validation.trial("linear regression (stable)", run, splitter) for run in range(60)
    ]
    hits = [(interval[:, 0] <= truth) & (truth <= interval[:, 1]) for interval, truth, _ in trials]
    assert_covers(np.mean(hits, axis=0), 60, 0.93)


@pytest.mark.parametrize(
    "design",
    [
        ("0/1 in half", "fives", 100),
        ("I, gamma=4", "pairs", 350, "by row"),
    ],
)
def test_shares(design):
    assert_covers(shares.trial(*design, runs=RUNS)[0], RUNS, 0.94)


@pytest.mark.parametrize("data", ["rounded", "a quarter zeros"])
def test_relative_differences(data):
    assert_covers(comparisons.relative_trial(data, "pairs", 350, 0.9, runs=500), 500, 0.94)


def test_equal_models_are_seldom_told_apart():
    assert_covers(
        1 - ranking.wrong_verdicts(5, 0.5, named=False, rounded=False, runs=100), 100, 0.94
    )


@pytest.mark.parametrize(("design", "size"), [("users", 100), ("days", 30)])
def test_equal_arms_are_seldom_told_apart(design, size):
    wrong, finite = ab_tests.wrong_verdicts(design, size, "random", runs=500).T
    assert_covers(1 - wrong, 500, 0.94)
    assert finite[0] > 0.9


def test_users_taken_as_fixed_give_false_alarms():
    assert ab_tests.wrong_verdicts("users", 100, "fixed", runs=200)[0, 0] > 0.2


@pytest.fixture(scope="module")
def flights():
    """The bundled flights. A carrier's flights on one route in one month stand for a plane's."""
    df = pd.DataFrame({key: own for key, own in load_flights().items() if len(own) == 3248})
    df["origin"] = df.route.str[:3]
    df["tailnum"] = df.groupby(["carrier", "route", "month"]).ngroup()
    return df.assign(**{key: pd.factorize(df[key])[0] for key in ("origin", "route", "carrier")})


@pytest.mark.parametrize(
    ("design", "arms", "calls"),
    [
        ("fixed: routes, a long tail", "two", ["plain", "sample_weight", "rank_shares"]),
        ("fixed: carriers", "90 to 10", ["compare_quantiles", "counts"]),
        ("fixed: pairs of neighbours", "five", ["by"]),
        ("nested: planes in carriers", "two", ["plain"]),
    ],
)
def test_real_flights_split_by_a_coin(flights, design, arms, calls):
    rates = coin.wrong_verdicts(design, arms, calls, runs=60, population=flights)
    assert len(rates) == len(calls)
    assert_covers(1 - rates[coin.TAUS].to_numpy(), 60, 0.94)
    assert_covers(1 - rates["warned"], 60, 0.98)


@pytest.mark.parametrize("name", mistakes.MISTAKES)
def test_a_mistake_is_mended_or_warned_of_and_the_advice_works(flights, name):
    rates = mistakes.outcomes(name, runs=12, population=flights)
    # These do not always show in the data. docs/measurements_warnings.md has their rates.
    if not re.search("by row|slightly|drift: 0.5%", name):
        assert_covers(1 - rates["wrong, unwarned"], 12, 0.94)
    assert_covers(1 - rates["wrong, as advised"], 12, 0.94)
    assert_covers(1 - rates["warned, as advised"], 12, 0.98)


@pytest.mark.parametrize("name", mistakes.RIGHT_CALLS)
def test_right_calls_show_no_sign(flights, name):
    rates = mistakes.false_signs(name, runs=12, population=flights)
    assert_covers(1 - rates["of anything else"], 12, 0.98)
    # Uneven odds keep a rare route out of one arm. It is then left out, which must be said.
    if "routes, odds of 9 to 1" not in name:
        assert_covers(1 - rates["of groups left out"], 12, 0.98)


def test_slices_of_a_real_population(flights):
    as_parts, alone = slices.trial("20 flights a route, `group_weight`", "air_time", 100, flights)
    assert_covers(as_parts, 100, 0.94)
    assert alone.mean() < 0.92


def test_differences_of_shares():
    for covered, _, least_gain, _ in (
        share_differences.separate(20, 20),
        share_differences.paired(20),
    ):
        assert covered >= 0.945 and least_gain > -0.03
    for design in "a common mix", "users in both arms":
        assert_covers(share_differences.grouped(design, 100, 0.1, 0.03, runs=400), 400, 0.945)


def test_the_gate_for_few_runs():
    assert_covers(1 - gate.flagged(gate.timings(10, 600, 1), 1).mean(), 600, 0.95)
    assert gate.flagged(gate.timings(10, 120, 1.1), 30).mean() > 0.9
    assert (
        gate.passed(gate.timings(10, 150, 1.05))
        < 0.05
        < 0.7
        < gate.passed(gate.timings(10, 150, 1))
    )
    launches = gate.launched(10, 600)
    assert gate.flagged(np.median(launches, axis=3), 1).mean() < 0.07
