"""The tails of the binomial, normal, t and gamma distributions, and their inverses.

SciPy's inverses can be far off with no warning: ``betaincinv`` in 1.17 where a shape is exactly
1000, and ``stdtrit`` in 1.12 far out in the tail. So each is checked against its forward
function, and no other module calls one.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from .._types import Array

_TOLERANCE = 1e-10  # Relative, in the probability. A right inverse is a thousand times as close.


NO_TAIL = 40  # Beyond this z, every normal tail rounds to 0.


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


def critical_successes(trials: Array, chance: Array, tail: Array) -> Array:
    """Guess, by Cornish and Fisher's expansion, where ``at_least`` equals ``tail``."""
    z = np.clip(normal_critical(tail), -NO_TAIL, NO_TAIL)
    skew = (z**2 - 1) * (1 - 2 * chance) / 6
    return trials * chance + z * np.sqrt(trials * chance * (1 - chance)) + skew + 0.5


def normal_critical(tail: Array | float) -> Array:
    """Return the z that a standard normal variable exceeds with chance ``tail``."""
    return _critical(special.ndtr, special.ndtri, tail)


def student_critical(tail: Array | float, freedom: Array) -> Array:
    """Return the value that Student's t exceeds with chance ``tail``."""
    return _critical(special.stdtr, special.stdtrit, tail, freedom)


def beta_quantile(chance: Array | float, a: Array, b: Array) -> Array:
    """Return the x at or below which Beta(a, b) lies with that chance."""
    x, a, b, chance = np.broadcast_arrays(special.betaincinv(a, b, chance), a, b, chance)
    wrong = _is_wrong(special.betainc(a, b, x), chance)
    if wrong.any():
        a = a[wrong]
        b = b[wrong]
        chance = chance[wrong]
        x[wrong] = _bisect(lambda trial: special.betainc(a, b, trial) > chance, len(chance), 1.0)
    return x


def gamma_critical(tail: Array, shape: Array) -> Array:
    """Return the value that a gamma variable of that shape exceeds with chance ``tail``."""
    x = special.gammainccinv(shape, tail)
    if (wrong := _is_wrong(special.gammaincc(shape, x), tail)).any():
        shape = shape[wrong]
        tail = tail[wrong]
        x[wrong] = _bisect(lambda trial: special.gammaincc(shape, trial) < tail, len(tail), np.inf)
    return x


def _critical(
    forward: Callable[..., Array], inverse: Callable[..., Array], tail: Array | float, *shape: Array
) -> Array:
    """Return the value that a law symmetric about 0 exceeds with chance ``tail``.

    ``forward`` is its distribution function. ``inverse`` is applied to the lesser of the two tails,
    which floats resolve better, and is replaced by a bisection wherever it is wrong.
    """
    lesser = np.minimum(tail, 1 - tail)
    distance = np.asarray(np.abs(inverse(*shape, lesser)))
    wrong = _is_wrong(forward(*shape, -distance), lesser)
    if wrong.any():
        lesser, *shapes = (array[wrong] for array in np.broadcast_arrays(lesser, *shape))
        distance[wrong] = _bisect(
            lambda trial: forward(*shapes, -trial) < lesser, len(lesser), np.inf
        )
    return distance * np.sign(0.5 - tail)


def _is_wrong(found: Array, wanted: Array) -> Array:
    return np.asarray(~(np.abs(found - wanted) <= _TOLERANCE * wanted))  # NaN is wrong too.


def _bisect(is_too_large: Callable[[Array], Array], size: int, greatest: float) -> Array:
    """Return the largest floats from 0 to ``greatest`` that are not too large.

    Positive floats are in the order of their bits, so 63 halvings reach two neighbours.
    """
    low = np.zeros(size, np.int64)
    high = np.full(size, greatest).view(np.int64)
    for _ in range(63):
        middle = low + (high - low) // 2
        too_large = is_too_large(middle.view(np.float64))
        low, high = np.where(too_large, low, middle), np.where(too_large, middle, high)
    return low.view(np.float64)
