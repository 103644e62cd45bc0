"""Intervals for each slice of the data."""

from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ._inference.slices import slice_intervals
from ._input.options import ONE_GROUP, Options, check_flag, check_probabilities, read_level
from ._input.rows import default_names, pair_rows, usable_rows
from ._input.slices import part_names, read_slices
from ._presentation.columns import describe, slice_columns
from ._summary import QuantileSummary
from ._types import Data


def quantiles_by(
    X: Data,
    by: Data,
    tau: ArrayLike = 0.5,
    *,
    groups: Data = None,
    simultaneous: bool = False,
    sample_weight: Data = None,
    confidence_level: float = 0.95,
    alternative: str = "two-sided",
    method: str = "auto",
    group_effects: str = "fixed",
    singletons: str = "warn",
    nan_policy: str = "raise",
    group_weight: Any = None,
) -> QuantileSummary:
    """Return a table of intervals for each slice of the data, as if each were fitted alone.

    Parameters
    ----------
    X : array-like of shape (n,) or (n, n_features)
    by : array-like of shape (n,) or (n, n_label_columns)
        The slice of each row. With several columns, each combination is a slice. Missing labels
        follow ``nan_policy``.
    tau : float or array-like, default=0.5
    groups : array-like, optional
        The finer groups within the slices. Without them each slice is one group.
    simultaneous : bool, default=False
        Whether all the rows of the table hold at once, by Bonferroni's correction. That is what
        it takes to call one slice the worst.
    sample_weight, group_weight
        As for :class:`GroupedQuantileCI`. They are worked out once, over all the rows.
    confidence_level, alternative, method, group_effects, singletons, nan_policy
        As for :class:`GroupedQuantileCI` and its ``predict_interval``.

    Returns
    -------
    table : QuantileSummary
        A row for each slice, column and tau, with the slices in label order. It gains ``n`` and
        ``slice``, or ``slice_<name>`` for each of several ``by`` columns. A slice that is too
        small to fit gets infinite limits and the rule ``"none"``.

    Examples
    --------
    >>> from skhetquant import quantiles_by
    >>> table = quantiles_by(range(1, 25), ["early"] * 12 + ["late"] * 12).to_dict()
    >>> table["slice"], table["low"], table["high"]
    (['early', 'late'], [3.0, 15.0], [10.0, 22.0])
    """
    options = Options(confidence_level, method, group_effects, singletons, nan_policy, group_weight)
    taus, level = check_probabilities(tau).ravel(), read_level(confidence_level, alternative)
    check_flag(simultaneous, "simultaneous")
    if options.random and groups is None:
        raise ValueError(
            'group_effects="random" needs groups: without them each slice is one group, which '
            "cannot show how groups vary. Pass the sampled groups within the slices as groups."
        )
    rows = pair_rows(X, ONE_GROUP if groups is None else groups, sample_weight)
    slices = read_slices(by, len(rows.values), X=X, groups=groups, sample_weight=sample_weight)
    rows = replace(rows, slices=slices)
    if groups is None and group_weight is not None:  # The shares are then by slice.
        rows = replace(rows, labels=slices)
    rows = usable_rows(rows, nan_policy, group_weight=group_weight, min_rows=1)

    names = default_names(rows.columns, rows.values.shape[1])
    result = slice_intervals(rows, taus, options, level, simultaneous)
    table = slice_columns(result, part_names(by, len(slices.levels)), names, taus, method, level)
    about = describe(
        None if groups is None else "each slice's groups",
        method,
        random=options.random,
        weighted=result.weighted,
        together=simultaneous,
    )
    return QuantileSummary(table, about)
