"""Label our artists as matplotlib's own are, so that ``ax.legend`` lists each once."""

from typing import Any

from .._optional import require
from .text import as_plain_text


def set_label(artist: Any, label: str) -> None:
    """Label an artist with plain text, unless one that looks the same has that label already."""
    text = as_plain_text(label)
    if text.startswith("_"):  # A legend would skip it, so put a space of no width in front.
        text = f"\u200b{text}"
    others = zip(*artist.axes.get_legend_handles_labels(), strict=True)
    if not any(
        known == text and color_of(other) in (color_of(artist), ()) for other, known in others
    ):
        artist.set_label(text)


def color_of(artist: Any) -> tuple[float, ...]:
    """Return an artist's first colour as RGBA, or nothing if it has none."""
    if not hasattr(artist, "get_color"):
        return ()
    colors = require("matplotlib.colors", "plot").to_rgba_array(artist.get_color())
    return tuple(colors[:1].ravel().tolist())
