"""The bounds on the BLER as curves: a set for each length, payload and channel in a panel."""

import itertools
import logging
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from operator import methodcaller
from typing import Any, NamedTuple

from barrierlab.analysis import bler_bounds
from barrierlab.analysis.sampled_cells import channels_in
from barrierlab.core.channel import nested_options
from barrierlab.errors import InputError
from barrierlab.reporting.figures.marks import Axis, Panel, Pen
from barrierlab.reporting.figures.names import Names
from barrierlab.reporting.figures.series import Series, is_number, value_of
from barrierlab.reporting.labels import MATH, varied_keys
from barrierlab.reporting.plot_options import PlotOptions
from barrierlab.reporting.points import Point

_PENS = {
    "converse": Pen("-.", width=0.7, note="converse bound"),
    "normal": Pen(":", width=0.8, note="normal approximation"),
    "rcu": Pen("--", width=0.7, note="RCU bound"),
}
# A curve in view has a point at least this often across the axis. Each may take a second.
_SEGMENTS = 20
# The axis reaches so far below the lowest measured point for a bound; or, for one that lies wholly
# under that, up to the second factor. Further would flatten the measured curves.
_USUAL_REACH, _FURTHEST_REACH = 1e-1, 1e-8


class _Set(NamedTuple):
    """The first series of a size, its points by x, and whether the channel can be set between."""

    series: Series
    points: dict[Any, Point]
    is_smooth: bool


def add_bounds(plot: PlotOptions, names: Names, panels: Sequence[Panel]) -> None:
    """Add them to the panels' layers. Where nothing was measured, they are only checked."""
    every = [_sets(panel.series, panel.x.key) for panel in panels]
    are_many = any(len(sets) > 1 for sets in every)
    notes = {kind: names.shown(_PENS[kind].note) for kind in plot.bounds or ()}
    pens = {kind: _PENS[kind]._replace(note=note) for kind, note in notes.items() if note}
    values = (value for panel in panels for curve in panel.curves for value in curve.values)
    heights = [value.y if value.y > 0 else value.high for value in values]
    lowest = min((height for height in heights if height > 0), default=None)
    if lowest is None:
        return
    is_seen: dict[str, bool] = {}
    for panel, sets in zip(panels, every, strict=True):
        for number, each in enumerate(sets, 1):
            system = each.series.system if are_many or len(panel.series) == 1 else None
            longest: list[Any] = []
            for kind, pen in pens.items():
                places, floor = _places(each, kind, panel, lowest)
                label = f"{kind} for {each.series.label}"
                panel.layers.append(methodcaller("bound", pen, places, system, label, floor))
                in_view = [(x, y) for x, y in places if y > floor and panel.x.fits(x)]
                is_seen[label] = is_seen.get(label) or bool(in_view)
                longest = max(longest, in_view, key=len)
            if "converse" in pens:
                bler_bounds.tell_if_loose(map(_case, each.points.values()))
            tag = _tag(each, sets, is_alone=not are_many)
            if tag and longest:
                # Each set has its tag at another place, since two may coincide.
                place = longest[len(longest) * number // (len(sets) + 1)]
                style = {"size": "x-small", "clip_on": True, "zorder": 1.9}
                panel.layers.append(methodcaller("write", tag, place, system, **style))
    unseen = "; ".join(label for label in is_seen if not is_seen[label])
    if unseen:
        note = "note: these bounds lie wholly below the axes, whose ends y_limits sets: %s"
        logging.getLogger(__name__).warning(note, unseen.replace(MATH, "$"))


def _sets(panel: Sequence[Series], key: str) -> list[_Set]:
    sets: dict[object, _Set] = {}
    for series in panel:
        cases = tuple(map(_case, series.points))
        is_smooth = _is_smooth(series.points, key)
        if is_smooth:  # Two curves of one size need not have the same points.
            earlier = (x for each in sets.values() if each.is_smooth for x in each.points)
            common = next(earlier, None)
            cases = cases[:1] if common is None else (_case(series.points[0], {key: common}),)
        xs = (value_of(point, key) for point in series.points)
        points = dict(zip((x if is_number(x) else str(x) for x in xs), series.points, strict=True))
        identity = cases if is_smooth else (cases, tuple(points))
        sets.setdefault(identity, _Set(series, {}, is_smooth)).points.update(points)
    return list(sets.values())


def _tag(bounded: _Set, sets: Sequence[_Set], *, is_alone: bool) -> str:
    """Its payload, and its length if the others' differ; "" if those change along it.

    A single set needs none, unless a CRC makes the payload less than the title's bits per word.
    """
    first = bounded.series.points[0]
    size = first.record["size"]
    is_told = is_alone and size["bits"] >= first.measures["bits_per_word"]
    if is_told or not _have_one_size(bounded.points.values()):
        return ""
    lengths = {point.record["size"]["sent"] for each in sets for point in each.points.values()}
    length = f"n={size['sent']}, " if len(lengths) > 1 else ""
    return f"{length}{round(size['bits'], 1):.8g} bits"


def _have_one_size(points: Iterable[Point]) -> bool:
    sizes = [point.record["size"] for point in points]
    return all(size == sizes[0] for size in sizes)


def _is_smooth(points: Sequence[Point], key: str) -> bool:
    """Whether only one real option of the channel varies along the points, and no size does."""
    channel, option = points[0].channel, key.removeprefix("channel.")
    varied = varied_keys([point.parameters for point in points])
    if option == key or any(name != key and name.startswith("channel") for name in varied):
        return False
    is_real = getattr(nested_options(channel).get(option), "kind", None) is float
    is_table = any(part.saved_table() for _, part in channels_in(channel))
    return is_real and not is_table and _have_one_size(points)


def _case(point: Point, changes: Mapping[str, float] = {}) -> tuple[bytes, int, int, float]:
    """The arguments of `bound_of`."""
    size, channel = point.record["size"], point.channel
    if changes:
        channel = channel.with_options({k.removeprefix("channel."): x for k, x in changes.items()})
    # The noise may follow the code's own rate, and the payload may be less than that gives.
    code = bler_bounds.CodeSize(n=size["sent"], alphabet=size["alphabet"], bits=size["code_bits"])
    try:
        matrix = bler_bounds.limiting_matrix(channel, code)
    except InputError as error:
        raise InputError(f"{error}; leave out the key bounds") from None
    return matrix.tobytes(), code.alphabet, code.n, size["bits"]


def _places(
    bounded: _Set, kind: bler_bounds.BoundKind, panel: Panel, lowest: float
) -> tuple[list[tuple[Any, float]], float]:
    """The points of one bound, and the height down to which the axis is to show it."""

    def bler_at(point: Point, changes: Mapping[str, float] = {}) -> float:
        return bler_bounds.bound_of(*_case(point, changes), kind)

    places = [(x, bler_at(point)) for x, point in bounded.points.items()]
    top, floor = max(y for _, y in places), _USUAL_REACH * lowest
    if panel.y.limits:
        floor = panel.y.limits[0]
    elif top > _FURTHEST_REACH * lowest:
        floor = min(floor, _USUAL_REACH * top)
    if bounded.is_smooth:
        first, key = bounded.series.points[0], panel.x.key
        places = _refined(sorted(places), panel.x, floor, lambda x: bler_at(first, {key: x}))
    return places, floor


def _refined(
    places: list[tuple[float, float]], axis: Axis, floor: float, bler_at: Callable[[float], float]
) -> list[tuple[float, float]]:
    """The points, with more between each two of which one is in view."""
    on_axis = [x for x, _ in places if x > 0 or not (axis.log or axis.linear_below)]
    scale, unscale = (math.log, math.exp) if axis.log or axis.linear_below else (float, float)
    refined = places[:1]
    for (left, left_y), (right, right_y) in itertools.pairwise(places):
        if left in on_axis and max(left_y, right_y) > floor:
            width = scale(right) - scale(left)
            count = math.ceil(_SEGMENTS * width / (scale(on_axis[-1]) - scale(on_axis[0])))
            between = (unscale(scale(left) + width * step / count) for step in range(1, count))
            refined += [(x, bler_at(x)) for x in between]
        refined.append((right, right_y))
    return refined
