"""Confidence limits for the share of rows at or below a value."""

import numpy as np

from .._input.options import Level
from .._rules.choice import Rule
from .._rules.sample import Count, Sample
from .._types import Array


def share_interval(sample: Sample, column: Array, count: Count, rule: Rule, level: Level) -> Array:
    """Return limits of shape (entries, 2). A side that is not bounded is 0 or 1."""
    interval = np.tile([0.0, 1.0], (len(column), 1))
    tail = np.full(len(column), level.tail)
    if level.lower:
        interval[:, 0] = rule.least_share(sample, column, count.weight, count.variance, tail)
    if level.upper:  # The mirror image, for the rows above.
        above = sample.n[column] - count.weight
        interval[:, 1] = 1 - rule.least_share(sample, column, above, count.variance, tail)
    return interval.clip(0, 1)
