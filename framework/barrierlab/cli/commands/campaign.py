"""The commands `run` and `threshold`: they launch the jobs, and print how it ended."""

import logging
import shlex
import sys
from collections.abc import Collection, Sequence
from pathlib import Path

from barrierlab.cli.commands import print_written
from barrierlab.cli.commands.listing import preset_summaries
from barrierlab.cli.config.composition import Composition, compose
from barrierlab.cli.config.launching import BEST_TRIAL, Sweep
from barrierlab.cli.main import show_traceback
from barrierlab.cli.watchdog import WATCHDOG
from barrierlab.core.passwords import concealed_argument
from barrierlab.errors import InputError
from barrierlab.experiments.building import PARTS
from barrierlab.experiments.campaign import Campaign, one_line
from barrierlab.experiments.folders import dated_folder
from barrierlab.experiments.jobs import Job
from barrierlab.experiments.planning import plan
from barrierlab.experiments.settings import Settings
from barrierlab.experiments.thresholds.search import SearchSettings
from barrierlab.reporting.tracking import Tracker, Tracking
from barrierlab.simulation.ahead import compiling_ahead
from barrierlab.simulation.samplers import SAMPLERS

_logger = logging.getLogger("barrierlab")


class RunCommand(Settings):
    """Simulate error rates, write results.csv and a plot, and track them in MLflow.

    One job is one curve. With -m, commas sweep a key: a job for each value. Run a command again
    with the same out to continue it, or with higher limits to top it up.

        barrierlab run channel.q=0.02
        barrierlab run -m decoder=joint,joint_spa scan.key=channel.q 'scan.values=[0.02,0.04]'
        barrierlab run code=hamming code.m=3 channel=bsc channel.p=0.05
        barrierlab run experiment=allerton_fig5 hydra/launcher=joblib out=fig5
    """

    USES = PARTS

    @staticmethod
    def main(arguments: list[str]) -> int:
        return _run_campaign("run", arguments, Settings)


class ThresholdCommand(SearchSettings):
    """Find the largest noise level that meets a target BLER, with an interval, at each point.

    It says so when the target cannot be met, or is crossed more than once. The limits under stop
    apply to each noise level that is tried. Sweeps, out and tracking work as they do for run.

        barrierlab threshold search.key=channel.q search.bler=1e-3 sampler=stratified
        barrierlab threshold code=hamming channel=bsc search.key=channel.p search.bler=0.01
        barrierlab threshold experiment=allerton_fig6
    """

    USES = PARTS

    @staticmethod
    def main(arguments: list[str]) -> int:
        return _run_campaign("threshold", arguments, SearchSettings)


def _run_campaign(command: str, arguments: list[str], keys: type[Settings]) -> int:
    """Do all that a command line asks for, and return the exit code."""
    composition = compose(arguments, keys, sweeps=True)
    line, configs = composition.line, composition.configs
    settings = next(composition.setups(next(iter(configs.values())))).keys
    tracking = Tracking(enabled=False) if line.cfg or line.info else settings.tracking
    with Tracker(tracking) as tracker:  # Now, so that MLflow loads while the codes are built.
        jobs = {overrides: composition.job(flat) for overrides, flat in configs.items()}
        _check_keys(composition, list(jobs.values()))
        composition.print_if_asked(
            [job.config if line.resolve else job.config | job.links for job in jobs.values()]
        )
        planned = plan(list(jobs.values()))
        kept = set(planned)
        jobs = {overrides: job for overrides, job in jobs.items() if job in kept}
        sweep = Sweep(composition, jobs)
        presets = list(filter(None, composition.presets))
        for summary in filter(None, map(preset_summaries().get, presets)):
            print(summary, file=sys.stderr)
        out = settings.out or dated_folder()
        again = ["barrierlab", command, *map(concealed_argument, arguments)]
        if line.typed.get("out") != str(out):
            again.append(f"out={out}")
        WATCHDOG.last_words = f"Stopped; the counts are saved. To continue:\n  {shlex.join(again)}"
        name = f"{command} {Path(presets[0]).stem if presets else 'sweep'}".removeprefix("run ")
        parent = name if composition.is_sweep else None
        campaign = Campaign(planned, tracker, out, parent, prints=True)
        workers = 1 if settings.executor.address else settings.workers
        with compiling_ahead([job.tasks[0] for job in planned], workers):
            failures = _run(sweep, campaign)
    if tracker.succeeded:
        store = [f"tracking.uri={tracking.uri}"] if tracking.uri else []
        if tracking.experiment != Tracking().experiment:
            store.append(f"tracking.experiment={tracking.experiment}")
        print(f"MLflow: {shlex.join(['barrierlab', 'ui', *store])}")
    for failure in failures:
        print(f"error: {failure}", file=sys.stderr)
    return 1 if failures else 0


def _check_keys(composition: Composition, jobs: Sequence[Job]) -> None:
    """Refuse a typed key that the others leave without effect, and warn of a preset's."""
    typed, settings = composition.line.typed, jobs[0].settings
    for key in typed.keys() & {job.outcome for job in jobs} - {"bler"}:
        advice = "use 'search.between=[QUIET,NOISY]'"
        raise InputError(f"{key} would have no effect, as it is the search.key; {advice}")
    composition.refuse_unused(composition.configs.values())
    codes = [job.tasks[0].code for job in jobs]
    has_indicator = any(getattr(code, "indicator_code", None) for code in codes)
    needs = {
        "scan.values": ("scan.key", any(job.axis for job in jobs) or "scan.key" in typed),
        "plot.beyond": ("plot.by_errors=true", settings.plot.by_errors),
        "code.shaped": ("messages=payload", any(j.tasks[0].messages == "payload" for j in jobs)),
        "indicator_decoder": ("an indicator code", has_indicator),
    }
    for key, (need, is_met) in needs.items():
        if not is_met and any(job.config.get(key) for job in jobs):
            if key in typed:
                raise InputError(f"{key} would have no effect without {need}")
            _logger.warning("warning: %s has no effect without %s", key, need)
    _check_shared_keys(jobs, has_one_preset=len(composition.presets) == 1)
    _check_stop_rule(jobs, typed)


def _check_shared_keys(jobs: Sequence[Job], *, has_one_preset: bool) -> None:
    """A command has one folder, one store and one plot, which are those of its first job."""
    folders = list(dict.fromkeys(str(job.config["out"]) for job in jobs))
    if len(folders) > 1 and has_one_preset:
        problem = f"out differs between the jobs ({', '.join(folders[:2])}), which share one table"
        raise InputError(f"{problem}; give one folder, or run a command for each")
    for key, value in jobs[0].config.items():
        is_shared = key == "out" or key.startswith(("tracking.", "plot."))
        if is_shared and any(job.config.get(key) != value for job in jobs):
            _logger.warning("warning: %s differs between the jobs; only the first one's acts", key)


def _check_stop_rule(jobs: Sequence[Job], typed: Collection[str]) -> None:
    """Say so if a limit that was typed will hardly ever be the one that ends a point."""
    stop, sampler = jobs[0].settings.stop, jobs[0].settings.sampler
    counts_errors = any(SAMPLERS[t.sampler].stops_on_errors for job in jobs for t in job.tasks)
    if stop.errors and "stop.errors" in typed and not counts_errors:
        _logger.warning("warning: sampler=%s stops on stop.precision, not on stop.errors", sampler)
    asks_precision = stop.precision and "stop.precision" in typed and "stop.errors" not in typed
    if counts_errors and asks_precision and stop.errors_wanted() == stop.errors:
        warning = "warning: stop.errors=%s comes before stop.precision; add stop.errors=null"
        _logger.warning(warning, stop.errors)


def _run(sweep: Sweep, campaign: Campaign) -> list[str]:
    """Run the jobs and print what they gave. Returns a line for each failure."""
    stopped = []
    try:
        with campaign.held():
            try:
                sweep.run(campaign)
            except Exception as error:  # The jobs that ran are still to be plotted.
                if not campaign.jobs:
                    raise
                show_traceback(error)
                stopped.append(one_line(error))
    except (OSError, InputError) as error:
        if not campaign.jobs:
            raise
        stopped.append(f"{error}; the counts are saved")
    if campaign.out / BEST_TRIAL in campaign.files:
        print(f"\n{(campaign.out / BEST_TRIAL).read_text(encoding='utf-8')}", end="")
    else:
        for job, value in sweep.objectives.items():
            if job.settings.objective:
                print(f"objective {','.join(job.objective_columns)} of {job.name}: {value}")
    if campaign.files:
        print_written(campaign.files, campaign.out)
    failures = sweep.refused + [
        f"{job.name}: {problem}" if len(campaign.jobs) > 1 else problem
        for job, problem in campaign.problems.items()
        if problem
    ]
    # A sweeper that gives up raises the error of the job that failed.
    return failures + [line for line in stopped if not any(line in each for each in failures)]
