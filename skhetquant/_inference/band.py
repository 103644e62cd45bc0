"""Calibrate intervals to hold for many tau at once."""

import numpy as np
from scipy import special

from .._input.options import Level
from .._rules.estimate import Estimate
from .._sample.covariance import count_covariance
from .._sample.ordered import OrderedSample
from .._types import Array

_DRAWS = 2**14
# The work grows with the cube of the number of tau. Beyond this many, Bonferroni's tail is used.
_MOST_TAUS = 2000


def band_tail(sample: OrderedSample, estimate: Estimate, method: str, level: Level) -> Array:
    """Return, for each column, the chance that one limit of a band may miss.

    It is the normal tail of the largest standardised error in the counts, simulated from their
    estimated correlation with a fixed seed, and lies between Bonferroni's and the pointwise tail.
    """
    values_by_column = estimate.value.reshape(len(sample.n), -1)
    taus, first = np.unique(estimate.tau[: values_by_column.shape[1]], return_index=True)
    tail = np.full(len(sample.n), level.tail / max(len(taus), 1))
    if not 1 < len(taus) <= _MOST_TAUS:
        return tail
    random = sample.sampled_groups is not None and method != "iid"
    draws = np.random.default_rng(0).standard_normal((len(taus), _DRAWS), np.float32)
    for column, thresholds in enumerate(values_by_column[:, first]):
        values, codes, weights = sample.column(column)
        rows = values, thresholds
        codes = codes * (method != "iid")
        covariance = count_covariance(rows, rows, codes, weights, random)
        # Where few rows inform the covariance, lean toward independence, which is wider.
        covariance += 2 * sample.max_weight[column] ** 2 * np.eye(len(taus))
        errors = _correlation_root(covariance).astype(np.float32) @ draws
        largest = (np.abs(errors) if level.two_sided else errors).max(axis=0)
        critical = float(np.quantile(largest, level.confidence))
        tail[column] = np.clip(special.ndtr(-critical), tail[column], level.tail)
    return tail


def _correlation_root(covariance: Array) -> Array:
    """Return the symmetric square root, which unlike other roots is unique."""
    spread = np.sqrt(covariance.diagonal())
    eigenvalues, vectors = np.linalg.eigh(covariance / np.outer(spread, spread))
    return (vectors * np.sqrt(eigenvalues.clip(0))) @ vectors.T
