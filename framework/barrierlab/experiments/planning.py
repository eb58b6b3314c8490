"""From the arguments of a Python call to checked jobs, and through them in this process."""

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

from barrierlab.core.assumption import Assume
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decoder
from barrierlab.core.plugin import options_of
from barrierlab.errors import InputError, OptionError
from barrierlab.experiments.building import PARTS
from barrierlab.experiments.campaign import Campaign, campaign, check_jobs, one_line
from barrierlab.experiments.comparisons.rivals import with_rivals
from barrierlab.experiments.jobs import Job, Measured, Progress, distinct, named
from barrierlab.experiments.progress import Display
from barrierlab.experiments.results import Results
from barrierlab.experiments.settings import MAX_POINTS, Scan, Settings
from barrierlab.experiments.setups import Setups
from barrierlab.simulation.ahead import compiling_ahead
from barrierlab.simulation.runner import checked_executor, chosen_executor

_BASES = {"code": Code, "channel": Channel, "decoder": Decoder}
_SAMPLING = ("sampler", "messages", "crc", "seed")


def plan(
    kind: type[Job],
    parts: Mapping[str, Any],
    assume: Assume,
    scan: Mapping[str, Any] | None,
    settings: Settings,
) -> list[Job]:
    """A job for each code, channel, decoder, and value of every scanned key but the last."""
    if not isinstance(scan, Mapping | None) or not all(isinstance(k, str) for k in scan or ()):
        raise OptionError("scan", scan, 'is not a dict such as {"channel.q": [0.01, 0.02]}')
    scans = [_scan(key, values) for key, values in (scan or {}).items()]
    axis = scans.pop() if scans else Scan()
    swept = {role: _listed(role, given) for role, given in parts.items()}
    for role in (role for role in swept if role in (scan or ()) and len(swept[role]) > 1):
        raise InputError(f"{role} is both a list and a key of the scan; give its values once")
    swept |= {str(each.key): each.values or () for each in scans}
    if math.prod(map(len, swept.values())) * len(axis.values or [None]) > 10 * MAX_POINTS:
        raise InputError(f"the sweep has more than {10 * MAX_POINTS:,} points")
    assumed = _assumed(assume)
    setups, jobs = Setups(), []
    for choice in itertools.product(*swept.values()):
        flat, built = assumed | dict(zip(swept, choice, strict=True)), []
        for point in [flat | {axis.key: v} for v in axis.values or ()] if axis.key else [flat]:
            sampling: dict[str, Any] = {key: point[key] for key in _SAMPLING if key in point}
            keys = dataclasses.replace(settings, scan=axis, **sampling)
            built.append(setups.build(point, keys, PARTS))
        jobs.append(kind.of(built))
    for key in [*assumed, *(scan or ())]:
        if key not in setups.known and key not in _SAMPLING:
            if key.partition(".")[0] in options_of(type(settings)):
                raise InputError(f"{key} is no option of the code, channel or decoder")
            raise setups.unused(key)
    for job in jobs:
        job.check()
    return _told_apart(jobs)


def _scan(key: str, values: Any) -> Scan:
    try:
        return Scan(key=key, values=values)
    except OptionError as error:
        raise InputError(f"the scan of {key} {error.problem}") from None


def _assumed(assume: Any) -> dict[str, Any]:
    if isinstance(assume, Mapping):
        return {f"assume.{name}": value for name, value in assume.items()}
    if not isinstance(assume, Channel | str | None):
        raise OptionError("assume", assume, "is not a channel, its name, or a dict of its options")
    return {} if assume is None else {"assume": assume}


def is_listed(given: Any) -> bool:
    """Whether an argument holds several plugins."""
    return hasattr(given, "__iter__") and not isinstance(given, (str, Mapping, *_BASES.values()))


def _listed(role: str, given: Any) -> Sequence[Any]:
    items = list(given) if is_listed(given) else [given]
    for item in items or [given]:
        if not isinstance(item, _BASES[role] | str) and not (item is None and role == "decoder"):
            advice = f"use one from make_{role}, or a list of them"
            raise OptionError(role, item, f"is not a {_BASES[role].__name__}; {advice}")
    return items


def _told_apart(jobs: Sequence[Job]) -> list[Job]:
    """The jobs that differ, named. Plugins that differ only where no key shows it are refused."""
    seen: dict[str, list[str]] = {}
    for job in jobs:
        keys = [job.point_key(task) for task in job.tasks]
        if seen.setdefault(repr([job.parameters(task) for task in job.tasks]), keys) != keys:
            raise InputError(
                "two of these plugins differ, but have the same name and options, so that a table "
                "could not tell them apart; give their classes different names"
            )
    return with_rivals(named(distinct(jobs)))


def carry_out(
    jobs: Sequence[Job], executor: Executor | None, progress: bool | Progress | None
) -> Results[Any]:
    """Check the jobs, and run them in turn. What a job raises is raised once all is saved."""
    if executor is not None:
        checked_executor(executor)
    settings = jobs[0].settings
    points = sum(len(job.tasks) for job in jobs)
    watch = progress if callable(progress) else None
    measured: list[Measured] = []
    with (
        compiling_ahead([job.tasks[0] for job in jobs], 1 if executor else settings.workers),
        _recorded(jobs) as record,
        chosen_executor(settings.workers, executor) as pool,
        Display(points, shown=progress is True, watch=watch) as display,
    ):
        for place, job in enumerate(jobs):
            measured += job.execute(record.out if record else None, pool, display)
            if record:
                record.end(place, None)
    return Results([each.value for each in measured], [each.point for each in measured])


@contextlib.contextmanager
def _recorded(jobs: Sequence[Job]) -> Iterator[Campaign | None]:
    """Checks the jobs, and gives their campaign unless nothing is to be saved or tracked."""
    settings = jobs[0].settings
    if settings.out is None and not settings.tracking.enabled:
        check_jobs(jobs)
        yield None
        return
    with campaign(settings.tracking) as (record, scratch), contextlib.ExitStack() as stack:
        check_jobs(jobs)
        sweep_name = "sweep" if len(jobs) > 1 else None
        stack.enter_context(record.open(settings.out or scratch, jobs, sweep_name))
        record.begin(jobs)
        try:
            yield record
        except BaseException as error:
            if isinstance(error, Exception):
                record.end(len(record.problems), one_line(error))
            with contextlib.suppress(OSError, InputError):
                record.report(record.saved_points(), plot=False)
            raise
        record.report(record.saved_points())
