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
    return ParityChecks.of(rows, field=checks.field)


def left_by_peeling(checks: ParityChecks, punctured: Sequence[int]) -> np.ndarray:
    """The punctured positions that peeling cannot fill, even if every other symbol is right."""
    erased = np.isin(np.arange(checks.n), punctured)
    rows, columns = checks.rows, checks.columns
    while True:
        rows, columns = rows[erased[columns]], columns[erased[columns]]
        filled = columns[np.bincount(rows)[rows] == 1]
        if not len(filled):
            return np.flatnonzero(erased)
        erased[filled] = False


def lost_dimensions(checks: ParityChecks, punctured: Sequence[int]) -> int:
    """The dimension of the codewords that are 0 at every sent position.

    Two codewords that differ by one of those are sent as the same word.
    """
    if not len(punctured) or not len(left := left_by_peeling(checks, punctured)):
        return 0
    rows = np.unique(checks.rows[np.isin(checks.columns, left)])
    return len(row_reduce(checks.submatrix(rows=rows, columns=left)).free)
