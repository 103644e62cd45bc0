"""Einmahl and He's interval, ``method="asymptotic"``.

The count of rows at or below the true quantile is about normal, with mean n tau and a variance
that W estimates at the sample quantile. So the limits are the order statistics of ranks

    ceil(n tau -/+ z sqrt(W))

In the paper's symbols, W is n V-hat(tau), and z sqrt(W) is n c-hat(alpha). For g sampled groups in
H strata, z is from Student's t on g - H degrees of freedom.
"""

import numpy as np
from scipy import special

from .._types import Array, CellIndexes
from .estimate import Design, Estimate
from .tails import normal_critical, student_critical


def limit_rank(estimate: Estimate, upper: Array, tail: Array) -> Array:
    """Return ceil(n tau + z sqrt(W)) for an upper limit, or else ceil(n tau - z sqrt(W))."""
    z = critical_value(estimate.design, estimate.cell, tail)
    margin = z * np.sqrt(estimate.at_or_below.variance)
    tallied = estimate.expected + np.where(upper, margin, -margin)
    return estimate.sample.rank(estimate.cell, np.clip(tallied, -1, estimate.n + 1))


def p_value(estimate: Estimate, upper: Array, tallied: Array) -> Array:
    """Return the tail at which ``limit_rank`` would just reach a tested value, whose K is given."""
    # How many standard errors each tally lies on the near side of n tau.
    margin = np.where(upper, estimate.expected - tallied, tallied - estimate.expected)
    inside = np.where(upper, margin > 0, margin >= 0)  # If W is 0, only the estimate is inside.
    variance = estimate.at_or_below.variance
    score = np.where(inside, np.inf, -np.inf)
    np.divide(margin, np.sqrt(variance), out=score, where=variance > 0)
    if estimate.design.sampled:
        return special.stdtr(freedom(estimate.design, estimate.cell), score)
    return special.ndtr(score)


def critical_value(design: Design, cell: CellIndexes, tail: Array) -> Array:
    """Return z: the normal critical value, or Student's if the groups are sampled."""
    if design.sampled:
        return student_critical(tail, freedom(design, cell))
    return normal_critical(tail)


def is_reliable(variance: Array, max_weight: Array) -> Array:
    """Tell where enough rows inform W for the normal approximation: W >= 10 L**2.

    That is the usual rule for a binomial count, and below it the simulated coverage falls away.
    """
    return variance >= (10 - 1e-9) * max_weight**2  # Less an allowance for rounding in W.


def freedom(design: Design, cell: CellIndexes) -> Array:
    """Return the degrees of freedom g - H, and at least 1."""
    return np.maximum(design.n_groups[cell] - design.n_strata[cell], 1)
