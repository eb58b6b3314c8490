"""Reed-Muller codes, and their generalisation to any field (Kasami, Lin and Peterson, 1968)."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from barrierlab import Distance, OptionError
from barrierlab.algebra import ParityChecks, field_tables
from barrierlab_plugins.codes.constituent.algebraic_code import AlgebraicCode
from barrierlab_plugins.codes.constituent.fields import extension
from barrierlab_plugins.codes.constituent.polar import frozen_checks
from barrierlab_plugins.codes.constituent.reed_muller_weights import binary_weights, lightest_words
from barrierlab_plugins.codes.constituent.roots import MAX_ENTRIES, MAX_EXTENSION

MAX_VARIABLES = 14


@dataclass(frozen=True, kw_only=True)
class ReedMuller(AlgebraicCode):
    """The values of the polynomials of degree r or less in m variables over GF(q).

    Position j is the point whose coordinates are the digits of j in base q. With r = a(q - 1) + b
    and b < q - 1, the distance is (q - b) q^(m - a - 1), which is 2^(m - r) for a binary code.

    Attributes:
        r: The order, from 0 to m(q - 1). For r above m, or a `length` above 2^m, give `field` too.
        m: The length is q^m: up to 2^14 for a binary code, and 65,536 for another.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("reed_muller", r=2, m=2, field=4)
        >>> code.n, code.k, code.d, code.usual_decoder
        (16, 6, 8, 'algebraic')
    """

    r: int = 1
    m: int = 3

    def validate(self) -> None:
        q = self.alphabet
        if q == 2:
            self.require_range("m", 1, MAX_VARIABLES)
            if self.r > self.m and self.field is None:
                advice = f"use 0 to {self.m}, or set field for a code over GF(q), up to m(q - 1)"
                raise OptionError("r", self.r, f"is out of range for a binary code; {advice}")
            self.require_range("r", 0, self.m)
            return
        self.require_range("m", 1, max(m for m in range(17) if q**m <= MAX_EXTENSION))
        self.require_range("r", 0, self.m * (q - 1))
        # The dual has the order m(q - 1) - r - 1, and a check for each monomial up to that degree.
        checks = np.cumsum(np.bincount(_digits(q, self.m).sum(axis=1)))
        least = self.m * (q - 1) - int((checks * q**self.m <= MAX_ENTRIES).sum())
        if self.r < least:
            problem = f"needs a matrix of over {MAX_ENTRIES:,} entries with m={self.m} over GF({q})"
            raise OptionError("r", self.r, f"{problem}; use {least} or more, or a smaller m")

    def build(self) -> ParityChecks:
        if self.alphabet == 2:
            return binary_checks(self.r, self.m)
        return _generalised_checks(self.r, self.m, self.alphabet)

    def known_distance(self) -> Distance:
        q = self.alphabet
        whole, rest = divmod(self.r, q - 1)
        return Distance((q - rest) * q ** (self.m - whole) // q, exact=True)

    def known_weights(self) -> Iterable[int]:
        if self.alphabet == 2:
            return binary_weights(self.r, self.m)
        return [1] + [0] * (self.d - 1) + [lightest_words(self.r, self.m, self.alphabet)]

    @property
    def family_decoder(self) -> str:
        return "reed" if self.alphabet == 2 else "algebraic"

    @property
    def reed_muller_order(self) -> int:
        """The order r."""
        return self.r

    @property
    def root_field(self) -> int:
        """The order of GF(q^m), whose elements are the points."""
        return self.alphabet**self.m

    @property
    def root_exponents(self) -> range:
        """The code lies in the extended BCH code whose designed distance is its own distance."""
        return range(self.known_distance().value - 1)

    @property
    def locator_exponents(self) -> np.ndarray:
        """The point (x_0, x_1, ...) has the locator Σ x_i α^i."""
        field = extension(self.alphabet, self.root_field)
        coordinates = field.elements[_digits(self.alphabet, self.m)]
        locators = field.sum(field.powers[field.logs[coordinates] + np.arange(self.m)].T)
        return np.where(locators == 0, -1, field.logs[locators])


def binary_checks(r: int, m: int) -> ParityChecks:
    """The checks of the binary RM(r, m): the monomials that span its dual, RM(m - r - 1, m)."""
    # A monomial is the mask of its variables, and is 1 at the points that hold them all.
    return frozen_checks(np.flatnonzero(np.bitwise_count(np.arange(2**m)) < m - r), 2**m)


def _digits(q: int, m: int) -> np.ndarray:
    """The digits in base q of the numbers below q^m, lowest first: (q^m, m)."""
    return np.arange(q**m)[:, None] // q ** np.arange(m) % q


def _generalised_checks(r: int, m: int, q: int) -> ParityChecks:
    """A basis of the dual, RM(m(q - 1) - r - 1, m): products of Newton polynomials.

    The Newton polynomial of degree e is 0 at the last e elements. So every row ends in a column of
    its own, and the matrix is in echelon form for an elimination that starts from the right.
    """
    points = _digits(q, m)
    exponents = points[points.sum(axis=1) < m * (q - 1) - r]
    add, multiply, negative, _ = field_tables(q)
    newton = np.ones((exponents.max(initial=0) + 1, q), np.int16)
    for degree in range(1, len(newton)):
        newton[degree] = multiply[newton[degree - 1], add[:, negative[q - degree]]]
    matrix = np.ones((len(exponents), 1), np.int16)
    for variable in range(m):
        factors = newton[exponents[:, variable], :, None]
        matrix = multiply[factors, matrix[:, None]].reshape(len(exponents), q ** (variable + 1))
    return ParityChecks.of(matrix, field=q)
