"""The words that say whether a comparison is adjusted: what was seen, what it is, what to type."""

from .._wording import percent
from .findings import AbsentStrata, Adjusted, BothDifferences, Call, NotAdjusted

_BY_USER = ' If you randomised by user, pass the users as groups, with group_effects="random".'


def adjusted_message(found: Adjusted, call: Call) -> str:
    if found.absent is not None:
        seen = _absent(found.absent, call)
    elif found.unlike is not None:
        seen = (
            f"The {call.variant}s have different proportions of the {call.strata} (most of all "
            f"{found.unlike})."
        )
    else:
        seen = "The adjusted and unadjusted differences disagree."
    both = "" if found.differences is None else f": {_both(found.differences, call)}"
    by_user = _BY_USER if found.unlike is not None and not call.sampled else ""
    return (
        f"{seen} This result is adjusted for the {call.strata}{both}. Pass "
        f'group_weight="common" to confirm that, or {_without_strata(call)} for the unadjusted '
        f"difference.{by_user}"
    )


def not_adjusted_message(found: NotAdjusted, call: Call) -> str:
    where = "" if found.slices is None else f" in slice {found.slices}"
    cause = "Because of the weights"
    if found.overlap_too_little:
        cause = f"Because the {call.variant}s share too few {call.strata}{where}"
    if found.absent is not None:
        seen = (
            f"{_absent(found.absent, call)} {cause}, this result is not adjusted: it is the "
            "unadjusted difference on the remaining rows."
        )
    elif found.overlap_too_little:
        seen = f"{cause}, this result is not adjusted for the {call.strata}, and may be confounded."
    else:
        seen = (
            f"The weighted proportions of the {call.strata} differ between the {call.variant}s "
            f"(most of all {found.unlike}). {cause}, this result is not adjusted for that."
        )
    choices = f"To confirm the unadjusted difference, {_without_strata(call)}."
    if found.can_adjust:
        choices = (
            f'Pass group_weight="common" for the adjusted difference, or {_without_strata(call)} '
            "for the unadjusted one."
        )
    return f"{seen} {choices}{'' if call.sampled else _BY_USER}"


def _absent(found: AbsentStrata, call: Call) -> str:
    subject, verb = f"The {call.strata} {found.strata} never occur", "are"
    if found.n_strata == 1:
        subject, verb = f"{'Stratum' if call.nested else 'Group'} {found.strata} never occurs", "is"
    return (
        f"{subject} in {found.variants}, and {verb} left out ({percent(found.left_out)} of the "
        "rows)."
    )


def _both(found: BothDifferences, call: Call) -> str:
    def shown(number: float) -> str:
        return f"{100 * number:z.3g}%" if found.relative else f"{number:z.4g}"

    at = "" if call.of_true else f"at {found.point}, "
    return (
        f"{at}{found.cell} differs from {found.baseline} by {shown(found.adjusted)}, against "
        f"{shown(found.unadjusted)} unadjusted"
    )


def _without_strata(call: Call) -> str:
    if call.nested:
        return 'use group_effects="random"'
    return "leave out groups and groups_b" if call.two_samples else "leave out groups"
