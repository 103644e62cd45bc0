"""The sign that the common mix hides a difference, or makes one.

Setting the mix leaves rows out or reweights them. If a coin made the variants, that only takes out
noise, and each difference stays within the interval that all the rows give without strata. If it
lies outside, the variants differ in their mix, and the user may have been asking about just that.
"""

from dataclasses import replace

import numpy as np

from .._design.cells import Cells
from .._design.common_mix import COMMON, MixReport
from .._input.options import Level, Options
from .._rules.estimate import Share
from .._rules.inverse import normal_critical
from .._sample.sorted.sort import sort_cells
from .._types import Array
from .._warnings.findings import Finding, MixDecides
from .analysis import Analysis
from .difference import difference
from .grid import Grid
from .pairs import bound_differences

_LEVEL = Level(0.99, lower=True, upper=True)  # For all of a table's differences at once.


def check_mix(
    grid: Grid, all_cells: Cells, report: MixReport, a: Array, b: Array, relative: bool
) -> list[Finding]:
    """Check each difference a - b between places. ``all_cells`` are from before the mix was set."""
    if not (report.lacking | (report.case == COMMON)).any():
        return []
    level = _LEVEL.shared_by(len(a))
    moved = _moved_far(grid, all_cells, report, level)
    suspect = (moved[a] | moved[b]) & grid.are_asked(a, b)
    if not suspect.any():
        return []
    a, b, n_points = a[suspect], b[suspect], len(grid.points)

    raw = _without_strata(grid, all_cells, numbers=np.append(a, b) // n_points)
    low, high = bound_differences(raw, a, b, level, relative)
    in_mix = difference(grid.values[a], grid.values[b], relative)
    outside = (in_mix < low) | (in_mix > high)
    if relative:
        outside &= raw.values[b] > 0
    if not outside.any():
        return []

    i = outside.argmax()
    both = [a[i] // n_points, b[i] // n_points]
    n_kept, n_all = (each.by_number(each.sample.n)[both].sum() for each in (grid, raw))
    point = f"{grid.estimate.POINT}={grid.points[a[i] % n_points]:.10g}"
    found = MixDecides(
        cell=all_cells.name(both[0]),
        baseline=grid.rows.name_variant(both[1] % grid.rows.n_variants),
        point=point,
        relative=relative,
        in_mix=in_mix[i],
        of_all_rows=(difference(raw.values[a], raw.values[b], relative)[i], low[i], high[i]),
        confidence=level.confidence,
        left_out=1 - n_kept / n_all,
        n_others=int(outside.sum()) - 1,
    )
    return [found]


def _without_strata(grid: Grid, all_cells: Cells, numbers: Array) -> Grid:
    """Ask the grid's questions of all the rows of some cells. Nothing is warned of."""
    cells = all_cells.without_strata()
    if not (chosen := np.isin(cells.numbers, numbers)).all():
        cells = cells.select(cells.segments.spread(chosen))
    analysis = Analysis(Options(_LEVEL.confidence, "auto", cells.group_effects, "pool", "raise"))
    return Grid(analysis, cells, grid.points, shares=isinstance(grid.estimate, Share))


def _moved_far(grid: Grid, all_cells: Cells, report: MixReport, level: Level) -> Array:
    """Tell at which places the mix moved an estimate by over half the reach of its limits.

    A difference cannot leave its interval unless one of its two estimates does that. Checking only
    those keeps a ranking from taking half as long again.
    """
    estimate, sample = grid.estimate, grid.sample
    if isinstance(estimate, Share):
        threshold, share, strict = estimate.x, estimate.value, np.array([[False], [False]])
    else:
        threshold, share, strict = estimate.value, estimate.tau, np.array([[True], [False]])

    # Count all the rows that are below each estimate, and those at or below it, without weights.
    n, counted = estimate.n.copy(), sample.tally_at(estimate.cell, threshold, strict).rows
    if report.kept is not None:
        left_out = all_cells.select(~report.kept)
        others = sort_cells(replace(left_out, group_effects="fixed", weights=None).without_strata())
        number = grid.cells.numbers[estimate.cell]
        i = np.flatnonzero(np.isin(number, left_out.numbers))
        cell = np.searchsorted(left_out.numbers, number[i])
        n[i] += others.n[cell]
        counted[:, i] += others.tally_at(cell, threshold[i], strict).rows
    below, at_or_below = counted
    off_by = np.maximum(below - n * share, n * share - at_or_below)

    variance = n * share * (1 - share)
    if sample.unstratified is not None:
        unstratified = replace(sample, variance=sample.unstratified)
        variance = unstratified.tally_at(estimate.cell, threshold, strict).variance.min(axis=0)
    far = off_by > normal_critical(level.tail) / 2 * np.sqrt(variance.clip(0))
    moved = np.zeros(grid.size, bool)
    # A contest that lacks strata by design may have weights, which those counts ignore.
    common, lacking = report.case[estimate.cell] == COMMON, report.lacking[estimate.cell]
    moved[grid.asked_places] = (far & common) | lacking
    return moved
