"""The test of a quantile's value that agrees with the interval."""

import numpy as np

from .._input.options import Level
from .._rules.choice import Rule
from .._rules.estimate import Estimate
from .._sample.ordered import OrderedSample
from .._types import Array
from .intervals import each_side


def run_test(
    sample: OrderedSample, estimate: Estimate, q: Array, method: str, level: Level
) -> tuple[Array, Array]:
    """Return the statistic and the p-value of testing each estimate's quantile against its q."""
    (both, upper), n_sides = each_side(estimate, level), 1 + level.two_sided
    count = sample.count_values(both.column, np.tile(q, n_sides), strict=upper)
    p = Rule(method, level.two_sided).p_value(both, upper, count).reshape(n_sides, -1)
    counts = count.weight.reshape(n_sides, -1)
    statistic = np.where(p[-1] < p[0], counts[-1], counts[0])
    return statistic, np.minimum(n_sides * p.min(axis=0), 1)
