"""Searches for a barrier code: candidates race in stages, and the winner is measured afresh."""

import dataclasses
import itertools
import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from barrierlab.analysis.capacity import capacity, normal_approximation
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.channel import Channel
from barrierlab.core.decoder import Decoder
from barrierlab.core.discrete import DiscreteChannel
from barrierlab.core.registry import name_of
from barrierlab.design.families import Goal, Recipe
from barrierlab.design.trials import Noise, raised_rates, run_trial, trial_frames
from barrierlab.errors import InputError, OptionError
from barrierlab.simulation.executors import slots
from barrierlab.simulation.result import Result
from barrierlab.simulation.runner import chosen_executor, run_task
from barrierlab.simulation.samplers import make_sampler
from barrierlab.simulation.stop import Stop
from barrierlab.simulation.task import Task

CONFIRMED_PRECISION = 0.1
_LAST_SPLIT = 0.3  # the split matters most, so a short search may spend this share on it


class _Stage(NamedTuple):
    name: str
    end: float  # as a share of the time; the rest after the last stage confirms the winner
    kept: int


_STAGES = (
    _Stage("splits", 0.12, 3),
    _Stage("degrees", 0.3, 4),
    _Stage("graphs", 0.48, 4),
    _Stage("semifinal", 0.57, 2),
    _Stage("final", 0.65, 1),
)


@dataclass(frozen=True, kw_only=True)
class Contender:
    """A code that the search tried.

    Attributes:
        bler: A rough estimate from `frames` frames of raised noise. It has no interval, and
            flatters the codes that were kept.
        stage: The last stage that it took part in.
        kept: Whether it went on from there.
    """

    code: BarrierCode
    decoder: Decoder
    frames: int
    bler: float
    stage: str
    kept: bool


@dataclass(frozen=True, kw_only=True)
class Design:
    """The winner of a search.

    Attributes:
        result: Its error rates with the fixed-length encoder, on noise that the search never saw.
        limit_bits: About what the best code of this length carries at that BLER, or at its upper
            limit if no error was seen: the normal approximation.
        capacity_bits: n times the channel's capacity.
        contenders: All the codes tried, in the order of their first trial.
    """

    code: BarrierCode
    decoder: Decoder
    result: Result
    limit_bits: float
    capacity_bits: float
    contenders: list[Contender] = field(repr=False)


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
) -> Design:
    """Search for the code of length n with the lowest BLER whose fixed payload is `bits` or more.

    Args:
        channel: A `barrier` channel.
        shaped: Count the payload of the shaped encoder.
        seconds: For searching and confirming, without compilation. A faster machine tries more,
            and so may find another code.
        workers: Processes; by default one for each core.
        progress: Called after each stage, with all the codes tried so far.
    """
    goal = Goal(n=n, bits=bits, alphabet=alphabet, shaped=shaped, seconds=seconds, seed=seed)
    transitions = checked_transitions(goal, channel)
    with chosen_executor(workers, None) as executor:
        race = _Race(goal, channel, transitions, executor)
        for stage in _STAGES:
            race.run(stage)
            if progress:
                progress(race.contenders())
        winner = race.field[0]
        left = max(race.start + goal.seconds - time.monotonic(), goal.seconds / 10)
        stop = Stop(errors=None, frames=None, seconds=left, precision=CONFIRMED_PRECISION)
        result = run_task(_task(winner, channel, goal.seed), stop, executor=executor)
    bler = min(max(result.bler or result.bler_high, 1e-300), 0.5)
    return Design(
        code=winner.code,
        decoder=winner.decoder,
        result=result,
        limit_bits=normal_approximation(transitions, n=goal.n, bler=bler),
        capacity_bits=goal.n * capacity(transitions).bits,
        contenders=race.contenders(),
    )


def checked_transitions(goal: Goal, channel: Any) -> np.ndarray:
    """The channel's matrix, or an `InputError` if no design for it can meet the goal."""
    name = name_of(channel) if isinstance(channel, Channel) else channel
    if name != "barrier" or not isinstance(channel, DiscreteChannel):
        raise OptionError("channel", name, "cannot be designed for; use the channel barrier")
    transitions = channel.transition_matrix(goal.baseline())
    goal.require_reachable(transitions)
    return transitions


@dataclass(eq=False)
class _Entry:
    recipe: Recipe | None  # None for the baseline, where it has too few bits to win
    code: BarrierCode
    decoder: Decoder
    stage: str = ""
    frames: int = 0
    weights: np.ndarray = field(default_factory=lambda: np.zeros(2))

    @property
    def bler(self) -> float:
        return min(float(self.weights.max()) / self.frames, 1.0)


def _task(entry: _Entry, channel: Channel, seed: int) -> Task:
    task = Task(
        code=entry.code,
        channel=channel,
        decoder=entry.decoder,
        sampler="stratified",
        messages="payload",
        seed=seed,
    )
    try:
        make_sampler(task)
    except OptionError:
        return dataclasses.replace(task, sampler="plain")
    return task


class _Race:
    """The codes tried so far, and in `field` those still running, best first."""

    def __init__(
        self, goal: Goal, channel: Channel, transitions: np.ndarray, executor: Executor
    ) -> None:
        self.field: list[_Entry] = []
        self._goal, self._executor = goal, executor
        self._entries: dict[BarrierCode, _Entry] = {}
        self._tried: set[Recipe] = set()
        self._laps = itertools.count()
        rates = np.array([transitions[1, 0], transitions[0, 1:].sum()]).clip(0, 1)
        spare = goal.indicator_checks(1) + math.log2(goal.alphabet - 1)
        raised = raised_rates(rates, goal.n, goal.alphabet, spare)
        self._noise = Noise(channel, rates, raised, goal.seed)
        self._warm_up(channel)
        self.start = time.monotonic()

    def _warm_up(self, channel: Channel) -> None:
        """Compile here, once and off the clock; the workers start later."""
        small = dataclasses.replace(self._goal, n=32, bits=24)
        for recipe in small.first_recipes()[:3]:
            if code := small.fit(recipe):
                entry = _Entry(recipe, code, small.decoder(recipe))
                run_trial(code, entry.decoder, self._noise, 0)
                run_task(_task(entry, channel, 0), Stop(frames=1), workers=1)

    def contenders(self) -> list[Contender]:
        return [
            Contender(
                code=entry.code,
                decoder=entry.decoder,
                frames=entry.frames,
                bler=entry.bler,
                stage=entry.stage,
                kept=entry in self.field,
            )
            for entry in self._entries.values()
            if entry.frames
        ]

    def run(self, stage: _Stage) -> None:
        """Add the stage's newcomers, give all the same trials until its end, and keep the best."""
        deadline = self.start + stage.end * self._goal.seconds
        last_entry = self.start + max(stage.end, _LAST_SPLIT) * self._goal.seconds
        first = next(self._laps)
        for entry in self._newcomers(stage.name, last_entry, first):
            self._entries[entry.code] = entry
            self.field.append(entry)
        able = [entry for entry in self.field if entry.recipe]
        if not able:
            raise InputError(f"no code of length {self._goal.n} with that many bits was found")
        trials = (
            (entry, (run_trial, entry.code, entry.decoder, self._noise, lap))
            for lap in self._laps
            for entry in self.field
        )
        for entry, weights in self._in_order(trials, lambda: time.monotonic() > deadline):
            self._count(entry, weights)
        for entry in self.field:
            entry.stage = stage.name
        self.field = sorted(able, key=lambda entry: entry.bler)[: stage.kept]

    def _count(self, entry: _Entry, weights: np.ndarray) -> None:
        entry.frames += trial_frames(self._goal.n)
        entry.weights += weights

    def _newcomers(self, stage: str, deadline: float, lap: int) -> Iterator[_Entry]:
        """New codes, each built and tried once, as far as the time allows."""
        goal = self._goal
        recipes = [each for each in dict.fromkeys(self._recipes(stage)) if each not in self._tried]
        calls = ((each, (_debut, goal, each, self._noise, lap)) for each in recipes)

        def is_late() -> bool:
            return time.monotonic() > deadline and any(entry.recipe for entry in self.field)

        if not self._entries and (baseline := goal.baseline()).payload_bits < goal.bits:
            entry = _Entry(None, baseline, goal.decoder(Recipe(None, (), 1)))
            self._count(entry, run_trial(baseline, entry.decoder, self._noise, lap))
            yield entry
        for recipe, (code, weights) in self._in_order(calls, is_late):
            self._tried.add(recipe)
            if code is not None and code not in self._entries:
                entry = _Entry(recipe, code, goal.decoder(recipe))
                self._count(entry, weights)
                yield entry

    def _recipes(self, stage: str) -> Iterator[Recipe]:
        goal, leaders = self._goal, [entry.recipe for entry in self.field[:2] if entry.recipe]
        if stage == "splits":
            yield from goal.first_recipes()
        elif stage == "degrees":
            yield from goal.other_families(leaders[0])
            yield from goal.other_splits(leaders[0])
            yield from itertools.islice(goal.other_families(leaders[-1]), 5)
        elif stage == "graphs":
            yield from goal.other_splits(leaders[0])
            # A longer search tries more graphs.
            for seed in range(1, round(math.sqrt(goal.seconds) / 2) + 2):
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


def _debut(
    goal: Goal, recipe: Recipe, noise: Noise, lap: int
) -> tuple[BarrierCode | None, np.ndarray | None]:
    code = goal.fit(recipe)
    return code, run_trial(code, goal.decoder(recipe), noise, lap) if code else None
