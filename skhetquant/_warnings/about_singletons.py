"""The words for strata of one sampling unit."""

from collections.abc import Iterator, Sequence

from .._wording import first_few
from .about_design import pairing_advice
from .findings import Call, Finding, PairedSingletons, Singletons, of_kind


def singleton_sentences(findings: Sequence[Finding], call: Call) -> Iterator[str]:
    """Speak of the column that has the most."""
    if singletons := of_kind(findings, Singletons):
        most = max(singletons, key=lambda found: found.number)
        done = f"They are pooled and treated as one {'stratum' if call.nested else 'group'}"
        if most.number == 1:
            done = "Its variance is set to the upper bound"
        yield f"{_seen(most, call)} {done}, so the interval is conservative."
        yield _remedy(findings, call, most, accepted="this")


def singleton_error(found: Singletons, others: Sequence[Finding], call: Call) -> str:
    return f"{_seen(found, call)} {_remedy(others, call, found, accepted='a wider interval')}"


def _seen(found: Singletons, call: Call) -> str:
    one, unit = ("stratum", "group") if call.nested else ("group", "row")
    counted = f"1 {one}" if found.number == 1 else f"{found.number} {call.strata}"
    return (
        f"groups has {counted} of one {unit} (singletons), from which no variance can be "
        f"estimated: {first_few(found.examples, found.number)}."
    )


def _remedy(findings: Sequence[Finding], call: Call, found: Singletons, accepted: str) -> str:
    for paired in of_kind(findings, PairedSingletons):
        return pairing_advice(paired.has_absences, call)
    them = "it" if found.number == 1 else "them"
    return (
        f'Merge {them} with similar {call.strata}, or pass singletons="pool" to accept {accepted}.'
    )
