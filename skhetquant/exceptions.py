"""The warnings that skhetquant gives. A call gives each at most once."""

import inspect
import warnings

__all__ = ["AsymptoticWarning", "SingletonWarning", "UnboundedLimitWarning"]


class UnboundedLimitWarning(UserWarning):
    """A confidence limit lies beyond the data and is reported as infinite."""


class AsymptoticWarning(UserWarning):
    """``method="asymptotic"`` was used where too few rows inform the variance (W < 10)."""


class SingletonWarning(UserWarning):
    """Some groups have one row, so the interval errs on the wide side."""


def _warn(message: str, category: type[Warning]) -> None:
    """Warn at the line that called into the package, however deep the cause lies."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("skhetquant."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
