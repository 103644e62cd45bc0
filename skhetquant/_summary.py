"""The table of intervals. Every rendering is made from one dict of plain columns."""

import datetime
from numbers import Number
from typing import Any

from ._optional import require
from ._presentation.forest import plot_forest
from ._presentation.text import Table, as_html, as_text


class QuantileSummary:
    """A table of intervals, which prints as text or HTML.

    It comes from :meth:`GroupedQuantileCI.summary`, :func:`quantiles_by` or
    :func:`rank_quantiles`.

    Attributes
    ----------
    about : str
        One line that says what the intervals are about.
    """

    _relative = False  # Whether the differences are shares. Older pickles don't say.

    def __init__(self, table: Table, about: str, *, relative: bool = False) -> None:
        self._table, self.about, self._relative = table, about, relative

    def to_dict(self) -> dict[str, list[Any]]:
        """Return the unrounded columns.

        Every table has ``column``, ``tau``, ``estimate``, ``low``, ``high``, ``level``, ``rule``,
        ``width_vs_iid``, ``iid_low`` and ``iid_high``. The i.i.d. interval treats the rows as
        independent draws of equal worth. A one-sided width runs from the estimate to the bound.
        The ratio is NaN if either width is infinite or the i.i.d. one is 0.
        """
        return {name: list(column) for name, column in self._table.items()}

    def to_pandas(self) -> Any:
        """Return the columns of :meth:`to_dict` as a pandas DataFrame."""
        return require("pandas", "to_pandas").DataFrame(self._table)

    def to_polars(self) -> Any:
        """Return the columns of :meth:`to_dict` as a polars DataFrame.

        Slice labels of a type that polars lacks, such as pandas' intervals, become text.
        """
        known = str, bytes, Number, datetime.date, datetime.time, datetime.timedelta
        columns = {
            name: column if not column or isinstance(column[0], known) else list(map(str, column))
            for name, column in self._table.items()
        }
        return require("polars", "to_polars").DataFrame(columns, strict=False)

    def plot(self, ax: Any = None) -> Any:
        """Draw a forest plot, with a row for each slice or column and a panel for each tau.

        Our interval lies over the paler i.i.d. one, and an infinite limit is an arrow. A ranking
        shows the differences against a line at zero. Past 50 rows, the plot says how many it
        leaves out.

        Parameters
        ----------
        ax : matplotlib Axes, or a sequence with one for each tau, optional
            By default, a new figure.

        Returns
        -------
        ax : matplotlib Axes, or an array of them if there are several tau
        """
        simultaneous = "verdict" in self._table or self.about.startswith("Simultaneous")
        return plot_forest(self._table, ax, self._relative, simultaneous)

    def __repr__(self) -> str:
        return as_text(self._table, self.about, self._relative)

    def _repr_html_(self) -> str:
        return as_html(self._table, self.about, self._relative)
