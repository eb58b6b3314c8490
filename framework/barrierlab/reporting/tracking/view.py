"""The saved view of a folder's curves. Its format is MLflow's, so a test opens it in a browser."""

import colorsys
import itertools
import json
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

from matplotlib.colors import TABLEAU_COLORS

from barrierlab.reporting.tracking.runs import CHART_TAG, FOLDER_TAG
from barrierlab.reporting.tracking.store import Store

_COLOUR_TAG = "mlflow.runColor"
_MAX_CHARTS = 5  # A view must fit in a tag of 5,000 characters.
_SHOWN = {"deleted": False, "isGenerated": False}
_SECTION = {"uuid": "section", "name": "Results", "columns": 1, "cardHeight": 500, "display": True}


def save_view(store: Store, folder: str, name: str, runs: Sequence[Any]) -> None:
    """Save a view under the key `folder`. Its runs get the tags that it needs, and own colours."""
    counts: Counter[tuple[str, str]] = Counter()
    taken = {run.data.tags.get(_COLOUR_TAG) for run in runs}
    free, used = (colour for colour in colours() if colour not in taken), {None}
    for run in runs:
        tags, chart = {FOLDER_TAG: folder}, _axes(run)
        if chart:
            counts[chart] += 1
            colour = run.data.tags.get(_COLOUR_TAG)
            tags[_COLOUR_TAG] = next(free) if colour in used else colour
            tags[CHART_TAG] = run.data.tags.get(CHART_TAG, json.dumps(chart))
            used.add(colour)
        for tag, value in tags.items() - run.data.tags.items():
            store.set_tag(run.info.run_id, tag, value, synchronous=True)
    charts = [chart for chart, _ in counts.most_common(_MAX_CHARTS)]
    charts += [(x, "bler_high") for x, y in charts if y == "bler"][:1]  # For points with no error.
    run_name, command = "attributes.`Run Name`", "tags.`command`"
    summaries = {name for run in runs for name in run.data.metrics if name.startswith("curve.")}
    columns = [f"metrics.`{name}`" for name in sorted(summaries or {y for _, y in charts})]
    columns.append(command)
    state = {
        # Sorted by date, the runs of a sweep are folded under their parent and are not drawn.
        "orderByKey": "tags.`mlflow.runName`",
        "orderByAsc": True,
        # A sweep's parent has no curve, and would only crowd the legend.
        "searchFilter": f"tags.`{FOLDER_TAG}` = '{folder}' and tags.`{CHART_TAG}` != ''",
        "runsHiddenMode": "SHOW_ALL",
        "selectedColumns": columns,
        "columnOrder": [run_name, *columns],
        "columnWidths": {run_name: 560, command: 900},
        "compareRunCharts": [_card(x, y) for x, y in charts],
        "compareRunSections": [_SHOWN | _SECTION | {"isReordered": False}],
    }
    view = {"name": name[:100], "createdAt": int(time.time() * 1000), "state": json.dumps(state)}
    experiment = runs[0].info.experiment_id
    store.set_experiment_tag(experiment, f"mlflow.sharedViewState.{folder}", json.dumps(view))


def _axes(run: Any) -> tuple[str, str] | None:
    """The x and y metrics of a run. An empty x stands for the step."""
    metrics, parameters = run.data.metrics, run.data.params
    if CHART_TAG in run.data.tags:
        x, y = json.loads(run.data.tags[CHART_TAG])
        return (x if x in metrics or not metrics else "", y)
    # The releases left the axes of some runs unsaid.
    ys = [y for y in (parameters.get("search.key"), "bler", "screened_bler") if y in metrics]
    xs = [name for name in metrics if name.startswith("log10_")]
    xs += [parameters.get("scan.key"), "payload_bits", "bits_per_word"]
    return (next((name for name in xs if name in metrics), ""), ys[0]) if ys else None


def colours() -> Iterator[str]:
    """Colours without end. Steps of the golden ratio keep neighbouring hues far apart."""
    yield from map(str, TABLEAU_COLORS.values())
    for index in itertools.count():
        hue, lightness = index * 0.618034 % 1, 0.25 + 0.3 * (index * 0.414214 % 1)
        rgb = colorsys.hls_to_rgb(hue, lightness, 0.8)
        yield "#" + bytes(round(255 * part) for part in rgb).hex()


def _card(x: str, y: str) -> dict[str, Any]:
    # Lone values are points too: MLflow's bars have a linear axis, and round a BLER to 0.00.
    return _SHOWN | {
        "uuid": f"{y}-{x}",
        "metricSectionId": "section",
        "type": "LINE",
        "runsCountToCompare": 100,
        "metricKey": y,
        "selectedMetricKeys": [y],
        "yAxisKey": "metric",
        "yAxisExpressions": [],
        "scaleType": "linear" if y.endswith("_db") else "log",
        "xAxisKey": "metric" if x else "step",
        "selectedXAxisMetricKey": x,
        "xAxisScaleType": "linear",
        "useGlobalXaxisKey": False,
        "displayPoints": True,
        "lineSmoothness": 0,
        "range": {},
    }
