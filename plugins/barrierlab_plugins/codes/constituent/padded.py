"""Lengthening a code without adding words to it."""

from dataclasses import dataclass

import numpy as np

from barrierlab import Distance
from barrierlab_plugins.codes.constituent.algebraic_code import AlgebraicCode
from barrierlab_plugins.codes.constituent.roots import ConsecutiveRoots


@dataclass(frozen=True, kw_only=True)
class Padded(AlgebraicCode):
    """A code followed by zeros. Just past a good length, that beats shortening a longer code.

    Attributes:
        parent: The code of the first positions.
        zeros: How many zeros follow.
    """

    parent: ConsecutiveRoots
    zeros: int

    @property
    def alphabet(self) -> int:
        return self.parent.alphabet

    def build(self) -> np.ndarray:
        matrix = np.pad(self.parent.checks.toarray(), (0, self.zeros))
        matrix[-self.zeros :, -self.zeros :] = np.eye(self.zeros)
        return matrix

    def known_distance(self) -> Distance:
        return self.parent.known_distance()

    @property
    def root_field(self) -> int:
        return self.parent.root_field

    @property
    def root_exponents(self) -> range:
        return self.parent.root_exponents

    @property
    def locator_exponents(self) -> np.ndarray:
        """The parent's. The zeros have no locator."""
        return self.parent.locator_exponents
