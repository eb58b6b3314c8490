"""Narrow-sense BCH codes."""

from dataclasses import dataclass
from functools import cached_property

from barrierlab import Distance, OptionError
from barrierlab_plugins.codes.constituent.roots import (
    MAX_EXTENSION,
    ConsecutiveRoots,
    characteristic,
    cosets,
    extension_order,
)


def cycle_of(n: int, order: int) -> int:
    """The length of the cyclic code: n, or n - 1 where only an extended code can exist."""
    return n - (n % characteristic(order) == 0)


def designs(n: int, order: int) -> dict[int, int]:
    """The designed distance for each dimension of the BCH codes of a length, by falling k."""
    cycle = k = cycle_of(n, order)
    found = {}
    if extension_order(order, cycle):
        for coset, distance in cosets(order, cycle):
            k -= len(coset)
            found[k] = distance + n - cycle
    return found


@dataclass(frozen=True, kw_only=True)
class Bch(ConsecutiveRoots):
    """A narrow-sense BCH code, primitive or not, over any field.

    Attributes:
        n: The length: a divisor of some q^m - 1, with q^m up to 65,536. A multiple of the
            field's prime, such as 16 or 24, gives the extended code of length n - 1.
        k: The dimension. Only some exist for each length.
    """

    n: int = 15
    k: int = 7

    def validate(self) -> None:
        order = self.alphabet
        self.require_range("n", 3, MAX_EXTENSION)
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
        self.require_small_matrix()

    @cached_property
    def _designs(self) -> dict[int, int]:
        return designs(self.n, self.alphabet)

    @property
    def cycle(self) -> int:
        return cycle_of(self.n, self.alphabet)

    @property
    def designed_distance(self) -> int:
        return self._designs[self.k]

    def known_distance(self) -> Distance:
        # If δ divides the cycle, ones at δ evenly spaced positions form a codeword.
        exact = self.cycle % (self.designed_distance - self.extended) == 0
        return Distance(self.designed_distance, exact)
