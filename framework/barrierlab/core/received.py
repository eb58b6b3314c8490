"""What a decoder sees: hard symbols, and how likely each sent symbol is."""

import copy
import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.algebra import ERASED, as_words
from barrierlab.algebra.symbols import read_only
from barrierlab.errors import InputError

_WordLikelihood = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Received:
    """A batch of channel outputs. Its arrays are read-only.

    Give the likelihoods in one of three forms; the others are derived when asked for. An impossible
    symbol has -inf. A constant added to all the likelihoods of one position changes nothing.

    Args:
        symbols: Hard decisions (frames, n), with -1 for an erasure. By default the likeliest
            symbol, or -1 where all are equally likely.
        table: For a discrete channel, ln P(output | sent) with shape (Q + 1, Q). It is indexed by
            `symbols`, so its last row is the erasure's.
        llrs: For a binary code, ln P(output | 0) / P(output | 1) with shape (frames, n).
        log_likelihoods: ln P(output | sent) with shape (frames, n, Q).
        scale: Multiplies `llrs`, but only once they are read. That saves a pass over the batch.

    Attributes:
        symbols: As above, as int16.
        alphabet: Q.
        table: As above, or None. Whatever is computed from it is computed once for each symbol.
        side_information: (frames, n, numbers) from a channel that gives any, or else None. The
            likelihoods already take it into account.

    Examples:
        >>> import barrierlab as bl
        >>> bl.Received(llrs=[[2.5, -1.0, 0.0]]).symbols.tolist()
        [[0, 1, -1]]
    """

    def __init__(
        self,
        symbols: ArrayLike | None = None,
        *,
        table: ArrayLike | None = None,
        llrs: ArrayLike | None = None,
        log_likelihoods: ArrayLike | None = None,
        scale: float = 1.0,
    ) -> None:
        if sum(form is not None for form in (table, llrs, log_likelihoods)) != 1:
            raise InputError("Received takes exactly one of table, llrs and log_likelihoods")
        if scale != 1 and (llrs is None or not 1e-30 < scale < 1e30):
            raise InputError(f"scale={scale} needs llrs, and must be from 1e-30 to 1e30")
        self._factors: tuple[np.ndarray, float] | None = None
        self._memory: tuple[np.ndarray, _WordLikelihood] | None = None
        self._hard_read: Callable[[np.ndarray], Received] | None = None
        self.table: np.ndarray | None = None
        self.side_information: np.ndarray | None = None
        shape = None
        if table is not None:
            self.table = _reals(table, "table", 2, np.float64)
            self.alphabet = self.table.shape[1]
            if len(self.table) != self.alphabet + 1 or symbols is None:
                raise InputError("a table has shape (Q + 1, Q), and comes with symbols")
        elif llrs is not None:
            values = _array(llrs, "llrs", 2, np.float32)
            self.alphabet, shape, self._factors = 2, values.shape, (values, scale)
            if symbols is None:
                from barrierlab.core.hard_decisions import hard_decisions

                signs, has_nan = hard_decisions(values.reshape(-1))
                if not has_nan:
                    self.symbols = read_only(signs.reshape(shape))
                    return
            _reals(values, "llrs", 2, np.float32)
        elif log_likelihoods is not None:
            self.log_likelihoods = values = _reals(
                log_likelihoods, "log_likelihoods", 3, np.float64
            )
            self.alphabet, shape = values.shape[2], values.shape[:2]
            if symbols is None and self.alphabet:
                flat = (values == values[..., :1]).all(axis=2)
                symbols = np.where(flat, ERASED, values.argmax(axis=2))
        if symbols is None or self.alphabet < 2:
            raise InputError("likelihoods need an alphabet of 2 symbols or more")
        batch = as_words(symbols, None, self.alphabet, erasures=True, name="received words")
        if shape not in (None, batch.shape):
            raise InputError(f"the symbols have shape {batch.shape} but the likelihoods {shape}")
        self.symbols = read_only(batch)

    @classmethod
    def certain(cls, symbols: ArrayLike, alphabet: int) -> "Received":
        """Words whose symbols are known for sure, apart from the erasures.

        Args:
            symbols: (frames, n), with -1 for an erasure.
            alphabet: Q.

        Returns:
            A batch in which every other symbol is impossible, as after an erasure channel.

        Examples:
            >>> import barrierlab as bl
            >>> bl.Received.certain([[0, 1, -1]], 2).llrs.tolist()
            [[inf, -inf, 0.0]]
        """
        table = np.zeros((alphabet + 1, alphabet))
        table[:-1][~np.eye(alphabet, dtype=bool)] = -np.inf
        return cls(symbols, table=table)

    def __len__(self) -> int:
        return len(self.symbols)

    @cached_property
    def log_likelihoods(self) -> np.ndarray:
        """ln P(output | sent) as float64 of shape (frames, n, Q).

        Examples:
            >>> import barrierlab as bl
            >>> bl.Received(llrs=[[2.0, -1.0]]).log_likelihoods.tolist()
            [[[0.0, -2.0], [-1.0, 0.0]]]
        """
        if self.table is not None:
            return read_only(self.table.take(self.symbols, axis=0))
        both = [np.minimum(self.llrs, 0), np.minimum(-self.llrs, 0)]
        return read_only(np.stack(both, axis=2, dtype=np.float64))

    @cached_property
    def llrs(self) -> np.ndarray:
        """ln P(output | 0) / P(output | 1) as float32 of shape (frames, n). Positive favours 0.

        Examples:
            >>> import barrierlab as bl
            >>> bl.Received(log_likelihoods=[[[-1.0, -3.0]]]).llrs.tolist()
            [[2.0]]
        """
        if self.alphabet != 2:
            raise InputError(f"LLRs need a binary code, but the alphabet is {self.alphabet}")
        if self._factors:
            values, scale = self._factors
            with np.errstate(over="ignore"):
                return values if scale == 1 else read_only(values * np.float32(scale))
        if self.table is not None:
            return read_only(_difference(self.table).take(self.symbols))
        return read_only(_difference(self.log_likelihoods))

    @property
    def factored_llrs(self) -> tuple[np.ndarray, float]:
        """An array and a number whose product in float32 is `llrs`, with no pass to compute it."""
        return self._factors or (self.llrs, 1.0)

    def __getitem__(self, frames: slice | np.ndarray) -> "Received":
        """Some of the frames."""
        if self.table is not None:
            part = Received(self.symbols[frames], table=self.table)
        elif self._factors:
            part = Received(self.symbols[frames], llrs=self.llrs[frames])
        else:
            part = Received(self.symbols[frames], log_likelihoods=self.log_likelihoods[frames])
        part._hard_read = self._hard_read
        if self.side_information is not None:
            part.side_information = self.side_information[frames]
        if self._memory:
            outputs, likelihood = self._memory
            return part.with_memory(outputs[frames], likelihood)
        return part

    def with_side_information(self, numbers: np.ndarray) -> "Received":
        """The same batch, with these further numbers (frames, n, numbers) for the decoder."""
        marked = copy.copy(self)
        marked.side_information = read_only(numbers)
        return marked

    def with_memory(self, outputs: np.ndarray, likelihood: _WordLikelihood) -> "Received":
        """The same batch, marked as one whose positions are not independent.

        Args:
            outputs: The channel's, with a row for each frame.
            likelihood: From outputs, and a word for each of their rows, to ln P(outputs | word).
        """
        marked = copy.copy(self)
        marked._memory = outputs, likelihood
        return marked

    def with_hard_read(self, read: Callable[[np.ndarray], "Received"]) -> "Received":
        """The same batch, with the function from its symbols to what `hard` gives."""
        marked = copy.copy(self)
        marked._hard_read = read
        return marked

    def hard(self) -> "Received":
        """What a hard read gives: the same symbols, and nothing else that was read.

        Returns:
            A batch with a `table`, of the believed channel's probabilities of the hard symbols.

        Examples:
            >>> import barrierlab as bl
            >>> table = [[0.7, 0.2, 0.09, 0.01], [0.01, 0.09, 0.2, 0.7]]
            >>> channel = bl.make_channel("measured", entries=table)
            >>> link = channel.prepare(bl.make_code("parity", n=2))
            >>> link.receive([[1, 3]]).hard().llrs.round().tolist()  # ln(0.9 / 0.1)
            [[2.0, -2.0]]
        """
        if self.table is not None:
            return self
        if self._hard_read is None:
            raise InputError("a hard read needs the channel's own batch, and not a layer's of it")
        return self._hard_read(self.symbols)

    @property
    def has_memory(self) -> bool:
        """Whether a word's likelihood may differ from the product of its positions'."""
        return self._memory is not None

    def word_log_likelihoods(self, words: ArrayLike) -> np.ndarray:
        """The true log-likelihood of each word in each frame, or an `InputError` if it is unknown.

        Args:
            words: (count, n), without erasures.

        Returns:
            ln P(outputs | word), of shape (frames, count), up to each frame's own constant.

        Examples:
            >>> import barrierlab as bl
            >>> bl.Received(llrs=[[2.0, -1.0]]).word_log_likelihoods([[0, 1], [1, 0]]).tolist()
            [[0.0, -3.0]]
        """
        batch = as_words(words, self.symbols.shape[1], self.alphabet)
        if self._memory is None:
            return self.log_likelihoods[:, np.arange(batch.shape[1]), batch].sum(axis=2)
        outputs, likelihood = self._memory
        logs = likelihood(outputs.repeat(len(batch), axis=0), np.tile(batch, (len(self), 1)))
        return logs.reshape(len(self), len(batch))

    def log_likelihood_of(self, words: ArrayLike) -> np.ndarray:
        """The sum of the positions' log-likelihoods, of one word for each frame.

        Args:
            words: (frames, n), without erasures.

        Returns:
            ln P(output | word), of shape (frames,), up to each frame's own constant.

        Examples:
            >>> import barrierlab as bl
            >>> bl.Received(llrs=[[2.0, -1.0, 4.0]]).log_likelihood_of([[1, 0, 0]]).tolist()
            [-3.0]
        """
        batch = as_words(words, self.symbols.shape[1], self.alphabet)
        if len(batch) != len(self):
            raise InputError(f"there are {len(batch)} words for {len(self)} frames")
        if self.table is not None:
            return self.table[self.symbols, batch].sum(axis=1)
        return np.take_along_axis(self.log_likelihoods, batch[..., None], axis=2).sum(axis=(1, 2))

    def indicator(self) -> "Received":
        """What was received about [c ≠ 0], with the non-zero symbols taken as equally likely.

        Returns:
            A binary batch of the same shape, for a barrier code's indicator decoder.

        Examples:
            >>> import barrierlab as bl
            >>> bl.Received.certain([[0, 1, 2, -1]], 3).indicator().symbols.tolist()
            [[0, 1, 1, -1]]
        """
        symbols = np.sign(self.symbols)
        logs = self.log_likelihoods if self.table is None else self.table
        non_zero = np.logaddexp.reduce(logs[..., 1:], axis=-1) - math.log(self.alphabet - 1)
        merged = np.stack([logs[..., 0], non_zero], axis=-1)
        if self.table is None:
            return Received(symbols, log_likelihoods=merged)
        if np.allclose(merged[1:-1], merged[1], rtol=1e-12, atol=0):
            return Received(symbols, table=merged[[0, 1, -1]])
        return Received(symbols, log_likelihoods=merged[self.symbols])

    def erased(self, positions: np.ndarray) -> "Received":
        """The same batch with some positions erased, as by puncturing.

        Args:
            positions: Indices from 0, the same in every frame.

        Returns:
            A batch with the symbol -1 and equal likelihoods there.

        Examples:
            >>> import barrierlab as bl
            >>> bl.Received(llrs=[[2.0, -1.0, 4.0]]).erased([1]).llrs.tolist()
            [[2.0, 0.0, 4.0]]
        """
        symbols = self.symbols.copy()
        symbols[:, positions] = ERASED
        if self.table is not None and (self.table[-1] == self.table[-1, 0]).all():
            return Received(symbols, table=self.table)
        values = (self.llrs if self._factors else self.log_likelihoods).copy()
        values[:, positions] = 0
        if self._factors:
            part = Received(symbols, llrs=values)
        else:
            part = Received(symbols, log_likelihoods=values)
        part._hard_read = self._hard_read
        return part

    def lengthened(self, kept: np.ndarray, n: int) -> "Received":
        """The words of a shortened code as its parent's: certain zeros outside `kept`.

        Args:
            kept: The parent's index of each of our positions.
            n: The parent's length.

        Returns:
            A batch of shape (frames, n).

        Examples:
            >>> import barrierlab as bl
            >>> bl.Received(llrs=[[2.0, -1.0]]).lengthened([0, 2], 3).llrs.tolist()
            [[2.0, inf, -1.0]]
        """
        symbols = np.zeros((len(self), n), np.int16)
        symbols[:, kept] = self.symbols
        if self.alphabet == 2:
            llrs = np.full(symbols.shape, np.inf, np.float32)
            llrs[:, kept] = self.llrs
            return Received(symbols, llrs=llrs)
        logs = np.zeros((*symbols.shape, self.alphabet))
        logs[..., 1:] = -np.inf
        logs[:, kept] = self.log_likelihoods
        return Received(symbols, log_likelihoods=logs)


def _difference(logs: np.ndarray) -> np.ndarray:
    """An output that neither symbol can give says nothing: its LLR is 0."""
    llrs = np.zeros(logs.shape[:-1], np.float32)
    with np.errstate(over="ignore"):
        return np.subtract(logs[..., 0], logs[..., 1], out=llrs, where=logs[..., 0] != logs[..., 1])


def _array(values: ArrayLike, name: str, axes: int, dtype: type) -> np.ndarray:
    try:
        with np.errstate(over="ignore"):
            array: np.ndarray = np.ascontiguousarray(values, dtype=dtype)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not an array of numbers") from None
    if array.ndim != axes:
        raise InputError(f"{name} has shape {array.shape}; it needs {axes} axes")
    return read_only(array)


def _reals(values: ArrayLike, name: str, axes: int, dtype: type) -> np.ndarray:
    array = _array(values, name, axes, dtype)
    largest = array.max(initial=0)
    if np.isnan(largest):
        raise InputError(f"{name} holds NaN at index {np.argwhere(np.isnan(array))[0].tolist()}")
    if largest == np.inf and name != "llrs":
        raise InputError(f"{name} holds +inf; mark certainty by -inf for the other symbols")
    return array
