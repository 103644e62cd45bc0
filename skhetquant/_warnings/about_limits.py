"""The words for findings about limits that tell little or nothing."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._types import Array
from .._wording import FEW, first_few, level_text, probability
from .findings import (
    Call,
    CappedShares,
    FewGroups,
    Finding,
    HeavyGroup,
    InfiniteLimits,
    NoRatio,
    NoVerdictPossible,
    SmallFold,
    SmallVariance,
    StricterLevel,
    TooFewUnits,
    UnboundedBaseline,
    UnboundedModel,
    UnseenStratum,
    Where,
    of_kind,
)

_NAMED = 2  # Cells in a message. Their names can be long, and the table shows them all.


def asymptotic_sentences(findings: Sequence[Finding], call: Call) -> Iterator[str]:
    if call.method == "asymptotic" and (small := of_kind(findings, SmallVariance)):
        at, least = _at([found.where for found in small], call), min(found.least for found in small)
        yield (
            f'{at} there is too little data for the normal approximation of method="asymptotic". '
            f"It needs the variance W of the count of rows below to be at least 10, but W is as "
            f"low as {least:.3g}. The interval may cover far less often than stated, so use "
            'method="auto".'
        )


def limit_sentences(findings: Sequence[Finding], call: Call) -> Iterator[str]:
    """Say which limits tell nothing, then why, and then what would help."""
    if infinite := of_kind(findings, InfiniteLimits):
        yield from _infinite_limits(infinite, of_kind(findings, StricterLevel), call)
    if capped := of_kind(findings, CappedShares):
        yield (
            f"{_at([found.where for found in capped], call)} the limit of a proportion is as near "
            "to 0 or 1 as the number of groups allows, so the interval is conservative."
        )
    for unseen in of_kind(findings, UnseenStratum)[-1:]:
        yield (
            f"{unseen.seen}, and the limits allow for its heavier rows. Sample more rows there, or "
            "leave its rows out if it cannot occur in that slice."
        )
    if heavy := of_kind(findings, HeavyGroup):
        yield _heavy_group(heavy[-1])
    if of_kind(findings, FewGroups):
        yield from _few_groups(findings)
    if infinite and call.compares:
        method = ', with the "beta" method,' if call.sampled else ""
        yield (
            f"rank_shares{method} needs fewer {_units(call)}: it compares the proportions at or "
            "below a threshold x."
        )
    yield from _other_reasons(findings, call)
    for baseline in of_kind(findings, UnboundedBaseline):
        if any((infinite, of_kind(findings, TooFewUnits))):
            yield (
                f"With the best estimate, {baseline.cells} became the baseline, so every "
                "difference from it lacks a limit too. Name a larger variant with baseline=... "
                "instead."
            )


def _infinite_limits(
    infinite: list[InfiniteLimits], stricter: list[StricterLevel], call: Call
) -> Iterator[str]:
    at = _at([found.where for found in infinite], call)
    yield f"{at} a confidence limit lies beyond the data and is reported as infinite."
    for level in stricter:
        yield (
            "The verdicts are simultaneous, so they use a stricter level than the intervals shown, "
            f"{level_text(level.confidence, 6)}."
        )
    if needed := max(found.units_needed for found in infinite):
        each = " on each side of the comparison" if call.compares else ""
        medians = all((found.where.points == 0.5).all() for found in infinite)
        yield (
            f"Roughly {np.ceil(needed - 1e-9):.0f} {_units(call)}{each} would give a finite limit. "
            f"Otherwise, ask for {'' if medians else 'a less extreme tau or '}a lower "
            "confidence_level."
        )


def _heavy_group(found: HeavyGroup) -> str:
    group = "One group" if found.label is None else f"Group {found.label}"
    return (
        f"{group} has {found.share:.0%} of the {'weight' if found.weighted else 'rows'}, so the "
        f"effective number of groups is about {found.effective_groups:.0f}, not {found.n_groups}. "
        'Pass group_weight="balanced" to give every group the same weight.'
    )


def _few_groups(findings: Sequence[Finding]) -> Iterator[str]:
    yield "With so few groups, a more extreme kind of group may have gone unsampled."
    paper_is_finite = all(found.paper_is_finite for found in of_kind(findings, InfiniteLimits))
    if paper_is_finite and not of_kind(findings, SmallVariance):
        yield 'If you can rule that out, use method="asymptotic".'
    elif of_kind(findings, CappedShares) and not of_kind(findings, HeavyGroup):
        yield "Only more groups can help."


def _other_reasons(findings: Sequence[Finding], call: Call) -> Iterator[str]:
    for finding in findings:
        match finding:
            case TooFewUnits(where):
                limits = "infinite" if where.point == "tau" else "0 and 1"
                yield (
                    f"{_at([where], call)} there are fewer than two {_units(call)}, so no variance "
                    f"can be estimated and the limits are {limits}. Add data there, or merge or "
                    "drop those rows."
                )
            case NoVerdictPossible():
                yield _no_verdict(finding, call)
            case NoRatio(cells, point):
                tau = " or a higher tau" if point == "tau" else ""
                yield (
                    f"The baseline's estimate is not above 0 for {cells}, so the relative "
                    f"difference is undefined and its limits are infinite. Use relative=False{tau}."
                )
            case SmallFold(needed):
                size = f" (it needs about {np.ceil(needed - 1e-9):.0f})" if needed else ""
                yield (
                    f"This fold has too few {_units(call)} for a finite confidence bound{size}, so "
                    "every model is scored by its point estimate here. Pass "
                    'bound="estimate" to make_quantile_scorer to do so in every fold, or use '
                    "larger folds or a lower tau."
                )
            case UnboundedModel(lacks_losses):
                score = "its largest loss, which no finite bound exceeds"
                if lacks_losses:
                    score = "-inf, because some of its losses are missing"
                yield (
                    "The confidence bound is infinite for this model's losses in this fold, so the "
                    f'model is scored by {score}. Pass bound="estimate" to make_quantile_scorer, '
                    "or use larger folds or a lower tau."
                )


def _no_verdict(found: NoVerdictPossible, call: Call) -> str:
    stray = ""
    if found.units_for_a_stray > found.units_needed:
        stray = f", and it takes {found.units_for_a_stray} if one row goes the other way"
    return (
        f"{_at([found.where], call)} no verdict was possible: with so few {_units(call)}, even "
        f'proportions of 0 and 1 would be "unclear". At the {level_text(found.confidence, 6)} '
        f"level of each verdict, those need {found.units_needed} {_units(call)} on each "
        f"side{stray}."
    )


def _units(call: Call) -> str:
    return "groups" if call.sampled else "rows"


def _at(wheres: list[Where], call: Call) -> str:
    """Begin a sentence with the points and the cells that some findings are about."""
    names = _cell_names(wheres)
    if call.of_true:
        return f"In {names or 'the sample'},"
    points = np.unique(np.concatenate([where.points for where in wheres]))
    listed = first_few([probability(point) for point in points[:FEW]], len(points))
    return f"At {wheres[0].point}={listed}" + (f" in {names}," if names else ",")


def _cell_names(wheres: list[Where]) -> str:
    by_sample: dict[Callable[[int], str], Array] = {}  # Each sample has its way to name cells.
    for where in wheres:
        if where.name is not None:
            by_sample[where.name] = np.union1d(by_sample.get(where.name, where.cells), where.cells)
    names = [name(cell) for name, cells in by_sample.items() for cell in cells[:_NAMED].tolist()]
    return first_few(names[:_NAMED], sum(map(len, by_sample.values())))
