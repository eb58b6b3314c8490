"""Bit-packed kernels over GF(2): elimination and membership."""

import numpy as np

from barrierlab.algebra.bit_lanes import put_word
from barrierlab.simd import LANES, kernel


@kernel
def reduce_rows(packed: np.ndarray, n: int) -> np.ndarray:
    """Bring uint64 rows to reduced echelon form in place, and return the pivot columns."""
    rows, width = packed.shape
    pivots = np.empty(rows, np.int64)
    rank = 0
    for column in range(n):
        word, bit = column // 64, np.uint64(1) << np.uint64(column % 64)
        found = rank
        while found < rows and not packed[found, word] & bit:
            found += 1
        if found == rows:
            continue
        for each in range(word, width):
            packed[rank, each], packed[found, each] = packed[found, each], packed[rank, each]
        pivot = packed[rank, word:]
        for row in range(rows):
            if row != rank and packed[row, word] & bit:
                target = packed[row, word:]
                for each in range(len(pivot)):
                    target[each] ^= pivot[each]
        pivots[rank] = column
        rank += 1
    return pivots[:rank]


@kernel
def satisfied(words: np.ndarray, row_starts: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Whether each word meets every row and has no erasure."""
    result, ones = np.zeros(len(words), np.bool_), np.zeros(words.shape[1], np.uint16)
    for start in range(0, len(words), LANES):
        used, passing = min(LANES, len(words) - start), 0
        ones[:] = 0
        for lane in range(used):
            passing |= put_word(ones, lane, words[start + lane]) << lane
        for row in range(len(row_starts) - 1):
            if not passing:
                break
            parity = 0
            for edge in range(row_starts[row], row_starts[row + 1]):
                parity ^= ones[columns[edge]]
            passing &= ~parity
        for lane in range(used):
            result[start + lane] = passing >> lane & 1
    return result
