"""Plain Monte Carlo: frames as the channel gives them."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from barrierlab.core.code import Code
from barrierlab.simulation.batches import Batch, Proposal, next_batch
from barrierlab.simulation.comparing.sequential import anytime_interval
from barrierlab.simulation.counts import PLAIN, Counts, State, Tally
from barrierlab.simulation.intervals import Estimate, clopper_pearson
from barrierlab.simulation.samplers.base import (
    Breakdown,
    Coverage,
    Rates,
    Sampled,
    Sampler,
    weighted_rates,
)
from barrierlab.simulation.task import Task


class PlainSampler(Sampler):
    """One group of frames, in one endless round, with no state."""

    stops_on_errors = True
    precision = None

    def check(self) -> None:
        """Plain frames rest on no declaration."""

    def next_round(self, tally: Tally) -> State:
        return tally.state

    def batches(self, tally: Tally) -> Iterator[Batch]:
        done = tally.frames
        while True:
            batch = next_batch(self.task.code, PLAIN, done)
            done += batch.frames
            yield batch

    def propose(self, code: Code, batch: Batch) -> Proposal:
        return plain_frames(self.task, code, batch)

    def absorb(self, tally: Tally, batch: Batch, observed: Any) -> State:
        return tally.state

    @classmethod
    def estimate(cls, tally: Tally) -> Estimate:
        interval = anytime_interval if tally.is_sequential else clopper_pearson
        return interval(tally.block_errors, tally.frames)

    @classmethod
    def coverage(cls, tally: Tally) -> Coverage:
        return Coverage({PLAIN: Sampled(tally.frames, 1.0)}, 0.0)

    @classmethod
    def rates(cls, tally: Tally) -> Rates:
        return plain_rates(tally.groups[PLAIN])


def plain_frames(task: Task, code: Code, batch: Batch) -> Proposal:
    """Random codewords through the true channel."""
    rng = batch.generator(task.stream)
    sent = task.draw_words(code, batch.size, rng)
    return Proposal(sent, task.channel.prepare(code).corrupt(sent, rng), np.ones(len(sent)))


def plain_rates(counts: Counts) -> Rates:
    """The rates of frames of weight 1."""
    by_errors = {
        errors: Breakdown(frames, failed, *clopper_pearson(failed, frames))
        for errors, (frames, failed) in sorted(counts.by_errors.items())
    }
    return dataclasses.replace(weighted_rates(counts), by_errors=by_errors)
