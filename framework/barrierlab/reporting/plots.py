"""Turns points into the curves of a plot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from barrierlab.core.plugin import Plugin
from barrierlab.errors import InputError, OptionError, suggestion
from barrierlab.reporting.figure import Curve, draw_curves, draw_on
from barrierlab.reporting.labels import Parameters, labels_of, preferring, require_utf8
from barrierlab.reporting.overlay import read_overlay
from barrierlab.reporting.points import Point
from barrierlab.reporting.table import axis_of, curves_of

_BLER = "block error rate, with 95% intervals"
_FEWEST_FRAMES = 20


@dataclass(frozen=True, kw_only=True)
class Plot(Plugin):
    """What to draw.

    Attributes:
        x: The key on the x axis. By default the scanned key, or the number that varies most.
        overlay: A CSV of published points, with a column for the x key and one named bler.
        map_errors: Also draw the rate of map_errors, which no decoder could have avoided.
        by_errors: Draw the BLER against the number of channel errors in a frame.
        beyond: With by_errors, count only the errors beyond this many.
        title: The text above the plot.
    """

    x: str | None = None
    overlay: Path | None = None
    map_errors: bool = False
    by_errors: bool = False
    beyond: int | None = None
    title: str = ""

    def validate(self) -> None:
        if self.overlay and not self.overlay.exists():
            raise OptionError("overlay", self.overlay, "does not exist")
        self.require_range("beyond", 0)
        require_utf8("title", self.title)
        for option in ("x", "map_errors"):
            if self.by_errors and (value := getattr(self, option)):
                raise OptionError(option, value, "has no effect together with by_errors=true")

    def check(self, rows: Sequence[Parameters], axis: str, outcome: str) -> None:
        """Refuse what could not be drawn for points with these parameters."""
        shared = [key for key in rows[0] if all(row.get(key) is not None for row in rows)]
        if self.x and self.x not in shared:
            raise InputError(
                f"x={self.x} is not a key of every point; {suggestion(self.x, shared)}"
            )
        if outcome != "bler" and (self.by_errors or self.map_errors):
            raise InputError("by_errors and map_errors belong to error rates, not to thresholds")
        if self.overlay:
            read_overlay(self.overlay, self._x_key(axis), outcome)

    def _x_key(self, axis: str) -> str:
        return "channel_errors" if self.by_errors else self.x or axis

    def draw(self, points: Sequence[Point], folder: Path) -> list[Path]:
        """Write `plot.png` and `plot.pdf`."""
        curves, layout = self._picture(points)
        return draw_curves(curves, folder / "plot", **layout)

    def draw_on(self, points: Sequence[Point], axes: Any) -> Any:
        """Draw on matplotlib axes, or on new ones if they are None, and return the axes."""
        curves, layout = self._picture(points)
        return draw_on(axes, curves, **layout)

    def _picture(self, points: Sequence[Point]) -> tuple[list[Curve], dict[str, Any]]:
        axis, outcome = self.x or axis_of(points), points[-1].outcome
        points = [point for point in points if point.outcome == outcome]
        self.check([point.parameters for point in points], axis, outcome)
        groups = [[point] for point in points] if self.by_errors else curves_of(points, axis)
        labels = _legend(groups, None if self.by_errors else axis)
        curves = [
            _by_errors(label, group[0], self.beyond)
            if self.by_errors
            else _curve(label, group, axis, outcome)
            for label, group in zip(labels, groups, strict=True)
        ]
        for index, group in enumerate(groups if self.map_errors else ()):
            rates = [_drawn(point.measures["map_bler"]) for point in group]
            label = f"{labels[index]}: map_errors"
            curves.append(Curve(label=label, x=curves[index].x, y=rates, dotted=True, like=index))
        if self.overlay:
            curves += _published(self.overlay, self._x_key(axis), outcome, groups)
        targets = {point.measures["bler"] for point in points}
        is_one = outcome != "bler" and len(targets) == 1
        target = f"BLER {targets.pop():g}" if is_one else "the target BLER"
        counted = "in the frame" if self.beyond is None else f"beyond {self.beyond}"
        values = [y for curve in curves for y in curve.y if not math.isnan(y)]
        return curves, {
            "x_label": f"channel errors {counted}" if self.by_errors else axis,
            "y_label": _BLER if outcome == "bler" else f"{outcome} at {target}",
            "title": self.title or _shared_settings(points, None if self.by_errors else axis),
            "log_y": outcome == "bler" or (bool(values) and all(0 < y < 1 for y in values)),
        }


def _legend(groups: list[list[Point]], axis: str | None) -> list[str]:
    derived = labels_of([group[0].along(axis) for group in groups], axis)
    labels = preferring([group[0].record.get("label") for group in groups], derived)
    bits = [{f"{point.measures['bits_per_word']:.1f}" for point in group} for group in groups]
    if len(set().union(*bits)) == 1:
        return labels
    return [
        f"{label} ({min(each)} bits a word)" if len(each) == 1 else label
        for label, each in zip(labels, bits, strict=True)
    ]


def _shared_settings(points: Sequence[Point], axis: str | None) -> str:
    def settings(point: Point) -> list[str]:
        noise = [k for k in point.parameters if k.startswith("channel.") and k != axis]
        return [
            *([f"n={point.record['n']}"] if point.record else []),
            f"{point.measures['bits_per_word']:.1f} bits a word",
            f"{point.parameters.get('channel')} channel",
            *(f"{key.removeprefix('channel.')}={point.along(axis)[key]}" for key in noise),
        ]

    common = set.intersection(*(set(settings(point)) for point in points))
    return ", ".join(text for text in settings(points[0]) if text in common)


def _curve(label: str, points: list[Point], axis: str, outcome: str) -> Curve:
    found = [point for point in points if point.measures[f"{outcome}_high"] is not None]
    y, low, high = (
        [_drawn(point.measures[outcome + end]) for point in found] for end in ("", "_low", "_high")
    )
    x = [point.parameters.get(axis) for point in found]
    kinds = [point.measures.get("interval", "sampled") for point in found]
    return Curve(label=label, x=x, y=y, low=low, high=high, kinds=kinds)


def _drawn(value: float | None) -> float:
    return math.nan if value is None else value


def _by_errors(label: str, point: Point, beyond: int | None) -> Curve:
    # The intervals of counts that were barely seen would fill the picture.
    fewest = min(_FEWEST_FRAMES, max((part.frames for part in point.by_errors.values()), default=0))
    errors = sorted(
        count
        for count, part in point.by_errors.items()
        if part.frames >= fewest and (beyond is None or count > beyond)
    )
    y, low, high = (
        [getattr(point.by_errors[count], name) for count in errors]
        for name in ("bler", "bler_low", "bler_high")
    )
    return Curve(
        label=label, x=[count - (beyond or 0) for count in errors], y=y, low=low, high=high
    )


def _published(file: Path, axis: str, outcome: str, groups: list[list[Point]]) -> list[Curve]:
    """Published curves of our lengths, if it has any, each in the colour of our same decoder."""
    ours = [(str(g[0].record.get("n")), g[0].parameters.get("decoder")) for g in groups]
    every = read_overlay(file, axis, outcome)
    shown = [c for c in every if c.settings.get("n") in {n for n, _ in ours}] or every
    curves = []
    for settings, x, y in shown:
        telling = [
            value if name == "decoder" else f"{name}={value}"
            for name, value in settings.items()
            if name == "decoder" or any(c.settings.get(name) != value for c in shown)
        ]
        twins = (
            index
            for index, (n, decoder) in enumerate(ours)
            if settings.get("decoder") == decoder and settings.get("n", n) == n
        )
        x, y = map(list, zip(*sorted(zip(x, y, strict=True)), strict=True))
        label = f"{', '.join(telling)} ({file.name})" if telling else file.name
        curves.append(Curve(label=label, x=x, y=y, faint=True, like=next(twins, None)))
    return curves
