"""Draw finished intervals. matplotlib is imported only when drawing."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.pipeline import Pipeline

from ._estimator import GroupedQuantileCI
from ._input.options import check_probabilities
from ._optional import require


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
        return display.plot(ax, centered=centered, **kwargs)

    def plot(self, ax: Any = None, *, centered: bool = False, **kwargs: Any) -> Self:
        """Draw on ``ax``, or on a new figure.

        ``centered`` subtracts the estimate, which shows intervals that are narrow beside the
        range of the curve. ``kwargs`` go to the curve's ``ax.plot``.
        """
        if ax is None:
            ax = require("matplotlib.pyplot", "QuantileIntervalDisplay").subplots()[1]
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
        # Several columns' bars stand side by side, in the room that each tau's neighbours leave.
        k, distinct = curves.shape[1], np.unique(tau)
        gaps = np.diff(distinct, prepend=-np.inf, append=np.inf).clip(max=0.07)
        room = np.minimum(gaps[:-1], gaps[1:])[distinct.searchsorted(tau)]
        offsets = np.outer(np.arange(k) - (k - 1) / 2, 0.7 * room / k)
        for i, curve in enumerate(curves.T):
            shift = np.where(np.isfinite(curve), curve, np.nan) if centered else 0 * tau
            (line,) = self.ax_.plot(tau, curve - shift, **kwargs)
            self.lines_.append(line)
            name = names[i].replace("$", r"\$").lstrip("_")
            for limits, artists, ours in (
                (self.interval, self.intervals_, True),
                (self.iid_interval, self.iid_intervals_, False),
            ):
                if limits is not None:
                    low, high = np.reshape(limits, (*curves.shape, 2))[:, i].T - shift
                    artists.append(self._draw(line, tau + offsets[i], low, high, ours, k))
                    artists[-1].set_label(f"{name}, {kind if ours else 'if i.i.d.'}")
        if self.arrows_:
            self.ax_.margins(y=0.12)
        self.ax_.set(xlabel=r"$\tau$", ylabel="limit minus estimate" if centered else "quantile")
        self.ax_.legend(loc="upper left")
        return self

    def _draw(self, line: Any, x: Any, low: Any, high: Any, ours: bool, n_columns: int) -> Any:
        """Draw a bar from the curve to each finite limit, and an arrow toward each other one."""
        ax, color, (tau, curve) = self.ax_, line.get_color(), line.get_xydata().T
        alpha = 1 if ours else 0.25
        # Where the estimate is itself infinite, start from a finite limit.
        middle = np.where(np.isfinite(curve), curve, np.where(np.isfinite(low), low, high))
        ends = [np.where(np.isfinite(limit), limit, middle) for limit in (low, high)]
        for limit, end, edge in zip((low, high), ends, (0, 1), strict=True):
            if self.band:
                ax.fill_between(tau, curve, limit, color=color, alpha=0.2 if ours else 0.1, lw=0)
            unbounded = np.isinf(limit) & np.isfinite(end)
            style = {"arrowstyle": "->", "color": color, "alpha": alpha, "shrinkA": 0}
            for start in zip(x[unbounded], end[unbounded], strict=True):
                at_edge = {"xycoords": ("data", "axes fraction"), "textcoords": "data"}
                self.arrows_.append(
                    ax.annotate("", (start[0], edge), start, arrowprops=style, **at_edge)
                )
        width = (2 if ours else 6) / max(n_columns / 2, 1) ** 0.7
        return ax.vlines(x, *ends, color=color, alpha=alpha, linewidth=width)
