"""Sum-product on a graph that is drawn anew at each iteration, and so has no cycles.

The channel need not be symmetric, so each message keeps the value that was sent. The messages of a
check's other neighbours fix the value that satisfies it, and only a variable with that value may
draw the result.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from barrierlab.algebra import field_tables

_LEAST = 1e-7  # of a message's probabilities, as float32 resolves them
_IMPOSSIBLE = -200.0  # nats


class Degrees(NamedTuple):
    """One layer of an ensemble.

    Attributes:
        values: (Q,): the element of GF(`field`) that each symbol is in this layer.
        columns: (population,): the weight of each variable.
        rows: The weights that the checks have, each as often as it occurs.
    """

    field: int
    values: np.ndarray
    columns: np.ndarray
    rows: np.ndarray


def sample_of(
    frequencies: np.ndarray,
    noise: np.ndarray,
    believed: np.ndarray,
    size: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Symbols (size,) and the logs (size, Q) of prior × likelihood, in just their due numbers.

    Args:
        noise: The transition matrix that the outputs come from.
        believed: The one that gives their likelihoods.
    """
    joint = (frequencies[:, None] * noise).ravel()
    # Steps of the golden ratio give every stretch, and so every column weight, its due share too.
    ranks = np.argsort(np.argsort((np.arange(size) * (5**0.5 - 1) / 2 + rng.random()) % 1))
    places = (ranks + 0.5) / size * joint.sum()
    sent, outputs = np.divmod(np.searchsorted(joint.cumsum(), places), noise.shape[1])
    with np.errstate(divide="ignore"):
        return sent, np.log(frequencies[:, None] * believed).T[outputs]


class Layer:
    """The messages of one layer. Arrays of probabilities or logs have the values first.

    Attributes:
        heard: (field, population): the sum of the logs of each variable's incoming messages.
    """

    def __init__(self, degrees: Degrees, sent: np.ndarray, rng: np.random.Generator) -> None:
        self._order, self._rng, self._field = degrees.field, rng, field_tables(degrees.field)
        self.values, self._owners = degrees.values, np.arange(len(sent)).repeat(degrees.columns)
        self._sent = degrees.values[sent].astype(np.int16)
        self._incoming = np.zeros((self._order, len(self._owners)), np.float32)
        self.heard = np.zeros((self._order, len(sent)), np.float32)
        weights, counts = np.unique(degrees.rows[degrees.rows > 0], return_counts=True)
        scale = len(self._owners) / max(int(weights @ counts), 1)
        self._checks = list(zip(weights.tolist(), np.ceil(counts * scale).astype(int), strict=True))
        self._characters = _characters(self._order)
        self._pool = np.zeros((self._order, 0), np.float32), np.zeros(0, np.int16)

    def update(self, scores: np.ndarray) -> None:
        """One iteration. `scores` (Q, population) holds all that the variables know, as logs."""
        if not len(self._owners):
            return
        chances = np.exp(scores - scores.max(axis=0))
        merged = np.stack([chances[self.values == v].sum(axis=0) for v in range(self._order)])
        told = merged.take(self._owners, axis=1) * np.exp(-self._incoming) + np.float32(1e-30)
        told, sent = self._relabelled(told / told.sum(axis=0), self._sent[self._owners])
        features, parts, sums = self._characters @ told, [], []
        for weight, count in self._checks:
            drawn = self._rng.integers(len(sent), size=(weight, count))
            parts.append(_products_of_others(features[:, drawn]).reshape(len(features), -1))
            sums.append(self._sums_of_others(sent[drawn]).ravel())
        answers = ((self._characters.conj().T @ np.hstack(parts)).real + 1) / self._order
        answers, values = self._relabelled(answers.clip(_LEAST), np.concatenate(sums))
        self._pool = np.log(answers), values
        self._incoming = self.drawn_for(self._sent[self._owners])
        size = self.heard.shape[1]
        self.heard = np.array(
            [np.bincount(self._owners, each, size) for each in self._incoming], "f"
        )

    def drawn_for(self, values: np.ndarray) -> np.ndarray:
        """A check's message, as logs, for an edge with each of these values."""
        logs, pooled = self._pool
        counts = np.bincount(pooled, None, self._order)
        places = (counts.cumsum() - counts)[values] + self._rng.random(len(values)) * counts[values]
        chosen = np.argsort(pooled, kind="stable").take(places.astype(np.int64), mode="clip")
        return logs.take(chosen, axis=1) * (counts[values] > 0)

    def _relabelled(self, chances: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each message times a random non-zero element, as the entries of the matrix are."""
        if self._order == 2:
            return chances, values
        labels = self._rng.integers(1, self._order, len(values))
        sources = self._field.multiply[:, self._field.inverse[labels]]
        return np.take_along_axis(chances, sources, axis=0), self._field.multiply[labels, values]

    def _sums_of_others(self, values: np.ndarray) -> np.ndarray:
        if self._order == 2:
            return values ^ np.bitwise_xor.reduce(values)
        total = np.zeros(values.shape[1], np.int16)
        for each in values:
            total = self._field.add[total, each]
        return self._field.add[total, self._field.negative[values]]


def _characters(order: int) -> np.ndarray:
    """(order - 1, order): the Fourier transform of GF(order)'s addition, without its constant."""
    prime = next(each for each in range(2, order + 1) if order % each == 0)
    places = np.array([prime**power for power in range(8) if prime**power < order])
    digits = np.arange(order)[:, None] // places % prime
    table = np.exp(2j * np.pi / prime * (digits[1:] @ digits.T))
    return table.real.astype(np.float32) if prime == 2 else table.astype(np.complex64)


def _products_of_others(features: np.ndarray) -> np.ndarray:
    """Along the second axis of (characters, weight, checks)."""
    products, after = np.ones_like(features), np.ones_like(features[:, 0])
    for step in range(1, features.shape[1]):
        products[:, step] = products[:, step - 1] * features[:, step - 1]
    for step in range(features.shape[1] - 1, 0, -1):
        after *= features[:, step]
        products[:, step - 1] *= after
    return products


class Population:
    """Variables with their layers.

    Attributes:
        inputs: (Q, population): the logs of prior × likelihood.
    """

    def __init__(
        self, layers: list[Degrees], sent: np.ndarray, logs: np.ndarray, rng: np.random.Generator
    ) -> None:
        self.sent, self.layers = sent, [Layer(each, sent, rng) for each in layers]
        self.inputs = np.ascontiguousarray(logs.T.clip(_IMPOSSIBLE), np.float32)
        # A symbol is right if it has the sent one's value in every layer.
        alike = [each.values[:, None] == each.values[sent] for each in layers]
        self._is_wrong = ~np.all(alike, axis=0)

    def _scores(self) -> np.ndarray:
        return sum((layer.heard[layer.values] for layer in self.layers), self.inputs)

    def error(self) -> float:
        """The mean posterior probability of the wrong symbols."""
        scores = self._scores()
        chances = np.exp(scores - scores.max(axis=0))
        return float(((chances * self._is_wrong).sum(axis=0) / chances.sum(axis=0)).mean())

    def errors(self, iterations: int) -> Iterator[float]:
        """The error before and after each iteration, until it has vanished or stands still."""
        seen = [self.error()]
        yield seen[0]
        while len(seen) <= iterations and not has_vanished(seen):
            for layer in self.layers:
                layer.update(self._scores())
            seen.append(self.error())
            yield seen[-1]
            if len(seen) > 25 and min(seen[-20:]) > min(seen[:-20]):
                return


def has_vanished(errors: list[float] | tuple[float, ...]) -> bool:
    """Whether a course of errors ends so low that only a floor is left."""
    return errors[-1] <= max(min(1e-4, errors[0] / 300), 1e-9)
