"""Check that arguments whose rows, or columns, pair by position line up."""

from typing import Any

from ..._wording import first_few
from .column import Argument
from .pandas import is_reordered


def check_lengths(lengths: dict[str, int]) -> None:
    (first, expected), *others = lengths.items()
    for name, length in others:
        if length != expected:
            raise ValueError(
                f"{first} has {expected} rows but {name} has {length}: their lengths differ. "
                f"Pass one entry of {name} for each row of {first}."
            )


def check_indexes(*arguments: Argument) -> None:
    """Refuse pandas objects whose indexes hold the same labels in different orders."""
    distinct: list[tuple[str, Any]] = []
    for name, index in (item for argument in arguments for item in argument.indexes.items()):
        if any(index.equals(other) for _, other in distinct):
            continue
        for first, other in distinct:
            if len(index) == len(other) and is_reordered(index, other):
                remedy = f"Align them with {name}.loc[{first}.index]"
                if index.nlevels != other.nlevels:
                    remedy = f"Drop the extra index levels with .droplevel(...). {remedy}"
                raise ValueError(
                    f"{first} and {name} have the same index labels in a different order, but "
                    f"rows pair by position. {remedy}, or pass {name}.to_numpy() if the positions "
                    "are right."
                )
        distinct.append((name, index))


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
