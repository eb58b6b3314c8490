"""Draws marks on matplotlib axes, and gives each system its colour, marker and line."""

from collections.abc import Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from matplotlib import rcParams
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.textpath import TextPath

from barrierlab.reporting.figures.legends import add_note
from barrierlab.reporting.figures.marks import OWN, Bound, Pen
from barrierlab.reporting.figures.series import is_number
from barrierlab.reporting.figures.styles import literal

# None of these markers has another meaning.
_MARKERS = "osD^P*Xph"
_LINES_IN_PRINT = ("-", "--", "-.", ":")


class Look(NamedTuple):
    """What tells a system from the others."""

    colour: str
    marker: Any = "o"
    line: Any = "-"


# The lines that we drew, so that a later call on the same figure gives a system the same look.
_DRAWN: WeakKeyDictionary[Line2D, tuple[str, Look, Pen]] = WeakKeyDictionary()


class Painter:
    """Draws on some axes of a figure. `in_print`, systems differ without their colours too."""

    def __init__(self, axes: Sequence[Any], *, in_print: bool) -> None:
        self.in_print, self._axes = in_print, axes[0]
        earlier = [_DRAWN[line][:2] for line in _our_lines(axes[0].figure.axes)]
        # A second curve of a system on the same axes needs a look of its own.
        here = [_DRAWN[line][1] for line in _our_lines(axes)]
        self._looks = {system: look for system, look in reversed(earlier) if look not in here}
        self._taken = list({repr(look): look for _, look in earlier}.values())

    def look(self, system: str) -> Look:
        """The look that a system has on the figure's other axes, or else a new one."""
        if system not in self._looks:
            self._looks[system] = self._new_look()
            self._taken.append(self._looks[system])
        return self._looks[system]

    def _new_look(self) -> Look:
        cycle, turn = list(rcParams["axes.prop_cycle"]), len(self._taken)
        # Only a line that is drawn tells the axes' next colour, which the user's own lines move on.
        for _ in range(len(cycle) + 1):
            (probe,) = self._axes.plot([], [], scalex=False, scaley=False)
            probe.remove()
            colour = to_hex(probe.get_color())
            if all(look.colour != colour for look in self._taken):
                break
        line = _LINES_IN_PRINT[turn % len(_LINES_IN_PRINT)] if self.in_print else "-"
        ours = {"marker": _MARKERS[turn % len(_MARKERS)], "linestyle": line}
        style = ours | cycle[turn % len(cycle)]
        return Look(colour, style["marker"], style["linestyle"])

    def mark(
        self, axes: Any, pen: Pen, points: Sequence[Any], system: str | None = None, label: str = ""
    ) -> None:
        """Draw (x, y) points, black if they belong to no system. A NaN breaks the line."""
        look = Look("black") if system is None else self.look(system)
        xs, ys = ([placed(point[side]) for point in points] for side in (0, 1))
        (line,) = axes.plot(xs, ys, **_style(pen, look))
        if pen.note:
            sample = pen._replace(marker="$?$", size=1.5) if pen.marker == "?" else pen
            add_note(axes, literal(pen.note), _style(sample, Look("grey")))
        if label and system is not None:
            line.set_label(literal(label))
            _DRAWN[line] = system, look, pen
        if label and pen.line == OWN:
            # A system that two calls named differently takes the fuller name, and has one entry.
            same = [each for each in _our_lines(axes.figure.axes) if _DRAWN[each] == _DRAWN[line]]
            for each in same:
                each.set_label(max((other.get_label() for other in same), key=len))

    def reference(self, axes: Any, bound: Bound, places: Sequence[Any]) -> None:
        """Draw a bound through these (x, y), and leave the limits of the axes as they are."""
        look = Look("black") if bound.system is None else self.look(bound.system)
        xs, ys = ([placed(point[side]) for point in places] for side in (0, 1))
        line = Line2D(xs, ys, label=f"_{bound.label}", zorder=1.8, **_style(bound.pen, look))
        add_note(axes, literal(bound.pen.note), _style(bound.pen, Look("grey")))
        axes.add_artist(line)

    def tag(self, axes: Any, bound: Bound, place: Sequence[Any]) -> None:
        """Write a bound's tag over its line."""
        colour = "black" if bound.system is None else self.look(bound.system).colour
        box = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}
        style = {"color": colour, "size": "x-small", "ha": "center", "va": "center", "bbox": box}
        axes.text(*map(placed, place), bound.tag, clip_on=True, zorder=1.9, **style)

    def outlined(self, axes: Any, pen: Pen, points: Sequence[Any]) -> None:
        """Draw in black with a white outline, which shows on any colour."""
        outline = pen._replace(line="none" if pen.marker else "-", width=pen.width + 0.7)
        axes.plot(*zip(*points, strict=True), **_style(outline, Look("white")))
        self.mark(axes, pen, points)


def placed(value: Any) -> Any:
    """A number as it is; anything else as a name on the axis."""
    return value if is_number(value) else literal(str(value))


def _our_lines(axes: Sequence[Any]) -> list[Any]:
    return [line for each in axes for line in each.lines if line in _DRAWN]


def _style(pen: Pen, look: Look) -> dict[str, Any]:
    markers = {OWN: look.marker, "?": TextPath((3, 2), "?", size=10)}
    style = {
        "color": look.colour,
        "linestyle": look.line if pen.line == OWN else pen.line,
        "linewidth": pen.width * rcParams["lines.linewidth"],
        "marker": markers.get(pen.marker, pen.marker),
        "markersize": pen.size * rcParams["lines.markersize"],
    }
    if pen.line == "none":
        edge = pen.width * (rcParams["lines.markeredgewidth"] or 1)
        style |= {"markeredgewidth": edge, "zorder": 3}
    if pen.fill:
        style |= {"markerfacecolor": pen.fill, "markeredgecolor": look.colour}
    return style
