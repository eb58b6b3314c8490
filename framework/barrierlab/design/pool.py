"""The candidates that a search has tried. The pool builds their codes, and gives them trials."""

import contextlib
import functools
import logging
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from barrierlab.core.barrier import BarrierCode
from barrierlab.core.catalogue import describe
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decoder
from barrierlab.core.discrete import gives_symbols
from barrierlab.core.state import has_state
from barrierlab.design.budget import Budget, Work
from barrierlab.design.conditions import Conditions
from barrierlab.design.contender import Contender
from barrierlab.design.families.short import Efforts, ShortCodes, with_read_retry
from barrierlab.design.goal import Goal, Size
from barrierlab.design.journal import Candidate, Choice, Journal, Losses, Measurement, Step, rounded
from barrierlab.design.screening import Screen, run_trial
from barrierlab.digests import digest
from barrierlab.errors import InputError
from barrierlab.simulation.task import Task

# Values of -ln BLER. Without a target, trials are aimed at each in turn until one sees a failure.
_LADDER = (3, 8, 16, 28, 45, 70, 110)
# A condition gets no more trials once it has lost under this share of the worst so often in a row.
_EASIER_SHARE, _EASIER_TRIALS = 0.1, 4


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


class Pool:
    """The journal's candidates with their codes, and all that the steps of a search share.

    Attributes:
        goal: As it was asked. That of `family` has both n and bits.
        channel: That of the noisiest condition.
        codes: Those that this command has built, in that order. A candidate from an earlier command
            gets its code when it is needed, at no charge, so that an interruption changes nothing.
    """

    def __init__(
        self,
        goal: Goal,
        family: ShortCodes,
        conditions: Conditions,
        journal: Journal,
        budget: Budget,
    ) -> None:
        self.goal, self.family = goal, family
        self.conditions, self.channel = conditions, conditions.channel
        self.journal, self.budget = journal, budget
        self.codes: dict[Candidate, Code] = {}
        self._screen_at = functools.cache(self._screen)

    def __getitem__(self, choice: Choice) -> Candidate:
        """The candidate of a choice that the journal names. Format 1 kept no candidates."""
        return self.find(choice) or self._add(*self._rebuilt(choice))

    @property
    def leader(self) -> Candidate:
        """The candidate that the search goes on from."""
        return self[self.journal.walk[-1]]

    def find(self, choice: Choice) -> Candidate | None:
        """The candidate that this choice made, if it made one."""
        return next((each for each in self.journal.rows if each.choice == choice), None)

    def efforts(self, choice: Choice) -> Efforts:
        """What work on a code is charged."""
        return self.family.at(*choice.size).efforts(choice.recipe)

    def contender(self, candidate: Candidate, leader: Candidate) -> Contender:
        """A candidate as users see it."""
        measured = self.journal.confirmation_of(candidate.choice)
        is_estimated = sum(candidate.sampled) or candidate.learned
        is_tail = candidate.choice.recipe.textbook and candidate.counted.residual
        return Contender(
            code=self.code(candidate),
            decoder=self.decoder(candidate.choice),
            payload_bits=candidate.size.bits,
            frames=candidate.frames,
            bler=candidate.bler,
            is_lower_bound=not (is_estimated or is_tail),
            confirmed_bler=measured.bler if measured else None,
            bler_high=measured.bler_high if measured else None,
            stage=candidate.stage,
            kept=candidate is leader,
        )

    def code(self, candidate: Candidate) -> Code:
        """A candidate's code."""
        if candidate not in self.codes:
            self.codes[candidate] = self._rebuilt(candidate.choice)[1]
        return self.codes[candidate]

    def decoder(self, choice: Choice) -> Decoder:
        """That with which a code is screened and confirmed."""
        decoder = self.family.at(*choice.size).decoder(choice.recipe)
        return with_read_retry(decoder) if self.goal.read_retry else decoder

    @quietly()
    def task(self, measurement: Measurement) -> Task:
        """What a measurement runs."""
        return Task(
            code=self.code(self[measurement.choice]),
            channel=self.conditions.channels[measurement.condition],
            assume=self.conditions.assume(measurement.condition),
            decoder=self.decoder(measurement.choice),
            sampler=measurement.sampler,
            messages="payload",
            seed=measurement.seed,
        )

    def ranked(self, size: Size) -> list[Candidate]:
        """Those of a length that carry its bits, best first. An untried one ranks by its floor."""
        same_length = [each for each in self.journal.rows if each.size.n == size.n]
        fitting = [each for each in same_length if each.size.bits >= size.bits]
        return sorted(fitting, key=lambda each: each.bler)

    def build(
        self, choices: Sequence[Choice], stage: Step, deadline: float, *, at_least: int = 0
    ) -> list[Candidate | None]:
        """Build the first choices, as many as time allows. None stands for one with no code."""
        built = functools.partial(_built, self.family, self.conditions.channels, stage)
        work = (Work(self.efforts(each).build, functools.partial(built, each)) for each in choices)
        results = self.budget.run(work, deadline, at_least=at_least)
        return [self._add_if_new(*each) if each else None for each in results]

    @quietly()
    def screen(
        self,
        candidates: Iterable[Candidate],
        trials: int,
        stage: Step,
        deadline: float,
        *,
        at_least: int = 0,
    ) -> int:
        """Bring each candidate up to so many trials, as far as time allows. Returns those that ran.

        A trial's number fixes its noise, so codes are compared on common random numbers.
        """
        due = [(number, each) for each in candidates for number in range(each.trials, trials)]
        due.sort(key=lambda pair: pair[0])
        screened = self._screened
        work = (self._trial(each, number, screened) for number, each in due)
        results = self.budget.run(work, deadline, at_least=at_least)
        for (_, candidate), by_condition in zip(due, results, strict=False):
            candidate.add_trial(by_condition)
            self._note_easier(by_condition)
            candidate.frames += self._screen_of(candidate, candidate.worst).frames
            candidate.stage = stage
        return len(results)

    def aim_trials(self, first: Candidate, deadline: float) -> None:
        """Without a target, aim the trials at the BLER that the first code turns out to have."""
        if self.goal.bler or self.journal.nats or self._has_hard_outputs:
            return
        for nats in _LADDER:
            self.journal.nats = nats
            trial = self._trial(first, 0, self._screened)
            (by_condition,) = self.budget.run([trial], deadline, at_least=1)
            bler = max(sampled.sum() for sampled, _ in by_condition.values())
            if bler:
                self.journal.nats = max(round(-math.log(bler), 1), _LADDER[0])
            if bler or not self.budget.allows(trial.effort, deadline):
                return

    @property
    def _screened(self) -> list[int]:
        """The conditions that have not proved clearly easier than another."""
        conditions = range(len(self.conditions.channels))
        return [each for each in conditions if self.journal.easier.get(each, 0) < _EASIER_TRIALS]

    def _note_easier(self, by_condition: dict[int, np.ndarray]) -> None:
        blers = {each: rounded(found.sum(axis=1).max()) for each, found in by_condition.items()}
        worst, easier = max(blers.values()), self.journal.easier
        for condition, bler in blers.items():
            if bler < _EASIER_SHARE * worst:
                easier[condition] = easier.get(condition, 0) + 1
            elif worst:
                easier.pop(condition, None)

    def _rebuilt(self, choice: Choice) -> tuple[Candidate, Code]:
        built = _built(self.family, self.conditions.channels, "confirmation", choice)
        if built is None:
            raise InputError("search.json names a code that cannot be built; name another out")
        return built

    def _add(self, candidate: Candidate, code: Code) -> Candidate:
        self.journal.rows.append(candidate)
        self.codes[candidate] = code
        return candidate

    def _add_if_new(self, candidate: Candidate, code: Code) -> Candidate:
        same = (each for each in self.journal.rows if each.digest == candidate.digest)
        return next(same, None) or self._add(candidate, code)

    def _trial(self, candidate: Candidate, number: int, conditions: list[int]) -> Work:
        screens = {each: self._screen_of(candidate, each) for each in conditions}
        decoder = self.decoder(candidate.choice)
        call = functools.partial(_run_trials, self.code(candidate), decoder, screens, number)
        frames = sum(screen.frames for screen in screens.values())
        return Work(frames * self.efforts(candidate.choice).tilted_frame, call)

    def _screen_of(self, candidate: Candidate, condition: int) -> Screen:
        screen = self._screen_at(candidate.choice.size, self.journal.nats, condition)
        screen = screen._replace(assume=self.conditions.assume(condition))
        return screen.within(self.efforts(candidate.choice).tilted_frame)

    @functools.cached_property
    def _has_hard_outputs(self) -> bool:
        """Whether short codes meet symbols, whose tilts can be chosen from the redundancy alone."""
        if self.family.is_long or any(map(has_state, self.conditions.channels)):
            return False
        return gives_symbols(self.channel, self.family.baseline())

    def _screen(self, size: Size, nats: float | None, condition: int) -> Screen:
        """Tilts at which the codes of a size begin to fail."""
        family, channel = self.family.at(*size), self.conditions.channels[condition]
        goal, code = family.goal, family.baseline()
        if self._has_hard_outputs:
            redundancy = goal.indicator_checks(1) + goal.digit_bits
            return Screen.for_redundancy(channel, code, redundancy, goal.seed)
        nats = -math.log(goal.bler) if goal.bler else nats
        assert nats
        return Screen.for_bler(channel, code, nats, goal.seed)


def _run_trials(
    code: Code, decoder: Decoder, screens: dict[int, Screen], number: int
) -> dict[int, np.ndarray]:
    return {each: run_trial(code, decoder, screen, number) for each, screen in screens.items()}


@quietly()
def _built(
    family: ShortCodes, channels: Sequence[Channel], stage: Step, choice: Choice
) -> tuple[Candidate, BarrierCode] | None:
    family = family.at(*choice.size)
    try:
        code = family.fit(choice.recipe)
        if code is None or not code.matrices:
            return None
    except InputError:  # No graph was found.
        return None
    assert code.residual_code
    floors = [family.floor(code, channel, quick=True) for channel in channels]
    floor = max(floors, key=lambda each: each.at_least)
    counted = floor.at_least if floor.value is None else floor.value
    is_indicator = bool(floor.terms) and floor.terms[0].layer == "indicator"
    indicator = counted if is_indicator else 0.0
    checks = max(code.n - factor.k for factor in code.residual_code.factors)
    residual = max(counted - indicator, family.residual_loss(choice.recipe, checks))
    candidate = Candidate(
        choice=choice,
        digest=digest(describe("code", code))[:16],
        size=Size(code.n, code.payload_bits),
        residual_checks=checks,
        floor=0.0 if family.knows_the_encoder and choice.recipe.indicator else floor.at_least,
        floor_condition=floors.index(floor),
        counted=Losses(indicator, residual),
        stage=stage,
    )
    return candidate, code
