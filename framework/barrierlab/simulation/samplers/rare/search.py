"""Where cores are looked for: in the matrices, among light error patterns, and by impulses."""

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from barrierlab.algebra.light_words import (
    light_supports,
    lightest_first,
    with_cyclic_shifts,
    words_of_two_pairs,
)
from barrierlab.algebra.trapping_sets import absorbing_sets
from barrierlab.core.code import Code
from barrierlab.core.mapping import MappedCode
from barrierlab.simulation.samplers.rare.cores import MAX_CORE, cores_of, padded
from barrierlab.simulation.samplers.rare.laws import Law
from barrierlab.simulation.samplers.rare.mixture import exposed_symbols
from barrierlab.simulation.samplers.rare.noise import DiscreteNoise, Noise
from barrierlab.simulation.samplers.rare.trials import FAILED, Frames, Trials

MAX_PATTERNS = 200_000
"""Error patterns are tried one by one up to the weight at which they would pass this many."""

_MOST_PATTERN_SYMBOLS = 2**27
_MOST_TWINS = 1000
_MOST_LIGHT = 300  # of each matrix, in one search
_MOST_ABSORBING = 400  # of each size
# For an absorbing set. Of so many words some have 0 at five given positions, but the symbols around
# a set may save half of them.
_WORDS_TO_CHOOSE_FROM, _WORDS_TRIED = 1024, 8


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
    found = set(twin_columns(code))
    for checks in code.matrices.values():
        supports = light_supports(checks, MAX_CORE, _MOST_LIGHT, effort=0.5, seed=seed)
        supports += words_of_two_pairs(checks, _MOST_LIGHT)
        shifted = with_cyclic_shifts(checks, lightest_first(supports), 2 * _MOST_LIGHT)
        found |= _sent_cells(code, shifted)
    return padded(sorted(found))


def absorbing_cells(code: Code) -> np.ndarray:
    """The sent positions of the small absorbing sets of each matrix."""
    found = set[tuple[int, ...]]()
    for checks in code.matrices.values():
        found |= _sent_cells(code, absorbing_sets(checks, _MOST_ABSORBING))
    return padded(sorted(found))


def _sent_cells(code: Code, supports: Iterable[tuple[int, ...]]) -> set[tuple[int, ...]]:
    found, punctured = set[tuple[int, ...]](), set(code.punctured.tolist())
    for support in supports:
        cells = code.cells_of(support) if isinstance(code, MappedCode) else support
        found.add(tuple(at for at in cells if at not in punctured)[:MAX_CORE])
    return found - {()}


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
    """Sets of wrong positions on a discrete channel: the absorbing ones, and all of some weights.

    Attributes:
        n: The number of positions that are sent.
        laps: How often each of those weights is tried, each time on a random codeword.
    """

    n: int
    weights: tuple[int, ...]
    laps: int
    absorbing: np.ndarray = padded([])

    @classmethod
    def few_enough(cls, noise: DiscreteNoise, lightest: int) -> "Patterns":
        """The weights from `lightest` up whose patterns can all be tried in a few seconds."""
        n, weights, total = len(noise.sent), list[int](), 0
        for weight in range(lightest, min(n, MAX_CORE) + 1):
            if total + math.comb(n, weight) > min(MAX_PATTERNS, _MOST_PATTERN_SYMBOLS // n):
                break
            weights.append(weight)
            total += math.comb(n, weight)
        # What a pattern does depends on the word, so a few patterns get several words each.
        chances, laps = noise.chances, min(max(MAX_PATTERNS // 4 // max(total, 1), 1), 16)
        if chances.shape == (2, 3) and np.array_equal(chances[0, :2], chances[1, 1::-1]):
            laps = 1
        return cls(n, tuple(weights), laps, absorbing_cells(noise.code))

    @property
    def frames(self) -> int:
        """To try them all."""
        return len(self.absorbing) + self._light_frames

    @property
    def _light_frames(self) -> int:
        return self.laps * sum(math.comb(self.n, weight) for weight in self.weights)

    def failing(self, trials: Trials, first: int, count: int) -> Iterator[np.ndarray]:
        """Of so many patterns from a number on, those that fail, as cores."""
        sets = self.absorbing[first : first + count]
        yield from _failing_sets(trials, sets) if len(sets) else [sets]
        first = max(first - len(self.absorbing), 0)
        for words in trials.words(count - len(sets) if self.weights else 0):
            places = self._places((first + np.arange(len(words))) % self._light_frames // self.laps)
            positions = np.where(places < 0, -1, trials.noise.sent[places]).astype(np.int32)
            yield positions[_is_lost(trials, words, positions)]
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


def _failing_sets(trials: Trials, sets: np.ndarray) -> Iterator[np.ndarray]:
    """The sets on which likely errors lose a word, among the words that have most room for those.

    Where errors mostly befall one symbol, a random word would seldom let a set fail.
    """
    cell = trials.noise.cell
    assert isinstance(cell, DiscreteNoise)
    rates = (cell.hard * (1 - np.eye(*cell.hard.shape))).sum(axis=1)
    words = np.vstack(list(trials.words(_WORDS_TO_CHOOSE_FROM)))
    is_exposed = exposed_symbols(rates)[words.T]
    exposures = np.array([is_exposed[each[each >= 0]].sum(axis=0) for each in sets])
    best_words = np.argsort(-exposures, axis=1, kind="stable")
    for attempt in range(_WORDS_TRIED):
        chosen = best_words[:, attempt]
        positions = np.where(is_exposed[sets, chosen[:, None]], sets, -1)
        is_lost = _is_lost(trials, words[chosen], positions)
        yield sets[is_lost]
        sets, best_words = sets[~is_lost], best_words[~is_lost]
        if not len(sets):
            return


def _is_lost(trials: Trials, words: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Whether each word is lost to errors at its positions alone."""
    noise, rng = trials.noise, trials.rng
    values = noise.without_errors(words, rng)
    noise.strike(words, values, positions, noise.impulses, np.zeros(len(words), int), rng)
    return np.asarray(trials.decoded(words, values).scores == FAILED)
