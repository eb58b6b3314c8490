"""What a channel, a decoder and the simulator need from any code."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.algebra import ParityChecks, SystematicEncoder, pack_bits
from barrierlab.core.plugin import Plugin
from barrierlab.encoding.radix import Radix


@dataclass(frozen=True, kw_only=True)
class Code(Plugin, ABC):
    """The common part of `ConstituentCode`, `BarrierCode` and `MappedCode`, the plugins' bases.

    Words are int16 arrays of shape (frames, n), with symbols from 0 to `alphabet` - 1.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("hamming", m=3)
        >>> words = code.encode([[1, 0, 1, 1]])
        >>> code.contains(words).tolist(), code.recover(words).tolist()
        ([True], [[1, 0, 1, 1]])
    """

    if TYPE_CHECKING:
        # Options in some subclasses and properties in others.
        @property
        def n(self) -> int: ...
        @property
        def alphabet(self) -> int: ...

    @property
    @abstractmethod
    def bits_per_word(self) -> float:
        """The entropy of the words that `draw` gives, in bits: the true rate times the length."""

    @property
    def bits_per_word_error(self) -> float:
        """The standard error of `bits_per_word`. It is 0 if, and only if, that value is exact."""
        return 0.0

    @property
    def rate(self) -> float:
        """Bits for each symbol that is sent."""
        return self.bits_per_word / (self.n - len(self.punctured))

    @property
    def symbol_frequencies(self) -> np.ndarray:
        """How often each symbol is sent: by `encode` if the code is shaped, and else by `draw`."""
        return np.full(self.alphabet, 1 / self.alphabet)

    @cached_property
    def punctured(self) -> np.ndarray:
        """The positions that are not sent, and so arrive erased."""
        return np.zeros(0, np.int64)

    @property
    def usual_decoder(self) -> str:
        """The name of the decoder to use against errors when none is asked for."""
        return "bp"

    @property
    def usual_erasure_decoder(self) -> str:
        """The name of the decoder to use against erasures when none is asked for."""
        return self.usual_decoder

    @property
    @abstractmethod
    def matrices(self) -> dict[str, ParityChecks]:
        """The matrices that define the code, by role."""

    @property
    @abstractmethod
    def message_length(self) -> int:
        """The number of symbols in a message."""

    @property
    def message_alphabet(self) -> int:
        """The number of values that a message symbol takes."""
        return 2

    @property
    def has_dense_payload(self) -> bool:
        """Whether bits become a message as one number, not in groups that each round down."""
        return False

    @property
    def radix(self) -> Radix:
        """The conversion between a message and the `bits` that `pack` puts in it."""
        return Radix(self.message_alphabet, self.message_length, dense=self.has_dense_payload)

    @property
    def payload_bits(self) -> int:
        """The bits that `pack` puts in a word."""
        return self.radix.bits

    @property
    def encoder_name(self) -> str:
        """The name and version of the map that `encode` applies, such as "systematic-1".

        With the same matrices, one name gives the same words in every release.
        """
        return SystematicEncoder.name

    @property
    def drawing_version(self) -> int:
        """Of the map from random numbers to the words of `draw`. Two versions share no frames."""
        return 1

    @abstractmethod
    def encode(self, messages: ArrayLike) -> np.ndarray:
        """The codeword of each message.

        Args:
            messages: Symbols below `message_alphabet`, of shape (frames, `message_length`).

        Returns:
            Codewords, of shape (frames, n).
        """

    @abstractmethod
    def recover(self, words: ArrayLike) -> np.ndarray:
        """The messages that `encode` made these codewords from.

        Args:
            words: Codewords, of shape (frames, n).

        Returns:
            Messages, of shape (frames, `message_length`).
        """

    def is_encoded(self, words: np.ndarray) -> np.ndarray:
        """(frames,): whether `encode` makes each of these codewords (frames, n)."""
        return np.asarray((self.encode(self.recover(words)) == words).all(axis=1))

    @abstractmethod
    def draw(self, frames: int, rng: np.random.Generator) -> np.ndarray:
        """Random codewords.

        Args:
            frames: How many.
            rng: The only source of randomness.

        Returns:
            Codewords of shape (frames, n), each with the probability that `log_prior` gives.
        """

    def draw_packed(self, frames: int, rng: np.random.Generator) -> np.ndarray:
        """For a binary code: the words of `draw`, as `pack_bits` has them.

        Args:
            frames: How many.
            rng: The only source of randomness.
        """
        return pack_bits(self.draw(frames, rng))

    @abstractmethod
    def contains(self, words: ArrayLike) -> np.ndarray:
        """Whether each word is a codeword. One with an erasure is not.

        Args:
            words: Of shape (frames, n), with -1 for an erasure.

        Returns:
            Booleans, of shape (frames,).
        """

    @abstractmethod
    def log_prior(self, words: ArrayLike) -> np.ndarray:
        """The natural log of the probability that `draw` gives each of these codewords.

        Args:
            words: Codewords, of shape (frames, n).

        Returns:
            Logarithms, of shape (frames,).
        """

    def information(self, words: ArrayLike) -> np.ndarray:
        """The symbols that `draw` chose freely in each word: its information symbols.

        Args:
            words: Codewords, of shape (frames, n).

        Returns:
            A row for each word, padded with -1 to one width.
        """
        return self.recover(words)
