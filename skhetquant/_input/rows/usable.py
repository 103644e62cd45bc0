"""Decide which rows count."""

from dataclasses import replace

import numpy as np

from ..options import Options
from .named_mix import read_named_mix
from .reading import USUAL_NAMES, Names
from .rows import Rows, unless_equal

_MOST_CELLS = 10**6  # Unless there are more rows. Most of them would be empty.


def usable_rows(
    rows: Rows, options: Options, names: Names = USUAL_NAMES, min_rows: int = 2
) -> Rows:
    """Drop rows whose count, weight or share is 0, and apply ``nan_policy``.

    Equal weights become None. Rows that are cut into slices or variants need only something to
    show.
    """
    min_rows = 1 if rows.is_cut else min_rows
    _check_labels(rows, options, names)
    check_row_count(rows.n_observations, names, min_rows)
    if rows.counts is not None and rows.counts.min() == 0:
        rows = rows.select(rows.counts > 0)
    names_a_mix = options.balanced or options.has_shares
    if names_a_mix and not rows.grouped and rows.slices is not None:
        rows = replace(rows, labels=rows.slices)  # The shares are then by slice.
    mix = None
    if names_a_mix and rows.labels.n_codes:  # Otherwise no row is usable.
        mix = read_named_mix(rows.labels, options.group_weight, names.labels, names.call == "score")
    if rows.weights is not None and rows.weights.min() == 0:
        rows = rows.select(rows.weights > 0)
    n_given = rows.n_observations
    if mix is not None and (unwanted := mix.leaves_out(rows.labels)).any():
        rows = rows.select(~unwanted)
    n_wanted = rows.n_observations
    rows = _drop_unassigned(rows, options.nan_policy)
    if options.compares and rows.n_paired == 1:
        rows = replace(rows, with_missing=(rows,))
    rows = _drop_missing(rows, options.nan_policy, names)
    rows = replace(rows, n_unwanted=n_given - n_wanted, n_omitted=n_wanted - _count_complete(rows))

    _check_cell_count(rows)
    n = rows.n_observations
    if rows.has_missing and not rows.is_cut:  # Then the shortest column decides.
        present = ~np.isnan(rows.values)
        n = int((present.sum(axis=0) if rows.counts is None else rows.counts @ present).min())
    check_row_count(n, names, min_rows)
    weights = None if rows.weights is None else unless_equal(rows.weights)
    return replace(rows, weights=weights, named_mix=mix)


def describes_a_population(sample_weight: object, rows: Rows, options: Options) -> bool:
    """Tell whether the call weighs strata, even equally, so that its slices are domains."""
    weighted = sample_weight is not None or options.balanced or options.has_shares
    return (
        weighted and rows.grouped and options.group_effects != "random" and options.method != "iid"
    )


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
            "Pass more rows. Rows that are missing, or have a weight or count of 0, are not usable."
        )


def _count_complete(rows: Rows) -> int:
    """Count the observations that every column has."""
    if not rows.has_missing:
        return rows.n_observations
    complete = ~np.isnan(rows.values).any(axis=1)
    return int(np.sum(complete if rows.counts is None else rows.counts * complete))


def _check_labels(rows: Rows, options: Options, names: Names) -> None:
    if options.sampled and not rows.grouped:
        raise ValueError(
            f'group_effects="{options.group_effects}" needs groups: without them the rows are one '
            "group, which cannot show how groups vary. Pass each row's cluster, such as its user "
            f"or day, as {names.labels}."
        )
    if options.common and not rows.grouped:
        raise ValueError(
            f'group_weight="common" adjusts for the groups, so it needs {names.labels}. Pass each '
            "row's stratum, or leave out group_weight for the unadjusted difference."
        )
    if options.has_shares and not rows.grouped and rows.slices is None:
        raise ValueError(
            f"group_weight gives each group a share of the population, so it needs {names.labels}. "
            "Pass each row's group, or leave out group_weight."
        )
    if options.nested and len(rows.labels.levels) < 2:
        raise ValueError(
            f'group_effects="nested" needs at least two label columns, but {names.labels} has one. '
            'Pass the strata first and the sampled groups last, as in df[["country", "user"]]. '
            'With no strata, use group_effects="random".'
        )


def _check_cell_count(rows: Rows) -> None:
    n_cells = rows.n_slices * rows.n_variants  # In each column.
    if n_cells > len(rows.values) and n_cells * rows.n_columns > _MOST_CELLS:
        raise ValueError(
            f"variants has {rows.n_variants:,} labels and by has {rows.n_slices:,}, which make "
            f"{n_cells:,} cells for only {len(rows.values):,} rows. Pass coarser labels. "
            "Identifiers such as user ids belong in groups."
        )


def _drop_unassigned(rows: Rows, nan_policy: str) -> Rows:
    """Drop the rows whose slice or variant is missing."""
    if rows.slices is not None and rows.slices.missing is not None:
        check_missing(int(rows.slices.missing.sum()), "by", "label", nan_policy)
        rows = rows.select(~rows.slices.missing)
    if rows.variants is not None and rows.variants.missing is not None:
        check_missing(int(rows.variants.missing.sum()), "variants", "label", nan_policy)
        rows = rows.select(~rows.variants.missing)
    # A slice or a variant whose values are all missing stays, to be shown as empty.
    return replace(
        rows,
        slices=None if rows.slices is None else rows.slices.compact(),
        variants=None if rows.variants is None else rows.variants.compact(),
    )


def _drop_missing(rows: Rows, nan_policy: str, names: Names) -> Rows:
    unlabelled = rows.labels.missing
    missing = np.isnan(rows.values)
    if unlabelled is None and not missing.any():
        return rows
    check_missing(int(np.count_nonzero(missing)), names.values, "value", nan_policy)
    keep = np.asarray(~missing.all(axis=1))
    if unlabelled is not None:
        check_missing(int(unlabelled.sum()), names.labels, "label", nan_policy)
        keep &= ~unlabelled
    return replace(rows if keep.all() else rows.select(keep), has_missing=bool(missing[keep].any()))
