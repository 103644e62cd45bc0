"""Calls as a newcomer first types them work, or say what to type instead."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal, assert_equal

from skhetquant import (
    GroupedQuantileCI,
    compare_quantiles,
    quantile_interval,
    quantiles_by,
    rank_quantiles,
    rank_shares,
    shares_by,
)

from .common import answers, fit, quiet, renumbered

X = np.random.default_rng(0).normal(size=1200)
USER = np.arange(1200) // 40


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


class Tensor:
    """As in PyTorch, equal instances hash differently."""

    ndim = 0

    def __init__(self, value):
        self.value = value

    def item(self):
        return self.value


@pytest.mark.parametrize("wrap", [Tensor, np.array, xr.DataArray])
def test_labels_that_are_0_d_arrays(wrap):
    labels = [wrap(user) for user in USER.tolist()]
    expected = answers(fit(X, USER, group_effects="random"), 0.5)
    ragged = [(label,) * (1 + user % 2) for label, user in zip(labels, USER, strict=True)]
    for groups in labels, pd.Series(labels), [("a", label) for label in labels], ragged:
        est = fit(X, groups, group_effects="random")
        assert est.n_groups_ == 30
        assert_array_equal(answers(est, 0.5), expected)
    table = rank_quantiles(X[:80], variants=labels[:80], baseline=Tensor(1)).to_pandas()
    assert table.query("verdict == 'baseline'").variant.tolist() == [1]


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


@pytest.mark.parametrize("rank", [rank_quantiles, rank_shares])
def test_separate_samples_as_columns(rank):
    for samples in {"a": X[:10], "b": X[:14]}, [X[:10], X[:14]]:
        with pytest.raises(ValueError, match=r"\(10, 14\).*variants=.*compare_quantiles"):
            rank(samples)


@quiet
@renumbered
@pytest.mark.parametrize("options", [{"group_weight": "balanced"}, {"group_effects": "nested"}])
def test_times_whose_units_cannot_be_compared(options):
    times, codes = [np.datetime64(1, "ns"), np.datetime64("2900-01-01")], (USER < 10) * 1
    for order in slice(None), slice(None, None, -1):
        ours, plain = (
            [(label, user)[order] for label, user in zip(labels, USER, strict=True)]
            for labels in ([times[code] for code in codes], codes)
        )
        assert_array_equal(answers(fit(X, ours, **options)), answers(fit(X, plain, **options)))
