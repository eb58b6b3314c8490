"""Discrete memoryless channels, each given by one matrix."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from barrierlab.algebra import ERASED, as_words
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.core.received import Received
from barrierlab.core.registry import name_of
from barrierlab.errors import PluginError


@dataclass(frozen=True, kw_only=True)
class DiscreteChannel(Channel):
    """A subclass writes `transition_matrix`, and gets fast noise, likelihoods and strata.

    Examples:
        >>> import numpy as np
        >>> import barrierlab as bl
        >>> class Z(bl.DiscreteChannel):
        ...     def transition_matrix(self, code):
        ...         return np.array([[1, 0], [0.5, 0.5]])
        >>> Z().prepare(bl.make_code("parity", n=2)).receive([[0, 1]]).llrs.round().tolist()
        [[1.0, -inf]]
    """

    memoryless: ClassVar[bool] = True

    @abstractmethod
    def transition_matrix(self, code: Code) -> np.ndarray:
        """P(output | sent) with shape (Q, Q), or (Q, Q + 1) with erasure as the last output."""

    def error_thresholds(self, code: Code) -> np.ndarray:
        """Running sums (Q, Q + 1) of each symbol's wrong outputs, ending in its error rate."""
        wrong = transitions_of(self, code).copy()
        np.fill_diagonal(wrong, 0)
        return wrong.cumsum(axis=1)

    def corrupt(self, words: np.ndarray, code: Code, rng: np.random.Generator) -> np.ndarray:
        from barrierlab.core.noise import add_errors

        return add_errors(words, self.error_thresholds(code), rng)

    def interpret(self, outputs: np.ndarray, code: Code) -> Received:
        matrix = transitions_of(self, code).T.copy()
        # An output that the channel never gives can still be read from a file. It says nothing.
        matrix[matrix.max(axis=1) == 0] = 1
        matrix[ERASED] /= matrix[ERASED].max()
        with np.errstate(divide="ignore"):
            return Received(outputs, table=np.log(matrix))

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
        return add_counted_errors(batch, thresholds, classes, wanted, sent, rng)


def transitions_of(channel: DiscreteChannel, code: Code) -> np.ndarray:
    """A channel's checked matrix (Q, Q + 1), always with an erasure column."""
    size = code.alphabet
    matrix = np.asarray(channel.transition_matrix(code), dtype=np.float64)
    shaped = matrix.shape in ((size, size), (size, size + 1))
    if not (shaped and (matrix >= 0).all() and (abs(matrix.sum(axis=1) - 1) < 1e-9).all()):
        raise PluginError(
            f"the channel {name_of(channel)} must give {size} rows of {size} or {size + 1} "
            "probabilities, each row adding up to 1"
        )
    return matrix if matrix.shape[1] > size else np.hstack([matrix, np.zeros((size, 1))])
