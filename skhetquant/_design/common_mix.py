"""Compare variants in one mix of the strata, since chance gave each a mix of its own.

W takes the mix of strata as fixed. So the noise in a variant's mix must be removed or counted.
Unless the variants are APART, the strata that one of them lacks by design are left out first, if
each has others. Of the rest of a contest, variant v has u_vh units in stratum h. The first of these
cases that applies decides:

    APART     No two variants share a stratum, anywhere in the data. Nothing changes.
    SAME      The variants have the same mix, by weight if there are weights. Nothing changes.
    COMMON    There are no weights, and few units lie in strata that another variant lacks. Those
              are left out, and other values weigh m_h / u_vh, with m_h = 1 / sum of 1 / u_vh.
              Those are Mantel and Haenszel's weights, of which none is large.
    IGNORED   The strata are ignored, so that the mix counts as noise. Sampled groups stay.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._types import Array
from .._warnings.findings import Finding, PairedWithGaps, of_kind
from . import signs
from .cells import Cells
from .crosstab import Crosstab
from .gaps import BY_DESIGN, chance_of_gap
from .mixes import MOST_UNSHARED, Mixes, find_mixes, owners

APART, SAME, COMMON, IGNORED = range(4)


@dataclass(frozen=True)
class MixReport:
    """What was done, and what was found."""

    case: Array  # Of each cell.
    lacking: Array  # For each cell, whether its contest lost strata that a variant lacks by design.
    findings: list[Finding]
    kept: Array | None = None  # Which of the values were kept, unless all were.
    left_out: float = 0  # The share of the observations.


def set_common_mix(cells: Cells) -> tuple[Cells, MixReport]:
    """Return the cells with the rows, weights and strata that each contest needs."""
    owner = owners(cells)
    findings = [] if cells.sampled else signs.unshared_groups(cells, owner)
    if (owner[cells.strata] >= 0).all():
        n_cells = len(cells.numbers)
        return cells, MixReport(np.full(n_cells, APART), np.zeros(n_cells, bool), findings)

    mixes = find_mixes(cells)
    given = mixes.strata
    chance = chance_of_gap(given, mixes.units)
    emptied = _leaves_a_variant_nothing(given, chance < BY_DESIGN)
    lacked = (chance < BY_DESIGN) & ~emptied[given.contest]
    kept = None
    if lacked.any():
        findings += signs.lacked_groups(cells, mixes, lacked, chance)
        kept = ~lacked[given.entry]
        cells = cells.select(kept)
        mixes = find_mixes(cells)

    strata = mixes.strata
    case = np.select([mixes.same, mixes.weighted | _share_too_few(mixes)], [SAME, IGNORED], COMMON)
    ignored = case == IGNORED
    if not cells.sampled:
        findings += signs.paired_groups(cells, strata, gaps_count=ignored)
    if not of_kind(findings, PairedWithGaps):  # That would be the cause.
        findings += signs.unlike_mixes(cells, mixes, ignored & (~mixes.weighted | emptied))

    cells = _weigh(cells, mixes, case)
    in_mix = strata.shared | (case[strata.contest] != COMMON)
    if not in_mix.all():
        cells = cells.select(in_mix[strata.entry])
        kept = np.ones(len(given.entry), bool) if kept is None else kept
        kept[kept.copy()] = in_mix[strata.entry]
    return cells, MixReport(
        case=case[cells.contest],
        lacking=given.by_contest(lacked)[cells.contest] > 0,
        findings=findings,
        kept=kept,
        left_out=1 - strata.observations[in_mix].sum() / given.observations.sum(),
    )


def _weigh(cells: Cells, mixes: Mixes, case: Array) -> Cells:
    """Ignore the strata, or give them the common weights, as each contest's case says."""
    strata = mixes.strata
    ignored, common = case[strata.contest] == IGNORED, case[strata.contest] == COMMON
    if ignored.any():
        cells = replace(cells, strata=cells.strata * ~ignored[strata.entry])
    if common.any():
        m = 1 / strata.over_variants(1 / mixes.units)
        given = 1 if cells.weights is None else cells.weights
        weights = np.where(common[strata.entry], (m / mixes.units)[strata.entry], given)
        cells = replace(cells, weights=weights)
    return cells


def _leaves_a_variant_nothing(strata: Crosstab, left_out: Array) -> Array:
    """Tell in which contests a variant has no other entries than those."""
    return np.count_nonzero(strata.by_variant(~left_out), axis=1) < strata.n_variants


def _share_too_few(mixes: Mixes) -> Array:
    """Tell in which contests a variant has too many units in strata that another lacks."""
    unshared = mixes.strata.by_variant(mixes.units * ~mixes.strata.shared)
    return np.any(unshared > MOST_UNSHARED * mixes.strata.by_variant(mixes.units), axis=1)
