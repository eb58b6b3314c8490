"""The substitution of `TriangularEncoder`, on 64 frames at once: one in each bit of a word."""

import numpy as np

from barrierlab.algebra.bit_lanes import get_word, put_word
from barrierlab.simd import inline, kernel, lowest_one


@inline
def _parity(bits: np.ndarray, row_starts: np.ndarray, columns: np.ndarray, row: int) -> int:
    total = 0
    for edge in range(row_starts[row], row_starts[row + 1]):
        total ^= bits[columns[edge]]
    return total


@inline
def _pack(words: np.ndarray, ones: np.ndarray, bits: np.ndarray) -> None:
    """Sixteen words at a time, as a vector holds four times as many shorts as it holds `bits`."""
    for first in range(0, len(words), 16):
        for position in range(len(ones)):
            ones[position] = 0
        for lane in range(min(16, len(words) - first)):
            put_word(ones, lane, words[first + lane])
        for position in range(len(bits)):
            bits[position] = (bits[position] if first else 0) | np.int64(ones[position]) << first


@inline
def _unpack(bits: np.ndarray, ones: np.ndarray, words: np.ndarray) -> None:
    for first in range(0, len(words), 16):
        for position in range(len(bits)):
            ones[position] = bits[position] >> first
        for lane in range(min(16, len(words) - first)):
            get_word(ones, lane, words[first + lane])


@kernel
def complete(
    words: np.ndarray,
    row_starts: np.ndarray,
    columns: np.ndarray,
    rows: np.ndarray,
    pivots: np.ndarray,
    gap_rows: np.ndarray,
    gap_columns: np.ndarray,
    inverse: np.ndarray,
) -> None:
    """Solve the triangle, mend the gap rows that this breaks, and solve the triangle again."""
    bits, broken = np.zeros(words.shape[1], np.int64), np.zeros(len(gap_rows), np.int64)
    ones = np.zeros(len(bits), np.uint16)
    for start in range(0, len(words), 64):
        _pack(words[start : start + 64], ones, bits)
        for turn in range(2):
            for step in range(len(rows)):
                bits[pivots[step]] ^= _parity(bits, row_starts, columns, rows[step])
            for place in range(0 if turn else len(gap_rows)):
                broken[place] = _parity(bits, row_starts, columns, gap_rows[place])
            for place in range(0 if turn else len(gap_columns)):
                total = 0
                for part in range(inverse.shape[1]):
                    left, some = inverse[place, part], broken[64 * part :]
                    while left:
                        total, left = total ^ some[np.uint64(lowest_one(left))], left & left - 1
                bits[gap_columns[place]] ^= total
        _unpack(bits, ones, words[start : start + 64])
