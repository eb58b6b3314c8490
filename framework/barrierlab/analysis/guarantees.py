"""The (t_d, t_u) errors that a code is sure to correct (Ben-Hur and Cassuto, ISIT 2023)."""

from typing import NamedTuple

import numpy as np

from barrierlab.analysis.distance import sent_distance
from barrierlab.core.barrier import BarrierCode
from barrierlab.core.code import Code
from barrierlab.core.constituent import ConstituentCode, by_role
from barrierlab.core.enumeration import all_codewords
from barrierlab.core.mapping import MappedCode
from barrierlab.errors import InputError

MAX_COMPARED = 2**13
_ROWS_AT_ONCE = 256


class Guarantee(NamedTuple):
    """Up to `down` downward errors, together with up to `up` upward ones, are always corrected."""

    down: int
    up: int


def constituents(code: Code) -> dict[str, ConstituentCode]:
    """The linear codes behind `code.matrices`, by role."""
    if isinstance(code, MappedCode):
        return {"binary": code.binary}
    if not isinstance(code, BarrierCode):
        return {"code": code} if isinstance(code, ConstituentCode) else {}
    parts = by_role("indicator", code.indicator_code)
    return parts | by_role("residual", code.parent_residual_code)


def guarantees(code: Code) -> list[Guarantee]:
    """The largest numbers of barrier errors that the code, as it is sent, is proved to correct.

    The pairs follow from the best known bounds on the constituents' minimum distances (Theorem 1),
    so the code may correct more. A bounded-distance decoder reaches them; message passing may not.

    Args:
        code: A barrier code or a linear code. Punctured positions do not count to a distance.

    Returns:
        Pairs (t_d, t_u), by rising t_d. There are none if puncturing makes two codewords alike.

    Examples:
        >>> import barrierlab as bl
        >>> guarantees(bl.make_code("hamming", m=3))
        [Guarantee(down=0, up=1), Guarantee(down=1, up=0)]
    """
    distances = {role: sent_distance(part).value for role, part in constituents(code).items()}
    if isinstance(code, MappedCode):
        distances = {"code": code.least_distance}
    if "code" in distances:
        errors = (distances["code"] - 1) // 2
        return [Guarantee(down, errors - down) for down in range(errors + 1)]
    erasures = min((d for role, d in distances.items() if role != "indicator"), default=1) - 1
    if "indicator" not in distances:
        # Without an indicator code a barrier code sends no 0, so it meets no upward error.
        return [Guarantee(erasures, code.n if isinstance(code, BarrierCode) else 0)]
    errors = (distances["indicator"] - 1) // 2
    return [Guarantee(down, errors - down) for down in range(min(errors, erasures) + 1)]


def meets_proposition_1(code: Code, *, down: int, up: int) -> bool:
    """Whether every two codewords are 2(t_d + t_u) + 1 apart, or t_d + 1 in residual distance.

    That is Proposition 1, which is enough for the code to correct those errors. Only the positions
    that are sent count.

    Args:
        code: A code of up to 8,192 words, which are all compared. A larger one is refused at once.
        down: The most downward errors, t_d.
        up: The most upward errors, t_u.

    Returns:
        Whether the condition holds.

    Examples:
        >>> import barrierlab as bl
        >>> hamming = bl.make_code("hamming", m=3)
        >>> code = bl.make_code("composite", indicator=hamming, residual=hamming)
        >>> meets_proposition_1(code, down=1, up=0), meets_proposition_1(code, down=1, up=1)
        (True, False)
    """
    if min(down, up) < 0:
        raise InputError(f"down={down} and up={up} count errors; use 0 or more")
    words = np.delete(all_codewords(code, limit=MAX_COMPARED), code.punctured, axis=1)
    # Inner products of these count the positions where two words agree in each way.
    zeros, supports = (words == 0).astype(np.float32), (words != 0).astype(np.float32)
    symbols = np.hstack([words == symbol for symbol in range(1, code.alphabet)], dtype=np.float32)
    for start in range(0, len(words), _ROWS_AT_ONCE):
        rows, rest = slice(start, start + _ROWS_AT_ONCE), slice(start, None)
        equal = symbols[rows] @ symbols[rest].T
        hamming = words.shape[1] - equal - zeros[rows] @ zeros[rest].T
        residual = supports[rows] @ supports[rest].T - equal
        conflicts = (hamming <= 2 * (down + up)) & (residual <= down)
        np.fill_diagonal(conflicts, False)  # each word with itself
        if conflicts.any():
            return False
    return True
