"""Quantiles of air time from a 1% sample of flights, with and without knowing the routes."""

import numpy as np
from scipy import stats

from skhetquant import GroupedQuantileCI
from skhetquant.datasets import load_flights

flights = load_flights()
est = GroupedQuantileCI().fit(flights.air_time, flights.route)


def show(low: float, high: float) -> str:
    return f"[{low:.0f}, {high:.0f}] width {high - low:<2.0f}"


print(f"Air time in minutes: {est.n_samples_} flights on {est.n_groups_} routes, 95% intervals\n")
print(f"{'':8}{'estimate':10}{'skhetquant':22}{'SciPy (i.i.d.)':22}all flights")
for name, tau in ("median", 0.5), ("p90", 0.9), ("p99", 0.99):
    ours = est.predict_interval(tau)
    iid = stats.quantile_test(flights.air_time, p=tau).confidence_interval()
    truth = np.quantile(flights.population_air_time, tau, method="inverted_cdf")
    print(f"{name:8}{est.predict_quantile(tau):<10.0f}{show(*ours):22}{show(*iid):22}{truth:.0f}")
