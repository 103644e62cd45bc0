"""Against stored values from R's survey package. data/survey.R has the commands."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from .common import fit, quiet

pytestmark = quiet
STORED = json.loads((Path(__file__).parent / "data" / "survey.json").read_text())


@pytest.mark.parametrize("design", ["fixed", "fixed_weighted", "random", "random_weighted"])
@pytest.mark.parametrize("name", STORED["sets"])
def test_estimate_and_variance(name, design):
    data, expected = STORED["sets"][name]["data"], STORED["sets"][name][design]
    effects, _, weighted = design.partition("_")
    est = fit(data["x"], data["g"], data["w"] if weighted else None, group_effects=effects)
    assert_array_equal(est.predict_quantile(STORED["tau"]), expected["estimate"])
    assert_allclose(est.cdf_variance(STORED["tau"]), expected["variance"], rtol=1e-10, atol=1e-15)


@pytest.mark.parametrize("name", ["pairs", "uneven"])
def test_limits_without_ties_where_n_tau_is_whole(name):
    data, expected = STORED["sets"][name]["data"], STORED["sets"][name]["fixed"]
    interval = fit(data["x"], data["g"], method="asymptotic").predict_interval(STORED["tau"])
    assert_array_equal(interval.T, [expected["low"], expected["high"]])


@pytest.mark.parametrize("design", ["fixed", "fixed_weighted", "random", "random_weighted"])
@pytest.mark.parametrize("name", STORED["sets"])
def test_shares(name, design):
    data, expected = STORED["sets"][name]["data"], STORED["sets"][name][design]
    effects, _, weighted = design.partition("_")
    est = fit(data["x"], data["g"], data["w"] if weighted else None, group_effects=effects)
    x, share = expected["estimate"], np.array(expected["share"])
    assert_allclose(est.predict_cdf(x), share, rtol=1e-12)
    if effects == "random":
        svyciprop = [expected["share_low"], expected["share_high"]]
        assert_allclose(est.predict_cdf_interval(x).T, svyciprop, rtol=1e-8)
    z = stats.t.ppf(0.975, est.n_groups_ - 1) if effects == "random" else stats.norm.ppf(0.975)
    wald = share + np.outer([-z, z], expected["share_error"])
    assert_allclose(est.set_params(method="asymptotic").predict_cdf_interval(x).T, wald.clip(0, 1))
