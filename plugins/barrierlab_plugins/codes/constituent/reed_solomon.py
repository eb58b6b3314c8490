"""Reed-Solomon codes."""

from dataclasses import dataclass

from barrierlab import Distance, OptionError
from barrierlab_plugins.codes.constituent.roots import ConsecutiveRoots

MAX_LENGTH = 255


@dataclass(frozen=True, kw_only=True)
class ReedSolomon(ConsecutiveRoots):
    """A Reed-Solomon code, of distance n - k + 1.

    Attributes:
        n: The length, below the order of the field. Under q - 1 the code is a shortened one.
        k: The dimension, below n.
        field: The order q of the field. By default what the barrier code needs, the power of 2 that
            `polynomial` has, or the first above n.
        first_root: The exponent b of the first of the roots α^b, α^(b + 1), ... With 1 the code
            is narrow-sense; QR codes have 0.
        polynomial: The primitive polynomial of the field, which also numbers the symbols: 301 for
            x^8 + x^5 + x^3 + x^2 + 1, as in Data Matrix. By default Conway's.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("reed_solomon", n=3, k=2, field=256, first_root=0)
        >>> code.encode([[32, 91]]).tolist()
        [[32, 91, 123]]
    """

    k: int = 9

    def validate(self) -> None:
        self.require_range("n", 2, MAX_LENGTH)
        self.require_range("polynomial", 4, 2 * MAX_LENGTH + 1)
        if self.n >= self.alphabet:
            problem = f"is too long for GF({self.alphabet}); use n below {self.alphabet}, or bch"
            raise OptionError("n", self.n, problem)
        self.require_range("k", 1, self.n - 1)
        # An open field may yet become any other, and exponents count modulo q - 1.
        self.require_range("first_root", 0, (self.field or MAX_LENGTH + 1) - 1)
        self.require_primitive_polynomial()

    @property
    def alphabet(self) -> int:
        if self.polynomial and not self.field:
            return 2 ** (self.polynomial.bit_length() - 1)
        return self.field or 2 ** self.n.bit_length()

    @property
    def cycle(self) -> int:
        return self.alphabet - 1

    @property
    def designed_distance(self) -> int:
        return self.n - self.k + 1

    def known_distance(self) -> Distance:
        return Distance(self.designed_distance, exact=True)
