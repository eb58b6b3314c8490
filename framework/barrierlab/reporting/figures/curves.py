"""Panels of curves: their lines, their intervals, and what each interval rests on."""

import logging
import math
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.collections import LineCollection

from barrierlab.errors import OptionError
from barrierlab.reporting.figures import marks
from barrierlab.reporting.figures.bounds import with_bounds
from barrierlab.reporting.figures.marks import (
    Axis,
    Bound,
    Chart,
    Curve,
    CurvePoint,
    Drawing,
    Panel,
    Pen,
)
from barrierlab.reporting.figures.names import Names
from barrierlab.reporting.figures.painter import Painter, placed
from barrierlab.reporting.figures.series import (
    Series,
    in_doubt,
    is_number,
    series_of,
    split,
    titles_of,
    value_of,
)
from barrierlab.reporting.labels import choose_axis
from barrierlab.reporting.overlay import read_overlay
from barrierlab.reporting.plot_options import PlotOptions
from barrierlab.reporting.points import Point
from barrierlab.reporting.table import axis_of

RATES = (
    "bler",
    "map_bler",
    "message_bler",
    "symbol_error_rate",
    "bit_error_rate",
    "uber",
    "undetected_rate",
)
"""None of them exceeds the BLER, so its upper limit is theirs too."""
# The intervals of error counts that fewer frames had would fill the picture.
_MIN_FRAMES = 20
_MAP_ERRORS = Pen(":", width=0.8, marker=marks.OWN, size=0.6)
_NO_ESTIMATE = Pen(marker="_", size=1.5, note="no estimate: 95% interval only")


def compose(plot: PlotOptions, points: Sequence[Point]) -> Drawing:
    """A panel of curves for each value of `plot.panels`."""
    groups = split(points, plot.panels)
    keys = [key for key in (plot.x, plot.y) if key and _is_key(points[0], key)]
    # Against a measure, a curve still runs along the scanned key.
    along = [keys[0] if keys else _scanned_key(own, plot.panels) for own in groups.values()]
    axes = [[] if plot.by_errors else [key] for key in along]
    titles, settings = titles_of(groups, axes, plot.panels)
    every = series_of(groups, axes, plot.panels)
    names = Names(plot)
    shown = [each for each in zip(titles, along, names.of_series(every), strict=True) if each[2]]
    charts = [_chart(plot, names, points, *each) for each in shown]
    if plot.bounds:
        x_keys = [_columns(plot, points[0], key)[0] for _, key, _ in shown]
        charts = with_bounds(plot, names, charts, [series for *_, series in shown], x_keys)
    names.require_all_met()
    if len({chart.y.label for chart in charts}) == 1 and not all(chart.y.log for chart in charts):
        charts = [chart._replace(y=chart.y._replace(log=False)) for chart in charts]
    panels = []
    for chart in charts:
        x, y = (chart.y, chart.x) if chart.sideways else (chart.x, chart.y)
        panels.append(Panel(chart.title, x, y, partial(_draw, chart)))
    return Drawing(panels, settings, charts)


def _is_key(point: Point, name: str) -> bool:
    return name in point.parameters and name not in point.measures


def _scanned_key(points: Sequence[Point], panels: str | None) -> str:
    if axis_of(points) != panels:
        return axis_of(points)
    return choose_axis([{k: v for k, v in p.parameters.items() if k != panels} for p in points])


def _columns(plot: PlotOptions, first: Point, key: str) -> tuple[str, str, bool]:
    """What the curves run along, what has the intervals, and whether that lies across the page."""
    x, y = plot.x or key, plot.y or (key if plot.x == first.outcome else first.outcome)
    # The intervals, or else the upper limits of a rate, may belong to the column across the page.
    sideways = f"{x}_high" in first.measures or (x in RATES and _is_key(first, y))
    if sideways and f"{y}_high" not in first.measures:
        return y, x, True
    return x, y, False


def _chart(
    plot: PlotOptions,
    names: Names,
    points: Sequence[Point],
    title: str,
    key: str,
    series: Sequence[Series],
) -> Chart:
    x, y, sideways = _columns(plot, points[0], key)
    curves = []
    for label, system, own in series:
        values = _by_errors(own[0], plot.beyond) if plot.by_errors else _values(own, x, y)
        curves.append(Curve(label, system, values))
    for label, system, own in series if plot.map_errors else ():
        if any(point.measures["map_errors"] is not None for point in own):
            values = [CurvePoint(value_of(point, x), value_of(point, "map_bler")) for point in own]
            curves.append(Curve(f"{label}: map_errors", system, values, _MAP_ERRORS))
    x = "channel_errors" if plot.by_errors else x
    if plot.overlay:
        curves += _published(plot.overlay, x, y, series)
    added = [(curve, names.shown(curve.label)) for curve in curves[len(series) :]]
    curves[len(series) :] = [curve._replace(label=label) for curve, label in added if label]
    values = [value for curve in curves for value in curve.values]
    x_axis = _axis(plot, "y" if sideways else "x", points, x, [value.x for value in values])
    y_axis = _axis(plot, "x" if sideways else "y", points, y, [value.y for value in values])
    chart = Chart(title, x_axis, y_axis, curves, sideways)
    for curve in curves:
        lost = [v for v in curve.values if v.y == v.y and not _is_drawn(v, chart)]
        if lost and curve.pen != _MAP_ERRORS:
            warning = "warning: %d of the points of %s have a value that the axes cannot show"
            logging.getLogger(__name__).warning(warning, len(lost), curve.label)
    return chart


def _values(points: Sequence[Point], x: str, y: str) -> list[CurvePoint]:
    """One column against another, with all that is known of the second."""
    values = []
    for point in points:
        cells = (value_of(point, name) for name in (x, y, f"{y}_low", f"{y}_high"))
        value = CurvePoint(*cells)._replace(in_doubt=in_doubt(point))
        if y in RATES and point.outcome == "bler":
            counts = value_of(point, "block_errors"), value_of(point, "frames")
            value = value._replace(kind=point.measures.get("interval", "sampled"), counts=counts)
            if y != "bler" and not value.y > 0:
                low = 0.0 if math.isnan(value.y) else math.nan
                limit = f"{y}_high" if f"{y}_high" in point.measures else "bler_high"
                value = value._replace(low=low, high=value_of(point, limit))
        values.append(value)
    return values


def _by_errors(point: Point, beyond: int | None) -> list[CurvePoint]:
    """One point's BLER against the number of channel errors in a frame."""
    fewest = min(_MIN_FRAMES, max((part.frames for part in point.by_errors.values()), default=0))
    return [
        CurvePoint(errors - (beyond or 0), part.bler, part.bler_low, part.bler_high)
        for errors, part in sorted(point.by_errors.items())
        if part.frames >= fewest and (beyond is None or errors > beyond)
    ]


def _published(file: Path, x_key: str, y_key: str, series: Sequence[Series]) -> list[Curve]:
    """Published curves of our lengths, if it has any, each in the colour of our same decoder."""
    ours = [(str(value_of(p[0], "n")), value_of(p[0], "decoder"), name) for _, name, p in series]
    every = read_overlay(file, x_key, y_key)
    shown = [each for each in every if each.settings.get("n") in {n for n, *_ in ours}] or every
    curves = []
    for settings, xs, ys in shown:
        varied = [
            value if name == "decoder" else f"{name}={value}"
            for name, value in settings.items()
            if name == "decoder" or any(each.settings.get(name) != value for each in shown)
        ]
        label = f"{', '.join(varied)} ({file.name})" if varied else file.name
        systems = (
            system
            for n, decoder, system in ours
            if settings.get("decoder") == decoder and settings.get("n", n) == n
        )
        values = sorted(map(CurvePoint, xs, ys), key=lambda value: value.x)
        curves.append(Curve(label, next(systems, label), values, marks.REFERENCE))
    return curves


def _axis(plot: PlotOptions, side: str, points: Sequence[Point], name: str, values: Any) -> Axis:
    given, log = getattr(plot, f"{side}_label"), getattr(plot, f"log_{side}")
    if log and not all(map(is_number, values)):
        raise OptionError(f"log_{side}", log, f"needs numbers, and {name} is text")
    label, outcome = name, points[0].outcome
    if name == "channel_errors":
        where = "in the frame" if plot.beyond is None else f"beyond {plot.beyond}"
        label, log = f"channel errors {where}", bool(log)
    elif name == outcome == "bler":
        label = "BLER, with 95% intervals"
    elif name == outcome:
        targets = {point.measures["bler"] for point in points}
        label += f" at BLER {targets.pop():g}" if len(targets) == 1 else " at the target BLER"
    linear_below = 0.0
    if log is None:
        log = is_logarithmic(name, values, outcome)
        linear_below = _first_decade(values) if _is_key(points[0], name) else 0.0
    limits = plot.y_limits if side == "y" else None
    if limits and log and limits[0] <= 0:
        raise OptionError("y_limits", limits, "does not suit a logarithmic axis; start above 0")
    is_integer = not log and all(type(value) is int for value in values)
    label = label if given is None else plot.marked(f"{side}_label", given)
    return Axis(label, log, limits, given is not None, is_integer, linear_below)


def _first_decade(values: Sequence[Any]) -> float:
    """For 0 and then values that span decades, as ages do: the first of those decades. Else 0."""
    if not all(map(is_number, values)) or min(values, default=1) != 0:
        return 0.0
    positive = sorted({value for value in values if 0 < value < math.inf})
    if len(positive) < 3 or positive[-1] < max(100 * positive[0], 10 * np.median(positive)):
        return 0.0
    return 10.0 ** math.floor(math.log10(positive[0]))


def is_logarithmic(column: str, values: Sequence[Any], outcome: str = "") -> bool:
    """The default scale: logarithmic for rates, small thresholds, and values that span decades."""
    if column in RATES:
        return True
    known = [value for value in values if value == value]
    if not known or not all(map(is_number, known)) or min(known) <= 0:
        return False
    if column == outcome:
        return max(known) < 1
    return max(known) >= (4 if max(known) < 1 else 100) * min(known)


def _fits(value: Any, axis: Axis) -> bool:
    return not is_number(value) or (math.isfinite(value) and (value > 0 or not axis.log))


def _is_drawn(value: CurvePoint, chart: Chart) -> bool:
    return _fits(value.x, chart.x) and (_fits(value.y, chart.y) or _fits(value.high, chart.y))


def _draw(chart: Chart, painter: Painter, axes: Any) -> None:
    limit_pens = [marks.LIMIT]
    if painter.in_print and len(chart.curves) > 1:
        # The triangle holds its curve's marker, as there may be no colours.
        limit_pens = [marks.LIMIT._replace(size=2.2), Pen(marker=marks.OWN, size=0.6)]
    for curve in chart.curves:
        places, bars = _places(curve, chart, limit_pens)
        for pen, points in places.items():
            label = curve.label if pen == curve.pen else ""
            if chart.sideways:
                pen = pen._replace(marker={"v": "<", "_": "|"}.get(pen.marker, pen.marker))
                points = [(y, x) for x, y in points]
            painter.mark(axes, pen, points, curve.system, label)
        if bars:
            ruler = axes.yaxis if chart.sideways else axes.xaxis
            ends = np.array([(ruler.convert_units(placed(x)), y) for x, y in bars], float)
            ends = ends[:, ::-1] if chart.sideways else ends
            colour, width = painter.look(curve.system).colour, 0.7 * rcParams["lines.linewidth"]
            lines = LineCollection(list(ends.reshape(-1, 2, 2)), colors=colour, linewidths=width)
            axes.add_collection(lines, autolim=False)
            axes.update_datalim(ends)
            axes.autoscale_view()
    for bound in chart.bounds:
        _draw_bound(bound, chart, painter, axes)


def _draw_bound(bound: Bound, chart: Chart, painter: Painter, axes: Any) -> None:
    places = [
        (x, y if _fits(y, chart.y) else math.nan) for x, y in bound.places if _fits(x, chart.x)
    ]
    seen = [place for place in places if place[1] > bound.floor]
    turn = -1 if chart.sideways else 1
    painter.reference(axes, bound, [place[::turn] for place in places])
    if not seen:
        return
    heights = [y for _, y in seen] + ([bound.floor] if len(seen) < len(places) else [])
    ends = [(height, height) for height in heights]
    axes.update_datalim(ends, updatex=chart.sideways, updatey=not chart.sideways)
    axes.autoscale_view()
    if len(places) == 1:
        painter.mark(
            axes,
            Pen(marker="|" if chart.sideways else "_", size=4),
            [places[0][::turn]],
            bound.system,
        )
    if bound.tag:
        painter.tag(axes, bound, seen[int(bound.tag_at * len(seen))][::turn])


def _places(
    curve: Curve, chart: Chart, limit_pens: Sequence[Pen]
) -> tuple[dict[Pen, list[Any]], list[Any]]:
    """The points that each pen marks, and the ends of the error bars."""
    places: dict[Pen, list[Any]] = defaultdict(list, {curve.pen: []})
    bars = []
    for value in curve.values:
        x, y, low, high = value[:4]
        has_estimate = _fits(y, chart.y)
        if _fits(x, chart.x):
            places[curve.pen].append((x, y if has_estimate else math.nan))
        if not _is_drawn(value, chart):
            continue
        if y == 0 and not has_estimate:
            for pen in limit_pens:
                places[pen].append((x, high))
        elif low <= high < math.inf:
            bars += [(x, low), (x, high)]
            if not has_estimate:
                places[_NO_ESTIMATE].append((x, high))
        if value.kind == "estimated" and has_estimate:
            places[marks.ESTIMATED].append((x, y))
        if value.kind == "proven" and high > 0:
            places[marks.PROVEN].append((x, high))
        if value.in_doubt:
            places[marks.DOUBT].append((x, y if has_estimate else high))
    return places, bars
