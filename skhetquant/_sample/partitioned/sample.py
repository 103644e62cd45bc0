"""A sample spread over partitions. An interval takes at most five passes.

They are: take an overview, count bins, gather the ranks around the estimates, count the groups at
the estimates and, for the "beta" rule, count them near the limits.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from dask.dataframe.utils import make_meta

from ..._input.columns.labels import label_text
from ..._input.containers.opening import peek
from ..._input.rows.reading import USUAL_NAMES, read_rows
from ..._input.rows.rows import Rows, column_namer
from ..._input.rows.usable import check_missing, check_row_count
from ..._types import Array, Data
from ..._warnings.findings import Finding, MergedValues, Namer
from ..unsorted import Focus, UnsortedSample, check_unchanged
from .groups import sum_partitions
from .keys import key_types
from .overview import Overview, merge_overviews, overview_of
from .partitions import check_collections, label_frame, paired_partitions, reduce
from .ranks import RankFinder


class PartitionedSample(UnsortedSample):
    def __init__(self, pairs: list[Any], overview: Overview, column: int, focus: Focus) -> None:
        self._pairs, self._overview, self._column = pairs, overview, column
        sketch = overview.sketches[column]
        super().__init__(sketch.n, focus)
        self._finder = RankFinder(pairs, partial(_values, column), sketch.points)
        check_unchanged(self._finder.sizes.sum() == self.n_rows)
        self._finder.hold(*self.spans)

    def select(self, ranks: Array) -> Array:
        return self._finder.select(ranks)

    def sums(self, thresholds: Array, rows_below: Array) -> Array:
        read = partial(_rows, self._column)
        sums, self._singletons = sum_partitions(
            self._pairs, read, thresholds, self._overview, self.n_rows
        )
        check_unchanged(np.array_equal(sums[2], [*rows_below, self.n_rows]))
        return sums

    def singleton_names(self) -> list[str]:
        return [label_text(label) for label in self._singletons]


def read_dask(
    X: Data, groups: Data, nan_policy: str, focus: Focus
) -> tuple[Iterator[UnsortedSample], Namer, list[Finding]]:
    """Check Dask input. Return a sample for each column, how to name them, and what was found."""
    groups = label_frame(groups)
    check_collections(X, groups)
    pairs = paired_partitions(X, groups)
    overview = reduce(pairs, overview_of, merge_overviews)
    check_missing(overview.missing_values, "X", "value", nan_policy)
    check_missing(overview.missing_labels, "groups", "label", nan_policy)
    check_row_count(min(sketch.n for sketch in overview.sketches), USUAL_NAMES)
    key_types(overview)  # Refuse mixed labels before the other passes.
    n_columns = len(overview.sketches)
    meta = peek(None if hasattr(X, "chunks") else make_meta(X), "X")
    names = [str(name) for name in meta.keys or [meta.series_name] if name is not None] or None
    samples = (PartitionedSample(pairs, overview, i, focus) for i in range(n_columns))
    return samples, column_namer(names, n_columns), [MergedValues("X")] if overview.merged else []


def _rows(column: int, partition: tuple[Data, Data]) -> Rows:
    rows = read_rows(*partition)
    rows = Rows(rows.values[:, column : column + 1], rows.origin, rows.labels)
    drop = np.isnan(rows.values[:, 0])
    if rows.labels.missing is not None:
        drop |= rows.labels.missing
    return rows.select(~drop) if drop.any() else rows


def _values(column: int, partition: tuple[Data, Data]) -> Array:
    return _rows(column, partition).values[:, 0]
