"""The number that scores one model on one fold. It must rank the models even if the fold is small.

the upper bound is                          the model is scored by
finite, or an infinite loss                 that bound
beyond the data, whatever the losses are    the estimate, as every other model is
beyond the data, for these losses           its largest loss, which no finite bound exceeds
the same, and the model lacks some losses   infinity, since its largest loss is unknown
"""

from dataclasses import replace

import numpy as np

from .._inference.analysis import Analysis, is_large_enough
from .._inference.diagnosis import Naming
from .._inference.intervals import find_ranks, order_statistics
from .._input.columns.label_codes import read_labels
from .._input.containers.opening import open_argument
from .._input.rows.reading import Names
from .._input.rows.rows import Rows
from .._input.rows.usable import usable_rows
from .._rules.estimate import Estimate, estimate_quantiles
from .._types import Array, Data
from .._warnings.findings import InfiniteLimits, SmallFold, UnboundedModel, of_kind

NAMES = Names("The loss", call="score")


def estimate_fold(analysis: Analysis, rows: Rows, tau: float) -> Estimate:
    """Return the quantile of each output's losses."""
    # A fold has only some of the labels, so indexes and nested groups that count 0, 1, 2, ...
    # seem not to. Neither sign of a mistaken design can be trusted here.
    rows = usable_rows(replace(rows, findings=()), analysis.options, NAMES, min_rows=1)
    sample = analysis.sort(analysis.settle(rows, find_crossing=False), allow_small=True)
    return estimate_quantiles(sample, np.array([tau]))


def bound_fold(analysis: Analysis, rows: Rows, y: Data, tau: float) -> Array:
    """Return the number from the table above for each output."""
    estimate = estimate_fold(analysis, rows, tau)
    analysis.note(analysis.diagnosis(Naming()).small_variance(estimate))
    rank = _bound_rank(analysis, estimate)
    unbounded = rank > estimate.n
    if not unbounded.any():
        return order_statistics(estimate, rank)

    # Equal losses are the easiest to bound, and are the same for every model.
    missing = np.isnan(rows.values)
    without_target = missing & _lacks_target(y, missing)
    quiet = Analysis(replace(analysis.options, singletons="pool"), "less")
    easiest = estimate_fold(quiet, replace(rows, values=np.where(without_target, np.nan, 0)), tau)
    too_small = _bound_rank(quiet, easiest) > easiest.n
    if too_small.any():
        analysis.note([SmallFold(_units_needed(quiet, easiest.select(too_small)))])

    lacks_losses = unbounded & (missing & ~without_target).any(axis=0)
    if (unbounded & ~too_small).any():
        analysis.note([UnboundedModel(bool(lacks_losses.any()))])
    bound = order_statistics(estimate, np.minimum(rank, estimate.n))
    return np.select([too_small, lacks_losses], [estimate.value, np.inf], bound)


def _bound_rank(analysis: Analysis, estimate: Estimate) -> Array:
    """Return the rank of the upper bound, which exceeds n if it lies beyond the data."""
    rank, large = estimate.n + 1, is_large_enough(estimate.sample)[estimate.cell]
    if large.any():
        *_, rank[large] = find_ranks(estimate.select(large), analysis.rule, analysis.level, None)
    return rank


def _lacks_target(y: Data, missing: Array) -> Array:
    """Tell which rows' losses are missing for every model, shaped (rows, 1)."""
    if y is not None and missing.any():
        absent = read_labels(open_argument(y, "y")).missing
        if absent is not None:
            return absent[:, None]
    return np.zeros((len(missing), 1), bool)


def _units_needed(analysis: Analysis, estimate: Estimate) -> float:
    upper, tail = np.ones(len(estimate.tau), bool), np.full(len(estimate.tau), analysis.level.tail)
    found = analysis.diagnosis(Naming()).infinite_limits(estimate, upper, tail)
    return of_kind(found, InfiniteLimits)[0].units_needed
