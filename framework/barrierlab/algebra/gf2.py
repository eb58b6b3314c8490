"""Bit-packed kernels over GF(2): elimination and encoding."""

import numpy as np

from barrierlab.simd import (
    LANES,
    kernel,
    load,
    mask_of,
    select,
    splat,
    store,
)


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
    """The codewords of messages that are packed into bytes.

    `sums[v, g, x]` is vector v of the packed parity bits of the message whose g-th group of four
    bits is x. A row of `runs` copies bits of [message, parity] to the word: from, to, how many.
    """
    words = np.zeros((len(messages), n), np.int16)
    vectors, groups = sums.shape[:2]
    packed = np.zeros((vectors, LANES), np.int32)
    halves = messages.shape[1] // 2
    bits, one = np.zeros(16 * halves + 512 * vectors, np.int16), splat(np.int16(1))
    for frame in range(len(messages)):
        for vector in range(vectors):
            parity = splat(0)
            for octet in range(groups // 2):
                value, low = messages[frame, octet], 16 * (vector * groups + 2 * octet)
                parity ^= load(sums, low + (value & 15)) ^ load(sums, low + 16 + (value >> 4))
            store(packed, vector, parity)
        for half in range(halves):
            sixteen = messages[frame, 2 * half] | messages[frame, 2 * half + 1] << 8
            store(bits, half, select(mask_of(sixteen), one, 0))
        for half in range(-(-rank // 16)):
            sixteen = packed[half >> 5, half >> 1 & 15] >> 16 * (half & 1)
            store(bits, halves + half, select(mask_of(sixteen), one, 0))
        for run in range(len(runs)):
            source, target = np.uint64(runs[run, 0]), np.uint64(runs[run, 1])
            for index in range(np.uint64(runs[run, 2])):
                words[frame, target + index] = bits[source + index]
    return words
