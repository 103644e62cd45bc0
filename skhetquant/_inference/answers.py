"""What a table says of each quantile or share: our limits, and the i.i.d. ones beside them."""

import numpy as np

from .._input.options import Level
from .._input.rows import Namer
from .._rules.choice import Rule
from .._rules.estimate import Estimate
from .._rules.sample import Count, Sample
from .._types import Array
from .analysis import Analysis
from .intervals import find_interval
from .share import share_interval

Answers = dict[str, Array]  # A table's columns.
IID = Rule("iid", two_sided=True)


def quantile_answers(
    analysis: Analysis, estimate: Estimate, name: Namer, tail: Array, iid_tail: Array
) -> Answers:
    """The tails have an entry for each estimate."""
    ours = analysis.interval(estimate, name, tail=tail)
    iid = find_interval(estimate, IID, analysis.level, iid_tail)
    is_paper = analysis.rule.is_paper(estimate, tail)
    return {"tau": estimate.tau} | _answers(analysis, estimate.value, ours, iid, is_paper)


def share_answers(
    analysis: Analysis,
    sample: Sample,
    column: Array,
    count: Count,
    x: Array,
    name: Namer,
    level: Level,
) -> Answers:
    ours = analysis.share_interval(sample, column, count, x, name, level)
    iid = share_interval(sample, column, count, IID, level)
    is_paper = np.full(len(x), analysis.rule.method == "asymptotic")
    return {"x": x} | _answers(analysis, count.weight / sample.n[column], ours, iid, is_paper)


def _answers(analysis: Analysis, value: Array, ours: Array, iid: Array, is_paper: Array) -> Answers:
    width, iid_width = _width(value, ours, analysis.level), _width(value, iid, analysis.level)
    comparable = np.isfinite(width) & np.isfinite(iid_width) & (iid_width > 0)
    rule = np.empty(len(value), object)
    rule[:] = "iid" if analysis.rule.method == "iid" else "beta"
    rule[is_paper] = "asymptotic"
    return {
        "estimate": value,
        "low": ours[:, 0],
        "high": ours[:, 1],
        "level": np.full(len(value), analysis.level.confidence),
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
