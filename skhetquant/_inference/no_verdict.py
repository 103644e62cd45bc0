"""The sign that cells are too small for any verdict on their shares, whatever their rows hold.

Every comparison would then be "unclear", which a gate takes for a pass.
"""

from dataclasses import fields, replace

import numpy as np

from .._input.options import Level
from .._rules.choice import Rule
from .._rules.estimate import Share
from .._rules.sample import Tally
from .._sample.sorted.sample import SortedSample
from .._sample.variance import iid_variance
from .._types import Array
from .._warnings.findings import Finding, NoVerdictPossible, Where
from .difference import Compared, difference_limits
from .grid import Grid
from .intervals import find_interval

# The numbers of units that are tried: each up to 100, and then about 1% apart.
_SIZES = np.unique(np.geomspace(2, 10**7, 1600).round())


def check_verdicts_possible(
    grid: Grid, a: Array, b: Array, level: Level, relative: bool
) -> list[Finding]:
    """Check each unclear difference a - b between places."""
    sample, rule = grid.sample, grid.analysis.rule
    # Far fewer units than these get a verdict. Stopping here saves a small ranking a third.
    if np.min(sample.n / sample.design.max_unit_weight) > -10 * np.log(level.tail):
        return []
    asked = grid.are_asked(a, b)
    a, b = a[asked], b[asked]
    cell_a, cell_b = grid.estimate.cell[grid.entry[a]], grid.estimate.cell[grid.entry[b]]
    hopeless = ~np.any(_get_verdicts(sample, cell_a, cell_b, rule, level, relative), axis=0)
    if not hopeless.any():
        return []

    cells = np.append(cell_a[hopeless], cell_b[hopeless])
    units = sample.design.n_groups if sample.design.sampled else sample.n
    smallest = cells[units[cells].argmin()]
    each_size = np.arange(len(_SIZES))
    grown = _grow(sample, smallest, _SIZES / units[smallest])
    extreme, stray = _get_verdicts(grown, each_size, each_size, rule, level, relative)
    needed = max(int(_SIZES[extreme.argmax()]), int(units[smallest]) + 1)
    points = grid.points[a[hopeless] % len(grid.points)]
    where = Where("x", points, np.unique(cell_a[hopeless]), grid.naming.cell)
    return [NoVerdictPossible(where, level.confidence, needed, int(_SIZES[stray.argmax()]))]


def _get_verdicts(
    sample: SortedSample, a: Array, b: Array, rule: Rule, level: Level, relative: bool
) -> tuple[Array, Array]:
    """Tell which pairs of cells get a verdict on shares of 0 and 1, and if one row strays.

    The second outcome is the clearer one for a ratio, whose baseline b must be above 0.
    """
    # In those outcomes, the rows of a sampled group are no more alike than any others.
    design = replace(sample.design, max_effect=np.ones_like(sample.design.max_effect))
    sample = replace(sample, design=design)

    def outcome(cell: Array, K: Array) -> Compared:
        share = Share(sample, cell, K * 0.0, Tally(K, K, iid_variance(K, sample.n[cell])))
        return Compared(share, find_interval(share, rule, level))

    n_a, n_b, rho = sample.n[a], sample.n[b], np.zeros((2, len(a)))
    _, high = difference_limits(outcome(a, 0 * n_a), outcome(b, n_b), rho, rule, level, relative)
    one_row = np.ones_like(n_b)
    low, _ = difference_limits(outcome(a, n_a), outcome(b, one_row), rho, rule, level, relative)
    return high < 0, low > 0


def _grow(sample: SortedSample, cell: int, growth: Array) -> SortedSample:
    """Return the sizes and the design that a cell would have with each multiple of its units."""
    design = sample.design
    arrays = {field.name: getattr(design, field.name) for field in fields(design)[1:]}
    grown = {name: array[cell].repeat(len(growth)) for name, array in arrays.items() if array.size}
    if design.sampled:
        for name in "n_groups", "effective_groups":
            grown[name] = grown[name] * growth
    n = np.round(sample.n[cell] * growth).astype(np.int64)
    return replace(sample, lengths=n, ranks=None, design=replace(design, **grown))
