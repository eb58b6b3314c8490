"""A punctured indicator code as it is sent. Its punctured bits have no cells."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from barrierlab.algebra import ParityChecks
from barrierlab.core.constituent import Distance
from barrierlab.core.derived import DerivedCode, OverFactors, Shortened
from barrierlab.errors import InputError

MAX_ELIMINATION_STEPS = 50_000_000  # About five seconds.


@dataclass(frozen=True, kw_only=True)
class AsSent(DerivedCode):
    """The words of a binary `parent` without its punctured positions. It is decoded as that."""

    @cached_property
    def kept(self) -> np.ndarray:
        """The parent's positions that are sent."""
        return np.setdiff1d(np.arange(self.parent.n), self.parent.punctured)

    def build(self) -> ParityChecks:
        """Each punctured column is eliminated by its lightest row. Stored words rest on that."""
        checks, punctured = self.parent.checks, self.parent.punctured
        rows = [set(row.tolist()) for row in np.split(checks.columns, checks.row_starts[1:-1])]
        by_column = np.split(checks.rows[checks.column_edges], checks.column_starts[1:-1])
        order = punctured[np.argsort(checks.column_weights[punctured], kind="stable")].tolist()
        holders, steps = {column: set(by_column[column].tolist()) for column in order}, 0
        for column in order:
            holding = holders.pop(column)
            if not holding:
                problem = "a whole codeword lies in the punctured indicator bits"
                raise InputError(f"{problem}, so no decoder can recover them; puncture others")
            pivot = rows[min(holding, key=lambda row: (len(rows[row]), row))].copy()
            steps += len(pivot) * len(holding)
            if steps > MAX_ELIMINATION_STEPS:
                limit = f"over {MAX_ELIMINATION_STEPS:,} steps to eliminate"
                raise InputError(f"the punctured indicator bits take {limit}; puncture fewer")
            for row in holding:
                rows[row] ^= pivot
            for other in pivot & holders.keys():
                holders[other] ^= holding
        rows = [row for row in rows if row]
        numbers = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
        columns = np.searchsorted(self.kept, [column for row in rows for column in row])
        return ParityChecks((len(rows), len(self.kept)), numbers, columns)

    def known_distance(self) -> Distance:
        return Distance(max(self.parent.d - len(self.parent.punctured), 1), exact=False)

    def shortened(self, length: int) -> NoReturn:
        self.rate_matched(length=length)


def unmatched(code: Any) -> tuple[Any, dict[str, Any]]:
    """The plugin that a code is derived from, and the arguments of `rate_matched` that did that."""
    if isinstance(code, AsSent):
        return unmatched(code.parent)
    if isinstance(code, Shortened):
        return code.parent, code.matching
    if isinstance(code, OverFactors):
        return code.parent, {"length": code.length} if code.length else {}
    return code, {}


def hides_bits(code: Any) -> bool:
    """Whether a code, or its indicator code, is an `AsSent`: its matrix is not the one decoded."""
    return isinstance(getattr(code, "indicator_code", code), AsSent)
