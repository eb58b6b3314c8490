"""The jobs of one call or command in their folder: prepared, tracked, and reported at the end."""

import contextlib
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from barrierlab.core.passwords import concealed
from barrierlab.errors import BarrierlabError, InputError, raised
from barrierlab.experiments.comparisons.comparison import (
    Comparison,
    comparison_of,
    write_comparison,
)
from barrierlab.experiments.jobs import Job, check_decoders
from barrierlab.experiments.saved_configs import save_job_config
from barrierlab.experiments.tracked import Runs
from barrierlab.reporting.labels import choose_axis
from barrierlab.reporting.points import Point
from barrierlab.reporting.table import write_tables
from barrierlab.reporting.tracking import Tracker, Tracking
from barrierlab.reporting.tracking.runs import folder_identity
from barrierlab.simulation.result import COUNTER_PREFIX
from barrierlab.writing import output_folder, together, writer_of

_REPORT_SECONDS = 30


def one_line(error: BaseException) -> str:
    """What went wrong. An error that we did not raise on purpose is given with its place."""
    if isinstance(error, BarrierlabError | OSError):
        return concealed(str(error).strip().partition("\n")[0])
    return concealed(raised(error).removeprefix("raised "))


def check_jobs(jobs: Sequence[Job]) -> None:
    """Raise whatever would keep a point from being simulated or drawn. Nothing is written."""
    rows = [job.parameters(task) for job in jobs for task in job.tasks]
    axis = choose_axis(rows, [job.axis for job in jobs])
    plot = jobs[0].settings.plot
    # A decoder names its counters only when it decodes.
    named = filter(None, (plot.x, plot.y, plot.z))
    counters = [name for name in named if name.startswith(COUNTER_PREFIX)]
    plot.check(rows, axis, jobs[0].outcome, [*jobs[0].numeric_columns, *counters])
    check_decoders(jobs)


class Campaign:
    """Keeps the folder and MLflow up to date with jobs, which may come a few at a time.

    Whoever runs the jobs enters `open`, and within it calls `begin` and `end` for each, and last
    `report`.

    Attributes:
        jobs: Those begun so far.
        problems: For each job that has ended, by its place in `jobs`, what went wrong or None.
    """

    def __init__(self, tracker: Tracker, scratch: Path) -> None:
        self.tracker, self._scratch = tracker, scratch
        self.jobs: list[Job] = []
        self.problems: dict[int, str | None] = {}
        self._reported = time.monotonic()

    @contextlib.contextmanager
    def open(self, out: Path, planned: Sequence[Job], sweep_name: str | None) -> Iterator[None]:
        """Hold a folder for jobs like those planned. With a `sweep_name`, the runs get a parent."""
        settings, self._sweep_name = planned[0].settings, sweep_name
        rows = [job.parameters(task) for job in planned for task in job.tasks]
        names = {name for job in planned for name in job.table_names}
        with output_folder(
            out,
            inputs=[(job.tasks, job.settings.plot.inputs) for job in planned],
            overwrite=settings.overwrite,
            names=[*sorted(names), *settings.plot.file_names(rows)],
            saves_progress=True,
        ) as self.out:
            self.tracker.out = self.out
            if self.tracker.tracking.enabled:
                folder_identity(self.out)  # The tracker's own process may replace no file.
            yield

    def begin(self, jobs: Sequence[Job]) -> range:
        """Save what the jobs are, and start their runs. Returns their places in `jobs`."""
        writer = writer_of(self.out)
        writer.inputs[0].add([job.tasks for job in jobs])  # A sweeper may have chosen other files.
        for job in jobs:
            job.prepare(self.out)
            save_job_config(self.out, job)
        self.jobs += jobs
        if self.tracker.tracking.enabled:
            runs = self._runs()
            self.tracker.log(*runs.sweep("RUNNING"), *(runs.curve(job, "RUNNING") for job in jobs))
        return range(len(self.jobs) - len(jobs), len(self.jobs))

    def end(self, place: int, problem: str | None) -> None:
        """Note a job's end. A long sweep brings its table and its runs up to date between jobs."""
        self.problems[place] = problem
        if time.monotonic() > self._reported + _REPORT_SECONDS:
            points = self.saved_points()
            with contextlib.suppress(InputError), together(self.out):  # The last report tells.
                write_tables(points, self.out)
            self._track(points, [], "RUNNING")
            self._reported = time.monotonic()

    def saved_points(self) -> list[Point]:
        """All points in the folder, those of earlier commands too."""
        return self.jobs[0].saved_points(self.out)

    def own(self, points: Sequence[Point]) -> list[Point]:
        """Those of the points that the jobs asked for."""
        asked = {job.point_key(task) for job in self.jobs for task in job.tasks}
        return [point for point in points if point.key in asked]

    def comparison(self, points: Sequence[Point]) -> Comparison | None:
        """That of the jobs' own points, if they ran under `stop.within` and all came to an end."""
        is_whole = len(self.problems) == len(self.jobs) and not any(self.problems.values())
        if not (is_whole and self.jobs[0].contests):
            return None
        return comparison_of({str(self.out): self.own(points)})

    def report(self, points: Sequence[Point], *, plot: bool = True) -> list[Path]:
        """Write the tables and the plot of `saved_points`, and end the runs. Returns the files."""
        files: list[Path] = []
        try:
            with together(self.out):
                tables = write_tables(points, self.out)
                if found := self.comparison(points):
                    tables += write_comparison(found, self.out)
            files += tables
            if plot and points:
                with together(self.out):
                    pictures = self.jobs[0].settings.plot.draw(points, self.out)
                files += pictures
        finally:
            self._track(points, files if plot else [], "KILLED")
        return files

    def _runs(self) -> Runs:
        place = "" if self.out.is_relative_to(self._scratch) else self.out.resolve().name
        return Runs(self.jobs, self.out, self._sweep_name, place)

    def _track(self, points: Sequence[Point], files: Sequence[Path], unended: str) -> None:
        """`unended` is the status of the jobs that have not come to their end."""
        if not self.tracker.tracking.enabled:
            return
        describer, runs, by_key = self._runs(), [], {point.key: point for point in points}
        for place, job in enumerate(self.jobs):
            own = [by_key[key] for key in map(job.point_key, job.tasks) if key in by_key]
            problem = self.problems.get(place)
            status = "FAILED" if problem else "FINISHED" if place in self.problems else unended
            # The whole folder's table and plot go to one run only: the parent, if there is one.
            shared = files and self._sweep_name is not None
            artifacts = write_tables(own, self._scratch / str(place)) if shared else files
            runs.append(describer.curve(job, status, own, artifacts, problem))
        statuses = {run.status for run in runs}
        worst = next(status for status in (unended, "FAILED", "FINISHED") if status in statuses)
        self.tracker.log(*runs, *describer.sweep(worst, files))


@contextlib.contextmanager
def campaign(tracking: Tracking) -> Iterator[tuple[Campaign, Path]]:
    """A campaign, and a folder that lasts until all is tracked.

    Enter it early: MLflow's import then overlaps the construction of the codes.
    """
    with (
        tempfile.TemporaryDirectory(prefix="barrierlab-") as scratch,
        Tracker(tracking, Path()) as tracker,
    ):
        yield Campaign(tracker, Path(scratch)), Path(scratch) / "out"
