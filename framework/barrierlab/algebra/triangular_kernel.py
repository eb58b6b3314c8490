"""The substitution of `TriangularEncoder`, on 64 frames at once: one in each bit of a word."""

import numpy as np

from barrierlab.simd import inline, kernel, lowest_one


@inline
def _parity(bits: np.ndarray, row_starts: np.ndarray, columns: np.ndarray, row: int) -> int:
    total = 0
    for edge in range(row_starts[row], row_starts[row + 1]):
        total ^= bits[columns[edge]]
    return total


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
    for start in range(0, len(words), 64):
        frames = min(64, len(words) - start)
        for position in range(len(bits)):
            bits[position] = 0
        for lane in range(frames):
            word = words[start + lane]
            for position in range(len(bits)):
                bits[position] |= np.int64(word[position] & 1) << lane
        for turn in range(2):
            for step in range(len(rows)):
                bits[pivots[step]] ^= _parity(bits, row_starts, columns, rows[step])
            for place in range(0 if turn else len(gap_rows)):
                broken[place] = _parity(bits, row_starts, columns, gap_rows[place])
            for place in range(0 if turn else len(gap_columns)):
                for part in range(inverse.shape[1]):
                    left = inverse[place, part]
                    while left:
                        bits[gap_columns[place]] ^= broken[64 * part + lowest_one(left)]
                        left &= left - 1
        for lane in range(frames):
            word = words[start + lane]
            for position in range(len(bits)):
                word[position] = bits[position] >> lane & 1
