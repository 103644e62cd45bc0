"""Right and wrong calls, for mypy to check. It reports any ``type: ignore`` that is not needed."""

from typing import Any, assert_type

import numpy as np
from numpy.typing import NDArray
from sklearn.linear_model import Ridge

import skhetquant as sq

x, groups = np.arange(100.0), ["a", "b"] * 50


class TypedModel:
    def fit(self, X: NDArray[Any], y: NDArray[Any]) -> "TypedModel":
        return self


def right() -> None:
    est = sq.GroupedQuantileCI(method="beta", group_weight={"a": 1, "b": 3}).fit(x, groups)
    assert_type(est, sq.GroupedQuantileCI)
    assert_type(est.predict_interval(0.9, alternative="less"), NDArray[Any])
    assert_type(est.predict_quantile([0.5, 0.9]), NDArray[Any])
    numbers: list[float] = [est.predict_quantile(0.5), est.quantile_test(50).pvalue]
    numbers.append(sq.compare_quantiles(x, x, groups, group_weight="common").low)
    sq.rank_shares(x > 9, variants=groups, pvalues=True).plot(along="slice")
    rows, bins, weights = sq.choose_rows(x, 20, random_state=0)
    numbers += sq.quantiles_by(x[rows], None, groups=bins, sample_weight=weights)["low"]
    numbers += sq.means_by(x, groups, bounds=(0, 100))["low"]

    sq.cross_val_losses(Ridge(), x, x, loss="absolute_error").mean()
    assert_type(sq.cross_val_losses(TypedModel(), x, x, loss=np.subtract), NDArray[Any])
    assert_type(sq.cross_val_losses({"a": Ridge()}, x, x, loss="log_loss"), dict[str, NDArray[Any]])
    sq.make_quantile_scorer(0.9, loss="squared_error", bound="estimate")


def wrong() -> None:
    sq.GroupedQuantileCI(method="betta")  # type: ignore[arg-type]
    sq.GroupedQuantileCI(group_weight="common")  # type: ignore[arg-type]
    sq.GroupedQuantileCI().predict_band(alternative="upper")  # type: ignore[arg-type]
    sq.quantile_interval(x, group_effects="cluster")  # type: ignore[arg-type]
    sq.quantiles_by(x, groups, nan_policy="drop")  # type: ignore[arg-type]
    sq.shares_by(x, groups, singletons="ignore")  # type: ignore[arg-type]
    sq.rank_quantiles(x, group_weight="equal")  # type: ignore[arg-type]
    sq.rank_means(x, method="beta")  # type: ignore[arg-type]
    sq.rank_shares(x).plot(along="time")  # type: ignore[arg-type]
    sq.make_quantile_scorer(0.9, loss="mae")  # type: ignore[arg-type]
    sq.make_quantile_scorer(0.9, loss="log_loss", bound="lower")  # type: ignore[arg-type]
    sq.cross_val_losses({"a": Ridge()}, x, x, loss="log_loss").mean()  # type: ignore[attr-defined]
