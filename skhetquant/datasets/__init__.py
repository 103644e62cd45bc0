"""Real data that ships with the package."""

from ._flights import load_flights

__all__ = ["load_flights"]
