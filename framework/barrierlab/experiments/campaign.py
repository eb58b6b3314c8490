"""Runs the jobs of one call or command in their folder, which it keeps up to date and tracks."""

import contextlib
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from pathlib import Path
from typing import Any, Self

from barrierlab.core.passwords import concealed
from barrierlab.errors import BarrierlabError, InputError, raised
from barrierlab.experiments.comparisons.comparison import comparison_of, write_comparison
from barrierlab.experiments.jobs import Job, Progress
from barrierlab.experiments.planning import plan
from barrierlab.experiments.plotting import for_plot
from barrierlab.experiments.progress import Display
from barrierlab.experiments.results import Results
from barrierlab.experiments.saved_configs import save_job_config
from barrierlab.experiments.tracked import track_jobs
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


class Campaign:
    """A context manager that holds a folder for some jobs, and reports on them however it ends.

    Whoever runs the jobs calls `begin` before them, and `end` after each.

    Args:
        planned: The jobs, or samples of those that a sweeper will choose.
        sweep_name: That of a parent for the runs, if they are to have one.
        show: Is given the jobs' own table and verdict, before the files are written.
        is_local: False if the batches run on an executor of the caller's own.

    Attributes:
        jobs: Those begun so far.
        problems: For each job that has ended, what went wrong or None.
        files: The tables and plots that were written at the end.
    """

    def __init__(
        self,
        planned: Sequence[Job],
        tracker: Tracker,
        out: Path,
        sweep_name: str | None = None,
        show: Callable[[str], object] = lambda _: None,
        is_local: bool = True,
    ) -> None:
        self._planned, self._settings = planned, planned[0].settings
        self._tracker, self.out, self._sweep_name, self._show = tracker, out, sweep_name, show
        self._is_local = is_local and not self._settings.executor.address
        self.jobs: list[Job] = []
        self.problems: dict[Job, str | None] = {}
        self.files: list[Path] = []
        self._reported = time.monotonic()
        self._tracked_points: Sequence[Point] = []

    def __enter__(self) -> Self:
        planned, settings = self._planned, self._settings
        rows = [job.parameters(task) for job in planned for task in job.tasks]
        tables = sorted({name for job in planned for name in job.table_names})
        folder = output_folder(
            self.out,
            inputs=[(job.tasks, job.settings.plot.inputs) for job in planned],
            overwrite=settings.overwrite,
            names=[*tables, *settings.plot.file_names(rows)],
            saves_progress=True,
        )
        workers = settings.workers if self._is_local else 1
        with contextlib.ExitStack() as stack:
            stack.enter_context(compiling_ahead([job.tasks[0] for job in planned], workers))
            self.out = stack.enter_context(folder)
            stack.push(self._finish)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *exception: Any) -> None:
        self._stack.__exit__(*exception)

    def begin(self, jobs: Sequence[Job]) -> None:
        """Save what the jobs are, and start their runs."""
        planned = set(self._planned)
        chosen = [job for job in jobs if job not in planned]
        if chosen:  # A sweeper's own, which may also read other files.
            plan(chosen, [*self._planned, *self.jobs[-1:]])
            writer_of(self.out).inputs[0].add([job.tasks for job in chosen])
        for job in jobs:
            job.prepare(self.out)
            save_job_config(self.out, job)
        self.jobs += jobs
        self._track(self._tracked_points)

    def end(self, job: Job, problem: str | None) -> None:
        """Note a job's end. A long sweep brings its table and its runs up to date between jobs."""
        self.problems[job] = problem
        if time.monotonic() > self._reported + _REPORT_SECONDS:
            points = saved_points(self.out)
            with contextlib.suppress(InputError), together(self.out):  # The last report tells.
                write_tables(points, self.out)
            self._track(points)
            self._reported = time.monotonic()

    def _finish(self, error_type: type | None, *_: object) -> None:
        if not self.jobs:
            return
        if error_type is None:
            self._report(with_plot=True)
        else:
            with contextlib.suppress(OSError, InputError):  # The first error is the one to raise.
                self._report(with_plot=False)

    def _report(self, *, with_plot: bool) -> None:
        """Show the jobs' own points, and write those of the whole folder."""
        points = saved_points(self.out)
        asked = {job.point_key(task) for job in self.jobs for task in job.tasks}
        own, comparison = [point for point in points if task_key_of(point.key) in asked], None
        if own:
            self._show(summary(own))
        is_whole = len(self.problems) == len(self.jobs) and not any(self.problems.values())
        if is_whole and self.jobs[0].contests:
            comparison = comparison_of({str(self.out): own})
            self._show(f"\n{comparison.verdict}")
        written: list[Path] = []
        try:
            with together(self.out):
                tables = write_tables(points, self.out)
                if comparison:
                    tables += write_comparison(comparison, self.out)
            written += tables
            if with_plot and points:
                with together(self.out):
                    plot = self._settings.plot
                    pictures = plot.draw(for_plot(plot, points), self.out)
                written += pictures
        finally:
            self.files = written + self.files
            self._track(points, files=self.files if with_plot else [], ended=True)

    def _track(self, points: Sequence[Point], **end: Any) -> None:
        jobs, name, self._tracked_points = self.jobs, self._sweep_name, points
        problems = {at: self.problems[job] for at, job in enumerate(jobs) if job in self.problems}
        track_jobs(self._tracker, self.out, jobs, points, problems, sweep_name=name, **end)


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
        if settings.out or settings.tracking.enabled:
            out = settings.out or tracker.scratch / "out"
            name = "sweep" if len(jobs) > 1 else None
            campaign = Campaign(jobs, tracker, out, name, is_local=executor is None)
            stack.enter_context(campaign).begin(jobs)
        elif executor is None:
            stack.enter_context(compiling_ahead([job.tasks[0] for job in jobs], settings.workers))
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
