"""A systematic encoder for a parity-check matrix of any rank."""

import heapq
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.algebra.checks import ParityChecks
from barrierlab.algebra.elimination import row_reduce
from barrierlab.algebra.supports import Solutions, SupportEncoder, needs_peeling
from barrierlab.algebra.symbols import as_words, pack_bits, read_only
from barrierlab.algebra.triangular import TriangularEncoder

# Part of the encoder `systematic-1`, not a tuning: it decides where a word holds its message.
# A matrix with more entries than this has its triangular part solved by substitution.
_FORMAT_1_DENSE_ENTRIES = 2**20
_DENSE_PER_EDGE = 300  # A tuning, which changes no word.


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
        from barrierlab.algebra import gf2, gfq, sparse_kernels

        checks, positions = self._checks, self.message_positions
        batch = as_words(
            messages, len(positions), checks.field, name="messages", polynomial=checks.polynomial
        )
        if self._peeling:
            return self._peeled(batch).words
        if self._substitution:
            words = np.zeros((len(batch), checks.n), np.int16)
            for source, target, count in self._runs[self._runs[:, 0] < len(positions)].tolist():
                count = min(count, len(positions) - source)
                words[:, target : target + count] = batch[:, source : source + count]
            self._substitution.complete(words)
            return words
        field = checks.tables
        if checks.field == 2:
            rank = len(self._pivots)
            words = gf2.encode(read_only(batch), checks.n, rank, self._runs, self._group_sums)
        else:
            words = np.zeros((len(batch), checks.n), np.int16)
            words[:, positions] = batch
            words[:, self._pivots] = gfq.parity_symbols(batch, self._parity, field)
        if len(self._triangle):
            steps = np.column_stack([checks.rows[self._triangle], self._triangle])
            sparse_kernels.substitute(checks.edges, field, steps.astype(np.int64), words)
        return words

    @cached_property
    def _substitution(self) -> TriangularEncoder | None:
        """For a long, sparse binary matrix: the same words, for less than the dense product."""
        checks = self._checks
        if checks.field != 2 or self._parity.size < _DENSE_PER_EDGE * max(len(checks.columns), 1):
            return None
        return TriangularEncoder(checks, np.setdiff1d(np.arange(checks.n), self.message_positions))

    def _peeled(self, messages: np.ndarray) -> Solutions:
        assert self._peeling
        padded = np.pad(messages, ((0, 0), (0, self._checks.n - messages.shape[1])))
        return self._peeling.encode(np.ones_like(padded), padded)

    @cached_property
    def _runs(self) -> np.ndarray:
        """The stretches of message and parity bits that stay together, as `gf2.encode` has them."""
        k = len(self.message_positions)
        sources = np.append(np.arange(k), k + -k % 16 + np.arange(len(self._pivots)))
        targets = np.append(self.message_positions, self._pivots)
        joined = (np.diff(sources, prepend=-2) == 1) & (np.diff(targets, prepend=-2) == 1)
        starts = np.flatnonzero(~joined)
        return np.stack([sources[starts], targets[starts], np.diff(starts, append=len(joined))], 1)

    @cached_property
    def _group_sums(self) -> np.ndarray:
        """The packed parity bits of each value of each group of four message bits."""
        from barrierlab.simd import LANES, lane_array

        columns = pack_bits(self._parity.T).view(np.int32)
        columns = np.pad(columns, ((0, -len(columns) % 16), (0, -columns.shape[1] % LANES)))
        shape = len(columns) // 4, 4, columns.shape[1] // LANES, LANES
        groups = columns.reshape(shape).transpose(2, 0, 1, 3)
        sums = lane_array(*groups.shape[:2], 16, dtype=np.int32)
        for bit in range(4):
            sums[:, :, 2**bit : 2 ** (bit + 1)] = sums[:, :, : 2**bit] ^ groups[:, :, bit, None]
        return sums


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
