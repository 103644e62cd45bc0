"""The words for findings about the design."""

from collections.abc import Iterator, Sequence

from .._wording import percent
from .findings import (
    Call,
    CrossedStrata,
    Finding,
    HeldOutGroups,
    LackedGroups,
    LongTable,
    MixDecides,
    PairedSingletons,
    PairedWithGaps,
    TimeOrderedSplits,
    UnlikeMixes,
    UnsharedGroups,
    of_kind,
)


def design_sentences(findings: Sequence[Finding], call: Call) -> Iterator[str]:
    for finding in findings:
        match finding:
            case CrossedStrata(share):
                yield (
                    f"The groups cross the strata: {percent(share)} of the last column's labels "
                    'recur in several, and "nested" takes each as a new group there. If they are '
                    "the same users, the interval is too narrow: pass the last column alone, with "
                    'group_effects="random". If they are not, give them distinct labels.'
                )
            case HeldOutGroups():
                yield (
                    "cv holds out whole groups, which asks how the model does on new ones. But the "
                    "interval takes the groups as fixed, and is far too narrow for that. Pass "
                    'group_effects="random", or group_effects="fixed" to ask about these groups '
                    "alone."
                )
            case TimeOrderedSplits():
                yield (
                    "cv splits the rows in time order, and errors that are close in time are "
                    "usually correlated. The interval treats the rows as independent, so it may be "
                    "far too narrow. Pass blocks of time, such as weeks, as groups with "
                    'group_effects="random". If the errors are independent, pass '
                    'group_effects="fixed" to confirm it.'
                )
            case UnsharedGroups(fewest):
                yield (
                    f"Each sample has at least {fewest} groups that no other has, as the users of "
                    "an A/B test do. Unless they are taken as a sample, false alarms are common. "
                    'If the groups are a sample, pass group_effects="random".'
                )
    for gaps in of_kind(findings, PairedWithGaps):
        yield (
            f"The groups are paired, but {gaps.variant} lacks {gaps.n_lacked:,} of the "
            f"{gaps.n_groups:,}. If those are the hard ones, that alone makes a difference. Give "
            f"it failing values for them if they are failures, or else {keep_shared(gaps.table)}."
        )
        for paired in of_kind(findings, PairedSingletons):
            yield pair_up(paired.table)
    yield from _mix_sentences(findings, call)


def _mix_sentences(findings: Sequence[Finding], call: Call) -> Iterator[str]:
    """Say what was seen of the mixes, and then which call asks which question."""
    strata = "strata" if call.nested else "groups"
    unlike, lacked = of_kind(findings, UnlikeMixes), of_kind(findings, LackedGroups)
    decides = of_kind(findings, MixDecides)
    for mixes in unlike:
        yield from _unlike_mixes(mixes, strata)
    for gaps in lacked:
        yield (
            f"The {strata} labelled {gaps.strata} are missing from {gaps.variants}, and hardly by "
            f"chance. They are left out, with {percent(gaps.left_out)} of the rows."
        )
    for difference in decides:
        yield _mix_decides(difference, call)
    if not (unlike or lacked or decides):
        return

    one_mix = f"name a mix with group_weight, with a share of 0 for {strata} that a sample lacks"
    if lacked and not unlike:
        one_mix = keep_shared(lacked[0].table, strata)
    without = 'pass group_effects="random"' if call.nested else "leave out groups"
    yield (
        f"To ask whether the samples differ on the same {strata}, {one_mix}. To ask whether they "
        f"differ with their change of {strata} included, as in drift, {without}."
    )
    if unlike and unlike[0].beyond_chance and not call.sampled:
        yield (
            "Arms that were assigned by user, and not by row, have unlike mixes too. Then pass the "
            'users as groups, with group_effects="random".'
        )


def _unlike_mixes(found: UnlikeMixes, strata: str) -> Iterator[str]:
    if found.beyond_chance:
        yield f"The samples' mixes of {strata} differ by more than chance."
    if found.ignored:
        where = "" if found.slices is None else f" in slice {found.slices}"
        yield f"The samples share too few {strata}{where}, so those are ignored there."
    yield f"The {strata} that differ most are {found.strata}."


def _mix_decides(found: MixDecides, call: Call) -> str:
    def shown(number: float) -> str:
        return f"{100 * number + 0.0:.3g}%" if found.relative else f"{number + 0.0:.4g}"

    at = "" if call.of_true else f"at {found.point}, "
    raw, low, high = map(shown, found.of_all_rows)
    others = f" That is so for {found.n_others} more." if found.n_others else ""
    return (
        f"The mix hides or makes a difference: {at}{found.cell} differs from {found.baseline} by "
        f"{shown(found.in_mix)} in a common mix that leaves out {percent(found.left_out)} of their "
        f"rows, but all the rows give {raw} [{low}, {high}] at the {100 * found.confidence:.6g}% "
        f"level.{others}"
    )


def keep_shared(table: LongTable | None, groups: str = "groups") -> str:
    """Advise keeping only the groups that all the variants have."""
    if table is None:
        return f"keep in each sample only the {groups} that the other has too"
    first = "drop the missing values and " if table.has_missing else ""
    has_all = f"rows[{table.variant!r}].nunique() == {table.n_variants}"
    return (
        f"{first}keep only the {groups} that every variant has, as in "
        f"df.groupby({table.keys!r}).filter(lambda rows: {has_all})"
    )


def pair_up(table: LongTable | None) -> str:
    """Advise how to use the pairing of groups that have one row in each variant."""
    if table is None:
        return (
            "Each group has one row in each sample, so the rows are paired: put them in the same "
            "order, and pass paired=True with no groups, or with their categories as groups."
        )
    return (
        "Each group has one row in each variant, so the rows are paired: pass "
        'group_effects="random" to pair them, or "nested" with a first column of categories to do '
        "so within those."
    )
