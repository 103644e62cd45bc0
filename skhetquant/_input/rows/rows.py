"""The checked rows, which are all that the other layers see of the input."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._arrays import count_codes
from ..._types import Array, Namer
from ..columns.labels import Labels
from ..columns.values import Origin
from .named_mix import NamedMix

SAMPLES = "X_a", "X_b"  # What the two samples of ``compare_quantiles`` are called.


@dataclass(frozen=True)
class Rows:
    """Rows with one label each. The arrays may be views of the input: never write to them."""

    values: Array  # (rows, columns)
    origin: Origin
    labels: Labels  # Of the groups.
    counts: Array | None = None  # How many observations each row stands for.
    weights: Array | None = None
    named_mix: NamedMix | None = None  # What ``group_weight`` asks for.
    n_paired: int = 1  # The columns fall into this many runs, which are compared row by row.
    slices: Labels | None = None
    variants: Labels | None = None
    grouped: bool = True  # Whether the user gave the labels.
    has_missing: bool = False  # Whether NaN remains, in rows that other columns still use.
    n_omitted: int = 0  # The observations that missing entries took from at least one column.
    n_unwanted: int = 0  # The observations whose label has a share of 0 in ``group_weight``.
    two_samples: bool = False  # Whether X_a and X_b are compared.
    of_true: bool = False  # Whether the values were turned into 0 for true and 1 for false.
    unlike_indexes: tuple[tuple[str, str], ...] = ()  # Pairs of arguments whose indexes differ.
    with_missing: tuple["Rows", ...] = ()  # A comparison's rows, before missing values left them.

    @property
    def n_columns(self) -> int:
        return self.values.shape[1]

    @property
    def column_names(self) -> list[str]:
        return default_names(self.origin.names, self.n_columns)

    @property
    def n_observations(self) -> int:
        return len(self.values) if self.counts is None else int(self.counts.sum())

    @property
    def is_cut(self) -> bool:
        return self.slices is not None or self.variants is not None

    @property
    def n_slices(self) -> int:
        return 1 if self.slices is None else self.slices.n_codes

    @property
    def n_variants(self) -> int:
        return 1 if self.variants is None else self.variants.n_codes

    @cached_property
    def group_sizes(self) -> Array:
        """The observations with each label."""
        return count_codes(self.labels.codes, self.labels.n_codes, self.counts)

    @property
    def compared(self) -> str:
        """What the user calls one of the things that are compared."""
        return "sample" if self.two_samples else "variant"

    def name_variant(self, code: int) -> str:
        """Name a variant as a message shows it."""
        assert self.variants is not None
        if self.two_samples:
            return str(self.variants.label(code))
        return f"variant {self.variants.text(code)}"

    def name_side(self, number: int) -> str:
        """Name a variant, or else a run of paired columns, as a message shows it."""
        if self.variants is not None:
            return self.name_variant(number)
        return SAMPLES[number] if self.two_samples else f"column {self.column_names[number]!r}"

    def select(self, keep: Array) -> "Rows":
        return replace(
            self,
            values=self.values.compress(keep, axis=0),
            labels=self.labels.select(keep),
            counts=None if self.counts is None else self.counts[keep],
            weights=None if self.weights is None else unless_equal(self.weights[keep]),
            slices=None if self.slices is None else self.slices.select(keep),
            variants=None if self.variants is None else self.variants.select(keep),
        )

    def column(self, index: int) -> "Rows":
        """Return one column as it would be if read alone."""
        values = self.values[:, index : index + 1]
        rows = replace(self, values=values, has_missing=False, n_paired=1)
        return rows.select(~np.isnan(values[:, 0])) if self.has_missing else rows


def default_names(columns: list[str] | None, n_columns: int) -> list[str]:
    return columns or [f"x{i}" for i in range(n_columns)]


def column_namer(columns: list[str] | None, n_columns: int) -> Namer:
    """Return how a warning names each column."""
    if columns is None and n_columns == 1:
        return None
    names = default_names(columns, n_columns)
    return lambda i: f"column {names[i]!r}"


def are_equal(least: Array, greatest: Array) -> Array:
    """Tell whether the weights in a range are equal up to rounding."""
    return least >= greatest * (1 - 1e-14)


def unless_equal(weights: Array) -> Array | None:
    return weights if weights.size and not are_equal(weights.min(), weights.max()) else None
