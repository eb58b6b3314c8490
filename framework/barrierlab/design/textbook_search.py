"""The best textbook code for a goal, and whether it or the best barrier code wins.

BCH codes are sized by their tails, which costs no simulation. A code is built and measured only if
it may win.
"""

import dataclasses
import math
from pathlib import Path

from barrierlab.core.catalogue import describe
from barrierlab.core.code import Code
from barrierlab.core.decoder import Decoder
from barrierlab.core.discrete import is_discrete
from barrierlab.design import confirming
from barrierlab.design.contender import Contender
from barrierlab.design.families import textbook
from barrierlab.design.families.recipes import BCH, FOUR
from barrierlab.design.families.short import MAX_SHORT_LENGTH, Efforts
from barrierlab.design.goal import Size
from barrierlab.design.journal import (
    Candidate,
    Choice,
    Losses,
    Measurement,
    Step,
)
from barrierlab.design.pool import Pool, quietly
from barrierlab.design.screening import Screen
from barrierlab.design.selection import Confirmed, confirmed
from barrierlab.design.textbook_ladders import Ladder, Ladders
from barrierlab.digests import digest
from barrierlab.errors import InputError
from barrierlab.simulation.result import Result
from barrierlab.simulation.task import Task

# Before these steps the barrier search ends if its leader has so many times the redundancy of a
# confirmed textbook code; or, at a given size, the BLER. The rest of the search gains less.
_FAR_AHEAD: dict[Step, tuple[float, float]] = {"degrees": (1.5, 1e4), "confirmation": (1.15, 30)}
_LEAST_SIZED = 0.01  # of the target. A leader with a lower BLER may yet lose much redundancy.
# Of the budget, for one measurement: of a BLER whose limit is proven, and of any other.
_PROVEN_SHARE, _SAMPLED_SHARE = 0.1, 0.45
_AIM = 0.35  # of the target, for a rough BLER to be worth confirming
_NEAREST_SAMPLED = 0.8  # of the target. A nearer tail needs a proof, as no interval is so narrow.
_QUICK_PROOFS = 10  # units of effort in all, that any budget allows rather than miss its target
_TRIALS, _PROOF_FRAMES = 3, 256
_PLAIN_FAILURES = 40  # at the target, for which plain sampling must have the frames
_FRAMES_FOR_RARE = 10**6  # plain ones, that cost about as much as a trusted rare estimate
_USUAL_NATS = 14.0  # that trials are aimed at, if nothing says more


class TextbookPool(Pool):
    """The textbook candidates. Their rows and confirmations are kept apart from the others."""

    def __init__(self, barrier: Pool) -> None:
        main = barrier.journal
        own = {"rows": main.textbook_rows, "confirmations": main.textbook_confirmations}
        journal = dataclasses.replace(main, easier={}, **own)  # type: ignore[arg-type]
        super().__init__(barrier.goal, barrier.family, barrier.conditions, journal, barrier.budget)

    def add(self, choice: Choice, tail: float) -> Candidate:
        """The candidate of a choice. Its code is not built."""
        known = self.find(choice)
        if known:
            return known
        candidate, code = self._rebuilt(choice)
        candidate.counted = Losses(0.0, tail)
        return self._add(candidate, code)

    def efforts(self, choice: Choice) -> Efforts:
        return textbook.textbook_efforts(self.goal, *choice)

    def decoder(self, choice: Choice) -> Decoder:
        return textbook.textbook_decoder(self.goal, choice.recipe)

    def task(self, measurement: Measurement) -> Task:
        # Such a code draws the words that it encodes, and the proof may then take them as uniform.
        return dataclasses.replace(super().task(measurement), messages="drawn")

    @property
    def _screened(self) -> list[int]:
        return list(range(len(self.conditions.channels)))

    @quietly()
    def _rebuilt(self, choice: Choice) -> tuple[Candidate, Code]:
        code = textbook.textbook_code(self.goal, *choice)
        candidate = Candidate(
            choice=choice,
            digest=digest(describe("code", code))[:16],
            size=choice.size,
            residual_checks=choice.recipe.residual_checks,
            floor=0.0,
            counted=Losses(),
            stage="size",
        )
        return candidate, code

    def _screen_of(self, candidate: Candidate, condition: int) -> Screen:
        nats = -math.log(self.goal.bler) if self.goal.bler else self.journal.nats or _USUAL_NATS
        channel, code = self.conditions.channels[condition], self.code(candidate)
        screen = Screen.for_bler(channel, code, nats, self.goal.seed)
        screen = screen._replace(assume=self.conditions.assume(condition))
        return screen.within(self.efforts(candidate.choice).tilted_frame)


class TextbookSearch:
    """Finds and confirms textbook codes, as far as they may beat a barrier code."""

    def __init__(self, barrier: Pool, folder: Path) -> None:
        self.pool, self._barrier, self._folder = TextbookPool(barrier), barrier, folder
        self._goal, self._budget, self._journal = barrier.goal, barrier.budget, self.pool.journal
        self._ladders = Ladders(barrier)
        self._redundancy = self._ladders.redundancy
        self._is_sized = not (self._goal.n and self._goal.bits)
        self._has_exact_tails = all(map(is_discrete, barrier.conditions.channels))
        self._results: dict[Measurement, Result] = {}
        # A finished search with its budget spent gives its winner again, whoever saved it.
        self._is_over = barrier.journal.winners and not self._budget.left(self._budget.end)

    def is_far_ahead(self, step: Step, leader: Candidate) -> bool:
        """Whether the barrier search can end before a step. It may measure textbook codes."""
        if step not in _FAR_AHEAD:
            return False
        (redundancy, bler), most = _FAR_AHEAD[step], self._redundancy(leader.size)
        if step != "confirmation":
            self._challenge(most / redundancy, leader.bler / bler, self._budget.end)
        else:
            is_short = leader.bler > (self._goal.bler or 1)
            self._challenge(most * redundancy if is_short else most, leader.bler, self._budget.end)
        best = self._best
        if best is None or best.bler_high > (self._goal.bler or 1):
            return False
        if not self._is_sized:
            return leader.bler > bler * best.bler_high
        assert self._goal.bler
        is_larger = most > redundancy * self._redundancy(best.choice.size)
        return is_larger and leader.bler > _LEAST_SIZED * self._goal.bler

    def winner(self, barrier: Confirmed | None) -> Confirmed:
        """The better of the best barrier code, if there is one, and the best textbook code."""
        if barrier:
            rival = self._barrier.journal.confirmation_of(barrier.candidate.choice)
            assert rival
            size, is_short = barrier.candidate.size, rival.bler_high > (self._goal.bler or 1)
            most = math.inf if is_short else self._redundancy(size)
            self._challenge(most, rival.bler, self._budget.grace_end)
            best = self._best
            if best is None or self._rank(rival, size) <= self._rank(best, best.choice.size):
                return barrier
        assert self._best
        return confirmed(self.pool, self._best, self._results, self._folder / "search")

    def contenders(self, winner: Candidate) -> list[Contender]:
        """The textbook codes that were tried, best first."""
        if self._ladders.bch:
            self.pool.add(*self._ladders.bch[0])

        def rank(each: Candidate) -> tuple[float, ...]:
            measured = self._journal.confirmation_of(each.choice)
            if measured:
                return self._rank(measured, each.size)
            if self._passes(each):
                return 1.5, self._redundancy(each.size), each.bler
            return 3, each.bler

        return [self.pool.contender(each, winner) for each in sorted(self._journal.rows, key=rank)]

    @property
    def _best(self) -> Measurement | None:
        if not self._goal.textbook:  # An earlier command may have measured some.
            return None
        measured = [each for each in self._journal.confirmations if each.frames]
        return min(measured, key=lambda each: self._rank(each, each.choice.size), default=None)

    def _is_met(self, measured: Measurement) -> bool:
        return self._goal.bler is not None and measured.bler_high <= self._goal.bler

    def _rank(self, measured: Measurement, size: Size) -> tuple[float, ...]:
        """The least that meets the target; else the least that may; else the lowest BLER."""
        target = self._goal.bler
        if self._is_met(measured):
            return 0, self._redundancy(size), measured.bler
        if target and measured.bler <= target:
            return 1, self._redundancy(size), measured.bler
        return 2, measured.bler

    def _challenge(self, most: float, highest: float, deadline: float) -> None:
        """Confirm codes that may win: by less redundancy, or at a given size by a lower BLER."""
        if self._is_over:
            return
        self._journal.nats = self._barrier.journal.nats
        # A proof is cheap, so it comes first. Otherwise an LDPC code is the likelier winner.
        kinds = [BCH, FOUR] if self._has_exact_tails else [FOUR, BCH]
        pending = self._barrier.journal.textbook_pending
        if pending and self._goal.textbook:
            kinds = kinds[kinds.index(pending.recipe.residual) :]
            self._confirm(self.pool[pending], deadline)
        for kind in kinds:
            # Only the other kind shortens a ladder, so a stopped search meets the same one again.
            for other in self._journal.confirmations:
                if other.choice.recipe.residual != kind:
                    highest = min(highest, other.bler)
                    if self._is_met(other):
                        most = min(most, self._redundancy(other.choice.size))
            ladder = self._ladders.bch if kind == BCH else self._ladders.ldpc
            if self._is_sized:
                ladder = [each for each in ladder if self._redundancy(each[0].size) <= most]
            else:
                ladder = [each for each in ladder if each[1] <= highest]
            # Most LDPC ladders fail at their top, and most BCH ladders pass at their foot.
            self._climb(ladder, 1 if kind == BCH else len(ladder), deadline, highest)

    def _climb(self, ladder: Ladder, stride: int, deadline: float, highest: float) -> None:
        """Confirm the least code of a ladder that passes its trials, until one does not miss."""
        missed = None
        while True:
            found = self._least_passing(ladder, stride, deadline)
            if found is None or found is missed or (not self._is_sized and found.bler > highest):
                return
            best = self._best
            least = best.choice.size if best and self._is_met(best) else found.size
            if self._is_sized and self._redundancy(least) < self._redundancy(found.size):
                return
            self._confirm(found, deadline)
            if self._passes(found):
                return
            missed = found

    def _least_passing(self, ladder: Ladder, stride: int, deadline: float) -> Candidate | None:
        """By doubling strides, and then bisection."""
        low, high, found = -1, len(ladder), None
        while high - low > 1:
            index = (low + high) // 2 if found else min(low + stride, high - 1)
            candidate = self._tried(*ladder[index], deadline)
            if candidate is None:
                break
            if self._passes(candidate):
                high, found = index, candidate
            else:
                low, stride = index, 2 * stride
        return found

    def _tried(self, choice: Choice, tail: float, deadline: float) -> Candidate | None:
        """A code with its rough BLER. None if there is no such code, or no time for it."""
        known, is_exact = self.pool.find(choice), self._is_exact(choice)
        if known and known.trials:
            return known
        effort = self.pool.efforts(choice).build
        if not (
            self._affords_proof(choice) if is_exact else self._budget.allows(2 * effort, deadline)
        ):
            return None
        try:
            candidate = self.pool.add(choice, tail)
            if not is_exact:
                self._budget.charge(effort)
                self.pool.screen([candidate], _TRIALS, "size", deadline, at_least=1)
        except InputError:  # No graph was found.
            return None
        return candidate

    def _affords_proof(self, choice: Choice) -> bool:
        """A proof is sure to settle something, so it may run a little past the grace."""
        effort = self._proof_effort(choice) * len(self.pool.conditions.channels)
        budget, earlier = self._budget, [each.choice for each in self._journal.confirmations]
        if choice in earlier or effort * (1 + sum(map(self._is_exact, earlier))) <= _QUICK_PROOFS:
            return True
        return budget.allows(effort, self._proof_deadline)

    @property
    def _proof_deadline(self) -> float:
        return self._budget.grace_end + _PROVEN_SHARE * self._budget.limit

    def _proof_effort(self, choice: Choice) -> float:
        efforts = self.pool.efforts(choice)
        return efforts.build + efforts.rare_setup + _PROOF_FRAMES * efforts.plain_frame

    def _is_exact(self, choice: Choice) -> bool:
        return self._has_exact_tails and choice.recipe.residual == BCH

    def _passes(self, candidate: Candidate) -> bool:
        """Whether it meets the target, or still may."""
        target, measured = self._goal.bler, self._journal.confirmation_of(candidate.choice)
        if not (target and self._is_sized):
            return True
        if not measured:
            return candidate.bler <= target * (1 if self._is_exact(candidate.choice) else _AIM)
        # Where tails are exact, a proof settles the next code. Elsewhere that is no quicker.
        may_pass = not (measured.is_settled or self._is_exact(candidate.choice))
        return measured.bler_high <= target or (may_pass and measured.bler <= target)

    def _confirm(self, candidate: Candidate, deadline: float) -> None:
        """Measure a code in each condition, until that is settled or has had its share."""
        measured = self._journal.confirmation_of(candidate.choice)
        if measured is None:
            choice, seed = candidate.choice, self._goal.seed
            is_plain = self._suits_plain_sampling(choice) and not self._is_exact(choice)
            measured = Measurement(
                choice=choice, seed=seed, sampler="plain" if is_plain else "rare"
            )
            count = len(self.pool.conditions.channels)
            if count > 1:
                measured.parts = [dataclasses.replace(measured, condition=i) for i in range(count)]
            self._journal.confirmations.append(measured)
        candidate.stage = "confirmation"
        self._barrier.journal.textbook_pending = candidate.choice
        for run in measured.runs:
            if self._is_exact(run.choice) and run.sampler == "rare" and not run.frames:
                self._prove(run)
                self._save()
            while not run.is_settled and self._extend(run, 1 / len(measured.runs), deadline):
                self._save()
        measured.sum_up()
        measured.is_settled = all(each.is_settled for each in measured.runs)
        self._barrier.journal.textbook_pending = None

    def _save(self) -> None:
        """After each run, so that the saved counts are never more than one run ahead."""
        self._barrier.journal.spent = self._budget.spent
        self._barrier.journal.save(self._folder)

    def _suits_plain_sampling(self, choice: Choice) -> bool:
        """Whether it settles the target soon."""
        if not self._goal.bler:
            return False
        frames = _PLAIN_FAILURES / self._goal.bler
        affordable = _SAMPLED_SHARE * self._budget.limit / self.pool.efforts(choice).plain_frame
        return frames <= max(affordable, _FRAMES_FOR_RARE)

    def _prove(self, run: Measurement) -> None:
        """The rare sampler's first batch, which comes with the proven limit."""
        run.frames, target = _PROOF_FRAMES, self._goal.bler
        self._results[run] = confirming.repeat(self.pool, run, self._folder / "search")
        self._budget.charge(self._proof_effort(run.choice))
        if not target or run.bler_high <= target:
            return
        # At a low rate the proof is loose, and sampling may still show that the target is met.
        if self._is_sized and self.pool[run.choice].bler > _NEAREST_SAMPLED * target:
            run.is_settled = True
        elif self._suits_plain_sampling(run.choice):
            run.sampler, run.frames = "plain", 0
        elif self._goal.alphabet == 3 and run.choice.size.n <= MAX_SHORT_LENGTH:
            run.sampler, run.frames = "stratified", 0  # With more symbols the strata are too many.

    def _extend(self, run: Measurement, part: float, deadline: float) -> bool:
        """Add frames to the run in one condition. Returns whether any were added."""
        budget, target = self._budget, self._goal.bler
        is_proven = self._is_exact(run.choice) and run.bler_high <= (target or 1)
        share = part * (_PROVEN_SHARE if is_proven else _SAMPLED_SHARE)
        left = share * budget.limit - budget.reading(run.cost)
        if self._is_exact(run.choice) and not is_proven:
            deadline = self._proof_deadline  # The frames stand in for a proof that was too loose.
        deadline = min(deadline, budget.reading(budget.spent) + left)
        precision = confirming.ENDLESS if target and not is_proven else confirming.PRECISION
        out, is_needed = self._folder / "search", not self._is_exact(run.choice)
        result = confirming.extend(self.pool, run, precision, deadline, out, is_needed=is_needed)
        if result is None:
            return False
        self._results[run] = result
        if target:
            run.is_settled |= confirming.settles(result, target, math.inf)
        return True
