"""Every public docstring describes its parameters in place. The copies must not drift apart."""

import inspect
import re
from collections import defaultdict

import pytest

import skhetquant

RANKINGS, BY_SLICE = "rank_quantiles rank_shares rank_means", "quantiles_by shares_by means_by"
CROSS_VALIDATION = "cross_val_losses cross_validate_quantiles"
DISPLAY = "QuantileIntervalDisplay"
# The calls in which a parameter has another meaning than in the rest. Those in one text agree.
OTHER_MEANINGS = {
    "X": ["score", CROSS_VALIDATION, *RANKINGS.split(), "shares_by", "means_by"],
    "y": ["fit", "score"],
    "groups": [
        *["fit", "compare_quantiles", "cross_val_losses", "cross_validate_quantiles"],
        *[BY_SLICE, RANKINGS],
    ],
    "by": ["choose_rows", RANKINGS],
    "covariates": ["choose_rows"],
    "estimator": ["from_estimator"],
    "tau": ["quantile_test", f"{DISPLAY} from_estimator", "make_quantile_scorer"],
    "x": ["predict_cdf predict_cdf_interval"],
    "sample_weight": ["score", "cross_validate_quantiles"],
    "counts": ["score"],
    "group_weight": ["compare_quantiles", RANKINGS],
    "nan_policy": ["neighbor_groups"],
    "confidence_level": [
        *["GroupedQuantileCI", DISPLAY],
        "predict_interval predict_band predict_cdf_interval summary from_estimator",
    ],
    "alternative": ["quantile_test"],
    "band": [DISPLAY, "from_estimator"],
    "relative": ["QuantileSummary", "compare_quantiles"],
    "simultaneous": RANKINGS.split(),
    "greater_is_better": RANKINGS.split(),
    "method": ["means_by rank_means"],
    "loss": ["make_quantile_scorer"],
}


def public_calls():
    for name in skhetquant.__all__:
        member = getattr(skhetquant, name)
        yield name, member
        for method in vars(member) if inspect.isclass(member) else ():
            if not method.startswith(("_", "set_")):
                yield method, getattr(member, method)


def repeated_descriptions():
    """Return, for each parameter and meaning that several calls have, their descriptions."""
    found = defaultdict(list)
    for call, member in public_calls():
        section = re.search(r"Parameters\n-+\n(.*?)(\n\n|\Z)", inspect.getdoc(member) or "", re.S)
        for name, text in re.findall(
            r"^(\w+) : .*\n((?:    .*\n?)+)", section[1] if section else "", re.M
        ):
            meanings = (calls for calls in OTHER_MEANINGS.get(name, []) if call in calls.split())
            found[f"{name} in {next(meanings, 'most calls')}"].append(
                (call, " ".join(text.split()))
            )
    return {key: descriptions for key, descriptions in found.items() if len(descriptions) > 1}


REPEATED = repeated_descriptions()


@pytest.mark.parametrize("parameter", REPEATED)
def test_repeated_descriptions_agree(parameter):
    """A call may add sentences of its own after the common ones."""
    common = min((text for _, text in REPEATED[parameter]), key=len)
    assert [call for call, text in REPEATED[parameter] if not text.startswith(common)] == []


def test_the_nine_descriptions_of_method_are_found_and_equal():
    texts = [text for _, text in REPEATED["method in most calls"]]
    assert len(texts) == 9 and len(set(texts)) == 1
