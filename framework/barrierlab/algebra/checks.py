"""A sparse parity-check matrix over GF(q), which is also its Tanner graph."""

import hashlib
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.algebra.field import field_tables
from barrierlab.algebra.symbols import as_words, read_only
from barrierlab.errors import InputError

MAX_LENGTH = 1_000_000
MAX_EDGES = 50_000_000


class ParityChecks:
    """A matrix of any rank, stored by rows, in the order given. It never changes.

    Attributes:
        shape: (checks, n).
        field: The order q of the field.
        row_starts: Row i holds the edges from `row_starts[i]` up to `row_starts[i + 1]`.
        columns: The column of each edge, rising within a row.
        values: The non-zero entry of each edge.
    """

    def __init__(
        self,
        shape: tuple[int, int],
        rows: ArrayLike,
        columns: ArrayLike,
        values: ArrayLike = 1,
        *,
        field: int = 2,
    ) -> None:
        """Build from the positions and values of the non-zero entries, in any order."""
        field_tables(field)
        self.shape, self.field = (int(shape[0]), int(shape[1])), int(field)
        if not (0 <= self.shape[0] <= MAX_LENGTH and 1 <= self.shape[1] <= MAX_LENGTH):
            raise InputError(f"a matrix of shape {self.shape} needs 1 to {MAX_LENGTH:,} columns")
        at_row, at_column = np.asarray(rows, np.int64), np.asarray(columns, np.int64)
        if at_row.ndim != 1 or at_row.shape != at_column.shape:
            raise InputError("a matrix needs one row and one column for each entry")
        if len(at_row) > MAX_EDGES:
            raise InputError(f"the matrix has {len(at_row):,} entries; the limit is {MAX_EDGES:,}")
        for index, size in zip((at_row, at_column), self.shape, strict=True):
            if index.size and not 0 <= index.min() <= index.max() < size:
                raise InputError(f"an entry lies outside the matrix of shape {self.shape}")
        entries = np.broadcast_to(values, at_row.shape)
        if (wrong := ~np.isin(entries, np.arange(field))).any():
            raise InputError(
                f"the matrix holds {entries[wrong][0]} in row {at_row[wrong][0] + 1}, column "
                f"{at_column[wrong][0] + 1}; over GF({field}) use 0 to {field - 1}"
            )
        present = entries != 0
        places, first = np.unique((at_row * self.n + at_column)[present], return_index=True)
        if len(places) < present.sum():
            raise InputError("the matrix lists one entry twice")
        starts = np.searchsorted(places, np.arange(self.shape[0] + 1) * self.n)
        self.row_starts = starts.astype(np.int32)
        self.columns = (places % self.n).astype(np.int32)
        self.values = entries[present][first].astype(np.int16)

    @classmethod
    def of(cls, matrix: Any, *, field: int = 2) -> "ParityChecks":
        """Build from nested lists, a numpy or galois array, or a scipy sparse matrix."""
        if isinstance(matrix, cls):
            return matrix
        if hasattr(matrix, "tocoo"):
            sparse = matrix.tocoo()
            return cls(sparse.shape, sparse.row, sparse.col, sparse.data, field=field)
        try:
            dense = np.asarray(matrix)
        except ValueError:
            raise InputError("the rows of the matrix are not all of one length") from None
        if dense.ndim != 2 or dense.dtype.kind not in "biuf":
            raise InputError(f"a matrix is a 2-D array of numbers, not {dense.dtype} {dense.shape}")
        rows, columns = np.nonzero(dense)
        return cls((len(dense), dense.shape[1]), rows, columns, dense[rows, columns], field=field)

    @property
    def n(self) -> int:
        """The number of columns."""
        return self.shape[1]

    @property
    def row_weights(self) -> np.ndarray:
        """The number of edges in each row."""
        return np.diff(self.row_starts)

    @property
    def column_weights(self) -> np.ndarray:
        """The number of edges in each column."""
        return np.bincount(self.columns, minlength=self.n)

    @cached_property
    def rows(self) -> np.ndarray:
        """The row of each edge."""
        return np.repeat(np.arange(self.shape[0], dtype=np.int32), self.row_weights)

    @cached_property
    def column_starts(self) -> np.ndarray:
        """Column j holds `column_edges[column_starts[j] : column_starts[j + 1]]`."""
        return np.concatenate([[0], np.cumsum(self.column_weights)]).astype(np.int32)

    @cached_property
    def column_edges(self) -> np.ndarray:
        """The edges, sorted by column."""
        return np.argsort(self.columns, kind="stable").astype(np.int32)

    @cached_property
    def digest(self) -> str:
        """A hash of the contents."""
        parts = ([*self.shape, self.field], self.row_starts, self.columns, self.values)
        return hashlib.sha256(np.concatenate(parts).astype("<i4").tobytes()).hexdigest()

    def toarray(self) -> np.ndarray:
        """The dense int16 matrix."""
        dense = np.zeros(self.shape, np.int16)
        dense[self.rows, self.columns] = self.values
        return dense

    def submatrix(
        self, *, rows: np.ndarray | None = None, columns: np.ndarray | None = None
    ) -> "ParityChecks":
        """The given distinct rows and columns, in the given order. By default, all of them."""
        places, shape = [], []
        for kept, size, of_edge in zip(
            (rows, columns), self.shape, (self.rows, self.columns), strict=True
        ):
            chosen = np.arange(size) if kept is None else kept
            place = np.full(size, -1)
            place[chosen] = np.arange(len(chosen))
            places.append(place[of_edge])
            shape.append(len(chosen))
        edges = (places[0] >= 0) & (places[1] >= 0)
        entries = places[0][edges], places[1][edges], self.values[edges]
        return ParityChecks((shape[0], shape[1]), *entries, field=self.field)

    def satisfied_by(self, words: ArrayLike) -> np.ndarray:
        """For each word of a batch, whether it has no erasure and meets every check."""
        from barrierlab.algebra import gf2, sparse_kernels

        batch = read_only(as_words(words, self.n, self.field, erasures=True))
        if self.field == 2:
            return gf2.satisfied(batch, *self.unsigned())
        return sparse_kernels.satisfied(
            batch, *self.unsigned(), self.values, field_tables(self.field)
        )

    def unsigned(self) -> tuple[np.ndarray, np.ndarray]:
        """`row_starts` and `columns` as uint32, which spares kernels the test for a minus sign."""
        return self.row_starts.view(np.uint32), self.columns.view(np.uint32)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ParityChecks) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __getstate__(self) -> dict[str, Any]:
        stored = ("shape", "field", "row_starts", "columns", "values")
        return {name: getattr(self, name) for name in stored}

    def __repr__(self) -> str:
        return f"{self.shape[0]}x{self.n} over GF({self.field}), {self.digest[:12]}"
