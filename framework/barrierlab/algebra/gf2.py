"""Bit-packed kernels over GF(2): elimination, encoding and membership."""

import numpy as np

from barrierlab.algebra.bit_lanes import put_word
from barrierlab.simd import LANES, kernel, lanes_of, load, mask_of, select, splat, store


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
def encode(
    messages: np.ndarray, n: int, rank: int, runs: np.ndarray, sums: np.ndarray
) -> np.ndarray:
    """The codewords of messages (frames, k).

    `sums[v, g, x]` is vector v of the packed parity bits of the message whose g-th group of four
    bits is x. A row of `runs` copies bits of [message, parity] to the word: from, to, how many.
    """
    words = np.zeros((len(messages), n), np.int16)
    vectors, groups = sums.shape[:2]
    packed = np.zeros((vectors, LANES), np.int32)
    halves = groups // 4
    bits, one = np.zeros(16 * halves + 512 * vectors, np.int16), splat(np.int16(1))
    for frame in range(len(messages)):
        for index in range(messages.shape[1]):
            bits[index] = messages[frame, index]
        for vector in range(vectors):
            parity = splat(0)
            for half in range(halves):
                sixteen, start = lanes_of(load(bits, half) != 0), 16 * (vector * groups + 4 * half)
                for group in range(4):
                    parity ^= load(sums, start + 16 * group + (sixteen >> 4 * group & 15))
            store(packed, vector, parity)
        for half in range(-(-rank // 16)):
            sixteen = packed[half >> 5, half >> 1 & 15] >> 16 * (half & 1)
            store(bits, halves + half, select(mask_of(sixteen), one, 0))
        for run in range(len(runs)):
            source, target = np.uint64(runs[run, 0]), np.uint64(runs[run, 1])
            for index in range(np.uint64(runs[run, 2])):
                words[frame, target + index] = bits[source + index]
    return words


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
