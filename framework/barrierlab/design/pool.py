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
from barrierlab.core.discrete import gives_symbols
from barrierlab.core.state import has_state
from barrierlab.design.budget import Budget, Work
from barrierlab.design.families.short import Efforts, ShortCodes
from barrierlab.design.goal import Goal, Size
from barrierlab.design.journal import Candidate, Choice, Journal, Losses, Measurement, Step
from barrierlab.design.screening import Screen, run_trial
from barrierlab.digests import digest
from barrierlab.errors import InputError
from barrierlab.simulation.task import Task

# Values of -ln BLER. Without a target, trials are aimed at each in turn until one sees a failure.
_LADDER = (3, 8, 16, 28, 45, 70, 110)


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
        codes: Those that this command has built, in that order. A candidate from an earlier command
            gets its code when it is needed, at no charge, so that an interruption changes nothing.
    """

    def __init__(
        self, goal: Goal, family: ShortCodes, channel: Channel, journal: Journal, budget: Budget
    ) -> None:
        self.goal, self.family, self.channel = goal, family, channel
        self.journal, self.budget = journal, budget
        self.codes: dict[Candidate, BarrierCode] = {}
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

    def code(self, candidate: Candidate) -> BarrierCode:
        """A candidate's code."""
        if candidate not in self.codes:
            self.codes[candidate] = self._rebuilt(candidate.choice)[1]
        return self.codes[candidate]

    @quietly()
    def task(self, measurement: Measurement) -> Task:
        """What a measurement runs."""
        return Task(
            code=self.code(self[measurement.choice]),
            channel=self.channel,
            decoder=self.family.decoder(measurement.choice.recipe),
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
        built = functools.partial(_built, self.family, self.channel, stage)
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
        work = (self._trial(each, number) for number, each in due)
        results = self.budget.run(work, deadline, at_least=at_least)
        for (_, candidate), (sampled, to_rivals) in zip(due, results, strict=False):
            candidate.sampled = Losses(*np.add(candidate.sampled, sampled).tolist())
            candidate.to_rivals = Losses(*np.add(candidate.to_rivals, to_rivals).tolist())
            candidate.trials += 1
            candidate.frames += self._screen_of(candidate).frames
            candidate.stage = stage
        return len(results)

    def aim_trials(self, first: Candidate, deadline: float) -> None:
        """Without a target, aim the trials at the BLER that the first code turns out to have."""
        if self.goal.bler or self.journal.nats or self._has_hard_outputs:
            return
        for nats in _LADDER:
            self.journal.nats = nats
            trial = self._trial(first, 0)
            ((sampled, _),) = self.budget.run([trial], deadline, at_least=1)
            bler = sampled.sum()
            if bler:
                self.journal.nats = max(round(-math.log(bler), 1), _LADDER[0])
            if bler or not self.budget.allows(trial.effort, deadline):
                return

    def _rebuilt(self, choice: Choice) -> tuple[Candidate, BarrierCode]:
        built = _built(self.family, self.channel, "confirmation", choice)
        if built is None:
            raise InputError("search.json names a code that cannot be built; name another out")
        return built

    def _add(self, candidate: Candidate, code: BarrierCode) -> Candidate:
        self.journal.rows.append(candidate)
        self.codes[candidate] = code
        return candidate

    def _add_if_new(self, candidate: Candidate, code: BarrierCode) -> Candidate:
        same = (each for each in self.journal.rows if each.digest == candidate.digest)
        return next(same, None) or self._add(candidate, code)

    def _trial(self, candidate: Candidate, number: int) -> Work:
        screen, decoder = self._screen_of(candidate), self.family.decoder(candidate.choice.recipe)
        call = functools.partial(run_trial, self.code(candidate), decoder, screen, number)
        return Work(screen.frames * self.efforts(candidate.choice).tilted_frame, call)

    def _screen_of(self, candidate: Candidate) -> Screen:
        screen = self._screen_at(candidate.choice.size, self.journal.nats)
        return screen.within(self.efforts(candidate.choice).tilted_frame)

    @functools.cached_property
    def _has_hard_outputs(self) -> bool:
        """Whether short codes meet symbols, whose tilts can be chosen from the redundancy alone."""
        if self.family.is_long or has_state(self.channel):
            return False
        return gives_symbols(self.channel, self.family.baseline())

    def _screen(self, size: Size, nats: float | None) -> Screen:
        """Tilts at which the codes of a size begin to fail."""
        family = self.family.at(*size)
        goal, code = family.goal, family.baseline()
        if self._has_hard_outputs:
            redundancy = goal.indicator_checks(1) + goal.digit_bits
            return Screen.for_redundancy(self.channel, code, redundancy, goal.seed)
        nats = -math.log(goal.bler) if goal.bler else nats
        assert nats
        return Screen.for_bler(self.channel, code, nats, goal.seed)


@quietly()
def _built(
    family: ShortCodes, channel: Channel, stage: Step, choice: Choice
) -> tuple[Candidate, BarrierCode] | None:
    family = family.at(*choice.size)
    try:
        code = family.fit(choice.recipe)
        if code is None or not code.matrices:
            return None
    except InputError:  # No graph was found.
        return None
    assert code.residual_code
    floor = family.floor(code, channel, quick=True)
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
        floor=floor.at_least,
        counted=Losses(indicator, residual),
        stage=stage,
    )
    return candidate, code
