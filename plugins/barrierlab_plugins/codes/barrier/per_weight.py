"""The construction of Bitouzé, Graell i Amat and Rosnes (2010): a residual code for each weight."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from barrierlab import BarrierCode, ConstituentCode
from barrierlab.algebra import ParityChecks, Solutions
from barrierlab_plugins.codes.barrier.composite import Composite


@dataclass(frozen=True, kw_only=True)
class PerWeight(BarrierCode):
    """The w non-zero symbols of a word, less 1 and read in order, are a codeword of length w.

    The code of length w is `residual` shortened to its first w positions, so its distance is at
    least as large. Which check a position is in depends on the whole support, so decoders that need
    one residual matrix refuse this code.

    Attributes:
        indicator: The binary code that says where the zeros are.
        residual: The code over GF(Q - 1) for weight n, which is shortened for the other weights.
    """

    indicator: ConstituentCode
    residual: ConstituentCode

    def validate(self) -> None:
        object.__setattr__(self, "indicator", self._aligned.indicator)
        object.__setattr__(self, "residual", self._aligned.residual)

    @cached_property
    def _aligned(self) -> Composite:
        """The code whose residual layer is ours once the support is moved to the front."""
        return Composite(indicator=self.indicator, residual=self.residual, alphabet=self.alphabet)

    @property
    def indicator_code(self) -> ConstituentCode:
        return self.indicator

    @property
    def residual_code(self) -> None:
        return None

    @property
    def matrices(self) -> dict[str, ParityChecks]:
        return self._aligned.matrices

    @property
    def most_residual_symbols(self) -> int:
        return self._aligned.most_residual_symbols

    def fewest_residual_symbols(self, weight: int) -> int:
        return int(self._aligned.dimensions([np.arange(self.n) < weight])[0])

    def encode_residual(self, supports: np.ndarray, messages: np.ndarray) -> Solutions:
        order = support_first(supports)
        found = self._aligned.encode_residual(np.take_along_axis(supports, order, 1), messages)
        places = np.where(found.places < 0, -1, np.take_along_axis(order, found.places, 1))
        return Solutions(put_back(found.words, order), found.dimensions, places)

    def contains_residual(self, supports: np.ndarray, residual_words: np.ndarray) -> np.ndarray:
        order = support_first(supports)
        return self.residual.contains(np.take_along_axis(residual_words, order, 1))


def support_first(supports: np.ndarray) -> np.ndarray:
    """For each frame, the positions inside its support in order, and then the others."""
    return np.argsort(supports == 0, axis=1, kind="stable")


def put_back(words: np.ndarray, order: np.ndarray) -> np.ndarray:
    """Undo `np.take_along_axis(words, order, 1)`."""
    result = np.empty_like(words)
    np.put_along_axis(result, order, words, 1)
    return result
