"""The words for findings about limits that tell little or nothing."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._types import Array
from .._wording import FEW, first_few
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
    UnboundedModel,
    Where,
    of_kind,
)


def asymptotic_sentences(findings: Sequence[Finding], call: Call) -> Iterator[str]:
    if call.method == "asymptotic" and (small := of_kind(findings, SmallVariance)):
        at, least = _at([found.where for found in small], call), min(found.least for found in small)
        yield (
            f'method="asymptotic" needs W >= 10. {at} too few rows inform the variance (W as low '
            f"as {least:.3g}), so the interval may cover far less often than stated. Use "
            'method="auto".'
        )


def limit_sentences(findings: Sequence[Finding], call: Call) -> Iterator[str]:
    """Say which limits tell nothing, then why, and then what would help."""
    if infinite := of_kind(findings, InfiniteLimits):
        yield from _infinite_limits(infinite, of_kind(findings, StricterLevel), call)
    if capped := of_kind(findings, CappedShares):
        at = _at([found.where for found in capped], call)
        yield f"{at} a share's limit can come no nearer to 0 or 1."
    if heavy := of_kind(findings, HeavyGroup):
        yield _heavy_group(heavy[-1])
    if of_kind(findings, FewGroups):
        yield from _few_groups(findings)
    if infinite and call.compares:
        method = ', with the "beta" method,' if call.sampled else ""
        yield (
            f"rank_shares{method} needs fewer: it compares the shares at or below one value, "
            "such as the quantile of all the samples together."
        )
    yield from _other_reasons(findings, call)


def _infinite_limits(
    infinite: list[InfiniteLimits], stricter: list[StricterLevel], call: Call
) -> Iterator[str]:
    at = _at([found.where for found in infinite], call)
    yield f"{at} a confidence limit lies beyond the data and is reported as infinite."
    for level in stricter:
        yield (
            "The verdicts need a stricter level than the intervals shown, "
            f"{100 * level.confidence:.6g}% each, so as to hold at once."
        )
    if needed := max(found.units_needed for found in infinite):
        each = " (runs) in each sample" if call.compares else ""
        medians = all((found.where.points == 0.5).all() for found in infinite)
        yield (
            f"Roughly {np.ceil(needed - 1e-9):.0f} {_units(call)}{each} would give a finite limit; "
            f"or ask for {'' if medians else 'a less extreme tau or '}a lower confidence_level."
        )


def _heavy_group(found: HeavyGroup) -> str:
    group = "One group" if found.label is None else f"Group {found.label}"
    return (
        f"{group} has {found.share:.0%} of the {'weight' if found.weighted else 'rows'}, so that "
        f"{found.n_groups} groups count as about {found.effective_groups:.0f}. "
        'group_weight="balanced" counts each group the same, however many rows it has.'
    )


def _few_groups(findings: Sequence[Finding]) -> Iterator[str]:
    yield (
        "The number of groups decides that, since a kind of group that lies further out may be "
        "missing from the sample."
    )
    paper_is_finite = all(found.paper_is_finite for found in of_kind(findings, InfiniteLimits))
    if paper_is_finite and not of_kind(findings, SmallVariance):
        yield 'If you can rule that out, method="asymptotic" gives a limit from those in hand.'
    elif of_kind(findings, CappedShares):
        yield 'Only more groups can help, since too few rows inform the "asymptotic" rule.'


def _other_reasons(findings: Sequence[Finding], call: Call) -> Iterator[str]:
    for finding in findings:
        match finding:
            case TooFewUnits(where):
                at = _at([where], call)
                yield f"{at} there are under two {_units(call)}, too few for any limit."
            case NoVerdictPossible():
                yield _no_verdict(finding, call)
            case NoRatio(cells, point):
                tau = " or a higher tau" if point == "tau" else ""
                yield (
                    f"The baseline's estimate is not above 0 for {cells}, so there is no ratio "
                    f"and its limits are infinite. Use relative=False{tau}."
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
        f"{_at([found.where], call)} no verdict was possible, even for shares of 0 and 1. At the "
        f"level of each verdict, {100 * found.confidence:.6g}%, those need {found.units_needed} "
        f"{_units(call)} in each sample{stray}."
    )


def _units(call: Call) -> str:
    return "groups" if call.sampled else "rows"


def _at(wheres: list[Where], call: Call) -> str:
    """Begin a sentence with the points and the cells that some findings are about."""
    names = _cell_names(wheres)
    if call.of_true:
        return f"In {names or 'the sample'},"
    points = np.unique(np.concatenate([where.points for where in wheres]))
    listed = first_few([f"{point:.10g}" for point in points[:FEW]], len(points))
    return f"At {wheres[0].point}={listed}" + (f" in {names}," if names else "")


def _cell_names(wheres: list[Where]) -> str:
    by_sample: dict[Callable[[int], str], Array] = {}  # Each sample has its way to name cells.
    for where in wheres:
        if where.name is not None:
            by_sample[where.name] = np.union1d(by_sample.get(where.name, where.cells), where.cells)
    names = [name(cell) for name, cells in by_sample.items() for cell in cells[:FEW].tolist()]
    return first_few(names, sum(map(len, by_sample.values())))
