"""Strata from covariates: ``neighbor_groups`` and ``choose_rows``."""

import copy
import json
import pickle
from functools import partial

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.models import chosen_row_coverage, slices_and_rounds
from skhetquant import DesignWarning, choose_rows, neighbor_groups

from . import inputs
from .common import B_X, assert_covers, quiet, warned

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
    coverage, width = chosen_row_coverage.chosen(prediction, size, n, runs=600)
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


SLICE = np.repeat(["big", "small", "pair", "lone", "trio"], [200, 20, 2, 1, 3])
SCORE = np.random.default_rng(0).normal(size=len(SLICE))


def per_slice(chosen, by=SLICE):
    return pd.Series(by[chosen.rows]).value_counts().to_dict()


def test_a_seed_gives_the_rows_of_release_0_5():
    assert choose_rows(SCORE, 7, random_state=0).rows.tolist() == [41, 89, 122, 173, 200, 205, 225]
    assert choose_rows(np.c_[SCORE, SCORE**2], 8, random_state=1).rows.tolist() == [
        42,
        61,
        101,
        109,
        112,
        186,
        207,
        210,
    ]


@pytest.mark.parametrize("covariates", [None, SCORE, np.c_[SCORE, SCORE**2]], ids=["0", "1", "2"])
def test_a_budget_is_divided_as_equally_as_the_slices_allow(covariates):
    tiny = {"trio": 3, "pair": 2, "lone": 1}
    for n, expected in (
        (9, {"big": 2, "small": 2} | tiny | {"trio": 2}),
        (27, {"big": 11, "small": 10} | tiny),
        (100, {"big": 74, "small": 20} | tiny),
        (pd.Series({"big": 5.0, "small": 9, "absent": 0} | tiny), {"big": 5, "small": 9} | tiny),
    ):
        chosen = choose_rows(covariates, n, by=SLICE, random_state=0)
        assert per_slice(chosen) == expected
        assert pd.Series(SLICE[chosen.rows]).groupby(chosen.groups).nunique().max() == 1


def test_the_bins_follow_the_covariate_within_each_slice():
    by = np.arange(200) % 2
    rows, groups, _ = choose_rows(np.arange(200), 20, by=by, random_state=0)
    assert_array_equal(groups, 5 * by[rows] + rows // 40)


@pytest.mark.parametrize("seed", range(40))
def test_any_rounds_keep_the_rows_the_budget_and_the_weight_of_each_slice(seed):
    rng = np.random.default_rng(seed)
    by = rng.geometric(0.35, rng.integers(30, 80))
    sizes, chosen = np.bincount(by), None
    n = np.minimum(sizes, 2).sum() + rng.integers(5)
    while n <= len(by):
        earlier, covariates = copy.deepcopy(chosen), rng.integers(4, size=(len(by), 2))
        both = choose_rows(covariates, n, by=by, previous=chosen, random_state=seed)
        assert len(np.unique(both.rows)) == n and both.sample_weight.min() > 0
        assert np.bincount(by[both.rows], both.sample_weight) == pytest.approx(sizes)
        # The spelling of the slices does not matter.
        renamed = choose_rows(
            covariates, n, by=(-by).astype(str), previous=chosen, random_state=seed
        )
        assert_array_equal(renamed, both)
        if chosen is not None:
            assert_array_equal(chosen, earlier)
            is_new = ~np.isin(both.rows, chosen.rows)
            assert_array_equal(both.groups[~is_new], chosen.groups)
            assert both.groups[is_new].min() > chosen.groups.max()
            assert (
                np.bincount(both.groups[is_new])[both.groups[is_new]].min() > 1 or n > len(by) - 9
            )
            new_weight = np.bincount(by[both.rows], both.sample_weight * is_new)
            new_part = np.bincount(by[both.rows], is_new) / np.bincount(by[both.rows]).clip(1)
            assert new_weight == pytest.approx(sizes * new_part)
        chosen, n = both, n + rng.integers(2, 12)


def test_new_rows_go_to_the_slices_that_have_fewest():
    by = np.repeat(["a", "b", "c"], 50)
    first = choose_rows(None, {"a": 20, "b": 4, "c": 9}, by=by, random_state=0)
    for n, expected in (35, [20, 6, 9]), (44, [20, 12, 12]), (66, [22, 22, 22]):
        found = per_slice(choose_rows(None, n, by=by, previous=first), by)
        assert [found[key] for key in "abc"] == expected
    assert (
        per_slice(choose_rows(None, {"a": 23, "b": 4, "c": 9}, by=by, previous=first), by)["a"]
        == 23
    )


def test_each_rows_weight_averages_1_over_several_rounds():
    """The first bins have two or three rows, so the rest of the pool is no fair sample of it."""
    assert (
        abs(
            slices_and_rounds.mean_weights([11, 3, 1], [11, 13], "changing", runs=1500)[0] - 1
        ).max()
        < 0.04
    )


def test_previous_may_come_back_from_a_file(tmp_path):
    first = choose_rows(SCORE, 21, by=SLICE, random_state=0)
    frame = pd.DataFrame(first._asdict()).assign(label="x")
    frame[::-1].to_csv(tmp_path / "first.csv", float_format="%.6f")
    np.savez(tmp_path / "named.npz", **first._asdict())
    np.savez(tmp_path / "unnamed.npz", *first)
    np.savetxt(tmp_path / "first.txt", np.transpose(first))
    expected = choose_rows(SCORE, 30, by=SLICE, previous=first, random_state=1)
    with np.load(tmp_path / "named.npz") as named, np.load(tmp_path / "unnamed.npz") as unnamed:
        for previous in (
            pd.read_csv(tmp_path / "first.csv"),
            pl.read_csv(tmp_path / "first.csv"),
            named,
            unnamed,
            np.loadtxt(tmp_path / "first.txt"),
            [array.tolist() for array in first],
        ):
            again = choose_rows(SCORE, 30, by=SLICE, previous=previous, random_state=1)
            assert_allclose(again, expected, atol=1e-5)


FIRST = choose_rows(SCORE, 20, by=SLICE, random_state=0)
NUMBERS = per_slice(FIRST)


@pytest.mark.parametrize(
    ("changes", "match"),
    [
        ({"n": 8, "previous": None}, "at least 9, or merge"),
        ({"n": 21}, "new total.*at least 22"),
        ({"n": NUMBERS}, "no room for two"),
        ({"n": NUMBERS | {"big": 8}}, "slice 'big'.*pass 7 to add none, or 9 to 200"),
        ({"n": NUMBERS | {"small": 21}}, "slice 'small', which has 20 rows"),
        ({"n": NUMBERS | {"big": 0}, "previous": None}, "pass 2 to 200"),
        ({"n": NUMBERS | {"big": 9.5}}, "whole number"),
        ({"n": NUMBERS | {3: 5}}, "no such slice.*types differ"),
        ({"n": {"big": 30}}, "no number for 'small'"),
        ({"n": NUMBERS, "by": None}, "needs by"),
        ({"covariates": None, "by": None}, "both None"),
        ({"by": SLICE[1:]}, "lengths differ"),
        ({"by": [None, *SLICE[1:]]}, "1 missing label.*unknown"),
        ({"covariates": np.append(SCORE, 0), "by": None}, "add up to 226.0.*choose afresh"),
        ({"covariates": SCORE[:99], "by": None}, "not distinct positions"),
        ({"previous": FIRST._replace(rows=FIRST.rows // 50)}, "not distinct positions"),
        ({"previous": FIRST._replace(rows=FIRST.rows + 0.5)}, "not distinct positions"),
        ({"previous": FIRST._replace(groups=FIRST.groups * np.nan)}, "numbers of bins"),
        ({"previous": FIRST._replace(groups=FIRST.groups[1:])}, "equally long"),
        ({"previous": [array[1:] for array in FIRST]}, "whole earlier result"),
        ({"previous": FIRST.rows}, "its three arrays"),
        ({"previous": [1, 2, 3]}, "its three arrays"),
        ({"previous": "first.csv"}, "its three arrays"),
        ({"previous": choose_rows(SCORE, 20, random_state=0)}, "cut across.*slice's rows alone"),
    ],
)
def test_slices_and_rounds_that_are_refused(changes, match):
    with pytest.raises(ValueError, match=match):
        choose_rows(**{"covariates": SCORE, "n": 30, "by": SLICE, "previous": FIRST} | changes)


@quiet
def test_rounds_by_slice_cover():
    coverage, _, _ = slices_and_rounds.trial("a rare class", (200, 300), by_slice=True, runs=600)
    assert_covers(coverage, 600, 0.95)


@pytest.mark.parametrize(
    "labels", [[1, 2, 3, 4], [0.5, 1.5, 2.5, 3.5], list("abcd"), pd.date_range("2024", periods=4)]
)
def test_ordered_categories_of_any_type_keep_their_declared_order(labels):
    covariate = pd.Categorical(labels, [labels[i] for i in (2, 0, 3, 1)], ordered=True)
    assert (
        neighbor_groups(covariate).tolist()
        == choose_rows(covariate, 4).groups.tolist()
        == [0, 1, 0, 1]
    )
    gappy = neighbor_groups(covariate.take([0, 1, -1, 2, 3], allow_fill=True), nan_policy="omit")
    assert_array_equal(gappy, [0, 1, np.nan, 0, 1])


@pytest.mark.parametrize("decimals", [1, 2])
def test_a_second_round_that_was_saved_with_few_decimals(decimals):
    by = np.arange(10_007) % 3 > 0
    choose = partial(choose_rows, None, by=by, random_state=0)
    second = choose(1400, previous=choose(600))
    saved = pd.DataFrame(second._asdict()).round(decimals)
    assert abs(saved.sample_weight.sum() - len(by)) > 0.5
    third = choose(2000, previous=saved)
    assert_allclose(third, choose(2000, previous=second), atol=10.0**-decimals)
    assert choose(2100, previous=third).sample_weight.sum() == pytest.approx(len(by))
    with pytest.raises(ValueError, match="pool has changed"):
        choose_rows(np.zeros(11_000), 2000, previous=saved)


@pytest.mark.parametrize("stack", [np.column_stack, np.array])
def test_three_earlier_rows_as_a_matrix(stack):
    for seed in range(20):
        choose = partial(choose_rows, np.arange(9), random_state=seed)
        assert_array_equal(choose(6, previous=stack(choose(3))), choose(6, previous=choose(3)))


def test_advice_that_fits_the_budget_and_the_earlier_rows():
    as_json = json.loads(pd.DataFrame(FIRST._asdict()).to_json())
    with pytest.raises(ValueError, match=r"Pass pd.DataFrame\(previous\)"):
        choose_rows(SCORE, 30, by=SLICE, previous=as_json)
    assert len(choose_rows(SCORE, 30, by=SLICE, previous=pd.DataFrame(as_json)).rows) == 30
    with pytest.raises(ValueError, match=r"^n chooses only 1 row.*at least two\.$"):
        choose_rows(None, {"a": 1}, by=["a"])
    for n in 10**400, 10**5000, {"a": 10**400}:
        with pytest.raises(ValueError, match=r"n is over 10\*\*15.*has (only )?3 rows"):
            choose_rows(None, n, by=["a"] * 3)


def test_a_second_round_that_grows_the_slices_unequally():
    by = np.arange(50_000) % 50
    choose = partial(choose_rows, None, by=by, previous=choose_rows(None, 1000, by=by))
    _, text = warned(lambda: choose({s: 100 if s % 3 else 20 for s in range(50)}), DesignWarning)
    assert "from 20 to 100 rows" in text and "Pass a whole number as n" in text
    choose(3640)
    choose(dict.fromkeys(range(50), 100))

    # One factor stays silent, although it is rounded and a small slice runs out of rows.
    by = np.repeat([0, 1, 2], [1000, 1000, 12])
    first = choose_rows(None, {0: 101, 1: 3, 2: 10}, by=by)
    choose_rows(None, {0: 253, 1: 7, 2: 12}, by=by, previous=first)
