"""A job is one curve: its points are checked before any is simulated."""

import contextlib
import dataclasses
import hashlib
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from filelock import FileLock, Timeout

from barrierlab.cli.config.building import PARTS
from barrierlab.cli.config.request import Request, Setup
from barrierlab.cli.config.settings import MAX_POINTS, Settings
from barrierlab.errors import BarrierlabError, InputError, OptionError
from barrierlab.experiments.progress import Display
from barrierlab.reporting.labels import curve_of, labels_of, preferring
from barrierlab.reporting.points import Point, error_rate_points, save_matrices, save_record
from barrierlab.simulation.executors import LocalExecutor, dask_executor
from barrierlab.simulation.log import log_path
from barrierlab.simulation.result import Result
from barrierlab.simulation.runner import run_task
from barrierlab.simulation.samplers import make_sampler
from barrierlab.simulation.task import Task

Progress = Callable[[Result], object]


@dataclass(frozen=True, kw_only=True)
class Job:
    """A curve of error rates. It is pickled whole, with its matrices, for a launcher.

    Attributes:
        config: The resolved config, flat.
        name: Tells it from the other jobs of the command.
    """

    settings: Any
    config: dict[str, Any]
    tasks: list[Task]
    name: str = ""
    declaration: ClassVar[type[Settings]] = Settings

    @property
    def axis(self) -> str | None:
        """The scanned key."""
        return self.settings.scan.key

    @property
    def outcome(self) -> str:
        """The measure that the job finds."""
        return "bler"

    @property
    def key(self) -> str:
        """Names the curve, whatever its limits and its points."""
        first = self.tasks[0]
        along_code = any(task.code is not first.code for task in self.tasks)
        matrices = [] if along_code else [m.digest for m in first.code.matrices.values()]
        curve = [curve_of(self.parameters(first), self.axis), self.axis, matrices]
        return hashlib.sha256(repr(curve).encode()).hexdigest()[:16]

    def parameters(self, task: Task) -> dict[str, Any]:
        """What a point's row says was asked."""
        return task.parameters

    def point_key(self, task: Task) -> str:
        """The name under which a point is saved."""
        return task.key

    def check(self, request: Request) -> None:
        """Refuse a request that could not be met, beyond what its tasks refuse."""

    @staticmethod
    def saved_points(out: Path) -> list[Point]:
        """All points of this kind in a folder."""
        return error_rate_points(out)

    def prepare(self, out: Path) -> None:
        """Save what `plot` and `replay` will need."""
        if any(out.glob("search/counts/*.log")):
            raise OptionError("out", out, "holds thresholds, which share no table; name another")
        for task in self.tasks:
            _refuse_if_in_use(out, task.key)
            save_matrices(out, task.code.matrices.values())
            save_record(out, task.key, task.code, self.axis, label=self.settings.label)

    def measure(self, task: Task, out: Path, executor: Executor, progress: Progress) -> str:
        """Simulate and save one point, and describe the outcome."""
        stop, workers = self.settings.stop, self.settings.workers
        result = run_task(
            task, stop, workers=workers, executor=executor, out=out, progress=progress
        )
        return Display.describe(result)

    def execute(self, out: Path, cores: int, watch: Callable[[], None] | None = None) -> str | None:
        """Measure every point. Returns what went wrong, if anything did.

        `watch` is called several times a second in a launcher's job, which has no terminal.
        """
        try:
            with self._executor(cores) as executor, Display(len(self.tasks), watch) as display:
                for task in self.tasks:
                    value = self.parameters(task).get(self.axis or "")
                    display.start(f"{self.name}, {self.axis}={value}" if self.axis else self.name)
                    display.finish(self.measure(task, out, executor, display.update))
        except Exception as error:
            # A plugin can raise anything, and the other jobs must still run.
            kind = "" if isinstance(error, BarrierlabError) else f"{type(error).__name__}: "
            return kind + str(error).strip().partition("\n")[0]
        return None

    @contextlib.contextmanager
    def _executor(self, cores: int) -> Iterator[Executor]:
        # Even one worker is a process of its own, so that a decoder that crashes can be named.
        address, workers = self.settings.executor.address, self.settings.workers or cores
        with dask_executor(address) if address else LocalExecutor(workers) as executor:
            yield executor


def _refuse_if_in_use(out: Path, key: str) -> None:
    """Say so now, and not when the point's turn comes and its MLflow run has been touched."""
    if (file := log_path(out, key).with_suffix(".lock")).exists():
        try:
            with FileLock(file, timeout=1):
                pass
        except Timeout:
            problem = f"another command is simulating one of these points in {out}"
            raise InputError(f"{problem}; wait for it, or use another out") from None


def plan_jobs(request: Request, kind: type[Job]) -> list[Job]:
    """One job for each config of the request that differs from the others."""
    jobs, setups = [], []
    for flat in request.configs:
        settings = request.build(flat, kind.declaration).keys
        scan, values = settings.scan, settings.scan.values or ()
        if scan.key is None and "scan.values" in request.arguments.overrides:
            raise InputError("scan.values needs scan.key, as in scan.key=channel.q")
        if scan.key and len(request.configs) * len(values) > 10 * MAX_POINTS:
            raise InputError(f"the sweep has more than {10 * MAX_POINTS:,} points")
        points = [flat | {scan.key: value} for value in values] if scan.key else [flat]
        built = [request.build(point, kind.declaration, PARTS) for point in points]
        setups.append(built[0])
        tasks = {repr(task.parameters): task for task in map(_task, built)}
        jobs.append(kind(settings=settings, config=built[0].config, tasks=list(tasks.values())))
    for job in jobs:
        job.check(request)
        if job.axis:
            request.require(
                job.axis, "scan.key", instead="use 'scan.values=[...]' or scan.key=null"
            )
    request.finish(setups)
    jobs = _distinct(jobs)
    _refuse_idle_keys(jobs, request)
    _warn_of_idle_limit(jobs, request)
    axis = jobs[0].axis if len({job.axis for job in jobs}) == 1 else None
    derived = labels_of([job.parameters(job.tasks[0]) for job in jobs], axis)
    names = preferring([job.settings.label for job in jobs], derived)
    return [dataclasses.replace(job, name=name) for job, name in zip(jobs, names, strict=True)]


def _task(setup: Setup[Any]) -> Task:
    return Task(
        code=setup.code,
        channel=setup.channel,
        decoder=setup.decoder,
        assume=setup.assume or None,
        sampler=setup.keys.sampler,
        messages=setup.keys.messages,
        seed=setup.keys.seed,
    )


def _distinct(jobs: list[Job]) -> list[Job]:
    """Sweeping an option repeats the jobs of the plugins that lack it."""
    kept: dict[str, Job] = {}
    for job in jobs:
        twin = kept.setdefault(repr([job.parameters(task) for task in job.tasks]), job)
        for key in (key for key in job.config if job.config[key] != twin.config.get(key)):
            raise InputError(f"jobs that differ only in {key} would share their counts; give one")
    for axis in {job.axis for job in jobs if job.axis}:
        if not any(axis in job.parameters(task) for job in jobs for task in job.tasks):
            raise InputError(f"scan.key={axis} is no option of the code, channel or decoder")
    return list(kept.values())


def _refuse_idle_keys(jobs: list[Job], request: Request) -> None:
    """Refuse a key that was typed, and that the other keys leave with no effect in any job."""
    needs: dict[str, tuple[str, Callable[[Job], object]]] = {
        "plot.beyond": ("plot.by_errors=true", lambda job: job.settings.plot.by_errors),
        "code.shaped": ("messages=payload", lambda job: job.settings.messages == "payload"),
        "indicator_decoder": (
            "an indicator code",
            lambda job: getattr(job.tasks[0].code, "indicator_code", None),
        ),
    }
    for key, (need, is_met) in needs.items():
        typed = any(value.parsed for value in request.arguments.overrides.get(key, ()))
        if typed and not any(map(is_met, jobs)):
            raise InputError(f"{key} would have no effect without {need}")


def _warn_of_idle_limit(jobs: list[Job], request: Request) -> None:
    """Say so if a limit that was typed will hardly ever be the one that ends a point."""
    stop, typed = jobs[0].settings.stop, request.arguments.overrides
    if all(job.settings.sampler == "stratified" for job in jobs):
        idle = stop.errors and "stop.errors" in typed
        warning = "sampler=stratified stops on stop.precision, not on stop.errors"
    else:
        precise = "stop.precision" in typed and stop.precision and "stop.errors" not in typed
        idle = precise and stop.errors_wanted() == stop.errors
        warning = f"stop.errors={stop.errors} comes before stop.precision; add stop.errors=null"
    if idle:
        print(f"warning: {warning}", file=sys.stderr)


def check_decoders(jobs: Sequence[Job]) -> None:
    """Prepare each decoder for its code once. Workers forked later inherit the kernels."""
    pairs = {(id(task.code), id(task.decoder)): task for job in jobs for task in job.tasks}
    for task in pairs.values():
        task.check()
    for task in (task for job in jobs for task in job.tasks):
        make_sampler(task)  # It refuses a point with too many strata.
