"""Puts matplotlib's legend in a corner that holds no data, or else below the axes."""

import logging
from collections.abc import Sequence
from typing import Any
from weakref import WeakSet

from matplotlib.collections import LineCollection
from matplotlib.layout_engine import TightLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from barrierlab.reporting.figures.styles import wrapped

_CORNERS = ("lower right", "upper left", "lower left", "upper right")
_CLEARANCE_POINTS = 5
_MAX_COLUMNS = 4
# The entries that explain marks; and the axes that share a figure's legend, with that legend.
_NOTES: WeakSet[Any] = WeakSet()
_SHARED: WeakSet[Any] = WeakSet()


def add_note(axes: Any, text: str, style: dict[str, Any]) -> None:
    """Add an entry that explains a mark. The axes hold it, so the user's own legend has it too."""
    if text not in axes.get_legend_handles_labels()[1]:
        _NOTES.add(axes.add_line(Line2D([], [], label=text, **style)))


def handles_of(axes: Sequence[Any]) -> list[Any]:
    """What the legend of these axes shows: each entry once, and the notes last."""
    found: dict[tuple[str, str], Any] = {}
    for handle in (handle for each in axes for handle in each.get_legend_handles_labels()[0]):
        colour = str(handle.get_color()) if isinstance(handle, Line2D) else ""
        found.setdefault((handle.get_label(), colour), handle)
    notes = set(map(id, _NOTES))  # A user's handle may be no line, and have no hash.
    return sorted(found.values(), key=lambda handle: id(handle) in notes)


def add_legend(axes: Sequence[Any], place: str, *, max_share: float) -> None:
    """The legend of these axes, and of all others on their figure that we drew on before.

    A legend below may take `max_share` of the figure's height. The figure grows by the rest.
    """
    for figure in dict.fromkeys(each.figure for each in axes) if place != "none" else ():
        groups = [[each] for each in axes if each.figure is figure]
        if place != "each":
            _SHARED.update(axes)
            groups = [[each for each in figure.axes if each in _SHARED]]
            for legend in [*figure.legends, *(each.get_legend() for each in groups[0])]:
                if legend is not None and legend in _SHARED:
                    legend.remove()
        _lay_out(figure)
        below = []
        for group in filter(handles_of, groups):
            legend = None if place == "below" else _in_a_corner(group)
            if legend is None:
                legend = _below(group, alone=place == "each" or len(figure.axes) == 1)
                below.append(legend)
            _SHARED.add(legend)
        if below:
            _make_room(figure, below, max_share)


def _lay_out(figure: Any) -> None:
    engine = figure.figure.get_layout_engine()
    if engine:
        engine.execute(figure.figure)


def _in_a_corner(group: Sequence[Any]) -> Any:
    for axes in group:
        legend = axes.legend(handles=handles_of(group))
        legend.set_in_layout(False)
        for corner in _CORNERS:
            legend.set_loc(corner)
            box = legend.get_window_extent()
            is_inside = axes.bbox.contains(*box.min) and axes.bbox.contains(*box.max)
            clear = box.padded(_CLEARANCE_POINTS * axes.figure.dpi / 72)
            twins = [each for each in axes.figure.axes if each.bbox.overlaps(box)]
            if is_inside and not any(_has_data_in(each, clear) for each in twins):
                return legend
        legend.remove()
    return None


def _has_data_in(axes: Any, box: Any) -> bool:
    """Lines, error bars and texts are traced. Axes with anything else count as full."""
    bars = [each for each in axes.collections if isinstance(each, LineCollection)]
    if len(bars) < len(axes.collections) or axes.patches or axes.images:
        return True
    axes.get_xlim(), axes.get_ylim()  # Brings the limits up to date.
    if any(text.get_window_extent().overlaps(box) for text in axes.texts):
        return True
    paths = [each.get_transform().transform_path(p) for each in bars for p in each.get_paths()]
    paths += [line.get_transform().transform_path(line.get_path()) for line in axes.lines]
    return any(box.count_contains(p.vertices) or p.intersects_bbox(box, False) for p in paths)


def _below(group: Sequence[Any], *, alone: bool) -> Any:
    """A legend with as many columns as fit the width. Labels that are too long are wrapped."""
    handles, axes, figure = handles_of(group), group[0], group[0].figure
    owner = figure
    where: dict[str, Any] = {"loc": "outside lower center"}
    if alone:
        drop = (axes.bbox.y0 - (axes.xaxis.get_tightbbox() or axes.bbox).y0) / figure.dpi
        under = axes.transAxes + ScaledTranslation(0, -drop, figure.dpi_scale_trans)
        owner = axes
        where = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under}
    labels = [handle.get_label() for handle in handles]
    columns, letters = min(_MAX_COLUMNS, len(labels)), max(map(len, labels))
    while True:
        texts = [wrapped(x, letters, r"(?<!\\)\$") if len(x) > letters else x for x in labels]
        legend = owner.legend(handles, texts, ncols=columns, frameon=False, **where)
        excess = legend.get_window_extent().width / (0.98 * owner.bbox.width)
        if excess <= 1 or (columns == 1 and letters < 12):
            return legend
        legend.remove()
        if columns > 1:
            columns -= 1
        else:
            letters = max(int(letters / excess), 1)


def _make_room(figure: Any, legends: Sequence[Any], max_share: float) -> None:
    boxes = [legend.get_window_extent() for legend in legends]
    # Legends in one row of panels share their room.
    rows = len({round(box.y1 / figure.dpi) for box in boxes})
    height = rows * (max(box.height for box in boxes) + 0.1 * figure.dpi)
    growth = (height - max_share * figure.bbox.height) / figure.dpi
    if growth > 0:
        figure.set_figheight(figure.get_figheight() + growth)
        if max_share:
            warning = "warning: the legend makes the figure %.1f in higher; see the key legend"
            logging.getLogger(__name__).warning(warning, growth)
    engine, share = figure.figure.get_layout_engine(), min(height / figure.bbox.height, 0.6)
    if isinstance(engine, TightLayoutEngine):
        engine.set(rect=(0, share if figure.legends else 0, 1, 1))
    elif not figure.figure.get_constrained_layout():
        lowest = min((each.xaxis.get_tightbbox() or each.bbox).y0 for each in figure.axes)
        lift = max(0, share - lowest / figure.bbox.height)
        figure.subplots_adjust(bottom=min(figure.subplotpars.bottom + lift, 0.7))
