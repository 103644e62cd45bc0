"""Put values, labels and weights together, and decide which rows count."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._types import Array, Data
from .containers import column_names
from .labels import Labels, one_group, read_labels
from .mix import match_shares, mix_weights
from .options import ONE_GROUP, Options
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
    weights: Array | None  # One for each row; or for each value, if ragged and mixed by group.
    ragged: bool = False  # Whether NaN remains, in rows that other columns still use.
    columns: list[str] | None = None  # Their names.
    merged: bool = False  # See ``Values``.
    slices: Labels | None = None

    def select(self, keep: Array) -> "Rows":
        return replace(
            self,
            values=self.values.compress(keep, axis=0),
            labels=self.labels.select(keep),
            weights=None if self.weights is None else _unless_equal(self.weights[keep]),
            slices=None if self.slices is None else self.slices.select(keep),
        )

    def column(self, index: int) -> "Rows":
        """Return one column as it would be if read alone."""
        weights = self.weights
        if weights is not None and weights.ndim == 2:
            weights = weights[:, index]
        rows = Rows(self.values[:, index : index + 1], self.labels, weights, slices=self.slices)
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
    X: Data, groups: Data, sample_weight: Data, options: Options, names: Names = USUAL_NAMES
) -> Rows:
    rows = pair_rows(X, groups, sample_weight, names)
    return usable_rows(rows, options.nan_policy, names, group_weight=options.group_weight)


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
    rows: Rows,
    nan_policy: str,
    names: Names = USUAL_NAMES,
    *,
    group_weight: Any = None,
    min_rows: int = 2,
) -> Rows:
    """Drop rows of weight zero, and apply ``nan_policy`` and the mix. Equal weights become None."""
    check_row_count(len(rows.values), names, min_rows)
    if rows.merged:
        warn_merged(names.values)
    shares = None if group_weight is None else match_shares(rows.labels, group_weight)
    rows = _drop_weightless(rows, shares)
    rows = _drop_missing(rows, nan_policy, names)

    # A slice may be too small, or empty in some columns, so long as there is something to show.
    counts = (~np.isnan(rows.values)).sum(axis=0) if rows.ragged else np.array([len(rows.values)])
    check_row_count(int(counts.min() if rows.slices is None else counts.max()), names, min_rows)
    weights = rows.weights
    if shares is not None:
        base = ~np.isnan(rows.values) if rows.ragged else np.ones((len(rows.values), 1))
        base = base * (1.0 if weights is None else weights[:, None] / weights.max())
        weights = mix_weights(rows.labels, group_weight, shares, base)
        weights = weights if rows.ragged else weights[:, 0]
    return replace(rows, weights=None if weights is None else _unless_equal(weights))


def _drop_weightless(rows: Rows, shares: Array | None) -> Rows:
    if rows.weights is not None and rows.weights.min() == 0:
        rows = rows.select(rows.weights > 0)
    if shares is not None and (shares == 0).any():
        keep = shares[rows.labels.codes] != 0
        rows = rows.select(keep if rows.labels.missing is None else keep | rows.labels.missing)
    return rows


def _drop_missing(rows: Rows, nan_policy: str, names: Names) -> Rows:
    if rows.slices is not None:
        if (unsliced := rows.slices.missing) is not None:
            check_missing(0, int(unsliced.sum()), nan_policy, Names(labels="by"))
            rows = rows.select(~unsliced)
        # A slice whose values are all missing stays, to be shown as empty.
        rows = replace(rows, slices=rows.slices and rows.slices.compact())
    unlabelled = rows.labels.missing
    if unlabelled is None and not np.isnan(rows.values.min(initial=0)):
        return rows
    gaps = np.isnan(rows.values)
    n_unlabelled = 0 if unlabelled is None else int(unlabelled.sum())
    check_missing(int(np.count_nonzero(gaps)), n_unlabelled, nan_policy, names)
    keep = np.asarray(~gaps.all(axis=1))
    if unlabelled is not None:
        keep &= ~unlabelled
    return replace(rows if keep.all() else rows.select(keep), ragged=bool(gaps[keep].any()))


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


def are_equal(least: Array, greatest: Array) -> Array:
    """Tell whether the weights in a range are equal up to rounding."""
    return least >= greatest * (1 - 1e-14)


def _unless_equal(weights: Array) -> Array | None:
    return weights if weights.size and not are_equal(weights.min(), weights.max()) else None
