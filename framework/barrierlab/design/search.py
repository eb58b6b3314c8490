"""Searches for a barrier code: candidates race in stages, and the winner is measured afresh."""

import dataclasses
import math
import os
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path

import numpy as np

from barrierlab.algebra import write_alist
from barrierlab.analysis.capacity import capacity, finite_length_limit, half_zero_rate
from barrierlab.core.channel import Channel
from barrierlab.core.discrete import is_discrete, transitions_of
from barrierlab.core.registry import name_of
from barrierlab.design.families import Candidates
from barrierlab.design.goal import Goal
from barrierlab.design.outcome import CONFIRMED_PRECISION, STAGES, Contender, Design
from barrierlab.design.race import Race
from barrierlab.design.tracked import DesignRuns
from barrierlab.errors import OptionError
from barrierlab.experiments.folders import prepare_out
from barrierlab.reporting.tracking import Tracked, Tracker, tracking_of
from barrierlab.simulation.executors import checked_workers
from barrierlab.simulation.result import Result
from barrierlab.simulation.runner import chosen_executor, run_task
from barrierlab.simulation.stop import Stop
from barrierlab.simulation.task import Task

_ROLES = ("indicator", "residual", "residual.first")


def design_code(
    channel: Channel,
    *,
    n: int,
    bits: int,
    alphabet: int = 3,
    shaped: bool = False,
    seconds: float = 120,
    seed: int = 0,
    workers: int | None = None,
    progress: Callable[[list[Contender]], object] | None = None,
    out: str | os.PathLike[str] | None = None,
    tracking: Tracked = None,
) -> Design:
    """Search for the code of length n with the lowest BLER whose fixed payload is `bits` or more.

    Args:
        channel: Any discrete channel.
        n: The length.
        bits: The least fixed payload of a word.
        alphabet: The number of levels Q.
        shaped: Count the payload of the shaped encoder.
        seconds: For searching and confirming, without compilation. A faster machine tries more,
            and so may find another code. A confirmation that is in doubt takes a fifth more.
        seed: Fixes the graphs that are tried, and the noise.
        workers: Processes; by default one for each core.
        progress: Called after each stage, with all the codes tried so far.
        out: A folder for the winner's matrices and the report. It must not hold a design.
        tracking: As for `sweep`. Each candidate is a child run.

    Returns:
        The winner with its measured error rates, and the codes that it beat.

    Examples:
        >>> import barrierlab as bl
        >>> channel = bl.make_channel("barrier", p=1e-5, q=0.1)
        >>> design = bl.design_code(channel, n=48, bits=38, seconds=0.5, workers=1)
        >>> design.code.indicator_code is None  # Under one bit a symbol, never send 0.
        True
    """
    goal = Goal(n=n, bits=bits, alphabet=alphabet, shaped=shaped, seconds=seconds, seed=seed)
    transitions, keys = require_designable(goal, channel, out), tracking_of(tracking)
    checked_workers(workers)
    folder = None if out is None else prepare_out(Path(out).expanduser())
    with (
        tempfile.TemporaryDirectory(prefix="barrierlab-") as scratch,
        Tracker(keys, folder or Path(scratch)) as tracker,
    ):
        runs = DesignRuns(tracker, goal, channel)
        reports = [runs.stage_ended, *filter(None, [progress])]
        try:
            design = _searched(goal, channel, transitions, workers, reports, folder)
            runs.finished(design, _written(design, folder or Path(scratch)))
        except BaseException as error:
            runs.failed(error)
            raise
    return design


def require_designable(
    goal: Goal, channel: Channel, out: str | os.PathLike[str] | None
) -> np.ndarray:
    """The channel's matrix, or an `InputError` if the search could not succeed or be saved."""
    if not is_discrete(channel):
        name = name_of(channel) if isinstance(channel, Channel) else channel
        problem = "cannot be designed for; use a discrete memoryless channel, such as barrier"
        raise OptionError("channel", name, problem)
    candidates = Candidates(goal)
    channel.prepare(baseline := candidates.baseline())
    transitions = transitions_of(channel, baseline)
    _require_reachable(candidates, transitions)
    if out and any(Path(out, f"{role}.alist").expanduser().exists() for role in _ROLES):
        # Stored words can be read only with the matrices that wrote them.
        raise OptionError("out", out, "already holds a code's matrices; name another folder")
    return transitions


def _require_reachable(candidates: Candidates, transitions: np.ndarray) -> None:
    """Refuse more bits than a word holds, or than any length could carry at that rate."""
    goal = candidates.goal
    limit = goal.n * capacity(transitions).bits
    linear = limit if goal.shaped else goal.n * half_zero_rate(transitions)
    highest = math.floor(min(goal.most_bits(1, 1), linear + 1e-6, goal.bits))
    held = next(filter(candidates.can_carry, range(highest, 0, -1)), 0)
    without_zeros = goal.n * capacity(transitions[1:]).bits
    most = math.floor(max(held, min(candidates.baseline().payload_bits, without_zeros)) + 1e-6)
    if goal.bits > most:
        more = "; shaped=true reaches further" if not goal.shaped and goal.bits < limit else ""
        problem = (
            f"is out of reach: on this channel the construction stops at {most} bits in "
            f"{goal.n} symbols, and the capacity is {limit:.1f}{more}"
        )
        raise OptionError("bits", goal.bits, problem)


def _searched(
    goal: Goal,
    channel: Channel,
    transitions: np.ndarray,
    workers: int | None,
    reports: list[Callable[[list[Contender]], object]],
    out: Path | None,
) -> Design:
    with chosen_executor(workers, None) as executor:
        race = Race(goal, channel, executor)
        for stage in STAGES:
            contenders = race.run(stage)
            for report in reports:
                report(contenders)
        left = max(race.start + goal.seconds - time.monotonic(), goal.seconds / 10)
        result = _confirmed(race.confirmation(), left, goal.seconds / 5, executor)
    bler = result.bler if result.bler > 0 else result.bler_high
    limit = finite_length_limit(transitions, n=goal.n, bler=min(max(bler, 1e-300), 0.999))
    (winner,) = (each for each in contenders if each.kept)
    return Design(
        code=winner.code,
        decoder=winner.decoder,
        result=result,
        limit_bits=limit.bits,
        converse_bits=limit.converse,
        capacity_bits=goal.n * capacity(transitions).bits,
        contenders=contenders,
        out=out,
    )


def _confirmed(task: Task, seconds: float, extra_seconds: float, executor: Executor) -> Result:
    """The rare sampler's result or, if that is still in doubt and looser, the stratified one's."""

    def measured(task: Task, seconds: float) -> Result:
        stop = Stop(errors=None, frames=None, seconds=seconds, precision=CONFIRMED_PRECISION)
        return run_task(task, stop, executor=executor)

    result = measured(task, seconds)
    if not result.note:
        return result
    # Strata need no pilot rounds, which a slow decoder may not have got through.
    second = measured(dataclasses.replace(task, sampler="stratified"), extra_seconds)
    return min(result, second, key=lambda each: each.bler_high)


def _written(design: Design, folder: Path) -> dict[str, Path]:
    files = {f"{role}.alist": folder / f"{role}.alist" for role in design.code.matrices}
    for checks, file in zip(design.code.matrices.values(), files.values(), strict=True):
        write_alist(checks, file)
    (folder / "design.txt").write_text(f"{design}\n", encoding="utf-8")
    return files | {"design.txt": folder / "design.txt"}
