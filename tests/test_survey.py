"""Against stored values from R's survey package. data/survey.R has the commands."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose, assert_array_equal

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
