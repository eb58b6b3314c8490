"""What the simulator asks of a sampler."""

import math
import zlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from barrierlab.core.code import Code
from barrierlab.core.declarations import why_tilt_unfounded
from barrierlab.core.decoder import Decode, Decoded
from barrierlab.core.discrete import is_discrete
from barrierlab.errors import OptionError
from barrierlab.simulation.batches import Batch, Proposal, next_batch
from barrierlab.simulation.counts import (
    Counts,
    ErrorKind,
    FailedFrames,
    Failure,
    Group,
    State,
    Tally,
)
from barrierlab.simulation.intervals import Estimate, WeightedSum
from barrierlab.simulation.iterations import percentile_99
from barrierlab.simulation.judging import Verdict, judge
from barrierlab.simulation.samplers.promise_trial import try_promise
from barrierlab.simulation.task import Task

IntervalKind = Literal["proven", "sampled", "estimated"]
CHECKED_BATCHES = frozenset({0, *(4**power for power in range(20))})
_FAILURES_SAVED = 10  # of a stratum's batch, so that the saved failures come from several strata


class Breakdown(NamedTuple):
    """The frames that had one number of channel errors, and how often they failed."""

    frames: int
    block_errors: int
    bler: float
    bler_low: float
    bler_high: float


class Core(NamedTuple):
    """A small set of positions on which the decoder fails, such as a light codeword.

    Attributes:
        positions: Counted from 0.
        share: Roughly the part of the BLER that it accounts for.
    """

    positions: tuple[int, ...]
    share: float


class Shares(NamedTuple):
    """How a BLER divides between the three kinds of failure."""

    cores: float | None = None
    converged: float | None = None
    unconverged: float | None = None


@dataclass(frozen=True, kw_only=True)
class Rates:
    """A sampler's estimates other than the BLER.

    Attributes:
        losses: The means over a frame of the true channel of the terms of `Counts.losses`.
        counters: Likewise, of the decoder's own counters.
        note: What a reader must know about the estimate, if anything.
    """

    losses: np.ndarray
    mean_iterations: float
    by_errors: dict[int, Breakdown]
    effective_failures: float
    iterations_p99: float = math.nan
    counters: dict[str, float] = field(default_factory=dict)
    interval: IntervalKind = "sampled"
    note: str = ""
    cores: tuple[Core, ...] = ()
    shares: Shares = field(default_factory=Shares)


class Sampled(NamedTuple):
    """A group of frames as a part of the estimate.

    Attributes:
        frames: What its weighted failures are divided by.
        heaviest: The weight that one more failure may be expected to have; 0 if none can occur.
    """

    frames: float
    heaviest: float


class Coverage(NamedTuple):
    """The groups that are the same for every decoder, and the probability that they leave out."""

    groups: dict[Group, Sampled]
    rest: float


class Source(NamedTuple):
    """Frames that can be drawn again, to find the failures behind a part of the BLER.

    Attributes:
        plan: For `Batch.plan`. With one, the frames are like those that were counted; without, they
            are the same.
    """

    group: Group
    frames: int
    bler: float
    plan: Any = None


def weighted_rates(counts: Counts) -> Rates:
    """The rates of frames that were drawn from one distribution over all outputs."""
    failures = WeightedSum(counts.error_weight, counts.error_weight_squares)
    weight = counts.weight or math.nan
    return Rates(
        losses=counts.losses / counts.frames,
        mean_iterations=counts.iterations / weight,
        iterations_p99=percentile_99([(counts.by_iterations, counts.frames)]),
        by_errors={},
        effective_failures=failures.effective_failures,
        counters={name: total / weight for name, total in counts.counters.items()},
    )


class Sampler(ABC):
    """Decides which frames are decoded, draws them, and weights them back to the true channel.

    Work goes in rounds. A round's batches may run at once, and their counts plan the next round.
    The sequence depends on the task alone, never on a limit or a worker. All that a sampler learns
    is in `Tally.state`, which is saved with the counts.

    Attributes:
        stops_on_errors: Whether `Stop.errors` applies. It does not where errors are sought out.
        precision: `Stop.precision` where none is given.
        cuts_batches: Whether a part of a batch can be run. If not, each batch is a group of its
            own, and its size need not be its number of frames.
    """

    stops_on_errors: ClassVar[bool] = False
    precision: ClassVar[float | None] = 0.2
    cuts_batches: ClassVar[bool] = True

    def __init__(self, task: Task) -> None:
        """Refuse a task that the sampler cannot serve. Leave slow work until it is needed."""
        self.task = task

    def check(self) -> None:
        """Refuse a task if a trial contradicts a declaration that the weights or limits rest on."""
        task = self.task
        if is_discrete(task.channel):
            try_promise(task)
            return
        problem = why_tilt_unfounded(task.channel, task.code)
        if problem:
            raise OptionError("sampler", task.sampler, f"cannot be used: {problem}; use plain")

    def __getstate__(self) -> dict[str, Any]:
        # What was computed for planning stays behind: a sampler is sent to workers with each batch.
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    def begin_round(self, tally: Tally) -> State:
        """The state with a round under way: the unfinished one, or else the next."""
        return tally.state if tally.state.get("pending") else self.next_round(tally)

    @abstractmethod
    def next_round(self, tally: Tally) -> State:
        """The state in which `pending` lists the group of each batch of the next round."""

    def batch_after(self, group: Group, done: int) -> Batch:
        """The batch that follows a group's first `done` frames."""
        return next_batch(self.task.code, group, done)

    def batches(self, tally: Tally) -> Iterator[Batch]:
        """The batches that are left in this round."""
        done = {group: counts.frames for group, counts in tally.groups.items()}
        for group in map(tuple, tally.state["pending"]):
            batch = self.batch_after(group, done.get(group, 0))
            done[group] = done.get(group, 0) + batch.frames
            yield batch

    @abstractmethod
    def propose(self, code: Code, batch: Batch) -> Proposal:
        """All `batch.size` frames of a batch. This runs in a worker, whose `code` is set up."""

    def run(
        self, code: Code, decode: Decode, batch: Batch, keep: int
    ) -> tuple[Counts, list[Failure], Any]:
        """A batch's counts, up to `keep` of its failed frames, and what `absorb` needs of it."""
        # The whole batch is drawn in any case, so that its frames do not depend on a limit.
        whole = self.propose(code, batch)
        frames = Proposal(*(each[batch.start : batch.stop] for each in whole))
        received = self.task.believed.prepare(code).receive(frames.outputs)
        verdict = judge(self.task, code, frames, received, decode(received))
        kept = verdict.failed[: min(keep, _FAILURES_SAVED) if batch.group else keep]
        failures = [Failure(frames.sent[at].copy(), frames.outputs[at].copy()) for at in kept]
        failed = FailedFrames.of(verdict.failed, frames.weights[verdict.failed])
        counts = replace(verdict.counts, failed=failed, checksums=_checksums(batch, whole))
        return counts, failures, self.observe(code, batch, frames, verdict)

    def run_timed(
        self, code: Code, decode: Decode, batch: Batch, keep: int, timed: Callable[..., Decoded]
    ) -> tuple[Counts, list[Failure], Any]:
        """`run`, by the fastest way. `timed` calls a decoding function on its argument."""
        return self.run(code, partial(timed, decode), batch, keep)

    def observe(self, code: Code, batch: Batch, frames: Proposal, verdict: Verdict) -> Any:
        """What `absorb` needs to know of a decoded batch. This runs in the same worker."""
        return None

    def absorb(self, tally: Tally, batch: Batch, observed: Any) -> State:
        """The state after a batch, whose counts are already in the tally."""
        if batch.stop < batch.size:
            return tally.state
        return {**tally.state, "pending": tally.state["pending"][1:]}

    @classmethod
    @abstractmethod
    def estimate(cls, tally: Tally) -> Estimate:
        """The BLER of the true channel. Saved counts are read without their task."""

    @classmethod
    def estimate_of(cls, tally: Tally, kind: ErrorKind) -> Estimate:
        """Likewise, the rate of one kind of block error."""
        groups = {group: counts.only(kind) for group, counts in tally.groups.items()}
        return cls.estimate(replace(tally, groups=groups))

    @classmethod
    @abstractmethod
    def rates(cls, tally: Tally) -> Rates:
        """The other rates, for a tally with frames."""

    def sources(self, tally: Tally) -> list[Source]:
        """Where the estimate's failures came from. By default each group is a part of its own."""
        return [Source(at, c.frames, c.error_weight / c.frames) for at, c in tally.groups.items()]

    def terms(self, tally: Tally, source: Source, failed: Proposal) -> np.ndarray:
        """What each of some failed frames of a source adds to the estimate."""
        return failed.weights / source.frames

    @classmethod
    def coverage(cls, tally: Tally) -> Coverage | None:
        """What a paired comparison can rest on. None if the frames depend on the decoder."""
        return None

    @classmethod
    def is_precise(cls, tally: Tally, precision: float) -> bool:
        """Whether the BLER is known to this relative half-width, so that the point may end."""
        return cls.estimate(tally).precision <= precision


def _checksums(batch: Batch, whole: Proposal) -> dict[int, int]:
    """A checksum of the words and outputs, which shows whether two runs met the same frames.

    Only batches 0, 1, 4, 16, 64 and so on have one, so that it costs little time and space.
    """
    if batch.start or batch.number not in CHECKED_BATCHES:
        return {}
    words = zlib.crc32(np.ascontiguousarray(whole.sent, "<i2").data)
    kind = "<f4" if whole.outputs.dtype.kind == "f" else "<i2"
    return {batch.number: zlib.crc32(np.ascontiguousarray(whole.outputs, kind).data, words)}
