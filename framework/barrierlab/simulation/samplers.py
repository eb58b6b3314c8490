"""Which batches to run. The sequence depends on the task alone, never on a limit or a worker."""

import heapq
import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from barrierlab.core.discrete import DiscreteChannel
from barrierlab.errors import OptionError
from barrierlab.simulation.batches import (
    Batch,
    class_rates,
    draw_words,
    next_batch,
    stratum_chance,
)
from barrierlab.simulation.counts import Stratum, Tally
from barrierlab.simulation.intervals import heaviest_frame, is_trusted, sampled_estimate
from barrierlab.simulation.task import Task

MAX_STRATA = 2000
_NEGLIGIBLE = 1e-60


class PlainSampler:
    """One stratum and one endless round."""

    def __init__(self, task: Task) -> None:
        self.task = task

    def plan(self, tally: Tally) -> tuple[Stratum, ...]:
        """The stratum of each batch that is left in this round, or else of the next round's."""
        return ()

    def batches(self, tally: Tally) -> Iterator[Batch]:
        """The batches up to the end of the round."""
        done = {stratum: counts.frames for stratum, counts in tally.strata.items()}
        for stratum in tally.pending or itertools.repeat(()):
            batch = next_batch(self.task.code, stratum, done.get(stratum, 0))
            done[stratum] = done.get(stratum, 0) + batch.frames
            yield batch

    def chances(self, sampled: list[Stratum]) -> tuple[dict[Stratum, float], float]:
        """The probability of each of these strata, and that of all the others."""
        return {(): 1.0}, 0.0


class StratifiedSampler(PlainSampler):
    """Samples each number of errors on its own, and spends frames where they cut the variance."""

    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._strata, self._chances = _likely_strata(task)
        self._rank = {stratum: rank for rank, stratum in enumerate(self._strata)}
        self._tails = np.append(np.cumsum(self._chances[::-1])[::-1], 0.0)
        noisy = sum(c for s, c in zip(self._strata, self._chances, strict=True) if any(s))
        self._first_round = self._enough_for(0.01 * noisy)
        if self._first_round > MAX_STRATA:
            problem = (
                f"would need {self._first_round:,} strata, and the limit is {MAX_STRATA:,}; "
                "with so many errors in a word, use plain"
            )
            raise OptionError("sampler", task.sampler, problem)

    def _enough_for(self, tail: float) -> int:
        """How many of the likeliest strata leave at most this probability."""
        return max(1, int(np.argmax(self._tails <= tail)))

    def chances(self, sampled: list[Stratum]) -> tuple[dict[Stratum, float], float]:
        # Strata are opened in order of probability.
        known = {stratum: float(self._chances[self._rank[stratum]]) for stratum in sampled}
        return known, float(self._tails[len(sampled)])

    def plan(self, tally: Tally) -> tuple[Stratum, ...]:
        if tally.pending:
            return tally.pending
        opened = len(tally.strata)
        if opened == 0:
            return tuple(self._strata[: self._first_round])
        if tally.block_errors:
            _, low, high = sampled_estimate(tally)
            wanted = self._enough_for(0.02 * (high - low))
        else:
            wanted = 2 * opened
        return (*self._strata[opened : min(wanted, 2 * opened)], *self._allocate(tally))

    def _allocate(self, tally: Tally) -> list[Stratum]:
        """Neyman allocation, a batch at a time, until the frames have grown by 40%.

        Each stratum is charged one failure more than it showed, so none is given up for good luck.
        """

        def offer(stratum: Stratum, frames: int) -> tuple[float, Stratum, int]:
            counts, chance = tally.strata[stratum], tally.chances[stratum]
            doubt = heaviest_frame(counts, chance) ** 2 / frames
            second_moment = counts.error_weight_squares / counts.frames + doubt
            after = frames + next_batch(self.task.code, stratum, frames).frames
            return -second_moment / (frames * after), stratum, after

        offers = [
            offer(stratum, counts.frames)
            for stratum, counts in tally.strata.items()
            if not is_trusted(stratum, tally)
        ]
        heapq.heapify(offers)
        done = {stratum: counts.frames for stratum, counts in tally.strata.items()}
        budget, chosen = 0.4 * tally.frames, list[Stratum]()
        while offers and len(chosen) < 512 and (budget > 0 or len(chosen) < 4):
            _, stratum, after = offers[0]
            heapq.heapreplace(offers, offer(stratum, after))
            budget, done[stratum] = budget - (after - done[stratum]), after
            chosen.append(stratum)
        return chosen


def make_sampler(task: Task) -> PlainSampler:
    """The sampler that a task names."""
    return StratifiedSampler(task) if task.sampler == "stratified" else PlainSampler(task)


def _likely_strata(task: Task) -> tuple[list[Stratum], np.ndarray]:
    """All strata that are not negligible, likeliest first, with their probabilities.

    These are means over a fixed sample of codewords. They steer the sampler and bound what it has
    not sampled; the estimate itself uses each frame's own weight.
    """
    code, channel = task.code, task.channel
    assert isinstance(channel, DiscreteChannel)
    rates, classes = class_rates(channel, code), channel.error_classes(code)
    frames = 1 if len(rates) == 1 else int(np.clip(2**27 // code.n**2, 16, 4096))
    words = np.delete(draw_words(task, code, frames, np.random.default_rng(0)), code.punctured, 1)
    of_word = np.asarray(classes, np.int16).take(words)
    sizes = np.stack([(of_word == group).sum(axis=1) for group in range(len(rates))], axis=1)
    sizes, times = np.unique(sizes, axis=0, return_counts=True)
    axes, factors = [], []
    for size, rate in zip(sizes.T, rates, strict=True):
        chances = stratum_chance(np.arange(size.max() + 1), size[:, None], rate)
        axes.append(np.flatnonzero(chances.max(axis=0) > _NEGLIGIBLE))
        factors.append(chances[:, axes[-1]])
    if math.prod(map(len, axes)) > 2**21:
        raise OptionError("sampler", task.sampler, "would need too many strata here; use plain")
    operands: list[Any] = [times / frames, [0]]
    operands += [each for axis, f in enumerate(factors, 1) for each in (f, [0, axis])]
    grid = np.einsum(*operands, list(range(1, len(axes) + 1)))
    order = np.argsort(-grid, axis=None, kind="stable")[: (grid > _NEGLIGIBLE).sum()]
    places = np.unravel_index(order, grid.shape)
    columns = [axis[place].tolist() for axis, place in zip(axes, places, strict=True)]
    return list(zip(*columns, strict=True)), grid[places]
