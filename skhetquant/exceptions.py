"""The warnings that skhetquant gives. A call gives each at most once."""

__all__ = ["AsymptoticWarning", "SingletonWarning", "UnboundedLimitWarning"]


class UnboundedLimitWarning(UserWarning):
    """A confidence limit lies beyond the data and is reported as infinite."""


class AsymptoticWarning(UserWarning):
    """``method="asymptotic"`` was used where too few rows inform the variance (W < 10)."""


class SingletonWarning(UserWarning):
    """Some groups have one row, so the interval errs on the wide side."""
