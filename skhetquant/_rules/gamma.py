"""The limits of a mean, or of a difference of means.

Unit j lies r_j from the mean of the other units in its stratum, and adds v_j to the variance W.
``"asymptotic"`` is Student's interval, m -/+ t sqrt(W).

A sample that lacks the tail of a skewed population has both a low mean and a low W. So ``"auto"``
takes W to come from steps of a typical upward size L, and takes the exact limit for a count of such
steps. That is Fay and Feuer's gamma interval, with L read from the data:

    L = sum of v_j max(r_j, 0) / W,     k = W / L**2,     upper limit = m + L (G - k)

G is the upper quantile of a gamma law of shape k + 1, at the normal tail beyond Student's t. The
lower limit is the mirror image. As L goes to 0 this is Student's interval, and for rare events it
is Poisson's exact upper limit.

If we know of a step u that the sample may lack, L is at least (W L + U u) / (W + U), with
U = u**2 / 4, as for a heavy row in ``beta``.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from .._types import Array
from .beta import FURTHEST
from .tails import gamma_critical, student_critical

# From this k on, G - k loses digits, and Cornish and Fisher's expansion is right to about 1e-10.
_MANY_STEPS = 1e6


class Steps(NamedTuple):
    """All that the limits of some means depend on. The sizes are in the units of the estimate."""

    error: Array  # sqrt(W)
    down: Array  # The L of the lower limit.
    up: Array
    unseen_down: Array  # The u of the lower limit, or 0 if none is known.
    unseen_up: Array
    freedom: Array

    def select(self, index: Array) -> "Steps":
        return Steps(*(field[index] for field in self))


def reaches(steps: Steps, method: str, tail: Array) -> tuple[Array, Array]:
    """Return how far each lower limit lies below its estimate, and each upper limit above."""
    t = student_critical(tail, steps.freedom)
    if method == "asymptotic":
        return t * steps.error, t * steps.error
    down = with_unseen_step(steps.error, steps.down, steps.unseen_down)
    up = with_unseen_step(steps.error, steps.up, steps.unseen_up)
    return _reach(steps.error, down, t), _reach(steps.error, up, t)


def with_unseen_step(error: Array, L: Array, u: Array) -> Array:
    """Return L, or (W L + U u) / (W + U) if that is more."""
    with np.errstate(all="ignore"):
        return np.where(u > L, L + (u - L) / (1 + (2 * error / u) ** 2), L)


def _reach(error: Array, L: Array, t: Array) -> Array:
    """Return L (G - k). It is infinite if there is neither a variance nor a step."""
    with np.errstate(all="ignore"):
        k = (error / L) ** 2
        spread = np.hypot(error, L)  # L sqrt(k + 1)
        reach = t * spread + L * (1 + (t**2 - 1) / 3 + (t**3 - 7 * t) / 36 * (L / spread))
        # Where the tail is too small for a float, take the bound G <= a + t sqrt(a) + t**2 / 2.
        reach = np.where(t > FURTHEST, t * spread + L * (1 + t**2 / 2), reach)
    i = np.flatnonzero((k < _MANY_STEPS) & (t <= FURTHEST))
    reach[i] = L[i] * (gamma_critical(special.ndtr(-t[i]), k[i] + 1) - k[i])
    return np.where(spread > 0, reach, np.inf)
