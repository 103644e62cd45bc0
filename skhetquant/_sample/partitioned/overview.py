"""The first pass: check the rows, and sketch where each column's values lie."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..._input.columns.labels import label_kind
from ..._input.rows.reading import read_rows
from ..._types import Array, Data

# Neighbouring points enclose about n / _POINTS rows: all that one rank brings to one worker.
_POINTS = 2048
LabelType = tuple[tuple[str, np.dtype], ...]  # The kind and dtype of each label column.


@dataclass(frozen=True)
class Sketch:
    """Sorted values that each stand for an equal share of n rows. No result depends on them."""

    points: Array
    n: int


@dataclass(frozen=True)
class Overview:
    sketches: list[Sketch]  # One for each column of X.
    missing_values: int
    missing_labels: int
    labels_seen: int  # The sum of the partitions' numbers of groups.
    label_types: set[LabelType]
    merged: bool  # See ``Origin``.


def overview_of(partition: tuple[Data, Data]) -> Overview:
    rows = read_rows(*partition)
    missing, labels = np.isnan(rows.values), rows.labels
    unlabelled = np.zeros(len(missing), bool) if labels.missing is None else labels.missing
    if unlabelled.any():
        labels = labels.select(~unlabelled)
    sketches = []
    for values, is_missing in zip(rows.values.T, missing.T, strict=True):
        ordered = values[~(is_missing | unlabelled)]
        ordered.sort()
        sketches.append(Sketch(ordered[_spaced(len(ordered))], len(ordered)))
    seen = int(np.count_nonzero(labels.sizes()))
    types = set()
    if seen:
        types.add(tuple((label_kind(type(level[0])), level.dtype) for level in labels.levels))
    return Overview(
        sketches, int(missing.sum()), int(unlabelled.sum()), seen, types, rows.origin.merged
    )


def merge_overviews(each: Iterable[Overview]) -> Overview:
    overviews = list(each)
    return Overview(
        [_merge(list(column)) for column in zip(*(s.sketches for s in overviews), strict=True)],
        sum(s.missing_values for s in overviews),
        sum(s.missing_labels for s in overviews),
        sum(s.labels_seen for s in overviews),
        set().union(*(s.label_types for s in overviews)),
        any(s.merged for s in overviews),
    )


def _merge(sketches: list[Sketch]) -> Sketch:
    points = np.concatenate([s.points for s in sketches])
    shares = np.concatenate([np.full(len(s.points), s.n / max(len(s.points), 1)) for s in sketches])
    order, n = points.argsort(), sum(s.n for s in sketches)
    chosen = shares[order].cumsum().searchsorted(_spaced(n) + 0.5)
    return Sketch(points[order].take(chosen, mode="clip"), n)


def _spaced(n: int) -> Array:
    """Return the middles of up to ``_POINTS`` equal stretches of n ranks."""
    n_points = min(n, _POINTS)
    return (2 * np.arange(n_points) + 1) * n // max(2 * n_points, 1)
