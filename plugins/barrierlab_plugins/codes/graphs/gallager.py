"""Gallager's regular LDPC codes (1963)."""

from dataclasses import dataclass

import numpy as np

from barrierlab import ConstituentCode
from barrierlab.algebra import ParityChecks
from barrierlab_plugins.codes.graphs.equal_columns import warn_of_equal_columns
from barrierlab_plugins.codes.graphs.growth import labelled, regular_rows, seeded_order
from barrierlab_plugins.notices import no_effect


@dataclass(frozen=True, kw_only=True)
class Gallager(ConstituentCode):
    """Bands of rows that each cover every column once: the first in order, the others at random.

    Short cycles are left to chance; `ldpc` avoids them. If the row weight does not divide n, a row
    runs on from one band into the next.

    Attributes:
        n: The length.
        column_weight: The weight of each column, which is the number of bands.
        row_weight: The weight of each row.
        seed: Picks the permutations.

    Examples:
        >>> import barrierlab as bl
        >>> bl.make_code("gallager", n=24, column_weight=3, row_weight=6).checks.shape
        (12, 24)
    """

    n: int = 192
    column_weight: int = 3
    row_weight: int = 6
    seed: int = 0

    def validate(self) -> None:
        self.require_range("row_weight", max(self.column_weight, 1) + 1)
        self.require_range("seed", 0)
        regular_rows(self.n, self.column_weight, self.row_weight)

    def build(self) -> ParityChecks:
        if self.seed and self.column_weight == 1 and self.alphabet == 2:
            no_effect("seed", self.seed, "a single band is not permuted")
        bands = [np.arange(self.n)]
        for band in range(1, self.column_weight):
            order = seeded_order(self.n, self.seed, band)
            unfinished_row = bands[-1][self.n - band * self.n % self.row_weight :]
            bands.append(order[np.argsort(np.isin(order, unfinished_row), kind="stable")])
        columns = np.concatenate(bands)
        rows = np.arange(len(columns)) // self.row_weight
        checks = labelled((rows[-1] + 1, self.n), rows, columns, self.alphabet, self.seed)
        advice = "another seed, or ldpc with row_weight and distinct_columns=true, may avoid them"
        return warn_of_equal_columns(checks, checks.shape[0], "gallager", advice)
