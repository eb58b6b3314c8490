"""Progressive edge growth (Hu, Eleftheriou and Arnold, 2005), compiled."""

from typing import Any, NamedTuple

import numpy as np

from barrierlab.simd import inline, kernel

# The searches share a budget of steps, within bounds for each, so that a long code takes seconds.
# The nearest rows, which would close cycles of length 4, get a larger allowance; and so do all rows
# from a column that is to have a thorough search.
_BUDGET, _FEWEST_STEPS, _MOST_STEPS, _NEAREST_STEPS = 10**8, 500, 4000, 20000
_FAR = 1000


class _Graph(NamedTuple):
    starts: np.ndarray  # (n + 1,): the edges of each column
    rows: np.ndarray  # (edges,): -1 while an edge has no row
    columns: np.ndarray  # (edges,)
    first: np.ndarray  # (checks,): the head of each row's linked list of edges
    following: np.ndarray  # (edges,)
    weights: np.ndarray  # (checks,)
    depth: np.ndarray  # (checks,): from the last search
    paths: np.ndarray  # (checks,): how many shortest paths it found
    queue: np.ndarray  # (checks,)


@inline
def _attach(graph: _Graph, edge: int, row: int) -> None:
    graph.rows[edge], graph.following[edge] = row, graph.first[row]
    graph.first[row] = edge
    graph.weights[row] += 1


@inline
def _detach(graph: _Graph, edge: int) -> None:
    row = graph.rows[edge]
    if graph.first[row] == edge:
        graph.first[row] = graph.following[edge]
    else:
        before = graph.first[row]
        while graph.following[before] != edge:
            before = graph.following[before]
        graph.following[before] = graph.following[edge]
    graph.rows[edge] = -1
    graph.weights[row] -= 1


@inline
def _search(graph: _Graph, column: int, reached: int, is_thorough: bool) -> int:
    """Breadth first from a column. Takes and returns the number of rows that a search reached."""
    depth, paths, queue = graph.depth, graph.paths, graph.queue
    for index in range(reached):
        depth[queue[index]], paths[queue[index]] = _FAR, 0
    reached = done = steps = 0
    allowance = min(max(_BUDGET // len(graph.rows), _FEWEST_STEPS), _MOST_STEPS)
    for edge in range(graph.starts[column], graph.starts[column + 1]):
        if graph.rows[edge] >= 0:
            depth[graph.rows[edge]], paths[graph.rows[edge]] = 0, 1
            queue[reached] = graph.rows[edge]
            reached += 1
    while done < reached:
        row = queue[done]
        done += 1
        level = depth[row] + 1
        limit = _NEAREST_STEPS if level == 1 or is_thorough else allowance
        all_found = reached == len(queue) and level > depth[queue[reached - 1]]
        if all_found or steps >= limit or level == _FAR:
            break
        edge = graph.first[row]
        while edge >= 0 and steps < limit:
            through = graph.columns[edge]
            for onward in range(graph.starts[through], graph.starts[through + 1]):
                other = graph.rows[onward]
                steps += 1
                if other >= 0 and depth[other] >= level:
                    if depth[other] == _FAR:
                        queue[reached] = other
                        reached += 1
                    depth[other], paths[other] = level, min(paths[other] + paths[row], 2**20)
            edge = graph.following[edge]
    return reached


@inline
def _cost(graph: _Graph, row: int) -> Any:
    """Far rows first, then light ones; but where 4-cycles must close, as few as possible."""
    major, minor = np.int64(graph.weights[row]), np.int64(graph.paths[row])
    if graph.depth[row] == 1:
        major, minor = minor, major
    return (np.int64(_FAR - graph.depth[row]) << 44) + (major << 22) + minor


def graph_of(starts: np.ndarray, rows: np.ndarray, columns: np.ndarray, checks: int) -> _Graph:
    """As if the edges that have a row had been attached in their order. All arrays are int32."""
    first, weights, depth, paths, queue = np.zeros((5, checks), np.int32)
    first[:], depth[:], following = -1, _FAR, np.full(len(rows), -1, np.int32)
    edges = np.flatnonzero(rows >= 0)
    edges = edges[np.argsort(rows[edges], kind="stable")]
    is_later = rows[edges[1:]] == rows[edges[:-1]]
    following[edges[1:][is_later]] = edges[:-1][is_later]
    np.maximum.at(first, rows[edges], edges)
    np.add.at(weights, rows[edges], 1)
    return _Graph(starts, rows, columns, first, following, weights, depth, paths, queue)


@kernel
def grow(graph: _Graph, dice: np.ndarray, thorough_edges: int) -> None:
    """Give a row to each edge that has none. The look for ties starts at the row in `dice`.

    The first `thorough_edges` get a thorough search.
    """
    rows, columns, checks = graph.rows, graph.columns, len(graph.first)
    reached, lightest, ties = np.int64(0), -1, 0
    for edge in range(len(rows)):
        if rows[edge] >= 0:
            continue
        while ties == 0:
            lightest += 1
            for row in range(checks):
                ties += graph.weights[row] == lightest
        reached = _search(graph, columns[edge], reached, edge < thorough_edges)
        best, lowest, row = 0, 2**62, int(dice[edge])
        for _ in range(checks):
            row = row + 1 if row + 1 < checks else 0
            cost = _cost(graph, row)
            if cost < lowest:
                best, lowest = row, cost
                if cost == lightest << 22:
                    break
        ties -= graph.weights[best] == lightest
        _attach(graph, edge, np.int64(best))


@kernel
def rebalance(graph: _Graph, surplus: np.ndarray) -> None:
    """Move `surplus[i]` edges out of each row i, as far as there are moves."""
    columns, following, checks, reached = graph.columns, graph.following, len(surplus), np.int64(0)
    for source in range(checks):
        while surplus[source] > 0:
            moved, best, lowest = -1, -1, 2**62
            edge = graph.first[source]
            for _ in range(min(graph.weights[source], 256)):
                following_edge = following[edge]
                _detach(graph, edge)
                reached = _search(graph, columns[edge], reached, False)
                for row in range(checks):
                    if surplus[row] < 0 and graph.depth[row] > 0 and _cost(graph, row) < lowest:
                        moved, best, lowest = edge, row, _cost(graph, row)
                _attach(graph, edge, source)
                edge = following_edge
                if lowest >> 44 == 0:
                    break
            if moved < 0:
                break
            _detach(graph, moved)
            _attach(graph, moved, best)
            surplus[source] -= 1
            surplus[best] += 1
