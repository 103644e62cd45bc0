"""Choose, order and label the rows of a forest plot."""

from collections import Counter
from itertools import zip_longest

import numpy as np

from .layout import Layout, Table, label_headings
from .text import one_line

_MOST_ROWS, _LONGEST_LABEL = 50, 40
Row = tuple[str, int]  # A label, and how many rows before it have the same one.
Panel = dict[Row, int]  # Where each row stands in the table.


def find_panels(table: Table, layout: Layout) -> dict[float, Panel]:
    """Return a panel for each tau or x."""
    keys = label_headings(table)
    if not keys or len(set(table["column"])) > 1:
        keys.append("column")
    panels: dict[float, Panel] = {}
    seen: Counter[tuple[float, str]] = Counter()
    for i, point in enumerate(table[layout.point]):
        label = ", ".join(one_line(table[key][i]) for key in keys)
        panels.setdefault(point, {})[label, seen[point, label]] = i
        seen[point, label] += 1
    if not panels:
        raise ValueError(
            f"The table is empty, so there is nothing to draw. Pass at least one {layout.point}."
        )
    return panels


def choose_rows(
    table: Table, layout: Layout, panels: list[Panel], sort: bool
) -> tuple[list[Row], int]:
    """Return the rows to draw, and how many there are in all. The first panel decides the order."""
    rows = list(dict.fromkeys(row for panel in panels for row in panel))
    entries = np.array([[panel.get(row, -1) for row in rows] for panel in panels])
    values = np.append(table["difference" if layout.is_ranking else "estimate"], np.nan)

    # Keep the rows that stand nearest to either end of some panel. A baseline shows only a 0.
    telling = ~np.isnan(values)
    if layout.is_ranking:
        telling[:-1] &= np.array(table["verdict"]) != "baseline"
    from_an_end = np.full(len(rows), len(rows))
    for own in entries:
        (i,) = telling[own].nonzero()
        i = i[values[own[i]].argsort(kind="stable")]
        place = np.arange(len(i))
        from_an_end[i] = np.minimum(from_an_end[i], np.minimum(place, place[::-1]))
    kept = np.sort(from_an_end.argsort(kind="stable")[:_MOST_ROWS])
    if sort:
        kept = kept[values[entries[0, kept]].argsort(kind="stable")]
    return [rows[i] for i in kept], len(rows)


def shorten(labels: list[str]) -> list[str]:
    """Cut the middle out of long labels, but keep what tells them apart."""
    half = _LONGEST_LABEL // 2
    alike: dict[str, set[str]] = {}
    for label in labels:
        text = label if len(label) <= _LONGEST_LABEL else f"{label[: half - 1]}…{label[-half:]}"
        alike.setdefault(text, set()).add(label)

    short = {}
    for text, own in alike.items():
        if len(own) == 1:
            short[own.pop()] = text
            continue
        differ = [len(set(letters)) > 1 for letters in zip_longest(*own)]
        start = differ.index(True) - 4
        texts = {label: f"{label[:10]}…{label[start : start + 18]}…{label[-10:]}" for label in own}
        if len(set(texts.values())) == len(own):
            short |= texts
    return [short.get(label, label) for label in labels]
