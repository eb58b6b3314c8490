"""Generalised LDPC codes (Tanner, 1981)."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from barrierlab import ConstituentCode, Distance, InputError, OptionError
from barrierlab.algebra import ParityChecks, girth
from barrierlab_plugins.codes.constituent.hamming import Hamming
from barrierlab_plugins.codes.graphs.equal_columns import warn_of_equal_columns
from barrierlab_plugins.codes.graphs.growth import (
    MAX_COLUMN_WEIGHT,
    grown_edges,
    regular_rows,
    seeded_order,
)


@dataclass(frozen=True, kw_only=True)
class Gldpc(ConstituentCode):
    """A regular graph, grown edge by edge, in which each constraint is a small code.

    Attributes:
        local: The code that the symbols of each constraint must form. By default Hamming (16, 11).
        n: The length. By default the first that fits from 192 up, and lets two constraints share
            just one symbol.
        column_weight: The number of constraints on each symbol.
        seed: Picks the graph, and the order of the symbols in each constraint.

    Examples:
        >>> import barrierlab as bl
        >>> bl.make_code("gldpc", local=bl.make_code("hamming"), n=49).constraints.shape
        (14, 7)
    """

    local: ConstituentCode = dataclasses.field(default_factory=lambda: Hamming(m=4, extended=True))
    n: int | None = None  # type: ignore[assignment]
    column_weight: int = 2
    seed: int = 0
    usual_decoder: ClassVar[str] = "local"
    usual_erasure_decoder: ClassVar[str] = "local"

    def validate(self) -> None:
        self.require_range("column_weight", 1, MAX_COLUMN_WEIGHT)
        self.require_range("seed", 0)
        if self.field is not None:
            try:
                object.__setattr__(self, "local", self.local.over_field(self.field))
            except OptionError as error:
                raise error.under("local") from None
        if len(self.local.punctured):
            raise InputError("the local code is punctured, but a constraint needs every symbol")
        size, weight = self.local.n, self.column_weight
        if self.n is None:
            step = size // math.gcd(size, weight)
            shortest = max(192, size * (size * (weight - 1) + 1) // weight)
            object.__setattr__(self, "n", -(-shortest // step) * step)
        regular_rows(self.n or 0, weight, size)

    @property
    def alphabet(self) -> int:
        return self.local.alphabet

    def over_field(self, order: int) -> ConstituentCode:
        # The local code knows whether it can change its field, and words the refusal.
        return self if self.alphabet == order else dataclasses.replace(self, field=order)

    @cached_property
    def constraints(self) -> np.ndarray:
        """The positions that form each local codeword, in its order: (constraints, local n)."""
        n, size = self.n or 0, self.local.n
        count, weights = n * self.column_weight // size, np.full(n, self.column_weight)
        rows, columns = grown_edges(weights, count, self.seed, surplus_of=lambda each: each - size)
        order = seeded_order(len(rows), self.seed, "sockets")
        return columns[order[np.argsort(rows[order], kind="stable")]].reshape(count, size)

    def build(self) -> ParityChecks:
        local, count = self.local.checks, len(self.constraints)
        rows = np.arange(count)[:, None] * local.shape[0] + local.rows
        entries = rows.ravel(), self.constraints[:, local.columns].ravel()
        shape = count * local.shape[0], self.n or 0
        values = np.tile(local.values, count)
        checks = ParityChecks(
            shape, *entries, values, field=local.field, polynomial=local.polynomial
        )
        advice = "a local code of distance 3 or more avoids them"
        return warn_of_equal_columns(checks, shape[0], "gldpc", advice)

    def known_distance(self) -> Distance | None:
        rows = np.arange(self.constraints.size) // self.local.n
        graph = ParityChecks((len(self.constraints), self.n or 0), rows, self.constraints.ravel())
        # Each constraint on a non-zero symbol holds d - 1 more: other ones, if no 4-cycle exists.
        disjoint = 1 if girth(graph) == 4 else self.column_weight
        return Distance(1 + disjoint * (self.local.d - 1), exact=False)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"constraints": self.constraints}
