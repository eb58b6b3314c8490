"""The shortest cycle of a Tanner graph."""

import numpy as np

from barrierlab.algebra.checks import ParityChecks


def girth(checks: ParityChecks) -> int | None:
    """The length of the shortest cycle in the Tanner graph of `checks`; None if there is none.

    Examples:
        >>> girth([[1, 1, 0], [0, 1, 1], [1, 0, 1]])
        6
    """
    from barrierlab.algebra.cycle_kernel import shortest_cycle

    checks = ParityChecks.of(checks)
    # One list of nodes: the columns, then the rows.
    starts = np.concatenate([checks.column_starts[:-1], len(checks.columns) + checks.row_starts])
    neighbours = np.concatenate([checks.n + checks.edges.rows, checks.columns])
    return shortest_cycle(starts.astype(np.int32), neighbours.astype(np.int32)) or None
