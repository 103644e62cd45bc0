import numpy as np
from scipy import stats

from skhetquant.datasets import load_flights

from .common import fit


def test_flights():
    flights = load_flights()
    assert flights.air_time.shape == flights.route.shape == (3248,)
    assert len(flights.population_air_time) == 324_721
    assert "CC0" in flights.DESCR
    est = fit(flights.air_time, flights.route, singletons="raise")
    assert est.n_groups_ == 181
    assert est.predict_interval([0.5, 0.9, 0.99]).tolist() == [[129, 131], [317, 322], [360, 371]]
    for tau in 0.5, 0.9, 0.99:
        low, high = est.predict_interval(tau)
        assert low <= np.quantile(flights.population_air_time, tau) <= high
    iid = stats.quantile_test(flights.air_time).confidence_interval()
    assert np.ptp(est.predict_interval()) < (iid.high - iid.low) / 2


def test_the_other_fields_describe_the_same_flights():
    flights = load_flights()
    for name in "carrier", "distance", "month", "hour", "arr_delay":
        assert flights[name].shape == (3248,)
    assert set(flights.distance[flights.route == "JFK-LAX"]) == {2475}
    assert set(flights.route[flights.carrier == "HA"]) == {"JFK-HNL"}
    assert set(flights.month) == set(range(1, 13)) and np.isfinite(flights.arr_delay).all()
