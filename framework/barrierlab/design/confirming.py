"""Measures a code with the real encoder, a look at a time, until that settles what is asked."""

import math
import time
from pathlib import Path

import numpy as np

from barrierlab.design.budget import Budget, Cost
from barrierlab.design.journal import Measurement, rounded
from barrierlab.design.table import Table
from barrierlab.simulation.log import load_failures
from barrierlab.simulation.result import Result
from barrierlab.simulation.runner import run_task
from barrierlab.simulation.stop import Stop, StopAfterBatch
from barrierlab.simulation.task import Task

PRECISION = 0.1
"""At which a measurement ends, unless only more frames can settle its target."""
ENDLESS = 1e-9
"""A precision that is never reached."""

_MIN_EFFECTIVE_FAILURES = 20  # for an estimate to be acted on
_ENOUGH = 40  # effective failures. With half as many, the upper limit must be half the target.
_AMPLE = 4  # The target over the upper limit, which is enough for any that are trusted.
_FIRST_LOOK_EFFORT, _FEWEST_FRAMES = 0.1, 64
_RARE_FIRST = 512, 2048  # the least and the most frames of the rare sampler's first round
_LOOK_EFFORT, _PREPARING = 0.015, 0.1  # to begin a look, and the share of a build that it repeats
_LONGEST_LOOK = 0.05  # of the budget
_LEAST_GROWTH, _MOST_GROWTH = 0.05, 3  # a look's frames, over those so far
_SLOW_FRAMES = 10  # for each failure under plain sampling, frames that are as slow as tilted ones
_SLOW_IN_STRATA, _SLOW_IN_RARE = 0.2, 0.35
_FEWEST_SAVED_FAILURES = 10


def look(
    table: Table,
    measurement: Measurement,
    precision: float,
    budget: Budget,
    deadline: float,
    out: Path,
    *,
    is_needed: bool = False,
) -> Result | None:
    """Add frames to a measurement, and bring it up to date. None if time is up.

    Args:
        is_needed: Take a first look even if time is up.
    """
    efforts, done = table.efforts(measurement.choice), measurement.frames
    slow_share = _SLOW_IN_RARE
    if measurement.sampler == "plain":
        slow_share = min(_SLOW_FRAMES * table.row(measurement.choice).bler, 1)
    elif measurement.sampler == "stratified":
        slow_share = _SLOW_IN_STRATA
    frame_effort = efforts.plain_frame + slow_share * efforts.tilted_frame
    overhead = _LOOK_EFFORT + _PREPARING * efforts.build
    seconds = measurement.frame_seconds or budget.expected(frame_effort).seconds
    frame = budget.reading(Cost(seconds, frame_effort))
    # Half of what is left, since a sampler's later frames may be slower.
    affordable = int(budget.left(deadline) / 2 / frame)
    if done:
        frames = min(_MOST_GROWTH * done, math.ceil(_LONGEST_LOOK * budget.limit / frame))
        if affordable < min(frames, _LEAST_GROWTH * done) or not budget.allows(overhead, deadline):
            return None
        frames = min(frames, affordable)
    else:
        frames = max(int(_FIRST_LOOK_EFFORT / frame_effort), _FEWEST_FRAMES)
        if measurement.sampler == "rare":
            overhead += efforts.rare_setup
            frames, affordable = max(frames, _RARE_FIRST[0]), max(affordable, _RARE_FIRST[1])
        if not (is_needed or budget.allows(overhead + frames * frame_effort, deadline)):
            return None

    task, start = table.task(measurement), time.monotonic()
    # A run of splitting that is cut short counts for nothing, so it may use all that is affordable.
    most = max(frames, affordable) if measurement.sampler == "rare" else frames
    stop = StopAfterBatch(
        errors=None, frames=done + most, enough=done + frames, precision=precision
    )
    result = run_task(task, stop, executor=budget.executor, out=out)
    added = max(result.frames - done, 0)
    cost = Cost(time.monotonic() - start, overhead + added * frame_effort)
    budget.charge(cost.effort)
    measurement.cost = Cost(*np.add(measurement.cost, cost).tolist())
    measurement.frame_seconds = result.seconds / max(result.frames, 1)
    if measurement.sampler == "rare":
        # Its frames differ: a run of splitting may follow many quick ones.
        measurement.frame_seconds = max(
            measurement.frame_seconds, budget.expected(frame_effort).seconds / 2
        )
    measurement.is_settled = added < frames
    record(measurement, result, table)
    return result


def record(measurement: Measurement, result: Result, table: Table) -> None:
    """Keep what the search needs of a result."""
    row = table.row(measurement.choice)
    bler = result.bler if result.bler > 0 else 0.0
    if result.effective_failures < _MIN_EFFECTIVE_FAILURES:
        bler = min(max(bler, row.bler), result.bler_high)
    measurement.frames = result.frames
    measurement.bler = rounded(max(bler, row.floor))
    # An interval that ends under a lower bound has missed a part of the BLER.
    measurement.bler_high = result.bler_high if result.bler_high >= row.floor else 1.0
    measurement.on_cores = measurement.bler * sum(core.share for core in result.cores)
    measurement.is_in_doubt = bool(result.note)


def settles(result: Result, target: float, highest: float) -> bool:
    """Whether a result shows that the target is met, or missed. The margins pay for many looks.

    Args:
        highest: An estimate above this counts as a miss too.
    """
    failures = result.effective_failures
    enough = target * min(max(failures / _ENOUGH, 1 / _AMPLE), 1)
    if not result.note and result.bler_high <= enough:
        return True
    # An estimate from few failures is more often low than high.
    needed = _MIN_EFFECTIVE_FAILURES / (2 if result.bler > 3 * highest else 1)
    is_too_high = result.bler > highest and failures >= needed
    return is_too_high or result.bler_low > target


def repeated(task: Task, frames: int, budget: Budget, out: Path) -> Result:
    """The result of so many frames, from the saved counts."""
    stop = Stop(errors=None, frames=max(frames, 1), precision=ENDLESS)
    return run_task(task, stop, executor=budget.executor, out=out)


def residual_share(task: Task, result: Result, out: Path) -> float | None:
    """Of a run's saved failures, the share whose indicator word the decoder finds."""
    failures = load_failures(out, result.key)
    if len(failures) < _FEWEST_SAVED_FAILURES:
        return None
    sent, outputs = map(np.array, zip(*failures, strict=True))
    received = task.channel.prepare(task.code).receive(outputs)
    words = task.chosen_decoder.prepare(task.code)(received).words
    return float(((words == 0) == (sent == 0)).all(axis=1).mean())
