"""Plots of what no code can pass, or some code must reach: size bounds and capacity."""

import csv
import dataclasses
import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from barrierlab.analysis.capacity import capacity, half_zero_rate
from barrierlab.analysis.size_bounds import SizeBounds
from barrierlab.analysis.summary import channel_model
from barrierlab.analysis.transitions import checked_transitions
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.plugin import options_of
from barrierlab.errors import BarrierlabError
from barrierlab.reporting.figures.export import draw_curves
from barrierlab.reporting.figures.marks import Curve
from barrierlab.writing import replacing

_STEPS = 50
_FEWEST_POINTS = 6


def bounds_row(model: SizeBounds, weight: int | None = None) -> dict[str, Any]:
    """A model's bounds, and its balls at a weight, with JSON values.

    Exact sizes are decimal text, because they pass 2^53.
    """
    min_weight = model.lower.min_weight
    weight = min_weight if weight is None else weight
    # A numpy integer would overflow in the balls, and is no JSON value.
    weight = int(weight) if isinstance(weight, np.integer) else weight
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
    """Tabulate and draw the capacity against each of the channel's probabilities.

    Nothing is written for a channel without a transition matrix, or without such an option.
    """
    options = options_of(type(channel)).values()
    numbers = [each.name for each in options if isinstance(getattr(channel, each.name), float)]
    cuts = {key: cut for key in numbers if (cut := _cut(channel, code, key))}
    if not cuts:
        return []
    given = {key: getattr(channel, key) for key in cuts}
    rows: list[dict[str, float]] = []
    curves: list[Curve] = []
    for key, cut in cuts.items():
        values, matrices = list(cut), list(cut.values())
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
    exact = channel_model(channel, code) == "exact"
    return _write(
        rows,
        curves,
        folder / "capacity",
        x_label=" or ".join(given),
        y_label="bits a symbol",
        title=f"Capacity{'' if exact else ' (approximation)'}, Q={code.alphabet}",
    )


def _cut(channel: Channel, code: Code, key: str) -> dict[float, np.ndarray]:
    """The transition matrices at the values of a probability that the channel accepts.

    An option counts as a probability if the channel refuses values on both sides of 0 to 1.
    """
    if any(_varied(channel, code, key, value) is not None for value in (-0.5, 1.5)):
        return {}
    # A channel may take only small values.
    for decade in range(12):
        values = (step / (_STEPS * 10**decade) for step in range(_STEPS + 1))
        tried = {value: _varied(channel, code, key, value) for value in values}
        cut = {value: matrix for value, matrix in tried.items() if matrix is not None}
        if len(cut) >= _FEWEST_POINTS:
            return cut
    return {}


def _varied(channel: Channel, code: Code, key: str, value: float) -> np.ndarray | None:
    """The transition matrix with one option changed; None if the channel then has none."""
    try:
        changed = dataclasses.replace(channel, **{key: value})
        changed.check(code)
        with np.errstate(all="ignore"):
            matrix = changed.transition_matrix(code)
        return None if matrix is None else checked_transitions(matrix)
    except (BarrierlabError, ValueError, ArithmeticError, AssertionError):
        return None


def _write(
    rows: Sequence[Mapping[str, Any]], curves: list[Curve], stem: Path, **labels: Any
) -> list[Path]:
    table = stem.with_suffix(".csv")
    with replacing(table) as partial, partial.open("w", newline="", encoding="utf-8") as stream:
        writer = csv.DictWriter(stream, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return [table, *draw_curves(curves, stem, log_x=False, log_y=False, **labels)]
