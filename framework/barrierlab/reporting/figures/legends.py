"""Puts one legend on a figure, where it covers no data."""

import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary, WeakSet

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_hex
from matplotlib.layout_engine import ConstrainedLayoutEngine, TightLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import ScaledTranslation

from barrierlab.reporting.figures.page import LegendPlace

_PLACES = (
    *("lower right", "upper left", "lower left", "upper right"),
    *("lower center", "upper center", "center right", "center left"),
)
# How far the y axis may reach down to make room, as shares of its range.
_STRETCHES = (0.0, 0.15, 0.3, 0.5)
_CLEARANCE_POINTS = 5

_NOTES: WeakSet[Any] = WeakSet()
_SHARING: WeakSet[Any] = WeakSet()
# The shared legends, each with the share of the figure's height that was cleared for it.
_SHARED: WeakKeyDictionary[Any, float] = WeakKeyDictionary()


class _Entries(NamedTuple):
    handles: list[Any]
    labels: list[str]


def note_on(axes: Any, text: str, style: dict[str, Any]) -> None:
    """Add an entry that explains a mark. The axes hold it, so the user's own legend has it too."""
    if text not in axes.get_legend_handles_labels()[1]:
        _NOTES.add(axes.add_line(Line2D([], [], label=text, **style)))


def add_legend(axes: Sequence[Any], place: LegendPlace, *, may_grow: bool) -> None:
    """The legend of these axes, and of all others on their figure that we drew on before."""
    for figure in dict.fromkeys(each.figure for each in axes) if place != "none" else ():
        own = [each for each in axes if each.figure is figure]
        if place == "each":
            _lay_out(figure)
            for each in own:
                entries = _entries([each])
                if entries.labels and not _inside([each], entries):
                    _under(each, entries)
            continue
        _SHARING.update(own)
        sharing = [each for each in figure.axes if each in _SHARING]
        _remove_shared(figure, sharing)
        if not (entries := _entries(sharing)).labels:
            continue
        _lay_out(figure)
        if place == "auto" and (legend := _inside(sharing, entries)):
            _SHARED[legend] = 0.0
        else:
            _below(figure, entries, may_grow)


def _entries(axes: Sequence[Any]) -> _Entries:
    """Each entry once, and the notes last."""
    found: dict[tuple[str, str | None], Any] = {}
    for each in axes:
        for handle, label in zip(*each.get_legend_handles_labels(), strict=True):
            look = to_hex(handle.get_color()) if isinstance(handle, Line2D) else None
            found.setdefault((label, look), handle)
    pairs = sorted(found.items(), key=lambda pair: pair[1] in _NOTES)
    return _Entries([handle for _, handle in pairs], [label for (label, _), _ in pairs])


def _remove_shared(figure: Any, axes: Sequence[Any]) -> None:
    for legend in [*figure.legends, *(each.get_legend() for each in axes)]:
        if legend is not None and legend in _SHARED:
            _clear_strip(figure, -_SHARED.pop(legend))
            legend.remove()
    for each in axes:
        each.autoscale_view()


def _lay_out(figure: Any) -> None:
    if engine := figure.figure.get_layout_engine():
        engine.execute(figure.figure)


def _inside(axes: Sequence[Any], entries: _Entries) -> Any:
    """A legend on a free part of one of the axes, or None."""
    for stretch in _STRETCHES:
        for each in axes:
            if stretch and not each.get_autoscaley_on():
                continue
            limits, scale = each.get_ylim(), each.yaxis.get_transform()
            low, high = scale.transform(limits)
            if stretch:
                bottom = scale.inverted().transform([low - stretch * (high - low)])[0]
                if bottom <= 0 <= limits[0]:
                    continue
                each.set_ylim(bottom, limits[1], auto=None)
            if legend := _on_free_part(each, entries):
                return legend
            each.set_ylim(limits, auto=None)
    return None


def _on_free_part(axes: Any, entries: _Entries) -> Any:
    earlier, legend = axes.get_legend(), axes.legend(*entries)
    legend.set_in_layout(False)
    data = data_paths(axes)
    for place in _PLACES:
        legend.set_loc(place)
        box = legend.get_window_extent()
        if not (axes.bbox.contains(*box.min) and axes.bbox.contains(*box.max)):
            break
        clear = box.padded(_CLEARANCE_POINTS * axes.figure.dpi / 72)
        if not any(path.intersects_bbox(clear, filled=len(path) > 2) for path in data):
            return legend
    axes.legend_ = earlier
    return None


def data_paths(axes: Any) -> list[Path]:
    """All that is drawn on the axes and on their twins, the user's own too, in pixels."""
    paths = []
    for each in (other for other in axes.figure.axes if other.bbox.overlaps(axes.bbox)):
        each.get_xlim(), each.get_ylim()  # Brings the limits up to date.
        for line in each.lines:
            points = line.get_transform().transform(line.get_xydata())
            paths += [Path([point, point]) for point in points if np.isfinite(point).all()]
            if line.get_linestyle() != "None":
                pairs = np.stack([points[:-1], points[1:]], axis=1)
                paths += [Path(pair) for pair in pairs if np.isfinite(pair).all()]
        for collection in each.collections:
            if isinstance(collection, LineCollection | PolyCollection):
                paths += map(collection.get_transform().transform_path, collection.get_paths())
            else:
                places = collection.get_offset_transform().transform(collection.get_offsets())
                paths += [Path([place, place]) for place in places]
        for other in (*each.patches, *each.texts, *each.images):
            corners = other.get_window_extent().corners()
            paths.append(Path(corners[[0, 1, 3, 2, 0]]))
    return paths


def _fitted(owner: Any, entries: _Entries, width: float, **where: Any) -> Any:
    """A legend with as many columns as fit the width. Labels that are too long are wrapped."""
    longest = max(map(len, entries.labels))
    tries = [(columns, longest) for columns in range(min(4, len(entries.labels)), 0, -1)]
    tries += [(1, letters) for letters in range(min(longest, 160) - 1, 15, -8)]
    for columns, letters in tries:
        labels = [textwrap.fill(x, letters) if len(x) > letters else x for x in entries.labels]
        legend = owner.legend(entries.handles, labels, ncols=columns, frameon=False, **where)
        if legend.get_window_extent().width <= width or (columns, letters) == tries[-1]:
            break
        legend.remove()
    return legend


def _under(axes: Any, entries: _Entries) -> Any:
    drop = (axes.bbox.y0 - (axes.xaxis.get_tightbbox() or axes.bbox).y0) / axes.figure.dpi
    below = axes.transAxes + ScaledTranslation(0, -drop, axes.figure.dpi_scale_trans)
    where = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    return _fitted(axes, entries, axes.bbox.width, borderaxespad=0.2, **where)


def _below(figure: Any, entries: _Entries, may_grow: bool) -> None:
    constrained = isinstance(figure.figure.get_layout_engine(), ConstrainedLayoutEngine)
    if len(figure.axes) == 1:
        legend = _under(figure.axes[0], entries)
    else:
        place = "outside lower center" if constrained else "lower center"
        legend = _fitted(figure, entries, 0.97 * figure.bbox.width, loc=place)
    height = legend.get_window_extent().height + 0.1 * figure.dpi
    if may_grow:
        figure.set_figheight(figure.get_figheight() + height / figure.dpi)
    engine, share = figure.figure.get_layout_engine(), 0.0
    if isinstance(engine, TightLayoutEngine):
        share = 0.0 if len(figure.axes) == 1 else height / figure.bbox.height
    elif not constrained:
        labels = (each.xaxis.get_tightbbox() or each.bbox for each in figure.axes)
        free = min(box.y0 for box in labels) - figure.bbox.y0
        share = max(0.0, height - free) / figure.bbox.height
    share = min(share, 0.6)
    _SHARED[legend] = share
    _clear_strip(figure, share)


def _clear_strip(figure: Any, share: float) -> None:
    """Move the axes up by a share of the figure's height, where no layout engine will."""
    engine = figure.figure.get_layout_engine()
    if share and isinstance(engine, TightLayoutEngine):
        left, bottom, right, top = engine.get()["rect"]
        engine.set(rect=(left, bottom + share, right, top))
    elif share:
        figure.subplots_adjust(bottom=figure.subplotpars.bottom + share)
