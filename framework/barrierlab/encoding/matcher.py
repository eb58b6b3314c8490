"""Bits to words of one weight, and back: a constant-composition distribution matcher.

It is arithmetic coding for draws without replacement (Ramabadran, 1990). Every word of the weight
has an interval of about the same width, and the bits are a number that lies in one of them.

Words that users have stored depend on every choice made here.
"""

import itertools
import math

import numpy as np

# Part of the encoder `shaped-2`, not a tuning. In a block this long, rounding widens no interval
# by as much as 1/64.
_FORMAT_2_BLOCK = 2**16


class Matcher:
    """Maps `bits` bits to words of a length, of which `weight` positions are 1."""

    def __init__(self, length: int, zero_share: float) -> None:
        count = max(1, -(-length // _FORMAT_2_BLOCK))
        ends = [length * number // count for number in range(count + 1)]
        self._blocks, self.bits, self.weight = [], 0, 0
        for start, end in itertools.pairwise(ends):
            zeros = round(zero_share * (end - start))
            bits = max(0, (math.comb(end - start, zeros) * 63 // 64).bit_length() - 1)
            self._blocks.append((slice(start, end), zeros, slice(self.bits, self.bits + bits)))
            self.bits, self.weight = self.bits + bits, self.weight + end - start - zeros

    def write(self, bits: np.ndarray, words: np.ndarray, places: np.ndarray) -> None:
        """Put the word for each row's leading `bits` columns at these blank places of `words`."""
        from barrierlab.encoding.matcher_kernel import match

        for part, zeros, held in self._blocks:
            match(np.packbits(bits[:, held].astype(np.uint8), axis=1), places[part], zeros, words)

    def bits_of(self, words: np.ndarray, places: np.ndarray) -> np.ndarray:
        """The reverse of `write`, as uint8. A word of another weight gives some bits too."""
        from barrierlab.encoding.matcher_kernel import unmatch

        parts = []
        for part, zeros, held in self._blocks:
            count = held.stop - held.start
            numbers = unmatch(words, places[part], zeros, count)
            parts.append(np.unpackbits(numbers, axis=1, count=count))
        return np.hstack(parts)
