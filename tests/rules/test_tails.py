"""Every limit that comes from an inverse special function, against the forward one."""

import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import skhetquant
from skhetquant._rules import tails

from ..common import DESIGNS, METHODS, TAUS, fit, labels_for, quiet, random_rows

TAILS = np.array([1e-30, 1e-12, 1e-4, 0.025, 0.3, 0.5, 0.8, 1 - 1e-6])


@pytest.mark.parametrize(("n", "high"), [(35233, 0.030141), (10090, 0.105002)])
def test_a_shape_of_exactly_1000(n, high):
    low, ours = fit(range(n), None, method="iid").predict_cdf_interval(998)
    assert ours == pytest.approx(high, abs=1e-6)
    assert_allclose([stats.binom.sf(998, n, low), stats.binom.cdf(999, n, ours)], 0.025, rtol=1e-8)


@pytest.mark.parametrize("n", [1999, 10_090, 35_233, 200_000])
def test_every_share_against_the_binomial(n):
    K = np.unique(np.r_[1:1100, n - 1100 : n])
    low, high = fit(range(1, n + 1), np.zeros(n, int)).predict_cdf_interval(K).T
    assert_allclose(stats.binom.sf(K - 1, n, low), 0.025, rtol=1e-7)
    assert_allclose(stats.binom.cdf(K, n, high), 0.025, rtol=1e-7)


def test_critical_values():
    assert_allclose(stats.norm.sf(tails.normal_critical(TAILS)), TAILS, rtol=1e-9)
    for freedom in 1, 1.37, 2, 29, 1000, 1e9:
        critical = tails.student_critical(TAILS, np.full(len(TAILS), freedom))
        assert_allclose(special.stdtr(freedom, -critical), TAILS, rtol=1e-7)


@quiet
@pytest.mark.parametrize("fault", [lambda x: 0.7 * x, lambda x: np.nan * x])
@pytest.mark.parametrize("effects", DESIGNS)
def test_a_faulty_inverse_changes_no_answer(effects, fault, monkeypatch):
    x, groups, _ = random_rows(0)
    est = fit(x, labels_for(effects, groups), group_effects=effects)

    def everything():
        results = []
        for method in METHODS if effects == "fixed" else METHODS[:3]:
            est.set_params(method=method)
            results += [est.predict_interval(TAUS), est.predict_cdf_interval(x[:7])]
            results.append(est.quantile_test(x[:2], TAUS[:, None]).pvalue)
        return results

    expected = everything()
    for name in "ndtri", "stdtrit", "betaincinv":
        right = getattr(special, name)
        monkeypatch.setattr(special, name, lambda *args, right=right: fault(right(*args)))
    assert_allclose(everything(), expected, rtol=1e-6, atol=1e-12)


def test_no_other_module_calls_an_inverse():
    inverses = re.compile(r"special\.\w*(inv|tri|trit)\b|\.(ppf|isf)\(")
    sources = Path(skhetquant.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if inverses.search(path.read_text("utf-8"))] == [
        "tails.py"
    ]
