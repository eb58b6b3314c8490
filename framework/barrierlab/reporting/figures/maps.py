"""Maps over two keys: a column with its contours, and which system wins where."""

import dataclasses
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import matplotlib
import numpy as np
from contourpy import contour_generator
from matplotlib.colors import LogNorm, Normalize, to_rgb
from matplotlib.ticker import MaxNLocator

from barrierlab.errors import InputError
from barrierlab.reporting.figures import curves, marks, series
from barrierlab.reporting.figures.curves import RATES, is_logarithmic
from barrierlab.reporting.figures.marks import DOUBT, ESTIMATED, LIMIT, OWN, PROVEN, Pen
from barrierlab.reporting.figures.names import Names
from barrierlab.reporting.figures.painter import Painter
from barrierlab.reporting.figures.series import Series, in_doubt, is_number, value_of
from barrierlab.reporting.figures.styles import literal
from barrierlab.reporting.plot_options import PlotOptions
from barrierlab.reporting.points import Point

_MAX_CONTOURS = 6
# LaTeX draws a colour bar as a rectangle for each shade.
_SHADES = 64
_CONTOUR = Pen("-", width=0.8)
_BAND = Pen(":", width=0.6, note="a contour's 95% interval")
_WINNER = Pen(marker=OWN, size=1.3)
_TIE = Pen(marker="s", size=2, fill="white", note="white: 95% intervals do not separate these")
_MISSING = Pen(marker="x", note="not measured for every system")


class _Scale:
    """One key of a map. Its cells have the indices 0, 1, ..., and reach halfway to the next."""

    def __init__(self, key: str, side: str, points: Sequence[Point], plot: PlotOptions) -> None:
        log = getattr(plot, f"log_{side}")
        self.key, self.values = key, sorted({point.parameters[key] for point in points})
        places, steps = np.array(self.values, float), np.diff(self.values)
        if log and places[0] <= 0:
            raise InputError(f"{key} takes the value {places[0]:g}, which has no logarithm")
        may_be_log = log is None and bool(steps.max() > 1.5 * steps.min())
        # Decades that start with a 0 are spaced evenly, and each cell is named.
        self.is_ranked = may_be_log and places[0] == 0 and is_logarithmic(key, self.values[1:])
        if self.is_ranked:
            places = np.arange(len(places))
        self.log = log or (may_be_log and is_logarithmic(key, self.values))
        even = np.log10(places) if self.log else places
        self._even = np.r_[2 * even[0] - even[1], even, 2 * even[-1] - even[-2]]
        self.edges = self.at(np.arange(len(places) + 1) - 0.5)
        limits = self.edges[0], self.edges[-1]
        self.axis = marks.Axis(key, plot.label(side, key), self.log, limits)

    def at(self, index: Any) -> Any:
        """The place on the axis of an index, which may be a fraction."""
        even = np.interp(index, np.arange(len(self._even)) - 1, self._even)
        return 10**even if self.log else even

    def index(self, point: Point) -> int:
        return self.values.index(point.parameters[self.key])


def compose(plot: PlotOptions, points: Sequence[Point]) -> marks.Drawing:
    """A map of each system, and one of where each wins if there are several."""
    outcome, groups = points[0].outcome, series.split(points, plot.panels)
    keys, column = series.map_keys(plot, [p.parameters for p in points]), plot.z or outcome
    x, y = _Scale(keys[0], "x", points, plot), _Scale(keys[1], "y", points, plot)
    names = Names(plot)
    every = names.of_series(series.series_of(groups, [keys] * len(groups), plot.panels))
    names.require_all_met()
    titles, settings = series.titles_of(groups, [keys] * len(groups), plot.panels)
    count, norm, panels = sum(map(len, every)), _colour_scale(points, column), []
    if plot.kind != "winner":
        series.require_few_panels(count)
    if count == 1:
        settings = f"{next(filter(None, every))[0].label}, {settings}"
    for systems, title in zip(every, titles, strict=True):
        if not systems:
            continue
        maps = []
        for each in systems if plot.kind != "winner" else ():
            draw = partial(_draw_values, each.points, x, y, column, norm)
            maps.append((each.label if count > 1 else "", draw))
        if column == outcome == "bler" and len(systems) > 1:
            maps.append(("lowest block error rate", partial(_draw_winners, systems, x, y)))
        if not maps:
            raise InputError("kind=winner needs the BLER of two or more systems; try kind=map")
        for name, draw in maps:
            heading = "; ".join(filter(None, [title, name]))
            panels.append(marks.Panel(heading, x.axis, y.axis, [draw]))
    listed = dataclasses.replace(plot, kind="curves", x=x.key, y=column, z=None, y_label=None)
    if plot.hide or plot.rename:
        listed = dataclasses.replace(listed, hide=None, rename=None)
        points = [
            point.changed(record={**point.record, "label": each.label})
            for systems in every
            for each in systems
            for point in each.points
        ]
    return marks.Drawing(panels, settings, curves.compose(listed, points).charts)


def _colour_value(point: Point, column: str) -> Any:
    """A rate of 0, or with no estimate, is known only by the BLER's upper limit."""
    value = value_of(point, column)
    return value_of(point, "bler_high") if column in RATES and not value > 0 else value


def _colour_scale(points: Sequence[Point], column: str) -> Normalize:
    """One scale for all panels, so that their colours compare."""
    values = [_colour_value(point, column) for point in points]
    if not all(map(is_number, values)):
        raise InputError(f"z={column} is not a number; use a column such as bler")
    log = is_logarithmic(column, values, points[0].outcome)
    known = [value for value in values if math.isfinite(value) and (value > 0 or not log)] or [1.0]
    low, high = min(known), max(known)
    if low == high:
        low = low / 10 if log else low - 1
    return LogNorm(low, high) if log else Normalize(low, high)


def _draw_cells(axes: Any, x: _Scale, y: _Scale, cells: np.ndarray, **style: Any) -> Any:
    axes.grid(False, which="both")
    for scale, ruler in ((x, axes.xaxis), (y, axes.yaxis)):
        if scale.is_ranked:
            ruler.set_ticks(range(len(scale.values)), [f"{value:g}" for value in scale.values])
    return axes.pcolormesh(x.edges, y.edges, cells, linewidth=0.3, **style)


def _draw_values(
    points: Sequence[Point], x: _Scale, y: _Scale, column: str, norm: Any, painter: Painter
) -> None:
    """One system's column. A point with no error has the colour of its limit, and no contour."""
    cells, *surfaces = np.full((4, len(y.values), len(x.values)), math.nan)
    places = defaultdict(list)
    for point in points:
        i, j, value = x.index(point), y.index(point), value_of(point, column)
        cells[j, i] = _colour_value(point, column)
        if math.isfinite(value) and (value > 0 or column not in RATES):
            for surface, suffix in zip(surfaces, ("", "_low", "_high"), strict=True):
                surface[j, i] = value_of(point, column + suffix)
        for pen in _pens(point, column):
            places[pen].append((x.at(i), y.at(j)))
    shades = matplotlib.colormaps.get_cmap(matplotlib.rcParams["image.cmap"]).resampled(_SHADES)
    # A proven limit of 0 lies below every scale.
    mesh = _draw_cells(painter.axes, x, y, np.maximum(cells, norm.vmin), norm=norm, cmap=shades)
    label = "block error rate" if column == "bler" else column
    painter.axes.figure.colorbar(mesh, ax=painter.axes, label=literal(label))
    for surface, pen in zip(surfaces, (_CONTOUR, _BAND, _BAND), strict=True):
        # The norm is linear in the logarithm, if the colours are.
        contours = contour_generator(z=norm(np.ma.masked_invalid(surface)), line_type="Separate")
        for level in _levels(norm):
            for indices in map(np.asarray, contours.lines(float(norm(level)))):
                line = np.column_stack([x.at(indices[:, 0]), y.at(indices[:, 1])]).tolist()
                painter.outlined(pen, line)
                if pen == _CONTOUR and len(line) > 2:
                    painter.write(f"{level:g}", line[len(line) // 2], None, size="small", zorder=4)
    for pen, marked in places.items():
        painter.outlined(pen, marked)


def _pens(point: Point, column: str) -> Iterator[Pen]:
    is_rate, value = column in RATES, value_of(point, column)
    kind = point.measures.get("interval") if is_rate else None
    if is_rate and value == 0:
        yield LIMIT._replace(fill="white")
    elif not math.isfinite(value):
        yield Pen(marker="x", note="no estimate: 95% upper limit" if is_rate else "no estimate")
    elif kind != "proven":
        yield ESTIMATED._replace(size=0.8) if kind == "estimated" else Pen(marker="o", size=0.4)
    if kind == "proven":
        yield PROVEN._replace(size=1.6)
    if in_doubt(point):
        yield DOUBT


def _levels(norm: Any) -> list[float]:
    low, high = norm.vmin, norm.vmax
    if isinstance(norm, LogNorm) and high >= 30 * low:
        powers = range(math.ceil(math.log10(low)), math.ceil(math.log10(high)))
        step = math.ceil(len(powers) / _MAX_CONTOURS)
        return [10.0**power for power in powers if power % step == 0]
    levels = MaxNLocator(_MAX_CONTOURS).tick_values(low, high)
    return [level for level in levels if low < level < high]


def contenders(points: Sequence[Point]) -> list[int]:
    """The indices of the points whose BLER interval lies wholly above no other's.

    An interval that is in doubt rules out no point, and is ruled out by none.
    """
    intervals = [
        (0.0, 1.0) if in_doubt(p) else (value_of(p, "bler_low"), value_of(p, "bler_high"))
        for p in points
    ]
    return [i for i, (low, _) in enumerate(intervals) if not any(low > h for _, h in intervals)]


def _draw_winners(systems: Sequence[Series], x: _Scale, y: _Scale, painter: Painter) -> None:
    """Each cell has the system with the lowest BLER, or all that the intervals leave open."""
    for each in systems:
        painter.mark(_WINNER, [], each.system, each.label)
    found = [{(x.index(p), y.index(p)): p for p in each.points} for each in systems]
    cells = np.ones((len(y.values), len(x.values), 3))
    places: dict[tuple[Pen, str | None], list[tuple[float, float]]] = defaultdict(list)
    for j, i in np.ndindex(cells.shape[:2]):
        points = [each[i, j] for each in found if (i, j) in each]
        if len(points) < len(systems):
            places[_MISSING, None].append((i, j))
            continue
        left, kinds = contenders(points), [point.measures.get("interval") for point in points]
        if len(left) == 1:
            (best,) = left
            system = systems[best].system
            cells[j, i] = 0.65 + 0.35 * np.array(to_rgb(painter.look(system).colour))
            # A win rests on the losers' intervals too.
            pen = ESTIMATED._replace(size=_WINNER.size) if "estimated" in kinds else _WINNER
            places[pen, system].append((i, j))
            if value_of(points[best], "bler") == 0:
                places[LIMIT._replace(size=1), None].append((i - 0.3, j - 0.3))
            if kinds[best] == "proven":
                places[PROVEN._replace(size=1.6), None].append((i, j + 0.35))
        else:
            places[_TIE, None] = []
            for shift, index in zip(np.linspace(-0.5, 0.5, len(left) + 2)[1:], left, strict=False):
                pen = ESTIMATED if kinds[index] == "estimated" else _WINNER
                places[pen._replace(size=0.8), systems[index].system].append((i + shift, j + shift))
        if any(map(in_doubt, points)):
            places[DOUBT, None].append((i, j))
    _draw_cells(painter.axes, x, y, cells, edgecolors="0.6")
    for (pen, owner), indices in places.items():
        painter.mark(pen, [(x.at(i), y.at(j)) for i, j in indices], owner)
