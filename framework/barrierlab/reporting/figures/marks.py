"""The parts of a figure: pens, curves, axes and panels."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from barrierlab.reporting.figures.series import Series, is_number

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


class Axis(NamedTuple):
    """The axis of a key or column. With `linear_below`, it is logarithmic only from there on."""

    key: str
    label: str
    log: bool = False
    limits: tuple[float, ...] | None = None
    is_integer: bool = False
    linear_below: float = 0.0

    def fits(self, value: Any) -> bool:
        """Whether a name or a number has a place on it."""
        return not is_number(value) or (math.isfinite(value) and (value > 0 or not self.log))


class Panel(NamedTuple):
    """One pair of axes, with its curves. Each of `layers` draws more, with a `Painter`.

    `sideways` puts y, with its intervals, across the page. The first curves are of the `series`.
    """

    title: str
    x: Axis
    y: Axis
    layers: list[Callable[[Any], None]]
    curves: Sequence[Curve] = ()
    sideways: bool = False
    series: Sequence[Series] = ()

    def shows(self, value: CurvePoint) -> bool:
        """Whether a point, or at least its upper limit, can be drawn."""
        return self.x.fits(value.x) and (self.y.fits(value.y) or self.y.fits(value.high))


class Drawing(NamedTuple):
    """A figure's panels, the `settings` that all its points share, and the curves for its table."""

    panels: Sequence[Panel]
    settings: str
    charts: Sequence[Panel]
