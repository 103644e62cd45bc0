"""The table of intervals. Every rendering is made from one dict of plain columns."""

from __future__ import annotations

from dataclasses import asdict, replace
from typing import Any, Literal

from ._input.columns.labels import Labels
from ._input.options import check_flag
from ._presentation.curves import plot_curves
from ._presentation.export import as_pandas, as_polars
from ._presentation.forest import plot_forest
from ._presentation.layout import Layout, Table
from ._presentation.text import as_html, as_markdown, as_text


class QuantileSummary:
    """A table of intervals, which prints as text or HTML.

    It comes from :meth:`GroupedQuantileCI.summary`, :func:`quantiles_by`, :func:`shares_by`,
    :func:`rank_quantiles` or :func:`rank_shares`.

    Attributes
    ----------
    about : str
        One line that says what the intervals are about.
    """

    def __init__(self, table: Table, about: str, *, relative: bool = False) -> None:
        self._table, self.about = table, about
        if "verdict" in table:
            self._layout = Layout("ranking", relative=relative)
        else:
            self._layout = Layout("quantiles", show_iid=True)

    def to_dict(self) -> dict[str, list[Any]]:
        """Return the unrounded columns.

        Every table has ``column``, ``tau`` (or ``x``, unless its shares are of true rows),
        ``estimate``, ``low``, ``high``, ``level``, ``rule``, ``width_vs_iid``, ``iid_low`` and
        ``iid_high``, and with sampled groups ``n_groups``. The i.i.d. interval treats the rows as
        independent draws of equal worth. A one-sided width runs from the estimate to the bound.
        The ratio is NaN if either width is infinite or the i.i.d. one is 0.
        """
        return {name: list(column) for name, column in self._table.items()}

    def to_pandas(self) -> Any:
        """Return the columns of :meth:`to_dict` as a pandas DataFrame."""
        return as_pandas(self._table)

    def to_polars(self) -> Any:
        """Return the columns of :meth:`to_dict` as a polars DataFrame.

        Labels that no type of polars holds, such as pandas' intervals or huge integers, become
        text.
        """
        return as_polars(self._table)

    def to_markdown(self) -> str:
        """Return the printed table, with every row and its caption. Labels stay plain text."""
        return as_markdown(self._table, self._layout, self.about)

    def plot(
        self,
        ax: Any = None,
        *,
        sort: bool = False,
        along: Literal["tau", "x", "slice"] | None = None,
    ) -> Any:
        """Draw a forest plot, with a row for each of the table's and a panel for each tau or x.

        Our interval lies over the paler i.i.d. one, and an infinite limit is an arrow. A ranking
        shows the differences against a line at zero, and leaves out a named baseline. It calls a
        verdict better or worse only if it was given ``greater_is_better``. Of more than 50 rows,
        the highest and the lowest are drawn.

        Parameters
        ----------
        ax : matplotlib Axes, or a sequence with one for each panel, optional
            By default, a new figure. Slices join the dates or categories that an axis already has.
        sort : bool, default=False
            Whether to order the rows by the first panel's estimates, or by its differences.
        along : {"tau", "x", "slice"}, optional
            Draw curves instead, with nothing left out: a line with a band for each remaining
            variant, column or slice. Along slices there is a panel for each tau or x, and dates,
            durations and numbers get a real axis. Of several ``by`` columns, that is the first of
            those kinds.

        Returns
        -------
        ax : matplotlib Axes, or an array of them if there are several panels
        """
        check_flag(sort, "sort")
        if not self._table["estimate"]:
            raise ValueError(
                "The table is empty, so there is nothing to draw. Pass at least one "
                f"{self._layout.point}."
            )
        if along is None:
            axes = plot_forest(self._table, self._layout, ax, sort)
        elif sort:
            raise ValueError(
                "sort orders the rows of a forest plot, and curves have none. Leave out sort or "
                "along."
            )
        else:
            axes = plot_curves(self._table, self._layout, ax, along)
        return axes[0] if len(axes) == 1 else axes

    def __repr__(self) -> str:
        return as_text(self._table, self._layout, self.about)

    def _repr_html_(self) -> str:
        return as_html(self._table, self._layout, self.about)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_layout": asdict(self._layout)}  # It names no private class.

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if "_layout" in state:
            self._layout = Layout(**state["_layout"])
        elif "verdict" in self._table:  # Before format 3, only the contents told the layout.
            self._layout = Layout("ranking", relative=self.__dict__.pop("_relative", False))
        else:
            simultaneous = self.about.startswith("Simultaneous")
            self._layout = Layout("quantiles", simultaneous=simultaneous, show_iid=True)


def make_summary(
    table: Table, about: str, layout: Layout, slices: Labels | None = None
) -> QuantileSummary:
    summary = QuantileSummary(table, about)
    if slices is not None and len(slices.names) == 1:
        layout = replace(layout, slice_name=str(slices.names[0]))
    summary._layout = layout
    return summary
