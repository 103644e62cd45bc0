"""Draw finished intervals. matplotlib is imported only when drawing."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.pipeline import Pipeline

from ._estimator import GroupedQuantileCI
from ._input.options import check_flag, check_probabilities
from ._optional import require
from ._presentation.legends import set_label
from ._presentation.marks import draw_band, draw_bars
from ._presentation.positions import use_for_numbers
from ._presentation.table import only_name
from ._presentation.text import one_line
from ._types import Array
from ._wording import level_text


class QuantileIntervalDisplay:
    """A plot of the quantile curve with its confidence intervals, beside the i.i.d. ones.

    Use ``from_estimator`` to make one. It needs matplotlib, which is in the ``plot`` extra. An
    infinite limit is drawn as an arrow to the edge of the axes. The intervals of several columns
    stand side by side around each ``tau``.

    Parameters
    ----------
    tau : array-like of shape (n_taus,)
        The quantile levels.
    estimate : array-like of shape (n_taus,) or (n_taus, n_columns)
        The estimated quantiles.
    interval : array-like of shape estimate.shape + (2,)
        Their lower and upper limits.
    iid_interval : array-like of shape estimate.shape + (2,), optional
        The limits that ignore the groups, which are drawn paler.
    confidence_level : float, default=0.95
        The level to show in the legend.
    band : bool, default=False
        Whether the limits hold for all ``tau`` at once. If so, the space between them is shaded.
    names : list of str, optional
        The names of the columns, for the legend.

    Attributes
    ----------
    ax_ : matplotlib Axes
        The axes that were drawn on.
    figure_ : matplotlib Figure
        Their figure.
    lines_ : list of matplotlib artists
        The curve of each column.
    intervals_ : list of matplotlib artists
        The intervals of each column.
    iid_intervals_ : list of matplotlib artists
        The i.i.d. intervals of each column, if there are any.
    arrows_ : list of matplotlib annotations
        An arrow for each infinite limit.

    See Also
    --------
    GroupedQuantileCI : Fit once, and then ask for intervals, bands and tests.
    QuantileSummary.plot : Plot a table of intervals.
    """

    _column: str | None = None  # The name of the one column, if an estimator gave it.

    def __init__(
        self,
        *,
        tau: ArrayLike,
        estimate: ArrayLike,
        interval: ArrayLike,
        iid_interval: ArrayLike | None = None,
        confidence_level: float = 0.95,
        band: bool = False,
        names: list[str] | None = None,
    ) -> None:
        self.tau = tau
        self.estimate = estimate
        self.interval = interval
        self.iid_interval = iid_interval
        self.confidence_level = confidence_level
        self.band = band
        self.names = names

    @classmethod
    def from_estimator(
        cls,
        estimator: GroupedQuantileCI | Pipeline,
        tau: ArrayLike | None = None,
        *,
        confidence_level: float | None = None,
        band: bool = False,
        show_iid: bool = True,
        name: str | None = None,
        centered: bool = False,
        ax: Any = None,
        **kwargs: Any,
    ) -> Self:
        """Plot the quantile curve of a fitted estimator.

        Parameters
        ----------
        estimator : GroupedQuantileCI, or a Pipeline that ends in one
            The fitted estimator.
        tau : array-like, optional
            The quantile levels. The default is 0.05, 0.10, ..., 0.95.
        confidence_level : float, optional
            The confidence level. By default it is the estimator's.
        band : bool, default=False
            Whether our limits, and the i.i.d. ones, hold for all ``tau`` at once.
        show_iid : bool, default=True
            Whether to draw the intervals that ignore the groups too.
        name : str, optional
            The name of a single column in the legend, or a prefix for the names of several.
        centered : bool, default=False
            Whether to subtract the estimate from the limits, which shows intervals that are narrow
            beside the range of the curve.
        ax : matplotlib Axes, optional
            The axes to draw on. By default, a new figure is made.
        **kwargs : dict
            Further arguments for the ``ax.plot`` call that draws the curve.

        Returns
        -------
        display : QuantileIntervalDisplay
            The display, which holds the axes and the artists.

        Warns
        -----
        UnboundedLimitWarning
            If there are too few rows or clusters for the data to determine a limit.
        AsymptoticWarning
            If ``method="asymptotic"`` is used on too little data.

        See Also
        --------
        plot : Draw the display again.
        """
        last = estimator[-1] if isinstance(estimator, Pipeline) else estimator
        if not isinstance(last, GroupedQuantileCI):
            raise TypeError(
                f"estimator must be a fitted GroupedQuantileCI, but found {type(last).__name__}. "
                "For a model's losses, get one from cross_validate_quantiles."
            )
        check_flag(show_iid, "show_iid")
        taus = np.arange(1, 20) / 20 if tau is None else np.unique(check_probabilities(tau))
        if not taus.size:
            raise ValueError("tau is empty, so there is nothing to draw. Pass at least one.")
        table = last.summary(taus, confidence_level=confidence_level, band=band).to_dict()
        names = table["column"][:: len(taus)]
        if name is not None:
            names = [name] if len(names) == 1 else [f"{name} {column}" for column in names]

        def by_tau(*keys: str) -> Any:
            array = np.reshape([table[key] for key in keys], (len(keys), -1, len(taus))).T
            return array if len(names) > 1 else array[:, 0]

        display = cls(
            tau=taus,
            estimate=by_tau("estimate")[..., 0],
            interval=by_tau("low", "high"),
            iid_interval=by_tau("iid_low", "iid_high") if show_iid else None,
            confidence_level=table["level"][0],
            band=band,
            names=names,
        )
        display._column = only_name(table["column"])
        return display.plot(ax, centered=centered, **kwargs)

    def plot(self, ax: Any = None, *, centered: bool = False, **kwargs: Any) -> Self:
        """Draw the curve and its intervals.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            The axes to draw on. By default, a new figure is made.
        centered : bool, default=False
            Whether to subtract the estimate from the limits, which shows intervals that are narrow
            beside the range of the curve.
        **kwargs : dict
            Further arguments for the ``ax.plot`` call that draws the curve.

        Returns
        -------
        display : QuantileIntervalDisplay
            The display, which holds the axes and the artists.

        See Also
        --------
        from_estimator : Make a display from a fitted estimator.
        """
        check_flag(self.band, "band")
        check_flag(centered, "centered")
        if ax is None:
            ax = require("matplotlib.pyplot", "QuantileIntervalDisplay").subplots()[1]
        use_for_numbers(ax.xaxis)
        use_for_numbers(ax.yaxis)
        self.ax_ = ax
        self.figure_ = self.ax_.figure
        self.lines_: list[Any] = []
        self.intervals_: list[Any] = []
        self.iid_intervals_: list[Any] = []
        self.arrows_: list[Any] = []
        tau = np.ravel(self.tau)
        curves = np.reshape(self.estimate, (len(tau), -1))
        names = self.names or [f"x{i}" for i in range(curves.shape[1])]
        kind = f"{level_text(self.confidence_level)} {'band' if self.band else 'intervals'}"
        positions = _side_by_side(tau, curves.shape[1])
        for i, curve in enumerate(curves.T):
            shift = np.where(np.isfinite(curve), curve, np.nan) if centered else np.zeros(len(tau))
            (line,) = ax.plot(tau, curve - shift, **kwargs)
            self.lines_.append(line)

            limits = np.reshape(self.interval, (*curves.shape, 2))[:, i].T - shift
            self.intervals_.append(self._draw(line, positions[i], limits, pale=False))
            set_label(self.intervals_[-1], f"{names[i]}, {kind}")
            if self.iid_interval is not None:
                limits = np.reshape(self.iid_interval, (*curves.shape, 2))[:, i].T - shift
                self.iid_intervals_.append(self._draw(line, positions[i], limits, pale=True))
                set_label(self.iid_intervals_[-1], f"{names[i]}, if i.i.d.")

        ylabel = one_line(self._column or "quantile")
        ax.set_xlabel(r"$\tau$")
        ax.set_ylabel(f"{ylabel}: limit minus estimate" if centered else ylabel, parse_math=False)
        ax.legend(loc="upper left")
        return self

    def _draw(self, line: Any, x: Array, limits: Array, pale: bool) -> Any:
        """Draw one column's lower and upper ``limits`` around its curve, and return the bars."""
        tau, curve = line.get_xydata().T
        color = line.get_color()
        if self.band:
            draw_band(self.ax_, line, limits[0], limits[1], pale)
        n_columns = np.size(self.estimate) / len(tau)
        width = (6 if pale else 2) / max(n_columns / 2, 1) ** 0.7
        bars, arrows = draw_bars(
            self.ax_,
            x,
            curve,
            *limits,
            horizontal=False,
            colors=[color] * len(x),
            width=width,
            pale=pale,
        )
        self.arrows_ += arrows
        return bars


def _side_by_side(tau: Array, n_columns: int) -> Array:
    """Return where each column's bars stand around each tau, in the shape (columns, taus)."""
    distinct = np.unique(tau)
    steps = np.diff(distinct, prepend=-np.inf, append=np.inf).clip(max=0.07)
    room = np.minimum(steps[:-1], steps[1:])[distinct.searchsorted(tau)]
    return tau + np.outer(np.arange(n_columns) - (n_columns - 1) / 2, 0.7 * room / n_columns)
