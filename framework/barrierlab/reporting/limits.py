"""Plots of what no code can pass, or some code must reach: size bounds and capacity."""

import csv
import dataclasses
import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from barrierlab.analysis.capacity import capacity, half_zero_rate
from barrierlab.analysis.size_bounds import SizeBounds
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.plugin import options_of
from barrierlab.reporting.figure import Curve, draw_curves
from barrierlab.reporting.files import replacing

_PROBABILITIES = ("p", "q", "epsilon")
_STEPS = 50


def bounds_row(model: SizeBounds, weight: int | None = None) -> dict[str, Any]:
    """A model's bounds, and its balls at a weight, with JSON values.

    Exact sizes are decimal text, because they pass 2^53.
    """
    min_weight = model.lower.min_weight
    weight = min_weight if weight is None else weight
    sizes = {
        "lower": model.lower.size,
        "gv": model.gilbert_varshamov,
        "upper": model.upper(),
        "upper_at_min_weight": model.upper(min_weight),
    }
    exact = sizes | {
        "error_ball": model.error_ball(weight),
        "conflict_ball": model.conflict_ball(weight),
    }
    return (
        {name: getattr(model, name) for name in options_of(SizeBounds)}
        | {"min_weight": min_weight, "weight": weight}
        | {f"log2_{name}": math.log2(size) for name, size in sizes.items()}
        # str() refuses an int of over 4,300 digits; Decimal does not.
        | {name: str(Decimal(size)) for name, size in exact.items()}
    )


def write_bounds(rows: Sequence[Mapping[str, Any]], folder: Path) -> list[Path]:
    """Write `bounds_row`s as CSV, and draw bound (10) beside Gilbert-Varshamov for each length."""
    curves: list[Curve] = []
    for n in dict.fromkeys(row["n"] for row in rows):
        own = [row for row in rows if row["n"] == n]
        errors = [row["down"] + row["up"] for row in own]
        lower, gv = ([row[key] for row in own] for key in ("log2_lower", "log2_gv"))
        curves += [
            Curve(label=f"n={n}: bound (10) for barrier errors", x=errors, y=lower),
            Curve(label=f"n={n}: Gilbert-Varshamov", x=errors, y=gv, faint=True, like=len(curves)),
        ]
    return _write(
        rows,
        curves,
        folder / "bounds",
        x_label="errors corrected, down + up",
        y_label="log2 of the code size",
        title=f"Sizes that some code reaches: Q={rows[0]['alphabet']}, down={rows[0]['down']}",
    )


def write_capacity(channel: Channel, code: Code, folder: Path) -> list[Path]:
    """Tabulate and draw the capacity as each of the channel's probabilities goes from 0 to 1.

    Nothing is written for a channel that has no option p, q or epsilon.
    """
    given = {
        key: getattr(channel, key) for key in _PROBABILITIES if key in options_of(type(channel))
    }
    if not given or channel.transition_matrix(code) is None:
        return []
    values = [step / _STEPS for step in range(_STEPS + 1)]
    rows: list[dict[str, float]] = []
    curves: list[Curve] = []
    for key in given:
        varied = [dataclasses.replace(channel, **{key: value}) for value in values]
        matrices: list[Any] = [each.transition_matrix(code) for each in varied]
        best, half = [capacity(m).bits for m in matrices], list(map(half_zero_rate, matrices))
        rows += [
            given | {key: value, "capacity": bits, "half_zero_rate": halved}
            for value, bits, halved in zip(values, best, half, strict=True)
        ]
        label = ", ".join([f"against {key}", *(f"{k}={v:g}" for k, v in given.items() if k != key)])
        curves.append(Curve(label=f"capacity {label}", x=values, y=best))
        if code.alphabet > 2:
            name = f"half the symbols zero, {label}"
            curves.append(Curve(label=name, x=values, y=half, faint=True, like=len(curves) - 1))
    return _write(
        rows,
        curves,
        folder / "capacity",
        x_label=" or ".join(given),
        y_label="bits a symbol",
        title=f"Capacity, Q={code.alphabet}",
    )


def _write(
    rows: Sequence[Mapping[str, Any]], curves: list[Curve], stem: Path, **labels: Any
) -> list[Path]:
    table = stem.with_suffix(".csv")
    with replacing(table) as partial, partial.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.DictWriter(stream, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return [table, *draw_curves(curves, stem, log_x=False, log_y=False, **labels)]
