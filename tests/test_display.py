"""The plot of the quantile curve."""

import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from skhetquant import (
    GroupedQuantileCI,
    QuantileIntervalDisplay,
)

from .common import B_GROUPS, B_X, fit, quiet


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
