"""Where cores are looked for: in the matrices, among light error patterns, and by impulses."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from barrierlab.algebra.light_words import light_supports, with_cyclic_shifts, words_of_two_pairs
from barrierlab.core.code import Code
from barrierlab.core.mapping import MappedCode
from barrierlab.simulation.samplers.rare.cores import MAX_CORE, cores_of, padded
from barrierlab.simulation.samplers.rare.laws import Law
from barrierlab.simulation.samplers.rare.noise import DiscreteNoise, Noise
from barrierlab.simulation.samplers.rare.trials import FAILED, Frames, Trials

MAX_PATTERNS = 200_000
"""Error patterns are tried one by one up to the weight at which they would pass this many."""

_MOST_PATTERN_SYMBOLS = 2**27
_MOST_TWINS = 1000
_MOST_LIGHT = 300  # of each matrix, in one search


def twin_columns(code: Code) -> list[tuple[int, ...]]:
    """Pairs of sent positions that one of the code's matrices cannot tell apart."""
    twins = set[tuple[int, ...]]()
    for checks in code.matrices.values():
        sent = [np.setdiff1d(each, code.punctured).tolist() for each in checks.repeated_columns()]
        pairs = (pair for group in sent for pair in itertools.combinations(group, 2))
        twins.update(itertools.islice(pairs, _MOST_TWINS))
    if isinstance(code, MappedCode):
        twins = {tuple(code.cells_of(pair)) for pair in twins}
        twins = {cells for cells in twins if len(cells) == 2}
    return sorted(twins)


def light_codewords(code: Code, seed: int) -> np.ndarray:
    """The sent positions of the light codewords that one search of each matrix finds."""
    found, punctured = set(twin_columns(code)), set(code.punctured.tolist())
    for checks in code.matrices.values():
        supports = light_supports(checks, MAX_CORE, _MOST_LIGHT, effort=0.5, seed=seed)
        supports += words_of_two_pairs(checks, _MOST_LIGHT)
        for support in with_cyclic_shifts(checks, supports, 2 * _MOST_LIGHT):
            cells = code.cells_of(support) if isinstance(code, MappedCode) else support
            found.add(tuple(at for at in cells if at not in punctured)[:MAX_CORE])
    return padded(sorted(found - {()}))


def wrong_sets(failed: Frames, noise: Noise) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the failures that show a core, and those cores.

    A core is the positions left wrong; or, where those are none or many, the channel's errors.
    """

    def fits(masks: np.ndarray) -> np.ndarray:
        sizes = masks.sum(axis=1)
        return np.asarray((sizes > 0) & (sizes <= MAX_CORE))

    is_sent = np.isin(np.arange(noise.code.n), noise.sent)
    masks = failed.wrong & is_sent
    if isinstance(noise.cell, DiscreteNoise):
        others = np.flatnonzero(~fits(masks))
        read = noise.cell.symbols[failed.noise[others, : noise.code.n]]
        masks[others] = (read != failed.words[others]) & is_sent
    rows = np.flatnonzero(fits(masks))
    return rows, cores_of(masks[rows])


def impulses(trials: Trials, backgrounds: list[Law], count: int) -> Iterator[np.ndarray]:
    """The sets left wrong by frames with one or two very wrong outputs: error impulses."""
    noise, rng = trials.noise, trials.rng
    for law in backgrounds:
        for words in trials.words(-(-count // len(backgrounds))):
            values, positions = law.draw(words, rng), rng.choice(noise.sent, (len(words), 2))
            positions[::2, 1] = -1
            strengths = rng.integers(len(noise.impulses), size=len(words))
            noise.strike(words, values, positions, noise.impulses, strengths, rng)
            yield wrong_sets(trials.decoded(words, values).failed, noise)[1]


class Patterns(NamedTuple):
    """Every set of wrong positions of some weights on a discrete channel, lightest first.

    Attributes:
        n: The number of positions that are sent.
        laps: How often each is tried, each time on a random codeword.
    """

    n: int
    weights: tuple[int, ...]
    laps: int

    @classmethod
    def few_enough(cls, noise: DiscreteNoise, lightest: int) -> "Patterns":
        """The weights from `lightest` up whose patterns can all be tried in a few seconds."""
        n, weights, total = len(noise.sent), list[int](), 0
        for weight in range(lightest, min(n, MAX_CORE) + 1):
            if total + math.comb(n, weight) > min(MAX_PATTERNS, _MOST_PATTERN_SYMBOLS // n):
                break
            weights.append(weight)
            total += math.comb(n, weight)
        chances = noise.chances
        if chances.shape == (2, 3) and np.array_equal(chances[0, :2], chances[1, 1::-1]):
            return cls(n, tuple(weights), 1)
        # What a pattern does depends on the word, so a few patterns get several words each.
        return cls(n, tuple(weights), min(max(MAX_PATTERNS // 4 // max(total, 1), 1), 16))

    @property
    def frames(self) -> int:
        """To try them all."""
        return self.laps * sum(math.comb(self.n, weight) for weight in self.weights)

    def failing(self, trials: Trials, first: int, count: int) -> Iterator[np.ndarray]:
        """Of so many patterns from a number on, those that fail, as cores."""
        noise, rng = trials.noise, trials.rng
        for words in trials.words(count):
            places = self._places((first + np.arange(len(words))) % self.frames // self.laps)
            positions = np.where(places < 0, -1, noise.sent[places]).astype(np.int32)
            values = noise.without_errors(words, rng)
            noise.strike(words, values, positions, noise.impulses, np.zeros(len(words), int), rng)
            yield positions[trials.decoded(words, values).scores == FAILED]
            first += len(words)

    def _places(self, numbers: np.ndarray) -> np.ndarray:
        """The patterns with these numbers, by the combinatorial number system."""
        places = np.full((len(numbers), MAX_CORE), -1)
        for weight in self.weights:
            rows = np.flatnonzero((numbers >= 0) & (numbers < math.comb(self.n, weight)))
            rest = numbers[rows]
            for place in range(weight, 0, -1):
                counts = np.array([min(math.comb(top, place), 2**62) for top in range(self.n)])
                places[rows, place - 1] = np.searchsorted(counts, rest, side="right") - 1
                rest = rest - counts[places[rows, place - 1]]
            numbers = numbers - math.comb(self.n, weight)
        return places
