"""Codes of one size race in stages. Each adds newcomers, and spends its trials on the best so far.

No code is out for good: one that ranks among the best again is tried again.
"""

import math
import tempfile
from collections.abc import Iterator
from pathlib import Path

from barrierlab.design.confirming import PRECISION, extend
from barrierlab.design.families.recipes import Recipe
from barrierlab.design.journal import Candidate, Choice, Measurement, Step
from barrierlab.design.pool import Pool, quietly

# For each stage, how many of the best codes get its trials.
_SHORTLIST: dict[Step, int] = {"splits": 6, "degrees": 5, "graphs": 4, "semifinal": 4, "final": 2}
_NEWCOMERS_AT_ONCE = 4  # Fewer leave workers idle; more may leave no time for their trials.
_ENTRY = 0.7  # of a stage's time, in which newcomers enter
_OVERTIME = 2.5  # times a stage's time: for the splits, which matter most, and for a new leader
_LEADERS_TRIALS = 4  # The lowest of many single trials is mostly a lucky one.
_SEEDS_PER_ROUND = 100
# With fewer tilted frames' work for each code, more trials tell more than the rare sampler.
_RARE_FRAMES = 8000
_MIN_EFFECTIVE_FAILURES = 5  # for the rare sampler's estimate to count
_RANKING_SEEDS = 2**32  # from here up, so that the confirmation's noise is fresh


def race(pool: Pool, stage: Step, share: float) -> Candidate:
    """Run a stage at the leader's size, on a share of the budget left. Returns the new leader."""
    budget, size, listed = pool.budget, pool.journal.walk[-1].size, _SHORTLIST[stage]
    deadline, overtime = budget.deadline(share), budget.deadline(_OVERTIME * share)
    last_entry = overtime if stage == "splits" else budget.deadline(_ENTRY * share)

    if stage in ("semifinal", "final") and not pool.family.is_long:
        efforts = pool.efforts(_leaders(pool)[0].choice)
        effort = listed * (efforts.rare_setup + _RARE_FRAMES * efforts.tilted_frame)
        if budget.allows(effort, deadline):
            _rank_by_rare_sampler(pool, stage, deadline)
            return _leaders(pool)[0]
    attempted: set[Choice] = set()
    while True:
        while pool.screen(_leaders(pool)[:1], _LEADERS_TRIALS, stage, overtime):
            pass
        choices = dict.fromkeys(Choice(each, size) for each in _newcomers(pool, stage))
        new = [each for each in choices if each not in attempted and not pool.find(each)]
        new = new[:_NEWCOMERS_AT_ONCE]
        attempted.update(new)
        if pool.build(new, stage, last_entry):
            # One whose counted floor ranks behind the shortlist is not simulated.
            leaders = _leaders(pool)
            highest = leaders[listed - 1].bler if len(leaders) >= listed else math.inf
            hopeful = [each for each in pool.ranked(size) if each.bler <= highest]
            pool.screen(hopeful, 1, stage, max(last_entry, deadline))
            continue
        # Those of the shortlist that have had fewest trials get half as many again.
        shortlist = pool.ranked(size)[:listed]
        fewest = min(each.trials for each in shortlist)
        if not pool.screen(shortlist, fewest + fewest // 2 + 1, stage, deadline):
            return _leaders(pool)[0]


def _leaders(pool: Pool) -> list[Candidate]:
    """The candidates of the race that have had a trial, best first."""
    return [each for each in pool.ranked(pool.journal.walk[-1].size) if each.trials]


@quietly()
def _rank_by_rare_sampler(pool: Pool, stage: Step, deadline: float) -> None:
    """It also searches for each code's floor, but would take minutes on a long code."""
    seed = _RANKING_SEEDS + pool.goal.seed
    runs: dict[Candidate, Measurement] = {}
    with tempfile.TemporaryDirectory(prefix="barrierlab-") as scratch:
        while len(_leaders(pool)) > 1:
            shortlist = _leaders(pool)[: _SHORTLIST[stage]]
            for each in shortlist:
                run = Measurement(
                    choice=each.choice, seed=seed, sampler="rare", condition=each.worst
                )
                runs.setdefault(each, run)
            unsettled = [each for each in shortlist if not runs[each].is_settled]
            if not unsettled:
                return
            candidate = min(unsettled, key=lambda each: runs[each].frames)
            result = extend(pool, runs[candidate], PRECISION, deadline, Path(scratch, "search"))
            if result is None:
                return
            candidate.stage = stage
            if result.effective_failures >= _MIN_EFFECTIVE_FAILURES and result.bler > 0:
                candidate.learned = result.bler


def _newcomers(pool: Pool, stage: Step) -> Iterator[Recipe]:
    """The recipes that a stage asks for. They are variants of the leaders, and so climb a hill."""
    family, leaders = pool.family.at(*pool.journal.walk[-1].size), _leaders(pool)
    best = [each.choice.recipe for each in leaders[:2]]
    losses = leaders[0].losses
    if stage == "splits":
        yield from family.first_recipes()
    if stage == "degrees":
        yield from family.other_degrees(best[0])
    if stage in ("splits", "degrees", "graphs"):
        yield from family.other_splits(best[0], residual_fails=losses.residual > losses.indicator)
    if stage == "degrees":
        yield from family.other_degrees(best[-1])
    if stage == "graphs":
        # A longer search tries more graphs, and each round others.
        count = 2 if family.is_long else round(math.sqrt(pool.budget.limit) / 3) + 1
        start = 1 + _SEEDS_PER_ROUND * (pool.journal.rounds - 1)
        for seed in range(start, start + count):
            yield from (recipe._replace(seed=seed) for recipe in best)
