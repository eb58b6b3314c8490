"""Sorts points into panels and curves, and names them."""

import json
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from barrierlab.errors import InputError
from barrierlab.reporting.figures.page import MAX_PANELS
from barrierlab.reporting.figures.scene import is_number
from barrierlab.reporting.labels import curve_of, labels_of, preferring, varied_keys
from barrierlab.reporting.points import Point

SCANNED = "scan.key"
"""As the key of the panels: one for each key that was scanned."""
_CONDITIONS = ("channel", "sampler", "seed", "out")


class Series(NamedTuple):
    """The points that differ only along the axes.

    Attributes:
        system: Equal for a system's series on other channels, in this figure and the next.
    """

    label: str
    system: str
    points: list[Point]


def columns_of(point: Point) -> dict[str, Any]:
    """All that can be drawn of a point."""
    length = {"n": point.record["n"]} if "n" in point.record else {}
    return {**length, **point.parameters, **point.measures}


def value_of(point: Point, column: str) -> Any:
    """A cell of the point's row. An empty one is NaN."""
    value = columns_of(point).get(column)
    return math.nan if value is None else value


def in_doubt(point: Point) -> bool:
    """Whether the point has a note against it. Having no estimate leaves its interval standing."""
    note = point.measures.get("note")
    return bool(note) and not str(note).startswith("no estimate")


def shown(value: Any) -> str:
    """A value in a title or a table."""
    return f"{value:g}" if isinstance(value, float) else str(value)


def split(points: Sequence[Point], key: str | None) -> dict[str, list[Point]]:
    """The points of each panel, by its title."""
    if key is None:
        return {"": list(points)}
    values = [p.record.get("axis") if key == SCANNED else columns_of(p).get(key) for p in points]
    pairs = list(zip(values, points, strict=True))
    if all(map(is_number, values)):
        pairs.sort(key=lambda pair: pair[0] or 0)
    exact = len(set(map(shown, values))) < len(set(map(str, values)))
    panels: dict[str, list[Point]] = {}
    for value, point in pairs:
        title = f"no {key}" if value is None else f"{key}={value if exact else shown(value)}"
        panels.setdefault(title, []).append(point)
    require_few_panels(len(panels))
    return panels


def require_few_panels(count: int) -> None:
    """Refuse a figure that nobody could read."""
    if count > MAX_PANELS:
        raise InputError(f"that would be {count} panels; a figure holds at most {MAX_PANELS}")


def series_of(
    panels: Sequence[Sequence[Point]], axes: Sequence[Sequence[str]], key: str | None
) -> list[list[Series]]:
    """Each panel's series, along its `axes`. `key` is that of the panels."""
    grouped = [_grouped(points, own) for points, own in zip(panels, axes, strict=True)]
    telling = {name for groups in grouped for name in varied_keys([row for row, _ in groups])}

    def in_title(name: str) -> bool:
        is_condition = name.partition(".")[0] in _CONDITIONS
        return name == key or (name not in telling and (is_condition or _follows(name, key)))

    members: dict[str, tuple[dict[str, Any], list[Point]]] = {}
    names: list[list[str]] = [[] for _ in grouped]
    for own, groups in zip(names, grouped, strict=True):
        for row, points in groups:
            kept = {name: value for name, value in row.items() if not in_title(name)}
            label = points[0].record.get("label")
            own.append(json.dumps([label, kept], sort_keys=True))
            members.setdefault(own[-1], (kept, []))[1].extend(points)
    derived = labels_of([{"decoder": ""} | row for row, _ in members.values()])
    given = [points[0].record.get("label") for _, points in members.values()]
    plain = preferring(given, [label.removeprefix(", ") for label in derived])
    full = _with_bits(plain, [points for _, points in members.values()], panels)
    labels = dict(zip(members, full, strict=True))
    # A label of the user's own is their word that it is the same system.
    systems = {
        name: label if label == own else name
        for name, label, own in zip(members, plain, given, strict=True)
    }
    return [
        [Series(labels[name], systems[name], g[1]) for name, g in zip(own, groups, strict=True)]
        for own, groups in zip(names, grouped, strict=True)
    ]


def _follows(name: str, key: str | None) -> bool:
    """Whether a setting belongs to the same plugin as the panels' key, as code.k to code.n."""
    if key in ("n", "bits_per_word", "code"):
        return name.partition(".")[0] in ("code", "indicator", "residual", "alphabet")
    if key == "decoder":
        return name.partition(".")[0].endswith("decoder")
    return key is not None and "." in name and name.partition(".")[0] == key.partition(".")[0]


def _grouped(
    points: Sequence[Point], axes: Sequence[str]
) -> list[tuple[dict[str, Any], list[Point]]]:
    """The settings and the points of each series, the points in the order of the first axis."""
    # Folders are told apart only where they hold the same point.
    distinct = len({curve_of(point.parameters, "out") for point in points}) == len(points)
    unsaid = {*axes, *(["out"] if distinct else [])}
    # Along the plugins' names, the options that each has alone part no curves.
    varied = varied_keys([point.parameters for point in points])
    unsaid |= {
        name
        for point in points
        for name in point.parameters
        if any("." not in axis and _follows(name, axis) for axis in axes) and name not in varied
    }
    groups: dict[str, tuple[dict[str, Any], list[Point]]] = {}
    for point in points:
        scanned = point.record.get("axis")
        settings = point.along(scanned if scanned in axes else None)
        row = {k: v for k, v in settings.items() if k not in unsaid}
        groups.setdefault(curve_of(row, None), (row, []))[1].append(point)
    if axes and all(is_number(point.parameters.get(axes[0])) for point in points):
        for _, each in groups.values():
            each.sort(key=lambda point: point.parameters[axes[0]])
    return list(groups.values())


def _with_bits(
    labels: list[str], groups: list[list[Point]], panels: Sequence[Sequence[Point]]
) -> list[str]:
    def bits(points: Sequence[Point]) -> set[str]:
        return {f"{point.measures['bits_per_word']:.1f}" for point in points}

    if all(len(bits(points)) == 1 for points in panels):
        return labels
    return [
        f"{label} ({min(each)} bits a word)" if len(each) == 1 else label
        for label, each in zip(labels, map(bits, groups), strict=True)
    ]


def shared_settings(points: Sequence[Point], axes: Sequence[str]) -> list[str]:
    """What a title says of these points: the code's size and the channel."""

    def settings(point: Point) -> list[str]:
        scanned = point.record.get("axis")
        row = point.along(scanned if scanned in axes else None)
        noise = [key for key in row if key.startswith("channel.") and key not in axes]
        return [
            *([f"n={point.record['n']}"] if point.record else []),
            f"{point.measures['bits_per_word']:.1f} bits a word",
            f"{row.get('channel')} channel",
            *(
                f"{key.removeprefix('channel.')}={row[key]}"
                for key in noise
                if row[key] is not None
            ),
        ]

    common = set.intersection(*(set(settings(point)) for point in points))
    return [text for text in settings(points[0]) if text in common]


def titles_of(
    panels: dict[str, list[Point]], axes: Sequence[Sequence[str]], key: str | None
) -> tuple[list[str], str]:
    """Each panel's title, with the settings that are its alone; and the settings of all."""
    each = [shared_settings(p, own) for p, own in zip(panels.values(), axes, strict=True)]
    common = [text for text in each[0] if all(text in other for other in each)]
    titles = []
    for title, settings in zip(panels, each, strict=True):
        named = (key or "").rpartition(".")[2] + "="
        own = [text for text in settings if text not in common and not text.startswith(named)]
        titles.append(", ".join(filter(None, ["" if key == SCANNED else title, *own])))
    return titles, ", ".join(common)
