"""Confidence limits for the share of rows at or below a value."""

import numpy as np
from scipy import special

from .._input.options import Level
from .._rules import beta
from .._rules.sample import Count, Sample
from .._types import Array


def share_interval(sample: Sample, column: Array, count: Count, method: str, level: Level) -> Array:
    """Return limits of shape (entries, 2). A side that is not bounded is 0 or 1."""
    n, interval = sample.n[column], np.tile([0.0, 1.0], (len(column), 1))
    if level.lower:
        interval[:, 0] = _lower(sample, column, count.weight, count.variance, method, level.tail)
    if level.upper:  # The mirror image, for the rows above.
        above = n - count.weight
        interval[:, 1] = 1 - _lower(sample, column, above, count.variance, method, level.tail)
    return interval.clip(0, 1)


def _lower(sample: Sample, column: Array, K: Array, W: Array, method: str, tail: float) -> Array:
    n, L = sample.n[column], sample.max_weight[column]
    if method == "iid":
        return _clopper_pearson(K, n, tail)
    if sample.sampled_groups is None or sample.effective_groups is None:
        if method == "asymptotic":
            return (K + special.ndtri(tail) * np.sqrt(W)) / n
        # The "beta" rule's test, inverted in the expected count. Equal weights cap its p.
        N = beta.effective_rows(K, W, n, L)
        limit = _clopper_pearson(K / L, N, tail) * (L * N / n)
        return np.where(L == 1, np.maximum(limit, _clopper_pearson(K, n, tail)), limit)

    freedom = sample.sampled_groups[column] - 1
    if method == "asymptotic":
        return (K + special.stdtrit(freedom, tail) * np.sqrt(W)) / n
    # Korn and Graubard's effective sample size. If the groups show no variance, as when no row or
    # every row is below the value, each may still be all of one kind, so they count as the rows.
    at = min(tail, 0.499)  # At 1/2 the ratio is 0 / 0.
    shrink = (special.stdtrit(n - 1, at) / special.stdtrit(freedom, at)) ** 2
    varies = (W > 0) & (K > 0) & (n > K)
    rows = shrink * K * (n - K) / np.where(varies, W, 1)
    rows = np.where(varies, rows, sample.effective_groups[column])
    return _clopper_pearson(rows * (K / n), rows, tail)


def _clopper_pearson(count: Array, trials: Array, tail: float) -> Array:
    """Return the chance at which ``count`` or more of the trials succeed with chance ``tail``."""
    some = count > 0
    return np.where(some, special.betaincinv(np.where(some, count, 1), trials - count + 1, tail), 0)
