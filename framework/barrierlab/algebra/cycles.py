"""The shortest cycle of a Tanner graph."""

import numpy as np

from barrierlab.algebra.checks import ParityChecks


def girth(checks: ParityChecks) -> int | None:
    """The length of the shortest cycle in the Tanner graph; None if it has no cycle."""
    from barrierlab.algebra.cycle_kernel import shortest_cycle

    checks = ParityChecks.of(checks)
    # One list of nodes: the columns, then the rows.
    starts = np.concatenate([checks.column_starts[:-1], len(checks.columns) + checks.row_starts])
    neighbours = np.concatenate([checks.n + checks.rows[checks.column_edges], checks.columns])
    return shortest_cycle(starts.astype(np.int32), neighbours.astype(np.int32)) or None
