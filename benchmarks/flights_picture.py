"""Draw the docs' pictures of the flights: python -m benchmarks.flights_picture"""

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer

from skhetquant import cross_val_losses, quantiles_by, rank_quantiles
from skhetquant.datasets import load_flights

from .designs import expected_warnings
from .report import IMAGES

if __name__ == "__main__":
    flights = load_flights()
    with expected_warnings():
        table = quantiles_by(flights.arr_delay, flights.carrier, 0.9)
    ax = table.plot()
    ax.set_xlabel("arrival delay, minutes")
    ax.figure.savefig(IMAGES / "carriers.png", dpi=90)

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
    axes = rank_quantiles(losses, flights.route, [0.5, 0.9], relative=True).plot()
    axes[0].figure.savefig(IMAGES / "models.png", dpi=90)
