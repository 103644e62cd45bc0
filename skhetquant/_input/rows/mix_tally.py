"""Count each variant's units in each stratum, and decide which case of ``common_mix`` applies."""

import numpy as np
from scipy import stats

from ..._types import Array
from ..columns.encoding import count_codes, distinct
from ..columns.labels import Labels
from .rows import Rows, are_equal

OWN, SAME, COMMON, IGNORED = range(4)
MOST_UNSHARED = 0.1  # Of any variant's units.


class Tally:
    """The units in each *bin*: one stratum of one variant in one contest. Only bins in use exist.

    A *block* is a stratum in a contest, and a *cell* is a variant in a contest. Unless the columns
    are ragged they all have the same units, and the first stands for the others.
    """

    def __init__(self, rows: Rows, strata: Labels, variants: Labels, nested: bool) -> None:
        k, H = variants.n_codes, strata.n_codes
        n_contests = rows.n_slices * (rows.n_columns if rows.ragged else 1)
        cell, variant = rows.for_each_value(rows.cell_codes), rows.for_each_value(variants.codes)
        block, blocks = distinct(cell // k * H + rows.for_each_value(strata.codes))
        self.bin, bins = distinct(block * k + variant)  # Of each value.
        self.block = bins // k
        self.contest, self.stratum = np.divmod(blocks[self.block], H)
        self.cell = self.contest * k + bins % k

        counts = rows.counts_for_each_value()
        self.observations = self.units = count_codes(self.bin, len(bins), counts)
        present = np.bincount(self.cell, minlength=n_contests * k) > 0
        self.n_variants = present.reshape(-1, k).sum(axis=1)  # In each contest.
        if nested:
            self.units = self._count_groups(rows, cell, counts, k)
        self.cell_units = np.bincount(self.cell, self.units, n_contests * k)
        self.shared = np.bincount(self.block)[self.block] == self.n_variants[self.contest]
        unshared = np.bincount(self.cell, self.units * ~self.shared, n_contests * k)
        too_few = (unshared > MOST_UNSHARED * self.cell_units).reshape(-1, k).any(axis=1)

        self.weighted, mass = self._weigh(rows, cell, counts, k)
        cases = [self._same_mix(mass), self.weighted | too_few]
        self.case = np.select(cases, [SAME, IGNORED], COMMON)

    def _same_mix(self, mass: Array) -> Array:
        """Tell in which contests the variants divide their mass among the strata alike."""
        share = mass / np.bincount(self.cell, mass)[self.cell]
        mean = np.bincount(self.block, share)[self.block] / self.n_variants[self.contest]
        differs = np.abs(share - mean) > 1e-9 * mean
        return np.bincount(self.contest, differs, len(self.n_variants)) == 0

    def _weigh(self, rows: Rows, cell: Array, counts: Array | None, k: int) -> tuple[Array, Array]:
        """Tell which contests have weights, and return each bin's weight, or else its units."""
        if rows.weights is None:
            return np.zeros(len(self.n_variants), bool), self.units
        weights = rows.for_each_value(rows.weights)
        least, greatest = np.full_like(self.cell_units, np.inf), np.zeros_like(self.cell_units)
        np.minimum.at(least, cell, weights)
        np.maximum.at(greatest, cell, weights)
        weighted = np.any(~are_equal(least, greatest).reshape(-1, k), axis=1)
        scaled = weights / greatest[cell] * (1 if counts is None else counts)
        return weighted, np.where(weighted[self.contest], np.bincount(self.bin, scaled), self.units)

    def _count_groups(self, rows: Rows, cell: Array, counts: Array | None, k: int) -> Array:
        """Return the sampled groups in each bin.

        If a small variant sees only the busiest of the groups that it shares, their numbers tell
        nothing of its mix. Then each group is divided among the variants as its rows are.
        """
        n_labels = rows.labels.n_codes
        seen, keys = distinct(self.bin * n_labels + rows.for_each_value(rows.labels.codes))
        own_bin, label = np.divmod(keys, n_labels)
        contest, sizes = self.contest[own_bin], np.bincount(seen, counts)
        group, _ = distinct(contest * n_labels + label)
        divided = miss_rare_groups(self.cell[own_bin], group, sizes, k)[contest]
        divided &= ~self._same_mix(np.bincount(own_bin))[contest]
        return np.bincount(own_bin, np.where(divided, sizes / np.bincount(group, sizes)[group], 1))


def miss_rare_groups(cell: Array, group: Array, sizes: Array, k: int) -> Array:
    """Tell in which contests a variant has fewer of the groups, as a small arm of a coin split has.

    The arguments list each group that each cell has, and its observations there. A contest has k
    cells. Cochran's Q test tells whether the variants have unequally many groups. That is by design
    if the groups are so large that a coin would not be expected to keep one from any variant.
    """
    contest = cell // k
    total = np.bincount(contest)
    over_cells, over_groups = (np.bincount(contest, np.bincount(key)[key]) for key in (cell, group))
    Q = (k - 1) * (k * over_cells - total**2.0) / np.maximum(k * total - over_groups, 1)

    smallest = np.ones(len(total))  # The least share of the observations that a variant has.
    share = np.bincount(cell, sizes)[cell] / np.bincount(contest, sizes)[contest]
    np.minimum.at(smallest, contest, share)
    chance_missed = (1 - smallest[contest]) ** np.bincount(group, sizes)[group]
    expected_missed = np.bincount(contest, chance_missed / np.bincount(group)[group])
    return (stats.chi2.sf(Q, k - 1) < 0.05) & (expected_missed >= 1)
