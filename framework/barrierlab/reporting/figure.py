"""Draws curves with their intervals, as PNG and PDF."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from barrierlab.reporting.files import replacing
from barrierlab.reporting.labels import printable

_MARKERS = "osD^P*Xh"
_HOLLOW: dict[str, Any] = {"markerfacecolor": "white", "markersize": 4.5}
_CAP: dict[str, Any] = {"markersize": 9, "markeredgewidth": 2}
_PAGE_INCHES = (7.5, 5.0)


@dataclass(frozen=True, kw_only=True)
class Curve:
    """One line of a plot.

    Attributes:
        label: Its legend entry, shown as it is.
        low: With `high`, each point's interval. A point with y = 0 is drawn as its upper limit,
            and one whose y is NaN as its interval alone.
        kinds: What each point's interval rests on, as the column `interval` has it.
        faint: Draw it thin and dashed, as for published points or a bound.
        dotted: Draw it thin and dotted, as for a part of another curve.
        like: The index of the curve whose colour it shares.
    """

    label: str
    x: Sequence[Any]
    y: Sequence[float]
    low: Sequence[float] | None = None
    high: Sequence[float] | None = None
    kinds: Sequence[str] = ()
    faint: bool = False
    dotted: bool = False
    like: int | None = None


def draw_curves(curves: Sequence[Curve], stem: Path, **layout: Any) -> list[Path]:
    """Write `stem`.png and `stem`.pdf. `layout` holds the keywords of `draw_on`."""
    # Not pyplot: that would pick a window system, and keep the figure alive.
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context({"font.size": 10, "pdf.fonttype": 42}):
        figure = Figure(figsize=_PAGE_INCHES)
        figure.subplots_adjust(left=0.135, right=0.97, bottom=0.11, top=0.93)
        axes = draw_on(figure.add_subplot(), curves, **layout)
        box = "tight" if _is_crowded(axes.get_legend_handles_labels()[1]) else None
        files = [stem.with_name(f"{stem.name}.{kind}") for kind in ("png", "pdf")]
        for file in files:
            with replacing(file) as partial:
                figure.savefig(partial, format=file.suffix[1:], dpi=130, bbox_inches=box)
    return files


def draw_on(
    axes: Any,
    curves: Sequence[Curve],
    *,
    x_label: str,
    y_label: str,
    title: str = "",
    log_x: bool | None = None,
    log_y: bool = True,
) -> Any:
    """Draw on matplotlib axes, or on a new pyplot figure if they are None, and return the axes.

    What the axes hold already stays in the legend. By default x is logarithmic if it spans a wide
    range.
    """
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(figsize=_PAGE_INCHES)[1]
    values = [x for curve in curves for x in curve.x]
    named = any(not isinstance(x, int | float) for x in values)
    if not named and (_spans_decades(values) if log_x is None else log_x):
        axes.set_xscale("log")
    elif not named and axes.get_xscale() == "linear" and all(isinstance(x, int) for x in values):
        axes.locator_params(axis="x", integer=True)
    axes.set_yscale("log" if log_y else "linear")
    earlier = axes.get_legend_handles_labels()[1]
    fresh = itertools.count(len(earlier))
    shades = [next(fresh) if curve.like is None else -1 for curve in curves]
    for index, curve in enumerate(curves):
        line = _draw(axes, curve, shades[index if curve.like is None else curve.like], log_y, named)
        line.set_label(_literal(curve.label))
    notes: dict[str, dict[str, Any]] = {}
    if log_y and any(0 in curve.y and curve.high for curve in curves):
        notes["no error seen: 95% upper limit"] = {"marker": "v", "markerfacecolor": "none"}
    if any(curve.high and any(map(math.isnan, curve.y)) for curve in curves):
        notes["no estimate: 95% interval only"] = {"marker": "|", "markersize": 10}
    kinds = {kind for curve in curves for kind in curve.kinds}
    if "estimated" in kinds:
        notes["hollow: interval estimated from the failures found"] = {"marker": "o", **_HOLLOW}
    if "proven" in kinds:
        notes["capped: upper limit proven"] = {"marker": "_", **_CAP}
    for text, style in notes.items():
        if text not in earlier:
            axes.plot([], [], linestyle="", color="grey", label=text, **style)
    axes.set(xlabel=_literal(x_label), ylabel=_literal(y_label))
    axes.set_title(_literal(title), fontsize=10)
    axes.grid(which="major", alpha=0.4)
    handles, labels = axes.get_legend_handles_labels()
    beside = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)} if _is_crowded(labels) else {}
    axes.legend(handles, labels, fontsize=8.5, **beside)
    return axes


def _is_crowded(labels: Sequence[str]) -> bool:
    return len(labels) > 10 or max(map(len, labels), default=0) > 70


def _draw(axes: Any, curve: Curve, shade: int, log_y: bool, named: bool) -> Any:
    colour = f"C{shade % 10}"
    xs = [_literal(str(x)) for x in curve.x] if named else list(curve.x)
    ys = [y if y > 0 or not log_y else math.nan for y in curve.y]
    style: dict[str, Any] = {"marker": _MARKERS[shade % len(_MARKERS)], "markersize": 4}
    if curve.faint:
        style = {"marker": "x", "markersize": 4, "linestyle": "--", "linewidth": 0.9, "alpha": 0.8}
    elif curve.dotted:
        style = {"marker": ".", "linestyle": ":", "linewidth": 1.2}
    elif curve.low is None and len(xs) > 40:
        style = {}
    (line,) = axes.plot(xs, ys, color=colour, **style)
    if curve.low is not None and curve.high is not None:
        points = list(zip(xs, curve.y, curve.low, curve.high, strict=True))
        if bars := [(x, low, high) for x, y, low, high in points if not (log_y and y <= 0)]:
            axes.vlines(*zip(*bars, strict=True), color=colour, linewidth=1)
        if ends := [(x, high) for x, y, _, high in points if math.isnan(y)]:
            axes.plot(*zip(*ends, strict=True), "_", color=colour)
        if limits := [(x, high) for x, y, _, high in points if log_y and y <= 0]:
            axes.plot(*zip(*limits, strict=True), "v", color=colour, markerfacecolor="none")
        marked = list(zip(xs, ys, curve.high, curve.kinds, strict=False))
        if estimated := [(x, y) for x, y, _, kind in marked if kind == "estimated"]:
            marker = style.get("marker", "o")
            axes.plot(*zip(*estimated, strict=True), marker, color=colour, zorder=3, **_HOLLOW)
        if proven := [(x, high) for x, _, high, kind in marked if kind == "proven" and high > 0]:
            axes.plot(*zip(*proven, strict=True), "_", color=colour, **_CAP)
    return line


def _spans_decades(values: Sequence[Any]) -> bool:
    fractions = any(isinstance(value, float) for value in values)
    return fractions and min(values) > 0 and max(values) < 1 and max(values) >= 4 * min(values)


def _literal(text: str) -> str:
    """Text between dollar signs is not mathematics, and a leading _ does not hide a label."""
    return (" " if text.startswith("_") else "") + printable(text).replace("$", r"\$")
