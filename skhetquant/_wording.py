"""Phrases that errors, warnings and captions share, and the way that a warning is given."""

import inspect
import warnings
from collections.abc import Sequence

import numpy as np

FEW = 4  # Labels in a list, which keeps a message to a few lines.
NAMED = 2  # Labels or cells in a warning that has much else to say.


def first_few(texts: Sequence[str], total: int | None = None) -> str:
    """List the first few texts, and say how many more there are of ``total``."""
    shown = texts[:FEW]
    more = (len(texts) if total is None else total) - len(shown)
    return ", ".join(shown) + (f" and {more} more" if more else "")


def brief(value: object) -> str:
    """Show what the user passed on one short line, since it may be a whole column of data."""
    text = " ".join(repr(value).splitlines())
    return text if len(text) <= 80 else f"{text[:76]} ..."


def as_code(argument: str) -> str:
    """Return an argument's name as it is typed. Messages call the y of ``fit`` "groups (y)"."""
    return argument.removesuffix(" (y)")


def percent(fraction: float) -> str:
    """Show a fraction as a percentage of two digits, such as 17% or 0.031%."""
    return np.format_float_positional(100 * fraction, 2, fractional=False, trim="-") + "%"


def counted(n: int, noun: str) -> str:
    """Show a number of things, such as 1 row or 1,200 rows."""
    return f"{n:,} {noun}{'' if n == 1 else 's'}"


def probability(chance: float, digits: int = 10, scale: int = 1) -> str:
    """Show ``scale`` times a level or a tau, with more digits if it would round to certainty."""
    if 0 < 1 - chance < 1:
        digits = max(digits, min(int(2 - np.log10(1 - chance)), 16))
    return f"{scale * chance:.{digits}g}"


def level_text(confidence: float, digits: int = 10) -> str:
    """Show a confidence level as a percentage, such as 95%."""
    return f"{probability(float(confidence), digits, scale=100)}%"


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the line that called into the package, however deep the cause lies."""
    frame = inspect.currentframe()
    depth = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("skhetquant."):
        frame = frame.f_back
        depth = depth + 1
    warnings.warn(message, category, stacklevel=depth)
