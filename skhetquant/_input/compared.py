"""Read the two samples of a comparison."""

from collections.abc import Iterable
from dataclasses import replace
from weakref import WeakValueDictionary

import numpy as np

from .._types import Array, Data
from .containers import frame_names
from .options import Options
from .pairing import check_column_order, check_pairing
from .reading import Names, pair_rows, usable_rows
from .rows import Rows
from .sharing import check_two_samples

Two = tuple[Data, Data]
_ORDER_STATISTICS: WeakValueDictionary[int, Data] = WeakValueDictionary()


def read_two_samples(
    X: Two, groups: Two, weights: Two, paired: bool, options: Options
) -> tuple[Rows, Rows]:
    """The second labels and weights default to the first. Paired rows stay lined up."""
    own_labels, own_weights = groups[1] is not None, weights[1] is not None
    if paired and (own_labels or own_weights):
        raise ValueError(
            "With paired=True, row i of X_a and of X_b is one case, with one label and one "
            "weight. Drop groups_b and sample_weight_b, or pass paired=False."
        )
    if own_labels and weights[0] is not None and not own_weights:
        raise ValueError(
            "groups_b gives X_b rows of its own, which sample_weight does not cover. Pass "
            "sample_weight_b too: all ones if its rows count equally."
        )
    names_a = Names("X_a")
    names_b = Names(
        "X_b",
        "groups_b" if own_labels else "groups",
        "sample_weight_b" if own_weights else "sample_weight",
    )
    labels_b = groups[1] if own_labels else groups[0]
    weights_b = weights[1] if own_weights else weights[0]
    a = pair_rows(X[0], groups[0], weights[0], names=names_a)
    b = pair_rows(X[1], labels_b, weights_b, names=names_b)
    _check_columns(X, a.values.shape[1], b.values.shape[1])
    if paired:
        check_pairing(X_a=X[0], X_b=X[1])
        refuse_order_statistics(X)
    if paired and options.nan_policy == "omit":
        gaps = np.isnan(a.values) | np.isnan(b.values)
        a, b = (replace(rows, values=np.where(gaps, np.nan, rows.values)) for rows in (a, b))
    a, b = usable_rows(a, options, names_a), usable_rows(b, options, names_b)
    if own_labels:
        check_two_samples(a.labels, b.labels, options)
    return a, b


def mark_order_statistics(view: Array) -> None:
    """Remember an estimator's sorted values, so that they are never taken for paired rows."""
    _ORDER_STATISTICS[id(view.base)] = view.base


def refuse_order_statistics(samples: Iterable[Data]) -> None:
    if any(isinstance(s, np.ndarray) and id(s.base) in _ORDER_STATISTICS for s in samples):
        raise ValueError(
            "order_statistics_ are sorted, so they no longer line up with each other or with "
            "groups, and the interval would be far too narrow. Pass the rows in their own order; "
            "for models, get them from cross_val_losses."
        )


def _check_columns(X: Two, n_a: int, n_b: int) -> None:
    if n_a != n_b:
        raise ValueError(f"X_a has {n_a} column(s) but X_b has {n_b}. Pass the same number.")
    check_column_order({"X_a": frame_names(X[0]), "X_b": frame_names(X[1])})
