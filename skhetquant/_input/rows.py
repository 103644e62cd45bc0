"""The checked rows: read a call's arguments, and decide which rows count."""

from dataclasses import dataclass, replace
from functools import cached_property, reduce
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._arrays import count_codes
from .._types import Array, Data, Namer
from .._wording import FEW, as_code, brief, first_few
from .containers import Argument
from .labels import Labels, comparable, find_codes, label_text, one_group, read_labels, type_advice
from .opening import (
    check_column_order,
    check_indexes,
    check_lengths,
    open_argument,
    open_shares,
    refuse_lazy,
)
from .options import Options
from .values import Origin, read_counts, read_values, read_weights


class Names(NamedTuple):
    """What error messages need to know of the public function that was called."""

    values: str = "X"
    labels: str = "groups"
    weights: str = "sample_weight"
    call: str = ""  # Its name, if it takes the values first and their labels second.
    point: str = ""  # How it is told which quantile or proportion to estimate, such as "tau={}".
    takes_counts: bool = False
    if_a_group_is_absent: str = ""  # Further advice, after a space, for a share that has no rows.


USUAL_NAMES = Names()


@dataclass(frozen=True)
class NamedMix:
    """The shares of the population that ``group_weight`` asks for.

    They belong to the labels that the first ``n_keyed`` label columns make.
    """

    shares: Array  # By code. NaN where none was given.
    n_keyed: int
    balanced: bool  # If so, a group with no usable rows is no error.

    def leaves_out(self, labels: Labels) -> Array:
        """Tell which rows have a share of 0."""
        zero = self.shares[labels.leading(self.n_keyed).codes] == 0
        return zero if labels.missing is None else zero & ~labels.missing


OVERALL = "All"  # The slice of all the rows, as in the margins of pandas.
SAMPLES = "X_a", "X_b"  # What the two samples of ``compare_quantiles`` are called.


@dataclass(frozen=True)
class Rows:
    """A call's rows, read and checked. The arrays may be views of the input: never write to one."""

    values: Array  # (rows, columns)
    origin: Origin
    labels: Labels  # Of the groups.
    counts: Array | None = None  # How many observations each row stands for.
    weights: Array | None = None
    named_mix: NamedMix | None = None  # What ``group_weight`` asks for.
    n_paired: int = 1  # The columns fall into this many sides, which are compared row by row.
    slices: Labels | None = None
    variants: Labels | None = None
    grouped: bool = True  # Whether the user gave the labels.
    weights_given: bool = False  # Whether the user gave weights, even if they are all equal.
    has_missing: bool = False  # Whether NaN remains, in rows that other columns still use.
    n_omitted: int = 0  # The observations that missing entries took from at least one column.
    n_unwanted: int = 0  # The observations whose label has a share of 0 in ``group_weight``.
    samples: tuple[Names, ...] = ()  # The names of X_a's arguments and X_b's, if they are compared.
    unlike_indexes: tuple[tuple[str, str], ...] = ()  # Pairs of arguments whose indexes differ.
    unlike_label_types: tuple[str, ...] = ()  # Of X_a's strata and X_b's, if they cannot match.
    with_missing: "Rows | None" = None  # The rows before ``nan_policy`` omitted any, if it did.

    @property
    def two_samples(self) -> bool:
        """Whether these are the rows of ``compare_quantiles``."""
        return bool(self.samples)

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
        """Whether there are slices or variants, so that a column is cut into several cells."""
        return self.slices is not None or self.variants is not None

    @property
    def n_slices(self) -> int:
        return 1 if self.slices is None else self.slices.n_codes

    @property
    def n_variants(self) -> int:
        return 1 if self.variants is None else self.variants.n_codes

    @property
    def variant_codes(self) -> Array:
        """The code of each row's variant, which is 0 if there are no variants."""
        return np.zeros(len(self.values), np.intp) if self.variants is None else self.variants.codes

    @property
    def cell_codes(self) -> Array:
        """The number of each row's cell in the first column, by slice and then by variant."""
        if self.slices is None:
            return self.variant_codes
        if self.variants is None:
            return self.slices.codes
        return self.slices.codes * self.n_variants + self.variants.codes

    @property
    def unassigned(self) -> Array | None:
        """Whether each row lacks its slice or its variant, or None if no row does."""
        cuts = (labels for labels in (self.slices, self.variants) if labels is not None)
        missing = [labels.missing for labels in cuts if labels.missing is not None]
        return np.any(missing, axis=0) if missing else None

    def slices_cut(self, labels: Labels) -> bool:
        """Tell whether any of the rows' ``labels`` occurs in several slices."""
        if self.slices is None:
            return False
        a_slice = np.empty(labels.n_codes, self.slices.codes.dtype)  # One that each label is in.
        a_slice[labels.codes] = self.slices.codes
        return bool((a_slice[labels.codes] != self.slices.codes).any())

    def lacks_value(self) -> Array:
        """Tell which values are missing, or are paired with one that is, as (rows, columns)."""
        missing = np.isnan(self.values)
        if self.n_paired == 1:
            return missing
        return np.tile(reduce(np.logical_or, np.hsplit(missing, self.n_paired)), self.n_paired)

    @cached_property
    def group_sizes(self) -> Array:
        """The number of observations with each code of ``labels``."""
        return count_codes(self.labels.codes, self.labels.n_codes, self.counts)

    @property
    def compared(self) -> str:
        """What a message calls one of the things that are compared."""
        return "sample" if self.two_samples else "variant"

    def name_variant(self, code: int) -> str:
        """Name a variant as a message shows it."""
        assert self.variants is not None
        if self.two_samples:
            return str(self.variants.label(code))
        return f"variant {self.variants.text(code)}"

    def name_side(self, number: int) -> str:
        """Name a variant, or else a paired column or sample, as a message shows it."""
        if self.variants is not None:
            return self.name_variant(number)
        return SAMPLES[number] if self.two_samples else f"column {self.column_names[number]!r}"

    def name_cell(self, number: int, with_column: bool = True) -> str:
        """Name the cell with that number as a message shows it. A call's only cell has no name."""
        shape = self.n_columns, self.n_slices, self.n_variants
        column, slice_code, variant = map(int, np.unravel_index(number, shape))
        texts = []
        if self.variants is not None:
            texts.append(self.name_variant(variant))
        if self.slices is not None:
            texts.append(f"slice {self.slices.text(slice_code)}")
        if self.n_columns > 1 and with_column:
            texts.append(f"column {self.column_names[column]!r}")
        return " of ".join(texts)

    def select(self, keep: Array) -> "Rows":
        """Keep the rows where the mask is true. Weights that are then all equal become None."""
        return replace(
            self,
            values=self.values.compress(keep, axis=0),
            labels=self.labels.select(keep),
            counts=None if self.counts is None else self.counts[keep],
            weights=None if self.weights is None else unless_equal(self.weights[keep]),
            slices=None if self.slices is None else self.slices.select(keep),
            variants=None if self.variants is None else self.variants.select(keep),
        )

    def column(self, index: int) -> "Rows":
        """Return the rows of one column, as they would be if it had been passed alone."""
        values = self.values[:, index : index + 1]
        rows = replace(self, values=values, has_missing=False, n_paired=1)
        return rows.select(~np.isnan(values[:, 0])) if self.has_missing else rows


def default_names(columns: list[str] | None, n_columns: int) -> list[str]:
    """Return the columns' names, which are x0, x1, ... if the user gave none."""
    return columns or [f"x{i}" for i in range(n_columns)]


def column_namer(columns: list[str] | None, n_columns: int) -> Namer:
    """Return a function that names a column in a warning, or None for one unnamed column."""
    if columns is None and n_columns == 1:
        return None
    names = default_names(columns, n_columns)
    return lambda i: f"column {names[i]!r}"


def are_equal(least: Array, greatest: Array) -> Array:
    """Tell whether the least and the greatest of some weights are equal, but for rounding."""
    return least >= greatest * (1 - 1e-14)


def unless_equal(weights: Array) -> Array | None:
    """Return the weights, or None if they are all equal and so have no effect."""
    return weights if weights.size and not are_equal(weights.min(), weights.max()) else None


# Open a call's arguments, convert them, and check that they line up. Missing entries stay.


def read_rows(
    X: Data,
    groups: Data = None,
    *,
    sample_weight: Data = None,
    counts: Data = None,
    by: Data = None,
    variants: Data = None,
    names: Names = USUAL_NAMES,
    beside: tuple[Argument, ...] = (),
) -> Rows:
    """Read a call's arguments. ``beside`` has other arguments with which they must line up."""
    given = {names.labels: groups, names.weights: sample_weight, "counts": counts}
    given |= {"by": by, "variants": variants}
    for name, data in ({names.values: X} | given).items():
        refuse_lazy(data, name, takes_counts=names.takes_counts)
    values = open_argument(X, names.values)
    n = len(values.columns[0]) if values.columns else 0
    opened = {}
    for name, data in given.items():
        if data is not None:
            _refuse_column_names(data, name, values, n, names.call)
            if name in (names.labels, "by"):
                _refuse_points_as_labels(data, name, n, names.point)
            is_labels = name not in (names.weights, "counts")
            opened[name] = open_argument(data, name, n if is_labels else None)

    matrix, origin = read_values(values, "values")
    rows = Rows(
        values=matrix,
        origin=origin,
        labels=one_group(n) if groups is None else read_labels(opened[names.labels]),
        grouped=groups is not None,
        weights_given=sample_weight is not None,
        weights=None if sample_weight is None else read_weights(opened[names.weights]),
        counts=None if counts is None else read_counts(opened["counts"]),
        slices=None if by is None else read_labels(opened["by"], keep_order=True),
        variants=None if variants is None else read_labels(opened["variants"], keep_order=True),
    )
    check_lengths({names.values: n} | {name: len(arg.columns[0]) for name, arg in opened.items()})
    return replace(rows, unlike_indexes=check_indexes(*beside, values, *opened.values()))


def _refuse_column_names(data: Data, name: str, X: Argument, n_rows: int, call: str) -> None:
    """Refuse a column's name, or a list of names, where the column itself must be passed."""
    columns = X.keys or []
    listed = isinstance(data, list) and 0 < len(data) <= len(columns) and len(data) != n_rows
    if isinstance(data, str):
        found = f"a single str, {brief(data)}"
        named = [data]
    elif listed and all(isinstance(item, str) and item in columns for item in data):
        found = f"a list of names, {brief(data)}"
        named = data
    else:
        return
    name = as_code(name)
    others = [column for column in columns if column not in named]
    values = repr(others[0]) if len(others) == 1 and len(columns) > 1 else "values"
    example = f"as in {call}(df[{values}], {name}=df[{brief(data)}])"
    if not call:
        example = f"as in {name}=df[{brief(data)}]"
    elif name in ("groups", "by") and data in columns and not _holds_text(X, data):
        # As the second argument, it may have been meant as the values.
        example = f"such as df[{brief(data)}]: {call} takes the values first, and then their labels"
    raise ValueError(
        f"{name} is {found}, but columns are not looked up by name. Pass the columns themselves, "
        f"{example}."
    )


def _refuse_points_as_labels(data: Data, name: str, n_rows: int, argument: str) -> None:
    """Refuse a tau or an x that was passed by position, where the labels go.

    ``argument`` shows how to pass it instead, and is empty if the call takes neither.
    """
    if not argument:
        return
    is_list = isinstance(data, list | tuple) or getattr(data, "ndim", 0) == 1
    if is_list and (len(data) == n_rows or not 0 < len(data) < 1000):  # No one asks for more tau.
        return
    points = list(data) if is_list else [data]
    if not all(isinstance(point, Real) and not isinstance(point, bool) for point in points):
        return
    are_probabilities = all(0 < point < 1 for point in points)
    if is_list and not are_probabilities:  # More likely, these are labels of the wrong length.
        return
    shown = first_few([f"{float(point):g}" for point in points])
    shown = f"[{shown}]" if is_list else shown
    is_valid = len(points) <= FEW and (are_probabilities or argument == "x={}")
    raise ValueError(
        f"{name} must have one label for each row, but it is {shown}. To choose the "
        f"{'threshold' if argument == 'x={}' else 'quantile'}, use "
        f"{argument.format(shown if is_valid else '...')}."
    )


def _holds_text(table: Argument, key: str) -> bool:
    return any(c.path == (key,) and c.entries.dtype.kind in "OUS" for c in table.columns)


# Decide which rows count.

_MOST_CELLS = 10**6  # Unless there are more rows. A table that long takes over 1 GB.


def usable_rows(
    rows: Rows, options: Options, names: Names = USUAL_NAMES, min_rows: int = 2
) -> Rows:
    """Drop the rows whose count, weight or share is 0, and apply ``nan_policy``.

    Equal weights become None. Each column needs ``min_rows`` usable rows, except that a table of
    slices or variants needs only one in all.
    """
    min_rows = 1 if rows.is_cut and not rows.two_samples else min_rows
    check_labels(rows, options, names)
    check_row_count(rows.n_observations, names, min_rows)
    if rows.counts is not None and rows.counts.min() == 0:
        rows = rows.select(rows.counts > 0)

    names_a_mix = options.balanced or options.has_shares
    if names_a_mix and not rows.grouped and rows.slices is not None:
        rows = replace(rows, labels=rows.slices)  # The shares are then by slice.
    mix = None
    if names_a_mix and rows.labels.n_codes:  # Otherwise no row is usable.
        mix = read_named_mix(rows.labels, options.group_weight, names)
    if rows.weights is not None and rows.weights.min() == 0:
        rows = rows.select(rows.weights > 0)
    n_given = rows.n_observations
    if mix is not None and (unwanted := mix.leaves_out(rows.labels)).any():
        rows = rows.select(~unwanted)
    n_wanted = rows.n_observations

    if not rows.two_samples:  # A sample keeps its code, even if it has no rows left.
        rows = _drop_unassigned(rows, options.nan_policy)
    rows = _drop_missing(rows, options.nan_policy, names)
    _check_cell_count(rows)
    for sample, its_names in _each_sample(rows, names):
        check_row_count(_count_usable(sample), its_names, min_rows)
    return replace(
        rows,
        weights=None if rows.weights is None else unless_equal(rows.weights),
        named_mix=mix,
        n_unwanted=n_given - n_wanted,
        n_omitted=n_wanted - _count_complete(rows),
    )


def as_one_slice(rows: Rows, options: Options) -> Rows:
    """Put all the rows in one slice, for the overall result."""
    slices = rows.slices
    assert slices is not None
    labels = (label for level in slices.levels for label in level[slices.used_codes()].tolist())
    if any(isinstance(label, str) and label == OVERALL for label in labels):
        raise ValueError(
            f'by has a slice called "{OVERALL}", which is the name of the overall row. Rename that '
            "slice, or leave out overall=True."
        )
    if not rows.grouped and (options.balanced or options.has_shares):  # The shares are by slice.
        rows = replace(rows, labels=slices, grouped=True)
    levels = (np.array([OVERALL]),) * len(slices.levels)
    return replace(
        rows, slices=Labels(np.zeros(len(rows.values), np.intp), levels, names=slices.names)
    )


def check_missing(count: int, name: str, what: str, nan_policy: str) -> None:
    """Refuse that many missing values or labels, unless there are none or they may be omitted."""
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


def _each_sample(rows: Rows, names: Names) -> list[tuple[Rows, Names]]:
    """Split the rows into X_a's and X_b's, each with its names, so that an error can name one.

    The parts are good only for their values and labels. Any other call's rows stay whole.
    """
    if not rows.two_samples:
        return [(rows, names)]
    if rows.variants is None:
        parts = [replace(rows, values=values) for values in np.hsplit(rows.values, 2)]
    else:
        n_a = rows.variants.codes.searchsorted(1)
        parts = [
            replace(rows, values=rows.values[part], labels=rows.labels.select(part), variants=None)
            for part in (slice(n_a), slice(n_a, None))
        ]
    return list(zip(parts, rows.samples, strict=True))


def _count_usable(rows: Rows) -> int:
    """Count the observations of the shortest column, or all of them if the rows are cut up."""
    if rows.is_cut or not rows.has_missing:
        return rows.n_observations
    present = ~np.isnan(rows.values)
    return int((present.sum(axis=0) if rows.counts is None else rows.counts @ present).min())


def _count_complete(rows: Rows) -> int:
    """Count the observations that every column has."""
    if not rows.has_missing:
        return rows.n_observations
    complete = ~np.isnan(rows.values).any(axis=1)
    return int(np.sum(complete if rows.counts is None else rows.counts * complete))


def check_labels(rows: Rows, options: Options, names: Names) -> None:
    """Refuse options that need labels, or label columns, which the rows do not have."""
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
    """Refuse slices and variants whose combinations would make a huge and mostly empty table."""
    n_cells = rows.n_slices * rows.n_variants  # In each column.
    if n_cells > len(rows.values) and n_cells * rows.n_columns > _MOST_CELLS:
        raise ValueError(
            f"variants has {rows.n_variants:,} labels and by has {rows.n_slices:,}, which make "
            f"{n_cells:,} cells for only {len(rows.values):,} rows. Pass coarser labels. "
            "Identifiers such as user ids belong in groups."
        )


def _drop_unassigned(rows: Rows, nan_policy: str) -> Rows:
    """Drop the rows whose slice or variant is missing."""
    for name, labels in ("by", rows.slices), ("variants", rows.variants):
        if labels is not None and labels.missing is not None:
            check_missing(int(labels.missing.sum()), name, "label", nan_policy)
    unassigned = rows.unassigned
    # A slice or a variant whose values are all missing stays, to be shown as empty.
    rows = replace(
        rows,
        slices=None if rows.slices is None else rows.slices.compact(unassigned),
        variants=None if rows.variants is None else rows.variants.compact(unassigned),
    )
    return rows if unassigned is None else replace(rows.select(~unassigned), with_missing=rows)


def _drop_missing(rows: Rows, nan_policy: str, names: Names) -> Rows:
    """Apply ``nan_policy`` to the values and the group labels.

    A row stays if any column has it. A value that is omitted from one paired side is omitted from
    them all.
    """
    if rows.labels.missing is None and not np.isnan(rows.values.max(initial=0)):
        return rows
    if nan_policy == "raise":
        for sample, its_names in _each_sample(rows, names):
            check_missing(int(np.isnan(sample.values).sum()), its_names.values, "value", nan_policy)
            if sample.labels.missing is not None:
                check_missing(
                    int(sample.labels.missing.sum()), its_names.labels, "label", nan_policy
                )
    given = rows.with_missing or rows
    missing = rows.lacks_value()
    if rows.n_paired > 1:
        rows = replace(rows, values=np.where(missing, np.nan, rows.values))
    keep = np.asarray(~missing.all(axis=1))
    if rows.labels.missing is not None:
        keep &= ~rows.labels.missing
    kept = rows if keep.all() else rows.select(keep)
    return replace(kept, has_missing=bool(missing[keep].any()), with_missing=given)


# Read ``group_weight``: the share of the population that each label has.


def read_named_mix(labels: Labels, group_weight: Any, names: Names) -> NamedMix:
    """Read ``group_weight``, whose keys are whole labels or those of the first label column."""
    if isinstance(group_weight, str):
        return NamedMix(np.ones(labels.n_codes), len(labels.levels), balanced=True)
    keys, key_names, entries = open_shares(group_weight, "group_weight")
    given = read_weights(entries)
    check_column_order({names.labels: list(labels.names), "group_weight's index": key_names})
    if len(set(map(comparable, keys))) < len(keys):
        raise ValueError("group_weight has a label more than once. Give each label one share.")
    compound = any(isinstance(key, tuple) and len(key) > 1 for key in keys)
    n_keyed = len(labels.levels) if compound else 1
    labels = labels.leading(n_keyed)

    codes = find_codes(labels, keys)
    shares = np.full(labels.n_codes, np.nan)
    shares[codes[codes >= 0]] = given[codes >= 0]
    if (unmatched := np.flatnonzero((codes < 0) & (given > 0))).size:
        message = no_rows_message(first_few([label_text(keys[i]) for i in unmatched]))
        used = labels.used_codes()
        if (spare := used[np.isnan(shares[used])]).size:
            message += f" It has no share for {labels.listed(spare)}."
            message += type_advice(keys[unmatched[0]], labels)
        raise ValueError(message + names.if_a_group_is_absent)
    return NamedMix(shares, n_keyed, balanced=False)


def no_rows_message(listed: str, whose: str = "") -> str:
    return (
        f"group_weight gives a share to {listed}, but no usable row{whose} has such a label, so "
        "nothing is known about that part of the population. Add rows for it, or set its share "
        "to 0."
    )
