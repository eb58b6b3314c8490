"""What BCH and Reed-Solomon codes share: consecutive roots in an extension field."""

import dataclasses
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from barrierlab import OptionError
from barrierlab.algebra import ParityChecks, row_reduce
from barrierlab_plugins.codes.constituent.algebraic_code import AlgebraicCode
from barrierlab_plugins.codes.constituent.fields import (
    characteristic,
    extension,
    is_primitive,
    symbol_polynomial,
    usual_polynomial,
)

MAX_EXTENSION = 2**16
MAX_ENTRIES = 2**24


def extension_order(order: int, cycle: int) -> int | None:
    """The order of the smallest field over GF(order) with a root of unity of that order."""
    size = order
    while size <= MAX_EXTENSION and (size - 1) % cycle:
        size *= order
    return size if size <= MAX_EXTENSION else None


def cosets(order: int, cycle: int, first: int) -> Iterator[tuple[list[int], int]]:
    """The cyclotomic cosets from the exponent `first` up, for as long as some exponent is left.

    Each comes with the designed distance so far: one more than the run of covered exponents.
    """
    covered, following = set(), first
    while True:
        coset = [following % cycle]
        while coset[-1] * order % cycle != coset[0]:
            coset.append(coset[-1] * order % cycle)
        covered.update(coset)
        if len(covered) == cycle:
            return
        while following % cycle in covered:
            following += 1
        yield coset, following - first + 1


@dataclass(frozen=True, kw_only=True)
class ConsecutiveRoots(AlgebraicCode):
    """The polynomials over GF(q) with the δ - 1 roots β^b, β^(b + 1), ..., highest term first.

    The message comes first. An extended code ends in one more symbol, which makes the sum 0.
    """

    n: int = 15
    k: int = 7
    first_root: int = dataclasses.field(default=1, metadata={"added": True})
    polynomial: int | None = dataclasses.field(default=None, metadata={"added": True})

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

    def require_primitive_polynomial(self) -> None:
        """For `validate`: refuse a `polynomial` that does not generate the field of the roots."""
        size = self.root_field
        if self.polynomial is not None and not is_primitive(size, self.polynomial):
            problem = (
                f"is no primitive polynomial of GF({size}), the field of this code's roots; give "
                f"one by its digits in base {characteristic(size)}, such as "
                f"{usual_polynomial(self.alphabet, size)}. A larger field needs a larger "
                "n or field, and `length` then shortens the code"
            )
            raise OptionError("polynomial", self.polynomial, problem)

    @property
    def root_polynomial(self) -> int | None:
        """That of α, if it is not the usual one."""
        return self.polynomial

    @property
    def root_field(self) -> int:
        """The order of the smallest field that holds β."""
        return extension_order(self.alphabet, self.cycle) or 0

    @property
    def root_exponents(self) -> range:
        """The powers of β that are roots. The overall check of an extended code counts as β^0."""
        first = self.first_root - 1 if self.extended else self.first_root
        return range(first, first + self.designed_distance - 1)

    @property
    def locator_exponents(self) -> np.ndarray:
        """The coefficient of x^j has the locator β^j, and the overall check the locator 0."""
        exponents = np.arange(self.n - self.extended)[::-1] * ((self.root_field - 1) // self.cycle)
        return np.append(exponents, -1) if self.extended else exponents

    def build(self) -> ParityChecks:
        field, n = extension(self.alphabet, self.root_field, self.polynomial), self.n
        locators = self.locator_exponents[: n - self.extended]
        rows = [np.ones(n, np.int16)] if self.extended else []
        for coset, _ in cosets(self.alphabet, self.cycle, self.first_root):
            if len(rows) == n - self.k:
                break
            # Summing over conjugates gives a trace, in GF(q). Its shifts span the root's checks.
            conjugates = field.powers[np.outer(coset, locators) % (self.root_field - 1)]
            trace = field.symbols[field.sum(conjugates)].astype(np.int16)
            rows += [np.pad(np.roll(trace, i), (0, int(self.extended))) for i in range(len(coset))]
        numbering = symbol_polynomial(self.alphabet, self.root_field, self.polynomial)
        reduced = row_reduce(ParityChecks.of(rows, field=self.alphabet, polynomial=numbering))
        return ParityChecks.of(reduced.toarray()[::-1], field=self.alphabet, polynomial=numbering)
