"""The differences of several paired columns from a baseline, all holding at once."""

import math
from dataclasses import replace

import numpy as np

from .._input.options import Level
from .._input.rows import Rows
from .._rules.estimate import Estimate
from .._types import Array
from .difference import Compared, difference_limits
from .intervals import find_interval
from .warning_log import WarningLog


def against_baseline(
    rows: Rows,
    ranked: Estimate,
    baseline: int | None,
    method: str,
    level: Level,
    relative: bool,
    log: WarningLog,
) -> dict[str, Array]:
    """Return the table's columns. ``ranked`` runs tau after tau, each from its lowest value up."""
    k = rows.values.shape[1]
    is_baseline = (
        np.arange(len(ranked.tau)) % k == 0 if baseline is None else ranked.column == baseline
    )
    # If the data chose the baseline, any pair of columns might have been compared.
    comparisons = math.comb(k, 2) if baseline is None else k - 1
    level = replace(level, confidence=1 - (1 - level.confidence) / comparisons)
    interval = find_interval(ranked, method, level, log)

    others, baselines = np.flatnonzero(~is_baseline), np.flatnonzero(is_baseline).repeat(k - 1)
    a, b = (Compared(rows, ranked.select(i), interval[i]) for i in (others, baselines))
    difference, low, high = results = np.zeros((3, len(is_baseline)))
    results[:, others] = difference_limits(a, b, True, method, level, relative)
    verdict = np.select(
        [is_baseline, low > 0, high < 0], ["baseline", "higher", "lower"], "unclear"
    )
    return {
        "difference": difference,
        "difference_low": low,
        "difference_high": high,
        "verdict": verdict,
    }
