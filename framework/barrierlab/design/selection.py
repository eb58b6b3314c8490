"""The last step of a round: which codes are confirmed on fresh noise, and which of them wins."""

import math
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from barrierlab.core.discrete import is_discrete
from barrierlab.design import confirming
from barrierlab.design.goal import Size
from barrierlab.design.journal import Candidate, Choice, Measurement, SamplerName
from barrierlab.design.pool import Pool
from barrierlab.design.size_search import MAX_PROBES, SizeSearch
from barrierlab.simulation.result import Result
from barrierlab.simulation.task import Task

# The highest estimate that is worth confirming, as a share of the target. The rare sampler's first
# interval with no note ends at about 1.5 times its estimate, and a nearer code needs far more.
_HIGHEST_RARE = 0.65
# Of the target. They leave room for the interval, and for a rough BLER that is too low.
_AIM, _RARE_AIM = 0.6, 0.21
_SEEN_BY_TRIALS = 0.5  # of a long code's low BLER. The rest is frames with few errors that stall.
_BOLDER, _SAFER = 1.3, 0.7  # times the aim: with a code to fall back on, and after a miss
_PLAIN_SYMBOLS = 5e6  # that plain sampling may draw for each unit of the budget
_LEAD = 4  # The factor by which a rough BLER must be lower to challenge a confirmed code.
_WELL_TRIED = 4  # trials
_LAST_PROBE = 0.75  # of the search, past which it must confirm what it has
_LATE = 0.1  # of the budget. A confirmation that begins with less left may use the grace.
_STRATA_SHARE = 0.08  # of the budget, that they get beside the grace
_SEED_STRIDE = 2**20  # between the seeds of two confirmations


class Confirmed(NamedTuple):
    """A code with its measurement in each condition. `task` and `result` are of the worst."""

    candidate: Candidate
    task: Task
    result: Result
    results: list[Result]


def confirmed(
    pool: Pool, measurement: Measurement, results: dict[Measurement, Result], out: Path
) -> Confirmed:
    """A measurement with its results. Those that are not among `results` are added to them."""
    for run in measurement.runs:
        if run not in results:
            results[run] = confirming.repeat(pool, run, out)
    measurement.sum_up()
    worst, in_each = measurement.worst, [results[run] for run in measurement.runs]
    return Confirmed(pool[measurement.choice], pool.task(worst), results[worst], in_each)


class Selection:
    """Confirms one code after another, for as long as that may gain.

    Args:
        sizes: None if the goal gives both n and bits.
        out: The folder for the confirmations' counts.
    """

    def __init__(self, pool: Pool, sizes: SizeSearch | None, out: Path) -> None:
        self._pool, self._journal, self._budget = pool, pool.journal, pool.budget
        self._target, self._sizes, self._out = pool.goal.bler, sizes, out
        self._results: dict[Measurement, Result] = {}
        self._frames_for_rare = confirming.plain_frames_for_rare(pool)

    @property
    def best(self) -> Measurement:
        """The least code that meets the target; else the least that may; else the lowest BLER."""
        choices = dict.fromkeys(each.choice for each in self._journal.confirmations)
        return min(filter(None, map(self._journal.confirmation_of, choices)), key=self._rank)

    def winner(self) -> Confirmed:
        """The best, with its result. Counts of another version are simulated again for it."""
        while True:
            best = self.best
            winner = confirmed(self._pool, best, self._results, self._out)
            if self.best is best:
                return winner

    def is_met(self, measurement: Measurement) -> bool:
        """Whether there is a target, and the upper limit is under it."""
        return self._target is not None and measurement.bler_high <= self._target

    def aim(self, size: Size) -> float:
        """The BLER to size for."""
        assert self._target
        aim = self._target * (_RARE_AIM if self._is_fine_and_rare(size) else _AIM)
        if self._pool.family.is_long and not self._suits_plain_sampling(size):
            aim *= _SEEN_BY_TRIALS
        is_coarse = self._sizes and self._sizes.step > 1
        return aim / 2 if is_coarse else aim

    def reopen(self) -> bool:
        """Go on with the best code's confirmation, if its estimate only lacks the frames."""
        best = self.best
        if not self._lacks_frames(best):
            return False
        self._journal.walk = [best.choice]
        self._resume(best)
        return True

    def advance(self) -> Candidate | None:
        """Add frames to a confirmation. Returns its code, or None once nothing is left to do."""
        journal = self._journal
        if journal.pending is None:
            self._begin_next()
        if journal.pending is None:
            return None
        measurement = journal.confirmations[journal.pending]
        if not self._extend(measurement):
            journal.pending = None
        return self._pool[measurement.choice]

    def _redundancy(self, choice: Choice) -> int:
        return self._sizes.redundancy(self._pool[choice].size) if self._sizes else 0

    def _rank(self, measurement: Measurement) -> tuple[float, ...]:
        redundancy = self._redundancy(measurement.choice)
        if self.is_met(measurement):
            return 0, redundancy, measurement.bler
        if self._lacks_frames(measurement):
            return 1, redundancy, measurement.bler
        return 2, measurement.bler

    def _lacks_frames(self, measurement: Measurement) -> bool:
        """Whether its estimate is low enough for the target, but not yet its upper limit."""
        if not self._target or self.is_met(measurement) or measurement.is_settled:
            return False
        return measurement.bler <= self._highest(measurement.choice.size)

    def _suits_plain_sampling(self, size: Size) -> bool:
        """Whether it finds 100 failures at the target soon, or before the rare sampler can end."""
        affordable = max(_PLAIN_SYMBOLS * self._budget.limit / size.n, self._frames_for_rare)
        return self._target is not None and 100 / self._target <= affordable

    def _is_fine_and_rare(self, size: Size) -> bool:
        """Whether a few more cells save many frames. A circulant is too large a step."""
        return bool(self._sizes and self._sizes.step == 1) and not self._suits_plain_sampling(size)

    def _highest(self, size: Size) -> float:
        """The estimate above which a larger size is tried."""
        assert self._target
        return self._target * (_HIGHEST_RARE if self._is_fine_and_rare(size) else 1)

    def _extend(self, measurement: Measurement) -> bool:
        """Add frames in the condition that is least assured. Returns whether more are needed."""
        pool, budget, target = self._pool, self._budget, self._target
        deadline = budget.grace_end if measurement.is_late else budget.end
        if self._needs_strata(measurement):
            deadline = budget.end - _STRATA_SHARE * budget.limit
        # Where no other size can be tried, only more frames settle a target near the BLER.
        precision = confirming.ENDLESS if target and not self._sizes else confirming.PRECISION
        unsettled = [each for each in measurement.parts if not each.is_settled] or measurement.runs
        run = max(unsettled, key=lambda each: (not each.frames, each.bler_high))
        result = confirming.extend(pool, run, precision, deadline, self._out, is_needed=True)
        if result is None:
            return False
        self._results[run] = result
        if target:
            highest = self._highest(measurement.choice.size) if self._sizes else math.inf
            run.is_settled |= confirming.settles(result, target, highest)
        measurement.sum_up()
        measurement.is_settled = self._is_settled(measurement)
        if target and run.is_settled and not self.is_met(run):
            self._journal.easier.pop(run.condition, None)
        if measurement.is_settled and self._sizes and not self.is_met(measurement):
            redundancy = self._redundancy(measurement.choice)
            self._journal.missed = max(redundancy, self._journal.missed or redundancy)
            task = pool.task(run)
            measurement.residual_share = confirming.residual_share(task, result)
        return not measurement.is_settled

    def _is_settled(self, measurement: Measurement) -> bool:
        """A target must be settled in every condition, unless one misses it."""
        if not all(run.frames or run.is_settled for run in measurement.runs):
            return False
        if self._target is None:
            return measurement.worst.is_settled
        has_miss = any(run.is_settled and not self.is_met(run) for run in measurement.runs)
        return has_miss or all(run.is_settled for run in measurement.runs)

    def _begin_next(self) -> None:
        """Make the next measurement the pending one, if there is any."""
        journal, budget = self._journal, self._budget
        candidate = self._next_size(self._sizes) if self._sizes else self._pool.leader
        measured = candidate and journal.confirmation_of(candidate.choice, "rare", "plain")
        if measured and not (measured.is_settled or measured.round == journal.rounds):
            self._resume(measured)
            return
        if candidate is None or measured:
            candidate = self._challenger()
        if candidate:
            if self._sizes:
                journal.walk = [candidate.choice]
            is_plain = self._suits_plain_sampling(candidate.size)
            self._begin(self._fresh(candidate.choice, "plain" if is_plain else "rare"))
        elif self._needs_strata(self.best) and budget.left(budget.grace_end):
            self._begin(self._fresh(self.best.choice, "stratified"))

    def _fresh(self, choice: Choice, sampler: SamplerName) -> Measurement:
        seed = self._pool.goal.seed + _SEED_STRIDE * self._journal.seeds
        self._journal.seeds += 1
        return Measurement(choice=choice, seed=seed, sampler=sampler)

    def _resume(self, measurement: Measurement) -> None:
        """With the same seed, since the best of several would flatter the code."""
        choice = measurement.choice
        if measurement.sampler == "rare" and self._suits_plain_sampling(choice.size):
            measurement.is_settled = True  # The larger budget lets plain sampling take over.
            measurement = Measurement(choice=choice, seed=measurement.seed, sampler="plain")
        self._begin(measurement)

    def _begin(self, measurement: Measurement) -> None:
        journal, budget = self._journal, self._budget
        is_late = budget.left(budget.end) < _LATE * budget.limit
        measurement.is_late = is_late or measurement.sampler == "stratified"
        measurement.round = journal.rounds
        if measurement not in journal.confirmations:
            conditions = range(len(self._pool.conditions.channels))
            if len(conditions) > 1:
                measurement.parts = [replace(measurement, condition=each) for each in conditions]
            journal.confirmations.append(measurement)
        journal.pending = journal.confirmations.index(measurement)

    def _needs_strata(self, measurement: Measurement) -> bool:
        """They need no pilot rounds, which the rare sampler may not get through."""
        if self._target or not all(map(is_discrete, self._pool.conditions.channels)):
            return False
        strata = self._journal.confirmation_of(measurement.choice, "stratified")
        return measurement.is_in_doubt and not strata

    def _has_time_for_another(self) -> bool:
        """Whether a further confirmation could settle anything, going by the best one's cost."""
        best, budget = self.best, self._budget
        cost = budget.reading(best.cost)
        return budget.left(budget.end) > (cost if self.is_met(best) else cost / 4)

    def _next_size(self, sizes: SizeSearch) -> Candidate | None:
        """A code that may meet the target, with less redundancy than any that does."""
        journal, budget = self._journal, self._budget
        if journal.confirmations and not self._has_time_for_another():
            return None
        met = self.best if journal.confirmations and self.is_met(self.best) else None
        deadline = budget.end if journal.confirmations else _LAST_PROBE * budget.end
        above = self._missed
        for _ in range(MAX_PROBES):
            choice = self._guess(sizes, met) if budget.left(deadline) else None
            if choice is None:
                return None
            found = sizes.probe(choice, self.aim(choice.size), "resize", deadline, above=above)
            if found is None:
                return None
            above = sizes.redundancy(found.size)
            if met and above >= self._redundancy(met.choice):
                return None
            is_confirmed = journal.confirmation_of(found.choice)
            if found.bler <= self._highest(found.size) and not is_confirmed:
                return self._better_graph(found, deadline)
            if sizes.is_stuck:
                return None
        return None

    def _guess(self, sizes: SizeSearch, met: Measurement | None) -> Choice | None:
        """The next to try: between the sizes that missed the target, and one that met it."""
        leader, missed = self._pool.leader, self._journal.missed
        assert self._target
        aim = self.aim(leader.size)
        if met:
            aim *= _BOLDER
        elif missed is not None:
            aim *= _SAFER
        recipe, size = sizes.guess(aim)
        measured = self._journal.confirmation_of(leader.choice)
        safer = self._pool.family.safer(recipe)
        if safer and measured and measured.on_cores > self._target / 2:
            # More checks do little against a floor of trapping sets.
            recipe, size = safer, leader.choice.size
        if met is None:
            return Choice(recipe, size)
        met_size = self._pool[met.choice].size
        # Each try may pass by luck, so none is made for a gain within the sampler's spread.
        has_room = met.bler < aim / (1 if self._suits_plain_sampling(met_size) else 2)
        if measured and not has_room:
            return None
        smaller = sizes.between(missed, met_size, size)
        return Choice(recipe, smaller) if smaller else None

    def _better_graph(self, found: Candidate, deadline: float) -> Candidate:
        """One of the pool may reach the aim with less redundancy.

        Short graphs differ much. Long ones do not, so the most tried is the best known, whereas one
        heavy failure in a probe may have sent the size far up.
        """
        below = self._redundancy(found.choice)
        if self._pool.family.is_long:
            return max([found, *self._on_aim(below)], key=lambda each: each.trials)
        while True:
            least = self._least_on_aim(below)
            if least and least.trials >= _WELL_TRIED:
                return least
            if not least or not self._pool.screen([least], _WELL_TRIED, "resize", deadline):
                return found

    def _challenger(self) -> Candidate | None:
        """A code of the pool that was never confirmed, and looks better than any that was."""
        journal = self._journal
        lowest = min(self._unconfirmed, key=lambda each: each.bler, default=None)
        if lowest is None or not journal.confirmations:
            return self._least_on_aim() or lowest
        best, has_time = self.best, self._has_time_for_another()
        if self.is_met(best):
            has_room = has_time and best.bler <= self._highest(best.choice.size)
            return self._least_on_aim(below=self._redundancy(best.choice)) if has_room else None
        if self._sizes and self._lacks_frames(best):
            return None
        if has_time and _LEAD * lowest.bler < best.bler:
            return self._least_on_aim() or lowest
        late = [each for each in journal.confirmations[-2:] if each.is_late]
        if len(late) == 2 and not self._budget.left(self._budget.grace_end):
            return None  # The grace is spent, and one challenger has had its first frames.
        # Rough BLERs are mostly too low, so with no time to confirm, they are compared as such.
        rough = min(self._pool[best.choice].bler, best.bler)
        return lowest if _LEAD * lowest.bler < rough else None

    def _least_on_aim(self, below: float = math.inf) -> Candidate | None:
        return min(
            self._on_aim(below), key=lambda each: self._redundancy(each.choice), default=None
        )

    def _on_aim(self, below: float) -> list[Candidate]:
        """The unconfirmed codes under this redundancy whose rough BLER reaches the aim."""
        if self._sizes is None:
            return []
        on_aim = [each for each in self._unconfirmed if each.bler <= self.aim(each.size)]
        return [each for each in on_aim if self._missed < self._redundancy(each.choice) < below]

    @property
    def _unconfirmed(self) -> list[Candidate]:
        tried = [each for each in self._journal.rows if each.trials]
        return [each for each in tried if not self._journal.confirmation_of(each.choice)]

    @property
    def _missed(self) -> float:
        return -math.inf if self._journal.missed is None else self._journal.missed
