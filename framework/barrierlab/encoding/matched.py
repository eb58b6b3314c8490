"""Fixed-length messages with any share of zeros, in near-linear time: `shaped-2` and `shaped-3`.

A distribution matcher gives the indicator code's message positions a fixed number of zeros. The
parity positions follow from them, and about half are non-zero. To make sure of that, a few message
positions are pilots, which carry nothing: each adds a codeword, where that makes the word heavier.
Every non-zero position, less the residual checks, then holds a residual digit.

`shaped-2` takes the parity positions that are quickest to solve, which are light columns.
`shaped-3` takes the heaviest, where their extra zeros and upward errors do the least harm.

Words that users have stored depend on every choice made here. A different choice is a new
encoder, with a new name.
"""

import numpy as np

from barrierlab.algebra import ParityChecks, TriangularEncoder, row_reduce
from barrierlab.encoding.linear import LinearCode
from barrierlab.encoding.matcher import Matcher
from barrierlab.encoding.radix import Radix

_FORMAT_2_CANDIDATES = 64


class MatchedEncoder:
    """As `PayloadEncoder`. `bits` is negative if there is no room for the residual checks."""

    def __init__(
        self, indicator: LinearCode, residual: LinearCode, zero_share: float, *, heavy_parity: bool
    ) -> None:
        self.name = "shaped-3" if heavy_parity else "shaped-2"
        among = _heaviest_basis(indicator.checks) if heavy_parity else None
        self._encoder, self._n = TriangularEncoder(indicator.checks, among), indicator.checks.n
        self._parity, self._width = self._encoder.parity_positions, residual.k
        self._pilots = _pilots(self._encoder, self._n)
        taken, _, own = self._pilots
        self.shaped_positions = np.setdiff1d(self._encoder.message_positions, taken)
        self._matcher, self.zero_share = Matcher(len(self.shaped_positions), zero_share), zero_share
        weight = self._matcher.weight + ((own.sum(axis=1) + 2) // 2).sum()
        room = int(weight) - (self._n - residual.k)
        self._digits = Radix(residual.alphabet, max(room, 0))
        self.bits = self._matcher.bits + self._digits.bits if room >= 0 else -1

    def spread(self, messages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The indicator words and residual messages that carry the bits."""
        from barrierlab.encoding.matcher_kernel import set_pilots

        supports = np.zeros((len(messages), self._n), np.int16)
        self._matcher.write(messages, supports, self.shaped_positions)
        self._encoder.complete(supports)
        set_pilots(supports, self._parity, *self._pilots)
        digits = np.zeros((len(messages), self._width), np.int16)
        digits[:, : self._digits.digits] = self._digits.to_digits(messages[:, self._matcher.bits :])
        return supports, digits

    def gather(self, supports: np.ndarray, digits: np.ndarray) -> np.ndarray:
        """The reverse of `spread`."""
        matched = self._matcher.bits_of(supports, self.shaped_positions)
        return np.hstack([matched, self._digits.to_bits(digits)])


def _heaviest_basis(checks: ParityChecks) -> np.ndarray:
    """The columns that are independent of all heavier ones, and of later ones of their weight."""
    # Elimination takes its pivots from the right.
    order = np.argsort(checks.column_weights, kind="stable")
    return np.asarray(order[row_reduce(checks.submatrix(columns=order)).pivots])


def _pilots(encoder: TriangularEncoder, n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A greedy cover of the parity positions, for as long as a pilot gains two digits.

    Returns their positions, the parity bits that each flips, and those that no earlier one does.
    """
    free = encoder.message_positions
    count = min(_FORMAT_2_CANDIDATES, len(free))
    positions = free[np.arange(count) * len(free) // max(count, 1)]
    words = np.zeros((count, n), np.int16)
    words[np.arange(count), positions] = 1
    encoder.complete(words)
    flips = words[:, encoder.parity_positions]
    fresh, own, chosen = flips.copy(), np.zeros_like(flips), list[int]()
    while fresh.sum(axis=1).max(initial=0) >= 2:
        best = int(fresh.sum(axis=1).argmax())
        chosen.append(best)
        own[best] = fresh[best]
        fresh &= 1 - flips[best]
    return positions[chosen], flips[chosen], own[chosen]
