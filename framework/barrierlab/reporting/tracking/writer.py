"""The process behind `Tracker`. It brings MLflow's runs in line with those that it is sent."""

import contextlib
import dataclasses
import json
import math
import os
import pickle
import queue
import re
import shutil
import sys
import tempfile
import threading
import time
from collections import deque
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NoReturn

from filelock import FileLock

from barrierlab.reporting.tracking import views
from barrierlab.reporting.tracking.children import become_child
from barrierlab.reporting.tracking.database import end_running
from barrierlab.reporting.tracking.runs import (
    CALL_TAG,
    CHART_TAG,
    COLOUR_TAG,
    FOLDER_TAG,
    KEY_TAG,
    PARENT_TAG,
    Run,
    digest,
    folder_identity,
    having,
)
from barrierlab.reporting.tracking.store import Store, cause_of, is_outage
from barrierlab.reporting.tracking.tracker import STOP_SECONDS, Message

_BATCH = 90  # MLflow takes 100 parameters or tags, and 1,000 metrics, at a time.


class _Writer:
    """Writes the runs of one command or call."""

    def __init__(self, first: Message) -> None:
        from mlflow.tracking.context.registry import resolve_tags

        self.store = Store(first.tracking)
        self.client = self.store.client
        sys.argv[0] = str(first.source)  # Where MLflow looks for the git commit.
        self._tags = resolve_tags(first.tags)
        self._ids: dict[str, str] = {}
        self._written: dict[str, Run] = {}
        self._running: dict[str, Path] = {}
        self._attempts: dict[str, int] = {}
        self._colours: dict[str, views.Colours] = {}
        self._chart: tuple[str, str] | None = None

    def write(self, run: Run, out: Path) -> None:
        self.experiment = self.store.open_experiment()
        out.mkdir(parents=True, exist_ok=True)
        with _lock(out):
            folder = folder_identity(out)
            key = digest(folder, run.key)
            if run == self._written.get(key) and not run.artifacts:
                return
            tags = {**run.tags, **self._tags, "mlflow.runName": run.name[:250], "out": out}
            tags |= {KEY_TAG: key, FOLDER_TAG: folder}
            tags.pop(COLOUR_TAG, None)  # Only the store knows which colours the folder has used.
            if run.chart:
                tags[CHART_TAG] = json.dumps([_name(each) for each in run.chart])
            if run.parent and (parent := self._ids.get(digest(folder, run.parent))):
                tags[PARENT_TAG] = parent
            if key not in self._ids:
                self._ids[key] = self.store.retry(self._find_or_create, run, tags)
            run_id = self._ids[key]
            self._running[run_id] = out
            try:
                self._update(run_id, run, tags)
                self._save_view(run, folder)
            except Exception as error:
                if not is_outage(error):  # A file that cannot be copied leaves no RUNNING run.
                    self._set_status(run_id, run.status)
                raise
            self._set_status(run_id, run.status)
            self._written[key] = run

    def _find_or_create(self, run: Run, tags: Mapping[str, Any]) -> str:
        """Every attempt searches first: a request that seemed to fail may have taken effect."""
        key, folder = tags[KEY_TAG], tags[FOLDER_TAG]
        if found := self.client.search_runs([self.experiment], having(KEY_TAG, key), max_results=1):
            return str(found[0].info.run_id)
        if folder not in self._colours:
            others = self.store.runs([self.experiment], having(FOLDER_TAG, folder))
            self._colours[folder] = views.Colours(each.data.tags.get(COLOUR_TAG) for each in others)
        colour = self._colours[folder].take() if run.chart or run.points else views.GREY
        # Named and tagged from the start, so that no run is ever a stray.
        needed = (KEY_TAG, FOLDER_TAG, CALL_TAG, PARENT_TAG, "mlflow.runName", "mlflow.user")
        first = dict(_texts({name: tags[name] for name in needed if name in tags}))
        self._attempts[key] = self._attempts.get(key, 0) + 1
        created = self.client.create_run(self.experiment, tags=first | {COLOUR_TAG: colour})
        return str(created.info.run_id)

    def _update(self, run_id: str, run: Run, tags: Mapping[str, Any]) -> None:
        from mlflow.entities import Param, RunTag

        stored = self.store.retry(self.client.get_run, run_id).data
        news = {
            "tags": [RunTag(k, v) for k, v in _texts(tags) if stored.tags.get(k) != v],
            "params": [Param(k, v) for k, v in _texts(run.parameters) if k not in stored.params],
            "metrics": self._new_metrics(run_id, run, stored.metrics),
        }
        for kind, items in news.items():
            size = _BATCH * (10 if kind == "metrics" else 1)
            for start in range(0, len(items), size):
                batch = {kind: items[start : start + size]}
                self.store.retry(self.client.log_batch, run_id, synchronous=True, **batch)
        if "error" in stored.tags and "error" not in tags and run.status == "FINISHED":
            with contextlib.suppress(Exception):  # A repeated request finds the tag gone.
                self.store.retry(self.client.delete_tag, run_id, "error")
        if run.artifacts:
            with tempfile.TemporaryDirectory() as folder:
                for name, file in run.artifacts.items():
                    Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
                    shutil.copyfile(file, Path(folder, name))
                self.store.retry(self.client.log_artifacts, run_id, folder)

    def _save_view(self, run: Run, folder: str) -> None:
        if run.chart and run.chart != self._chart:
            chart = views.Chart(_name(run.chart[0]), _name(run.chart[1]))
            views.save_view(self.store, self.experiment, views.LATEST, folder, [chart])
            self._chart = run.chart

    def _set_status(self, run_id: str, status: str) -> None:
        if status == "RUNNING":
            self.store.retry(self.client.update_run, run_id, status=status)
        else:
            self.store.retry(self.client.set_terminated, run_id, status)
            del self._running[run_id]

    def end_runs(self, status: str) -> None:
        """End the runs that are still RUNNING, and delete any that a slow server created twice."""
        if status == "KILLED" and (database := self.store.tracking.database):
            end_running(database, self._tags[CALL_TAG])
            self._running.clear()
        for run_id, out in list(self._running.items()):
            with _lock(out):
                stored = self.store.retry(self.client.get_run, run_id).data
                if stored.tags.get(CALL_TAG) == self._tags[CALL_TAG]:  # No later command has it.
                    self._set_status(run_id, status)
        for key in [key for key, count in self._attempts.items() if count > 1]:
            for run in self.store.runs([self.experiment], having(KEY_TAG, key)):
                if run.info.run_id != self._ids.get(key):
                    self.store.retry(self.client.set_terminated, run.info.run_id, "KILLED")
                    self.store.retry(self.client.delete_run, run.info.run_id)

    def _new_metrics(self, run_id: str, run: Run, stored: Mapping[str, float]) -> list[Any]:
        """Each point keeps its step. It is logged again only if it has changed, as in a top-up."""
        from mlflow.entities import Metric

        points = [
            {_name(k): float(v) for k, v in point.items() if v is not None and math.isfinite(v)}
            for point in run.points
        ]
        latest: dict[int, dict[str, float]] = {}
        for name in {name for point in points for name in point} & stored.keys():
            history = self.store.retry(self.client.get_metric_history, run_id, name)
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
    return [
        # A path may hold bytes that are not UTF-8.
        (_name(key), str(value).encode(errors="replace").decode()[:5000])
        for key, value in values.items()
    ]


def _lock(out: Path) -> FileLock:
    """Two commands may share a folder, and must not both create one run."""
    return FileLock(out / ".tracking.lock", timeout=100)


class _Service:
    """Follows the tracker's lines.

    A number names a file with a `Message`. `KILLED` or `FAILED` asks to write all that is left,
    and to give that status to runs that have not ended. `stop` asks to end within `STOP_SECONDS`.
    """

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._pending: deque[tuple[Run, Path]] = deque()
        self._writer: _Writer | None = None
        self._last_start = math.inf
        self._failed = False
        self._causes = become_child(self._stop)
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self) -> None:
        for line in sys.stdin:
            if line.strip() == "stop":
                break
            self._lines.put(line.strip())
        self._stop()

    def _stop(self) -> None:
        if self._writer is None:
            self._leave(1)
        # The second half is for the run in hand, which would otherwise stay RUNNING.
        self._last_start = min(self._last_start, time.monotonic() + STOP_SECONDS / 2)
        self._lines.put("KILLED")
        time.sleep(STOP_SECONDS)
        self._leave(1)

    def _leave(self, code: int) -> NoReturn:
        shutil.rmtree(self._scratch, ignore_errors=True)
        os._exit(code)  # Without waiting for a stuck request, or for MLflow's slow teardown.

    def serve(self) -> NoReturn:
        import mlflow  # noqa: F401  The slow import overlaps the other process's start.

        while (line := self._lines.get()).isdigit():
            message = pickle.loads((self._scratch / line).read_bytes())
            self._pending.extend((run, message.out) for run in message.runs)
            try:
                self._writer = self._writer or _Writer(message)
                if message.runs:
                    self._writer.store.open_experiment()
            except Exception as error:
                self._report(error)
                self._leave(1)
            # After a long outage, what is pending waits for the next message.
            if self._lines.empty():
                self._write_pending(self._writer)
        if self._writer is not None:
            try:
                if self._write_pending(self._writer):
                    self._writer.end_runs(line)
            except Exception as error:
                self._failed = True
                self._report(error)
        self._leave(1 if self._failed or self._pending else 0)

    def _write_pending(self, writer: _Writer) -> bool:
        """Returns whether the store can still be reached."""
        has_ended_runs = False
        while self._pending and time.monotonic() < self._last_start:
            run, out = self._pending[0]
            try:
                if self._last_start < math.inf:
                    if not has_ended_runs:  # Statuses first, as the time may not do for the rest.
                        has_ended_runs = True
                        writer.end_runs("KILLED")
                    if run.status == "RUNNING":
                        run = dataclasses.replace(run, status="KILLED")
                writer.write(run, out)
            except Exception as error:
                self._report(error)
                if is_outage(error):
                    return False
                self._failed = True
            self._pending.popleft()
        return True

    def _report(self, error: Exception) -> None:
        with contextlib.suppress(OSError):
            print(cause_of(error), file=self._causes)


if __name__ == "__main__":
    _Service(Path(sys.argv[2])).serve()
