"""Laws of a frame's noise, given its word: the true channel's, or a noisier one's.

The noise of a discrete channel is its levels, and that of any other is the normal numbers that
`Channel.corrupt_with` takes. Both have the shape (frames, n).
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from barrierlab.algebra.symbols import read_only

_FLOOR = 1e-320  # in place of a probability of 0, whose logarithm is wanted


class Law(ABC):
    """Of the noise of frames that are independent of each other."""

    is_renewed_whole: ClassVar[bool] = True
    """Whether `renewed` leaves nothing of the old noise but that at the kept positions."""

    @abstractmethod
    def draw(self, words: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Fresh noise for each word."""

    @abstractmethod
    def move(
        self, words: np.ndarray, noise: np.ndarray, shares: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """A reversible step that changes about this share of each frame's noise."""

    @abstractmethod
    def log_ratios(self, other: "Law", words: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """For each frame, ln of its probability under this law over that under the other."""

    def relax(self, words: np.ndarray, noise: np.ndarray, rng: np.random.Generator) -> None:  # noqa: B027
        """Move, in place, any part of the noise that leaves the outputs as they are."""

    def renewed(
        self, words: np.ndarray, noise: np.ndarray, kept: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Fresh noise outside the kept positions (frames, n)."""
        return np.where(kept, noise, self.draw(words, rng))


@dataclass(frozen=True)
class DiscreteLaw(Law):
    """Independent levels.

    Attributes:
        table: (Q, levels): the probability of each level, given the symbol sent.
    """

    table: np.ndarray

    def draw(self, words: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self._redrawn(words, np.zeros((0, 1), np.int16), np.ones(len(words)), rng)

    def quantiles(self, words: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
        """The noise that these uniform numbers give, for frames that are to share theirs."""
        levels = np.zeros(words.shape, np.int16)
        for symbol, sums in enumerate(self.table.cumsum(axis=1)):
            is_sent = words == symbol
            levels[is_sent] = np.searchsorted(sums, uniforms[is_sent] * sums[-1], side="right")
        return levels

    def move(
        self, words: np.ndarray, noise: np.ndarray, shares: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        """Half of the frames have errors swapped to other positions, which keeps their number.

        The others have positions drawn anew, which lets it change.
        """
        from barrierlab.simulation.samplers.rare.kernels import swap_levels

        is_swapped = rng.random(len(words)) < 0.5
        moved = self._redrawn(words, noise, np.where(is_swapped, 0.0, shares), rng)
        pairs = rng.poisson(np.where(is_swapped, shares, 0.0) * words.shape[1])
        swap_levels(read_only(words), moved, pairs, rng)
        return moved

    def log_ratios(self, other: "Law", words: np.ndarray, noise: np.ndarray) -> np.ndarray:
        from barrierlab.simulation.samplers.rare.kernels import sum_levels

        assert isinstance(other, DiscreteLaw)
        return sum_levels(read_only(words), noise, self._logs - other._logs)

    def log_chances(self, words: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """For each frame, ln of its probability."""
        from barrierlab.simulation.samplers.rare.kernels import sum_levels

        return sum_levels(read_only(words), noise, self._logs)

    def carry(
        self, words: np.ndarray, others: np.ndarray, noise: np.ndarray, rng: np.random.Generator
    ) -> None:
        """Turn the noise of some words into that of others, with as few changes as can be."""
        from barrierlab.simulation.samplers.rare.kernels import carry_levels

        carry_levels(read_only(words), read_only(others), noise, self.table, rng)

    @cached_property
    def _logs(self) -> np.ndarray:
        return np.log(self.table.clip(_FLOOR))

    @cached_property
    def _usual_and_sums(self) -> tuple[np.ndarray, np.ndarray]:
        usual = self.table.argmax(axis=1).astype(np.int16)
        others = np.where(np.arange(self.table.shape[1]) == usual[:, None], 0, self.table)
        return usual, others.cumsum(axis=1)

    def _redrawn(
        self, words: np.ndarray, noise: np.ndarray, shares: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        from barrierlab.simulation.samplers.rare.kernels import redraw_levels

        return redraw_levels(read_only(words), noise, shares, *self._usual_and_sums, rng)


@dataclass(frozen=True)
class NormalLaw(Law):
    """Independent normal numbers.

    Attributes:
        means: With `scales`, (Q,): their mean and standard deviation, given the symbol sent.
    """

    means: np.ndarray
    scales: np.ndarray

    def draw(self, words: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.move(words, np.zeros(words.shape, np.float32), np.ones(len(words)), rng)

    def quantiles(self, words: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
        """The noise that these uniform numbers give, for frames that are to share theirs."""
        from scipy.special import ndtri

        return np.asarray(self.means[words] + self.scales[words] * ndtri(uniforms), np.float32)

    def move(
        self, words: np.ndarray, noise: np.ndarray, shares: np.ndarray, rng: np.random.Generator
    ) -> np.ndarray:
        from barrierlab.simulation.samplers.rare.kernels import redraw_normals

        return redraw_normals(read_only(words), noise, shares, self.means, self.scales, rng)

    def log_ratios(self, other: "Law", words: np.ndarray, noise: np.ndarray) -> np.ndarray:
        from barrierlab.simulation.samplers.rare.kernels import sum_squares

        assert isinstance(other, NormalLaw)
        return sum_squares(read_only(words), noise, self._log_density - other._log_density)

    @property
    def _log_density(self) -> np.ndarray:
        """(Q, 3): the coefficients of 1, z and z²."""
        precisions = self.scales**-2
        constants = -np.log(self.scales) - precisions * self.means**2 / 2
        return np.stack([constants, precisions * self.means, -precisions / 2], axis=1)
