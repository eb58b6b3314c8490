"""Bits to digits of another base, and back. Stored words depend on every choice made here."""

import collections
import math

import numpy as np

_UNEVEN_PLACES = 12  # the highest of a group. The others are uniform to a millionth.


class Radix:
    """Puts `bits` bits in so many digits, by groups that fit an int64, or `dense` in one."""

    def __init__(self, base: int, digits: int, *, dense: bool = False) -> None:
        def groups(step: int) -> list[tuple[int, int]]:
            sizes = [min(step, digits - start) for start in range(0, digits, step)]
            return [(size, (base**size).bit_length() - 1) for size in sizes]

        self._base, self.digits = base, digits
        # Each group rounds down to whole bits. Take the size that loses least, the longest of ties.
        longest = int(62 / math.log2(base))
        steps = range(longest, longest // 2 if base & (base - 1) else longest - 1, -1)
        if dense:
            steps = range(digits, digits + 1)
        self._groups = max(map(groups, steps), key=lambda each: sum(bits for _, bits in each))
        self.bits = sum(bits for _, bits in self._groups)

    def surplus(self) -> np.ndarray:
        """How many more of each digit uniform bits give on average than uniform digits have."""
        surplus = np.zeros(self._base)
        for (size, bits), groups in collections.Counter(self._groups).items():
            for place in range(size)[-_UNEVEN_PLACES:]:
                # Counting upwards, a digit stays for so many values. Only the last cycle is cut.
                run = self._base**place
                rest = 2**bits % (run * self._base)
                shares = [min(max(rest - d * run, 0), run) / 2**bits for d in range(self._base)]
                surplus += groups * (shares - np.mean(shares))
        return surplus

    def to_digits(self, bits: np.ndarray) -> np.ndarray:
        """The digits (frames, `digits`) of the leading `bits` columns."""
        return _convert(bits, 2, self._base, [(b, size) for size, b in self._groups])

    def to_bits(self, digits: np.ndarray) -> np.ndarray:
        """The reverse of `to_digits`. A missing digit, -1, counts as 0."""
        used = digits[:, : self.digits]
        return _convert(used * (used > 0), self._base, 2, self._groups)


def _convert(digits: np.ndarray, old: int, new: int, groups: list[tuple[int, int]]) -> np.ndarray:
    """Each group's lowest digits in the new base. The least significant digit comes first."""
    if old == new:
        return digits[:, : sum(size for size, _ in groups)]
    if groups and old ** groups[0][0] > 2**63:
        return _convert_long(digits[:, : groups[0][0]], old, new, groups[0][1])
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


def _convert_long(digits: np.ndarray, old: int, new: int, count: int) -> np.ndarray:
    """One group of any length, in Python's integers. They take an int64's digits at a time."""
    taken, given = (int(62 / math.log2(base)) for base in (old, new))
    values = np.zeros(len(digits), object)
    for start in reversed(range(0, digits.shape[1], taken)):
        part = digits[:, start : start + taken].astype(np.int64)
        values = values * old**taken + (part @ old ** np.arange(part.shape[1])).astype(object)
    parts = []
    for _ in range(0, count, given):
        lowest, values = (values % new**given).astype(np.int64), values // new**given
        parts.append(lowest[:, None] // new ** np.arange(given) % new)
    return np.hstack(parts)[:, :count].astype(np.int16)
