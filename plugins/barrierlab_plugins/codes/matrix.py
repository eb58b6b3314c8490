"""A code given by its parity-check matrix."""

from dataclasses import dataclass
from typing import Any

from barrierlab import ConstituentCode
from barrierlab.algebra import ParityChecks


@dataclass(frozen=True, kw_only=True)
class Matrix(ConstituentCode):
    """A code given by its parity-check matrix.

    Attributes:
        entries: The matrix itself, in Python: nested lists, an array or a sparse matrix.
    """

    entries: Any = None

    def validate(self) -> None:
        object.__setattr__(self, "entries", ParityChecks.of(self.entries, field=self.alphabet))

    def build(self) -> ParityChecks:
        return self.entries
