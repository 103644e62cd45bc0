"""Pickle one of everything that the installed release offers: python make.py COMMIT

Run it once for each release, on the oldest dependencies allowed, and never write a file again. A
pickled figure is only meant for its own version of matplotlib, so that version is in its name.
"""

import datetime
import lzma
import pickle
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from sklearn import config_context

import skhetquant as sq

X, GROUP = np.arange(1.0, 241), np.arange(240) % 4
TEXT = np.repeat(["a", "b", "c"], 80)
DAYS = np.repeat(np.arange("2024-01-01", "2024-01-04", dtype="M8[D]"), 80)


def fitted(**options):
    return sq.GroupedQuantileCI(**options).fit(X, GROUP if options else X // 60)


def routed_scorer():
    with config_context(enable_metadata_routing=True):
        scorer = sq.make_quantile_scorer(0.5, loss=np.subtract, method="beta")
        return scorer.set_score_request(sample_weight=True)


THINGS = {
    "public names": lambda: [getattr(sq, name) for name in sq.__all__ if name != "datasets"],
    "load_flights": lambda: sq.datasets.load_flights,
    "estimator": fitted,
    "estimator with shares": lambda: fitted(group_weight={0: 1, 1: 2, 2: 3, 3: 4}),
    "estimator of clusters": lambda: fitted(group_effects="random", confidence_level=0.5),
    "scorer": lambda: sq.make_quantile_scorer(0.5, loss="absolute_error"),
    "routed scorer": routed_scorer,
    "test": lambda: fitted().quantile_test(100),
    "comparison": lambda: sq.compare_quantiles(X + 20, X, GROUP),
    "summary": lambda: fitted().summary([0.4, 0.6]),
    "slices": lambda: sq.quantiles_by(X, TEXT),
    "days": lambda: sq.quantiles_by(X, DAYS),
    "durations": lambda: sq.quantiles_by(X, [datetime.timedelta(int(day)) for day in GROUP]),
    "shares": lambda: sq.shares_by(X, TEXT, 100),
    "ranking": lambda: sq.rank_quantiles({"a": X, "b": X[::-1] + 50}, GROUP),
    "ranking of shares": lambda: sq.rank_shares(X % 7 < 3, variants=GROUP, by=TEXT, relative=True),
    "means": lambda: sq.means_by(X, TEXT, bounds=(0, 300)),
    "ranking of means": lambda: sq.rank_means(X, variants=GROUP, relative=True),
    "display": lambda: sq.QuantileIntervalDisplay(tau=[0.5], estimate=[2], interval=[[1, 3]]),
}


def make(makers):
    """Skip what an early release did not have."""
    made = {}
    for name, maker in makers.items():
        with suppress(AttributeError, TypeError):
            made[name] = maker()
    return made


def display_among_plots(things):
    """A display holds its figure, and so whatever other plots left on that figure's axes."""
    figure = Figure()
    axes = iter(figure.subplots(3, 3).ravel())
    display = sq.QuantileIntervalDisplay.from_estimator(fitted(), [0.4, 0.6], ax=next(axes))
    plots = [(name, {}) for name in ("slices", "ranking", "ranking of shares")]
    plots += [(name, {"along": "slice"}) for name in ("slices", "days", "durations")]
    for (name, options), ax in zip(plots, axes, strict=False):
        with suppress(KeyError, TypeError):
            things[name].plot(ax, **options)
    return display


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    things = make(THINGS)
    files = {"things": things, f"matplotlib_{matplotlib.__version__}": display_among_plots(things)}
    for name, content in files.items():
        path = Path(__file__).parent / f"{sys.argv[1]}_{name}.pickle.xz"
        if not path.exists():
            path.write_bytes(lzma.compress(pickle.dumps(content, protocol=4)))
