"""Ordered statistics decoding in syndrome form."""

import numpy as np

from barrierlab.simd import inline, kernel, lowest_one
from barrierlab_plugins.decoders.kernels.search.ordered_elimination import eliminate_in_order


@inline
def _total_cost(
    sums: np.ndarray, depth: int, costs: np.ndarray, total: float, most: float
) -> float:
    """Add the costs of the rows in `sums[depth]`, and give up at `most`."""
    for word in range(sums.shape[1]):
        left = sums[depth, word]
        while left and total < most:
            total += costs[64 * word + lowest_one(left)]
            left &= left - 1
    return total


@kernel
def search(
    matrix: np.ndarray,
    rank: int,
    reliabilities: np.ndarray,
    rankings: np.ndarray,
    order: int,
    words: np.ndarray,
) -> np.ndarray:
    """Turn `words` (frames, size, n), all the hard decision, into the cheapest codewords found.

    `matrix` holds independent checks as `eliminate_in_order` takes them, and `rankings` the
    positions by rising reliability. Up to `order` of the positions outside the pivots are flipped.
    Returns each word's cost, rising; infinity where there is no word.
    """
    frames, size, n = words.shape
    width = len(matrix)
    found, spent = np.zeros((frames, size)), np.zeros(order + 1)
    costs, pivot_costs = np.zeros(n), np.zeros(rank)
    columns, sums = np.zeros((width, n + 1), np.int64), np.zeros((order + 1, width), np.int64)
    work, pivots = np.zeros(width + n + 1, np.int64), np.zeros(rank, np.int64)
    free, chosen = np.zeros(n, np.int64), np.zeros(order + 1, np.int64)
    flips = np.zeros((size, order), np.int64)
    for frame in range(frames):
        for word in range(width):
            syndrome = 0
            for index in range(n):
                position = rankings[frame, index]
                columns[word, index] = matrix[word, position]
                syndrome ^= matrix[word, position] * words[frame, 0, position]
            columns[word, n] = syndrome
        eliminate_in_order(columns, n, pivots, work)
        for index in range(n):
            free[index] = index
        for row in range(rank):
            free[pivots[row]] = -1
            pivot_costs[row] = reliabilities[frame, rankings[frame, pivots[row]]]
        count = 0
        for index in range(n):
            if free[index] >= 0:
                free[count], costs[count] = index, reliabilities[frame, rankings[frame, index]]
                count += 1
        for place in range(size):
            found[frame, place] = np.inf
        for word in range(width):
            sums[0, word] = columns[word, n]

        # Depth first through the sets of flips. Their costs rise, so a dear one ends its branch.
        depth, following = np.int64(0), 0
        while True:
            most = found[frame, size - 1]
            cost = _total_cost(sums, depth, pivot_costs, spent[depth], most)
            if cost < most:
                place = size - 1
                while place and found[frame, place - 1] > cost:
                    found[frame, place] = found[frame, place - 1]
                    for step in range(order):
                        flips[place, step] = flips[place - 1, step]
                    place -= 1
                found[frame, place] = cost
                for step in range(order):
                    flips[place, step] = free[chosen[step]] if step < depth else -1
            while depth >= 0 and (
                depth == order or following == count or spent[depth] + costs[following] >= most
            ):
                depth -= 1
                following = chosen[depth] + 1
            if depth < 0:
                break
            chosen[depth], spent[depth + 1] = following, spent[depth] + costs[following]
            for word in range(width):
                sums[depth + 1, word] = sums[depth, word] ^ columns[word, free[following]]
            depth, following = depth + 1, following + 1

        for place in range(size):
            if found[frame, place] == np.inf:
                break
            for word in range(width):
                sums[0, word] = columns[word, n]
            for step in range(order):
                if flips[place, step] >= 0:
                    words[frame, place, rankings[frame, flips[place, step]]] ^= 1
                    for word in range(width):
                        sums[0, word] ^= columns[word, flips[place, step]]
            for row in range(rank):
                flipped = (sums[0, row >> 6] >> (row & 63)) & 1
                words[frame, place, rankings[frame, pivots[row]]] ^= flipped
    return found
