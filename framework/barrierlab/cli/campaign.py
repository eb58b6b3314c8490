"""What `run` and `threshold` both do: check every job, launch them, and report however it ends."""

import contextlib
import shlex
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

import yaml

from barrierlab.cli.commands.listing import preset_summaries
from barrierlab.cli.config.arguments import parse_arguments
from barrierlab.cli.config.launching import launch
from barrierlab.cli.config.request import Request
from barrierlab.cli.jobs import Job, check_decoders, plan_jobs
from barrierlab.cli.tracked import Runs, config_file
from barrierlab.experiments.folders import prepare_out
from barrierlab.reporting.files import replacing
from barrierlab.reporting.labels import choose_axis
from barrierlab.reporting.points import Point
from barrierlab.reporting.table import summary, write_tables
from barrierlab.reporting.tracking import Tracker, Tracking

_REPORT_SECONDS = 30


class _Terminated(KeyboardInterrupt):
    """SIGTERM, handled as Ctrl-C is."""


def run_campaign(command: str, arguments: list[str], kind: type[Job]) -> int:
    """Do all that a command line asks for, and return the exit code."""
    request = Request(parse_arguments(arguments), sweeps=True)
    request.refuse_names()
    settings = request.build(request.configs[0], kind.declaration).keys
    out = None
    try:
        # The tracker starts first: MLflow's import then overlaps the construction of the codes.
        with interruptible(), Tracker(settings.tracking, Path()) as tracker:
            jobs = plan_jobs(request, kind)
            rows = [job.parameters(task) for job in jobs for task in job.tasks]
            axis = choose_axis(rows, [job.axis for job in jobs])
            settings.plot.check(rows, axis, jobs[0].outcome)
            check_decoders(jobs)
            for preset in request.arguments.overrides.get("experiment", ()):
                if text := preset_summaries().get(preset.text):
                    print(text, file=sys.stderr)
            out = tracker.out = prepare_out(settings.out)
            failures = _Campaign(request, jobs, out, tracker).carry_out()
    except KeyboardInterrupt as interrupt:
        if out is None:
            raise
        again = ["barrierlab", command, *arguments, *([] if settings.out else [f"out={out}"])]
        print(
            f"Stopped; the counts are saved. To continue:\n  {shlex.join(again)}", file=sys.stderr
        )
        return 128 + (signal.SIGTERM if isinstance(interrupt, _Terminated) else signal.SIGINT)
    if tracker.succeeded:
        print(f"MLflow: {_how_to_view(settings.tracking)}")
    for failure in failures:
        print(f"error: {failure}", file=sys.stderr)
    return 1 if failures else 0


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """Within the block, both Ctrl-C and SIGTERM raise KeyboardInterrupt."""

    def stop(number: int, _: object) -> None:
        raise _Terminated if number == signal.SIGTERM else KeyboardInterrupt

    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                stack.callback(signal.signal, number, signal.signal(number, stop))
        yield


def _how_to_view(tracking: Tracking) -> str:
    keys = [f"tracking.uri={tracking.uri}"] if tracking.uri and "@" not in tracking.uri else []
    if tracking.experiment != Tracking().experiment:
        keys.append(f"tracking.experiment={tracking.experiment}")
    return shlex.join(["barrierlab", "ui", *keys])


class _Campaign:
    """Checked jobs on their way through a launcher."""

    def __init__(self, request: Request, jobs: Sequence[Job], out: Path, tracker: Tracker) -> None:
        self.presets, self.jobs, self.out, self.tracker = request.presets, jobs, out, tracker
        preset = request.arguments.overrides.get("experiment")
        name = f"{Path(preset[0].text).stem if preset else 'sweep'} ({out.resolve().name})"
        self.runs = Runs(jobs, out, name if request.is_sweep else None)
        self.problems: list[str | None] = []

    def carry_out(self) -> list[str]:
        """Run and report. Returns a line for each job that failed."""
        for job in self.jobs:
            job.prepare(self.out)
            self._save_config(job)
        running = [self.runs.curve(job, "RUNNING") for job in self.jobs]
        self.tracker.log(*self.runs.sweep("RUNNING"), *running)
        try:
            self._launch()
        except KeyboardInterrupt:
            self._track(self._tabulate()[0], [], "KILLED")
            raise
        failures = [
            f"{job.name}: {problem}" if len(self.jobs) > 1 else problem
            for job, problem in zip(self.jobs, self.problems, strict=True)
            if problem
        ]
        points: list[Point] = []
        files: list[Path] = []
        try:
            points, files = self._tabulate()
            files += self.jobs[0].settings.plot.draw(points, self.out) if points else []
        except OSError as error:
            failures.append(f"cannot write the table and plot in {self.out}: {error.strerror}")
        finally:
            self._track(points, files, "KILLED")
        if files:
            print(f"\nWrote {', '.join(file.name for file in files)} in {self.out}", flush=True)
        return failures

    def _launch(self) -> None:
        """A long sweep brings its table and its runs up to date between jobs."""
        reported = time.monotonic()
        for problem in launch(self.jobs, self.out, self.presets):
            self.problems.append(problem)
            if (
                len(self.problems) < len(self.jobs)
                and time.monotonic() > reported + _REPORT_SECONDS
            ):
                points = self.jobs[0].saved_points(self.out)
                with contextlib.suppress(OSError):  # The last report names a full disk.
                    write_tables(points, self.out)
                self._track(points, [], "RUNNING")
                reported = time.monotonic()

    def _save_config(self, job: Job) -> None:
        # Flat keys make it a preset. An address may hold a password.
        local = ("out", "tracking.uri")
        config = {key: value for key, value in job.config.items() if key not in local}
        text = yaml.safe_dump(config, sort_keys=False, default_flow_style=None, allow_unicode=True)
        with replacing(config_file(self.out, job)) as partial:
            partial.write_text(f"# barrierlab config, format 1\n{text}", encoding="utf-8")

    def _tabulate(self) -> tuple[list[Point], list[Path]]:
        """Print this command's points; write those of the whole folder."""
        points = self.jobs[0].saved_points(self.out)
        asked = {job.point_key(task) for job in self.jobs for task in job.tasks}
        if mine := [point for point in points if point.key in asked]:
            print(summary(mine), flush=True)
        return points, write_tables(points, self.out)

    def _track(self, points: list[Point], files: list[Path], unended: str) -> None:
        """`unended` is the status of the jobs that have not come to their end."""
        runs = [
            self.runs.curve(job, "FAILED" if problem else "FINISHED", points, files, problem)
            for job, problem in zip(self.jobs, self.problems, strict=False)
        ]
        runs += [self.runs.curve(job, unended, points) for job in self.jobs[len(runs) :]]
        statuses = {run.status for run in runs}
        worst = next(status for status in (unended, "FAILED", "FINISHED") if status in statuses)
        self.tracker.log(*runs, *self.runs.sweep(worst, files))
