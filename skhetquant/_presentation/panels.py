"""What both plots of a table share: their panels, and the words on them."""

from collections import Counter
from collections.abc import Iterable
from itertools import zip_longest
from typing import Any

import numpy as np

from .._optional import require
from .._types import Array
from .._wording import level_text
from .layout import Layout, Table, label_headings, only_name, select_rows
from .text import label_texts, one_line, share_of_true

_MOST_PANELS, _LONGEST_LABEL = 100, 40
_LIMITS = {"two-sided": "interval", "less": "upper bound", "greater": "lower bound"}
Name = tuple[str, int]  # A label, and how many rows before it have the same one.


def without_named_baseline(table: Table, layout: Layout) -> Table:
    """Drop the rows that would only show a 0, even in a slice that lacks the baseline."""
    if not layout.named_baseline or "baseline" not in table["verdict"]:
        return table
    names = list(map(repr, table.get("variant", table["column"])))
    baseline = names[table["verdict"].index("baseline")]
    others = [i for i, name in enumerate(names) if name != baseline]
    return select_rows(table, others) if others else table  # Columns may all have one name.


def split_into_panels(table: Table, layout: Layout) -> dict[str, Table]:
    """Return a title and the rows for each tau or x."""
    if layout.point is None:
        return {"": table}
    rows_at: dict[float, list[int]] = {}
    for i, point in enumerate(table[layout.point]):
        rows_at.setdefault(point, []).append(i)
    if len(rows_at) > _MOST_PANELS:
        raise ValueError(
            f"The table has {len(rows_at)} values of {layout.point}, and over {_MOST_PANELS} are "
            f'too many to give each a panel. Draw curves with plot(along="{layout.point}").'
        )
    symbol = "x" if layout.of_shares else "τ"
    return {
        f"{symbol} = {point!r}".removesuffix(".0"): select_rows(table, at_point)
        for point, at_point in rows_at.items()
    }


def name_rows(table: Table, within: Iterable[Any], but: str | None = None) -> list[Name]:
    """Name each row by its labels, ``but`` one. Names differ among rows of equal ``within``."""
    keys = [key for key in label_headings(table) if key != but]
    if not keys or len(set(table["column"])) > 1:
        keys.append("column")
    labels = map(", ".join, zip(*(label_texts(table[key]) for key in keys), strict=True))
    seen: Counter[tuple[Any, str]] = Counter()
    names = []
    for scope, label in zip(within, labels, strict=False):
        names.append((label, seen[scope, label]))
        seen[scope, label] += 1
    return names


def find_axes(
    ax: Any, n_panels: int, layout: Layout, across: int, size: tuple[float, float]
) -> Array:
    """Return the user's axes, or new ones that are that many ``across`` a figure of that size."""
    if ax is None:
        figure = require("matplotlib.pyplot", "plot").figure(figsize=size, layout="constrained")
        ax = [figure.add_subplot(-(-n_panels // across), across, i + 1) for i in range(n_panels)]
    axes = np.ravel(np.array(ax, object))
    if len(axes) != n_panels:
        remedy = f"one for each {layout.point}, as from plt.subplots(1, {n_panels})"
        raise ValueError(
            f"The plot has {n_panels} panel(s), but ax has {len(axes)} axes. Pass "
            f"{remedy if n_panels > 1 else 'one'}."
        )
    return axes


def add_legend(axes: Array, entries: dict[Any, str], outside: bool, **style: Any) -> None:
    """Label the artists with plain text, beside a figure of our own or within the user's axes."""
    owner, style = (axes[0].figure, style | {"frameon": False}) if outside else (axes[0], {})
    before = None if outside else axes[0].get_legend()
    kept = (
        {} if before is None else dict(zip(before.legend_handles, before.get_texts(), strict=True))
    )
    known = {_look(artist, text.get_text()) for artist, text in kept.items()}
    entries = {
        artist: label for artist, label in entries.items() if _look(artist, label) not in known
    }

    artists = [*kept, *entries]
    texts = owner.legend(artists, [" "] * len(artists), fontsize="small", **style).get_texts()
    for text, old in zip(texts, kept.values(), strict=False):
        text.set(text=old.get_text(), parse_math=old.get_parse_math())
    for text, label in zip(texts[len(kept) :], entries.values(), strict=True):
        text.set(text=label, parse_math=False)


def _look(artist: Any, label: str) -> tuple[str, str]:
    """Entries of a legend with one label and one colour would say the same."""
    return label, repr(artist.get_color() if hasattr(artist, "get_color") else artist)


def limits_label(table: Table, layout: Layout) -> str:
    # Each contest's differences hold at once, and there is one baseline to a contest.
    n_points = 1 if layout.point is None else len(set(table[layout.point]))
    one_contest = layout.is_ranking and table["verdict"].count("baseline") == n_points
    together = "simultaneous " if layout.simultaneous or one_contest else ""
    return f"{level_text(table['level'][0])} {together}{_LIMITS[layout.alternative]}"


def value_label(table: Table, layout: Layout) -> str:
    """Say what the estimates or the differences are of."""
    name = only_name(table["column"])
    if layout.of_true:
        name = share_of_true(table["column"])
    elif layout.of_shares:
        name = f"proportion with {name or 'a value'} at or below x"
    if not layout.is_ranking:
        return one_line(name or "quantile")
    labels = label_texts(table.get("variant", table["column"]))
    baselines = {labels[i] for i, verdict in enumerate(table["verdict"]) if verdict == "baseline"}
    baseline = shorten(list(baselines))[0] if len(baselines) == 1 else "each one's baseline"
    difference = "relative difference" if layout.relative else "difference"
    if name is not None:
        difference += f" in {one_line(name)}"
    return f"{difference} from {baseline}"


def shorten(labels: list[str]) -> list[str]:
    """Cut the middle out of long labels, but keep what tells them apart."""
    half = _LONGEST_LABEL // 2
    alike: dict[str, set[str]] = {}
    for label in labels:
        text = label if len(label) <= _LONGEST_LABEL else f"{label[: half - 1]}…{label[-half:]}"
        alike.setdefault(text, set()).add(label)

    short = {}
    for text, clashing in alike.items():
        if len(clashing) == 1:
            short[clashing.pop()] = text
            continue
        differ = [len(set(letters)) > 1 for letters in zip_longest(*clashing)]
        start = differ.index(True) - 4
        texts = {
            label: f"{label[:10]}…{label[start : start + 18]}…{label[-10:]}" for label in clashing
        }
        if len(set(texts.values())) == len(clashing):
            short |= texts
    return [short.get(label, label) for label in labels]
