"""What knowing the routes gains on all the 2013 flights:

python -m benchmarks.strata.width_on_flights
"""

from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import KFold

from skhetquant import GroupedQuantileCI, cross_val_losses

from ..common.make_flights import all_flights
from ..common.report import print_table

TAUS = [0.5, 0.9, 0.99]

if __name__ == "__main__":
    flights = all_flights()
    models = {"ridge": Ridge(), "trees": HistGradientBoostingRegressor(random_state=0)}
    X, cv = flights[["distance", "month", "hour"]], KFold(shuffle=True, random_state=0)
    errors = cross_val_losses(models, X, flights.air_time, loss="absolute_error", cv=cv)
    values = {"air time": flights.air_time, "arrival delay": flights.arr_delay}
    values |= {f"error of {name} for air time": column for name, column in errors.items()}
    rows = []
    for name, column in values.items():
        est = GroupedQuantileCI(singletons="pool").fit(column, flights.route)
        table = est.summary(TAUS).to_dict()
        # Whole minutes make the widths coarse. The standard error shows the gain without that.
        shares = est.predict_cdf(table["estimate"])
        errors_ratio = (est.cdf_variance(TAUS) / (shares * (1 - shares))) ** 0.5
        rows.append([name, *(f"{ratio:.2f}" for ratio in [*table["width_vs_iid"], *errors_ratio])])
    header = [f"{kind}, τ = {tau}" for kind in ("width", "standard error") for tau in TAUS]
    print_table(f"{len(flights):,} flights by route, over the i.i.d. figure", ["", *header], rows)
