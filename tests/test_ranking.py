"""``rank_quantiles``, against ``compare_quantiles`` pair by pair."""

from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

from skhetquant import UnboundedLimitWarning, compare_quantiles, rank_quantiles

from .common import B_GROUPS, B_X, fit

RNG = np.random.default_rng(0)
GROUPS, SHARED = np.arange(800) % 80, RNG.normal(size=800)
SCALES = {"slow": 2, "same": 1.01, "fast": 1, "slower": 3}
X = {
    name: scale * np.exp((SHARED + RNG.normal(size=800) + GROUPS % 3) / 2)
    for name, scale in SCALES.items()
}
DIFFERENCES = ["difference", "difference_low", "difference_high"]


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize(("baseline", "comparisons"), [(None, 6), ("slow", 3)])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sample_weight": 1 + GROUPS % 2},
        {"group_effects": "random"},
        {"group_effects": "nested"},
    ],
)
def test_each_row_is_a_paired_comparison(options, baseline, comparisons, relative):
    groups = GROUPS if options.get("group_effects") == "random" else np.c_[GROUPS % 3, GROUPS]
    table = rank_quantiles(
        X, groups, [0.8, 0.5], baseline=baseline, relative=relative, **options
    ).to_pandas()
    assert table.tau.tolist() == [0.8] * 4 + [0.5] * 4
    for tau, rows in table.groupby("tau"):
        assert rows.estimate.is_monotonic_increasing
        base = baseline or rows.column.iloc[0]
        for _, row in rows.iterrows():
            assert [row.low, row.high] == fit(X[row.column], groups, **options).predict_interval(
                tau
            ).tolist()
            expected = compare_quantiles(
                X[row.column],
                X[base],
                groups,
                tau,
                paired=True,
                relative=relative,
                confidence_level=1 - 0.05 / comparisons,
                **options,
            )
            assert_allclose(
                row[DIFFERENCES].tolist(), 0 if row.column == base else astuple(expected)
            )


def test_verdicts():
    assert rank_quantiles(X, GROUPS).to_dict()["verdict"] == [
        "baseline",
        "unclear",
        "higher",
        "higher",
    ]
    for data, baseline in (X, "slow"), (pd.DataFrame(X), 0), (np.transpose(list(X.values())), "x0"):
        verdicts = rank_quantiles(data, GROUPS, baseline=baseline).to_dict()["verdict"]
        assert verdicts == ["lower", "lower", "baseline", "higher"]


def test_the_leaderboard_and_its_plot():
    table = rank_quantiles(X, GROUPS, baseline="slow", relative=True)
    head, *lines, about = repr(table).splitlines()
    assert head.split() == ["column", "tau", "estimate", "low", "high", *DIFFERENCES, "verdict"]
    assert lines[2].split()[-4:] == ["0.0%"] * 3 + ["baseline"] and "simultaneous" in about
    ax = table.plot(Figure().subplots())
    assert list(ax.lines[0].get_xdata()) == [0, 0] and "from slow" in ax.get_xlabel()
    assert_array_equal(
        np.array(ax.collections[0].get_segments())[..., 0],
        table.to_pandas().drop(2)[DIFFERENCES[1:]],
    )


def test_unbounded_differences_are_unclear_and_warn_once():
    with pytest.warns(UnboundedLimitWarning, match="column 'a', column 'b'") as caught:
        table = rank_quantiles({"a": B_X, "b": np.add(B_X, 100)}, B_GROUPS, 0.99)
    assert len(caught) == 1 and table.to_dict()["verdict"] == ["baseline", "unclear"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"X": B_X}, "nothing to rank"),
        ({"X": {"a": fit(), "b": fit()}}, "cross_val_losses"),
        ({"X": [fit(), fit()]}, "cross_val_losses"),
        ({"X": {"a": np.c_[B_X, B_X], "b": B_X}}, "columns of its own"),
        ({"baseline": "c"}, "The columns are 'a', 'b'"),
        ({"baseline": 2}, "baseline must name"),
        ({"relative": True}, "must be above 0"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        rank_quantiles(**{"X": {"a": B_X, "b": [0] * 12}, "groups": B_GROUPS} | arguments)
