"""Puts together the panels that the keys of a plot ask for."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

from barrierlab.errors import InputError, OptionError
from barrierlab.reporting.figures import curves, maps, systems
from barrierlab.reporting.figures.marks import Chart, Curve
from barrierlab.reporting.figures.scene import Axis, Scene, is_number
from barrierlab.reporting.labels import Parameters, choose_axis, varied_keys
from barrierlab.reporting.points import Point
from barrierlab.reporting.table import axis_of

if TYPE_CHECKING:
    from barrierlab.reporting.plots import Plot

_FEWEST_FOR_A_MAP = 4


class Composition(NamedTuple):
    """A figure, and the curves that its table lists."""

    scene: Scene
    charts: Sequence[Chart]


def curves_scene(plot: "Plot", points: Sequence[Point]) -> Composition:
    """A panel of curves for each value of `plot.panels`."""
    outcome, panels = points[0].outcome, systems.split(points, plot.panels)
    keys = [key for key in (plot.x, plot.y) if key and _is_key(points, key)]
    # Against a measure, a curve still runs along the scanned key.
    along = [keys[0] if keys else _axis_of(own, plot.panels) for own in panels.values()]
    axes = [[] if plot.by_errors else [key] for key in along]
    every = systems.series_of(list(panels.values()), axes, plot.panels)
    titles, settings = systems.titles_of(panels, axes, plot.panels)
    charts = []
    for series, key, title in zip(every, along, titles, strict=True):
        x, y = plot.x or key, plot.y or (key if plot.x == outcome else outcome)
        sideways = curves.has_interval(points, x) or (x in curves.RATES and _is_key(points, y))
        if sideways := sideways and not curves.has_interval(points, y):
            x, y = y, x
        drawn, x = _curves(plot, series, x, y), "channel_errors" if plot.by_errors else x
        scales = []
        for name, side in ((x, "x"), (y, "y")):
            asked = {"x": "y", "y": "x"}[side] if sideways else side
            values = [value for curve in drawn for value in getattr(curve, side)]
            scales.append(_axis(plot, asked, points, name, values))
        charts.append(Chart(curves=drawn, x=scales[0], y=scales[1], title=title, sideways=sideways))
    if len({chart.y.label for chart in charts}) == 1 and len({c.y.log for c in charts}) > 1:
        charts = [dataclasses.replace(c, y=dataclasses.replace(c.y, log=False)) for c in charts]
    in_print = plot.page.in_print
    return Composition(Scene([c.panel(in_print) for c in charts], plot.title, settings), charts)


def _is_key(points: Sequence[Point], name: str) -> bool:
    return name in points[0].parameters and name not in points[0].measures


def _axis_of(points: Sequence[Point], panels: str | None) -> str:
    if (axis := axis_of(points)) != panels:
        return axis
    rows = [{k: v for k, v in point.parameters.items() if k != panels} for point in points]
    return choose_axis(rows)


def _curves(plot: "Plot", series: Sequence[systems.Series], x: str, y: str) -> list[Curve]:
    if plot.by_errors:
        drawn, x = [curves.by_errors(each, plot.beyond) for each in series], "channel_errors"
    else:
        drawn = [curves.curve_of(each, x, y) for each in series]
    if plot.map_errors:
        for index, each in enumerate(series):
            if any(point.measures["map_errors"] is not None for point in each.points):
                drawn.append(curves.map_errors(each, x, index))
    return drawn + (curves.published(plot.overlay, x, y, series) if plot.overlay else [])


def _axis(
    plot: "Plot", side: str, points: Sequence[Point], name: str, values: list[object]
) -> Axis:
    label, log = getattr(plot, f"{side}_label"), getattr(plot, f"log_{side}")
    if log and not all(map(is_number, values)):
        raise OptionError(f"log_{side}", log, f"needs numbers, and {name} is text")
    usual = curves.axis_label(points, name)
    if name == "channel_errors":
        usual = (
            f"channel errors {'in the frame' if plot.beyond is None else f'beyond {plot.beyond}'}"
        )
        log = bool(log)
    if log is None:
        log = curves.is_logarithmic(name, values, outcome=points[0].outcome)
    limits = (plot.y_limits[0], plot.y_limits[1]) if plot.y_limits and side == "y" else None
    if limits and log and limits[0] <= 0:
        raise OptionError("y_limits", limits, "does not suit a logarithmic axis; start above 0")
    return Axis(usual if label is None else label, log, limits, given=label is not None)


def _counts(rows: Sequence[Parameters]) -> dict[str, int]:
    """The numbers that vary, the channel's first, with how many values each takes."""
    keys = [k for k in varied_keys(rows) if all(is_number(row.get(k)) for row in rows)]
    keys.sort(key=lambda key: (not key.startswith("channel."), key == "seed"))
    return {key: len({row[key] for row in rows}) for key in keys}


def _fill_a_plane(rows: Sequence[Parameters], x: str, y: str) -> bool:
    """Whether two keys vary each on its own, and neither follows the other."""
    pairs = {(row[x], row[y]) for row in rows}
    return len(pairs) > max(len({u for u, _ in pairs}), len({v for _, v in pairs}))


def is_grid(rows: Sequence[Parameters]) -> bool:
    """Whether the rows are a whole scan over two of the channel's keys, fine enough for a map."""
    noise = {key: count for key, count in _counts(rows).items() if key.startswith("channel.")}
    if len(noise) != 2 or min(noise.values()) < _FEWEST_FOR_A_MAP:
        return False
    (x, across), (y, up) = noise.items()
    return len({(row[x], row[y]) for row in rows}) == across * up


def map_keys(plot: "Plot", rows: Sequence[Parameters]) -> tuple[str, str]:
    """The keys across and up a map: those that were named, or else two that were scanned."""
    free = [key for key in _counts(rows) if key != plot.panels]
    for name in filter(None, (plot.x, plot.y)):
        if name not in free:
            raise InputError(f"a map needs two or more numbers for {name}; scan it, or draw curves")
    for x in [plot.x] if plot.x else free:
        for y in [plot.y] if plot.y else free:
            if x != y and _fill_a_plane(rows, x, y):
                return x, y
    example = "run -m channel.p=0.001,0.01 scan.key=channel.q 'scan.values=[0.01,0.1]'"
    raise InputError(f"a map needs a scan over two keys, as in: {example}")


def map_scene(plot: "Plot", points: Sequence[Point], *, values: bool) -> Composition:
    """Where each system wins, if there are several; with `values`, after a map of each."""
    outcome, panels = points[0].outcome, systems.split(points, plot.panels)
    keys, column = map_keys(plot, [point.parameters for point in points]), plot.z or outcome
    x, y = (
        maps.Scale.of(key, points, log, label)
        for key, log, label in zip(
            keys, (plot.log_x, plot.log_y), (plot.x_label, plot.y_label), strict=True
        )
    )
    axes = [keys] * len(panels)
    every = systems.series_of(list(panels.values()), axes, plot.panels)
    titles, settings = systems.titles_of(panels, axes, plot.panels)
    systems.require_few_panels(sum(map(len, every)) if values else 0)
    colours, drawn = maps.colour_scale(points, column), []
    for series, title in zip(every, titles, strict=True):
        named = []
        if values:
            alone = len(every) == len(series) == 1
            named = [
                ("" if alone else each.label, maps.value_map(each, x, y, column, colours))
                for each in series
            ]
            settings = f"{series[0].label}, {settings}" if alone else settings
        if column == outcome == "bler" and len(series) > 1:
            named.append(("lowest block error rate", maps.winner_map(series, x, y)))
        elif not values:
            raise InputError("kind=winner needs the BLER of two or more systems; try kind=map")
        drawn += [
            dataclasses.replace(panel, title="; ".join(filter(None, [title, name])))
            for name, panel in named
        ]
    listed = dataclasses.replace(plot, kind="curves", x=keys[0], y=column, z=None, y_label=None)
    return Composition(Scene(drawn, plot.title, settings), curves_scene(listed, points).charts)
