"""Results as text, HTML and Markdown. Rounding happens here, and never touches stored numbers."""

import datetime
import math
import re
from dataclasses import fields
from html import escape
from itertools import zip_longest
from typing import Any

import numpy as np

from .._optional import require
from .._wording import level_text, probability
from .table import DIFFERENCES, ESTIMATES, Layout, Table, label_headings

_MOST_ROWS = 60  # As in pandas, a longer table prints only its two ends.
_EACH_END = 10  # The rows that it then prints at each.
_LONGEST_LABEL = 40  # Characters on an axis, which take about a third of a figure's width.
# What Markdown could read as markup or as a link. An underscore within a word is none.
_MARKUP = re.compile(r"[\\`*\[\]<>|&~$@]|:(?=//)|(?<=www)\.|(?<![^\W_])_|_(?![^\W_])")
# What a terminal would obey: the control characters, and those that set the direction of text.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def as_text(table: Table, layout: Layout, about: str) -> str:
    rows, notes = _texts(table, layout, about)
    return "\n".join([*map("  ".join, _aligned(rows)), *notes])


def as_html(table: Table, layout: Layout, about: str) -> str:
    def tagged(tag: str, texts: list[str]) -> str:
        return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)

    (head, *body), notes = _texts(table, layout, about)
    rows = "".join(f"<tr>{tagged('td', row)}</tr>" for row in body)
    # The classes stop notebooks from reading the text between dollar signs as mathematics.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><table><thead><tr>{tagged("th", head)}</tr>'
        f"</thead><tbody>{rows}</tbody></table>{tagged('p', notes)}</div>"
    )


def as_markdown(table: Table, layout: Layout, about: str) -> str:
    rows, (caption,) = _texts(table, layout, about, whole=True)
    head, *body = _aligned([[_MARKUP.sub(r"\\\g<0>", text) for text in row] for row in rows])
    rule = [":".rjust(max(len(text), 4), "-") for text in head]
    lines = [f"| {' | '.join(row)} |" for row in (head, rule, *body)]
    return "\n".join([*lines, "", _MARKUP.sub(r"\\\g<0>", caption)])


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
    """Show a label on one line, with any control characters spelled out, as in ``\\x1b``."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], " ".join(str(label).splitlines()))


def as_plain_text(text: str) -> str:
    """Escape the dollar signs, unless matplotlib is set not to read mathematics between them."""
    settings = require("matplotlib", "plot").rcParams
    reads_mathematics = settings["text.parse_math"] or settings["text.usetex"]
    return text.replace("$", r"\$") if reads_mathematics else text


def label_texts(labels: list[Any], keep_zone: bool = False) -> list[str]:
    """Show a column of labels. Times that are all at midnight are dates."""
    texts = list(map(one_line, labels))
    midnight = r"\d{4}-\d\d-\d\d 00:00:00" + ("" if keep_zone else r"([+-]\d\d:\d\d)?")
    others = [label for label in labels if not isinstance(label, str)]  # Not the overall row's.
    if all(isinstance(t, datetime.datetime) and re.fullmatch(midnight, str(t)) for t in others):
        return [
            text if isinstance(label, str) else text[:10]
            for label, text in zip(labels, texts, strict=True)
        ]
    return texts


def level_sentence(level: float) -> str:
    """Return the sentence that gives the confidence level, after a space."""
    return f" The intervals are at the {level_text(level)} level."


def _aligned(rows: list[list[str]]) -> list[list[str]]:
    """Pad the texts of each column on the left, to one width."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [list(map(str.rjust, row, widths)) for row in rows]


def _texts(
    table: Table, layout: Layout, about: str, whole: bool = False
) -> tuple[list[list[str]], list[str]]:
    """Return the heading and the rows to show, and the lines below them."""
    hidden = {"level", "rule", "iid_low", "iid_high"}
    n = len(table["estimate"])
    if not layout.show_iid:
        hidden.add("width_vs_iid")
    if label_headings(table) and set(table["column"]) == {"x0"}:
        hidden.add("column")
    heading = [key for key in table if key not in hidden]
    labels = {key: label_texts(table[key], keep_zone=True) for key in label_headings(table)}
    if n and "% level" not in about:  # A caption from an older pickle, or the user's own.
        about += level_sentence(table["level"][0])

    def row(i: int) -> list[str]:
        texts = _row(table, layout, i) | {key: column[i] for key, column in labels.items()}
        return [texts[key] for key in heading]

    titles = list(map(one_line, heading))
    if whole or n <= _MOST_ROWS:
        return [titles, *map(row, range(n))], [about]
    head = map(row, range(_EACH_END))
    tail = map(row, range(n - _EACH_END, n))
    note = (
        f"{n - 2 * _EACH_END} of {n} rows are not shown; to_pandas() or to_polars() has them all."
    )
    return [titles, *head, ["..."] * len(heading), *tail], [note, about]


def _row(table: Table, layout: Layout, i: int) -> dict[str, str]:
    """Format every entry of row i of a table."""
    row = {key: column[i] for key, column in table.items()}
    texts = {key: one_line(entry) for key, entry in row.items()}
    if layout.point is not None:
        texts[layout.point] = probability(row[layout.point])
    texts["width_vs_iid"] = "n/a" if np.isnan(row["width_vs_iid"]) else f"{row['width_vs_iid']:.2f}"
    style = "f" if layout.statistic.is_fraction else "g"
    texts |= _distinct(row, ESTIMATES, style, fewest=4 if layout.statistic.is_fraction else 6)
    if layout.is_ranking and layout.relative:
        texts |= _distinct(row, DIFFERENCES, "%", fewest=1, margin=layout.margin)
    elif layout.is_ranking:
        texts |= _distinct(row, DIFFERENCES, style, fewest=4, margin=layout.margin)
    if "pvalue" in row:
        texts["pvalue"] = "n/a" if np.isnan(row["pvalue"]) else f"{row['pvalue']:.3g}"
    return texts


def _distinct(
    row: dict[str, Any], keys: tuple[str, ...], style: str, fewest: int, margin: float | None = None
) -> dict[str, str]:
    """Format an estimate and its limits, with at least ``fewest`` digits.

    More digits are shown if unequal numbers would look equal, if the limit behind a verdict would
    look like zero, or if a number would look like the margin when it is not.
    """
    numbers = {key: row[key] + 0.0 for key in keys}  # Adding 0 turns -0 into 0.
    decisive = {"higher": "difference_low", "lower": "difference_high"}.get(row.get("verdict", ""))
    for digits in range(fewest, 18):
        spec = f"z.{digits}{style}"
        texts = {
            key: format(number, spec) if np.isfinite(number) else str(number)
            for key, number in numbers.items()
        }
        look_equal = len(set(texts.values())) < len(set(map(repr, numbers.values())))
        looks_zero = decisive is not None and texts.get(decisive) == format(0, spec)
        looks_like_margin = margin is not None and any(
            texts[key] == format(margin, spec) and not math.isclose(numbers[key], margin)
            for key in keys[1:]
        )
        if not (look_equal or looks_zero or looks_like_margin):
            break
    return texts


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
