"""The process behind `serve_tracking`. It saves a view of a folder's runs, and then serves."""

import contextlib
import os
import pickle
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mlflow.exceptions import MlflowException

from barrierlab.errors import InputError
from barrierlab.reporting.tracking.child import answer
from barrierlab.reporting.tracking.database import ARTIFACTS
from barrierlab.reporting.tracking.pages import HOST
from barrierlab.reporting.tracking.runs import CALL_TAG, FOLDER_TAG, KEY_TAG, digest, saved_identity
from barrierlab.reporting.tracking.store import Store, all_pages, cause_of
from barrierlab.reporting.tracking.view import save_view

_WORKFLOW = "workflowType=machine_learning"  # Without it, MLflow opens a page with no runs.


def route_to(store: Store, out: Path | None) -> str:
    """What follows the server's address in the link to a folder's runs, or to the latest."""
    named = store.experiment
    chosen = [named.experiment_id] if named and named.lifecycle_stage == "active" else []
    everywhere = [each.experiment_id for each in all_pages(store.search_experiments)]
    folder = ""
    if out is None:
        if not chosen:
            answer("note", f"there is no experiment {store.tracking.experiment}; showing another")
        order, ours = [f"tags.`{CALL_TAG}` DESC"], f"tags.`{KEY_TAG}` != ''"
        found = store.search_runs(chosen or everywhere, ours, max_results=1, order_by=order)
        if not found:
            return f"/#/experiments?{_WORKFLOW}"
        tags = found[0].data.tags
        out, folder = Path(tags.get("out", "")), tags.get(FOLDER_TAG, "")
    if not folder.isalnum():
        folder = saved_identity(out) or digest(str(out))
    runs = _runs_of_folder(store, everywhere, out, folder)
    runs.sort(key=lambda run: (run.info.experiment_id in chosen, run.data.tags.get(CALL_TAG, "")))
    experiment = runs[-1].info.experiment_id
    page = f"/#/experiments/{experiment}/runs?{_WORKFLOW}"
    try:
        save_view(store, folder, out.name, [r for r in runs if r.info.experiment_id == experiment])
    except Exception as error:  # As for a user who may only read.
        answer("note", f"the chart cannot be saved ({cause_of(error)}); showing the table")
        return page
    return f"{page}&compareRunsMode=CHART&viewStateShareKey={folder}"


def _runs_of_folder(store: Store, experiments: Sequence[str], out: Path, folder: str) -> list[Any]:
    runs = store.runs(experiments, FOLDER_TAG, folder)
    # The first release has no folder tag. Its keys are the names of the configs, or are random.
    keys = {digest(folder, file.stem) for file in out.glob("configs/*.yaml")}
    if not runs or keys - {run.data.tags.get(KEY_TAG) for run in runs}:
        old = [run for run in store.runs(experiments, KEY_TAG) if FOLDER_TAG not in run.data.tags]
        designs = {run.info.run_id for run in old if _has_report_of(out, run, store)}
        for run in old:
            tags = run.data.tags
            in_design = designs & {run.info.run_id, tags.get("mlflow.parentRunId")}
            if in_design or tags[KEY_TAG] in keys or tags.get("out") == str(out):
                runs.append(run)
    if not runs:
        raise InputError(
            f"it has no runs of {out}; set tracking.uri to the store that has them, or run the "
            "folder's command again to log them here"
        )
    return runs


def _has_report_of(out: Path, run: Any, store: Store) -> bool:
    """Whether a run is the design in this folder, which may have moved since."""
    report = out / "design.txt"
    if not (report.is_file() and run.info.run_name.startswith("design ")):
        return False
    with contextlib.suppress(MlflowException, OSError), tempfile.TemporaryDirectory() as folder:
        copy = store.download_artifacts(run.info.run_id, report.name, folder)
        return Path(copy).read_bytes() == report.read_bytes()
    return False


def main(request: Path) -> None:
    """Answer with the link's route, and then serve if the request has a port."""
    while not request.exists():
        time.sleep(0.02)
    tracking, out, port = pickle.loads(request.read_bytes())
    try:
        answer("route", route_to(Store(tracking), out))
    except Exception as error:
        answer("error", cause_of(error))
        return
    if port is not None:
        from mlflow.cli import cli

        # In a variable, an address with a password stays out of the list of processes.
        os.environ["MLFLOW_BACKEND_STORE_URI"] = tracking.address
        arguments = ["server", "--workers", "1", "--host", HOST, "--port", str(port)]
        if tracking.database:
            artifacts = tracking.database.parent / ARTIFACTS
            arguments += ["--artifacts-destination", artifacts.as_uri()]
        cli(arguments)
