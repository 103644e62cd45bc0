"""What to tell a user who did not say whether a comparison should be adjusted."""

import numpy as np

from .._arrays import count_codes
from .._input.columns.labels import Labels
from .._types import Array
from .._warnings.findings import AbsentStrata, Adjusted, Finding, NotAdjusted, UnsharedGroups
from .._wording import first_few
from .absences import BEYOND_CHANCE, absent_by_design, too_many_absent
from .cells import Cells
from .common_mix import COMMON, IGNORED, Adjustment
from .crosstab import Crosstab
from .mixes import MOST_UNSHARED, Mixes, owners
from .pearson import most_unlike_strata, pearson_p
from .score_balance import score_balance_p
from .weighted_balance import weighted_balance_p, weighted_units

_SEVERAL = 3  # Fewer groups than this in one variant alone may well be fixed ones.
_NAMED = 2  # Labels in a message, which has much else to say.


def adjusted(adjustment: Adjustment) -> Adjusted:
    """Say what the strata alone show of the need for an adjustment. That may be nothing."""
    mixes, contests = adjustment.mixes, adjustment.case == COMMON
    unlike = None
    if mixes is not None and contests.any() and pearson_p(mixes, contests) < BEYOND_CHANCE:
        unlike = _most_unlike(mixes, contests)
    return Adjusted(unlike, _absent(adjustment, adjustment.changed))


def not_adjusted(adjustment: Adjustment) -> list[Finding]:
    """Find ignored strata, unless the cause is weights that leave no imbalance."""
    mixes, ignored = adjustment.mixes, adjustment.case == IGNORED
    if mixes is None or not ignored.any():
        return []
    unshared = ignored & (~mixes.weighted | _disjoint_by_design(mixes))
    weighted, absent = ignored & ~unshared, _absent(adjustment, ignored)
    unbalanced = weighted.any() and _weights_leave_imbalance(mixes, weighted)
    if not unshared.any() and not unbalanced and absent is None:
        return []

    rows, slices = mixes.cells.rows, None
    if rows.slices is not None and unshared.any():
        slices = _listed(rows.slices, np.unique(np.flatnonzero(unshared) % rows.n_slices))
    found = NotAdjusted(
        overlap_too_little=bool(unshared.any()),
        slices=slices,
        unlike=_most_unlike(mixes, weighted) if unbalanced else None,
        absent=absent,
        can_adjust=rows.slices is not None or not mixes.disjoint.any(),
    )
    return [found]


def unshared_groups(cells: Cells) -> list[Finding]:
    """Fixed groups look like sampled users if each variant has many that no other has."""
    owner, k = owners(cells), cells.rows.n_variants  # By group.
    owned = owner >= 0
    fewest = int(np.bincount(owner[owned], minlength=k).min())
    if fewest < _SEVERAL:
        return []
    group_sizes = count_codes(cells.groups, len(owner), cells.counts)
    in_owned = np.bincount(owner[owned], group_sizes[owned], k)
    in_all = count_codes(cells.segments.spread(cells.variant), k, cells.counts)
    if (in_owned <= MOST_UNSHARED * in_all).any():
        return []
    return [] if _labels_name_the_variant(cells.rows.labels, owner) else [UnsharedGroups(fewest)]


def _disjoint_by_design(mixes: Mixes) -> Array:
    """Tell, by contest, whether strata absent by design remain, since a variant has no others."""
    if not mixes.disjoint.any():
        return mixes.disjoint
    remain = mixes.strata.sum_by_contest(absent_by_design(mixes.strata, mixes.units)) > 0
    return mixes.disjoint & remain


def _weights_leave_imbalance(mixes: Mixes, contests: Array) -> bool:
    units, tests = weighted_units(mixes), (weighted_balance_p, score_balance_p)
    if any(p_value(mixes, units, contests) < BEYOND_CHANCE for p_value in tests):
        return True
    # "balanced" evens out the fixed groups that a variant has, but not those that it lacks.
    cells = mixes.cells
    if cells.sampled or cells.rows.named_mix is None:
        return False
    return bool(too_many_absent(Crosstab(cells, cells.groups, by_slice=False)).any())


def _absent(adjustment: Adjustment, contests: Array) -> AbsentStrata | None:
    """Describe the strata that are absent by design, if those contests lost any."""
    absent, cells = adjustment.absent, adjustment.cells
    if absent is None or not (absent.contests & contests).any():
        return None
    variants = list(map(cells.rows.name_variant, absent.variants[:_NAMED]))
    return AbsentStrata(
        strata=_listed(cells.stratum_labels, absent.strata),
        n_strata=len(absent.strata),
        variants=first_few(variants, len(absent.variants)),
        left_out=absent.left_out,
    )


def _most_unlike(mixes: Mixes, contests: Array) -> str:
    codes = most_unlike_strata(mixes, contests)[:_NAMED]
    return " and ".join(map(mixes.cells.stratum_labels.text, codes))


def _listed(labels: Labels, codes: Array) -> str:
    return first_few([labels.text(code) for code in codes[:_NAMED]], len(codes))


def _labels_name_the_variant(labels: Labels, owner: Array) -> bool:
    """Tell whether some label columns spell out the variant, which asks for each one's own mix."""
    used = labels.used_codes()
    if (owner[used] < 0).any():
        return False
    _, first, variant = np.unique(owner[used], return_index=True, return_inverse=True)
    columns = [labels.keys(column)[used] for column in range(len(labels.levels))]
    constant = [column[first] for column in columns if (column == column[first][variant]).all()]
    return len(set(zip(*constant, strict=True))) == len(first)
