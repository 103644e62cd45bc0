"""Checks that the rows which ``nan_policy="omit"`` left out do not change the answer.

They ask one question: would putting back what is known of the omitted rows move an estimate by
over a standard error? What is known is each row's stratum and weight, and a paired column's own
value where its partner is missing. Of their other values nothing is known, so a comparison must
also lose them evenly, and a "yes" must survive their being failures.
"""

import numpy as np

from .._arrays import TINY, count_codes, distinct
from .._design.cells import Cells
from .._design.crosstab import BEYOND_CHANCE
from .._design.omitted import StratumWeights, kept_weights, omitted_fractions, row_weights
from .._inference.comparison import Comparison, Ranking
from .._inference.grid import Grid, table_cells
from .._inference.statistics import Score, Statistic
from .._input.options import Options
from .._input.rows import Rows
from .._rules.estimate import CellSizes
from .._rules.tails import at_least, normal_critical
from .._types import Array
from .._wording import NAMED, percent, warn
from ..exceptions import DesignWarning

Fit = tuple[Cells, CellSizes]


def check_omissions(comparison: Comparison, ranking: Ranking | None) -> None:
    """Give a comparison the first of the warnings about omitted rows that applies, if any does."""
    grid = comparison.grid
    if grid.rows.with_missing is None:
        return
    fit = (grid.cells, grid.sample) if grid.cells is comparison.given else None
    if found := _describe_uneven(grid) or _describe_dropped_values(grid):
        remedy = ""
        if grid.rows.n_paired > 1 and not grid.rows.two_samples:
            remedy = " For a precision, stack all the rows, with variants and by=flagged."
        _warn(found, f"Record any failures as {grid.statistic.failure}.{remedy}")
    elif not check_omitted_strata(grid.rows, grid.options, grid.statistic, fit) and ranking:
        _check_yes(ranking)


def _warn(found: str, remedy: str) -> None:
    warn(
        f'nan_policy="omit" left out {found} {remedy} To confirm this result, drop the missing '
        "rows first.",
        DesignWarning,
    )


def _in_errors(move: Array, score: Score, sample: CellSizes) -> Array:
    """Return the size of each cell's move of the score's mean, in standard errors.

    As in a correlation, 2 L**2 is added to W. Otherwise one row could exceed an error that rests on
    hardly any rows, although the limits are then wider than that error.
    """
    heaviest = sample.design.max_weight / sample.n
    return np.abs(move) / np.sqrt(score.error**2 + 2 * heaviest**2)


# The strata and the weights of the omitted rows.
#
# A result is for the strata in the proportions of the rows that remain. The user most likely means
# the proportions of all the rows, so we warn in either of two cases:
#
# - The strata that lost all their rows held much of a cell's weight.
# - Restoring the proportions would move the cell's estimate by over a standard error. With
#   ``sample_weight`` that is enough, since the user has described a population. Otherwise the
#   proportions must also have moved far, as in a large sample a slight move is many errors.
#
# Among many small slices, a stray missing row or two makes over 5% of some slice. So a slice of N
# rows must also lose or move over 1 / sqrt(N), which is how far its interval for a proportion of
# one half would reach anyway. benchmarks/warnings tries these limits on real gaps.

_MOST_LOST = 0.05  # The fraction of a cell's weight.
_MOST_MOVED = 0.1  # In total variation: half the sum of the changes in the proportions.
# With weights, this many standard errors are enough. A bias of a whole one makes a 95% interval
# miss 17% of the time, and with skipped labels that limit left 15% of runs wrong and unwarned.
_WEIGHTED_ERRORS = 0.8
_ROWS_A_BIN = 3  # The most that ``choose_rows`` draws from one.


def check_omitted_strata(
    rows: Rows, options: Options, statistic: Statistic, fit: Fit | None = None
) -> bool:
    """Warn if omitted rows change the strata's proportions, and return whether it did.

    ``fit`` has the rows' cells and their sample, if those are at hand.
    """
    if not rows.with_missing or not rows.grouped or not options.has_strata or options.has_shares:
        return False
    is_plain = not rows.weights_given and not options.balanced and not rows.is_cut
    if is_plain and rows.n_omitted <= _MOST_LOST * rows.n_observations:
        return False  # The proportions cannot move by more than the fraction that is omitted.

    table = StratumWeights(rows, options.nested)
    strata = options.strata
    lost = _if_over(table.fraction_lost() * table.has_rows, _MOST_LOST, rows)
    moved = (table.fraction_moved() * table.has_rows).round(9)
    if not rows.weights_given:
        moved = _if_over(moved, _MOST_MOVED, rows)
    if moved.any() and not lost.any():
        cells = table_cells(rows, options) if fit is None else fit[0]
        sample = statistic.fit(cells, options) if fit is None else fit[1]
        errors = _largest_move(table.restored(cells), sample, statistic.own_scores(cells, sample))
        moved[cells.numbers] *= errors > (_WEIGHTED_ERRORS if rows.weights_given else 1)
    if not lost.any() and not moved.any():
        return False

    worst = int((lost if lost.any() else moved).argmax())
    name = rows.name_cell(worst)
    weight = f"the weight in {name}" if name else "the weight"
    if lost.any():
        found = (
            f"every row of the {strata} {table.labels.listed(table.lost_strata(worst), NAMED)}, or "
            f"{percent(lost[worst])} of {weight}. This result is about the other {strata} alone."
        )
    else:
        found = (
            f"more rows of some {strata} than of others, which moved {percent(moved[worst])} of "
            f"{weight}, and the estimate by about a standard error or more."
        )
    _warn(found, _how_to_restore(rows, options, table, any_lost=bool(lost.any())))
    return True


def _if_over(fractions: Array, most: float, rows: Rows) -> Array:
    """Keep each cell's fraction if it is over ``most`` and its slice is large enough to tell."""
    fractions = fractions.round(9)  # So that no rounding error decides a tie.
    matters = fractions > most
    if rows.n_slices > 1:
        given = _assigned_rows(rows)
        N = count_codes(given.cell_codes, rows.n_slices * rows.n_variants, given.counts)
        matters &= fractions**2 * np.resize(N, len(fractions)) > 1
    return fractions * matters


def _assigned_rows(rows: Rows) -> Rows:
    """Return the rows as they were given, but without those that lack a slice or a variant."""
    given = rows.with_missing
    assert given is not None
    return given if (unassigned := given.unassigned) is None else given.select(~unassigned)


def _largest_move(restored: Cells, sample: CellSizes, scores: list[Score]) -> Array:
    """Return, for each cell, the most standard errors by which restored weights move a score."""
    assert restored.weights is not None
    by_cell = restored.segments
    weights = restored.with_counts(restored.weights)
    weights = weights / by_cell.spread(by_cell.sum(weights).clip(TINY))
    cell = by_cell.owners()
    moves = np.zeros(len(by_cell))
    for score in scores:
        mean = by_cell.sum(weights * score.of(restored.values, cell))
        moves = np.maximum(moves, _in_errors(mean - score.mean, score, sample))
    return moves


def _how_to_restore(rows: Rows, options: Options, table: StratumWeights, *, any_lost: bool) -> str:
    """Return the advice that gives the strata their original proportions in the call at hand."""
    given = rows.with_missing
    assert given is not None
    sizes = given.group_sizes
    if rows.weights_given and not options.nested and np.median(sizes[sizes > 0]) <= _ROWS_A_BIN:
        return (
            "For the bins of choose_rows, weight the pool's slices, as in "
            'groups=df[["slice", "groups"]], group_weight=pool.slice.value_counts() and '
            'singletons="pool".'
        )
    start = "Add values for some of their rows, and pass" if any_lost else "Pass"
    keys = labels = "df.kind"
    if given.unassigned is None and given.slices_cut(
        given.labels.leading(len(table.labels.levels))
    ):
        if rows.weights_given or options.nested:  # The slices must stay domains.
            return (
                f"{start} a sample_weight that scales the remaining rows of each slice and stratum "
                "up to the total weight of all its rows."
            )
        labels = 'df[["slice", "kind"]]'
        start += f" groups={labels} and"
        keys = "[df.slice, df.kind]"
    factors = ["df.weight"] * rows.weights_given + ["df.n"] * (rows.counts is not None)
    size = f"({' * '.join(factors)})" if len(factors) > 1 else "".join(factors)
    totals = f"{size}.groupby({keys}).sum()" if size else f"{labels}.value_counts()"
    return f"{start} the original totals, as in group_weight={totals}."


# A paired column's own values, where its partner is missing.
#
# Their mean score must differ from that of the kept values beyond chance. Its variance is taken
# from their own squares, which is safe for clusters and for a few far values, or from the variance
# of the kept values if that is more.


def _describe_dropped_values(grid: Grid) -> str | None:
    """Say so if a paired column lost values that would move its estimate, or else return None."""
    if grid.rows.n_paired == 1:
        return None
    cells = grid.cells
    given = _assigned_rows(grid.rows)
    row, column = np.nonzero(given.lacks_value() & ~np.isnan(given.values))
    number = column * given.n_slices + given.cell_codes[row]
    cell = cells.numbers.searchsorted(number).clip(max=len(cells.numbers) - 1)
    is_used = cells.numbers[cell] == number  # A cell with no rows left has no estimate to move.
    if given.labels.missing is not None:
        is_used &= ~given.labels.missing[row]
    if not is_used.any():
        return None
    row, column, cell = row[is_used], column[is_used], cell[is_used]

    def by_cell(terms: Array, of: Array = cell) -> Array:
        return np.bincount(of, terms, len(cells.numbers))

    weights = row_weights(given, grid.rows.named_mix)
    dropped = by_cell(weights[row]).clip(TINY)
    fraction = dropped / (dropped + kept_weights(given, weights)[cells.numbers])
    w = weights[row] / dropped[cell]
    repeats = 1 if given.counts is None else given.counts[row]
    scores = grid.statistic.own_scores(cells, grid.sample)
    z = normal_critical(BEYOND_CHANCE / (2 * len(cells.numbers) * max(len(scores), 1)))
    for score in scores:
        terms = w * (score.of(given.values[row, column], cell) - score.mean[cell])
        squares = by_cell(terms**2 / repeats)
        if cells.sampled:
            cluster, keys = distinct(cell * given.labels.n_codes + given.labels.codes[row])
            squares = by_cell(np.bincount(cluster, terms) ** 2, keys // given.labels.n_codes)
        variance = np.maximum(squares, score.variance * by_cell(w**2 / repeats)) + score.error**2
        gap = by_cell(terms)
        found = (gap**2 > z**2 * variance) & (_in_errors(fraction * gap, score, grid.sample) > 1)
        if found.any():
            worst = found.argmax()
            return (
                f"{percent(fraction[worst])} of the values of "
                f"{grid.rows.name_cell(cells.numbers[worst])}, because a paired value is missing. "
                "They differ from its other values, so this result is only about the complete rows."
            )
    return None


# Missing values that are more of one side of a comparison than of the others.
#
# If values go missing alike, a side with the fraction s of the rows has a binomial number of the m
# missing ones, with chance s. For two paired columns that is McNemar's exact test. The rows of a
# sampled group may go missing together, so both counts are first divided by how many typically do.


def _describe_uneven(grid: Grid) -> str | None:
    """Say so if one variant or paired column lost more than its part, or else return None."""
    rows = grid.rows
    given = _assigned_rows(rows)
    total, missing, one_sided, squares = _count_omissions(given, rows.n_paired, grid.cells.sampled)
    m = one_sided.sum(axis=0)
    together = (squares.sum(axis=0) / m.clip(1)).clip(1)
    p = at_least(one_sided / together, (m - one_sided) / together, total / total.sum(axis=0))
    if p.min() * p.size >= BEYOND_CHANCE:
        return None

    worst, metric = np.unravel_index(p.argmin(), p.shape)
    total = total[:, metric]
    missing = missing[:, metric]
    side = rows.name_side(int(worst))
    if n_others := missing.sum() - missing[worst]:
        seen = f"{int(missing[worst]):,} missing rows of {side}"
        elsewhere = percent(n_others / (total.sum() - total[worst]))
    else:
        seen = f"{int(missing[worst]):,} rows, all from {side}"
        elsewhere = "none"
    return (
        f"{seen}: {percent(missing[worst] / total[worst])} of its rows, against {elsewhere} for "
        "the others. If those are crashes or time-outs, the comparison is biased in its favour."
    )


def _count_omissions(rows: Rows, n_paired: int, sampled: bool) -> Array:
    """Return four counts for each side of a comparison, each shaped (sides, metrics).

    They are the side's observations, its missing ones, those of them that are not missing from
    every paired column, and the sum over sampling units of the squares of that last count.
    """
    counts = np.ones(len(rows.values)) if rows.counts is None else rows.counts * 1.0
    variant = rows.variant_codes
    missing = np.isnan(rows.values)
    if n_paired > 1:
        missing_from_all = missing.reshape(len(missing), n_paired, -1).all(axis=1)
        one_sided = missing & ~np.tile(missing_from_all, n_paired)
    else:
        if rows.labels.missing is not None:
            missing |= rows.labels.missing[:, None]
        one_sided = missing

    def by_variant(chosen: Array | slice, factor: Array | int = 1) -> Array:
        return np.bincount(variant[chosen], counts[chosen] * factor, rows.n_variants)

    total = by_variant(slice(None))
    by_column = []
    for is_missing, lone in zip(missing.T, map(np.flatnonzero, one_sided.T), strict=True):
        in_its_unit: Array | int = 1
        if sampled and lone.size:
            unit, _ = distinct(rows.labels.codes[lone] * rows.n_variants + variant[lone])
            in_its_unit = np.bincount(unit, counts[lone])[unit]
        by_column.append(
            [total, by_variant(is_missing), by_variant(lone), by_variant(lone, in_its_unit)]
        )
    return np.stack(by_column, axis=-1).reshape(4, rows.n_variants * n_paired, -1)


# A "yes" that the omitted rows could overturn.


def _check_yes(ranking: Ranking) -> None:
    """Warn if a variant's estimate would be beyond the margin, were its omitted rows failures."""
    grid = ranking.grid
    if not ranking.passed.size:
        return
    cell = grid.cell_of(ranking.passed)
    omitted = omitted_fractions(grid.rows)[cell]
    if (fails := omitted > np.nan_to_num(ranking.tolerated)).any():
        worst = (omitted * fails).argmax()
        _warn(
            f"{percent(omitted[worst])} of the weight of {grid.rows.name_cell(cell[worst])}. Its "
            '"yes" is only about the other rows, and may not hold if those are failures.',
            f"Record any failures as {grid.statistic.failure}.",
        )
