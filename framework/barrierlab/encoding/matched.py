"""Fixed-length messages with any share of zeros, in near-linear time: the encoder `shaped-2`.

A distribution matcher gives the indicator code's message positions a fixed number of zeros. The
parity positions follow from them, and about half are non-zero. To make sure of that, a few message
positions are pilots, which carry nothing: each adds a codeword, where that makes the word heavier.
Every non-zero position, less the residual checks, then holds a residual digit.

Words that users have stored depend on every choice made here. A different choice is a new
encoder, with a new name.
"""

import numpy as np

from barrierlab.algebra import TriangularEncoder
from barrierlab.encoding.linear import LinearCode
from barrierlab.encoding.matcher import Matcher
from barrierlab.encoding.radix import Radix

_FORMAT_2_CANDIDATES = 64


class MatchedEncoder:
    """As `PayloadEncoder`. `bits` is negative if there is no room for the residual checks."""

    name = "shaped-2"

    def __init__(self, indicator: LinearCode, residual: LinearCode, zero_share: float) -> None:
        self._encoder, self._n = TriangularEncoder(indicator.checks), indicator.checks.n
        self._parity, self._width = self._encoder.parity_positions, residual.k
        self._pilots = _pilots(self._encoder, self._n)
        taken = [position for position, _, _ in self._pilots]
        self._open = np.setdiff1d(self._encoder.message_positions, taken)
        self._matcher = Matcher(len(self._open), zero_share)
        weight = self._matcher.weight + sum((own.sum() + 2) // 2 for _, _, own in self._pilots)
        room = int(weight) - (self._n - residual.k)
        self._digits = Radix(residual.alphabet, max(room, 0))
        self.bits = self._matcher.bits + self._digits.bits if room >= 0 else -1

    def spread(self, messages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The indicator words and residual messages that carry the bits."""
        supports = np.zeros((len(messages), self._n), np.int16)
        self._matcher.write(messages, supports, self._open)
        self._encoder.complete(supports)
        parity = supports.take(self._parity, axis=1)
        # No pilot changes the positions of one that was chosen after it.
        for position, added, own in reversed(self._pilots):
            light = 2 * (parity & own).sum(axis=1) <= own.sum()
            parity[light] ^= added
            supports[:, position] = light
        supports[:, self._parity] = parity
        digits = np.zeros((len(messages), self._width), np.int16)
        digits[:, : self._digits.digits] = self._digits.to_digits(messages[:, self._matcher.bits :])
        return supports, digits

    def gather(self, supports: np.ndarray, digits: np.ndarray) -> np.ndarray:
        """The reverse of `spread`."""
        matched = self._matcher.bits_of(supports.take(self._open, axis=1))
        return np.hstack([matched, self._digits.to_bits(digits)])


def _pilots(encoder: TriangularEncoder, n: int) -> list[tuple[int, np.ndarray, np.ndarray]]:
    """A greedy cover of the parity positions, for as long as a pilot gains two digits.

    Each has its position, the parity bits that it flips, and those that no earlier one does.
    """
    free = encoder.message_positions
    count = min(_FORMAT_2_CANDIDATES, len(free))
    positions = free[np.arange(count) * len(free) // max(count, 1)]
    words = np.zeros((count, n), np.int16)
    words[np.arange(count), positions] = 1
    encoder.complete(words)
    flips = words[:, encoder.parity_positions]
    fresh, chosen = flips.copy(), []
    while (gains := fresh.sum(axis=1)).max(initial=0) >= 2:
        best = int(gains.argmax())
        chosen.append((int(positions[best]), flips[best], fresh[best].copy()))
        fresh &= 1 - flips[best]
    return chosen
