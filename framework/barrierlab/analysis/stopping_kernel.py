"""Branch and bound over the sets of columns that no row meets exactly once."""

import numpy as np

from barrierlab.algebra.edges import Edges
from barrierlab.simd import inline, kernel


@inline
def _add(graph: Edges, meetings: np.ndarray, column: int, step: int) -> int:
    """Put a column in (+1) or take it out (-1). Returns the change in the rows met once."""
    change = 0
    for edge in range(graph.column_starts[column], graph.column_starts[column + 1]):
        before = meetings[graph.rows[edge]]
        meetings[graph.rows[edge]] = before + step
        change += int(before + step == 1) - int(before == 1)
    return change


@inline
def _lone_row(graph: Edges, meetings: np.ndarray, column: int) -> int:
    """A row that this column alone meets, or -1."""
    for edge in range(graph.column_starts[column], graph.column_starts[column + 1]):
        if meetings[graph.rows[edge]] == 1:
            return graph.rows[edge]
    return -1


@inline
def _is_minimal(graph: Edges, meetings: np.ndarray, members: np.ndarray, work: np.ndarray) -> bool:
    """Whether peeling clears the set as soon as any one member is known."""
    for known in range(len(members)):
        for index in range(len(members)):
            work[index] = members[index]
        left, index = len(members), known
        while index >= 0:
            left -= 1
            _add(graph, meetings, work[index], -1)
            work[index] = work[left]
            index = left - 1
            while index >= 0 and _lone_row(graph, meetings, work[index]) < 0:
                index -= 1
        for index in range(left):
            _add(graph, meetings, work[index], -1)
        for index in range(len(members)):
            _add(graph, meetings, members[index], 1)
        if left:
            return False
    return True


@kernel
def search(
    graph: Edges,
    sent: np.ndarray,
    heaviest: int,
    steps: int,
    counts: np.ndarray,
    minimal: np.ndarray,
) -> int:
    """Count all stopping sets in `counts[0]` and minimal ones in `counts[1]`, by sent columns.

    `sent` is 1 or 0 for each column. The sets searched have fewer columns than `counts` has.
    The first minimal ones go into the rows of `minimal`. Returns the steps left; below 0, the
    search was cut short. A row that is met once needs another of its columns, so the search
    branches on those. A column that was tried is barred from its siblings' branches.
    """
    n, size = len(graph.column_starts) - 1, counts.shape[1] - 1
    meetings, barred = np.zeros(len(graph.row_starts), np.int64), np.zeros(n, np.int64)
    state = np.zeros((7, size + 1), np.int64)
    members, cursor, end, mark, forced = state[0], state[1], state[2], state[3], state[4]
    holds_one, work, trail = state[5], state[6], np.zeros(n, np.int64)
    end[0] = n
    depth = lone = tried = listed = np.int64(0)
    while steps >= 0:
        steps -= 1
        if cursor[depth] == end[depth]:
            if depth == 0:
                break
            while tried > mark[depth]:
                tried -= 1
                barred[trail[tried]] = 0
            depth -= 1
            lone += _add(graph, meetings, members[depth], -1)
            continue
        column = graph.columns[cursor[depth]] if forced[depth] else cursor[depth]
        cursor[depth] += 1
        if barred[column]:
            continue
        barred[column], trail[tried], members[depth] = 1, column, column
        lone += _add(graph, meetings, column, 1)
        steps -= graph.column_starts[column + 1] - graph.column_starts[column]
        depth, tried = depth + 1, tried + 1
        mark[depth], holds_one[depth] = tried, holds_one[depth - 1] | (lone == 0)
        cursor[depth] = end[depth] = 0
        forced[depth] = lone > 0
        if lone == 0:
            weight = 0
            for index in range(depth):
                weight += sent[members[index]]
            counts[0, weight] += 1
            end[depth] = n if depth < size else 0
            if not holds_one[depth - 1]:
                steps -= depth * depth * heaviest
                if _is_minimal(graph, meetings, members[:depth], work):
                    counts[1, weight] += 1
                    if listed < len(minimal):
                        for index in range(depth):
                            minimal[listed, index] = members[index]
                        listed += 1
        elif lone <= (size - depth) * heaviest:
            row, index = np.int64(-1), 0
            while row < 0:
                row, index = np.int64(_lone_row(graph, meetings, members[index])), index + 1
            cursor[depth], end[depth] = graph.row_starts[row], graph.row_starts[row + 1]
    return steps
