"""Rank paired columns by a quantile."""

from __future__ import annotations

from collections.abc import Hashable
from numbers import Integral
from typing import Any

from numpy.typing import ArrayLike

from ._inference.analysis import Analysis
from ._inference.grid import Grid
from ._inference.ranking import Ranking, rank_cells
from ._input.compared import pair_columns
from ._input.containers import frame_names
from ._input.options import Options, check_flag, check_probabilities
from ._input.reading import pair_rows, usable_rows
from ._input.rows import default_names
from ._presentation.caption import describe, these_groups
from ._presentation.table import lay_out
from ._summary import QuantileSummary
from ._types import Data
from ._wording import first_few


def rank_quantiles(
    X: Data,
    groups: Data = None,
    tau: ArrayLike = 0.5,
    *,
    baseline: Any = None,
    relative: bool = False,
    sample_weight: Data = None,
    confidence_level: float = 0.95,
    method: str = "auto",
    group_effects: str = "fixed",
    singletons: str = "warn",
    nan_policy: str = "raise",
    group_weight: Any = None,
) -> QuantileSummary:
    """Rank paired columns by a quantile, and say which of them really differ from a baseline.

    Parameters
    ----------
    X : frame, dict or array-like of shape (n, n_columns)
        Row i of every column is the same case, as with the losses from :func:`cross_val_losses`
        or several releases timed on the same requests. Under ``nan_policy="omit"`` a row goes if
        any of its values is missing.
    groups : array-like
    tau : float or array-like, default=0.5
    baseline : column name or position, optional
        By default the column with the lowest estimate at each tau.
    relative : bool, default=False
        Whether a difference is a / b - 1 instead of a - b. The baseline's estimate b must then
        be above 0.
    sample_weight, confidence_level, method, group_effects, singletons, nan_policy, group_weight
        As for :class:`GroupedQuantileCI`.

    Returns
    -------
    table : QuantileSummary
        For each tau, the columns from the lowest estimate up. Each has its own interval, and
        ``difference``, ``difference_low``, ``difference_high`` and a ``verdict`` of
        ``"baseline"``, ``"higher"``, ``"lower"`` or ``"unclear"``. The differences at one tau
        hold at once, by Bonferroni's correction: over the other columns for a named baseline,
        and over all pairs for the default, since the data chose it.

    Examples
    --------
    >>> from skhetquant import rank_quantiles
    >>> times = {"old": range(21, 33), "new": range(1, 13)}
    >>> table = rank_quantiles(times, list("aaaaabbbbbab")).to_dict()
    >>> table["column"], table["verdict"]
    (['new', 'old'], ['baseline', 'higher'])
    """
    options = Options(confidence_level, method, group_effects, singletons, nan_policy, group_weight)
    taus = check_probabilities(tau).ravel()
    check_flag(relative, "relative")
    with Analysis(options) as analysis:
        rows = usable_rows(
            pair_columns(pair_rows(X, groups, sample_weight), X, nan_policy), options
        )
        names = default_names(rows.columns, rows.n_columns)
        chosen = _position(baseline, frame_names(X) or names, names)
        grid = Grid(analysis, rows, taus)
        answers, order = rank_cells(grid, Ranking(chosen, False, bool(relative), False, True))
    n_groups = len(rows.labels.used_codes())
    about = describe(these_groups(n_groups), options, weighted=rows.weights is not None)
    about += (
        f" At each tau the {'relative ' * bool(relative)}differences from the baseline hold at "
        f"once, at the {100 * analysis.level.confidence:.10g}% level."
    )
    return QuantileSummary(lay_out(grid, answers, None, order), about, relative=bool(relative))


def _position(baseline: Any, keys: list[Any], names: list[Any]) -> int | None:
    if baseline is None:
        return None
    for known in keys, names:
        if isinstance(baseline, Hashable) and known.count(baseline) == 1:
            return known.index(baseline)
    if isinstance(baseline, Integral) and -len(names) <= int(baseline) < len(names):
        return int(baseline) % len(names)
    raise ValueError(
        f"baseline must name one column of X, or give its position; got {baseline!r}. The columns "
        f"are {first_few(list(map(repr, keys)))}."
    )
