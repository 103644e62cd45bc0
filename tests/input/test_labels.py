"""How labels become groups, and come back to the user as they were given."""

import dataclasses

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from numpy.testing import assert_array_equal, assert_equal

from skhetquant import (
    neighbor_groups,
    quantiles_by,
    rank_quantiles,
    shares_by,
)

from .. import inputs
from ..common import B_X, answers, fit, quiet, renumbered


@quiet
@pytest.mark.parametrize("name", inputs.OWN_LABELS)
def test_a_label_reads_as_given_and_can_be_named(name):
    make, given = inputs.OWN_LABELS[name]
    labels = make(inputs.pick(*given))
    table = quantiles_by(B_X, labels)
    assert list(map(str, table.to_dict()["slice"])) == list(map(str, given))
    assert all(str(label) in repr(table) for label in given)
    assert table.to_pandas()["slice"].nunique() == 2
    exported = table.to_polars()["slice"]
    assert exported.n_unique() == 2 and not exported.null_count()
    if given is inputs.TOKYO:
        assert str(exported[0]) == str(table.to_pandas()["slice"][0]) == str(given[0])

    expected = answers(fit(sample_weight=1 + 2 * inputs.IS_B))
    for keys in given, fit(groups=labels).groups_:
        mix = dict(zip(keys, [1, 3], strict=True))
        assert_array_equal(answers(fit(groups=labels, group_weight=mix)), expected)
    ranking = rank_quantiles(B_X, variants=labels, baseline=given[1]).to_dict()
    assert str(ranking["variant"][ranking["verdict"].index("baseline")]) == str(given[1])


@quiet
def test_a_float32_is_named_by_its_digits_or_by_its_value():
    narrow = np.array(inputs.pick(0.1, 0.3), np.float32)
    expected = answers(fit(sample_weight=1 + 2 * inputs.IS_B))
    for labels, mix in (
        (narrow, pd.Series([1, 3], np.unique(narrow))),
        (inputs.pick(0.1, 0.3), dict(zip(np.unique(narrow), [1, 3], strict=True))),
        ({"dose": narrow, "site": ["s"] * 12}, {(0.1, "s"): 1, (0.3, "s"): 3}),
    ):
        assert_array_equal(answers(fit(groups=labels, group_weight=mix)), expected)


@quiet
@pytest.mark.parametrize("name", inputs.ORDERED)
def test_a_declared_order_is_kept(name):
    labels = inputs.ORDERED[name](["high", "low", "mid"] * 4)
    table = quantiles_by(B_X, labels).to_dict()
    assert (table["slice"], table["estimate"]) == (inputs.ORDER, [5, 6, 4])
    assert shares_by(B_X, labels, 1).to_dict()["estimate"] == [0, 0, 0.25]
    assert rank_quantiles([0] * 12, variants=labels).to_dict()["variant"] == inputs.ORDER


@quiet
def test_times_of_unlike_units_do_not_overflow():
    times = [np.timedelta64(1, "ns"), np.timedelta64(146_000, "D")]
    assert fit(times * 6).predict_quantile([0.1, 0.9]).tolist() == [1e-9, 1.26144e10]
    assert fit().predict_cdf(times).tolist() == [0, 1]
    dates = [*inputs.FAR_APART, np.datetime64("2024-01-01"), np.datetime64("2300-01-01")]
    assert neighbor_groups(dates).tolist() == [0, 1, 0, 1]


@quiet
def test_shares_meet_the_label_columns_of_their_own_names():
    labels = pd.DataFrame({"origin": ["a", "b"] * 6, "dest": inputs.G})
    shares = labels.value_counts()
    assert fit(groups=labels, group_weight=shares).n_groups_ == 4
    for moved in shares.swaplevel(), labels.dest.value_counts():
        with pytest.raises(ValueError, match="different order"):
            fit(groups=labels, group_weight=moved)


@quiet
@pytest.mark.parametrize(
    ("call", "arguments", "shown"),
    [
        (quantiles_by, {"by": "cut"}, "quantiles_by(df['price'], by=df['cut'])"),
        (quantiles_by, {"by": ["cut"]}, "quantiles_by(df['price'], by=df[['cut']])"),
        (rank_quantiles, {"variants": "cut"}, "rank_quantiles(df['price'], variants=df['cut'])"),
        (fit, {"groups": "cut"}, "groups=df['cut']"),
    ],
)
def test_a_columns_name_is_answered_with_the_call_to_make(call, arguments, shown):
    with pytest.raises(ValueError, match="not looked up by name") as error:
        call(pd.DataFrame({"cut": inputs.G, "price": B_X}), **arguments)
    assert shown in str(error.value)


@quiet
@pytest.mark.parametrize("name", inputs.IN_AMSTERDAM)
def test_the_hour_that_repeats_is_a_label_of_its_own(name):
    hour, make = np.arange(60) % 3, inputs.IN_AMSTERDAM[name]
    x, times = np.arange(60) + 100 * hour, make([inputs.INSTANTS[i] for i in hour])
    shown = [str(time) for time in inputs.IN_AMSTERDAM["list"](inputs.INSTANTS)]
    table = quantiles_by(x, times)
    assert table.to_dict()["n"] == [20] * 3 and len(set(table.to_dict()["slice"])) == 3
    for exported in table.to_dict(), table.to_pandas(), table.to_polars():
        assert list(map(str, exported["slice"])) == shown
    assert str(table.to_pandas()["slice"].dt.tz) == inputs.AMSTERDAM

    user, nested = np.arange(60) % 12, {"group_effects": "nested"}
    expected = answers(fit(x, {"h": hour, "u": user}, **nested))
    assert_array_equal(answers(fit(x, {"h": times, "u": user}, **nested)), expected)
    for i, named in enumerate(inputs.IN_AMSTERDAM["list"](inputs.INSTANTS)):
        for baseline in named, inputs.INSTANTS[i], pd.Timestamp(named):
            verdicts = rank_quantiles(x, variants=times, baseline=baseline).to_dict()["verdict"]
            assert verdicts.index("baseline") == i
    expected = answers(fit(x, hour, group_weight={0: 1, 1: 2, 2: 3}))
    for keys in inputs.INSTANTS, fit(x, times).groups_:
        mix = dict(zip(keys, [1, 2, 3], strict=True))
        assert_array_equal(answers(fit(x, times, group_weight=mix)), expected)
    assert_array_equal(neighbor_groups(times), neighbor_groups(hour))


@quiet
def test_equal_instants_are_equal_labels():
    times = [*inputs.INSTANTS, *inputs.IN_AMSTERDAM["list"](inputs.INSTANTS)] * 2
    assert fit(groups=times).group_counts_.tolist() == [4] * 3


@quiet
def test_a_declared_order_of_tuples_is_kept():
    order = [("b", 2), ("a", 1), ("b", 1)]
    labels = pd.Categorical.from_codes([2, 0, 1] * 4, pd.Index(order, tupleize_cols=False), True)
    for by in labels, {"pair": labels, "same": [0] * 12}:
        table = quantiles_by(B_X, by).to_dict()
        assert list(zip(table["slice_0"], table["slice_1"], strict=True)) == order
        assert table["estimate"] == [5, 6, 4]
    assert rank_quantiles([0] * 12, variants=labels).to_dict()["variant"] == order


@quiet
@pytest.mark.parametrize(
    "labels",
    [
        pd.cut([*B_X[:11], np.nan], [0, 2, 10, 12, 20]),
        pd.cut(B_X, [0, 2, 10, 12]).reorder_categories(
            pd.IntervalIndex.from_breaks([0, 2, 10, 12])[::-1]
        ),
        pd.arrays.IntervalArray.from_breaks([0, 1, 2]).repeat(6),
        pd.period_range("2024-01", periods=2, freq="M").repeat(6).array,
    ],
)
def test_pandas_own_labels_come_back_out_of_arrow(labels):
    expected, array = quantiles_by(B_X, labels, nan_policy="omit").to_dict(), pa.array(labels)
    for by in array, pa.table({"bin": pa.chunked_array([array[:5], array[5:]])}):
        assert_equal(quantiles_by(B_X, by, nan_policy="omit").to_dict(), expected)


@quiet
def test_only_arrays_and_tensors_are_unwrapped():
    @dataclasses.dataclass(frozen=True)
    class Shop:
        name: str

        def item(self):
            return "tea"

    shops = [Shop(name) for name in "abc"]
    assert quantiles_by(range(36), shops * 12).to_dict()["slice"] == shops


X = np.random.default_rng(0).normal(size=1200)
USER = np.arange(1200) // 40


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
