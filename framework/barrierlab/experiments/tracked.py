"""Describes jobs to MLflow: a run for each curve, under one for the sweep."""

import math
import re
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from barrierlab.core.constituent import ConstituentCode
from barrierlab.core.plugin import Option
from barrierlab.experiments.folders import config_file
from barrierlab.experiments.jobs import Job, keys_omitted
from barrierlab.experiments.saved_configs import plot_inputs
from barrierlab.reporting.file_names import SHOWN_DIGITS, digest_of_copies
from barrierlab.reporting.labels import choose_axis, printable
from barrierlab.reporting.points import Point, matrix_file
from barrierlab.reporting.table import write_tables
from barrierlab.reporting.tracking import Run, Tracker
from barrierlab.reporting.tracking.runs import folder_identity
from barrierlab.reporting.versions import installed, versions_of_task
from barrierlab.simulation.inputs import Input
from barrierlab.simulation.task import Task

_LARGEST_COPY = 10 * 2**20  # bytes; every run that reads a file sends it to the store again
_SWEEP = "sweep"
_USUAL = {"sampler": "plain", "messages": "drawn", "crc": None, "seed": 0}


def track_jobs(
    tracker: Tracker,
    out: Path,
    jobs: Sequence[Job],
    points: Sequence[Point],
    problems: Mapping[int, str | None],
    *,
    sweep_name: str | None,
    files: Sequence[Path] = (),
    ended: bool = False,
) -> None:
    """Bring the runs of some jobs up to date. `problems` has those that have ended, by place."""
    if not tracker.tracking.enabled:
        return
    tracker.out, unended = out, "KILLED" if ended else "RUNNING"
    folder_identity(out)  # The tracker's own process may replace no file.
    place = "" if out.is_relative_to(tracker.scratch) else out.resolve().name
    describer, runs, by_key = Runs(jobs, out, sweep_name, place), [], {p.key: p for p in points}
    for at, job in enumerate(jobs):
        own = [by_key[key] for key in map(job.point_key, job.tasks) if key in by_key]
        problem = problems.get(at)
        status = "FAILED" if problem else "FINISHED" if at in problems else unended
        # The whole folder's table and plot go to one run only: the parent, if there is one.
        shared = files and sweep_name is not None
        artifacts = write_tables(own, tracker.scratch / str(at)) if shared else files
        runs.append(describer.curve(job, status, own, artifacts, problem))
    statuses = {run.status for run in runs}
    worst = next(status for status in (unended, "FAILED", "FINISHED") if status in statuses)
    parent = describer.sweep(worst, files)
    tracker.log(*(runs + parent if points else parent + runs))


class Runs:
    """Makes the runs of one command, as they stand at any moment."""

    def __init__(self, jobs: Sequence[Job], out: Path, sweep_name: str | None, place: str) -> None:
        """`jobs` are those known so far. `place`, the user's folder, ends each name."""
        self.jobs, self.out, self.sweep_name = jobs, out, sweep_name
        self._suffix = f" [{place}]" if place else ""
        rows = [job.parameters(task) for job in jobs for task in job.tasks]
        self.axis = jobs[0].settings.plot.x or choose_axis(rows, [job.axis for job in jobs])
        values = [row.get(self.axis) for row in rows]
        # MLflow cannot put a metric on a logarithmic x axis, so it gets the logarithm.
        self.logarithmic = all(isinstance(x, float) and 0 < x < 1 for x in values)
        self.x_metric = f"log10_{self.axis.rpartition('.')[2]}" if self.logarithmic else self.axis

    def sweep(self, status: Any, files: Sequence[Path] = ()) -> list[Run]:
        """The parent run, if there is one. Its name has what its jobs share."""
        if self.sweep_name is None:
            return []
        parts = zip(*map(name_parts, self.jobs), strict=True)
        shared = [each[0] for each in parts if len(set(each)) == 1 and each[0]]
        name = " | ".join([self.sweep_name, *shared]) + self._suffix
        tags = {"jobs": len(self.jobs), **_version_tags(self.jobs[0].tasks[0])}
        artifacts = {file.name: file for file in files}
        return [
            Run(key=_SWEEP, name=printable(name), status=status, tags=tags, artifacts=artifacts)
        ]

    def curve(
        self,
        job: Job,
        status: Any,
        points: Sequence[Point] = (),
        files: Sequence[Path] = (),
        problem: str | None = None,
    ) -> Run:
        """A job's run, with metrics for those of its points that are finished."""
        # A limit may be raised later, and MLflow's parameters cannot change.
        limits = {k: v for k, v in job.config.items() if k.startswith(("stop.", "scan.values"))}
        digests = digest_parameters(_shared_inputs(job))
        artifacts = {file.name: file for file in files}
        if files:
            artifacts["config.yaml"] = config_file(self.out, job.key)
            artifacts |= self._copies(job)
            for task in job.tasks:
                for role, checks in task.code.matrices.items():
                    file = matrix_file(self.out, checks.digest)
                    taken = artifacts.get(f"matrices/{role}.alist", file) != file
                    artifacts[f"matrices/{role}{'-' + file.stem if taken else ''}.alist"] = file
        described = " | ".join(filter(None, name_parts(job))) + self._suffix
        return Run(
            key=job.key,
            name=job.name if job.settings.label else printable(described),
            status=status,
            parent=None if self.sweep_name is None else _SWEEP,
            parameters=job.curve | digests | ({"scan.key": job.axis} if job.axis else {}),
            tags=limits | _version_tags(job.tasks[0]) | ({"error": problem} if problem else {}),
            points=[self._metrics(p) for p in points if p.measures.get("stopped_by", True)],
            axis=job.axis,
            chart=(self.x_metric, job.outcome),
            artifacts=artifacts,
        )

    def _copies(self, job: Job) -> dict[str, Path]:
        """The small files among those that the job's config names."""
        inputs = [each for task in job.tasks for each in task.inputs.values()]
        names = {name for each in (*inputs, *plot_inputs(job).values()) for name in each.copies}
        return {
            file.relative_to(self.out).as_posix(): file
            for name in sorted(names)
            for file in (self.out / name, *(self.out / name).rglob("*"))
            if file.is_file() and file.stat().st_size <= _LARGEST_COPY
        }

    def _metrics(self, point: Point) -> Mapping[str, float]:
        keys = (self.axis, point.record.get("axis"), *point.record.get("links", ()))
        values: dict[Any, Any] = {
            **{_metric_name(column): value for column, value in point.measures.items()},
            **{k: point.parameters.get(k) for k in keys if k},
        }
        if self.logarithmic:
            values[self.x_metric] = math.log10(point.parameters[self.axis])
        return {key: value for key, value in values.items() if isinstance(value, int | float)}


def _metric_name(column: str) -> str:
    """A name that MLflow takes. Two counters that differ only where it would not stay apart."""
    allowed = re.sub(r"[^\w. -]", "_", column, flags=re.ASCII)
    return column if allowed == column else f"{allowed}-{zlib.crc32(column.encode()):08x}"


def name_parts(job: Job) -> tuple[str, str, str, str]:
    """What a job is, whatever its siblings: its decoder, code, noise, and way of sampling.

    The decoder comes first, because a chart's legend cuts long names. Defaults are left out.
    """
    task, curve = job.tasks[0], job.curve | file_labels(_shared_inputs(job))
    defaults = keys_omitted(task, Option.is_default) - job.links.keys()

    def settings(pattern: str, *, every: bool = False) -> list[str]:
        """The keys that match, each without the part that the pattern's group 1 leaves out."""
        matches = ((re.fullmatch(pattern, key), key, value) for key, value in curve.items())
        return [
            f"{match[1]}={_short(value)}"
            for match, key, value in matches
            if match and value is not None and (every or key not in defaults)
        ]

    def code(role: str, part: Any) -> str:
        # The size is left out where it changes along the curve.
        sized = isinstance(part, ConstituentCode) and all(t.code is task.code for t in job.tasks)
        size = f"({part.n},{part.k})" if sized else ""
        options = settings(rf"{role}\.(?!{'(?:n|k|length)$' if size else '$'})(.*)")
        if f"{role}.entries" in curve.keys() - defaults:
            options = [each for each in options if not each.startswith("entries=")]
            options.append(next(iter(part.matrices.values())).digest[:6])
        return " ".join([f"{curve.get(role, role)}{size}", *options])

    decoder = [curve.get("decoder", "decoders"), *settings(r"(?:decoder\.|(?=\w+_decoder))(.*)")]
    roles = [role for role in ("indicator", "residual") if curve.get(role)]
    whole = [code("code", task.code), *settings("(alphabet)")]
    parts = " + ".join(code(role, getattr(task.code, role)) for role in roles)
    noise = [curve.get("channel", "channels"), *settings(r"channel\.(.*)", every=True)]
    noise += settings(r"(assume.*)", every=True)
    if job.axis:
        noise.append(f"vs {job.axis.removeprefix('channel.')}")
    how = [f"{key}={curve[key]}" for key, usual in _USUAL.items() if curve.get(key, usual) != usual]
    if job.outcome != "bler":
        target = f"threshold of {job.outcome.removeprefix('channel.')} at {curve['search.bler']:g}"
        how = [target, *settings(r"search\.(between)"), *how]
    return (
        " ".join(decoder),
        " ".join(filter(None, [*whole, parts])),
        " ".join(noise),
        " ".join(how),
    )


def _short(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value).replace(", ", ",")[:40]


def _shared_inputs(job: Job) -> dict[str, Input]:
    """The files that all the job's points read."""
    inputs = job.tasks[0].inputs
    return {key: inputs[key] for key in inputs if key in job.curve and key not in job.links}


def digest_parameters(inputs: Mapping[str, Input]) -> dict[str, str]:
    """The parameters of a run that say what its files held."""
    return {f"{key}.digest": _digest_of(each) for key, each in inputs.items()}


def file_labels(inputs: Mapping[str, Input]) -> dict[str, str]:
    """Files as a run's name shows them. The store may hold runs on others of the same name."""
    labels = {}
    for key, each in inputs.items():
        names = ",".join(path.name for path in each.paths)
        labels[key] = f"{names[:30]} ({_digest_of(each)[:SHOWN_DIGITS]})"
    return labels


def _digest_of(file: Input) -> str:
    return digest_of_copies(file.copies) or file.reading or "unknown"


def _version_tags(task: Task) -> dict[str, str]:
    versions = versions_of_task(task) | installed(("hydra-core", "mlflow"))
    return {f"version.{name}": version for name, version in versions.items()}
