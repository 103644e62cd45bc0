"""The sign that cells are too small for any verdict on their shares, whatever their rows hold.

Every comparison would then be "unclear", which a gate takes for a pass.
"""

from dataclasses import replace

import numpy as np

from .._input.options import Level
from .._rules.choice import Rule
from .._rules.estimate import CellSizes, Share, Tally
from .._sample.variance import iid_variance
from .._types import Array
from .._warnings.findings import Finding, NoVerdictPossible, Where
from .difference import Compared, difference_limits
from .intervals import find_interval
from .pairs import Pairs

# The numbers of units that are tried: each up to 100, and then about 1% apart.
_SIZES = np.unique(np.geomspace(2, 10**7, 1600).round())


def check_verdicts_possible(pairs: Pairs, unclear: Array, level: Level) -> list[Finding]:
    """``unclear`` tells, by pair, which got no verdict."""
    grid, sample, rule = pairs.grid, pairs.grid.sample, pairs.grid.analysis.rule
    # Far fewer units than these get a verdict, so most rankings can skip the rest.
    if np.min(sample.n / sample.design.max_unit_weight) > -10 * np.log(level.tail):
        return []
    a, b = pairs.a[unclear & pairs.bounded], pairs.b[unclear & pairs.bounded]
    cell_a, cell_b = (grid.estimate.cell[grid.estimate_of_place[places]] for places in (a, b))
    sizes_a, sizes_b = _imagine(sample, cell_a), _imagine(sample, cell_b)
    extreme, stray = _get_verdicts(sizes_a, sizes_b, rule, level, pairs.relative)
    hopeless = ~extreme & ~stray
    if not hopeless.any():
        return []

    # Grow the smallest of those cells through all the sizes, and compare it with its like.
    cells = np.append(cell_a[hopeless], cell_b[hopeless])
    units = sample.design.n_groups if sample.design.sampled else sample.n
    smallest = cells[units[cells].argmin()]
    grown = _imagine(sample, np.full(len(_SIZES), smallest), _SIZES / units[smallest])
    extreme, stray = _get_verdicts(grown, grown, rule, level, pairs.relative)
    needed = max(int(_SIZES[extreme.argmax()]), int(units[smallest]) + 1)
    where = Where("x", grid.point_of(a[hopeless]), np.unique(cell_a[hopeless]), grid.naming.cell)
    return [NoVerdictPossible(where, level.confidence, needed, int(_SIZES[stray.argmax()]))]


def _imagine(sizes: CellSizes, cells: Array, growth: Array | float = 1) -> CellSizes:
    """Return cells like those, with ``growth`` times the units, and with no design effect.

    In the outcomes that are tried, the rows of a sampled group are no more alike than any others.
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


def _get_verdicts(
    a: CellSizes, b: CellSizes, rule: Rule, level: Level, relative: bool
) -> tuple[Array, Array]:
    """Tell which pairs of cells get a verdict on shares of 0 and 1, and if one row strays.

    The second outcome is the clearer one for a ratio, whose baseline b must be above 0.
    """

    def outcome(sizes: CellSizes, K: Array) -> Compared:
        tally = Tally(K, K, iid_variance(K, sizes.n))
        share = Share(sizes, cell=np.arange(len(K)), x=np.zeros(len(K)), at_or_below=tally)
        return Compared(share, find_interval(share, rule, level))

    def limits(K_a: Array, K_b: Array) -> tuple[Array, Array]:
        rho, tail = np.zeros((2, len(K_a))), np.full(len(K_a), level.tail)
        return difference_limits(outcome(a, K_a), outcome(b, K_b), rho, rule, level, tail, relative)

    _, high = limits(np.zeros_like(a.n), b.n)
    low, _ = limits(a.n, np.ones_like(b.n))
    return high < 0, low > 0
