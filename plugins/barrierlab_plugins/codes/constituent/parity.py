"""Single parity-check codes."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from barrierlab import ConstituentCode, Distance
from barrierlab.algebra import MAX_LENGTH


@dataclass(frozen=True, kw_only=True)
class Parity(ConstituentCode):
    """The words whose symbols add up to 0. It detects one error, or fills one erasure.

    Attributes:
        n: The length.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("parity", n=5)
        >>> code.n, code.k, code.d
        (5, 4, 2)
    """

    n: int = 7
    # No error can be located, so a declared failure is worth more than a guess.
    usual_decoder: ClassVar[str] = "gaussian"
    usual_erasure_decoder: ClassVar[str] = "gaussian"

    def validate(self) -> None:
        self.require_range("n", 2, MAX_LENGTH)

    def build(self) -> np.ndarray:
        return np.ones((1, self.n), np.int16)

    def known_distance(self) -> Distance:
        return Distance(2, exact=True)
