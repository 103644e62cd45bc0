"""Compare variants in one mix of the strata, since chance gave each a mix of its own.

W takes the mix of strata as fixed. So the noise in a variant's mix must be removed or counted. A
*contest* is one column of one slice, where variant v has u_vh units in stratum h. The first of
these cases that applies decides what happens in it:

    OWN       No two variants share a stratum, anywhere in the data. Nothing changes.
    SAME      The variants have the same mix, by weight if there are weights. Nothing changes.
    COMMON    There are no weights, and few units lie in strata that another variant lacks. Those
              are left out, and other rows weigh m_h / u_vh, with m_h = 1 / sum of 1 / u_vh.
              Those are Mantel and Haenszel's weights, of which none is large.
    IGNORED   The strata are ignored, so that the mix counts as noise. Sampled groups stay.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from .._types import Array
from .._wording import FEW, first_few
from ..exceptions import _warn
from .encoding import count_codes, distinct
from .labels import Labels
from .options import Options
from .rows import Rows, are_equal

OWN, SAME, COMMON, IGNORED = range(4)
_MOST_UNSHARED = 0.1  # Of any variant's units.
_SHIFT = 0.001  # Below this p, the mixes differ by more than chance.
_SEVERAL = 3  # Fewer groups than this in one variant alone may well be fixed ones.


@dataclass(frozen=True)
class Mixing:
    """What was done, for a table's caption."""

    cases: Array  # The number of contests in each case.
    left_out: float = 0  # The share of the observations.


def set_common_mix(rows: Rows, variants: Labels, options: Options) -> tuple[Rows, Mixing]:
    """Return usable rows with the weights, or without the strata, that each contest needs."""
    strata = rows.strata(options.nested)
    owner = _owners(strata, variants)
    sentences = [] if options.sampled else _note_own_groups(rows, variants, owner)
    mixing = Mixing(np.bincount([OWN], minlength=4))
    if (owner[strata.codes] < 0).any():
        tally = _Tally(rows, strata, variants, options.nested)
        sentences += _note_shift(tally, rows, strata, options)
        rows, mixing = _apply(tally, rows)
    if sentences:
        _warn(" ".join(sentences), UserWarning)
    return rows, mixing


class _Tally:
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

        counts = None if rows.counts is None else rows.for_each_value(rows.counts)
        self.observations = self.units = count_codes(self.bin, len(bins), counts)
        if nested:
            n_labels = rows.labels.n_codes
            groups = distinct(self.bin * n_labels + rows.for_each_value(rows.labels.codes))[1]
            self.units = np.bincount(groups // n_labels)
        self.cell_units = np.bincount(self.cell, self.units, n_contests * k)
        self.n_variants = (self.cell_units.reshape(-1, k) > 0).sum(axis=1)  # In each contest.
        self.shared = np.bincount(self.block)[self.block] == self.n_variants[self.contest]
        unshared = np.bincount(self.cell, self.units * ~self.shared, n_contests * k)
        too_few = (unshared > _MOST_UNSHARED * self.cell_units).reshape(-1, k).any(axis=1)

        self.weighted: Array = np.zeros(n_contests, bool)
        mass = self.units
        if rows.weights is not None:
            weights = rows.for_each_value(rows.weights)
            least, greatest = np.full(n_contests * k, np.inf), np.zeros(n_contests * k)
            np.minimum.at(least, cell, weights)
            np.maximum.at(greatest, cell, weights)
            self.weighted |= ~are_equal(least, greatest).reshape(-1, k).all(axis=1)
            scaled = weights / greatest[cell] * (1 if counts is None else counts)
            mass = np.where(self.weighted[self.contest], np.bincount(self.bin, scaled), mass)
        share = mass / np.bincount(self.cell, mass)[self.cell]
        mean = np.bincount(self.block, share)[self.block] / self.n_variants[self.contest]
        same = np.bincount(self.contest, np.abs(share - mean) > 1e-9 * mean, n_contests) == 0
        self.case = np.select([same, self.weighted | too_few], [SAME, IGNORED], COMMON)

    def chi_squared(self) -> tuple[Array, Array]:
        """Return each bin's part of Pearson's statistic, and of its degrees of freedom."""
        in_block = np.bincount(self.block, self.units)[self.block]
        in_contest = np.bincount(self.contest, self.units)[self.contest]
        expected = self.cell_units[self.cell] * in_block / in_contest
        # Summed over a block, this includes the (0 - E)**2 / E of the variants that lack it.
        statistic = self.units * (self.units / expected - 1)
        freedom = self.units / in_block - self.units / in_contest
        return statistic, freedom * (self.n_variants[self.contest] - 1)


def _apply(tally: _Tally, rows: Rows) -> tuple[Rows, Mixing]:
    case = tally.case[tally.contest]  # Of each bin.
    common, left_out = case == COMMON, (case == COMMON) & ~tally.shared
    if (case == IGNORED).any():
        rows = replace(rows, unstratified=rows.from_each_value((case == IGNORED)[tally.bin]))
    if common.any():
        weights = 1 / np.bincount(tally.block, 1 / tally.units)[tally.block] / tally.units
        own = 1 if rows.weights is None else rows.for_each_value(rows.weights)
        weights = np.where(common[tally.bin], weights[tally.bin], own)
        rows = replace(rows, weights=rows.from_each_value(weights))
    if left_out.any():
        dropped = rows.from_each_value(left_out[tally.bin])
        if rows.ragged:
            rows = replace(rows, values=np.where(dropped, np.nan, rows.values))
        else:
            rows = rows.select(~dropped)
    cases = np.bincount(tally.case[tally.n_variants > 0], minlength=4)
    return rows, Mixing(cases, tally.observations[left_out].sum() / tally.observations.sum())


def _owners(labels: Labels, variants: Labels) -> Array:
    """Return the one variant that has each label, or -1 if several do, or none."""
    owner = np.full(labels.n_codes, -1)
    owner[labels.codes] = variants.codes
    owner[labels.codes[owner[labels.codes] != variants.codes]] = -1
    return owner


def _note_own_groups(rows: Rows, variants: Labels, owner: Array) -> list[str]:
    """Say so if fixed groups look like sampled users: each variant has many of its own."""
    owned, k = owner >= 0, variants.n_codes
    fewest = np.bincount(owner[owned], None, k).min()
    in_own = np.bincount(owner[owned], rows.group_sizes[owned], k)
    few_rows = in_own <= _MOST_UNSHARED * count_codes(variants.codes, k, rows.counts)
    if fewest < _SEVERAL or few_rows.any() or _labels_name_the_variant(rows.labels, owner):
        return []
    return [
        f"Each sample has at least {fewest} groups that no other has, as the users of an A/B "
        "test do. Unless they are taken as a sample, false alarms are common. If the groups are "
        'a sample, pass group_effects="random".'
    ]


def _labels_name_the_variant(labels: Labels, owner: Array) -> bool:
    """Tell whether some label columns spell out the variant, which asks for each one's own mix."""
    used = labels.used_codes()
    if (owner[used] < 0).any():
        return False
    _, first, variant = np.unique(owner[used], return_index=True, return_inverse=True)
    columns = [level[used] for level in labels.levels]
    constant = [column[first] for column in columns if (column == column[first][variant]).all()]
    return len(set(zip(*constant, strict=True))) == len(first)


def _note_shift(tally: _Tally, rows: Rows, strata: Labels, options: Options) -> list[str]:
    """Say where, without weights, the strata are ignored or the mixes differ beyond chance."""
    statistic, freedom = tally.chi_squared()
    unweighted, column = ~tally.weighted[tally.contest], tally.contest // rows.n_slices
    sums = (np.bincount(column, own * unweighted) for own in (statistic, freedom))
    ignored = unweighted & (tally.case[tally.contest] == IGNORED)
    groups = "strata" if options.nested else "groups"
    if (stats.chi2.sf(next(sums), next(sums).round()) < _SHIFT).any():
        concerned = unweighted
        found = [f"The samples' mixes of {groups} differ by more than chance."]
    else:
        concerned, found = ignored, []
    if ignored.any():
        slices = np.unique(tally.contest[ignored] % rows.n_slices)
        where = "" if rows.slices is None else f" in slice {rows.slices.listed(slices)}"
        found.append(f"The samples share too few {groups}{where}, so those are ignored there.")
    if not found:
        return []

    excess = np.bincount(tally.stratum, statistic * concerned)
    most = np.argsort(-excess, kind="stable")[: min(FEW, np.count_nonzero(excess > 1e-9))]
    without = 'pass group_effects="random"' if options.nested else "leave out groups"
    return [
        *found,
        f"The {groups} that differ most are {first_few([strata.text(h) for h in most])}. A common "
        f"mix leaves that shift out of the difference: {without} to include it, or name a mix "
        "with group_weight.",
    ]
