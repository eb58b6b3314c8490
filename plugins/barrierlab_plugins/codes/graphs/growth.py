"""What the seeded graph codes share: their random numbers, column weights and edge growth."""

import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from barrierlab import ConstituentCode, OptionError
from barrierlab.algebra import MAX_LENGTH, ParityChecks

MAX_COLUMN_WEIGHT = 64
MAX_GROWN_EDGES = 4_000_000
_LIGHT = 4  # Heavier columns are in few small absorbing sets.


def seeded_integers(count: int, *seed: object) -> np.ndarray:
    """Random 32-bit numbers from a hash: numpy does not promise the same ones in every version."""
    return np.frombuffer(hashlib.shake_128(repr(seed).encode()).digest(4 * count), "<u4")


def seeded_order(count: int, *seed: object) -> np.ndarray:
    """A random permutation."""
    return np.argsort(seeded_integers(count, *seed), kind="stable")


def labelled(
    shape: tuple[int, int], rows: np.ndarray, columns: np.ndarray, field: int, *seed: object
) -> ParityChecks:
    """The matrix with random non-zero entries at these places."""
    values = 1 + seeded_integers(len(rows), "labels", *seed) % (field - 1) if field > 2 else 1
    return ParityChecks(shape, rows, columns, values, field=field)


def regular_rows(n: int, column_weight: int, row_weight: int) -> int:
    """The number of rows of an exactly regular matrix, or an `OptionError` if there is none."""
    if not 1 <= column_weight <= MAX_COLUMN_WEIGHT:
        problem = f"is out of range; use 1 to {MAX_COLUMN_WEIGHT}"
        raise OptionError("column_weight", column_weight, problem)
    longest = min(MAX_LENGTH, MAX_GROWN_EDGES // column_weight)
    if n > longest:
        raise OptionError("n", n, f"is out of range; use {longest:,} or less")
    rows, left = divmod(n * column_weight, row_weight)
    shortest = row_weight + 1 if column_weight > 1 else row_weight
    if left or n < shortest:
        step = row_weight // math.gcd(column_weight, row_weight)
        problem = (
            f"with column weight {column_weight} and row weight {row_weight} gives "
            f"{n * column_weight}/{row_weight} rows; use a multiple of {step} from {shortest} up, "
            f"such as {-(-max(n, shortest) // step) * step}"
        )
        raise OptionError("n", n, problem)
    return rows


def grown_edges(
    weights: np.ndarray,
    checks: int,
    *seed: object,
    last_rows: np.ndarray | None = None,
    surplus_of: Callable[[np.ndarray], np.ndarray] | None = None,
    thorough: bool = False,
) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of a graph with these column weights, none above `checks`.

    Args:
        last_rows: The rows of the last edges, if those are fixed.
        surplus_of: Maps the row weights to how many edges each row must then give away.
        thorough: Search further from the light columns, which must come first.
    """
    from barrierlab_plugins.codes.graphs.growth_kernel import graph_of, grow, rebalance

    starts = np.concatenate([[0], np.cumsum(weights)]).astype(np.int32)
    columns = np.repeat(np.arange(len(weights), dtype=np.int32), weights)
    rows = np.full(len(columns), -1, np.int32)
    if last_rows is not None:
        rows[len(rows) - len(last_rows) :] = last_rows
    dice = (seeded_integers(len(rows), "ties", *seed) % checks).astype(np.int32)
    thorough_edges = int(weights[weights <= _LIGHT].sum()) if thorough else 0
    grow(graph_of(starts, rows, columns, checks), dice, thorough_edges)
    if surplus_of:
        surplus = surplus_of(np.bincount(rows, minlength=checks))
        rebalance(graph_of(starts, rows, columns, checks), surplus.astype(np.int32))
    return rows, columns


@dataclass(frozen=True, kw_only=True)
class GrownCode(ConstituentCode):
    """A code whose graph is grown edge by edge, each as far as possible from its column.

    Attributes:
        n: The length.
        k: The dimension, met exactly. By default n/2, or what the other options imply.
        column_weight: The weight of each column. By default 3.
        degrees: Several column weights, in place of `column_weight`.
        fractions: The share of the columns that has each of `degrees`. They add up to 1.
        seed: Picks one graph of the many. The same seed always gives the same matrix.
    """

    n: int = 192
    k: int | None = None  # type: ignore[assignment]
    column_weight: int | None = None
    degrees: tuple[int, ...] | None = None
    fractions: tuple[float, ...] | None = None
    seed: int = 0

    def validate(self) -> None:
        self.require_range("n", 2, MAX_LENGTH)
        self.require_range("column_weight", 1, MAX_COLUMN_WEIGHT)
        self.require_range("seed", 0)
        if self.degrees or self.fractions:
            self._validate_distribution(self.degrees or (), self.fractions or ())
        if self.k is None:
            object.__setattr__(self, "k", self.n // 2)
        self.require_range("k", 1, self.n - 1)
        edges = int(self.weights_of(self.n).sum())
        if edges > MAX_GROWN_EDGES:
            problem = f"gives {edges:,} edges; the limit is {MAX_GROWN_EDGES:,}"
            raise OptionError("n", self.n, problem)

    def _validate_distribution(self, degrees: tuple[int, ...], shares: tuple[float, ...]) -> None:
        if self.column_weight is not None:
            raise OptionError("column_weight", self.column_weight, "and degrees exclude each other")
        if not degrees or not 1 <= min(degrees) <= max(degrees) <= MAX_COLUMN_WEIGHT:
            problem = f"needs column weights from 1 to {MAX_COLUMN_WEIGHT}"
            raise OptionError("degrees", degrees, problem)
        if len(shares) != len(degrees):
            problem = f"needs one share for each of the degrees {list(degrees)}"
            raise OptionError("fractions", shares, problem)
        if min(shares) < 0 or not math.isclose(sum(shares), 1, abs_tol=0.011):
            raise OptionError("fractions", shares, "needs shares from 0 to 1 that add up to 1")

    def weights_of(self, columns: int) -> np.ndarray:
        """The weights of so many columns, rising: light columns need the most care, so go first."""
        if not (self.degrees and self.fractions):
            return np.full(columns, self.column_weight or 3)
        ends = np.rint(np.cumsum(self.fractions) / sum(self.fractions) * columns).astype(int)
        return np.sort(np.repeat(self.degrees, np.diff(ends, prepend=0)))
