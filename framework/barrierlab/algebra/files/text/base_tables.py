"""Writes a quasi-cyclic matrix as its table of shifts."""

from pathlib import Path

import numpy as np

from barrierlab.algebra.checks import ParityChecks


def write_base_table(checks: ParityChecks, size: int, file: Path) -> None:
    """In AFF3CT's layout, for a matrix of shifted identities of this size. -1 is a zero block."""
    table = np.full((checks.shape[0] // size, checks.n // size), -1)
    first = checks.rows % size == 0
    blocks, shifts = np.divmod(checks.columns[first], size)
    table[checks.rows[first] // size, blocks] = shifts
    header = f"{table.shape[1]} {table.shape[0]} {size}\n"
    np.savetxt(file, table, "%3d", header=header, comments="")
