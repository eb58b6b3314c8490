"""The table of the codes that a search has tried. It builds them, and gives them trials."""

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
from barrierlab.design.budget import Budget, Job
from barrierlab.design.families.short import Candidates, Efforts
from barrierlab.design.goal import Size
from barrierlab.design.journal import Choice, Journal, Losses, Measurement, Row, Step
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


class Table:
    """The journal's rows, with their codes.

    Attributes:
        codes: Those that this command has built, in that order. A row from an earlier command gets
            its code when it is needed, at no charge, so that an interruption changes nothing.
    """

    def __init__(
        self, candidates: Candidates, channel: Channel, journal: Journal, budget: Budget
    ) -> None:
        self.candidates, self.channel = candidates, channel
        self.codes: dict[Row, BarrierCode] = {}
        self._journal, self._budget = journal, budget
        self._screen_at = functools.cache(self._screen)

    def efforts(self, choice: Choice) -> Efforts:
        """What work on a code is charged."""
        return self.candidates.at(*choice.size).efforts(choice.recipe)

    def find(self, choice: Choice) -> Row | None:
        """The row that this choice made, if it made one."""
        return next((row for row in self._journal.rows if row.choice == choice), None)

    def row(self, choice: Choice) -> Row:
        """The row of a choice that the journal names. Format 1 kept no rows."""
        if self.find(choice) is None:
            self._add(*self._rebuilt(choice, "confirmation"))
        row = self.find(choice)
        assert row
        return row

    def code(self, row: Row) -> BarrierCode:
        """A row's code."""
        if row not in self.codes:
            self.codes[row] = self._rebuilt(row.choice, row.stage)[1]
        return self.codes[row]

    @quietly()
    def task(self, measurement: Measurement) -> Task:
        """What a measurement runs."""
        return Task(
            code=self.code(self.row(measurement.choice)),
            channel=self.channel,
            decoder=self.candidates.decoder(measurement.choice.recipe),
            sampler=measurement.sampler,
            messages="payload",
            seed=measurement.seed,
        )

    def ranked(self, size: Size) -> list[Row]:
        """The codes that carry a size's bits, best first. An untried one ranks by its floor."""
        rows = [r for r in self._journal.rows if r.size.n == size.n and r.size.bits >= size.bits]
        return sorted(rows, key=lambda row: row.bler)

    def enter(
        self, choices: Sequence[Choice], stage: Step, deadline: float, *, at_least: int = 0
    ) -> list[Row | None]:
        """Build the first choices, as many as time allows. None stands for one with no code."""
        jobs = (
            Job(
                self.efforts(choice).build, functools.partial(_built, *self._setting(choice), stage)
            )
            for choice in choices
        )
        rows: list[Row | None] = []
        for built in self._budget.run(jobs, deadline, at_least=at_least):
            if built is None:
                rows.append(None)
                continue
            twins = (row for row in self._journal.rows if row.digest == built[0].digest)
            rows.append(next(twins, None) or self._add(*built))
        return rows

    @quietly()
    def screen(
        self, rows: Iterable[Row], trials: int, stage: Step, deadline: float, *, at_least: int = 0
    ) -> int:
        """Bring each code up to so many trials, as far as time allows. Returns those that ran.

        A trial's number fixes its noise, so codes are compared on common random numbers.
        """
        due = [(number, row) for row in rows for number in range(row.trials, trials)]
        due.sort(key=lambda each: each[0])
        jobs = (self._trial(row, number) for number, row in due)
        results = self._budget.run(jobs, deadline, at_least=at_least)
        for (_, row), (sampled, to_rivals) in zip(due, results, strict=False):
            row.sampled = Losses(*np.add(row.sampled, sampled).tolist())
            row.to_rivals = Losses(*np.add(row.to_rivals, to_rivals).tolist())
            row.trials += 1
            row.frames += self._screen_of(row).frames
            row.stage = stage
        return len(results)

    def aim_trials(self, row: Row, deadline: float) -> None:
        """Without a target, aim the trials at the BLER that the first code turns out to have."""
        journal = self._journal
        if self.candidates.goal.bler or journal.nats or self._has_hard_outputs:
            return
        for nats in _LADDER:
            journal.nats = nats
            job = self._trial(row, 0)
            ((sampled, _),) = self._budget.run([job], deadline, at_least=1)
            if sampled.sum():
                journal.nats = max(round(-math.log(sampled.sum()), 1), _LADDER[0])
            if sampled.sum() or not self._budget.allows(job.effort, deadline):
                return

    def _setting(self, choice: Choice) -> tuple[Candidates, Choice, Channel]:
        return self.candidates.at(*choice.size), choice, self.channel

    def _rebuilt(self, choice: Choice, stage: Step) -> tuple[Row, BarrierCode]:
        built = _built(*self._setting(choice), stage)
        if built is None:
            raise InputError("search.json names a code that cannot be built; name another out")
        return built

    def _add(self, row: Row, code: BarrierCode) -> Row:
        self._journal.rows.append(row)
        self.codes[row] = code
        return row

    def _trial(self, row: Row, number: int) -> Job:
        screen, decoder = self._screen_of(row), self.candidates.decoder(row.choice.recipe)
        call = functools.partial(run_trial, self.code(row), decoder, screen, number)
        return Job(screen.frames * self.efforts(row.choice).tilted_frame, call)

    def _screen_of(self, row: Row) -> Screen:
        screen = self._screen_at(row.choice.size, self._journal.nats)
        return screen.within(self.efforts(row.choice).tilted_frame)

    @functools.cached_property
    def _has_hard_outputs(self) -> bool:
        """Whether short codes meet symbols, whose tilts can be chosen from the redundancy alone."""
        candidates = self.candidates
        return not candidates.is_long and gives_symbols(self.channel, candidates.baseline())

    def _screen(self, size: Size, nats: float | None) -> Screen:
        """Tilts at which the codes of a size begin to fail."""
        candidates = self.candidates.at(*size)
        goal, code = candidates.goal, candidates.baseline()
        if self._has_hard_outputs:
            redundancy = goal.indicator_checks(1) + goal.digit_bits
            return Screen.of(self.channel, code, redundancy, goal.seed)
        nats = -math.log(goal.bler) if goal.bler else nats
        assert nats
        return Screen.aimed(self.channel, code, nats, goal.seed)


@quietly()
def _built(
    candidates: Candidates, choice: Choice, channel: Channel, stage: Step
) -> tuple[Row, BarrierCode] | None:
    try:
        code = candidates.fit(choice.recipe)
        if code is None or not code.matrices:
            return None
    except InputError:  # No graph was found.
        return None
    assert code.residual_code
    floor = candidates.floor(code, channel, quick=True)
    known = floor.at_least if floor.value is None else floor.value
    is_indicator = bool(floor.terms) and floor.terms[0].layer == "indicator"
    indicator = known if is_indicator else 0.0
    checks = max(code.n - factor.k for factor in code.residual_code.factors)
    residual = max(known - indicator, candidates.residual_loss(choice.recipe, checks))
    row = Row(
        choice=choice,
        digest=digest(describe("code", code))[:16],
        size=Size(code.n, code.payload_bits),
        residual_checks=checks,
        floor=floor.at_least,
        counted=Losses(indicator, residual),
        stage=stage,
    )
    return row, code
