"""Plain Monte Carlo: frames as the channel gives them."""

import dataclasses
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from barrierlab.core.code import Code
from barrierlab.core.decoder import Decode, Decoded, PackedDecoder
from barrierlab.errors import PluginError
from barrierlab.simulation.batches import Batch, Proposal, next_batch
from barrierlab.simulation.comparing.sequential import anytime_interval
from barrierlab.simulation.counts import PLAIN, Counts, Failure, State, Tally
from barrierlab.simulation.intervals import Estimate, clopper_pearson
from barrierlab.simulation.packed_chain import packed_decoder, run_packed
from barrierlab.simulation.samplers.base import (
    CHECKED_BATCHES,
    Breakdown,
    Coverage,
    Rates,
    Sampled,
    Sampler,
    weighted_rates,
)
from barrierlab.simulation.task import Task

_FIRST_PACKED = 5  # The earlier batches are too few frames to compile the packed chain for.


def _sums(counts: Counts) -> object:
    return counts.by_errors, counts.by_iterations, counts.symbol_errors, counts.counters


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

    @cached_property
    def _packed_decoder(self) -> PackedDecoder | None:
        return packed_decoder(self.task)

    @cached_property
    def _has_tried_packed(self) -> bool:
        """Each process sends a batch both ways, before any count rests on its packed chain."""
        return False

    def run_timed(
        self, code: Code, decode: Decode, batch: Batch, keep: int, timed: Callable[..., Decoded]
    ) -> tuple[Counts, list[Failure], Any]:
        is_usual = batch.number < _FIRST_PACKED or batch.number in CHECKED_BATCHES
        decoder = None if is_usual or batch.frames < batch.size else self._packed_decoder
        if decoder and self._has_tried_packed:
            decoder = decoder._replace(decode=partial(timed, decoder.decode))
            return *run_packed(self.task, code, decoder, batch, keep), None
        usual = super().run_timed(code, decode, batch, keep, timed)
        if decoder:
            if _sums(run_packed(self.task, code, decoder, batch, 0)[0]) != _sums(usual[0]):
                raise PluginError(
                    "`draw_packed`, `corrupt_packed` and `build_packed` give other counts than "
                    "`draw`, `corrupt` and `build`; mend or remove the one that you wrote"
                )
            self._has_tried_packed = True
        return usual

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
