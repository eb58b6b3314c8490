"""The arithmetic coder of `Matcher`. Its floats hold whole numbers under 2^48, and so are exact."""

import numpy as np

from barrierlab.simd import inline, kernel

_BYTES = 6
_WIDEST, _NARROWEST = 2.0**48, 2.0**40


@inline
def _zero_part(width: float, zeros: float, left: int) -> float:
    """The part of an interval for the words that go on with a 0."""
    return width if zeros == left else float(np.floor(width * (zeros * (1.0 / left))))


@kernel
def match(numbers: np.ndarray, length: int, zeros: int) -> np.ndarray:
    """For each binary fraction, given as bytes, the word in whose interval it lies."""
    words = np.empty((len(numbers), length), np.int16)
    for frame in range(len(numbers)):
        width, offset, taken, due = _WIDEST / 256.0**_BYTES, 0.0, 0, float(zeros)
        for position in range(length):
            while width < _NARROWEST or taken < _BYTES:
                byte = numbers[frame, taken] if taken < numbers.shape[1] else 0
                width, offset, taken = 256 * width, 256 * offset + byte, taken + 1
            part = _zero_part(width, due, length - position)
            one = float(int(offset >= part))
            words[frame, position] = one
            offset, due = offset - one * part, due - 1 + one
            width = part + one * (width - 2 * part)
    return words


@kernel
def unmatch(words: np.ndarray, zeros: int, bits: int) -> np.ndarray:
    """For each word, as bytes: the first fraction of so many bits from its interval's start on."""
    size, length = bits // 8 + 2 * _BYTES, words.shape[1]
    numbers, start = np.empty((len(words), size), np.uint8), np.zeros(size, np.int64)
    for frame in range(len(words)):
        # All ones after the last bit round the sum up.
        for place in range(size):
            start[place] = 255 >> min(max(bits - 8 * place, 0), 8)
        width, last, due = _WIDEST, _BYTES - 1, float(zeros)
        for position in range(length):
            while width < _NARROWEST:
                width, last = 256 * width, last + 1
            left = length - position
            part = _zero_part(width, due, left)
            one = float(int((due == 0) | ((words[frame, position] != 0) & (due < left))))
            start[last] += np.int64(one * part)
            width, due = part + one * (width - 2 * part), due - 1 + one
        carry = 0
        for place in range(size - 1, -1, -1):
            carry += start[place]
            numbers[frame, place], carry = carry & 255, carry >> 8
    return numbers
