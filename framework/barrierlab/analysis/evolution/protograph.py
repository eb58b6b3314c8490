"""The protograph of a Tanner graph, and density evolution on it for erasures, which is exact.

Nodes that look alike to any depth send messages with the same law, so one of them stands for all.
Colour refinement finds those classes from the matrix alone, in any order of its rows and columns.
A lifted code shrinks to its base table or less, and a graph without symmetry is its own protograph.
"""

import functools
import math
from typing import Any

import numpy as np

from barrierlab.algebra import ParityChecks
from barrierlab.analysis.evolution.bisection import last_passing

# Shares of erased symbols. At a threshold they fall from the first to the second within this factor
# on the odds of an erasure. An error floor falls far more slowly.
_LEFT, _VANISHED, _SHARPNESS = 1e-6, 1e-7, 1.1
_SMALL_DISTURBANCE, _DIED_OUT = 1e-3, 1e-12  # in the test of stability
_MOST_REFINEMENTS = 200  # Past these the graph stands for itself, which is slower but as exact.
# Edge updates in one run of the recursion. More would place the threshold of a large graph more
# finely, and take longer.
_WORK, _FEWEST_ITERATIONS, _MOST_ITERATIONS = 3 * 10**7, 400, 10**5


class Protograph:
    """The classes of a graph's variables and checks. An edge's type is the classes of its ends."""

    def __init__(self, checks: ParityChecks, is_punctured: np.ndarray) -> None:
        column_classes, row_classes = _equitable_partition(checks, is_punctured)
        ends = row_classes[checks.rows] * checks.n + column_classes[checks.columns]
        types = np.unique(ends, return_inverse=True)[1]
        _, columns, sizes = np.unique(column_classes, return_index=True, return_counts=True)
        rows = np.unique(row_classes, return_index=True)[1]
        self._variables = _edge_types(columns, checks.column_starts, types[checks.column_edges])
        self._checks = _edge_types(rows, checks.row_starts, types)
        self._shares, self._is_punctured = sizes / checks.n, is_punctured[columns]
        affordable = _WORK // max(int(checks.column_weights[columns].sum()), 1)
        self._iterations = min(max(affordable, _FEWEST_ITERATIONS), _MOST_ITERATIONS)

    def course(self, epsilon: float, *, start: float = 1.0, goal: float = _VANISHED) -> np.ndarray:
        """The share of erased symbols before and after each iteration.

        It ends at `goal`, at a fixed point, or when the work is spent.

        Args:
            start: The probability that a check's first message is erased.
        """
        from barrierlab.analysis.evolution.erasure_kernel import evolve

        erased, course = np.where(self._is_punctured, 1.0, epsilon), np.empty(self._iterations)
        length = evolve(*self._variables, *self._checks, self._shares, erased, start, goal, course)
        return course[:length]

    def threshold(self) -> tuple[float, float] | None:
        """Between the last ε at which the erasures vanish and the first at which some are left.

        With it comes the most by which its odds may be off, as a share. None if those two lie far
        apart, as on an error floor.
        """

        @functools.cache
        def course(odds: float) -> np.ndarray:
            return self.course(from_odds(odds))

        def vanishes(odds: float) -> bool:
            return bool(course(odds)[-1] <= _VANISHED)

        def may_vanish(odds: float) -> bool:
            return bool(course(odds)[-1] <= _LEFT) or len(course(odds)) == self._iterations

        precision = max(0.5 / self._iterations, 5e-5)
        low, high = (last_passing(test, precision) for test in (vanishes, may_vanish))
        if low is None or high is None or high > _SHARPNESS * low:
            return None
        return from_odds(math.sqrt(low * high)), high / low - 1 + 2 * precision

    def is_stable(self, bhattacharyya: float) -> bool:
        """The stability condition: whether the last errors die out, on a channel of any kind.

        To first order, the messages' Bhattacharyya parameters follow the recursion for erasures.
        """
        course = self.course(bhattacharyya, start=_SMALL_DISTURBANCE, goal=_DIED_OUT)
        is_still_falling = len(course) == self._iterations and course[-1] < course[-2]
        return bool(course[-1] <= _LEFT or is_still_falling)

    def has_floor(self, bhattacharyya: float) -> bool:
        """Whether errors may be left even on a somewhat better channel."""
        better = from_odds(to_odds(bhattacharyya) / _SHARPNESS)
        return bool(self.course(better, start=_SMALL_DISTURBANCE, goal=_DIED_OUT)[-1] > _VANISHED)


def to_odds(probability: float) -> float:
    """p / (1 - p)."""
    return probability / (1 - probability)


def from_odds(odds: float) -> float:
    """The probability that has these odds."""
    return odds / (1 + odds)


def _equitable_partition(
    checks: ParityChecks, is_punctured: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A class for each column and each row, so that two of a class have like neighbours."""
    graph, rng = checks.adjacency.astype(np.uint64), np.random.default_rng(0)

    def refined(classes: np.ndarray, adjacency: Any, neighbours: np.ndarray) -> np.ndarray:
        # A sum of random 64-bit names tells the multisets of classes apart.
        own, others = (rng.integers(2**64, size=size, dtype=np.uint64) for size in adjacency.shape)
        return np.unique(own[classes] + adjacency @ others[neighbours], return_inverse=True)[1]

    columns = np.unique(is_punctured, return_inverse=True)[1]
    rows = np.zeros(checks.shape[0], np.int64)
    for _ in range(_MOST_REFINEMENTS):
        rows = refined(rows, graph, columns)
        finer = refined(columns, graph.T, rows)
        if finer.max() == columns.max():
            return columns, rows
        columns = finer
    return np.arange(checks.n), np.arange(checks.shape[0])


def _edge_types(
    chosen: np.ndarray, starts: np.ndarray, types: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Where the edges of each chosen node start, and their types."""
    weights = np.diff(starts)[chosen]
    kept_starts = np.concatenate([[0], np.cumsum(weights, dtype=np.int64)])
    edges = np.arange(kept_starts[-1]) + np.repeat(starts[chosen] - kept_starts[:-1], weights)
    return kept_starts, types[edges].astype(np.int32)
