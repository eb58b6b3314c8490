"""The keys of a plot, and the figure that they ask for."""

import dataclasses
import math
import os
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from barrierlab.core.plugin import Plugin
from barrierlab.errors import InputError, OptionError, suggestion
from barrierlab.reporting.figures.composition import (
    Composition,
    curves_scene,
    is_grid,
    map_keys,
    map_scene,
)
from barrierlab.reporting.figures.export import save_figure, save_pgfplots, save_table
from barrierlab.reporting.figures.page import Page
from barrierlab.reporting.figures.systems import SCANNED, require_few_panels
from barrierlab.reporting.labels import Parameters, require_utf8
from barrierlab.reporting.overlay import read_overlay
from barrierlab.reporting.points import Point
from barrierlab.reporting.table import axis_of

_OF_CURVES = ("overlay", "map_errors", "by_errors", "y_limits")


@dataclass(frozen=True, kw_only=True)
class Plot(Plugin):
    """What to draw.

    Attributes:
        x: The key or column on the x axis. By default the scanned key, or the number that varies
            most.
        y: The column on the y axis; by default the BLER, or the threshold. A key gives a map.
        z: The column that a map shows in colour. By default the BLER, or the threshold.
        kind: curves; map, over two scanned keys; or winner, only the map of the best system.
        panels: Draw a panel for each value of this key. scan.key gives one for each scanned key.
        overlay: A CSV of published points, with a column for the x key and one named bler.
        map_errors: Also draw the rate of map_errors, which no decoder could have avoided.
        by_errors: Draw the BLER against the number of channel errors in a frame.
        beyond: With by_errors, count only the errors beyond this many.
        title: The text above the plot.
        x_label: The text on the x axis.
        y_label: The text on the y axis.
        log_x: Whether the x axis is logarithmic. By default it is if the values span decades.
        log_y: The same for the y axis.
        y_limits: The ends of the y axis of curves, as in [1e-12,1]. By default the data's.
        legend: auto is one legend, on a free part of the axes or else below; each is one a panel.
        size: For a paper: column (3.5 in), wide (7.16 in), or inches as in 3.3x2.5.
        style: A matplotlib style: its name, or its file.
        latex: Also write plot.tex, for pgfplots, and table.tex.
    """

    x: str | None = None
    y: str | None = None
    z: str | None = None
    kind: Literal["curves", "map", "winner"] | None = None
    panels: str | None = None
    overlay: Path | None = None
    map_errors: bool = False
    by_errors: bool = False
    beyond: int | None = None
    title: str = ""
    x_label: str | None = None
    y_label: str | None = None
    log_x: bool | None = None
    log_y: bool | None = None
    y_limits: tuple[float, ...] | None = None
    legend: Literal["auto", "below", "each", "none"] = "auto"
    size: str | None = None
    style: str | None = None
    latex: bool = False

    def __post_init__(self) -> None:
        size: Any = self.size
        if isinstance(self.style, os.PathLike):
            object.__setattr__(self, "style", os.fspath(self.style))
        if isinstance(size, tuple | list):
            object.__setattr__(self, "size", "x".join(map(str, size)))
        super().__post_init__()

    def validate(self) -> None:
        if self.overlay and not self.overlay.exists():
            raise OptionError("overlay", self.overlay, "does not exist")
        self.require_range("beyond", 0)
        if (ends := self.y_limits) is not None and not (
            len(ends) == 2 and -math.inf < ends[0] < ends[1] < math.inf
        ):
            raise OptionError("y_limits", ends, "is not a lower and an upper end, as in [1e-12,1]")
        for option in ("title", "x_label", "y_label"):
            require_utf8(option, getattr(self, option))
        if self.by_errors:
            self._refuse(("x", "y", "z", "map_errors"), "together with by_errors=true")
        if self.kind in ("curves", "winner"):
            self._refuse(("z",), f"together with kind={self.kind}")
        if self.panels and self.panels in (self.x, self.y):
            raise OptionError("panels", self.panels, "is on an axis too; use another key")
        if self.page.style:
            from barrierlab.reporting.figures.styles import read_style

            read_style(self.style)

    def _refuse(self, options: Sequence[str], where: str) -> None:
        for option in options:
            if value := getattr(self, option):
                raise OptionError(option, value, f"has no effect {where}")

    @property
    def page(self) -> Page:
        """The layout that the keys ask for."""
        return Page(self.size, self.style, self.legend)

    @property
    def inputs(self) -> tuple[object, ...]:
        """What may name a file that is read."""
        return self.overlay, self.style

    def file_names(self, rows: Sequence[Parameters]) -> list[str]:
        """What `draw` may write for points with these parameters."""
        stems = ["plot", "map"] if self._suggests_map(rows) else ["plot"]
        names = [f"{stem}.{kind}" for stem in stems for kind in ("png", "pdf")]
        if self.latex:
            names += [f"{stem}.tex" for stem in (*stems, "table")]
        return names

    def check(
        self, rows: Sequence[Parameters], axis: str, outcome: str, measures: Collection[str]
    ) -> None:
        """Refuse what could not be drawn for points with these parameters and measured columns."""
        shared = [key for key in rows[0] if all(row.get(key) is not None for row in rows)]
        columns = [*shared, *measures, "n"]
        anywhere = [*columns, SCANNED, *(key for row in rows for key in row)]
        for option, known in (("x", columns), ("y", columns), ("z", columns), ("panels", anywhere)):
            if (name := getattr(self, option)) and name not in known:
                problem = "is not a key of every point, nor a column"
                raise InputError(f"{option}={name} {problem}; {suggestion(name, set(known))}")
        require_few_panels(len({repr(row.get(self.panels or "")) for row in rows}))
        if outcome != "bler" and (self.by_errors or self.map_errors):
            raise InputError("by_errors and map_errors belong to error rates, not to thresholds")
        if self._is_map(rows, measures):
            self._refuse(_OF_CURVES, "on a map")
            map_keys(self, rows)
        elif self.y not in (None, "bler") or self.x == "bler":
            self._refuse(("map_errors",), "unless the y axis has the BLER")
        if self.overlay:
            x = "channel_errors" if self.by_errors else self.x or axis
            y = self.y or (axis if x == outcome else outcome)
            read_overlay(self.overlay, *((y, x) if x == outcome else (x, y)))

    def _is_map(self, rows: Sequence[Parameters], measures: Collection[str]) -> bool:
        if self.kind or self.z:
            return self.kind != "curves"
        is_key = self.y in rows[0] and self.y not in measures
        return is_key and self.x not in (*measures, "n")

    def _suggests_map(self, rows: Sequence[Parameters]) -> bool:
        """Whether the keys leave the choice to us, and the points are a scan over two keys."""
        chosen = ("x", "y", "z", "kind", "panels", *_OF_CURVES)
        return not any(getattr(self, option) for option in chosen) and is_grid(rows)

    def compose(self, points: Sequence[Point]) -> Composition:
        """The figure of these points."""
        outcome = points[-1].outcome
        points = [point for point in points if point.outcome == outcome]
        rows = [point.parameters for point in points]
        measures = {name for point in points for name in point.measures}
        self.check(rows, axis_of(points), outcome, measures)
        if self._is_map(rows, measures):
            return map_scene(self, points, values=self.kind != "winner")
        return curves_scene(self, points)

    def draw(self, points: Sequence[Point], folder: Path) -> list[Path]:
        """Write `plot.png` and `plot.pdf`; for a scan over two keys, its map beside its curves."""
        figures = {"plot": self.compose(points)}
        if found := self._unasked_map(points):
            figures["map"] = found
        files = []
        for name, (scene, _) in figures.items():
            files += save_figure(scene, self.page, folder / name)
            files += [save_pgfplots(scene, self.page, folder / f"{name}.tex")] if self.latex else []
        if self.latex:
            files.append(save_table(figures["plot"].charts, folder / "table.tex"))
        return files

    def _unasked_map(self, points: Sequence[Point]) -> Composition | None:
        if not self._suggests_map([point.parameters for point in points]):
            return None
        try:
            return dataclasses.replace(self, kind="map").compose(points)
        except InputError:  # Too many systems for a panel each: the curves still show them.
            return None

    def draw_on(self, points: Sequence[Point], axes: Any) -> Any:
        """Draw on matplotlib axes, or on new ones if they are None, and return the axes."""
        from barrierlab.reporting.figures.canvas import show

        found = self._unasked_map(points) if axes is None else None
        return show((found or self.compose(points)).scene, self.page, axes)
