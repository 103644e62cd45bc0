"""A table's columns and exports."""

import pickle
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal, assert_equal

from skhetquant import (
    GroupedQuantileCI,
    QuantileSummary,
    UnboundedLimitWarning,
    quantiles_by,
    rank_quantiles,
    rank_shares,
    shares_by,
)

from ..common import TAUS, fit, quiet, random_rows


@quiet
@pytest.mark.parametrize("band", [False, True])
@pytest.mark.parametrize("library", [pd, pl])
def test_summary_holds_the_estimators_numbers(library, band):
    x, groups, _ = random_rows(0)
    est = fit(library.DataFrame({"a": x, "b": x.round()}), groups)
    table = library.DataFrame(est.summary(TAUS, confidence_level=0.9, band=band).to_dict())
    assert list(table["column"]) == ["a"] * 7 + ["b"] * 7
    assert_array_equal(table["estimate"], est.predict_quantile(TAUS).T.ravel())
    predict = est.predict_band if band else est.predict_interval
    for method, columns in ("auto", ["low", "high"]), ("iid", ["iid_low", "iid_high"]):
        est.set_params(method=method, confidence_level=0.9)
        assert_array_equal(table[columns].to_numpy(), np.vstack(predict(TAUS).swapaxes(0, 1)))


def test_summary_names_the_rule_and_warns_once():
    with pytest.warns(UnboundedLimitWarning) as caught:
        table = fit(np.arange(1, 101), [0] * 100).summary([0.5, 0.99, 0.999]).to_dict()
    assert len(caught) == 1
    assert table["rule"] == ["asymptotic", "beta", "beta"]
    assert_array_equal(table["width_vs_iid"], [19 / 21, np.nan, np.nan])
    one_sided = fit(np.arange(1, 101), [0] * 100).summary(alternative="less").to_dict()
    assert one_sided["width_vs_iid"] == [(one_sided["high"][0] - 50) / (59 - 50)]


def by_slice(labels, tau=0.5, size=40):
    return quantiles_by(np.arange(size * len(labels)), np.repeat(labels, size), tau)


@quiet
def test_tables_go_to_pandas_and_polars(monkeypatch):
    table = by_slice(["a", "b"], [0.5, 0.99])
    assert_equal(table.to_pandas().to_dict("list"), table.to_dict())
    assert_equal(table.to_polars().to_dict(as_series=False), table.to_dict())
    monkeypatch.setitem(sys.modules, "polars", None)
    with pytest.raises(ImportError, match="pip install polars"):
        table.to_polars()


@quiet
def test_a_table_can_be_made_from_its_columns():
    x, by = np.arange(40), np.arange(40) % 2
    tables = shares_by(x, by, 9), shares_by(x > 9, by), quantiles_by(x, by)
    for table in *tables, rank_shares(x > 9, variants=by), rank_shares(x, x=9, variants=by):
        again = QuantileSummary(table.to_dict(), "a caption")
        for ours, theirs in zip(*(repr(t).splitlines()[:-1] for t in (table, again)), strict=True):
            assert theirs.split()[: len(ours.split())] == ours.split()


def test_columns_with_gaps_have_their_own_n():
    X = {"a": [1, 0, np.nan] * 10, "b": [1, 0, 1] * 10}
    assert shares_by(X, None, nan_policy="omit").to_dict()["n"] == [20, 30]
    assert GroupedQuantileCI(nan_policy="omit").fit(X).summary().to_dict()["n"] == [20, 30]


def test_a_column_by_its_name():
    table = quantiles_by(range(40), np.arange(40) % 2)
    assert all(table[name] == column for name, column in table.to_dict().items())
    table["low"].clear()
    assert len(table["low"]) == 2
    for key in "lower", 0, ["low"]:
        with pytest.raises(KeyError, match="Its columns are slice, column, n"):
            table[key]
    assert table and np.array([table, table]).shape == (2,) and pd.Series([table])[0] is table
    assert not pd.api.types.is_list_like(table) and not np.iterable(table)


@pytest.mark.parametrize(
    "labels", [[1, 2], [False, True], list(pd.date_range("2024", periods=2))], ids=str
)
def test_exports_keep_the_overall_row(labels):
    table = pickle.loads(pickle.dumps(quantiles_by(range(40), labels * 20, overall=True)))
    assert table["slice"] == table.to_pandas().slice.tolist() == ["All", *labels]
    assert table.to_polars()["slice"].to_list() == ["All", *map(str, labels)]
    assert "All" in table.to_markdown().splitlines()[2] and "00:00" not in repr(table)


@quiet
@pytest.mark.parametrize("labels", [[0.1, 0.2, 0.3, 0.4, 0.5], [1, 2, 3, 4, 123_456_789]])
def test_float32_labels_join_back_to_the_data(labels):
    label = np.float32(labels * 200)
    slices = pickle.loads(pickle.dumps(quantiles_by(np.arange(1000), label)))
    for table, key in (slices, "slice"), (rank_quantiles(range(1000), variants=label), "variant"):
        assert len(pd.DataFrame({key: label}).merge(table.to_pandas(), on=key)) == 1000
        assert len(pl.DataFrame({key: label}).join(table.to_polars(), on=key)) == 1000


def test_decimal_labels_stay_decimals_in_polars():
    labels = [Decimal("1.5"), Decimal("2.25")]
    assert quantiles_by(range(40), labels * 20).to_polars()["slice"].to_list() == labels


def test_a_table_knows_its_columns():
    table = quantiles_by(range(40), None)
    assert "low" in table and "verdict" not in table and [] not in table


def test_the_conversions_of_a_table_with_an_overall_row():
    table = quantiles_by(range(40), [1, 2] * 20, overall=True)
    assert table.to_pandas()[1:].infer_objects()["slice"].dtype.kind == "i"
    assert table.to_polars()[1:]["slice"].cast(int).to_list() == [1, 2]
