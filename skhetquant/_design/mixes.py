"""Each variant's mix: how its units, or its weight, are divided among the strata."""

from dataclasses import dataclass

import numpy as np

from .._arrays import sum_by_code
from .._input.rows.rows import are_equal
from .._types import Array
from .absences import miss_rare_groups
from .cells import Cells
from .crosstab import Crosstab

MOST_UNSHARED = 0.1  # The share of a variant's units that the default adjustment may leave out.


@dataclass(frozen=True)
class Mixes:
    cells: Cells
    strata: Crosstab
    weighted: Array  # By contest: whether any variant's weights are unequal.
    weights: Array | None  # By value, over the largest in its cell. 1 where not ``weighted``.
    units: Array  # By entry: its rows, or its sampled groups.
    amounts: Array  # By entry: its total of ``weights`` where ``weighted``, and else its units.

    @property
    def same(self) -> Array:
        """Tell, by contest, whether the variants have one mix."""
        return _are_same(self.strata, self.amounts)

    @property
    def overlap_too_little(self) -> Array:
        """Tell, by contest, whether a variant has too many units in strata that another lacks."""
        unshared = self.strata.sum_by_variant(self.units * ~self.strata.shared)
        return np.any(unshared > MOST_UNSHARED * self.strata.sum_by_variant(self.units), axis=1)

    @property
    def disjoint(self) -> Array:
        """Tell, by contest, whether it has values but no stratum that all its variants have."""
        strata = self.strata
        return (strata.sum_by_contest(strata.shared) == 0) & (strata.n_variants > 0)


def find_mixes(cells: Cells) -> Mixes:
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
    """Return, by stratum, the one variant that has it, or -1 if several do, or none."""
    variant = cells.segments.spread(cells.variant)
    owner = np.full(cells.stratum_labels.n_codes, -1)
    owner[cells.strata] = variant
    owner[cells.strata[owner[cells.strata] != variant]] = -1
    return owner


def _are_same(strata: Crosstab, amounts: Array) -> Array:
    """Tell in which contests every variant has the same share of its amount in each stratum."""
    share = amounts / strata.own_variant_sum(amounts)
    mean_share = strata.own_label_sum(share) / strata.n_variants[strata.contest]
    return strata.sum_by_contest(np.abs(share - mean_share) > 1e-9 * mean_share) == 0


def _sampled_units(cells: Cells, strata: Crosstab) -> Array:
    """Return the sampled groups in each entry of ``strata``.

    If a small variant sees only the busiest of the groups that it shares, their number tells
    nothing of its mix. Then each group is divided among the variants as its observations are.
    """
    groups = Crosstab(cells, cells.groups)
    stratum_entry = strata.entries_around(groups)
    whole_groups = np.bincount(stratum_entry)
    divided = miss_rare_groups(groups) & ~_are_same(strata, whole_groups)
    fraction = groups.observations / groups.own_label_sum(groups.observations)
    return sum_by_code(stratum_entry, np.where(divided[groups.contest], fraction, 1))
