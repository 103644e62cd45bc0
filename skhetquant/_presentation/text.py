"""Results as text and as HTML. Rounding happens here and never touches the stored numbers."""

from dataclasses import fields
from html import escape
from typing import Any

import numpy as np

from .layout import DIFFERENCES, ESTIMATES, Layout, Table

_MOST_ROWS, _EACH_END = 60, 10


def as_text(table: Table, layout: Layout, about: str) -> str:
    rows, notes = _cells(table, layout)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
    return "\n".join([*lines, *notes, about])


def as_html(table: Table, layout: Layout, about: str) -> str:
    def tagged(tag: str, texts: list[str]) -> str:
        return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)

    (head, *body), notes = _cells(table, layout)
    rows = "".join(f"<tr>{tagged('td', row)}</tr>" for row in body)
    # The classes stop notebooks from reading the text between dollar signs as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><table><thead><tr>{tagged("th", head)}</tr>'
        f"</thead><tbody>{rows}</tbody></table>{tagged('p', [*notes, about])}</div>"
    )


def result_text(result: Any) -> str:
    """Show a dataclass of numbers or arrays without NumPy's type names."""
    shown = []
    for field in fields(result):
        value = np.asarray(getattr(result, field.name))
        text = np.array2string(value, separator=", ", formatter={"float": _rounded})
        shown.append(f"{field.name}={' '.join(text.split())}")
    return f"{type(result).__name__}({', '.join(shown)})"


def _rounded(number: Any) -> str:
    return str(float(f"{number:.12g}"))  # Without the noise of a subtraction in the last digits.


def one_line(label: Any) -> str:
    return " ".join(str(label).splitlines())


def _cells(table: Table, layout: Layout) -> tuple[list[list[str]], list[str]]:
    """Return the heading and the rows to show, and a note if some are left out."""
    hidden = {"iid_low", "iid_high"}
    if not layout.show_iid:
        hidden.add("width_vs_iid")
    if layout.is_ranking:
        hidden |= {"level", "rule"}
    heading = [key for key in table if key not in hidden]

    def rows(first: int, last: int) -> list[list[str]]:
        texts = (_row(table, layout, i) for i in range(first, last))
        return [[text[key] for key in heading] for text in texts]

    n = len(table["estimate"])
    if n <= _MOST_ROWS:
        return [heading, *rows(0, n)], []
    note = (
        f"{n - 2 * _EACH_END} of {n} rows are not shown; to_pandas() or to_polars() has them all."
    )
    return [heading, *rows(0, _EACH_END), ["..."] * len(heading), *rows(n - _EACH_END, n)], [note]


def _row(table: Table, layout: Layout, i: int) -> dict[str, str]:
    row = {key: column[i] for key, column in table.items()}
    texts = {key: one_line(entry) for key, entry in row.items()}
    texts |= {key: f"{row[key]:.10g}" for key in (layout.point, "level")}
    texts["width_vs_iid"] = "n/a" if np.isnan(row["width_vs_iid"]) else f"{row['width_vs_iid']:.2f}"
    if layout.kind == "shares":
        texts |= _distinct(row, ESTIMATES, "f", fewest=4)
    else:
        texts |= _distinct(row, ESTIMATES, "g", fewest=6)
    if layout.is_ranking and layout.relative:
        texts |= _distinct(row, DIFFERENCES, "%", fewest=1)
    elif layout.is_ranking:
        texts |= _distinct(row, DIFFERENCES, "g", fewest=4)
    return texts


def _distinct(
    row: dict[str, Any], keys: tuple[str, ...], style: str, fewest: int
) -> dict[str, str]:
    """Round for display, but never so far that an interval looks like a point."""
    numbers = {key: row[key] + 0.0 for key in keys}  # Adding 0 turns -0 into 0.
    for digits in range(fewest, 18):
        texts = {
            key: f"{number:.{digits}{style}}" if np.isfinite(number) else str(number)
            for key, number in numbers.items()
        }
        if len(set(texts.values())) == len(set(map(repr, numbers.values()))):
            break
    return texts
