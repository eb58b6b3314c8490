"""Candidates race in stages: each adds newcomers, tries all alike, and keeps the best."""

import contextlib
import itertools
import logging
import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from barrierlab.core.barrier import BarrierCode
from barrierlab.core.decoder import Decoder
from barrierlab.design.confirming import CONFIRMED_PRECISION
from barrierlab.design.families.recipes import BASELINE, Recipe
from barrierlab.design.families.short import Candidates
from barrierlab.design.outcome import STAGES, Contender, Stage
from barrierlab.design.screening import Screen, run_trial
from barrierlab.errors import InputError
from barrierlab.simulation.counts import Tally
from barrierlab.simulation.executors import slots
from barrierlab.simulation.loop import Loop
from barrierlab.simulation.samplers.rare.sampler import RareSampler
from barrierlab.simulation.stop import Stop
from barrierlab.simulation.task import Task

_TELLING = 5  # effective failures, for the rare sampler's estimate to count
_RANKING_SEEDS = 2**32  # from here up, so that the confirmation's noise is fresh
_SEEDS_A_ROUND = 100
_LAST_SPLIT = 0.3  # The split matters most, so a short search may spend this share on it.


@dataclass(eq=False)
class _Entry:
    recipe: Recipe | None  # None for the baseline, where it has too few bits to win
    code: BarrierCode
    decoder: Decoder
    floor: float = 0.0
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
        estimates = [*self.sums / max(self.trials, 1), self.floor]
        if self.tally.groups and RareSampler.rates(self.tally).effective_failures >= _TELLING:
            estimates.append(RareSampler.estimate(self.tally).value)
        return min(float(max(estimates)), 1.0)


@contextlib.contextmanager
def quietly() -> Iterator[None]:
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
    """The codes of one size that were tried so far, and those still running."""

    def __init__(
        self,
        candidates: Candidates,
        screen: Screen,
        executor: Executor,
        seconds: float,
        number: int = 1,
        known: Recipe | None = None,
    ) -> None:
        """`number` counts the races of a search, and `known` is the leader of the earlier ones."""
        self._goal, self._candidates, self._executor = candidates.goal, candidates, executor
        self._screen, self._number, self._known = screen, number, known
        self._running: list[_Entry] = []  # best first
        self._entries: dict[BarrierCode, _Entry] = {}
        self._tried: set[Recipe] = set()
        self._laps = itertools.count()
        self._start, self._span = time.monotonic(), seconds / STAGES[-1].end

    @property
    def leader(self) -> Recipe:
        """The best so far."""
        assert self._running[0].recipe
        return self._running[0].recipe

    @quietly()
    def run(self, stage: Stage) -> list[Contender]:
        """Run a stage. Returns all the codes tried so far."""
        deadline = self._start + stage.end * self._span
        last_entry = self._start + max(stage.end, _LAST_SPLIT) * self._span
        for entry in self._newcomers(stage.name, last_entry, next(self._laps)):
            self._entries[entry.code], entry.stage = entry, stage.name
            self._running += [entry] * bool(entry.trials)
        able = [entry for entry in self._running if entry.recipe]
        if not able:
            raise InputError(f"no code of length {self._goal.n} with that many bits was found")
        # The rare sampler needs minutes for a long code.
        (self._measure if stage.learns and not self._candidates.is_long else self._try)(deadline)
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
            task = Task(
                code=entry.code,
                channel=self._screen.channel,
                decoder=entry.decoder,
                sampler="rare",
                messages="payload",
                seed=_RANKING_SEEDS + self._goal.seed,
            )
            loop = Loop(RareSampler(task), stop, self._executor, None, entry.tally)
            deque(loop.steps(), maxlen=0)
            entry.tally = loop.tally

    def _contender(self, entry: _Entry) -> Contender:
        return Contender(
            code=entry.code,
            decoder=entry.decoder,
            frames=entry.trials * self._screen.frames + entry.tally.frames,
            bler=entry.bler,
            stage=entry.stage,
            kept=entry in self._running,
        )

    def _newcomers(self, stage: str, deadline: float, lap: int) -> Iterator[_Entry]:
        """New codes, each built and tried once, as far as the time allows."""
        candidates = self._candidates
        recipes = [each for each in dict.fromkeys(self._recipes(stage)) if each not in self._tried]
        calls = (
            (each, (_first_trial, candidates, each, self._screen, lap, self._highest_floor()))
            for each in recipes
        )

        def is_late() -> bool:
            return time.monotonic() > deadline and any(entry.recipe for entry in self._running)

        if (
            not self._entries
            and (baseline := candidates.baseline()).payload_bits < self._goal.size.bits
        ):
            entry = _Entry(None, baseline, candidates.decoder(BASELINE))
            entry.count(run_trial(baseline, entry.decoder, self._screen, lap))
            yield entry
        for recipe, (code, floor, estimates) in self._in_order(calls, is_late):
            self._tried.add(recipe)
            if code is not None and code not in self._entries and code.payload_bits:
                entry = _Entry(recipe, code, candidates.decoder(recipe), floor)
                if estimates is not None:
                    entry.count(estimates)
                yield entry

    def _highest_floor(self) -> float:
        """A candidate whose counted floor is above this cannot win, and is not simulated."""
        best = min((entry.bler for entry in self._running if entry.recipe), default=0.0)
        # An estimate from few trials may be far too low.
        return max(10 * best, self._goal.bler or 0) if best else math.inf

    def _recipes(self, stage: str) -> Iterator[Recipe]:
        candidates = self._candidates
        leaders = [entry.recipe for entry in self._running[:2] if entry.recipe]
        if stage == "splits":
            yield from filter(None, [self._known and candidates.resized(self._known)])
            yield from candidates.first_recipes()
        elif stage == "degrees":
            yield from candidates.other_families(leaders[0])
            yield from candidates.other_splits(leaders[0])
            yield from itertools.islice(candidates.other_families(leaders[-1]), 5)
        elif stage == "graphs":
            yield from candidates.other_splits(leaders[0])
            # A longer search tries more graphs.
            first = 1 + _SEEDS_A_ROUND * (self._number - 1)
            count = 2 if candidates.is_long else round(math.sqrt(self._span) / 2) + 1
            for seed in range(first, first + count):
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


@quietly()
def _first_trial(
    candidates: Candidates, recipe: Recipe, screen: Screen, lap: int, highest_floor: float
) -> tuple[BarrierCode | None, float, np.ndarray | None]:
    """The code, its floor, and a trial's estimates unless that floor is too high."""
    if (code := candidates.fit(recipe)) is None:
        return None, 1.0, None
    if (floor := candidates.expected_floor(recipe, code, screen.channel)) > highest_floor:
        return code, floor, None
    return code, floor, run_trial(code, candidates.decoder(recipe), screen, lap)


def rough_bler(
    candidates: Candidates,
    recipe: Recipe,
    screen: Screen,
    executor: Executor,
    laps: Sequence[int],
    workers: int,
) -> Contender | None:
    """One recipe's code after these trials; None if it has none at this size."""
    calls = (_first_trial, candidates, recipe, screen)
    first = [executor.submit(*calls, lap, math.inf) for lap in laps[:workers]]
    codes, floors, estimates = zip(*(each.result() for each in first), strict=True)
    if (code := codes[0]) is None:
        return None
    entry = _Entry(recipe, code, candidates.decoder(recipe), floors[0])
    more = [executor.submit(run_trial, code, entry.decoder, screen, lap) for lap in laps[workers:]]
    for each in (*estimates, *(future.result() for future in more)):
        entry.count(each)
    frames = entry.trials * screen.frames
    return Contender(
        code=code, decoder=entry.decoder, frames=frames, bler=entry.bler, stage="size", kept=True
    )
