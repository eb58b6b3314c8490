"""Barrier codes: an indicator word says where the zeros are, a residual word fills the rest."""

import copy
import logging
import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.algebra import ParityChecks, Solutions, as_words, from_residues
from barrierlab.algebra.supports import needs_peeling, suits_peeling
from barrierlab.algebra.symbols import random_symbols
from barrierlab.core.as_sent import AsSent
from barrierlab.core.census import Census, take_census
from barrierlab.core.code import Code
from barrierlab.core.constituent import ConstituentCode, by_role
from barrierlab.core.derived import OverFactors
from barrierlab.core.residual import ResidualEncoder, joined, messages_of
from barrierlab.encoding.matched import MatchedEncoder
from barrierlab.encoding.payload import PayloadEncoder
from barrierlab.encoding.shaping import MAX_SHAPED_LENGTH, ShapedEncoder, best_shaping
from barrierlab.errors import InputError, OptionError

MAX_ALPHABET = 17
_log = logging.getLogger("barrierlab")


@dataclass(frozen=True, kw_only=True)
class BarrierCode(Code):
    """A word c has the indicator word θ = [c ≠ 0] and the residual word λ = c - 1 on θ's support.

    `draw` takes θ uniformly from the indicator code, and then λ uniformly from the residual words
    that θ's support allows. How many those are varies with θ, so codewords are not equally likely.
    `encode` instead carries a fixed number of bits, `payload_bits`.

    Where Q - 1 is no prime power, the residual code has two `factors`, one over each of its fields.

    A subclass names `indicator_code` and `residual_code`. One with a residual code for each
    support returns None for the latter. If those codes are one code with its positions rearranged,
    it writes `parent_residual_code` and `residual_order`. Otherwise it overrides `matrices`,
    `most_residual_symbols`, `fewest_residual_symbols`, `encode_residual` and `contains_residual`.

    Examples:
        >>> import barrierlab as bl
        >>> hamming = bl.make_code("hamming", m=3)
        >>> code = bl.make_code("composite", indicator=hamming, residual=hamming)
        >>> code.bits_per_word, code.bits_per_word_error, code.payload_bits
        (5.125, 0.0, 4)
        >>> code.contains([[2, 2, 2, 1, 1, 1, 1], [2, 1, 1, 1, 1, 1, 1]]).tolist()
        [True, False]

    Attributes:
        alphabet: The number of levels Q, from 3 to 17.
        shaped: Let `encode` send fewer zeros, where that gives a larger payload. The payload can
            then pass `bits_per_word`, which describes the words of `draw`.
        zero_share: Shape to this share of zeros among the indicator code's message positions, with
            the encoder `shaped-2`. Past n = 4,096, `shaped=true` means a share of 1/Q.
        heavy_parity: With `zero_share`, put the parity on the indicator code's heaviest columns, by
            the encoder `shaped-3`. An irregular code then loses several times fewer words.
        sparse: Let `encode` solve a long, sparse residual code over GF(q) in near-linear time, as
            `draw` does. The words differ, so the encoder's name ends in `+sparse-1`.
    """

    alphabet: int = 3
    shaped: bool = False
    zero_share: float | None = field(default=None, metadata={"added": True})
    heavy_parity: bool = field(default=False, metadata={"added": True})
    sparse: bool = field(default=False, metadata={"added": True})

    def __post_init__(self) -> None:
        if isinstance(self.alphabet, int | float):
            self.require_range("alphabet", 3, MAX_ALPHABET)
        super().__post_init__()
        if self.zero_share is not None:
            self.require_probability("zero_share")
            if self.indicator_code is None or self.residual_code is None:
                problem = "needs an indicator code, and one residual code for all supports"
                raise OptionError("zero_share", self.zero_share, problem)
            object.__setattr__(self, "shaped", True)
        elif self.heavy_parity:
            raise OptionError("heavy_parity", True, "needs zero_share, such as zero_share=0.3")
        if self.sparse and self.drawing_version == 1:
            _log.warning(
                "warning: sparse=true has no effect: it needs a long, sparse residual code over a "
                "field larger than GF(2)"
            )
        if self.shaped and self.indicator_code is None:
            _log.warning("warning: shaped=true has no effect: this code sends no zeros")
        elif self.shaped and self.residual_code is None:
            _log.warning(
                "warning: shaped=true has no effect: shaping needs one residual code for all "
                "supports"
            )

    @property
    @abstractmethod
    def indicator_code(self) -> ConstituentCode | None:
        """The binary code Θ. None if no word holds a 0."""

    @property
    @abstractmethod
    def residual_code(self) -> ConstituentCode | None:
        """The one code Λ of Q - 1 symbols and length n. None if it depends on the support."""

    @property
    def parent_residual_code(self) -> ConstituentCode | None:
        """The code that holds every residual word, once that is read in `residual_order`.

        Its distance gives the guarantee, and its decoders fill the erasures. By default it is
        `residual_code`. None if there is no such code.
        """
        return self.residual_code

    def residual_order(self, supports: np.ndarray) -> np.ndarray | None:
        """How each support rearranges `parent_residual_code`.

        Args:
            supports: Words of 0 and 1, of shape (frames, n). A decoder may pass words that are not
                in the indicator code.

        Returns:
            A permutation for each frame, of shape (frames, n): symbol i of the parent's word is at
            position `order[frame, i]`. None, the default, if nothing is rearranged.
        """
        return None

    def fit_part(self, option: str, order: int, *, length: int | None = None) -> ConstituentCode:
        """For `validate`: put the constituent code in an option over the field that it needs.

        Args:
            option: The name of the option that holds the code.
            order: 2 for an indicator code, and `alphabet - 1` for a residual code.
            length: A recipe whose length differs between its two fields is shortened to this.

        Returns:
            The code with that alphabet, which also replaces the option's value. Of a punctured
            `indicator` it has only the positions that are sent.
        """
        try:
            part = getattr(self, option).over_alphabet(order)
            if isinstance(part, OverFactors) and not part.has_one_length:
                part = part.shortened(min(length or part.n, part.n))
        except OptionError as error:
            raise error.under(option) from None
        if len(part.punctured) and option != "indicator":
            raise InputError(
                f"the {option} code is punctured, which only an indicator code may be; shorten it"
            )
        if len(part.punctured):
            part = AsSent(parent=part)
        object.__setattr__(self, option, part)
        return part

    @cached_property
    def n(self) -> int:
        """The length."""
        return (self.indicator_code or self._parent).n

    @property
    def usual_decoder(self) -> str:
        return "two_step"

    @property
    def matrices(self) -> dict[str, ParityChecks]:
        parts = by_role("indicator", self.indicator_code)
        parts |= by_role("residual", self.parent_residual_code)
        return {role: part.checks for role, part in parts.items()}

    @property
    def _parent(self) -> ConstituentCode:
        parent = self.parent_residual_code
        if parent is None:
            raise NotImplementedError("a code with no parent residual code overrides this method")
        return parent

    @cached_property
    def _residual_encoder(self) -> ResidualEncoder:
        return ResidualEncoder(self._parent, self.sparse)

    def _has_factor(self, test: Callable[[ParityChecks], bool]) -> bool:
        parent = self.parent_residual_code
        return self.alphabet > 3 and bool(parent and any(test(f.checks) for f in parent.factors))

    @property
    def drawing_version(self) -> int:
        return 2 if self._has_factor(suits_peeling) else 1

    @cached_property
    def _sparse_twin(self) -> "BarrierCode":
        twin = copy.copy(self)
        vars(twin).update(vars(self), sparse=True)
        vars(twin).pop("_residual_encoder", None)
        return twin

    @cached_property
    def residual_bases(self) -> tuple[int, ...]:
        """The alphabets of the residual message: Q - 1, or its two factor fields' orders."""
        parent = self.parent_residual_code
        return tuple(each.alphabet for each in parent.factors) if parent else (self.alphabet - 1,)

    @property
    def most_residual_symbols(self) -> int:
        """The width of a residual message: no support takes more symbols."""
        return max(each.k for each in self._parent.factors)

    def fewest_residual_symbols(self, weight: int) -> int:
        """A number of message symbols that every support of this weight or more can take."""
        return max(0, weight - (self.n - self._parent.k))

    def fewest_by_base(self, weight: int) -> list[int]:
        """As `fewest_residual_symbols`, for each of `residual_bases`. One factor may take more."""
        fewest = self.fewest_residual_symbols(weight)
        if len(self.residual_bases) == 1:
            return [fewest]
        return [max(fewest, weight - (self.n - each.k)) for each in self._parent.factors]

    def encode_residual(self, supports: np.ndarray, messages: np.ndarray) -> Solutions:
        """The residual words inside the supports that hold the messages' leading symbols.

        Args:
            supports: Indicator words, of shape (frames, n).
            messages: Symbols below Q - 1, of shape (frames, `most_residual_symbols`).

        Returns:
            The residual words, how many symbols each took, and the positions that show them.
            Of two factors, one may take the residues of some further symbols.
        """
        width, name = self.most_residual_symbols, "residual messages"
        batch = as_words(messages, width, self.alphabet - 1, name=name)
        solved = self._residual_encoder.solve(supports, self.residual_order(supports), batch)
        return joined(solved, self.residual_bases)

    def contains_residual(self, supports: np.ndarray, residual_words: np.ndarray) -> np.ndarray:
        """Whether each residual word is allowed on its support.

        Args:
            supports: Indicator words, of shape (frames, n).
            residual_words: Of shape (frames, n), and 0 outside the supports.

        Returns:
            Booleans, of shape (frames,).
        """
        order = self.residual_order(supports)
        if order is not None:
            residual_words = np.take_along_axis(residual_words, order, 1)
        return self._parent.contains(residual_words)

    def compose(self, supports: ArrayLike, residual_messages: ArrayLike) -> np.ndarray:
        """The words with these indicator words, each holding as much of its message as fits.

        Args:
            supports: Indicator words, of shape (frames, n).
            residual_messages: Of shape (frames, `most_residual_symbols`). `dimensions` says how
                many leading symbols fit.

        Returns:
            Codewords, of shape (frames, n).
        """
        inside = as_words(supports, self.n, 2, name="supports")
        width, name = self.most_residual_symbols, "residual messages"
        messages = as_words(residual_messages, width, self.alphabet - 1, name=name)
        if len(inside) != len(messages):
            raise InputError(f"there are {len(inside)} supports but {len(messages)} {name}")
        return inside + self.encode_residual(inside, messages).words

    def _blank_solutions(self, supports: np.ndarray) -> list[Solutions]:
        blank = np.zeros((len(supports), self.most_residual_symbols), np.int16)
        if len(self.residual_bases) == 1:
            return [self.encode_residual(supports, blank)]
        return self._residual_encoder.solve(supports, self.residual_order(supports), blank)

    def dimensions(self, supports: ArrayLike) -> np.ndarray:
        """The dimension of the residual code on each support: how many message symbols it takes.

        Args:
            supports: Indicator words, of shape (frames, n).

        Returns:
            Integers, of shape (frames,). Of two factors, the smaller dimension.
        """
        return self.factor_dimensions(supports).min(axis=0)

    def factor_dimensions(self, supports: ArrayLike) -> np.ndarray:
        """As `dimensions`, for each of `residual_bases`.

        Args:
            supports: Indicator words, of shape (frames, n).

        Returns:
            Integers, of shape (bases, frames).
        """
        solved = as_drawn(self)._blank_solutions(as_words(supports, self.n, 2, name="supports"))
        return np.stack([each.dimensions for each in solved])

    def split(self, words: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The reverse of `compose`.

        Args:
            words: Codewords, of shape (frames, n).

        Returns:
            The indicator words (frames, n), and the residual messages, padded with -1 to the
            shape (frames, `most_residual_symbols`). A residue that a factor did not take is 0.
        """
        supports, parts = self._split_by_base(words)
        if len(parts) == 1:
            return supports, parts[0]
        symbols = from_residues([np.maximum(part, 0) for part in parts], self.residual_bases)
        return supports, np.where(np.max(parts, axis=0) < 0, np.int16(-1), symbols)

    def _split_by_base(self, words: ArrayLike) -> tuple[np.ndarray, list[np.ndarray]]:
        batch = as_words(words, self.n, self.alphabet, erasures=True)
        supports = (batch != 0).astype(np.int16)
        return supports, messages_of(batch, self._blank_solutions(supports), self.residual_bases)

    def _draw_supports(self, frames: int, rng: np.random.Generator) -> np.ndarray:
        if self.indicator_code is None:
            return np.ones((frames, self.n), np.int16)
        return self.indicator_code.draw(frames, rng)

    def draw(self, frames: int, rng: np.random.Generator) -> np.ndarray:
        supports = self._draw_supports(frames, rng)
        messages = random_symbols(rng, frames, self.most_residual_symbols, self.alphabet - 1)
        return supports + as_drawn(self).encode_residual(supports, messages).words

    def contains(self, words: ArrayLike) -> np.ndarray:
        batch = as_words(words, self.n, self.alphabet, erasures=True)
        # An erasure stays -1, and so fails the first test.
        supports, indicator = np.sign(batch), self.indicator_code
        allowed = indicator.contains(supports) if indicator else supports.min(axis=1) > 0
        rest = np.flatnonzero(allowed)
        supports = supports[rest]
        allowed[rest] = self.contains_residual(supports, batch[rest] - supports)
        return allowed

    @property
    def _indicator_bits(self) -> int:
        return self.indicator_code.k if self.indicator_code else 0

    def log_prior(self, words: ArrayLike) -> np.ndarray:
        dimensions = self.factor_dimensions(as_words(words, self.n, self.alphabet) != 0)
        nats = (d * math.log(base) for d, base in zip(dimensions, self.residual_bases, strict=True))
        return -self._indicator_bits * math.log(2) - sum(nats, np.zeros(dimensions.shape[1]))

    def information(self, words: ArrayLike) -> np.ndarray:
        """The indicator message, and then the residual message in each of `residual_bases`."""
        supports, parts = self._split_by_base(words)
        indicator = self.indicator_code
        return np.hstack([indicator.recover(supports), *parts] if indicator else parts)

    @cached_property
    def _census_and_error(self) -> tuple[Census, float]:
        return take_census(as_drawn(self))

    @property
    def census(self) -> Census:
        """The mean residual dimension, and how often each symbol occurs."""
        return self._census_and_error[0]

    @property
    def bits_per_word(self) -> float:
        """The entropy of the words that `draw` gives: k_Θ + log2(Q - 1) × the mean dimension of Λ.

        It is exact for a small indicator code, and for a residual code with one check or none.
        Otherwise the rank of the residual checks on a support is sampled: see
        `bits_per_word_error`.

        `encode` sends only the heavier indicator words. At an odd length with Q above 5, that can
        put even an unshaped `payload_bits` up to one bit above this entropy.
        """
        return self._indicator_bits + self.census.residual_symbols * math.log2(self.alphabet - 1)

    @property
    def bits_per_word_error(self) -> float:
        return self._census_and_error[1] * math.log2(self.alphabet - 1)

    @cached_property
    def _payload(self) -> PayloadEncoder | ShapedEncoder | MatchedEncoder:
        indicator, residual = self.indicator_code, self.residual_code
        if not (self.shaped and indicator and residual):
            return PayloadEncoder(indicator, self.n, self)
        if self.zero_share is not None or self.n > MAX_SHAPED_LENGTH:
            share = 1 / self.alphabet if self.zero_share is None else self.zero_share
            matched = MatchedEncoder(indicator, residual, share, heavy_parity=self.heavy_parity)
            if matched.bits < 0:
                checks = f"{self.n - residual.k:,} residual checks"
                problem = f"leaves too few non-zero symbols for the {checks}; use a smaller share"
                raise OptionError("zero_share", share, problem)
            return matched
        plain, shaped = PayloadEncoder(indicator, self.n, self), best_shaping(indicator, residual)
        if shaped and shaped.bits > plain.bits:
            return shaped
        _log.warning(
            f"warning: shaped=true has no effect: no shaping of this code carries more than its "
            f"plain payload of {plain.bits:,} bits"
        )
        return plain

    @property
    def payload_bits(self) -> int:
        """The number of bits that `encode` can always put in a word."""
        return self._payload.bits

    @cached_property
    def payload_frequencies(self) -> np.ndarray:
        """How often `encode` sends each symbol, in a fixed sample of about 65,000 symbols."""
        rng, frames = np.random.default_rng(0), -(-(2**16) // self.n)
        words = self.encode(random_symbols(rng, frames, self.payload_bits, 2))
        return np.bincount(words.ravel(), None, self.alphabet) / words.size

    @property
    def zero_shares(self) -> np.ndarray:
        """(n,): about how often `encode` sends 0 at each position."""
        shares = np.full(self.n, 0.5 if self.indicator_code else 0.0)
        if not isinstance(self._payload, PayloadEncoder):
            shares[self._payload.shaped_positions] = self._payload.zero_share
        return shares

    @property
    def symbol_frequencies(self) -> np.ndarray:
        return self.payload_frequencies if self.shaped else self.census.symbol_frequencies

    @property
    def message_length(self) -> int:
        return self.payload_bits

    @property
    def encoder_name(self) -> str:
        is_peeled = self._has_factor(suits_peeling if self.sparse else needs_peeling)
        return f"{self._payload.name}+sparse-1" if is_peeled else self._payload.name

    def encode(self, messages: ArrayLike) -> np.ndarray:
        bits = as_words(messages, self.payload_bits, 2, name="messages")
        supports, digits = self._payload.spread(bits)
        if spare := self.most_residual_symbols - digits.shape[1]:
            digits = np.pad(digits, ((0, 0), (0, spare)))
        return self.compose(supports, digits)

    def recover(self, words: ArrayLike) -> np.ndarray:
        return self._payload.gather(*self.split(words))


def as_drawn(code: BarrierCode) -> BarrierCode:
    """The same code with the fastest solver, for all that stores no word."""
    return code if code.sparse or code.drawing_version == 1 else code._sparse_twin
