"""Finite fields as look-up tables, in galois's numbering of the elements."""

from functools import cache
from typing import NamedTuple

import numpy as np

from barrierlab.errors import InputError

MAX_FIELD = 256


class Field(NamedTuple):
    """The arithmetic of GF(q) as int16 tables, which kernels take as one argument.

    Attributes:
        add: The sum of each two elements, (q, q).
        multiply: Their product, (q, q).
        negative: Each element's additive inverse, (q,).
        inverse: Its multiplicative inverse, (q,); 0 for 0.

    Examples:
        >>> from barrierlab import algebra
        >>> int(algebra.field_tables(5).inverse[2])
        3
    """

    add: np.ndarray
    multiply: np.ndarray
    negative: np.ndarray
    inverse: np.ndarray


def characteristic(order: int) -> int:
    """The prime p of GF(p^m)."""
    return next(factor for factor in range(2, order + 1) if order % factor == 0)


def element_digits(order: int) -> np.ndarray:
    """(order, m): the digits of each element of GF(p^m), which add up modulo p."""
    prime = characteristic(order)
    places = [prime**power for power in range(8) if prime**power < order]
    return np.arange(order)[:, None] // places % prime


def is_field_order(order: int) -> bool:
    """Whether GF(order) exists and is within the limit: `order` is a prime power up to 256.

    Examples:
        >>> from barrierlab import algebra
        >>> [order for order in range(10) if algebra.is_field_order(order)]
        [2, 3, 4, 5, 7, 8, 9]
    """
    if not 2 <= order <= MAX_FIELD:
        return False
    return any(characteristic(order) ** power == order for power in range(1, 9))


@cache
def field_tables(order: int) -> Field:
    """The tables of GF(order)."""
    if not is_field_order(order):
        raise InputError(f"GF({order}) is not supported; use a prime power up to {MAX_FIELD}")
    elements = np.arange(order)
    prime = characteristic(order)
    if prime == order:
        add = np.add.outer(elements, elements) % order
        multiply = np.outer(elements, elements) % order
    else:
        import galois

        # Left to itself, galois spends seconds compiling arithmetic that is used here only once.
        fields = [galois.GF(size, compile="python-calculate") for size in (prime, order)]
        elements = fields[1].elements
        add, multiply = elements[:, None] + elements, elements[:, None] * elements
        for each in fields:
            each.compile("auto")
    add, multiply = np.array(add, np.int16), np.array(multiply, np.int16)
    negative, inverse = (add == 0).argmax(axis=1), (multiply == 1).argmax(axis=1)
    return Field(add, multiply, negative.astype(np.int16), inverse.astype(np.int16))
