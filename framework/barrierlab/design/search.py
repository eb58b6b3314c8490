"""The search: it finds the size, races the candidates, and confirms the leader on fresh noise."""

import contextlib
import dataclasses
import itertools
import math
import time
from collections.abc import Callable
from concurrent.futures import Executor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from barrierlab.core.barrier import BarrierCode
from barrierlab.core.channel import Channel
from barrierlab.core.discrete import gives_symbols
from barrierlab.design import degrees
from barrierlab.design.confirming import TELLING, confirmed, held_against, repeated
from barrierlab.design.families.long import LongCandidates
from barrierlab.design.families.recipes import Recipe
from barrierlab.design.families.short import Candidates
from barrierlab.design.goal import Goal, Size
from barrierlab.design.journal import Choice, Journal, Measurement
from barrierlab.design.outcome import STAGES, Contender
from barrierlab.design.race import Race, quietly, rough_bler
from barrierlab.design.screening import Screen, run_trial
from barrierlab.design.sizing import Probe, Sizing
from barrierlab.errors import InputError
from barrierlab.simulation.executors import slots
from barrierlab.simulation.result import Result
from barrierlab.simulation.runner import run_task
from barrierlab.simulation.stop import Stop
from barrierlab.simulation.task import Task

# When each part ends, as a share of the time: the first size, the race, the leader's size.
_ENDS_SIZED, _ENDS_LONG, _ENDS_SHORT = (0.06, 0.24, 0.38), (0.05, 0.45, 0), (0, STAGES[-1].end, 0)
CONFIRMED_BY = 0.96  # The rest draws the curve.
# The highest estimate that ends the sizing, as a share of the target. The rare sampler's weights
# have a heavy tail, and another seed would often not confirm a code that is any nearer.
_HIGHEST_RARE = 0.35
_AIM = 0.6  # of the highest estimate, which leaves room for the interval
_SYMBOLS_A_SECOND = 5e6
_SECONDS_TO_OPTIMISE = 200
_MOST_PROBES = 24
_FRESH = 2**20  # between the seeds of two confirmations


class Confirmed(NamedTuple):
    """A code with its measurement."""

    measurement: Measurement
    task: Task
    result: Result

    @property
    def size(self) -> Size:
        """With the bits that the code really carries, which may be more than were asked for."""
        return Size(self.task.code.n, self.task.code.message_length)


class Search:
    """One stretch of a search, which goes on from its journal.

    Attributes:
        contenders: All the codes tried in this stretch.
    """

    def __init__(
        self,
        goal: Goal,
        candidates: Candidates,
        channel: Channel,
        transitions: np.ndarray,
        executor: Executor,
        journal: Journal,
        folder: Path,
        report: Callable[[list[Contender]], object],
    ) -> None:
        self._goal, self._candidates, self._journal = goal, candidates, journal
        self._channel, self._transitions, self._executor = channel, transitions, executor
        self._folder, self._report, self._laps = folder, report, itertools.count(10**6)
        self._sizing = None if goal.n and goal.bits else Sizing(goal)
        self._slots = slots(executor, None)
        self.contenders: list[Contender] = []
        self._warm_up()
        self._start, self._earlier = time.monotonic(), journal.seconds
        self._seconds = goal.seconds - journal.seconds

    @quietly()
    def _warm_up(self) -> None:
        """Compile here, once and off the clock; the workers start later."""
        lifting = self._goal.lifting and 8
        small = dataclasses.replace(self._goal, n=256, bits=300, lifting=lifting)
        candidates = dataclasses.replace(self._candidates, goal=small)
        candidates = candidates if candidates.is_long else candidates.at(32, 24)
        for recipe in candidates.first_recipes()[:3]:
            # A channel may refuse so short a code. Then the first stage compiles.
            with contextlib.suppress(InputError):
                if code := candidates.fit(recipe):
                    decoder = candidates.decoder(recipe)
                    run_trial(code, decoder, Screen.aimed(self._channel, code, 5, 0), 0)
                    candidates.expected_floor(recipe, code, self._channel)
                    task = Task(code=code, channel=self._channel, decoder=decoder, sampler="rare")
                    run_task(task, Stop(frames=1), workers=1)

    def _at(self, share: float) -> float:
        return self._start + share * self._seconds

    def save(self) -> None:
        """Write the journal, with the time so far."""
        self._journal.seconds = self._earlier + time.monotonic() - self._start
        self._journal.save(self._folder)

    def run(self) -> Confirmed:
        """The best code of this stretch and the earlier ones."""
        journal = self._journal
        best = journal.best and self._repeated(journal.best)
        if best is None or journal.pending or self._seconds > 0.1 * self._goal.seconds:
            self._seconds = max(self._seconds, 0.1 * self._goal.seconds)
            if journal.pending is None:
                is_open = best and self._only_lacks_frames(best)
                self._begin(best.measurement.choice if best and is_open else self._searched(best))
            best = self._confirm_all(best)
        assert best
        self._mark_winner(best)
        return best

    def _searched(self, best: Confirmed | None) -> Choice:
        goal, journal, sizing = self._goal, self._journal, self._sizing
        if journal.leader:
            self._candidates = self._candidates.at(*journal.leader.size)
        self._choose_degrees()
        is_long, known = self._candidates.is_long, journal.leader and journal.leader.recipe
        ends = _ENDS_SIZED if sizing else _ENDS_LONG if is_long else _ENDS_SHORT
        if sizing and is_long and not known:
            self._resize(sizing, self._candidates.first_recipes()[0], ends[0])
        elif sizing and not known:
            self._make_room(sizing)
        journal.rounds += 1
        seconds = max(self._at(ends[1]) - time.monotonic(), (ends[1] - ends[0]) * self._seconds / 2)
        race = Race(
            self._candidates, self._screen(), self._executor, seconds, journal.rounds, known
        )
        earlier = [dataclasses.replace(each, kept=False) for each in self.contenders]
        for stage in STAGES:
            self.contenders = earlier + race.run(stage)
            journal.leader = Choice(race.leader, self._candidates.goal.size)
            self.save()
            self._report(self.contenders)
        if not sizing:
            return Choice(race.leader, goal.size)
        choice = self._resize(sizing, race.leader, ends[2])
        if best and self._is_met(best):
            smaller = sizing.room(best.size) - sizing.step
            choice = self._choice(
                choice.recipe, sizing.size(min(sizing.room(choice.size), smaller))
            )
        return choice

    @quietly()
    def _make_room(self, sizing: Sizing) -> None:
        """On a quiet channel, the first guess may leave no room for any checks."""
        for _ in range(_MOST_PROBES):
            if any(map(self._candidates.fit, self._candidates.first_recipes())):
                return
            room = sizing.room(self._candidates.goal.size) + 2 * sizing.step
            self._candidates = self._candidates.at(*sizing.size(room))

    def _choose_degrees(self) -> None:
        candidates, goal = self._candidates, self._candidates.goal
        if not isinstance(candidates, LongCandidates):
            return
        n, profile = goal.size.n, candidates.profile
        checks = max(goal.indicator_checks(candidates.first_recipes()[0].residual_checks), 8)
        bounds = degrees.bounds_for(n, checks, goal.bler or 1e-9, goal.lifting)
        families = [each.start for each in bounds]
        if self._seconds >= _SECONDS_TO_OPTIMISE:
            setting = self._transitions, profile.zero_share if goal.shaped else 0.5, checks / n
            tasks = [self._executor.submit(degrees.optimised, *setting, each) for each in bounds]
            families = [each.result() for each in tasks]
        profile = profile._replace(families=tuple(dict.fromkeys(families)))
        self._candidates = dataclasses.replace(candidates, profile=profile)

    def _screen(self) -> Screen:
        """Tilts at which the candidates of the present size begin to fail."""
        candidates, goal = self._candidates, self._candidates.goal
        code = candidates.baseline()
        if not candidates.is_long and gives_symbols(self._channel, code):
            return Screen.of(
                self._channel, code, goal.indicator_checks(1) + goal.digit_bits, goal.seed
            )
        if goal.bler:
            return Screen.aimed(self._channel, code, -math.log(goal.bler), goal.seed)
        with quietly():
            for recipe in candidates.first_recipes():
                if fitted := candidates.fit(recipe):
                    return Screen.fitted(
                        self._channel, fitted, candidates.decoder(recipe), goal.seed
                    )
        raise InputError(f"no code of length {goal.n} with that many bits was found")

    def _choice(self, recipe: Recipe, size: Size) -> Choice:
        return Choice(self._candidates.at(*size).resized(recipe), size)

    def _resize(self, sizing: Sizing, recipe: Recipe, end: float) -> Choice:
        """Try a recipe at one size after another, each the best guess from the earlier ones."""
        probes: list[Probe] = []
        while not probes or (time.monotonic() < self._at(end) and len(probes) < _MOST_PROBES):
            candidates, size = self._candidates, self._candidates.goal.size
            tried = candidates.resized(recipe)
            # The first probes only find the neighbourhood.
            laps = [*itertools.islice(self._laps, self._slots * (1 + len(probes)))]
            found = rough_bler(candidates, tried, self._screen(), self._executor, laps, self._slots)
            probes.append(Probe(size, found.bler, found.frames) if found else Probe(size, 1.0))
            self._candidates = candidates.at(*sizing.best_guess(probes, self._aim(size)))
            if found:
                self._add(found)
        return self._choice(recipe, self._candidates.goal.size)

    def _add(self, contender: Contender, *, replaces_last: bool = False) -> None:
        earlier = self.contenders[: -1 if replaces_last else None]
        self.contenders = [dataclasses.replace(each, kept=False) for each in earlier] + [contender]
        self.save()
        self._report(self.contenders)

    @quietly()
    def _task(self, measurement: Measurement) -> Task | None:
        recipe, size = measurement.choice
        candidates = self._candidates.at(*size)
        # The matrices are built here, where their warnings are not passed on.
        if (code := candidates.fit(recipe)) is None or not code.matrices:
            return None
        return Task(
            code=code,
            channel=self._channel,
            decoder=candidates.decoder(recipe),
            sampler=measurement.sampler,  # type: ignore[arg-type]
            messages="payload",
            seed=measurement.seed,
        )

    def _repeated(self, measurement: Measurement) -> Confirmed | None:
        """An earlier confirmation, from its saved counts."""
        if (task := self._task(measurement)) is None:
            return None
        result = repeated(task, measurement.frames, self._executor, self._folder / "search")
        return Confirmed(measurement, task, result)

    def _is_common(self, size: Size) -> bool:
        """Whether plain sampling finds 100 failures at the target in a small part of the time."""
        target = self._goal.bler
        return bool(target and 100 * size.n / target <= _SYMBOLS_A_SECOND * self._goal.seconds)

    def _highest(self, size: Size) -> float:
        """The estimate above which a larger size is tried. A circulant is too large a step."""
        assert self._goal.bler
        has_margin = self._sizing and self._sizing.step == 1 and not self._is_common(size)
        return self._goal.bler * (_HIGHEST_RARE if has_margin else 1)

    def _aim(self, size: Size) -> float:
        """The BLER to size for."""
        is_coarse = self._sizing and self._sizing.step > 1
        return self._highest(size) * _AIM / (2 if is_coarse else 1)

    def _begin(self, choice: Choice | None) -> None:
        journal = self._journal
        seed = self._goal.seed + _FRESH * journal.confirmations
        sampler = "plain" if choice and self._is_common(choice.size) else "rare"
        journal.pending = choice and Measurement(choice, seed, sampler)
        if journal.best and journal.best.choice == choice:
            # More frames for the same code. The best of several seeds would flatter it.
            journal.pending = journal.best._replace(sampler=sampler)
        journal.leader, journal.confirmations = choice or journal.leader, journal.confirmations + 1
        self.save()

    def _confirm_all(self, best: Confirmed | None) -> Confirmed:
        """Confirm the pending code, and then other sizes for as long as that may gain."""
        journal, missed = self._journal, -math.inf
        while pending := journal.pending:
            began, found = time.monotonic(), self._confirm(pending)
            is_again = best is not None and best.measurement.choice == pending.choice
            if found and (best is None or is_again or self._rank(found) < self._rank(best)):
                best, journal.best = found, found.measurement
            if self._sizing and not (found and self._is_met(found)):
                missed = max(missed, self._sizing.room(pending.choice.size))
            left, taken = self._at(CONFIRMED_BY) - time.monotonic(), time.monotonic() - began
            has_time = best is None or left > (taken if self._is_met(best) else taken / 4)
            following = self._following(pending.choice, found, best, missed) if has_time else None
            self._begin(following)
        if best is None:
            raise InputError("no code with that many bits was found")
        return best

    def _confirm(self, pending: Measurement) -> Confirmed | None:
        if (task := self._task(pending)) is None:
            return None
        goal, out, is_listed = self._goal, self._folder / "search", False

        def show(result: Result) -> None:
            nonlocal is_listed
            if self._sizing:
                self._add(_contender(task, result), replaces_last=is_listed)
            is_listed = True
            self.save()

        deadline = max(self._at(CONFIRMED_BY), time.monotonic() + self._seconds / 10)
        if goal.bler:
            limits = goal.bler, self._highest(pending.choice.size) if self._sizing else None
            result = held_against(task, *limits, deadline, self._executor, out, show)
        else:
            left = deadline - time.monotonic()
            result = confirmed(task, left, self._seconds / 5, self._executor, out)
        how = {"sampler": result.parameters["sampler"], "frames": result.frames}
        return Confirmed(pending._replace(**how), task, result)

    def _is_met(self, found: Confirmed) -> bool:
        """Whether the target is met, with the margin that the sizing asks for."""
        target, result = self._goal.bler, found.result
        is_under = bool(target and result.bler_high <= target)
        return is_under and not result.bler > self._highest(found.size)

    def _only_lacks_frames(self, found: Confirmed) -> bool:
        """Whether the estimate is low enough, but not yet its upper limit."""
        if not self._goal.bler or self._is_met(found):
            return False
        result = found.result
        return result.effective_failures >= TELLING and result.bler <= self._highest(found.size)

    def _rank(self, found: Confirmed) -> tuple[float, ...]:
        """Less is better."""
        if self._sizing and self._is_met(found):
            return 0, self._sizing.room(found.size)
        return 1, found.result.bler_high

    def _following(
        self, last: Choice, found: Confirmed | None, best: Confirmed | None, missed: float
    ) -> Choice | None:
        """The next code to confirm: between the sizes that missed and one that met the target."""
        if (sizing := self._sizing) is None:
            return None
        assert self._goal.bler
        recipe, bler = last.recipe, 30 * self._goal.bler
        if found:
            result = found.result
            bler = result.bler if result.bler > 0 else result.bler_high
            floor = bler * sum(core.share for core in result.cores)
            if floor > self._goal.bler / 2 and (safer := self._candidates.safer(recipe)):
                recipe, bler = safer, 2 * self._goal.bler
        met = best if best and self._is_met(best) else None
        aim = self._aim(last.size) * (1.3 if met else 0.7)  # bolder with a code to fall back on
        guess = sizing.best_guess([Probe(last.size, bler)], aim)
        if met is None:
            size: Size | None = sizing.size(max(sizing.room(guess), missed + sizing.step))
        else:
            # Each try may pass by luck, so none is made for a gain within the sampler's spread.
            has_room = met.result.bler < aim / (1 if self._is_common(met.size) else 2)
            size = sizing.between(missed, met.size, guess) if has_room else None
        return self._choice(recipe, size) if size and size != last.size else None

    def _mark_winner(self, best: Confirmed) -> None:
        codes = [each.code for each in self.contenders]
        if best.task.code not in codes:
            self.contenders.append(_contender(best.task, best.result))
            codes.append(self.contenders[-1].code)
        place = max(at for at, code in enumerate(codes) if code == best.task.code)
        self.contenders = [
            dataclasses.replace(each, kept=at == place) for at, each in enumerate(self.contenders)
        ]


def _contender(task: Task, result: Result) -> Contender:
    assert isinstance(task.code, BarrierCode)
    return Contender(
        code=task.code,
        decoder=task.chosen_decoder,
        frames=result.frames,
        bler=result.bler if result.bler >= 0 else result.bler_high,
        stage="confirmation",
        kept=True,
    )
