"""Maps over two keys: a column with its contours, and which system wins where."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from barrierlab.errors import InputError
from barrierlab.reporting.figures.curves import RATES, is_logarithmic
from barrierlab.reporting.figures.scene import (
    DOUBT,
    ESTIMATED,
    LIMIT,
    PROVEN,
    Axis,
    Cell,
    Mark,
    Panel,
    Pen,
    is_number,
    spans_decades,
)
from barrierlab.reporting.figures.systems import Series, in_doubt, shown, value_of
from barrierlab.reporting.points import Point

_MOST_CONTOURS = 6
_CONTOUR = Pen("solid", width=0.8)
_BAND = Pen("dotted", width=0.6, note="a contour's 95% interval")
_SAMPLED = Pen(marker="o", size=0.4)
_UNKNOWN = Pen(marker="x", note="no estimate")
_UNKNOWN_RATE = Pen(marker="x", note="no estimate: 95% upper limit")
_WINNER = Pen(marker="own", size=1.3)
_CONTENDER = Pen(marker="own", size=0.8)
_TIE = Pen(marker="s", size=2, fill="white", note="white: 95% intervals do not separate these")
_MISSING = Pen(marker="x", note="not measured for every system")


@dataclass(frozen=True)
class Scale:
    """One key of a map: the place of each of its values, and the cell about it."""

    key: str
    places: dict[float, float]
    axis: Axis

    @classmethod
    def of(cls, key: str, points: Sequence[Point], log: bool | None, label: str | None) -> "Scale":
        """The scale for these points. By default it is logarithmic if they are so spaced."""
        values = sorted({point.parameters[key] for point in points})
        axis = Axis(key if label is None else label, given=label is not None)
        if log and values[0] <= 0:
            raise InputError(f"{key} takes the value {values[0]:g}, which has no logarithm")
        steps = np.diff(values)
        uneven = steps.max() > 1.5 * steps.min()
        if log is None and values[0] == 0 and uneven and spans_decades(values[1:]):
            ticks = {float(place): shown(value) for place, value in enumerate(values)}
            return cls(
                key, dict(zip(values, ticks, strict=True)), dataclasses.replace(axis, ticks=ticks)
            )
        if log is None:
            log = bool(uneven and spans_decades(values))
        return cls(key, {value: value for value in values}, dataclasses.replace(axis, log=log))

    @property
    def evenly(self) -> np.ndarray:
        """The places, as the page spaces them."""
        places = np.array(list(self.places.values()), float)
        return np.log10(places) if self.axis.log else places

    def at(self, even: Any) -> Any:
        """The inverse of `evenly`."""
        return 10.0**even if self.axis.log else even

    def spans(self) -> dict[float, tuple[float, float]]:
        """Each value's cell, which reaches halfway to its neighbours."""
        even = self.evenly
        padded = np.r_[2 * even[0] - even[1], even, 2 * even[-1] - even[-2]]
        edges = self.at((padded[:-1] + padded[1:]) / 2).tolist()
        return dict(zip(self.places, itertools.pairwise(edges), strict=True))

    def bounded(self) -> Axis:
        """The axis, ending with the cells."""
        spans = list(self.spans().values())
        return dataclasses.replace(self.axis, limits=(spans[0][0], spans[-1][1]))


def colour_scale(points: Sequence[Point], column: str) -> Axis:
    """One scale for all panels, so that their colours compare."""
    values = [_filling(point, column) for point in points]
    if not all(map(is_number, values)):
        raise InputError(f"z={column} is not a number; use a column such as bler")
    log = is_logarithmic(column, values, outcome=points[0].outcome)
    known = [value for value in values if math.isfinite(value) and (value > 0 or not log)] or [1.0]
    low, high = min(known), max(known)
    if low == high:
        low = low / 10 if log else low - 1
    return Axis("block error rate" if column == "bler" else column, log, (low, high))


def _is_limit(point: Point, column: str) -> bool:
    return column in RATES and value_of(point, column) == 0


def _filling(point: Point, column: str) -> Any:
    """A rate of 0, or with no estimate, is known only by the BLER's upper limit."""
    value = value_of(point, column)
    return value_of(point, "bler_high") if column in RATES and not value > 0 else value


def value_map(series: Series, x: Scale, y: Scale, column: str, colours: Axis) -> Panel:
    """One system's column. A point with no error has the colour of its limit, and no contour."""
    cells, across, up = [], x.spans(), y.spans()
    marked: dict[Pen, list[tuple[float, float]]] = {}
    for point in series.points:
        u, v = point.parameters[x.key], point.parameters[y.key]
        value = _filling(point, column)
        if math.isfinite(value):
            # A proven limit of 0 lies below every scale.
            cells.append(Cell(across[u], up[v], max(value, (colours.limits or (0,))[0])))
        for pen in _pens(point, column):
            marked.setdefault(pen, []).append((x.places[u], y.places[v]))
    marks, texts = [], []
    for name, pen in ((column, _CONTOUR), (f"{column}_low", _BAND), (f"{column}_high", _BAND)):
        for level, line in _contours(series.points, x, y, name, column, colours):
            marks.append(Mark(pen, line))
            if pen is _CONTOUR and len(line) > 2:
                texts.append((*line[len(line) // 2], f"{level:g}"))
    marks += [Mark(pen, places) for pen, places in marked.items()]
    return Panel(
        x=x.bounded(), y=y.bounded(), marks=marks, cells=cells, texts=texts, colours=colours
    )


def _pens(point: Point, column: str) -> Iterator[Pen]:
    kind = point.measures.get("interval") if column in RATES else None
    if _is_limit(point, column):
        yield LIMIT._replace(fill="white")
    elif not math.isfinite(value_of(point, column)):
        yield _UNKNOWN_RATE if column in RATES else _UNKNOWN
    elif kind != "proven":
        yield ESTIMATED._replace(size=0.8) if kind == "estimated" else _SAMPLED
    if kind == "proven":
        yield PROVEN._replace(size=1.6)
    if in_doubt(point):
        yield DOUBT


def _contours(
    points: Sequence[Point], x: Scale, y: Scale, name: str, column: str, colours: Axis
) -> Iterator[tuple[float, list[tuple[float, float]]]]:
    """The lines of `name`, between the points at which `column` has an estimate."""
    from contourpy import contour_generator

    heights = np.full((len(y.places), len(x.places)), math.nan)
    across, up = ({value: index for index, value in enumerate(s.places)} for s in (x, y))
    for point in points:
        value = value_of(point, name)
        estimated = math.isfinite(value_of(point, column)) and not _is_limit(point, column)
        if estimated and (value > 0 or not colours.log):
            place = up[point.parameters[y.key]], across[point.parameters[x.key]]
            heights[place] = math.log10(value) if colours.log else value
    lines = contour_generator(x.evenly, y.evenly, heights, line_type="Separate")
    for level in _levels(colours):
        for line in lines.lines(math.log10(level) if colours.log else level):
            even = np.asarray(line)
            yield (
                level,
                list(zip(x.at(even[:, 0]).tolist(), y.at(even[:, 1]).tolist(), strict=True)),
            )


def _levels(colours: Axis) -> list[float]:
    from matplotlib.ticker import MaxNLocator

    low, high = colours.limits or (1, 1)
    if colours.log and high >= 30 * low:
        first, last = math.ceil(math.log10(low)), math.ceil(math.log10(high)) - 1
        step = math.ceil((last - first + 1) / _MOST_CONTOURS)
        return [10.0**power for power in range(first, last + 1) if power % step == 0]
    levels = MaxNLocator(_MOST_CONTOURS).tick_values(low, high)
    return [float(level) for level in levels if low < level < high]


def contenders(points: Sequence[Point]) -> list[int]:
    """The indices of the points whose BLER interval lies wholly above no other's.

    An interval that is in doubt rules out no point, and is ruled out by none.
    """
    intervals = [
        (0.0, 1.0) if in_doubt(p) else (value_of(p, "bler_low"), value_of(p, "bler_high"))
        for p in points
    ]
    return [i for i, (low, _) in enumerate(intervals) if not any(low > h for _, h in intervals)]


def winner_map(systems: Sequence[Series], x: Scale, y: Scale) -> Panel:
    """Each cell has the system with the lowest BLER, or all that the intervals leave open."""
    found = [{(p.parameters[x.key], p.parameters[y.key]): p for p in s.points} for s in systems]
    marks = [Mark(_WINNER, [], series.system, series.label) for series in systems]
    marked: dict[tuple[Pen, str | None], list[tuple[float, float]]] = {}
    cells = []
    for (u, across), (v, up) in itertools.product(x.spans().items(), y.spans().items()):
        points = [each[u, v] for each in found if (u, v) in each]
        centre = x.places[u], y.places[v]
        if len(points) < len(systems):
            marked.setdefault((_MISSING, None), []).append(centre)
            continue
        left = contenders(points)
        cells.append(Cell(across, up, system=systems[left[0]].system if len(left) == 1 else None))
        kinds = [point.measures.get("interval") for point in points]
        for turn, index in enumerate(left):
            pen, place = _WINNER, centre
            if len(left) > 1:
                marked[_TIE, None] = []
                share = (turn + 1) / (len(left) + 1)
                pen, place = _CONTENDER, (_within(across, share, x), _within(up, share, y))
            # A win rests on the losers' intervals too.
            if "estimated" in (kinds if len(left) == 1 else [kinds[index]]):
                pen = ESTIMATED._replace(size=pen.size)
            marked.setdefault((pen, systems[index].system), []).append(place)
        if len(left) == 1 and _is_limit(points[left[0]], "bler"):
            marked.setdefault((LIMIT._replace(size=1), None), []).append(_corner(across, up, x, y))
        if len(left) == 1 and kinds[left[0]] == "proven":
            marked.setdefault((PROVEN._replace(size=1.6), None), []).append(
                (centre[0], _within(up, 0.85, y))
            )
        if any(map(in_doubt, points)):
            marked.setdefault((DOUBT, None), []).append(centre)
    marks += [Mark(pen, places, system) for (pen, system), places in marked.items()]
    return Panel(x=x.bounded(), y=y.bounded(), marks=marks, cells=cells)


def _within(span: tuple[float, float], share: float, scale: Scale) -> float:
    first, last = np.log10(span) if scale.axis.log else span
    return float(scale.at(first + share * (last - first)))


def _corner(
    across: tuple[float, float], up: tuple[float, float], x: Scale, y: Scale
) -> tuple[float, float]:
    return _within(across, 0.2, x), _within(up, 0.22, y)
