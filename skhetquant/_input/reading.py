"""Put a call's arguments together as rows, and decide which of them count."""

from dataclasses import dataclass, replace

import numpy as np

from .._types import Data
from .containers import column_names, frame_names, is_instance, label_columns
from .counts import read_counts
from .encoding import count_codes, distinct
from .label_reading import read_labels
from .labels import one_group
from .mix import read_mix
from .options import Options
from .pairing import check_column_order, check_lengths, check_pairing
from .rows import Rows, unless_equal
from .shortcuts import refuse_shortcuts
from .slices import read_slices, slice_headings
from .values import read_values, read_weights, warn_merged


@dataclass(frozen=True)
class Names:
    """What the caller's arguments are called, for error messages."""

    values: str = "X"
    labels: str = "groups"
    weights: str = "sample_weight"


USUAL_NAMES = Names()


def pair_rows(
    X: Data,
    groups: Data = None,
    sample_weight: Data = None,
    *,
    counts: Data = None,
    by: Data = None,
    variants: Data = None,
    names: Names = USUAL_NAMES,
) -> Rows:
    """Convert the arguments and check that they line up. Missing entries stay."""
    others = {names.labels: groups, names.weights: sample_weight, "counts": counts}
    refuse_shortcuts(X, names.values, others | {"by": by, "variants": variants})
    values, merged, boolean = read_values(X, names.values)
    n = len(values)
    groups, by, variants = (label_columns(labels, n) for labels in (groups, by, variants))
    slices = None if by is None else read_slices(by, "by")
    columns = [str(name) for name in column_names(X) or []]
    rows = Rows(
        values=values,
        labels=one_group(n) if groups is None else read_labels(groups, names.labels),
        weights=None if sample_weight is None else read_weights(sample_weight, names.weights),
        counts=None if counts is None else read_counts(counts),
        slices=slices,
        slice_headings=() if slices is None else slice_headings(by, len(slices.levels)),
        variants=None if variants is None else read_slices(variants, "variants"),
        label_names=frame_names(groups),
        grouped=groups is not None,
        merged=merged,
        boolean=boolean,
        columns=columns if len(columns) == values.shape[1] else None,
    )
    read = {
        names.values: values,
        names.labels: rows.labels.codes,
        names.weights: rows.weights,
        "counts": rows.counts,
        "by": None if rows.slices is None else rows.slices.codes,
        "variants": None if rows.variants is None else rows.variants.codes,
    }
    check_lengths({name: len(array) for name, array in read.items() if array is not None})
    given = {names.values: X, names.labels: groups, names.weights: sample_weight}
    check_pairing(**given, counts=counts, by=by, variants=variants)
    return rows


def usable_rows(
    rows: Rows, options: Options, names: Names = USUAL_NAMES, min_rows: int = 2
) -> Rows:
    """Drop rows of weight zero, and apply ``nan_policy`` and the mix. Equal weights become None.

    Rows that are cut into slices or variants need only something to show.
    """
    min_rows = 1 if rows.is_cut else min_rows
    _check_design(rows, options, names)
    check_row_count(rows.n_observations, names, min_rows)
    if rows.merged:
        warn_merged(names.values)

    if rows.counts is not None and rows.counts.min() == 0:
        rows = rows.select(rows.counts > 0)
    if not rows.grouped and rows.slices is not None and options.group_weight is not None:
        rows = replace(rows, labels=rows.slices)  # The shares are then by slice.
    mix = None if options.group_weight is None else read_mix(rows.labels, options.group_weight)
    if rows.weights is not None and rows.weights.min() == 0:
        rows = rows.select(rows.weights > 0)
    if mix is not None and (unwanted := mix.leaves_out(rows.labels)).any():
        rows = rows.select(~unwanted)
    rows = _drop_missing(rows, options.nan_policy, names)

    n = rows.n_observations
    if rows.ragged and not rows.is_cut:
        present = rows.present
        n = int((present.sum(axis=0) if rows.counts is None else rows.counts @ present).min())
    check_row_count(n, names, min_rows)
    weights = rows.weights if mix is None else mix.weights(rows)
    return replace(rows, weights=None if weights is None else unless_equal(weights))


def as_parts_of_a_population(rows: Rows, nested: bool) -> Rows:
    """Note how many units each stratum has in all the slices together, column by column."""
    strata = rows.strata(nested)
    column = rows.for_each_value(rows.cell_codes) // rows.n_parts
    stratum = column * strata.n_codes + rows.for_each_value(strata.codes)
    if nested:
        groups = distinct(stratum * rows.labels.n_codes + rows.for_each_value(rows.labels.codes))[1]
        sizes = np.bincount(groups // rows.labels.n_codes)
    else:
        sizes = count_codes(
            stratum, 0, None if rows.counts is None else rows.for_each_value(rows.counts)
        )
    return replace(rows, stratum_sizes=rows.from_each_value(sizes[stratum]))


def check_missing(count: int, name: str, what: str, nan_policy: str) -> None:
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
            "Pass more rows; those that are missing, or have a weight or count of 0, don't count."
        )


def _check_design(rows: Rows, options: Options, names: Names) -> None:
    if options.sampled and not rows.grouped:
        raise ValueError(
            f'group_effects="{options.group_effects}" needs groups: without them the rows are one '
            "group, which cannot show how groups vary. Pass each row's user, day or seed as "
            f"{names.labels}."
        )
    shares_given = options.group_weight is not None and not isinstance(options.group_weight, str)
    if shares_given and not rows.grouped and rows.slices is None:
        raise ValueError(f"group_weight gives shares to labels, so it needs {names.labels}.")
    if is_instance(options.group_weight, "pandas", "Series"):
        keys = list(options.group_weight.index.names)
        check_column_order({names.labels: rows.label_names, "group_weight's index": keys})
    if options.nested and len(rows.labels.levels) < 2:
        raise ValueError(
            f'group_effects="nested" needs at least two label columns, but {names.labels} has one. '
            'Pass the strata first and the sampled groups last, as in df[["country", "user"]]. '
            'With no strata, use group_effects="random".'
        )


def _drop_missing(rows: Rows, nan_policy: str, names: Names) -> Rows:
    if rows.slices is not None and rows.slices.missing is not None:
        check_missing(int(rows.slices.missing.sum()), "by", "label", nan_policy)
        rows = rows.select(~rows.slices.missing)
    if rows.variants is not None and rows.variants.missing is not None:
        check_missing(int(rows.variants.missing.sum()), "variants", "label", nan_policy)
        rows = rows.select(~rows.variants.missing)
    # A slice or a variant whose values are all missing stays, to be shown as empty.
    rows = replace(
        rows,
        slices=None if rows.slices is None else rows.slices.compact(),
        variants=None if rows.variants is None else rows.variants.compact(),
    )

    unlabelled = rows.labels.missing
    gaps = np.isnan(rows.values)
    if unlabelled is None and not gaps.any():
        return rows
    check_missing(int(np.count_nonzero(gaps)), names.values, "value", nan_policy)
    keep = np.asarray(~gaps.all(axis=1))
    if unlabelled is not None:
        check_missing(int(unlabelled.sum()), names.labels, "label", nan_policy)
        keep &= ~unlabelled
    return replace(rows if keep.all() else rows.select(keep), ragged=bool(gaps[keep].any()))
