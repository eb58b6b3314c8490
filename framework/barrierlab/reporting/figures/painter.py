"""Draws marks on matplotlib axes, and gives each system its colour, marker and line."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib import rcParams
from matplotlib.collections import LineCollection
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.textpath import TextPath

from barrierlab.reporting.figures import marks
from barrierlab.reporting.figures.legends import add_note
from barrierlab.reporting.figures.marks import OWN, Curve, Panel, Pen
from barrierlab.reporting.figures.series import is_number
from barrierlab.reporting.figures.styles import literal

# None of these markers has another meaning.
_MARKERS = "osD^P*Xph"
_LINES_IN_PRINT = ("-", "--", "-.", ":")
_SIDEWAYS = {"v": "<", "_": "|"}
_NO_ESTIMATE = Pen(marker="_", size=1.5, note="no estimate: 95% interval only")


class Look(NamedTuple):
    """What tells a system from the others."""

    colour: str
    marker: Any = "o"
    line: Any = "-"


# The lines that we drew, so that a later call on the same figure gives a system the same look.
_DRAWN: WeakKeyDictionary[Line2D, tuple[str, Look, Pen]] = WeakKeyDictionary()


class Painter:
    """Draws a panel on its axes. `in_print`, systems differ without their colours too."""

    def __init__(self, axes: Any, panel: Panel, *, in_print: bool) -> None:
        self.axes, self._panel, self._in_print = axes, panel, in_print
        earlier = [_DRAWN[line][:2] for line in _our_lines(axes.figure.axes)]
        # A second curve of a system on the same axes needs a look of its own.
        here = [_DRAWN[line][1] for line in _our_lines([axes])]
        self._looks = {system: look for system, look in reversed(earlier) if look not in here}
        self._taken = list({repr(look): look for _, look in earlier}.values())

    def paint(self) -> None:
        """Draw the curves, and then the layers."""
        for curve in self._panel.curves:
            self._curve(curve)
        for layer in self._panel.layers:
            layer(self)

    def look(self, system: str | None) -> Look:
        """The look that a system has on the figure's other axes, or a new one. None is black."""
        if system is None:
            return Look("black")
        if system not in self._looks:
            self._looks[system] = self._new_look()
            self._taken.append(self._looks[system])
        return self._looks[system]

    def _new_look(self) -> Look:
        cycle, turn = list(rcParams["axes.prop_cycle"]), len(self._taken)
        # Only a line that is drawn tells the axes' next colour, which the user's own lines move on.
        for _ in range(len(cycle) + 1):
            (probe,) = self.axes.plot([], [], scalex=False, scaley=False)
            probe.remove()
            colour = to_hex(probe.get_color())
            if all(look.colour != colour for look in self._taken):
                break
        line = _LINES_IN_PRINT[turn % len(_LINES_IN_PRINT)] if self._in_print else "-"
        ours = {"marker": _MARKERS[turn % len(_MARKERS)], "linestyle": line}
        style = ours | cycle[turn % len(cycle)]
        return Look(colour, style["marker"], style["linestyle"])

    def _placed(self, points: Sequence[Any]) -> list[list[Any]]:
        """The values across the page and up it. What is no number is a name on its axis."""
        sides = (1, 0) if self._panel.sideways else (0, 1)
        columns = ([point[side] for point in points] for side in sides)
        return [[x if is_number(x) else literal(str(x)) for x in column] for column in columns]

    def mark(
        self, pen: Pen, points: Sequence[Any], system: str | None = None, label: str = ""
    ) -> None:
        """Draw (x, y) points. A NaN breaks the line."""
        if self._panel.sideways:
            pen = pen._replace(marker=_SIDEWAYS.get(pen.marker, pen.marker))
        (line,) = self.axes.plot(*self._placed(points), **_style(pen, self.look(system)))
        line.set_label(literal(label))
        self._explain(pen)
        if system is not None:
            _DRAWN[line] = system, self.look(system), pen
        if pen.line == OWN:
            # A system that two calls named differently takes the fuller name, and has one entry.
            lines = _our_lines(self.axes.figure.axes)
            same = [each for each in lines if _DRAWN[each] == _DRAWN[line]]
            for each in same:
                each.set_label(max((other.get_label() for other in same), key=len))

    def _explain(self, pen: Pen) -> None:
        if pen.note:
            sample = pen._replace(marker="$?$", size=1.5) if pen.marker == "?" else pen
            add_note(self.axes, literal(pen.note), _style(sample, Look("grey")))

    def outlined(self, pen: Pen, points: Sequence[Any]) -> None:
        """Draw in black with a white outline, which shows on any colour."""
        outline = pen._replace(line="none" if pen.marker else "-", width=pen.width + 0.7)
        self.axes.plot(*self._placed(points), **_style(outline, Look("white")))
        self.mark(pen, points)

    def write(self, text: str, place: Sequence[Any], system: str | None, **style: Any) -> None:
        """Write on a line, over a white ground."""
        (x,), (y,) = self._placed([place])
        ground = {"facecolor": "white", "edgecolor": "none", "pad": 0.7, "alpha": 0.9}
        colour = self.look(system).colour
        self.axes.text(x, y, text, color=colour, ha="center", va="center", bbox=ground, **style)

    def _curve(self, curve: Curve) -> None:
        """The line, the error bars, and the marks that say what each interval rests on."""
        panel, limit_pens = self._panel, [marks.LIMIT]
        if self._in_print and len(panel.curves) > 1:
            # The triangle holds its curve's marker, as there may be no colours.
            limit_pens = [marks.LIMIT._replace(size=2.2), Pen(marker=OWN, size=0.6)]
        line = [(x, y if panel.y.fits(y) else math.nan) for x, y, *_ in curve.values]
        line = [(x, y) for x, y in line if panel.x.fits(x)]
        self.mark(curve.pen, line, curve.system, curve.label)
        places, bars = defaultdict(list), []
        for x, y, low, high, kind, in_doubt, _ in filter(panel.shows, curve.values):
            has_estimate = panel.y.fits(y)
            if y == 0 and not has_estimate:
                for pen in limit_pens:
                    places[pen].append((x, high))
            elif low <= high < math.inf:
                bars += [(x, low), (x, high)]
                if not has_estimate:
                    places[_NO_ESTIMATE].append((x, high))
            if kind == "estimated" and has_estimate:
                places[marks.ESTIMATED].append((x, y))
            if kind == "proven" and high > 0:
                places[marks.PROVEN].append((x, high))
            if in_doubt:
                places[marks.DOUBT].append((x, y if has_estimate else high))
        for pen, points in places.items():
            self.mark(pen, points, curve.system)
        if bars:
            self._bars(bars, self.look(curve.system).colour)

    def _bars(self, points: Sequence[Any], colour: str) -> None:
        """Join each two points. `vlines` rounds a lone x, and a log axis then has no width."""
        axes, (xs, ys) = self.axes, self._placed(points)
        ends = np.column_stack([axes.convert_xunits(xs), axes.convert_yunits(ys)]).astype(float)
        width = 0.7 * rcParams["lines.linewidth"]
        lines = LineCollection(list(ends.reshape(-1, 2, 2)), colors=colour, linewidths=width)
        axes.add_collection(lines, autolim=False)
        axes.update_datalim(ends)
        axes.autoscale_view()

    def bound(
        self, pen: Pen, points: Sequence[Any], system: str | None, label: str, floor: float
    ) -> None:
        """Draw a computed line, which stretches the y axis alone, and no lower than `floor`."""
        x_axis, y_axis, sideways = self._panel.x, self._panel.y, self._panel.sideways
        places = [(x, y if y_axis.fits(y) else math.nan) for x, y in points if x_axis.fits(x)]
        style = _style(pen, self.look(system))
        self.axes.add_artist(Line2D(*self._placed(places), label=f"_{label}", zorder=1.8, **style))
        self._explain(pen)
        heights = [y if y > floor else floor for _, y in places]
        if max(heights, default=floor) > floor:
            self.axes.update_datalim(np.c_[heights, heights], sideways, not sideways)
            self.axes.autoscale_view()
            if len(places) == 1:
                self.mark(Pen(marker="_", size=4), places, system)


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
