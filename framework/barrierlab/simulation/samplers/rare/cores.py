"""Cores: the small sets of positions, such as light codewords and trapping sets, behind a floor.

A batch of cores is an array (cores, width) of rising positions, padded with -1.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from barrierlab.simulation.batches import Proposal
from barrierlab.simulation.samplers.rare.drawing import Marks, draw
from barrierlab.simulation.samplers.rare.noise import DiscreteNoise, Noise

MAX_CORE = 32
MAX_PATTERNS = 200_000
"""Error patterns are tried one by one up to the weight at which they would pass this many."""

_MOST_PATTERN_SYMBOLS = 2**27


def cores_of(masks: np.ndarray) -> np.ndarray:
    """The cores (rows, `MAX_CORE`) that boolean rows mark. None may mark more than fit."""
    cores = np.full((len(masks), MAX_CORE), -1, np.int32)
    rows, positions = np.nonzero(masks)
    cores[rows, np.arange(len(rows)) - np.searchsorted(rows, rows)] = positions
    return cores


def sizes_of(cores: np.ndarray) -> np.ndarray:
    """The number of positions in each."""
    return (cores >= 0).sum(axis=1)


def hashes_of(cores: np.ndarray) -> np.ndarray:
    """64 bits that tell each core from the others: a sum of SplitMix64 over its positions."""
    mixed = (cores + 1).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ mixed >> np.uint64(shift)) * np.uint64(factor)
    return (mixed ^ mixed >> np.uint64(31)).sum(axis=1)


class Search(NamedTuple):
    """Frames that are made to fail on few positions: a noisier channel, and an impulse on top.

    Attributes:
        strengths: With `backgrounds`, the tilts and the chance of each.
        moves: The chance of each move. Move 0 adds nothing. Then each of the noise's impulses has
            three: on one position, on two, and on a few positions of one of the `parents`.
        parents: Known cores, each as often as its neighbourhood is worth searching.
    """

    strengths: np.ndarray
    backgrounds: np.ndarray
    moves: np.ndarray
    parents: np.ndarray

    def propose(self, noise: Noise, words: np.ndarray, rng: np.random.Generator) -> Proposal:
        """The frames have no weights. Their `sources` are (frames, 2): the tilt and the move."""
        frames, tilts = len(words), len(self.strengths)
        backgrounds = rng.choice(tilts, frames, p=self.backgrounds)
        moves = rng.choice(len(self.moves), frames, p=self.moves)
        impulse, places = np.divmod(moves - 1, 3)
        struck = np.full((frames, MAX_CORE), -1, np.int32)
        struck[:, :2] = rng.choice(noise.sent, (frames, 2))
        struck[places == 0, 1] = -1
        if len(self.parents):
            parents = self.parents[rng.integers(len(self.parents), size=frames)]
            # A strong impulse needs fewer positions.
            share = rng.uniform(0.2, 0.7, frames) / (1 + impulse.clip(0))
            some = np.where(rng.random(parents.shape) < share[:, None], parents, -1)
            struck[places == 2] = some[places == 2]
        hit = np.flatnonzero(moves > 0)
        tables = np.concatenate([noise.tilted(self.strengths), noise.impulses])
        marks = [Marks(hit, struck[hit], tilts + impulse[hit])]
        levels = draw(words, tables, backgrounds, marks, rng)
        sources = np.stack([backgrounds, moves], axis=1)
        return Proposal(words, noise.outputs(words, levels, rng), np.ones(frames), levels, sources)


class Patterns(NamedTuple):
    """Every set of up to so many wrong positions on a discrete channel, lightest first.

    Attributes:
        weights: The numbers of errors that are tried.
        first: The number of the pattern that a batch starts with. Past the last they begin again.
    """

    weights: tuple[int, ...]
    first: int = 0

    @classmethod
    def few_enough(cls, n: int, lightest: int) -> "Patterns":
        """The weights from `lightest` up whose patterns can all be tried in a few seconds."""
        most, weights = min(MAX_PATTERNS, _MOST_PATTERN_SYMBOLS // n), range(lightest, n + 1)
        totals = itertools.accumulate(math.comb(n, weight) for weight in weights[:MAX_CORE])
        count = sum(1 for _ in itertools.takewhile(lambda total: total <= most, totals))
        return cls(tuple(weight for weight in weights[:count] if weight <= MAX_CORE))

    def count(self, n: int) -> int:
        """How many patterns there are on n positions."""
        return sum(math.comb(n, weight) for weight in self.weights)

    def propose(self, noise: Noise, words: np.ndarray, rng: np.random.Generator) -> Proposal:
        """Each pattern on a random codeword, with random wrong outputs. They have no weights."""
        n, frames = len(noise.sent), np.arange(len(words))
        numbers = (self.first + frames) % self.count(n)
        marks = []
        for weight in self.weights:
            mine = np.flatnonzero((numbers >= 0) & (numbers < math.comb(n, weight)))
            positions = noise.sent[_combinations(numbers[mine], n, weight)]
            marks.append(Marks(mine, positions, np.ones_like(mine)))
            numbers -= math.comb(n, weight)
        assert isinstance(noise, DiscreteNoise)
        tables = np.stack([noise.error_free, noise.impulses[0]])
        levels = draw(words, tables, np.zeros_like(frames), marks, rng)
        sources = np.zeros((len(words), 2), np.int64)
        return Proposal(words, noise.outputs(words, levels, rng), frames * 0 + 1.0, levels, sources)


def _combinations(numbers: np.ndarray, n: int, weight: int) -> np.ndarray:
    """(numbers, weight): the subsets with these ranks in the combinatorial number system."""
    subsets, rest = np.empty((len(numbers), weight), np.int64), numbers.copy()
    for place in range(weight, 0, -1) if len(numbers) else ():
        counts = np.array([min(math.comb(top, place), 2**62) for top in range(n)])
        subsets[:, place - 1] = np.searchsorted(counts, rest, side="right") - 1
        rest -= counts[subsets[:, place - 1]]
    return subsets
