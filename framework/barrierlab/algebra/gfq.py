"""Table-driven kernels over GF(q): elimination, encoding, and solving on a support."""

import numpy as np

from barrierlab.algebra.field import Field
from barrierlab.simd import inline, kernel


@inline
def _add_row(
    matrix: np.ndarray, row: int, multiples: np.ndarray, factor: int, span: tuple, field: Field
) -> None:
    """Add a row of `multiples` to one of `matrix`, in the columns from span[0] up to span[1]."""
    order = len(field.negative)
    # Unsigned indices cannot wrap round, which lets the first two loops be vectorised.
    columns = range(np.uint64(span[0]), np.uint64(span[1]))
    if order % 2 == 0:
        for each in columns:
            matrix[row, each] ^= multiples[factor, each]
    elif field.negative[1] == order - 1 and order < 128:  # a prime field, whose sums fit a byte
        for each in columns:
            total = np.uint8(matrix[row, each] + multiples[factor, each])
            matrix[row, each] = min(total, np.uint8(total - order))
    else:
        for each in columns:
            matrix[row, each] = field.add[matrix[row, each], multiples[factor, each]]


@inline
def _pivot(
    matrix: np.ndarray,
    rows: tuple,
    rank: int,
    span: tuple,
    multiples: np.ndarray,
    field: Field,
) -> bool:
    """One step of elimination: give row `rank` a 1 in column span[0], if a row from there on can.

    The column is then cleared in the other rows from rows[0] up to rows[1]. `multiples` is room
    for the pivot row's multiples, of shape (q, columns).
    """
    column, found = span[0], rank
    while found < rows[1] and matrix[found, column] == 0:
        found += 1
    if found == rows[1]:
        return False
    inverse = field.inverse[matrix[found, column]]
    columns = range(np.uint64(column), np.uint64(span[1]))
    for each in columns:
        scaled = field.multiply[inverse, matrix[found, each]]
        matrix[found, each] = matrix[rank, each]
        matrix[rank, each] = multiples[1, each] = scaled
    # A multiple starts with its factor, so a 0 there marks one that has yet to be computed.
    for factor in range(2, len(multiples)):
        multiples[factor, column] = 0
    for row in range(rows[0], rows[1]):
        factor = field.negative[matrix[row, column]]
        if row != rank and factor:
            if multiples[factor, column] == 0:
                for each in columns:
                    multiples[factor, each] = field.multiply[factor, multiples[1, each]]
            _add_row(matrix, row, multiples, factor, span, field)
    return True


@inline
def _completing(matrix: np.ndarray, row: int, vector: np.ndarray, n: int, field: Field) -> int:
    """The symbol that brings the product of a row and a vector to 0."""
    total = 0
    if len(field.negative) % 2 == 0:
        for index in range(n):
            total ^= field.multiply[matrix[row, index], np.uint8(vector[index])]
        return total
    order = len(field.negative)
    if field.negative[1] == order - 1:  # a prime field, whose sums are reduced just once
        for each in range(np.uint64(n)):
            total += np.uint16(np.uint16(matrix[row, each]) * np.uint16(vector[each]))
        return field.negative[total % order]
    for index in range(n):
        total = field.add[total, field.multiply[matrix[row, index], vector[index]]]
    return field.negative[total]


@kernel
def reduce_columns(
    matrix: np.ndarray, start: int, stop: int, rank: int, pivots: np.ndarray, field: Field
) -> int:
    """Carry Gauss-Jordan elimination, in place, through the columns from `start` up to `stop`.

    The columns before `start` hold `rank` pivots. New ones are added to `pivots`, and the new rank
    is returned.
    """
    rows, n = matrix.shape
    multiples = np.empty((len(field.negative), n), np.uint8)
    for column in range(start, stop):
        if _pivot(matrix, (0, rows), rank, (column, n), multiples, field):
            pivots[rank] = column
            rank += 1
    return rank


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
    binding, multiples = np.empty_like(parity), np.empty((len(field.negative), len(free)), np.uint8)
    leads, inside = np.empty(len(pivots), np.int64), np.empty(len(free), np.uint32)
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
        rank = 0
        for column in range(width):
            if _pivot(binding, (rank, count), rank, (column, width), multiples, field):
                leads[rank] = column
                rank += 1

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
        for row in range(rank - 1, -1, -1):  # back substitution
            local[leads[row]] = _completing(binding, row, local, width, field)
        for index in range(width):
            symbols[inside[index]] = words[frame, free[inside[index]]] = local[index]
        for check in range(len(pivots)):
            if supports[frame, pivots[check]]:
                words[frame, pivots[check]] = _completing(parity, check, symbols, len(free), field)
    return dimensions
