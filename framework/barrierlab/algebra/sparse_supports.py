"""Solving a large sparse binary matrix on a support, by peeling with inactivation.

A row with one unknown solves it. When there is none, all unknowns but one of some row are declared
*inactive*: they are treated as known for now. Only the inactive symbols, and the rows that solved
nothing, are left to a dense elimination, and on an LDPC code they are a few percent of all.
"""

from typing import NamedTuple

import numpy as np

from barrierlab.simd import inline, kernel, lowest_one

_ONE = np.uint64(1)


class Edges(NamedTuple):
    """A matrix by rows and by columns."""

    row_starts: np.ndarray
    columns: np.ndarray
    column_starts: np.ndarray
    rows: np.ndarray


@inline
def _peel(
    edges: Edges, unknown: np.ndarray, solver: np.ndarray, order: np.ndarray, work: np.ndarray
) -> int:
    """Write the row that solves each column, or -1, and the order of solving; return its length."""
    row_starts, columns, column_starts, rows = edges
    left, stacks = work[0], work[1:]  # each row's unknowns; the rows that came down to 1, and to 2
    singles = pairs = solved = scanned = 0
    for row in range(len(left)):
        left[row] = 0
        for edge in range(row_starts[row], row_starts[row + 1]):
            left[row] += unknown[columns[edge]]
        stacks[0, singles] = stacks[1, pairs] = row
        singles, pairs = singles + (left[row] == 1), pairs + (left[row] == 2)
    while singles or pairs or scanned < len(left):
        if singles:
            row, singles = stacks[0, singles - 1], singles - 1
        elif pairs:
            row, pairs = stacks[1, pairs - 1], pairs - 1
        else:
            row, scanned = scanned, scanned + 1
        for edge in range(row_starts[row], row_starts[row + 1] if left[row] else 0):
            column = columns[edge]
            if not unknown[column]:
                continue
            unknown[column] = 0
            if left[row] == 1:
                solver[column], order[solved] = row, column
                solved += 1
            for index in range(column_starts[column], column_starts[column + 1]):
                other = rows[index]
                left[other] -= 1
                if other != row and left[other] == 1:
                    stacks[0, singles], singles = other, singles + 1
                elif other != row and left[other] == 2:
                    stacks[1, pairs], pairs = other, pairs + 1
    return solved


@inline
def _add_row(target: np.ndarray, row: int, source: np.ndarray, other: int) -> None:
    for word in range(source.shape[1]):
        target[row, word] ^= source[other, word]


@kernel
def solve_on_supports(
    supports: np.ndarray, messages: np.ndarray, edges: Edges, words: np.ndarray, places: np.ndarray
) -> np.ndarray:
    """As `dense_supports.solve_on_supports`, with other places for the message."""
    (row_starts, columns, _, _), n = edges, supports.shape[1]
    dimensions, checks = np.zeros(len(supports), np.int64), len(row_starts) - 1
    work, order = np.zeros((3, checks), np.int64), np.zeros(n, np.int64)
    for frame in range(len(supports)):
        support, solver = supports[frame], np.full(n, -1, np.int64)
        solved = _peel(edges, support.copy(), solver, order, work)
        spent = np.zeros(checks, np.bool_)
        for step in range(solved):
            spent[solver[order[step]]] = True

        # Which of the other rows a symbol changes, itself or through the symbols solved from it.
        width, bit = (checks - solved + 63) // 64, 0
        effects = np.zeros((n, width), np.uint64)
        for row in range(checks):
            for edge in range(row_starts[row], 0 if spent[row] else row_starts[row + 1]):
                effects[columns[edge], bit >> 6] |= _ONE << np.uint64(bit & 63)
            bit += not spent[row]
        for step in range(solved - 1, -1, -1):
            column = order[step]
            for edge in range(row_starts[solver[column]], row_starts[solver[column] + 1]):
                if columns[edge] != column and support[columns[edge]]:
                    _add_row(effects, columns[edge], effects, column)

        # An inactive symbol joins the basis, or else its effect can be undone and it is free. A
        # basis row is an effect, then the basis symbols that give it. The last row sums them.
        basis = np.zeros((bit + 2, 2 * width), np.uint64)
        leads, members = np.zeros((2, bit + 1), np.int64)
        rank = dimension = 0
        for column in range(n):
            if not support[column] or solver[column] >= 0:
                continue
            _add_row(basis, rank, effects, column)
            for index in range(rank):
                if basis[rank, leads[index] >> 6] >> np.uint64(leads[index] & 63) & _ONE:
                    _add_row(basis, rank, basis, index)
            word = 0
            while word < width and not basis[rank, word]:
                word += 1
            if word < width:
                leads[rank], members[rank] = 64 * word + lowest_one(basis[rank, word]), column
                basis[rank, width + (rank >> 6)] |= _ONE << np.uint64(rank & 63)
                rank += 1
                continue
            if dimension < messages.shape[1]:
                places[frame, dimension], words[frame, column] = column, messages[frame, dimension]
                dimension += 1
            if words[frame, column]:
                _add_row(basis, bit + 1, basis, rank)
            _add_row(basis, rank, basis, rank)
        dimensions[frame] = dimension

        for index in range(rank):
            chosen = basis[bit + 1, width + (index >> 6)] >> np.uint64(index & 63) & _ONE
            words[frame, members[index]] = chosen
        for step in range(solved):
            total, row = 0, solver[order[step]]
            for edge in range(row_starts[row], row_starts[row + 1]):
                total ^= words[frame, columns[edge]]
            words[frame, order[step]] = total
    return dimensions
