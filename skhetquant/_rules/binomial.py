"""The classical exact interval, ``method="iid"``, and the binomial tails that other rules use.

If the rows are i.i.d., the count below the true quantile is Binomial(n, tau). A design effect d
stretches that law: the count over d is then taken as Binomial(n / d, tau).
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from .._types import Array
from .estimate import Estimate


def at_least(count: Array, others: Array, chance: Array) -> Array:
    """Return P(Binomial(count + others, chance) >= count). The counts need not be whole."""
    some = count > 0
    return np.where(some, special.betainc(np.where(some, count, 1), others + 1, chance), 1.0)


def p_value(estimate: Estimate, upper: Array, count: Array, effect: Array | float = 1.0) -> Array:
    return _p_value(estimate.n, estimate.tau, upper, count, effect)


def limit_rank(estimate: Estimate, upper: Array, tail: Array, effect: Array | float = 1.0) -> Array:
    sample, column, n, tau = estimate.sample, estimate.column, estimate.n, estimate.tau
    effects = np.broadcast_to(effect, n.shape)

    def reached(i: Array, rank: Array) -> Array:
        p = _p_value(n[i], tau[i], upper[i], sample.weight(column[i], rank), effects[i])
        return np.where(upper[i], p <= tail[i], p > tail[i])

    toward = effects * critical_count(n / effects, np.where(upper, tau, 1 - tau), tail)
    guess = sample.rank(column, np.clip(np.where(upper, toward, n - toward), 0, n))
    return first_reached(reached, guess, np.zeros_like(n), n + 1)


def critical_count(trials: Array, chance: Array, tail: Array) -> Array:
    """Guess, by Cornish and Fisher's expansion, the count at which ``at_least`` equals ``tail``."""
    z = np.clip(-special.ndtri(tail), -40, 40)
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
    low, high, guess, stride = first - 1, last.copy(), guess.copy(), 2
    while (i := np.flatnonzero(high - low > 1)).size:
        trials = np.minimum(np.maximum(guess[i] - [[1], [0]], low[i] + 1), high[i] - 1)
        hit = reached(np.concatenate([i, i]), trials.ravel()).reshape(2, -1)
        high[i] = np.where(hit, trials, high[i]).min(axis=0)
        low[i] = np.where(hit, low[i], trials).max(axis=0)
        step = np.minimum(stride, (high[i] - low[i] + 1) // 2)
        guess[i] = np.where(hit[0], high[i] - step + 1, low[i] + step)
        stride = min(2 * stride, 2**40)
    return high


def _p_value(n: Array, tau: Array, upper: Array, count: Array, effect: Array | float) -> Array:
    """An upper limit tests the rows below a value, and a lower limit the rows above it."""
    toward, others = np.where(upper, count, n - count), np.where(upper, n - count, count)
    return at_least(toward / effect, others / effect, np.where(upper, tau, 1 - tau))
