"""What `run` and `threshold` share: they read the keys, launch the jobs, and print how it ended."""

import contextlib
import shlex
import sys
from pathlib import Path

from barrierlab.cli.commands.listing import preset_summaries
from barrierlab.cli.config.arguments import parse_arguments
from barrierlab.cli.config.hydra_jobs import objective_columns
from barrierlab.cli.config.launching import Dispatcher
from barrierlab.cli.config.request import Request
from barrierlab.cli.config.settings import at_first_point, job_of, plan_jobs
from barrierlab.cli.main import show_traceback
from barrierlab.cli.watchdog import WATCHDOG
from barrierlab.core.passwords import concealed_argument
from barrierlab.errors import InputError
from barrierlab.experiments.campaign import Campaign, campaign, check_jobs, one_line
from barrierlab.experiments.folders import dated_folder
from barrierlab.experiments.jobs import Job
from barrierlab.experiments.settings import Settings
from barrierlab.reporting.table import summary
from barrierlab.reporting.tracking import Tracking
from barrierlab.simulation.ahead import compiling_ahead


def run_campaign(command: str, arguments: list[str], keys: type[Settings], kind: type[Job]) -> int:
    """Do all that a command line asks for, and return the exit code."""
    request = Request(parse_arguments(arguments), sweeps=True)
    request.refuse_names()
    settings = request.build(at_first_point(request, request.configs[0], keys), keys).keys
    only_shows = request.arguments.show_config or request.arguments.info
    tracking = Tracking(enabled=False) if only_shows else settings.tracking
    with campaign(tracking) as (record, _), contextlib.ExitStack() as stack:
        planned = plan_jobs(request, keys, kind)
        check_jobs([job for _, job in planned])
        # Only now are the codes built, which shows whether the kernel cache is cold.
        workers = 1 if only_shows or settings.executor.address else settings.workers
        stack.enter_context(compiling_ahead([job.tasks[0] for _, job in planned], workers))
        dispatcher = Dispatcher(
            request, planned, lambda flat: job_of(request, flat, keys, kind), record
        )
        presets = [preset.text for preset in request.arguments.overrides.get("experiment", ())]
        for text in filter(None, map(preset_summaries().get, presets)):
            print(text, file=sys.stderr)
        out = settings.out or dated_folder()
        named = request.arguments.written.get("out") == str(out)
        typed = map(concealed_argument, arguments)
        again = shlex.join(["barrierlab", command, *typed, *([] if named else [f"out={out}"])])
        WATCHDOG.last_words = f"Stopped; the counts are saved. To continue:\n  {again}"
        name = " ".join([command, *(Path(preset).stem for preset in presets[:1] or ["sweep"])])
        sweep_name = name.removeprefix("run ") if request.is_sweep else None
        stack.enter_context(record.open(out, [job for _, job in planned], sweep_name))
        failures = _carry_out(dispatcher, record)
    if record.tracker.succeeded:
        print(f"MLflow: {_how_to_view(settings.tracking)}")
    for failure in failures:
        print(f"error: {failure}", file=sys.stderr)
    return 1 if failures else 0


def _carry_out(dispatcher: Dispatcher, record: Campaign) -> list[str]:
    """Run the jobs, and report however that ends. Returns a line for each failure."""
    best, stopped = record.out / "optimization_results.yaml", []
    written = best.stat().st_mtime_ns if best.exists() else None
    try:
        dispatcher.run()
    except KeyboardInterrupt:
        if record.jobs:
            _report(record, plot=False)
        raise
    except Exception as error:
        if not record.jobs:
            raise
        show_traceback(error)
        stopped = [one_line(error)]
    failures = dispatcher.refused + [
        f"{record.jobs[place].name}: {problem}" if len(record.jobs) > 1 else problem
        for place, problem in sorted(record.problems.items())
        if problem
    ]
    # A sweeper that gives up raises the error of the job that failed.
    failures += [line for line in stopped if not any(line in each for each in failures)]
    try:
        files = _report(record, plot=True) if record.jobs else []
    except (OSError, InputError) as error:
        return [*failures, f"{error}; the counts are saved"]
    if best.exists() and best.stat().st_mtime_ns != written:
        print(f"\n{best.read_text(encoding='utf-8')}", end="")
        files.append(best)
    else:
        for place, value in dispatcher.objectives.items():
            if (job := record.jobs[place]).settings.objective:
                print(f"objective {','.join(objective_columns(job))} of {job.name}: {value}")
    if files:
        print(f"\nWrote {', '.join(file.name for file in files)} in {record.out}", flush=True)
    return failures


def _report(record: Campaign, *, plot: bool) -> list[Path]:
    """Print this command's points, and write those of the whole folder."""
    points = record.saved_points()
    if own := record.own(points):
        print(summary(own), flush=True)
    if found := record.comparison(points):
        print(f"\n{found.verdict}", flush=True)
    return record.report(points, plot=plot)


def _how_to_view(tracking: Tracking) -> str:
    keys = [f"tracking.uri={tracking.uri}"] if tracking.uri else []
    if tracking.experiment != Tracking().experiment:
        keys.append(f"tracking.experiment={tracking.experiment}")
    return shlex.join(["barrierlab", "ui", *keys])
