"""Draw the docs' pictures of tables: python -m benchmarks.pictures"""

import doctest
from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer

from skhetquant import cross_val_losses, quantiles_by, rank_quantiles
from skhetquant.datasets import load_flights

from .report import IMAGES

if __name__ == "__main__":
    flights = load_flights()
    airport = [route[:3] for route in flights.route]
    ax = quantiles_by({"air time": flights.air_time}, airport, 0.5, groups=flights.route).plot()
    ax.figure.savefig(IMAGES / "airports.png", dpi=90)

    # The guide's own examples draw its pictures.
    guide = (IMAGES.parent / "verdicts.md").read_text("utf-8").replace("```", "\n")
    names: dict[str, Any] = {}
    exec(doctest.script_from_examples(guide), names)
    for name in "verdicts", "shift", "trend":
        np.ravel(names[name])[0].figure.savefig(IMAGES / f"{name}.png", dpi=90)

    X, cv = (
        np.c_[flights.distance, flights.month, flights.hour],
        KFold(shuffle=True, random_state=0),
    )
    models = {
        "ridge": Ridge(),
        "splines": make_pipeline(SplineTransformer(n_knots=10), Ridge(0.01)),
        "trees": HistGradientBoostingRegressor(),
    }
    losses = cross_val_losses(models, X, flights.air_time, loss="absolute_error", cv=cv)
    axes = rank_quantiles(
        losses, flights.route, [0.5, 0.9], relative=True, greater_is_better=False
    ).plot()
    axes[0].figure.savefig(IMAGES / "models.png", dpi=90)
