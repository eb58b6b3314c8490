"""The worst-case barrier model W_Q(t_d, t_u) (Ben-Hur and Cassuto, ISIT 2023, Definition 2)."""

from dataclasses import dataclass

import numpy as np

from barrierlab import BarrierCode, Channel, Code, Received
from barrierlab_plugins.channels.barrier import BarrierChannel


@dataclass(frozen=True, kw_only=True)
class BarrierCount(Channel):
    """A fixed number of errors in each direction, or as many as the word allows, at random places.

    `map` and `map_errors` use the true likelihood of a word. Those of single symbols, and the
    capacity, are those of the `barrier` channel that makes as many errors on average.

    Attributes:
        down: How many non-zero symbols fall to 0.
        up: How many zeros rise, each to a random non-zero symbol.

    Examples:
        >>> import barrierlab as bl
        >>> import numpy as np
        >>> code = bl.make_code("guaranteed", n=7, down=1, up=0)
        >>> link = bl.make_channel("barrier_count", down=2, up=0).prepare(code)
        >>> int((link.corrupt([[1] * 7], np.random.default_rng(0)) == 0).sum())
        2
    """

    down: int = 1
    up: int = 1

    def validate(self) -> None:
        self.require_range("down", 0)
        self.require_range("up", 0)

    def corrupt(self, words: np.ndarray, code: Code, rng: np.random.Generator) -> np.ndarray:
        counts = min(self.down, code.n), min(self.up, code.n)
        return self._memoryless(code).corrupt_exactly(words, code, counts, rng)[0]

    def corrupt_with(
        self, words: np.ndarray, normals: np.ndarray, code: Code, rng: np.random.Generator
    ) -> np.ndarray:
        """Of the zeros, and of the other symbols, those with the lowest numbers are hit."""
        outputs, frames = words.copy(), np.arange(len(words))[:, None]
        risen = rng.integers(1, code.alphabet, words.shape, np.int16)
        for count, movable, moved in (
            (self.down, words > 0, 0 * words),
            (self.up, words == 0, risen),
        ):
            movable[:, code.punctured] = False
            hit = frames, np.where(movable, normals, np.inf).argsort(axis=1)[:, :count]
            outputs[hit] = np.where(movable[hit], moved[hit], outputs[hit])
        return outputs

    def word_log_likelihood(self, outputs: np.ndarray, words: np.ndarray, code: Code) -> np.ndarray:
        """All the error patterns that a word allows are equally likely."""
        from scipy.special import gammaln

        outputs, words = (np.delete(each, code.punctured, axis=1) for each in (outputs, words))
        weight = np.count_nonzero(words, axis=1)
        zeros = words.shape[1] - weight
        down = np.minimum(min(self.down, code.n), weight)
        up = np.minimum(min(self.up, code.n), zeros)
        is_possible = (
            (((words > 0) & (outputs == 0)).sum(axis=1) == down)
            & (((words == 0) & (outputs > 0)).sum(axis=1) == up)
            & ((words != outputs).sum(axis=1) == down + up)
        )

        def log_choices(places: np.ndarray, errors: np.ndarray) -> np.ndarray:
            return gammaln(places + 1) - gammaln(errors + 1) - gammaln(places - errors + 1)

        patterns = log_choices(weight, down) + log_choices(zeros, up)
        patterns += up * np.log(code.alphabet - 1)
        return np.where(is_possible, -patterns, -np.inf)

    def interpret(self, outputs: np.ndarray, code: Code) -> Received:
        return self._memoryless(code).interpret(outputs, code)

    def transition_matrix(self, code: Code) -> np.ndarray:
        return self._memoryless(code).transition_matrix(code)

    def _memoryless(self, code: Code) -> BarrierChannel:
        sent = code.n - len(code.punctured)
        zeros = sent / code.alphabet
        if isinstance(code, BarrierCode):
            zeros = sent / 2 if code.indicator_code else 0

        def rate(errors: int, places: float) -> float:
            # Never 1: a word with more such places than the mean keeps some of them.
            return min(min(errors, sent) / max(places, 1), sent / (sent + 1))

        return BarrierChannel(p=rate(self.down, sent - zeros), q=rate(self.up, zeros))
