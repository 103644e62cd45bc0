"""The words for findings about the input. Each is a warning by itself."""

from collections.abc import Iterator, Sequence

from .._wording import as_code
from .findings import (
    BooleansBelowOne,
    Finding,
    MergedValues,
    QuantilesOfBooleans,
    UnlikeIndexes,
    of_kind,
)


def input_messages(findings: Sequence[Finding]) -> Iterator[str]:
    yield from map(_unlike_indexes, of_kind(findings, UnlikeIndexes)[:1])
    for finding in findings:
        match finding:
            case MergedValues(argument):
                yield (
                    f"{argument} has unequal values that become equal as float64, which keeps "
                    "about 16 digits, so an interval may be too narrow. Subtract an offset, such "
                    "as the smallest value, before the call."
                )
            case QuantilesOfBooleans():
                yield (
                    "The values are booleans, so their quantiles are 0 or 1 and hide most "
                    "differences. To compare the proportions that are true, use rank_shares."
                )
            case BooleansBelowOne(needs_x):
                call = "call shares_by(X, None, groups=groups) and " if needs_x else ""
                yield (
                    "X holds booleans, so every row is at or below an x of 1 or more. For the "
                    f"proportion that is true, {call}leave out x."
                )


def _unlike_indexes(found: UnlikeIndexes) -> str:
    remedy = "Take both from the same rows of one frame"
    if found.separate:
        remedy = f"If the samples are not paired, pass X_b's own as {found.second}_b"
    return (
        f"{found.first} and {found.second} have different index labels, but rows pair by "
        f"position, so they may not belong together. {remedy}, or pass "
        f"{as_code(found.second)}.to_numpy() if the positions are right."
    )
