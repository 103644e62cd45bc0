"""The exact chance that a "beta" limit misses, on designs that are among the worst known."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from benchmarks.worst_case import Design, miss_chances, simulated_misses

from . import naive
from .common import quiet

TAILS = np.array([0.05, 0.025])
HARD = [
    Design((2,), (10,), (0.30193,)),
    Design((2,), (32,), (0.60912,)),
    Design((2,), (1,), (0.9,), always=198),
    Design((1, 2, 5), (3, 6, 4), (0.9, 0.2, 0.7), never=10),
]


@pytest.mark.parametrize("design", HARD)
def test_the_level_holds(design):
    assert (miss_chances(design, TAILS) <= [0.051, 0.026]).all()


@quiet
@pytest.mark.parametrize("design", HARD[:2] + HARD[3:])
def test_the_convolution_agrees_with_the_public_api(design):
    exact, runs = miss_chances(design, TAILS), 20_000
    assert (abs(simulated_misses(design, TAILS, runs) - exact) < 4 * np.sqrt(exact / runs)).all()


def test_the_convolution_agrees_with_every_outcome():
    design, tails = Design((1, 2, 3), (2, 2, 1), (0.2, 0.3, 0.6)), np.array([0.3, 0.05])
    groups = np.array([0, 1, 2, 2, 3, 3, 4, 4, 4])
    chances, missed = np.repeat(design.chances, [2, 4, 3]), np.zeros(2)
    for below in map(np.array, product([False, True], repeat=9)):
        p = naive.beta_p(below, groups, np.array([chances.mean()]))
        missed += (p <= tails) * np.where(below, chances, 1 - chances).prod()
    assert_allclose(miss_chances(design, tails), missed)


def test_one_group_is_the_binomial():
    expected = stats.binom.sf(stats.binom.isf(TAILS, 30, 0.4), 30, 0.4)
    assert_allclose(miss_chances(Design((30,), (1,), (0.4,)), TAILS), expected)
