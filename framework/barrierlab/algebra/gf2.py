"""Bit-packed kernels over GF(2): elimination, encoding, and solving on a support."""

import numpy as np

from barrierlab.simd import (
    LANES,
    count_ones,
    inline,
    kernel,
    load,
    lowest_one,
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


@inline
def _gathered(words: np.ndarray, frame: int, positions: np.ndarray, word: int) -> int:
    """The bits at 32 of the positions, as one integer."""
    bits, first = 0, 32 * word
    for index in range(min(32, len(positions) - first) - 1, -1, -1):
        bits = 2 * bits + words[frame, positions[np.uint64(first + index)]]
    return bits


@inline
def _eliminate(rows: np.ndarray, count: int, leads: np.ndarray, pivot: np.ndarray) -> None:
    """Echelon form of the first `count` rows. `leads` gets each row's first 1, or -1.

    Word w of row i is `rows[i // LANES, w, i % LANES]`, so one vector step clears 16 rows.
    """
    width, blocks = np.uint64(rows.shape[1]), (count + LANES - 1) // LANES
    for row in range(count):
        home, lane = np.uint64(row // LANES), np.uint64(row % LANES)
        first = np.uint64(0)
        while first < width and rows[home, first, lane] == 0:
            first += np.uint64(1)
        leads[row] = -1
        if first == width:
            continue
        for word in range(first, width):
            pivot[word] = rows[home, word, lane]
        bit = lowest_one(pivot[first])
        leads[row] = 32 * np.int64(first) + bit
        later = select(mask_of(-2 << row % LANES), splat(-1), 0)
        for block in range(home, np.uint64(blocks)):
            hit = (load(rows, block * width + first) << (31 - bit)) >> 31 & later
            later = splat(-1)
            for word in range(first, width):
                place = block * width + word
                store(rows, place, load(rows, place) ^ (hit & pivot[word]))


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
    width = parity.shape[1]
    dimensions = np.zeros(len(supports), np.int64)
    rows = np.zeros((len(pivots) // LANES + 1, width, LANES), np.int32)
    allowed, bits, pivot = np.zeros((3, width), np.int32)
    leads, order = np.zeros(len(pivots), np.int64), np.zeros(len(pivots), np.uint32)
    for frame in range(len(supports)):
        # Binding checks fill `order` from the front and the others from the back, with no branch.
        count, back = 0, len(pivots) - 1
        for check in range(len(pivots)):
            inside = np.int64(supports[frame, pivots[check]])
            order[np.uint64(count)] = order[np.uint64(back)] = check
            count, back = count + 1 - inside, back - inside
        for word in range(width):
            allowed[word], bits[word] = _gathered(supports, frame, free, word), 0
            for row in range(count):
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
        if dimension == 0:
            continue

        for row in range(count - 1, -1, -1):
            if leads[row] >= 0:
                total, lead = 0, np.uint64(leads[row])
                for word in range(np.uint64(width)):
                    total ^= rows[np.uint64(row // LANES), word, row % LANES] & bits[word]
                value = count_ones(total & 0xFFFFFFFF) & 1
                bits[lead >> np.uint64(5)] |= value << (leads[row] & 31)
                words[frame, free[lead]] = value
        for row in range(np.uint64(count), np.uint64(len(pivots))):
            total = 0
            for word in range(np.uint64(width)):
                total ^= parity[order[row], word] & bits[word]
            words[frame, pivots[order[row]]] = count_ones(total & 0xFFFFFFFF) & 1
    return dimensions
