"""Every entry point takes the same input, and gives the same errors."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from skhetquant import (
    GroupedQuantileCI,
    compare_quantiles,
    quantile_interval,
    quantiles_by,
    rank_means,
    rank_quantiles,
    rank_shares,
    shares_by,
)

from .. import inputs
from ..common import (
    B_GROUPS,
    B_X,
    quiet,
)

ERRORS = ValueError, TypeError


@pytest.mark.parametrize("name", inputs.VALUES)
def test_value_containers(call, name):
    assert_array_equal(call(inputs.VALUES[name]), call())


@pytest.mark.parametrize("name", inputs.LABELS)
def test_label_containers(call, name):
    assert_array_equal(call(groups=inputs.LABELS[name]), call())


def test_iid_needs_no_labels(call):
    assert_array_equal(call(groups=None, method="iid"), call(method="iid"))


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


X = np.random.default_rng(0).normal(size=1200)


def test_no_groups_are_one_group():
    expected, row = quantile_interval(X, tau=0.9), quantiles_by(X, None, 0.9).to_pandas().iloc[0]
    assert_array_equal(GroupedQuantileCI().fit(X).predict_interval(0.9), expected)
    assert_array_equal([row.low, row.high], expected)


@pytest.mark.parametrize(
    "options",
    [{"group_effects": "random"}, {"group_effects": "nested"}, {"group_weight": "balanced"}],
)
def test_options_that_need_labels(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}.* needs groups"):
        GroupedQuantileCI(**options).fit(X)


def test_a_histogram_in_a_dict():
    h = {3: 40, 1: 25, 2: 35}
    expected = quantile_interval([3, 1, 2], counts=[40, 25, 35])
    assert_array_equal(quantile_interval(h.keys(), counts=h.values()), expected)


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: quantile_interval(X, 0.9), "tau=0.9"),
        (lambda: quantile_interval(X, [0.5, 0.9]), r"tau=\[0.5, 0.9\]"),
        (lambda: quantile_interval(X, 95), r"tau=\.\.\."),
        (lambda: compare_quantiles(X, X, 0.99), "tau=0.99"),
        (lambda: rank_quantiles(np.c_[X, X], np.float32(0.9)), "tau=0.9"),
        (lambda: quantiles_by(X, 0.9), "tau=0.9"),
        (lambda: shares_by(X, 300), "x=300"),
        (lambda: GroupedQuantileCI().fit(X, 0.9), r"predict_interval\(tau=0.9\)"),
    ],
)
def test_a_quantile_in_the_place_of_the_labels(call, advice):
    with pytest.raises(ValueError, match=advice):
        call()


def test_pass_rates_lead_to_means():
    rates = {"weak": [0.2, 0.4] * 50, "strong": [0.8, 1] * 50}
    with pytest.raises(ValueError, match=r"rank_means, with bounds=\(0, 1\).*at or below x"):
        rank_shares(rates)
    assert rank_means(rates, bounds=(0, 1))["estimate"] == pytest.approx([0.3, 0.9])


def test_a_name_that_may_be_the_values_gets_no_guess():
    with pytest.raises(ValueError, match="rank_quantiles takes the values first") as error:
        rank_quantiles(pd.DataFrame({"ms": [1.0, 2.0], "arm": ["a", "b"]}), "ms")
    assert "groups=" not in str(error.value)


@quiet
def test_more_cells_than_rows_are_refused():
    row = np.arange(20_000)
    for call in rank_quantiles, rank_shares:
        with pytest.raises(ValueError, match="variants has 2,000 labels and by has 2,000"):
            call(row % 2, variants=row % 2000, by=row // 10)
