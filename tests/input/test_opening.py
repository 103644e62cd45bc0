"""What is refused as it is opened, and rows or columns that don't line up."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal, assert_equal

from skhetquant import (
    compare_quantiles,
    quantile_interval,
    quantiles_by,
)

from ..common import B_GROUPS, B_X

X = np.random.default_rng(0).normal(size=1200)
USER = np.arange(1200) // 40


def test_data_arrays_in_opposite_orders():
    values = xr.DataArray(X, {"row": np.arange(1200)})
    by = xr.DataArray(USER < 15, {"row": np.arange(1200)})[::-1]
    with pytest.raises(ValueError, match=r"different order.*by\.loc\[X\.indexes\['row'\]\]"):
        quantiles_by(values, by)
    with pytest.raises(ValueError, match="different order"):
        quantiles_by(pd.Series(X), by)
    aligned = quantiles_by(values, by.loc[values.indexes["row"]])
    assert_equal(aligned.to_dict(), quantiles_by(X, USER < 15).to_dict())


@pytest.mark.parametrize("dtype", [object, "category", "date32[pyarrow]"])
def test_timestamps_against_dates(dtype):
    days = pd.date_range("2020-01-01", periods=1200)
    values, groups = pd.Series(X, days), pd.Series(USER, pd.Index(list(days.date), dtype=dtype))
    assert_array_equal(quantile_interval(values, groups), quantile_interval(X, USER))
    shuffled = groups.sample(frac=1, random_state=0)
    for both in (values, shuffled), (shuffled, values):
        with pytest.raises(ValueError, match="different order"):
            quantile_interval(*both)


FRAME = pd.DataFrame({"x": B_X, "g": ["a", "b"] * 6, "h": [0, 1, 2] * 4})
BY_G, BY_H = (FRAME.groupby(key).x.apply(lambda s: s * 1) for key in "gh")


@pytest.mark.parametrize(
    ("X", "groups"),
    [
        (BY_G, FRAME.g),
        (FRAME.x, BY_G),
        (BY_G.swaplevel(), FRAME.g),
        (BY_G, BY_H),
        (FRAME.groupby(["g", "h"]).x.rolling(1).sum(), FRAME[["g"]]),
        ({"a": FRAME.x, "b": FRAME.x[::-1]}, B_GROUPS),
    ],
)
def test_rows_reordered_under_another_index(call, X, groups):
    with pytest.raises(ValueError, match="same index labels in a different order"):
        call(X, groups)


def test_a_deeper_index_in_the_same_order_is_accepted(call):
    assert_array_equal(call(BY_G.sort_index(level=1), FRAME.g), call(FRAME.x, FRAME.g))


def test_the_columns_of_a_data_array_have_names():
    values = np.random.default_rng(0).normal([0, 100], size=(50, 2))
    table = xr.DataArray(values, {"metric": ["a", "b"]}, ["row", "metric"])
    with pytest.raises(ValueError, match="different order"):
        compare_quantiles(table, table[:, ::-1], paired=True)
    assert quantiles_by(table, None).to_dict() == quantiles_by(table.to_pandas(), None).to_dict()
