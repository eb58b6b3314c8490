"""BCH codes."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

from barrierlab import Distance, OptionError
from barrierlab_plugins.codes.constituent.fields import characteristic
from barrierlab_plugins.codes.constituent.roots import (
    MAX_ENTRIES,
    MAX_EXTENSION,
    ConsecutiveRoots,
    cosets,
    extension_order,
)


def cycle_of(n: int, order: int) -> int:
    """The length of the cyclic code: n, or n - 1 where only an extended code can exist."""
    return n - 1 if n % characteristic(order) == 0 else n


def designs(n: int, order: int, first_root: int = 1) -> dict[int, int]:
    """The designed distance for each dimension of the BCH codes of a length, by falling k."""
    cycle = k = cycle_of(n, order)
    found = {}
    if extension_order(order, cycle):
        for coset, distance in cosets(order, cycle, first_root):
            k -= len(coset)
            found[k] = distance + n - cycle
    return found


@dataclass(frozen=True, kw_only=True)
class Bch(ConsecutiveRoots):
    """A BCH code, primitive or not, over any field.

    Attributes:
        n: The length: a divisor of some q^m - 1, with q^m up to 65,536. A multiple of the
            field's prime, such as 16 or 24, gives the extended code of length n - 1.
        k: The dimension. Only some exist for each length.
        first_root: The exponent b of the first of the consecutive roots β^b, β^(b + 1), ... With 1
            the code is narrow-sense, as an extended code must be.
        dense_payload: `pack` converts a word's bits to symbols as one number. Over a field such as
            GF(3) that gains about a bit in a thousand.
        polynomial: The primitive polynomial of the field of the roots, over its prime field, such
            as 25 for x^4 + x^3 + 1. By default the textbook one, or Conway's if q is no prime.

    Examples:
        >>> import barrierlab as bl
        >>> bl.make_code("bch", n=15, k=7).d, bl.make_code("bch", n=15, k=6, first_root=0).d
        (5, 6)
    """

    dense_payload: bool = dataclasses.field(default=False, metadata={"added": True})

    def validate(self) -> None:
        order = self.alphabet
        self.require_range("n", 3, MAX_EXTENSION)
        self.require_range("first_root", 0, self.n - 1)
        if self.extended and self.first_root != 1:
            problem = (
                f"does not suit the extended code of length {self.n}; use 1, or n={self.cycle}"
            )
            raise OptionError("first_root", self.first_root, problem)
        if not self._designs:
            fields = [order**m for m in range(1, 17) if order**m <= MAX_EXTENSION]
            longer = next((size for size in fields if size > self.n), None)
            advice = f"n={longer - 1} with length={self.n}" if longer else f"{fields[-1]} or less"
            problem = f"needs a field over GF({order}) of more than {MAX_EXTENSION:,} elements"
            raise OptionError("n", self.n, f"{problem}; use {advice}")
        if self.k not in self._designs:
            near = [k for k in self._designs if k < self.k][:1]
            near += [k for k in self._designs if k > self.k][-1:]
            advice = " or ".join(f"{k} (distance {self._designs[k]})" for k in near)
            problem = f"gives no BCH code of length {self.n} over GF({order}); use {advice}"
            raise OptionError("k", self.k, problem)
        if (self.n - self.k) * self.n > MAX_ENTRIES:
            least = self.n - MAX_ENTRIES // self.n
            problem = f"needs a matrix of over {MAX_ENTRIES:,} entries; use {least:,} or more"
            raise OptionError("k", self.k, problem)
        self.require_primitive_polynomial()

    @cached_property
    def _designs(self) -> dict[int, int]:
        return designs(self.n, self.alphabet, self.first_root)

    @property
    def has_dense_payload(self) -> bool:
        return self.dense_payload

    @property
    def cycle(self) -> int:
        return cycle_of(self.n, self.alphabet)

    @property
    def designed_distance(self) -> int:
        return self._designs[self.k]

    def known_distance(self) -> Distance:
        # If δ divides the cycle of a narrow-sense code, δ evenly spaced ones form a codeword.
        exact = self.first_root == 1 and self.cycle % (self.designed_distance - self.extended) == 0
        return Distance(self.designed_distance, exact)
