"""``margin`` in both rankings: a test of non-inferiority, read from the table's own intervals."""

import datetime
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_equal

from benchmarks.comparisons import non_inferiority
from skhetquant import UnboundedLimitWarning, rank_quantiles, rank_shares

from .common import assert_covers, quiet, warned
from .comparisons import design_warning

SHIFTS = {"old": 0, "better": -1, "a little worse": 0.2, "borderline": 0.5, "much worse": 1}
X = pd.DataFrame({name: np.linspace(9, 11, 2000) + shift for name, shift in SHIFTS.items()})
X = X.sample(frac=1, random_state=0)
LOWER = {"baseline": "old", "greater_is_better": False}
ANSWERS = ["yes", "baseline", "yes", "unclear", "no"]


@pytest.mark.parametrize(
    ("rank", "values", "options", "margin"),
    [
        (rank_quantiles, X, LOWER, 0.5),
        (rank_quantiles, -X, LOWER | {"greater_is_better": True}, 0.5),
        (rank_quantiles, X, LOWER | {"relative": True, "pvalues": True}, 0.05),
        (rank_quantiles, X * pd.Timedelta("1s"), LOWER, datetime.timedelta(milliseconds=500)),
        (rank_shares, X > 10, LOWER, 0.25),
        (rank_shares, X, LOWER | {"x": 10, "greater_is_better": True, "relative": True}, 0.5),
    ],
)
def test_a_margin_adds_one_column_and_changes_nothing_else(rank, values, options, margin):
    table = pickle.loads(pickle.dumps(rank(values, margin=margin, **options)))
    columns = table.to_dict()
    assert columns.pop("within_margin") == ANSWERS
    assert_equal(columns, rank(values, **options).to_dict())
    assert table["verdict"][2] != "unclear"  # It is clearly worse, and yet within the margin.
    assert 'A false "yes" has a chance of at most 2.5%' in table.about


@quiet
def test_a_difference_that_is_not_defined_is_unclear():
    runs = {
        "at the margin": ([100] * 10, [105] * 10),
        "no new runs": ([100] * 10, []),
        "no old runs": ([], [100] * 10),
        "too few": ([100] * 3, [50] * 3),
        "zero": ([0] * 10, [0] * 10),
        "never finishes": ([np.inf] * 10, [np.inf] * 10),
    }
    rows = [(x, name, arm) for name, both in runs.items() for arm in (0, 1) for x in both[arm]]
    x, by, arm = zip(*rows, strict=True)
    options = {"baseline": 0, "greater_is_better": False, "relative": True, "margin": 0.05}
    table = rank_quantiles(x, by=by, variants=arm, **options).to_pandas().query("variant == 1")
    assert table.within_margin.tolist() == ["yes"] + ["unclear"] * 5


def test_a_limit_is_not_rounded_to_the_margin():
    table = rank_quantiles(
        [[100, 105.02]] * 20, relative=True, margin=0.05, **LOWER | {"baseline": 0}
    )
    assert table["within_margin"][1] == "no" and "5.02%" in repr(table)


@pytest.mark.parametrize(
    ("rank", "options", "match"),
    [
        (rank_quantiles, {"baseline": None}, "baseline=.*greater_is_better=False"),
        (rank_quantiles, {"greater_is_better": None}, "baseline=.*greater_is_better=False"),
        *[
            (rank_quantiles, {"margin": bad}, "one positive number")
            for bad in (0, -1, np.inf, np.nan, True, "5%", [1, 2])
        ],
        (rank_quantiles, {"margin": pd.Timedelta("1s"), "relative": True}, "positive fraction"),
        (rank_shares, {"margin": 2}, r"probably meant 0\.02"),
        (rank_quantiles, {"margin": 5, "relative": True, "greater_is_better": True}, r"0\.05"),
    ],
)
def test_margins_that_are_refused(rank, options, match):
    with pytest.raises(ValueError, match=match):
        rank(X > 10, **LOWER | {"margin": 0.1} | options)


@pytest.mark.parametrize("along", [None, "tau"])
@pytest.mark.parametrize("greater_is_better", [False, True])
def test_the_plot_draws_the_margin_on_the_worse_side(along, greater_is_better):
    table = rank_quantiles(X, margin=3, **LOWER | {"greater_is_better": greater_is_better})
    ax = table.plot(along=along)
    (line,) = (line for line in ax.lines if line.get_label() == "margin (worse by 3)")
    at, (least, most) = (
        line.get_xydata()[0, int(bool(along))],
        ax.get_ylim() if along else ax.get_xlim(),
    )
    assert least < at < most and at == (-3 if greater_is_better else 3)


@quiet
@pytest.mark.parametrize("design", ["paired", "users in one arm"])
@pytest.mark.parametrize("statistic", ["median", "a proportion of 0.9"])
def test_a_false_yes_is_rare_at_the_margin(design, statistic):
    assert_covers(1 - non_inferiority.false_yes(design, statistic, True, 300, runs=600), 600, 0.975)


GATE = {"baseline": "old", "greater_is_better": True, "margin": 0.02}


def passes(table):
    return "yes" in table["within_margin"]


def equal_columns(rank, scores, n_clusters, paired=True, **options):
    """Rank two variants that have the same scores in every cluster."""
    x, cluster = np.tile(scores, n_clusters), np.repeat(np.arange(n_clusters), len(scores))
    rows = {"X": {"old": x, "new": x}, "groups": cluster}
    if not paired:
        rows = {"X": np.tile(x, 2), "groups": np.arange(2 * len(x)) // len(scores)}
        rows["variants"] = np.repeat(["old", "new"], len(x))
    return rank(group_effects="random", **rows, **GATE | options)


@pytest.mark.filterwarnings("ignore::skhetquant.AsymptoticWarning")
@pytest.mark.parametrize("paired", [True, False])
@pytest.mark.parametrize(
    ("rank", "scores", "options", "needed"),
    [
        # Each is log(0.025) / log(1 - f), for the f of failures that reaches the margin.
        (rank_shares, np.arange(500) < 400, {}, 146),
        (rank_shares, np.arange(500) < 100, {"greater_is_better": False}, 146),
        (rank_shares, np.arange(500) < 400, {"relative": True}, 183),
        (rank_quantiles, np.arange(1, 501), {"margin": 10, "greater_is_better": False}, 95),
        (rank_quantiles, np.arange(1, 501), {"margin": 10}, 86),
    ],
)
def test_a_yes_must_survive_a_kind_of_cluster_that_went_unsampled(
    rank, scores, options, needed, paired
):
    def gate(n_clusters, **more):
        return equal_columns(rank, scores, n_clusters, paired, **options, **more)

    table, text = warned(lambda: gate(needed - 1), UnboundedLimitWarning)
    assert not passes(table) and f"about {needed} groups" in text
    assert max(map(abs, table["difference_low"] + table["difference_high"])) < options.get(
        "margin", 0.02
    )
    assert passes(gate(needed)) and passes(gate(30, method="asymptotic"))
    assert "at most 2.5%" not in table.about and "whole clusters" in table.about


@pytest.mark.parametrize("counts", [None, np.full(5000, 3)])
def test_a_yes_must_survive_the_omitted_rows(counts):
    def gate(n_missing, **options):
        x = np.where(np.arange(5000) < n_missing, np.nan, np.arange(5000) % 5 > 0)
        return rank_shares(
            {"old": x, "new": x}, nan_policy="omit", counts=counts, **GATE, **options
        )

    table, text = design_warning(lambda: gate(4250))
    assert passes(table) and "85% of the weight of column 'new'" in text
    assert passes(gate(120))  # 0.8 (1 - 0.024) is within the margin, and 0.8 (1 - 0.026) is not.
    design_warning(lambda: gate(130))
    design_warning(lambda: gate(120, sample_weight=np.where(np.arange(5000) < 120, 2, 1)))
    assert passes(gate(4250, sample_weight=np.arange(5000) >= 4250))


def test_a_quantiles_yes_must_survive_the_omitted_rows_of_its_own_variant():
    x, arm = np.tile(np.arange(1.0, 5001), 2), np.repeat(["old", "new"], 5000)
    options = LOWER | {"variants": arm, "tau": 0.9, "margin": 150, "nan_policy": "omit"}
    assert passes(rank_quantiles(np.where(x % 40 == 0, np.nan, x), **options))
    gappy = np.where(x % 20 == 0, np.nan, x)
    assert (
        "5% of the weight of variant 'new'"
        in design_warning(lambda: rank_quantiles(gappy, **options))[1]
    )
    assert not passes(
        rank_quantiles(np.where(np.isnan(gappy) & (arm == "new"), np.inf, x), **options)
    )


@pytest.mark.parametrize(("margin", "means"), [(5, "500%"), (1.05, "105%")])
def test_a_relative_margin_above_one_is_warned_of(margin, means):
    slower = {"old": X.old, "new": 2 * X.old}
    table, text = warned(lambda: rank_quantiles(slower, relative=True, margin=margin, **LOWER))
    assert passes(table) and f"means {means}" in text
    meant = float(re.search(r"pass margin=([\d.]+)\.", text)[1])
    assert meant == 0.05 and not passes(
        rank_quantiles(slower, relative=True, margin=meant, **LOWER)
    )
    assert passes(rank_quantiles(slower, margin=10 * margin, **LOWER))


def test_the_direction_of_a_proportion_at_a_threshold_is_spelled_out():
    ms = {"old": 20 * X.old, "new": 60 * X.old}
    table = rank_shares(ms, x=200, margin=0.02, **LOWER)
    assert passes(table) and "A lower proportion at or below 200 is taken as better" in table.about
    assert "a lower proportion at or below 200" in table.plot().get_xlabel().replace("\n", " ")
