"""What ``"auto"`` takes for L when fixed groups have weights.

The ``beta`` rule counts in units of L, and the paper's interval needs W >= 10 L**2. With the
largest weight w_max for L, one row decides both. But the error of the normal approximation depends
on the weights' third moments. So at a threshold with the tally K and the variance W,

    L_3 = sum of w**3 / sum of w**2
    L   = (W L_3 + w_max**3 / 4) / (W + w_max**2 / 4),  at least W / K and at most w_max

The second line adds one unseen row of the largest weight, with even odds of lying on either side.
Without it, a few heavy rows that all happened to fall on one side would go unnoticed. Where W is 0,
L is w_max, and with equal weights it is 1.
"""

import numpy as np

from .._types import Array


def local_weight(tallied: Array, variance: Array, typical: Array, largest: Array) -> Array:
    """Return L. ``typical`` is L_3, and ``largest`` is w_max."""
    least = variance / np.where(tallied > 0, tallied, np.inf)
    return np.minimum(np.maximum(with_unseen_row(variance, typical, largest), least), largest)


def with_unseen_row(variance: Array, typical: Array, largest: Array) -> Array:
    """Return L before it is clipped. It falls from w_max to L_3 as W grows."""
    unseen = largest**2 / 4
    return largest - (largest - typical) * (1 - unseen / (variance + unseen))
