"""The fields that algebraic codes are built in: galois's own, and tables of them for kernels."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple

import numpy as np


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


@contextmanager
def galois_field(order: int) -> Iterator[Any]:
    """`galois.GF(order)` in plain Python. Left to itself, galois compiles for many seconds."""
    import galois

    sizes = sorted({characteristic(order), order})
    fields = [galois.GF(size, compile="python-calculate") for size in sizes]
    try:
        yield fields[-1]
    finally:
        for field in fields:
            field.compile("auto")


def _degree(size: int, prime: int) -> int:
    return next(degree for degree in range(1, 17) if prime**degree == size)


def _powers_of_x(size: int, *, conway: bool) -> np.ndarray:
    """The powers of x modulo a primitive polynomial that galois chooses, in its numbering."""
    import galois

    prime = characteristic(size)
    degree = _degree(size, prime)
    with galois_field(prime):
        choose = galois.conway_poly if conway or degree == 1 else galois.matlab_primitive_poly
        coefficients = np.array(choose(prime, degree).coeffs, np.int64)[:0:-1]
    step = np.vstack([np.eye(degree, dtype=np.int64)[1:], -coefficients % prime])
    digits = np.eye(1, degree, dtype=np.int64)
    while len(digits) < size - 1:
        digits, step = np.vstack([digits, digits @ step % prime]), step @ step % prime
    return digits[: size - 1] @ prime ** np.arange(degree)


@cache
def extension(order: int, size: int) -> Extension:
    """GF(size) over GF(order).

    Over a prime field it has the textbook polynomial, as `galois.BCH` does. Over others it has
    Conway's, whose subfields agree with the symbols of GF(order).
    """
    prime, cycle = characteristic(order), size - 1
    once = _powers_of_x(size, conway=order != prime)
    powers = np.concatenate([once, once, np.zeros(2 * cycle + 1, np.int64)])
    logs = np.full(size, 2 * cycle)
    logs[once] = np.arange(cycle)
    zech = np.tile(logs[once - once % prime + (once + 1) % prime], 2)
    elements = np.arange(order)
    if order != prime:
        elements[_powers_of_x(order, conway=True)] = once[:: cycle // (order - 1)]
    symbols = np.full(size, -1)
    symbols[elements] = np.arange(order)
    tables = [table.astype(np.int32) for table in (powers, logs, zech, symbols, elements)]
    return Extension(tables[0], tables[1], tables[2], tables[3], tables[4], prime)
