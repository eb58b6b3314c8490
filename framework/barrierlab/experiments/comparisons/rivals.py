"""Groups the points of a sweep that `stop.within` compares with each other."""

import logging
from collections.abc import Sequence

from barrierlab.errors import InputError, OptionError
from barrierlab.experiments.comparisons.systems import MAX_SYSTEMS, condition_keys, condition_of
from barrierlab.experiments.jobs import Job
from barrierlab.simulation.comparing.contest import Contest
from barrierlab.simulation.runner import NEEDS_RIVALS
from barrierlab.simulation.stop import Stop
from barrierlab.simulation.task import Task


def add_contests(jobs: Sequence[Job]) -> None:
    """Give each job the contests of its points, if `stop.within` is set."""
    stop = next((job.settings.stop for job in jobs if job.settings.stop.within), None)
    if stop is None:
        return
    _require_suitable(jobs, stop)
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


def _require_suitable(jobs: Sequence[Job], stop: Stop) -> None:
    if jobs[0].outcome != "bler":
        raise OptionError("stop.within", stop.within, "has no effect on a threshold search")
    if any(job.settings.stop != stop for job in jobs):
        raise InputError("stop.within runs the jobs side by side, so give them the same stop keys")
    for sampler in {task.sampler for job in jobs for task in job.tasks} - {"plain"}:
        advice = "use sampler=plain, or set stop.precision and compare afterwards"
        raise OptionError("stop.within", stop.within, f"does not suit sampler={sampler}; {advice}")
    if stop.errors not in (None, Stop.errors):
        logging.getLogger("barrierlab").warning(
            "warning: stop.errors=%d has no effect beside stop.within; stop.frames and "
            "stop.seconds limit a point",
            stop.errors,
        )
