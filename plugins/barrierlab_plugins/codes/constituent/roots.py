"""What BCH and Reed-Solomon codes share: consecutive roots in an extension field."""

from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from barrierlab import OptionError
from barrierlab.algebra import ParityChecks, row_reduce
from barrierlab_plugins.codes.constituent.designed import Designed

MAX_EXTENSION = 2**16
MAX_ENTRIES = 2**24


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


def characteristic(order: int) -> int:
    """The prime that the order of a field is a power of."""
    return next(factor for factor in range(2, order + 1) if order % factor == 0)


def extension_order(order: int, cycle: int) -> int | None:
    """The order of the smallest field over GF(order) with a root of unity of that order."""
    size = order
    while size <= MAX_EXTENSION and (size - 1) % cycle:
        size *= order
    return size if size <= MAX_EXTENSION else None


def cosets(order: int, cycle: int) -> Iterator[tuple[list[int], int]]:
    """The cyclotomic cosets from 1 up, each with the first exponent that is not yet covered."""
    covered, first = set(), 1
    while first < cycle:
        coset = [first]
        while (following := coset[-1] * order % cycle) != first:
            coset.append(following)
        covered.update(coset)
        while first in covered:
            first += 1
        yield coset, first


def _degree(size: int, prime: int) -> int:
    return next(degree for degree in range(1, 17) if prime**degree == size)


def _powers_of_x(size: int, *, conway: bool) -> np.ndarray:
    """The powers of x modulo a primitive polynomial that galois chooses, in its numbering."""
    import galois

    prime = characteristic(size)
    degree = _degree(size, prime)
    # Left to itself, galois spends many seconds compiling the arithmetic of the prime field.
    base = galois.GF(prime, compile="python-calculate")
    try:
        choose = galois.conway_poly if conway or degree == 1 else galois.matlab_primitive_poly
        coefficients = np.array(choose(prime, degree).coeffs, np.int64)[:0:-1]
    finally:
        base.compile("auto")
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


@dataclass(frozen=True, kw_only=True)
class ConsecutiveRoots(Designed):
    """The polynomials over GF(q) with roots β, β², ..., β^(δ - 1), highest coefficient first.

    The message comes first. An extended code ends in one more symbol, which makes the sum 0.
    """

    @property
    @abstractmethod
    def cycle(self) -> int:
        """The order of β."""

    @property
    @abstractmethod
    def designed_distance(self) -> int:
        """δ, or δ + 1 for an extended code."""

    @property
    def extended(self) -> bool:
        """Whether the last symbol is an overall check."""
        return self.n > self.cycle

    @property
    def family_decoder(self) -> str:
        return "algebraic"

    def require_small_matrix(self) -> None:
        """For `validate`: refuse a matrix past the limit."""
        if (self.n - self.k) * self.n > MAX_ENTRIES:
            least = self.n - MAX_ENTRIES // self.n
            problem = f"needs a matrix of over {MAX_ENTRIES:,} entries; use {least:,} or more"
            raise OptionError("k", self.k, problem)

    @cached_property
    def extension(self) -> Extension:
        """The field of the roots."""
        return extension(self.alphabet, extension_order(self.alphabet, self.cycle) or 0)

    def locator_logs(self, exponents: np.ndarray) -> np.ndarray:
        """(exponents, n): logarithms of the powers of each position's locator, β^degree.

        The overall check has the locator 0.
        """
        units = len(self.extension.logs) - 1
        degrees = np.arange(self.n - self.extended)[::-1]
        logs = np.outer(exponents, degrees) % self.cycle * (units // self.cycle)
        last = np.where(exponents == 0, 0, 2 * units)[:, None]
        return np.hstack([logs, last]) if self.extended else logs

    def build(self) -> np.ndarray:
        field, n = self.extension, self.n
        places = field.prime ** np.arange(_degree(len(field.logs), field.prime))
        rows = [np.ones(n, np.int16)] if self.extended else []
        for coset, _ in cosets(self.alphabet, self.cycle):
            if len(rows) == n - self.k:
                break
            # Summing over conjugates gives a trace, in GF(q). Its shifts span the root's checks.
            logs = self.locator_logs(np.array(coset))[:, : n - self.extended]
            digits = (field.powers[logs][..., None] // places).sum(axis=0) % field.prime
            trace = field.symbols[digits @ places].astype(np.int16)
            rows += [np.pad(np.roll(trace, i), (0, int(self.extended))) for i in range(len(coset))]
        return row_reduce(ParityChecks.of(rows, field=self.alphabet)).toarray()[::-1]
