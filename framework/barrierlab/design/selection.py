"""The last step of a round: which codes are confirmed on fresh noise, and which of them wins."""

import math
from pathlib import Path
from typing import NamedTuple

from barrierlab.core.discrete import is_discrete
from barrierlab.design.budget import Budget
from barrierlab.design.confirming import (
    ENDLESS,
    PRECISION,
    look,
    record,
    repeated,
    residual_share,
    settles,
)
from barrierlab.design.goal import Goal, Size
from barrierlab.design.journal import Choice, Journal, Measurement, Row, SamplerName
from barrierlab.design.table import Table
from barrierlab.design.walk import MOST_PROBES, Walk
from barrierlab.simulation.result import Result
from barrierlab.simulation.task import Task

# The highest estimate that is worth confirming, as a share of the target. A nearer code needs far
# more frames to be confirmed, and so does each later check of it with another seed.
_HIGHEST_RARE = 0.35
_AIM = 0.6  # of the highest estimate, which leaves room for the interval
_BOLDER, _SAFER = 1.3, 0.7  # times the aim: with a code to fall back on, and after a miss
_PLAIN_SYMBOLS = 5e6  # that plain sampling may draw for each unit of the budget
_LEAD = 4  # The factor by which a rough BLER must be lower to challenge a confirmed code.
_WELL_TRIED = 4  # trials
_LAST_PROBE = 0.75  # of the search, past which it must confirm what it has
_LATE = 0.1  # of the budget. A confirmation that begins with less left may use the grace.
_STRATA_SHARE = 0.08  # of the budget, that they get beside the grace
_FRESH = 2**20  # between the seeds of two confirmations


class Confirmed(NamedTuple):
    """A code with its measurement."""

    row: Row
    task: Task
    result: Result


class Selection:
    """Confirms one code after another, for as long as that may gain."""

    def __init__(
        self,
        goal: Goal,
        table: Table,
        walk: Walk | None,
        journal: Journal,
        budget: Budget,
        out: Path,
    ) -> None:
        self._goal, self._table, self._walk = goal, table, walk
        self._journal, self._budget, self._out = journal, budget, out
        self._results: dict[Measurement, Result] = {}

    @property
    def best(self) -> Measurement:
        """The least code that meets the target; else the least that may; else the lowest BLER."""
        choices = dict.fromkeys(each.choice for each in self._journal.confirmations)
        return min(filter(None, map(self._journal.confirmation_of, choices)), key=self._rank)

    def winner(self) -> Confirmed:
        """The best, with its result. Counts of another version are simulated again for it."""
        while (best := self.best) not in self._results:
            result = repeated(self._table.task(best), best.frames, self._budget, self._out)
            self._results[best] = result
            is_refuted = self._table.row(best.choice).floor > best.bler_high
            if is_refuted or result.bler_high != best.bler_high:
                record(best, result, self._table)
        return Confirmed(self._table.row(best.choice), self._table.task(best), self._results[best])

    def is_met(self, measurement: Measurement) -> bool:
        """Whether there is a target, and the upper limit is under it."""
        return bool(self._goal.bler and measurement.bler_high <= self._goal.bler)

    def aim(self, size: Size) -> float:
        """The BLER to size for."""
        is_coarse = self._walk and self._walk.sizing.step > 1
        return self._highest(size) * _AIM / (2 if is_coarse else 1)

    def reopen(self) -> bool:
        """Go on with the best code's confirmation, if its estimate only lacks the frames."""
        best = self.best
        if not self._lacks_frames(best):
            return False
        self._journal.walk = [best.choice]
        self._begin(self._resumed(best))
        return True

    def advance(self) -> Row | None:
        """Take one look at a code. Returns it, or None once nothing is left to confirm."""
        journal = self._journal
        if journal.pending is None:
            measurement = self._next()
            if measurement is None:
                return None
            self._begin(measurement)
        assert journal.pending is not None
        measurement = journal.confirmations[journal.pending]
        if not self._look(measurement):
            journal.pending = None
        row = self._table.row(measurement.choice)
        row.stage = "confirmation"
        return row

    def _begin(self, measurement: Measurement) -> None:
        confirmations = self._journal.confirmations
        if measurement not in confirmations:
            confirmations.append(measurement)
        self._journal.pending = confirmations.index(measurement)

    def _resumed(self, measurement: Measurement) -> Measurement:
        """With the same seed, since the best of several would flatter the code."""
        if measurement.sampler == "rare" and self._is_common(measurement.choice.size):
            measurement.is_settled = True  # The larger budget lets plain sampling take over.
            measurement = Measurement(
                choice=measurement.choice, seed=measurement.seed, sampler="plain"
            )
        measurement.round, measurement.is_late = self._journal.rounds, self._is_late
        return measurement

    def _lacks_frames(self, measurement: Measurement) -> bool:
        """Whether its estimate is low enough for the target, but not yet its upper limit."""
        if not self._goal.bler or self.is_met(measurement) or measurement.is_settled:
            return False
        return measurement.bler <= self._highest(measurement.choice.size)

    def _rank(self, measurement: Measurement) -> tuple[float, ...]:
        size = self._table.row(measurement.choice).size
        redundancy = self._walk.sizing.redundancy(size) if self._walk else 0
        if self.is_met(measurement):
            return 0, redundancy, measurement.bler
        if self._lacks_frames(measurement):
            return 1, redundancy, measurement.bler
        return 2, measurement.bler

    def _is_common(self, size: Size) -> bool:
        """Whether plain sampling finds 100 failures at the target in a small part of the budget."""
        target = self._goal.bler
        return bool(target and 100 * size.n / target <= _PLAIN_SYMBOLS * self._budget.limit)

    def _highest(self, size: Size) -> float:
        """The estimate above which a larger size is tried. A circulant is too large a step."""
        assert self._goal.bler
        has_margin = self._walk and self._walk.sizing.step == 1 and not self._is_common(size)
        return self._goal.bler * (_HIGHEST_RARE if has_margin else 1)

    def _look(self, measurement: Measurement) -> bool:
        """Whether the measurement goes on after this look."""
        table, budget, target = self._table, self._budget, self._goal.bler
        deadline = budget.grace_end if measurement.is_late else budget.end
        if self._needs_strata(measurement):
            deadline = budget.end - _STRATA_SHARE * budget.limit
        # Where no other size can be tried, only more frames settle a target near the BLER.
        precision = ENDLESS if target and not self._walk else PRECISION
        result = look(table, measurement, precision, budget, deadline, self._out, is_needed=True)
        if result is None:
            return False
        self._results[measurement] = result
        if target:
            highest = self._highest(measurement.choice.size) if self._walk else math.inf
            measurement.is_settled |= settles(result, target, highest)
        if measurement.is_settled and self._walk and not self.is_met(measurement):
            redundancy = self._walk.sizing.redundancy(table.row(measurement.choice).size)
            self._journal.missed = max(redundancy, self._journal.missed or redundancy)
            measurement.residual_share = residual_share(table.task(measurement), result, self._out)
        return not measurement.is_settled

    def _next(self) -> Measurement | None:
        """The next measurement to begin, or to go on with."""
        journal, budget = self._journal, self._budget
        row = self._next_size(self._walk) if self._walk else self._table.row(journal.walk[-1])
        measured = row and journal.confirmation_of(row.choice, "rare", "plain")
        if measured and not (measured.is_settled or measured.round == journal.rounds):
            return self._resumed(measured)
        if row is None or measured:
            row = self._challenger()
        if row:
            journal.walk = [row.choice] if self._walk else journal.walk
            return self._new(row.choice, "plain" if self._is_common(row.size) else "rare")
        if self._needs_strata(self.best) and budget.left(budget.grace_end):
            strata = self._new(self.best.choice, "stratified")
            strata.is_late = True
            return strata
        return None

    def _needs_strata(self, measurement: Measurement) -> bool:
        """They need no pilot rounds, which the rare sampler may not get through."""
        if self._goal.bler or not is_discrete(self._table.channel):
            return False
        strata = self._journal.confirmation_of(measurement.choice, "stratified")
        return measurement.is_in_doubt and not strata

    @property
    def _is_late(self) -> bool:
        return self._budget.left(self._budget.end) < _LATE * self._budget.limit

    def _new(self, choice: Choice, sampler: SamplerName) -> Measurement:
        seed = self._goal.seed + _FRESH * self._journal.seeds
        self._journal.seeds += 1
        return Measurement(
            choice=choice,
            seed=seed,
            sampler=sampler,
            round=self._journal.rounds,
            is_late=self._is_late,
        )

    def _has_time_for_another(self) -> bool:
        """Whether a further confirmation could settle anything, going by the best one's cost."""
        best, budget = self.best, self._budget
        cost = budget.reading(best.cost)
        return budget.left(budget.end) > (cost if self.is_met(best) else cost / 4)

    def _next_size(self, walk: Walk) -> Row | None:
        """Walk on to a code that may meet the target, with less redundancy than any that does."""
        journal, budget, sizing = self._journal, self._budget, walk.sizing
        if journal.confirmations and not self._has_time_for_another():
            return None
        met = self.best if journal.confirmations and self.is_met(self.best) else None
        deadline = budget.end if journal.confirmations else _LAST_PROBE * budget.end
        above = journal.missed
        for _ in range(MOST_PROBES):
            choice = self._following(walk, met) if budget.left(deadline) else None
            if choice is None:
                return None
            row = walk.probe(choice, self.aim(choice.size), "resize", deadline, above=above)
            if not row or (met and sizing.redundancy(row.size) >= self._rank(met)[1]):
                return None
            if row.bler <= self._highest(row.size) and not journal.confirmation_of(row.choice):
                return self._better_graph(walk, row, deadline)
            if walk.is_stuck:
                return None
            above = sizing.redundancy(row.size)
        return None

    def _better_graph(self, walk: Walk, row: Row, deadline: float) -> Row:
        """Short graphs differ much, so one of the table may reach the aim with less redundancy."""
        redundancy = walk.sizing.redundancy
        while not self._table.candidates.is_long:
            least = self._least_on_aim(self._unconfirmed)
            if least is None or redundancy(least.size) >= redundancy(row.size):
                break
            if least.trials >= _WELL_TRIED:
                return least
            if not self._table.screen([least], _WELL_TRIED, "resize", deadline):
                break
        return row

    @property
    def _unconfirmed(self) -> list[Row]:
        journal = self._journal
        return [r for r in journal.rows if r.trials and not journal.confirmation_of(r.choice)]

    def _following(self, walk: Walk, met: Measurement | None) -> Choice | None:
        """The best guess: between the sizes that missed the target, and one that met it."""
        leader, missed, target = walk.leader, self._journal.missed, self._goal.bler
        assert target
        aim = self.aim(leader.size)
        if met:
            aim *= _BOLDER
        elif missed is not None:
            aim *= _SAFER
        recipe, size = walk.guess(aim)
        measured = self._journal.confirmation_of(leader.choice)
        safer = self._table.candidates.safer(recipe)
        if safer and measured and measured.on_cores > target / 2:
            # More checks do little against a floor of trapping sets.
            recipe, size = safer, leader.choice.size
        if met is None:
            return Choice(recipe, size)
        met_size = self._table.row(met.choice).size
        # Each try may pass by luck, so none is made for a gain within the sampler's spread.
        has_room = met.bler < aim / (1 if self._is_common(met_size) else 2)
        if measured and not has_room:
            return None
        smaller = walk.sizing.between(missed, met_size, size)
        return Choice(recipe, smaller) if smaller else None

    def _challenger(self) -> Row | None:
        """A code of the table that was never confirmed, and looks better than any that was."""
        journal, rows = self._journal, self._unconfirmed
        if not rows:
            return None
        lowest = min(rows, key=lambda row: row.bler)
        least = self._least_on_aim(rows)
        if not journal.confirmations:
            return least or lowest
        best = self.best
        if self.is_met(best):
            if self._walk and least and self._has_time_for_another():
                is_less = self._walk.sizing.redundancy(least.size) < self._rank(best)[1]
                return least if is_less else None
            return None
        if self._walk and self._lacks_frames(best):
            return None
        if self._has_time_for_another() and _LEAD * lowest.bler < best.bler:
            return least or lowest
        late = [each for each in journal.confirmations[-2:] if each.is_late]
        if len(late) == 2 and not self._budget.left(self._budget.grace_end):
            return None  # The grace is spent, and one challenger has had its first look.
        # Rough BLERs are mostly low, so with no time to confirm another, like is held against like.
        rough = min(self._table.row(best.choice).bler, best.bler)
        return lowest if _LEAD * lowest.bler < rough else None

    def _least_on_aim(self, rows: list[Row]) -> Row | None:
        """Of the codes whose rough BLER reaches the aim, that with the least redundancy."""
        if self._walk is None:
            return None
        redundancy, missed = self._walk.sizing.redundancy, self._journal.missed
        rows = [row for row in rows if row.bler <= self.aim(row.size)]
        if missed is not None:
            rows = [row for row in rows if redundancy(row.size) > missed]
        return min(rows, key=lambda row: redundancy(row.size), default=None)
