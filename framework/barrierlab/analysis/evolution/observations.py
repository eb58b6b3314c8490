"""What a channel tells a variable, relative to the symbol that was sent.

Density evolution follows a random coset of the code. The law of a message, taken relative to the
value that was sent, is then the same for every value, even on an asymmetric channel.
"""

import copy
from collections.abc import Sequence

import numpy as np

from barrierlab.algebra import field_tables

_IMPOSSIBLE = -200.0  # nats


class Observations:
    """The cases that a variable meets: a symbol that was sent, and an output.

    Attributes:
        logs: (field of each layer, ..., cases): the log posterior probability that the symbol's
            value in each layer is the sent one's plus this element.
        equivocation: The entropy, in nats, that the output leaves of the symbol.
        unseen_equivocation: The part of it that the values in the layers leave too.
    """

    def __init__(
        self, layers: Sequence[np.ndarray], sent: np.ndarray, joint: np.ndarray, shares: np.ndarray
    ) -> None:
        """`layers` holds the element that each symbol is in each layer's field.

        `joint` (Q, cases) is prior × likelihood, and `shares` how often each case occurs.
        """
        self._sent, self._shares, cases = sent, shares / shares.sum(), np.arange(len(sent))
        posteriors = joint / joint.sum(axis=0)
        fields, differences = [int(values.max()) + 1 for values in layers], []
        for field, values in zip(fields, layers, strict=True):
            tables = field_tables(field)
            differences.append(tables.add[values[:, None], tables.negative[values[sent]]])
        chances = np.zeros((*fields, len(sent)))
        np.add.at(chances, (*differences, cases), posteriors)
        self._chances = chances
        with np.errstate(divide="ignore"):
            self.logs = np.log(chances).clip(_IMPOSSIBLE).astype(np.float32)
        self.equivocation = -float(np.log(posteriors[sent, cases]) @ self._shares)
        seen = -float(np.log(chances.reshape(-1, len(sent))[0]) @ self._shares)
        self.unseen_equivocation = self.equivocation - seen

    @classmethod
    def of_matrix(
        cls,
        layers: Sequence[np.ndarray],
        frequencies: np.ndarray,
        noise: np.ndarray,
        believed: np.ndarray | None = None,
    ) -> "Observations":
        """Of the transition matrix `noise`, with the likelihoods of `believed` if that is given."""
        shares = frequencies[:, None] * noise
        joint = shares if believed is None else frequencies[:, None] * believed
        sent, outputs = np.nonzero(shares * joint)
        return cls(layers, sent, joint[:, outputs], shares[sent, outputs])

    def at_frequencies(self, frequencies: np.ndarray) -> "Observations":
        """With the same posteriors, where the symbols are in truth sent this often."""
        own, other = np.bincount(self._sent, self._shares), copy.copy(self)
        shares = self._shares * frequencies[self._sent] / own[self._sent]
        other._shares = shares / shares.sum()
        return other

    @property
    def erasure_probability(self) -> float | None:
        """ε, if there is one layer, and each case names its value or says nothing of it."""
        if self._chances.ndim > 2:
            return None
        is_blank = np.isclose(self._chances, self._chances[0], rtol=1e-9, atol=0).all(axis=0)
        is_certain = ~self._chances[1:].any(axis=0)
        return float(self._shares[is_blank].sum()) if (is_blank | is_certain).all() else None

    def bhattacharyya(self, layer: int) -> float:
        """The mean over a layer's wrong values, when the other layers are known."""
        chances = np.moveaxis(self._chances, layer, 0)
        chances = chances.reshape(len(chances), -1, len(self._shares))[:, 0]
        return float((np.sqrt(chances[1:]) / np.sqrt(chances[0])).mean(axis=0) @ self._shares)

    def cases(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """So many cases, sorted, each in its due number: a systematic sample."""
        ends = (self._shares.cumsum() * size + rng.random()).astype(np.int64)
        ends[-1] = size
        return np.repeat(np.arange(len(ends)), np.diff(ends.clip(max=size), prepend=0))
