"""A punctured code as it is sent: the words without the punctured positions."""

from collections.abc import Sequence

import numpy as np

from barrierlab.algebra import ParityChecks, row_reduce


def sent_checks(checks: ParityChecks, punctured: Sequence[int]) -> ParityChecks:
    """Checks on the sent positions, whose codewords are the words that can be sent."""
    if not len(punctured):
        return checks
    sent = np.setdiff1d(np.arange(checks.n), punctured)
    # Pivots are taken from the right, so the rows with a sent pivot hold no punctured symbol.
    reduced = row_reduce(checks.submatrix(columns=np.concatenate([sent, punctured])))
    rows = reduced.toarray()[reduced.pivots < len(sent), : len(sent)]
    return ParityChecks.of(rows, field=checks.field, polynomial=checks.polynomial)


def peeled(checks: ParityChecks, erased: np.ndarray) -> np.ndarray:
    """What peeling leaves of a mask of erasures: the largest stopping set inside it."""
    left, rows, columns = erased.copy(), checks.rows, checks.columns
    while True:
        rows, columns = rows[left[columns]], columns[left[columns]]
        filled = columns[np.bincount(rows)[rows] == 1]
        if not len(filled):
            return left
        left[filled] = False


def left_by_peeling(checks: ParityChecks, punctured: Sequence[int]) -> np.ndarray:
    """The punctured positions that peeling cannot fill, even if every other symbol is right."""
    return np.flatnonzero(peeled(checks, np.isin(np.arange(checks.n), punctured)))


def lost_dimensions(checks: ParityChecks, punctured: Sequence[int]) -> int:
    """The dimension of the codewords that are 0 at every sent position.

    Two codewords that differ by one of those are sent as the same word.
    """
    left = left_by_peeling(checks, punctured)
    if not len(left):
        return 0
    rows = np.unique(checks.rows[np.isin(checks.columns, left)])
    return len(row_reduce(checks.submatrix(rows=rows, columns=left)).free)
