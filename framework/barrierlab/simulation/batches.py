"""The unit of work: which frames a batch holds, and the random stream that makes them."""

import math
from typing import Any, NamedTuple

import numpy as np

from barrierlab.core.code import Code
from barrierlab.simulation.counts import Group

FRAMES_VERSION = 1
"""Of the map from a seed to frames. The sizes below and `Batch.generator` are part of it."""

FIRST_FRAMES = 128
_MOST_FRAMES = 4096
_MOST_LIKELIHOODS = 2**22


class Batch(NamedTuple):
    """Frames `start` up to `stop` of a group's batch `number`, which has `size` frames in all.

    Attributes:
        plan: What the sampler needs to draw it, beyond its task.
        most_frames: A batch that cannot be cut is given up once it has decoded more.
    """

    group: Group
    number: int
    size: int
    start: int
    stop: int
    plan: Any = None
    most_frames: float = math.inf

    @property
    def frames(self) -> int:
        """The number of frames to decode."""
        return self.stop - self.start

    def generator(self, stream: str) -> np.random.Generator:
        """The batch's own part of a random stream, which is named by hex digits."""
        spawn_key = (len(self.group), *self.group, self.number)
        seeds = np.random.SeedSequence(int(stream, 16), spawn_key=spawn_key)
        return np.random.Generator(np.random.SFC64(seeds))

    def __str__(self) -> str:
        return f"batch {self.number}" + (f" of group {self.group}" if self.group else "")


class Proposal(NamedTuple):
    """Frames to decode: codewords and channel outputs (frames, n), and a weight for each."""

    sent: np.ndarray
    outputs: np.ndarray
    weights: np.ndarray


def next_batch(code: Code, group: Group, done: int) -> Batch:
    """The batch that follows a group's first `done` frames.

    Sizes double up to a cap, so an easy point ends early and a hard one has little overhead.
    """
    fitting = _MOST_LIKELIHOODS // (code.n * code.alphabet)
    cap = min(_MOST_FRAMES, max(16, fitting // 16 * 16))
    number, size = 0, min(FIRST_FRAMES, cap)
    while done >= size and size < cap:
        number, done, size = number + 1, done - size, min(2 * size, cap)
    return Batch(group, number + done // size, size, done % size, size)
