"""Solving a reduced binary matrix on a support: 16 frames at once, one a vector lane.

A row is packed into 32-bit words over the matrix's free columns. Arrays of rows have shape
(words, rows, LANES), so that the innermost loop of the elimination runs down the rows.
"""

import numpy as np

from barrierlab.simd import (
    LANES,
    Vector,
    inline,
    kernel,
    lanes_of,
    load,
    lowest_one,
    mask_of,
    select,
    splat,
    store,
)


@inline
def _odd(bits: Vector) -> Vector:
    """The mask of the lanes with an odd number of 1s."""
    for shift in (16, 8, 4, 2, 1):
        bits ^= bits << shift
    return bits < 0


@inline
def _eliminate(
    rows: np.ndarray, count: int, leads: np.ndarray, allowed: np.ndarray, hits: np.ndarray
) -> None:
    """Echelon form of the first `count` rows. A row's first 1 moves from `allowed` to `leads`."""
    width = len(rows)
    for row in range(count):
        searching, first = splat(-1), width
        for word in range(width):
            column, value = rows[word], load(rows[word], row)
            lead = value & (0 - value) & searching
            searching = select(value != 0, 0, searching)
            store(leads[word], row, lead)
            store(allowed, word, load(allowed, word) ^ lead)
            if lanes_of(lead != 0):
                for later in range(row + 1, count):
                    hit = load(column, later) & lead
                    store(hits, later, hit if first == width else hit | load(hits, later))
                first = min(first, word)
        for word in range(first, width):
            column, value = rows[word], load(rows[word], row)
            for later in range(row + 1, count):
                store(column, later, load(column, later) ^ select(load(hits, later) == 0, 0, value))


@inline
def _substitute(rows: np.ndarray, count: int, leads: np.ndarray, bits: np.ndarray) -> None:
    """From the last row up, set each row's leading bit where the row needs it."""
    for row in range(count - 1, -1, -1):
        total = splat(0)
        for word in range(len(rows)):
            total ^= load(rows[word], row) & load(bits, word)
        needed = _odd(total)
        for word in range(len(rows)):
            store(bits, word, load(bits, word) | select(needed, load(leads[word], row), 0))


@kernel
def solve_on_supports(
    supports: np.ndarray,
    messages: np.ndarray,
    pivots: np.ndarray,
    free: np.ndarray,
    parity: np.ndarray,
    words: np.ndarray,
    places: np.ndarray,
) -> np.ndarray:
    """For each support, the codeword inside it that holds the message at its free places.

    A reduced check whose pivot is on the support can always be met, so only the others bind.
    Writes `words` and `places` (the positions that hold the message); returns the dimensions.
    """
    (frames, n), (rank, width) = supports.shape, parity.shape
    dimensions = np.zeros(frames, np.int64)
    rows, leads = np.zeros((width, rank, LANES), np.int32), np.zeros((width, rank, LANES), np.int32)
    allowed, bits = np.zeros((width, LANES), np.int32), np.zeros((width, LANES), np.int32)
    hits, binding = np.zeros((rank, LANES), np.int32), np.zeros(rank, np.uint32)
    ones = np.zeros(n, np.uint16)  # for each position, the lanes where it is 1
    for start in range(0, frames, LANES):
        used, count = min(LANES, frames - start), 0
        for index in range(width * rank):
            store(rows, index, 0)
        for position in range(n):
            ones[position] = 0
        for lane in range(used):
            support, size = supports[start + lane], 0
            for position in range(n):
                ones[position] |= np.uint16(support[position] << lane)
            for check in range(rank):
                binding[np.uint64(size)] = check
                size += 1 - support[pivots[check]]
            for word in range(width):
                for row in range(size):
                    rows[word, row, lane] = parity[binding[row], word]
            count = max(count, size)
        for word in range(width):
            inside = splat(0)
            for index in range(32 * word, min(32 * word + 32, len(free))):
                inside |= select(mask_of(ones[free[index]]), splat(1 << (index & 31)), 0)
            store(allowed, word, inside)
            for row in range(count):
                store(rows[word], row, load(rows[word], row) & inside)

        _eliminate(rows, count, leads, allowed, hits)
        for lane in range(used):
            frame, dimension = start + lane, np.uint64(0)
            for word in range(width):
                left, packed = allowed[word, lane] & 0xFFFFFFFF, 0
                while left:
                    bit = lowest_one(left)
                    left &= left - 1
                    places[frame, dimension] = free[np.uint64(32 * word + bit)]
                    packed |= messages[frame, dimension] << bit
                    dimension += np.uint64(1)
                bits[word, lane] = packed
            dimensions[frame] = dimension
        _substitute(rows, count, leads, bits)

        for index in range(len(free)):
            ones[free[index]] = lanes_of((load(bits, index >> 5) << 31 - (index & 31)) < 0)
        for check in range(rank):
            total = splat(0)
            for word in range(width):
                total ^= load(bits, word) & parity[check, word]
            ones[pivots[check]] = lanes_of(_odd(total))
        for lane in range(used):
            word_of_lane, flag = words[start + lane], np.uint16(1 << lane)
            for position in range(n):
                word_of_lane[position] = np.uint16(ones[position] & flag) != 0
    return dimensions
