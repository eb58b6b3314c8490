"""Gauss-Jordan elimination of a parity-check matrix, and the dual code that it shows."""

from typing import NamedTuple

import numpy as np

from barrierlab.algebra.checks import ParityChecks
from barrierlab.algebra.symbols import unpack_bits
from barrierlab.errors import InputError

MAX_BINARY_ENTRIES = 2**30
MAX_FIELD_ENTRIES = 2**25
_ENTRIES_PER_CALL = 2**28  # that a kernel updates before it returns, so that Ctrl-C can act


class Reduced(NamedTuple):
    """Independent checks, each solved for one symbol: c[pivots] + parity @ c[free] = 0."""

    pivots: np.ndarray  # (rank,)
    free: np.ndarray  # (n - rank,), rising
    parity: np.ndarray  # (rank, n - rank), uint8

    def toarray(self, dtype: type = np.int16) -> np.ndarray:
        """The same checks as a dense (rank, n) matrix."""
        rank = len(self.pivots)
        matrix: np.ndarray = np.zeros((rank, rank + len(self.free)), dtype)
        matrix[np.arange(rank), self.pivots], matrix[:, self.free] = 1, self.parity
        return matrix


def elimination_limit(field: int) -> int:
    """The most rows × columns, zeros included, that `row_reduce` takes over GF(`field`).

    Examples:
        >>> from barrierlab import algebra
        >>> algebra.elimination_limit(2) > algebra.elimination_limit(3)
        True
    """
    return MAX_BINARY_ENTRIES if field == 2 else MAX_FIELD_ENTRIES


def row_reduce(checks: ParityChecks) -> Reduced:
    """The reduced row echelon form of `checks`: pivot columns, free ones, and entries in those.

    The matrix may have any rank. Pivots are taken from the last column to the first.

    Examples:
        >>> from barrierlab import algebra
        >>> checks = algebra.ParityChecks.of([[1, 1, 0], [0, 1, 1]])
        >>> algebra.row_reduce(checks).toarray().tolist()
        [[1, 0, 1], [1, 1, 0]]
    """
    from barrierlab.algebra import gf2, gfq

    rows, n = checks.shape
    limit = elimination_limit(checks.field)
    if rows * n > limit:
        raise InputError(
            f"encoding needs an elimination of {rows:,} x {n:,} entries over GF({checks.field}); "
            f"the limit is {limit:,}. Use a shorter code, or the code ira, which needs none"
        )
    mirrored = n - 1 - checks.columns
    if checks.field == 2:
        packed = np.zeros((rows, -(-n // 64)), np.uint64)
        bits = np.uint64(1) << (mirrored % 64).astype(np.uint64)
        np.bitwise_or.at(packed, (checks.rows, mirrored // 64), bits)
        pivots = gf2.reduce_rows(packed, n) if rows else np.zeros(0, np.int64)
        dense = unpack_bits(packed[: len(pivots)], n)
    else:
        dense = np.zeros((rows, n), np.uint8)
        dense[checks.rows, mirrored] = checks.values
        pivots, rank, field = np.empty(rows, np.int64), 0, checks.tables
        step = max(1, _ENTRIES_PER_CALL // max(1, rows * n))
        for start in range(0, n, step):
            rank = gfq.reduce_columns(dense, start, min(n, start + step), rank, pivots, field)
        pivots = pivots[:rank]
    pivots = n - 1 - pivots
    free = np.setdiff1d(np.arange(n), pivots)
    return Reduced(pivots, free, dense[: len(pivots)].take(n - 1 - free, axis=1))


def null_space(matrix: ParityChecks) -> ParityChecks:
    """Independent rows that span the dual code: checks for a generator, and the reverse.

    The `matrix` may have any rank. The result has shape (n - rank, n), over the same field.

    Examples:
        >>> from barrierlab import algebra
        >>> checks = algebra.ParityChecks.of([[1, 1, 0], [0, 1, 1]])
        >>> algebra.null_space(checks).toarray().tolist()
        [[1, 1, 1]]
    """
    # Pivots are taken from the right, so mirror: the message of [I | P] then stays on the left.
    n = matrix.n
    pivots, free, parity = row_reduce(matrix.submatrix(columns=np.arange(n)[::-1]))
    pivots, free, parity = n - 1 - pivots, n - 1 - free[::-1], parity[:, ::-1]
    at_pivot, rows = np.nonzero(parity)
    values = matrix.tables.negative[parity[at_pivot, rows]]
    return ParityChecks(
        (len(free), n),
        np.concatenate([rows, np.arange(len(free))]),
        np.concatenate([pivots[at_pivot], free]),
        np.concatenate([values, np.ones(len(free), np.int16)]),
        field=matrix.field,
        polynomial=matrix.polynomial,
    )
