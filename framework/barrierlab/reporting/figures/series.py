"""Sorts points into panels and curves, names them, and finds the two keys of a map."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from barrierlab.errors import InputError
from barrierlab.reporting.labels import Parameters, curve_of, labels_of, preferring, varied_keys
from barrierlab.reporting.plot_options import PlotOptions
from barrierlab.reporting.points import Point

MAX_PANELS = 24
SCANNED = "scan.key"
"""As the key of the panels: one for each key that was scanned."""
_CONDITIONS = ("channel", "sampler", "seed", "out")
_MIN_VALUES_FOR_A_MAP = 4


class Series(NamedTuple):
    """The points that differ only along the axes. `system` is the same on other channels."""

    label: str
    system: str
    points: list[Point]


def is_number(value: Any) -> bool:
    """Whether a value has a place on a scale. Others are drawn as names."""
    return isinstance(value, int | float) and not isinstance(value, bool)


def value_of(point: Point, column: str, empty: Any = math.nan) -> Any:
    """A key, a measure or the length `n` of a point, without punctured positions."""
    sent = point.record.get("size", {}).get("sent", point.record.get("n"))
    value = {"n": sent, **point.parameters, **point.measures}.get(column)
    return empty if value is None else value


def in_doubt(point: Point) -> bool:
    """Whether the point has a note against it. Having no estimate leaves its interval standing."""
    note = point.measures.get("note")
    return bool(note) and not str(note).startswith("no estimate")


def split(points: Sequence[Point], key: str | None) -> dict[str, list[Point]]:
    """The points of each panel, by its title."""
    if key is None:
        return {"": list(points)}
    values = [p.record.get("axis") if key == SCANNED else value_of(p, key, None) for p in points]
    pairs = list(zip(values, points, strict=True))
    if all(map(is_number, values)):
        pairs.sort(key=lambda pair: pair[0] or 0)
    names = {str(value): f"{value:g}" if isinstance(value, float) else value for value in values}
    if len(set(map(str, names.values()))) < len(names):
        names = {text: text for text in names}
    panels: dict[str, list[Point]] = {}
    for value, point in pairs:
        title = f"no {key}" if value is None else f"{key}={names[str(value)]}"
        panels.setdefault(title, []).append(point)
    require_few_panels(len(panels))
    return panels


def require_few_panels(count: int) -> None:
    """Refuse a figure that nobody could read."""
    if count > MAX_PANELS:
        raise InputError(f"that would be {count} panels; a figure holds at most {MAX_PANELS}")


def series_of(
    panels: dict[str, list[Point]], axes: Sequence[Sequence[str]], key: str | None
) -> list[list[Series]]:
    """Each panel's series, along its `axes`. `key` is that of the panels."""
    grouped = list(map(_grouped, panels.values(), axes))
    varied = {name for groups in grouped for name in varied_keys([row for row, _ in groups])}

    def in_title(name: str) -> bool:
        is_condition = name.partition(".")[0] in _CONDITIONS
        return name == key or (name not in varied and (is_condition or _same_plugin(name, key)))

    def identity(row: Parameters, points: list[Point]) -> str:
        kept = {name: value for name, value in row.items() if not in_title(name)}
        return curve_of(kept | {"label": points[0].record.get("label")}, None)

    rows: dict[str, Parameters] = {}
    members: dict[str, list[Point]] = {}
    for row, points in (group for groups in grouped for group in groups):
        system = identity(row, points)
        rows[system] = {"decoder": ""} | {k: v for k, v in row.items() if not in_title(k)}
        members.setdefault(system, []).extend(points)
    given = [points[0].record.get("label") for points in members.values()]
    derived = [label.removeprefix(", ") for label in labels_of(list(rows.values()))]
    codes_differ = any(len(set(map(_bits, points))) > 1 for points in panels.values())
    names = {}
    for system, own, label in zip(members, given, preferring(given, derived), strict=True):
        bits = set(map(_bits, members[system]))
        full = f"{label} ({bits.pop()})" if codes_differ and len(bits) == 1 else label
        # Curves to which the user gave one label are one system.
        names[system] = full, label if label == own else system
    return [[Series(*names[identity(*group)], group[1]) for group in groups] for groups in grouped]


def _bits(point: Point) -> str:
    return f"{point.measures['bits_per_word']:.1f} bits per word"


def _same_plugin(name: str, key: str | None) -> bool:
    """Whether a setting belongs to the same plugin as a key, as code.k to code.n."""
    if key in ("n", "bits_per_word", "code"):
        return name.partition(".")[0] in ("code", "indicator", "residual", "alphabet")
    if key == "decoder":
        return name.partition(".")[0].endswith("decoder")
    return key is not None and "." in name and name.partition(".")[0] == key.partition(".")[0]


def _off_axes(point: Point, axes: Sequence[str]) -> Parameters:
    """The settings that are on no axis. One that follows the scanned key shows its link."""
    scanned = point.record.get("axis")
    row = point.along(scanned if scanned in axes else None)
    return {key: value for key, value in row.items() if key not in axes}


def _grouped(points: list[Point], axes: Sequence[str]) -> list[tuple[Parameters, list[Point]]]:
    """The settings and the points of each series, the points in the order of the first axis."""
    rows = [point.parameters for point in points]
    # With plugins' names on an axis, the options that only one of them has split no curves.
    plugins = [axis for axis in axes if "." not in axis]
    ignored = {key for row in rows for key in row if any(_same_plugin(key, p) for p in plugins)}
    ignored -= set(varied_keys(rows))
    # Folders are told apart only where they hold the same point.
    if len({curve_of(row, "out") for row in rows}) == len(rows):
        ignored.add("out")
    groups: dict[str, tuple[Parameters, list[Point]]] = {}
    for point in points:
        row = {key: value for key, value in _off_axes(point, axes).items() if key not in ignored}
        groups.setdefault(curve_of(row, None), (row, []))[1].append(point)
    if axes and all(is_number(row.get(axes[0])) for row in rows):
        for _, each in groups.values():
            each.sort(key=lambda point: point.parameters[axes[0]])
    return list(groups.values())


def _shared_settings(points: Sequence[Point], axes: Sequence[str]) -> list[str]:
    """What a title says of these points: the code's size and the channel."""
    each = []
    for point in points:
        texts = [f"n={value_of(point, 'n')}"] if "n" in point.record else []
        texts += [_bits(point), f"{point.parameters.get('channel')} channel"]
        for key, value in _off_axes(point, axes).items():
            if key.startswith("channel.") and value is not None:
                texts.append(f"{key.removeprefix('channel.')}={value}")
        each.append(texts)
    return [text for text in each[0] if all(text in texts for texts in each)]


def titles_of(
    panels: dict[str, list[Point]], axes: Sequence[Sequence[str]], key: str | None
) -> tuple[list[str], str]:
    """Each panel's title, with the settings that are its alone; and the settings of all."""
    each = list(map(_shared_settings, panels.values(), axes))
    common = [text for text in each[0] if all(text in other for other in each)]
    named, titles = (key or "").rpartition(".")[2] + "=", []
    for title, settings in zip(panels, each, strict=True):
        own = [text for text in settings if text not in common and not text.startswith(named)]
        titles.append(", ".join(filter(None, ["" if key == SCANNED else title, *own])))
    return titles, ", ".join(common)


def _varied_numbers(rows: Sequence[Parameters]) -> list[str]:
    """The keys whose values are numbers that vary, the channel's first."""
    keys = [key for key in varied_keys(rows) if all(is_number(row.get(key)) for row in rows)]
    return sorted(keys, key=lambda key: (not key.startswith("channel."), key == "seed"))


def _count(rows: Sequence[Parameters], *keys: str) -> int:
    return len({tuple(row[key] for key in keys) for row in rows})


def is_grid(rows: Sequence[Parameters]) -> bool:
    """Whether the rows are a whole scan over two of the channel's keys, fine enough for a map."""
    keys = [key for key in _varied_numbers(rows) if key.startswith("channel.")]
    counts = [_count(rows, key) for key in keys]
    is_fine = len(keys) == 2 and min(counts) >= _MIN_VALUES_FOR_A_MAP
    return is_fine and _count(rows, *keys) == math.prod(counts)


def map_keys(plot: PlotOptions, rows: Sequence[Parameters]) -> tuple[str, str]:
    """The keys across and up a map: those that were named, or else two that vary independently."""
    free = [key for key in _varied_numbers(rows) if key != plot.panels]
    for name in filter(None, (plot.x, plot.y)):
        if name not in free:
            raise InputError(f"a map needs two or more numbers for {name}; scan it, or draw curves")
    for x in [plot.x] if plot.x else free:
        for y in [plot.y] if plot.y else free:
            if _count(rows, x, y) > max(_count(rows, x), _count(rows, y)):
                return x, y
    example = "run -m channel.p=0.001,0.01 scan.key=channel.q 'scan.values=[0.01,0.1]'"
    raise InputError(f"a map needs a scan over two keys, as in: {example}")
