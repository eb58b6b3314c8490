"""Candidates race in stages: each adds newcomers, tries all alike, and keeps the best."""

import contextlib
import dataclasses
import itertools
import logging
import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from barrierlab.core.barrier import BarrierCode
from barrierlab.core.channel import Channel
from barrierlab.core.decoder import Decoder
from barrierlab.design.families import BASELINE, Candidates, Recipe
from barrierlab.design.goal import Goal
from barrierlab.design.outcome import CONFIRMED_PRECISION, Contender, Stage
from barrierlab.design.screening import Screen, run_trial, trial_frames
from barrierlab.errors import InputError
from barrierlab.simulation.counts import Tally
from barrierlab.simulation.executors import slots
from barrierlab.simulation.loop import Loop
from barrierlab.simulation.runner import run_task
from barrierlab.simulation.samplers.rare.sampler import RareSampler
from barrierlab.simulation.stop import Stop
from barrierlab.simulation.task import Task

_TELLING = 5  # effective failures, for the rare sampler's estimate to count
_RANKING_SEEDS = 2**32  # from here up, so that the confirmation's noise is fresh
_LAST_SPLIT = 0.3  # The split matters most, so a short search may spend this share on it.


@dataclass(eq=False)
class _Entry:
    recipe: Recipe | None  # None for the baseline, where it has too few bits to win
    code: BarrierCode
    decoder: Decoder
    stage: str = ""
    trials: int = 0
    sums: np.ndarray = field(default_factory=lambda: np.zeros(2))
    tally: Tally = field(default_factory=Tally)  # of the rare sampler

    def count(self, estimates: np.ndarray) -> None:
        self.trials += 1
        self.sums += estimates

    @property
    def bler(self) -> float:
        """Each of the estimates can miss a part of the BLER, so the largest is the best guess."""
        estimates = [*self.sums / self.trials]
        if self.tally.groups and RareSampler.rates(self.tally).effective_failures >= _TELLING:
            estimates.append(RareSampler.estimate(self.tally).value)
        return min(float(max(estimates)), 1.0)


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """The user chose none of the candidates, so warnings about them are not for the user."""

    def never(_: logging.LogRecord) -> bool:
        return False

    logger = logging.getLogger("barrierlab")
    logger.addFilter(never)
    try:
        yield
    finally:
        logger.removeFilter(never)


class Race:
    """The codes tried so far, and those still running.

    Attributes:
        start: When the clock began, after compiling.
    """

    def __init__(self, goal: Goal, channel: Channel, executor: Executor) -> None:
        self._goal, self._candidates, self._executor = goal, Candidates(goal), executor
        self._running: list[_Entry] = []  # best first
        self._entries: dict[BarrierCode, _Entry] = {}
        self._tried: set[Recipe] = set()
        self._laps = itertools.count()
        redundancy = goal.indicator_checks(1) + goal.digit_bits
        self._screen = Screen.of(channel, self._candidates.baseline(), redundancy, goal.seed)
        self._warm_up()
        self.start = time.monotonic()

    @_quietly()
    def _warm_up(self) -> None:
        """Compile here, once and off the clock; the workers start later."""
        small = Candidates(dataclasses.replace(self._goal, n=32, bits=24))
        for recipe in small.first_recipes()[:3]:
            # A channel may refuse so short a code. Then the first stage compiles.
            with contextlib.suppress(InputError):
                if code := small.fit(recipe):
                    entry = _Entry(recipe, code, small.decoder(recipe))
                    run_trial(code, entry.decoder, self._screen, 0)
                    run_task(self._task(entry), Stop(frames=1), workers=1)

    def confirmation(self) -> Task:
        """The leader's measurement. No trial has used its noise."""
        return self._task(self._running[0])

    def _task(self, entry: _Entry, first_seed: int = 0) -> Task:
        return Task(
            code=entry.code,
            channel=self._screen.channel,
            decoder=entry.decoder,
            sampler="rare",
            messages="payload",
            seed=first_seed + self._goal.seed,
        )

    @_quietly()
    def run(self, stage: Stage) -> list[Contender]:
        """Run a stage. Returns all the codes tried so far."""
        deadline = self.start + stage.end * self._goal.seconds
        last_entry = self.start + max(stage.end, _LAST_SPLIT) * self._goal.seconds
        for entry in self._newcomers(stage.name, last_entry, next(self._laps)):
            self._entries[entry.code] = entry
            self._running.append(entry)
        able = [entry for entry in self._running if entry.recipe]
        if not able:
            raise InputError(f"no code of length {self._goal.n} with that many bits was found")
        (self._measure if stage.learns else self._try)(deadline)
        for entry in self._running:
            entry.stage = stage.name
        self._running = sorted(able, key=lambda entry: entry.bler)[: stage.kept]
        return [self._contender(entry) for entry in self._entries.values()]

    def _try(self, deadline: float) -> None:
        trials = (
            (entry, (run_trial, entry.code, entry.decoder, self._screen, lap))
            for lap in self._laps
            for entry in self._running
        )
        for entry, estimates in self._in_order(trials, lambda: time.monotonic() > deadline):
            entry.count(estimates)

    def _measure(self, deadline: float) -> None:
        """Give each the same time on all workers. A search that is behind its time skips this."""
        if len(self._running) < 2 or (share := deadline - time.monotonic()) <= 0:
            return
        for entry in self._running:
            seconds = entry.tally.seconds + share / len(self._running)
            stop = Stop(errors=None, frames=None, seconds=seconds, precision=CONFIRMED_PRECISION)
            sampler = RareSampler(self._task(entry, _RANKING_SEEDS))
            loop = Loop(sampler, stop, self._executor, None, entry.tally)
            deque(loop.steps(), maxlen=0)
            entry.tally = loop.tally

    def _contender(self, entry: _Entry) -> Contender:
        return Contender(
            code=entry.code,
            decoder=entry.decoder,
            frames=entry.trials * trial_frames(entry.code.n) + entry.tally.frames,
            bler=entry.bler,
            stage=entry.stage,
            kept=entry in self._running,
        )

    def _newcomers(self, stage: str, deadline: float, lap: int) -> Iterator[_Entry]:
        """New codes, each built and tried once, as far as the time allows."""
        candidates = self._candidates
        recipes = [each for each in dict.fromkeys(self._recipes(stage)) if each not in self._tried]
        calls = ((each, (_first_trial, candidates, each, self._screen, lap)) for each in recipes)

        def is_late() -> bool:
            return time.monotonic() > deadline and any(entry.recipe for entry in self._running)

        if not self._entries and (baseline := candidates.baseline()).payload_bits < self._goal.bits:
            entry = _Entry(None, baseline, candidates.decoder(BASELINE))
            entry.count(run_trial(baseline, entry.decoder, self._screen, lap))
            yield entry
        for recipe, (code, estimates) in self._in_order(calls, is_late):
            self._tried.add(recipe)
            if code is not None and code not in self._entries and code.payload_bits:
                entry = _Entry(recipe, code, candidates.decoder(recipe))
                entry.count(estimates)
                yield entry

    def _recipes(self, stage: str) -> Iterator[Recipe]:
        candidates = self._candidates
        leaders = [entry.recipe for entry in self._running[:2] if entry.recipe]
        if stage == "splits":
            yield from candidates.first_recipes()
        elif stage == "degrees":
            yield from candidates.other_families(leaders[0])
            yield from candidates.other_splits(leaders[0])
            yield from itertools.islice(candidates.other_families(leaders[-1]), 5)
        elif stage == "graphs":
            yield from candidates.other_splits(leaders[0])
            # A longer search tries more graphs.
            for seed in range(1, round(math.sqrt(self._goal.seconds) / 2) + 2):
                yield from (recipe._replace(seed=seed) for recipe in leaders)

    def _in_order(
        self, calls: Iterable[tuple[Any, tuple[Any, ...]]], is_late: Callable[[], bool]
    ) -> Iterator[tuple[Any, Any]]:
        """Each call's label and result. No call starts once it is late."""
        flying: deque[tuple[Any, Future[Any]]] = deque()
        window = 2 * slots(self._executor, None) - 1
        for label, call in calls:
            if is_late():
                break
            flying.append((label, self._executor.submit(*call)))
            if len(flying) >= window:
                oldest, future = flying.popleft()
                yield oldest, future.result()
        for label, future in flying:
            yield label, future.result()


@_quietly()
def _first_trial(
    candidates: Candidates, recipe: Recipe, screen: Screen, lap: int
) -> tuple[BarrierCode | None, np.ndarray | None]:
    code = candidates.fit(recipe)
    return code, run_trial(code, candidates.decoder(recipe), screen, lap) if code else None
