"""What the bit-true decoders share to declare their C models, whose parts are in `c/`."""

from pathlib import Path
from typing import Any

from barrierlab.algebra import ParityChecks


def c_sources(*parts: str) -> list[Path]:
    """The files of these parts. Each may use those before it."""
    return [Path(__file__).parent / "c" / f"{part}.c" for part in parts]


def matrix_parameters(name: str, checks: ParityChecks) -> dict[str, Any]:
    """A sparse matrix's pattern, row by row."""
    return {
        f"{name}_ROWS": checks.shape[0],
        f"{name}_EDGES": len(checks.columns),
        f"{name}_STARTS": checks.row_starts,
        f"{name}_COLUMNS": checks.columns,
    }
