"""Calibrate intervals to hold for many tau at once."""

import numpy as np
from scipy import special

from .._input.options import Level
from .._rules.choice import Rule
from .._rules.estimate import Estimate
from .._sample.covariance import covariance_within
from .._sample.sorted import SortedSample
from .._types import Array

_DRAWS = 2**14  # The simulated level then has a standard error of 0.17 points at 95%.
# The work grows with the cube of the number of tau. Beyond this many, Bonferroni's tail is used.
_MOST_TAUS = 2000


def band_tail(sample: SortedSample, estimate: Estimate, rule: Rule, level: Level) -> Array:
    """Return, for each estimate, the tail at which its cell's intervals hold for all tau at once.

    The largest standardised error in K is simulated from the estimated correlations, with a fixed
    seed. The answer is the normal tail of its critical value, kept between Bonferroni's tail and
    the pointwise one.
    """
    n_cells = len(sample.n)
    values_by_cell = estimate.value.reshape(n_cells, -1)
    taus, first = np.unique(estimate.tau[: values_by_cell.shape[1]], return_index=True)
    tail = np.full(n_cells, level.tail / max(len(taus), 1))
    if not 1 < len(taus) <= _MOST_TAUS:
        return tail[estimate.cell]
    draws = np.random.default_rng(0).standard_normal((len(taus), _DRAWS), np.float32)
    max_weight = rule.max_weight(sample.design, np.arange(n_cells))
    for i, thresholds in enumerate(values_by_cell[:, first]):
        covariance = covariance_within(sample, i, thresholds, one_group=rule.method == "iid")
        # It is a difference of large terms, so rounding can take a variance below 0.
        np.fill_diagonal(covariance, covariance.diagonal().clip(0))
        # Where few rows inform the covariance, lean toward independence, which is wider.
        covariance += 2 * max_weight[i] ** 2 * np.eye(len(taus))
        errors = _correlation_root(covariance).astype(np.float32) @ draws
        largest = (np.abs(errors) if level.two_sided else errors).max(axis=0)
        critical = float(np.quantile(largest, level.confidence))
        tail[i] = np.clip(special.ndtr(-critical), tail[i], level.tail)
    return tail[estimate.cell]


def _correlation_root(covariance: Array) -> Array:
    """Return the symmetric square root of the correlation matrix, which is unique."""
    spread = np.sqrt(covariance.diagonal())
    eigenvalues, vectors = np.linalg.eigh((covariance / np.outer(spread, spread)).clip(-1, 1))
    return (vectors * np.sqrt(eigenvalues.clip(0))) @ vectors.T
