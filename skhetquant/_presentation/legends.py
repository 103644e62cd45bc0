"""Label our artists as matplotlib's own are, and add them to any legend that the user has."""

from typing import Any

from .._optional import require
from .text import as_plain_text


def set_label(artist: Any, label: str) -> None:
    """Label an artist with plain text, unless one that looks the same has that label already."""
    text = as_plain_text(label)
    if text.startswith("_"):  # A legend would skip it, so put a space of no width in front.
        text = f"\u200b{text}"
    others = zip(*artist.axes.get_legend_handles_labels(), strict=True)
    if not any(known == text and have_one_color(artist, other) for other, known in others):
        artist.set_label(text)


def show_legend(ax: Any, **style: Any) -> None:
    """List the labelled artists, after the entries of any legend that the axes have."""
    handles, labels = ax.get_legend_handles_labels()
    if (before := ax.get_legend()) is None:
        ax.legend(handles, labels, **style)
        return

    old_handles = before.legend_handles
    old_labels = [text.get_text() for text in before.get_texts()]
    entries = list(zip(old_handles, old_labels, strict=True))
    for handle, label in zip(handles, labels, strict=True):
        if not any(label == known and have_one_color(handle, other) for other, known in entries):
            entries.append((handle, label))
    legend = ax.legend(
        *zip(*entries, strict=True),
        title=before.get_title().get_text(),
        prop=before.prop,
        frameon=before.get_frame_on(),
        loc=getattr(before, "_loc", "best"),  # matplotlib has no public way to read these two.
        ncols=getattr(before, "_ncols", 1),
    )
    identity = require("matplotlib.transforms", "plot").IdentityTransform()
    legend.set_bbox_to_anchor(before.get_bbox_to_anchor(), identity)


def have_one_color(artist: Any, other: Any) -> bool:
    """Tell whether two artists have one colour. Those with no single colour count as alike."""
    if not (hasattr(artist, "get_color") and hasattr(other, "get_color")):
        return True
    to_rgba_array = require("matplotlib.colors", "plot").to_rgba_array
    first, second = (to_rgba_array(each.get_color())[:1].tolist() for each in (artist, other))
    return first == second
