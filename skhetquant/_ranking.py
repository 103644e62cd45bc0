"""Rank variants, or paired columns, by a quantile or a share."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ._inference.analysis import Analysis
from ._inference.comparison import Comparison
from ._inference.ranking import rank_cells
from ._input.containers.refusals import refuse_separate_samples
from ._input.options import ComparisonOptions, Options, check_flag, check_probabilities
from ._input.rows.baseline import find_baseline
from ._input.rows.pairing import pair_columns
from ._input.rows.reading import Names, read_rows
from ._input.rows.shares import ask_shares
from ._input.rows.usable import usable_rows
from ._presentation.caption import describe_ranking
from ._presentation.layout import Layout
from ._presentation.table import lay_out
from ._summary import QuantileSummary, make_summary
from ._types import (
    ComparisonWeight,
    Data,
    GroupEffects,
    Method,
    NanPolicy,
    SingletonPolicy,
)


def rank_quantiles(
    X: Data,
    groups: Data = None,
    tau: ArrayLike = 0.5,
    *,
    variants: Data = None,
    by: Data = None,
    baseline: Any = None,
    relative: bool = False,
    greater_is_better: bool | None = None,
    simultaneous: bool = False,
    pvalues: bool = False,
    sample_weight: Data = None,
    counts: Data = None,
    confidence_level: float = 0.95,
    method: Method = "auto",
    group_effects: GroupEffects = "fixed",
    singletons: SingletonPolicy = "warn",
    nan_policy: NanPolicy = "raise",
    group_weight: ComparisonWeight = None,
) -> QuantileSummary:
    """Rank variants or paired columns by a quantile, and say which really differ from a baseline.

    Parameters
    ----------
    X : array-like of shape (n,) or (n, n_columns)
        With ``variants``, each column is a metric that is ranked by itself. Otherwise the columns
        are ranked, and row i of each is the same case, as with the losses from
        :func:`cross_val_losses`. Under ``nan_policy="omit"`` such a row goes if any of its values
        is missing.
    groups : array-like, optional
        They are pooled into one quantile, where ``by`` keeps slices apart. Without them the rows
        are one group. For users, days or seeds, pass ``group_effects="random"`` too.
    tau : float or array-like, default=0.5
    variants : array-like, optional
        The arm, release or algorithm of each row. Variants are separate samples of any sizes. They
        are independent, except through sampled groups that they share, which is allowed for.
        Chance gives each its own mix of the fixed groups or strata, so they are compared in a
        common one, or with those ignored if that cannot be done. The caption says which. So
        ``groups`` must not be something that the variant changes, such as a cache hit.
    by : array-like, optional
        The slice of each row. Each slice is ranked by itself. One that is too small, lacks the
        baseline or has no usable ratio gets infinite limits and ``"unclear"``.
    baseline : a variant's label, or a column's name or position, optional
        By default the best estimate in each slice and at each tau.
    relative : bool, default=False
        Whether a difference is a / b - 1 instead of a - b. The baseline's estimate b must then
        be above 0.
    greater_is_better : bool, optional
        Whether the best is the highest. By default the lowest comes first, and a plot calls no
        verdict better or worse. Differences and verdicts keep their signs.
    simultaneous : bool, default=False
        Whether every verdict in the table holds at once, and not only those of one slice, metric
        and tau.
    confidence_level, method, group_effects, singletons, nan_policy
        As for :class:`GroupedQuantileCI`.
    sample_weight, counts, group_weight
        As for :class:`GroupedQuantileCI`. ``group_weight`` gives each variant the mix, over all
        its slices.

    Returns
    -------
    table : QuantileSummary
        For each slice, metric and tau, the variants or columns from the best estimate on. Each has
        its own interval, and ``difference``, ``difference_low``, ``difference_high`` and a
        ``verdict`` of ``"baseline"``, ``"higher"``, ``"lower"`` or ``"unclear"``. Those hold at
        once, by Bonferroni's correction: over the others for a named baseline, and over all pairs
        for the default, since the data chose it.

    Examples
    --------
    >>> from skhetquant import rank_quantiles
    >>> seconds, commit = [*range(21, 33), *range(1, 15)], ["old"] * 12 + ["new"] * 14
    >>> table = rank_quantiles(seconds, variants=commit, baseline="old").to_dict()
    >>> table["variant"], table["verdict"]
    (['new', 'old'], ['lower', 'baseline'])
    """
    options = ComparisonOptions(
        confidence_level, method, group_effects, singletons, nan_policy, group_weight
    )
    arguments = dict(
        X=X, groups=groups, sample_weight=sample_weight, counts=counts, by=by, variants=variants
    )
    layout = _layout("ranking", baseline, relative, greater_is_better, simultaneous)
    return _rank(arguments, check_probabilities(tau).ravel(), baseline, options, layout, pvalues)


def rank_shares(
    X: Data,
    groups: Data = None,
    x: Data = None,
    *,
    variants: Data = None,
    by: Data = None,
    baseline: Any = None,
    relative: bool = False,
    greater_is_better: bool | None = None,
    simultaneous: bool = False,
    pvalues: bool = False,
    sample_weight: Data = None,
    counts: Data = None,
    confidence_level: float = 0.95,
    method: Method = "auto",
    group_effects: GroupEffects = "fixed",
    singletons: SingletonPolicy = "warn",
    nan_policy: NanPolicy = "raise",
    group_weight: ComparisonWeight = None,
) -> QuantileSummary:
    """Rank variants or paired columns by a share, and say which really differ from a baseline.

    That is the share of rows that are true, such as a model's accuracy, or else at or below ``x``.
    With too few runs to bound a quantile, compare the shares at or below their pooled median.

    Parameters
    ----------
    x : float, duration or array-like, optional
        The values, on the scale of ``X``. Without them, ``X`` must hold booleans or 0 and 1.
    greater_is_better : bool, optional
        Whether the best is the highest share. By default the highest comes first, and a plot calls
        no verdict better or worse. Differences and verdicts keep their signs.
    X, groups, variants, by, baseline, relative, simultaneous, sample_weight, counts
        As for :func:`rank_quantiles`.
    confidence_level, method, group_effects, singletons, nan_policy, group_weight
        As for :func:`rank_quantiles`.

    Returns
    -------
    table : QuantileSummary
        As from :func:`rank_quantiles`, with ``x`` in the place of ``tau`` if it was given.
        Differences that are not relative lie between -1 and 1.

    Examples
    --------
    >>> from skhetquant import rank_shares
    >>> passed, commit = [True] * 4 + [False] * 4, ["new"] * 4 + ["old"] * 4
    >>> table = rank_shares(passed, variants=commit, baseline="old").to_dict()
    >>> table["variant"], table["verdict"]
    (['new', 'old'], ['higher', 'baseline'])
    """
    options = ComparisonOptions(
        confidence_level, method, group_effects, singletons, nan_policy, group_weight
    )
    arguments = dict(
        X=X, groups=groups, sample_weight=sample_weight, counts=counts, by=by, variants=variants
    )
    layout = _layout("ranking of shares", baseline, relative, greater_is_better, simultaneous)
    return _rank(arguments, x, baseline, options, replace(layout, of_true=x is None), pvalues)


def _layout(
    kind: str, baseline: Any, relative: bool, greater_is_better: bool | None, simultaneous: bool
) -> Layout:
    if greater_is_better is not None:
        greater_is_better = check_flag(greater_is_better, "greater_is_better")
    return Layout(
        kind,
        relative=check_flag(relative, "relative"),
        greater_is_better=greater_is_better,
        simultaneous=check_flag(simultaneous, "simultaneous"),
        named_baseline=baseline is not None,
    )


def _rank(
    arguments: dict[str, Data],
    points: Data,
    baseline: Any,
    options: Options,
    layout: Layout,
    pvalues: bool,
) -> QuantileSummary:
    check_flag(pvalues, "pvalues")
    with Analysis(options, of_true=layout.of_true) as analysis:
        if arguments["variants"] is None:
            refuse_separate_samples(arguments["X"])
        names = Names(call="rank_shares" if layout.of_shares else "rank_quantiles")
        rows = read_rows(**arguments, names=names)
        if rows.variants is None:
            rows = pair_columns(rows, rows.n_columns, options)
        rows = usable_rows(rows, options)
        position = find_baseline(baseline, rows)
        if layout.of_shares:
            rows, points = ask_shares(rows, points)
        cells = analysis.settle(rows)
        comparison = Comparison(analysis, cells, points, layout.of_shares)
        answers, order = rank_cells(
            comparison,
            named=position,
            greater_is_better=layout.highest_first,
            relative=layout.relative,
            simultaneous=layout.simultaneous,
            pvalues=pvalues,
        )
    about = describe_ranking(cells, options, layout, comparison.adjustment)
    table = lay_out(comparison.grid, answers, layout, order)
    return make_summary(table, about, layout, rows.slices)
