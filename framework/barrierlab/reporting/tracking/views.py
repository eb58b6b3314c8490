"""Saved views of MLflow's chart page, and the colours of curves.

A view's format is internal to MLflow, so the tests open one in a real browser.
"""

import colorsys
import itertools
import json
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from barrierlab.reporting.tracking.runs import FOLDER_TAG, having
from barrierlab.reporting.tracking.store import Store

LATEST = "bler"
"""The name of the view that follows an experiment's latest command."""
GREY = "#b0b0b0"
"""The colour of a run that has no curve."""

_FIRST_COLOURS = (
    *("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#17becf"),
    *("#bcbd22", "#000075", "#404040", "#f000f0", "#005a32", "#ffd700", "#800000", "#7fe57f"),
)


class Chart(NamedTuple):
    """The metric `y` against the metric `x`, or against the step if there is no `x`."""

    x: str | None
    y: str


class Colours:
    """Hands out colours that are not yet taken. Left to itself, MLflow may repeat one."""

    def __init__(self, taken: Iterable[str | None]) -> None:
        used = set(taken)
        self._free = (colour for colour in _palette() if colour not in used)

    def take(self) -> str:
        """The next free colour, as `#rrggbb`."""
        return next(self._free)


def _palette() -> Iterator[str]:
    yield from _FIRST_COLOURS
    for index in itertools.count():
        # Steps of the golden ratio keep neighbouring hues far apart.
        hue, lightness = index * 0.618034 % 1, 0.3 + 0.4 * (index * 0.414214 % 1)
        rgb = colorsys.hls_to_rgb(hue, lightness, 0.75)
        yield "#" + bytes(round(255 * part) for part in rgb).hex()


def save_view(
    store: Store, experiment: str, name: str, folder: str, charts: Sequence[Chart]
) -> None:
    """Keep a view of one folder's runs in the experiment, for links with `viewStateShareKey`."""
    shown = {"deleted": False, "isGenerated": False}
    section = {"uuid": "section", "name": "Results", "columns": 1, "cardHeight": 500}
    metrics = dict.fromkeys(chart.y for chart in charts)
    query = having(FOLDER_TAG, folder)
    if len(metrics) == 1:  # A sweep's parent has no curve, and would only crowd the legend.
        query += f" and metrics.`{charts[0].y}` > -1000000"
    run_name, command = "attributes.`Run Name`", "tags.`command`"
    columns = [*(f"metrics.`{y}`" for y in metrics), command]
    view = {
        # Sorted by date, the runs of a sweep are folded under their parent and are not drawn.
        "orderByKey": "tags.`mlflow.runName`",
        "orderByAsc": True,
        "searchFilter": query,
        "runsHiddenMode": "SHOW_ALL",
        "selectedColumns": columns,
        "columnOrder": [run_name, *columns],
        "columnWidths": {run_name: 560, command: 900},
        "compareRunCharts": [
            shown | {"uuid": f"chart{index}", "metricSectionId": "section"} | _card(chart)
            for index, chart in enumerate(charts)
        ],
        "compareRunSections": [shown | section | {"display": True, "isReordered": False}],
    }
    tag = f"mlflow.sharedViewState.{name}"
    store.retry(store.client.set_experiment_tag, experiment, tag, json.dumps(view))


def _card(chart: Chart) -> dict[str, Any]:
    # Lone values are points too: MLflow's bars have a linear axis, and round a BLER to 0.00.
    return {
        "type": "LINE",
        "displayName": f"{chart.y} against {chart.x or 'step'}",
        "runsCountToCompare": 100,
        "metricKey": chart.y,
        "selectedMetricKeys": [chart.y],
        "yAxisKey": "metric",
        "yAxisExpressions": [],
        "scaleType": "linear" if chart.y.endswith("_db") else "log",
        "xAxisKey": "metric" if chart.x else "step",
        "selectedXAxisMetricKey": chart.x or "",
        "xAxisScaleType": "linear",
        "useGlobalXaxisKey": False,
        "displayPoints": True,
        "lineSmoothness": 0,
        "range": {},
    }
