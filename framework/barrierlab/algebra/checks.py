"""A sparse parity-check matrix over GF(q), which is also its Tanner graph."""

import hashlib
from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.algebra.edges import Edges
from barrierlab.algebra.field import Field
from barrierlab.algebra.numbering import (
    galois_field,
    matrix_field,
    renumbering,
    require_same_numbering,
    tables_modulo,
)
from barrierlab.algebra.symbols import as_words, read_only
from barrierlab.errors import InputError

MAX_LENGTH = 1_000_000
MAX_EDGES = 50_000_000


class ParityChecks:
    """A matrix of any rank, stored by rows, in the order given. It never changes.

    Attributes:
        shape: (checks, n).
        field: The order q of the field.
        polynomial: That which numbers the elements, of entries and of words. None is galois's.
        row_starts: Row i holds the edges from `row_starts[i]` up to `row_starts[i + 1]`.
        columns: The column of each edge, rising within a row.
        values: The non-zero entry of each edge.

    Examples:
        >>> from barrierlab.algebra import ParityChecks
        >>> checks = ParityChecks((2, 3), [0, 0, 1, 1], [0, 1, 1, 2], [1, 2, 1, 1], field=3)
        >>> checks.toarray().tolist(), checks.column_weights.tolist()
        ([[1, 2, 0], [0, 1, 1]], [1, 2, 1])
    """

    def __init__(
        self,
        shape: tuple[int, int],
        rows: ArrayLike,
        columns: ArrayLike,
        values: ArrayLike = 1,
        *,
        field: int = 2,
        polynomial: int | None = None,
    ) -> None:
        """Build from the positions and values of the non-zero entries, in any order.

        Args:
            shape: (checks, n).
            rows: The row of each entry, from 0.
            columns: The column of each entry, from 0.
            values: The element of each entry, or one for all, in galois's default numbering.
            field: The order q of GF(q). In place of 2, a galois array's own field is taken.
            polynomial: Another numbering of GF(p^m), such as 301 for x^8 + x^5 + x^3 + x^2 + 1.
        """
        field = matrix_field(values, field)
        tables_modulo(field, polynomial)
        require_same_numbering(
            galois_field(values), np.asarray(values), field, "entries", polynomial
        )
        self.polynomial = polynomial
        self.shape, self.field = (int(shape[0]), int(shape[1])), int(field)
        if not (0 <= self.shape[0] <= MAX_LENGTH and 1 <= self.shape[1] <= MAX_LENGTH):
            raise InputError(f"a matrix of shape {self.shape} needs 1 to {MAX_LENGTH:,} columns")
        at_row, at_column = np.asarray(rows, np.int64), np.asarray(columns, np.int64)
        if at_row.ndim != 1 or at_row.shape != at_column.shape:
            raise InputError("a matrix needs one row index and one column index for each entry")
        if len(at_row) > MAX_EDGES:
            raise InputError(f"the matrix has {len(at_row):,} entries; the limit is {MAX_EDGES:,}")
        for index, size in zip((at_row, at_column), self.shape, strict=True):
            if index.size and not 0 <= index.min() <= index.max() < size:
                raise InputError(f"an entry lies outside the matrix of shape {self.shape}")
        entries = np.broadcast_to(values, at_row.shape)
        wrong = ~np.isin(entries, np.arange(field))
        if wrong.any():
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
    def of(cls, matrix: Any, *, field: int = 2, polynomial: int | None = None) -> "ParityChecks":
        """Build from nested lists, a numpy or galois array, or a scipy sparse matrix.

        Args:
            matrix: Of shape (checks, n). A `ParityChecks` is returned as it is.
            field: The order q of GF(q). In place of 2, a galois array's own field is taken. One
                that is built on another polynomial than galois's default is refused.
            polynomial: Another numbering of GF(p^m), as for the constructor.

        Returns:
            The same matrix, stored sparsely.

        Examples:
            >>> from barrierlab.algebra import ParityChecks
            >>> ParityChecks.of([[1, 1, 0], [0, 1, 1]]).shape
            (2, 3)
        """
        if isinstance(matrix, cls):
            return matrix
        if hasattr(matrix, "tocoo"):
            sparse = matrix.tocoo()
            entries = sparse.row, sparse.col, sparse.data
            return cls(sparse.shape, *entries, field=field, polynomial=polynomial)
        try:
            dense = np.asarray(matrix)
        except ValueError:
            raise InputError("the rows of the matrix are not all of one length") from None
        if dense.ndim != 2 or dense.dtype.kind not in "biuf":
            raise InputError(f"a matrix is a 2-D array of numbers, not {dense.dtype} {dense.shape}")
        field = matrix_field(matrix, field)
        require_same_numbering(galois_field(matrix), dense, field, "entries", polynomial)
        rows, columns = np.nonzero(dense)
        entries = rows, columns, dense[rows, columns]
        return cls((len(dense), dense.shape[1]), *entries, field=field, polynomial=polynomial)

    @property
    def n(self) -> int:
        """The number of columns."""
        return self.shape[1]

    @property
    def tables(self) -> Field:
        """The arithmetic of its entries, and of the symbols of its words."""
        return tables_modulo(self.field, self.polynomial)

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
    def edges(self) -> Edges:
        """For kernels: `row_starts`, `columns`, `column_starts`, each column's rows, `values`."""
        by_column = self.column_starts.view(np.uint32), self.rows[self.column_edges].view(np.uint32)
        return Edges(*self.unsigned(), *by_column, self.values.view(np.uint16))

    @property
    def adjacency(self) -> Any:
        """The Tanner graph as a scipy `csr_array` of int32, with a 1 for each edge."""
        from scipy.sparse import csr_array

        ones = np.ones(len(self.columns), np.int32)
        return csr_array((ones, self.columns, self.row_starts), self.shape)

    @cached_property
    def digest(self) -> str:
        """A hash of the contents."""
        field = [self.field, self.polynomial] if self.polynomial else [self.field]
        parts = ([*self.shape, *field], self.row_starts, self.columns, self.values)
        return hashlib.sha256(np.concatenate(parts).astype("<i4").tobytes()).hexdigest()

    @property
    def is_dense(self) -> bool:
        """Whether over a quarter of the entries are non-zero, so that message passing is poor."""
        return 4 * len(self.columns) > self.shape[0] * self.n

    def toarray(self) -> np.ndarray:
        """The dense matrix, as int16 of shape (checks, n).

        Examples:
            >>> from barrierlab.algebra import ParityChecks
            >>> ParityChecks((1, 3), [0, 0], [0, 2]).toarray().tolist()
            [[1, 0, 1]]
        """
        dense = np.zeros(self.shape, np.int16)
        dense[self.rows, self.columns] = self.values
        return dense

    def transposed(self) -> "ParityChecks":
        """The transpose, of shape (n, checks), in which checks and symbols change places.

        Examples:
            >>> from barrierlab.algebra import ParityChecks
            >>> ParityChecks.of([[1, 0, 1]]).transposed().toarray().tolist()
            [[1], [0], [1]]
        """
        entries = self.columns, self.rows, self.values
        return ParityChecks(
            self.shape[::-1], *entries, field=self.field, polynomial=self.polynomial
        )

    def renumbered(self) -> "ParityChecks":
        """The matrix of the equivalent code with no `polynomial`: numbered as in galois.

        Examples:
            >>> from barrierlab.algebra import ParityChecks
            >>> ParityChecks.of([[1, 2]], field=8, polynomial=13).renumbered().toarray().tolist()
            [[1, 3]]
        """
        if self.polynomial is None:
            return self
        values = renumbering(self.field, self.polynomial)[self.values]
        return ParityChecks(self.shape, self.rows, self.columns, values, field=self.field)

    def submatrix(
        self, *, rows: np.ndarray | None = None, columns: np.ndarray | None = None
    ) -> "ParityChecks":
        """The given distinct `rows` and `columns`, in the given order. By default all of them.

        Examples:
            >>> from barrierlab.algebra import ParityChecks
            >>> ParityChecks.of([[1, 1, 0]]).submatrix(columns=[2, 0]).toarray().tolist()
            [[0, 1]]
        """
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
        return ParityChecks(
            (shape[0], shape[1]), *entries, field=self.field, polynomial=self.polynomial
        )

    def repeated_columns(self) -> list[list[int]]:
        """The groups of columns that are equal up to a non-zero factor.

        Any two columns of a group hold a codeword of weight 2. Zero columns form one group.

        Returns:
            The groups of two or more positions, from 0, each rising, by their first position.

        Examples:
            >>> from barrierlab.algebra import ParityChecks
            >>> ParityChecks.of([[1, 1, 2, 0], [2, 1, 1, 1]], field=3).repeated_columns()
            [[0, 2]]
        """
        field, edges, starts = self.tables, self.column_edges, self.column_starts
        values = self.values[edges]
        leading = values[np.repeat(starts[:-1], self.column_weights)]
        scaled = field.multiply[field.inverse[leading], values]
        entries = self.rows[edges].astype(np.uint64) * np.uint64(self.field) + scaled.astype("u8")
        # Only columns that share a hash are compared, which spares a long code the loop.
        mixed = entries * np.uint64(0x9E3779B97F4A7C15)
        sums = np.append(np.uint64(0), np.cumsum(mixed * (mixed >> np.uint64(29))))
        _, kinds, sizes = np.unique(np.diff(sums[starts]), return_inverse=True, return_counts=True)
        groups = defaultdict(list)
        for column in np.flatnonzero(sizes[kinds] > 1).tolist():
            groups[entries[starts[column] : starts[column + 1]].tobytes()].append(column)
        return [group for group in groups.values() if len(group) > 1]

    def satisfied_by(self, words: ArrayLike) -> np.ndarray:
        """For each of the `words` (frames, n), whether it has a zero syndrome and no erasure, -1.

        Examples:
            >>> from barrierlab.algebra import ParityChecks
            >>> ParityChecks.of([[1, 1, 0]]).satisfied_by([[1, 1, 0], [1, 0, 0]]).tolist()
            [True, False]
        """
        from barrierlab.algebra import gf2, sparse_kernels

        batch = read_only(
            as_words(words, self.n, self.field, erasures=True, polynomial=self.polynomial)
        )
        if self.field == 2:
            return gf2.satisfied(batch, *self.unsigned())
        return sparse_kernels.satisfied(self.edges, self.tables, batch)

    def unsigned(self) -> tuple[np.ndarray, np.ndarray]:
        """The sparse structure for kernels: numba tests no unsigned index for being negative.

        Returns:
            Views of `row_starts` and `columns` as uint32.

        Examples:
            >>> from barrierlab.algebra import ParityChecks
            >>> [each.tolist() for each in ParityChecks.of([[1, 0, 1]]).unsigned()]
            [[0, 2], [0, 2]]
        """
        return self.row_starts.view(np.uint32), self.columns.view(np.uint32)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ParityChecks) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __getstate__(self) -> dict[str, Any]:
        stored = ("shape", "field", "polynomial", "row_starts", "columns", "values")
        return {name: getattr(self, name) for name in stored}

    def __repr__(self) -> str:
        return f"{self.shape[0]}x{self.n} over GF({self.field}), {self.digest[:12]}"
