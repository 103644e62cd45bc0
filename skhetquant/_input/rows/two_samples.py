"""Read the two samples of a comparison as one set of rows: side by side, or as two variants."""

from dataclasses import replace

import numpy as np

from ..._types import Data
from ..columns.labels import Labels
from ..columns.stacking import stack_labels
from ..containers.alignment import check_column_order, check_indexes, check_lengths
from ..options import Options
from .named_mix import read_named_mix
from .pairing import pair_columns
from .reading import Names, read_rows
from .rows import SAMPLES, Rows
from .usable import usable_rows

Two = tuple[Data, Data]


def read_two_samples(X: Two, groups: Two, weights: Two, paired: bool, options: Options) -> Rows:
    """Return the usable rows. The second labels and weights default to the first."""
    has_groups_b, has_weights_b = groups[1] is not None, weights[1] is not None
    if paired and (has_groups_b or has_weights_b):
        raise ValueError(
            "With paired=True, row i of X_a and of X_b is one case, with one label and one "
            "weight. Drop groups_b and sample_weight_b, or pass paired=False."
        )
    if has_groups_b and weights[0] is not None and not has_weights_b:
        raise ValueError(
            "groups_b gives X_b rows of its own, which sample_weight does not cover. Pass "
            "sample_weight_b too: all ones if its rows count equally."
        )
    names_a = Names("X_a", call="compare_quantiles")
    names_b = Names(
        "X_b",
        "groups_b" if has_groups_b else "groups",
        "sample_weight_b" if has_weights_b else "sample_weight",
        names_a.call,
    )
    labels_b = groups[1] if has_groups_b else groups[0]
    weights_b = weights[1] if has_weights_b else weights[0]
    a = read_rows(X[0], groups[0], sample_weight=weights[0], names=names_a)
    b = read_rows(X[1], labels_b, sample_weight=weights_b, names=names_b)
    if a.n_columns != b.n_columns:
        raise ValueError(
            f"X_a has {a.n_columns} column(s) but X_b has {b.n_columns}. Pass the same number."
        )
    check_column_order({"X_a": a.origin.argument.keys, "X_b": b.origin.argument.keys})
    if paired:
        return _as_paired_columns(a, b, options, (names_a, names_b))
    return _as_variants(usable_rows(a, options, names_a), usable_rows(b, options, names_b), options)


def _as_paired_columns(a: Rows, b: Rows, options: Options, names: tuple[Names, Names]) -> Rows:
    check_lengths({"X_a": len(a.values), "X_b": len(b.values)})
    unlike = check_indexes(a.origin.argument, b.origin.argument)
    a = replace(a, unlike_indexes=a.unlike_indexes + unlike)
    pairs = pair_columns(_side_by_side(a, b), 2, options)
    # Each sample is checked by itself, so that an error names the one that is at fault.
    values_a, values_b = np.hsplit(pairs.values, 2)
    a = usable_rows(replace(a, values=values_a), options, names[0])
    b = usable_rows(replace(b, values=values_b), options, names[1])
    return replace(_side_by_side(a, b), with_missing=pairs.with_missing)


def _with_origins_of_both(a: Rows, b: Rows) -> Rows:
    merged, boolean = a.origin.merged + b.origin.merged, a.origin.boolean or b.origin.boolean
    origin = replace(a.origin, merged=merged, boolean=boolean)
    unlike = a.unlike_indexes + b.unlike_indexes
    return replace(a, origin=origin, unlike_indexes=unlike, two_samples=True)


def _side_by_side(a: Rows, b: Rows) -> Rows:
    names, rows = list(SAMPLES), _with_origins_of_both(a, b)
    if a.n_columns > 1:
        names = [f"{sample}[{name}]" for sample in SAMPLES for name in a.column_names]
    values = np.concatenate([a.values.T, b.values.T]).T
    return replace(rows, values=values, origin=replace(rows.origin, names=names), n_paired=2)


def _as_variants(a: Rows, b: Rows, options: Options) -> Rows:
    """Follow a's rows with b's."""
    labels, weights, mix = stack_labels(a.labels, b.labels), None, None
    if a.weights is not None or b.weights is not None:
        weights = np.concatenate(
            [np.ones(len(rows.values)) if rows.weights is None else rows.weights for rows in (a, b)]
        )
    if options.balanced or options.has_shares:
        mix = read_named_mix(labels, options.group_weight, "groups")
    return replace(
        _with_origins_of_both(a, b),
        values=np.concatenate([a.values, b.values]),
        labels=labels,
        weights=weights,
        named_mix=mix,
        variants=Labels(np.repeat([0, 1], [len(a.values), len(b.values)]), (np.array(SAMPLES),)),
        grouped=a.grouped and b.grouped,
        has_missing=a.has_missing or b.has_missing,
        with_missing=a.with_missing + b.with_missing,
    )
