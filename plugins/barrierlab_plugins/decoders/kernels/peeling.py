"""Peeling over GF(q), in time linear in the number of edges."""

import numpy as np

from barrierlab.algebra import Field
from barrierlab.simd import kernel


@kernel
def peel(
    words: np.ndarray,
    row_starts: np.ndarray,
    columns: np.ndarray,
    values: np.ndarray,
    rows: np.ndarray,
    column_starts: np.ndarray,
    column_edges: np.ndarray,
    field: Field,
) -> np.ndarray:
    """Fill erasures in place. Returns whether each word is then whole and meets every check."""
    checks = len(row_starts) - 1
    success = np.empty(len(words), np.bool_)
    # Of each row: the sum of its known terms, its number of erasures, and the XOR of their edges.
    sums = np.empty(checks, np.int64)
    unknown = np.empty(checks, np.int64)
    erased_edges = np.empty(checks, np.int64)
    ready = np.empty(checks, np.int64)
    for frame in range(len(words)):
        for row in range(checks):
            total = 0
            if len(field.inverse) == 2:
                for edge in range(row_starts[row], row_starts[row + 1]):
                    total ^= words[frame, columns[edge]] == 1
            else:
                for edge in range(row_starts[row], row_starts[row + 1]):
                    symbol = max(words[frame, columns[edge]], 0)
                    total = field.add[total, field.multiply[values[edge], symbol]]
            sums[row] = total
            unknown[row] = erased_edges[row] = 0

        left = waiting = 0
        for column in range(words.shape[1]):
            if words[frame, column] < 0:
                left += 1
                for place in range(column_starts[column], column_starts[column + 1]):
                    edge = column_edges[place]
                    unknown[rows[edge]] += 1
                    erased_edges[rows[edge]] ^= edge
        for row in range(checks if left else 0):
            if unknown[row] == 1:
                ready[waiting] = row
                waiting += 1

        while waiting:
            waiting -= 1
            row = ready[waiting]
            if unknown[row] != 1:
                continue
            column = columns[erased_edges[row]]
            inverse = field.inverse[values[erased_edges[row]]]
            symbol = field.multiply[field.negative[sums[row]], inverse]
            words[frame, column] = symbol
            left -= 1
            for place in range(column_starts[column], column_starts[column + 1]):
                edge = column_edges[place]
                other = rows[edge]
                sums[other] = field.add[sums[other], field.multiply[values[edge], symbol]]
                unknown[other] -= 1
                erased_edges[other] ^= edge
                if unknown[other] == 1:
                    ready[waiting] = other
                    waiting += 1

        for row in range(checks):
            left |= sums[row]
        success[frame] = left == 0
    return success
