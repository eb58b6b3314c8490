"""The (t_d, t_u) errors that a code is sure to correct (Ben-Hur and Cassuto, ISIT 2023)."""

from typing import NamedTuple

import numpy as np

from barrierlab.core.barrier import BarrierCode
from barrierlab.core.code import Code
from barrierlab.core.constituent import ConstituentCode
from barrierlab.core.enumeration import all_codewords
from barrierlab.errors import InputError

MAX_COMPARED = 2**13
_ROWS_AT_ONCE = 256


class Guarantee(NamedTuple):
    """Up to `down` downward errors, together with up to `up` upward ones, are always corrected."""

    down: int
    up: int


def constituents(code: Code) -> dict[str, ConstituentCode]:
    """The linear codes behind `code.matrices`, by role."""
    if not isinstance(code, BarrierCode):
        return {"code": code} if isinstance(code, ConstituentCode) else {}
    # A code with a residual code for each support shortens the one in its option `residual`.
    residual = code.residual_code or getattr(code, "residual", None)
    parts = {"indicator": code.indicator_code, "residual": residual}
    return {role: part for role, part in parts.items() if isinstance(part, ConstituentCode)}


def guarantees(code: Code) -> list[Guarantee]:
    """The largest pairs that the constituents' distances prove, by rising `down` (Theorem 1)."""
    distances = {role: part.d for role, part in constituents(code).items()}
    if "code" in distances:
        errors = (distances["code"] - 1) // 2
        return [Guarantee(down, errors - down) for down in range(errors + 1)]
    erasures = distances.get("residual", 1) - 1
    if "indicator" not in distances:
        return [Guarantee(erasures, code.n)]
    errors = (distances["indicator"] - 1) // 2
    return [Guarantee(down, errors - down) for down in range(min(errors, erasures) + 1)]


def meets_proposition_1(code: Code, *, down: int, up: int) -> bool:
    """Whether every two codewords are 2(t_d + t_u) + 1 apart, or t_d + 1 in residual distance.

    It compares all pairs of up to 8,192 codewords, and refuses a larger code at once.
    """
    if min(down, up) < 0:
        raise InputError(f"down={down} and up={up} count errors; use 0 or more")
    words = all_codewords(code, limit=MAX_COMPARED)
    # Inner products of these count the positions where two words agree in each way.
    zeros, supports = (words == 0).astype(np.float32), (words != 0).astype(np.float32)
    symbols = np.hstack([words == symbol for symbol in range(1, code.alphabet)], dtype=np.float32)
    for start in range(0, len(words), _ROWS_AT_ONCE):
        rows, rest = slice(start, start + _ROWS_AT_ONCE), slice(start, None)
        equal = symbols[rows] @ symbols[rest].T
        hamming = code.n - equal - zeros[rows] @ zeros[rest].T
        residual = supports[rows] @ supports[rest].T - equal
        if ((hamming > 0) & (hamming <= 2 * (down + up)) & (residual <= down)).any():
            return False
    return True
