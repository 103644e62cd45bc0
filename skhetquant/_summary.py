"""The summary table. Every rendering is made from one dict of plain columns."""

from html import escape
from typing import Any

import numpy as np

from ._input.options import Level
from ._rules.choice import Rule
from ._rules.estimate import Estimate
from ._types import Array

_SHOWN = "column", "tau", "estimate", "low", "high", "level", "rule", "width_vs_iid"


class QuantileSummary:
    """The table from :meth:`GroupedQuantileCI.summary`: a row for each tau and column.

    Attributes
    ----------
    about : str
        One line that says what the intervals are about.
    """

    def __init__(self, table: dict[str, list[Any]], about: str) -> None:
        self._table, self.about = table, about

    def to_dict(self) -> dict[str, list[Any]]:
        """Return the unrounded columns, for ``pd.DataFrame`` or ``pl.DataFrame``.

        They are ``column``, ``tau``, ``estimate``, ``low``, ``high``, ``level``, ``rule``,
        ``width_vs_iid``, ``iid_low`` and ``iid_high``. The i.i.d. interval treats the rows as
        independent draws of equal worth. A one-sided width runs from the estimate to the bound.
        The ratio is NaN if either width is infinite or the i.i.d. one is 0.
        """
        return {name: list(column) for name, column in self._table.items()}

    def __repr__(self) -> str:
        rows = self._cells()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join([*("  ".join(map(str.rjust, row, widths)) for row in rows), self.about])

    def _repr_html_(self) -> str:
        def line(row: list[str], tag: str) -> str:
            return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in row)}</tr>"

        head, *body = self._cells()
        return (
            f"<div><table><thead>{line(head, 'th')}</thead><tbody>"
            f"{''.join(line(row, 'td') for row in body)}</tbody></table>"
            f"<p>{escape(self.about)}</p></div>"
        )

    def _cells(self) -> list[list[str]]:
        rows = [list(_SHOWN)]
        for name, tau, *numbers, level, rule, ratio in zip(
            *(self._table[key] for key in _SHOWN), strict=True
        ):
            width = "n/a" if np.isnan(ratio) else f"{ratio:.2f}"
            rows.append([name, f"{tau:.10g}", *_distinct(numbers), f"{level:.10g}", rule, width])
        return rows


def summarise(
    estimate: Estimate,
    interval: Array,
    iid: Array,
    method: str,
    level: Level,
    names: list[str],
    about: str,
) -> QuantileSummary:
    """Lay out limits of shape (estimates, 2)."""
    normal = Rule(method, level.two_sided).is_normal(estimate)
    with np.errstate(all="ignore"):
        ours, theirs = (
            (limits[..., 1] if level.upper else estimate.value)
            - (limits[..., 0] if level.lower else estimate.value)
            for limits in (interval, iid)
        )
        ratio = np.where(np.isfinite(ours + theirs) & (theirs > 0), ours / theirs, np.nan)
    table: dict[str, Any] = {
        "column": np.array(names, object)[estimate.column],
        "tau": estimate.tau,
        "estimate": estimate.value,
        "low": interval[..., 0],
        "high": interval[..., 1],
        "level": level.confidence,
        "rule": np.where(normal, "asymptotic", "iid" if method == "iid" else "beta"),
        "width_vs_iid": ratio,
        "iid_low": iid[..., 0],
        "iid_high": iid[..., 1],
    }
    flat = {key: np.broadcast_to(item, ratio.shape).ravel().tolist() for key, item in table.items()}
    return QuantileSummary(flat, about)


def describe(n_groups: int, method: str, *, random: bool, weighted: bool, band: bool) -> str:
    """Return the line that says what the intervals are about."""
    target = f"these {n_groups} groups" if n_groups > 1 else "this one group"
    target += f" in this {'weighted ' * weighted}mix, not of other groups"
    if random:
        target = f"the {'weighted ' * weighted}population that these {n_groups} groups came from"
    if method == "iid":
        target = "rows taken as i.i.d., with the groups ignored"
    kind = "Simultaneous confidence" if band else "Confidence"
    return f"{kind} intervals for quantiles of {target}; not prediction intervals for a new row."


def _distinct(numbers: list[float]) -> list[str]:
    """Round for display, but never so far that an interval looks like a point."""
    for digits in range(6, 18):
        texts = [f"{number + 0.0:.{digits}g}" for number in numbers]
        if len(set(texts)) == len(set(numbers)):
            break
    return texts
