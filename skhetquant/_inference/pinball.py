"""The pinball loss of fitted quantiles on new rows."""

import numpy as np
from sklearn.utils import gen_batches

from .._input.rows.rows import Rows
from .._types import Array

PERCENTILES = np.arange(1, 100) / 100


def mean_pinball_loss(quantiles: Array, rows: Rows) -> float:
    """Average over rows, ``PERCENTILES`` and columns. ``quantiles`` is (columns, percentiles).

    scikit-learn's function refuses infinite values. Here one that equals its quantile loses 0.
    """
    losses = np.zeros(rows.values.shape)
    for batch in gen_batches(len(losses), max(2**16 // quantiles.size, 1)):
        values = rows.values[batch, :, None]
        excess = np.zeros((len(values), *quantiles.shape))
        np.subtract(values, quantiles, out=excess, where=values != quantiles)
        losses[batch] = np.maximum(PERCENTILES * excess, (PERCENTILES - 1) * excess).mean(axis=2)
    weights = np.where(np.isnan(rows.values), 0.0, 1.0)
    if rows.counts is not None:
        weights *= rows.counts[:, None]
    if rows.weights is not None:
        weights *= (rows.weights / rows.weights.max())[:, None]
    return float(np.average(np.where(weights > 0, losses, 0), axis=0, weights=weights).mean())
