"""Table-driven kernels over GF(q): elimination, encoding, and solving on a support."""

import numpy as np

from barrierlab.algebra.field import Field
from barrierlab.simd import inline, kernel


@inline
def _reduce(matrix: np.ndarray, rows: int, n: int, pivots: np.ndarray, field: Field) -> int:
    """Reduced echelon form of the top left `rows` x `n` entries; returns the rank."""
    rank = 0
    for column in range(n):
        found = rank
        while found < rows and matrix[found, column] == 0:
            found += 1
        if found == rows:
            continue
        inverse = field.inverse[matrix[found, column]]
        for each in range(column, n):
            scaled = field.multiply[inverse, matrix[found, each]]
            matrix[found, each] = matrix[rank, each]
            matrix[rank, each] = scaled
        for row in range(rows):
            factor = field.negative[matrix[row, column]]
            if row != rank and factor:
                for each in range(column, n):
                    step = field.multiply[factor, matrix[rank, each]]
                    matrix[row, each] = field.add[matrix[row, each], step]
        pivots[rank] = column
        rank += 1
    return rank


@inline
def _completing(matrix: np.ndarray, row: int, vector: np.ndarray, n: int, field: Field) -> int:
    """The symbol that brings the product of a row and a vector to 0."""
    total = 0
    for index in range(n):
        total = field.add[total, field.multiply[matrix[row, index], vector[index]]]
    return field.negative[total]


@kernel
def reduce_rows(matrix: np.ndarray, field: Field) -> np.ndarray:
    """Bring a matrix to reduced echelon form in place, and return the pivot columns."""
    pivots = np.empty(len(matrix), np.int64)
    return pivots[: _reduce(matrix, len(matrix), matrix.shape[1], pivots, field)]


@kernel
def parity_symbols(messages: np.ndarray, parity: np.ndarray, field: Field) -> np.ndarray:
    """-(parity @ message) for each message."""
    result = np.empty((len(messages), len(parity)), np.int16)
    for frame in range(len(messages)):
        for row in range(len(parity)):
            result[frame, row] = _completing(parity, row, messages[frame], parity.shape[1], field)
    return result


@kernel
def solve_on_supports(
    supports: np.ndarray,
    messages: np.ndarray,
    pivots: np.ndarray,
    free: np.ndarray,
    parity: np.ndarray,
    field: Field,
    words: np.ndarray,
    places: np.ndarray,
) -> np.ndarray:
    """As `dense_supports.solve_on_supports`, over any field."""
    dimensions = np.zeros(len(supports), np.int64)
    binding = np.empty_like(parity)
    leads, inside = np.empty(len(pivots), np.int64), np.empty(len(free), np.int64)
    local, symbols = np.empty((2, len(free)), np.int16)
    for frame in range(len(supports)):
        width = count = 0
        for index in range(len(free)):
            symbols[index] = 0
            if supports[frame, free[index]]:
                inside[width] = index
                width += 1
        for check in range(len(pivots)):
            if not supports[frame, pivots[check]]:
                for index in range(width):
                    binding[count, index] = parity[check, inside[index]]
                count += 1
        rank = _reduce(binding, count, width, leads, field)

        dimension = passed = 0
        for index in range(width):
            if passed < rank and leads[passed] == index:
                local[index] = 0
                passed += 1
            else:
                local[index] = messages[frame, dimension]
                places[frame, dimension] = free[inside[index]]
                dimension += 1
        dimensions[frame] = dimension
        for row in range(rank):
            local[leads[row]] = _completing(binding, row, local, width, field)
        for index in range(width):
            symbols[inside[index]] = words[frame, free[inside[index]]] = local[index]
        for check in range(len(pivots)):
            if supports[frame, pivots[check]]:
                words[frame, pivots[check]] = _completing(parity, check, symbols, len(free), field)
    return dimensions
