"""A binary code on cells of more levels: its bits are the labels of the cells."""

import functools
from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.algebra import ERASED, ParityChecks, as_words
from barrierlab.core.barrier import MAX_ALPHABET
from barrierlab.core.code import Code
from barrierlab.core.constituent import ConstituentCode
from barrierlab.core.received import Received
from barrierlab.errors import InputError, OptionError

NO_LABEL = -1


@dataclass(frozen=True, kw_only=True)
class MappedCode(Code):
    """A binary code whose words are cut into labels, each of one cell or of a pair of cells.

    A subclass writes `default_labels`. Any decoder of the binary code decodes this one.

    Examples:
        >>> import barrierlab as bl
        >>> code = bl.make_code("mapped", alphabet=4, binary=bl.make_code("parity", n=4))
        >>> isinstance(code, bl.MappedCode), code.to_bits([[2, 3]]).tolist()
        (True, [[1, 1, 1, 0]])

    Attributes:
        alphabet: The number of levels Q.
        binary: The binary code. Its length is a multiple of the bits of a label.
        labels: The bits of each symbol as a number, highest bit first; or of each pair (a, b), at
            the place a·Q + b. One that is never written has -1.
    """

    alphabet: int = 3
    binary: ConstituentCode
    labels: tuple[int, ...] | None = None
    encoder_name: ClassVar[str] = "mapped-1"

    @abstractmethod
    def default_labels(self) -> list[int]:
        """The labels if none are given."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_range("alphabet", 3, MAX_ALPHABET)
        labels, size = list(self.labels or self.default_labels()), self.alphabet
        used = sorted(each for each in labels if each != NO_LABEL)
        is_whole = len(used) > 1 and len(used).bit_count() == 1 and used == list(range(len(used)))
        if len(labels) not in (size, size**2) or not is_whole:
            advice = f"list {size} labels, or {size**2} for pairs: each of 0 to 2^b - 1 once, or -1"
            raise OptionError("labels", labels, f"do not label {size} levels; {advice}")
        if self.binary.alphabet != 2 or len(self.binary.punctured):
            raise InputError("code.binary must be a code over GF(2) with no punctured positions")
        if self.binary.n % self.label_bits:
            length = self.binary.n - self.binary.n % self.label_bits
            problem = f"is not a multiple of the {self.label_bits} bits of a label"
            advice = f"shorten it, with code.binary.length={length}"
            raise InputError(f"the binary code's length {self.binary.n} {problem}; {advice}")

    @cached_property
    def chosen_labels(self) -> np.ndarray:
        """`labels`, or the default ones."""
        return np.array(self.labels or self.default_labels())

    @property
    def label_bits(self) -> int:
        """The bits of a label."""
        return int(self.chosen_labels.max()).bit_length()

    @property
    def label_cells(self) -> int:
        """The cells of a label: 1 or 2."""
        return 1 if len(self.chosen_labels) == self.alphabet else 2

    @cached_property
    def symbols_of_label(self) -> np.ndarray:
        """(labels, `label_cells`)."""
        places = np.argsort(self.chosen_labels)[-(2**self.label_bits) :]
        symbols = np.unravel_index(places, (self.alphabet,) * self.label_cells)
        return np.stack(symbols, axis=1).astype(np.int16)

    @cached_property
    def bits_of_label(self) -> np.ndarray:
        """(labels, `label_bits`)."""
        shifts = np.arange(self.label_bits)[::-1]
        return (np.arange(2**self.label_bits)[:, None] >> shifts & 1).astype(np.int16)

    @cached_property
    def bits_of_reading(self) -> np.ndarray:
        """(readings, `label_bits`). A reading is a label's hard symbols, in base Q + 1.

        The erasure is the last digit. A reading that is no label has all its bits erased.
        """
        readings = (self.alphabet + 1) ** self.label_cells
        bits = np.full((readings, self.label_bits), ERASED, np.int16)
        bits[self._readings(self.symbols_of_label)[:, 0]] = self.bits_of_label
        return bits

    def _readings(self, words: np.ndarray) -> np.ndarray:
        digits = np.where(words == ERASED, self.alphabet, words)
        if self.label_cells == 1:
            return digits
        return digits[:, ::2] * (self.alphabet + 1) + digits[:, 1::2]

    def label_transitions(self, transitions: np.ndarray) -> np.ndarray:
        """P(reading | label), from P(hard symbol | symbol) with the erasure last."""
        first, *second = transitions[self.symbols_of_label.T]
        if not second:
            return np.asarray(first)
        return np.asarray(first[:, :, None] * second[0][:, None, :]).reshape(len(first), -1)

    def to_bits(self, words: ArrayLike) -> np.ndarray:
        """The binary words of words (frames, n), with -1 where cells are erased or no label."""
        batch = as_words(words, self.n, self.alphabet, erasures=True)
        bits = self.bits_of_reading.take(self._readings(batch), axis=0)
        return bits.reshape(len(batch), self.binary.n)

    def to_cells(self, bits: np.ndarray) -> np.ndarray:
        """The words of binary words on the last axis. An erased bit erases its label's cells."""
        labels, is_erased = np.int16(0), np.False_
        for place in range(self.label_bits):
            column = bits[..., place :: self.label_bits]
            labels, is_erased = 2 * labels + (column & 1), is_erased | (column == ERASED)
        cells = self.symbols_of_label.take(labels, axis=0)
        cells[is_erased] = ERASED
        return cells.reshape(*bits.shape[:-1], self.n)

    def cells_of(self, positions: ArrayLike) -> list[int]:
        """The cells that hold some positions of the binary code, rising."""
        firsts = np.unique(np.asarray(positions, int) // self.label_bits) * self.label_cells
        return list((firsts[:, None] + np.arange(self.label_cells)).ravel().tolist())

    def demapped(self, received: Received) -> Received:
        """The bits of the hard symbols, and each bit's LLR with all labels equally likely."""
        bits = self.to_bits(received.symbols)
        if received.table is None:
            llrs = self._llrs(received.log_likelihoods)
        else:
            digits = np.indices((self.alphabet + 1,) * self.label_cells)
            every = self._llrs(received.table[digits.reshape(self.label_cells, -1).T])
            llrs = every.take(self._readings(received.symbols), axis=0)
        return Received(bits, llrs=llrs.reshape(bits.shape))

    def _llrs(self, logs: np.ndarray) -> np.ndarray:
        """(rows, bits), from log-likelihoods (rows, cells, Q)."""
        cells = self.symbols_of_label.T
        by_label = sum(logs[:, at :: len(cells)][..., each] for at, each in enumerate(cells))
        by_label = np.moveaxis(np.asarray(by_label), 2, 0)
        sides = [
            functools.reduce(np.logaddexp, by_label[column == bit])
            for column in self.bits_of_label.T
            for bit in (0, 1)
        ]
        shape = len(logs), by_label.shape[2] * self.label_bits, 2
        return Received(log_likelihoods=np.stack(sides, axis=2).reshape(shape)).llrs

    @property
    def n(self) -> int:
        """The cells of a word."""
        return self.binary.n // self.label_bits * self.label_cells

    @property
    def least_distance(self) -> int:
        """A lower bound on the cells in which two words differ: one may change a whole label."""
        return -(-self.binary.d // self.label_bits)

    @property
    def bits_per_word(self) -> float:
        return self.binary.bits_per_word

    @property
    def symbol_frequencies(self) -> np.ndarray:
        symbols = self.symbols_of_label.ravel()
        return np.bincount(symbols, minlength=self.alphabet) / len(symbols)

    @property
    def usual_decoder(self) -> str:
        return self.binary.usual_decoder

    @property
    def usual_erasure_decoder(self) -> str:
        return self.binary.usual_erasure_decoder

    @property
    def matrices(self) -> dict[str, ParityChecks]:
        return {"binary": self.binary.checks}

    @property
    def message_length(self) -> int:
        return self.binary.k

    def encode(self, messages: ArrayLike) -> np.ndarray:
        return self.to_cells(self.binary.encode(messages))

    def recover(self, words: ArrayLike) -> np.ndarray:
        return self.binary.recover(self.to_bits(words))

    def draw(self, frames: int, rng: np.random.Generator) -> np.ndarray:
        return self.to_cells(self.binary.draw(frames, rng))

    def contains(self, words: ArrayLike) -> np.ndarray:
        return self.binary.contains(self.to_bits(words))

    def log_prior(self, words: ArrayLike) -> np.ndarray:
        return self.binary.log_prior(self.to_bits(words))
