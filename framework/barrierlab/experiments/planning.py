"""From configs to checked jobs, for commands and for calls alike. Nothing is written."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from barrierlab.core.catalogue import parts_of
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decoder
from barrierlab.core.plugin import options_of
from barrierlab.errors import InputError, OptionError
from barrierlab.experiments.building import PARTS, Setup, assume_keys
from barrierlab.experiments.comparisons.systems import MAX_SYSTEMS, condition_keys, condition_of
from barrierlab.experiments.jobs import Job, task_of
from barrierlab.experiments.rebuilding import for_plot
from barrierlab.experiments.settings import MAX_POINTS, Scan, Settings
from barrierlab.reporting.labels import choose_axis, curve_of, labels_of, preferring, require_utf8
from barrierlab.reporting.points import saved_points, told_apart
from barrierlab.simulation.comparing.contest import Contest
from barrierlab.simulation.result import Point
from barrierlab.simulation.runner import NEEDS_RIVALS
from barrierlab.simulation.samplers import check_claims, make_sampler
from barrierlab.simulation.task import Task

Config = Mapping[str, Any]
_BASES = {"code": Code, "channel": Channel, "decoder": Decoder}
_SAMPLING = ("sampler", "messages", "crc", "seed")


def job_of(
    setups: Sequence[Setup[Any]], followers_of: Callable[[str], dict[str, str]] = lambda _: {}
) -> Job:
    """The job of a scan, with a task for each distinct point.

    Args:
        followers_of: Gives the keys that follow some key, each with its interpolation.
    """
    tasks: dict[str, Task] = {}
    for task in map(task_of, setups):
        _require_same(task, tasks.setdefault(repr(task.parameters), task))
        for key, value in task.parameters.items():
            if not key.endswith(".path"):
                require_utf8(key, value)
    kind = getattr(setups[0].keys, "job_class", Job)
    job = kind(settings=setups[0].keys, config=setups[0].config, tasks=list(tasks.values()))
    job.link(followers_of)
    job.check()
    return job


def plan(jobs: Sequence[Job], earlier: Sequence[Job] = ()) -> list[Job]:
    """The jobs that differ, named among any earlier ones and ready to run.

    Whatever would keep a point from being simulated or drawn is raised here.
    """
    jobs = _distinct(jobs)
    every = [*earlier, *jobs]
    names = preferring([job.settings.label for job in every], labels_of([j.curve for j in every]))
    for job, name in zip(jobs, names[len(earlier) :], strict=True):
        job.name = name
    _add_contests(jobs)
    rows = [job.parameters(task) for job in jobs for task in job.tasks]
    axis, first = choose_axis(rows, [job.axis for job in jobs]), jobs[0]
    first.settings.plot.check(rows, axis, first.outcome, first.numeric_columns)
    tasks = [task for job in jobs for task in job.tasks]
    for task in tasks:
        make_sampler(task)
        _ = task.inputs  # Before any decoder writes to a file of its own, such as a log.
    # Each decoder is prepared for its code once. Workers forked later inherit the kernels.
    for task in {(id(task.code), id(task.decoder)): task for task in tasks}.values():
        task.check()
    for job in jobs:
        check_claims(job.tasks[0])
    _rehearse_plot(every)
    return jobs


def _distinct(jobs: Sequence[Job]) -> list[Job]:
    """Sweeping an option repeats the jobs of the plugins that lack it."""
    kept: dict[str, Job] = {}
    for job in jobs:
        twin = kept.setdefault(repr([job.parameters(task) for task in job.tasks]), job)
        if twin is job:
            continue
        for key in (key for key in job.config if job.config[key] != twin.config.get(key)):
            raise InputError(f"jobs that differ only in {key} would share their counts; give one")
        for pair in zip(job.tasks, twin.tasks, strict=True):
            _require_same(*pair)
    for axis in {job.axis for job in jobs if job.axis}:
        if not any(axis in job.parameters(task) for job in jobs for task in job.tasks):
            raise InputError(f"scan.key={axis} is no option of the code, channel or decoder")
    return list(kept.values())


def _require_same(task: Task, twin: Task) -> None:
    """Of two tasks with equal parameters only one is run, so they must not differ otherwise."""
    classes = [list(map(type, parts_of(each))) for each in (task, twin)]
    if task is not twin and (task.key != twin.key or classes[0] != classes[1]):
        raise InputError(
            "two of these plugins differ, but have the same name and options, so that a table "
            "could not tell them apart; give their classes different names"
        )


def _add_contests(jobs: Sequence[Job]) -> None:
    """Give each job the contests of its points, if `stop.within` is set."""
    stop = next((job.settings.stop for job in jobs if job.settings.stop.within), None)
    if stop is None:
        return
    if jobs[0].outcome != "bler":
        raise OptionError("stop.within", stop.within, "has no effect on a threshold search")
    if any(job.settings.stop != stop for job in jobs):
        raise InputError("stop.within runs the jobs side by side, so give them the same stop keys")
    for sampler in {task.sampler for job in jobs for task in job.tasks} - {"plain"}:
        advice = "use sampler=plain, or set stop.precision and compare afterwards"
        raise OptionError("stop.within", stop.within, f"does not suit sampler={sampler}; {advice}")
    rows = [task.parameters | job.links for job in jobs for task in job.tasks]
    keys = condition_keys(rows, jobs[0].axis)
    matched: dict[object, dict[str, Task]] = {}
    for task in (task for job in jobs for task in job.tasks):
        matched.setdefault(condition_of(task.parameters, keys), {})[task.key] = task
    contests: dict[str, Contest] = {}
    for tasks in matched.values():
        if len(tasks) < 2:
            raise OptionError("stop.within", stop.within, NEEDS_RIVALS)
        if len(tasks) > MAX_SYSTEMS:
            problem = f"would compare {len(tasks):,} at one point; the limit is {MAX_SYSTEMS}"
            raise OptionError("stop.within", stop.within, problem)
        contests |= dict.fromkeys(tasks, Contest(list(tasks.values()), stop))
    for job in jobs:
        job.contests = {task.key: contests[task.key] for task in job.tasks}


def _rehearse_plot(jobs: Sequence[Job]) -> None:
    """Raise what the bounds or the names would, once the jobs' points are in their folder."""
    first = jobs[0]
    plot, out = first.settings.plot, first.settings.out
    if not (plot.bounds or plot.rename or plot.hide or plot.math):
        return
    planned = [
        Point(
            key=task.key,
            parameters=job.parameters(task),
            measures={"bits_per_word": task.bits_per_word},
            record=job.record(task),
            channel=task.channel,
        )
        for job in jobs
        for task in job.tasks
    ]
    saved = saved_points(out) if out else []
    every = {curve_of(each.parameters, None): each for each in told_apart([*saved, *planned])}
    blank = dict.fromkeys(["bler", *first.numeric_columns], math.nan)
    points = [
        point.changed(measures=blank | {"bits_per_word": point.measures["bits_per_word"]})
        for point in for_plot(plot, list(every.values()))
    ]
    plot.compose(points)


def require_few_points(points: int) -> None:
    """Refuse a sweep that is past the limit, before its points are built."""
    if points > 10 * MAX_POINTS:
        raise InputError(f"the sweep has more than {10 * MAX_POINTS:,} points")


def jobs_of_call(parts: Config, assume: Any, scan: Config | None, settings: Settings) -> list[Job]:
    """A job for each code, channel, decoder, and value of every scanned key but the last."""
    scan = {} if scan is None else scan
    if not isinstance(scan, Mapping) or not all(isinstance(key, str) for key in scan):
        raise OptionError("scan", scan, 'is not a dict such as {"channel.q": [0.01, 0.02]}')
    fixed = {name: getattr(settings, name) for name in options_of(type(settings))}
    swept = {role: _listed(role, given) for role, given in parts.items()}
    for key, values in scan.items():
        if key.partition(".")[0] in fixed and key not in _SAMPLING:
            raise InputError(f"{key} is no option of the code, channel or decoder")
        if len(swept.get(key, ())) > 1:
            raise InputError(f"{key} is both a list and a key of the scan; give its values once")
        try:
            fixed["scan"] = Scan(key=key, values=values)
        except OptionError as error:
            raise InputError(f"the scan of {key} {error.problem}") from None
        swept[key] = fixed["scan"].values
    require_few_points(math.prod(map(len, swept.values())))
    swept.pop(fixed["scan"].key, None)
    assumed, shared, jobs = assume_keys(assume), Setup[Any](), []
    for choice in itertools.product(*swept.values()):
        points = fixed["scan"].points(fixed | assumed | dict(zip(swept, choice, strict=True)))
        jobs.append(job_of([shared.build(point, type(settings), PARTS) for point in points]))
    for key in [*assumed, *scan]:
        if key not in shared.known:
            raise shared.unused(key)
    return jobs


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
