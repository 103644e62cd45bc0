"""The warnings about verdicts that could only be unclear. Their advice works."""

import warnings

import numpy as np
import pytest

from skhetquant import (
    UnboundedLimitWarning,
    rank_quantiles,
    rank_shares,
)

from ..common import message, warned

RANDOM, NESTED = {"group_effects": "random"}, {"group_effects": "nested"}


@pytest.mark.parametrize(
    ("options", "needed"),
    [({}, 6), ({"relative": True}, 11), (RANDOM, 10), (RANDOM | {"method": "beta"}, 6)],
)
def test_too_few_rows_for_any_verdict(options, needed):
    def verdicts(n, strays=0):
        by, new, run = np.indices((30, 2, n)).reshape(3, -1)
        rows = {"variants": new, "by": by, "baseline": 0, "simultaneous": True}
        groups = 2 * run + new if "group_effects" in options else None
        table = rank_shares((new == 0) | (run < strays), groups, **rows, **options)
        return set(table.to_dict()["verdict"]) - {"baseline"}

    found, text = warned(lambda: verdicts(5), UnboundedLimitWarning)
    assert found == {"unclear"} and "no verdict was possible" in text
    assert f"need {needed} " in text
    with warnings.catch_warnings(action="ignore", category=UnboundedLimitWarning):
        assert (verdicts(needed - 1), verdicts(needed)) == ({"unclear"}, {"lower"})
    if not options:
        assert "it takes 8 if one row goes the other way" in text
        assert (verdicts(7, strays=1), verdicts(8, strays=1)) == ({"unclear"}, {"lower"})


@pytest.mark.parametrize("n_rows", [1, 3])
def test_a_tiny_variant_that_becomes_the_baseline(n_rows):
    x, arm = [-1] * n_rows + list(range(80)), ["tiny"] * n_rows + ["a"] * 40 + ["b"] * 40
    _, message = warned(lambda: rank_quantiles(x, variants=arm), UnboundedLimitWarning)
    assert "variant 'tiny' became the baseline" in message and "baseline=" in message
    table, message = warned(lambda: rank_quantiles(x, variants=arm, baseline="a"))
    assert table.to_dict()["verdict"][-1] == "higher" and "baseline" not in message


def test_verdicts_that_need_a_stricter_level_say_how_many_runs():
    def verdicts(runs):
        i = np.arange(60 * runs)
        seconds = np.random.default_rng(0).normal(100 + 100 * (i % 2))
        table = rank_quantiles(seconds, variants=i % 2, by=i // (2 * runs), simultaneous=True)
        return set(table.to_dict()["verdict"])

    text = message(lambda: verdicts(8))
    assert "stricter level than the intervals shown, 99.8333%" in text and "Roughly 11 rows" in text
    assert verdicts(11) == {"baseline", "higher"}
    message(lambda: verdicts(10))
