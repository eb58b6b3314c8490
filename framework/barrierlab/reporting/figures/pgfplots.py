"""Writes a scene as a TikZ picture, which needs the package pgfplots alone."""

import math
from collections.abc import Iterator
from typing import Any

import matplotlib
from matplotlib.colors import to_rgb
from matplotlib.ticker import MaxNLocator

from barrierlab.reporting.figures.latex import escaped, number
from barrierlab.reporting.figures.page import Page
from barrierlab.reporting.figures.scene import (
    DASHES,
    MARKERS,
    Axis,
    Mark,
    Panel,
    Pen,
    Scene,
    is_number,
)
from barrierlab.reporting.figures.styles import styled

# For each of matplotlib's markers, a mark of TikZ, its rotation and its size. A system's mark must
# have an inside, so that it can be hollow.
_MARKS = {
    "o": ("*", 0, 1), "s": ("square*", 0, 0.9), "D": ("diamond*", 0, 1.3),
    "^": ("triangle*", 0, 1.3), "P": ("pentagon*", 0, 1.1), "*": ("triangle*", 270, 1.3),
    "X": ("diamond*", 90, 1.3), "p": ("square*", 22, 0.9), "h": ("pentagon*", 180, 1.1),
    "v": ("triangle*", 180, 1.2), "<": ("triangle*", 90, 1.2), "x": ("x", 0, 1.3),
    "_": ("-", 0, 1), "|": ("|", 0, 1),
}  # fmt: skip
_LINES = {"": "only marks", "dashed": "dashed", "dotted": "densely dotted"}
# The inches that labels take beside and below a panel, and that a colour bar takes.
_MARGINS, _COLOUR_BAR = (0.68, 0.55), 0.8


def picture(scene: Scene, page: Page) -> str:
    """The text of a file to `\\input`."""
    usual = "column" if len(scene.panels) == 1 else "wide"
    page = Page(page.size or usual, page.style, page.legend)
    with styled(page):
        cycle = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", ["black"])
        shades = matplotlib.colormaps.get_cmap(matplotlib.rcParams["image.cmap"])
    systems = {system: turn for turn, system in enumerate(scene.systems)}
    lines = [r"% Needs \usepackage{pgfplots}.", r"\begin{tikzpicture}[font=\footnotesize]"]
    lines.append(r"\pgfplotsset{compat=1.16}")
    lines += [
        rf"\definecolor{{system{turn}}}{{rgb}}{{{_rgb(cycle[turn % len(cycle)])}}}"
        for turn in systems.values()
    ]
    if any(panel.colours for panel in scene.panels):
        steps = " ".join(f"rgb=({_rgb(shades(step / 16))})" for step in range(17))
        lines.append(rf"\pgfplotsset{{colormap={{values}}{{{steps}}}}}")
    rows, columns = page.grid(len(scene.panels))
    width, height = page.inches(len(scene.panels))
    for place, panel in enumerate(scene.panels):
        names = _names(panel)
        inner = width / columns - _MARGINS[0] - (_COLOUR_BAR if panel.colours else 0)
        row, column = divmod(place, columns)
        gap = 0.3 if any(each.title for each in scene.panels) and rows > 1 else 0
        options = [
            f"name=panel{place}, scale only axis",
            f"width={inner:.2f}in, height={height / rows - _MARGINS[1]:.2f}in",
            f"at={{({column * width / columns:.2f}in,{-row * (height / rows + gap):.2f}in)}}",
            *_axis_options(panel, names, [p for p in scene.panels if p.y == panel.y]),
        ]
        if panel.title:
            wrapped = f"align=center, text width={inner:.2f}in, yshift=-1ex"
            options.append(f"title={{{escaped(panel.title)}}}, title style={{{wrapped}}}")
        lines += [r"\begin{axis}[", *(f"  {option}," for option in options), "]"]
        lines += [*_contents(panel, systems, names, shades), r"\end{axis}"]
    block = f"inner xsep=0pt, text width={width - 0.1:.2f}in"
    if scene.title:
        top = f"[anchor=south, align=center, {block}] at (current bounding box.north)"
        lines.append(rf"\node{top} {{{escaped(scene.title)}}};")
    if page.legend != "none":
        lines += _legend(scene, systems, width)
    return "\n".join([*lines, r"\end{tikzpicture}%", ""])


def _rgb(colour: Any) -> str:
    return ",".join(f"{part:.3f}" for part in to_rgb(colour))


def _names(panel: Panel) -> list[dict[str, int]]:
    """For x and for y, the place of each value that is no number."""
    sides = ([p[side] for mark in panel.marks for p in mark.points] for side in (0, 1))
    named = (dict.fromkeys(str(v) for v in values if not is_number(v)) for values in sides)
    return [{name: place for place, name in enumerate(each)} for each in named]


def _axis_options(panel: Panel, names: list[dict[str, int]], alike: list[Panel]) -> Iterator[str]:
    """The panels that are `alike` share their range of y, so that their heights compare."""
    for side, (name, axis) in enumerate((("x", panel.x), ("y", panel.y))):
        yield f"{name}label={{{escaped(axis.label)}}}, {name}mode={'log' if axis.log else 'linear'}"
        marks = [mark for each in (alike if name == "y" else [panel]) for mark in each.marks]
        values = [p[side] for mark in marks for p in mark.points if is_number(p[side])]
        values = [value for value in values if value > 0 or (not axis.log and value == value)]
        if ticks := axis.ticks or {place: text for text, place in names[side].items()}:
            texts = ",".join(f"{{{escaped(text)}}}" for text in ticks.values())
            yield f"{name}tick={{{','.join(map(str, ticks))}}}, {name}ticklabels={{{texts}}}"
        elif not axis.log:
            yield f"scaled {name} ticks=false"
            if 1e-3 <= max(map(abs, values), default=0) < 1:  # Or 0.012 would be 1.2·10^-2.
                yield f"{name}ticklabel style={{/pgf/number format/.cd, fixed, precision=9}}"
        low, high = axis.limits or _limits(values or [1.0], axis)
        if axis.limits or not names[side]:
            yield f"{name}min={low:.9g}, {name}max={high:.9g}"
        if axis.log and high < 30 * low:
            yield _short_log_ticks(name, low, high)
    yield "axis on top" if panel.cells else "grid=major, grid style={black!12}"
    yield "unbounded coords=jump"
    if panel.colours and panel.colours.limits:
        log = panel.colours.log
        low, high = (math.log10(end) if log else end for end in panel.colours.limits)
        style = f"width=0.1in, ylabel={{{escaped(panel.colours.label)}}}, at={{(1.03,1)}}"
        if log:
            style += r", yticklabel={$10^{\pgfmathprintnumber{\tick}}$}"
            style += f", ytick distance={math.ceil((high - low) / 6)}" if high - low > 2 else ""
        yield f"colorbar, point meta min={low:.6g}, point meta max={high:.6g}"
        yield f"colorbar style={{{style}}}"


def _limits(values: list[float], axis: Axis) -> tuple[float, float]:
    low, high = min(values), max(values)
    if axis.log:
        margin = max(10 ** (0.05 * (math.log10(high) - math.log10(low))), 1.1)
        return low / margin, high * margin
    margin = 0.05 * ((high - low) or abs(high) or 1)
    return low - margin, high + margin


def _short_log_ticks(name: str, low: float, high: float) -> str:
    """On a short axis pgfplots would label powers such as 10^-1.5."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    ticks = [digit * 10.0**power for power in powers for digit in (1, 2, 5)]
    if high < 4 * low:
        ticks = list(MaxNLocator(4).tick_values(low, high))
    ticks = [tick for tick in ticks if low <= tick <= high]
    places, texts = ",".join(f"{t:.6g}" for t in ticks), ",".join(f"{{{number(t)}}}" for t in ticks)
    return f"{name}tick={{{places}}}, {name}ticklabels={{{texts}}}"


def _contents(
    panel: Panel, systems: dict[str, int], names: list[dict[str, int]], shades: Any
) -> Iterator[str]:
    def place(point: tuple[Any, Any]) -> str:
        parts = []
        for value, axis, named in zip(point, (panel.x, panel.y), names, strict=True):
            # An interval that starts at 0 runs off a logarithmic axis.
            off = is_number(value) and axis.log and value <= 0
            parts.append(f"{floor:.3g}" if off else f"{named.get(str(value), value):.9g}")
        return ",".join(parts)

    positive = [v for m in panel.marks for p in m.points for v in p if is_number(v) and v > 0]
    floor = min(positive, default=1) ** 1.1 / 100
    for cell in panel.cells:
        fill = "white" if cell.system is None else f"system{systems[cell.system]}!35"
        edge = "black!40"
        if panel.colours and panel.colours.limits and cell.value is not None:
            scale = math.log if panel.colours.log else float
            low, high = map(scale, panel.colours.limits)
            red, green, blue, _ = shades((scale(cell.value) - low) / (high - low))
            fill = edge = f"{{rgb,1:red,{red:.3f};green,{green:.3f};blue,{blue:.3f}}}"
        first, last = (place(corner) for corner in zip(cell.x, cell.y, strict=True))
        paint = f"fill={fill}, draw={edge}, line width=0.2pt"
        yield rf"\path[{paint}] (axis cs:{first}) rectangle (axis cs:{last});"
    if not any(mark.points for mark in panel.marks if mark.pen.marker != "?"):
        yield r"\addplot[draw=none] coordinates {(1,1)};"
    for mark in panel.marks:
        places = [f"({place(point)})" for point in mark.points]
        turn = None if mark.system is None else systems[mark.system]
        if mark.pen.marker == "?":
            sign = (
                rf"\node[{_colour(turn)}, above right, inner sep=1.5pt, font=\bfseries\scriptsize]"
            )
            yield from (f"{sign} at (axis cs:{each[1:]} {{?}};" for each in places)
            continue
        if mark.pen.line == "bars":
            places = [f"{a} {b} (nan,nan)" for a, b in zip(places[::2], places[1::2], strict=True)]
        if any("nan" not in each for each in places) or (mark.pen.line == "bars" and places):
            style = _style(mark.pen, turn)
            if panel.colours and mark.pen.line:
                style += ", preaction={draw=white, line width=1.2pt}"
            elif panel.colours and mark.pen.fill == "solid":
                halo = _style(mark.pen._replace(width=mark.pen.width + 2), turn, "white")
                yield rf"\addplot[{halo}] coordinates {{{' '.join(places)}}};"
            yield from [f"% {escaped(mark.label)}"] if mark.label else []
            yield rf"\addplot[{style}] coordinates {{{' '.join(places)}}};"
    if panel.texts:
        ground = r"fill=white, text=black, inner sep=1pt, font=\tiny"
        yield r"\pgfplotsset{after end axis/.append code={"
        for x, y, text in panel.texts:
            yield rf"  \node[{ground}] at (axis cs:{place((x, y))}) {{{escaped(text)}}};"
        yield "}}"


def _colour(turn: int | None) -> str:
    return "black" if turn is None else f"system{turn}"


def _style(pen: Pen, turn: int | None, colour: str = "") -> str:
    colour = colour or _colour(turn)
    line = _LINES.get(pen.line, "solid")
    if pen.line == "own" and (dashes := DASHES[(turn or 0) % len(DASHES)]):
        lengths = (f"{('on', 'off')[i % 2]} {length}pt" for i, length in enumerate(dashes))
        line = f"dash pattern={' '.join(lengths)}"
    parts = [f"color={colour}", line, f"line width={0.8 * pen.width:.2f}pt"]
    if not pen.marker:
        return ", ".join([*parts, "mark=none"])
    marker = MARKERS[(turn or 0) % len(MARKERS)] if pen.marker == "own" else pen.marker
    name, rotation, size = _MARKS[marker]
    name = name.removesuffix("*") if pen.fill == "none" else name
    fill = "white" if pen.fill == "white" else colour
    options = f"solid, fill={fill}, rotate={rotation}, line width={0.5 * pen.width:.2f}pt"
    radius = f"mark size={1.6 * size * pen.size:.2f}pt"
    return ", ".join([*parts, f"mark={name}", radius, f"mark options={{{options}}}"])


def _legend(scene: Scene, systems: dict[str, int], width: float) -> Iterator[str]:
    """Below the panels, as one paragraph of entries."""
    labelled = {(mark.label, mark.system): mark for mark in scene.marks if mark.label}
    marks = [*labelled.values(), *(Mark(pen, [], None, pen.note) for pen in scene.notes)]
    if not marks:
        return
    # The longest label, in inches, at about the width of a letter.
    entry = min(width - 0.1, 0.5 + 0.062 * max(len(mark.label) for mark in marks))
    columns = int((width - 0.1) / entry)
    yield r"\matrix[anchor=north, inner sep=1pt, column sep=2pt] at (current bounding box.south) {"
    for index, mark in enumerate(marks):
        pen, turn = mark.pen, None if mark.system is None else systems[mark.system]
        if pen.marker == "?":
            sample = r"\node[font=\bfseries\scriptsize] at (0.14in,0) {?};"
        else:
            style = _style(pen, turn).replace("only marks", "draw=none")
            sample = rf"\draw[{_style(pen._replace(marker=''), turn)}] (0,0) -- (0.28in,0);"
            sample = sample if pen.line else ""
            if pen.marker:
                sample += rf"\path[{style}] plot coordinates {{(0.14in,0)}};"
        text = rf"\node[anchor=west, align=left, text width={entry - 0.42:.2f}in]"
        last = (index + 1) % columns == 0 or index + 1 == len(marks)
        end = r"\\" if last else r"\pgfmatrixnextcell"
        yield rf"  {sample} \pgfmatrixnextcell {text} {{{escaped(mark.label)}}}; {end}"
    yield "};"
