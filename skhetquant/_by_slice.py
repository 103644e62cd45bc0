"""Intervals for each slice of the data: for its quantiles, or for its shares."""

from __future__ import annotations

from dataclasses import replace

from numpy.typing import ArrayLike

from ._design.domains import as_domains
from ._inference.analysis import Analysis
from ._inference.grid import Grid
from ._input.options import Options, check_flag, check_probabilities
from ._input.rows.reading import Names, read_rows
from ._input.rows.shares import ask_shares
from ._input.rows.usable import usable_rows
from ._presentation.caption import describe_slices
from ._presentation.layout import Layout
from ._presentation.table import lay_out
from ._summary import QuantileSummary, make_summary
from ._types import (
    Alternative,
    Data,
    GroupEffects,
    GroupWeight,
    Method,
    NanPolicy,
    SingletonPolicy,
)


def quantiles_by(
    X: Data,
    by: Data,
    tau: ArrayLike = 0.5,
    *,
    groups: Data = None,
    simultaneous: bool = False,
    sample_weight: Data = None,
    counts: Data = None,
    confidence_level: float = 0.95,
    alternative: Alternative = "two-sided",
    method: Method = "auto",
    group_effects: GroupEffects = "fixed",
    singletons: SingletonPolicy = "warn",
    nan_policy: NanPolicy = "raise",
    group_weight: GroupWeight = None,
) -> QuantileSummary:
    """Return a table of intervals for each slice of the data.

    With ``sample_weight``, ``group_weight`` or nested groups, the rows describe a population and
    a slice is a domain of it, as in R's ``svyby``: the interval allows for chance in how many of a
    group's rows fall in the slice. Otherwise each slice is about its own rows, as if fitted alone.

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
    sample_weight, counts, group_weight
        As for :class:`GroupedQuantileCI`. Weights are worked out once, over all the rows.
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
    arguments = dict(X=X, groups=groups, sample_weight=sample_weight, counts=counts, by=by)
    layout = Layout("quantiles", alternative, check_flag(simultaneous, "simultaneous"))
    return _table(arguments, check_probabilities(tau), options, layout)


def shares_by(
    X: Data,
    by: Data,
    x: Data = None,
    *,
    groups: Data = None,
    simultaneous: bool = False,
    sample_weight: Data = None,
    counts: Data = None,
    confidence_level: float = 0.95,
    alternative: Alternative = "two-sided",
    method: Method = "auto",
    group_effects: GroupEffects = "fixed",
    singletons: SingletonPolicy = "warn",
    nan_policy: NanPolicy = "raise",
    group_weight: GroupWeight = None,
) -> QuantileSummary:
    """Return a table of intervals for a share of each slice's rows.

    That is the share of rows that are true, such as a model's accuracy, or else at or below ``x``.

    Parameters
    ----------
    x : float, duration or array-like, optional
        The values, on the scale of ``X``. Without them, ``X`` must hold booleans or 0 and 1.
    by : array-like or None
        The slice of each row, or None for the one share of all the rows.
    X, groups, simultaneous, sample_weight, counts, group_weight
        As for :func:`quantiles_by`.
    confidence_level, alternative, method, group_effects, singletons, nan_policy
        As for :class:`GroupedQuantileCI` and its ``predict_cdf_interval``.

    Returns
    -------
    table : QuantileSummary
        As from :func:`quantiles_by`, with ``x`` in the place of ``tau`` if it was given. A slice
        that is too small to fit gets the limits 0 and 1.

    Examples
    --------
    >>> from skhetquant import shares_by
    >>> table = shares_by(range(1, 25), ["early"] * 12 + ["late"] * 12, 15).to_dict()
    >>> table["slice"], table["estimate"]
    (['early', 'late'], [1.0, 0.25])
    """
    options = Options(confidence_level, method, group_effects, singletons, nan_policy, group_weight)
    arguments = dict(X=X, groups=groups, sample_weight=sample_weight, counts=counts, by=by)
    layout = Layout("shares", alternative, check_flag(simultaneous, "simultaneous"))
    return _table(arguments, x, options, replace(layout, of_true=x is None))


def _table(
    arguments: dict[str, Data], points: Data, options: Options, layout: Layout
) -> QuantileSummary:
    with Analysis(options, layout.alternative, of_true=layout.of_true) as analysis:
        names = Names(call="shares_by" if layout.of_shares else "quantiles_by")
        rows = usable_rows(read_rows(**arguments, names=names), options)
        if layout.of_shares:
            rows, points = ask_shares(rows, points)
        cells = analysis.settle(rows)
        weighted = arguments["sample_weight"] is not None or options.group_weight is not None
        fixed = rows.grouped and not options.sampled and options.method != "iid"
        if options.nested or (fixed and weighted):
            cells = as_domains(cells)
        grid = Grid(analysis, cells, points.ravel(), layout.of_shares)
        answers = grid.answers(analysis.level.bonferroni(grid.size if layout.simultaneous else 1))
    layout = replace(layout, show_iid=rows.grouped or grid.sample.design.any_weighted)
    about = describe_slices(cells, options, layout)
    return make_summary(lay_out(grid, answers, layout), about, layout, rows.slices)
