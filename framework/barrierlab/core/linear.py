"""What follows from a parity-check matrix: the dimension, the distance and the encoder."""

import logging
import math
from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.algebra import (
    ParityChecks,
    SystematicEncoder,
    as_words,
    is_field_order,
)
from barrierlab.algebra.field import MAX_FIELD
from barrierlab.algebra.supports import needs_peeling
from barrierlab.algebra.symbols import random_symbols
from barrierlab.core.code import Code
from barrierlab.core.inheritance import replaced_since
from barrierlab.core.registry import name_of
from barrierlab.errors import OptionError, PluginError

MAX_GENERATOR_ENTRIES = 2**28
_SEARCH_EFFORT = 0.1  # for a word below a declared distance: it takes tenths of a second


class Distance(NamedTuple):
    """A minimum distance, or a lower bound on it.

    Attributes:
        value: The distance, or the bound.
        exact: Whether some codeword is known to have this weight.

    Examples:
        >>> import barrierlab as bl
        >>> bl.make_code("hamming", m=3).distance
        Distance(value=3, exact=True)
    """

    value: int
    exact: bool


@dataclass(frozen=True, kw_only=True)
class LinearCode(Code):
    """The base of `ConstituentCode`, which adds the ways to derive other codes from it."""

    field: int | None = None

    def __post_init__(self) -> None:
        if isinstance(self.field, int | float) and not is_field_order(int(self.field)):
            advice = f"use a prime power up to {MAX_FIELD}, or leave it to the barrier code"
            raise OptionError("field", self.field, f"is not the order of a field; {advice}")
        super().__post_init__()

    @abstractmethod
    def build(self) -> ParityChecks | ArrayLike:
        """The parity-check matrix over GF(`alphabet`). It is called once."""

    def known_distance(self) -> Distance | None:
        """What the construction proves about the minimum distance; None if nothing."""
        return None

    def known_weights(self) -> Iterable[int] | None:
        """How many codewords have weight 0, 1, 2, ..., as far as a closed form gives them."""
        return None

    @property
    def alphabet(self) -> int:
        """The order q of the field."""
        return self.field or 2

    @cached_property
    def checks(self) -> ParityChecks:
        """The parity-check matrix, as built: redundant rows stay."""
        checks = ParityChecks.of(self.build(), field=self.alphabet)
        if checks.field != self.alphabet or checks.n != vars(self).get("n", checks.n):
            raise PluginError(f"the code {name_of(self)} built {checks!r}, unlike its n or field")
        return checks

    @cached_property
    def n(self) -> int:
        """The length, with punctured positions."""
        return self.checks.n

    @cached_property
    def k(self) -> int:
        """The dimension: n less the rank of the matrix."""
        return len(self.message_positions)

    @cached_property
    def distance(self) -> Distance:
        """The minimum distance: known, computed for a small code, or else bounded from below.

        `known_distance` is used only if a quick search of the matrix does not contradict it.
        It counts the `punctured` positions too. Each of those arrives erased, and so may cost 1.
        """
        from barrierlab.algebra.light_words import light_supports
        from barrierlab.algebra.weights import distance_bound

        found = Distance(*distance_bound(self.checks))
        known = None if replaced_since(self, "known_distance", ["build"]) else self.known_distance()
        if known is None or found.value > self.n:
            return found
        if known.value < found.value or found.exact:
            is_true = known.value == found.value if known.exact else known.value <= found.value
            best = found
        else:
            is_true = not light_supports(self.checks, known.value - 1, 1, _SEARCH_EFFORT)
            best = known
        if is_true:
            return best
        logging.getLogger("barrierlab").warning(
            f"warning: the code {name_of(self)} declares the distance {known.value}, which its "
            "matrix contradicts; the declaration is not used"
        )
        return found

    @property
    def d(self) -> int:
        """The minimum distance, or a lower bound on it: see `distance`."""
        return self.distance.value

    @cached_property
    def _encoder(self) -> SystematicEncoder:
        return SystematicEncoder(self.checks)

    @property
    def message_positions(self) -> np.ndarray:
        """The k positions where a codeword shows its message."""
        return self._encoder.message_positions

    @property
    def generator(self) -> np.ndarray:
        """The systematic generator matrix (k, n): the identity at `message_positions`."""
        if self.k * self.n > MAX_GENERATOR_ENTRIES:
            problem = f"gives a generator of more than {MAX_GENERATOR_ENTRIES:,} entries"
            raise OptionError("n", self.n, problem)
        return self.encode(np.eye(self.k, dtype=np.int16))

    @property
    def bits_per_word(self) -> float:
        return self.k * math.log2(self.alphabet)

    @property
    def matrices(self) -> dict[str, ParityChecks]:
        return {"code": self.checks}

    @property
    def message_length(self) -> int:
        return self.k

    @property
    def message_alphabet(self) -> int:
        return self.alphabet

    @property
    def encoder_name(self) -> str:
        name = self._encoder.name if needs_peeling(self.checks) else SystematicEncoder.name
        return f"{name}+dense-1" if self.has_dense_payload else name

    def encode(self, messages: ArrayLike) -> np.ndarray:
        return self._encoder.encode(messages)

    def recover(self, words: ArrayLike) -> np.ndarray:
        polynomial = self.checks.polynomial
        batch = as_words(words, self.n, self.alphabet, erasures=True, polynomial=polynomial)
        return batch.take(self.message_positions, axis=1)

    def draw(self, frames: int, rng: np.random.Generator) -> np.ndarray:
        return self.encode(random_symbols(rng, frames, self.k, self.alphabet))

    def contains(self, words: ArrayLike) -> np.ndarray:
        return self.checks.satisfied_by(words)

    def log_prior(self, words: ArrayLike) -> np.ndarray:
        frames = len(as_words(words, self.n, self.alphabet))
        return np.full(frames, -self.k * math.log(self.alphabet))

    def information(self, words: ArrayLike) -> np.ndarray:
        return self.recover(words)

    def __getstate__(self) -> dict[str, Any]:
        # The matrix travels along, so that a worker needs neither the file nor the search.
        return super().__getstate__() | {"checks": self.checks, "punctured": self.punctured}
