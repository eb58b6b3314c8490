"""Tables and plots of the bounds on a code's size, and of a channel's capacity and levels."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from barrierlab.analysis.capacity import capacity, half_zero_rate
from barrierlab.analysis.reads import is_sampled
from barrierlab.analysis.size_bounds import SizeBounds
from barrierlab.analysis.summary import channel_model
from barrierlab.analysis.transitions import checked_transitions
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.plugin import options_of
from barrierlab.core.state import has_state
from barrierlab.errors import BarrierlabError
from barrierlab.reporting.table import write_csv

_STEPS = 50
_FEWEST_POINTS = 6
_BINS = 150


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
    title = f"Achievable code sizes: Q={rows[0]['alphabet']}, down={rows[0]['down']}"
    axes = _new_axes(title, "errors corrected, down + up", "log2 of the code size")
    axes.locator_params(axis="x", integer=True)
    for n in dict.fromkeys(row["n"] for row in rows):
        own = [row for row in rows if row["n"] == n]
        errors = [row["down"] + row["up"] for row in own]
        lower, gv = ([row[key] for row in own] for key in ("log2_lower", "log2_gv"))
        (line,) = axes.plot(errors, lower, ".-", label=f"n={n}: bound (10) for barrier errors")
        axes.plot(errors, gv, "x--", color=line.get_color(), label=f"n={n}: Gilbert-Varshamov")
    return [
        write_csv(list(map(dict, rows)), folder / "bounds.csv"),
        *_save(axes, folder / "bounds"),
    ]


def write_capacity(channel: Channel, code: Code, folder: Path) -> list[Path]:
    """Tabulate and draw the capacity against each of the channel's probabilities.

    Nothing is written for a channel without a transition matrix, or without such an option.
    """
    options = {key: getattr(channel, key) for key in options_of(type(channel))}
    cuts = {key: _cut(channel, code, key) for key in options if isinstance(options[key], float)}
    given = {key: options[key] for key in cuts if cuts[key]}
    if not given:
        return []
    kind = "" if channel_model(channel, code) == "exact" else " (approximation)"
    axes = _new_axes(f"Capacity{kind}, Q={code.alphabet}", " or ".join(given), "bits per symbol")
    rows = []
    for key in given:
        values, matrices = list(cuts[key]), cuts[key].values()
        best, half = [capacity(each).bits for each in matrices], list(map(half_zero_rate, matrices))
        for value, bits, rate in zip(values, best, half, strict=True):
            rows.append(given | {key: value, "capacity": bits, "half_zero_rate": rate})
        label = ", ".join([f"against {key}", *(f"{k}={v:g}" for k, v in given.items() if k != key)])
        (line,) = axes.plot(values, best, label=f"capacity {label}")
        if code.alphabet > 2:
            label = f"mutual information with half zeros, {label}"
            axes.plot(values, half, "--", color=line.get_color(), label=label)
    return [write_csv(rows, folder / "capacity.csv"), *_save(axes, folder / "capacity")]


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
        if has_state(changed) and not changed.memoryless:
            return None
        changed.check(code)
        with np.errstate(all="ignore"):
            matrix = changed.transition_matrix(code)
        return None if matrix is None else checked_transitions(matrix)
    except (BarrierlabError, ValueError, ArithmeticError, AssertionError):
        return None


def draw_levels(
    laws: Sequence[Any], own: Sequence[float], best: Sequence[float], stem: Path, *, is_fitted: bool
) -> list[Path]:
    """Write `stem`.png and `stem`.pdf: each level's density, and two sets of thresholds."""
    axes = _new_axes("The level of each symbol", "value read", "probability density")
    if is_sampled(laws):
        _draw_readings(axes, laws, is_fitted=is_fitted)
    else:
        for symbol, law in enumerate(laws):
            values = np.linspace(law.ppf(1e-5), law.isf(1e-5), 301)
            _draw_level(axes, symbol, str(symbol), values, law.pdf(values))
        axes.margins(y=0.1)
        axes.set_ylim(bottom=0)
    height: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "linewidth": 1}
    axes.vlines(best, 0, 1, color="black", label=f"the best {len(best)} thresholds", **height)
    if own and list(own) != list(best):
        label = f"the channel's {len(own)}"
        axes.vlines(own, 0, 1, color="grey", linestyle="--", label=label, **height)
    return _save(axes, stem)


def _draw_readings(axes: Any, laws: Sequence[Any], *, is_fitted: bool) -> None:
    """Histograms on a logarithmic scale, where a single stray cell shows."""
    # An open cell may read 9.9e37. What lies that far out goes into the last bin.
    low, high = min(law.ppf(0.2) for law in laws), max(law.isf(0.2) for law in laws)
    shown = [law.readings.clip(3 * low - 2 * high, 3 * high - 2 * low) for law in laws]
    readings = np.unique(np.concatenate(shown))
    step = np.diff(readings).min()
    # Whole steps, or a converter's readings would fill the bins unevenly.
    width = step * np.ceil(np.ptp(readings) / _BINS / step)
    edges = np.arange(readings[0] - step / 2 - width, readings[-1] + 2 * width, width)
    for symbol, law in enumerate(laws):
        cells = np.histogram(shown[symbol], edges, weights=law.counts)[0]
        name = f"{symbol}: level {law.name}"
        _draw_level(axes, symbol, name, edges.repeat(2)[1:-1], cells.repeat(2))
        if is_fitted:
            is_beyond = (edges < law.readings[0]) | (edges > law.readings[-1])
            tails = np.where(is_beyond, law.pdf(edges) * width * cells.sum(), np.nan)
            label = "" if symbol else "fitted tails"
            axes.plot(edges, tails, ":", color=f"C{symbol % 10}", label=label)
    top = axes.get_ylim()[1]
    limits = (1e-5, 10 * top) if is_fitted else (0.5, 2 * top)
    axes.set(
        title="The readings of each symbol", ylabel="cells in a bin", yscale="log", ylim=limits
    )


def _draw_level(axes: Any, symbol: int, name: str, values: np.ndarray, heights: np.ndarray) -> None:
    axes.fill_between(values, heights, color=f"C{symbol % 10}", alpha=0.2, linewidth=0)
    axes.plot(values, heights, color=f"C{symbol % 10}")
    top = values[heights.argmax()], heights.max()
    axes.annotate(name, top, (0, 3), textcoords="offset points", ha="center", parse_math=False)


def _new_axes(title: str, x: str, y: str) -> Any:
    from barrierlab.reporting.figures.styles import StyledFigure

    figure = StyledFigure(figsize=(7.5, 4.5), layout="constrained")
    return figure.add_subplot(title=title, xlabel=x, ylabel=y)


def _save(axes: Any, stem: Path) -> list[Path]:
    from barrierlab.reporting.figures.legends import add_legend

    axes.grid(alpha=0.4)
    add_legend([axes], "auto", max_share=0.0)
    return axes.figure.save(stem)
