"""Translates our matplotlib figures into pgfplots: the same layout and ticks, and the data as such.

matplot2tikz would give a logarithmic colour bar linear ticks, and matplotlib's own pgf backend
writes strokes, not data.
"""

import dataclasses
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.collections import QuadMesh
from matplotlib.colors import to_rgb

from barrierlab.reporting.figures.latex import escaped
from barrierlab.reporting.figures.legends import handles_of
from barrierlab.reporting.figures.marks import Drawing
from barrierlab.reporting.figures.page import figure_of
from barrierlab.reporting.labels import MATH
from barrierlab.reporting.plot_options import PlotOptions

# The layout is for a typeface that is wider than a document's is likely to be.
_SETTINGS = {
    "font.family": "DejaVu Sans", "mathtext.fontset": "dejavusans", "font.size": 8,
    "text.usetex": False, "text.parse_math": True, "axes.formatter.use_mathtext": True,
    "axes.unicode_minus": False, "axes.titlelocation": "center",
    "figure.constrained_layout.w_pad": 0.06,
}  # fmt: skip
# For each of matplotlib's markers, a mark of TikZ, its rotation and its size. A system's mark must
# have an inside, so that it can be hollow.
_MARKS = {
    "o": ("*", 0, 1), "s": ("square*", 0, 0.9), "D": ("diamond*", 0, 1.3),
    "^": ("triangle*", 0, 1.3), "P": ("pentagon*", 0, 1.1), "*": ("triangle*", 270, 1.3),
    "X": ("diamond*", 90, 1.3), "p": ("square*", 22, 0.9), "h": ("pentagon*", 180, 1.1),
    "v": ("triangle*", 180, 1.2), "<": ("triangle*", 90, 1.2), "x": ("x", 0, 1.3),
    "_": ("-", 0, 1), "|": ("|", 0, 1), "": ("none", 0, 1), "$?$": ("text, text mark=?", 0, 1),
}  # fmt: skip
_LINES = {"-": "solid", "--": "densely dashed", "-.": "dashdotted", ":": "densely dotted"}
_HEIGHTS_BELOW = 5
_LETTER_INCHES, _SAMPLE_INCHES = 0.06, 0.45


def picture(drawing: Drawing, plot: PlotOptions) -> str:
    """The text of a file to `\\input`."""
    size = plot.size or ("column" if len(drawing.panels) == 1 else "wide")
    figure = figure_of(drawing, dataclasses.replace(plot, size=size, legend="none"), _SETTINGS)
    packages = r", and for some mathematics \usepackage{amsmath,amssymb}" if plot.math else ""
    lines = [
        rf"% Needs \usepackage{{pgfplots}}{packages}.",
        r"\begin{tikzpicture}[font=\footnotesize]",
    ]
    lines.append(r"\pgfplotsset{compat=1.16, scale only axis, unbounded coords=jump}")
    with rc_context(figure.settings):
        figure.draw_without_rendering()
        texts = list(figure.texts)
        for axes in figure.axes:
            lines += [r"\begin{axis}[", *(f"  {option}," for option in _options(axes)), "]"]
            lines += [*_contents(axes), r"\end{axis}"]
            texts += [*axes.texts, axes.xaxis.get_offset_text(), axes.yaxis.get_offset_text()]
        for text in (text for text in texts if text.get_text()):
            x, y = text.get_window_extent().get_points().mean(axis=0) / figure.dpi
            style = r"fill=white, inner sep=1pt, font=\tiny" if text.get_bbox_patch() else ""
            lines.append(rf"\node[align=center, {style}] at ({x:.3f}in,{y:.3f}in) {_text(text)};")
    if plot.legend != "none":
        lines += _legend(handles_of(figure.axes), figure.get_figwidth() - 0.2)
    return "\n".join([*lines, r"\end{tikzpicture}%", ""])


def _text(text: Any) -> str:
    """Text as matplotlib reads it: mathematics lies between dollar signs that are not escaped."""
    lines = []
    for line in (text if isinstance(text, str) else text.get_text()).split("\n"):
        lines.append(escaped(re.sub(r"(?<!\\)\$", MATH, line).replace(r"\$", "$")))
    return "{" + r"\\".join(lines) + "}"


def _colour(colour: Any) -> str:
    return "{{rgb,1:red,{:.3f};green,{:.3f};blue,{:.3f}}}".format(*to_rgb(colour))


def _options(axes: Any) -> Iterator[str]:
    left, bottom, width, height = np.array(axes.bbox.bounds) / axes.figure.dpi
    yield f"at={{({left:.3f}in,{bottom:.3f}in)}}, width={width:.3f}in, height={height:.3f}in"
    yield f"title={_text(axes.title)}, title style={{align=center, yshift=-1.5ex}}"
    yield "label style={align=center, inner sep=1pt}, scaled ticks=false"
    has_cells = any(isinstance(each, QuadMesh) for each in axes.collections)
    yield "axis on top" if has_cells else "grid=major, grid style={black!12}"
    for side, ruler in (("x", axes.xaxis), ("y", axes.yaxis)):
        low, high = ruler.get_view_interval()
        mode = "log" if ruler.get_scale() == "log" else "linear"
        yield f"{side}mode={mode}, {side}min={_at(ruler, low)}, {side}max={_at(ruler, high)}"
        if ruler.label.get_visible():
            yield f"{side}label={_text(ruler.label)}"
        if ruler.get_label_position() == "right":
            yield "ytick pos=right, yticklabel pos=right"
        labels: dict[float, str] = {}
        for is_minor in (True, False):
            places = ruler.get_ticklocs(minor=is_minor)
            formatter = ruler.get_minor_formatter() if is_minor else ruler.get_major_formatter()
            labels |= dict(zip(places, formatter.format_ticks(places), strict=True))
        inside = sorted(place for place in labels if low <= place <= high)
        major = ",".join(_at(ruler, place) for place in inside if labels[place]) or r"\empty"
        minor = ",".join(_at(ruler, place) for place in inside if not labels[place])
        texts = ",".join(_text(labels[place]) for place in inside if labels[place])
        yield f"{side}tick={{{major}}}, minor {side}tick={{{minor}}}, {side}ticklabels={{{texts}}}"


def _at(ruler: Any, value: float) -> str:
    """A coordinate. pgfplots has no symlog scale, so there it is the place along the axis."""
    if ruler.get_scale() == "symlog":
        scale = ruler.get_transform()
        value = scale.transform(np.array([value]))[0] / scale.linthresh
    return f"{value:.9g}"


def _contents(axes: Any) -> Iterator[str]:
    # An interval that starts at 0 runs off a logarithmic axis. A bound may run so far off it that
    # TeX's dimensions would overflow.
    floors, depths = [-np.inf, -np.inf], [-np.inf, -np.inf]
    for side, ruler in enumerate((axes.xaxis, axes.yaxis)):
        if ruler.get_scale() == "log":
            low, high = ruler.get_view_interval()
            floors[side], depths[side] = low / 2, low * (low / high) ** _HEIGHTS_BELOW

    def coordinates(points: Any) -> str:
        points = np.maximum(points, np.where(np.less_equal(points, 0), floors, depths))
        return " ".join(f"({_at(axes.xaxis, x)},{_at(axes.yaxis, y)})" for x, y in points)

    for each in axes.collections:
        if isinstance(each, QuadMesh):
            corners, edges = np.asarray(each.get_coordinates()), each.get_edgecolor()
            cells = np.ndindex(corners[1:, 1:, 0].shape)
            for (j, i), fill in zip(cells, np.asarray(each.get_facecolor()), strict=True):
                ends = coordinates([corners[j, i], corners[j + 1, i + 1]])
                paint = f"fill={_colour(fill)}, draw={_colour(edges[0] if len(edges) else fill)}"
                if fill[3]:
                    yield rf"\path[{paint}, very thin] {ends.replace(' ', ' rectangle ')};"
        elif each.get_segments():
            bars = " (nan,nan) ".join(map(coordinates, each.get_segments()))
            yield rf"\addplot[color={_colour(each.get_color()[0])}] coordinates {{{bars}}};"
    for line in sorted(axes.lines, key=lambda line: line.get_zorder()):
        if np.isfinite(line.get_xydata()).all(axis=1).any():
            label = re.sub(r"^_(child\d+)?", "", line.get_label())
            name = f" % {_text(label)}" if label else ""
            yield rf"\addplot[{_style(line)}]{name}"
            yield f"  coordinates {{{coordinates(line.get_xydata())}}};"


def _style(line: Any) -> str:
    marker, fill = line.get_marker(), line.get_markerfacecolor()
    mark, rotation, size = _MARKS.get(marker, _MARKS["o"])
    if not isinstance(marker, str | int):  # The question mark beside a point.
        mark = "text, text mark=?, text mark as node, text mark style={above right, inner sep=1pt}"
    options = f"solid, rotate={rotation}, line width={line.get_markeredgewidth():.2f}pt"
    if fill == "none":
        mark = mark.removesuffix("*")
    else:
        options += f", fill={_colour(fill)}"
    return (
        f"color={_colour(line.get_color())}, {_LINES.get(line.get_linestyle(), 'only marks')}, "
        f"line width={0.8 * line.get_linewidth():.2f}pt, mark={mark}, "
        f"mark size={size * line.get_markersize() / 2:.2f}pt, mark options={{{options}}}"
    )


def _legend(handles: list[Any], width: float) -> Iterator[str]:
    """pgfplots' own legend below all panels. LaTeX wraps the labels that are too long."""
    if not handles:
        return
    letters = max(len(handle.get_label()) for handle in handles)
    entry = min(width, _SAMPLE_INCHES + _LETTER_INCHES * letters)
    nodes = f"align=left, text depth=, text width={entry - _SAMPLE_INCHES + 0.05:.2f}in"
    yield r"\coordinate (below) at (current bounding box.south);"
    yield r"\begin{axis}[hide axis, at={(below)}, width=1pt, height=1pt, xmin=0, xmax=1,"
    yield f"  ymin=0, ymax=1, legend columns={int(width / entry)},"
    yield f"  legend style={{at={{(0,0)}}, anchor=north, draw=none, nodes={{{nodes}}}}}]"
    for handle in handles:
        yield rf"\addlegendimage{{{_style(handle)}}}\addlegendentry{_text(handle.get_label())}"
    yield r"\end{axis}"
