"""The search from one size to the next, towards the least redundancy that meets the target."""

import math

from barrierlab.design.families.recipes import Recipe
from barrierlab.design.goal import Size
from barrierlab.design.journal import Candidate, Choice, Losses, Step
from barrierlab.design.pool import Pool
from barrierlab.design.sizing import FAR, Probe, Sizing

MAX_PROBES = 24
"""Of one step of the search."""

_GROWTH = 1.3  # of the stride from a size that has no code to the next
_TRIALS = 2  # of a probe, and so many more for each earlier one that was near the aim
_CAPPED = 1.5  # times the aim, that a residual layer may lose if it can get no more checks
_SATURATED = 0.5  # a BLER above which more checks need show no gain
_LEAST_TRIM = 0.005  # of the cells, that is worth another build


class SizeSearch(Sizing):
    """Builds and tries the sizes that `Sizing` estimates, and adds them to the journal's `walk`."""

    def __init__(self, pool: Pool) -> None:
        super().__init__(pool.goal)
        self._pool, self._journal = pool, pool.journal

    @property
    def is_stuck(self) -> bool:
        """Whether two strides to more redundancy have gained nothing. Another family may gain."""
        if len(self._journal.walk) < 3:
            return False
        first, second, third = (self._pool[each] for each in self._journal.walk[-3:])
        redundancy = self.redundancy
        has_grown = redundancy(first.size) < redundancy(second.size) < redundancy(third.size)
        return has_grown and first.bler < min(second.bler, third.bler, _SATURATED)

    def guess(self, aim: float) -> Choice:
        """The leader's recipe with the checks, in each layer, that should bring it to the aim."""
        leader = self._pool.leader
        recipe, family = leader.choice.recipe, self._pool.family.at(*leader.choice.size)
        is_alone = recipe.indicator is None
        alike = [each for each in self._journal.walk if (each.recipe.indicator is None) == is_alone]
        probes = [self._probe_of(self._pool[each]) for each in alike]
        checks = self.residual_checks(probes, aim, is_alone=is_alone)
        most = family.goal.most_residual_checks
        is_hopeless = leader.residual_checks >= most and probes[-1].losses.residual > _CAPPED * aim
        if self._goal.n and not is_alone and not is_hopeless:
            checks = min(checks, most)  # With more, the code can send no zeros.
        recipe = family.with_residual_checks(recipe, checks)
        return Choice(recipe, self.size_for(probes, aim, recipe.residual_checks, is_alone=is_alone))

    def probe(
        self, choice: Choice, aim: float, stage: Step, deadline: float, *, above: float = -math.inf
    ) -> Candidate | None:
        """Try the first code of a recipe from a size upwards, which becomes the leader.

        Args:
            above: A redundancy that the code must pass.

        Returns:
            None if there is no such code, or no time for it.
        """
        pool, walk = self._pool, self._journal.walk
        if walk and self.redundancy(choice.size) > self.redundancy(pool.leader.size):
            # A size with fewer bits may give the same code again.
            above = max(above, self.redundancy(pool.leader.size))
        found = self._first_code(choice, stage, deadline, above)
        if found is None:
            return None
        trimmed = self.trimmed(found.size)
        if above < trimmed.n < (1 - _LEAST_TRIM) * found.size.n:
            recipe = found.choice.recipe._replace(residual_checks=found.residual_checks)
            found = self._code_at(recipe, trimmed, stage, deadline) or found
        near = [each for each in walk if not is_far(pool[each], aim)]
        pool.screen([found], found.trials + _TRIALS * (1 + len(near)), stage, deadline, at_least=1)
        self._journal.walk = [*(each for each in walk if each != found.choice), found.choice]
        return found

    def _first_code(
        self, choice: Choice, stage: Step, deadline: float, above: float
    ) -> Candidate | None:
        size = choice.size
        if self.redundancy(size) <= above:
            size = self.size(above + self.step)
        for attempt in range(MAX_PROBES):
            found = self._code_at(choice.recipe, size, stage, deadline)
            if found and self.redundancy(found.size) > above:
                return found
            larger = self.size(self.redundancy(size) + self.step * int(_GROWTH**attempt))
            if larger == size:
                break
            size = larger
        return None

    def _code_at(
        self, recipe: Recipe, size: Size, stage: Step, deadline: float
    ) -> Candidate | None:
        at_least = 0 if self._journal.walk else 1  # The first code is built whatever the time.
        for each in self._pool.family.at(*size).resized(recipe):
            choice = Choice(each, size)
            known = self._pool.find(choice)
            found = (
                [known] if known else self._pool.build([choice], stage, deadline, at_least=at_least)
            )
            if any(found):
                return found[0]
        return None

    def _probe_of(self, candidate: Candidate) -> Probe:
        """With the confirmed BLER if there is one. Its excess is split as its own failures are."""
        measured = self._journal.confirmation_of(candidate.choice)
        bler = measured.bler if measured else candidate.bler
        frames = candidate.frames + (measured.frames if measured else 0)
        losses, seen = candidate.losses, sum(candidate.losses)
        if candidate.choice.recipe.indicator is None:
            residual = bler
        elif measured and measured.residual_share is not None and bler > seen:
            residual = losses.residual + measured.residual_share * (bler - seen)
        else:
            residual = losses.residual / seen * bler if seen else 0.0
        split = Losses(max(bler - residual, 0.0), residual)
        return Probe(candidate.size, candidate.residual_checks, split, max(frames, 1))


def is_far(candidate: Candidate, aim: float) -> bool:
    """Whether a code's rough BLER is far from the aim, on either side."""
    return not aim * math.exp(-FAR) < candidate.bler < aim * math.exp(FAR)
