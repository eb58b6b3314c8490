"""Splitting: a population of frames is carried from a common event to failure on the true channel.

Each stage resamples the population, moves it by Metropolis steps that keep it inside its event, and
weighs it for the next stage. Along the noise the event is failure, and the channel grows quieter
(Bravyi and Vargo, 2013). Along the iterations the event is a number of iterations, which rises
until only failures are left (Au and Beck's subset simulation, 2001). The weights of the last stage
add up to an estimate of the BLER.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from barrierlab.simulation.samplers.rare.laws import Law
from barrierlab.simulation.samplers.rare.trials import FAILED, Frames, Trials

LEAST_LOG_WEIGHT = -690
"""A lower weight is raised to this, so that a failure never underflows to nothing."""

# Steps of a stage. More decorrelate a family's members, and fewer leave time for more families.
_STEPS = 12
_BACKGROUND_EVERY = 3
_ENOUGH_RENEWED = 0.8  # backgrounds for each frame, after which a stage needs no more steps
_SURVIVING = 0.25  # of the population, when the number of iterations rises
# The size of the steps is tuned towards this rate of acceptance, but not below this share.
_ACCEPTANCE, _LEAST_SHARE = 0.3, 0.02


class Population(NamedTuple):
    """Weighted frames.

    Attributes:
        families: For each frame, its ancestor among those that were drawn directly. The families
            are nearly independent, so their sums give the variance (Chan and Lai, 2013).
    """

    frames: Frames
    log_weights: np.ndarray
    families: np.ndarray

    @classmethod
    def drawn(cls, frames: Frames, draws: int) -> Self:
        """Some of so many independent frames."""
        count = len(frames.scores)
        return cls(frames, np.full(count, -math.log(draws)), np.arange(count))

    @property
    def log_probability(self) -> float:
        """The estimate of the stage's event."""
        return float(np.logaddexp.reduce(self.log_weights, initial=-np.inf))

    def take(self, rows: np.ndarray) -> Self:
        """Some of the frames, as a copy."""
        return type(self)(self.frames.take(rows), self.log_weights[rows], self.families[rows])

    def resampled(self, size: int, rng: np.random.Generator) -> Self:
        """So many frames of equal weight, by systematic resampling."""
        sums = np.exp(self.log_weights - self.log_weights.max()).cumsum()
        rows = np.searchsorted(sums, (np.arange(size) + rng.random()) / size * sums[-1])
        equal = np.full(size, self.log_probability - math.log(size))
        return self.take(rows)._replace(log_weights=equal)

    def thinned(self, size: int, rng: np.random.Generator) -> Self:
        """At most about so many frames: light ones are dropped at random, or else made heavier."""
        if len(self.families) <= size:
            return self
        least = self.log_probability - math.log(size)
        kept = self.take(least - rng.standard_exponential(len(self.families)) < self.log_weights)
        return kept._replace(log_weights=np.maximum(kept.log_weights, least))


@dataclass
class Splitting:
    """One independent run, with a population of `size` frames.

    Attributes:
        negligible: A stage's event only gets rarer, so the run ends with nothing once it is under
            this probability.
    """

    trials: Trials
    size: int
    negligible: float
    _share: float = 0.1

    def failures(self, law: Law, draws: int) -> Population:
        """The failures among so many fresh frames."""
        chunks = [each.failed for each in self.trials.fresh(law, draws)]
        return Population.drawn(Frames.joined(chunks), draws)

    def slowest(self, law: Law, draws: int) -> tuple[Population, int]:
        """The `size` or fewer slowest of so many frames, or all failures; and the score passed."""
        chunks, scores, passed = list[Frames](), np.zeros(0, np.int64), -1
        for chunk in self.trials.fresh(law, draws):
            scores = np.sort(np.append(scores, chunk.scores))[-self.size - 1 :]
            if len(scores) > self.size:
                passed = min(scores[0], FAILED - 1)
            chunks = [each.take(each.scores > passed) for each in (*chunks, chunk)]
            chunks = [Frames.joined(chunks)]
        return Population.drawn(chunks[0], draws), passed

    def along_iterations(self, population: Population, law: Law, passed: int) -> Population:
        """From frames whose scores are above `passed`, to failures."""
        while len(population.families) and passed < FAILED - 1:
            population = population.resampled(self.size, self.trials.rng)
            scores = np.sort(population.frames.scores)
            higher = max(scores[int((1 - _SURVIVING) * self.size)] - 1, scores[0])
            higher = min(higher, FAILED - 1)
            # Where ties leave few survivors, more steps find enough of them.
            shortfall = _SURVIVING / max((scores > higher).mean(), _SURVIVING / 16)
            steps = round(_STEPS * math.sqrt(max(shortfall, 1)))
            population = self._stage(population, law, passed, steps, _above(higher))
            passed = higher
        return population

    def along_noise(self, population: Population, law: Law, quieter: Law) -> Population:
        """From failures on one channel to those on a slightly quieter one."""
        if not len(population.families):
            return population

        def log_gains(frames: Frames) -> np.ndarray:
            return quieter.log_ratios(law, frames.words, frames.noise)

        population = population.resampled(self.size, self.trials.rng)
        return self._stage(population, law, FAILED - 1, _STEPS, log_gains)

    def _stage(
        self,
        population: Population,
        law: Law,
        passed: int,
        steps: int,
        log_gains: Callable[[Frames], np.ndarray],
    ) -> Population:
        """Move each frame, and keep one state of its chain with the mean gain of all of them."""
        frames, rng = population.frames, self.trials.rng
        kept, totals = frames.take(np.arange(self.size)), np.full(self.size, -np.inf)
        step = renewed = 0
        while step < steps:
            if passed == FAILED - 1 and step % _BACKGROUND_EVERY == 0:
                if law.is_renewed_whole and renewed >= _ENOUGH_RENEWED * self.size:
                    break
                renewed += self._redraw_background(frames, law)
            else:
                self._move(frames, law, passed)
            law.relax(frames.words, frames.noise, rng)
            gains = log_gains(frames)
            totals = np.logaddexp(totals, gains)
            chosen = np.flatnonzero(totals - rng.standard_exponential(self.size) < gains)
            kept.put(chosen, frames.take(chosen))
            step += 1
        log_weights = population.log_weights + totals - math.log(step)
        moved = Population(kept, log_weights, population.families)
        matters = math.exp(max(moved.log_probability, LEAST_LOG_WEIGHT)) >= self.negligible
        return moved.take((totals > -np.inf) & matters)

    def _move(self, frames: Frames, law: Law, passed: int) -> None:
        """A small step, which is accepted if the score stays above `passed`."""
        rng = self.trials.rng
        shares = np.minimum(self._share * 2 ** rng.uniform(-1, 1, self.size), 1)
        noise = law.move(frames.words, frames.noise, shares, rng)
        rows = np.flatnonzero((noise != frames.noise).any(axis=1))
        if len(rows):
            moved = self.trials.decoded(frames.words[rows], noise[rows])
            accepted = moved.scores > passed
            frames.put(rows[accepted], moved.take(accepted))
            tuned = self._share * math.exp(accepted.mean() - _ACCEPTANCE)
            self._share = min(max(tuned, _LEAST_SHARE), 1)

    def _redraw_background(self, frames: Frames, law: Law) -> int:
        """Fresh noise outside the positions that were left wrong. Gives how many frames took it.

        It is accepted if the same positions are wrong again, which makes the step reversible. Small
        steps would need hundreds of frames to forget the noise that played no part.
        """
        rows = np.flatnonzero(frames.is_settled)
        settled = frames.take(rows)
        noise = law.renewed(settled.words, settled.noise, settled.wrong, self.trials.rng)
        differs = (noise != settled.noise).any(axis=1)
        if not differs.any():
            return 0
        moved = self.trials.decoded(settled.words[differs], noise[differs])
        accepted = moved.is_settled & (moved.wrong == settled.wrong[differs]).all(axis=1)
        frames.put(rows[differs][accepted], moved.take(accepted))
        return int(accepted.sum())


def _above(score: int) -> Callable[[Frames], np.ndarray]:
    return lambda frames: np.where(frames.scores > score, 0.0, -np.inf)
