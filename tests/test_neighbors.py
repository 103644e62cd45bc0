"""Strata from covariates: ``neighbor_groups`` and ``choose_rows``."""

import pickle
from functools import partial

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from benchmarks import evaluation
from skhetquant import choose_rows, neighbor_groups

from . import inputs
from .common import B_X, assert_covers, quiet

PAIRS = np.arange(12) // 2


@pytest.mark.parametrize("d", [1, 3])
@pytest.mark.parametrize(("n", "size"), [(2, 2), (3, 2), (101, 2), (99, 5), (1000, 7), (9, 5)])
def test_sizes(n, size, d):
    counts = np.bincount(neighbor_groups(np.random.default_rng(0).integers(9, size=(n, d)), size))
    assert len(counts) == n // size and counts.min() >= size and np.ptp(counts) <= 1


@pytest.mark.parametrize("name", inputs.VALUES)
def test_containers(name):
    assert_array_equal(neighbor_groups(inputs.VALUES[name]), PAIRS)


def test_dates_beside_numbers():
    days = np.array(B_X, "M8[D]")
    frames = [library.DataFrame({"t": days, "x": B_X}) for library in (pd, pl)]
    for covariates in days, days.tolist(), pd.to_datetime(days, utc=True), *frames:
        assert_array_equal(neighbor_groups(covariates), PAIRS)


def test_scales_and_constant_covariates_do_not_matter():
    u = np.random.default_rng(0).random((500, 2))
    assert_array_equal(neighbor_groups(np.c_[u**9 * [1, 1e9], np.ones(500)]), neighbor_groups(u))


def test_finds_the_cells_of_a_grid():
    rng = np.random.default_rng(0)
    cells = rng.permutation(64 * 3) // 3
    labels = neighbor_groups(np.c_[np.divmod(cells, 8)], 3)
    assert len(set(zip(cells, labels, strict=True))) == 64


def test_ties_are_not_broken_by_row_order():
    labels = neighbor_groups(np.zeros(1000))
    assert (labels[1:] == labels[:-1]).mean() < 0.02
    assert_array_equal(neighbor_groups(np.zeros(1000)), labels)


def test_missing_covariates():
    labels = neighbor_groups([*B_X, None, np.nan], nan_policy="omit")
    assert_array_equal(labels, [*PAIRS, np.nan, np.nan])


@pytest.mark.parametrize("name", ["text", "complex", "sparse", "3-D", "ragged"])
def test_bad_covariates(name):
    bad, message = inputs.BAD_VALUES[name]
    with pytest.raises((ValueError, TypeError), match=f"covariates.*{message}"):
        neighbor_groups(bad)


@pytest.mark.parametrize("size", [1, 2.5, "2", 13])
def test_bad_size(size):
    with pytest.raises(ValueError, match="at least"):
        neighbor_groups(B_X, size)


@pytest.mark.parametrize(
    ("size", "n"), [(1999, 800), (1000, 7), (12, 11), (11, 11), (9, 3), (2, 2)]
)
@pytest.mark.parametrize("n_covariates", [1, 3])
def test_choose_rows_keeps_to_the_budget(size, n, n_covariates):
    pool = np.random.default_rng(0).normal(size=(size, n_covariates))
    pool.flags.writeable = False
    chosen = choose_rows(pool, n, random_state=0)
    rows, groups, weights = chosen.rows, chosen.groups, chosen.sample_weight
    assert len(rows) == n and (np.diff(rows) > 0).all() and 0 <= rows[0] <= rows[-1] < size
    assert sorted(np.bincount(groups)) == [2] * (n // 2 - n % 2) + [3] * (n % 2)
    sizes = np.bincount(groups, weights).round(9)
    assert sizes.sum() == size and np.ptp(sizes) <= 1
    if n_covariates == 1:
        rank = pool[:, 0].argsort().argsort()[rows]
        assert_array_equal(np.cumsum(sizes).searchsorted(rank, "right"), groups)


@pytest.mark.parametrize("pool", [np.arange(11), np.zeros(11)], ids=["untied", "constant"])
def test_the_weights_are_inverse_chances(pool):
    rng, total = np.random.default_rng(0), np.zeros(11)
    for _ in range(2000):
        rows, _, weights = choose_rows(pool, 5, random_state=rng)
        total[rows] += weights
    assert total / 2000 == pytest.approx(1, abs=0.1)


def test_choose_rows_takes_any_container_and_random_state():
    day = np.random.default_rng(0).permutation(50)
    expected = choose_rows(day, 10, random_state=3)
    dates = pd.Series(pd.to_datetime(day, unit="D"), index=day)
    for pool in day.tolist(), dates, {"day": day}, pl.Series(day):
        assert_array_equal(choose_rows(pool, 10, random_state=np.random.RandomState(3)), expected)
    assert_array_equal(pickle.loads(pickle.dumps(expected)).rows, expected.rows)
    for state in None, 4, np.random.default_rng(3):
        assert choose_rows(day, 10, random_state=state).rows.tolist() != expected.rows.tolist()


@pytest.mark.parametrize(
    ("pool", "n", "state", "match"),
    [
        (range(9), 1, 0, "at least 2"),
        (range(9), 0.5, 0, "whole number"),
        (range(9), 10, 0, "only 9 rows"),
        ([1, 2, None], 2, 0, "1 missing value.*Fill"),
        (list("abc"), 2, 0, "text"),
        (range(9), 2, "seed", "random_state must be"),
    ],
)
def test_choose_rows_refuses(pool, n, state, match):
    with pytest.raises(ValueError, match=match):
        choose_rows(pool, n, random_state=state)


@quiet
@pytest.mark.parametrize(
    ("prediction", "size", "n"), [("a judge", 10_000, 500), ("tied", 2000, 201)]
)
def test_chosen_rows_cover_overall_and_by_slice(prediction, size, n):
    coverage, width = evaluation.chosen(prediction, size, n, runs=600)
    assert_covers(coverage, 600, 0.95)
    assert width[2] < 0.9


def test_a_list_of_series_is_a_list_of_covariates():
    df = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 2)), columns=["a", "b"])
    rows = [row for _, row in df.iterrows()]
    for covariates in [df.a, df.b], (pl.Series(df.a), df.b.to_numpy()), rows:
        assert_array_equal(neighbor_groups(covariates), neighbor_groups(df))
        assert_array_equal(*(choose_rows(each, 9, random_state=0) for each in (covariates, df)))


WORDS = np.array(["one", "two", "three", "four", "five", "six"])


@pytest.mark.parametrize(
    "covariates",
    [
        pd.cut(B_X, 6),
        pd.Series(pd.cut(B_X, 6)).astype("interval"),
        pd.Categorical(WORDS[PAIRS], WORDS, ordered=True),
        pl.Series(WORDS[PAIRS], dtype=pl.Enum(WORDS.tolist())),
        pd.period_range("2024-01", periods=12, freq="M"),
        list(pd.period_range("2024-01", periods=12, freq="M")),
    ],
)
def test_anything_with_an_order_is_a_covariate(covariates):
    assert_array_equal(neighbor_groups(covariates), PAIRS)


def test_a_small_integer_type_as_the_size():
    assert neighbor_groups(np.arange(100_000), np.int16(2))[-1] == 49_999


@pytest.mark.parametrize("call", [neighbor_groups, partial(choose_rows, n=4)])
def test_the_advice_on_covariates_can_be_followed(call):
    text, lazy = pd.Series(WORDS[PAIRS], dtype="category"), da.arange(12)
    for bad, advice, good in (
        (text, "ordered categorical", text.cat.as_ordered()),
        (lazy, r"memory. Call \.compute\(\) on it first\.$", lazy.compute()),
    ):
        with pytest.raises((TypeError, ValueError), match=advice):
            call(bad)
        assert len(call(good))
