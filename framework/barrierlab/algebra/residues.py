"""Symbols whose alphabet is no field: the Chinese remainder theorem splits them over fields.

Stored words depend on this numbering. The symbol s stands for the element s mod q of each GF(q).
"""

import math
from collections.abc import Sequence

import numpy as np

from barrierlab.algebra.symbols import ERASED


def factor_fields(order: int) -> tuple[int, ...]:
    """The prime-power factors of `order`, rising: the fields whose product has so many elements.

    Examples:
        >>> from barrierlab import algebra
        >>> algebra.factor_fields(12), algebra.factor_fields(16)
        ((3, 4), (16,))
    """
    factors = []
    for divisor in range(2, order + 1):
        if order % divisor == 0:
            factors.append(math.gcd(order, divisor ** order.bit_length()))
            order //= factors[-1]
    return tuple(sorted(factors))


def to_residues(symbols: np.ndarray, fields: Sequence[int]) -> list[np.ndarray]:
    """Each symbol's element in each of the fields.

    Args:
        symbols: An int16 array of symbols below the product of `fields`, or -1 for an erasure.
        fields: As `factor_fields` gives them.

    Returns:
        An array of the same shape for each field. An erasure stays one.

    Examples:
        >>> import numpy as np
        >>> from barrierlab import algebra
        >>> [each.tolist() for each in algebra.to_residues(np.int16([5, 4, -1]), (2, 3))]
        [[1, 0, -1], [2, 1, -1]]
    """
    if len(fields) == 1:
        return [symbols]
    every = np.arange(math.prod(fields))
    return [np.append(every % q, ERASED).astype(np.int16)[symbols] for q in fields]


def from_residues(residues: Sequence[np.ndarray], fields: Sequence[int]) -> np.ndarray:
    """The reverse of `to_residues`.

    Args:
        residues: An int16 array for each field, all of one shape.
        fields: As `factor_fields` gives them.

    Returns:
        The symbols. One is an erasure if it is erased in any field.

    Examples:
        >>> import numpy as np
        >>> from barrierlab import algebra
        >>> algebra.from_residues(np.int16([[1, 0, 1], [2, 1, -1]]), (2, 3)).tolist()
        [5, 4, -1]
    """
    if len(fields) == 1:
        return residues[0]
    every = np.arange(math.prod(fields))
    table = np.full([q + 1 for q in fields], ERASED, np.int16)
    table[tuple(every % q for q in fields)] = every
    return table[tuple(residues)]
