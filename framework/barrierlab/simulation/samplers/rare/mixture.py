"""Importance sampling from a mixture of channels, each very noisy on one core."""

from typing import NamedTuple

import numpy as np

from barrierlab.algebra.symbols import read_only
from barrierlab.simulation.samplers.rare.noise import Noise


class Mixture(NamedTuple):
    """Its components are each core under each of the noise's pushes.

    Attributes:
        cores: (cores, width): positions, rising, padded with -1.
        shares: (cores, pushes): the probability that a frame comes from each component.
    """

    cores: np.ndarray
    shares: np.ndarray

    def draw(
        self, noise: Noise, words: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """The noise of each word, and the number of the core that was pushed."""
        # Systematic sampling: each frame has the right law, and each component its due number.
        places = (np.arange(len(words)) + rng.random()) / len(words)
        sums = self.shares.ravel().cumsum()
        components = np.searchsorted(sums, places * sums[-1]).clip(max=len(sums) - 1)
        cores, pushes = np.divmod(components, len(noise.pushes))
        values = noise.true_law.draw(words, rng)
        noise.strike(words, values, self.cores[cores], noise.pushes, pushes, rng)
        return values, cores

    def ratios(self, noise: Noise, words: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Each frame's probability under the mixture, over that under the true channel."""
        return self._sums(noise, words, values, np.zeros(len(words)))[0]

    def cost(self, noise: Noise) -> int:
        """The work of one frame's ratio, in iterations: each is about as long as 8n products."""
        return int((self.cores >= 0).sum()) * len(noise.pushes) // (8 * noise.code.n)

    def credits(
        self, noise: Noise, words: np.ndarray, values: np.ndarray, factors: np.ndarray
    ) -> np.ndarray:
        """(cores, pushes): the sum over the frames of each one's term in `ratios`, times these."""
        return self._sums(noise, words, values, factors)[1]

    def _sums(
        self, noise: Noise, words: np.ndarray, values: np.ndarray, factors: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        from barrierlab.simulation.samplers.rare.kernels import core_sums

        # Only the positions that are in some core are looked at.
        used, cores = np.unique(self.cores, return_inverse=True)
        cores = np.where(self.cores < 0, -1, cores).astype(np.int32)
        places, ratios = noise.push_ratios(words, values, used)
        return core_sums(places, ratios, cores, read_only(self.shares), factors)
