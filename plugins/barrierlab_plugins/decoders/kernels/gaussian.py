"""Erasure decoding by elimination on the erased columns alone.

Each erased column is reduced by the basis so far, and joins it unless nothing is left. A vector
has two halves: its checks, and the erased columns that it is a combination of. A column that
reduces to nothing reveals a codeword inside the erasures, whose symbols cannot be decided. The
syndrome is reduced last, and its combination is the answer.
"""

import numpy as np

from barrierlab.algebra import Field
from barrierlab.simd import inline, kernel, lowest_one


@inline
def _reduce_bits(basis: np.ndarray, leads: np.ndarray, rank: int, width: int) -> int:
    """Reduce vector number `rank` by those before it. Returns its first check, or -1."""
    vector = basis[rank]
    for step in range(rank):
        present = -(vector[leads[step] >> 6] >> (leads[step] & 63) & 1)
        if width <= 4 or present:
            for word in range(width + (step >> 6) + 1):
                vector[word] ^= basis[step, word] & present
    for word in range(width):
        if vector[word]:
            return 64 * word + lowest_one(vector[word])
    return -1


@kernel
def fill_binary(words: np.ndarray, columns: np.ndarray, most_rank: int) -> np.ndarray:
    """Fill erasures in place. `columns[w, j]` packs checks 64w to 64w + 63 of column j."""
    width, n = columns.shape
    extra = (most_rank >> 6) + 1
    success = np.zeros(len(words), np.bool_)
    basis = np.zeros((most_rank + 1, width + extra), np.int64)
    leads, places = np.zeros(most_rank + 1, np.int64), np.zeros(most_rank + 1, np.int64)
    undecided = np.zeros(extra, np.int64)
    for frame in range(len(words)):
        symbols = words[frame]
        erasures = 0
        for position in range(n):
            erasures += symbols[position] < 0
        for word in range(extra):
            undecided[word] = 0
        rank, left, position = 0, erasures, -1
        while left:
            position += 1
            if symbols[position] < 0:
                left -= 1
                for word in range(width + extra):
                    basis[rank, word] = columns[word, position] if word < width else 0
                leads[rank], places[rank] = _reduce_bits(basis, leads, rank, width), position
                if leads[rank] >= 0:
                    basis[rank, width + (rank >> 6)] |= 1 << (rank & 63)
                    rank += 1
                else:
                    for word in range(extra):
                        undecided[word] |= basis[rank, width + word]
        for word in range(width + extra):
            total = 0
            if word < width:
                for position in range(n):
                    total ^= columns[word, position] & -np.int64(symbols[position] > 0)
            basis[rank, word] = total
        if _reduce_bits(basis, leads, rank, width) < 0:
            success[frame] = rank == erasures
            for step in range(rank):
                if not undecided[step >> 6] >> (step & 63) & 1:
                    symbols[places[step]] = basis[rank, width + (step >> 6)] >> (step & 63) & 1
    return success


@inline
def _reduce(basis: np.ndarray, leads: np.ndarray, rank: int, checks: int, field: Field) -> int:
    """As `_reduce_bits`. The vectors of the basis lead with 1."""
    vector = basis[rank]
    for step in range(rank):
        if vector[leads[step]]:
            times = field.multiply[field.negative[vector[leads[step]]]]
            for index in range(leads[step], checks + step + 1):
                vector[index] = field.add[vector[index], np.uint8(times[basis[step, index]])]
    for check in range(checks):
        if vector[check]:
            return check
    return -1


@kernel
def fill(
    words: np.ndarray,
    starts: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    checks: int,
    field: Field,
) -> np.ndarray:
    """Fill erasures in place, over any field. Column j has the entries from `starts[j]` on."""
    n = words.shape[1]
    size = min(checks, n) + 1
    success = np.zeros(len(words), np.bool_)
    basis = np.zeros((size, checks + size), np.uint8)
    leads, places = np.zeros(size, np.int64), np.zeros(size, np.int64)
    undecided = np.zeros(size, np.int64)
    for frame in range(len(words)):
        rank, unique = 0, True
        for position in range(n):
            if words[frame, position] >= 0:
                continue
            for index in range(checks + size):
                basis[rank, index] = 0
            for edge in range(starts[position], starts[position + 1]):
                basis[rank, rows[edge]] = values[edge]
            leads[rank], places[rank] = _reduce(basis, leads, rank, checks, field), position
            if leads[rank] >= 0:
                basis[rank, checks + rank], undecided[rank] = 1, 0
                times = field.multiply[field.inverse[basis[rank, leads[rank]]]]
                for index in range(checks + rank + 1):
                    basis[rank, index] = times[basis[rank, index]]
                rank += 1
            else:
                unique = False
                for step in range(rank):
                    undecided[step] |= basis[rank, checks + step]
        syndrome = basis[rank]
        for index in range(checks + size):
            syndrome[index] = 0
        for position in range(n):
            if words[frame, position] > 0:
                times = field.multiply[words[frame, position]]
                for edge in range(starts[position], starts[position + 1]):
                    syndrome[rows[edge]] = field.add[syndrome[rows[edge]], times[values[edge]]]
        if _reduce(basis, leads, rank, checks, field) < 0:
            success[frame] = unique
            for step in range(rank):
                if not undecided[step]:
                    words[frame, places[step]] = syndrome[checks + step]
    return success
