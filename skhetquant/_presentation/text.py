"""A table as text and as HTML. Rounding happens here and never touches the stored numbers."""

from html import escape
from typing import Any

import numpy as np

Table = dict[str, list[Any]]
_MOST_ROWS, _EACH_END = 60, 10
_ESTIMATES = "estimate", "low", "high"
DIFFERENCES = "difference", "difference_low", "difference_high"


def as_text(table: Table, about: str, relative: bool) -> str:
    rows, note = _cells(table, relative)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join([*("  ".join(map(str.rjust, row, widths)) for row in rows), *note, about])


def as_html(table: Table, about: str, relative: bool) -> str:
    def line(row: list[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in row)}</tr>"

    (head, *body), note = _cells(table, relative)
    # The classes stop notebooks from reading the text between dollar signs as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><table><thead>{line(head, "th")}</thead>'
        f"<tbody>{''.join(line(row, 'td') for row in body)}</tbody></table>"
        f"{''.join(f'<p>{escape(text)}</p>' for text in [*note, about])}</div>"
    )


def one_line(label: Any) -> str:
    return " ".join(str(label).splitlines())


def _cells(table: Table, relative: bool) -> tuple[list[list[str]], list[str]]:
    """Return the heading and the rows to show, and a note if some are left out."""
    hidden = {"iid_low", "iid_high"} | (
        {"level", "rule", "width_vs_iid"} if "verdict" in table else set()
    )
    shown, n = [key for key in table if key not in hidden], len(table["tau"])
    styles = {_ESTIMATES: ("{:.{}g}", 6)}
    if "verdict" in table:
        styles[DIFFERENCES] = ("{:.{}%}", 1) if relative else ("{:.{}g}", 4)

    def row(i: int) -> list[str]:
        cells = {key: one_line(table[key][i]) for key in shown}
        cells |= {key: f"{table[key][i]:.10g}" for key in ("tau", "level")}
        ratio = table["width_vs_iid"][i]
        cells["width_vs_iid"] = "n/a" if np.isnan(ratio) else f"{ratio:.2f}"
        for keys, (style, digits) in styles.items():
            texts = _distinct([table[key][i] for key in keys], style, digits)
            cells |= zip(keys, texts, strict=True)
        return [cells[key] for key in shown]

    if n <= _MOST_ROWS:
        return [shown, *map(row, range(n))], []
    head, tail = map(row, range(_EACH_END)), map(row, range(n - _EACH_END, n))
    note = (
        f"{n - 2 * _EACH_END} of {n} rows are not shown; to_pandas() or to_polars() has them all."
    )
    return [shown, *head, ["..."] * len(shown), *tail], [note]


def _distinct(numbers: list[float], style: str, fewest: int) -> list[str]:
    """Round for display, but never so far that an interval looks like a point."""
    for digits in range(fewest, 18):
        texts = [style.format(number + 0.0, digits) for number in numbers]
        if len(set(texts)) == len({repr(number + 0.0) for number in numbers}):
            break
    return texts
