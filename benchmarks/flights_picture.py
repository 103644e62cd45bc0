"""Draw the README's picture: python -m benchmarks.flights_picture"""

from matplotlib import pyplot

from skhetquant import GroupedQuantileCI, QuantileIntervalDisplay
from skhetquant.datasets import load_flights

from .report import IMAGES

if __name__ == "__main__":
    flights = load_flights()
    est = GroupedQuantileCI().fit(flights.air_time, flights.route)
    figure, axes = pyplot.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
    for ax, centered in zip(axes, (False, True), strict=True):
        QuantileIntervalDisplay.from_estimator(est, name="air time", centered=centered, ax=ax)
        ax.set_ylabel(f"{ax.get_ylabel()}, minutes")
    figure.savefig(IMAGES / "flights.png", dpi=100)
