"""The exact chance that a "beta" limit misses, on designs that are among the worst known."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from benchmarks.strata.beta_worst_case import (
    Design,
    identical_pairs,
    miss_chances,
    simulated_misses,
)

from .. import naive
from ..common import quiet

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
    assert miss_chances(design, TAILS, two_sided=True)[1] <= 0.052


@pytest.mark.parametrize(
    ("pairs", "chance", "tail", "two_sided", "miss"),
    [
        (10, 0.492181592, 0.05, False, 0.051455),
        (9, 0.409925237, 0.025, False, 0.026379),
        (19, 0.459483814, 0.025, True, 0.051624),
    ],
)
def test_the_worst_designs_miss_as_often_as_the_docs_say(pairs, chance, tail, two_sided, miss):
    """Each is above its nominal chance, and the first is above 5.1%."""
    design = Design((2,), (pairs,), (chance,))
    assert_allclose(miss_chances(design, np.array([tail]), two_sided), miss, atol=1e-6)


@quiet
@pytest.mark.parametrize("two_sided", [False, True])
@pytest.mark.parametrize("design", HARD[:2] + HARD[3:])
def test_the_convolution_agrees_with_the_public_api(design, two_sided):
    exact, runs = miss_chances(design, TAILS, two_sided), 20_000
    seen = simulated_misses(design, TAILS, two_sided, runs)
    assert (abs(seen - exact) < 4 * np.sqrt(exact / runs)).all()


@pytest.mark.parametrize("two_sided", [False, True])
def test_the_convolution_agrees_with_every_outcome(two_sided):
    design, tails = Design((1, 2, 3), (2, 2, 1), (0.2, 0.3, 0.6)), np.array([0.3, 0.05])
    groups = np.array([0, 1, 2, 2, 3, 3, 4, 4, 4])
    chances, missed = np.repeat(design.chances, [2, 4, 3]), np.zeros(2)
    test = naive.BetaTest(np.zeros(9), groups)
    for below in map(np.array, product([False, True], repeat=9)):
        p = test.p(below, np.array([chances.mean()]))
        if two_sided:
            p = np.minimum(p, test.p(~below, np.array([1 - chances.mean()])))
        missed += (p <= tails) * np.where(below, chances, 1 - chances).prod()
    assert_allclose(miss_chances(design, tails, two_sided), missed)


def test_no_identical_pairs_miss_more_than_the_scanned_ones():
    def worst(designs):
        return max(miss_chances(design, TAILS)[0] for design in designs)

    peaks = (design for design in identical_pairs(TAILS[0]) if design.numbers == (10,))
    grid = (Design((2,), (10,), (chance,)) for chance in np.linspace(0.001, 0.999, 999))
    assert 0.05 < worst(grid) <= worst(peaks)


def test_one_group_is_the_binomial():
    expected = stats.binom.sf(stats.binom.isf(TAILS, 30, 0.4), 30, 0.4)
    assert_allclose(miss_chances(Design((30,), (1,), (0.4,)), TAILS), expected)
