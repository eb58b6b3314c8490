"""What `run` and `threshold` share: they read the keys, launch the jobs, and print how it ended."""

import shlex
import sys
from pathlib import Path

from barrierlab.cli.commands.listing import preset_summaries
from barrierlab.cli.config.arguments import parse_arguments
from barrierlab.cli.config.launching import Dispatcher
from barrierlab.cli.config.request import Request
from barrierlab.cli.config.settings import at_first_point, job_of, plan_jobs
from barrierlab.cli.main import show_traceback
from barrierlab.cli.watchdog import WATCHDOG
from barrierlab.core.passwords import concealed_argument
from barrierlab.errors import InputError
from barrierlab.experiments.campaign import Campaign, one_line
from barrierlab.experiments.folders import dated_folder
from barrierlab.experiments.settings import Settings
from barrierlab.reporting.tracking import Tracker, Tracking


def run_campaign(command: str, arguments: list[str], keys: type[Settings]) -> int:
    """Do all that a command line asks for, and return the exit code."""
    request = Request(parse_arguments(arguments), sweeps=True)
    request.refuse_names()
    settings = request.build(at_first_point(request, request.configs[0], keys), keys).keys
    only_shows = request.arguments.show_config or request.arguments.info
    tracking = Tracking(enabled=False) if only_shows else settings.tracking
    with Tracker(tracking) as tracker:
        planned = plan_jobs(request, keys)
        dispatcher = Dispatcher(request, planned, lambda flat: job_of(request, flat, keys))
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
        jobs = [job for _, job in planned]
        record = Campaign(jobs, tracker, out, sweep_name, lambda text: print(text, flush=True))
        failures = _carry_out(dispatcher, record)
    if tracker.succeeded:
        print(f"MLflow: {_how_to_view(settings.tracking)}")
    for failure in failures:
        print(f"error: {failure}", file=sys.stderr)
    return 1 if failures else 0


def _carry_out(dispatcher: Dispatcher, record: Campaign) -> list[str]:
    """Run the jobs, and report however that ends. Returns a line for each failure."""
    best, stopped = record.out / "optimization_results.yaml", []
    written = best.stat().st_mtime_ns if best.exists() else None
    try:
        with record:
            try:
                dispatcher.run(record)
            except Exception as error:
                if not record.jobs:
                    raise
                show_traceback(error)
                stopped.append(one_line(error))
            if best.exists() and best.stat().st_mtime_ns != written:
                record.files.append(best)
    except (OSError, InputError) as error:
        if not record.jobs:
            raise
        stopped.append(f"{error}; the counts are saved")
        record.files.clear()
    failures = dispatcher.refused + [
        f"{job.name}: {problem}" if len(record.jobs) > 1 else problem
        for job, problem in record.problems.items()
        if problem
    ]
    # A sweeper that gives up raises the error of the job that failed.
    failures += [line for line in stopped if not any(line in each for each in failures)]
    if best in record.files:
        print(f"\n{best.read_text(encoding='utf-8')}", end="")
    else:
        for job, value in dispatcher.objectives.items():
            if job.settings.objective:
                print(f"objective {','.join(job.objective_columns)} of {job.name}: {value}")
    if record.files:
        names = ", ".join(file.name for file in record.files)
        print(f"\nWrote {names} in {record.out}", flush=True)
    return failures


def _how_to_view(tracking: Tracking) -> str:
    keys = [f"tracking.uri={tracking.uri}"] if tracking.uri else []
    if tracking.experiment != Tracking().experiment:
        keys.append(f"tracking.experiment={tracking.experiment}")
    return shlex.join(["barrierlab", "ui", *keys])
