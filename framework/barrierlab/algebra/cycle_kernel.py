"""Breadth-first search for the shortest cycle of a bipartite graph."""

import numpy as np

from barrierlab.simd import kernel


@kernel
def shortest_cycle(starts: np.ndarray, neighbours: np.ndarray) -> int:
    """The girth, or 0. A node that has been searched from is removed, and so is every leaf."""
    nodes = len(starts) - 1
    state = np.zeros((5, nodes), np.int32)
    degrees, seen_from, depth, parent, queue = state[0], state[1], state[2], state[3], state[4]
    removed = np.zeros(nodes, np.bool_)
    waiting = 0
    for node in range(nodes):
        degrees[node], seen_from[node] = starts[node + 1] - starts[node], -1
        if degrees[node] < 2:
            removed[node], queue[waiting] = True, node
            waiting += 1
    best = nodes + 1
    for root in range(nodes):
        while waiting:
            waiting -= 1
            gone = queue[waiting]
            for edge in range(starts[gone], starts[gone + 1]):
                other = neighbours[edge]
                degrees[other] -= 1
                if degrees[other] < 2 and not removed[other]:
                    removed[other], queue[waiting] = True, other
                    waiting += 1
        if removed[root]:
            continue
        seen_from[root], depth[root], parent[root], queue[0] = root, 0, -1, root
        done, reached = 0, 1
        while done < reached and 2 * depth[queue[done]] + 2 < best:
            here = queue[done]
            done += 1
            for edge in range(starts[here], starts[here + 1]):
                other = neighbours[edge]
                if removed[other] or other == parent[here]:
                    continue
                if seen_from[other] == root:
                    best = min(best, depth[here] + depth[other] + 1)
                else:
                    seen_from[other], depth[other], parent[other] = root, depth[here] + 1, here
                    queue[reached] = other
                    reached += 1
        if best == 4:
            break
        removed[root], queue[0], waiting = True, root, 1
    return best if best <= nodes else 0
