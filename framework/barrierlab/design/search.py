"""The search: it finds the size, races the candidates, and confirms the leader on fresh noise.

Each step is a function of the journal and the budget's meter alone, and the journal is saved only
between steps. So under `effort`, a search that was stopped goes on as if it never had been.
"""

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path

from barrierlab.design.budget import Cost, Work
from barrierlab.design.contender import Contender
from barrierlab.design.families.long import LongCodes
from barrierlab.design.journal import STEPS, Candidate, Choice, Step
from barrierlab.design.pool import Pool
from barrierlab.design.race import race
from barrierlab.design.selection import Confirmed, Selection
from barrierlab.design.size_search import MAX_PROBES, SizeSearch, is_far
from barrierlab.errors import InputError

# Shares of what is left of the budget as a step begins. The confirmation has the rest.
_SIZE_SHARES = {"size": 0.06, "resize": 0.18}
_FAR_SHARE = 0.5  # for a size that is still far off, at which a race would show nothing
_STAGE_SHARE_SIZED, _STAGE_SHARE_LONG, _STAGE_SHARE_SHORT = 0.045, 0.12, 0.22
# Shares of the budget that must be left for another round: after more was given, and after a miss.
_TOP_UP_SHARE, _RETRY_SHARE = 0.1, 0.25
_BUDGET_TO_OPTIMISE, _OPTIMISING_EFFORT = 180, 2.5


class DesignSearch:
    """A search, which goes on from its journal."""

    def __init__(self, pool: Pool, folder: Path) -> None:
        self._pool, self._journal, self._budget = pool, pool.journal, pool.budget
        self._folder = folder
        self._sizes = None if pool.goal.n and pool.goal.bits else SizeSearch(pool)
        self._selection = Selection(pool, self._sizes, folder / "search")
        self._use_degrees()

    def run(
        self,
        report: Callable[[list[Contender]], object],
        is_beaten: Callable[[Step, Candidate], bool],
    ) -> Confirmed | None:
        """The best code of this command and the earlier ones. Reports after each step.

        None if its leader `is_beaten` before some step, and no code has been confirmed.
        """
        journal, goal = self._journal, self._pool.goal
        limit = Cost(goal.seconds or 0.0, goal.effort or 0.0)
        is_topped_up, journal.limit = journal.limit != limit, limit
        was_beaten = journal.winners and not journal.confirmations
        if journal.step is None or (was_beaten and is_topped_up):
            journal.step = self._next_round(is_topped_up=is_topped_up)
        while journal.step:
            step = journal.step
            if journal.walk and not journal.confirmations and is_beaten(step, self._pool.leader):
                journal.spent = self._budget.spent
                return None
            leader = self._take(step)
            if leader:
                leader.stage = step
            if step != "confirmation":
                journal.step = STEPS[STEPS.index(step) + 1]
            elif leader is None:
                journal.step = self._next_round(is_topped_up=False)
            journal.spent = self._budget.spent
            journal.save(self._folder)
            if leader:
                report(self.contenders(leader))
        return self._selection.winner()

    def contenders(self, leader: Candidate) -> list[Contender]:
        """The codes that this command has built."""
        self._pool.code(leader)
        return [self._pool.contender(each, leader) for each in list(self._pool.codes)]

    def _next_round(self, *, is_topped_up: bool) -> Step | None:
        """Its first step, if there is budget for another round and something to gain."""
        journal, budget, selection = self._journal, self._budget, self._selection
        if journal.confirmations:
            selection.winner()
            share = budget.left(budget.end) / budget.limit
            falls_short = self._pool.goal.bler and not selection.is_met(selection.best)
            is_worthwhile = is_topped_up or (falls_short and share > _RETRY_SHARE)
            if share <= _TOP_UP_SHARE or not is_worthwhile:
                return None
            if selection.reopen():
                return "confirmation"
        journal.rounds += 1
        journal.missed = None
        return "start"

    def _take(self, step: Step) -> Candidate | None:
        """Take a step. Returns the leader, if the step did anything."""
        if step == "start":
            self._choose_degrees(optimises=False)
            return self._first_code()
        if step in _SIZE_SHARES:
            leader = self._resize(self._sizes, step) if self._sizes else None
            if step == "size":
                left = self._budget.limit - self._budget.reading(self._journal.spent)
                self._choose_degrees(optimises=left >= _BUDGET_TO_OPTIMISE)
            return leader
        if step == "confirmation":
            return self._selection.advance()
        share = _STAGE_SHARE_LONG if self._pool.family.is_long else _STAGE_SHARE_SHORT
        leader = race(self._pool, step, _STAGE_SHARE_SIZED if self._sizes else share)
        self._journal.walk = [leader.choice]
        return leader

    def _choose_degrees(self, *, optimises: bool) -> None:
        """The degree distributions of long indicator codes, for the leader's size."""
        family, budget = self._pool.family, self._budget
        if not isinstance(family, LongCodes):
            return
        if self._journal.walk:
            family = family.at(*self._journal.walk[-1].size)
        bounds = family.degree_bounds()
        chosen = [each.start for each in bounds]
        if optimises:
            optimised = functools.partial(family.optimised_degrees, self._pool.channel)
            work = [Work(_OPTIMISING_EFFORT, functools.partial(optimised, each)) for each in bounds]
            found = budget.run(work, budget.deadline(_SIZE_SHARES["size"]))
            chosen[: len(found)] = found
        self._journal.families = tuple(dict.fromkeys(chosen))
        self._use_degrees()

    def _use_degrees(self) -> None:
        pool, degrees = self._pool, self._journal.families
        if degrees and isinstance(pool.family, LongCodes):
            pool.family = dataclasses.replace(pool.family, degrees=degrees)

    def _first_code(self) -> Candidate:
        """The earlier rounds' best, or else the first recipe that has a code, after a trial."""
        journal, pool = self._journal, self._pool
        deadline, size = self._budget.deadline(_SIZE_SHARES["size"]), pool.family.goal.size
        if journal.confirmations:
            journal.walk = [self._selection.best.choice]
        recipes = pool.family.first_recipes()
        if self._sizes:  # One with both layers can be given checks wherever it needs them.
            recipes.sort(key=lambda recipe: recipe.indicator is None)
        for recipe in recipes:
            if journal.walk:
                break
            choice = Choice(recipe, size)
            if self._sizes:
                self._sizes.probe(choice, self._selection.aim(size), "start", deadline)
            elif pool.build([choice], "start", deadline, at_least=1)[0]:
                journal.walk = [choice]
        if not journal.walk:
            raise InputError(f"no code of about {size.n} cells with {size.bits} bits was found")
        pool.aim_trials(pool.leader, deadline)
        # A later round always spends something, so that rounds cannot go on for ever.
        trials = pool.leader.trials + 1 if journal.rounds > 1 else 1
        pool.screen([pool.leader], trials, "start", deadline, at_least=1)
        return pool.leader

    def _resize(self, sizes: SizeSearch, step: Step) -> Candidate:
        """Try the leader's recipe at one size after another."""
        near, far = self._budget.deadline(_SIZE_SHARES[step]), self._budget.deadline(_FAR_SHARE)
        for _ in range(MAX_PROBES):
            leader = self._pool.leader
            aim = self._selection.aim(leader.size)
            deadline = far if is_far(leader, aim) else near
            if not self._budget.left(deadline) or (sizes.is_stuck and leader.bler > aim):
                break
            found = sizes.probe(sizes.guess(aim), aim, step, deadline)
            if found is None or (found is leader and is_far(found, aim)):
                break
        return self._pool.leader
