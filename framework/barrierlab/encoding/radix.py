"""Bits to digits of another base, and back. Stored words depend on every choice made here."""

import math

import numpy as np


class Radix:
    """Puts `bits` bits in so many digits, by groups whose value fits an int64."""

    def __init__(self, base: int, digits: int) -> None:
        def groups(step: int) -> list[tuple[int, int]]:
            sizes = [min(step, digits - start) for start in range(0, digits, step)]
            return [(size, (base**size).bit_length() - 1) for size in sizes]

        self._base, self.digits = base, digits
        # Each group rounds down to whole bits. Take the size that loses least, the longest of ties.
        longest = int(62 / math.log2(base))
        steps = range(longest, longest // 2 if base & (base - 1) else longest - 1, -1)
        self._groups = max(map(groups, steps), key=lambda each: sum(bits for _, bits in each))
        self.bits = sum(bits for _, bits in self._groups)

    def to_digits(self, bits: np.ndarray) -> np.ndarray:
        """The digits (frames, `digits`) of the leading `bits` columns."""
        return _convert(bits, 2, self._base, [(b, size) for size, b in self._groups])

    def to_bits(self, digits: np.ndarray) -> np.ndarray:
        """The reverse of `to_digits`. A missing digit, -1, counts as 0."""
        return _convert(np.maximum(digits[:, : self.digits], 0), self._base, 2, self._groups)


def _convert(digits: np.ndarray, old: int, new: int, groups: list[tuple[int, int]]) -> np.ndarray:
    """Each group's lowest digits in the new base. The least significant digit comes first."""
    if old == new:
        return digits[:, : sum(size for size, _ in groups)]
    parts, start = [digits[:, :0]], 0
    for size, count in groups:
        values = digits[:, start : start + size].astype(np.int64) @ old ** np.arange(size)
        part = np.empty((count, len(digits)), np.int16)
        for place in range(count):
            higher = values // new
            part[place], values = values - higher * new, higher
        parts.append(part.T)
        start += size
    return np.hstack(parts)
