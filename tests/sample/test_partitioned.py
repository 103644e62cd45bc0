"""Dask input on the local scheduler."""

import datetime
from decimal import Decimal

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.linear_model import Ridge

from skhetquant import (
    GroupedQuantileCI,
    compare_quantiles,
    cross_val_losses,
    quantile_interval,
    quantiles_by,
    rank_quantiles,
)
from skhetquant._input.containers import objects

from ..common import B_GROUPS, B_X, METHODS, TAUS, awkward_values, check_a_merged_frame, fit, quiet

pytestmark = quiet
N = 20_000
CHUNKS = (0, 7000, 1, 0, 2999, 10_000)
VALUES = awkward_values(N)
CODES = np.random.default_rng(1).integers(300, size=N)


def chunked(array, chunks=CHUNKS):
    return da.from_array(array, (chunks, *array.shape[1:]))


def from_parts(parts):
    """Join NumPy blocks as they are, even if their dtypes differ."""
    return da.concatenate([da.from_delayed(dask.delayed(p), p.shape, object) for p in parts])


@pytest.mark.parametrize("groups", [CODES, np.random.default_rng(2).integers(N, size=N)])
@pytest.mark.parametrize("values", VALUES)
def test_equals_the_estimator(values, groups):
    x = VALUES[values]
    expected = fit(x, groups).predict_interval(TAUS)
    assert_array_equal(quantile_interval(chunked(x), chunked(groups), TAUS), expected)


@pytest.mark.parametrize("alternative", ["less", "greater"])
@pytest.mark.parametrize("method", METHODS)
def test_methods_and_sides(method, alternative):
    x = VALUES["mostly zeros"]
    assert_array_equal(
        quantile_interval(chunked(x), chunked(CODES), TAUS, method=method, alternative=alternative),
        fit(x, CODES, method=method).predict_interval(TAUS, alternative=alternative),
    )


def test_many_buckets_and_many_taus(monkeypatch):
    monkeypatch.setattr("skhetquant._sample.partitioned._ROWS_A_BUCKET", 100)
    monkeypatch.setattr("skhetquant._sample.partitioned._ENTRIES_A_BUCKET", 100)
    x, groups, tau = VALUES["normal"], np.arange(N) % (N // 2), np.arange(1, 100) / 100
    ours = quantile_interval(chunked(x, 1000), chunked(groups, 1000), tau)
    assert_array_equal(ours, fit(x, groups).predict_interval(tau))


LABELS = {
    "strings": CODES.astype(str),
    "categories": pd.Categorical(CODES.astype(str)),
    "huge": CODES + 2**62,
    "nullable": pd.array(CODES + 2**62, "Int64"),
    "doses": CODES / 4,
    "booleans": CODES > 99,
    "dates": CODES.astype("M8[D]").astype("M8[ns]"),
    "zoned dates": pd.to_datetime(CODES, unit="D", utc=True),
    "date objects": [datetime.date.fromordinal(code + 1) for code in CODES],
}


@pytest.mark.parametrize("name", LABELS)
def test_series_with_missing_entries(name):
    frame = pd.DataFrame({"x": VALUES["normal"] + CODES / 50, "g": LABELS[name]})
    frame.loc[::17, "x"] = np.nan
    if name not in ("huge", "booleans"):
        frame.loc[::19, "g"] = None
    with dask.config.set({"dataframe.convert-string": name == "strings"}):
        lazy = dd.from_pandas(frame, 5)
        ours = quantile_interval(lazy["x"], lazy["g"], TAUS, nan_policy="omit")
    assert_array_equal(ours, fit(frame["x"], frame["g"], nan_policy="omit").predict_interval(TAUS))


def test_parquet_with_several_columns_and_a_filter(tmp_path):
    frame = pd.DataFrame(VALUES).assign(a=CODES % 7, b=(CODES // 7).astype(str))
    dd.from_pandas(frame, 8).to_parquet(tmp_path)
    lazy = dd.read_parquet(tmp_path)
    lazy, frame = lazy[lazy["sorted"] > 999], frame[frame["sorted"] > 999]
    columns, labels = ["normal", "rounded"], ["a", "b"]
    expected = fit(frame[columns], frame[labels]).predict_interval(TAUS)
    assert_array_equal(quantile_interval(lazy[columns], lazy[labels], TAUS), expected)


def test_an_array_beside_a_series():
    labels = dd.from_pandas(pd.Series(B_GROUPS), 3)
    assert quantile_interval(chunked(np.array(B_X), 4), labels).tolist() == [3, 10]


NOON = datetime.datetime(2024, 1, 1, 12, tzinfo=datetime.UTC)
EAST = NOON.astimezone(datetime.timezone(datetime.timedelta(hours=5)))


@pytest.mark.parametrize("entries", [1, 2**20])
@pytest.mark.parametrize(
    ("a", "also_a", "b"),
    [
        (Decimal("1"), Decimal("1.0"), Decimal(2)),
        (0.5, Decimal("0.50"), 2),
        (Decimal("0.1"), Decimal("0.10"), 0.1),
        (2**60, 2.0**60, 2**60 + 1),
        (NOON, EAST, NOON.replace(hour=1)),
        (("x", 1), ("x", 1.0), ("x", 2)),
        (("x", 1), ("x", 1.0), ("x",)),
        (pd.Interval(0, 1), pd.Interval(0.0, 1.0), pd.Interval(1, 2)),
    ],
)
def test_labels_compare_as_in_memory_and_not_as_text(a, also_a, b, entries, monkeypatch):
    monkeypatch.setattr("skhetquant._sample.partitioned._ENTRIES_A_BUCKET", entries)
    labels = from_parts([objects([a] * 5), objects([None]), objects([b] * 5 + [also_a, b])])
    x = chunked(np.insert(B_X, 5, 0), (5, 1, 7))
    assert quantile_interval(
        x, labels, method="asymptotic", singletons="raise", nan_policy="omit"
    ).tolist() == [4, 9]


def test_durations_an_index_and_no_labels():
    lazy = dd.from_pandas(pd.Series(pd.to_timedelta(B_X, "ms"), B_GROUPS), 3, sort=False)
    assert quantile_interval(lazy, lazy.index, method="asymptotic").tolist() == [0.004, 0.009]
    assert quantile_interval(lazy, method="iid").tolist() == [0.003, 0.01]


def test_a_list_of_series_and_no_groups():
    frame = pd.DataFrame({"x": VALUES["normal"], "a": CODES % 3, "b": (CODES % 5).astype(str)})
    lazy = dd.from_pandas(frame, 3)
    expected = quantile_interval(frame.x, [frame.a, frame.b])
    assert_array_equal(quantile_interval(lazy.x, [lazy.a, lazy.b]), expected)
    assert_array_equal(quantile_interval(lazy.x), quantile_interval(frame.x))


def test_warnings_name_the_column_and_merged_values():
    lazy = dd.from_pandas(pd.DataFrame({"ns": np.add(B_X, 2**60), "g": B_GROUPS}), 2)
    with pytest.warns(UserWarning) as caught:
        quantile_interval(lazy.ns, lazy.g, 0.99)
    assert "Subtract an offset" in str(caught[0].message) and "'ns'" in str(caught[1].message)


def test_a_merged_frame():
    check_a_merged_frame()


def test_equal_labels_of_different_types_are_one_group():
    labels = from_parts([np.array([0] * 5 + [1]), np.array([1.0] * 4 + [-0.0, 1.0])])
    assert quantile_interval(chunked(np.array(B_X), 6), labels).tolist() == [3, 10]


@pytest.mark.parametrize("tau", [0.5, np.arange(1, 100) / 100])
@pytest.mark.parametrize(
    ("values", "groups", "options"),
    [
        ("normal", CODES, {}),
        ("normal", CODES, {"method": "beta", "confidence_level": 0.9999}),
        ("normal", CODES, {"alternative": "less", "confidence_level": 0.2}),
        ("sorted", np.arange(N) // 2, {}),
        ("rounded", CODES, {}),
        ("rounded", CODES, {"method": "asymptotic"}),
        ("mostly zeros", CODES, {}),
    ],
)
def test_at_most_five_passes(tau, values, groups, options):
    reads = []

    def read(block):
        reads.append(len(block))
        return block

    x = chunked(VALUES[values], 5000).map_blocks(read, meta=np.zeros(0))
    ours = quantile_interval(x, chunked(groups, 5000), tau, **options)
    assert N <= sum(reads) <= 5 * N
    assert_array_equal(ours, quantile_interval(VALUES[values], groups, tau, **options))


def test_data_that_changes_between_passes_is_refused():
    rng = np.random.default_rng(0)
    x = chunked(VALUES["normal"]).map_blocks(lambda b: rng.normal(size=len(b)), dtype=float)
    with pytest.raises(ValueError, match="changed between passes"):
        quantile_interval(x, chunked(CODES), TAUS)


X, G = chunked(np.array(B_X, float), 6), chunked(np.array(B_GROUPS), 6)
SERIES = pd.Series(B_X)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"groups": G.rechunk(4)}, "don't line up: X has 2 and groups has 3"),
        ({"groups": G.rechunk(7)}, "don't line up: where X has 6 rows"),
        ({"groups": B_GROUPS}, "groups is a list"),
        ({"X": B_X}, "X is a list"),
        ({"X": X.sum()}, "1-D or 2-D"),
        ({"sample_weight": X}, "sample_weight is not supported with Dask"),
        ({"group_weight": "balanced"}, "group_weight is not supported with Dask"),
        ({"group_effects": "random"}, 'random" is not supported with Dask'),
        ({"X": da.where(X % 6 == 0, np.nan, X)}, '2 missing values.*nan_policy="omit"'),
        ({"groups": da.where(X % 6 == 0, np.nan, 1)}, "2 missing labels"),
        ({"X": X * np.nan, "nan_policy": "omit"}, "at least 2"),
        ({"groups": from_parts([np.ones(6, int), np.full(6, "1")])}, "mixed types"),
        ({"X": X.astype("M8[s]")}, "dates"),
        ({"groups": from_parts([np.array([object()] * 6)] * 2)}, "copies are unequal"),
        ({"groups": X, "singletons": "raise"}, "12 group.*1.0, 2.0, 3.0, 4.0 and 8 more"),
        (
            {"X": dd.from_pandas(SERIES, 1), "groups": dd.from_pandas(SERIES[::-1], 1, sort=False)},
            "pair by position",
        ),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        quantile_interval(**{"X": X, "groups": G} | arguments)


@pytest.mark.parametrize(
    "lazy", [X, dd.from_pandas(SERIES, 2), dd.from_pandas(SERIES.to_frame(), 2)]
)
def test_nothing_else_loads_a_collection(lazy):
    for call in (
        lambda: GroupedQuantileCI().fit(lazy, B_GROUPS),
        lambda: GroupedQuantileCI().fit(B_X, lazy),
        lambda: compare_quantiles(B_X, lazy, B_GROUPS),
        lambda: quantiles_by(lazy, B_GROUPS),
        lambda: quantiles_by(B_X, lazy),
        lambda: rank_quantiles({"a": lazy, "b": lazy}, B_GROUPS),
        lambda: cross_val_losses(Ridge(), lazy, B_X, loss="absolute_error"),
        lambda: fit().predict_cdf_interval(lazy),
    ):
        with pytest.raises(TypeError, match=r"load all of it.*\.compute\(\)"):
            call()


def test_a_column_called_chunks_and_the_index_of_a_frame():
    frame = pd.DataFrame({"chunks": VALUES["normal"], "g": CODES % 7, "h": CODES % 2, "unused": 0})
    lazy, expected = dd.from_pandas(frame, 3), quantile_interval(frame.chunks, frame.g)
    assert_array_equal(quantile_interval(lazy[["chunks"]], lazy.g), expected)
    indexed = lazy.set_index("g")
    assert_array_equal(quantile_interval(indexed["chunks"], indexed.index), expected)
    assert_array_equal(quantile_interval(2 * indexed["chunks"], indexed.index), 2 * expected)
    assert_array_equal(
        quantile_interval(indexed["chunks"], [indexed.index, indexed.h]),
        quantile_interval(frame.chunks, frame[["g", "h"]]),
    )
