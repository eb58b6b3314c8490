"""A sequential test of one code with the real encoder: frames are added until they settle it."""

import math
import time
from pathlib import Path

import numpy as np

from barrierlab.design.budget import Cost
from barrierlab.design.journal import Candidate, Measurement, rounded
from barrierlab.design.pool import Pool
from barrierlab.experiments.jobs import measure_alone
from barrierlab.simulation.result import Result
from barrierlab.simulation.stop import Stop, StopAfterBatch
from barrierlab.simulation.task import Task

PRECISION = 0.1
"""At which a measurement ends, unless only more frames can settle its target."""
ENDLESS = 1e-9
"""A precision that is never reached."""

_MIN_EFFECTIVE_FAILURES = 20  # for an estimate to be acted on
_ENOUGH_FAILURES = 40  # effective ones. With half as many, the upper limit must be half the target.
_FAILURES_FOR_MISS = 3  # Over a long run, one family of splitting is now and then far too heavy.
_AMPLE_MARGIN = 4  # The target over the upper limit, which is enough with any number of failures.
_FIRST_EFFORT, _MIN_FRAMES = 0.1, 64  # of a measurement's first run
_RARE_FIRST = 512, 2048  # the least and the most frames of the rare sampler's first round
_RUN_EFFORT, _PREPARING = 0.015, 0.1  # to begin a run, and the share of a build that it repeats
_LONGEST_RUN = 0.05  # of the budget
_MIN_GROWTH, _MAX_GROWTH = 0.05, 3  # a run's frames, over those so far
_SLOW_FRAMES = 10  # for each failure under plain sampling, frames that are as slow as tilted ones
_SLOW_SHARES = {"stratified": 0.2, "rare": 0.35}  # of the frames of the other samplers
_MIN_SAVED_FAILURES = 10
_FEWEST_TRUSTED_FRAMES = 500_000  # of the rare sampler, by the end of its search for a floor


def plain_frames_for_rare(pool: Pool) -> float:
    """The plain frames that cost as much as the rare sampler's first result with no doubt."""
    efforts = pool.family.efforts(pool.family.first_recipes()[0])
    slowness = 1 + _SLOW_SHARES["rare"] * efforts.tilted_frame / efforts.plain_frame
    return _FEWEST_TRUSTED_FRAMES * slowness


def extend(
    pool: Pool,
    measurement: Measurement,
    precision: float,
    deadline: float,
    out: Path,
    *,
    is_needed: bool = False,
) -> Result | None:
    """Add frames to a measurement. None if time is up, but for a first run that `is_needed`."""
    budget, efforts, done = pool.budget, pool.efforts(measurement.choice), measurement.frames
    is_rare = measurement.sampler == "rare"
    slow_in_plain = min(_SLOW_FRAMES * pool[measurement.choice].bler, 1)
    slow_share = _SLOW_SHARES.get(measurement.sampler, slow_in_plain)
    frame_effort = efforts.plain_frame + slow_share * efforts.tilted_frame
    overhead = _RUN_EFFORT + _PREPARING * efforts.build
    seconds = measurement.frame_seconds or budget.expected(frame_effort).seconds
    frame_cost = budget.reading(Cost(seconds, frame_effort))
    # Half of what is left, since a sampler's later frames may be slower.
    affordable = int(budget.left(deadline) / 2 / frame_cost)
    if done:
        frames = min(_MAX_GROWTH * done, math.ceil(_LONGEST_RUN * budget.limit / frame_cost))
        if affordable < min(frames, _MIN_GROWTH * done) or not budget.allows(overhead, deadline):
            return None
        frames = min(frames, affordable)
    else:
        frames = max(int(_FIRST_EFFORT / frame_effort), _MIN_FRAMES)
        if is_rare:
            overhead += efforts.rare_setup
            frames, affordable = max(frames, _RARE_FIRST[0]), max(affordable, _RARE_FIRST[1])
        if not (is_needed or budget.allows(overhead + frames * frame_effort, deadline)):
            return None

    task, start = pool.task(measurement), time.monotonic()
    # A run of splitting that is cut short counts for nothing, so it may use all that is affordable.
    most = max(frames, affordable) if is_rare else frames
    stop = StopAfterBatch(
        errors=None, frames=done + most, enough=done + frames, precision=precision
    )
    result = measure_alone(task, stop, out.parent, out, executor=budget.executor)
    added = max(result.frames - done, 0)
    cost = Cost(time.monotonic() - start, overhead + added * frame_effort)
    budget.charge(cost.effort)
    measurement.cost = Cost(*np.add(measurement.cost, cost).tolist())
    # The rare sampler's frames differ: a run of splitting may follow many quick ones.
    quickest = budget.expected(frame_effort).seconds / 2 if is_rare else 0.0
    measurement.frame_seconds = max(result.seconds / max(result.frames, 1), quickest)
    measurement.is_settled = added < frames
    _record(measurement, result, pool[measurement.choice])
    return result


def repeat(pool: Pool, measurement: Measurement, out: Path) -> Result:
    """A measurement's result, from the saved counts if they are of this version."""
    stop = Stop(errors=None, frames=max(measurement.frames, 1), precision=ENDLESS)
    task = pool.task(measurement)
    result = measure_alone(task, stop, out.parent, out, executor=pool.budget.executor)
    candidate = pool[measurement.choice]
    if (
        _floor(candidate, measurement) > measurement.bler_high
        or result.bler_high != measurement.bler_high
    ):
        _record(measurement, result, candidate)
    return result


def _floor(candidate: Candidate, measurement: Measurement) -> float:
    return candidate.floor if candidate.floor_condition == measurement.condition else 0.0


def _record(measurement: Measurement, result: Result, candidate: Candidate) -> None:
    """Keep what the search needs of a result."""
    bler = result.bler if result.bler > 0 else 0.0
    if result.effective_failures < _MIN_EFFECTIVE_FAILURES:
        bler = min(max(bler, candidate.bler), result.bler_high)
    measurement.frames = result.frames
    floor = _floor(candidate, measurement)
    measurement.bler = rounded(max(bler, floor))
    # An interval that ends under a lower bound has missed a part of the BLER.
    measurement.bler_high = result.bler_high if result.bler_high >= floor else 1.0
    measurement.on_cores = measurement.bler * sum(core.share for core in result.cores)
    measurement.is_in_doubt = bool(result.note)


def settles(result: Result, target: float, highest: float) -> bool:
    """Whether a result shows that the target is met, or missed. Margins pay for repeated tests.

    Args:
        highest: An estimate above this counts as a miss too.
    """
    failures = result.effective_failures
    enough = target * min(max(failures / _ENOUGH_FAILURES, 1 / _AMPLE_MARGIN), 1)
    if not result.note and result.bler_high <= enough:
        return True
    # An estimate from few failures is more often low than high.
    needed = _MIN_EFFECTIVE_FAILURES / (2 if result.bler > 3 * highest else 1)
    is_too_high = result.bler > highest and failures >= needed
    return is_too_high or (result.bler_low > target and failures >= _FAILURES_FOR_MISS)


def residual_share(task: Task, result: Result) -> float | None:
    """Of a run's saved failures, the share whose indicator word the decoder finds."""
    failures = result.tally.failures
    if len(failures) < _MIN_SAVED_FAILURES:
        return None
    sent, outputs = map(np.array, zip(*failures, strict=True))
    received = task.channel.prepare(task.code).receive(outputs)
    words = task.chosen_decoder.prepare(task.code)(received).words
    return float(((words == 0) == (sent == 0)).all(axis=1).mean())
