"""Small absorbing sets of a sparse matrix: the trapping sets that message passing cannot leave.

In an (a, b) set of a columns, b checks have an odd number of them. It is absorbing if each of its
columns has fewer odd checks than even ones (Dolecek and others, 2010).
"""

import functools

import numpy as np

from barrierlab.algebra.checks import ParityChecks
from barrierlab.algebra.light_words import with_cyclic_shifts

LARGEST = 12
"""The most columns of a set."""

_MOST_STARTS = 4  # from each pair of columns that share a check, on average
_MOST_FOUND = 2**18
_SLACK = 2  # A set is given up once it has so many more odd checks than two middling columns.


@functools.lru_cache(maxsize=8)
def absorbing_sets(checks: ParityChecks, most: int) -> tuple[tuple[int, ...], ...]:
    """Of each size, up to `most` sets with the fewest odd checks, in that order. Any may be missed.

    Each is grown from two columns that share a check, by the column that leaves the fewest odd
    checks. In a quasi-cyclic code its shifts follow it. A dense matrix gives none.
    """
    from barrierlab.algebra.trapping_set_kernel import grow_sets

    if checks.is_dense:
        return ()
    most_odd = 2 * (int(np.median(checks.column_weights)) - 1) + _SLACK
    # A column that is heavier than this would be in no set, but slow to look at.
    light = np.flatnonzero(checks.column_weights <= most_odd)
    if not len(light):
        return ()
    part = checks.submatrix(columns=light)
    starts = _MOST_STARTS * int(part.row_weights @ (part.row_weights - 1)) // 2
    graph = part.row_starts, part.columns, part.column_starts, part.rows[part.column_edges]
    found = np.full((_MOST_FOUND, LARGEST + 1), part.n, np.int32)
    found = found[: grow_sets(*graph, starts, most_odd, found, np.random.default_rng(0))]
    found[:, 1:].sort(axis=1)
    found = np.unique(found, axis=0)
    sizes = (found[:, 1:] < part.n).sum(axis=1)
    listed = list[tuple[int, ...]]()
    for size in range(2, LARGEST + 1):
        sets = light[found[sizes == size][:most, 1 : size + 1]]
        listed += with_cyclic_shifts(checks, map(tuple, sets.tolist()), most)
    return tuple(listed)
