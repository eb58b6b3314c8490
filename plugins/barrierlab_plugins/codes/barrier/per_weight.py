"""The construction of Bitouzé, Graell i Amat and Rosnes (2010): a residual code for each weight."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from barrierlab import ConstituentCode
from barrierlab_plugins.codes.barrier.composite import Composite


@dataclass(frozen=True, kw_only=True)
class PerWeight(Composite):
    """The w non-zero symbols of a word, less 1 and read in order, are a codeword of length w.

    The code of length w is `residual` shortened to its first w positions, so its distance is at
    least as large. Which check a position is in depends on the whole support, so decoders that need
    one residual matrix refuse this code.

    Attributes:
        residual: The code for weight n, which is shortened for the other weights.

    Examples:
        >>> import barrierlab as bl
        >>> part = bl.make_code("hamming")
        >>> code = bl.make_code("per_weight", indicator=part, residual=part)
        >>> code.contains([[2, 0, 0, 2, 2, 0, 0]]).tolist()
        [True]
    """

    usual_decoder: ClassVar[str] = "two_step"

    @property
    def residual_code(self) -> None:
        return None

    @property
    def parent_residual_code(self) -> ConstituentCode:
        return self.residual

    def residual_order(self, supports: np.ndarray) -> np.ndarray:
        # The positions inside the support in order, and then the others.
        return np.argsort(supports == 0, axis=1, kind="stable")

    def fewest_residual_symbols(self, weight: int) -> int:
        return int(self.dimensions([np.arange(self.n) < weight])[0])
