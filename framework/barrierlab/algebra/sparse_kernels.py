"""Compiled loops over the rows of a sparse matrix."""

import numpy as np

from barrierlab.algebra.field import Field
from barrierlab.simd import inline, kernel


@inline
def _row_sum(
    words: np.ndarray,
    frame: int,
    row: int,
    row_starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    field: Field,
) -> int:
    total = 0
    if len(field.inverse) == 2:
        for edge in range(row_starts[row], row_starts[row + 1]):
            total ^= words[frame, columns[edge]]
    else:
        for edge in range(row_starts[row], row_starts[row + 1]):
            total = field.add[total, field.multiply[values[edge], words[frame, columns[edge]]]]
    return total


@kernel
def satisfied(
    words: np.ndarray, row_starts: np.ndarray, columns: np.ndarray, values: np.ndarray, field: Field
) -> np.ndarray:
    """Whether each word meets every row and has no erasure."""
    result = np.zeros(len(words), np.bool_)
    for frame in range(len(words)):
        for row in range(len(row_starts) - 1):
            if _row_sum(words, frame, row, row_starts, columns, values, field):
                break
        else:
            signs = 0
            for position in range(words.shape[1]):
                signs |= words[frame, position]
            result[frame] = signs >= 0
    return result


@kernel
def substitute(
    words: np.ndarray,
    rows: np.ndarray,
    pivot_edges: np.ndarray,
    row_starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    field: Field,
) -> None:
    """Solve each of the rows in turn for the symbol at its pivot edge, which holds 0 so far."""
    for frame in range(len(words)):
        for step in range(len(rows)):
            total = _row_sum(words, frame, rows[step], row_starts, columns, values, field)
            edge = pivot_edges[step]
            inverse = field.inverse[values[edge]]
            words[frame, columns[edge]] = field.multiply[field.negative[total], inverse]
