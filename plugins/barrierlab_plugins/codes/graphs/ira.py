"""Irregular repeat-accumulate codes (Jin, Khandekar and McEliece, 2000)."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from barrierlab import OptionError
from barrierlab.algebra import ParityChecks, StoredMatrix, read_matrix
from barrierlab_plugins.codes.constituent.matrix import require_file
from barrierlab_plugins.codes.graphs.equal_columns import (
    advice_on_columns,
    warn_of_equal_columns,
    with_distinct_columns,
)
from barrierlab_plugins.codes.graphs.growth import GrownCode, grown_edges, labelled, seeded_order
from barrierlab_plugins.notices import no_effect


@dataclass(frozen=True, kw_only=True)
class Ira(GrownCode):
    """k message columns and then a staircase, so that encoding takes linear time.

    Attributes:
        n: The length. By default 192, or that of the file.
        column_weight: The weight of each message column. By default 3.
        fractions: The share of the message columns that has each of `degrees`. They add up to 1.
        path: A matrix file to use in place of a grown graph. It must end in a staircase.
        variable: The name of the matrix in a .mat or .npz file that holds several.
        distinct_columns: Moves edges until no column equals another, or a multiple of it, so that
            the distance is 3 or more. A graph without such columns stays as it is.

    Examples:
        >>> import barrierlab as bl
        >>> bl.make_code("ira", n=96, k=64).checks.shape
        (32, 96)
    """

    n: int | None = None  # type: ignore[assignment]
    path: Path | None = None
    variable: str | None = None
    distinct_columns: bool = dataclasses.field(default=False, metadata={"added": True})

    def validate(self) -> None:
        if self.path is not None:
            self._validate_file(self.path)
            return
        if self.variable is not None:
            raise OptionError("variable", self.variable, "needs a path")
        if self.n is None:
            object.__setattr__(self, "n", GrownCode.n)
        super().validate()

    def _validate_file(self, path: Path) -> None:
        require_file(path)
        self.require_without("path", "column_weight", "degrees", "fractions", "distinct_columns")
        if self.seed:
            no_effect("seed", self.seed, "the ira matrix comes from a file")
        checks = self._stored.checks
        count, n = checks.shape
        if not 0 < count < n or not _is_staircase(checks.submatrix(columns=np.arange(n)[-count:])):
            problem = f"has no staircase in its last {count} columns; use the code matrix for it"
            raise OptionError("path", path, problem)
        for option, value in (("n", n), ("k", n - count)):
            if getattr(self, option) not in (None, value):
                raise OptionError(option, getattr(self, option), f"is not the file's; use {value}")
            object.__setattr__(self, option, value)
        if checks.field != 2:
            object.__setattr__(self, "field", checks.field)

    @cached_property
    def _stored(self) -> StoredMatrix:
        return read_matrix(str(self.path), variable=self.variable, field=self.field)

    @cached_property
    def punctured(self) -> np.ndarray:
        return self._stored.punctured if self.path else np.zeros(0, np.int64)

    def build(self) -> ParityChecks:
        if self.path:
            return self._stored.checks
        n, k = self.n or 0, self.k or 0
        steps, stairs = _staircase(n - k)
        weights = np.append(np.minimum(self.weights_of(k), n - k), np.bincount(stairs))
        if self.column_weight and self.column_weight > n - k:
            no_effect("column_weight", self.column_weight, f"there are only {n - k} checks")
        advice = advice_on_columns(weights, n - k, self.alphabet, distinct=self.distinct_columns)
        # Ties go to rows with neighbouring numbers, which must not be neighbours on the staircase.
        names = seeded_order(n - k, self.seed, "rows")
        rows, columns = grown_edges(weights, n - k, self.seed, last_rows=names[steps])
        checks = labelled((n - k, n), np.argsort(names)[rows], columns, self.alphabet, self.seed)
        if self.distinct_columns:
            return with_distinct_columns(checks, self.seed, movable=k, keep_row_weights=False)
        return warn_of_equal_columns(checks, n - k, "ira", advice)


def _staircase(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns of the diagonal and the subdiagonal, in the order of either."""
    edges = np.arange(2 * size - 1)
    return (edges + 1) // 2, edges // 2


def _is_staircase(square: ParityChecks) -> bool:
    rows, columns = _staircase(square.n)
    return np.array_equal(square.rows, rows) and np.array_equal(square.columns, columns)
