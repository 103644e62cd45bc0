"""What to tell the user about the variants' mixes. Each note is a list of sentences."""

import numpy as np
from scipy import stats

from ..._types import Array
from ..._wording import FEW
from ..columns.encoding import count_codes
from ..columns.labels import Labels
from ..options import Options
from .mix_tally import IGNORED, MOST_UNSHARED, Tally
from .rows import Rows

_SHIFT = 0.001  # Below this p, the mixes differ by more than chance.
_SEVERAL = 3  # Fewer groups than this in one variant alone may well be fixed ones.


def note_own_groups(rows: Rows, variants: Labels, owner: Array) -> list[str]:
    """Say so if fixed groups look like sampled users: each variant has many of its own."""
    owned, k = owner >= 0, variants.n_codes
    fewest = np.bincount(owner[owned], None, k).min()
    in_own = np.bincount(owner[owned], rows.group_sizes[owned], k)
    few_rows = in_own <= MOST_UNSHARED * count_codes(variants.codes, k, rows.counts)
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


def note_shift(tally: Tally, rows: Rows, strata: Labels, options: Options) -> list[str]:
    """Say where, without weights, the strata are ignored or the mixes differ beyond chance."""
    unweighted, column = ~tally.weighted[tally.contest], tally.contest // rows.n_slices
    parts = _chi_squared(tally, unweighted & _is_dense(tally))
    statistic, freedom = (np.bincount(column, own) for own in parts)
    concerned = ignored = unweighted & (tally.case[tally.contest] == IGNORED)
    groups, found = "strata" if options.nested else "groups", []
    if (stats.chi2.sf(statistic, freedom.round()) < _SHIFT).any():
        concerned = unweighted
        found.append(f"The samples' mixes of {groups} differ by more than chance.")
    if ignored.any():
        slices = np.unique(tally.contest[ignored] % rows.n_slices)
        where = "" if rows.slices is None else f" in slice {rows.slices.listed(slices)}"
        found.append(f"The samples share too few {groups}{where}, so those are ignored there.")
    if not found:
        return []

    excess = np.bincount(tally.stratum, _chi_squared(tally, concerned)[0])
    most = np.argsort(-excess, kind="stable")[: min(FEW, np.count_nonzero(excess > 1e-9))]
    without = 'pass group_effects="random"' if options.nested else "leave out groups"
    return [
        *found,
        f"The {groups} that differ most are {strata.listed(most)}. A common "
        f"mix leaves that shift out of the difference: {without} to include it, or name a mix "
        "with group_weight.",
    ]


def _chi_squared(tally: Tally, chosen: Array) -> tuple[Array, Array]:
    """Return each bin's part of Pearson's statistic on the chosen ones, and of its freedom."""
    units = tally.units * chosen
    in_cell, in_block, in_contest = (
        np.bincount(key, units)[key].clip(1e-300)
        for key in (tally.cell, tally.block, tally.contest)
    )
    # Summed over a block, this includes the (0 - E)**2 / E of the variants that lack it.
    statistic = units / in_cell * units / in_block * in_contest - units
    # On N units its mean is N / (N - 1) times too high, which adds up over many small slices.
    statistic *= (in_contest - 1).clip(0) / in_contest
    freedom = units / in_block - units / in_contest
    return statistic, freedom * (tally.n_variants[tally.contest] - 1)


def _is_dense(tally: Tally) -> Array:
    """Tell where every variant expects a unit. Rarer strata are far from Pearson's law."""
    cells = tally.cell_units.reshape(len(tally.n_variants), -1)
    least = cells.min(axis=1, where=cells > 0, initial=np.inf)[tally.contest]
    return (
        np.bincount(tally.block, tally.units)[tally.block] * least
        >= cells.sum(axis=1)[tally.contest]
    )
