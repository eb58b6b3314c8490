"""Barrier codes: an indicator word says where the zeros are, a residual word fills the rest."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.algebra import ParityChecks, Solutions, SupportEncoder, as_words, is_field_order
from barrierlab.algebra.symbols import random_symbols
from barrierlab.core.code import Code
from barrierlab.core.constituent import ConstituentCode
from barrierlab.encoding.payload import PayloadEncoder
from barrierlab.encoding.shaping import MAX_SHAPED_LENGTH, ShapedEncoder, best_shaping
from barrierlab.errors import InputError, OptionError

ALPHABETS = tuple(size for size in range(3, 18) if is_field_order(size - 1))


class Census(NamedTuple):
    """Means over the words that a code draws: exact for a small code, else from a fixed sample."""

    residual_symbols: float
    symbol_frequencies: np.ndarray  # (alphabet,)


@dataclass(frozen=True, kw_only=True)
class BarrierCode(Code):
    """A word c has the indicator word θ = [c ≠ 0] and the residual word λ = c - 1 on θ's support.

    `draw` takes θ uniformly from the indicator code, and then λ uniformly from the residual words
    that θ's support allows. How many those are varies with θ, so codewords are not equally likely.
    `encode` instead carries a fixed number of bits, `payload_bits`.

    A subclass names `indicator_code` and `residual_code`. One with a residual code for each
    support returns None for the latter, and overrides the four methods with `residual` in their
    names, and `matrices`.

    Attributes:
        alphabet: The number of levels Q, up to 17. Q - 1 is a prime power.
        shaped: Let `encode` send fewer zeros, where that gives a larger payload. The payload can
            then pass `bits_per_word`, which describes the words of `draw`.
    """

    alphabet: int = 3
    shaped: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.alphabet, int | float) and self.alphabet not in ALPHABETS:
            near = [size for size in ALPHABETS if size < self.alphabet][-1:]
            near += [size for size in ALPHABETS if size > self.alphabet][:1]
            advice = " or ".join(map(str, near))
            problem = f"does not work: Q - 1 must be a prime power up to 16; use {advice}"
            raise OptionError("alphabet", self.alphabet, problem)
        super().__post_init__()
        if self.shaped and self.n > MAX_SHAPED_LENGTH:
            raise OptionError("shaped", True, f"needs a length of {MAX_SHAPED_LENGTH:,} or less")

    @property
    @abstractmethod
    def indicator_code(self) -> ConstituentCode | None:
        """The binary code Θ. None if no word holds a 0."""

    @property
    @abstractmethod
    def residual_code(self) -> ConstituentCode | None:
        """The one code Λ over GF(Q - 1), of length n. None if it depends on the support."""

    def fit_part(self, option: str, order: int) -> ConstituentCode:
        """For `validate`: put the code in that option over GF(order), and return it."""
        try:
            part = getattr(self, option).over_field(order)
        except OptionError as error:
            raise error.under(option) from None
        if len(part.punctured):
            raise InputError(
                f"the {option} code is punctured, but a barrier code sends every symbol"
            )
        object.__setattr__(self, option, part)
        return part

    @cached_property
    def n(self) -> int:
        """The length."""
        return (self.indicator_code or self._single_residual).n

    @property
    def usual_decoder(self) -> str:
        return "two_step"

    @property
    def matrices(self) -> dict[str, ParityChecks]:
        parts = {"indicator": self.indicator_code, "residual": self.residual_code}
        return {role: part.checks for role, part in parts.items() if part}

    @property
    def _single_residual(self) -> ConstituentCode:
        if self.residual_code is None:
            raise NotImplementedError("a code with no single residual code overrides this method")
        return self.residual_code

    @cached_property
    def _support_encoder(self) -> SupportEncoder:
        return SupportEncoder(self._single_residual.checks, self._single_residual.k)

    @property
    def most_residual_symbols(self) -> int:
        """The width of a residual message: no support takes more symbols."""
        return self._single_residual.k

    def fewest_residual_symbols(self, weight: int) -> int:
        """A number of symbols that every support of this weight or more can take."""
        return max(0, weight - (self.n - self._single_residual.k))

    def encode_residual(self, supports: np.ndarray, messages: np.ndarray) -> Solutions:
        """The residual words inside the supports that hold the messages' leading symbols."""
        return self._support_encoder.encode(supports, messages)

    def contains_residual(self, supports: np.ndarray, residual_words: np.ndarray) -> np.ndarray:
        """Whether each residual word, which is 0 outside its support, is allowed there."""
        return self._single_residual.contains(residual_words)

    def compose(self, supports: ArrayLike, residual_messages: ArrayLike) -> np.ndarray:
        """The words with these indicator words, each holding as much of its message as fits.

        Messages have shape (frames, `most_residual_symbols`); `dimensions` says how much fits.
        """
        inside = as_words(supports, self.n, 2, name="supports")
        width, name = self.most_residual_symbols, "residual messages"
        messages = as_words(residual_messages, width, self.alphabet - 1, name=name)
        if len(inside) != len(messages):
            raise InputError(f"there are {len(inside)} supports but {len(messages)} {name}")
        return inside + self.encode_residual(inside, messages).words

    def _blank_solutions(self, supports: np.ndarray) -> Solutions:
        blank = np.zeros((len(supports), self.most_residual_symbols), np.int16)
        return self.encode_residual(supports, blank)

    def dimensions(self, supports: ArrayLike) -> np.ndarray:
        """How many residual message symbols each indicator word takes."""
        return self._blank_solutions(as_words(supports, self.n, 2, name="supports")).dimensions

    def split(self, words: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """The reverse of `compose`: indicator words, and residual messages padded with -1."""
        batch = as_words(words, self.n, self.alphabet, erasures=True)
        supports = (batch != 0).astype(np.int16)
        places = self._blank_solutions(supports).places
        symbols = np.maximum(np.take_along_axis(batch, places, axis=1) - 1, -1)
        return supports, np.where(places >= 0, symbols, np.int16(-1))

    def _draw_supports(self, frames: int, rng: np.random.Generator) -> np.ndarray:
        if self.indicator_code is None:
            return np.ones((frames, self.n), np.int16)
        return self.indicator_code.draw(frames, rng)

    def draw(self, frames: int, rng: np.random.Generator) -> np.ndarray:
        supports = self._draw_supports(frames, rng)
        messages = random_symbols(rng, frames, self.most_residual_symbols, self.alphabet - 1)
        return supports + self.encode_residual(supports, messages).words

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
        dimensions = self.dimensions(as_words(words, self.n, self.alphabet) != 0)
        return -self._indicator_bits * math.log(2) - dimensions * math.log(self.alphabet - 1)

    def information(self, words: ArrayLike) -> np.ndarray:
        supports, messages = self.split(words)
        indicator = self.indicator_code
        return np.hstack([indicator.recover(supports), messages]) if indicator else messages

    @cached_property
    def census(self) -> Census:
        """The mean residual dimension, and how often each symbol occurs."""
        rng, bits = np.random.default_rng(0), self._indicator_bits
        # Long words cost more, and vary less.
        size = int(np.clip(2**31 // self.n**2 // (self.alphabet - 2), 4, 2**15))
        if self.indicator_code and 2**bits <= size:
            supports = self.indicator_code.encode(
                np.arange(2**bits)[:, None] >> np.arange(bits) & 1
            )
        else:
            supports = self._draw_supports(size if bits else 1, rng)
        repeated = np.tile(supports, (size // len(supports), 1))
        messages = random_symbols(rng, len(repeated), self.most_residual_symbols, self.alphabet - 1)
        residual = self.encode_residual(repeated, messages)
        symbols = np.bincount((repeated + residual.words).ravel(), minlength=self.alphabet)
        mean = float(residual.dimensions.mean())
        return Census(mean, symbols / symbols.sum())

    @property
    def bits_per_word(self) -> float:
        return self._indicator_bits + self.census.residual_symbols * math.log2(self.alphabet - 1)

    @cached_property
    def _payload(self) -> PayloadEncoder | ShapedEncoder:
        indicator, residual = self.indicator_code, self.residual_code
        plain = PayloadEncoder(indicator, self.n, self.alphabet - 1, self)
        shaped = (
            best_shaping(indicator, residual) if self.shaped and indicator and residual else None
        )
        return shaped if shaped and shaped.bits > plain.bits else plain

    @property
    def payload_bits(self) -> int:
        """The number of bits that `encode` can always put in a word."""
        return self._payload.bits

    @property
    def message_length(self) -> int:
        return self.payload_bits

    @property
    def message_alphabet(self) -> int:
        return 2

    @property
    def encoder_name(self) -> str:
        return self._payload.name

    def encode(self, messages: ArrayLike) -> np.ndarray:
        bits = as_words(messages, self.payload_bits, 2, name="messages")
        return self.compose(*self._payload.spread(bits))

    def recover(self, words: ArrayLike) -> np.ndarray:
        return self._payload.gather(*self.split(words))
