"""The process behind `Tracker`: it brings the store in line with the latest snapshot."""

import contextlib
import json
import math
import os
import pickle
import re
import shutil
import statistics
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from filelock import FileLock
from mlflow.entities import Metric, Param, RunTag
from mlflow.exceptions import MlflowException
from mlflow.tracking.context.registry import resolve_tags

from barrierlab.reporting.tracking.child import ORPHANED, answer
from barrierlab.reporting.tracking.database import write_tables
from barrierlab.reporting.tracking.runs import CHART_TAG, FOLDER_TAG, KEY_TAG, Run, digest
from barrierlab.reporting.tracking.store import Store, cause_of, is_outage
from barrierlab.reporting.tracking.tracker import Snapshot

_MAX_RUNNING = 20  # As many as a busy machine can end after an interrupt. The others appear later.


class Exporter:
    """Exports the runs of one command. It keeps nothing that the store could not tell again."""

    def __init__(self, first: Snapshot) -> None:
        self._store = Store(first.tracking)
        self._experiment = self._store.open_experiment()
        sys.argv[0] = str(first.source)  # Where MLflow looks for the git commit.
        self._tags = resolve_tags(first.tags) | {"out": first.out}
        # The last command in this folder may still be exporting, and must not create the same run.
        self._lock = FileLock(first.out / ".tracking.lock", timeout=100)
        self._exported: dict[str, Run] = {}
        self._ids: dict[str, str] = {}
        self._running: set[str] = set()

    def export(self, snapshot: Snapshot, newer: Path) -> bool:
        """Export what has changed, unless the file `newer` appears. Returns whether all is done."""
        if snapshot.deadline < math.inf:
            self.end_running()
        is_whole = True
        for run in snapshot.runs.values():
            if newer.exists() or ORPHANED.is_set() or time.time() > snapshot.deadline:
                return False
            status = "KILLED" if snapshot.is_last and run.status == "RUNNING" else run.status
            is_full = len(self._running) >= _MAX_RUNNING and run.key not in self._ids
            if run == self._exported.get(run.key) or (status == "RUNNING" and is_full):
                continue
            try:
                with self._lock:
                    self._export_run(run, status)
                self._exported[run.key] = run
            except Exception as error:
                if is_outage(error):
                    raise
                answer("error", cause_of(error))
                is_whole = False
        if snapshot.is_last:
            self.end_running()
        return is_whole

    def end_running(self) -> None:
        """Mark the runs that this command has left RUNNING as KILLED."""
        while self._running:
            self._store.set_terminated(self._running.pop(), "KILLED")

    def _export_run(self, run: Run, status: str) -> None:
        tags = {**run.tags, **self._tags, "mlflow.runName": run.name[:250]}
        tags[KEY_TAG] = digest(tags[FOLDER_TAG], run.key)
        if run.chart:
            tags[CHART_TAG] = json.dumps([_name(each) for each in run.chart])
        if run.parent in self._ids:
            tags["mlflow.parentRunId"] = self._ids[run.parent]
        tags = _texts(tags)
        found = self._store.retry(self._find_or_create, tags)
        run_id, stored = found.info.run_id, found.data
        self._ids[run.key] = run_id
        self._running.add(run_id)
        now = int(time.time() * 1000)  # A chart pairs two metrics by their step and time stamp.
        parameters = _texts(run.parameters)
        metrics, named_steps = self._new_metrics(run, found)
        tags |= _texts(named_steps)
        self._store.log_batch(
            run_id,
            metrics=[Metric(k, v, now, step) for k, v, step in metrics],
            params=[Param(k, v) for k, v in parameters.items() if k not in stored.params],
            tags=[RunTag(k, v) for k, v in tags.items() if stored.tags.get(k) != v],
            synchronous=True,
        )
        if "error" in stored.tags and "error" not in tags and status == "FINISHED":
            with contextlib.suppress(MlflowException):  # A repeated request finds the tag gone.
                self._store.delete_tag(run_id, "error")
        if status == "RUNNING":
            self._store.update_run(run_id, status=status)
        else:
            self._store.set_terminated(run_id, status)
            self._running.remove(run_id)
        if run.artifacts:
            with tempfile.TemporaryDirectory() as folder:
                for name, file in run.artifacts.items():
                    Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                    shutil.copyfile(file, Path(folder, name))
                self._store.log_artifacts(run_id, folder)

    def _find_or_create(self, tags: dict[str, str]) -> Any:
        """Every attempt searches first: a request that seemed to fail may have taken effect."""
        found = self._store.runs([self._experiment], KEY_TAG, tags[KEY_TAG])
        for twin in found[1:]:
            if not twin.data.params and not twin.data.metrics:  # It took effect only later.
                self._store.delete_run(twin.info.run_id)
        return found[0] if found else self._store.client.create_run(self._experiment, tags=tags)

    def _new_metrics(self, run: Run, found: Any) -> tuple[list[Any], dict[str, str]]:
        """Each point keeps its step. It is logged again only if it has changed, as in a top-up.

        Returns:
            Each metric's name, value and step; and tags that name the steps of a scan over text.
        """
        points = [{_name(name): value for name, value in point.items()} for point in run.points]
        axis, y = _name(run.axis or ""), _name(run.chart[1] if run.chart else "")
        names = {y, *(name for point in points for name in point)} if points else set()
        curve: dict[int, dict[str, float]] = {}
        for name in names & found.data.metrics.keys():
            history = self._store.get_metric_history(found.info.run_id, name)
            for metric in sorted(history, key=lambda metric: metric.timestamp):
                curve.setdefault(metric.step, {})[name] = metric.value
        tags = found.data.tags
        steps = {each.get(axis, tags.get(f"step.{step}")): step for step, each in curve.items()}
        steps.pop(None, None)
        metrics, named_steps = [], {}
        for index, point in enumerate(points):
            step = steps.setdefault(point[axis], len(steps)) if axis in point else index
            if isinstance(point.get(axis), str):
                named_steps[f"step.{step}"] = point.pop(axis)
            before = curve.get(step, {})
            if y not in point and not math.isnan(before.get(y, math.nan)):
                point[y] = math.nan  # MLflow can only supersede a value that no longer holds.
            if not point.items() <= before.items():
                metrics += [(name, float(value), step) for name, value in point.items()]
                curve[step] = point
        if run.axis and points:
            summary = _summary(list(curve.values()), y).items()
            metrics += [(k, v, 0) for k, v in summary if found.data.metrics.get(k) != v]
        return metrics, named_steps


def _summary(curve: Sequence[Mapping[str, float]], y: str) -> dict[str, float]:
    """Metrics of a whole curve, whatever the order in which its points were added."""
    values = [point.get(y, math.nan) for point in curve]
    if y == "bler":  # A point with no error counts as its upper limit, so as not to look best.
        limits = [point.get("bler_high", math.nan) for point in curve]
        values = [bler if bler > 0 else high for bler, high in zip(values, limits, strict=True)]
    values = sorted(value for value in values if not math.isnan(value))
    summary: dict[str, float] = {"curve.points": len(curve)}
    if values:
        summary |= {f"curve.{y}_min": values[0], f"curve.{y}_max": values[-1]}
    if values and y == "bler":
        summary["curve.bler_geomean"] = statistics.geometric_mean(values) if values[0] else 0.0
    return summary


def _name(key: str) -> str:
    return re.sub(r"[^\w./: -]", "_", key, flags=re.ASCII)[:250]


def _texts(values: Mapping[str, Any]) -> dict[str, str]:
    # A path may hold bytes that are not UTF-8.
    return {_name(k): str(v).encode(errors="replace").decode()[:5000] for k, v in values.items()}


def _take(request: Path) -> Snapshot:
    return pickle.loads(request.replace(request.with_name("taken")).read_bytes())


def main(request: Path) -> None:
    """Export each snapshot that appears in this file, until the last."""
    exporter = None
    if not request.exists():  # The command is still compiling, so fill the cache meanwhile.
        with contextlib.suppress(Exception):  # A new store would meet the error again.
            write_tables(request.with_name("empty.db"))
    while not ORPHANED.wait(0.02):
        if not request.exists():
            continue
        snapshot = _take(request)
        try:
            exporter = exporter or Exporter(snapshot)
            answer("connected")
            if exporter.export(snapshot, newer=request) and snapshot.is_last:
                answer("done")
        except Exception as error:
            answer("error", cause_of(error))
            if request.exists():  # What came during a long outage would only wait as long again.
                snapshot = _take(request)
        if snapshot.is_last and not request.exists():
            os._exit(0)  # MLflow's teardown is slow.
    if exporter:
        exporter.end_running()
