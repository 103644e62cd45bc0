"""The checked rows, which are all that the other layers see of the input."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._types import Array
from ..columns.encoding import count_codes
from ..columns.labels import Labels
from ..columns.values import Origin

# Names a column of a sample in a warning, such as "column 'latency'". None if it needs no name.
Namer = Callable[[int], str] | None


@dataclass(frozen=True)
class Rows:
    """Rows with one label each. The arrays may be views of the input: never write to them.

    A *part* is a slice and a variant, and a *cell* is one column of one part.
    """

    values: Array  # (rows, columns)
    origin: Origin
    labels: Labels
    counts: Array | None = None  # How many observations each row stands for.
    # These three have an entry for each row, or may have one for each value if the rows are ragged.
    weights: Array | None = None
    unstratified: Array | None = None  # Whether the strata are ignored in the row's cell.
    stratum_sizes: Array | None = None  # The units in its stratum, if a cell is a part of all.
    n_paired: int = 1  # The columns fall into this many runs, which are compared row by row.
    slices: Labels | None = None
    variants: Labels | None = None
    grouped: bool = True  # Whether the user gave the labels.
    ragged: bool = False  # Whether NaN remains, in rows that other columns still use.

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

    @property
    def n_parts(self) -> int:
        return self.n_slices * self.n_variants

    @cached_property
    def part_codes(self) -> Array:
        codes = np.zeros(len(self.values), np.intp) if self.slices is None else self.slices.codes
        return codes if self.variants is None else codes * self.n_variants + self.variants.codes

    @property
    def cell_codes(self) -> Array:
        """The cell of each value, or of each row's first if the rows are not ragged."""
        if not self.ragged:
            return self.part_codes
        return self.part_codes[:, None] + self.n_parts * np.arange(self.n_columns)

    @cached_property
    def present(self) -> Array:
        return ~np.isnan(self.values)

    def for_each_value(self, entries: Array) -> Array:
        """List the entry of each value that is present. Unless they are ragged, rows will do."""
        if not self.ragged:
            return entries
        return np.broadcast_to(entries.reshape(len(entries), -1), self.values.shape)[self.present]

    def counts_for_each_value(self) -> Array | None:
        return None if self.counts is None else self.for_each_value(self.counts)

    def from_each_value(self, listed: Array) -> Array:
        """Undo ``for_each_value``, with 0 for a missing value."""
        if not self.ragged:
            return listed
        entries = np.zeros(self.values.shape, listed.dtype)
        entries[self.present] = listed
        return entries

    @cached_property
    def cell_lengths(self) -> Array:
        """The rows that have a value in each cell, shaped (columns, parts)."""
        if self.ragged:
            cells = self.for_each_value(self.cell_codes)
            return np.bincount(cells, None, self.n_columns * self.n_parts).reshape(-1, self.n_parts)
        lengths = np.array([len(self.values)])
        if self.is_cut:
            lengths = np.bincount(self.part_codes, minlength=self.n_parts)
        return np.tile(lengths, (self.n_columns, 1))

    @cached_property
    def group_sizes(self) -> Array:
        """The observations with each label."""
        return count_codes(self.labels.codes, self.labels.n_codes, self.counts)

    def strata(self, nested: bool) -> Labels:
        """Return the strata of fixed or nested groups."""
        return self.labels.leading(len(self.labels.levels) - 1) if nested else self.labels

    def select(self, keep: Array) -> "Rows":
        selected = {name: entries[keep] for name, entries in self.design_arrays().items()}
        if self.weights is not None:
            selected["weights"] = unless_equal(selected["weights"])
        return replace(
            self,
            values=self.values.compress(keep, axis=0),
            labels=self.labels.select(keep),
            slices=None if self.slices is None else self.slices.select(keep),
            variants=None if self.variants is None else self.variants.select(keep),
            **selected,
        )

    def column(self, index: int) -> "Rows":
        """Return one column as it would be if read alone."""
        own = {name: e[:, index] for name, e in self.design_arrays().items() if e.ndim == 2}
        values = self.values[:, index : index + 1]
        rows = replace(self, values=values, ragged=False, n_paired=1, **own)
        return rows.select(~np.isnan(values[:, 0])) if self.ragged else rows

    def design_arrays(self) -> dict[str, Any]:
        """Return the optional arrays that these rows have, by name."""
        names = "counts", "weights", "unstratified", "stratum_sizes"
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def cell_name(self, cell: int) -> str:
        """Name a cell as a warning shows it."""
        column, part = divmod(cell, self.n_parts)
        texts = [self.part_text(part)] if self.is_cut else []
        if self.n_columns > 1:
            texts.append(f"column {self.column_names[column]!r}")
        return " of ".join(texts)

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
