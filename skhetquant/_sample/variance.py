"""W, the estimated variance of the count of rows at or below a threshold.

Units are drawn independently within fixed strata. With weights of mean 1, let T_j be the sum of
w_i (1[X_i <= x] - F(x)) over the rows of unit j, and g_h the number of units in stratum h. Then

    W = sum over h of g_h / (g_h - 1) * sum over j in h of (T_j - mean of T in h)**2

    group_effects   the strata                           the units
    "fixed"         the groups                           the rows
    "random"        one                                  the groups
    "nested"        all the label columns but the last   the groups

Strata of one unit are pooled. If there is only one, it shows no variance, and adds the most that
its weight could have. In a slice that is a domain, a unit with no row in the slice has T_j = 0, and
still counts toward g_h.

This file has the form for fixed groups and equal weights, which is the paper's: the sum over groups
of M (m - M) / (m - 1), where M of a group's m rows are at or below x. ``sorted.running`` has W for
every design at every threshold at once.

In both, each term is rounded to a fixed-point integer, and the integers are summed.
Integer sums are exact in any order, so W never depends on the order of rows, labels or partitions.
"""

from typing import Any

import numpy as np

from .._types import Array

LONE_VARIANCE = 0.25  # Of a unit of weight 1 that is alone in its stratum.


def stratum_factor(sizes: Array) -> Array:
    """Return g_h / (g_h - 1), or 1 for a lone unit, whose deviation is 0 anyway."""
    return sizes / np.maximum(sizes - 1, 1)


def iid_variance(tallied: Array, n: Array) -> Array:
    """Return the W that one fixed group of all the rows would give."""
    return np.multiply(tallied, n - tallied, dtype=np.float64) / np.maximum(n - 1, 1)


def plain_scale(n: Array | int) -> Any:
    """Return what stands for 1 in the fixed-point terms of n rows. W is at most n / 2."""
    return np.ldexp(1.0, 62 - np.frexp(n)[1])


def plain_terms(below: Array, sizes: Any, scale: Any) -> Array:
    """Return each group's M (m - M) / (m - 1) in fixed point. Groups of under two rows give 0."""
    terms = np.subtract(sizes, below, dtype=np.float64)
    terms *= below
    terms *= scale
    terms /= np.maximum(sizes, 2) - 1
    return np.rint(terms, out=terms).astype(np.int64)
