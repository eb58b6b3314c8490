"""Repetition codes."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from barrierlab import ConstituentCode, Distance
from barrierlab.algebra import MAX_LENGTH, ParityChecks, field_tables

_LONGEST_ELIMINATED = 256


@dataclass(frozen=True, kw_only=True)
class Repetition(ConstituentCode):
    """One symbol, sent n times. Each check compares two neighbours.

    Attributes:
        n: The length.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("repetition", n=5)
        >>> code.n, code.k, code.d
        (5, 1, 5)
    """

    n: int = 7
    usual_decoder: ClassVar[str] = "reed"

    def validate(self) -> None:
        self.require_range("n", 1, MAX_LENGTH)

    def build(self) -> ParityChecks:
        rows = np.arange(self.n - 1)
        values = np.repeat([1, field_tables(self.alphabet).negative[1]], len(rows))
        entries = np.tile(rows, 2), np.concatenate([rows, rows + 1]), values
        return ParityChecks((self.n - 1, self.n), *entries, field=self.alphabet)

    def known_distance(self) -> Distance:
        return Distance(self.n, exact=True)

    @property
    def usual_erasure_decoder(self) -> str:
        # On a chain of checks peeling fills as much as elimination, and in linear time.
        return "gaussian" if self.n <= _LONGEST_ELIMINATED else "peeling"
