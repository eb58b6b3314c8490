"""Stopping sets, which decide where peeling fails, and the union bounds from them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from barrierlab.algebra import ParityChecks
from barrierlab.errors import InputError

MAX_STEPS = 10**9
MAX_SIZE = 64
MAX_LISTED = 10_000
_QUICK_STEPS = 6 * 10**7


class UnionBounds(NamedTuple):
    """On the block erasure rate and the symbol erasure rate after peeling."""

    block: float
    symbol: float


@dataclass(frozen=True, kw_only=True)
class StoppingSets:
    """The non-empty sets of up to `size` columns that no row meets exactly once.

    Attributes:
        n: The length of the code.
        counts: How many have each size, from 0 up.
        minimal_counts: How many of them hold no smaller one.
        minimal: The positions of the minimal ones, from 0. At most 10,000 are listed.
    """

    n: int
    counts: tuple[int, ...]
    minimal_counts: tuple[int, ...]
    minimal: tuple[tuple[int, ...], ...]

    @property
    def size(self) -> int:
        """The largest size that was searched."""
        return len(self.counts) - 1

    @property
    def complete(self) -> bool:
        """Whether every size was searched."""
        return self.size == self.n

    def union_bounds(self, epsilon: float) -> UnionBounds:
        """For the erasure channel. Unless `complete`, these are only the bounds' leading terms.

        Peeling fails only if a minimal stopping set is erased. But what it leaves may be any
        stopping set, so the second sum runs over all of them.
        """
        if not 0 <= epsilon <= 1:
            raise InputError(f"epsilon={epsilon} is not a probability; use a value from 0 to 1")
        block = sum(count * epsilon**size for size, count in enumerate(self.minimal_counts))
        symbols = sum(count * size * epsilon**size for size, count in enumerate(self.counts))
        return UnionBounds(float(block), float(symbols / self.n))


def stopping_sets(checks: ParityChecks, size: int | None = None) -> StoppingSets:
    """The stopping sets of up to `size` columns; by default, as large as is found in a moment.

    A size above 64, or one whose search would pass 10^9 steps (some seconds), is refused.
    """
    from barrierlab.analysis.stopping_kernel import Graph, search

    checks = ParityChecks.of(checks)
    whole = isinstance(size, int | np.integer)
    if size is not None and not (whole and 1 <= min(size, checks.n) <= MAX_SIZE):
        raise InputError(f"size={size} is out of range; use a whole number from 1 to {MAX_SIZE}")
    by_column = checks.column_starts, checks.rows[checks.column_edges]
    graph = Graph(checks.row_starts, checks.columns, *by_column)
    heaviest = int(checks.column_weights.max())
    steps, largest = _QUICK_STEPS if size is None else MAX_STEPS, min(size or MAX_SIZE, checks.n)
    counts, listed = np.zeros((2, 1), np.int64), np.zeros((0, 0), np.int64)
    expected = cost = 0
    # Each size costs several times the one before, so starting afresh wastes little.
    for trial in [largest] if checks.n <= 20 and heaviest <= 20 else range(1, largest + 1):
        found = np.zeros((2, trial + 1), np.int64), np.full((MAX_LISTED, trial), -1, np.int64)
        before = steps
        steps = search(graph, heaviest, steps, *found) if expected <= steps else -1
        if steps < 0:
            if size is None:
                break
            raise InputError(
                f"the search for stopping sets of size {trial} would pass the limit of "
                f"{MAX_STEPS:,} steps; use size {trial - 1} or less"
            )
        counts, listed = found
        # A search that would not end within the limit is better not begun.
        expected, cost = (before - steps) ** 2 // max(cost, 10**5), before - steps
    sets = (tuple(sorted(set(row) - {-1})) for row in listed[: counts[1].sum()].tolist())
    return StoppingSets(
        n=checks.n,
        counts=tuple(counts[0].tolist()),
        minimal_counts=tuple(counts[1].tolist()),
        minimal=tuple(sorted(sets, key=lambda each: (len(each), each))),
    )
