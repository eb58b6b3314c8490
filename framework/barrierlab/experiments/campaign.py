"""Runs the jobs of one call or command in their folder, which it keeps up to date and tracks."""

import contextlib
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from barrierlab.core.passwords import concealed
from barrierlab.errors import BarrierlabError, InputError, raised
from barrierlab.experiments.comparisons.comparison import comparison_of, write_comparison
from barrierlab.experiments.jobs import Job, Progress
from barrierlab.experiments.planning import plan
from barrierlab.experiments.progress import Display
from barrierlab.experiments.rebuilding import for_plot
from barrierlab.experiments.results import Results
from barrierlab.experiments.saved_configs import save_job_config
from barrierlab.experiments.tracked import track_jobs
from barrierlab.reporting.plots import Plot
from barrierlab.reporting.points import saved_points
from barrierlab.reporting.table import summary, write_tables
from barrierlab.reporting.tracking import Tracker
from barrierlab.simulation.ahead import compiling_ahead
from barrierlab.simulation.identity.key import task_key_of
from barrierlab.simulation.result import Point
from barrierlab.simulation.runner import checked_executor, chosen_executor
from barrierlab.writing import output_folder, together, writer_of

_REPORT_SECONDS = 30  # between two updates of the table and the runs, in a long sweep


def one_line(error: BaseException) -> str:
    """What went wrong. An error that we did not raise on purpose is given with its place."""
    if isinstance(error, BarrierlabError | OSError):
        return concealed(str(error).strip().partition("\n")[0])
    return concealed(raised(error).removeprefix("raised "))


@dataclass
class Campaign:
    """Holds a folder for some jobs, and reports on them however they end.

    Whoever runs the jobs calls `begin` before them, and `end` after each.

    Attributes:
        planned: The jobs, or samples of those that a sweeper will choose.
        sweep_name: That of a parent for the runs, if they are to have one.
        prints: Whether to print the jobs' own table and verdict, before the files are written.
        jobs: Those begun so far.
        problems: For each job that has ended, what went wrong or None.
        files: The tables and plots that were written at the end.
    """

    planned: Sequence[Job]
    tracker: Tracker
    out: Path
    sweep_name: str | None
    prints: bool = False
    jobs: list[Job] = field(default_factory=list)
    problems: dict[Job, str | None] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)
    _points: Sequence[Point] = ()  # of the whole folder, as last read
    _reported: float = field(default_factory=time.monotonic)

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        planned, settings = self.planned, self.planned[0].settings
        rows = [job.parameters(task) for job in planned for task in job.tasks]
        tables = sorted({name for job in planned for name in job.table_names})
        with output_folder(
            self.out,
            inputs=[(job.tasks, job.settings.plot.inputs) for job in planned],
            overwrite=settings.overwrite,
            names=[*tables, *settings.plot.file_names(rows)],
            saves_progress=True,
        ):
            try:
                yield
            except BaseException:
                with contextlib.suppress(OSError, InputError):  # The first error is to be raised.
                    self._report(None)
                raise
            self._report(settings.plot)

    def begin(self, jobs: Sequence[Job]) -> None:
        """Save what the jobs are, and start their runs."""
        planned = set(self.planned)
        chosen = [job for job in jobs if job not in planned]
        if chosen:  # A sweeper's own, which may also read other files.
            plan(chosen, [*self.planned, *self.jobs[-1:]])
            writer_of(self.out).inputs[0].add([job.tasks for job in chosen])
        for job in jobs:
            job.prepare(self.out)
            save_job_config(self.out, job)
        self.jobs += jobs
        self._track()

    def end(self, job: Job, problem: str | None) -> None:
        """Note a job's end. A long sweep brings its table and its runs up to date between jobs."""
        self.problems[job] = problem
        if time.monotonic() > self._reported + _REPORT_SECONDS:
            self._points = saved_points(self.out)
            with contextlib.suppress(InputError), together(self.out):  # The last report tells.
                write_tables(self._points, self.out)
            self._track()
            self._reported = time.monotonic()

    def _report(self, plot: Plot | None) -> None:
        """Show the jobs' own points, and write those of the whole folder."""
        if not self.jobs:
            return
        self._points = points = saved_points(self.out)
        asked = {job.point_key(task) for job in self.jobs for task in job.tasks}
        own, comparison = [point for point in points if task_key_of(point.key) in asked], None
        if own and self.prints:
            print(summary(own), flush=True)
        is_whole = len(self.problems) == len(self.jobs) and not any(self.problems.values())
        if is_whole and self.jobs[0].contests:
            comparison = comparison_of({str(self.out): own})
            if self.prints:
                print(f"\n{comparison.verdict}", flush=True)
        written: list[Path] = []
        try:
            with together(self.out):
                tables = write_tables(points, self.out)
                if comparison:
                    tables += write_comparison(comparison, self.out)
            written += tables
            if plot and points:
                with together(self.out):
                    pictures = plot.draw(for_plot(plot, points), self.out)
                written += pictures
        finally:
            self.files = written + self.files
            self._track(self.files if plot else [])

    def _track(self, files: Sequence[Path] | None = None) -> None:
        if self.tracker.tracking.enabled and self.jobs:
            state = self.jobs, self._points, self.problems, files
            track_jobs(self.tracker, self.out, self.sweep_name, *state)


def run_here(
    jobs: Sequence[Job], executor: Executor | None, progress: bool | Progress | None
) -> Results[Any]:
    """Plan a call's jobs, and run them in turn. What one raises is raised once all is saved."""
    if executor is not None:
        checked_executor(executor)
    settings, results, campaign = jobs[0].settings, Results[Any](), None
    watch = progress if callable(progress) else None
    with Tracker(settings.tracking) as tracker, contextlib.ExitStack() as stack:
        jobs = plan(jobs)
        workers = settings.workers if executor is None else 1
        stack.enter_context(compiling_ahead([job.tasks[0] for job in jobs], workers))
        if settings.out or settings.tracking.enabled:
            out = settings.out or tracker.scratch / "out"
            campaign = Campaign(jobs, tracker, out, "sweep" if len(jobs) > 1 else None)
            stack.enter_context(campaign.held())
            campaign.begin(jobs)
        points = sum(len(job.tasks) for job in jobs)
        pool = stack.enter_context(chosen_executor(settings.workers, executor))
        display = stack.enter_context(Display(points, shown=progress is True, watch=watch))
        for job in jobs:
            if campaign is None:
                results += job.run(None, pool, display)
                continue
            try:
                results += job.run(campaign.out, pool, display)
            except Exception as error:
                campaign.end(job, one_line(error))
                raise
            campaign.end(job, None)
    return results
