"""The checked rows, which are all that the other layers see of the input."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._types import Array
from .encoding import count_codes
from .labels import Labels

# Names a column of a sample in a warning, such as "column 'latency'". None if it needs no name.
Namer = Callable[[int], str] | None


@dataclass(frozen=True)
class Rows:
    """Rows with one label each. The arrays may be views of the input: never write to them.

    A *part* is a slice and a variant, and a *cell* is one column of one part.
    """

    values: Array  # (rows, columns)
    labels: Labels
    weights: Array | None = None  # One for each row; or for each value, if ragged and mixed.
    counts: Array | None = None  # How many observations each row stands for.
    slices: Labels | None = None
    slice_headings: tuple[str, ...] = ()  # What a table calls each of their label columns.
    variants: Labels | None = None
    label_names: list[Any] | None = None  # Of the labels' columns.
    grouped: bool = True  # Whether the user gave the labels.
    ragged: bool = False  # Whether NaN remains, in rows that other columns still use.
    merged: bool = False  # See ``Values``.
    columns: list[str] | None = None  # Their names, if they have any.

    @property
    def n_columns(self) -> int:
        return self.values.shape[1]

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

    @property
    def n_parts(self) -> int:
        return self.n_slices * self.n_variants

    @cached_property
    def part_codes(self) -> Array:
        codes = np.zeros(len(self.values), np.intp) if self.slices is None else self.slices.codes
        return codes if self.variants is None else codes * self.n_variants + self.variants.codes

    @cached_property
    def cell_lengths(self) -> Array:
        """The rows that have a value in each cell, shaped (columns, parts)."""
        if not self.ragged:
            lengths = np.array([len(self.values)])
            if self.is_cut:
                lengths = np.bincount(self.part_codes, minlength=self.n_parts)
            return np.tile(lengths, (self.n_columns, 1))
        cells = self.part_codes[:, None] + self.n_parts * np.arange(self.n_columns)
        lengths = np.bincount(cells[~np.isnan(self.values)], None, self.n_columns * self.n_parts)
        return lengths.reshape(self.n_columns, self.n_parts)

    @cached_property
    def group_sizes(self) -> Array:
        """The observations with each label."""
        return count_codes(self.labels.codes, self.labels.n_codes, self.counts)

    def select(self, keep: Array) -> "Rows":
        return replace(
            self,
            values=self.values.compress(keep, axis=0),
            labels=self.labels.select(keep),
            weights=None if self.weights is None else unless_equal(self.weights[keep]),
            counts=None if self.counts is None else self.counts[keep],
            slices=None if self.slices is None else self.slices.select(keep),
            variants=None if self.variants is None else self.variants.select(keep),
        )

    def column(self, index: int) -> "Rows":
        """Return one column as it would be if read alone."""
        weights = self.weights
        if weights is not None and weights.ndim == 2:
            weights = weights[:, index]
        values = self.values[:, index : index + 1]
        rows = replace(self, values=values, weights=weights, ragged=False, columns=None)
        return rows.select(~np.isnan(values[:, 0])) if self.ragged else rows

    def part_text(self, part: int) -> str:
        """Name a part as a warning shows it."""
        own_slice, own_variant = divmod(part, self.n_variants)
        texts = []
        if self.variants is not None:
            texts.append(f"variant {self.variants.text(own_variant)}")
        if self.slices is not None:
            texts.append(f"slice {self.slices.text(own_slice)}")
        return " of ".join(texts)


def default_names(columns: list[str] | None, n_columns: int) -> list[str]:
    return columns or [f"x{i}" for i in range(n_columns)]


def column_namer(columns: list[str] | None, n_columns: int, of: str | None = None) -> Namer:
    """Return how a warning names each column of the argument ``of``."""
    if columns is None and n_columns == 1:
        return None if of is None else lambda _: of
    names = default_names(columns, n_columns)
    suffix = "" if of is None else f" of {of}"
    return lambda i: f"column {names[i]!r}{suffix}"


def are_equal(least: Array, greatest: Array) -> Array:
    """Tell whether the weights in a range are equal up to rounding."""
    return least >= greatest * (1 - 1e-14)


def unless_equal(weights: Array) -> Array | None:
    return weights if weights.size and not are_equal(weights.min(), weights.max()) else None
