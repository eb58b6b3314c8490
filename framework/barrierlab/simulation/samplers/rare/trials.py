"""The decoder as a black box: noise goes in, and a score and the wrong positions come out."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from barrierlab.core.code import Code
from barrierlab.core.decoder import Decode
from barrierlab.simulation.judging import is_block_error
from barrierlab.simulation.samplers.rare.cores import MAX_CORE
from barrierlab.simulation.samplers.rare.laws import Law
from barrierlab.simulation.samplers.rare.noise import Noise

if TYPE_CHECKING:
    from barrierlab.simulation.task import Task

FAILED = 2**62
"""The score of a frame that is lost. Any other frame's is its number of iterations."""

_CHUNK_SYMBOLS = 2**19  # of the frames that are decoded at once, so that they stay in the cache
FRAME_COST = 4
"""In iterations: drawing a frame, and handing it to the decoder."""


class Frames(NamedTuple):
    """Decoded frames. All but the last two have the shape (frames, n).

    Attributes:
        noise: As a `Law` draws it.
        wrong: Where the decoder's word is not the one sent.
        is_settled: Whether it failed, and either ended by itself or left few positions wrong.
    """

    words: np.ndarray
    noise: np.ndarray
    outputs: np.ndarray
    wrong: np.ndarray
    scores: np.ndarray
    is_settled: np.ndarray

    @classmethod
    def joined(cls, chunks: Sequence[Self]) -> Self:
        """The frames of all chunks."""
        return cls(*map(np.concatenate, zip(*chunks, strict=True)))

    @property
    def failed(self) -> Self:
        """Those that were lost."""
        return self.take(self.scores == FAILED)

    def take(self, rows: np.ndarray) -> Self:
        """Some of the frames, as a copy."""
        return type(self)(*(each[rows] for each in self))

    def put(self, rows: np.ndarray, others: Self) -> None:
        """Replace some of the frames."""
        for mine, theirs in zip(self, others, strict=True):
            mine[rows] = theirs


class OutOfFramesError(Exception):
    """The batch has passed the run's limit of frames."""


class Trials:
    """Decodes the frames of one batch.

    Attributes:
        frames: How many it has decoded.
        cost: The work so far, in iterations. It is never timed, so that counts repeat.
        most_iterations: Of any frame so far.
        counted_when_corrected: The decoder's counters that were not 0 in some corrected frame.
    """

    def __init__(
        self,
        task: "Task",
        code: Code,
        decode: Decode,
        noise: Noise,
        rng: np.random.Generator,
        *,
        iteration_limit: int,
        most_frames: float,
    ) -> None:
        self.noise, self.rng = noise, rng
        self._iteration_limit, self._most_frames = iteration_limit, most_frames
        self.frames = self.cost = self.most_iterations = 0
        self.counted_when_corrected: set[str] = set()
        self._task, self._code, self._decode = task, code, decode
        self._link = task.believed.prepare(code)

    def words(self, count: int) -> Iterator[np.ndarray]:
        """So many fresh codewords, in chunks."""
        size = min(max(_CHUNK_SYMBOLS // self._code.n, 256), 4096)
        for start in range(0, count, size):
            yield self._task.draw_words(self._code, min(size, count - start), self.rng)

    def fresh(self, law: Law, count: int) -> Iterator[Frames]:
        """So many independent frames, in chunks."""
        for words in self.words(count):
            yield self.decoded(words, law.draw(words, self.rng))

    def channel_errors(self, frames: Frames) -> np.ndarray:
        """How many of each frame's sent symbols the decoder sees wrong."""
        wrong = self._link.receive(frames.outputs).symbols != frames.words
        return np.asarray(wrong.sum(axis=1) - len(self._code.punctured))

    def decoded(self, words: np.ndarray, noise: np.ndarray) -> Frames:
        """Send words with this noise, and decode them."""
        if self.frames > self._most_frames:
            raise OutOfFramesError
        outputs = self.noise.outputs(words, noise, self.rng)
        decoded = self._decode(self._link.receive(outputs))
        assert decoded.iterations is not None
        iterations = decoded.iterations.astype(np.int64).clip(0)
        wrong = decoded.words != words
        is_settled = is_block_error(words, decoded)
        scores = np.where(is_settled, FAILED, iterations)
        for name, values in decoded.counters.items():
            if values[~is_settled].any():
                self.counted_when_corrected.add(name)
        slow = np.flatnonzero(is_settled & (iterations >= self._iteration_limit))
        is_settled[slow] = wrong[slow].sum(axis=1) <= MAX_CORE
        self.frames += len(words)
        self.cost += FRAME_COST * len(words) + int(iterations.sum())
        self.most_iterations = max(self.most_iterations, int(iterations.max(initial=0)))
        return Frames(words, noise, outputs, wrong, scores, is_settled)
