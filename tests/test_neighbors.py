import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from skhetquant import neighbor_groups

from . import inputs
from .common import B_X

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
