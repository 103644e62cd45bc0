"""Adjust a comparison: give the variants one mix of the strata, where that can be done.

W takes the mix of strata as fixed. So the noise in a variant's mix must be removed or counted.
Unless the variants are APART, the strata that are absent from one of them by design are left out
first, if each variant has others. On the rest, each contest gets one of these cases:

    APART     No two variants share a stratum, anywhere in the data. Nothing changes.
    SAME      The variants have the same mix, by weight if there are weights. Nothing changes.
    COMMON    The strata that a variant lacks are left out. If variant v has u_vh units in stratum
              h, their values weigh m_h / u_vh, with m_h = 1 / sum over v of 1 / u_vh. Those are
              Mantel and Haenszel's weights, of which none is large.
    IGNORED   The strata are ignored, so that the mix counts as noise. Sampled groups stay.
    DISJOINT  No stratum is in every variant, so there is no adjusted difference. Nothing changes.

By default, unlike mixes are COMMON if there are no weights and few units are left out, and else
IGNORED. With ``group_weight="common"`` they are COMMON if possible, and else DISJOINT.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._arrays import sum_by_code
from .._input.rows import are_equal
from .._types import Array
from .cells import Cells
from .crosstab import Crosstab, absent_by_design, miss_rare_groups

# The fraction of a variant's units that the default adjustment may leave out. Beyond it, the result
# would be about another population than the user has in mind.
MOST_UNSHARED = 0.1


@dataclass(frozen=True)
class Mixes:
    """The mix of each variant: how its units, or its weight, are divided among the strata.

    An "entry" is one of ``strata``, which is a table of the variants by the strata.
    """

    cells: Cells
    strata: Crosstab
    weighted: Array  # By contest: whether any variant's weights are unequal.
    weights: Array | None  # By value, over the largest in its cell. 1 where not ``weighted``.
    units: Array  # By entry: its rows, or its sampled groups.
    amounts: Array  # By entry: its total of ``weights`` where ``weighted``, and else its units.

    @property
    def same(self) -> Array:
        """Whether all the variants of each contest have the same mix."""
        return _are_same(self.strata, self.amounts)

    @property
    def overlap_too_little(self) -> Array:
        """Whether each contest has a variant with too many units in strata that another lacks."""
        unshared = self.strata.sum_by_variant(self.units * ~self.strata.shared)
        return np.any(unshared > MOST_UNSHARED * self.strata.sum_by_variant(self.units), axis=1)

    @property
    def disjoint(self) -> Array:
        """Whether each contest has values, but no stratum that is in all its variants."""
        strata = self.strata
        return (strata.sum_by_contest(strata.shared) == 0) & (strata.n_variants > 0)


def find_mixes(cells: Cells) -> Mixes:
    """Tabulate the units and the weight that each variant has in each stratum."""
    strata = Crosstab(cells, cells.strata)
    units = _sampled_units(cells, strata) if cells.sampled else strata.observations
    weighted = np.zeros(strata.n_contests, bool)
    if cells.weights is None:
        return Mixes(cells, strata, weighted, None, units, units)

    by_cell = cells.segments
    least, greatest = by_cell.min(cells.weights), by_cell.max(cells.weights)
    weighted[cells.contest[~are_equal(least, greatest)]] = True
    weights = cells.weights / by_cell.spread(greatest)  # So that no sum overflows.
    weights[by_cell.spread(~weighted[cells.contest])] = 1
    totals = sum_by_code(strata.entry_of_value, cells.with_counts(weights))
    amounts = np.where(weighted[strata.contest], totals, units)
    return Mixes(cells, strata, weighted, weights, units, amounts)


def owners(cells: Cells) -> Array:
    """Return, for each stratum, the only variant that has it, or -1 if several or none do."""
    variant = cells.segments.spread(cells.variant)
    owner = np.full(cells.stratum_labels.n_codes, -1)
    owner[cells.strata] = variant
    owner[cells.strata[owner[cells.strata] != variant]] = -1
    return owner


def _are_same(strata: Crosstab, amounts: Array) -> Array:
    """Return, for each contest, whether all its variants divide their amounts alike."""
    fraction = amounts / strata.own_variant_sum(amounts)
    mean = strata.own_label_sum(fraction) / strata.n_variants[strata.contest]
    return strata.sum_by_contest(np.abs(fraction - mean) > 1e-9 * mean) == 0


def _sampled_units(cells: Cells, strata: Crosstab) -> Array:
    """Return the number of sampled groups in each entry of ``strata``.

    A small variant may see only the busiest of the groups that the variants share, and their number
    then says nothing of its mix. In that case each group counts toward a variant by that variant's
    fraction of its observations.
    """
    groups = Crosstab(cells, cells.groups)
    stratum_entry = strata.entries_around(groups)
    whole_groups = np.bincount(stratum_entry)
    divided = miss_rare_groups(groups) & ~_are_same(strata, whole_groups)
    fraction = groups.observations / groups.own_label_sum(groups.observations)
    return sum_by_code(stratum_entry, np.where(divided[groups.contest], fraction, 1))


# The adjustment.

APART, SAME, COMMON, IGNORED, DISJOINT = range(5)


@dataclass(frozen=True)
class Absent:
    """The strata that were left out for being absent by design."""

    strata: Array  # Their codes.
    variants: Array  # The codes of the variants that lack them.
    contests: Array  # By contest: whether it lost any.
    left_out: float  # Their fraction of the observations.


@dataclass(frozen=True)
class Adjustment:
    """What was done to a comparison's cells."""

    cells: Cells  # As they are to be sorted.
    case: Array  # By contest.
    n_left_out: int = 0  # Observations, over all the columns.
    absent: Absent | None = None
    mixes: Mixes | None = None  # Without the absent strata. None if the variants are APART.

    @property
    def changed(self) -> Array:
        """Whether the adjustment may have changed each contest's differences."""
        trimmed = False if self.absent is None else self.absent.contests
        return (self.case == COMMON) | ((self.case == SAME) & trimmed)


def adjust(cells: Cells, insist: bool) -> Adjustment:
    """Choose a case for each contest, and change its cells to match.

    ``insist`` stands for ``group_weight="common"``.
    """
    if not insist and (owners(cells)[cells.strata] >= 0).all():
        n_columns, n_slices, _ = cells.shape
        return Adjustment(cells, np.full(n_columns * n_slices, APART))

    given = find_mixes(cells)
    mixes, absent = _without_absent_strata(given)
    if insist:
        case = np.select([mixes.disjoint, mixes.same], [DISJOINT, SAME], COMMON)
    else:
        case = np.select(
            [mixes.same, mixes.weighted | mixes.overlap_too_little], [SAME, IGNORED], COMMON
        )

    cells = mixes.cells
    strata = mixes.strata
    case_of_entry = case[strata.contest]
    if (ignored := case_of_entry == IGNORED).any():
        cells = replace(cells, strata=cells.strata * ~ignored[strata.entry_of_value])
    if (common := case_of_entry == COMMON).any():
        as_given = 1 if cells.weights is None else cells.weights
        weights = np.where(common[strata.entry_of_value], _common_weights(mixes), as_given)
        cells = replace(cells, weights=weights)
    if cells.population is not None and cells.pool_size is not None:
        # Ignored or adjusted strata are no longer the population's.
        stays = ~np.isin(case, [IGNORED, COMMON])
        cells = replace(
            cells,
            population=cells.population * stays[strata.contest][strata.entry_of_value],
            pool_size=cells.pool_size * np.repeat(stays, cells.rows.n_variants),
        )
    if cells.unseen_weight is not None:  # An adjusted difference is for the shared strata alone.
        adjusted = np.repeat(case == COMMON, cells.rows.n_variants)
        cells = replace(cells, unseen_weight=cells.unseen_weight * ~adjusted)
    kept = strata.shared | ~common
    if not kept.all():
        cells = cells.select(kept[strata.entry_of_value])
    n_left_out = given.strata.observations.sum() - strata.observations[kept].sum()
    return Adjustment(cells, case, int(n_left_out), absent, mixes)


def _without_absent_strata(given: Mixes) -> tuple[Mixes, Absent | None]:
    """Leave out the strata that a variant lacks by design, and return what was left out.

    A contest keeps them if one of its variants has no others.
    """
    strata = given.strata
    absent = absent_by_design(strata, given.units)
    n_with_others = np.count_nonzero(strata.sum_by_variant(~absent), axis=1)
    absent &= (n_with_others == strata.n_variants)[strata.contest]
    if not absent.any():
        return given, None
    lacked_by = strata.largest_without(strata.sum_by_variant(given.units))
    remaining = find_mixes(given.cells.select(~absent[strata.entry_of_value]))
    return remaining, Absent(
        strata=np.unique(strata.label[absent]),
        variants=np.unique(lacked_by[absent]),
        contests=strata.sum_by_contest(absent) > 0,
        left_out=strata.observations[absent].sum() / strata.observations.sum(),
    )


def _common_weights(mixes: Mixes) -> Array:
    """Return Mantel and Haenszel's weight for each value.

    With weights, u_vh is their total, once each variant's have a mean of 1 in the shared strata.
    """
    strata = mixes.strata
    u = mixes.amounts.astype(np.float64)
    if (i := np.flatnonzero(mixes.weighted[strata.contest] & strata.shared)).size:
        cell = strata.contest_variant[i]
        u[i] *= np.bincount(cell, strata.observations[i])[cell] / sum_by_code(cell, u[i])[cell]
    tiny = np.finfo(np.float64).tiny * len(u)  # Weights that underflow must not make NaN.
    m = 1 / sum_by_code(strata.contest_label, 1 / u.clip(tiny))[strata.contest_label]
    factor = (m / mixes.amounts.clip(tiny))[strata.entry_of_value]
    return factor if mixes.weights is None else factor * mixes.weights
