"""Bit-packed kernels over GF(2): elimination, encoding, and solving on a support."""

import numpy as np

from barrierlab.simd import (
    LANES,
    count_ones,
    inline,
    kernel,
    load,
    lowest_one,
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
    messages: np.ndarray, n: int, positions: np.ndarray, pivots: np.ndarray, sums: np.ndarray
) -> np.ndarray:
    """Place packed messages at `positions` and their parity bits at `pivots`.

    `sums[w, g, x]` is word w of the parity of the message whose g-th group of four bits is x.
    """
    words = np.zeros((len(messages), n), np.int16)
    for frame in range(len(messages)):
        for index in range(len(positions)):
            words[frame, positions[index]] = (messages[frame, index >> 3] >> (index & 7)) & 1
        for word in range(len(sums)):
            parity = np.uint64(0)
            for octet in range(sums.shape[1] // 2):
                value = messages[frame, octet]
                parity ^= sums[word, 2 * octet, value & 15] ^ sums[word, 2 * octet + 1, value >> 4]
            for index in range(64 * word, min(64 * word + 64, len(pivots))):
                words[frame, pivots[index]] = parity & np.uint64(1)
                parity >>= np.uint64(1)
    return words


@inline
def _eliminate(rows: np.ndarray, count: int, leads: np.ndarray, pivot: np.ndarray) -> None:
    """Echelon form of the first `count` rows. `leads` gets each row's first 1, or -1.

    Word w of row i is `rows[i // LANES, w, i % LANES]`, so one vector step clears 16 rows.
    """
    width, blocks = rows.shape[1], (count + LANES - 1) // LANES
    for row in range(count):
        home, lane = row // LANES, row % LANES
        first = width
        for word in range(width - 1, -1, -1):
            pivot[word] = rows[home, word, lane]
            first = word if pivot[word] else first
        leads[row] = -1
        if first == width:
            continue
        bit = lowest_one(pivot[first])
        leads[row] = 32 * first + bit
        for block in range(home, blocks):
            hit = (load(rows, block * width + first) << (31 - bit)) >> 31
            for index in range(first, width):
                place = block * width + index
                store(rows, place, load(rows, place) ^ (hit & pivot[index]))
        for word in range(first, width):
            rows[home, word, lane] = pivot[word]


@kernel
def solve_on_supports(
    supports: np.ndarray,
    messages: np.ndarray,
    pivots: np.ndarray,
    free: np.ndarray,
    parity: np.ndarray,
    rows: np.ndarray,
    words: np.ndarray,
    places: np.ndarray,
) -> np.ndarray:
    """For each support, the codeword inside it that holds the message at its free places.

    A reduced check whose pivot is on the support can always be met, so only the others bind.
    Writes `words` and `places` (the positions that hold the message); returns the dimensions.
    """
    width = parity.shape[1]
    dimensions = np.zeros(len(supports), np.int64)
    allowed, bits, pivot = np.zeros((3, width), np.int32)
    leads, order = np.zeros((2, len(pivots) + 1), np.int64)
    for frame in range(len(supports)):
        for word in range(width):
            gathered = 0
            for index in range(32 * word, min(32 * word + 32, len(free))):
                gathered |= np.int64(supports[frame, free[index]]) << (index & 31)
            allowed[word], bits[word] = gathered, 0
        # Binding checks fill `order` from the front and the others from the back, with no branch.
        count, back = 0, len(pivots) - 1
        for check in range(len(pivots)):
            inside = np.int64(supports[frame, pivots[check]])
            order[count] = order[back] = check
            count, back = count + 1 - inside, back - inside
        for row in range(count):
            for word in range(width):
                rows[row // LANES, word, row % LANES] = parity[order[row], word] & allowed[word]
        _eliminate(rows, count, leads, pivot)

        for row in range(count):
            if leads[row] >= 0:
                allowed[leads[row] >> 5] ^= 1 << (leads[row] & 31)
        dimension = 0
        for word in range(width):
            left = allowed[word] & 0xFFFFFFFF
            while left:
                bit = lowest_one(left)
                left &= left - 1
                position, value = free[32 * word + bit], messages[frame, dimension]
                places[frame, dimension], words[frame, position] = position, value
                bits[word] |= value << bit
                dimension += 1
        dimensions[frame] = dimension

        for row in range(count - 1, -1, -1):
            if leads[row] >= 0:
                total = 0
                for word in range(width):
                    total ^= rows[row // LANES, word, row % LANES] & bits[word]
                value = count_ones(total & 0xFFFFFFFF) & 1
                bits[leads[row] >> 5] |= value << (leads[row] & 31)
                words[frame, free[leads[row]]] = value
        for row in range(count, len(pivots)):
            total = 0
            for word in range(width):
                total ^= parity[order[row], word] & bits[word]
            words[frame, pivots[order[row]]] = count_ones(total & 0xFFFFFFFF) & 1
    return dimensions
