"""Reed-Solomon codes."""

from dataclasses import dataclass

from barrierlab import Distance, OptionError
from barrierlab_plugins.codes.constituent.roots import ConsecutiveRoots

MAX_LENGTH = 255


@dataclass(frozen=True, kw_only=True)
class ReedSolomon(ConsecutiveRoots):
    """A narrow-sense Reed-Solomon code, of distance n - k + 1.

    Attributes:
        n: The length, below the order of the field. Under q - 1 the code is a shortened one.
        k: The dimension, below n.
        field: The order q of the field. By default the first power of 2 above n, or what the
            barrier code needs.
    """

    n: int = 15
    k: int = 9

    def validate(self) -> None:
        self.require_range("n", 2, MAX_LENGTH)
        if self.n >= self.alphabet:
            problem = f"is too long for GF({self.alphabet}); use n below {self.alphabet}, or bch"
            raise OptionError("n", self.n, problem)
        self.require_range("k", 1, self.n - 1)

    @property
    def alphabet(self) -> int:
        return self.field or 2 ** self.n.bit_length()

    @property
    def cycle(self) -> int:
        return self.alphabet - 1

    @property
    def designed_distance(self) -> int:
        return self.n - self.k + 1

    def known_distance(self) -> Distance:
        return Distance(self.designed_distance, exact=True)
