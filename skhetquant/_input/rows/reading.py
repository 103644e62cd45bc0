"""Open a call's arguments, convert them, and check that they line up. Missing entries stay."""

from dataclasses import replace
from typing import NamedTuple

from ..._types import Data
from ..columns.label_codes import read_labels
from ..columns.labels import one_group
from ..columns.values import read_values
from ..columns.weights import read_counts, read_weights
from ..containers.alignment import check_indexes, check_lengths
from ..containers.column import Argument
from ..containers.opening import open_argument
from ..containers.refusals import refuse_column_names, refuse_points_as_labels
from .rows import Rows


class Names(NamedTuple):
    """What the public function and its arguments are called, for error messages."""

    values: str = "X"
    labels: str = "groups"
    weights: str = "sample_weight"
    call: str = ""


USUAL_NAMES = Names()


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
    """``beside`` has other arguments with which these must line up."""
    values = open_argument(X, names.values)
    n = len(values.columns[0]) if values.columns else 0
    given = {names.labels: groups, names.weights: sample_weight, "counts": counts}
    given |= {"by": by, "variants": variants}
    opened = {}
    for name, data in given.items():
        if data is not None:
            refuse_column_names(data, name, values, n, names.call)
            if name in (names.labels, "by"):
                refuse_points_as_labels(data, name, n, names.call)
            is_labels = name not in (names.weights, "counts")
            opened[name] = open_argument(data, name, n if is_labels else None)

    matrix, origin = read_values(values)
    rows = Rows(
        values=matrix,
        origin=origin,
        labels=one_group(n) if groups is None else read_labels(opened[names.labels]),
        grouped=groups is not None,
        weights=None if sample_weight is None else read_weights(opened[names.weights]),
        counts=None if counts is None else read_counts(opened["counts"]),
        slices=None if by is None else read_labels(opened["by"], keep_order=True),
        variants=None if variants is None else read_labels(opened["variants"], keep_order=True),
    )
    check_lengths({names.values: n} | {name: len(arg.columns[0]) for name, arg in opened.items()})
    return replace(rows, unlike_indexes=check_indexes(*beside, values, *opened.values()))
