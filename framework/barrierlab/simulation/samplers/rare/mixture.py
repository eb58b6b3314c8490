"""A mixture of channels that are noisier everywhere, and of channels that are noisy on one core."""

from typing import NamedTuple

import numpy as np

from barrierlab.algebra.symbols import read_only
from barrierlab.simulation.batches import Proposal
from barrierlab.simulation.samplers.rare.drawing import Marks, draw
from barrierlab.simulation.samplers.rare.noise import Noise


class Mixture(NamedTuple):
    """Its components are the tilts, and then each core under each of the noise's pushes.

    Attributes:
        strengths: (tilts, kinds), for `Noise.tilted`.
        cores: (cores, width): positions, rising, padded with -1.
        shares: (tilts + cores × pushes,): the chance that a frame comes from each component.
    """

    strengths: np.ndarray
    cores: np.ndarray
    shares: np.ndarray

    def propose(
        self,
        noise: Noise,
        words: np.ndarray,
        rng: np.random.Generator,
        luck: np.ndarray | None = None,
    ) -> Proposal:
        """Send each word through one component, and weigh it by the whole mixture.

        Args:
            luck: The uniform number of each position, where frames are to share their noise.
        """
        # Systematic sampling: each frame has the right law, and each component its due number.
        places = (rng.permutation(len(words)) + rng.random()) / len(words)
        sources = np.searchsorted(self.shares.cumsum() / self.shares.sum(), places, side="right")
        sources = np.minimum(sources, np.flatnonzero(self.shares)[-1])
        tilts, pushes = len(self.strengths), len(noise.pushes)
        # The last table is the true channel, which a core has around it.
        tables = np.concatenate([noise.tilted(self.strengths), noise.pushes, noise.chances[None]])
        true, punctured = len(tables) - 1, noise.code.punctured
        frames = np.flatnonzero(sources >= tilts)
        cores, push = np.divmod(sources[frames] - tilts, pushes)
        every = np.arange(len(words))
        marks = (
            Marks(frames, self.cores[cores], tilts + push),
            Marks(every, np.tile(punctured, (len(words), 1)), np.full(len(words), true)),
        )
        levels = draw(words, tables, np.where(sources < tilts, sources, true), marks, rng, luck)
        weights = 1 / self._density(noise, words, levels)
        return Proposal(words, noise.outputs(words, levels, rng), weights, levels, sources)

    def moments(self, noise: Noise, frames: Proposal) -> np.ndarray:
        """(2, components): each component's part of the sums of these frames' w and w².

        A frame is shared out by how likely each component is to have made it.
        """
        words, levels, weights = frames.sent, frames.levels, frames.weights
        parts = self._tilt_terms(noise, words, levels) * weights[:, None]
        of_tilts = np.stack([weights @ parts, weights**2 @ parts])
        of_cores = self._core_sums(noise, words, levels, weights)[1].reshape(2, -1)
        return np.hstack([of_tilts, of_cores])

    def _density(self, noise: Noise, words: np.ndarray, levels: np.ndarray) -> np.ndarray:
        """Each frame's probability under the mixture, over that under the true channel."""
        of_tilts = self._tilt_terms(noise, words, levels).sum(axis=1)
        return of_tilts + self._core_sums(noise, words, levels, np.zeros(0))[0]

    def _tilt_terms(self, noise: Noise, words: np.ndarray, levels: np.ndarray) -> np.ndarray:
        from barrierlab.simulation.samplers.rare.kernels import level_counts

        counts = level_counts(read_only(words), levels, noise.sent, *noise.chances.shape)
        seen = np.flatnonzero(counts.any(axis=0))
        logs = np.log(noise.ratios(noise.tilted(self.strengths))).reshape(len(self.strengths), -1)
        # Not BLAS, whose sums change with the CPU and its threads.
        sums = np.einsum("fl,tl->ft", counts[:, seen].astype(float), logs[:, seen])
        return self.shares[: len(logs)] * np.exp(np.minimum(sums, 690))

    def _core_sums(
        self, noise: Noise, words: np.ndarray, levels: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        from barrierlab.simulation.samplers.rare.kernels import core_sums

        if not len(self.cores):
            return np.zeros(len(words)), np.zeros((2, 0))
        shares = read_only(self.shares[len(self.strengths) :].reshape(len(self.cores), -1))
        is_used = np.zeros(words.shape[1] + 1, bool)
        is_used[self.cores] = True
        used, places = np.flatnonzero(is_used[:-1]).astype(np.uint32), is_used.cumsum() - 1
        places[-1] = -1
        ratios, cores = noise.ratios(noise.pushes), places.astype(np.int32)[self.cores]
        return core_sums(read_only(words), levels, used, ratios, cores, shares, weights)
