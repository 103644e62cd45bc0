"""Einmahl and He's interval, ``method="asymptotic"``.

The count of rows at or below the true quantile is about normal, with mean n tau and a variance
that W estimates at the sample quantile. So the limits are the order statistics of ranks

    ceil(n tau -/+ z sqrt(W))

In the paper's symbols, W is n V-hat(tau), and z sqrt(W) is n c-hat(alpha).
"""

import numpy as np
from scipy import special

from .._types import Array
from .estimate import Estimate


def limit_rank(estimate: Estimate, upper: Array, tail: Array) -> Array:
    return rank_at(estimate, upper, -special.ndtri(tail), estimate.at_or_below.variance)


def p_value(estimate: Estimate, upper: Array, count: Array) -> Array:
    return special.ndtr(z_score(estimate, upper, count, estimate.at_or_below.variance))


def is_reliable(variance: Array, max_weight: Array) -> Array:
    """Tell where enough rows inform W for the normal approximation: W >= 10 L**2."""
    return variance >= (10 - 1e-9) * max_weight**2  # Less an allowance for rounding in W.


def rank_at(estimate: Estimate, upper: Array, z: Array, variance: Array) -> Array:
    """Return the rank that lies z standard errors above or below n tau."""
    margin = z * np.sqrt(variance)
    count = estimate.expected + np.where(upper, margin, -margin)
    return estimate.sample.rank(estimate.column, np.clip(count, -1, estimate.n + 1))


def z_score(estimate: Estimate, upper: Array, count: Array, variance: Array) -> Array:
    """Return how many standard errors each count lies on the near side of n tau."""
    margin = np.where(upper, estimate.expected - count, count - estimate.expected)
    inside = np.where(upper, margin > 0, margin >= 0)  # If W is 0, only the estimate is inside.
    score = np.where(inside, np.inf, -np.inf)
    return np.divide(margin, np.sqrt(variance), out=score, where=variance > 0)
