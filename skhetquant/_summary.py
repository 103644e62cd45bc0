"""The table of intervals. Every rendering is made from one dict of plain columns."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any, Literal

from ._input.options import check_flag
from ._input.rows import Rows
from ._presentation.plots import plot_curves, plot_forest
from ._presentation.table import Layout, Table, as_pandas, as_polars, with_labels_of
from ._presentation.text import as_html, as_markdown, as_text
from ._wording import brief


class QuantileSummary:
    """A table of estimates and confidence intervals, which prints as text or HTML.

    The library's functions return such tables, so you need not construct one.
    ``table["low"]`` gives one of the columns of ``to_dict``, as a list, and ``"low" in table``
    tells whether there is such a column.

    Printing shows only the head and tail of a long table, and leaves out ``level``, ``rule``,
    ``iid_low`` and ``iid_high``. With no groups and no weights there is no gain to show, so
    printing and plotting leave out the comparison with the i.i.d. interval.

    Parameters
    ----------
    table : dict of lists
        The columns, as ``to_dict`` returns them.
    about : str
        The caption, which is kept as the attribute ``about``. It says what the intervals are about,
        their level, which rows were left out, and whether differences are adjusted.
    relative : bool, default=False
        Whether a ranking's differences are relative, and so print as percentages.

    See Also
    --------
    GroupedQuantileCI.summary : A table of a fitted estimator's intervals.
    quantiles_by : Quantiles for each slice of the data.
    shares_by : Proportions for each slice of the data.
    means_by : Means for each slice of the data.
    rank_quantiles : Compare variants or paired columns by a quantile.
    rank_shares : Compare variants or paired columns by a proportion.
    rank_means : Compare variants or paired columns by their means.
    """

    def __init__(self, table: Table, about: str, *, relative: bool = False) -> None:
        self._table = table
        self.about = about
        kind = "quantiles" if "tau" in table else "shares"
        of_true = not {"tau", "x"} & set(table)
        if of_true and "intervals for means" in about:  # Their columns are the same.
            kind = "means"
            of_true = False
        relative = check_flag(relative, "relative")
        if "verdict" in table:
            kind = "ranking" if "tau" in table else f"ranking of {kind}"
            self._layout = Layout(kind, relative=relative, of_true=of_true)
        else:
            self._layout = Layout(kind, show_iid=True, of_true=of_true)

    def __getitem__(self, name: str) -> list[Any]:
        """Return a copy of one column, as ``to_dict()[name]`` does."""
        if name not in self:
            raise KeyError(
                f"The table has no column {brief(name)}. Its columns are {', '.join(self._table)}. "
                "To select rows, use to_pandas()."
            )
        return list(self._table[name])

    def __contains__(self, name: object) -> bool:
        """Tell whether the table has a column of that name."""
        return isinstance(name, str) and name in self._table

    __iter__ = None  # Otherwise Python would take a table for a sequence, and ask for column 0.

    def to_dict(self) -> dict[str, list[Any]]:
        """Return all the columns, unrounded.

        Every table has ``column``, ``estimate``, ``low``, ``high``, ``level`` and the ``rule`` that
        chose the limits: ``"asymptotic"``, ``"beta"``, ``"iid"``, ``"gamma"`` for a mean, or
        ``"none"`` for a slice that is too small to fit. It has ``tau`` for quantiles, or ``x`` for
        proportions at a threshold. With clusters it has their number, ``n_groups``, which decides
        which limits are infinite.

        ``iid_low`` and ``iid_high`` are the interval that treats the rows as independent and
        equally weighted. For a mean it has the same ``method`` and ``bounds``. ``width_vs_iid`` is
        our width over that one's, and a one-sided width runs from the estimate to the bound. The
        ratio is NaN if either width is infinite or the i.i.d. one is 0.

        Slices and variants add their labels, as you gave them, and the number of observations
        ``n``. That is 0 for a variant that a slice lacks. A table from which missing values were
        left out has ``n`` too. A ranking adds ``difference``, ``difference_low``,
        ``difference_high``, ``verdict`` and, if they were asked for, ``within_margin`` and
        ``pvalue``. A difference that cannot be computed is ``"unclear"``, and its limits are
        infinite, or as far apart as proportions or ``bounds`` allow.

        Returns
        -------
        columns : dict of lists
            A copy of each column, by name.

        See Also
        --------
        to_pandas : The table as a pandas DataFrame.
        to_polars : The table as a polars DataFrame.
        """
        return {name: list(column) for name, column in self._table.items()}

    def to_pandas(self) -> Any:
        """Convert the table to a pandas DataFrame.

        Returns
        -------
        frame : pandas.DataFrame
            All the columns, unrounded, including those that printing leaves out. With
            ``overall=True``, the column of slices holds the text ``"All"`` beside your labels. If
            those are numbers or dates, convert it with ``astype(str)`` before you sort by it or
            write Parquet, or leave out that row and call ``infer_objects()``.

        See Also
        --------
        to_dict : The columns as lists.
        to_polars : The table as a polars DataFrame.
        """
        return as_pandas(self._table, self._layout)

    def to_polars(self) -> Any:
        """Convert the table to a polars DataFrame.

        Returns
        -------
        frame : polars.DataFrame
            All the columns, unrounded. Labels that no polars type can hold, such as pandas
            intervals or huge integers, become text. So do all the slices with ``overall=True``. To
            get their type back, filter out ``"All"`` and cast the column.

        See Also
        --------
        to_dict : The columns as lists.
        to_pandas : The table as a pandas DataFrame.
        """
        return as_polars(self._table, self._layout)

    def to_markdown(self) -> str:
        """Format the table as Markdown.

        Returns
        -------
        text : str
            The printed columns with every row, followed by the caption. Labels are escaped, so they
            stay plain text.

        See Also
        --------
        to_pandas : The table as a pandas DataFrame.
        """
        return as_markdown(self._table, self._layout, self.about)

    def plot(
        self,
        ax: Any = None,
        *,
        sort: bool = False,
        along: Literal["tau", "x", "slice"] | None = None,
    ) -> Any:
        """Draw the intervals as a forest plot, or as curves with bands.

        A forest plot has a row for each row of the table, and a panel for each ``tau`` or ``x``. Of
        more than 50 rows, it draws the overall row and any rows that are not within the margin, and
        then the clearly highest and lowest of those with finite limits. Our interval lies over the
        paler i.i.d. one, and an infinite limit is an arrow. A ranking shows the differences against
        a line at zero and one at any margin, and leaves out a named baseline. It calls a verdict
        better or worse only if it was given ``greater_is_better``.

        You may change the scale, the limits and the direction of the axes afterwards. The artists
        have labels, and on your own axes the plot calls ``ax.legend``, so style any legend after
        it. Plots need matplotlib, which is in the ``plot`` extra.

        Parameters
        ----------
        ax : matplotlib Axes, or a sequence with one for each panel, optional
            The axes to draw on. By default, a new figure is made. On axes that hold a plot or are
            shared, the slices join the dates or categories that are there, and take the next
            colour. Cleared axes count as empty. An axis of another kind is refused, and so is a
            pandas time series in coarser periods, unless it was drawn with ``x_compat=True``.
        sort : bool, default=False
            Whether to order a forest plot's rows by the first panel's estimates or differences.
        along : {"tau", "x", "slice"}, optional
            Draw curves along this variable, with a line and a band for each remaining variant,
            column or slice, and a legend if those are at most 20. Along slices there is a panel for
            each ``tau`` or ``x``, and dates, durations and numbers get a numeric axis, with a gap
            where a slice is absent from even steps. The overall row is a horizontal line and band.
            Of several ``by`` columns, the first of those kinds is used.

        Returns
        -------
        ax : matplotlib Axes, or an array of them
            The axes of each panel.

        Warns
        -----
        UserWarning
            If a new figure would have over 12 panels. Over 100 are refused.

        See Also
        --------
        QuantileIntervalDisplay : Plot the quantile curve with its intervals.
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
    table: Table, about: str, layout: Layout, rows: Rows | None = None
) -> QuantileSummary:
    """Make a table with the given layout, and with what it needs to know of the rows' labels."""
    summary = QuantileSummary(table, about)
    summary._layout = layout if rows is None else with_labels_of(rows, layout)
    return summary
