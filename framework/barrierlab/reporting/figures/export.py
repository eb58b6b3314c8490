"""Writes a figure's files."""

from collections.abc import Sequence
from pathlib import Path

from barrierlab.reporting.figures.latex import table
from barrierlab.reporting.figures.marks import Chart, Curve
from barrierlab.reporting.figures.page import Page
from barrierlab.reporting.figures.scene import Axis, Scene, spans_decades
from barrierlab.writing import write_text


def save_figure(scene: Scene, page: Page, stem: Path) -> list[Path]:
    """Write `stem`.png and `stem`.pdf."""
    from barrierlab.reporting.figures.canvas import save

    return save(scene, page, stem)


def save_pgfplots(scene: Scene, page: Page, file: Path) -> Path:
    """Write the figure as a TikZ picture."""
    from barrierlab.reporting.figures.pgfplots import picture

    return write_text(file, picture(scene, page))


def save_table(charts: Sequence[Chart], file: Path) -> Path:
    """Write the curves as a LaTeX table."""
    return write_text(file, table(charts))


def draw_curves(
    curves: Sequence[Curve],
    stem: Path,
    *,
    x_label: str,
    y_label: str,
    title: str = "",
    log_x: bool | None = None,
    log_y: bool = True,
) -> list[Path]:
    """Write one panel of curves as `stem`.png and `stem`.pdf."""
    log_x = spans_decades([x for curve in curves for x in curve.x]) if log_x is None else log_x
    chart = Chart(curves=curves, x=Axis(x_label, log_x), y=Axis(y_label, log_y))
    return save_figure(Scene([chart.panel()], title), Page(), stem)
