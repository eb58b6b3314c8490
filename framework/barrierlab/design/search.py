"""The search: it finds the size, races the candidates, and confirms the leader on fresh noise.

Each step is a function of the journal and the budget's meter alone, and the journal is saved only
between steps. So under `effort`, a search that was stopped goes on as if it never had been.
"""

import dataclasses
import functools
import typing
from collections.abc import Callable
from pathlib import Path

from barrierlab.core.channel import Channel
from barrierlab.design import degrees
from barrierlab.design.budget import Budget, Cost, Job
from barrierlab.design.families.long import LongCandidates
from barrierlab.design.families.short import Candidates
from barrierlab.design.goal import Goal
from barrierlab.design.journal import Choice, Journal, Row, Step
from barrierlab.design.outcome import Contender
from barrierlab.design.race import Race
from barrierlab.design.selection import Confirmed, Selection
from barrierlab.design.table import Table
from barrierlab.design.walk import MOST_PROBES, Walk
from barrierlab.errors import InputError

_STEPS: tuple[Step, ...] = typing.get_args(Step)

# Shares of what is left of the budget as a step begins. The confirmation has the rest.
_SIZE_SHARES = {"size": 0.06, "resize": 0.18}
_FAR_SHARE = 0.5  # for a size that is still far off, at which a race would show nothing
_STAGE_SHARE_SIZED, _STAGE_SHARE_LONG, _STAGE_SHARE_SHORT = 0.045, 0.12, 0.22
# Shares of the budget that must be left for another round: after more was given, and after a miss.
_TOP_UP_SHARE, _RETRY_SHARE = 0.1, 0.25
_BUDGET_TO_OPTIMISE, _OPTIMISING_EFFORT = 180, 2.5


class Search:
    """A search, which goes on from its journal."""

    def __init__(
        self,
        goal: Goal,
        candidates: Candidates,
        channel: Channel,
        budget: Budget,
        journal: Journal,
        folder: Path,
        report: Callable[[list[Contender]], object],
    ) -> None:
        self._goal, self._budget, self._journal = goal, budget, journal
        self._folder, self._report = folder, report
        self._table = table = Table(candidates, channel, journal, budget)
        self._walk = None if goal.n and goal.bits else Walk(goal, table, journal, budget)
        self._selection = Selection(goal, table, self._walk, journal, budget, folder / "search")
        self._use_families()

    def run(self) -> Confirmed:
        """The best code of this command and the earlier ones."""
        journal, goal = self._journal, self._goal
        limit = Cost(goal.seconds or 0.0, goal.effort or 0.0)
        is_topped_up, journal.limit = journal.limit != limit, limit
        if journal.step is None:
            self._begin_round(is_topped_up=is_topped_up)
        while journal.step:
            step = journal.step
            if step == "confirmation":
                leader = self._selection.advance()
                if leader is None:
                    journal.step = None
                    self._begin_round(is_topped_up=False)
            else:
                leader = self._take(step)
                if leader:
                    leader.stage = step
                journal.step = _STEPS[_STEPS.index(step) + 1]
            journal.spent = self._budget.spent
            journal.save(self._folder)
            if leader:
                self._report(self.contenders(leader))
        return self._selection.winner()

    def contenders(self, leader: Row) -> list[Contender]:
        """The codes that this command has built."""
        table = self._table
        table.code(leader)
        contenders = []
        for row, code in table.codes.items():
            measured = self._journal.confirmation_of(row.choice)
            contender = Contender(
                code=code,
                decoder=table.candidates.decoder(row.choice.recipe),
                payload_bits=row.size.bits,
                frames=row.frames,
                bler=row.bler,
                is_lower_bound=not (sum(row.sampled) or row.learned),
                confirmed_bler=measured.bler if measured else None,
                bler_high=measured.bler_high if measured else None,
                stage=row.stage,
                kept=row is leader,
            )
            contenders.append(contender)
        return contenders

    def _begin_round(self, *, is_topped_up: bool) -> None:
        """Begin one, if there is budget for it and something to gain."""
        journal, budget, selection = self._journal, self._budget, self._selection
        if journal.confirmations:
            selection.winner()
            share = budget.left(budget.end) / budget.limit
            falls_short = bool(self._goal.bler) and not selection.is_met(selection.best)
            if share <= _TOP_UP_SHARE or not (
                is_topped_up or (falls_short and share > _RETRY_SHARE)
            ):
                return
            if selection.reopen():
                journal.step = "confirmation"
                return
        journal.rounds += 1
        journal.step, journal.missed = "start", None

    def _take(self, step: Step) -> Row | None:
        """Take a step before the confirmation. Returns the leader, if the step did anything."""
        journal, table = self._journal, self._table
        if step == "start":
            self._choose_degrees(optimises=False)
            return self._first_code()
        if step in _SIZE_SHARES:
            leader = self._resize(self._walk, step) if self._walk else None
            if step == "size":
                left = self._budget.limit - self._budget.reading(journal.spent)
                self._choose_degrees(optimises=left >= _BUDGET_TO_OPTIMISE)
            return leader
        share = _STAGE_SHARE_LONG if table.candidates.is_long else _STAGE_SHARE_SHORT
        if self._walk:
            share = _STAGE_SHARE_SIZED
        race = Race(table, self._budget, journal.walk[-1].size, share, journal.rounds)
        race.run(step)
        journal.walk = [race.leaders[0].choice]
        return race.leaders[0]

    def _choose_degrees(self, *, optimises: bool) -> None:
        """The column weights of long indicator codes, for the leader's size."""
        candidates, budget = self._table.candidates, self._budget
        if not isinstance(candidates, LongCandidates):
            return
        if self._journal.walk:
            candidates = candidates.at(*self._journal.walk[-1].size)
        goal, n = candidates.goal, candidates.goal.size.n
        checks = max(goal.indicator_checks(candidates.first_recipes()[0].residual_checks), 8)
        bounds = degrees.bounds_for(n, checks, goal.bler or 1e-9, goal.lifting)
        families = [each.start for each in bounds]
        if optimises:
            transitions = self._table.channel.transition_matrix(candidates.baseline())
            zero_share = candidates.profile.zero_share if goal.shaped else 0.5
            optimised = functools.partial(degrees.optimised, transitions, zero_share, checks / n)
            jobs = [Job(_OPTIMISING_EFFORT, functools.partial(optimised, each)) for each in bounds]
            found = budget.run(jobs, budget.deadline(_SIZE_SHARES["size"]))
            families[: len(found)] = found
        self._journal.families = tuple(dict.fromkeys(families))
        self._use_families()

    def _use_families(self) -> None:
        candidates, families = self._table.candidates, self._journal.families
        if families and isinstance(candidates, LongCandidates):
            profile = candidates.profile._replace(families=families)
            self._table.candidates = dataclasses.replace(candidates, profile=profile)

    def _first_code(self) -> Row:
        """The earlier rounds' best, or else the first recipe that has a code, after a trial."""
        journal, table = self._journal, self._table
        deadline, size = self._budget.deadline(_SIZE_SHARES["size"]), table.candidates.goal.size
        if journal.confirmations:
            journal.walk = [self._selection.best.choice]
        recipes = table.candidates.first_recipes()
        if self._walk:  # One with both layers can be given checks wherever it needs them.
            recipes.sort(key=lambda recipe: recipe.indicator is None)
        for recipe in recipes:
            if journal.walk:
                break
            choice = Choice(recipe, size)
            if self._walk:
                self._walk.probe(choice, self._selection.aim(size), "start", deadline)
            elif table.enter([choice], "start", deadline, at_least=1)[0]:
                journal.walk = [choice]
        if not journal.walk:
            raise InputError(f"no code of about {size.n} cells with {size.bits} bits was found")
        row = table.row(journal.walk[-1])
        table.aim_trials(row, deadline)
        # A later round always spends something, so that rounds cannot go on for ever.
        trials = row.trials + 1 if journal.rounds > 1 else 1
        table.screen([row], trials, "start", deadline, at_least=1)
        return row

    def _resize(self, walk: Walk, step: Step) -> Row:
        """Try the leader's recipe at one size after another."""
        near, far = self._budget.deadline(_SIZE_SHARES[step]), self._budget.deadline(_FAR_SHARE)
        for _ in range(MOST_PROBES):
            aim = self._selection.aim(walk.leader.size)
            deadline = far if walk.is_far(walk.leader, aim) else near
            if not self._budget.left(deadline) or (walk.is_stuck and walk.leader.bler > aim):
                break
            earlier = walk.leader
            row = walk.probe(walk.guess(aim), aim, step, deadline)
            if row is None or (row is earlier and walk.is_far(row, aim)):
                break
        return walk.leader
