"""Which frames of a group failed, so that two decoders can be compared frame by frame."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class FailedFrames:
    """The numbers of the failed frames, rising, and their weights. It is never changed in place.

    Attributes:
        chunks: Arrays (2, failures) of numbers and weights; float64 holds a number exactly. Each is
            over twice as long as the next, so that adding a batch seldom copies much.
    """

    chunks: tuple[np.ndarray, ...] = ()

    @classmethod
    def of(cls, numbers: np.ndarray, weights: np.ndarray) -> "FailedFrames":
        """The frames with these numbers and weights."""
        return cls((np.array([numbers, weights], np.float64),) if len(numbers) else ())

    def __len__(self) -> int:
        return sum(chunk.shape[1] for chunk in self.chunks)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FailedFrames) and all(
            map(np.array_equal, self.since(0), other.since(0))
        )

    def __hash__(self) -> int:
        return len(self)

    def followed_by(self, later: "FailedFrames", offset: int) -> "FailedFrames":
        """These and the later ones, whose numbers count from frame `offset`."""
        chunks = list(self.chunks)
        for chunk in later.chunks:
            chunks.append(chunk.copy())
            chunks[-1][0] += offset
            while len(chunks) > 1 and chunks[-2].shape[1] <= 2 * chunks[-1].shape[1]:
                chunks[-2:] = [np.concatenate(chunks[-2:], axis=1)]
        return FailedFrames(tuple(chunks))

    def since(self, skipped: int) -> tuple[np.ndarray, np.ndarray]:
        """The numbers and weights of all but the first `skipped` failures."""
        parts = [np.zeros((2, 0))]
        for chunk in self.chunks:
            parts.append(chunk[:, skipped:])
            skipped = max(0, skipped - chunk.shape[1])
        numbers, weights = np.concatenate(parts, axis=1)
        return numbers.astype(np.int64), weights

    def among_first(self, frames: int) -> tuple[np.ndarray, np.ndarray]:
        """The numbers and weights of the failures among the first so many frames."""
        numbers, weights = self.since(0)
        count = np.searchsorted(numbers, frames)
        return numbers[:count], weights[:count]
