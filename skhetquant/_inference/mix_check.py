"""Set an adjusted comparison beside the unadjusted one, to tell whether the choice matters.

If the variants were randomised, adjusting only removes noise, and each adjusted difference stays
within the interval of the unadjusted one. If it lies outside, the two answer different questions.
"""

from dataclasses import replace

import numpy as np

from .._design import mix_signs
from .._design.cells import Cells, cut_into_cells
from .._design.common_mix import Adjustment
from .._input.options import Level, Options
from .._rules.estimate import Share
from .._types import Array
from .._warnings.findings import BothDifferences, Finding
from .analysis import Analysis
from .grid import Grid
from .intervals import find_interval
from .pairs import Pairs

_LEVEL = Level(0.99, lower=True, upper=True)  # For all of a table's differences at once.


def check_adjustment(pairs: Pairs, given: Cells, adjustment: Adjustment) -> list[Finding]:
    """``given`` has the cells as they were before the adjustment."""
    if not adjustment.changed.any():
        return []
    checked = pairs.bounded & adjustment.changed[pairs.grid.contest_of(pairs.a)]
    both = _both_differences(pairs, checked, given) if checked.any() else None
    found = replace(mix_signs.adjusted(adjustment), differences=both)
    matters = found.unlike is not None or found.absent is not None or (both and both.disagree)
    return [found] if matters else []


def _both_differences(pairs: Pairs, checked: Array, given: Cells) -> BothDifferences:
    """Return the checked pair whose two differences are furthest apart, for their precision."""
    # Every array here is indexed by checked pair.
    grid, a, b = pairs.grid, pairs.a[checked], pairs.b[checked]
    raw = Pairs(_unadjusted_grid(grid, given), a, b, pairs.relative)
    adjusted, unadjusted = pairs.differences[checked], raw.differences
    level = _LEVEL.bonferroni(len(pairs.a))
    low, high = raw.limits(level, find_interval(raw.grid.estimate, raw.grid.analysis.rule, level))
    disagree = (adjusted < low) | (adjusted > high)
    if pairs.relative:
        disagree &= raw.grid.values[b] > 0
    with np.errstate(all="ignore"):
        distance = np.nan_to_num(np.abs(adjusted - unadjusted) / (high - low))

    i = np.lexsort([-distance, ~disagree])[0]
    cell_a, cell_b = grid.cell_of(np.array([a[i], b[i]]))
    size = 1 if pairs.relative else np.abs(np.nan_to_num(grid.values[b[i]], posinf=0, neginf=0))
    return BothDifferences(
        cell=given.name(cell_a),
        baseline=grid.rows.name_variant(cell_b % grid.rows.n_variants),
        point=f"{grid.estimate.POINT}={grid.point_of(a)[i]:.10g}",
        relative=pairs.relative,
        adjusted=0 if abs(adjusted[i]) < 1e-12 * size else adjusted[i],  # Less rounding error.
        unadjusted=unadjusted[i],
        disagree=bool(disagree[i]),
    )


def _unadjusted_grid(grid: Grid, given: Cells) -> Grid:
    """Ask the grid's questions as the same call without strata would. Nothing is warned of."""
    if given.rows.named_mix is not None and not given.sampled:  # Its weights go with the groups.
        given = cut_into_cells(given.rows, "fixed")
    cells = given.without_strata()
    analysis = Analysis(Options(_LEVEL.confidence, "auto", cells.group_effects, "pool", "raise"))
    return Grid(analysis, cells, grid.points, shares=isinstance(grid.estimate, Share))
