"""Finds the keys of `run` and `threshold` that the others leave without effect.

A typed one is refused, and a preset's gets a warning.
"""

import logging
from collections.abc import Collection, Sequence

from barrierlab.cli.config.composition import Composition
from barrierlab.errors import InputError
from barrierlab.experiments.jobs import Job
from barrierlab.simulation.samplers import SAMPLERS

_logger = logging.getLogger("barrierlab")


def check_keys(composition: Composition, jobs: Sequence[Job]) -> None:
    """Check the keys of all the jobs of a command."""
    typed, settings = composition.line.typed, jobs[0].settings
    varied = {job.axis: ("scan.key", "'scan.values=[...]'") for job in jobs if job.axis}
    for key in {job.outcome for job in jobs} - {"bler"}:
        varied[key] = ("search.key", "'search.between=[QUIET,NOISY]'")
    for key, (role, advice) in varied.items():
        if key in typed:
            raise InputError(f"{key} would have no effect, as it is the {role}; use {advice}")
        if key not in composition.setup.known:
            raise InputError(f"{role}={composition.setup.unused(key)}")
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
