"""The summary table and the display."""

import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib import pyplot
from numpy.testing import assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from skhetquant import GroupedQuantileCI, QuantileIntervalDisplay, UnboundedLimitWarning

from .common import B_GROUPS, B_X, TAUS, fit, quiet, random_rows


@pytest.fixture(autouse=True)
def figures():
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


def test_summary_as_text():
    assert repr(fit(np.arange(1, 101), np.arange(100) // 2).summary()).splitlines() == [
        "column  tau  estimate  low  high  level  rule  width_vs_iid",
        "    x0  0.5        50   47    54   0.95  beta          0.33",
        "Confidence intervals for quantiles of these 50 groups in this mix, not of other groups; "
        "not prediction intervals for a new row.",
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
    assert "population that these 2 groups" in fit(group_effects="random").summary().about
    assert "weighted mix" in fit(sample_weight=B_X).summary().about
    assert "groups ignored" in fit(method="iid").summary().about
    assert fit().summary(band=True).about.startswith("Simultaneous")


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
