"""The test of a quantile's value that agrees with the interval."""

import numpy as np

from .._input.options import Level
from .._rules.choice import Rule
from .._rules.estimate import Estimate
from .._sample.sorted.sample import SortedSample
from .._types import Array
from .intervals import each_side


def run_test(
    sample: SortedSample, estimate: Estimate, q: Array, rule: Rule, level: Level
) -> tuple[Array, Array]:
    """Return the statistic and the p-value of testing each estimate's quantile against its q."""
    sides, upper = each_side(estimate, level)
    count = sample.count_values(sides.column, np.tile(q, level.n_sides), strict=upper)
    p = rule.p_value(sides, upper, count).reshape(level.n_sides, -1)
    counts = count.weight.reshape(level.n_sides, -1)
    statistic = np.where(p[-1] < p[0], counts[-1], counts[0])
    return statistic, np.minimum(level.n_sides * p.min(axis=0), 1)
