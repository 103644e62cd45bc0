"""The classical exact interval, ``method="iid"``, and the binomial tails that ``beta`` uses.

If the rows are i.i.d., the count below the true quantile is Binomial(n, tau).
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from .._types import Array
from .estimate import Estimate
from .inverse import beta_quantile, normal_critical


def at_least(successes: Array, failures: Array, chance: Array) -> Array:
    """Return P(Binomial(successes + failures, chance) >= successes). They need not be whole."""
    some = successes > 0
    return np.where(some, special.betainc(np.where(some, successes, 1), failures + 1, chance), 1.0)


def least_chance(successes: Array, trials: Array, tail: Array) -> Array:
    """Return the chance at which ``at_least`` equals the tail: Clopper and Pearson's limit."""
    some = successes > 0
    return np.where(
        some, beta_quantile(tail, np.where(some, successes, 1), trials - successes + 1), 0
    )


def p_value(estimate: Estimate, upper: Array, tallied: Array) -> Array:
    return _p_value(estimate.n, estimate.chance(upper), upper, tallied)


def limit_rank(estimate: Estimate, upper: Array, tail: Array) -> Array:
    sample, cell, n = estimate.sample, estimate.cell, estimate.n
    chance = estimate.chance(upper)

    def reached(i: Array, rank: Array) -> Array:
        p = _p_value(n[i], chance[i], upper[i], sample.weight(cell[i], rank))
        return np.where(upper[i], p <= tail[i], p > tail[i])

    critical = critical_successes(n, chance, tail)
    guess = sample.rank(cell, np.clip(np.where(upper, critical, n - critical), 0, n))
    return first_reached(reached, guess, np.zeros_like(n), n + 1)


def critical_successes(trials: Array, chance: Array, tail: Array) -> Array:
    """Guess, by Cornish and Fisher's expansion, where ``at_least`` equals ``tail``."""
    z = np.clip(normal_critical(tail), -40, 40)
    skew = (z**2 - 1) * (1 - 2 * chance) / 6
    return trials * chance + z * np.sqrt(trials * chance * (1 - chance)) + skew + 0.5


def first_reached(
    reached: Callable[[Array, Array], Array], guess: Array, first: Array, last: Array
) -> Array:
    """Return the least integer from ``first`` on that is ``reached``, or else ``last``.

    ``reached(i, k)`` answers for the entries i, and stays true as k grows. The search tries two
    neighbours at a time. It strides away from each guess and then bisects, so a good guess takes
    one call.
    """
    low, high = first - 1, last.copy()  # The answer is above low, and at most high.
    guess, stride = guess.copy(), 2
    while (i := np.flatnonzero(high - low > 1)).size:
        trials = np.clip(np.stack([guess[i] - 1, guess[i]]), low[i] + 1, high[i] - 1)
        hit = reached(np.tile(i, 2), trials.ravel()).reshape(2, -1)
        high[i] = np.where(hit, trials, high[i]).min(axis=0)
        low[i] = np.where(hit, low[i], trials).max(axis=0)
        step = np.minimum(stride, (high[i] - low[i] + 1) // 2)
        guess[i] = np.where(hit[0], high[i] - step + 1, low[i] + step)
        stride = min(2 * stride, 2**40)
    return high


def _p_value(n: Array, chance: Array, upper: Array, tallied: Array) -> Array:
    """An upper limit tests the rows below a value, and a lower limit the rows above it."""
    tested = np.where(upper, tallied, n - tallied)
    others = np.where(upper, n - tallied, tallied)
    return at_least(tested, others, chance)
