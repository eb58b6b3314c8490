"""Finds the runs of a folder, or of the latest command, and makes the link that opens on them."""

import contextlib
import json
import tempfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from barrierlab.errors import InputError
from barrierlab.reporting.tracking.runs import (
    CALL_TAG,
    CHART_TAG,
    COLOUR_TAG,
    FOLDER_TAG,
    KEY_TAG,
    PARENT_TAG,
    digest,
    having,
    saved_identity,
)
from barrierlab.reporting.tracking.store import Store, cause_of, is_outage
from barrierlab.reporting.tracking.views import GREY, Chart, Colours, save_view

# Without it, MLflow opens a page with no runs.
_WORKFLOW = "workflowType=machine_learning"
_OURS = f"tags.`{KEY_TAG}` != ''"
_MAX_CHARTS = 6  # A view must fit in a tag of 5,000 characters.


def route_to(store: Store, out: Path | None) -> tuple[str, list[str]]:
    """What follows the server's address in the link, and notes for the user."""
    notes = []
    named = store.experiment
    chosen = [named.experiment_id] if named and named.lifecycle_stage == "active" else []
    if out is not None:
        folder, runs = _runs_of_folder(store, out)
    else:
        folder, runs = _latest_runs(store, chosen or store.experiments())
        if not chosen:
            instead = "the latest runs of another" if runs else "all"
            notes.append(
                f"note: there is no experiment {store.tracking.experiment}; showing {instead}"
            )
    if not runs:
        return f"/#/experiments{f'/{chosen[0]}/runs' if chosen else ''}?{_WORKFLOW}", notes
    runs.sort(key=lambda run: (run.data.tags.get(CALL_TAG, ""), run.info.start_time), reverse=True)
    places = [run.info.experiment_id for run in runs]
    experiment = chosen[0] if chosen and chosen[0] in places else places[0]
    runs = [run for run in runs if run.info.experiment_id == experiment]
    page = f"/#/experiments/{experiment}/runs?{_WORKFLOW}"
    try:
        _tag(store, runs, folder)
        save_view(store, experiment, folder, folder, _charts(runs))
    except Exception as error:
        if is_outage(error):
            raise
        cause = cause_of(error)
        notes.append(f"note: the chart cannot be saved in the store ({cause}); showing the table")
        tagged = all(FOLDER_TAG in run.data.tags for run in runs)
        return page + f"&searchFilter={quote(having(FOLDER_TAG, folder))}" * tagged, notes
    return f"{page}&compareRunsMode=CHART&viewStateShareKey={folder}", notes


def _runs_of_folder(store: Store, out: Path) -> tuple[str, list[Any]]:
    folder, experiments = saved_identity(out) or "", store.experiments()
    runs = store.runs(experiments, having(FOLDER_TAG, folder))
    # Older runs have no folder tag. Their keys are the names of the folder's configs.
    keys = {digest(folder, file.stem) for file in out.glob("configs/*.yaml")}
    if not runs or keys - {run.data.tags.get(KEY_TAG) for run in runs}:
        ours = store.runs(experiments, _OURS)
        keys.add(digest(folder, "sweep"))
        found = {
            run.info.run_id
            for run in ours
            if run.data.tags[KEY_TAG] in keys or _is_design_in(out, run, store)
        }
        found |= {run.info.run_id for run in runs}
        runs = [run for run in ours if found & {run.info.run_id, run.data.tags.get(PARENT_TAG)}]
    if not runs:
        raise InputError(
            f"it has no runs of {out}; set tracking.uri to the store that has them, or run the "
            "folder's command again to log them here"
        )
    return folder, runs


def _is_design_in(out: Path, run: Any, store: Store) -> bool:
    """A design has a random key, so a run with no folder tag is known by its report."""
    report = out / "design.txt"
    if CALL_TAG in run.data.tags or not run.info.run_name.startswith("design "):
        return False
    if not report.is_file():
        return run.info.status != "FINISHED" and run.data.tags.get("out") == str(out)
    with contextlib.suppress(Exception), tempfile.TemporaryDirectory() as folder:
        copy = store.retry(store.client.download_artifacts, run.info.run_id, report.name, folder)
        return Path(copy).read_bytes() == report.read_bytes()
    return run.data.tags.get("out") == str(out)


def _latest_runs(store: Store, experiments: Sequence[str]) -> tuple[str, list[Any]]:
    order = [f"tags.`{CALL_TAG}` DESC", "attributes.start_time DESC"]
    search = store.client.search_runs
    if not (found := store.retry(search, experiments, _OURS, max_results=1, order_by=order)):
        return "", []
    tags = found[0].data.tags
    if (folder := tags.get(FOLDER_TAG, "")).isalnum():
        return folder, store.runs(experiments, having(FOLDER_TAG, folder))
    out = tags.get("out", "")
    runs = [run for run in store.runs(experiments, _OURS) if run.data.tags.get("out", "") == out]
    return digest(out), runs


def _tag(store: Store, runs: Sequence[Any], folder: str) -> None:
    """Give each run the folder's tag, and a colour of its own."""
    colours = Colours(run.data.tags.get(COLOUR_TAG) for run in runs)
    seen = {None, GREY}
    for run in reversed(runs):
        tags, colour = {FOLDER_TAG: folder}, run.data.tags.get(COLOUR_TAG)
        if run.data.metrics:
            tags[COLOUR_TAG] = colours.take() if colour in seen else colour
            seen.add(colour)
        for name, value in tags.items():
            if run.data.tags.get(name) != value:
                store.retry(store.client.set_tag, run.info.run_id, name, value, synchronous=True)


def _charts(runs: Sequence[Any]) -> list[Chart]:
    """A chart for each pair of axes, the most used first."""
    charts: Counter[Chart] = Counter()
    for run in runs:
        if chart := _axes(run):
            is_number = chart.x in run.data.metrics or not run.data.metrics
            charts[chart if is_number else Chart(None, chart.y)] += 1
    return [chart for chart, _ in charts.most_common(_MAX_CHARTS)]


def _axes(run: Any) -> Chart | None:
    """The axes that a run names; else those that its metrics suggest."""
    with contextlib.suppress(KeyError, ValueError, TypeError):
        return Chart(*json.loads(run.data.tags[CHART_TAG]))
    metrics, parameters = run.data.metrics, run.data.params
    ys = [parameters.get("search.key"), "bler", "screened_bler"]
    if (y := next((name for name in ys if name in metrics), None)) is None:
        return None
    xs = [name for name in metrics if name.startswith("log10_")] + [parameters.get("scan.key")]
    xs += [name for name in metrics if name in parameters and name != y]
    xs += ["payload_bits", "bits_per_word"]  # A design's candidates, and its result.
    return Chart(next((name for name in xs if name in metrics), None), y)
