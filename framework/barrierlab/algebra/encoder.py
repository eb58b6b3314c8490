"""A systematic encoder for a parity-check matrix of any rank."""

import heapq
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.algebra.checks import ParityChecks
from barrierlab.algebra.elimination import row_reduce
from barrierlab.algebra.supports import Solutions, SupportEncoder, needs_peeling
from barrierlab.algebra.symbols import as_words, random_octets
from barrierlab.algebra.triangular import TriangularEncoder, program_of

if TYPE_CHECKING:
    from barrierlab.algebra.xor_program import XorProgram

# Part of the encoder `systematic-1`, not a tuning: it decides where a word holds its message.
# A matrix with more entries than this has its triangular part solved by substitution.
_FORMAT_1_DENSE_ENTRIES = 2**20
_DENSE_PER_EDGE = 32  # entries of a product that cost as much as substitution; changes no word


class SystematicEncoder:
    """Puts the message at `message_positions`, which lie as far left as is convenient.

    In a large matrix, rows that form a triangle are solved one by one as they are, so a staircase
    code encodes in linear time. Only the remaining rows are eliminated. Over GF(q), where those are
    too many for that, each word is found by peeling: the encoder `systematic-2`.

    Attributes:
        message_positions: The k positions that hold the message, rising.

    Examples:
        >>> from barrierlab import algebra
        >>> checks = algebra.ParityChecks.of([[1, 1, 0], [0, 1, 1]])
        >>> algebra.SystematicEncoder(checks).encode([[1]]).tolist()
        [[1, 1, 1]]
    """

    name = "systematic-1"

    def __init__(self, checks: ParityChecks) -> None:
        self._checks = checks
        small = checks.shape[0] * checks.n <= _FORMAT_1_DENSE_ENTRIES
        self._triangle = np.zeros(0, np.int32) if small else _triangle(checks)
        rest = np.setdiff1d(np.arange(checks.shape[0]), checks.rows[self._triangle])
        self._peeling = None
        remaining = checks.submatrix(rows=rest)
        if needs_peeling(remaining):
            self.name, self._peeling = "systematic-2", SupportEncoder(checks, checks.n, sparse=True)
            _, (k,), (places,) = self._peeled(np.zeros((1, 0), np.int16))
            self.message_positions = places[:k].astype(np.int64)
            return
        pivots, free, parity = row_reduce(remaining)
        self._pivots, parity = pivots[::-1], parity[::-1]
        carries_message = ~np.isin(free, checks.columns[self._triangle])
        self.message_positions = free[carries_message]
        self._parity = parity.compress(carries_message, axis=1)

    def encode(self, messages: ArrayLike) -> np.ndarray:
        """Codewords (frames, n) of messages (frames, k)."""
        from barrierlab.algebra import gfq, sparse_kernels

        checks, positions = self._checks, self.message_positions
        batch = as_words(
            messages, len(positions), checks.field, name="messages", polynomial=checks.polynomial
        )
        if self._peeling:
            return self._peeled(batch).words
        if checks.field == 2:
            return self._program.words(batch)
        words, field = np.zeros((len(batch), checks.n), np.int16), checks.tables
        words[:, positions] = batch
        words[:, self._pivots] = gfq.parity_symbols(batch, self._parity, field)
        if len(self._triangle):
            steps = np.column_stack([checks.rows[self._triangle], self._triangle])
            sparse_kernels.substitute(checks.edges, field, steps.astype(np.int64), words)
        return words

    @cached_property
    def _program(self) -> "XorProgram":
        """For a binary matrix: the dense product or, for the same words, substitution alone."""
        from barrierlab.algebra.xor_program import XorProgram

        checks, positions = self._checks, self.message_positions
        if self._parity.size > _DENSE_PER_EDGE * len(checks.columns):
            others = np.setdiff1d(np.arange(checks.n), positions)
            return program_of(TriangularEncoder(checks, others), positions)
        steps = np.stack([checks.rows[self._triangle], checks.columns[self._triangle]], axis=1)
        dense = positions, self._parity, self._pivots
        return XorProgram.of(checks, positions, steps[:0], dense, steps)

    def _peeled(self, messages: np.ndarray) -> Solutions:
        assert self._peeling
        padded = np.pad(messages, ((0, 0), (0, self._checks.n - messages.shape[1])))
        return self._peeling.encode(np.ones_like(padded), padded)


def random_packed_words(
    encoder: SystematicEncoder, frames: int, rng: np.random.Generator
) -> np.ndarray:
    """Of a binary code: the words of `random_symbols`' messages, as `pack_bits` has them."""
    octets = random_octets(rng, frames * len(encoder.message_positions))
    return encoder._program.packed_words(octets, frames)


def _triangle(checks: ParityChecks) -> np.ndarray:
    """One pivot edge for each row that substitution can solve, in the order of solving.

    A column that is in one row alone can be computed last; removing that row may expose another.
    """
    weights = checks.column_weights.tolist()
    single = [-column for column, weight in enumerate(weights) if weight == 1]
    heapq.heapify(single)
    # The sum of a column's remaining edges is its last edge, once one is left.
    edge_sums = np.zeros(checks.n, np.int64)
    np.add.at(edge_sums, checks.columns, np.arange(len(checks.columns)))
    last, columns, pivots = edge_sums.tolist(), checks.columns.tolist(), []
    while single:
        column = -heapq.heappop(single)
        if weights[column] != 1:
            continue
        pivots.append(last[column])
        row = checks.rows[last[column]]
        for edge in range(checks.row_starts[row], checks.row_starts[row + 1]):
            weights[columns[edge]] -= 1
            last[columns[edge]] -= edge
            if weights[columns[edge]] == 1:
                heapq.heappush(single, -columns[edge])
    return np.array(pivots[::-1], np.int32)
