"""Turns curves into marks: their lines, their intervals, and what each interval rests on."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from barrierlab.reporting.figures.scene import (
    DOUBT,
    ESTIMATED,
    LIMIT,
    PROVEN,
    Axis,
    Mark,
    Panel,
    Pen,
    is_number,
)

_logger = logging.getLogger(__name__)
_MOST_MARKERS = 40
_SIDEWAYS = {"v": "<", "_": "|", "|": "_"}


@dataclass(frozen=True, kw_only=True)
class Curve:
    """One line of a plot.

    Attributes:
        label: Its legend entry, shown as it is.
        system: Curves of one system look alike, in whichever panel. By default the label.
        low: With `high`, each point's interval. On a logarithmic scale a point with y = 0 is drawn
            as `high`, its upper limit. One whose y is NaN is drawn as its interval alone.
        kinds: What each point's interval rests on, as the column `interval` has it.
        doubts: Whether each point is in doubt.
        counts: Each point's block errors and frames, for a table.
        faint: Draw it thin and dashed, as for published points or a bound.
        dotted: Draw it thin and dotted, as for a part of another curve.
        like: The index of the curve whose colour it shares.
    """

    label: str
    x: Sequence[Any]
    y: Sequence[Any]
    system: str | None = None
    low: Sequence[float] | None = None
    high: Sequence[float] | None = None
    kinds: Sequence[str] = ()
    doubts: Sequence[bool] = ()
    counts: Sequence[tuple[int, int]] = ()
    faint: bool = False
    dotted: bool = False
    like: int | None = None


@dataclass(frozen=True, kw_only=True)
class Chart:
    """The curves of one panel.

    Attributes:
        sideways: Draw the curves' y, with its intervals, along the horizontal axis.
    """

    curves: Sequence[Curve]
    x: Axis
    y: Axis
    title: str = ""
    sideways: bool = False

    def panel(self, in_print: bool = False) -> Panel:
        """Its marks. In print, an upper limit holds its curve's marker, in place of a colour."""
        marks = []
        for curve in self.curves:
            owner = curve if curve.like is None else self.curves[curve.like]
            drawn = self._marks(curve, in_print and len(self.curves) > 1)
            marks += [mark._replace(system=owner.system or owner.label) for mark in drawn]
        if self.sideways:
            return Panel(x=self.y, y=self.x, title=self.title, marks=list(map(_turned, marks)))
        return Panel(x=self.x, y=self.y, title=self.title, marks=marks)

    def _marks(self, curve: Curve, owned_limits: bool) -> list[Mark]:
        line, bars, ends, limits, doubts, lost = [], [], [], [], [], 0
        kinds: dict[str, list[tuple[Any, Any]]] = {"estimated": [], "proven": []}
        for index, (x, y) in enumerate(zip(curve.x, curve.y, strict=True)):
            low, high = (end[index] if end else math.nan for end in (curve.low, curve.high))
            shown = _fits(y, self.y)
            if not _fits(x, self.x):
                lost += 1
                continue
            line.append((x, y if shown else math.nan))
            if y == 0 and not shown and high > 0:
                limits.append((x, high))
            elif low <= high and _fits(high, self.y):
                bars += [(x, low), (x, high)]
                ends += [] if shown else [(x, high)]
            elif not shown:
                lost += y == y and not curve.dotted
                continue
            kind = curve.kinds[index] if curve.kinds else ""
            if kind == "estimated" and shown:
                kinds[kind].append((x, y))
            elif kind == "proven" and high > 0:
                kinds[kind].append((x, high))
            if curve.doubts and curve.doubts[index]:
                doubts.append((x, y if shown else high))
        if lost:
            problem = "have no value, or one that a logarithmic axis cannot show"
            _logger.warning("warning: %d of the points of %s %s", lost, curve.label, problem)
        others = [
            Mark(Pen("bars", width=0.7), bars),
            Mark(Pen(marker="_", size=1.5, note="no estimate: 95% interval only"), ends),
            Mark(LIMIT._replace(size=2.2) if owned_limits else LIMIT, limits),
            Mark(Pen(marker="own", size=0.6), limits if owned_limits else []),
            Mark(ESTIMATED, kinds["estimated"]),
            Mark(PROVEN, kinds["proven"]),
            Mark(DOUBT, doubts),
        ]
        return [Mark(_pen(curve), line, label=curve.label), *(m for m in others if m.points)]


def _fits(value: Any, axis: Axis) -> bool:
    return not is_number(value) or (math.isfinite(value) and (value > 0 or not axis.log))


def _pen(curve: Curve) -> Pen:
    if curve.faint:
        return Pen("dashed", width=0.6, marker="x")
    if curve.dotted:
        return Pen("dotted", width=0.8, marker="own", size=0.6)
    return Pen("own", marker="" if curve.low is None and len(curve.x) > _MOST_MARKERS else "own")


def _turned(mark: Mark) -> Mark:
    pen = mark.pen._replace(marker=_SIDEWAYS.get(mark.pen.marker, mark.pen.marker))
    return mark._replace(pen=pen, points=[(y, x) for x, y in mark.points])
