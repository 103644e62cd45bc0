"""Values are read as float64."""

from datetime import timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from skhetquant import AsymptoticWarning, neighbor_groups

from .. import inputs
from ..common import B_X, fit

HUGE = 2**60 + np.array(B_X)


@pytest.mark.parametrize(
    "X",
    [
        HUGE,
        -HUGE,
        HUGE.astype(np.uint64),
        HUGE.tolist(),
        [2.0**60, *HUGE[1:].tolist()],
        HUGE.astype("m8[ns]"),
        [1 + Decimal(x) / 10**20 for x in B_X],
        pd.Series(HUGE, dtype="Int64"),
        pd.DataFrame({"a": HUGE, "b": inputs.X}),
        pl.Series(HUGE),
        pa.array(HUGE),
    ],
)
def test_values_that_merge_as_floats_give_a_warning(call, X):
    with pytest.warns(UserWarning, match="Subtract an offset"):
        call(X)


def test_large_values_that_stay_apart_are_fine():
    assert fit(np.array(B_X) * 10**17 + 1).predict_interval().tolist() == [3e17, 1e18]
    assert_array_equal(neighbor_groups(HUGE), neighbor_groups(B_X))


def test_durations():
    times = [timedelta(milliseconds=x) for x in B_X]
    with pytest.warns(AsymptoticWarning):
        assert fit(times, method="asymptotic").predict_interval().tolist() == [0.004, 0.009]
    assert fit([*times[:8], *[np.inf] * 4]).predict_interval().tolist() == [0.003, np.inf]
    assert fit([pd.Timedelta(x, "ns") for x in B_X]).predict_quantile() == 6e-9
    for q in times[1], np.timedelta64(2, "ms"), pd.Timedelta(2, "ms"), Decimal("0.002"):
        assert fit(times).quantile_test(q) == fit().quantile_test(2)
