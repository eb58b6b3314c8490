"""The keys of a plot."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from barrierlab.analysis.bler_bounds import BoundKind
from barrierlab.core.plugin import Plugin
from barrierlab.errors import OptionError
from barrierlab.reporting.labels import require_utf8, with_formulas

JOURNAL_WIDTHS = {"column": 3.5, "wide": 7.16}
"""The text widths of IEEE's journals, in inches."""


@dataclass(frozen=True, kw_only=True)
class PlotOptions(Plugin):
    """What to draw.

    Attributes:
        x: The key or column on the x axis. By default the scanned key, or the number that varies
            most.
        y: The column on the y axis; by default the BLER, or the threshold. A key gives a map.
        z: The column that a map shows in colour. By default the BLER, or the threshold.
        kind: curves; map, over two scanned keys; or winner, only the map of the best system.
        panels: Draw a panel for each value of this key. scan.key gives one for each scanned key.
        overlay: A CSV of published points, with a column for the x key and one named bler.
        bounds: Also draw these at each code's length and payload: any of converse, normal and rcu.
        hide: The curves to leave out, by their names in the legend.
        rename: New names for curves, as in '["bp -> Sum-product"]'. In Python, also a dict.
        map_errors: Also draw the rate of map_errors, which no decoder could have avoided.
        by_errors: Draw the BLER against the number of channel errors in a frame.
        beyond: With by_errors, count only the errors beyond this many.
        title: The text above the plot.
        x_label: The text on the x axis.
        y_label: The text on the y axis.
        math: Text between dollar signs is mathematics, in those three and in the curves' names.
        log_x: Whether the x axis is logarithmic. By default it is if the values span decades.
        log_y: The same for the y axis.
        y_limits: The ends of the y axis of curves, as in [1e-12,1]. By default the data's.
        legend: auto is one legend, on a free part of the axes or else below; each is one a panel.
        size: For a paper: column (3.5 in), wide (7.16 in), or inches as in 3.3x2.5.
        style: A matplotlib style: its name, or its file.
        latex: Also write plot.tex, for pgfplots, and table.tex.
    """

    x: str | None = None
    y: str | None = None
    z: str | None = None
    kind: Literal["curves", "map", "winner"] | None = None
    panels: str | None = None
    overlay: Path | None = None
    bounds: tuple[BoundKind, ...] | None = None
    hide: tuple[str, ...] | None = None
    rename: tuple[str, ...] | None = None
    map_errors: bool = False
    by_errors: bool = False
    beyond: int | None = None
    title: str = ""
    x_label: str | None = None
    y_label: str | None = None
    math: bool = False
    log_x: bool | None = None
    log_y: bool | None = None
    y_limits: tuple[float, ...] | None = None
    legend: Literal["auto", "below", "each", "none"] = "auto"
    size: str | None = None
    style: str | None = None
    latex: bool = False

    def __post_init__(self) -> None:
        size: Any = self.size
        if isinstance(self.style, os.PathLike):
            object.__setattr__(self, "style", os.fspath(self.style))
        if isinstance(size, tuple | list):
            object.__setattr__(self, "size", "x".join(map(str, size)))
        rename: Any = self.rename
        if isinstance(rename, Mapping):
            object.__setattr__(self, "rename", [f"{old} -> {new}" for old, new in rename.items()])
        super().__post_init__()

    def validate(self) -> None:
        if self.overlay and not self.overlay.exists():
            raise OptionError("overlay", self.overlay, "does not exist")
        self.require_range("beyond", 0)
        ends = self.y_limits
        if ends is not None and not (len(ends) == 2 and -math.inf < ends[0] < ends[1] < math.inf):
            raise OptionError("y_limits", ends, "is not a lower and an upper end, as in [1e-12,1]")
        for option in ("title", "x_label", "y_label"):
            require_utf8(option, getattr(self, option))
            self.marked(option, getattr(self, option) or "")
        for name in self.renamed.values():
            require_utf8("rename", name)
            self.marked("rename", name)
        if self.by_errors:
            self.refuse(("x", "y", "z", "map_errors", "bounds"), "together with by_errors=true")
        if self.kind in ("curves", "winner"):
            self.refuse(("z",), f"together with kind={self.kind}")
        if self.panels and self.panels in (self.x, self.y):
            raise OptionError("panels", self.panels, "is on an axis too; use another key")
        is_named = self.size in (None, *JOURNAL_WIDTHS)
        if not is_named and not all(1.5 <= side <= 30 for side in self.inches or [0]):
            advice = "use column, wide, or WIDTHxHEIGHT in inches from 1.5 to 30, as in 3.3x2.5"
            raise OptionError("size", self.size, f"is not a size; {advice}")

    def refuse(self, options: Sequence[str], where: str) -> None:
        """Raise an error if one of these options is set."""
        for option in options:
            if getattr(self, option):
                raise OptionError(option, getattr(self, option), f"has no effect {where}")

    def marked(self, option: str, text: str) -> str:
        """A user's text, with its formulas marked if `math` asks for them."""
        return with_formulas(option, text) if self.math else text

    def label(self, side: str, default: str) -> str:
        """The text on the axis x or y."""
        given = getattr(self, f"{side}_label")
        return default if given is None else self.marked(f"{side}_label", given)

    @property
    def renamed(self) -> dict[str, str]:
        """The new names, by the old."""
        names = {}
        for pair in self.rename or ():
            old, _, new = map(str.strip, pair.partition(" -> " if " -> " in pair else "->"))
            if not (old and new):
                example = """'rename=["bp -> Sum-product"]'"""
                raise OptionError("rename", pair, f"is not an old and a new name, as in {example}")
            names[old] = new
        return names

    @property
    def inches(self) -> tuple[float, float] | None:
        """The width and height, if `size` gives both."""
        match = re.fullmatch(r"(\d+\.?\d*) ?x ?(\d+\.?\d*)", self.size or "")
        return (float(match[1]), float(match[2])) if match else None
