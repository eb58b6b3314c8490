"""Importance sampling from a mixture of channels, each very noisy on one core."""

from typing import NamedTuple

import numpy as np

from barrierlab.algebra.symbols import read_only
from barrierlab.simulation.samplers.rare.noise import DiscreteNoise, Noise

_LIKELY_ERROR = 0.03  # of the rate of the commonest errors
# How much likelier a word becomes for each position of the core at which it has an exposed symbol.
# More would suit sets that fail only if all of them is wrong, and starve those that need half.
_PREFERENCE = 4.0


def exposed_symbols(rates: np.ndarray) -> np.ndarray:
    """From (..., Q) error rates, whether each symbol suffers its share of those errors."""
    return np.asarray(rates >= _LIKELY_ERROR * rates.max(axis=-1, keepdims=True))


def word_preferences(noise: Noise, words: np.ndarray) -> np.ndarray | None:
    """(pushes, Q) factors for `Mixture`, whose mean over these words' symbols is 1.

    None if all symbols are alike, or the noise is not that of a table.
    """
    if not isinstance(noise, DiscreteNoise):
        return None
    is_exposed = exposed_symbols((noise.chances * (noise.pushes > 2 * noise.chances)).sum(axis=2))
    if is_exposed.all():
        return None
    factors = np.where(is_exposed, _PREFERENCE, 1.0)
    frequencies = np.bincount(words.ravel(), minlength=noise.code.alphabet) / words.size
    return np.asarray(factors / (factors * frequencies).sum(axis=1, keepdims=True))


class Drawn(NamedTuple):
    """Frames of a mixture.

    Attributes:
        noise: (frames, n).
        cores: The number of the core that was pushed.
        rows: Which of the words that were offered each frame sends.
        factors: A frame's weight is this over its ratio.
    """

    noise: np.ndarray
    cores: np.ndarray
    rows: np.ndarray
    factors: np.ndarray


class Mixture(NamedTuple):
    """Its components are each core under each of the noise's pushes.

    Attributes:
        cores: (cores, width): positions, rising, padded with -1.
        shares: (cores, pushes): the probability that a frame comes from each component.
        preferences: (pushes, Q), or None. Where errors mostly befall one symbol, few words let a
            core fail. So a frame picks its word in proportion to the product of these factors
            over its core (sampling importance resampling).
    """

    cores: np.ndarray
    shares: np.ndarray
    preferences: np.ndarray | None = None

    def draw(self, noise: Noise, words: np.ndarray, rng: np.random.Generator) -> Drawn:
        """As many frames as there are words. Without `preferences`, each sends its own."""
        from barrierlab.simulation.samplers.rare.kernels import pick_words

        # Systematic sampling: each frame has the right law, and each component its due number.
        places = (np.arange(len(words)) + rng.random()) / len(words)
        sums = self.shares.ravel().cumsum()
        components = np.searchsorted(sums, places * sums[-1]).clip(max=len(sums) - 1)
        cores, pushes = np.divmod(components, len(noise.pushes))
        rows, factors = np.arange(len(words)), np.ones(len(words))
        if self.preferences is not None:
            symbols, preferred = np.ascontiguousarray(words.T), self.preferences[pushes]
            rows, factors = pick_words(symbols, self.cores[cores], preferred, rng)
            words = words[rows]
        values = noise.true_law.draw(words, rng)
        noise.strike(words, values, self.cores[cores], noise.pushes, pushes, rng)
        return Drawn(values, cores, rows, factors)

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
        if self.preferences is not None:
            ratios = ratios * self.preferences.repeat(noise.cell.chances.shape[1], axis=1)
        return core_sums(places, ratios, cores, read_only(self.shares), factors)
