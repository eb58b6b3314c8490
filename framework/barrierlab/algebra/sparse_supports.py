"""Solving a large sparse matrix on a support, by peeling with inactivation.

A row with one unknown solves it. When there is none, all unknowns but one of some row are declared
*inactive*: they are treated as known for now. Only the inactive symbols, and the rows that solved
nothing, are left to a dense elimination, and on an LDPC code they are a few percent of all.
"""

from typing import NamedTuple

import numpy as np

from barrierlab.algebra.edges import Edges
from barrierlab.algebra.packed_vectors import (
    Packing,
    add_row,
    element,
    first_non_zero,
    plane_words,
    put_element,
    write_multiples,
)
from barrierlab.algebra.sparse_kernels import over_minus, row_sum, substitute
from barrierlab.simd import inline, kernel

_AT_ONCE = 32  # inactive symbols that are reduced together, while a basis vector is in the cache


@inline
def _peel(
    edges: Edges, unknown: np.ndarray, solver: np.ndarray, order: np.ndarray, work: np.ndarray
) -> int:
    """Write the row that solves each column, and the steps (row, edge) in order; count those."""
    row_starts, columns, column_starts, rows, _ = edges
    # The rows that bind but solve nothing; their unknowns; those that came down to 1, and to 2.
    is_open, left, stacks = work[0], work[1], work[2:]
    singles = pairs = solved = scanned = 0
    for row in range(len(left)):
        left[row] = 0
        for edge in range(row_starts[row], row_starts[row + 1]):
            left[row] += unknown[columns[edge]]
        is_open[row] = left[row] > 0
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
                solver[column], order[solved, 0], order[solved, 1] = row, row, edge
                solved, is_open[row] = solved + 1, 0
            for index in range(column_starts[column], column_starts[column + 1]):
                other = rows[index]
                left[other] -= 1
                if other != row and left[other] == 1:
                    stacks[0, singles], singles = other, singles + 1
                elif other != row and left[other] == 2:
                    stacks[1, pairs], pairs = other, pairs + 1
    return solved


@kernel
def _effects(
    edges: Edges, packing: Packing, places: np.ndarray, steps: np.ndarray, open_rows: np.ndarray
) -> np.ndarray:
    """What each symbol adds to the open rows, itself or through the symbols solved from it.

    `places` numbers the support from 0, and is -1 outside. One more vector is left blank.
    """
    (order, planes), width = packing.digits.shape, plane_words(packing, len(open_rows))
    effects = np.zeros((places[-1] + 1, planes * width), np.int32)
    multiples = np.zeros((order, planes * width), np.int32)
    for index, row in enumerate(open_rows):
        for edge in range(edges.row_starts[row], edges.row_starts[row + 1]):
            place = places[edges.columns[edge]]
            if place >= 0:
                put_element(packing, effects, place, width, index, edges.values[edge])
    for step in range(len(steps) - 1, -1, -1):
        row, pivot = steps[step, 0], steps[step, 1]
        write_multiples(packing, multiples, 0, effects, places[edges.columns[pivot]])
        for edge in range(edges.row_starts[row], edges.row_starts[row + 1]):
            place = places[edges.columns[edge]]
            if edge != pivot and place >= 0:
                factor = over_minus(packing.field, edges.values[edge], edges.values[pivot])
                add_row(packing.prime, effects, place, multiples, factor)
    return effects


class _Basis(NamedTuple):
    """Effects, each with a lead at which the later ones are 0."""

    multiples: np.ndarray  # (size × q, words): those of each vector
    leads: np.ndarray  # (size, 2): its lead, and -1 over its element there
    added: np.ndarray  # (size, size): the multiples of earlier vectors that made it from an effect


@inline
def _reduce(
    packing: Packing,
    basis: _Basis,
    vectors: range,
    effects: np.ndarray,
    rows: np.ndarray,
    added: np.ndarray,
) -> None:
    """Clear these basis vectors' leads in some effects, and note the multiples that it takes."""
    order, planes = packing.digits.shape
    width = effects.shape[1] // planes
    for index in vectors:
        lead, factors = basis.leads[index, 0], packing.field.multiply[basis.leads[index, 1]]
        for at in range(len(rows)):
            factor = factors[np.uint64(element(packing, effects, rows[at], width, lead))]
            added[at, index] = factor
            add_row(packing.prime, effects, rows[at], basis.multiples, order * index + factor)


@kernel
def _basis_of(
    packing: Packing, effects: np.ndarray, rows: np.ndarray, size: int
) -> tuple[_Basis, np.ndarray]:
    """The first independent ones of these effects, and their places in `rows`."""
    (order, planes), most, rank = packing.digits.shape, 0, 0
    width, union = effects.shape[1] // planes, np.zeros((1, effects.shape[1]), np.int32)
    for row in rows:
        for word in range(effects.shape[1]):
            union[0, word] |= effects[row, word]
    for index in range(size):
        most += element(packing, union, 0, width, index) != 0
    multiples = np.zeros((most * order, effects.shape[1]), np.int32)
    basis = _Basis(multiples, np.zeros((most, 2), np.int64), np.zeros((most, most), np.uint8))
    added, members = np.zeros((_AT_ONCE, most), np.uint8), np.zeros(most, np.int64)
    for start in range(0, len(rows), _AT_ONCE):
        some = rows[start : start + _AT_ONCE * (rank < most)]
        _reduce(packing, basis, range(rank * (len(some) > 0)), effects, some, added)
        for at, row in enumerate(some):
            lead = first_non_zero(packing, effects, row, width)
            if lead < 0:
                continue
            write_multiples(packing, multiples, order * rank, effects, row)
            basis.leads[rank, 0], members[rank] = lead, start + at
            at_lead = element(packing, effects, row, width, lead)
            basis.leads[rank, 1] = over_minus(packing.field, 1, at_lead)
            for index in range(rank):
                basis.added[rank, index] = added[at, index]
            _reduce(packing, basis, range(rank, rank + 1), effects, some[at + 1 :], added[at + 1 :])
            rank += 1
    return basis, members[:rank]


@kernel
def solve_on_supports(
    supports: np.ndarray,
    messages: np.ndarray,
    edges: Edges,
    packing: Packing,
    words: np.ndarray,
    places: np.ndarray,
) -> np.ndarray:
    """As `dense_supports.solve_on_supports`, with other places for the message.

    An inactive symbol joins the basis, or else its effect can be undone and it is free.
    """
    n, checks, field = supports.shape[1], len(edges.row_starts) - 1, packing.field
    dimensions, work = np.zeros(len(supports), np.int64), np.zeros((4, checks), np.int64)
    order, numbers = np.zeros((checks, 2), np.int64), np.zeros(n + 1, np.int64)
    inactive, rows = np.zeros(n + 1, np.int64), np.zeros(n + 1, np.int64)
    for frame in range(len(supports)):
        support, solver, word = supports[frame], np.full(n, -1, np.int64), words[frame]
        steps = order[: _peel(edges, support.copy(), solver, order, work)]
        weight = count = 0
        for column in range(n):
            numbers[column] = weight if support[column] else -1
            inactive[count], rows[count] = column, weight
            weight += support[column]
            count += support[column] & (solver[column] < 0)
        numbers[n], open_rows = weight, np.flatnonzero(work[0])
        effects = _effects(edges, packing, numbers, steps, open_rows)
        basis, members = _basis_of(packing, effects, rows[:count], len(open_rows))

        rank = dimension = 0
        for at in range(count):
            if rank < len(members) and members[rank] == at:
                rank += 1
            elif dimension < messages.shape[1]:
                places[frame, dimension] = inactive[at]
                word[inactive[at]] = messages[frame, dimension]
                dimension += 1
        dimensions[frame] = dimension

        # The multiples of basis vectors that mend the open rows, and then those of their effects.
        substitute(edges, field, steps, words[frame : frame + 1])
        width, needed = plane_words(packing, len(open_rows)), np.zeros((1, rank), np.uint8)
        for index, row in enumerate(open_rows):
            put_element(packing, effects, weight, width, index, row_sum(edges, field, word, row))
        _reduce(packing, basis, range(rank), effects, numbers[n:], needed)
        for index in range(rank - 1, -1, -1):
            word[inactive[members[index]]] = needed[0, index]
            times, added, left = field.multiply[needed[0, index]], basis.added[index], needed[0]
            for earlier in range(np.uint64(index if needed[0, index] else 0)):
                left[earlier] = field.add[left[earlier], np.uint16(times[added[earlier]])]
        substitute(edges, field, steps, words[frame : frame + 1])
    return dimensions
