"""Constituent codes: the dimension, distance and encoder that follow from a matrix."""

import dataclasses
import logging
import math
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pkgutil import resolve_name
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.algebra import ParityChecks, SystematicEncoder, as_words, is_field_order
from barrierlab.algebra.encoder import random_packed_words
from barrierlab.algebra.field import MAX_FIELD
from barrierlab.algebra.supports import needs_peeling
from barrierlab.algebra.symbols import random_symbols, unpack_bits
from barrierlab.core.code import Code
from barrierlab.core.inheritance import replaced_since
from barrierlab.core.positions import as_ranges, read_positions
from barrierlab.core.registry import name_of
from barrierlab.errors import OptionError, PluginError

FACTOR_NAMES = ("first", "second")
"""Of the smaller field and the larger. No order up to 16 has a third factor."""

# Its codes are subclasses, so they are found by name, as the registry's bases are.
_DERIVED = "barrierlab.core.derived"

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
class ConstituentCode(Code):
    """A linear code given by a parity-check matrix of any rank. A subclass writes `build`.

    A subclass may declare `n` and `k` as options, if they are the true length and dimension.

    Examples:
        >>> import barrierlab as bl
        >>> class EvenWeight(bl.ConstituentCode):
        ...     def build(self):
        ...         return [[1, 1, 1, 1]]
        >>> code = EvenWeight()
        >>> code.n, code.k, code.d
        (4, 3, 2)

    Attributes:
        field: The order q of the field GF(q). By default 2, or what the barrier code needs.
    """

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
        if not self._draws_packed:
            return self.encode(random_symbols(rng, frames, self.k, self.alphabet))
        return unpack_bits(random_packed_words(self._encoder, frames, rng), self.n).astype(np.int16)

    def draw_packed(self, frames: int, rng: np.random.Generator) -> np.ndarray:
        if self._draws_packed:
            return random_packed_words(self._encoder, frames, rng)
        return super().draw_packed(frames, rng)

    @property
    def _draws_packed(self) -> bool:
        if self.alphabet != 2 or replaced_since(self, "_draws_packed", ("draw", "encode")):
            return False
        return isinstance(self._encoder, SystematicEncoder)  # A punctured code's is its parent.

    def contains(self, words: ArrayLike) -> np.ndarray:
        return self.checks.satisfied_by(words)

    def log_prior(self, words: ArrayLike) -> np.ndarray:
        frames = len(as_words(words, self.n, self.alphabet))
        return np.full(frames, -self.k * math.log(self.alphabet))

    def __getstate__(self) -> dict[str, Any]:
        # The matrix travels along, so that a worker needs neither the file nor the search.
        return super().__getstate__() | {"checks": self.checks, "punctured": self.punctured}

    def over_field(self, order: int) -> "ConstituentCode":
        """This code over GF(order), if its field was left open.

        Args:
            order: The order q of the field.

        Returns:
            The code over that field. One that is fixed to another raises an `OptionError`.
        """
        if self.field is None and self.alphabet != order:
            return dataclasses.replace(self, field=order)
        if self.alphabet != order:
            raise OptionError("field", self.field, f"does not suit here; use {order}")
        return self

    def over_alphabet(self, order: int) -> "ConstituentCode":
        """As `over_field`, for any number of residual symbols.

        Args:
            order: Q - 1, from 2 to 16.

        Returns:
            The code over GF(order) if that exists, and else a code with two `factors`.

        Examples:
            >>> import barrierlab as bl
            >>> [each.alphabet for each in bl.make_code("parity").over_alphabet(15).factors]
            [3, 5]
        """
        if is_field_order(order):
            return self.over_field(order)
        return resolve_name(f"{_DERIVED}:OverFactors")(parent=self, order=order)

    def over_factors(self, fields: Sequence[int]) -> tuple["ConstituentCode", ...]:
        """This recipe over each factor field of an alphabet, for `over_alphabet`.

        Args:
            fields: The orders of the fields, rising.

        Returns:
            A code over each.
        """
        both = " and ".join(f"GF({order})" for order in fields)
        advice = f"it is built over {both}; residual=per_field takes a code for each"
        if self.field is not None:
            raise OptionError("field", self.field, f"does not suit here; leave it out: {advice}")
        try:
            return tuple(self.over_field(order) for order in fields)
        except OptionError as error:
            raise OptionError(error.option, error.value, f"{error.problem} ({advice})") from None

    @property
    def factors(self) -> tuple["ConstituentCode", ...]:
        """The codes over fields that make up this one: itself, unless its alphabet is no field.

        A residual code for Q = 7, 11, 13, 15 or 16 has two. Its symbol s is the element s mod q of
        each GF(q): see `algebra.to_residues`.
        """
        return (self,)

    @property
    def shortened_class(self) -> type:
        """`Shortened`, or the subclass of it that `shortened` and `rate_matched` are to give."""
        return resolve_name(f"{_DERIVED}:Shortened")

    def shortened(self, length: int) -> "ConstituentCode":
        """The code of the words whose first n - `length` message symbols are 0, without them.

        Args:
            length: The new length, from n - k + 1 to n.

        Returns:
            The shortened code. It has as many checks, and at least the same distance.
        """
        return self if length == self.n else self.shortened_class(parent=self, length=length)

    def rate_matched(
        self, *, length: int | None = None, shortened: Any = None, punctured: Any = None
    ) -> "ConstituentCode":
        """This code with some positions shortened or punctured, as `make_code` gives it.

        Positions count from 0 in this code. Each argument takes a list of them, or of ranges: as
        `range(104)`, or as "0-103" with both ends.

        Args:
            length: As for `shortened`: an alternative to naming the positions.
            shortened: Positions that are fixed at 0, and left out of the word.
            punctured: Positions that stay in the word, but are not sent.

        Returns:
            A `Shortened`, or this code if nothing changes.

        Examples:
            >>> import barrierlab as bl
            >>> code = bl.make_code("hamming", m=4).rate_matched(shortened="0-2", punctured=[14])
            >>> code.n, code.k, code.punctured.tolist()
            (12, 8, [11])
        """
        given = {"shortened": shortened, "punctured": punctured}
        removed, unsent = (
            () if value is None else as_ranges(read_positions(key, value, self.n))
            for key, value in given.items()
        )
        if removed or unsent:
            return self.shortened_class(parent=self, length=length, removed=removed, unsent=unsent)
        return self if length is None else self.shortened(length)

    @property
    def circulant_size(self) -> int | None:
        """For a quasi-cyclic code: the size of the shifted identities that make up `checks`."""
        return None

    @property
    def crc_rows(self) -> int:
        """How many of the last rows of `checks` are a CRC's, for `explain` to name its failures."""
        return 0

    @property
    def usual_erasure_decoder(self) -> str:
        """The name of the decoder to use against erasures when none is asked for."""
        return "peeling"

    @property
    def suits_belief_propagation(self) -> bool:
        """Whether sum-product on `checks` decodes the code well, as on a sparse graph.

        A barrier code with such an indicator code is by default decoded jointly. Unless a subclass
        says otherwise, it holds for the codes that keep the default `usual_decoder`.
        """
        return self.usual_decoder == super().usual_decoder


def by_role(role: str, code: ConstituentCode | None) -> dict[str, ConstituentCode]:
    """The linear codes behind one part of a code, as `residual` or else `residual.first`, ..."""
    if code is None or len(code.factors) == 1:
        return {role: code} if code else {}
    return {f"{role}.{name}": each for name, each in zip(FACTOR_NAMES, code.factors, strict=True)}
