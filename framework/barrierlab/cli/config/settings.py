"""The keys of `run` and `threshold`, and the jobs that their configs describe."""

import logging
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from barrierlab.cli.config.request import Request
from barrierlab.errors import InputError
from barrierlab.experiments import planning
from barrierlab.experiments.jobs import Job
from barrierlab.experiments.settings import Scan, Settings
from barrierlab.simulation.samplers import SAMPLERS

_logger = logging.getLogger("barrierlab")


def at_first_point(request: Request, flat: Mapping[str, Any], keys: type) -> Mapping[str, Any]:
    """A config whose scanned key has its first value, which other keys may be linked to."""
    unlinked = {k: v for k, v in flat.items() if k.startswith("scan.") or "${" not in str(v)}
    if len(unlinked) == len(flat) or not flat.get("scan.key"):
        return flat
    scan = request.setups.build(request.resolved(unlinked, keys), Scan, key="scan").keys
    return {**flat, scan.key: scan.values[0]} if scan.key and scan.values else flat


def job_of(request: Request, flat: Mapping[str, Any], keys: type[Settings]) -> Job:
    """The job of one config. Interpolations are resolved anew at each point of its scan."""
    flat = at_first_point(request, flat, keys)
    scan = request.build(flat, keys).keys.scan
    if scan.key is None and "scan.values" in request.arguments.overrides:
        raise InputError("scan.values needs scan.key, as in scan.key=channel.q")
    planning.require_few_points(len(request.configs) * len(scan.values or ()))
    return planning.job_of(
        request.setups,
        flat,
        keys,
        lambda point: request.resolved(point, keys),
        lambda config, leader: request.links(config, keys, leader),
    )


def plan_jobs(request: Request, keys: type[Settings]) -> list[tuple[int, Job]]:
    """A job for each config that differs from the others, with that config's place."""
    jobs = [job_of(request, flat, keys) for flat in request.configs]
    for job in jobs:
        if job.outcome != "bler":
            request.require(job.outcome, "search.key", instead="use 'search.between=[QUIET,NOISY]'")
        if job.axis:
            instead = "use 'scan.values=[...]' or scan.key=null"
            request.require(job.axis, "scan.key", instead=instead)
    request.finish(jobs, [job.links for job in jobs])
    _require_one_folder(jobs, request)
    _point_out_idle_keys(jobs, request)
    _warn_of_idle_limit(jobs, request)
    return [(jobs.index(job), job) for job in planning.plan(jobs)]


def _require_one_folder(jobs: Sequence[Job], request: Request) -> None:
    """A command has one folder, one store and one plot, which are those of its first job."""
    first = jobs[0].config
    for key in (key for key in first if key == "out" or key.startswith(("tracking.", "plot."))):
        if any(job.config[key] != first[key] for job in jobs):
            if key == "out" and len(request.arguments.overrides.get("experiment", ())) < 2:
                folders = ", ".join(list(dict.fromkeys(str(job.config[key]) for job in jobs))[:2])
                problem = f"out differs between the jobs ({folders}), which share one table"
                raise InputError(f"{problem}; give one folder, or run a command for each")
            _logger.warning("warning: %s differs between the jobs; only the first one's acts", key)


def _point_out_idle_keys(jobs: Sequence[Job], request: Request) -> None:
    """Refuse a typed key that the other keys leave with no effect, and warn of a preset's."""
    refused: dict[str, tuple[str, Callable[[Job], object]]] = {
        "plot.beyond": ("plot.by_errors=true", lambda job: job.settings.plot.by_errors),
        "code.shaped": ("messages=payload", lambda job: job.tasks[0].messages == "payload"),
        "indicator_decoder": (
            "an indicator code",
            lambda job: getattr(job.tasks[0].code, "indicator_code", None),
        ),
    }
    for key, (need, is_met) in refused.items():
        if any(job.config.get(key) for job in jobs) and not any(map(is_met, jobs)):
            if key in request.arguments.overrides:
                raise InputError(f"{key} would have no effect without {need}")
            _logger.warning("warning: %s has no effect without %s", key, need)
    settings, typed = jobs[0].settings, request.arguments.overrides
    if settings.scan.values and not settings.scan.key and "scan.key" not in typed:
        _logger.warning("warning: scan.values has no effect without scan.key")
    for key in (key for key in typed if key.startswith("tracking.") and key != "tracking.enabled"):
        if not settings.tracking.enabled:
            _logger.warning("warning: %s has no effect with tracking.enabled=false", key)


def _warn_of_idle_limit(jobs: Sequence[Job], request: Request) -> None:
    """Say so if a limit that was typed will hardly ever be the one that ends a point."""
    stop, typed = jobs[0].settings.stop, request.arguments.overrides
    if not any(SAMPLERS[task.sampler].stops_on_errors for job in jobs for task in job.tasks):
        idle = stop.errors and "stop.errors" in typed
        warning = f"sampler={jobs[0].settings.sampler} stops on stop.precision, not on stop.errors"
    else:
        precise = "stop.precision" in typed and stop.precision and "stop.errors" not in typed
        idle = precise and stop.errors_wanted() == stop.errors
        warning = f"stop.errors={stop.errors} comes before stop.precision; add stop.errors=null"
    if idle:
        _logger.warning("warning: %s", warning)
