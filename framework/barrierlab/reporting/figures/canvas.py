"""Draws a scene with matplotlib: on the user's axes, on a new figure, or into files."""

import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import matplotlib
import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LogNorm, Normalize, to_hex, to_rgba
from matplotlib.ticker import Formatter

from barrierlab.errors import InputError
from barrierlab.reporting.figures.legends import add_legend, note_on
from barrierlab.reporting.figures.page import Page
from barrierlab.reporting.figures.scene import DASHES, MARKERS, Axis, Mark, Panel, Pen, Scene
from barrierlab.reporting.figures.styles import StyledFigure, literal, styled
from barrierlab.writing import replacing

_LINES = {"": "none", "solid": "-", "dashed": "--", "dotted": ":"}


class Look(NamedTuple):
    """What tells a system from the others. `cycled` is what the axes' own cycle gave it."""

    colour: Any
    marker: Any
    line: Any
    cycled: tuple[str, str, str] | None = None


# The lines that we drew, so that a later call on the same figure gives a system the same look.
_DRAWN: WeakKeyDictionary[Any, tuple[str, Look, Pen]] = WeakKeyDictionary()
# The titles that we made up. Any other is the user's, and stays.
_TITLES: WeakKeyDictionary[Any, tuple[str, str]] = WeakKeyDictionary()


def save(scene: Scene, page: Page, stem: Path) -> list[Path]:
    """Write `stem`.png and `stem`.pdf."""
    with styled(page):
        # Not pyplot: that would pick a window system, and keep the figure alive.
        figure: Any = StyledFigure()
        axes = _fill(figure, scene, page)
        if not any(each.get_legend() and not each.get_legend().get_in_layout() for each in axes):
            figure.get_layout_engine().execute(figure)
        figure.set_layout_engine(None)  # Or each file would be drawn twice.
    files = [stem.with_name(f"{stem.name}.{kind}") for kind in ("png", "pdf")]
    for file in files:
        with replacing(file) as partial:
            figure.savefig(partial, format=file.suffix[1:])
    return files


def show(scene: Scene, page: Page, given: Any) -> Any:
    """Draw on the given axes, or on a new pyplot figure. Returns the axes, or a list of them."""
    if given is None:
        from matplotlib import pyplot

        # A notebook's backend loads with the first figure, and its settings must outlast ours.
        figure = pyplot.figure(FigureClass=StyledFigure)
        with styled(page):
            figure.set_facecolor(matplotlib.rcParams["figure.facecolor"])
            axes = _fill(figure, scene, page)
    else:
        axes = axes_for(given, len(scene.panels))
        with styled(None):
            _draw(axes, scene, Page(legend=page.legend))
            if scene.title and len(axes) > 1:
                axes[0].figure.suptitle(literal(scene.title))
            add_legend(axes, page.legend, may_grow=False)
    return axes[0] if len(axes) == 1 else axes


def axes_for(given: Any, panels: int) -> list[Any]:
    """The user's axes as a list, with one for each panel."""
    axes = list(np.ravel(np.array(list(given.values()) if isinstance(given, dict) else given)))
    if not all(isinstance(each, Axes) for each in axes):
        raise InputError("ax is not matplotlib axes, or a list of them; see pyplot.subplots")
    if len(axes) != panels:
        raise InputError(f"this plot has {panels} panel(s), but ax holds {len(axes)} axes")
    return axes


def _fill(figure: Any, scene: Scene, page: Page) -> list[Any]:
    count, rc = len(scene.panels), matplotlib.rcParams
    own_size = rc["figure.figsize"] != matplotlib.rcParamsDefault["figure.figsize"]
    figure.page = page
    figure.set_size_inches(
        rc["figure.figsize"] if own_size and not page.size else page.inches(count)
    )
    figure.set_layout_engine("constrained")
    rows, columns = page.grid(count)
    axes: list[Any] = []
    for place, panel in enumerate(scene.panels, 1):
        shared = axes[0] if axes and panel.y == scene.panels[0].y else None
        axes.append(figure.add_subplot(rows, columns, place, sharey=shared))
    _draw(axes, scene, page)
    for place, each in enumerate(axes):
        if place % columns and each.get_shared_y_axes().joined(each, axes[0]):
            each.set_ylabel("")
    title = scene.title or ("" if page.in_print else scene.settings)
    if title and count > 1:
        figure.suptitle(_wrapped(title, figure.get_figwidth()), fontsize=rc["axes.titlesize"])
    add_legend(axes, page.legend, may_grow=not page.fixed and (page.in_print or not own_size))
    return axes


def _draw(axes: Sequence[Any], scene: Scene, page: Page) -> None:
    looks = _looks(axes, scene.systems, page.in_print)
    for each, panel in zip(axes, scene.panels, strict=True):
        for name, axis in (("x", panel.x), ("y", panel.y)):
            _set_scale(each, name, axis, panel)
        _draw_cells(each, panel, looks)
        for mark in panel.marks:
            _draw_mark(each, mark, looks, on_colour=panel.colours is not None)
        for x, y, text in panel.texts:
            ground = {"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.85}
            style = {"ha": "center", "va": "center", "fontsize": "small", "color": "black"}
            each.text(x, y, literal(text), bbox=ground, zorder=4, **style).set_in_layout(False)
        for pen in {mark.pen.note: mark.pen for mark in panel.marks if mark.pen.note}.values():
            sample = pen._replace(marker="$?$") if pen.marker == "?" else pen
            note_on(each, literal(pen.note), _style(sample, Look("grey", "o", "-")))
        alone = len(axes) == 1
        shared = "" if page.in_print or not alone else scene.settings
        automatic = ", ".join(filter(None, [panel.title, shared]))
        _set_title(each, scene.title if alone else "", automatic)
    _agree_on_labels(axes[0].figure)


def _agree_on_labels(figure: Any) -> None:
    """A system that two calls named differently takes the fuller name, and so has one entry."""
    alike: dict[str, list[Any]] = {}
    for line in (line for axes in figure.axes for line in axes.lines if line in _DRAWN):
        if _DRAWN[line][2].line == "own":
            alike.setdefault(repr(_DRAWN[line][:2]), []).append(line)
    for lines in alike.values():
        fullest = max((line.get_label() for line in lines), key=len)
        for line in lines:
            line.set_label(fullest)


def _looks(axes: Sequence[Any], systems: Sequence[str], in_print: bool) -> dict[str | None, Look]:
    """A system keeps the look that it has on the figure's other axes. A new one gets a new look."""

    def drawn(among: Sequence[Any]) -> list[tuple[str, Look]]:
        return [_DRAWN[line][:2] for each in among for line in each.lines if line in _DRAWN]

    everywhere = drawn(axes[0].figure.axes)
    here, taken = (
        [look for _, look in drawn(axes)],
        list({repr(k): k for _, k in everywhere}.values()),
    )
    looks: dict[str | None, Look] = {None: Look(matplotlib.rcParams["text.color"], "o", "-")}
    for system in systems:
        known = [look for name, look in everywhere if name == system and look not in here]
        if not known:
            taken.append(_new_look(axes[0], taken, in_print))
        looks[system] = known[0] if known else taken[-1]
    return looks


def _new_look(axes: Any, taken: Sequence[Look], in_print: bool) -> Look:
    cycle = matplotlib.rcParams["axes.prop_cycle"]
    for _ in range(len(cycle) + 1):
        (probe,) = axes.plot([], [], scalex=False, scaley=False)
        probe.remove()
        cycled = (to_hex(probe.get_color()), str(probe.get_marker()), probe.get_linestyle())
        if all(look.cycled != cycled for look in taken):
            break
    marker, line, turn = probe.get_marker(), probe.get_linestyle(), len(taken)
    if "linestyle" in cycle.keys:
        # A line does not give back a pattern of dashes.
        styles = cycle.by_key()["linestyle"]
        line = styles[turn % len(styles)]
    elif in_print and (dashes := DASHES[turn % len(DASHES)]):
        line = (0, dashes)
    marker = MARKERS[turn % len(MARKERS)] if marker in ("None", "", None) else marker
    return Look(probe.get_color(), marker, line, cycled)


def _style(pen: Pen, look: Look) -> dict[str, Any]:
    rc = matplotlib.rcParams
    style = {
        "color": look.colour,
        "linestyle": look.line if pen.line == "own" else _LINES[pen.line],
        "linewidth": pen.width * rc["lines.linewidth"],
        "marker": look.marker if pen.marker == "own" else pen.marker or "None",
        "markersize": pen.size * rc["lines.markersize"],
    }
    if not pen.line:
        style |= {"markeredgewidth": pen.width * (rc["lines.markeredgewidth"] or 1), "zorder": 3}
    if pen.fill != "solid":
        style |= {"markerfacecolor": pen.fill, "markeredgecolor": look.colour}
    return style


def _draw_mark(axes: Any, mark: Mark, looks: dict[str | None, Look], on_colour: bool) -> None:
    look, pen = looks[mark.system], mark.pen
    xs, ys = ([_placed(point[side]) for point in mark.points] for side in (0, 1))
    edged: dict[str, Any] = {}
    if on_colour:
        look = look._replace(colour="black")
        width = pen.width * matplotlib.rcParams["lines.linewidth"] + 0.9
        edged["path_effects"] = [patheffects.withStroke(linewidth=width, foreground="white")]
    if pen.line == "bars":
        ends = np.column_stack([axes.convert_xunits(xs), axes.convert_yunits(ys)]).astype(float)
        width = pen.width * matplotlib.rcParams["lines.linewidth"]
        bars = LineCollection(list(ends.reshape(-1, 2, 2)), colors=look.colour, linewidths=width)
        axes.add_collection(bars, autolim=False)
        # An interval that starts at 0 runs off a logarithmic axis, and must not stretch it.
        logarithmic = np.array([axes.get_xscale() == "log", axes.get_yscale() == "log"])
        axes.update_datalim(ends[~((ends <= 0) & logarithmic).any(axis=1)])
        axes.autoscale_view()
    elif pen.marker == "?":
        for place in zip(xs, ys, strict=True):
            beside = {"xytext": (3, 2), "textcoords": "offset points", "fontweight": "bold"}
            axes.annotate("?", place, color=look.colour, **beside, **edged).set_in_layout(False)
    else:
        (line,) = axes.plot(xs, ys, **_style(pen, look), **edged)
        if mark.label:
            line.set_label(literal(mark.label))
        if mark.system is not None and mark.label:
            _DRAWN[line] = mark.system, look, pen


def _placed(value: Any) -> Any:
    is_name = isinstance(value, bool) or not isinstance(value, int | float)
    return literal(str(value)) if is_name else value


def _draw_cells(axes: Any, panel: Panel, looks: dict[str | None, Look]) -> None:
    if not panel.cells:
        return
    corners = [
        [(left, bottom), (right, bottom), (right, top), (left, top)]
        for (left, right), (bottom, top), _, _ in panel.cells
    ]
    cells = PolyCollection(corners, linewidths=0.3, edgecolors="face" if panel.colours else "0.6")
    axes.add_collection(cells, autolim=False)
    axes.grid(False, which="both")
    if panel.colours:
        cells.set_array(np.array([cell.value for cell in panel.cells], float))
        cells.set_norm((LogNorm if panel.colours.log else Normalize)(*panel.colours.limits or ()))
        axes.figure.colorbar(cells, ax=axes, label=literal(panel.colours.label))
    else:
        fills = [c.system and to_rgba(looks[c.system].colour, 0.35) for c in panel.cells]
        cells.set_facecolor([fill or "white" for fill in fills])


def _set_scale(axes: Any, name: str, axis: Axis, panel: Panel) -> None:
    ruler = getattr(axes, f"{name}axis")
    if axis.log and ruler.get_scale() == "linear":
        axes.set(**{f"{name}scale": "log"})
        ruler.set_minor_formatter(_FewMinorLabels())
    values = [point[name == "y"] for mark in panel.marks for point in mark.points]
    if axis.ticks:
        ruler.set_ticks(list(axis.ticks), list(axis.ticks.values()))
    elif ruler.get_scale() == "linear" and values and all(type(v) is int for v in values):
        axes.locator_params(axis=name, integer=True)
    if axis.limits:
        axes.set(**{f"{name}lim": axis.limits})
    if axis.given or not ruler.get_label_text():
        ruler.set_label_text(literal(axis.label))


class _FewMinorLabels(Formatter):
    """Labels between the decades of a short axis. matplotlib's own collide on a narrow one."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        low, high = sorted(self.axis.get_view_interval())  # type: ignore[union-attr]
        digit, power = f"{x:.0e}".split("e")
        labelled = "" if high > 30 * low else "25" if high > 4 * low else "2357"
        if high > 2 * low and digit not in labelled:
            return ""
        factor = f"{x / 10 ** int(power):g}"
        return rf"$\mathdefault{{{factor}{{\times}}10^{{{int(power)}}}}}$"


def _set_title(axes: Any, given: str, automatic: str) -> None:
    width = axes.get_position().width * axes.figure.bbox.width / axes.figure.dpi
    earlier, text = _TITLES.get(axes, ("", None))
    titles = "".join(axes.get_title(side) for side in ("left", "center", "right"))
    if given:
        axes.set_title(_wrapped(given, width * 1.2))
    elif not titles or titles == text:
        if titles == text:  # It must be true of the earlier curves too.
            automatic = ", ".join(p for p in automatic.split(", ") if p in earlier.split(", "))
        _TITLES[axes] = automatic, axes.set_title(_wrapped(automatic, width)).get_text()


def _wrapped(text: str, inches: float) -> str:
    letters = max(12, int(inches * 72 / (0.52 * matplotlib.rcParams["font.size"])))
    return literal("\n".join(textwrap.fill(line, letters) for line in text.split("\n")))
