"""Turns points into the curves of a figure."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from barrierlab.reporting.figures.marks import Curve
from barrierlab.reporting.figures.scene import spans_decades
from barrierlab.reporting.figures.systems import Series, in_doubt, value_of
from barrierlab.reporting.overlay import read_overlay
from barrierlab.reporting.points import Point

RATES = ("bler", "map_bler", "symbol_error_rate", "bit_error_rate")
"""None of them exceeds the BLER, so its upper limit is theirs too."""
_FEWEST_FRAMES = 20


def has_interval(points: Sequence[Point], column: str) -> bool:
    """Whether the table gives this column's interval."""
    return any(f"{column}_high" in point.measures for point in points)


def axis_label(points: Sequence[Point], column: str) -> str:
    """What an axis with this column is called."""
    outcome = points[0].outcome
    if column != outcome:
        return column
    if outcome == "bler":
        return "BLER, with 95% intervals"
    targets = {point.measures["bler"] for point in points}
    return f"{outcome} at {f'BLER {targets.pop():g}' if len(targets) == 1 else 'the target BLER'}"


def is_logarithmic(column: str, values: Sequence[Any], *, outcome: str) -> bool:
    """The scale of a column, unless the user names one."""
    if column in RATES:
        return True
    if column == outcome:
        known = [value for value in values if not math.isnan(value)]
        return bool(known) and all(0 < value < 1 for value in known)
    return spans_decades(values)


def curve_of(series: Series, x: str, y: str) -> Curve:
    """One column against another, with all that is known of the second."""
    points = series.points

    def column(name: str) -> list[Any]:
        return [value_of(point, name) for point in points]

    is_rate = y in RATES and points[0].outcome == "bler"
    low = high = None
    if has_interval(points, y):
        low, high = column(f"{y}_low"), column(f"{y}_high")
    elif is_rate:
        # It has no interval of its own. Where it has no estimate, the BLER's limit still holds.
        low = [0.0 if math.isnan(rate) else math.nan for rate in column(y)]
        limits = zip(column(y), column("bler_high"), strict=True)
        high = [math.nan if rate > 0 else limit for rate, limit in limits]
    kinds = [point.measures.get("interval", "sampled") for point in points]
    return Curve(
        label=series.label,
        system=series.system,
        x=column(x),
        y=column(y),
        low=low,
        high=high,
        kinds=kinds if is_rate else (),
        doubts=[in_doubt(point) for point in points],
        counts=list(zip(column("block_errors"), column("frames"), strict=True)) if is_rate else (),
    )


def map_errors(series: Series, x: str, like: int) -> Curve:
    """The errors that no decoder could have avoided, beside the curve at index `like`."""
    xs, ys = ([value_of(point, name) for point in series.points] for name in (x, "map_bler"))
    return Curve(label=f"{series.label}: map_errors", x=xs, y=ys, dotted=True, like=like)


def by_errors(series: Series, beyond: int | None) -> Curve:
    """One point's BLER against the number of channel errors in a frame."""
    parts = series.points[0].by_errors
    # The intervals of counts that were barely seen would fill the picture.
    fewest = min(_FEWEST_FRAMES, max((part.frames for part in parts.values()), default=0))
    errors = sorted(
        count
        for count, part in parts.items()
        if part.frames >= fewest and (beyond is None or count > beyond)
    )
    y, low, high = (
        [getattr(parts[count], name) for count in errors]
        for name in ("bler", "bler_low", "bler_high")
    )
    x = [count - (beyond or 0) for count in errors]
    return Curve(label=series.label, system=series.system, x=x, y=y, low=low, high=high)


def published(file: Path, x_key: str, y_key: str, series: Sequence[Series]) -> list[Curve]:
    """Published curves of our lengths, if it has any, each in the colour of our same decoder."""
    firsts = [each.points[0] for each in series]
    ours = [(str(point.record.get("n")), point.parameters.get("decoder")) for point in firsts]
    every = read_overlay(file, x_key, y_key)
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
