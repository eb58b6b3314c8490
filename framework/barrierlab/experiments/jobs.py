"""A job is one curve: a task for each point, and how they are measured and saved."""

import hashlib
import statistics
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from barrierlab.core.catalogue import describe
from barrierlab.core.plugin import Option, options_of
from barrierlab.errors import OptionError, suggestion
from barrierlab.experiments.building import Setup
from barrierlab.experiments.progress import Display
from barrierlab.reporting.file_names import digest_of_copies
from barrierlab.reporting.labels import curve_of
from barrierlab.reporting.points import record_of, save_files, save_record, saved_curve
from barrierlab.simulation.comparing.contest import Contest
from barrierlab.simulation.result import COLUMNS, COUNTER_PREFIX, Point, Result
from barrierlab.simulation.runner import run_task
from barrierlab.simulation.stop import Stop
from barrierlab.simulation.task import Task

Progress = Callable[[Result], object]


@dataclass(kw_only=True, eq=False)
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

    @property
    def axis(self) -> str | None:
        """The scanned key."""
        return self.settings.scan.key

    @property
    def outcome(self) -> str:
        """The measure that the job finds."""
        return "bler"

    @property
    def numeric_columns(self) -> list[str]:
        """The measures that can be an objective. A decoder's counters are taken on trust."""
        plot = self.settings.plot
        asked = filter(None, (plot.x, plot.y, plot.z, *self.objective_columns))
        counters = [name for name in asked if name.startswith(COUNTER_PREFIX)]
        return [name for name, kind in COLUMNS.items() if kind in (int, float)] + counters

    @property
    def objective_columns(self) -> tuple[str, ...]:
        """The columns that the job returns to a sweeper."""
        return self.settings.objective or (self.outcome,)

    @property
    def table_names(self) -> list[str]:
        """The tables that it may add to its folder."""
        names = ["results.csv", "by_errors.csv"]
        if any(task.sampler == "rare" for task in self.tasks):
            names.append("cores.csv")
        if self.contests:
            names += ["pairs.csv", "gains.csv"]
        return names

    def parameters(self, task: Task) -> dict[str, Any]:
        """What a point's row says was asked."""
        return task.parameters

    def point_key(self, task: Task) -> str:
        """The name under which a point is saved."""
        return task.key

    def record(self, task: Task) -> dict[str, Any]:
        return record_of(task, axis=self.axis, label=self.settings.label, links=self.links)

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

    def link(self, followers_of: Callable[[str], dict[str, str]]) -> None:
        """Note the keys that follow its axis. Those that its plugins lack are for other jobs."""
        followers = followers_of(self.axis) if self.axis else {}
        self.links |= {key: link for key, link in followers.items() if key in self.config}

    def check(self) -> None:
        """Refuse a job that could not be done, beyond what its tasks refuse."""
        for key in self.links.keys() - self.parameters(self.tasks[0]).keys():
            problem = f"follows {self.axis}, but a curve has one {key}; link it to another key"
            raise OptionError(key, self.links[key], problem)
        for column in set(self.objective_columns) - set(self.numeric_columns):
            advice = suggestion(column, self.numeric_columns)
            raise OptionError("objective", column, f"is not a column of numbers; {advice}")

    def prepare(self, out: Path) -> None:
        """Save what `plot` and `replay` will need."""
        if any(out.glob("search/counts/*.log")):
            problem = "holds thresholds or a design, which share no table; name another"
            raise OptionError("out", out, problem)
        for task in self.tasks:
            save_files(out, task)
            save_record(out, task.key, self.record(task))

    def run(self, out: Path | None, executor: Executor, display: Display) -> list[Any]:
        """Measure every point in turn, and save its counts if there is a folder."""
        points = []
        for task in self.tasks:
            value = self.parameters(task).get(self.axis or "")
            display.start(f"{self.name}, {self.axis}={value}" if self.axis else self.name)
            points.append(self.measure(task, out, executor, display.show))
            display.finish(str(points[-1]))
        return points

    def measure(
        self, task: Task, out: Path | None, executor: Executor, progress: Progress
    ) -> Point:
        stop, workers = self.settings.stop, self.settings.workers
        if self.contests:
            result = self.contests[task.key].result_of(task, workers, executor, out, progress)
        else:
            result = run_task(
                task, stop, workers=workers, executor=executor, out=out, progress=progress
            )
        return result.changed(record=self.record(task))

    def objective(self, points: Sequence[Point]) -> float | list[float] | None:
        """The mean of each objective column, or None if a point has no value in one of them."""
        means: list[Any] = [self._mean(column, points) for column in self.objective_columns]
        if None in means:
            return None
        return means if len(means) > 1 else means[0]

    def _mean(self, column: str, points: Sequence[Point]) -> float | None:
        if not any(column in point.measures for point in points):
            advice = suggestion(column, [name for point in points for name in point.measures])
            raise OptionError("objective", column, f"is no counter of this decoder; {advice}")
        values = [point.measures.get(column, 0.0) for point in points]
        if None in values:
            return None
        if column == "bler":
            # With no error the upper limit counts, so that few frames never look best.
            values = [point.measures["bler"] or point.measures["bler_high"] for point in points]
        if len(values) == 1:
            return values[0]
        is_rate = "bler" in column or column.endswith("_rate")
        if is_rate and not column.startswith(COUNTER_PREFIX):  # Error rates span decades.
            return statistics.geometric_mean(values) if min(values) > 0 else 0.0
        return statistics.fmean(values)


def measure_alone(
    task: Task, stop: Stop | None, out: Path | None, counts: Path | None, **how: Any
) -> Result:
    """Simulate a point of no job. Its files go to `out`; `how` is for `run_task`.

    One that a sweep began stays on its curve.
    """
    record = record_of(task)
    if out and counts:
        save_files(out, task)
        save_record(counts, task.key, record | saved_curve(counts, task.key))
    return run_task(task, stop, out=counts, **how).changed(record=record)


def task_of(setup: Setup[Any]) -> Task:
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
