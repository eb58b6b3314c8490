"""Describes a command's jobs to MLflow: a run for each curve, under one for the sweep."""

import contextlib
import math
import platform
from collections.abc import Mapping, Sequence
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

from barrierlab.cli.jobs import Job
from barrierlab.core.catalogue import parts_of
from barrierlab.core.registry import entry_of
from barrierlab.reporting.labels import choose_axis
from barrierlab.reporting.points import Point, matrix_file
from barrierlab.reporting.tracking import Run

_PACKAGES = ("barrierlab", "numpy", "numba", "scipy", "galois", "hydra-core", "mlflow")
_SWEEP = "sweep"
# Left to itself, MLflow may give two curves the same colour.
_COLOURS = ("#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#17becf")


def config_file(out: Path, job: Job) -> Path:
    """Where a job's resolved config is kept."""
    return out / "configs" / f"{job.key}.yaml"


class Runs:
    """Makes the runs of one command, as they stand at any moment."""

    def __init__(self, jobs: Sequence[Job], out: Path, sweep_name: str | None) -> None:
        self.jobs, self.out, self.sweep_name = jobs, out, sweep_name
        rows = [job.parameters(task) for job in jobs for task in job.tasks]
        self.axis = jobs[0].settings.plot.x or choose_axis(rows, [job.axis for job in jobs])
        values = [row.get(self.axis) for row in rows]
        # MLflow cannot put a metric on a logarithmic x axis, so it gets the logarithm.
        self.logarithmic = all(isinstance(x, float) and 0 < x < 1 for x in values)
        self.x_metric = f"log10_{self.axis.rpartition('.')[2]}" if self.logarithmic else self.axis

    def sweep(self, status: Any, files: Sequence[Path] = ()) -> list[Run]:
        """The parent run, if there is one."""
        if self.sweep_name is None:
            return []
        tags = {"jobs": len(self.jobs), **self._versions}
        artifacts = {file.name: file for file in files}
        return [
            Run(key=_SWEEP, name=self.sweep_name, status=status, tags=tags, artifacts=artifacts)
        ]

    def curve(
        self,
        job: Job,
        status: Any,
        points: Sequence[Point] = (),
        files: Sequence[Path] = (),
        problem: str | None = None,
    ) -> Run:
        """A job's run. Of the points given, it takes those that are its own and are finished."""
        parameters = {k: v for k, v in job.parameters(job.tasks[0]).items() if k != job.axis}
        # A limit may be raised later, and MLflow's parameters cannot change.
        limits = {k: v for k, v in job.config.items() if k.startswith(("stop.", "scan.values"))}
        plugins = (entry_of(part) for task in job.tasks[:1] for part in parts_of(task))
        versions = {f"version.{k}": v for e in plugins if e for k, v in e.packages.items()}
        place = next(index for index, each in enumerate(self.jobs) if each is job)
        notes = {"mlflow.runColor": _COLOURS[place % len(_COLOURS)]}
        saved = {p.key: p for p in points if p.measures.get("stopped_by", True)}
        mine = [saved[key] for key in map(job.point_key, job.tasks) if key in saved]
        artifacts = {file.name: file for file in files}
        if files:
            artifacts["config.yaml"] = config_file(self.out, job)
            for task in job.tasks:
                for role, checks in task.code.matrices.items():
                    file = matrix_file(self.out, checks.digest)
                    taken = artifacts.get(f"matrices/{role}.alist", file) != file
                    artifacts[f"matrices/{role}{'-' + file.stem if taken else ''}.alist"] = file
        return Run(
            key=job.key,
            name=job.name,
            status=status,
            parent=None if self.sweep_name is None else _SWEEP,
            parameters=parameters | ({"scan.key": job.axis} if job.axis else {}),
            tags=notes
            | limits
            | self._versions
            | versions
            | ({"error": problem} if problem else {}),
            points=[self._metrics(point) for point in mine],
            axis=job.axis,
            chart=(self.x_metric, job.outcome),
            artifacts=artifacts,
        )

    def _metrics(self, point: Point) -> Mapping[str, float]:
        axes = {
            key: point.parameters.get(key) for key in (self.axis, point.record.get("axis")) if key
        }
        values: dict[Any, Any] = {**point.measures, **axes}
        if self.logarithmic:
            values[self.x_metric] = math.log10(point.parameters[self.axis])
        return {key: value for key, value in values.items() if isinstance(value, int | float)}

    @cached_property
    def _versions(self) -> dict[str, str]:
        versions = {"version.python": platform.python_version()}
        for package in _PACKAGES:
            with contextlib.suppress(metadata.PackageNotFoundError):
                versions[f"version.{package}"] = metadata.version(package)
        return versions
