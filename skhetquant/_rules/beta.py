"""The safe rule, ``method="beta"``.

A value is too high to be the quantile if too many rows lie strictly below it, and too low if too
many lie strictly above it. For either side, let K be that count, W its variance estimate at that
same value, and mu the count that is expected if the value is the quantile. Then

    N = 1 + K (K - 1) / (K - W)
    p = P(Binomial(N, mu / N) >= K)

N estimates how many rows really take part, so that the binomial has the count's mean and variance.
The upper limit is the largest value whose p exceeds the tail, and the lower limit is its mirror
image. ``beta_search`` finds them.

With weights or sampled groups, everything is counted in multiples of a weight L. For
``"beta"`` it is that of the heaviest row or sampled group. ``weighted`` and ``sampled`` give
``"auto"`` a lower one.
"""

import numpy as np

from .._types import Array
from .binomial import at_least, least_chance

_ROUNDING = 1 - 1e-12  # Within this factor, two sums of weights are equal.


def effective_rows(tallied: Array, variance: Array, n: Array, max_weight: Array) -> Array:
    """Return N, kept between max(K, 1) and n. It is n if K is at most W."""
    K, W = tallied / max_weight, variance / max_weight**2
    exceeds = K * _ROUNDING > W
    N = np.where(exceeds, 1 + K * (K - 1) / np.where(exceeds, K - W, 1), n)
    N = np.maximum(N, np.maximum(K, 1))
    return np.where(n * _ROUNDING > N, N, n)  # One group gives n, but for rounding.


def binomial_tail(tallied: Array, rows: Array, expected: Array, max_weight: Array) -> Array:
    """Return p for the given N. It is 1 if K is 0 or mu is at least N."""
    K, mu = tallied / max_weight, expected / max_weight
    return at_least(K, rows - K, np.minimum(mu / rows, 1))


def p_value(tallied: Array, variance: Array, n: Array, chance: Array, max_weight: Array) -> Array:
    """Return p for tallies of rows that each side would hold with the given average ``chance``."""
    N = effective_rows(tallied, variance, n, max_weight)
    p = binomial_tail(tallied, N, n * chance, max_weight)

    # Where L is 1, p is capped at the i.i.d. one. The tail grows with N once K >= mu + 1, so
    # beyond that the cap cannot bind. Leaving it out there saves a second beta function.
    capped = np.flatnonzero((max_weight == 1) & ((tallied < n * chance + 1) | (n == N)))
    iid = at_least(tallied[capped], (n - tallied)[capped], chance[capped])
    p[capped] = np.where((n > N)[capped], np.minimum(p[capped], iid), iid)
    return p


def least_share(tallied: Array, variance: Array, n: Array, max_weight: Array, tail: Array) -> Array:
    """Return the ``chance`` at which ``p_value`` equals the tail: a share's lower limit."""
    N = effective_rows(tallied, variance, n, max_weight)
    share = least_chance(tallied / max_weight, N, tail) * (max_weight * N / n)
    capped = np.flatnonzero(max_weight == 1)
    share[capped] = np.maximum(
        share[capped], least_chance(tallied[capped], n[capped], tail[capped])
    )
    return share
