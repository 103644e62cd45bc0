"""Compare variants in one mix of the strata, since chance gave each a mix of its own.

W takes the mix of strata as fixed. So the noise in a variant's mix must be removed or counted. In
a contest, variant v has u_vh units in stratum h. The first of these cases that applies decides:

    APART     No two variants share a stratum, anywhere in the data. Nothing changes.
    SAME      The variants have the same mix, by weight if there are weights. Nothing changes.
    COMMON    There are no weights, and few units lie in strata that another variant lacks. Those
              are left out, and other values weigh m_h / u_vh, with m_h = 1 / sum of 1 / u_vh.
              Those are Mantel and Haenszel's weights, of which none is large.
    IGNORED   The strata are ignored, so that the mix counts as noise. Sampled groups stay.
"""

from dataclasses import dataclass, replace

import numpy as np

from .._input.rows.rows import are_equal
from .._types import Array
from .._warnings.findings import Finding
from .cells import Cells
from .mixes import MOST_UNSHARED, Mixes, find_mixes, owners
from .signs import unlike_mixes, unshared_groups

APART, SAME, COMMON, IGNORED = range(4)


@dataclass(frozen=True)
class MixReport:
    """What was done, and what was found."""

    cases: Array  # The number of contests in each case.
    findings: list[Finding]
    left_out: float = 0  # The share of the observations.


def set_common_mix(cells: Cells) -> tuple[Cells, MixReport]:
    """Return the cells with the weights, or without the strata, that each contest needs."""
    owner = owners(cells)
    findings = [] if cells.sampled else unshared_groups(cells, owner)
    if (owner[cells.strata] >= 0).all() or _are_weighted_samples(cells):
        return cells, MixReport(np.bincount([APART], minlength=4), findings)

    mixes = find_mixes(cells)
    strata = mixes.strata
    case = np.select([mixes.same, mixes.weighted | _share_too_few(mixes)], [SAME, IGNORED], COMMON)
    findings += unlike_mixes(cells, mixes, ignored=case == IGNORED)

    # These have an element for each entry.
    ignored, common = case[strata.contest] == IGNORED, case[strata.contest] == COMMON
    left_out = common & ~strata.shared
    if ignored.any():
        cells = replace(cells, strata=cells.strata * ~ignored[strata.entry])
    if common.any():
        m = 1 / strata.over_variants(1 / mixes.units)
        given = 1 if cells.weights is None else cells.weights
        weights = np.where(common[strata.entry], (m / mixes.units)[strata.entry], given)
        cells = replace(cells, weights=weights)
    if left_out.any():
        cells = cells.select(~left_out[strata.entry])
    return cells, MixReport(
        cases=np.bincount(case[strata.n_variants > 0], minlength=4),
        findings=findings,
        left_out=strata.observations[left_out].sum() / strata.observations.sum(),
    )


def _share_too_few(mixes: Mixes) -> Array:
    """Tell in which contests a variant has too many units in strata that another lacks."""
    unshared = mixes.strata.by_variant(mixes.units * ~mixes.strata.shared)
    return np.any(unshared > MOST_UNSHARED * mixes.strata.by_variant(mixes.units), axis=1)


def _are_weighted_samples(cells: Cells) -> bool:
    """With weights, each sample of ``compare_quantiles`` is a population, and keeps its mix."""
    if not cells.rows.two_samples or cells.weights is None:
        return False
    return not are_equal(cells.segments.min(cells.weights), cells.segments.max(cells.weights)).all()
