"""A job is one curve: its points are checked before any is simulated."""

import dataclasses
import hashlib
import statistics
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

from barrierlab.core.catalogue import describe
from barrierlab.core.plugin import Option, options_of
from barrierlab.errors import InputError, OptionError, suggestion
from barrierlab.experiments.progress import Display
from barrierlab.experiments.setups import Setup
from barrierlab.reporting.file_names import digest_of_copies
from barrierlab.reporting.labels import curve_of, labels_of, preferring, require_utf8
from barrierlab.reporting.points import (
    Point,
    error_rate_points,
    point_of,
    record_of,
    save_files,
    save_record,
)
from barrierlab.simulation.comparing.contest import Contest
from barrierlab.simulation.inputs import Input, require_unchanged
from barrierlab.simulation.result import COLUMNS, COUNTER_PREFIX, Result
from barrierlab.simulation.runner import run_task
from barrierlab.simulation.samplers import check_claims, make_sampler
from barrierlab.simulation.task import Task

Progress = Callable[[Result], object]
_Job = TypeVar("_Job", bound="Job")


class Measured(NamedTuple):
    """A point that has been measured: its row, the object for the caller, and a few words."""

    point: Point
    value: Any
    text: str


@dataclass(frozen=True, kw_only=True)
class Job:
    """A curve of error rates. It is pickled whole, with its matrices, for a launcher.

    Attributes:
        config: The resolved config, flat.
        links: The keys that follow the scanned one, each with its interpolation.
        name: Tells it from the other jobs of the command.
        contests: Under `stop.within`, the tasks that run beside each of its own, by that one's key.
    """

    settings: Any
    config: dict[str, Any]
    tasks: list[Task]
    links: dict[str, str] = field(default_factory=dict)
    name: str = ""
    contests: dict[str, Contest] = field(default_factory=dict)

    @classmethod
    def of(cls, setups: Sequence[Setup[Any]], links: Mapping[str, str] | None = None) -> Self:
        """The job with a point for each setup that differs from the others."""
        tasks = {repr(task.parameters): task for task in map(task_of, setups)}
        for task in tasks.values():
            for key, value in task.parameters.items():
                require_utf8(key, None if key.endswith(".path") else value)
        first, points = setups[0], list(tasks.values())
        return cls(settings=first.keys, config=first.config, tasks=points, links=dict(links or {}))

    @property
    def axis(self) -> str | None:
        """The scanned key."""
        return self.settings.scan.key

    @property
    def outcome(self) -> str:
        """The measure that the job finds."""
        return "bler"

    @property
    def curve(self) -> dict[str, Any]:
        """The parameters that all its points share."""
        shared = self.parameters(self.tasks[0]) | self.links
        return {key: value for key, value in shared.items() if key != self.axis}

    @cached_property
    def key(self) -> str:
        """Names the curve, whatever its limits, points and paths, and the options added since."""
        first = self.tasks[0]
        along_code = any(task.code is not first.code for task in self.tasks)
        matrices = [] if along_code else [m.digest for m in first.code.matrices.values()]
        scanned = (self.axis or "").partition(".")[0]
        matrices += [text for role, text in first.tables.items() if role != scanned]
        added = keys_omitted(first, lambda option, value: option.added and option.is_default(value))
        parameters = {k: v for k, v in self.curve.items() if k not in added or k in self.links}
        for key, each in first.inputs.items():
            if key == self.axis or key in self.links:
                parameters.pop(key, None)
                along = (task.inputs[key] for task in self.tasks if key in task.inputs)
                matrices += [digest_of_copies(file.copies) for file in along]
            elif key in parameters:
                is_fixed = each.reading and key.partition(".")[0] != scanned
                parameters[key] = each.reading if is_fixed else digest_of_copies(each.copies)
        curve = [curve_of(parameters, self.axis), self.axis, matrices]
        return hashlib.sha256(repr(curve).encode()).hexdigest()[:16]

    def parameters(self, task: Task) -> dict[str, Any]:
        """What a point's row says was asked."""
        return task.parameters

    def point_key(self, task: Task) -> str:
        """The name under which a point is saved."""
        return task.key

    def check(self) -> None:
        """Refuse a job that could not be done, beyond what its tasks refuse."""

    @property
    def numeric_columns(self) -> list[str]:
        """The measures that can be an objective."""
        return [name for name in COLUMNS if Result.__annotations__[name] in (int, float)]

    def objective(self, column: str, points: Sequence[Point]) -> float | None:
        """One number for the job's points, or None if one of them has no value in that column.

        A BLER with no error counts as its upper limit, so that few frames never look best. Error
        rates, which span decades, are averaged geometrically.
        """
        if not any(column in point.measures for point in points):
            advice = suggestion(column, [name for point in points for name in point.measures])
            raise OptionError("objective", column, f"is no counter of this decoder; {advice}")
        values: list[Any] = [point.measures.get(column, 0.0) for point in points]
        if column == "bler" == self.outcome:
            highs = (point.measures["bler_high"] for point in points)
            values = [high if v == 0 else v for v, high in zip(values, highs, strict=True)]
        if None in values or len(values) == 1:
            return None if None in values else values[0]
        if not column.startswith(COUNTER_PREFIX) and ("bler" in column or column.endswith("_rate")):
            return statistics.geometric_mean(values) if min(values) > 0 else 0.0
        return statistics.fmean(values)

    @staticmethod
    def saved_points(out: Path) -> list[Point]:
        """All points of this kind in a folder."""
        return error_rate_points(out)

    @property
    def _notes(self) -> dict[str, Any]:
        """What each point's record says of its curve."""
        return {"label": self.settings.label} | ({"links": self.links} if self.links else {})

    @property
    def table_names(self) -> list[str]:
        """The tables that it may add to its folder."""
        names = ["results.csv", "by_errors.csv"]
        if any(task.sampler == "rare" for task in self.tasks):
            names.append("cores.csv")
        if self.contests:
            names += ["pairs.csv", "gains.csv"]
        return names

    def prepare(self, out: Path) -> None:
        """Save what `plot` and `replay` will need."""
        if any(out.glob("search/counts/*.log")):
            raise OptionError(
                "out", out, "holds thresholds or a design, which share no table; name another"
            )
        for task in self.tasks:
            save_files(out, task)
            save_record(out, task.key, task, self.axis, **self._notes)

    def measure(
        self, task: Task, out: Path | None, executor: Executor, progress: Progress
    ) -> Measured:
        """Simulate one point, and save it if there is a folder."""
        require_unchanged(files_read_later(task))
        stop, workers = self.settings.stop, self.settings.workers
        if self.contests:
            result = self.contests[task.key].result_of(task, workers, executor, out, progress)
        else:
            result = run_task(
                task, stop, workers=workers, executor=executor, out=out, progress=progress
            )
        point = point_of(result, record_of(task, self.axis, **self._notes))
        return Measured(point, result, Display.describe(result))

    def execute(self, out: Path | None, executor: Executor, display: Display) -> Iterator[Measured]:
        """Measure every point in turn."""
        for task in self.tasks:
            value = self.parameters(task).get(self.axis or "")
            display.start(f"{self.name}, {self.axis}={value}" if self.axis else self.name)
            measured = self.measure(task, out, executor, display.update)
            display.finish(measured.text)
            yield measured


def files_read_later(task: Task) -> dict[str, Input]:
    """The files that a task's plugins may read when its turn comes, and never write."""
    shared = task.provenance.shared
    return {key: each for key, each in task.inputs.items() if f"the file of {key}" in shared}


def task_of(setup: Setup[Any]) -> Task:
    """The point that a config describes."""
    return Task(
        code=setup.code,
        channel=setup.channel,
        decoder=setup.decoder,
        assume=_assumed(setup),
        sampler=setup.keys.sampler,
        messages=setup.keys.messages,
        crc=setup.keys.crc,
        seed=setup.keys.seed,
    )


def _assumed(setup: Setup[Any]) -> Any:
    """The assumed channel, as options if it has the true one's class and that one is varied.

    A task lists an assumed channel's options only where they differ from the true ones. The point
    at which the two meet would then leave its curve, and pass for one that assumes nothing.
    """
    assume, channel, search = setup.assume, setup.channel, getattr(setup.keys, "search", None)
    varied = {setup.keys.scan.key, search and search.key}
    names = options_of(type(channel)) if type(assume) is type(channel) else {}
    if not any(f"channel.{name}" in varied for name in names):
        return assume or None
    pairs = {name: (getattr(assume, name), getattr(channel, name)) for name in names}
    return {
        name: believed
        for name, (believed, true) in pairs.items()
        if f"channel.{name}" in varied
        or not (believed is true or (isinstance(true, int | float | str) and believed == true))
    }


def keys_omitted(task: Task, omit: Callable[[Option, Any], bool]) -> set[str]:
    """The config keys of the options of a task's plugins that `omit(option, value)` picks."""
    parts = {"code": task.code, "channel": task.channel, "decoder": task.chosen_decoder}
    return {
        key
        for role, plugin in parts.items()
        for key in describe(role, plugin).keys() - describe(role, plugin, omit=omit).keys()
    }


def distinct(jobs: Sequence[_Job]) -> list[_Job]:
    """The jobs that differ. Sweeping an option repeats the jobs of the plugins that lack it."""
    kept: dict[str, _Job] = {}
    for job in jobs:
        twin = kept.setdefault(repr([job.parameters(task) for task in job.tasks]), job)
        for key in (key for key in job.config if job.config[key] != twin.config.get(key)):
            raise InputError(f"jobs that differ only in {key} would share their counts; give one")
    for axis in {job.axis for job in jobs if job.axis}:
        if not any(axis in job.parameters(task) for job in jobs for task in job.tasks):
            raise InputError(f"scan.key={axis} is no option of the code, channel or decoder")
    return list(kept.values())


def named(jobs: Sequence[_Job], earlier: Sequence[Job] = ()) -> list[_Job]:
    """The jobs, each with its label or else what tells it from the others."""
    every: list[Job] = [*earlier, *jobs]
    rows = [job.parameters(job.tasks[0]) | job.links for job in every]
    for row, job in zip(rows, every, strict=True):
        row.pop(job.axis or "", None)
    derived = labels_of(rows)
    names = preferring([job.settings.label for job in every], derived)[len(earlier) :]
    return [dataclasses.replace(job, name=name) for job, name in zip(jobs, names, strict=True)]


def check_decoders(jobs: Sequence[Job]) -> None:
    """Prepare each decoder for its code once. Workers forked later inherit the kernels."""
    for job in jobs:
        for task in job.tasks:
            make_sampler(task)
            _ = task.inputs  # Before any decoder writes to a file of its own, such as a log.
    pairs = {(id(task.code), id(task.decoder)): task for job in jobs for task in job.tasks}
    for task in pairs.values():
        task.check()
    for job in jobs:
        check_claims(job.tasks[0])
