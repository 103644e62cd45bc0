"""Checks of a ranking's verdicts, above all of those that are "unclear" for want of data.

A program may take an "unclear" verdict for a pass, so the user must know when no other verdict was
possible.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._inference.comparison import Ranking
from .._inference.difference import proportion_difference_limits
from .._inference.intervals import Intervals, proportion_intervals
from .._input.options import RankingOptions
from .._rules.estimate import CellSizes, Proportion, Tally
from .._sample.variance import iid_variance
from .._types import Array, CellIndexes
from .._wording import FEW, first_few, level_text, warn
from .limits import check_limits, too_small_cells
from .naming import name_grid

# The numbers of units that are tried: each up to 100, and then about 1% apart.
_SIZES = np.unique(np.geomspace(2, 10**7, 1600).round())


def check_verdicts(ranking: Ranking) -> None:
    """Warn once of all that kept a ranking's differences from having limits or verdicts."""
    grid = ranking.grid
    is_stricter = ranking.strict is not ranking.shown
    found = [ranking.shown, ranking.strict] if is_stricter else [ranking.shown]
    too_small = list(too_small_cells(grid))
    more = [*too_small, *_no_ratio(ranking), *_no_verdict_possible(ranking), *_no_yes(ranking)]
    if too_small or any(intervals.beyond.any() for intervals in found):
        more += _unbounded_baseline(ranking)
    check_limits(found, grid.options, name_grid(grid), more=more, ranking=ranking)


def check_margin(how: RankingOptions) -> None:
    """Warn of a relative margin above 1, which is more likely a percentage or a ratio."""
    if how.relative and how.margin is not None and how.margin > 1:
        meant = how.margin - 1 if how.margin < 2 else how.margin / 100
        warn(
            f"With relative=True, margin={how.margin:g} means {100 * how.margin:g}%, so a variant "
            f"passes at up to {1 + how.margin:g} times the baseline. For {100 * meant:g}%, pass "
            f"margin={meant:g}. To confirm so wide a margin, pass it in the units of the values, "
            "with relative=False.",
            UserWarning,
        )


def _no_yes(ranking: Ranking) -> Iterator[str]:
    """Yield a sentence about each "yes" that was withdrawn because there are too few clusters."""
    grid = ranking.grid
    if (places := ranking.held_back).size:
        at = name_grid(grid).at(
            grid.point_of(places), grid.estimate.cell[grid.estimate_of_place[places]]
        )
        needed = ranking.clusters_needed.max()
        how_many = f"about {needed:,.0f} groups" if np.isfinite(needed) else "a wider margin"
        yield (
            f'{at} within_margin is "unclear" and not "yes": the variant could be beyond the '
            "margin if it fails for a kind of group that so small a sample may lack. It needs "
            f'{how_many}. To assume that the sample has every kind, use method="asymptotic".'
        )


def _no_ratio(ranking: Ranking) -> Iterator[str]:
    """Yield a sentence about the baselines that a relative difference cannot divide by."""
    grid = ranking.grid
    if (cells := np.unique(grid.cell_of(ranking.baseline[ranking.no_ratio]))).size:
        names = first_few([grid.rows.name_cell(cell) for cell in cells[:FEW]], len(cells))
        remedy = " or ".join(filter(None, ["relative=False", grid.statistic.to_raise_the_baseline]))
        yield (
            f"The baseline's estimate is not above 0 for {names}, so the relative "
            f"difference is undefined and its limits are infinite. Use {remedy}."
        )


def _unbounded_baseline(ranking: Ranking) -> Iterator[str]:
    """Yield a sentence if the data chose a baseline that lacks a limit, while a rival has both."""
    grid = ranking.grid
    if ranking.named is not None or grid.rows.variants is None:
        return
    has_limits = np.zeros(grid.size, bool)
    has_limits[grid.asked_places] = np.isfinite(ranking.strict.limits).all(axis=1)
    best = ranking.ordered[:, 0]
    lacks_a_limit = ~has_limits[best] & np.isfinite(grid.values[best])
    has_a_better_choice = has_limits[ranking.rivals].any(axis=1)
    cells = np.unique(grid.cell_of(best[lacks_a_limit & has_a_better_choice]))
    if cells.size:
        name = first_few([grid.rows.name_cell(cells[0])], len(cells))
        yield (
            f"With the best estimate, {name} became the baseline, so every difference from it "
            "lacks a limit too. Name a larger variant with baseline=... instead."
        )


def _no_verdict_possible(ranking: Ranking) -> Iterator[str]:
    """Yield a sentence about cells so small that no proportions at all would get a verdict."""
    grid = ranking.grid
    pairs = ranking.pairs
    sample = ranking.grid.sample
    # About -log(tail) units get a verdict, so with ten times as many the rest can be skipped.
    are_large = np.min(sample.n / sample.design.max_unit_weight) > -10 * np.log(ranking.level.tail)
    if are_large or not grid.statistic.is_fraction:
        return
    i = np.flatnonzero(pairs.bounded & (ranking.answers["verdict"][pairs.a] == "unclear"))
    cell_a, cell_b = (
        grid.estimate.cell[pairs.estimate_a[i]],
        grid.estimate.cell[pairs.estimate_b[i]],
    )
    extreme, stray = _get_verdicts(_imagine(sample, cell_a), _imagine(sample, cell_b), ranking)
    if not (hopeless := ~extreme & ~stray).any():
        return

    # Grow the smallest of those cells through all the sizes, and compare it with its like.
    cells = np.append(cell_a[hopeless], cell_b[hopeless])
    sizes = sample.design.n_groups if sample.design.sampled else sample.n
    smallest = cells[sizes[cells].argmin()]
    grown = _imagine(sample, np.full(len(_SIZES), smallest), _SIZES / sizes[smallest])
    extreme, stray = _get_verdicts(grown, grown, ranking)
    needed = max(int(_SIZES[extreme.argmax()]), int(sizes[smallest]) + 1)
    for_a_stray = int(_SIZES[stray.argmax()])
    units = grid.options.units
    more = ""
    if for_a_stray > needed:
        more = f", and it takes {for_a_stray} if one row goes the other way"
    at = name_grid(grid).at(grid.point_of(pairs.a[i][hopeless]), cell_a[hopeless])
    yield (
        f"{at} no verdict was possible: with so few {units}, even proportions of 0 and 1 would be "
        f'"unclear". At the {level_text(ranking.level.confidence, 6)} level of each verdict, those '
        f"need {needed} {units} on each side{more}."
    )


def _imagine(sizes: CellSizes, cells: CellIndexes, growth: Array | float = 1) -> CellSizes:
    """Return the sizes of imagined cells that are like those, but have ``growth`` times the units.

    They have no design effect, since in the outcomes that are tried the rows of a cluster are no
    more alike than any others.
    """
    design = sizes.design.select(cells)
    if design.sampled:
        design = replace(
            design,
            n_groups=design.n_groups * growth,
            effective_groups=design.effective_groups * growth,
            max_effect=np.ones(len(cells)),
        )
    n = np.round(sizes.n[cells] * growth).astype(np.int64)
    return CellSizes(n, design, sizes.moments.select(cells))


def _get_verdicts(a: CellSizes, b: CellSizes, ranking: Ranking) -> tuple[Array, Array]:
    """Return whether each pair of cells would get a verdict on each of two extreme outcomes.

    In the first, no row of a is true and every row of b is. In the second, every row of a is true
    and just one row of b is. The second can be the clearer for a ratio, whose baseline b must be
    above 0.
    """

    def outcome(sizes: CellSizes, K: Array) -> Intervals:
        tally = Tally(K, K, iid_variance(K, sizes.n))
        proportion = Proportion(
            sizes, cell=np.arange(len(K)), x=np.zeros(len(K)), at_or_below=tally
        )
        return proportion_intervals(proportion, ranking.grid.rule, ranking.level)

    def limits(K_a: Array, K_b: Array) -> tuple[Array, Array]:
        rho = np.zeros((2, len(K_a)))
        return proportion_difference_limits(
            outcome(a, K_a), outcome(b, K_b), rho, ranking.pairs.relative
        )

    _, high = limits(np.zeros_like(a.n), b.n)
    low, _ = limits(a.n, np.ones_like(b.n))
    return high < 0, low > 0
