"""The fields that algebraic codes are built in, as tables of their powers, for kernels too."""

from functools import cache
from typing import NamedTuple

import numpy as np

from barrierlab.algebra import field_tables

# The textbook primitive polynomials of GF(4) to GF(2^16). Asking galois would add a quarter second.
_BINARY = (7, 11, 19, 37, 67, 137, 285, 529, 1033, 2053, 4179, 8219, 17475, 32771, 69643)


class Extension(NamedTuple):
    """A field of N + 1 elements that holds GF(q), as int32 tables of powers and logarithms.

    The logarithm of 0 is 2N, and the powers from 2N on are 0, so products need no test for 0.
    """

    powers: np.ndarray  # (4N + 1,)
    logs: np.ndarray  # (N + 1,)
    zech: np.ndarray  # (2N,): the logarithm of 1 + α^i
    symbols: np.ndarray  # (N + 1,): each element's symbol of GF(q), or -1
    elements: np.ndarray  # (q,): the reverse
    prime: int

    def sum(self, terms: np.ndarray) -> np.ndarray:
        """The sum of elements along the first axis: digit by digit, modulo the prime."""
        places = self.prime ** np.arange(_degree(len(self.logs), self.prime))
        return (terms[..., None] // places).sum(axis=0) % self.prime @ places


def characteristic(order: int) -> int:
    """The prime that the order of a field is a power of."""
    return next(factor for factor in range(2, order + 1) if order % factor == 0)


def _degree(size: int, prime: int) -> int:
    return next(degree for degree in range(1, 17) if prime**degree == size)


def usual_polynomial(order: int, size: int) -> int:
    """The primitive polynomial of GF(size) for a code over GF(order), as a number.

    Over a prime field it is the textbook one, as in `galois.BCH`. Over others it is Conway's, whose
    subfields are numbered as in `galois.GF`.
    """
    prime = characteristic(size)
    degree = _degree(size, prime)
    if order == 2 and degree > 1:
        return _BINARY[degree - 2]
    import galois

    choose = galois.matlab_primitive_poly if order == prime and degree > 1 else galois.conway_poly
    # Left to itself, galois compiles the prime field's arithmetic for many seconds.
    field = galois.GF(prime, compile="python-calculate")
    polynomial = int(choose(prime, degree))
    field.compile("auto")
    return polynomial


@cache
def _powers_of_x(size: int, polynomial: int) -> np.ndarray:
    """The first size - 1 powers of x modulo a monic polynomial, with their digits as numbers."""
    prime = characteristic(size)
    degree = _degree(size, prime)
    places = prime ** np.arange(degree)
    step = np.vstack([np.eye(degree, dtype=np.int64)[1:], -(polynomial // places) % prime])
    digits = np.eye(1, degree, dtype=np.int64)
    while len(digits) < size - 1:
        digits, step = np.vstack([digits, digits @ step % prime]), step @ step % prime
    return digits[: size - 1] @ places


def is_primitive(size: int, polynomial: int) -> bool:
    """Whether it is monic, and the powers of x modulo it are the non-zero elements of GF(size)."""
    if not size <= polynomial < 2 * size or polynomial % characteristic(size) == 0:
        return False
    return len(np.unique(_powers_of_x(size, polynomial))) == size - 1


@cache
def extension(order: int, size: int, polynomial: int | None = None) -> Extension:
    """GF(size) over GF(order), modulo a primitive polynomial or else the usual one.

    The digits of a symbol of GF(order) are the coefficients of the powers of its primitive element
    γ = α^((size - 1) / (order - 1)).
    """
    prime, cycle = characteristic(order), size - 1
    once = _powers_of_x(size, polynomial or usual_polynomial(order, size))
    powers = np.concatenate([once, once, np.zeros(2 * cycle + 1, np.int64)])
    logs = np.full(size, 2 * cycle)
    logs[once] = np.arange(cycle)
    zech = np.tile(logs[once - once % prime + (once + 1) % prime], 2)
    places, degree = prime ** np.arange(_degree(size, prime)), _degree(order, prime)
    basis = once[:: cycle // (order - 1)][:degree, None] // places % prime
    elements = (np.arange(order)[:, None] // places[:degree] % prime) @ basis % prime @ places
    symbols = np.full(size, -1)
    symbols[elements] = np.arange(order)
    tables = [table.astype(np.int32) for table in (powers, logs, zech, symbols, elements)]
    return Extension(tables[0], tables[1], tables[2], tables[3], tables[4], prime)


def symbol_polynomial(order: int, size: int, polynomial: int | None) -> int | None:
    """The minimal polynomial of that γ, which numbers the symbols; None where it is galois's."""
    prime = characteristic(order)
    if polynomial is None or order == prime:
        return None
    field = extension(order, size, polynomial)
    highest = field.symbols[field.powers[(size - 1) // (order - 1) * _degree(order, prime)]]
    minimal = order + int(field_tables(order).negative[highest])
    return None if minimal == usual_polynomial(order, order) else minimal
