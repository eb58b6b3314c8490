"""Discrete memoryless channels, each given by one matrix."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, TypeGuard

import numpy as np

from barrierlab.algebra import ERASED, as_words
from barrierlab.algebra.symbols import read_only
from barrierlab.core.channel import MAX_OUTPUTS, Channel, why_void
from barrierlab.core.code import Code
from barrierlab.core.inheritance import author_of
from barrierlab.core.received import Received
from barrierlab.core.registry import name_of
from barrierlab.errors import PluginError


@dataclass(frozen=True, kw_only=True)
class DiscreteChannel(Channel):
    """A subclass writes `transition_matrix`, and gets fast noise, likelihoods and strata.

    It may have any number of outputs. Each stands for a hard symbol, which `output_symbols` gives,
    and an error is an output that does not stand for the symbol that was sent. One with
    `real_outputs` writes `corrupt_with` and `interpret` too.

    A subclass that draws the noise itself, in its own `corrupt`, is not known to follow its
    matrix: it has no strata, no proven limits and no exact capacity.

    Examples:
        >>> import numpy as np
        >>> import barrierlab as bl
        >>> class Z(bl.DiscreteChannel):
        ...     def transition_matrix(self, code):
        ...         return np.array([[1, 0], [0.5, 0.5]])
        >>> Z().prepare(bl.make_code("parity", n=2)).receive([[0, 1]]).llrs.round().tolist()
        [[1.0, -inf]]
        >>> class Soft(bl.DiscreteChannel):
        ...     def transition_matrix(self, code):
        ...         return np.array([[0.7, 0.2, 0.09, 0.01], [0.01, 0.09, 0.2, 0.7]])
        >>> received = Soft().prepare(bl.make_code("parity", n=2)).receive([[1, 3]])
        >>> received.symbols.tolist(), received.llrs.round().tolist()
        ([[0, 1]], [[1.0, -4.0]])
    """

    memoryless: ClassVar[bool] = True
    has_state: ClassVar[bool] = False
    """Whether a word has a state. Only a `StateChannel` can have one."""

    @property
    def follows_matrix(self) -> bool:
        drawing = ("corrupt", "corrupt_exactly", "error_thresholds")
        packages = {author_of(self, name).__module__.rpartition(".")[0] for name in drawing}
        is_ours = packages == {__package__} and not (self.real_outputs or self.has_state)
        return is_ours and not why_void(self, "memoryless")

    @abstractmethod
    def transition_matrix(self, code: Code) -> np.ndarray:
        """P(output | sent) with a row for each symbol, and a column for each output.

        One more column than `output_symbols` lists is the erasure's, whose output is -1.
        """

    def output_symbols(self, code: Code) -> np.ndarray:
        """The hard symbol of each output.

        By default a matrix of Q or Q + 1 columns has the symbols themselves as its outputs, and
        then the erasure. In any other, each output stands for its likeliest symbol.
        """
        size = code.alphabet
        if np.shape(self.transition_matrix(code)) in ((size, size), (size, size + 1)):
            return np.arange(size)
        return self.likeliest_symbols(_checked(self, code))

    @staticmethod
    def likeliest_symbols(transitions: np.ndarray) -> np.ndarray:
        """For each column of a transition matrix the likeliest symbol, or -1 if all are alike."""
        is_flat = (transitions == transitions[0]).all(axis=0)
        return np.where(is_flat, ERASED, transitions.argmax(axis=0))

    def error_thresholds(self, code: Code) -> np.ndarray:
        """Running sums (Q, Q + 1) of each symbol's wrong hard symbols, ending in its error rate."""
        wrong = hard_transitions(self, code).copy()
        np.fill_diagonal(wrong, 0)
        return wrong.cumsum(axis=1)

    def corrupt(self, words: np.ndarray, code: Code, rng: np.random.Generator) -> np.ndarray:
        if self.real_outputs:
            return self.corrupt_with(words, rng.standard_normal(words.shape), code, rng)
        from barrierlab.core.noise import add_errors

        return _outputs(self, code, words, add_errors(words, self.error_thresholds(code), rng), rng)

    def interpret(self, outputs: np.ndarray, code: Code) -> Received:
        matrix = transitions_of(self, code).T.copy()
        # An output that the channel never gives can still be read from a file. It says nothing.
        matrix[matrix.max(axis=1) == 0] = 1
        matrix[ERASED] /= matrix[ERASED].max()
        with np.errstate(divide="ignore"):
            table = np.log(matrix)
        if gives_symbols(self, code):
            return Received(outputs, table=table)
        symbols = hard_symbols(self, code, outputs)
        if code.alphabet == 2:
            return Received(symbols, llrs=np.float32(table[:, 0] - table[:, 1]).take(outputs))
        return Received(symbols, log_likelihoods=table.take(outputs, axis=0))

    def error_classes(self, code: Code) -> np.ndarray:
        """A class from 0 up for each symbol. A stratum counts the errors of each class.

        Symbols of one class must share their error rate. By default all that do form a class.
        """
        rates = self.error_thresholds(code)[:, -1]
        first = np.isclose(rates[:, None], rates, rtol=1e-12, atol=0).argmax(axis=1)
        return np.unique(first, return_inverse=True)[1]

    def corrupt_exactly(
        self, words: np.ndarray, code: Code, counts: tuple[int, ...], rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """Outputs with this many errors in each class, or as many as the word allows.

        Also returns how many sent positions each word has in each class, (frames, classes).
        """
        from barrierlab.core.noise import add_counted_errors

        classes = np.asarray(self.error_classes(code), np.int64)
        sent = np.setdiff1d(np.arange(code.n), code.punctured).astype(np.uint32)
        batch = as_words(words, code.n, code.alphabet)
        thresholds, wanted = self.error_thresholds(code), np.array(counts, np.int64)
        symbols, sizes = add_counted_errors(batch, thresholds, classes, wanted, sent, rng)
        return _outputs(self, code, batch, symbols, rng), sizes


def is_discrete(channel: object) -> TypeGuard[DiscreteChannel]:
    """Whether the framework draws a channel's noise from its matrix, so that is its whole law."""
    return isinstance(channel, DiscreteChannel) and channel.follows_matrix


def checked_classes(channel: DiscreteChannel, code: Code) -> np.ndarray:
    """A channel's `error_classes`, if the symbols of each do share their error rate."""
    classes, rates = np.asarray(channel.error_classes(code)), channel.error_thresholds(code)[:, -1]
    numbers, first = np.unique(classes, return_index=True)
    is_numbered = classes.shape == rates.shape and np.array_equal(numbers, range(len(numbers)))
    if not (is_numbered and np.allclose(rates, rates[first[classes]], rtol=1e-9, atol=0)):
        raise PluginError(
            f"the channel {name_of(channel)} has the error_classes {classes.tolist()} for the "
            f"error rates {rates.tolist()}; number the classes from 0, each with one rate"
        )
    return classes


def column_symbols(channel: Channel, code: Code) -> np.ndarray:
    """A channel's checked `output_symbols`, and then -1 for the erasure."""
    symbols = np.asarray(channel.output_symbols(code))
    listed = symbols.ndim == 1 and 0 < len(symbols) <= MAX_OUTPUTS and symbols.dtype.kind in "iu"
    if not (listed and symbols.min() >= ERASED and symbols.max() < code.alphabet):
        raise PluginError(
            f"the channel {name_of(channel)} must give 1 to {MAX_OUTPUTS:,} outputs, each with a "
            f"hard symbol from -1 to {code.alphabet - 1}"
        )
    return np.append(symbols, ERASED).astype(np.int16)


def gives_symbols(channel: Channel, code: Code) -> bool:
    """Whether a channel's outputs are the code's symbols themselves, or erasures."""
    if channel.real_outputs:
        return False
    return np.array_equal(channel.output_symbols(code), np.arange(code.alphabet))


def hard_symbols(channel: Channel, code: Code, outputs: np.ndarray) -> np.ndarray:
    """The symbols that a channel's discrete outputs stand for."""
    return column_symbols(channel, code).take(outputs)


def transitions_of(channel: DiscreteChannel, code: Code) -> np.ndarray:
    """A channel's checked matrix (Q, outputs + 1), always with an erasure column last."""
    return _with_erasures(channel, code, len(column_symbols(channel, code)))


def _with_erasures(channel: DiscreteChannel, code: Code, columns: int) -> np.ndarray:
    matrix = _checked(channel, code)
    if matrix.shape[1] not in (columns - 1, columns):
        raise PluginError(
            f"the channel {name_of(channel)} lists {columns - 1} outputs in output_symbols, but "
            f"its transition matrix has {matrix.shape[1]} columns"
        )
    return matrix if matrix.shape[1] == columns else np.hstack([matrix, np.zeros((len(matrix), 1))])


def hard_transitions(channel: DiscreteChannel, code: Code) -> np.ndarray:
    """P(hard symbol | sent) with shape (Q, Q + 1), and the erasure last."""
    merged, symbols = np.zeros((code.alphabet + 1, code.alphabet)), column_symbols(channel, code)
    np.add.at(merged, symbols, _with_erasures(channel, code, len(symbols)).T)
    return np.ascontiguousarray(merged.T)


def _checked(channel: DiscreteChannel, code: Code) -> np.ndarray:
    matrix = np.asarray(channel.transition_matrix(code), dtype=np.float64)
    shaped = matrix.ndim == 2 and len(matrix) == code.alphabet
    if not (shaped and (matrix >= 0).all() and (abs(matrix.sum(axis=1) - 1) < 1e-9).all()):
        raise PluginError(
            f"the channel {name_of(channel)} must give {code.alphabet} rows of probabilities, "
            "each row adding up to 1"
        )
    return matrix


def _outputs(
    channel: DiscreteChannel,
    code: Code,
    words: np.ndarray,
    symbols: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Outputs that stand for these hard symbols, each with its chance given the symbol sent."""
    if gives_symbols(channel, code):
        return symbols
    from barrierlab.core.noise import choose_outputs

    # The outputs of each hard symbol side by side, the erasures first.
    hard = column_symbols(channel, code)
    order = np.argsort(hard, kind="stable")
    starts = np.searchsorted(hard[order], np.arange(ERASED, code.alphabet + 1))
    groups = np.split(transitions_of(channel, code)[:, order], starts[1:-1], axis=1)
    sums = np.ascontiguousarray(np.hstack([group.cumsum(axis=1) for group in groups]))
    numbers = np.where(order == len(hard) - 1, ERASED, order).astype(np.int16)
    return choose_outputs(read_only(words), symbols, sums, starts, numbers, rng)
