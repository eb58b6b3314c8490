"""The size of a figure, and the places of its panels."""

import math
import re
from dataclasses import dataclass
from typing import Literal

from barrierlab.errors import OptionError

MAX_PANELS = 24
# The text widths of IEEE's journals, in inches.
_WIDTHS = {"column": 3.5, "wide": 7.16}
_INCHES = re.compile(r"(\d+\.?\d*) ?x ?(\d+\.?\d*)")

LegendPlace = Literal["auto", "below", "each", "none"]


@dataclass(frozen=True)
class Page:
    """How a scene is laid out. The attributes are the keys of a plot with the same names."""

    size: str | None = None
    style: str | None = None
    legend: LegendPlace = "auto"

    def __post_init__(self) -> None:
        if self.size not in (None, *_WIDTHS) and not all(1.5 <= x <= 30 for x in self.fixed or [0]):
            advice = "use column, wide, or WIDTHxHEIGHT in inches from 1.5 to 30, as in 3.3x2.5"
            raise OptionError("size", self.size, f"is not a size; {advice}")

    @property
    def fixed(self) -> tuple[float, float] | None:
        """The width and height, if the user gave both."""
        match = _INCHES.fullmatch(self.size or "")
        return (float(match[1]), float(match[2])) if match else None

    @property
    def in_print(self) -> bool:
        """Whether the figure is for a paper: small type, and lines that differ without colour."""
        return self.size is not None

    def grid(self, panels: int) -> tuple[int, int]:
        """The rows and columns."""
        width = self.fixed[0] if self.fixed else _WIDTHS.get(self.size or "wide", 0)
        most = max(1, int(width / 2.3))
        rows = math.ceil(panels / most)
        return rows, math.ceil(panels / rows)

    def inches(self, panels: int) -> tuple[float, float]:
        """The width and height, without a legend below."""
        rows, columns = self.grid(panels)
        if self.fixed:
            return self.fixed
        if self.size:
            return _WIDTHS[self.size], (2.6 if panels == 1 else 2.1) * rows
        return (7.5, 5.0) if panels == 1 else (4.6 * columns, 3.7 * rows + 0.3)
