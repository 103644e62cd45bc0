"""The words for strata of one unit."""

from collections.abc import Iterator, Sequence

from .._wording import first_few
from .about_design import keep_shared, pair_up
from .findings import Call, Finding, PairedSingletons, Singletons, of_kind


def singleton_sentences(findings: Sequence[Finding], call: Call) -> Iterator[str]:
    """Speak of the column that has the most."""
    if singletons := of_kind(findings, Singletons):
        most = max(singletons, key=lambda found: found.number)
        done = f"They are pooled into one {'stratum' if call.nested else 'group'}"
        if most.number == 1:
            done = "It gets the largest possible"
        yield f"{_seen(most, call)} {done}, which errs on the wide side."
        yield _remedy(findings, call, accepted="this")


def singleton_error(found: Singletons, others: Sequence[Finding], call: Call) -> str:
    return f"{_seen(found, call)} {_remedy(others, call, accepted='a wider interval')}"


def _seen(found: Singletons, call: Call) -> str:
    one, many, unit = ("stratum", "strata", "group") if call.nested else ("group", "groups", "row")
    return (
        f"groups has {found.number} {one if found.number == 1 else many} of one {unit} "
        f"(singletons), which show no variance: {first_few(found.examples, found.number)}."
    )


def _remedy(findings: Sequence[Finding], call: Call, accepted: str) -> str:
    for paired in of_kind(findings, PairedSingletons):
        gaps = f" First {keep_shared(paired.table)}." if paired.has_gaps else ""
        return pair_up(paired.table) + gaps
    strata = "strata" if call.nested else "groups"
    return f'Merge them with similar {strata}, or pass singletons="pool" to accept {accepted}.'
