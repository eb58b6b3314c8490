"""Encoding a sparse binary code in near-linear time (Richardson and Urbanke, 2001).

Most rows are put in a triangle, in which each gives one parity bit by substitution. The few that
are left, the gap, are solved by a small dense inverse.

Words that users have stored depend on every choice made here.
"""

import heapq
import itertools
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from barrierlab.algebra.checks import ParityChecks
from barrierlab.algebra.symbols import unpack_bits
from barrierlab.errors import InputError

if TYPE_CHECKING:
    from barrierlab.algebra.xor_program import XorProgram


class TriangularEncoder:
    """Finds the parity positions of a binary matrix of any rank, and fills them.

    Args:
        checks: The matrix.
        among: The columns that may hold parity bits, if not all. They must span the others.

    Attributes:
        message_positions: The k positions that are free, rising.
        parity_positions: The others, rising.
        gap: How many rows are outside the triangle.

    Examples:
        >>> import numpy as np
        >>> from barrierlab import algebra
        >>> encoder = algebra.TriangularEncoder(algebra.ParityChecks.of([[1, 1, 0], [0, 1, 1]]))
        >>> words = np.zeros((1, 3), np.int16)
        >>> words[:, encoder.message_positions] = 1
        >>> encoder.complete(words)
        >>> words.tolist()
        [[1, 1, 1]]
    """

    def __init__(self, checks: ParityChecks, among: np.ndarray | None = None) -> None:
        if checks.field != 2:
            raise InputError(f"this encoder is for binary matrices, not for GF({checks.field})")
        in_row = _lists(checks.columns, checks.row_starts)
        may_hold = np.ones(checks.n, bool) if among is None else np.isin(range(checks.n), among)
        triangle, gap = _triangulated(checks, in_row, may_hold.tolist())
        effects = _effects_on_gap(checks.n, in_row, triangle, gap)
        allowed = [each if may else 0 for each, may in zip(effects, may_hold, strict=True)]
        columns, inverse = _gap_inverse(allowed, len(gap))
        if among is not None and len(columns) < len(_gap_inverse(effects, len(gap))[0]):
            raise InputError("the columns `among` do not span the others")
        self._checks, self._inverse = checks, inverse
        self._steps = np.array(triangle[::-1], np.int64).reshape(-1, 2)
        self._gap_rows, self._gap_columns = np.array(gap, np.int64), np.array(columns, np.int64)
        self.parity_positions: np.ndarray = np.union1d(self._steps[:, 1], self._gap_columns)
        self.message_positions = np.setdiff1d(np.arange(checks.n), self.parity_positions)
        self.gap = len(gap)

    def complete(self, words: np.ndarray) -> None:
        """Write the parity bits that make each word a codeword.

        Args:
            words: Bits, as int16 of shape (frames, n). They are changed in place.
        """
        n = self._checks.n
        if words.dtype != np.int16 or words.shape[1:] != (n,):
            raise InputError(f"the words must be int16 of shape (frames, {n})")
        words[:] = self._completing.words(words)

    @cached_property
    def _completing(self) -> "XorProgram":
        return program_of(self, np.arange(self._checks.n))


def program_of(encoder: TriangularEncoder, given: np.ndarray) -> "XorProgram":
    """Solve the triangle, mend the gap rows that this breaks, and solve the triangle again.

    Args:
        given: The positions of the bits that the program starts from.
    """
    from barrierlab.algebra.xor_program import XorProgram

    checks, triangle = encoder._checks, encoder._steps
    broken = checks.n + np.arange(encoder.gap)
    before = np.vstack([triangle, np.stack([encoder._gap_rows, broken], axis=1)])
    dense = broken, encoder._inverse, encoder._gap_columns
    return XorProgram.of(checks, given, before, dense, triangle if encoder.gap else triangle[:0])


def _lists(values: np.ndarray, starts: np.ndarray) -> list[list[int]]:
    flat, ends = values.tolist(), starts.tolist()
    return [flat[start:end] for start, end in itertools.pairwise(ends)]


def _triangulated(
    checks: ParityChecks, in_row: list[list[int]], may_hold: list[bool]
) -> tuple[list[tuple[int, int]], list[int]]:
    """Pairs (row, column) in which no column is in a later pair's row; and the other rows.

    The column with the fewest open rows takes one of them, and its other open rows join the gap.
    """
    in_column = _lists(checks.edges.rows, checks.column_starts)
    n, left = checks.n, checks.column_weights.tolist()
    queue = [count * n + column for column, count in enumerate(left) if count]
    heapq.heapify(queue)
    is_open, triangle, gap = [True] * len(in_row), [], list[int]()
    while queue:
        count, column = divmod(heapq.heappop(queue), n)
        if left[column] != count or not may_hold[column]:
            continue
        rows = [row for row in in_column[column] if is_open[row]]
        triangle.append((rows[0], column))
        gap += rows[1:]
        for row in rows:
            is_open[row] = False
            for other in in_row[row]:
                left[other] -= 1
                if left[other]:
                    heapq.heappush(queue, left[other] * n + other)
    return triangle, gap


def _effects_on_gap(
    n: int, in_row: list[list[int]], triangle: list[tuple[int, int]], gap: list[int]
) -> list[int]:
    """For each column, as bits: the gap rows that it breaks once the triangle is solved."""
    effects = [0] * n
    for place, row in enumerate(gap):
        for column in in_row[row]:
            effects[column] ^= 1 << place
    for row, pivot in triangle:
        if effect := effects[pivot]:
            for column in in_row[row]:
                effects[column] ^= effect
    return effects


def _gap_inverse(effects: list[int], size: int) -> tuple[list[int], np.ndarray]:
    """The first independent columns, and for each the gap rows whose sum gives its bit."""
    spare, columns, sums = [1 << place for place in range(size)], [], list[int]()
    for column, effect in enumerate(effects):
        if not spare:
            break
        if not effect:
            continue
        chosen = next((each for each in spare if (each & effect).bit_count() & 1), 0)
        if chosen:
            spare.remove(chosen)
            for group in (spare, sums):
                group[:] = [each ^ chosen * ((each & effect).bit_count() & 1) for each in group]
            columns.append(column)
            sums.append(chosen)
    width = -(-size // 64)
    packed = b"".join(each.to_bytes(8 * width, "little") for each in sums)
    return columns, unpack_bits(np.frombuffer(packed, "<u8").reshape(len(sums), width), size)
