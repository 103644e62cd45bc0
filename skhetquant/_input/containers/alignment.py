"""Check that arguments whose rows, or columns, pair by position line up."""

from typing import Any

from ..._wording import as_code, first_few
from .column import Argument, RowIndex
from .pandas import compare_indexes, have_equal_labels, is_default_index


def check_lengths(lengths: dict[str, int]) -> None:
    (first, expected), *others = lengths.items()
    for name, length in others:
        if length != expected:
            raise ValueError(
                f"{first} has {expected} rows but {name} has {length}: their lengths differ. "
                f"Pass one entry of {name} for each row of {first}."
            )


def check_indexes(*arguments: Argument) -> tuple[tuple[str, str], ...]:
    """Refuse objects whose indexes are in different orders, and name the pairs that differ."""
    distinct: dict[str, RowIndex] = {}
    unlike = []
    for name, index in (item for argument in arguments for item in argument.indexes.items()):
        labels = index.labels
        if any(have_equal_labels(labels, other.labels) for other in distinct.values()):
            continue
        for first, other in distinct.items():
            if len(labels) != len(other.labels):
                continue
            found = compare_indexes(labels, other.labels)
            if found == "reordered":
                raise ValueError(_reordered_message(first, other, name, index))
            if found == "unlike" and not any(map(is_default_index, (labels, other.labels))):
                unlike.append((first, name))
        distinct[name] = index
    return tuple(unlike)


def _reordered_message(first: str, of_first: RowIndex, second: str, of_second: RowIndex) -> str:
    wanted, given = of_first.labels, of_second.labels
    remedy = f"Align them with {as_code(second)}.loc[{first}.{of_first.attribute}]"
    if not given.is_unique:
        remedy = "Labels that repeat cannot be aligned, so take both from one frame"
    elif wanted.nlevels != given.nlevels:
        remedy = f"Drop the extra index levels with .droplevel(...). {remedy}"
    elif "date" in (wanted.inferred_type, given.inferred_type) and wanted.dtype != given.dtype:
        remedy = f"Convert both indexes with pd.to_datetime. {remedy}"
    return (
        f"{first} and {second} have the same index labels in a different order, but rows pair by "
        f"position. {remedy}, or pass {as_code(second)}.to_numpy() if the positions are right."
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
