"""What a figure shows, in terms that matplotlib and pgfplots can both draw."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

MARKERS = "osD^P*Xph"
"""The systems' markers. No marker here has another meaning."""
DASHES: tuple[tuple[float, ...], ...] = ((), (5, 1.5), (5, 1.2, 1, 1.2), (2, 1), (9, 2))
"""The systems' lines in print, as lengths on and off."""


class Pen(NamedTuple):
    """How a mark is drawn. "own" stands for the line or the marker of the mark's system.

    Attributes:
        line: "bars" joins the points in pairs.
        width: Of the line, relative to the style's.
        marker: As matplotlib names it; "?" is that sign, beside the point.
        size: Of the marker, relative to the style's.
        note: Explains the pen in the legend.
    """

    line: Literal["", "own", "solid", "dashed", "dotted", "bars"] = ""
    width: float = 1.0
    marker: str = ""
    size: float = 1.0
    fill: Literal["solid", "white", "none"] = "solid"
    note: str = ""


LIMIT = Pen(marker="v", size=1.5, fill="none", note="no error seen: 95% upper limit")
ESTIMATED = Pen(
    marker="own", size=1.15, fill="white", note="hollow: interval estimated from the failures found"
)
PROVEN = Pen(marker="_", width=2, size=2.2, note="capped: upper limit proven")
DOUBT = Pen(marker="?", size=1.5, note="in doubt: see the column note")


class Mark(NamedTuple):
    """Points drawn with one pen.

    Attributes:
        points: A NaN breaks the line.
        system: Marks of one system share a colour, a marker and a line. None is black.
        label: Its legend entry, shown as it is.
    """

    pen: Pen
    points: Sequence[tuple[Any, Any]]
    system: str | None = None
    label: str = ""


class Cell(NamedTuple):
    """A rectangle of a map, filled by its value or by its system; with neither, it is white."""

    x: tuple[float, float]
    y: tuple[float, float]
    value: float | None = None
    system: str | None = None


@dataclass(frozen=True)
class Axis:
    """One axis, or a colour bar.

    Attributes:
        limits: By default they follow the data.
        ticks: The text at each place. By default the scale's own.
        given: The label is the user's, and replaces one that their axes have.
    """

    label: str
    log: bool = False
    limits: tuple[float, float] | None = None
    ticks: Mapping[float, str] = field(default_factory=dict)
    given: bool = False


@dataclass(frozen=True, kw_only=True)
class Panel:
    """One pair of axes.

    Attributes:
        texts: Each at its x and y, on a white ground.
        colours: The scale of the cells' values.
    """

    x: Axis
    y: Axis
    title: str = ""
    marks: Sequence[Mark] = ()
    cells: Sequence[Cell] = ()
    texts: Sequence[tuple[float, float, str]] = ()
    colours: Axis | None = None


@dataclass(frozen=True)
class Scene:
    """A whole figure.

    Attributes:
        title: The user's, above all panels.
        settings: What all the points share. On screen it stands in for a title.
    """

    panels: Sequence[Panel]
    title: str = ""
    settings: str = ""

    @property
    def marks(self) -> list[Mark]:
        """Those of all panels."""
        return [mark for panel in self.panels for mark in panel.marks]

    @property
    def systems(self) -> list[str]:
        """In the order in which they take their colours."""
        return list(dict.fromkeys(m.system for m in self.marks if m.system is not None))

    @property
    def notes(self) -> list[Pen]:
        """The pens that the legend must explain."""
        return list({mark.pen.note: mark.pen for mark in self.marks if mark.pen.note}.values())


def is_number(value: Any) -> bool:
    """Whether a value has a place on a scale. Others are drawn as names."""
    return isinstance(value, int | float) and not isinstance(value, bool)


def spans_decades(values: Sequence[Any]) -> bool:
    """Whether these values are best shown on a logarithmic scale."""
    if not all(map(is_number, values)):
        return False
    known = [value for value in values if value == value]
    if not known or min(known) <= 0:
        return False
    return max(known) >= (4 if max(known) < 1 else 100) * min(known)
