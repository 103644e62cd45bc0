"""Put values, labels and weights together, and decide which rows count."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._types import Array, Data
from .containers import column_names
from .labels import Labels, one_group, read_labels
from .options import ONE_GROUP
from .pairing import check_lengths, check_pairing
from .values import read_values, read_weights, warn_merged


@dataclass(frozen=True)
class Names:
    """What the caller's arguments are called, for error messages."""

    values: str = "X"
    labels: str = "groups"
    weights: str = "sample_weight"


USUAL_NAMES = Names()


@dataclass(frozen=True)
class Rows:
    """Rows with one label each. The arrays may be views of the input: never write to them."""

    values: Array  # (rows, columns)
    labels: Labels
    weights: Array | None
    ragged: bool = False  # Whether NaN remains, in rows that other columns still use.
    columns: list[str] | None = None  # Their names.
    merged: bool = False  # See ``Values``.

    def select(self, keep: Array) -> "Rows":
        weights = None if self.weights is None else _unless_equal(self.weights[keep])
        return replace(
            self, values=self.values[keep], labels=self.labels.select(keep), weights=weights
        )

    def column(self, index: int) -> "Rows":
        """Return one column as it would be if read alone."""
        rows = Rows(self.values[:, index : index + 1], self.labels, self.weights)
        return rows.select(~np.isnan(rows.values[:, 0])) if self.ragged else rows


def default_names(columns: list[str] | None, n_columns: int) -> list[str]:
    return columns or [f"x{i}" for i in range(n_columns)]


def column_namer(
    columns: list[str] | None, n_columns: int, of: str = ""
) -> Callable[[int], str] | None:
    """Return how a warning names each column. One column with no name needs none."""
    if columns is None and n_columns == 1:
        return (lambda _: of) if of else None
    names = default_names(columns, n_columns)
    return lambda i: f"column {names[i]!r}" + f" of {of}" * bool(of)


def read_rows(
    X: Data, groups: Data, sample_weight: Data, nan_policy: str, names: Names = USUAL_NAMES
) -> Rows:
    return usable_rows(pair_rows(X, groups, sample_weight, names), nan_policy, names)


def pair_rows(X: Data, groups: Data, sample_weight: Data, names: Names = USUAL_NAMES) -> Rows:
    """Convert the arguments and check that they line up. Missing entries stay."""
    values, merged = read_values(X, names.values)
    labels = one_group(len(values)) if groups is ONE_GROUP else read_labels(groups, names.labels)
    lengths = {names.values: len(values), names.labels: len(labels.codes)}
    weights = None
    if sample_weight is not None:
        weights = read_weights(sample_weight, names.weights)
        lengths[names.weights] = len(weights)
    check_lengths(lengths)
    check_pairing(**{names.values: X, names.labels: groups, names.weights: sample_weight})
    columns = [str(name) for name in column_names(X) or []]
    named = len(columns) == values.shape[1]
    return Rows(values, labels, weights, columns=columns if named else None, merged=merged)


def usable_rows(
    rows: Rows, nan_policy: str, names: Names = USUAL_NAMES, *, min_rows: int = 2
) -> Rows:
    """Drop rows of weight zero and apply ``nan_policy``. Equal weights become None."""
    values, unlabelled, weights = rows.values, rows.labels.missing, rows.weights
    check_row_count(len(values), names, min_rows)
    if rows.merged:
        warn_merged(names.values)
    if unlabelled is None and weights is None and not np.isnan(values.min(initial=0)):
        return rows
    keep = np.ones(len(values), bool) if weights is None else weights > 0
    gaps = np.isnan(values)
    n_unlabelled = 0 if unlabelled is None else int((unlabelled & keep).sum())
    check_missing(int(gaps[keep].sum()), n_unlabelled, nan_policy, names)
    if unlabelled is not None:
        keep &= ~unlabelled
    keep &= ~gaps.all(axis=1)
    gaps = gaps[keep]
    check_row_count(int((~gaps).sum(axis=0).min()), names, min_rows)
    return replace(rows.select(keep), ragged=bool(gaps.any()))


def check_missing(n_values: int, n_labels: int, nan_policy: str, names: Names) -> None:
    for count, name, what in (n_values, names.values, "value"), (n_labels, names.labels, "label"):
        if count and nan_policy == "raise":
            plural = "s" if count > 1 else ""
            raise ValueError(
                f"{name} has {count} missing {what}{plural} (NaN, None, NA or masked). "
                'Fill them in, or pass nan_policy="omit" to leave those rows out.'
            )


def check_row_count(n: int, names: Names, min_rows: int = 2) -> None:
    if n < min_rows:
        raise ValueError(
            f"{names.values} has {n} usable row(s) (n_samples={n}), but needs at least {min_rows}. "
            "Pass more rows; those omitted as missing or with a weight of zero don't count."
        )


def _unless_equal(weights: Array) -> Array | None:
    """Return None for weights that are equal up to rounding."""
    return weights if weights.size and weights.min() < weights.max() * (1 - 1e-14) else None
