"""Checks the keys of a plot against its points, and makes the figure that they ask for."""

import contextlib
import dataclasses
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from barrierlab.errors import InputError, suggestion
from barrierlab.reporting.figures.marks import Drawing
from barrierlab.reporting.figures.series import SCANNED, is_grid, map_keys, require_few_panels
from barrierlab.reporting.labels import Parameters
from barrierlab.reporting.overlay import read_overlay
from barrierlab.reporting.plot_options import PlotOptions
from barrierlab.reporting.points import Point
from barrierlab.reporting.table import axis_of
from barrierlab.writing import write_text

_OF_CURVES = ("overlay", "map_errors", "by_errors", "y_limits", "bounds")


@dataclasses.dataclass(frozen=True, kw_only=True)
class Plot(PlotOptions):
    """What to draw."""

    def validate(self) -> None:
        super().validate()
        if self.style:
            from barrierlab.reporting.figures.styles import read_style

            read_style(self.style)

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
            name = getattr(self, option)
            if name and name not in known:
                problem = "is not a key of every point, nor a column"
                raise InputError(f"{option}={name} {problem}; {suggestion(name, set(known))}")
        require_few_panels(len({repr(row.get(self.panels or "")) for row in rows}))
        if outcome != "bler" and (self.by_errors or self.map_errors):
            raise InputError("by_errors and map_errors belong to error rates, not to thresholds")
        if outcome != "bler":
            self.refuse(("bounds",), "on thresholds; it belongs to error rates")
        if self._is_map(rows, measures):
            self.refuse(_OF_CURVES, "on a map")
            map_keys(self, rows)
        elif self.y not in (None, "bler") or self.x == "bler":
            self.refuse(("map_errors",), "unless the y axis has the BLER")
        if self.y not in (None, "bler", "message_bler") and self.x != "bler":
            self.refuse(("bounds",), "unless an axis has the BLER")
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
        chosen = ("x", "y", "z", "kind", "panels", "hide", "rename", *_OF_CURVES)
        return not any(getattr(self, option) for option in chosen) and is_grid(rows)

    def compose(self, points: Sequence[Point]) -> Drawing:
        """The panels for these points."""
        from barrierlab.reporting.figures import curves, maps

        outcome = points[-1].outcome
        points = [self._labelled(point) for point in points if point.outcome == outcome]
        rows = [point.parameters for point in points]
        measures = {name for point in points for name in point.measures}
        self.check(rows, axis_of(points), outcome, measures)
        if self._is_map(rows, measures):
            return maps.compose(self, points)
        return curves.compose(self, points)

    def _labelled(self, point: Point) -> Point:
        label = point.record.get("label")
        if not (self.math and label):
            return point
        return point.changed(record={**point.record, "label": self.marked("label", label)})

    def _unasked_map(self, points: Sequence[Point]) -> Drawing | None:
        if self._suggests_map([point.parameters for point in points]):
            # With too many systems for a panel each, the curves still show them.
            with contextlib.suppress(InputError):
                return dataclasses.replace(self, kind="map").compose(points)
        return None

    def draw(self, points: Sequence[Point], folder: Path) -> list[Path]:
        """Write `plot.png` and `plot.pdf`; for a scan over two keys, its map beside its curves."""
        from barrierlab.reporting.figures.latex import table

        drawing, grid = self.compose(points), self._unasked_map(points)
        files = save_figure(drawing, self, folder / "plot")
        if grid:
            files += save_figure(grid, self, folder / "map")
        if self.latex:
            files.append(write_text(folder / "table.tex", table(drawing.charts)))
        return files

    def draw_on(self, points: Sequence[Point], axes: Any) -> Any:
        """Draw on matplotlib axes, or on new ones if they are None, and return the axes."""
        from barrierlab.reporting.figures.page import show

        grid = self._unasked_map(points) if axes is None else None
        return show(grid or self.compose(points), self, axes)


def save_figure(drawing: Drawing, plot: PlotOptions, stem: Path) -> list[Path]:
    """Write `stem`.png and `stem`.pdf, and with `latex` also `stem`.tex."""
    from barrierlab.reporting.figures import page, pgfplots

    files = page.figure_of(drawing, plot).save(stem)
    if plot.latex:
        files.append(write_text(stem.with_suffix(".tex"), pgfplots.picture(drawing, plot)))
    return files
