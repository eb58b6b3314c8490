"""The parts of a figure: pens, curves, axes and panels."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

OWN = "own"
"""Stands for the line or the marker of the system that a mark belongs to."""


class Pen(NamedTuple):
    """How points are drawn, in matplotlib's terms. `width` and `size` are relative to the style's.

    The marker "?" is that sign, beside the point. A `note` explains the pen in the legend.
    """

    line: str = "none"
    width: float = 1.0
    marker: str = ""
    size: float = 1.0
    fill: str | None = None
    note: str = ""


MEASURED = Pen(OWN, marker=OWN)
REFERENCE = Pen("--", width=0.6, marker="x")
LIMIT = Pen(marker="v", size=1.5, fill="none", note="no error seen: 95% upper limit")
ESTIMATED = Pen(
    marker=OWN, size=1.15, fill="white", note="hollow: interval estimated from the failures found"
)
PROVEN = Pen(marker="_", width=2, size=2.2, note="capped: upper limit proven")
DOUBT = Pen(marker="?", size=5, width=0.5, note="in doubt: see the column note")


class CurvePoint(NamedTuple):
    """A point of a curve, with its 95% interval, that interval's kind, and (errors, frames)."""

    x: Any
    y: Any
    low: float = math.nan
    high: float = math.nan
    kind: str = ""
    in_doubt: bool = False
    counts: tuple[int, ...] = ()


class Curve(NamedTuple):
    """One line of a plot. Curves of one `system` have one colour, in whichever panel."""

    label: str
    system: str
    values: Sequence[CurvePoint]
    pen: Pen = MEASURED


class Bound(NamedTuple):
    """A computed line through some (x, y). It stretches the y axis no lower than `floor`.

    It has the colour of its `system`, or else is black. Its pen's note stands for it in the legend.
    The text `tag` is written on it, at the share `tag_at` of its length in view.
    """

    label: str
    system: str | None
    places: Sequence[tuple[Any, float]]
    pen: Pen
    floor: float
    tag: str = ""
    tag_at: float = 0.5

    @property
    def in_view(self) -> list[tuple[Any, float]]:
        """The places above the floor."""
        return [(x, y) for x, y in self.places if y > self.floor]


class Axis(NamedTuple):
    """One axis. Its label replaces one on the user's axes only if it `is_given` by the user.

    With `linear_below`, it is logarithmic only from that value on, so that it can show 0.
    """

    label: str
    log: bool = False
    limits: tuple[float, ...] | None = None
    is_given: bool = False
    is_integer: bool = False
    linear_below: float = 0.0


class Chart(NamedTuple):
    """The curves of one panel. `sideways` puts their y, with its intervals, across the page."""

    title: str
    x: Axis
    y: Axis
    curves: Sequence[Curve]
    sideways: bool = False
    bounds: Sequence[Bound] = ()


class Panel(NamedTuple):
    """One pair of axes. `draw` takes a `Painter` and the axes."""

    title: str
    x: Axis
    y: Axis
    draw: Callable[[Any, Any], None]


class Drawing(NamedTuple):
    """A figure's panels, the `settings` that all its points share, and the curves for its table."""

    panels: Sequence[Panel]
    settings: str = ""
    charts: Sequence[Chart] = ()
