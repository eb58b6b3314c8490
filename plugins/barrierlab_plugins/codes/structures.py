"""The structures that our family decoders work on.

A code declares one by having its attributes. It need not import or derive from anything here, and
its shortened codes are decoded too.
"""

from typing import Protocol, runtime_checkable

import numpy as np

from barrierlab import Code, ConstituentCode, Shortened


@runtime_checkable
class HasConsecutiveRoots(Protocol):
    """A subcode of a BCH or Reed-Solomon code, for `algebraic`.

    Every codeword has Σ_j c_j X_j^i = 0 for each i in `root_exponents`, with distinct locators X_j.
    A further attribute `root_polynomial` gives the polynomial of α, where it is not the usual one.
    """

    @property
    def root_field(self) -> int:
        """The order of the field of the locators, whose primitive element is α."""

    @property
    def root_exponents(self) -> range:
        """The δ - 1 consecutive exponents i, for the designed distance δ."""

    @property
    def locator_exponents(self) -> np.ndarray:
        """For each position, e such that its locator is α^e, or -1 for the locator 0.

        Positions past the end of the array are 0 in every codeword.
        """


@runtime_checkable
class HasReedMullerOrder(Protocol):
    """A Reed-Muller code whose position j is the point j, for `reed` and `rpa` if it is binary."""

    @property
    def reed_muller_order(self) -> int:
        """The order r. The number of variables follows from the length."""


@runtime_checkable
class HasFrozenBits(Protocol):
    """A polar code, or a subcode of one, for `scl`.

    Its `checks` begin with a row for each frozen bit i, which is 1 at the positions that have all
    the binary ones of i. Any further rows are an outer code, such as a CRC.
    """

    @property
    def frozen_bits(self) -> np.ndarray:
        """The frozen bits, rising."""


@runtime_checkable
class HasLocalConstraints(Protocol):
    """A generalised LDPC code, for `local`."""

    @property
    def local(self) -> ConstituentCode:
        """The code that the symbols of each constraint form."""

    @property
    def constraints(self) -> np.ndarray:
        """The positions of each local codeword, in its order: (constraints, local n)."""


def unshortened(code: Code) -> tuple[Code, np.ndarray]:
    """The code before any shortening, and its positions that remain."""
    return (code.parent, code.kept) if isinstance(code, Shortened) else (code, np.arange(code.n))
