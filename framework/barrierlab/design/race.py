"""Codes of one size race in stages. Each adds newcomers, and spends its trials on the best so far.

No code is out for good: one that ranks among the best again is tried again.
"""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from barrierlab.design.budget import Budget
from barrierlab.design.confirming import PRECISION, look
from barrierlab.design.families.recipes import Recipe
from barrierlab.design.goal import Size
from barrierlab.design.journal import Choice, Measurement, Row, Step
from barrierlab.design.table import Table, quietly

FIELD: dict[Step, int] = {"splits": 6, "degrees": 5, "graphs": 4, "semifinal": 4, "final": 2}
"""For each stage, how many of the best codes get its trials."""

_NEWCOMERS_AT_ONCE = 4  # Fewer leave workers idle; more may leave no time for their trials.
_ENTRY = 0.7  # of a stage's time, in which newcomers enter
_OVERTIME = 2.5  # times a stage's time: for the splits, which matter most, and for a new leader
_LEADERS_TRIALS = 4
# With fewer tilted frames' work for each code, more trials tell more than the rare sampler.
_LEARNING_FRAMES = 8000
_MIN_EFFECTIVE_FAILURES = 5  # for the rare sampler's estimate to count
_RANKING_SEEDS = 2**32  # from here up, so that the confirmation's noise is fresh
_SEEDS_A_ROUND = 100


class Race(NamedTuple):
    """The race of one round.

    Attributes:
        share: Of what is left of the budget, for each stage.
        round: Each tries other graphs.
    """

    table: Table
    budget: Budget
    size: Size
    share: float
    round: int

    @property
    def leaders(self) -> list[Row]:
        """The codes that were tried, best first."""
        return [row for row in self.table.ranked(self.size) if row.trials]

    @quietly()
    def run(self, stage: Step) -> None:
        """Run one stage."""
        deadline = self.budget.deadline(self.share)
        if stage in ("semifinal", "final") and self._can_learn(stage, deadline):
            self._learn(stage, deadline)
            return
        overtime = self.budget.deadline(_OVERTIME * self.share)
        last_entry = overtime if stage == "splits" else self.budget.deadline(_ENTRY * self.share)
        attempted: set[Choice] = set()
        while True:
            self._prove_leader(stage, overtime)
            choices = (Choice(recipe, self.size) for recipe in self._recipes(stage))
            new = [each for each in choices if each not in attempted and not self.table.find(each)]
            new = list(dict.fromkeys(new))[:_NEWCOMERS_AT_ONCE]
            entered = self.table.enter(new, stage, last_entry)
            attempted.update(new)
            if entered:
                self._try_newcomers(stage, max(last_entry, deadline))
            elif not self._retry(stage, deadline):
                return

    def _prove_leader(self, stage: Step, deadline: float) -> None:
        """The lowest of many single trials is mostly a lucky one."""
        while self.table.screen(self.leaders[:1], _LEADERS_TRIALS, stage, deadline):
            pass

    def _can_learn(self, stage: Step, deadline: float) -> bool:
        """Whether the rare sampler could tell anything in the time. A long code takes minutes."""
        efforts = self.table.efforts(self.leaders[0].choice)
        effort = FIELD[stage] * (efforts.rare_setup + _LEARNING_FRAMES * efforts.tilted_frame)
        return not self.table.candidates.is_long and self.budget.allows(effort, deadline)

    def _try_newcomers(self, stage: Step, deadline: float) -> None:
        """One whose counted floor ranks behind the field is not simulated."""
        field = self.leaders[: FIELD[stage]]
        highest = field[-1].bler if len(field) == FIELD[stage] else math.inf
        hopeful = [row for row in self.table.ranked(self.size) if row.bler <= highest]
        self.table.screen(hopeful, 1, stage, deadline)

    def _retry(self, stage: Step, deadline: float) -> int:
        """Give half as many trials again to those of the field that have had fewest."""
        field = self.table.ranked(self.size)[: FIELD[stage]]
        fewest = min(row.trials for row in field)
        return self.table.screen(field, fewest + fewest // 2 + 1, stage, deadline)

    def _learn(self, stage: Step, deadline: float) -> None:
        """Measure each code with the rare sampler, which also searches for its floor."""
        seed = _RANKING_SEEDS + self.table.candidates.goal.seed
        runs: dict[Row, Measurement] = {}
        with tempfile.TemporaryDirectory(prefix="barrierlab-") as scratch:
            while len(self.leaders) > 1:
                field = self.leaders[: FIELD[stage]]
                for row in field:
                    runs.setdefault(row, Measurement(choice=row.choice, seed=seed, sampler="rare"))
                unsettled = [row for row in field if not runs[row].is_settled]
                if not unsettled:
                    return
                row = min(unsettled, key=lambda row: runs[row].frames)
                result = look(
                    self.table, runs[row], PRECISION, self.budget, deadline, Path(scratch)
                )
                if result is None:
                    return
                row.stage = stage
                if result.effective_failures >= _MIN_EFFECTIVE_FAILURES and result.bler > 0:
                    row.learned = result.bler

    def _recipes(self, stage: Step) -> Iterator[Recipe]:
        """The newcomers that a stage asks for. They follow the leaders, and so climb a hill."""
        candidates = self.table.candidates.at(*self.size)
        leaders = self.leaders[:2]
        first = leaders[0].choice.recipe
        residual_fails = leaders[0].losses.residual > leaders[0].losses.indicator
        if stage == "splits":
            yield from candidates.first_recipes()
        if stage == "degrees":
            yield from candidates.other_families(first)
        if stage in ("splits", "degrees", "graphs"):
            yield from candidates.other_splits(first, residual_fails=residual_fails)
        if stage == "degrees":
            yield from candidates.other_families(leaders[-1].choice.recipe)
        if stage == "graphs":
            # A longer search tries more graphs.
            count = 2 if candidates.is_long else round(math.sqrt(self.budget.limit) / 3) + 1
            start = 1 + _SEEDS_A_ROUND * (self.round - 1)
            for seed in range(start, start + count):
                yield from (row.choice.recipe._replace(seed=seed) for row in leaders)
