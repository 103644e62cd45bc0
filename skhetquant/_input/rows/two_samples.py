"""Read the two samples of a comparison as one set of rows: side by side, or as two variants."""

from dataclasses import replace

import numpy as np

from ..._types import Data
from ..columns.label_codes import combine
from ..columns.label_equality import comparable_labels
from ..columns.labels import Labels
from ..containers.alignment import check_column_order, check_indexes, check_lengths
from ..containers.column import objects
from ..options import Options
from .reading import Names, read_rows
from .rows import Rows
from .usable import pair_columns, usable_rows

Two = tuple[Data, Data]
_SAMPLES = "X_a", "X_b"


def read_two_samples(X: Two, groups: Two, weights: Two, paired: bool, options: Options) -> Rows:
    """Return the usable rows. The second labels and weights default to the first."""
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
    a = read_rows(X[0], groups[0], weights[0], names=names_a)
    b = read_rows(X[1], labels_b, weights_b, names=names_b)
    if a.n_columns != b.n_columns:
        raise ValueError(
            f"X_a has {a.n_columns} column(s) but X_b has {b.n_columns}. Pass the same number."
        )
    check_column_order({"X_a": a.origin.argument.keys, "X_b": b.origin.argument.keys})
    if paired:
        check_lengths({"X_a": len(a.values), "X_b": len(b.values)})
        check_indexes(a.origin.argument, b.origin.argument)
        both = np.hsplit(pair_columns(_side_by_side(a, b), 2, options.nan_policy).values, 2)
        a, b = replace(a, values=both[0]), replace(b, values=both[1])
    a, b = usable_rows(a, options, names_a), usable_rows(b, options, names_b)
    a = replace(a, origin=replace(a.origin, boolean=a.origin.boolean or b.origin.boolean))
    return _side_by_side(a, b) if paired else _as_variants(a, b, options)


def _side_by_side(a: Rows, b: Rows) -> Rows:
    names = [
        f"{own}[{name}]" if a.n_columns > 1 else own for own in _SAMPLES for name in a.column_names
    ]
    origin = replace(a.origin, names=names, presorted=a.origin.presorted or b.origin.presorted)
    weights = np.tile(a.weights, 2) if a.weights is not None and a.weights.ndim == 2 else a.weights
    values = np.concatenate([a.values.T, b.values.T]).T
    return replace(a, values=values, origin=origin, weights=weights, n_paired=2)


def _as_variants(a: Rows, b: Rows, options: Options) -> Rows:
    """Stack the samples. Equal strata are one, but each sample's sampled groups are its own."""
    if options.group_effects == "fixed":
        labels = _stack(a.labels, b.labels, match=True)
    else:
        labels = _stack(a.labels, b.labels, match=False)
        if options.nested:
            groups = replace(labels, levels=labels.levels[-1:])
            labels = combine(_stack(a.strata(True), b.strata(True), match=True), groups)
    ragged, weights = a.ragged or b.ragged, None
    if a.weights is not None or b.weights is not None:
        given = [np.ones(len(own.values)) if own.weights is None else own.weights for own in (a, b)]
        if ragged:
            given = [own.reshape(len(own), -1) * np.ones(a.n_columns) for own in given]
        weights = np.concatenate(given)
    return replace(
        a,
        values=np.concatenate([a.values, b.values]),
        labels=labels,
        weights=weights,
        variants=Labels(np.repeat([0, 1], [len(a.values), len(b.values)]), (np.array(_SAMPLES),)),
        grouped=a.grouped and b.grouped,
        ragged=ragged,
    )


def _stack(a: Labels, b: Labels, match: bool) -> Labels:
    """Follow a's rows with b's. Unless b's labels ``match`` equal ones of a, they get new codes."""
    if len(a.levels) != len(b.levels):
        a, b = (
            Labels(own.codes, (objects(list(zip(*own.levels, strict=True))),)) for own in (a, b)
        )
    codes = a.n_codes + np.arange(b.n_codes)
    if match:
        known = {key: code for code, key in enumerate(comparable_labels(a, np.arange(a.n_codes)))}
        keys = comparable_labels(b, np.arange(b.n_codes))
        codes = np.array([known.get(*own) for own in zip(keys, codes.tolist(), strict=True)])
    levels = (
        np.append(*pair) if pair[0].dtype == pair[1].dtype else np.append(*map(objects, pair))
        for pair in zip(a.levels, b.levels, strict=True)
    )
    return Labels(np.append(a.codes, codes[b.codes]), tuple(levels))
