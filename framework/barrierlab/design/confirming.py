"""Measures a code on fresh noise, with the real encoder."""

import dataclasses
import time
from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path

from barrierlab.core.discrete import is_discrete
from barrierlab.simulation.result import Result
from barrierlab.simulation.runner import run_task
from barrierlab.simulation.stop import Stop
from barrierlab.simulation.task import Task

CONFIRMED_PRECISION = 0.1
_ENDLESS = 1e-9  # a precision that is never reached
_ENOUGH = 40  # effective failures. With half as many, the upper limit must be half the target.
_AMPLE = 4  # The target over the upper limit, which is enough for any that are trusted.
TELLING = 20  # effective failures, for an estimate to be acted on


def _stop(seconds: float) -> Stop:
    return Stop(errors=None, frames=None, seconds=seconds, precision=CONFIRMED_PRECISION)


def confirmed(
    task: Task, seconds: float, extra_seconds: float, executor: Executor, out: Path | None = None
) -> Result:
    """The rare sampler's result or, if that is still in doubt and looser, the stratified one's."""
    result = run_task(task, _stop(seconds), executor=executor, out=out)
    if not (result.note and is_discrete(task.channel)):
        return result
    # Strata need no pilot rounds, which a slow decoder may not have got through.
    strata = dataclasses.replace(task, sampler="stratified")
    second = run_task(strata, _stop(extra_seconds), executor=executor, out=out)
    return min(result, second, key=lambda each: each.bler_high)


def held_against(
    task: Task,
    target: float,
    highest: float | None,
    deadline: float,
    executor: Executor,
    out: Path,
    progress: Callable[[Result], object],
) -> Result:
    """The task's result, once it settles whether the target is met, or time is up.

    Args:
        highest: Where another size can be tried, an estimate above this counts as a miss too, and
            a precise one ends the measurement.
    """
    stop = Stop(errors=None, frames=None, precision=CONFIRMED_PRECISION if highest else _ENDLESS)
    highest = highest or target
    between_looks = min(max((deadline - time.monotonic()) / 20, 0.05), 20)
    next_look = time.monotonic() + between_looks

    def look(result: Result) -> None:
        nonlocal next_look
        if (now := time.monotonic()) < min(next_look, deadline):
            return
        next_look, failures = now + between_looks, result.effective_failures
        progress(result)
        enough = target * min(max(failures / _ENOUGH, 1 / _AMPLE), 1)
        is_met = not result.note and result.bler_high <= enough
        is_missed = result.bler_low > target or (result.bler > highest and failures >= TELLING)
        if is_met or is_missed or now > deadline:
            raise _SettledError(result.frames)

    # One run, and not one for each look: a long code takes seconds to set up in a worker.
    try:
        result = run_task(task, stop, executor=executor, out=out, progress=look)
    except _SettledError as settled:
        return repeated(task, settled.args[0], executor, out)
    progress(result)
    return result


def repeated(task: Task, frames: int, executor: Executor, out: Path) -> Result:
    """The result of so many frames, from the saved counts."""
    stop = Stop(errors=None, frames=max(frames, 1), precision=_ENDLESS)
    return run_task(task, stop, executor=executor, out=out)


class _SettledError(Exception):
    """Ends a run, after the number of frames that it carries."""
