"""Tables and plots of the bounds on a code's size, and of a channel's capacity."""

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
from barrierlab.reporting.figures.marks import (
    OWN,
    REFERENCE,
    Axis,
    Chart,
    Curve,
    CurvePoint,
    Drawing,
    Pen,
)
from barrierlab.reporting.plot_options import PlotOptions
from barrierlab.reporting.plots import save_figure
from barrierlab.reporting.table import write_csv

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
    curves = []
    for n in dict.fromkeys(row["n"] for row in rows):
        lower, gv = (
            [CurvePoint(row["down"] + row["up"], row[key]) for row in rows if row["n"] == n]
            for key in ("log2_lower", "log2_gv")
        )
        curves.append(Curve(f"n={n}: bound (10) for barrier errors", str(n), lower))
        curves.append(Curve(f"n={n}: Gilbert-Varshamov", str(n), gv, REFERENCE))
    title = f"Achievable code sizes: Q={rows[0]['alphabet']}, down={rows[0]['down']}"
    x, y = Axis("errors corrected, down + up", is_integer=True), Axis("log2 of the code size")
    return _write(rows, Chart(title, x, y, curves), folder / "bounds")


def write_capacity(channel: Channel, code: Code, folder: Path) -> list[Path]:
    """Tabulate and draw the capacity against each of the channel's probabilities.

    Nothing is written for a channel without a transition matrix, or without such an option.
    """
    options = {key: getattr(channel, key) for key in options_of(type(channel))}
    cuts = {key: _cut(channel, code, key) for key in options if isinstance(options[key], float)}
    given = {key: options[key] for key in cuts if cuts[key]}
    rows, curves = [], []
    for key in given:
        best = [CurvePoint(x, capacity(matrix).bits) for x, matrix in cuts[key].items()]
        half = [CurvePoint(x, half_zero_rate(matrix)) for x, matrix in cuts[key].items()]
        for first, second in zip(best, half, strict=True):
            rows.append(given | {key: first.x, "capacity": first.y, "half_zero_rate": second.y})
        label = ", ".join([f"against {key}", *(f"{k}={v:g}" for k, v in given.items() if k != key)])
        curves.append(Curve(f"capacity {label}", key, best, Pen(OWN)))
        if code.alphabet > 2:
            curves.append(
                Curve(f"mutual information with half zeros, {label}", key, half, REFERENCE)
            )
    kind = "" if channel_model(channel, code) == "exact" else " (approximation)"
    x, y = Axis(" or ".join(given)), Axis("bits per symbol")
    chart = Chart(f"Capacity{kind}, Q={code.alphabet}", x, y, curves)
    return _write(rows, chart, folder / "capacity") if rows else []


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


def _write(rows: Sequence[Mapping[str, Any]], chart: Chart, stem: Path) -> list[Path]:
    from barrierlab.reporting.figures.curves import panel_of

    table = write_csv(list(map(dict, rows)), stem.with_suffix(".csv"))
    return [table, *save_figure(Drawing([panel_of(chart)]), PlotOptions(), stem)]
