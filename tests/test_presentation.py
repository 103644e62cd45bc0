"""The summary table and the display."""

import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import polars as pl
import pytest
from markdown_it import MarkdownIt
from matplotlib import pyplot
from numpy.testing import assert_array_equal, assert_equal
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from skhetquant import (
    GroupedQuantileCI,
    QuantileIntervalDisplay,
    UnboundedLimitWarning,
    compare_quantiles,
    quantiles_by,
    rank_quantiles,
    rank_shares,
    shares_by,
)

from .common import B_GROUPS, B_X, TAUS, fit, quiet, random_rows


@pytest.fixture(autouse=True)
def figures():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def test_summary_as_text():
    assert repr(fit(np.arange(1, 101), np.arange(100) // 2).summary()).splitlines() == [
        "column  tau  estimate  low  high  width_vs_iid",
        "    x0  0.5        50   47    54          0.33",
        "Confidence intervals for quantiles. The 50 groups are treated as fixed (strata), in their "
        "observed proportions, so the result does not extend to other groups. These are not "
        "prediction intervals for a new row. The intervals are at the 95% level.",
    ]


@quiet
@pytest.mark.parametrize("band", [False, True])
@pytest.mark.parametrize("library", [pd, pl])
def test_summary_holds_the_estimators_numbers(library, band):
    x, groups, _ = random_rows(0)
    est = fit(library.DataFrame({"a": x, "b": x.round()}), groups)
    table = library.DataFrame(est.summary(TAUS, confidence_level=0.9, band=band).to_dict())
    assert list(table["column"]) == ["a"] * 7 + ["b"] * 7
    assert_array_equal(table["estimate"], est.predict_quantile(TAUS).T.ravel())
    predict = est.predict_band if band else est.predict_interval
    for method, columns in ("auto", ["low", "high"]), ("iid", ["iid_low", "iid_high"]):
        est.set_params(method=method, confidence_level=0.9)
        assert_array_equal(table[columns].to_numpy(), np.vstack(predict(TAUS).swapaxes(0, 1)))


def test_summary_names_the_rule_and_warns_once():
    with pytest.warns(UnboundedLimitWarning) as caught:
        table = fit(np.arange(1, 101), [0] * 100).summary([0.5, 0.99, 0.999]).to_dict()
    assert len(caught) == 1
    assert table["rule"] == ["asymptotic", "beta", "beta"]
    assert_array_equal(table["width_vs_iid"], [19 / 21, np.nan, np.nan])
    one_sided = fit(np.arange(1, 101), [0] * 100).summary(alternative="less").to_dict()
    assert one_sided["width_vs_iid"] == [(one_sided["high"][0] - 50) / (59 - 50)]


@quiet
def test_summary_says_what_it_is_about():
    assert "2 groups are treated as a random sample" in fit(group_effects="random").summary().about
    assert "weighted proportions" in fit(sample_weight=B_X).summary().about
    assert "groups are ignored" in fit(method="iid").summary().about
    assert fit().summary(band=True).about.startswith("Simultaneous")


def test_with_no_groups_and_no_weights_there_is_no_comparison():
    x = np.arange(80)
    for options, shown in (
        ({}, False),
        ({"groups": x % 5}, True),
        ({"sample_weight": 9 + x % 3}, True),
    ):
        for table in quantiles_by(x, x % 2, **options), shares_by(x, x % 2, 40, **options):
            assert (
                ("width_vs_iid" in repr(table)) == ("width_vs_iid" in table._repr_html_()) == shown
            )
            assert len(table.plot().collections) == 1 + shown
            assert {"width_vs_iid", "iid_low", "iid_high"} < set(table.to_dict())


def test_results_print_plain_numbers():
    result = compare_quantiles(np.add(B_X, 0.3), B_X, B_GROUPS, [0.5])
    assert repr(result) == "QuantileComparison(difference=[0.3], low=[-4.7], high=[5.3])"
    result = fit(method="iid").quantile_test(0.5, alternative="greater")
    assert str(result) == "QuantileTestResult(statistic=0, pvalue=0.000244140625)"


def test_summary_escapes_names_and_keeps_limits_apart():
    name = "<script>&"
    summary = fit(pd.Series(np.add(B_X, 1e9), name=name)).summary()
    cells = [cell.text for cell in ElementTree.fromstring(summary._repr_html_()).iter("td")]
    assert cells[0] == name and len(set(cells[2:5])) == 3


@quiet
@pytest.mark.parametrize("band", [False, True])
def test_display_draws_the_intervals(band):
    est, tau, ax = fit(np.arange(200), np.arange(200) // 50), [0.3, 0.6], pyplot.subplots()[1]
    display = QuantileIntervalDisplay.from_estimator(est, tau[::-1], band=band, ax=ax, color="red")
    assert display.ax_ is ax and display.figure_ is ax.figure
    assert display.lines_[0].get_color() == "red" and not display.arrows_
    assert_array_equal(display.lines_[0].get_ydata(), est.predict_quantile(tau))
    predict = est.predict_band if band else est.predict_interval
    for method, (bars,) in ("auto", display.intervals_), ("iid", display.iid_intervals_):
        est.set_params(method=method)
        assert_array_equal(np.array(bars.get_segments())[..., 1], predict(tau))
    (bars,) = display.plot(centered=True).intervals_
    assert display.ax_ is not ax
    expected = display.interval - display.estimate[:, None]
    assert_array_equal(np.array(bars.get_segments())[..., 1], expected)


@quiet
def test_unbounded_limits_are_open_arrows():
    display = QuantileIntervalDisplay.from_estimator(fit(), [0.1, 0.5, 0.9], show_iid=False)
    assert [arrow.xy for arrow in display.arrows_] == [(0.1, 0), (0.9, 1)]
    assert not display.iid_intervals_


@quiet
@pytest.mark.parametrize("options", [{}, {"band": True}, {"centered": True}])
def test_display_renders_columns_with_odd_names_and_infinite_values(options):
    frame = pd.DataFrame({"$^$": B_X, "_late": [*B_X[:8], *[np.inf] * 4]})
    pipe = make_pipeline(GroupedQuantileCI()).fit(frame, B_GROUPS)
    display = QuantileIntervalDisplay.from_estimator(pipe, **options)
    display.figure_.canvas.draw()
    assert len(display.ax_.get_legend().get_texts()) == 4
    assert np.isfinite(display.ax_.get_ylim()).all()


def test_display_errors(monkeypatch):
    with pytest.raises(NotFittedError):
        QuantileIntervalDisplay.from_estimator(GroupedQuantileCI())
    with pytest.raises(TypeError, match="fitted GroupedQuantileCI"):
        QuantileIntervalDisplay.from_estimator(B_X)
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        QuantileIntervalDisplay.from_estimator(fit(), 0.5)


def test_the_displays_columns_stand_apart():
    est = fit(np.tile(np.arange(200), (3, 1)).T, np.arange(200) % 4)
    display = QuantileIntervalDisplay.from_estimator(est, [0.5, 0.52])
    x = np.array([[bar[0, 0] for bar in bars.get_segments()] for bars in display.intervals_])
    assert (np.diff(x.T.ravel()) > 0.003).all() and x[1].tolist() == [0.5, 0.52]


def by_slice(labels, tau=0.5, size=40):
    return quantiles_by(np.arange(size * len(labels)), np.repeat(labels, size), tau)


@quiet
def test_tables_go_to_pandas_and_polars(monkeypatch):
    table = by_slice(["a", "b"], [0.5, 0.99])
    assert_equal(table.to_pandas().to_dict("list"), table.to_dict())
    assert_equal(table.to_polars().to_dict(as_series=False), table.to_dict())
    monkeypatch.setitem(sys.modules, "polars", None)
    with pytest.raises(ImportError, match="pip install polars"):
        table.to_polars()


def test_long_tables_print_their_head_and_tail():
    table = by_slice(np.arange(100))
    firsts = [line.split()[0] for line in repr(table).splitlines()]
    assert firsts[:22] == ["slice", *map(str, range(10)), "...", *map(str, range(90, 100))]
    assert "80 of 100 rows" in repr(table) and table._repr_html_().count("<tr>") == 22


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
    assert len(ax.get_yticks()) == 50 and "3 more" in ax.get_xlabel()


@quiet
def test_odd_labels_stay_plain_text():
    labels = ["$^$", "$5 to $10", "<b>", "_a"]
    table = quantiles_by(
        [*B_X[:9], np.nan, np.inf, np.inf], np.sort(np.resize(labels, 12)), nan_policy="omit"
    )
    ax = table.plot(pyplot.subplots()[1])
    ax.figure.canvas.draw()  # "$^$" is not valid mathematics.
    assert [label.get_text() for label in ax.get_yticklabels()] == sorted(labels)
    html = ElementTree.fromstring(table._repr_html_())
    assert [row[0].text for row in html.iter("tr")][1:] == sorted(labels)
    assert "mathjax_ignore" in html.get("class")


def test_each_tau_needs_its_own_axes():
    with pytest.raises(ValueError, match="one for each tau"):
        by_slice(["a"], [0.4, 0.5]).plot(pyplot.subplots()[1])


@quiet
def test_markdown_is_the_whole_table_and_its_labels_stay_text():
    odd = [
        "a|b",
        "*x*",
        "_y_",
        "p_95",
        "<b>c</b>",
        "[d](e)",
        "`f`",
        "g\\|",
        "&amp;",
        "~~h~~",
        "$i$",
    ]
    labels = [*odd, *map(str, range(70))]
    true = pd.Series(np.arange(4 * len(labels)) % 3 > 0, name="*all* <i>fine</i>")
    table = shares_by(true, np.repeat(labels, 4))
    html = MarkdownIt().enable(["table", "strikethrough"]).render(table.to_markdown())
    page = ElementTree.fromstring(f"<div>{html}</div>")
    head, *rows = ([cell.text for cell in row] for row in page.iter("tr"))
    assert head == repr(table).split()[: len(head)] and page.find("p").text == table.about
    assert [row[0] for row in rows] == sorted(labels)
    assert rows[0][1:] == [true.name, *repr(table).splitlines()[1].split()[-4:]]
    assert "p_95" in table.to_markdown() and "\\$i\\$" in table.to_markdown()


@quiet
def test_tables_count_sampled_groups_and_speak_of_counts():
    row, random = np.arange(60), {"group_effects": "random"}
    user, counts = row // np.where(row < 30, 3, 10), 1 + row % 2
    for call, n_groups in (
        (lambda **o: quantiles_by(row, row < 30, groups=user + 10 * (row < 30), **o), [3, 10]),
        (lambda **o: rank_quantiles(np.c_[row, -row], row % 7, **o), [7, 7]),
        (lambda **o: rank_shares(row % 2, row // 5, 0, variants=row < 20, **o), [8, 4]),
        (
            lambda counts=None, **o: (
                GroupedQuantileCI(**o).fit(row, row % 7, counts=counts).summary()
            ),
            [7],
        ),
    ):
        table = call(**random)
        assert table.to_dict()["n_groups"] == n_groups and "n_groups" in repr(table)
        assert "bucket" not in table.about and "95% level" in table.about
        assert "edges of histogram buckets" in call(counts=counts, **random).about
    assert "n_groups" not in fit().summary().to_dict()


def test_a_caption_of_shares_says_only_what_bears_on_them():
    about = rank_shares([True, False] * 2, variants=list("aabb"), counts=[40, 10, 30, 20]).about
    assert "prediction" not in about and "bucket" not in about


def test_a_limit_has_the_digits_to_agree_with_its_verdict():
    rows = {"variants": list("aabb"), "counts": [50_000, 50_000, 50_450, 49_550], "baseline": "a"}
    cells = repr(rank_shares([True, False] * 2, relative=True, **rows)).splitlines()[1].split()
    assert cells[-4:] == ["0.90%", "0.02%", "1.79%", "higher"]


def test_a_heading_is_one_line():
    table = quantiles_by(range(80), {"two\nlines": [0, 1] * 40, "other": [0] * 80})
    assert table.to_markdown().splitlines()[0].startswith("| slice_two lines | slice_other |")


def test_dates_print_with_no_time_of_day():
    days = pd.date_range("2024-01-01", periods=2)
    assert repr(by_slice(days)).splitlines()[1].split()[:2] == ["2024-01-01", "40"]
    assert "00:00:00" in repr(by_slice(pd.date_range("2024-01-01", periods=2, freq="h")))
