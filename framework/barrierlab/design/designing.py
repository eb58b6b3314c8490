"""The public call that designs a code, and what it adds to the search's winner."""

import contextlib
import dataclasses
import functools
import math
import os
import tempfile
import time
from collections.abc import Callable, Sequence
from typing import Any

from barrierlab.analysis.capacity import capacity, finite_length_limit
from barrierlab.analysis.devices import cell_options, prior_shares, tails_of
from barrierlab.analysis.floors import Floor
from barrierlab.analysis.random_coding import achievable_bits
from barrierlab.analysis.sampled_cells import at_limits
from barrierlab.core.assumption import Assume, Fit
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.channel import Channel
from barrierlab.core.declarations import has_limits
from barrierlab.design.budget import Budget, Work
from barrierlab.design.conditions import conditions_of
from barrierlab.design.contender import Contender
from barrierlab.design.curve import curve_about
from barrierlab.design.families.recipes import baseline
from barrierlab.design.families.short import MAX_SHORT_LENGTH, Efforts, ShortCodes
from barrierlab.design.files import REPORTS, require_no_code, write_design
from barrierlab.design.goal import Goal
from barrierlab.design.journal import JOURNAL, journal_of
from barrierlab.design.limits import (
    cells_at_limit,
    cells_without_zeros,
    first_family,
    transitions_for,
)
from barrierlab.design.outcome import Design
from barrierlab.design.pool import Pool, quietly
from barrierlab.design.screening import Screen, run_trial
from barrierlab.design.search import DesignSearch
from barrierlab.design.selection import Confirmed
from barrierlab.design.textbook_search import TextbookSearch
from barrierlab.design.tracked import DesignRuns
from barrierlab.errors import InputError, OptionError
from barrierlab.reporting.copies import save_copies
from barrierlab.reporting.tracking import Tracked, Tracker, tracking_of
from barrierlab.simulation.executors import checked_workers
from barrierlab.simulation.inputs import inputs_of
from barrierlab.simulation.result import Result
from barrierlab.simulation.runner import chosen_executor, run_task
from barrierlab.simulation.samplers import make_sampler
from barrierlab.simulation.stop import Stop
from barrierlab.simulation.task import Task
from barrierlab.writing import output_folder, together

_FLOOR_SHARE = 0.05  # of the budget, past which the winner's floor is only counted quickly
_SAMPLE_SHARE = 0.04  # of the budget, for the BLER at the limits of a sampled channel
_SAMPLE_PRECISION = 0.2
_FEWEST_RARE_FRAMES = 8192  # With fewer, plain frames give the lower upper limit.
_SLOW_SHARE = 0.35  # of such frames, that take as long as tilted ones
_LEAST_FRAME_EFFORT = 1e-5
_ALWAYS_ALLOWED = 10  # units, that the least design may take whatever the budget


def design_code(
    channel: Channel | Sequence[Channel],
    *,
    n: int | None = None,
    bits: int | None = None,
    bler: float | None = None,
    alphabet: int = 3,
    shaped: bool = True,
    lifting: int | None = None,
    assume: Assume = None,
    width: int | None = None,
    read_retry: bool = False,
    textbook: bool = True,
    seconds: float | None = None,
    effort: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    progress: Callable[[list[Contender]], object] | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    tracking: Tracked = None,
) -> Design:
    """Given two of `n`, `bits` and `bler`, search for the code that makes the best of the third.

    The winner is the best barrier code, or the best textbook code if that is better.

    Args:
        channel: A discrete memoryless one, `levels`, or one with a state, such as `faulty`.
            With a list of them, such as fresh and aged, the target must hold in each.
        n: The length, up to 65,536.
        bits: The least fixed payload of a word.
        bler: The target. It is met only if the 95% upper limit on fresh noise is under it: test
            the result's `met`.
        alphabet: The number of levels Q.
        shaped: Count the payload of a shaped encoder, which gets more bits from the same checks.
        lifting: Make the indicator code quasi-cyclic, with circulants of this size.
        assume: What the decoder is told in every condition, as for `simulate`. By default the
            channel with the lowest capacity.
        width: Search, confirm and report with a bit-true decoder whose messages have so many bits.
        read_retry: Decode hard reads first, and soft outputs only after a failure.
        textbook: Let BCH, Reed-Solomon and mapped binary codes compete with the barrier codes.
        seconds: For the whole design, without compilation, and with the time of earlier searches
            in `out`; 120 unless this or `effort` is given. A faster machine tries more, and so may
            find another code. A search that is late may take a fifth more.
        effort: In place of `seconds`, a budget of work, under which a seed gives the same code
            with any machine, load and workers. A unit is about a second of one core.
        seed: Fixes the graphs that are tried, and the noise.
        workers: Processes; by default one for each core.
        progress: Called after each stage, with all the codes tried so far.
        out: A folder for the winner's files. A search for the same goal that is there goes on, and
            a later winner gets a folder of its own inside it.
        overwrite: Replace files there that are not this search's own. An input never is.
        tracking: As for `sweep`. Each candidate is a child run.

    Returns:
        The winner with its measured error rates, and the codes that it beat.

    Examples:
        >>> import barrierlab as bl
        >>> channel = bl.make_channel("barrier", p=1e-5, q=0.1)
        >>> design = bl.design_code(channel, n=48, bits=38, effort=1, workers=1)
        >>> design.code.indicator_code is None  # Under one bit per symbol, never send 0.
        True
    """
    sizes = {"n": n, "bits": bits, "bler": bler, "alphabet": alphabet, "lifting": lifting}
    options = {"width": width, "read_retry": read_retry, "textbook": textbook, "shaped": shaped}
    goal = Goal(**sizes, **options, seconds=seconds, effort=effort, seed=seed)  # type: ignore[arg-type]
    return Request(goal, channel, assume).run(workers, progress, out, overwrite, tracking)


# For a channel with memory: those of its mean do not hold.
_NO_LIMITS: dict[str, Any] = dict.fromkeys(
    ("limit_bits", "converse_bits", "achievable_bits", "capacity_bits"), math.nan
)
_NO_LIMITS |= dict.fromkeys(("limit_cells", "zero_free_cells", "floor"))


class Request:
    """A goal on some channels. Making one raises an `InputError` if no search could succeed."""

    def __init__(
        self, goal: Goal, channels: Channel | Sequence[Channel], assume: Assume | Fit = None
    ) -> None:
        start = time.monotonic()
        self._conditions = conditions_of(goal, channels, assume)
        channel = self._conditions.channel
        self._goal, self._channel = goal, channel
        self._transitions = transitions_for(goal, channel)
        self._has_limits = has_limits(channel, baseline(goal.n or MAX_SHORT_LENGTH, goal.alphabet))
        with quietly():
            self._family = family = first_family(
                goal, self._transitions, has_limits=self._has_limits
            )
        efforts = family.efforts(family.first_recipes()[0])
        self._has_full_floor = efforts.floor <= _FLOOR_SHARE * goal.budget
        self._report_effort = 2 * _converse_effort(family.goal.size.n)
        if self._has_full_floor:
            self._report_effort += efforts.floor
        least = efforts.build + efforts.rare_setup + self._report_effort
        if least > max(goal.budget, _ALWAYS_ALLOWED):
            problem = f"is too little to build and measure {family.goal.size.n:,} or so cells"
            advice = f"use {math.ceil(least)} or more"
            raise OptionError(goal.budget_key, goal.budget, f"{problem}; {advice}")
        self._seconds = time.monotonic() - start

    def run(
        self,
        workers: int | None,
        progress: Callable[[list[Contender]], object] | None,
        out: str | os.PathLike[str] | None,
        overwrite: bool,
        tracking: Tracked,
    ) -> Design:
        """Search, and write the winner's files. The arguments are those of `design_code`."""
        goal, channel, keys = self._goal, self._channel, tracking_of(tracking)
        conditions = self._conditions
        channels = (*conditions.channels, conditions.believed)
        checked_workers(workers)
        with contextlib.ExitStack() as stack:
            place = out
            if place is None:
                place = stack.enter_context(tempfile.TemporaryDirectory(prefix="barrierlab-"))
            rules: dict[str, Any] = {"overwrite": overwrite, "names": (JOURNAL, *REPORTS)}
            folder = stack.enter_context(
                output_folder(place, inputs=channels, saves_progress=True, **rules)
            )
            journal = journal_of(goal, conditions, folder)
            if not journal.winners:
                require_no_code(folder, overwrite=overwrite)
            for each in channels:
                save_copies(folder, inputs_of("channel", each))
            runs = DesignRuns(stack.enter_context(Tracker(keys)), folder, goal, channel)
            executor = stack.enter_context(chosen_executor(workers, None))

            def report(contenders: list[Contender]) -> None:
                runs.stage_ended(contenders)
                if progress:
                    progress(contenders)

            try:
                if goal.seconds:
                    self._compile()
                spent = journal.spent._replace(seconds=journal.spent.seconds + self._seconds)
                kept = _SAMPLE_SHARE * goal.budget if tails_of(channel) else 0
                budget = Budget(goal, executor, spent, self._report_effort + kept)
                pool = Pool(goal, self._family, conditions, journal, budget)
                search, textbook = DesignSearch(pool, folder), TextbookSearch(pool, folder)
                barrier = search.run(report, textbook.is_far_ahead)
                best = textbook.winner(barrier)
                journal.spent = budget.spent
                leader = barrier.candidate if barrier else pool.leader
                rivals = textbook.contenders(best.candidate)
                contenders = search.contenders(leader)
                if best is not barrier:
                    contenders = [dataclasses.replace(each, kept=False) for each in contenders]
                is_new = best.candidate.choice not in journal.winners
                own = journal.folder_of(best.candidate.choice, folder)
                design = Design(
                    **self._facts(best, pool if best is barrier else textbook.pool),
                    contenders=contenders + rivals,
                    barrier=pool.contender(leader, best.candidate),
                    textbook=rivals[0] if rivals else None,
                    out=None if out is None else own,
                    budget_key=goal.budget_key,
                )
                with together(folder):
                    files = write_design(design, conditions, own, is_new=is_new)
                    journal.save(folder)
                runs.finished(design, files)
            except BaseException as error:
                runs.failed(error)
                raise
        return design

    @quietly()
    def _compile(self) -> None:
        """On a small code, once and off the clock; the workers start later."""
        is_long, lifting = self._family.is_long, self._goal.lifting and 8
        small = dataclasses.replace(self._goal, n=128, bits=128, lifting=lifting)
        family = dataclasses.replace(self._family, goal=small)
        family = family if is_long else family.at(24, 18)
        task = None
        # A channel may refuse so short a code. Then the first stage compiles.
        with contextlib.suppress(InputError):
            for recipe in family.first_recipes()[:3]:
                code = family.fit(recipe)
                if code:
                    decoder = family.decoder(recipe)
                    screen = Screen.for_bler(self._channel, code, 5, 0)._replace(frames=20)
                    run_trial(code, decoder, screen, 0)
                    family.floor(code, self._channel, quick=True)
                    rare = Task(code=code, channel=self._channel, decoder=decoder, sampler="rare")
                    make_sampler(rare)
                    task = rare
            if task:
                run_task(task, Stop(frames=1), workers=1)

    def _facts(self, best: Confirmed, pool: Pool) -> dict[str, Any]:
        """The fields of a `Design` that describe the winner."""
        goal, transitions, (winner, task, result, results) = self._goal, self._transitions, best
        code, budget = task.code, pool.budget
        measured = result.bler if result.bler > 0 else result.bler_high
        bler = goal.bler or min(max(measured, 1e-300), 0.999)
        bits = goal.bits or code.payload_bits
        efforts = pool.efforts(winner.choice)
        curve = curve_about(task, measured, efforts.tilted_frame, budget)
        calls = (
            functools.partial(_floor, self._family, task, quick=not self._has_full_floor),
            functools.partial(finite_length_limit, transitions, n=code.n, bler=bler),
            functools.partial(achievable_bits, transitions, n=code.n, bler=bler),
            functools.partial(cells_at_limit, transitions, bits, bler),
        )
        jobs = [Work(self._report_effort / len(calls), call) for call in calls]
        floor, limit, achievable, limit_cells = budget.run(jobs, math.inf)
        if floor and floor.at_least > winner.floor:  # A later command goes by the fuller count.
            winner.floor, winner.floor_condition = floor.at_least, results.index(result)
        shares = prior_shares(task.channel, code)
        facts = {
            "code": code,
            "decoder": task.chosen_decoder,
            "result": result,
            "results": results,
            "target": goal.bler,
            "limit_bits": limit.bits,
            "converse_bits": limit.converse,
            "achievable_bits": achievable,
            "capacity_bits": code.n * capacity(transitions).bits,
            "limit_cells": limit_cells,
            "zero_free_cells": cells_without_zeros(transitions, bits, bler),
            "floor": floor,
            "prior_share": shares.errors if shares else None,
            "tails": tails_of(task.channel),
            "cell_options": cell_options(self._channel),
            "worst_case": _worst_case(task, result, efforts, budget),
            "noise_option": task.channel.noise_option,
            "curve": curve,
        }
        return facts if self._has_limits else facts | _NO_LIMITS


def _floor(family: ShortCodes, task: Task, *, quick: bool) -> Floor | None:
    if not isinstance(task.code, BarrierCode):
        return None
    if family.knows_the_encoder and task.code.indicator_code:
        return None
    return family.floor(task.code, task.channel, quick=quick)


def _worst_case(task: Task, result: Result, efforts: Efforts, budget: Budget) -> Result | None:
    """The winner on the worst channel that the sample allows. Its decoder does not know of that."""
    limits = at_limits(task.channel, task.code)
    if limits is None:
        return None
    effort, sampler = _SAMPLE_SHARE * budget.limit, task.sampler
    frames = int((effort - efforts.rare_setup) / (_SLOW_SHARE * efforts.tilted_frame))
    if result.interval == "proven":
        frames = max(frames, 1)
    elif sampler == "plain" or frames < _FEWEST_RARE_FRAMES:
        sampler, frames = "plain", math.ceil(effort / (efforts.plain_frame + _LEAST_FRAME_EFFORT))
    worse = dataclasses.replace(task, channel=limits[1], assume=task.believed, sampler=sampler)
    stop = Stop(errors=None, frames=frames, precision=_SAMPLE_PRECISION)
    return run_task(worse, stop, executor=budget.executor)


def _converse_effort(n: int) -> float:
    return 0.18 * n**0.25
