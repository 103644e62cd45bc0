"""What a table holds, which decides how it prints and plots."""

from dataclasses import dataclass
from typing import Any

Table = dict[str, list[Any]]
ESTIMATES = "estimate", "low", "high"
DIFFERENCES = "difference", "difference_low", "difference_high"


@dataclass(frozen=True)
class Layout:
    """These fields are part of a table's pickle format, so a new one needs a default."""

    kind: str  # "quantiles", "shares" or "ranking"
    alternative: str = "two-sided"
    simultaneous: bool = False
    relative: bool = False  # Whether a ranking's differences are ratios.
    show_iid: bool = False  # Without groups or weights, there is no gain to show.

    @property
    def is_ranking(self) -> bool:
        return self.kind == "ranking"

    @property
    def point(self) -> str:
        """The column that says what was asked of each cell."""
        return "x" if self.kind == "shares" else "tau"


def label_headings(table: Table) -> list[str]:
    """Return the headings of the columns that hold the user's labels."""
    return [key for key in table if key in ("slice", "variant") or key.startswith("slice_")]


def only_name(columns: list[str]) -> str | None:
    """Return what the values are called, if they are one column that the user named."""
    names = set(columns)
    return columns[0] if len(names) == 1 and names != {"x0"} else None
