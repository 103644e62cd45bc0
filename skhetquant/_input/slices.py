"""Read the labels that cut the data into slices or variants."""

from dataclasses import replace

import numpy as np

from .._types import Array, Data
from .containers import declared_order, frame_names, table_columns
from .label_reading import read_labels
from .labels import Labels


def read_slices(data: Data, name: str) -> Labels:
    """Read labels that a table will list: sorted, or in an order that the user declared."""
    orders = [declared_order(part) for _, part in _parts(data)]
    return _in_declared_order(read_labels(data, name), orders)


def slice_headings(by: Data, n_parts: int) -> tuple[str, ...]:
    """Return the table's headings for the parts of a slice's label."""
    if n_parts == 1:
        return ("slice",)
    names = tuple(f"slice{name}" for name, _ in _parts(by))
    if len(set(names)) == len(names) == n_parts:
        return names
    return tuple(f"slice_{i}" for i in range(n_parts))


def _parts(data: Data, path: str = "") -> list[tuple[str, Data]]:
    """Return the named columns, however deeply they are nested."""
    if (names := frame_names(data)) is None:
        return [(path, data)]
    columns = zip(names, table_columns(data) or [], strict=True)
    return [part for name, column in columns for part in _parts(column, f"{path}_{name}")]


def _in_declared_order(slices: Labels, orders: list[list[Data] | None]) -> Labels:
    if not any(orders) or len(orders) != len(slices.levels) or not slices.n_codes:
        return slices
    keys: list[Array] = []
    for level, declared in zip(slices.levels, orders, strict=True):
        ranks = read_labels(level, "by").codes
        if declared:  # Sorted together, the categories show where each label stands.
            both = read_labels([*declared, *level], "by").codes
            place = np.zeros(both.max() + 1, np.intp)
            place[both[: len(declared)]] = np.arange(len(declared))
            ranks = place[both[len(declared) :]]
        keys.append(ranks)
    order = np.lexsort(keys[::-1])
    levels = tuple(level[order] for level in slices.levels)
    return replace(slices, codes=np.argsort(order)[slices.codes], levels=levels)
