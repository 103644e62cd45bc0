"""The words for findings about the design. Each is a warning by itself."""

from collections.abc import Iterator, Sequence

from .._wording import percent
from .about_adjustment import adjusted_message, not_adjusted_message
from .findings import (
    Adjusted,
    Call,
    CrossedStrata,
    Finding,
    HeldOutGroups,
    NoGroupsForScorer,
    NotAdjusted,
    PairedSingletons,
    PairedWithAbsences,
    RatioBias,
    RowsAsClusters,
    SortedColumns,
    TimeOrderedSplits,
    UnevenOmissions,
    UnsharedGroups,
    of_kind,
)


def design_messages(findings: Sequence[Finding], call: Call) -> Iterator[str]:
    for finding in findings:
        match finding:
            case Adjusted():
                yield adjusted_message(finding, call)
            case NotAdjusted():
                yield not_adjusted_message(finding, call)
            case PairedWithAbsences():
                yield _paired_with_absences(
                    finding, bool(of_kind(findings, PairedSingletons)), call
                )
            case UnevenOmissions():
                yield _uneven_omissions(finding)
            case UnsharedGroups(fewest):
                yield (
                    f"Each {call.variant} has at least {fewest} groups that no other has, as when "
                    "users are randomised in an A/B test. This result treats the groups as fixed, "
                    "so false positives are common if they are a sample (clusters). If so, pass "
                    'group_effects="random". If they are fixed, add a first column to the groups '
                    f"that names each row's {call.variant}."
                )
            case CrossedStrata(share):
                yield (
                    f"The groups cross the strata: {percent(share)} of the labels in the last "
                    'column of groups occur in several strata, and group_effects="nested" counts '
                    "each occurrence as an independent group. If a label means the same group "
                    "everywhere, the interval is too narrow, so pass the last column alone, with "
                    'group_effects="random". Otherwise, give the groups distinct labels.'
                )
            case SortedColumns():
                yield (
                    "The columns are compared row by row, as pairs, but they are all sorted in the "
                    "same direction. If they were sorted separately, the pairing is lost and the "
                    "interval is far too narrow. Pass the rows in their original order, or "
                    f"{'paired=False' if call.two_samples else 'use variants'} for independent "
                    "samples. If the pairs are right, shuffle the rows to confirm it."
                )
            case HeldOutGroups(routed):
                taken, labels = "groups as fixed", ""
                if routed:
                    taken, labels = (
                        "rows as independent",
                        "the splitter's labels as groups=..., with ",
                    )
                yield (
                    "cv holds out whole groups, which measures how the model does on new groups. "
                    f"The interval treats the {taken}, so it is far too narrow for that "
                    f'question. Pass {labels}group_effects="random" to treat them as a sample '
                    '(clusters), or group_effects="fixed" to ask about these groups alone.'
                )
            case RowsAsClusters():
                yield (
                    "Each combination of the columns of groups is a cluster, and here nearly every "
                    "row has a combination of its own. This result therefore treats the rows as "
                    "independent, and is far too narrow if the rows of one user are alike. Pass "
                    'only the column that names the cluster, such as groups=df["user"].'
                )
            case RatioBias(where, size, has_sample_weight, common):
                weights = "sampling weights" if has_sample_weight else "sizes of their clusters"
                alone = (
                    "leave out group_weight" + " and use sample_weight alone" * has_sample_weight
                )
                yield (
                    "group_weight rescales the weights within each stratum, but the strata are "
                    f"small and the {weights} are related to the values. The "
                    f"{'difference' if common else 'estimate'}{where} is therefore biased by about "
                    f"{size:.1f} standard errors, and the interval may miss. Merge the strata into "
                    f"coarser ones, or {alone}."
                )
            case TimeOrderedSplits():
                yield (
                    "cv splits the rows in time order, and errors that are close in time are "
                    "usually correlated. The interval treats the rows as independent, so it may be "
                    "far too narrow. Pass blocks of time, such as weeks, as groups with "
                    'group_effects="random". If the errors are independent, pass '
                    'group_effects="fixed" to confirm it.'
                )
            case NoGroupsForScorer():
                yield (
                    "The scorer needs groups for its group_effects or group_weight, but got none, "
                    "so it treats the rows as independent. Call "
                    "sklearn.set_config(enable_metadata_routing=True), then search.fit(X, y, "
                    'groups=groups) or cross_validate(..., params={"groups": groups}). For a tool '
                    "that scores all the rows at once, such as permutation_importance, pass "
                    "scoring=functools.partial(scorer, groups=groups)."
                )


def pairing_advice(has_absences: bool, call: Call) -> str:
    """Advise how to use the pairing of groups that have one row in each variant."""
    seen = f"Each group has one row in each {call.variant}, so the rows are paired."
    first = f"Keep the groups that every {call.variant} has, and p" if has_absences else "P"
    if call.two_samples:
        dropped = "groups or group_weight" if call.common else "groups"
        return f"{seen} {first}ass them in the same order, with paired=True and no {dropped}."
    instead = " in place of group_weight" if call.common else ""
    return (
        f'{seen} {first}ass group_effects="random"{instead} to use the pairing, or "nested" with a '
        "first column of strata."
    )


def _paired_with_absences(found: PairedWithAbsences, of_one_row: bool, call: Call) -> str:
    remedy = 'Otherwise, pass group_weight="common" to compare only the shared groups.'
    if call.sampled:
        remedy = f"Otherwise, keep only the groups that every {call.variant} has."
    elif of_one_row:
        remedy = pairing_advice(True, call)
    return (
        f"The {call.variant}s have mostly the same groups, but {found.variant} lacks "
        f"{found.n_absent:,} of the {found.n_groups:,}, and this result is not adjusted for that. "
        f"If those are failures, add them as infinite or false values. {remedy}"
    )


def _uneven_omissions(found: UnevenOmissions) -> str:
    others = f"{percent(found.share_of_others)} for the others"
    seen = f"{found.n_missing:,} missing rows of {found.contender}"
    if not found.share_of_others:
        seen, others = (
            f"{found.n_missing:,} rows, all from {found.contender}",
            "none for the others",
        )
    return (
        f'nan_policy="omit" left out {seen}: {percent(found.share)} of its rows, against {others}. '
        "If those rows are crashes or time-outs, the comparison is biased in its favour, so record "
        "them as infinite or false values. If they are missing for an unrelated reason, drop them "
        "before the call."
    )
