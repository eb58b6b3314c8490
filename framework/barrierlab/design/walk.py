"""The walk from one size to the next, towards the least code that meets the target."""

import math

from barrierlab.design.budget import Budget
from barrierlab.design.families.recipes import Recipe
from barrierlab.design.goal import Goal, Size
from barrierlab.design.journal import Choice, Journal, Losses, Measurement, Row, Step
from barrierlab.design.sizing import FAR, Probe, Sizing
from barrierlab.design.table import Table

MOST_PROBES = 24
"""Of one walk."""

_GROWTH = 1.3  # of the stride from a size that has no code to the next
_TRIALS = 2  # of a probe, and so many more for each earlier one that was near the aim
_CAPPED = 1.5  # times the aim, that a residual layer may lose if it can get no more checks
_SATURATED = 0.5  # a BLER above which more checks need show no gain
_LEAST_TRIM = 0.005  # of the cells, that is worth another build


class Walk:
    """Moves the journal's `walk` on. The last code of it is the leader."""

    def __init__(self, goal: Goal, table: Table, journal: Journal, budget: Budget) -> None:
        self.sizing, self._has_length = Sizing(goal), goal.n is not None
        self._table, self._journal, self._budget = table, journal, budget

    @property
    def leader(self) -> Row:
        """The code that was probed last."""
        return self._table.row(self._journal.walk[-1])

    @property
    def is_stuck(self) -> bool:
        """Whether two strides to more redundancy have gained nothing. Another family may gain."""
        rows = [self._table.row(choice) for choice in self._journal.walk[-3:]]
        redundancies = [self.sizing.redundancy(row.size) for row in rows]
        if len(rows) < 3 or not redundancies[0] < redundancies[1] < redundancies[2]:
            return False
        return rows[0].bler < min(rows[1].bler, rows[2].bler, _SATURATED)

    def is_far(self, row: Row, aim: float) -> bool:
        """Whether a code's rough BLER is far from the aim, on either side."""
        return not aim * math.exp(-FAR) < row.bler < aim * math.exp(FAR)

    def guess(self, aim: float) -> Choice:
        """The leader's recipe with the checks, in each layer, that should bring it to the aim."""
        leader = self.leader
        recipe, candidates = leader.choice.recipe, self._table.candidates.at(*leader.choice.size)
        is_alone = recipe.indicator is None
        rows = [self._table.row(choice) for choice in self._journal.walk]
        probes = [
            self._probe_of(r) for r in rows if (r.choice.recipe.indicator is None) == is_alone
        ]
        checks = self.sizing.residual_checks(probes, aim, is_alone=is_alone)
        most = candidates.goal.most_residual_checks
        is_hopeless = leader.residual_checks >= most and probes[-1].losses.residual > _CAPPED * aim
        if self._has_length and not is_alone and not is_hopeless:
            checks = min(checks, most)  # With more, the code can send no zeros.
        recipe = candidates.with_residual_checks(recipe, checks)
        size = self.sizing.size_for(probes, aim, recipe.residual_checks, is_alone=is_alone)
        return Choice(recipe, size)

    def probe(
        self, choice: Choice, aim: float, stage: Step, deadline: float, *, above: int | None = None
    ) -> Row | None:
        """Try the first code of a recipe from a size upwards, which becomes the leader.

        Args:
            above: A redundancy that the code must pass.

        Returns:
            None if there is no such code, or no time for it.
        """
        table, walk = self._table, self._journal.walk
        if walk and self.sizing.redundancy(choice.size) > self.sizing.redundancy(self.leader.size):
            # A size with fewer bits may give the same code again.
            least = self.sizing.redundancy(self.leader.size)
            above = least if above is None else max(above, least)
        row = self._first_code(choice, stage, deadline, above)
        if row is None:
            return None
        trimmed = self.sizing.trimmed(row.size)
        if trimmed.n < (1 - _LEAST_TRIM) * row.size.n and (above is None or trimmed.n > above):
            recipe = row.choice.recipe._replace(residual_checks=row.residual_checks)
            row = self._code_at(recipe, trimmed, stage, deadline) or row
        near = sum(not self.is_far(table.row(each), aim) for each in walk)
        table.screen([row], row.trials + _TRIALS * (1 + near), stage, deadline, at_least=1)
        self._journal.walk = [*(each for each in walk if each != row.choice), row.choice]
        return row

    def _first_code(
        self, choice: Choice, stage: Step, deadline: float, above: int | None
    ) -> Row | None:
        sizing, size = self.sizing, choice.size
        if above is not None and sizing.redundancy(size) <= above:
            size = sizing.size(above + sizing.step)
        for attempt in range(MOST_PROBES):
            row = self._code_at(choice.recipe, size, stage, deadline)
            if row and (above is None or sizing.redundancy(row.size) > above):
                return row
            larger = sizing.size(sizing.redundancy(size) + sizing.step * int(_GROWTH**attempt))
            if larger == size:
                break
            size = larger
        return None

    def _code_at(self, recipe: Recipe, size: Size, stage: Step, deadline: float) -> Row | None:
        """The first code of a search is built whatever the time."""
        table = self._table
        for each in table.candidates.at(*size).resized(recipe):
            choice = Choice(each, size)
            if row := table.find(choice):
                return row
            for row in table.enter([choice], stage, deadline, at_least=int(not self._journal.walk)):
                if row:
                    return row
        return None

    def _probe_of(self, row: Row) -> Probe:
        measured = self._journal.confirmation_of(row.choice)
        losses = _scaled(row, measured.bler if measured else row.bler, measured)
        frames = row.frames + (measured.frames if measured else 0)
        return Probe(row.size, row.residual_checks, losses, max(frames, 1))


def _scaled(row: Row, bler: float, measured: Measurement | None) -> Losses:
    """A better estimate of a code's BLER, by layer. What the trials missed is split as the
    measurement's own failures are."""
    losses = row.losses
    if row.choice.recipe.indicator is None:
        return Losses(residual=bler)
    seen = sum(losses)
    share = losses.residual / seen if seen else 0.0
    residual = share * bler
    if measured and measured.residual_share is not None and bler > seen:
        residual = losses.residual + measured.residual_share * (bler - seen)
    return Losses(max(bler - residual, 0.0), residual)
