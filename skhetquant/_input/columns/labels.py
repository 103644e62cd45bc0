"""Labels as integer codes, and how they are shown."""

import datetime
from dataclasses import dataclass, replace
from numbers import Number
from typing import Any

import numpy as np

from ..._arrays import count_codes
from ..._types import Array
from ..._wording import FEW, first_few
from ..containers.column import objects

_KINDS: dict[str, Any] = {
    "boolean": (bool, np.bool_),
    "duration": (datetime.timedelta, np.timedelta64),
    "number": Number,
    "text": str,
    "tuple": tuple,
    "date": (datetime.date, np.datetime64),
}


@dataclass(frozen=True)
class Labels:
    """Row i has the label ``levels[c][codes[i]]`` in label column c.

    Some levels may be unused. Those that agree in their first columns are neighbours.
    ``codes`` may be a view of the input. Where
    ``missing`` is set, it is a valid index that means nothing, unless there are no levels.
    """

    codes: Array
    levels: tuple[Array, ...]
    missing: Array | None = None
    names: tuple[Any, ...] = ()  # Of the label columns, if each has its own.

    @property
    def n_codes(self) -> int:
        return len(self.levels[0])

    def select(self, rows: Array) -> "Labels":
        missing = None if self.missing is None else self.missing[rows]
        any_missing = missing is not None and missing.any()
        return replace(self, codes=self.codes[rows], missing=missing if any_missing else None)

    def compact(self) -> "Labels":
        """Drop the unused levels. No label may be missing."""
        if (used := self.sizes() > 0).all():
            return self
        levels = tuple(level[used] for level in self.levels)
        return replace(self, codes=(np.cumsum(used) - 1)[self.codes], levels=levels)

    def sizes(self) -> Array:
        return count_codes(self.codes, self.n_codes)

    def used_codes(self) -> Array:
        present = self.codes if self.missing is None else self.codes[~self.missing]
        return np.flatnonzero(count_codes(present, self.n_codes))

    def leading(self, n_columns: int) -> "Labels":
        """Return the labels that the first few columns make."""
        if n_columns == len(self.levels):
            return self
        starts = self._starts(n_columns)
        levels = tuple(level[starts] for level in self.levels[:n_columns])
        codes = (np.cumsum(starts) - 1)[self.codes] if self.n_codes else self.codes
        return Labels(codes, levels, self.missing)

    def leading_codes(self, n_columns: int) -> Array:
        """Return, for each code, its code in ``leading``."""
        return np.cumsum(self._starts(n_columns)) - 1

    def _starts(self, n_columns: int) -> Array:
        """Tell which codes differ from the one before in their first few columns."""
        starts = np.ones(self.n_codes, bool)
        columns = map(self.keys, range(n_columns))
        starts[1:] = np.any([keys[1:] != keys[:-1] for keys in columns], axis=0)
        return starts

    def keys(self, column: int) -> Array:
        """Return a key for each code, which is equal just where that column's labels are.

        Comparing the labels themselves can fail, as for times of very different units. But the
        equal labels of a column were merged into one object when they were read.
        """
        level = self.levels[column]
        return np.fromiter(map(id, level), np.uintp, len(level)) if level.dtype == object else level

    def table(self, used: Array | slice) -> Array:
        """Return a copy of the used labels, with a column axis only if there are several."""
        if len(self.levels) == 1:
            return self.levels[0][used].copy()
        return np.column_stack([objects(level[used]) for level in self.levels])

    def label(self, code: int) -> Any:
        fields = tuple(level[code] for level in self.levels)
        return fields[0] if len(fields) == 1 else fields

    def text(self, code: int) -> str:
        """Return a label as an error or a warning shows it."""
        return label_text(self.label(code))

    def listed(self, codes: Array, most: int = FEW) -> str:
        return first_few([self.text(code) for code in codes[:most]], len(codes))


def one_group(n: int) -> Labels:
    return Labels(np.zeros(n, np.intp), (np.zeros(1, np.int64),))


def label_text(label: Any) -> str:
    if isinstance(label, tuple | np.ndarray):
        return f"({', '.join(map(label_text, label))})"
    if isinstance(label, np.datetime64):
        return str(np.datetime_as_string(label, unit="auto"))
    return repr(str(label)) if isinstance(label, str) else str(label)


def label_kind(cls: type) -> str:
    return next((kind for kind, base in _KINDS.items() if issubclass(cls, base)), cls.__name__)


def check_one_kind(kinds: set[str], name: str) -> None:
    if len(kinds) > 1:
        raise ValueError(
            f"{name} has labels of mixed types ({', '.join(sorted(kinds))}), so it is unclear "
            "whether labels such as 1 and '1' are one group. Convert them all to one type."
        )


def refuse_regression_target(labels: Labels, n_observations: int, name: str) -> None:
    """Refuse labels that are fractional and mostly distinct, as a ``Pipeline``'s target is."""
    levels = labels.levels
    fractional = any(level.dtype.kind == "f" and (level != level.round()).any() for level in levels)
    if fractional and 2 * (distinct := len(labels.used_codes())) > n_observations:
        raise ValueError(
            f"{name} looks like a regression target, not group labels: it is fractional, with "
            f"{distinct} distinct values in {n_observations} rows. Pass the labels as "
            "groups=..., which takes precedence and is not checked in this way."
        )
