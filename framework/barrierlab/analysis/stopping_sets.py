"""Stopping sets, which decide where peeling fails, and the union bounds from them."""

from collections.abc import Sequence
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
    """Upper bounds on the block erasure rate, and on that of the sent symbols, after peeling."""

    block: float
    symbol: float


@dataclass(frozen=True, kw_only=True)
class StoppingSets:
    """The non-empty sets of up to `size` columns that no row meets exactly once.

    Punctured columns are always erased, so they may be in a set but do not count to its size.

    Attributes:
        n: The number of symbols that are sent.
        counts: How many have each size, from 0 up. If `size` is 0, nothing was counted.
        minimal_counts: How many of them hold no smaller one.
        minimal: The positions of the minimal ones, from 0. At most 10,000 are listed.

    Examples:
        >>> stopping_sets([[1, 1, 0], [1, 1, 1]]).minimal
        ((0, 1),)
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
        """For the erasure channel: `leading_terms`, plus the chance of more than `size` erasures.

        Args:
            epsilon: The probability that a symbol is erased.

        Returns:
            Upper bounds on the block and the symbol erasure rate after peeling.

        Examples:
            >>> stopping_sets([[1, 1]]).union_bounds(0.5)
            UnionBounds(block=0.25, symbol=0.25)
        """
        from scipy.stats import binom

        block, symbol = self.leading_terms(epsilon)
        if self.complete:
            return UnionBounds(block, symbol)
        if not self.size:  # then even sets of punctured columns alone may have been missed
            return UnionBounds(1.0, epsilon)
        block += binom.sf(self.size, self.n, epsilon)
        symbol += epsilon * binom.sf(self.size - 1, self.n - 1, epsilon)
        return UnionBounds(float(block), float(symbol))

    def leading_terms(self, epsilon: float) -> UnionBounds:
        """The union sums over the sizes that were searched. Unless `complete`, they bound nothing.

        Peeling fails only if a minimal stopping set is erased. But what it leaves may be any
        stopping set, so the second sum runs over all of them.

        Examples:
            >>> stopping_sets([[1, 1, 0], [0, 1, 1]], 2).leading_terms(0.5)
            UnionBounds(block=0.0, symbol=0.0)
        """
        if not 0 <= epsilon <= 1:
            raise InputError(f"epsilon={epsilon} is not a probability; use a value from 0 to 1")
        block = sum(count * epsilon**size for size, count in enumerate(self.minimal_counts))
        symbols = sum(count * size * epsilon**size for size, count in enumerate(self.counts))
        return UnionBounds(float(block), float(symbols / max(self.n, 1)))


def stopping_sets(
    checks: ParityChecks, size: int | None = None, *, punctured: Sequence[int] | np.ndarray = ()
) -> StoppingSets:
    """The small stopping sets of a parity-check matrix, by branch and bound.

    Args:
        checks: The matrix, of shape (checks, n).
        size: The largest size to search. By default, as large as is found in a moment. A size above
            64, or one whose search would pass 10^9 steps (some seconds), is refused.
        punctured: The columns that are not sent, such as `code.punctured`. They do not count to a
            set's size, and the search has to go as much further as there are of them.

    Returns:
        How many sets have each size, and the minimal ones.

    Examples:
        >>> stopping_sets([[1, 1, 0], [0, 1, 1]]).counts
        (0, 0, 0, 1)
        >>> stopping_sets([[1, 1, 0], [0, 1, 1]], punctured=[0]).counts
        (0, 0, 1)
    """
    from barrierlab.analysis.stopping_kernel import search

    checks = ParityChecks.of(checks)
    if not np.isin(punctured, np.arange(checks.n)).all():
        raise InputError(f"punctured must list columns of the matrix; use 0 to {checks.n - 1:,}")
    sent = 1 - np.isin(np.arange(checks.n), punctured).astype(np.int64)
    unsent = checks.n - int(sent.sum())
    if size is not None:
        whole = isinstance(size, int | np.integer)
        if not (whole and size >= 1 and min(size + unsent, checks.n) <= MAX_SIZE):
            less = f", less the {unsent:,} punctured columns" if unsent else ""
            advice = f"use a whole number from 1 to {MAX_SIZE}{less}"
            raise InputError(f"size={size} is out of range; {advice}")
    heaviest = int(checks.column_weights.max())
    steps = _QUICK_STEPS if size is None else MAX_STEPS
    largest = min(size + unsent if size else MAX_SIZE, checks.n)
    counts, listed = np.zeros((2, 1), np.int64), np.zeros((0, 0), np.int64)
    expected = cost = 0
    # Each size costs several times the one before, so starting afresh wastes little.
    for trial in [largest] if checks.n <= 20 and heaviest <= 20 else range(1, largest + 1):
        found = np.zeros((2, trial + 1), np.int64), np.full((MAX_LISTED, trial), -1, np.int64)
        before = steps
        steps = search(checks.edges, sent, heaviest, steps, *found) if expected <= steps else -1
        if steps < 0:
            if size is None:
                break
            reached = trial - 1 - unsent
            advice = f"use size {reached} or less" if reached > 0 else "give no size"
            raise InputError(
                f"the search for stopping sets of size {max(reached, 0) + 1} would pass the limit "
                f"of {MAX_STEPS:,} steps; {advice}"
            )
        counts, listed = found
        # A search that would not end within the limit is better not begun.
        expected, cost = (before - steps) ** 2 // max(cost, 10**5), before - steps
    sets = (tuple(sorted(set(row) - {-1})) for row in listed[: counts[1].sum()].tolist())
    # A set with few sent columns may hold all the punctured ones, so only these sizes are whole.
    counts = counts[:, : max(counts.shape[1] - unsent, 1)]
    if counts.shape[1] == 1 and unsent < checks.n:
        return StoppingSets(n=checks.n - unsent, counts=(0,), minimal_counts=(0,), minimal=())
    by_size = sorted((int(sent[list(each)].sum()), each) for each in sets)
    return StoppingSets(
        n=checks.n - unsent,
        counts=tuple(counts[0].tolist()),
        minimal_counts=tuple(counts[1].tolist()),
        minimal=tuple(each for weight, each in by_size if weight < counts.shape[1]),
    )
