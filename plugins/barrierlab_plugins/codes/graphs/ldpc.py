"""Low-density parity-check codes by progressive edge growth."""

import dataclasses
from dataclasses import dataclass

import numpy as np

from barrierlab import ConstituentCode, InputError, OptionError
from barrierlab.algebra import (
    ParityChecks,
    SystematicEncoder,
    TriangularEncoder,
    elimination_limit,
    girth,
)
from barrierlab_plugins.codes.graphs.equal_columns import (
    advice_on_columns,
    warn_of_equal_columns,
    with_distinct_columns,
)
from barrierlab_plugins.codes.graphs.growth import GrownCode, grown_edges, labelled, regular_rows
from barrierlab_plugins.codes.graphs.lifting import lifted_edges
from barrierlab_plugins.notices import no_effect

MAX_LIFTING_WORK = 2**31  # circulants × edges
_DENSE_RANK_ENTRIES = 2**20


@dataclass(frozen=True, kw_only=True)
class Ldpc(GrownCode):
    """A seeded LDPC code by progressive edge growth, regular or with a degree distribution.

    The matrix has n - k rows. A binary one whose column weights are all even has one more, because
    its rows add up to zero. Columns are lighter than asked where there are too few rows for them.

    Attributes:
        row_weight: Makes the matrix exactly regular, and so sets k.
        even_rows: Gives each row an even weight, so that all-ones is a codeword and a barrier code
            carries a larger payload. One column gains an edge if their number is odd.
        distinct_columns: Moves edges until no column equals another, or a multiple of it, so that
            the distance is 3 or more. A graph without such columns stays as it is.
        thorough: Searches further for the cycles through columns of weight 4 or less. That is
            slower, and leaves a long code of high rate far fewer small absorbing sets.
        lifting: Makes a binary code quasi-cyclic, with circulants of this size. It must divide n
            and k. If all weights are even, one column of circulants gains an edge.
        girth: With `lifting`, the shortest cycle that is allowed. By default the shifts make it
            as long as they can.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("ldpc", n=96, k=80, distinct_columns=True)
        >>> code.checks.shape, code.d
        ((16, 96), 4)
    """

    row_weight: int | None = None
    even_rows: bool = False
    distinct_columns: bool = dataclasses.field(default=False, metadata={"added": True})
    thorough: bool = dataclasses.field(default=False, metadata={"added": True})
    lifting: int | None = dataclasses.field(default=None, metadata={"added": True})
    girth: int | None = dataclasses.field(default=None, metadata={"added": True})

    def validate(self) -> None:
        if self.row_weight is not None:
            self._validate_regular(self.row_weight)
        super().validate()
        limit = elimination_limit(2 if self.alphabet <= 16 else self.alphabet)
        if self._rank * self.n > limit:
            problem = f"is too long to encode: the limit on n(n - k) is {limit:,}; use the code ira"
            raise OptionError("n", self.n, problem)
        if self.lifting is not None:
            self._validate_lifting(self.lifting)
        elif self.girth is not None:
            raise OptionError("girth", self.girth, "applies to a quasi-cyclic code; add lifting")
        if self.even_rows and self.alphabet != 2:
            raise OptionError("even_rows", True, "needs a binary code")
        if self.even_rows and (self.row_weight or (self.n if self._rank == 1 else 0)) % 2:
            problem = f"cannot hold: each row has weight {self.row_weight or self.n}"
            raise OptionError("even_rows", True, problem)

    def _validate_regular(self, row_weight: int) -> None:
        if self.degrees:
            raise OptionError("row_weight", row_weight, "and degrees exclude each other")
        weight = 3 if self.column_weight is None else self.column_weight
        self.require_range("row_weight", weight + 1)
        rows = regular_rows(self.n, weight, row_weight)
        k = self.n - rows + self._redundant_rows(np.array([weight]))
        if self.k not in (None, k):
            problem = (
                f"does not fit the weights {weight} and {row_weight}; use {k}, or leave it out"
            )
            raise OptionError("k", self.k, problem)
        object.__setattr__(self, "k", k)

    def _validate_lifting(self, size: int) -> None:
        self.require_range("lifting", 2, self.n)
        self.require_range("girth", 4, 12)
        self.require_without("lifting", "row_weight", "even_rows", "distinct_columns", "thorough")
        if self.alphabet != 2:
            raise OptionError("lifting", size, f"needs a binary code, not GF({self.alphabet})")
        for name, value in (("n", self.n), ("k", self.k or 0)):
            if value % size:
                below = value - value % size
                near = " or ".join(str(each) for each in (below, below + size) if each)
                raise OptionError(name, value, f"is not a multiple of lifting={size}; use {near}")
        weights = self.weights_of(self.n // size)
        rows = self._rank // size
        if rows <= weights.min():
            problem = f"leaves {rows} rows of circulants, too few for columns of weight"
            advice = f"use {self._rank // (weights.min() + 1)} or less"
            raise OptionError("lifting", size, f"{problem} {weights.min()}; {advice}")
        if int(weights.sum()) ** 2 * size > MAX_LIFTING_WORK:
            problem = f"gives {weights.sum():,} circulants, too many to place; use a larger one"
            raise OptionError("lifting", size, problem)

    @property
    def circulant_size(self) -> int | None:
        return self.lifting

    def over_field(self, order: int) -> ConstituentCode:
        if self.row_weight and self.field is None and order != 2:
            return dataclasses.replace(self, field=order, k=None)
        return super().over_field(order)

    @property
    def _rank(self) -> int:
        return self.n - (self.k or 0)

    def _redundant_rows(self, column_weights: np.ndarray) -> int:
        """Binary rows add up to zero if every column's weight is even."""
        return 1 if self.alphabet == 2 and not (column_weights % 2).any() else 0

    def build(self) -> ParityChecks:
        if self.lifting:
            return self._lifted(self.lifting)
        weights, rank = self._column_weights(), self._rank
        count = rank + self._redundant_rows(weights)
        surplus_of = self._surplus if self.row_weight or self.even_rows else None
        if self.column_weight and self.column_weight > weights.max():
            reason = f"with n - k = {rank}, no column is heavier than {weights.max()}"
            no_effect("column_weight", self.column_weight, reason)
        advice = advice_on_columns(weights, count, self.alphabet, distinct=self.distinct_columns)
        for attempt in range(max(8, min(400, 100_000 // self.n))):
            rows, columns = grown_edges(
                weights, count, self.seed, attempt, surplus_of=surplus_of, thorough=self.thorough
            )
            checks = labelled((count, self.n), rows, columns, self.alphabet, self.seed, attempt)
            if self._surplus(checks.row_weights).any():
                continue
            if self.distinct_columns:
                checks = with_distinct_columns(
                    checks, self.seed, attempt, movable=self.n, keep_row_weights=bool(surplus_of)
                )
            if _dimension(checks) == self.k:
                return warn_of_equal_columns(checks, rank, "ldpc", advice)
        raise InputError(
            f"no LDPC matrix with n={self.n}, k={self.k} and these weights was found; "
            "use other weights, or another k"
        )

    def _lifted(self, size: int) -> ParityChecks:
        count, reached = self._rank // size, 0
        weights = np.minimum(self.weights_of(self.n // size), count)
        if not (weights % 2).any():  # Then the rows would add up to zero.
            weights[np.flatnonzero(weights == weights[0])[-1]] += 1
        for attempt in range(max(4, min(100, 50_000 // self.n))):
            edges = lifted_edges(weights, count, size, self.seed, attempt)
            checks = ParityChecks((self._rank, self.n), *edges)
            if _dimension(checks) == self.k:
                shortest = girth(checks) if self.girth else None
                if not (shortest and self.girth) or shortest >= self.girth:
                    return warn_of_equal_columns(checks, self._rank, "ldpc", "use a larger lifting")
                reached = max(reached, shortest)
        if reached:
            advice = f"use girth={reached}, lighter columns, or a longer code"
            raise OptionError("girth", self.girth, f"was not reached, only {reached}; {advice}")
        raise OptionError("lifting", size, "gave no matrix of full rank; use a smaller one")

    def _column_weights(self) -> np.ndarray:
        weights, rank = self.weights_of(self.n), self._rank
        if self.row_weight:
            return weights
        full = weights >= rank
        if self.alphabet == 2 and full.any():
            # Full columns would all be equal. Take the weights of all non-zero columns in turn.
            patterns = np.arange(full.sum()) % (2 ** min(rank, 62) - 1)
            weights[full] = rank - np.bitwise_count(patterns).astype(int)
            if len(weights) < 2**rank and full.all():
                weights[:] = (rank + 1) // 2
        weights = np.sort(np.minimum(weights, rank))
        if self.even_rows and weights.sum() % 2:
            weights[np.flatnonzero(weights == weights[0])[-1]] += 1
        return weights

    def _surplus(self, row_weights: np.ndarray) -> np.ndarray:
        """How many edges each row has too many."""
        if self.row_weight:
            return row_weights - self.row_weight
        surplus = np.zeros_like(row_weights)
        if self.even_rows:
            odd = np.flatnonzero(row_weights % 2)
            odd = odd[np.argsort(row_weights[odd], kind="stable")]
            surplus[odd] = np.repeat([-1, 1], len(odd) // 2)
        return surplus


def _dimension(checks: ParityChecks) -> int:
    is_long = checks.field == 2 and checks.shape[0] * checks.n > _DENSE_RANK_ENTRIES
    return len((TriangularEncoder if is_long else SystematicEncoder)(checks).message_positions)
