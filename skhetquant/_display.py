"""Draw finished intervals. matplotlib is imported only when drawing."""

from __future__ import annotations

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.pipeline import Pipeline

from ._estimator import GroupedQuantileCI
from ._input.options import check_probabilities
from ._optional import require
from ._presentation.axis_contents import use_for_numbers
from ._presentation.layout import only_name
from ._presentation.marks import draw_band, draw_bars
from ._presentation.text import one_line
from ._types import Array


class QuantileIntervalDisplay:
    """The quantile curve with its intervals or band, beside the i.i.d. ones.

    An unbounded limit is an open arrow to the edge of the axes. Several columns' intervals stand
    side by side around each tau. Use :meth:`from_estimator` to make a display.

    Parameters
    ----------
    tau : array-like of shape (n_taus,)
    estimate : array-like of shape (n_taus,) or (n_taus, n_columns)
    interval : array-like of shape estimate.shape + (2,)
    iid_interval : array-like of shape estimate.shape + (2,), optional
    confidence_level : float, default=0.95
    band : bool, default=False
        Whether the limits hold for all tau at once. If so, the space between them is shaded.
    names : list of str, optional
        The columns' names.

    Attributes
    ----------
    ax_ : matplotlib Axes
    figure_ : matplotlib Figure
    lines_, intervals_, iid_intervals_ : list of matplotlib artists
        One for each column. The last is empty without ``iid_interval``.
    arrows_ : list of matplotlib annotations
        One for each unbounded limit.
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
        """Draw a fitted estimator, or a pipeline that ends in one.

        ``tau`` is 0.05, 0.10, ..., 0.95 by default. With ``band``, both our limits and the i.i.d.
        ones hold for all tau at once. ``name`` replaces a single column's name, and goes before
        the names of several. The other arguments are those of :meth:`plot`.
        """
        last = estimator[-1] if isinstance(estimator, Pipeline) else estimator
        if not isinstance(last, GroupedQuantileCI):
            raise TypeError(
                f"estimator must be a fitted GroupedQuantileCI, but found {type(last).__name__}. "
                "For a model's losses, get one from cross_validate_quantiles."
            )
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
        """Draw on ``ax``, or on a new figure.

        ``centered`` subtracts the estimate, which shows intervals that are narrow beside the
        range of the curve. ``kwargs`` go to the curve's ``ax.plot``.
        """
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
        kind = f"{100 * self.confidence_level:.10g}% {'band' if self.band else 'intervals'}"
        positions = _side_by_side(tau, curves.shape[1])
        for i, curve in enumerate(curves.T):
            shift = np.where(np.isfinite(curve), curve, np.nan) if centered else np.zeros(len(tau))
            (line,) = ax.plot(tau, curve - shift, **kwargs)
            self.lines_.append(line)
            name = names[i].replace("$", r"\$").lstrip("_")

            limits = np.reshape(self.interval, (*curves.shape, 2))[:, i].T - shift
            self.intervals_.append(self._draw(line, positions[i], limits, pale=False))
            self.intervals_[-1].set_label(f"{name}, {kind}")
            if self.iid_interval is not None:
                limits = np.reshape(self.iid_interval, (*curves.shape, 2))[:, i].T - shift
                self.iid_intervals_.append(self._draw(line, positions[i], limits, pale=True))
                self.iid_intervals_[-1].set_label(f"{name}, if i.i.d.")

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
    """Return where each column's bars stand, in the room that each tau's neighbours leave."""
    distinct = np.unique(tau)
    steps = np.diff(distinct, prepend=-np.inf, append=np.inf).clip(max=0.07)
    room = np.minimum(steps[:-1], steps[1:])[distinct.searchsorted(tau)]
    return tau + np.outer(np.arange(n_columns) - (n_columns - 1) / 2, 0.7 * room / n_columns)
