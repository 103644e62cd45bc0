"""A sample spread over partitions. An interval takes at most five passes.

They are: take an overview, count cells, gather the ranks around the estimates, count the groups at
the estimates and, for the "beta" rule, count them near the limits.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from dask.dataframe.utils import make_meta

from ..._input.columns.labels import label_text
from ..._input.containers.opening import peek
from ..._input.containers.refusals import AGGREGATE
from ..._input.options import Options
from ..._input.rows.reading import USUAL_NAMES, read_rows
from ..._input.rows.rows import Namer, Rows, column_namer
from ..._input.rows.usable import check_missing, check_row_count, warn_merged
from ..._types import Array, Data
from ..counted import CountedSample, Focus, check_unchanged
from .groups import key_types, tally_partitions
from .overview import Overview, merge_overviews, overview_of
from .partitions import check_collections, label_frame, paired_blocks, reduce
from .ranks import RankFinder


class PartitionedSample(CountedSample):
    def __init__(self, pairs: list[Any], overview: Overview, column: int, focus: Focus) -> None:
        self._pairs, self._overview, self._column = pairs, overview, column
        sketch = overview.sketches[column]
        super().__init__(sketch.n, focus)
        self._finder = RankFinder(pairs, partial(_values, column), sketch.points)
        check_unchanged(self._finder.sizes.sum() == self.n_rows)
        self._finder.hold(*self.spans)

    def select(self, ranks: Array) -> Array:
        return self._finder.select(ranks)

    def tally(self, thresholds: Array, counts: Array) -> Array:
        read = partial(_rows, self._column)
        tally, self._singletons = tally_partitions(
            self._pairs, read, thresholds, self._overview, self.n_rows
        )
        check_unchanged(np.array_equal(tally[2], [*counts, self.n_rows]))
        return tally

    def singleton_names(self) -> list[str]:
        return [label_text(label) for label in self._singletons]


def read_dask(
    X: Data, groups: Data, sample_weight: Data, counts: Data, options: Options, focus: Focus
) -> tuple[Iterator[CountedSample], Namer]:
    """Check Dask input, and return a sample for each column and how warnings name them."""
    unsupported = {
        "sample_weight": sample_weight is not None,
        "counts": counts is not None,
        "group_weight": options.group_weight is not None,
        f'group_effects="{options.group_effects}"': options.sampled,
    }
    for name, given in unsupported.items():
        if given:
            raise ValueError(
                f"{name} is not supported with Dask input. Call .compute() first if the data fits "
                f"in memory, as a table of counts usually does. Otherwise make one. {AGGREGATE}"
            )
    groups = label_frame(groups)
    check_collections(X, groups)
    pairs = paired_blocks(X, groups)
    overview = reduce(pairs, overview_of, merge_overviews)
    check_missing(overview.missing_values, "X", "value", options.nan_policy)
    check_missing(overview.missing_labels, "groups", "label", options.nan_policy)
    check_row_count(min(sketch.n for sketch in overview.sketches), USUAL_NAMES)
    key_types(overview)  # Refuse mixed labels before the other passes.
    if overview.merged:
        warn_merged("X")
    n_columns = len(overview.sketches)
    meta = peek(None if hasattr(X, "chunks") else make_meta(X), "X")
    names = [str(name) for name in meta.keys or [meta.series_name] if name is not None] or None
    samples = (PartitionedSample(pairs, overview, i, focus) for i in range(n_columns))
    return samples, column_namer(names, n_columns)


def _rows(column: int, part: tuple[Data, Data]) -> Rows:
    rows = read_rows(*part)
    rows = Rows(rows.values[:, column : column + 1], rows.origin, rows.labels)
    drop = np.isnan(rows.values[:, 0])
    if rows.labels.missing is not None:
        drop |= rows.labels.missing
    return rows.select(~drop) if drop.any() else rows


def _values(column: int, part: tuple[Data, Data]) -> Array:
    return _rows(column, part).values[:, 0]
