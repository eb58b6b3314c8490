"""Panels of curves: their lines, their intervals, and what each interval rests on."""

import logging
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from barrierlab.errors import OptionError
from barrierlab.reporting.figures import marks, series
from barrierlab.reporting.figures.bounds import add_bounds
from barrierlab.reporting.figures.marks import Axis, Curve, CurvePoint, Drawing, Panel, Pen
from barrierlab.reporting.figures.names import Names
from barrierlab.reporting.figures.series import Series, in_doubt, is_number, value_of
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


def compose(plot: PlotOptions, points: Sequence[Point]) -> Drawing:
    """A panel of curves for each value of `plot.panels`."""
    groups = series.split(points, plot.panels)
    keys = [key for key in (plot.x, plot.y) if key and _is_key(points[0], key)]
    # Against a measure, a curve still runs along the scanned key.
    along = [keys[0] if keys else _scanned_key(own, plot.panels) for own in groups.values()]
    axes = [[] if plot.by_errors else [key] for key in along]
    titles, settings = series.titles_of(groups, axes, plot.panels)
    names = Names(plot)
    every = names.of_series(series.series_of(groups, axes, plot.panels))
    shown = (each for each in zip(titles, along, every, strict=True) if each[2])
    panels = [_panel(plot, names, points, *each) for each in shown]
    if plot.bounds:
        add_bounds(plot, names, panels)
    names.require_all_met()
    if len({panel.y.label for panel in panels}) == 1 and not all(panel.y.log for panel in panels):
        panels = [panel._replace(y=panel.y._replace(log=False)) for panel in panels]
    return Drawing(panels, settings, panels)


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


def _panel(
    plot: PlotOptions,
    names: Names,
    points: Sequence[Point],
    title: str,
    key: str,
    ours: Sequence[Series],
) -> Panel:
    x, y, sideways = _columns(plot, points[0], key)
    curves, added = [], []
    for label, system, own in ours:
        values = _by_errors(own[0], plot.beyond) if plot.by_errors else _values(own, x, y)
        curves.append(Curve(label, system, values))
        if plot.map_errors and any(point.measures["map_errors"] is not None for point in own):
            values = [CurvePoint(value_of(point, x), value_of(point, "map_bler")) for point in own]
            added.append(Curve(f"{label}: map_errors", system, values, _MAP_ERRORS))
    x = "channel_errors" if plot.by_errors else x
    if plot.overlay:
        added += _published(plot.overlay, x, y, ours)
    curves += names.applied(added)
    values = [value for curve in curves for value in curve.values]
    x_axis = _axis(plot, "y" if sideways else "x", points, x, [value.x for value in values])
    y_axis = _axis(plot, "x" if sideways else "y", points, y, [value.y for value in values])
    panel = Panel(title, x_axis, y_axis, [], curves, sideways, ours)
    for curve in curves:
        lost = [v for v in curve.values if v.y == v.y and not panel.shows(v)]
        if lost and curve.pen != _MAP_ERRORS:
            warning = "warning: %d of the points of %s have a value that the axes cannot show"
            logging.getLogger(__name__).warning(warning, len(lost), curve.label)
    return panel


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


def _published(file: Path, x_key: str, y_key: str, panel: Sequence[Series]) -> list[Curve]:
    """Published curves of our lengths, if it has any, each in the colour of our same decoder."""
    ours = [(str(value_of(p[0], "n")), value_of(p[0], "decoder", ""), name) for _, name, p in panel]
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
            if settings.get("decoder", "").lower() == decoder.lower() and settings.get("n", n) == n
        )
        values = sorted(map(CurvePoint, xs, ys), key=lambda value: value.x)
        curves.append(Curve(label, next(systems, label), values, marks.REFERENCE))
    return curves


def _axis(plot: PlotOptions, side: str, points: Sequence[Point], name: str, values: Any) -> Axis:
    log = getattr(plot, f"log_{side}")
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
    return Axis(name, plot.label(side, label), log, limits, is_integer, linear_below)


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
