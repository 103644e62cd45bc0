"""Plots behave as matplotlib's own do. Where it matters, these tests look at the pixels."""

import io
import pickle
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib import colors, pyplot, style
from numpy.testing import assert_allclose, assert_array_equal

from skhetquant import QuantileIntervalDisplay, quantiles_by, rank_quantiles, shares_by

from ..common import B_X, fit, is_drawn, quiet

X = np.arange(1, 101)
PRICE = pd.Series(X**2, name="price")


def bare(ax):
    ax.get_legend().remove()
    return ax


def as_drawn(texts):
    return [text.get_text().replace(r"\$", "$").lstrip("\u200b") for text in texts]


def row_labels(ax):
    return as_drawn(ax.get_yticklabels())


@quiet
@pytest.mark.parametrize("when", ["before", "after"])
def test_a_log_axis(when):
    table, ax = quantiles_by(PRICE, X > 60, 0.1), pyplot.subplots()[1]
    if when == "before":
        ax.set_xscale("log")
    bare(table.plot(ax))
    if when == "after":
        ax.set_xscale("log")
    assert is_drawn(ax, np.c_[table.to_dict()["estimate"], [0, 1]]).all()
    assert 0.1 < ax.get_xlim()[0] < ax.get_xlim()[1] < 20_000


@quiet
@pytest.mark.parametrize("when", ["before", "after"])
@pytest.mark.parametrize("band", [False, True])
def test_the_display_on_a_log_axis(when, band):
    est, tau, ax = fit(PRICE, X % 2), [0.02, 0.5, 0.99], pyplot.subplots()[1]
    if when == "before":
        ax.set_yscale("log")
    QuantileIntervalDisplay.from_estimator(est, tau, band=band, ax=ax)
    if when == "after":
        ax.set_yscale("log")
    assert is_drawn(bare(ax), np.c_[tau, est.predict_quantile(tau)]).all()
    assert 0.1 < ax.get_ylim()[0] < ax.get_ylim()[1] < 10**5


@quiet
def test_shared_axes_show_every_row():
    table = quantiles_by(X, X % 2, [0.1, 0.9])
    axes = table.plot(pyplot.subplots(1, 2, sharex=True, sharey=True)[1])
    bare(axes[0])
    for ax, estimates in zip(axes, np.reshape(table.to_dict()["estimate"], (2, 2)).T, strict=True):
        assert is_drawn(ax, np.c_[estimates, [0, 1]]).all()


@quiet
def test_an_infinite_bar_reaches_the_edge_wherever_that_is():
    ax = bare(quantiles_by(X, X % 2, 0.99).plot(pyplot.subplots()[1]))
    ax.set_xlim(0, 1000)
    assert is_drawn(ax, [(x, 0) for x in range(100, 990, 50)]).all()
    assert not is_drawn(ax, [(50, 0)]).any()

    ax = bare(QuantileIntervalDisplay.from_estimator(fit(X, X % 2), [0.5, 0.99]).ax_)
    ax.set_ylim(0, 1000)
    assert is_drawn(ax, [(0.99, y) for y in range(100, 990, 50)]).all()


@quiet
def test_an_arrow_stays_inside_the_axes_and_follows_their_direction():
    ax = pyplot.subplots()[1]
    ax.invert_xaxis()
    bare(quantiles_by(X, X % 2, 0.99).plot(ax)).set_xlim(300, 200)
    assert is_drawn(ax, [(210, 0), (290, 0)]).all()
    image = np.asarray(ax.figure.canvas.buffer_rgba())
    assert (image[:, int(ax.bbox.x1) + 20 :] == 255).all()


@quiet
def test_rows_of_which_nothing_is_known_and_quantiles_that_are_infinite():
    ax = quantiles_by([np.nan, np.inf] * 20, [0, 1] * 20, nan_policy="omit").plot()
    ax.set_xlim(0, 1)
    drawn = is_drawn(ax, [(0.1, 0), (0.9, 0), (0.5, 1), (0.97, 1)])
    assert drawn.tolist() == [True, True, False, True]


@quiet
@pytest.mark.parametrize("middles", [["1", "2"], ["a" * 30 + "1", "a" * 30 + "2", "b" * 31]])
def test_long_labels_are_told_apart(middles):
    labels = [f"{'x' * 30}{middle}{'y' * 30}" for middle in middles]
    shown = row_labels(quantiles_by(X, np.resize(labels, 100)).plot())
    assert len(set(shown)) == len(labels)
    assert len(labels) > 2 or max(map(len, shown)) <= 40


@quiet
def test_colours_come_from_the_style():
    with style.context("dark_background"):
        ax = rank_quantiles(X, variants=X > 50).plot()
        grid, zero = ax.get_ygridlines()[0], ax.lines[0]
        assert colors.same_color(zero.get_color(), "white")
        assert colors.same_color(grid.get_color(), pyplot.rcParams["grid.color"])
        assert grid.get_alpha() < 0.5 and grid.get_linestyle() == ":"


@quiet
@pytest.mark.parametrize(
    ("alternative", "kind"),
    [("two-sided", "interval"), ("less", "upper bound"), ("greater", "lower bound")],
)
def test_the_legend_and_the_axis_say_what_is_drawn(alternative, kind):
    for table in (
        quantiles_by(PRICE, X % 2, alternative=alternative),
        shares_by(PRICE, X % 2, 900, alternative=alternative),
        fit(PRICE, X % 2).summary(alternative=alternative),
    ):
        ax = table.plot(pyplot.subplots()[1])
        assert ax.get_legend().get_texts()[0].get_text() == f"95% {kind}"
        assert "price" in ax.get_xlabel()
    assert QuantileIntervalDisplay.from_estimator(fit(PRICE, X % 2)).ax_.get_ylabel() == "price"
    assert quantiles_by(X, X % 2).plot().get_xlabel() == "quantile"


@quiet
@pytest.mark.parametrize("sort", [False, True])
def test_a_long_table_shows_its_highest_and_lowest_rows(sort):
    level = np.random.default_rng(0).permutation(80)
    ax = quantiles_by(np.repeat(level, 10), np.repeat(np.arange(80), 10)).plot(sort=sort)
    shown = np.array(row_labels(ax), int)
    assert sorted(level[shown]) == [*range(25), *range(55, 80)]
    assert (np.diff(level[shown] if sort else shown) > 0).all()


@quiet
@pytest.mark.parametrize("greater_is_better", [False, True])
def test_a_ranking_tells_better_from_worse_and_draws_no_named_baseline(greater_is_better):
    row = np.arange(600)
    by, variants = np.array(["p", "q", "r"])[row % 3], np.array(["new", "old"])[row // 300]
    x = row % 300 + 200 * (variants == "new") * (1 - row % 3)
    options = {"variants": variants, "by": by, "greater_is_better": greater_is_better}
    ax = rank_quantiles(x, baseline="old", **options).plot(sort=True)
    assert row_labels(ax) == ["r, new", "q, new", "p, new"] and "from old" in ax.get_xlabel()
    assert "simultaneous" not in ax.get_title()
    assert_array_equal(ax.lines[0].get_xdata(), 0)
    points = [(-200, 0), (10, 1), (200, 2)][:: -1 if greater_is_better else 1]
    assert is_drawn(ax, points, "C2").tolist() == [True, False, False]
    assert is_drawn(ax, points, "C3").tolist() == [False, False, True]
    (legend,) = ax.figure.legends
    better = "better (higher)" if greater_is_better else "better (lower)"
    assert legend.get_texts()[0].get_text() == better
    assert len({mark.get_marker() for mark in legend.legend_handles}) == 3
    assert len(row_labels(rank_quantiles(x, **options).plot())) == 6


def band(ax, number=0):
    """Return the lower and the upper edge of a band, from left to right."""
    (path,) = ax.collections[number].get_paths()
    return pd.DataFrame(path.vertices).groupby(0)[1].agg(["min", "max"])


# Steps of 1, 2 and 3 days show a real axis, and are too uneven for any day to count as absent.
DAYS = pd.Timestamp("2023-12-29") + pd.to_timedelta(np.resize([3, 1, 2], 89).cumsum(), "D")


@quiet
@pytest.mark.parametrize(
    "labels",
    [DAYS, DAYS.date, DAYS.tz_localize("Asia/Tokyo"), DAYS.to_period("D"), (DAYS - DAYS[0]).days],
    ids=lambda labels: type(labels[0]).__name__,
)
def test_dates_and_numbers_get_a_real_axis_with_every_slice(labels):
    x = np.random.default_rng(0).normal(size=89 * 80)
    table = quantiles_by(x, pd.Series(labels.repeat(80), name="day"), [0.5, 0.9])
    for ax, (_, rows) in zip(
        table.plot(along="slice"), table.to_pandas().groupby("tau"), strict=True
    ):
        (line,) = ax.lines
        assert_allclose(np.diff(line.get_xdata()), np.diff((DAYS - DAYS[0]).days))
        assert_array_equal(line.get_ydata(), rows.estimate)
        assert_array_equal(band(ax), rows[["low", "high"]])
        assert ax.get_xlabel() == "day"


@quiet
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_dates_show_no_time_of_day(zone):
    table = quantiles_by(X, DAYS[:2].tz_localize(zone).repeat(50))
    ticks = [tick.get_text() for tick in table.plot(along="slice").get_xticklabels()]
    assert ticks == row_labels(table.plot()) == ["2024-01-01", "2024-01-02"]


@quiet
def test_a_ranking_along_tau_draws_each_challengers_differences():
    row, taus = np.arange(3000), np.arange(19, 0, -1) / 20
    arm = np.array(["A", "_$b^$", "c"])[row % 3]
    table = rank_quantiles(row * (1 + row % 3), None, taus, variants=arm, baseline="A")
    ax, rows = table.plot(along="tau"), table.to_pandas().sort_values("tau")
    ax.figure.canvas.draw()
    assert as_drawn(ax.figure.legends[0].get_texts()[:2]) == ["_$b^$", "c"]
    assert len(ax.collections) == 2 and "from A" in ax.get_ylabel()
    for number, (_, own) in enumerate(rows[rows.variant != "A"].groupby("variant")):
        assert_array_equal(ax.lines[number].get_xydata(), own[["tau", "difference"]])
        assert_array_equal(band(ax, number), own[["difference_low", "difference_high"]])


@quiet
def test_a_curve_shows_an_infinite_limit_and_a_lone_point():
    ax = quantiles_by(PRICE, X * 0, [0.5, 0.6, 0.99]).plot(along="tau")
    ax.set_yscale("log")
    assert [arrow.xy for arrow in ax.texts] == [(0.99, 1)] and len(band(ax)) == 2
    assert is_drawn(
        shares_by(X, X * 0, 50).plot(along="x"), [(50, 0.45), (50, 0.55)], within=0.4
    ).all()


@quiet
def test_several_slice_columns_go_along_their_dates():
    by = {"region": X % 2 == 0, "day": DAYS[X // 51]}
    ax = shares_by(X % 3 == 0, by).plot(along="slice")
    assert ax.get_xlabel() == "day" and len(ax.lines) == 2 and ax.get_ylabel() == "proportion"


@quiet
def test_plots_that_cannot_be_drawn():
    table = fit(X, X % 2).summary(np.arange(1, 10_001) / 10_001)
    with pytest.raises(ValueError, match=r'10000 values of tau.*along="tau"'):
        table.plot()
    for along in "x", "slice", "day":
        with pytest.raises(ValueError, match="along must be one of 'tau', None"):
            table.plot(along=along)
    with pytest.raises(ValueError, match="sort orders"):
        table.plot(along="tau", sort=True)


def by_slice(labels, tau=0.5, size=40):
    return quantiles_by(np.arange(size * len(labels)), np.repeat(labels, size), tau)


@quiet
def test_the_forest_plot_draws_the_table():
    table = by_slice(["a", "b"], [0.5, 0.99])
    frame, (median, tail) = table.to_pandas().query("tau == 0.5"), table.plot()
    assert [label.get_text() for label in median.get_yticklabels()] == ["a", "b"]
    (bars,) = median.collections
    assert_array_equal(np.array(bars.get_segments())[..., 0], frame[["low", "high"]])
    grouped = quantiles_by(np.arange(80), np.arange(80) // 40, groups=np.arange(80) // 8)
    ours, iid = (np.array(bars.get_segments())[..., 0] for bars in grouped.plot().collections)
    assert_array_equal(
        np.c_[ours, iid], grouped.to_pandas()[["low", "high", "iid_low", "iid_high"]]
    )
    assert median.get_xlim() != tail.get_xlim() and median.yaxis_inverted()
    assert not median.texts and [arrow.xy for arrow in tail.texts] == [(1, 0), (1, 1)]


def test_the_forest_plot_says_what_it_leaves_out():
    ax = by_slice(np.arange(53)).plot()
    assert len(ax.get_yticks()) == 50 and "3 of the 53" in ax.get_xlabel()


@quiet
def test_odd_labels_stay_plain_text():
    labels = ["$^$", "$5 to $10", "<b>", "_a"]
    table = quantiles_by(
        [*B_X[:9], np.nan, np.inf, np.inf], np.sort(np.resize(labels, 12)), nan_policy="omit"
    )
    ax = table.plot(pyplot.subplots()[1])
    ax.figure.canvas.draw()  # "$^$" is not valid mathematics.
    assert row_labels(ax) == sorted(labels)
    html = ElementTree.fromstring(table._repr_html_())
    assert [row[0].text for row in html.iter("tr")][1:] == sorted(labels)
    assert "mathjax_ignore" in html.get("class")


def test_each_tau_needs_its_own_axes():
    with pytest.raises(ValueError, match="one for each tau"):
        by_slice(["a"], [0.4, 0.5]).plot(pyplot.subplots()[1])


def many_slices(**options):
    """Slices 0 to 29 have 200 rows each, and 270 more have three."""
    by = np.repeat(np.arange(300), [200] * 30 + [3] * 270)
    return quantiles_by(np.random.default_rng(0).normal(size=len(by)), by[::-1] * -1, **options)


@quiet
@pytest.mark.parametrize("sort", [False, True])
def test_slices_with_finite_limits_come_first(sort):
    table = many_slices(overall=True)
    ax = table.plot(sort=sort)
    first, *others = row_labels(ax)
    assert first == "All" and sorted(map(int, others[:30])) == list(range(-29, 1))
    assert (
        "251 of the 301 rows are not shown" in ax.get_xlabel() and "to_pandas()" in ax.get_xlabel()
    )
    assert any(list(line.get_xdata()) == table["estimate"][:1] * 2 for line in ax.lines)


def test_along_slices_the_overall_row_is_a_line_and_a_band():
    days = pd.date_range("2024-01-01", periods=2).repeat(50)
    table = quantiles_by(X, days, overall=True)
    ax = table.plot(along="slice")
    overall, curve = ax.lines
    assert list(overall.get_ydata()) == [50, 50] and list(curve.get_ydata()) == [25, 75]
    at, limits = curve.get_xdata()[0] + 0.02, (table["low"][0], table["high"][0])
    assert is_drawn(ax, [(at, limits[1] - 1), (at, limits[1] + 1)], "0.9", 0.02).tolist() == [1, 0]
    assert [text.get_text() for text in ax.figure.legends[0].get_texts()] == ["All", "estimate"]


def test_many_panels_get_a_warning_first_and_short_titles():
    table = quantiles_by(X, X % 2, np.linspace(0.1, 0.7, 13))
    with pytest.raises(UserWarning, match='along="tau"'):
        table.plot()
    assert not pyplot.get_fignums()
    table.plot(along="tau")
    axes = table.plot(pyplot.subplots(1, 13)[1])
    assert [ax.get_title() for ax in axes] == [f"τ = {tau / 100}" for tau in range(10, 71, 5)]
    close = quantiles_by(X, X % 2, [0.5, 0.5 + 1e-9]).plot()
    assert [ax.get_title() for ax in close] == ["τ = 0.5", "τ = 0.500000001"]


@quiet
@pytest.mark.parametrize("pickled", [False, True])
def test_an_arrow_follows_an_axis_that_is_inverted_afterwards(pickled):
    ax = bare(quantiles_by(X, X % 2, 0.99).plot(pyplot.subplots()[1]))
    ax.set_xlim(0, 200)
    ax = pickle.loads(pickle.dumps(ax)) if pickled else ax
    for _ in range(3):
        assert is_drawn(ax, [(50, 0), (150, 0)]).tolist() == [False, True]
        ax.invert_xaxis()

    ax = bare(
        rank_quantiles([*range(20), *[np.inf] * 20], variants=X[:40] > 20).plot(
            pyplot.subplots()[1]
        )
    )
    ax.set_xlim(100, 0)
    assert is_drawn(ax, [(5, 1), (95, 1)]).tolist() == [False, True]


def test_a_cycle_of_colours_that_are_arrays():
    ax = pyplot.subplots()[1]
    ax.set_prop_cycle(color=pyplot.cm.viridis([0.0, 0.5]))
    quantiles_by(X, X % 3, [0.4, 0.6]).plot(ax, along="tau").figure.canvas.draw()
    assert [line.get_linestyle() for line in ax.lines] == ["-", "-", "--"]


@pytest.mark.parametrize(
    "plot",
    [
        lambda ax: quantiles_by(X, X % 2, groups=X // 20, singletons="pool").plot(ax),
        lambda ax: quantiles_by(X, np.where(X % 2, "_$^$", "b"), [0.4, 0.6]).plot(ax, along="tau"),
        lambda ax: rank_quantiles(X, variants=X % 2).plot(ax),
        lambda ax: QuantileIntervalDisplay.from_estimator(fit(X, X % 2), 0.5, ax=ax),
    ],
)
def test_legends_behave_as_for_matplotlibs_own_artists(plot):
    def entries(legend):
        legend.figure.canvas.draw()
        return [text.get_text() for text in legend.get_texts()]

    alone, beside_a_line, beside_a_legend = pyplot.subplots(3)[1]
    plot(alone)
    ours = entries(alone.get_legend())
    assert len(ours) > 1 and entries(alone.legend()) == ours

    beside_a_line.axvline(0.5, label="target")
    plot(beside_a_line)
    assert entries(beside_a_line.get_legend()) == ["target", *ours]

    # matplotlib skips the handle None, and could not redraw the legend's own copy of error bars.
    bars = beside_a_legend.errorbar([0.5], [0], [0.1], label="mine")
    with pytest.warns(UserWarning, match="Legend does not support"):
        beside_a_legend.legend([None, bars], ["skipped", "renamed"])
    plot(beside_a_legend)
    assert entries(beside_a_legend.get_legend()) == [*ours, "mine"]


def test_dollar_signs_are_not_escaped_if_mathematics_is_off():
    with pyplot.rc_context({"text.parse_math": False}):
        table = quantiles_by(X, np.where(X % 2, "$1", "$2"), [0.4, 0.6])
        ticks = table.plot()[0].get_yticklabels()
        legend = table.plot(along="tau").figure.legends[0].get_texts()
        assert [text.get_text() for text in [*ticks, *legend]] == ["$1", "$2"] * 2


@quiet
def test_the_rows_that_fail_a_gate_are_drawn_first():
    benchmark, new, run = np.indices((65, 2, 10)).reshape(3, -1)
    ran = (benchmark % 13 > 0) | (run < 3)
    gate = {"baseline": 0, "greater_is_better": False, "margin": 5}
    table = rank_quantiles(run[ran] / 9, variants=new[ran], by=benchmark[ran], **gate)
    assert table["within_margin"].count("unclear") == 5
    assert row_labels(table.plot())[:5] == [f"{failed}, 1" for failed in range(0, 65, 13)]


def test_many_weeks_are_better_drawn_along_the_slices():
    weeks = pd.date_range("2024", periods=53, freq="W").repeat(10)
    for by, advice in (weeks, 'along="slice"'), (weeks.astype(str), "to_pandas()"):
        assert advice in quantiles_by(range(530), by).plot().get_xlabel()
    (line,) = quantiles_by(range(530), weeks).plot(along="slice").lines
    assert len(line.get_xdata()) == 53


def test_labels_stay_plain_text_when_the_ticks_move():
    ax = quantiles_by(X, np.where(X % 2, "$^$", "$5 to $10")).plot()
    ax.yaxis.tick_right()
    ax.spines["right"].set_position(("outward", 5))  # This makes new ticks.
    picture = io.StringIO()
    with pyplot.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(picture, format="svg")
    assert ">$^$</text>" in picture.getvalue() and ">$5 to $10</text>" in picture.getvalue()
