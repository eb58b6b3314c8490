"""The process behind `Tracker`, and the only code that writes to MLflow."""

import contextlib
import hashlib
import json
import logging
import math
import os
import pickle
import re
import shutil
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from filelock import FileLock

from barrierlab.reporting.files import replacing
from barrierlab.reporting.tracking import CHART, Run, Tracking, folder_identity, warn

_KEY_TAG = "barrierlab.key"
_CONNECT_SECONDS = 6
_BATCH = 90  # MLflow takes 100 parameters or tags, and 1,000 metrics, at a time.


def connect(tracking: Tracking) -> tuple[Any, str]:
    """An MLflow client and the experiment's id. A missing store or experiment is created."""
    from mlflow import MlflowClient
    from mlflow.exceptions import MlflowException

    database, artifacts = tracking.database, None
    with contextlib.ExitStack() as stack:
        if database:
            # Processes that set up one new store at the same time crash.
            database.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(f"{database}.lock", timeout=100))
            artifacts = (database.parent / "mlartifacts").as_uri()
            if not database.exists():
                _create_store(database, artifacts)
        client = MlflowClient(tracking.address)
        if (experiment := client.get_experiment_by_name(tracking.experiment)) is None:
            try:
                return client, client.create_experiment(tracking.experiment, artifacts)
            except MlflowException:
                # On a server, another command may have been quicker.
                if (experiment := client.get_experiment_by_name(tracking.experiment)) is None:
                    raise
        if experiment.lifecycle_stage != "active":
            raise ValueError("the experiment was deleted; name another with tracking.experiment")
        return client, experiment.experiment_id


def _create_store(database: Path, artifacts: str) -> None:
    """Set the tables up under another name: a store that is killed half-way is broken for good."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    with replacing(database) as partial:
        SqlAlchemyStore(f"sqlite:///{partial}", artifacts).engine.dispose()


class _Writer:
    """Brings MLflow's runs in line with ours."""

    def __init__(self, tracking: Tracking) -> None:
        self.client, self.experiment = connect(tracking)
        self._ids: dict[str, str] = {}
        self._chart: tuple[str, str] | None = None

    def write(self, runs: tuple[Run, ...], out: Path) -> None:
        out.mkdir(parents=True, exist_ok=True)
        # A killed command's writer may still be at work when the next command starts.
        with FileLock(out / ".tracking.lock", timeout=100):
            folder = folder_identity(out)
            for run in runs:
                self._update(self._find_or_create(folder, run), run, out)

    def _find_or_create(self, folder: str, run: Run) -> str:
        if run.key not in self._ids:
            # Only a digest goes into the query, never a user's text.
            key = hashlib.sha256(f"{folder} {run.key}".encode()).hexdigest()[:32]
            query = f"tags.`{_KEY_TAG}` = '{key}'"
            found = self.client.search_runs([self.experiment], query, max_results=1) or [
                self.client.create_run(self.experiment, tags={_KEY_TAG: key})
            ]
            self._ids[run.key] = found[0].info.run_id
        return self._ids[run.key]

    def _update(self, run_id: str, run: Run, out: Path) -> None:
        from mlflow.entities import Param, RunTag

        stored = self.client.get_run(run_id).data
        tags = {**run.tags, "mlflow.runName": run.name[:250], "out": out}
        if run.parent:
            tags["mlflow.parentRunId"] = self._ids[run.parent]
        news = {
            "params": [Param(k, v) for k, v in _texts(run.parameters) if k not in stored.params],
            "tags": [RunTag(k, v) for k, v in _texts(tags) if stored.tags.get(k) != v],
            "metrics": self._new_metrics(run_id, run, stored.metrics),
        }
        for kind, items in news.items():
            size = _BATCH * (10 if kind == "metrics" else 1)
            for start in range(0, len(items), size):
                self.client.log_batch(run_id, **{kind: items[start : start + size]})
        if run.artifacts:
            with tempfile.TemporaryDirectory() as folder:
                for name, file in run.artifacts.items():
                    Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                    shutil.copyfile(file, Path(folder, name))
                self.client.log_artifacts(run_id, folder)
        if run.chart and run.chart != self._chart:
            self._chart = run.chart
            view = json.dumps(_chart_view(_name(run.chart[0]), _name(run.chart[1])))
            self.client.set_experiment_tag(self.experiment, f"mlflow.sharedViewState.{CHART}", view)
        if run.status == "RUNNING":
            self.client.update_run(run_id, status=run.status)
        else:
            self.client.set_terminated(run_id, run.status)

    def _new_metrics(self, run_id: str, run: Run, stored: Mapping[str, float]) -> list[Any]:
        """Each point keeps its step. It is logged again only if it has changed, as in a top-up."""
        from mlflow.entities import Metric

        points = [
            {_name(k): float(v) for k, v in point.items() if v is not None and math.isfinite(v)}
            for point in run.points
        ]
        latest: dict[int, dict[str, float]] = {}
        for name in {name for point in points for name in point} & stored.keys():
            history = self.client.get_metric_history(run_id, name)
            for metric in sorted(history, key=lambda metric: metric.timestamp):
                latest.setdefault(metric.step, {})[name] = metric.value
        axis = _name(run.axis or "")
        steps = {values.get(axis): step for step, values in latest.items()}
        now, metrics = int(time.time() * 1000), []
        for index, point in enumerate(points):
            step = steps.setdefault(point[axis], len(steps)) if axis in point else index
            if not point.items() <= latest.get(step, {}).items():
                # The chart pairs two metrics by their step and time stamp.
                metrics += [Metric(name, value, now, step) for name, value in point.items()]
        return metrics


def _name(key: str) -> str:
    return re.sub(r"[^\w./: -]", "_", key, flags=re.ASCII)[:250]


def _texts(values: Mapping[str, Any]) -> list[tuple[str, str]]:
    return [(_name(key), str(value)[:5000]) for key, value in values.items()]


def _chart_view(x: str, y: str) -> dict[str, Any]:
    """The state of MLflow's chart page that overlays every run's y, on a log axis, against x."""
    shown = {"deleted": False, "isGenerated": False}
    chart = shown | {
        "uuid": "curves",
        "type": "LINE",
        "metricSectionId": "section",
        "displayName": f"{y} against {x}",
        "runsCountToCompare": 50,
        "metricKey": y,
        "selectedMetricKeys": [y],
        "yAxisKey": "metric",
        "yAxisExpressions": [],
        "scaleType": "log",
        "xAxisKey": "metric",
        "selectedXAxisMetricKey": x,
        "xAxisScaleType": "linear",
        "useGlobalXaxisKey": False,
        "lineSmoothness": 0,
        "range": {},
    }
    section = {"uuid": "section", "name": "Curves", "columns": 1, "display": True}
    return {
        # Sorted by date, the runs of a sweep are folded under their parent and are not drawn.
        "orderByKey": "tags.`mlflow.runName`",
        "orderByAsc": True,
        "searchFilter": "metrics.bler >= 0",
        "runsHiddenMode": "SHOW_ALL",
        "compareRunCharts": [chart],
        "compareRunSections": [shown | section | {"isReordered": False}],
    }


def _serve(mail: Path) -> None:
    """Write each letter that standard input names, until an empty line or the end of input."""
    # MLflow's default is to retry a closed port for four minutes.
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "1")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR", "0")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_TIMEOUT", "10")
    warnings.simplefilter("ignore")
    logging.disable()
    import mlflow  # noqa: F401  The slow import overlaps the other process's start.

    def leave(code: int) -> None:
        shutil.rmtree(mail, ignore_errors=True)
        os._exit(code)  # Without waiting for a stuck request, or for MLflow's slow teardown.

    def give_up(cause: str) -> None:
        with contextlib.suppress(OSError):
            warn(tracking, cause)
        leave(1)

    writer, tracking = None, Tracking()
    while number := sys.stdin.readline().strip():
        try:
            tracking, out, runs = pickle.loads((mail / number).read_bytes())
            if writer is None:
                watchdog = threading.Timer(_CONNECT_SECONDS, give_up, ["no answer"])
                if tracking.is_server:
                    watchdog.start()
                writer = _Writer(tracking)
                watchdog.cancel()
            if runs:
                writer.write(runs, out)
        except Exception as error:
            text = " ".join(str(error).split())
            give_up("no connection" if "Max retries exceeded" in text else text[:200])
    leave(0)


if __name__ == "__main__":
    _serve(Path(sys.argv[1]))
