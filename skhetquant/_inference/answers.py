"""What a table says of each quantile or share: our limits, and the i.i.d. ones beside them."""

import numpy as np

from .._input.options import Level
from .._rules.choice import Rule
from .._rules.estimate import Estimate, Share
from .._types import Array
from .analysis import Analysis
from .diagnosis import Naming
from .intervals import find_interval

Answers = dict[str, Array]  # A table's columns.
IID = Rule("iid", two_sided=True)


def find_answers(
    analysis: Analysis, estimate: Estimate | Share, naming: Naming, tail: Array, iid_tail: Array
) -> Answers:
    """The tails have an entry for each estimate."""
    level, value = analysis.level, estimate.value
    ours = analysis.interval(estimate, naming, tail=tail)
    iid = find_interval(estimate, IID, level, iid_tail)
    width, iid_width = _width(value, ours, level), _width(value, iid, level)
    comparable = np.isfinite(width) & np.isfinite(iid_width) & (iid_width > 0)
    rule = np.empty(len(value), object)
    rule[:] = "beta" if analysis.rule.method == "auto" else analysis.rule.method
    if isinstance(estimate, Estimate):
        rule[analysis.rule.is_paper(estimate, tail)] = "asymptotic"
    return {
        estimate.POINT: getattr(estimate, estimate.POINT),
        "estimate": value,
        "low": ours[:, 0],
        "high": ours[:, 1],
        "level": np.full(len(value), level.confidence),
        "rule": rule,
        "width_vs_iid": np.divide(width, iid_width, np.full(len(value), np.nan), where=comparable),
        "iid_low": iid[:, 0],
        "iid_high": iid[:, 1],
    }


def _width(value: Array, interval: Array, level: Level) -> Array:
    """A one-sided width runs from the estimate to the bound."""
    low = interval[:, 0] if level.lower else value
    high = interval[:, 1] if level.upper else value
    with np.errstate(all="ignore"):
        return high - low
