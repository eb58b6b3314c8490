"""From a generator to checks, and back."""

import numpy as np

from barrierlab.algebra.checks import ParityChecks
from barrierlab.algebra.elimination import row_reduce


def null_space(matrix: ParityChecks) -> ParityChecks:
    """Independent rows that span the dual code: checks for a generator, and the reverse.

    Args:
        matrix: A generator or a parity-check matrix, of any rank.

    Returns:
        A matrix of shape (n - rank, n) over the same field.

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
