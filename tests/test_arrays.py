"""Sorting and sums by code, against NumPy."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal, assert_equal

from skhetquant._arrays import sort_with_order, stable_order, sum_by_code

RNG = np.random.default_rng(0)
CLOSE = 1 + RNG.permutation(3000) * np.finfo(float).eps
VALUES = {
    "normal": RNG.normal(size=(3, 1000)),
    "adjacent floats": CLOSE[None],
    "adjacent floats and outliers": np.r_[CLOSE, -CLOSE, -np.inf, np.inf].reshape(2, -1),
    "a few adjacent floats": RNG.permuted(
        np.hstack([RNG.normal(size=(2, 3000)), [np.sort(CLOSE)[:6]] * 2]),
        axis=1,
    ),
    "zeros and denormals": RNG.choice([0.0, -0.0, 5e-324, -5e-324, 1e308], (2, 100)),
    "extreme integers": np.r_[RNG.permutation(500), -(2**63), 2**63 - 1][None],
    "both zeros at an end": RNG.choice([0.0, -0.0, 1], (1, 40_000)),
    "one": np.ones((1, 1)),
}


@pytest.mark.parametrize("name", VALUES)
def test_sort_with_order(name):
    values = VALUES[name]
    ordered, order = sort_with_order(values)
    assert_array_equal(ordered, np.sort(values))
    assert_array_equal(np.take_along_axis(values, order, axis=1), ordered)
    assert (np.sort(order) == np.arange(values.shape[1])).all()


@pytest.mark.parametrize("n_codes", [1, 100, 1000, 2**22, 2**22 + 1, 2**31])
def test_stable_order(n_codes):
    codes = np.random.default_rng(0).choice([0, n_codes // 2, n_codes - 1], (2, 1024))
    codes = codes.astype(np.min_scalar_type(n_codes))
    assert_array_equal(stable_order(codes, n_codes), np.argsort(codes, kind="stable"))


def test_sums_by_code_are_accurate_and_the_same_in_any_order():
    rng = np.random.default_rng(0)
    codes, order = rng.integers(5, size=10_000), rng.permutation(10_000)
    terms = rng.lognormal(0, 5, 10_000) * 1e-60**codes
    sums = sum_by_code(codes, terms)
    assert_equal(sum_by_code(codes[order], terms[order]), sums)
    assert_allclose(sums, [math.fsum(terms[codes == code]) for code in range(5)], rtol=3e-16)
