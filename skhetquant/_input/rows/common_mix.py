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

from ..._types import Array
from ...exceptions import _warn
from ..columns.labels import Labels
from ..options import Options
from .mix_tally import COMMON, IGNORED, OWN, Tally
from .mix_warnings import note_own_groups, note_shift
from .rows import Rows


@dataclass(frozen=True)
class Mixing:
    """What was done, for a table's caption."""

    cases: Array  # The number of contests in each case.
    left_out: float = 0  # The share of the observations.


def set_common_mix(
    rows: Rows, variants: Labels, options: Options, own_mixes: bool
) -> tuple[Rows, Mixing]:
    """Return usable rows with the weights, or without the strata, that each contest needs."""
    strata = rows.strata(options.nested)
    owner = _owners(strata, variants)
    sentences = [] if options.sampled else note_own_groups(rows, variants, owner)
    mixing = Mixing(np.bincount([OWN], minlength=4))
    if not own_mixes and (owner[strata.codes] < 0).any():
        tally = Tally(rows, strata, variants, options.nested)
        sentences += note_shift(tally, rows, strata, options)
        rows, mixing = _apply(tally, rows)
    if sentences:
        _warn(" ".join(sentences), UserWarning)
    return rows, mixing


def _apply(tally: Tally, rows: Rows) -> tuple[Rows, Mixing]:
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
