"""Quasi-cyclic graphs: a base graph whose edges become circulants, with shifts for a high girth."""

import numpy as np

from barrierlab_plugins.codes.graphs.growth import grown_edges, seeded_integers

_LONGEST_PATH = 4  # in rows; a cycle that it closes has length 10


def lifted_edges(
    weights: np.ndarray, checks: int, size: int, *seed: object
) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of the lifted graph, for a base graph with these column weights.

    Each circulant gets the shift that closes the longest cycles, and of those the fewest.
    """
    base_rows, base_columns = grown_edges(weights, checks, *seed)
    offsets, dice = np.arange(size), seeded_integers(len(base_rows), "shifts", *seed)
    rows = (base_rows[:, None] * size + offsets).astype(np.int64)
    columns = np.zeros_like(rows)
    for edge, (row, column) in enumerate(zip(base_rows, base_columns, strict=True)):
        graph = rows[:edge].ravel(), columns[:edge].ravel()
        # With shift s, the first row of the circulant meets its column s.
        costs = _cycles(*graph, row * size, column * size + offsets, checks * size)
        best = np.flatnonzero(costs == costs.min())
        columns[edge] = column * size + (offsets + best[dice[edge] % len(best)]) % size
    return rows.ravel(), columns.ravel()


def _cycles(
    rows: np.ndarray, columns: np.ndarray, start: int, targets: np.ndarray, checks: int
) -> np.ndarray:
    """What it costs to join a row to each target column, by a breadth-first search from the row."""
    costs = np.zeros(len(targets), np.int64)
    front: np.ndarray = np.zeros(checks)
    seen_rows, seen_columns = np.zeros(checks, bool), np.zeros(targets[-1] + 1, bool)
    front[start] = 1
    for depth in range(_LONGEST_PATH):
        seen_rows |= front > 0
        paths = np.bincount(columns, front[rows], len(seen_columns)) * ~seen_columns
        seen_columns |= paths > 0
        found = np.minimum(paths[targets], 2**40 - 1).astype(np.int64)
        costs += (found > 0) * ((_LONGEST_PATH - depth) << 40) + found
        if costs.all():
            break
        front = np.bincount(rows, paths[columns], checks) * ~seen_rows
    return costs
