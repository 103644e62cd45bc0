"""The correlation of the counts behind two limits, where the samples share units."""

import numpy as np

from .._rules.choice import Rule
from .._rules.estimate import Estimate
from .._rules.sample import Count
from .._sample.units import SharedUnits, Units
from .._sample.variance import iid_variance
from .._types import Array
from .intervals import order_statistics


def correlations(a: Estimate, units_a: Units, b: Estimate, units_b: Units, rule: Rule) -> Array:
    """Return rho for the lower and for the upper limit of each a - b, shaped (2, entries).

    It is shrunk toward 0 where few rows inform it. Each tau takes a pass over the rows.
    """
    # An upper limit turns on the rows at or below the estimate, and a lower one on those below
    # its ties. The upper limit of a - b takes a's upper limit and b's lower one.
    counts = (a.below_ties, b.at_or_below), (a.at_or_below, b.below_ties)
    thresholds = np.array([[_threshold(a, in_a), _threshold(b, in_b)] for in_a, in_b in counts])
    covariance = np.empty((2, len(a.tau)))
    shared = None
    for tau in np.unique(a.tau):
        i = np.flatnonzero(a.tau == tau)
        if shared is None or not shared.is_for(a.column[i], b.column[i]):
            shared = SharedUnits(units_a, a.column[i], units_b, b.column[i])
        covariance[:, i] = shared.covariance(*thresholds[0][:, i])
        if a.tied[i].any() or b.tied[i].any():
            covariance[1, i] = shared.covariance(*thresholds[1][:, i])
    spreads = [_spread(a, in_a, rule) * _spread(b, in_b, rule) for in_a, in_b in counts]
    return np.clip(covariance / spreads, -1, 1)


def _threshold(estimate: Estimate, count: Count) -> Array:
    return np.where(count.rows > 0, order_statistics(estimate, count.rows), np.nan)


def _spread(estimate: Estimate, count: Count, rule: Rule) -> Array:
    variance = iid_variance(count.weight, estimate.n) if rule.method == "iid" else count.variance
    return np.sqrt(variance + 2 * rule.max_weight(estimate.design, estimate.column) ** 2)
