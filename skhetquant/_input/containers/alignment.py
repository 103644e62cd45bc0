"""Check that arguments whose rows, or columns, pair by position line up."""

from typing import Any

from ..._warnings.findings import Finding, UnlikeIndexes
from ..._wording import first_few
from .column import Argument
from .pandas import compare_indexes, is_default_index


def check_lengths(lengths: dict[str, int]) -> None:
    (first, expected), *others = lengths.items()
    for name, length in others:
        if length != expected:
            raise ValueError(
                f"{first} has {expected} rows but {name} has {length}: their lengths differ. "
                f"Pass one entry of {name} for each row of {first}."
            )


def check_indexes(*arguments: Argument) -> tuple[Finding, ...]:
    """Refuse pandas objects whose indexes are in different orders, and find those that differ."""
    distinct: list[tuple[str, Any]] = []
    findings: list[Finding] = []
    for name, index in (item for argument in arguments for item in argument.indexes.items()):
        if any(index.equals(other) for _, other in distinct):
            continue
        for first, other in distinct:
            if len(index) != len(other) or (found := compare_indexes(index, other)) == "same":
                continue
            if found == "reordered":
                raise ValueError(_reordered_message(first, other, name, index))
            if not is_default_index(index) and not is_default_index(other):
                findings.append(UnlikeIndexes(first, name))
        distinct.append((name, index))
    return tuple(findings)


def _reordered_message(first: str, first_index: Any, second: str, second_index: Any) -> str:
    remedy = f"Align them with {second}.loc[{first}.index]"
    if not second_index.is_unique:
        remedy = "Labels that repeat cannot be aligned, so take both from one frame"
    elif first_index.nlevels != second_index.nlevels:
        remedy = f"Drop the extra index levels with .droplevel(...). {remedy}"
    return (
        f"{first} and {second} have the same index labels in a different order, but rows pair by "
        f"position. {remedy}, or pass {second}.to_numpy() if the positions are right."
    )


def check_column_order(columns: dict[str, list[Any] | None]) -> None:
    """Refuse two tables, given their columns' names, if a shared name has two positions."""
    (first, names), (second, others) = columns.items()
    if names is None or others is None:
        return
    for name, other in zip(names, others, strict=False):
        if name != other and (name in others or other in names):
            raise ValueError(
                f"{first} has the columns {first_few(list(map(repr, names)))} and {second} has "
                f"{first_few(list(map(repr, others)))}. Those they share are in a different "
                f"order, but columns are matched by position. Put those of {second} in the order "
                f"of {first}, or rename them if the positions are right."
            )
