"""A sample of a point's failures that stands for its BLER, whatever the sampler was.

Saved failures are such a sample only if all frames had weight 1. Otherwise the batches that hold
the BLER are drawn again, and each failure gets the term that it has in the estimate.
"""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from barrierlab.core.decoder import Decode
from barrierlab.simulation.batches import Proposal
from barrierlab.simulation.continuing import is_edited_since
from barrierlab.simulation.counts import PLAIN, Tally
from barrierlab.simulation.judging import is_block_error, judge
from barrierlab.simulation.result import Result
from barrierlab.simulation.samplers import make_sampler
from barrierlab.simulation.samplers.base import Sampler, Source
from barrierlab.simulation.task import Task

_SYMBOLS_KEPT = 2**24
_UNSEEN = 0.01  # failures that a source with none counts as: it goes first, by its part of the BLER
_LEAST_MISSED = 0.005  # the least part of the BLER whose absence is noted: it prints as 1%
_SAVED_EARLIER = (
    "this point was run before an edit or an upgrade. Its saved failures all fail again, but a "
    "decoder that has changed may fail on other frames too; if it has, run the point again"
)
_NOT_REDRAWN = (
    "this point's frames cannot be drawn again, so any shares are of its saved failures, and not "
    "of its BLER; run the point again"
)
_OUT_OF_DATE = (
    "the frames that fail now are not those that were counted, so a plugin has changed and the "
    "BLER is out of date. The shares are of the present failures, on the noise that was chosen for "
    "the earlier ones; run the point again"
)


class Sample(NamedTuple):
    """Failed frames by falling priority, as in priority sampling (Duffield, Lund and Thorup, 2007).

    Attributes:
        sent: With `outputs`, of shape (failures, n).
        weights: In proportion to each failure's term in an estimate of the BLER.
        priorities: Each weight over a uniform random number.
    """

    sent: np.ndarray
    outputs: np.ndarray
    weights: np.ndarray
    priorities: np.ndarray

    def shares(self, count: int) -> np.ndarray:
        """The parts of the BLER with which the first `count` failures stand for all."""
        least = self.priorities[count] if count < len(self.weights) else 0.0
        weights = np.maximum(self.weights[:count], least)
        return weights / weights.sum()


_EMPTY = Sample(np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0))


def _leading(samples: Iterable[Sample], count: int) -> Sample:
    """The failures of the highest priority among several samples."""
    filled = [each for each in samples if len(each.sent)] or [_EMPTY]
    joined = Sample(*map(np.concatenate, zip(*filled, strict=True)))
    order = np.argsort(-joined.priorities, kind="stable")[:count]
    return Sample(*(column[order] for column in joined))


def sample_failures(
    task: Task, result: Result, decode: Decode, wanted: int, seconds: float
) -> tuple[Sample, list[str]]:
    """Up to `wanted` failures and one more that sets their weights, and notes for the reader.

    `seconds` is the time for drawing frames again.
    """
    tally, is_edited = result.tally, result.task is None and is_edited_since(task, result)
    saved, is_changed = _saved(task, tally, decode)
    wanted = min(wanted, max(1, _SYMBOLS_KEPT // task.code.n))
    is_unweighted = set(tally.groups) == {PLAIN} and not is_changed
    # Decoding every frame again shows whether an edit matters, but takes as long as the run did.
    is_checked = is_edited and tally.seconds <= seconds
    caveat = [_SAVED_EARLIER] if is_edited else []
    if is_unweighted and not is_checked and len(saved.sent) >= min(wanted, tally.block_errors):
        return saved, caveat
    sampler, skips = make_sampler(task), not (is_changed or is_checked)
    if not sampler.sources(tally):
        return saved, [_NOT_REDRAWN]
    drawn = _Redrawing(sampler, tally, decode, wanted, skips=skips).run(seconds)
    if skips and drawn.differs:
        is_changed = True
        drawn = _Redrawing(sampler, tally, decode, wanted, skips=False).run(seconds)
    if is_changed or drawn.differs:
        return drawn.sample(as_counted=False), [_OUT_OF_DATE]
    sample = drawn.sample(as_counted=True)
    if is_unweighted and len(sample.sent) < min(wanted, len(saved.sent)):
        return saved, caveat
    if drawn.is_confirmed:
        caveat = []
    return sample, [*caveat, *drawn.doubts()]


def _saved(task: Task, tally: Tally, decode: Decode) -> tuple[Sample, bool]:
    """The saved failures with equal weights, and whether the decoder now corrects any."""
    if not tally.failures:
        return _EMPTY, False
    sent, outputs = map(np.stack, zip(*tally.failures, strict=True))
    decoded = decode(task.believed.prepare(task.code).receive(outputs))
    corrects = not is_block_error(sent, decoded).all()
    return Sample(sent, outputs, np.ones(len(sent)), np.ones(len(sent))), corrects


@dataclass
class _SourceDraws:
    """The frames of one source that were drawn again, and the failures among them.

    Attributes:
        listed: The numbers of the frames that failed in the run, if it recorded them.
        kept: Its leading failures. Later draws cannot change their order.
    """

    source: Source
    listed: np.ndarray | None
    frames: int = 0
    failures: int = 0
    weight: float = 0.0
    squares: float = 0.0
    kept: Sample = _EMPTY

    @property
    def is_whole(self) -> bool:
        return self.frames >= self.source.frames

    @property
    def need(self) -> float:
        """The part of the BLER that each of its failures has to stand for."""
        effective = self.weight / self.squares * self.weight if self.squares else 0.0
        return self.source.bler / (effective + _UNSEEN)


class _Redrawing:
    """Draws the sources' batches again, always from the source that is worst represented."""

    def __init__(
        self, sampler: Sampler, tally: Tally, decode: Decode, wanted: int, *, skips: bool
    ) -> None:
        """With `skips`, a frame that the run recorded as decoded is not decoded again."""
        self._sampler, self._tally, self._decode, self._wanted = sampler, tally, decode, wanted
        sources = [source for source in sampler.sources(tally) if source.bler > 0]
        self._parts = [_SourceDraws(source, self._listed(source)) for source in sources]
        self._bler, self._skips = sum(source.bler for source in sources), skips
        self._rng = np.random.default_rng(0)
        self.differs = False
        """Whether some frames that were counted fare otherwise now."""

    def _listed(self, source: Source) -> np.ndarray | None:
        if source.plan is not None:
            return None
        counts = self._tally.groups[source.group]
        return counts.failed.since(0)[0] if len(counts.failed) == counts.block_errors else None

    def run(self, seconds: float) -> Self:
        """Go on until the sample is large enough, the run's frames are used up, or time is."""
        end = None
        while not all(part.is_whole for part in self._parts):
            part = max((p for p in self._parts if not p.is_whole), key=lambda p: p.need)
            # A source too small for one failure of the sample is passed over.
            if part.need * self._wanted <= self._bler:
                break
            self._draw(part)
            end = end or time.monotonic() + seconds  # The first batch may compile.
            if time.monotonic() > end or (self.differs and self._skips):
                break
        return self

    def _next_frames(self, part: _SourceDraws) -> tuple[Proposal, np.ndarray]:
        """The frames of the source's next batch that may fail, and their numbers."""
        sampler, source, number = self._sampler, part.source, part.frames
        ahead = None
        if self._skips and part.listed is not None:
            ahead = part.listed[part.listed >= number]
            number = int(ahead[0])
        batch = sampler.batch_after(source.group, number)
        if source.plan is not None:
            part.frames += batch.size
            failures = sampler.propose(sampler.task.code, batch._replace(plan=source.plan))
            return failures, np.arange(len(failures.sent))
        first = number - batch.start
        part.frames = min(first + batch.size, source.frames)
        numbers = np.arange(first, part.frames) if ahead is None else ahead[ahead < part.frames]
        if ahead is not None and len(numbers) == len(ahead):
            part.frames = source.frames
        whole = sampler.propose(sampler.task.code, batch._replace(start=0))
        return Proposal(*(each[numbers - first] for each in whole)), numbers

    def _draw(self, part: _SourceDraws) -> None:
        sampler, task = self._sampler, self._sampler.task
        source, (frames, numbers) = part.source, self._next_frames(part)
        received = task.believed.prepare(task.code).receive(frames.outputs)
        failing = judge(task, task.code, frames, received, self._decode(received)).failed
        part.failures += len(failing)
        if part.listed is not None:
            self.differs |= not np.array_equal(
                numbers[failing], np.intersect1d(numbers, part.listed)
            )
        elif source.plan is None and part.is_whole:
            self.differs |= part.failures != self._tally.groups[source.group].block_errors
        if not len(failing):
            return
        failed = Proposal(frames.sent[failing], frames.outputs[failing], frames.weights[failing])
        # In units of the BLER, so that no square underflows.
        weights = sampler.terms(self._tally, source, failed) / self._bler
        part.weight += float(weights.sum())
        part.squares += float((weights**2).sum())
        uniform = 1 - self._rng.random(len(failing))
        drawn = Sample(failed.sent, failed.outputs, weights, weights / uniform)
        part.kept = _leading([part.kept, drawn], self._wanted + 1)

    def sample(self, *, as_counted: bool) -> Sample:
        """The failures of the highest priority.

        Args:
            as_counted: Whether each source still holds the part of the BLER that its counts say.
        """
        scaled = []
        for part in (part for part in self._parts if part.failures):
            if as_counted:
                scale = part.source.bler / self._bler / (part.weight or 1)
            else:
                scale = part.source.frames / part.frames
            sent, outputs, weights, priorities = part.kept
            scaled.append(Sample(sent, outputs, weights * scale, priorities * scale))
        return _leading(scaled, self._wanted + 1)

    @property
    def is_confirmed(self) -> bool:
        """Whether the failures were found anew, in frames that the counts can confirm."""
        can_tell = (
            p.listed is not None or (p.source.plan is None and p.is_whole) for p in self._parts
        )
        return not self._skips and all(can_tell)

    def doubts(self) -> Iterator[str]:
        """Why the sample may not stand for the whole BLER."""
        missed = sum(part.source.bler for part in self._parts if not part.failures)
        if missed > _LEAST_MISSED * self._bler:
            yield (
                f"the shares leave out {missed / self._bler:.0%} of the BLER, which lies in frames "
                "that were not drawn again in the time; raise seconds"
            )
        fresh = [part for part in self._parts if part.source.plan is not None and part.failures]
        counted = sum(part.source.bler for part in fresh)
        found = self._bler * sum(part.weight * part.source.frames / part.frames for part in fresh)
        if fresh and not counted / 2 <= found <= 2 * counted:
            yield (
                f"the frames that were drawn for these shares give a BLER of {found:.2g}, and the "
                f"run {counted:.2g}. So a few frames hold much of the weight, and a cause may be "
                "missing; raise seconds, or the run's stop limits"
            )
