"""Codes whose own decoder reaches a designed distance, which the true one may pass."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

from barrierlab import ConstituentCode, Distance, Shortened
from barrierlab_plugins.decoders.constituent.syndrome import table_fits


@dataclass(frozen=True, kw_only=True)
class AlgebraicCode(ConstituentCode):
    """A code with a designed distance, and a decoder of its family that reaches it.

    The usual decoder corrects all the errors that `distance` guarantees. Where the true distance
    allows more errors than the design, as in the Golay code, the usual decoder is `syndrome`. If
    its table would be too large, the designed distance is stated.
    """

    usual_erasure_decoder: ClassVar[str] = "gaussian"

    @abstractmethod
    def known_distance(self) -> Distance:
        """The distance that `family_decoder` reaches."""

    @property
    def family_decoder(self) -> str:
        """The name of the decoder that uses the construction."""
        return "algebraic"

    def _passes_design(self, distance: Distance) -> bool:
        return (distance.value - 1) // 2 > (self.known_distance().value - 1) // 2

    @cached_property
    def distance(self) -> Distance:
        found = super().distance
        if self._passes_design(found) and not table_fits(self):
            return self.known_distance()
        return found

    @property
    def usual_decoder(self) -> str:
        beyond = table_fits(self) and self._passes_design(self.distance)
        return "syndrome" if beyond else self.family_decoder

    @property
    def shortened_class(self) -> type:
        return ShortenedAlgebraicCode


@dataclass(frozen=True, kw_only=True)
class ShortenedAlgebraicCode(AlgebraicCode, Shortened):
    """A shortened algebraic code, whose true distance can pass its parent's."""

    def known_distance(self) -> Distance:
        return Distance(self.parent.d, exact=False)

    @property
    def family_decoder(self) -> str:
        return self.parent.usual_decoder
