"""Each variant's mix: how its units, or its weight, are divided among the strata."""

from dataclasses import dataclass

import numpy as np

from .._input.rows.rows import are_equal
from .._types import Array
from .cells import Cells
from .crosstab import Crosstab
from .gaps import miss_rare_groups

MOST_UNSHARED = 0.1  # The share of a variant's units that a common mix may leave out.


@dataclass(frozen=True)
class Mixes:
    strata: Crosstab
    units: Array  # u_vh, for each of its entries.
    weighted: Array  # For each contest, whether any variant's weights are unequal.
    same: Array  # For each contest, whether the variants have one mix: by weight, if it has any.


def find_mixes(cells: Cells) -> Mixes:
    strata = Crosstab(cells, cells.strata)
    units = _sampled_units(cells, strata) if cells.sampled else strata.observations
    weighted = np.zeros(strata.shape[0], bool)
    if cells.weights is None:
        return Mixes(strata, units, weighted, _are_same(strata, units))

    least, greatest = cells.segments.min(cells.weights), cells.segments.max(cells.weights)
    weighted[cells.contest[~are_equal(least, greatest)]] = True
    weights = cells.weights / cells.segments.spread(greatest)  # So that no sum overflows.
    weight = np.bincount(strata.entry, weights if cells.counts is None else weights * cells.counts)
    amounts = np.where(weighted[strata.contest], weight, units)
    return Mixes(strata, units, weighted, _are_same(strata, amounts))


def owners(cells: Cells) -> Array:
    """Return the one variant that has each stratum, or -1 if several do, or none."""
    variant = cells.segments.spread(cells.variant)
    owner = np.full(cells.stratum_labels.n_codes, -1)
    owner[cells.strata] = variant
    owner[cells.strata[owner[cells.strata] != variant]] = -1
    return owner


def _are_same(strata: Crosstab, amounts: Array) -> Array:
    """Tell in which contests every variant has the same share of its amount in each stratum."""
    share = amounts / strata.over_labels(amounts)
    mean_share = strata.over_variants(share) / strata.n_variants[strata.contest]
    return strata.by_contest(np.abs(share - mean_share) > 1e-9 * mean_share) == 0


def _sampled_units(cells: Cells, strata: Crosstab) -> Array:
    """Return the sampled groups in each entry of ``strata``.

    If a small variant sees only the busiest of the groups that it shares, their number tells
    nothing of its mix. Then each group is divided among the variants as its observations are.
    """
    groups = Crosstab(cells, cells.groups)
    stratum_entry = np.empty(len(groups.label), np.intp)
    stratum_entry[groups.entry] = strata.entry
    whole_groups = np.bincount(stratum_entry)
    divided = miss_rare_groups(cells, groups) & ~_are_same(strata, whole_groups)
    fraction = groups.observations / groups.over_variants(groups.observations)
    return np.bincount(stratum_entry, np.where(divided[groups.contest], fraction, 1))
