"""Read what a comparison compares: paired columns, two samples, and the baseline."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from .._types import Array, Data
from .._wording import brief, first_few
from .containers import sequence_length
from .labels import Labels, describe_type, find_codes, stack_labels, type_advice, unmatched_group
from .opening import check_column_order, check_indexes, check_lengths
from .options import Options
from .rows import (
    SAMPLES,
    Names,
    Rows,
    check_labels,
    check_row_count,
    read_rows,
    usable_rows,
)


def refuse_separate_samples(X: Data) -> None:
    """Refuse columns of unequal lengths in a ranking, where columns are paired row by row."""
    if not isinstance(X, Mapping | list | tuple) or sparse.issparse(X):
        return
    columns = X.values() if isinstance(X, Mapping) else X
    lengths = sorted({sequence_length(column) or 0 for column in columns} - {0})
    if len(lengths) > 1:
        raise ValueError(
            f"The lengths differ among the parts of X ({first_few(list(map(str, lengths)))}), but "
            "its columns are paired row by row. For independent samples, stack the values into one "
            "column and pass each row's sample as variants=..., or use compare_quantiles(a, b)."
        )


def pair_columns(rows: Rows, n_paired: int) -> Rows:
    """Mark the columns as ``n_paired`` sides that are compared row by row.

    Each side has equally many consecutive columns, one for each metric.
    """
    if n_paired < 2:
        raise ValueError(
            "X has one column, so there is nothing to rank. Pass each row's arm or release as "
            "variants, or pass a frame, a 2-D array or a dict with a column for each model."
        )
    by_side = rows.values.reshape(len(rows.values), n_paired, rows.n_columns // n_paired)
    rows = replace(rows, n_paired=n_paired)
    missing = np.isnan(by_side)  # Shaped (rows, sides, metrics).
    if missing.any() and _never_complete(missing):
        remedy = "stack the values into one column and pass each row's sample as variants"
        raise ValueError(
            "The columns are paired row by row, but no row has a value in all of them, as after a "
            "pivot. For independent samples, "
            f"{'pass paired=False' if rows.two_samples else remedy}."
        )
    return rows


def _never_complete(missing: Array) -> bool:
    """Tell whether some metric has values on every side, but no row that has it on them all."""
    no_complete_row = missing.any(axis=1).all(axis=0)
    has_an_empty_side = missing.all(axis=0).any(axis=0)
    return bool(np.any(no_complete_row & ~has_an_empty_side))


# Read the two samples of a comparison as one set of rows: side by side, or as two variants.

Two = tuple[Data, Data]


def read_two_samples(X: Two, groups: Two, weights: Two, paired: bool, options: Options) -> Rows:
    """Read the arguments of ``compare_quantiles`` as one set of usable rows.

    Each tuple has the argument for X_a and the one for X_b. X_b's labels and weights default to
    those of X_a.
    """
    has_groups_b = groups[1] is not None
    has_weights_b = weights[1] is not None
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
    names_a = Names("X_a", point="tau={}")
    names_b = Names(
        "X_b",
        "groups_b" if has_groups_b else "groups",
        "sample_weight_b" if has_weights_b else "sample_weight",
        point=names_a.point,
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
    for sample, names in (a, names_a), (b, names_b):
        check_labels(sample, options, names)
        check_row_count(sample.n_observations, names)

    both = replace(
        a,
        origin=replace(
            a.origin,
            merged=a.origin.merged + b.origin.merged,
            booleans=a.origin.booleans | b.origin.booleans,
        ),
        unlike_indexes=a.unlike_indexes + b.unlike_indexes,
        samples=(names_a, names_b),
    )
    if paired:
        return usable_rows(pair_columns(_side_by_side(both, a, b), 2), options)
    return usable_rows(_stacked(both, a, b, options), options)


def _side_by_side(both: Rows, a: Rows, b: Rows) -> Rows:
    """Give ``both`` the columns of sample a, followed by those of sample b."""
    check_lengths({"X_a": len(a.values), "X_b": len(b.values)})
    unlike = check_indexes(a.origin.argument, b.origin.argument)
    names = list(SAMPLES)
    if a.n_columns > 1:
        names = [f"{sample}[{name}]" for sample in SAMPLES for name in a.column_names]
    return replace(
        both,
        values=np.concatenate([a.values.T, b.values.T]).T,
        origin=replace(both.origin, names=names),
        unlike_indexes=both.unlike_indexes + unlike,
    )


def _stacked(both: Rows, a: Rows, b: Rows, options: Options) -> Rows:
    """Give ``both`` the rows of sample a, followed by those of sample b, as two variants."""
    n_a = len(a.values)
    weights = None
    if b.weights is not None:  # If a has weights, then so has b.
        weights = np.append(np.ones(n_a) if a.weights is None else a.weights, b.weights)
    labels_a = unmatched_group(n_a) if b.grouped and not a.grouped else a.labels
    return replace(
        both,
        values=np.concatenate([a.values, b.values]),
        labels=stack_labels(labels_a, b.labels),
        weights=weights,
        weights_given=weights is not None,
        variants=Labels(np.repeat([0, 1], [n_a, len(b.values)]), (np.array(SAMPLES),)),
        unlike_label_types=_unlike_label_types(a, b, options),
    )


def _unlike_label_types(a: Rows, b: Rows, options: Options) -> tuple[str, ...]:
    """Name the types of the two samples' strata if they differ, so that no labels can match."""
    if not (a.grouped and options.has_strata and a.labels.n_codes and b.labels.n_codes):
        return ()
    types = []
    for labels in a.labels, b.labels:
        levels = labels.levels[:-1] if options.nested else labels.levels
        types.append(describe_type(tuple(level[0] for level in levels)))
    return () if types[0] == types[1] else tuple(types)


# Find the variant, or the paired column, that the user names as the baseline.


def find_baseline(baseline: Any, rows: Rows) -> int | None:
    """Return the baseline's variant code or column position, or None if none is named.

    Refuse variants that have only one label.
    """
    variants = rows.variants
    if variants is not None and variants.n_codes < 2:
        raise ValueError(
            f"variants has the one label {variants.text(0)}, so there is nothing to rank. Pass the "
            "rows of at least two variants, or use quantiles_by."
        )
    if baseline is None:
        return None
    if variants is None:
        return _find_column(baseline, rows)
    every = replace(variants, codes=np.arange(variants.n_codes))
    code = find_codes(every, [baseline])[0] if isinstance(baseline, Hashable) else -1
    usable = variants.used_codes()
    if code in usable:
        return int(code)
    problem = (
        f"baseline must name one of the variants that have usable rows; got {brief(baseline)}."
    )
    if code >= 0:
        problem = f"The baseline {brief(baseline)} has no usable rows, so name another."
    raise ValueError(
        f"{problem} The variants are {variants.listed(usable)}.{type_advice(baseline, variants)}"
    )


def _find_column(baseline: Any, rows: Rows) -> int:
    """Return the position of the paired column that has that name or that position."""
    names: list[Any] = rows.column_names
    keys = rows.origin.argument.keys or names
    for known in keys, names:
        if isinstance(baseline, Hashable) and known.count(baseline) == 1:
            return known.index(baseline)
    if isinstance(baseline, Integral) and -len(names) <= int(baseline) < len(names):
        return int(baseline) % len(names)
    raise ValueError(
        f"baseline must name one column of X, or give its position; got {brief(baseline)}. The "
        f"columns are {first_few(list(map(repr, keys)))}."
    )
