"""Options, flags and probabilities."""

from decimal import Decimal

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skhetquant import (
    QuantileIntervalDisplay,
    QuantileSummary,
    compare_quantiles,
    neighbor_groups,
    rank_quantiles,
)

from ..common import B_X, fit


def test_text_is_no_flag():
    est = fit()
    for call in (
        lambda flag: est.summary(0.5, band=flag),
        lambda flag: compare_quantiles(range(20), np.arange(20) % 7, paired=flag),
        lambda flag: QuantileSummary(est.summary().to_dict(), "", relative=flag),
    ):
        with pytest.raises(ValueError, match="must be True or False"):
            call("no")
        assert repr(call(0)) == repr(call(False))
    for name in "band", "show_iid", "centered":
        with pytest.raises(ValueError, match=f"{name} must be True or False"):
            QuantileIntervalDisplay.from_estimator(est, 0.5, **{name: "no"})


def test_an_error_does_not_print_a_whole_column():
    long, x = list(range(5000)), np.arange(40)
    for call in (
        lambda: fit(group_weight=long),
        lambda: rank_quantiles(x, variants=x % 2, baseline=long),
        lambda: neighbor_groups(x, long),
        lambda: fit(x, "a" * 5000),
    ):
        with pytest.raises(ValueError) as error:
            call()
        assert len(str(error.value)) < 350


def test_decimal_probabilities(call):
    assert_array_equal(call(tau=Decimal("0.5"), confidence_level=Decimal("0.95")), call())


def test_meaningless_combinations(call):
    with pytest.raises(ValueError, match="ignores the groups"):
        call(method="iid", group_effects="random")
    with pytest.raises(ValueError, match="unequal sample_weight"):
        call(method="iid", sample_weight=B_X)
    with pytest.raises(ValueError, match="at least two groups"):
        call(groups=[0] * 12, group_effects="random")
