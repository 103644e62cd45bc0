"""Every entry point takes the same containers and gives the same errors."""

import subprocess
import sys
from dataclasses import astuple
from datetime import timedelta
from decimal import Decimal
from unittest import mock

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from skhetquant import AsymptoticWarning, compare_quantiles, neighbor_groups, quantile_interval

from . import inputs
from .common import B_GROUPS, B_X, fit

ERRORS = ValueError, TypeError


def by_estimator(X=B_X, groups=B_GROUPS, tau=0.5, **options):
    return fit(X, groups, **options).predict_interval(tau)


def in_one_call(X=B_X, groups=B_GROUPS, tau=0.5, **options):
    return quantile_interval(X, groups, tau, **options)


def by_selection(*args, **options):
    with mock.patch("skhetquant._one_call._FEWEST_ROWS", 0):
        return in_one_call(*args, **options)


def by_comparison(X=B_X, groups=B_GROUPS, tau=0.5, **options):
    return astuple(compare_quantiles(X, X, groups, tau, paired=True, **options))


@pytest.fixture(params=[by_estimator, in_one_call, by_selection, by_comparison])
def call(request):
    return request.param


@pytest.mark.parametrize("name", inputs.VALUES)
def test_value_containers(call, name):
    assert_array_equal(call(inputs.VALUES[name]), call())


@pytest.mark.parametrize("name", inputs.LABELS)
def test_label_containers(call, name):
    assert_array_equal(call(groups=inputs.LABELS[name]), call())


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


def test_decimal_probabilities(call):
    assert_array_equal(call(tau=Decimal("0.5"), confidence_level=Decimal("0.95")), call())


def test_iid_needs_no_labels(call):
    assert_array_equal(call(groups=None, method="iid"), call(method="iid"))


@pytest.mark.parametrize("call", [in_one_call, by_selection, by_comparison])
def test_in_a_function_no_labels_are_one_group(call):
    assert_array_equal(call(groups=None), call(groups=[0] * 12))
    with pytest.raises(ValueError, match="needs groups"):
        call(groups=None, group_effects="random")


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


@pytest.mark.parametrize(
    ("argument", "bad", "message"),
    [
        pytest.param(argument, *case, id=f"{argument}-{name}")
        for argument, cases in [
            ("X", inputs.BAD_VALUES),
            ("groups", inputs.BAD_LABELS),
            ("sample_weight", inputs.BAD_WEIGHTS),
            ("tau", dict(enumerate(inputs.BAD_PROBABILITIES))),
            ("confidence_level", dict(enumerate(inputs.BAD_PROBABILITIES))),
        ]
        for name, case in cases.items()
    ],
)
def test_bad_input(call, argument, bad, message):
    with pytest.raises(ERRORS, match=message) as error:
        call(**{argument: bad})
    assert argument in str(error.value) or "at least 2" in message


@pytest.mark.parametrize("option", ["method", "group_effects", "singletons", "nan_policy"])
def test_bad_option(call, option):
    with pytest.raises(ValueError, match=f"{option} must be one of"):
        call(**{option: "other"})


@pytest.mark.parametrize(
    "rows", [([], []), ([1], ["a"]), ([1, np.nan], [0, 0]), ([1, 2], [None, None])]
)
def test_too_few_rows(call, rows):
    with pytest.raises(ValueError, match="at least 2"):
        call(*rows, nan_policy="omit")


def test_shuffled_index(call):
    x, shuffled = pd.Series(B_X), pd.Series(B_GROUPS)[::-1]
    with pytest.raises(ValueError, match=r"pair by position.*\.loc\["):
        call(x, shuffled)
    with pytest.raises(ValueError, match="pair by position"):
        call(x, sample_weight=x[::-1])
    assert_array_equal(call(x, shuffled.loc[x.index]), call())


def test_meaningless_combinations(call):
    with pytest.raises(ValueError, match="ignores the groups"):
        call(method="iid", group_effects="random")
    with pytest.raises(ValueError, match="unequal sample_weight"):
        call(method="iid", sample_weight=B_X)
    with pytest.raises(ValueError, match="at least two groups"):
        call(groups=[0] * 12, group_effects="random")


def test_a_group_is_a_combination_of_label_columns():
    est = fit(groups=pd.DataFrame({"a": ["x", "y"] * 6, "b": [1] * 8 + [2] * 4}))
    assert est.groups_.tolist() == [["x", 1], ["x", 2], ["y", 1], ["y", 2]]
    assert est.group_counts_.tolist() == [4, 2, 4, 2]


@pytest.mark.parametrize("dtype", ["i2", "i8", "u8", "f4", "f8", "U", "S", "O", "M8[s]"])
@pytest.mark.parametrize("spread", [1, 10**12])
def test_groups_are_numpys_unique(dtype, spread):
    labels = (np.random.default_rng(0).integers(-50, 50, 2000) * spread).astype(dtype)
    est, (groups, counts) = fit(np.arange(2000), labels), np.unique(labels, return_counts=True)
    assert_array_equal(est.groups_, groups)
    assert_array_equal(est.group_counts_, counts)


def test_strings_whose_hashes_collide_stay_apart(monkeypatch):
    monkeypatch.setattr(np, "einsum", lambda _, letters, __: np.zeros(len(letters), np.int64))
    assert fit(groups=inputs.G).group_counts_.tolist() == [6, 6]


def test_polars_needs_no_other_optional_package():
    script = f"""
import sys
from dataclasses import astuple
from unittest import mock
class Absent:
    def find_spec(self, name, path=None, target=None):
        if name in ("pandas", "pyarrow", "matplotlib", "dask"):
            raise ModuleNotFoundError(name)
sys.meta_path.insert(0, Absent())
import polars as pl
from skhetquant import GroupedQuantileCI
frame = pl.DataFrame({{"x": {B_X}, "g": {B_GROUPS}}})
print(GroupedQuantileCI().fit(frame[["x"]], frame["g"]).predict_interval().tolist())
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[3.0, 10.0]\n"
