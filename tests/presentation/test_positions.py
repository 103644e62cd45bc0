"""Plots on axes that already hold something, and slices of every kind along an axis."""

import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import colors, dates, pyplot
from numpy.testing import assert_allclose, assert_array_equal

from skhetquant import QuantileIntervalDisplay, quantiles_by, rank_quantiles, rank_shares

from ..common import fit, is_drawn, quiet

pytestmark = quiet


def table(labels):
    """The median of slice i is i."""
    return quantiles_by(
        np.repeat(range(len(labels)), 9), [label for label in labels for _ in range(9)]
    )


def two_axes(how, **shared):
    return [pyplot.subplots()[1]] * 2 if how == "same" else pyplot.subplots(2, **shared)[1]


def named(axis, positions):
    """Return the labels of the ticks at those positions."""
    formatter = axis.get_major_formatter()
    return [formatter(at) for at in positions]


@pytest.mark.parametrize("how", ["same", "shared"])
@pytest.mark.parametrize("x_compat", [False, True])
@pytest.mark.parametrize("step", ["MS", "W", "h"])
def test_dates_lie_where_pandas_put_them(step, x_compat, how):
    times, (first, second) = (
        pd.date_range("2024-01-01", periods=12, freq=step),
        two_axes(how, sharex=True),
    )
    pd.Series(range(12), times).plot(ax=first, x_compat=x_compat)
    theirs, formatter = first.lines[0].get_xydata(), first.xaxis.get_major_formatter()
    table(times).plot(second, along="slice")
    assert_allclose(second.lines[-1].get_xydata(), theirs, rtol=1e-12)
    assert second.xaxis.get_major_formatter() is formatter


def test_slices_beyond_pandas_series_are_in_view_and_finer_ones_are_refused():
    months = pd.date_range("2024-01-01", periods=12, freq="MS")
    series, days = pd.Series(range(6), months[:6]), table(pd.date_range("2024-01-01", periods=9))
    ax = table(months).plot(series.plot(ax=pyplot.subplots()[1]), along="slice")
    assert np.ptp(ax.get_xlim()) == 11
    with pytest.raises(ValueError, match="x_compat=True"):
        days.plot(ax, along="slice")
    days.plot(series.plot(ax=pyplot.subplots()[1], x_compat=True), along="slice")


@pytest.mark.parametrize("how", ["same", "shared"])
@pytest.mark.parametrize("along", ["slice", None])
def test_two_tables_keep_their_labels(how, along):
    axes = two_axes(how, sharex=along == "slice", sharey=along is None)
    lines = [
        table(labels).plot(ax, along=along).lines[-1]
        for ax, labels in zip(axes, ["abcd", "bcde"], strict=True)
    ]
    axis, column = (axes[1].xaxis, 0) if along else (axes[1].yaxis, 1)
    assert [tick.get_text() for tick in axis.get_majorticklabels()] == list("abcde")
    assert ["".join(named(axis, line.get_xydata()[:, column])) for line in lines] == [
        "abcd",
        "bcde",
    ]
    assert (lines[0].get_color() != lines[1].get_color()) == (how == "same")


@pytest.mark.parametrize(
    ("kind", "theirs", "ours"),
    [
        ("bar", "cba", "bcde"),
        ("line", "abcd", "bcde"),
        ("bar", [1, 2, 5], [2, 5]),
        ("barh", "cba", "bd"),
    ],
)
def test_categories_that_pandas_drew(kind, theirs, ours):
    ax = pd.Series(1, list(theirs)).plot(kind=kind, ax=pyplot.subplots()[1])
    table(ours).plot(ax, along=None if kind == "barh" else "slice")
    axis, column = (ax.yaxis, 1) if kind == "barh" else (ax.xaxis, 0)
    at = ax.lines[-1].get_xydata()[:, column]
    assert named(axis, range(len(theirs))) == list(map(str, theirs))
    assert sorted(named(axis, at[~np.isnan(at)])) == list(map(str, ours))


def test_an_axis_of_another_kind_is_refused():
    days, spans = pd.date_range("2024-01-01", periods=3), pd.to_timedelta([1, 2, 3], "D")
    for first, second in (days, "abc"), (days, [2021, 2022]), ([1, 2], "ab"), (spans, days):
        ax = table(first).plot(along="slice")
        with pytest.raises(ValueError, match=r"x axis already shows.*axes of their own"):
            table(second).plot(ax, along="slice")
    ax = table(days).plot(along="slice")
    for draw in table("ab").plot, lambda ax: QuantileIntervalDisplay.from_estimator(fit(), ax=ax):
        with pytest.raises(ValueError, match="already shows dates"):
            draw(ax)
    ax = pd.Series(range(30), [f"s{i}" for i in range(30)]).plot(ax=pyplot.subplots()[1])
    with pytest.raises(ValueError, match="other labels"):
        table("ab").plot(ax, along="slice")


def test_the_legend_keeps_what_was_there():
    ax = pd.Series([1, 2], name="last week").plot(ax=pyplot.subplots()[1], legend=True)
    for name in "bc":
        rank_quantiles(
            range(40), variants=["a", name] * 20, by=np.arange(40) // 20, baseline="a"
        ).plot(ax, along="slice")
    texts = [text.get_text() for text in ax.get_legend().get_texts()]
    assert texts == ["last week", "b", "higher", "lower", "c"]


@pytest.mark.parametrize(
    ("labels", "n_bands"),
    [
        (pd.date_range("2024-01-01", periods=90).delete(range(31, 60)), 2),
        (pd.date_range("2024-01-01", periods=12, freq="MS"), 1),
        (pd.date_range("2024-01-01", periods=12, freq="MS").delete(5), 2),
        ([1, 2, 4, 8, 16], 1),
    ],
)
def test_an_absent_slice_leaves_a_gap(labels, n_bands):
    assert len(table(labels).plot(along="slice").collections[0].get_paths()) == n_bands


def test_durations_and_years_get_a_real_axis():
    ax = table([dt.timedelta(days) for days in (1, 2, 10, 100)]).plot(along="slice")
    table(np.array([12, 36], "m8[h]")).plot(ax, along="slice")
    assert [list(line.get_xdata()) for line in ax.lines] == [[1, 2, 10, 100], [0.5, 1.5]]
    assert ax.get_xlabel() == "slice (days)"
    assert (table([2021, 2022, 2023]).plot(along="slice").get_xticks() % 1 == 0).all()


def test_slices_in_two_zones():
    times = [pd.Timestamp("2024-01-01", tz="UTC"), pd.Timestamp("2024-01-02", tz="Asia/Tokyo")]
    ax = table(times).plot(along="slice")
    ax.figure.canvas.draw()
    assert dates.num2date(ax.lines[0].get_xdata()) == times


@pytest.mark.parametrize(
    "labels",
    [
        [1.0, np.inf],
        [dt.date(2024, 1, 1), dt.date.max],
        [2**70, 2**70 + 1],
        np.array([1, 3], "m8[M]"),
    ],
)
def test_slices_that_fit_on_no_real_axis_are_categories(labels):
    ax = table(labels).plot(along="slice")
    assert is_drawn(ax, [(0, 0), (1, 1)], within=0.3).all()
    assert named(ax.xaxis, [0, 1]) == list(map(str, labels))


@pytest.mark.parametrize("along", [None, "slice"])
def test_a_ranking_judges_only_if_it_is_told_which_way_is_better(along):
    i = np.arange(600)
    late, rows = (i % 3 == 0) | (i >= 400), {"variants": i // 200, "by": i % 2, "baseline": 1}
    plain, told = (rank_shares(late, **rows, **more) for more in ({}, {"greater_is_better": True}))
    assert_array_equal(plain.to_dict()["variant"], told.to_dict()["variant"])
    for ranking, word in (plain, "higher"), (told, "better (higher)"):
        ax = ranking.plot(pyplot.subplots()[1], along=along)
        assert word in [text.get_text() for text in ax.get_legend().get_texts()]
        green = any(colors.same_color(line.get_color(), "C2") for line in ax.lines)
        assert green == (ranking is told)


@pytest.mark.parametrize("along", [None, "slice"])
def test_an_infinite_difference_has_its_mark(along):
    rows = {"variants": np.arange(40) // 20, "by": [0] * 40, "baseline": 0}
    ranking = rank_quantiles([*range(20), *[np.inf] * 20], greater_is_better=False, **rows)
    ax = ranking.plot(along=along)
    ax.figure.canvas.draw()
    mark = (
        ax.get_xaxis_transform().transform((0, 0.95))
        if along
        else ax.get_yaxis_transform().transform((0.95, 0))
    )
    assert is_drawn(ax, [ax.transData.inverted().transform(mark)], "C3").all()


DAYS = pd.date_range("2024-01-01", periods=3)
KINDS = {
    "forest": lambda ax: table("abc").plot(ax),
    "text": lambda ax: table("abc").plot(ax, along="slice"),
    "numbers": lambda ax: table([1, 2, 3]).plot(ax, along="slice"),
    "dates": lambda ax: table(DAYS).plot(ax, along="slice"),
    "durations": lambda ax: table(DAYS - DAYS[0]).plot(ax, along="slice"),
    "display": lambda ax: QuantileIntervalDisplay.from_estimator(fit(), ax=ax),
}
BY_PANDAS = {
    "time series": lambda ax: pd.Series(range(3), DAYS).plot(ax=ax),
    "time deltas": lambda ax: pd.Series(range(3), DAYS - DAYS[0]).plot(ax=ax),
}


def tick_texts(ax):
    ax.figure.canvas.draw()
    return [text.get_text() for text in [*ax.get_xticklabels(), *ax.get_yticklabels()]]


@pytest.mark.parametrize("second", KINDS)
def test_cleared_axes_are_empty(second):
    KINDS[second](fresh := pyplot.subplots()[1])
    for first in (KINDS | BY_PANDAS).values():
        first(ax := pyplot.subplots()[1])
        ax.clear()
        KINDS[second](ax)
        assert tick_texts(ax) == tick_texts(fresh)


def test_pandas_time_deltas_are_refused():
    BY_PANDAS["time deltas"](ax := pyplot.subplots()[1])
    with pytest.raises(ValueError, match="axes of their own"):
        KINDS["durations"](ax)


@pytest.mark.parametrize(
    ("positions", "names", "expected"),
    [(range(3), None, [0, 1, 2]), (range(3), "cba", [2, 1, 0]), (None, "cba", [3, 2, 1])],
)
def test_text_slices_over_a_box_plot(positions, names, expected):
    ax = pyplot.subplots()[1]
    ax.boxplot(np.arange(9).reshape(3, 3), positions=positions)
    if names:
        ax.set_xticklabels(list(names))
    table("abc").plot(ax, along="slice")
    assert sorted(ax.lines[-1].get_xydata().tolist()) == sorted(
        [at, i] for i, at in enumerate(expected)
    )
    assert named(ax.xaxis, expected) == list("abc")


def test_a_forest_plots_rows_can_be_renamed():
    ax = table("ab").plot()
    ax.set_yticklabels(["first", "second"])
    assert tick_texts(ax)[-2:] == ["first", "second"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_figure_can_be_pickled_and_drawn_on_again(kind):
    KINDS[kind](ax := pyplot.subplots()[1])
    (loaded,) = pickle.loads(pickle.dumps(ax.figure)).axes
    for each in ax, loaded:
        KINDS[kind](each)
    assert tick_texts(loaded) == tick_texts(ax)


@pytest.mark.parametrize("pickled", [False, True])
def test_a_row_that_the_user_adds_is_labelled_and_in_view(pickled):
    ax = table("ab").plot()
    ax = pickle.loads(pickle.dumps(ax)) if pickled else ax
    ax.plot([30], ["overall"], "o")
    assert tick_texts(ax)[-3:] == ["a", "b", "overall"]
    assert ax.get_ylim()[0] > 2 > 0 > ax.get_ylim()[1]


@pytest.mark.parametrize("slices", ["pqr", "qrs"])
def test_ticks_that_the_user_renamed_are_kept(slices):
    ax = pyplot.subplots()[1]
    ax.bar(list("pqr"), [1, 2, 3])
    ax.set_xticks(range(3), ["P", "Q", "R"])
    table(slices).plot(ax, along="slice")
    assert [text.get_text() for text in ax.get_xticklabels()] == list("PQR" + slices[2:].strip("r"))


def test_a_default_box_plot_is_not_relabelled():
    ax = pyplot.subplots()[1]
    ax.boxplot(np.arange(9).reshape(3, 3))
    with pytest.raises(ValueError, match="set_xticklabels"):
        table("abc").plot(ax, along="slice")
    assert tick_texts(ax)[:3] == ["1", "2", "3"]
    assert list(table([1, 2, 3]).plot(ax, along="slice").lines[-1].get_xdata()) == [1, 2, 3]
