"""Checks of limits that say little or nothing: which they are, why, and what would help.

A call gives one ``UnboundedLimitWarning`` at most, so most functions here yield sentences for it.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from .._arrays import join
from .._inference.comparison import Ranking
from .._inference.grid import Grid
from .._inference.intervals import Intervals, is_large_enough
from .._inference.means import Mean
from .._input.labels import label_text
from .._input.options import Options
from .._rules import beta, paper
from .._rules.choice import Rule
from .._rules.estimate import Estimate, Estimated, Proportion, Tally
from .._types import Array
from .._wording import level_text, warn
from ..exceptions import AsymptoticWarning, UnboundedLimitWarning
from .means import constant_means, few_steps
from .naming import Naming

# The normal approximation needs this many times the binomial's draws to stay within the data.
_PAPER_NEEDS = 1.96**2 / -np.log(0.025)


def check_limits(
    found: Sequence[Intervals],
    options: Options,
    naming: Naming,
    more: Iterable[str] = (),
    ranking: Ranking | None = None,
) -> None:
    """Warn of limits that are unreliable, and of those that are unbounded.

    The arguments are those of ``check_unbounded``.
    """
    check_asymptotic(join([each.estimate for each in found], Tally), options, naming, ranking)
    check_unbounded(found, options, naming, more, ranking)


def check_unbounded(
    found: Sequence[Intervals],
    options: Options,
    naming: Naming,
    more: Iterable[str] = (),
    ranking: Ranking | None = None,
) -> bool:
    """Warn of limits that the data does not determine, and return whether it did.

    ``found`` are sets of intervals from one sample, and may be those of a ``ranking``. ``more`` has
    further sentences for the warning.
    """
    intervals = join(found, Estimated, Tally)
    source = np.repeat(np.arange(len(found)), [len(each.tail) for each in found])
    sentences = _UNBOUNDED[type(intervals.estimate)](intervals, source, options, naming, ranking)
    if message := " ".join([*sentences, *more]):
        warn(message, UnboundedLimitWarning)
    return bool(message)


def check_asymptotic(
    estimate: Estimated, options: Options, naming: Naming, ranking: Ranking | None = None
) -> bool:
    """Warn if an approximation has too little data, and return whether it did."""
    if message := _UNRELIABLE[type(estimate)](estimate, options, naming, ranking):
        warn(message, AsymptoticWarning)
    return bool(message)


def _small_count(
    estimate: Estimate | Proportion, options: Options, naming: Naming, ranking: Ranking | None
) -> str | None:
    """Return the warning that ``method="asymptotic"`` counts too few rows, or None."""
    if options.method != "asymptotic":
        return None
    W = estimate.at_or_below.variance
    L = _paper_L(estimate)
    if not (small := ~paper.is_reliable(W, L)).any():
        return None
    return (
        f"{naming.at(estimate.point[small], estimate.cell[small])} there is too little "
        'data for the normal approximation of method="asymptotic". '
        "It needs the variance W of the count of rows below to be at least 10, but W is as "
        f"low as {np.min(W / L**2):.3g}. The interval may cover far less often than stated, so "
        'use method="auto".'
    )


def too_small_cells(grid: Grid) -> Iterator[str]:
    """Yield a sentence about the cells that have fewer than two units, if there are any."""
    numbers = np.flatnonzero(~grid.cells.by_number(is_large_enough(grid.sample)))
    if numbers.size and grid.points.size:
        at = Naming(grid.rows.name_cell, point=grid.statistic.point).at(grid.points, numbers)
        least, most = grid.widest(numbers[:1] * len(grid.points))[:, 0]
        limits = f"{least:g} and {most:g}" if np.isfinite(most) else "infinite"
        yield (
            f"{at} there are fewer than two {grid.options.units}, so no variance can be estimated "
            f"and the limits are {limits}. Add data there, or "
            "merge or drop those rows."
        )


def _infinite_limits(
    intervals: Intervals, source: Array, options: Options, naming: Naming, ranking: Ranking | None
) -> Iterator[str]:
    """Yield sentences about the quantiles' limits that lie beyond the data, and their remedies.

    ``source`` has, for each interval, the number of the set of intervals that it came from.
    """
    side, i = np.nonzero(intervals.beyond.T)
    if not i.size:
        return
    # These have an entry for each infinite limit.
    estimate = intervals.estimate.select(i)
    upper = side == 1
    tail = intervals.tail[i]
    at = naming.at(estimate.tau, estimate.cell)
    yield f"{at} a confidence limit lies beyond the data and is reported as infinite."
    if ranking is not None and ranking.strict is not ranking.shown:
        yield (
            "The verdicts are simultaneous, so they use a stricter level than the intervals shown, "
            f"{level_text(ranking.level.confidence, 6)}."
        )
    cells = None if options.method == "asymptotic" else naming.cells
    factor = 1 if cells is None else cells.unseen_factor[estimate.cell]
    if needed := units_needed(estimate, upper, tail, intervals.rule, options, factor):
        each = " on each side of the comparison" if options.compares else ""
        less_extreme = "" if (estimate.tau == 0.5).all() else "a less extreme tau or "
        yield (
            f"Roughly {needed:.0f} {options.units}{each} would give a finite limit. "
            f"Otherwise, ask for {less_extreme}a lower confidence_level."
        )
    if cells is not None and (unseen := cells.name_unseen(np.unique(estimate.cell))):
        yield (
            f"{unseen}, and the limits allow for its heavier rows. Sample more rows there, or "
            "leave its rows out if it cannot occur in that slice."
        )
    if options.sampled:
        draws = _draws_needed(estimate, upper, tail)
        heavy = _has_heavy_group(estimate, options, draws)
        yield from _heavy_group(estimate, heavy, source[i], naming)
        too_few = intervals.rule.independent_groups(estimate.sample, estimate.cell) < draws
        if (too_few & ~heavy).any():
            rank = paper.limit_rank(estimate, upper, tail)
            within_data = (rank >= 1) & (rank <= estimate.n)
            yield _few_groups(intervals.estimate, paper_is_finite=bool(within_data.all()))
    if options.compares:
        method = ', method="beta"' if options.sampled else ""
        yield (
            f"A comparison of proportions may give a verdict from the {options.units} that you "
            f"have, so try rank_shares(..., x=threshold{method})."
        )


def _capped_proportions(
    intervals: Intervals, source: Array, options: Options, naming: Naming, ranking: Ranking | None
) -> Iterator[str]:
    """Yield sentences about the proportions' limits that the number of clusters decides."""
    estimate = intervals.estimate
    low, high = intervals.limits.T
    if not options.sampled:
        return
    cap = intervals.tail ** (1 / intervals.rule.independent_groups(estimate.sample, estimate.cell))
    capped = (np.maximum(low, 1 - high) >= cap - 1e-15) & (cap < 1)  # "asymptotic" has no cap.
    if not capped.any():
        return
    yield (
        f"{naming.at(estimate.x[capped], estimate.cell[capped])} the limit of a proportion is "
        "as near to 0 or 1 as the number of groups allows, so the interval is conservative."
    )
    heavy = _has_heavy_group(estimate, options) & capped
    yield from _heavy_group(estimate, heavy, source, naming)
    if (capped & ~heavy).any():
        otherwise = "" if heavy.any() else " Only more groups can help."
        yield _few_groups(estimate, paper_is_finite=True, otherwise=otherwise)


def units_needed(
    estimate: Estimate,
    upper: Array | bool,
    tail: Array | float,
    rule: Rule,
    options: Options,
    unseen_factor: Array | int = 1,
) -> float:
    """Return roughly how many rows or groups would make those limits finite.

    It is 0 if the only causes are heavy groups or unseen strata, which have other remedies.
    """
    design = estimate.design
    cell = estimate.cell
    n = estimate.n
    draws = _draws_needed(estimate, upper, tail)
    draws_for_rule = draws * np.where(rule.uses_paper(estimate, tail), _PAPER_NEEDS, 1)
    growth = draws_for_rule * rule.max_weight(design, cell) / n  # The factor needed.
    units = n
    other_cause = (unseen_factor > 1) & (growth <= unseen_factor)
    if design.sampled:
        growth = np.maximum(growth, draws / rule.independent_groups(estimate.sample, cell))
        units = design.n_groups[cell]
        other_cause = _has_heavy_group(estimate, options, draws)
    needed = np.maximum(units * growth, units + 1)[~other_cause].max(initial=0)
    return np.ceil(needed - 1e-9)  # So that a rounding error adds no unit.


def _draws_needed(estimate: Estimate, upper: Array | bool, tail: Array | float) -> Array:
    """Return how many independent draws it takes for a limit at that tail to be finite.

    With fewer, all of them lie on one side of the quantile with a chance above the tail.
    """
    return np.log(tail) / np.where(upper, np.log(estimate.tau), np.log1p(-estimate.tau))


def _has_heavy_group(
    estimate: Estimate | Proportion, options: Options, draws: Array | int = 0
) -> Array:
    """Return, for each estimate, whether one heavy cluster is why there seem to be too few.

    That is so if there are at least ``draws`` clusters, but their effective number is under half
    their number. The effective number is 1 over the sum of their squared fractions of the weight,
    and the heaviest must make over half of that sum.
    """
    design = estimate.design
    cell = estimate.cell
    heaviest = design.max_group_weight[cell] / estimate.n
    effective = design.effective_groups[cell]
    g = design.n_groups[cell]
    dominates = 2 * heaviest**2 * effective > 1
    return dominates & (2 * effective < g) & (g >= draws) & (not options.balanced)


def _heavy_group(estimate: Any, heavy: Array, source: Array, naming: Naming) -> Iterator[str]:
    """Yield a sentence that names the heaviest cluster among the estimates marked ``heavy``.

    Only the last set of intervals that has one is searched, which in a ranking is the strictest.
    """
    if not heavy.any():
        return
    design = estimate.design
    chosen = heavy & (source == source[heavy].max())
    fractions = np.where(chosen, design.max_group_weight[estimate.cell] / estimate.n, 0)
    cell = estimate.cell[fractions.argmax()]
    unit = estimate.sample.heaviest_group(cell)
    group = "One group" if unit is None else f"Group {label_text(naming.group_label(unit))}"
    yield (
        f"{group} has {fractions.max():.0%} of the "
        f"{'weight' if design.weighted[cell] else 'rows'}, "
        f"so the effective number of groups is about {design.effective_groups[cell]:.0f}, not "
        f'{design.n_groups[cell]}. Pass group_weight="balanced" to give every group the same '
        "weight."
    )


def _few_groups(
    estimate: Estimate | Proportion, *, paper_is_finite: bool, otherwise: str = ""
) -> str:
    """Return a sentence on having few clusters, and advise ``"asymptotic"`` if it would work.

    It works if it would give finite limits and no warning. If not, ``otherwise`` is the advice.
    """
    advice = otherwise
    if (
        paper_is_finite
        and paper.is_reliable(estimate.at_or_below.variance, _paper_L(estimate)).all()
    ):
        advice = ' If you can rule that out, use method="asymptotic".'
    return f"With so few groups, a more extreme kind of group may have gone unsampled.{advice}"


def _paper_L(estimate: Estimate | Proportion) -> Array:
    """Return each estimate's L for the test of whether the normal approximation is reliable."""
    return beta.largest_L(estimate.design, "asymptotic")[estimate.cell]


# For each kind of estimate, what describes its unreliable limits, and its unbounded ones.
_UNRELIABLE: dict[type, Callable[..., str | None]] = {
    Estimate: _small_count,
    Proportion: _small_count,
    Mean: few_steps,
}
_UNBOUNDED = {Estimate: _infinite_limits, Proportion: _capped_proportions, Mean: constant_means}
