"""Check that arguments whose rows, or columns, pair by position line up."""

from collections.abc import Iterator, Mapping
from itertools import combinations, permutations
from typing import Any

from .._types import Data
from .._wording import first_few
from .containers import is_instance


def check_lengths(lengths: dict[str, int]) -> None:
    (first, expected), *others = lengths.items()
    for name, length in others:
        if length != expected:
            raise ValueError(
                f"{first} has {expected} rows but {name} has {length}: their lengths differ. "
                f"Pass one entry of {name} for each row of {first}."
            )


def check_pairing(**named: Data) -> None:
    """Refuse pandas objects whose indexes hold the same labels in different orders."""
    distinct: list[tuple[str, Any]] = []
    for name, index in _indexes(named):
        if any(index.equals(other) for _, other in distinct):
            continue
        for first, other in distinct:
            if len(index) == len(other) and _is_reordered(index, other):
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
    """Refuse two tables, given their columns' names, if a name they share is in another place."""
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


def _indexes(named: Mapping[str, Data]) -> Iterator[tuple[str, Any]]:
    for name, data in named.items():
        if isinstance(data, Mapping):
            yield from _indexes({f"{name}[{key!r}]": column for key, column in data.items()})
        elif is_instance(data, "pandas", "Series", "DataFrame"):
            yield name, data.index


def _is_reordered(a: Any, b: Any) -> bool:
    """Look for the rows' own labels among the levels, since ``groupby`` and ``concat`` add some."""
    shallow, deep = sorted([a, b], key=lambda index: index.nlevels)
    depth = shallow.nlevels
    choose = permutations if deep.nlevels <= 4 else combinations  # More would take too long.
    pairs = [(shallow, _levels(deep, chosen)) for chosen in choose(range(deep.nlevels), depth)]
    for kept in range(1, depth):  # Both may have gained levels.
        inner = [_levels(index, range(index.nlevels)[-kept:]) for index in (a, b)]
        if inner[0].is_unique:
            pairs.append((inner[0], inner[1]))
    if any(one.equals(other) for one, other in pairs):
        return False
    return any(one.isin(other).all() and other.isin(one).all() for one, other in pairs)


def _levels(index: Any, chosen: Any) -> Any:
    levels = [index.get_level_values(level) for level in chosen]
    return levels[0] if len(levels) == 1 else type(index).from_arrays(levels)
