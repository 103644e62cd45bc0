"""Values are read as float64."""

import pickle
from datetime import timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from skhetquant import AsymptoticWarning, neighbor_groups, rank_shares, shares_by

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


TENTHS = np.float32([0.1, 0.2, 0.3, 0.4, 0.5] * 200)


@pytest.mark.parametrize(
    "values",
    [
        TENTHS,
        TENTHS.astype(np.float16),
        list(TENTHS),
        [*TENTHS, None],
        pd.Series(TENTHS, dtype="Float32"),
        pd.Series(TENTHS, dtype="category"),
        pl.Series(TENTHS),
    ],
    ids=lambda values: type(values).__name__,
)
def test_a_threshold_counts_the_float32_rows_that_numpy_counts(values):
    omit = {"nan_policy": "omit"}
    assert shares_by(values, None, 0.3, **omit).to_dict()["x"] == [0.3]
    assert shares_by(values, None, [0.1, 0.3], **omit)["estimate"] == [0.2, 0.6]
    arm = np.arange(len(values)) % 2
    assert rank_shares(values, x=0.3, variants=arm, **omit)["estimate"] == [0.6, 0.6]
    est = pickle.loads(pickle.dumps(fit(values, None, **omit)))
    assert est.predict_cdf(0.3) == 0.6 and est.quantile_test(0.3).pvalue == 1
    low, high = est.predict_cdf_interval(0.3)
    assert low < 0.6 < high


def test_each_column_has_its_own_precision():
    frame = pd.DataFrame({"narrow": TENTHS, "wide": TENTHS.astype(float)})
    expected = (frame <= 0.3).mean().tolist()
    assert fit(frame, None).predict_cdf(0.3).tolist() == expected == [0.6, 0.4]
    assert rank_shares(frame, x=0.3)["estimate"] == expected
    assert fit(np.float32([1, np.inf]), None).predict_cdf(1e300) == 0.5


@pytest.mark.parametrize("make", [list, np.array, pl.Series, pd.Categorical])
def test_text_that_is_no_number_is_shown(make):
    with pytest.raises(ValueError, match=r"such as '<0\.5'. Replace"):
        fit(make(["1", "<0.5", "2"]), None)
    with pytest.raises(ValueError, match=r"astype\(float\)"):
        fit(make(["1", "0.5", "2"]), None)
