"""The words for findings about the design."""

from collections.abc import Iterator, Sequence

from .._wording import first_few
from .findings import Call, Finding, Singletons, UnlikeMixes, UnsharedGroups, of_kind


def design_sentences(findings: Sequence[Finding], call: Call) -> Iterator[str]:
    for finding in findings:
        match finding:
            case UnsharedGroups(fewest):
                yield (
                    f"Each sample has at least {fewest} groups that no other has, as the users of "
                    "an A/B test do. Unless they are taken as a sample, false alarms are common. "
                    'If the groups are a sample, pass group_effects="random".'
                )
            case UnlikeMixes():
                yield from _unlike_mixes(finding, call)


def _unlike_mixes(found: UnlikeMixes, call: Call) -> Iterator[str]:
    strata = "strata" if call.nested else "groups"
    if found.beyond_chance:
        yield f"The samples' mixes of {strata} differ by more than chance."
    if found.ignored:
        where = "" if found.slices is None else f" in slice {found.slices}"
        yield f"The samples share too few {strata}{where}, so those are ignored there."
    without = 'pass group_effects="random"' if call.nested else "leave out groups"
    yield (
        f"The {strata} that differ most are {found.strata}. A common mix leaves that shift out of "
        f"the difference: {without} to include it, or name a mix with group_weight."
    )


def singleton_sentences(findings: Sequence[Finding], call: Call) -> Iterator[str]:
    """Speak of the column that has the most."""
    if singletons := of_kind(findings, Singletons):
        most = max(singletons, key=lambda found: found.number)
        seen, remedy = _singletons(most, call)
        stratum = "stratum" if call.nested else "group"
        done = f"They are pooled into one {stratum}"
        if most.number == 1:
            done = "It gets the largest possible"
        yield f"{seen} {done}, which errs on the wide side. {remedy} to accept this."


def singleton_error(found: Singletons, call: Call) -> str:
    seen, remedy = _singletons(found, call)
    return f"{seen} {remedy} to accept a wider interval."


def _singletons(found: Singletons, call: Call) -> tuple[str, str]:
    """Return what was seen, and the start of the remedy."""
    stratum, strata, unit = (
        ("stratum", "strata", "group") if call.nested else ("group", "groups", "row")
    )
    seen = (
        f"groups has {found.number} {stratum if found.number == 1 else strata} of one {unit} "
        f"(singletons), which show no variance: {first_few(found.examples, found.number)}."
    )
    return seen, f'Merge them with similar {strata}, or pass singletons="pool"'
