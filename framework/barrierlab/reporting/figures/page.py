"""Lays out the panels of a drawing: on a new figure, or on the user's axes."""

import math
from collections.abc import Sequence
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib import rc_context, rcParams, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.ticker import Formatter

from barrierlab.errors import InputError
from barrierlab.reporting.figures import styles
from barrierlab.reporting.figures.legends import add_legend
from barrierlab.reporting.figures.marks import Axis, Drawing
from barrierlab.reporting.figures.painter import Painter
from barrierlab.reporting.figures.styles import StyledFigure, literal, settings_for
from barrierlab.reporting.labels import MATH
from barrierlab.reporting.plot_options import JOURNAL_WIDTHS, PlotOptions

_MIN_PANEL_INCHES = 2.3
# Of a height that the user chose. A larger legend would leave the axes too little.
_MAX_LEGEND_SHARE = 0.4
# The titles that we made up, unwrapped and as shown. Any other is the user's, and stays.
_TITLES: WeakKeyDictionary[Axes, tuple[str, str]] = WeakKeyDictionary()


def figure_of(drawing: Drawing, plot: PlotOptions, overrides: Any = None) -> StyledFigure:
    """A figure to be saved. It is not pyplot's, which would pick a window system, and keep it."""
    figure = StyledFigure()
    _fill(figure, drawing, plot, overrides)
    with rc_context(figure.settings):
        figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
    figure.set_layout_engine("none")  # Or each file would be drawn twice.
    return figure


def show(drawing: Drawing, plot: PlotOptions, given: Any) -> Any:
    """Draw on the given axes, or on a new pyplot figure. Returns the axes, or a list of them."""
    if given is None:
        from matplotlib import pyplot

        # A notebook's backend loads with the first figure, and its settings must outlast ours.
        axes = _fill(pyplot.figure(FigureClass=StyledFigure), drawing, plot)
    else:
        axes = list(np.ravel(np.array(list(given.values()) if isinstance(given, dict) else given)))
        if not all(isinstance(each, Axes) for each in axes):
            raise InputError("ax is not matplotlib axes, or a list of them; see pyplot.subplots")
        if len(axes) != len(drawing.panels):
            count = len(drawing.panels)
            raise InputError(f"this plot has {count} panel(s), but ax holds {len(axes)} axes")
        with rc_context(settings_for(styles.ON_ANY_AXES) | _demanded(plot)):
            _draw(axes, drawing, plot, in_print=False)
            add_legend(axes, plot.legend, max_share=math.inf)
    return axes[0] if len(axes) == 1 else axes


def _demanded(plot: PlotOptions) -> dict[str, Any]:
    return {"text.parse_math": True} if plot.math else {}


def _fill(figure: Any, drawing: Drawing, plot: PlotOptions, overrides: Any = None) -> list[Any]:
    defaults = styles.IN_PRINT if plot.size else styles.ON_SCREEN
    figure.settings = settings_for(defaults, plot.style) | _demanded(plot) | (overrides or {})
    count = len(drawing.panels)
    width = plot.inches[0] if plot.inches else JOURNAL_WIDTHS[plot.size or "wide"]
    rows = math.ceil(count / max(1, width // _MIN_PANEL_INCHES))
    columns = math.ceil(count / rows)
    with rc_context(figure.settings):
        fixed = plot.inches
        if plot.size:
            size = width, (2.6 if count == 1 else 2.1 * rows)
        else:
            size = (7.5, 5.0) if count == 1 else (4.6 * columns, 3.7 * rows + 0.3)
            if rcParams["figure.figsize"] != rcParamsDefault["figure.figsize"]:
                fixed = rcParams["figure.figsize"]
        figure.set_size_inches(fixed or size)
        figure.set(facecolor=rcParams["figure.facecolor"], layout_engine="constrained")
        axes: list[Any] = []
        upright = [panel.x if panel.sideways else panel.y for panel in drawing.panels]
        for place in range(count):
            shared = axes[0] if axes and upright[place] == upright[0] else None
            axes.append(figure.add_subplot(rows, columns, place + 1, sharey=shared))
            axes[-1].yaxis.label.set_visible(shared is None or place % columns == 0)
        _draw(axes, drawing, plot, in_print=bool(plot.size))
        if count > 1 and not (plot.title or plot.size):
            figure.suptitle(_wrapped(drawing.settings, figure), size=rcParams["axes.titlesize"])
        add_legend(axes, plot.legend, max_share=_MAX_LEGEND_SHARE if fixed else 0.0)
    return axes


def _draw(axes: Sequence[Any], drawing: Drawing, plot: PlotOptions, *, in_print: bool) -> None:
    title = plot.marked("title", plot.title)
    alone = len(axes) == 1
    for each, panel in zip(axes, drawing.panels, strict=True):
        for side, axis in zip("yx" if panel.sideways else "xy", (panel.x, panel.y), strict=True):
            _set_axis(each, side, axis, plot)
        Painter(each, panel, in_print=in_print).paint()
        settings = drawing.settings if alone and not in_print else ""
        _set_title(each, title if alone else "", ", ".join(filter(None, [panel.title, settings])))
    if title and not alone:
        figure = axes[0].figure
        figure.suptitle(_wrapped(title, figure), size=rcParams["axes.titlesize"])


def _set_axis(axes: Any, side: str, axis: Axis, plot: PlotOptions) -> None:
    ruler = getattr(axes, f"{side}axis")
    if axis.log and ruler.get_scale() == "linear":
        axes.set(**{f"{side}scale": "log"})
        ruler.set_minor_formatter(_FewMinorLabels())
    if axis.linear_below and ruler.get_scale() == "linear":
        getattr(axes, f"set_{side}scale")("symlog", linthresh=axis.linear_below)
    if axis.is_integer and ruler.get_scale() == "linear":
        axes.locator_params(axis=side, integer=True)
    if axis.limits:
        axes.set(**{f"{side}lim": axis.limits})
    if getattr(plot, f"{side}_label") is not None or not ruler.get_label_text():
        ruler.set_label_text(literal(axis.label))


class _FewMinorLabels(Formatter):
    """Labels between the decades of a short axis. matplotlib's own collide on a narrow one."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        low, high = sorted(self.axis.get_view_interval())  # type: ignore[union-attr]
        digit, power = f"{x:.0e}".split("e")
        labelled = "25" if high > 4 * low else "2357"
        if high > 30 * low or (high > 2 * low and digit not in labelled):
            return ""
        return rf"$\mathdefault{{{x / 10 ** int(power):g}{{\times}}10^{{{int(power)}}}}}$"


def _set_title(axes: Any, given: str, automatic: str) -> None:
    earlier, shown = _TITLES.get(axes, ("", None))
    titles = "".join(axes.get_title(side) for side in ("left", "center", "right"))
    if given:
        axes.set_title(_wrapped(given, axes))
    elif not titles or titles == shown:
        if titles == shown:  # It must be true of the earlier curves too.
            automatic = ", ".join(p for p in automatic.split(", ") if p in earlier.split(", "))
        _TITLES[axes] = automatic, axes.set_title(_wrapped(automatic, axes)).get_text()


def _wrapped(text: str, owner: Any) -> str:
    points = owner.bbox.width * 72 / owner.figure.dpi
    letters = max(12, int(points / (0.52 * rcParams["font.size"])))
    return literal("\n".join(styles.wrapped(line, letters, MATH) for line in text.split("\n")))
