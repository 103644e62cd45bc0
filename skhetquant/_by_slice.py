"""Intervals for each slice of the data."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from ._inference.analysis import Analysis
from ._inference.grid import Grid
from ._input.options import Options, check_flag, check_probabilities
from ._presentation.caption import describe
from ._presentation.table import lay_out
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
    taus = check_probabilities(tau).ravel()
    check_flag(simultaneous, "simultaneous")
    if by is None:
        raise ValueError(
            "by is None. Pass each row's slice, or use GroupedQuantileCI for no slices."
        )
    with Analysis(options, alternative) as analysis:
        grid = Grid(analysis, analysis.read(X, groups, sample_weight, by=by), taus)
        answers, _ = grid.quantiles(analysis.level.shared_by(grid.size if simultaneous else 1))
    about = describe(
        None if groups is None else "each slice's groups",
        options,
        weighted=bool(grid.sample.design.weighted.any()),
        simultaneous=simultaneous,
    )
    return QuantileSummary(lay_out(grid, answers, by), about)
