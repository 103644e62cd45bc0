"""Phrases that errors and warnings share."""

from collections.abc import Sequence

FEW = 4


def first_few(texts: Sequence[str], total: int | None = None) -> str:
    """List the first few texts, and say how many more there are of ``total``."""
    shown = texts[:FEW]
    more = (len(texts) if total is None else total) - len(shown)
    return ", ".join(shown) + (f" and {more} more" if more else "")
