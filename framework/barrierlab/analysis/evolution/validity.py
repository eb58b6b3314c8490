"""Whether density evolution represents a matrix. It takes a node's messages to be independent."""

import numpy as np

from barrierlab.algebra import ParityChecks
from barrierlab.analysis.puncturing import left_by_peeling

SHORTEST_REPRESENTED = 500
"""The length from which a code's waterfall lies near its threshold."""

# Of the further checks that two symbols of a check share, in the mean. The 4-cycles of a random
# graph are gone in a longer one. Those beyond them come from a construction, and would stay.
_MOST_OVERLAP, _MOST_OVERLAP_BEYOND_CHANCE = 0.5, 0.1
# Of the checks that another holds, but for one symbol. They raise the threshold by about as much.
_MOST_REPEATED = 0.002
_SAMPLED_ROWS = 1024


def objection_to_graph(checks: ParityChecks) -> str | None:
    """Why the graph is not like a long, locally tree-like one; None if it is."""
    from scipy.sparse import block_array
    from scipy.sparse.csgraph import connected_components

    if not len(checks.columns):
        return "has no checks"
    if checks.is_dense:
        return "is dense, so its messages are far from independent"
    graph = checks.adjacency
    rows = np.random.default_rng(0).permutation(checks.shape[0])[:_SAMPLED_ROWS]
    shared, weights = (graph[rows] @ graph.T).tocoo(), checks.row_weights[rows]
    overlap = max(_ordered_pairs(shared.data), 1) / max(_ordered_pairs(weights), 1) - 1
    chance = _ordered_pairs(checks.column_weights) ** 2 * _ordered_pairs(checks.row_weights)
    chance /= len(checks.columns) ** 4
    if overlap > min(chance + _MOST_OVERLAP_BEYOND_CHANCE, _MOST_OVERLAP):
        return (
            "has too many 4-cycles for its messages to be independent: two symbols of a check "
            f"share {overlap:.2g} further checks on average"
        )
    is_inside = shared.data >= np.maximum(weights[shared.row] - 1, 3)
    repeated = len(np.unique(shared.row[is_inside & (rows[shared.row] != shared.col)])) / len(rows)
    if repeated > _MOST_REPEATED:
        return f"repeats {repeated:.1%} of its checks in others, so their messages count twice"
    _, pieces = connected_components(block_array([[None, graph.T], [graph, None]]))
    longest = int(np.bincount(pieces[: checks.n]).max())
    if longest < min(SHORTEST_REPRESENTED, checks.n / 2 + 1):
        return f"falls into separate short codes, of at most {longest} symbols"
    return None


def why_no_threshold(checks: ParityChecks, punctured: np.ndarray) -> str:
    """Of a matrix on which no level of noise was found to separate success from failure."""
    if left := len(left_by_peeling(checks, punctured.tolist())):
        return f"leaves {left:,} punctured symbols unknown to sum-product, even without noise"
    if light := np.count_nonzero(checks.column_weights < 2):
        return f"has an error floor at any noise, from columns of weight 0 or 1 ({light:,} in all)"
    return "shows no sharp change from success to failure, as the noise grows"


def _ordered_pairs(sizes: np.ndarray) -> float:
    return float(sizes @ (sizes - 1.0))
