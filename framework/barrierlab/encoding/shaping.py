"""Fixed-length messages in words with fewer zeros: the encoder `shaped-1`.

A linear indicator code makes half the symbols 0, but only its check positions have to be so. Take
an indicator codeword h that is just heavy enough to cover a set of check positions. Outside h, the
message positions hold any of the Q symbols, at log2 Q bits each. Inside h, one spent bit keeps at
least half the symbols non-zero, which leaves room for the residual checks and some more digits.

Words that users have stored depend on every choice made here. A different choice is a new
encoder, with a new name.
"""

import hashlib

import numpy as np

from barrierlab.algebra import row_reduce
from barrierlab.encoding.linear import LinearCode
from barrierlab.encoding.radix import Radix

MAX_SHAPED_LENGTH = 4096  # Longer codes get the encoder `shaped-2`.
# The search for h draws so many codewords. Of the lightest that will do, it tries every other one
# among the first budget / n², but among no fewer than 8 and no more than 64.
_FORMAT_1_DRAWS = 512
_FORMAT_1_BUDGET = 2**24


class ShapedEncoder:
    """As `PayloadEncoder`, for a codeword `heavy` with half its weight at least rank(H_Λ)."""

    name = "shaped-1"

    def __init__(self, indicator: LinearCode, residual: LinearCode, heavy: np.ndarray) -> None:
        # Elimination takes its pivots from the right.
        order = np.argsort(heavy, kind="stable")
        pivots, free, parity = row_reduce(indicator.checks.submatrix(columns=order))
        self._pivots, self._free, self._parity = order[pivots], order[free], parity
        self._heavy, self._width = heavy, residual.k
        inside = heavy[self._free] == 1
        self.shaped_positions, (self._spent, *binary) = self._free[~inside], self._free[inside]
        self.zero_share = 1 / (residual.alphabet + 1)
        self._binary = np.array(binary, np.int64)
        room = (int(heavy.sum()) + 1) // 2 - (len(heavy) - residual.k)
        self._symbols = Radix(residual.alphabet + 1, len(self.shaped_positions))
        self._digits = Radix(residual.alphabet, room)
        self.bits = self._symbols.bits + len(binary) + self._digits.bits

    def spread(self, messages: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The indicator words and residual messages that carry the bits."""
        symbols = self._symbols.to_digits(messages)
        rest = messages[:, self._symbols.bits :]
        supports = np.zeros((len(messages), len(self._heavy)), np.int16)
        supports[:, self.shaped_positions] = symbols > 0
        supports[:, self._binary] = rest[:, : len(self._binary)]
        sums = supports[:, self._free].astype(np.float32) @ self._parity.T.astype(np.float32)
        supports[:, self._pivots] = sums.astype(np.int16) & 1
        light = 2 * (supports & self._heavy).sum(axis=1) < self._heavy.sum()
        supports[light] ^= self._heavy

        digits, fixed = np.zeros((len(messages), self._width), np.int16), self._digits.digits
        digits[:, :fixed] = self._digits.to_digits(rest[:, len(self._binary) :])
        digits[:, fixed:][self._leading(symbols > 0)] = symbols[symbols > 0] - 1
        return supports, digits

    def gather(self, supports: np.ndarray, digits: np.ndarray) -> np.ndarray:
        """The reverse of `spread`."""
        symbols = supports[:, self.shaped_positions]
        non_zero = symbols > 0
        symbols[non_zero] += np.maximum(
            digits[:, self._digits.digits : self._width][self._leading(non_zero)], 0
        )
        binary = supports[:, self._binary] ^ supports[:, self._spent, None]
        return np.hstack([self._symbols.to_bits(symbols), binary, self._digits.to_bits(digits)])

    def _leading(self, non_zero: np.ndarray) -> np.ndarray:
        """Of the digits after the fixed ones, those that tell the open non-zero symbols apart."""
        return np.arange(self._width - self._digits.digits) < non_zero.sum(axis=1, keepdims=True)


def best_shaping(indicator: LinearCode, residual: LinearCode) -> ShapedEncoder | None:
    """The encoder with the most bits that a fixed search for h meets; None if no h will do."""
    n, k, count = indicator.checks.n, indicator.k, _FORMAT_1_DRAWS
    # A hash, because numpy does not promise the same random numbers in every version.
    keys = np.frombuffer(hashlib.shake_128(b"shaping").digest(2 * count * k), "<u2")
    words = indicator.encode(keys.reshape(count, k) < np.arange(count)[:, None] * 2**16 // count)
    weights = words.sum(axis=1)
    order = np.argsort(weights, kind="stable")
    heavy_enough = order[weights[order] >= max(n - k + 1, 2 * (n - residual.k) - 1)]
    tried = heavy_enough[: max(8, min(64, _FORMAT_1_BUDGET // n**2)) : 2]
    encoders = (ShapedEncoder(indicator, residual, words[index]) for index in tried)
    return max(encoders, key=lambda encoder: encoder.bits, default=None)
