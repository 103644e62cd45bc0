"""The safe rule, ``method="beta"``.

A value is too high to be the quantile if too many rows lie strictly below it, and too low if too
many lie strictly above it. For either side, let K be that count, W its variance estimate at that
same value, and mu the count that is expected if the value is the quantile. Then

    N = 1 + K (K - 1) / (K - W)
    p = P(Binomial(N, mu / N) >= K)

N estimates how many rows really take part, so that the binomial has the count's mean and variance.
The upper limit is the largest value whose p exceeds the tail, and the lower limit is its mirror
image. ``search`` finds them.

With weights or sampled groups, everything is counted in multiples of a weight L. For
``"beta"`` it is that of the heaviest row or sampled group. The two sections below give
``"auto"`` a lower one.
"""

import numpy as np
from scipy import special

from .._types import Array, CellIndexes
from .estimate import Design
from .tails import at_least, least_chance, normal_critical, student_critical

_ROUNDING = 1 - 1e-12  # Within this factor, two sums of weights are equal.


def effective_rows(tallied: Array, variance: Array, n: Array, max_weight: Array) -> Array:
    """Return N, the effective number of trials, from K, W and L.

    It is kept between max(K, 1) and n, and is n if K is at most W.
    """
    K = tallied / max_weight
    W = variance / max_weight**2
    exceeds = K * _ROUNDING > W
    N = np.where(exceeds, 1 + K * (K - 1) / np.where(exceeds, K - W, 1), n)
    N = np.maximum(N, np.maximum(K, 1))
    return np.where(n * _ROUNDING > N, N, n)  # One group gives n, but for rounding.


def binomial_tail(tallied: Array, rows: Array, expected: Array, max_weight: Array) -> Array:
    """Return P(Binomial(N, mu / N) >= K), where ``rows`` is N. It is 1 if K is 0 or mu >= N."""
    K = tallied / max_weight
    mu = expected / max_weight
    return at_least(K, rows - K, np.minimum(mu / rows, 1))


def p_value(tallied: Array, variance: Array, n: Array, chance: Array, max_weight: Array) -> Array:
    """Return the beta rule's p for each K and W. ``chance`` is mu / n: tau, or else 1 - tau."""
    N = effective_rows(tallied, variance, n, max_weight)
    p = binomial_tail(tallied, N, n * chance, max_weight)

    # Where L is 1, p is capped at the i.i.d. one. The tail grows with N once K >= mu + 1, so
    # beyond that the cap cannot bind. Leaving it out there saves a second beta function.
    capped = np.flatnonzero((max_weight == 1) & ((tallied < n * chance + 1) | (n == N)))
    iid = at_least(tallied[capped], (n - tallied)[capped], chance[capped])
    p[capped] = np.where((n > N)[capped], np.minimum(p[capped], iid), iid)
    return p


def least_proportion(
    tallied: Array, variance: Array, n: Array, max_weight: Array, tail: Array
) -> Array:
    """Return a proportion's lower limit: the ``chance`` at which ``p_value`` equals the tail."""
    N = effective_rows(tallied, variance, n, max_weight)
    share = least_chance(tallied / max_weight, N, tail) * (max_weight * N / n)
    capped = np.flatnonzero(max_weight == 1)
    share[capped] = np.maximum(
        share[capped], least_chance(tallied[capped], n[capped], tail[capped])
    )
    return share


# Weights. What ``"auto"`` takes for L when fixed groups have weights.
#
# The ``beta`` rule counts in units of L, and the paper's interval needs W >= 10 L**2. With the
# largest weight w_max for L, one row decides both. But the error of the normal approximation
# depends on the weights' third moments. So at a threshold with the tally K and the variance W,
#
#     L_3 = sum of w**3 / sum of w**2
#     L   = (W L_3 + w_max**3 / 4) / (W + w_max**2 / 4),  at least W / K and at most w_max
#
# The second line adds one unseen row of the largest weight, with even odds of lying on either side.
# Without it, a few heavy rows that all happened to fall on one side would go unnoticed. Where W is
# 0, L is w_max, and with equal weights it is 1.
#
# L_3 is over all the rows, so many light rows that lie far from the threshold dilute it. W may then
# rest on a handful of heavy rows while L is small, and the paper's interval can cover as little as
# 89%. So when "auto" decides whether to take that interval, it replaces w_max**2 / 4 above by a
# quarter of the sum of w**2 over all the *heavy* rows, which weigh over twice L_3, if that is more.


def local_weight(
    tallied: Array,
    variance: Array,
    typical: Array,
    largest: Array,
    heavy_squares: Array | float = 0,
) -> Array:
    """Return the L of ``"auto"`` at a threshold. ``typical`` is L_3, and ``largest`` is w_max."""
    least = variance / np.where(tallied > 0, tallied, np.inf)
    L = with_unseen_rows(variance, typical, largest, heavy_squares)
    return np.minimum(np.maximum(L, least), largest)


def with_unseen_rows(
    variance: Array, typical: Array, largest: Array, heavy_squares: Array | float = 0
) -> Array:
    """Return L before it is kept above W / K. It falls from w_max to L_3 as W grows."""
    unseen = np.maximum(largest**2, heavy_squares) / 4
    return largest - (largest - typical) * (1 - unseen / (variance + unseen))


# Clusters. What the ``beta`` rule takes for L and the tail when the groups are sampled.
#
# ``"beta"`` takes the largest group's whole weight for L, since a group may be all of one kind, and
# changes nothing else. ``"auto"`` takes the largest design effect in the data, which is less, and
# allows for having seen few groups in two ways:
#
# - The tail shrinks from the normal's to that of Student's t.
# - All g' groups may lie on one side of the quantile, so no p is below tau**g' for an upper limit,
#   or below (1 - tau)**g' for a lower one.

FURTHEST = 37  # The normal tail underflows soon after, so no data can tell beyond this z.


def largest_L(design: Design, method: str) -> Array:
    """Return each cell's L for that method, or its greatest value if L varies by threshold."""
    if design.sampled and method != "beta":
        return np.maximum(design.max_weight, design.max_effect)
    return design.max_unit_weight


def tail_for_clusters(design: Design, cell: CellIndexes, tail: Array) -> Array:
    """Return the smaller tail with which ``"auto"`` allows for having seen few sampled groups."""
    z = student_critical(tail, effective_freedom(design, cell))
    return special.ndtr(-np.minimum(z, FURTHEST))


def p_for_clusters(design: Design, cell: CellIndexes, p: Array) -> Array:
    """Turn the beta rule's p into that of ``"auto"``, by the inverse of ``tail_for_clusters``."""
    z = np.clip(normal_critical(p), -1e150, FURTHEST)  # The square of z must be finite.
    return special.stdtr(effective_freedom(design, cell), -z)


def least_p(design: Design, cell: CellIndexes, chance: Array) -> Array:
    """Return the least p that ``"auto"`` gives any value when the groups are sampled.

    It is the chance that every group lies on one side of the quantile, or else the least tail that
    floats can tell from 0.
    """
    none_sampled = chance ** design.effective_groups[cell]
    return np.maximum(none_sampled, special.stdtr(effective_freedom(design, cell), -FURTHEST))


def most_proportion(design: Design, cell: CellIndexes, tail: Array) -> Array:
    """Return the highest lower limit that a cell's number of groups allows for a proportion.

    That is the largest ``chance`` whose ``least_p`` is at most the tail.
    """
    can_tell = least_p(design, cell, np.zeros(len(cell))) <= tail
    return np.where(can_tell, tail ** (1 / design.effective_groups[cell]), 0)


def effective_freedom(design: Design, cell: CellIndexes) -> Array:
    """Return the degrees of freedom (g' - 1) (g - H) / (g - 1), and at least 1."""
    g = design.n_groups[cell]
    H = design.n_strata[cell]
    return np.maximum((design.effective_groups[cell] - 1) * (g - H) / np.maximum(g - 1, 1), 1)
