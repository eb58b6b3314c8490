"""The compiled loop of the search for absorbing sets."""

import numpy as np

from barrierlab.simd import inline, kernel

_WORK = 2**29  # edges visited in adding columns, which takes a second or two
_MEMBER = 2**20  # is added to the count of a set's own columns, so that none is chosen again


@inline
def _toggle(
    graph: tuple[np.ndarray, ...], column: int, is_odd: np.ndarray, added: np.ndarray
) -> int:
    """Put a column into the set, or take it out. Returns the edges that were visited."""
    row_starts, columns, column_starts, rows = graph
    work = 0
    for edge in range(column_starts[column], column_starts[column + 1]):
        row = rows[edge]
        is_odd[row] = not is_odd[row]
        change = -2 if is_odd[row] else 2
        for other in range(row_starts[row], row_starts[row + 1]):
            added[columns[other]] += change
        work += row_starts[row + 1] - row_starts[row]
    return work


@inline
def _best_neighbour(
    graph: tuple[np.ndarray, ...],
    members: np.ndarray,
    size: int,
    is_odd: np.ndarray,
    added: np.ndarray,
    salt: int,
) -> int:
    """The column on an odd check that adds the fewest, or -1. The salt breaks ties."""
    row_starts, columns, column_starts, rows = graph
    best, least = -1, _MEMBER << 15
    for place in range(size):
        for edge in range(column_starts[members[place]], column_starts[members[place] + 1]):
            row = rows[edge]
            if is_odd[row]:
                for other in range(row_starts[row], row_starts[row + 1]):
                    column = columns[other]
                    # The second column is any neighbour.
                    count = added[column] if size > 1 or column == members[0] else 0
                    key = (np.int64(count) << 16) + ((column + 1) * salt >> 16 & 0xFFFF)
                    if key < least:
                        best, least = column, key
    return best


@kernel
def grow_sets(
    row_starts: np.ndarray,
    columns: np.ndarray,
    column_starts: np.ndarray,
    rows: np.ndarray,
    starts: int,
    most_odd: int,
    found: np.ndarray,
    rng: np.random.Generator,
) -> int:
    """Fill rows of `found` with b and the columns of each absorbing set met. Returns how many."""
    graph, n = (row_starts, columns, column_starts, rows), len(column_starts) - 1
    largest = found.shape[1] - 1
    is_odd, members = np.zeros(len(row_starts) - 1, np.bool_), np.zeros(largest, np.int32)
    # The odd checks that each column would add to the set's: its even checks, less its odd ones.
    added = np.zeros(n, np.int32)
    for column in range(n):
        added[column] = column_starts[column + 1] - column_starts[column]
    count = work = 0
    for _ in range(starts):
        if work > _WORK or count + largest > len(found):
            break
        size = odd = 0
        column = int(rng.random() * n)
        while column >= 0 and size < largest and odd + added[column] <= most_odd:
            odd += added[column]
            work += _toggle(graph, column, is_odd, added)
            members[size] = column
            added[column] += _MEMBER
            size += 1
            is_absorbing = True
            for place in range(size):
                is_absorbing &= added[members[place]] > _MEMBER
            if is_absorbing:
                found[count, 0] = odd
                for place in range(size):
                    found[count, place + 1] = members[place]
                count += 1
            column = _best_neighbour(graph, members, size, is_odd, added, int(rng.random() * 2**32))
        for place in range(size):
            _toggle(graph, members[place], is_odd, added)
            added[members[place]] -= _MEMBER
    return count
