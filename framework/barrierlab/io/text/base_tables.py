"""Writes a quasi-cyclic matrix as its table of shifts."""

from pathlib import Path

import numpy as np

from barrierlab.algebra.checks import ParityChecks
from barrierlab.writing import write_text


def write_base_table(checks: ParityChecks, size: int, file: Path) -> None:
    """Write what `base_table_text` gives."""
    write_text(file, base_table_text(checks, size))


def base_table_text(checks: ParityChecks, size: int) -> str:
    """In AFF3CT's layout, for a matrix of shifted identities of this size. -1 is a zero block."""
    table = np.full((checks.shape[0] // size, checks.n // size), -1)
    first = checks.rows % size == 0
    blocks, shifts = np.divmod(checks.columns[first], size)
    table[checks.rows[first] // size, blocks] = shifts
    rows = "".join(" ".join(f"{shift:3d}" for shift in row) + "\n" for row in table.tolist())
    return f"{table.shape[1]} {table.shape[0]} {size}\n\n{rows}"
