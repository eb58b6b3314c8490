"""Bit-packed Gauss-Jordan elimination that takes its pivots in the order of the columns."""

import numpy as np

from barrierlab.simd import inline, lowest_one


@inline
def eliminate_in_order(
    columns: np.ndarray, count: int, pivots: np.ndarray, work: np.ndarray
) -> int:
    """Reduce a binary matrix in place, with pivots among its first `count` columns. Gives the rank.

    Args:
        columns: int64 (words, count + 1); bit b of `columns[w, j]` is row 64 w + b of column j.
            The last column is the syndrome. Afterwards a column that is no pivot shows which rows'
            pivots add up to it. The pivot columns themselves are not cleared.
        pivots: int64 (rows,); gets the pivot column of each row, or -1 for a dependent row.
        work: int64 (words + count + 1,) of scratch space.
    """
    words, rank = len(columns), 0
    for word in range(words):
        work[word] = 0  # the rows that have a pivot
    for row in range(len(pivots)):
        pivots[row] = -1
    for column in range(count):
        if rank == len(pivots):
            break
        home = 0
        while home < words and not columns[home, column] & ~work[home]:
            home += 1
        if home == words:
            continue
        bit = lowest_one(columns[home, column] & ~work[home])
        work[home] |= 1 << bit
        pivots[64 * home + bit] = column
        rank += 1
        # Unsigned indices let these loops over the later columns run on vectors.
        first, last, offset = np.uint64(column + 1), np.uint64(count + 1), np.uint64(words)
        for later in range(first, last):
            work[offset + later] = -((columns[home, later] >> bit) & 1)
        for word in range(words):
            others = columns[word, column] ^ ((1 << bit) if word == home else 0)
            if others:
                for later in range(first, last):
                    columns[word, later] ^= others & work[offset + later]
    return rank
