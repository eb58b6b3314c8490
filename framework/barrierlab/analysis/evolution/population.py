"""Monte Carlo density evolution: sum-product on a random lifting of a code's own graph.

Each iteration draws the channel's outputs anew. So no pattern of noise stays to be trapped by the
cycles of the lifting, and the messages on the copies of an edge are a sample of that edge's law.
Arrays of probabilities or logs have the values first, relative to the value that was sent.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from barrierlab.algebra import ParityChecks
from barrierlab.algebra.field import characteristic, element_digits
from barrierlab.analysis.evolution.observations import Observations

_LEAST = 1e-7  # of a message's probabilities, as float32 resolves them
_LARGEST_LOG = 40.0  # of a variable's ratios: well past a check's, and well within float32
_PATIENCE = 25  # iterations without a new low, after which decoding has stalled

Group = tuple[np.ndarray, Observations]
"""Some columns, and what the channel tells of them."""


class LiftedGraph:
    """The messages on so many copies of one matrix's graph, which a random lifting joins.

    Attributes:
        incoming: (field - 1, edges): each check's message, as the logs of P(value) / P(0).
        heard: (field, variables): their sum at each variable, below a row of zeros for the value 0.
    """

    def __init__(self, checks: ParityChecks, copies: int, rng: np.random.Generator) -> None:
        # The edges of the checks of one weight lie together, as a block (weight, checks).
        self._blocks, parts, first = [], [], 0
        for weight in np.unique(checks.row_weights[checks.row_weights > 0]).tolist():
            starts = checks.row_starts[:-1][checks.row_weights == weight]
            parts.append((starts + np.arange(weight)[:, None]).ravel())
            self._blocks.append((weight, slice(first, first + len(parts[-1]) * copies)))
            first += len(parts[-1]) * copies
        edges = np.concatenate(parts)
        lifting = rng.permuted(np.tile(np.arange(copies), (len(edges), 1)), axis=1)
        self._owners = (checks.columns[edges, None] * copies + lifting).ravel()
        self._characters = _characters(checks.field)
        self._relabelling = None
        if (checks.values != 1).any():
            labelled = checks.tables.multiply[1:, checks.values[edges].repeat(copies)]
            self._relabelling = (labelled - np.int64(1)) * first + np.arange(first)
        self.incoming = np.zeros((checks.field - 1, first), np.float32)
        self.heard = np.zeros((checks.field, checks.n * copies), np.float32)

    def update(self, beliefs: np.ndarray) -> None:
        """One iteration. `beliefs` (field, variables) is all that each variable knows."""
        logs = np.log(beliefs + np.float32(1e-30))
        told = (logs[1:] - logs[0]).take(self._owners, axis=1) - self.incoming
        ratios = np.exp(told.clip(-_LARGEST_LOG, _LARGEST_LOG))
        if self._relabelling is not None:
            np.put(ratios, self._relabelling, ratios.copy())
        spectra = (1 + np.dot(self._characters[:, 1:], ratios)) / (1 + ratios.sum(axis=0))
        for weight, block in self._blocks:
            factors = spectra[:, block].reshape(len(spectra), weight, -1)
            spectra[:, block] = _products_of_others(factors).reshape(len(spectra), -1)
        answers = (1 + np.dot(self._characters.T, spectra).real).clip(_LEAST * len(beliefs))
        self.incoming = np.log(answers[1:] / answers[0])
        if self._relabelling is not None:
            self.incoming = self.incoming.take(self._relabelling)
        for heard, messages in zip(self.heard[1:], self.incoming, strict=True):
            heard[:] = np.bincount(self._owners, messages, len(heard))


def _characters(order: int) -> np.ndarray:
    """(order - 1, order): the Fourier transform of GF(order)'s addition, without its constant."""
    prime, digits = characteristic(order), element_digits(order)
    table = np.exp(2j * np.pi / prime * (digits[1:] @ digits.T))
    return table.real.astype(np.float32) if prime == 2 else table.astype(np.complex64)


def _products_of_others(factors: np.ndarray) -> np.ndarray:
    """Along the second axis of (characters, weight, checks)."""
    products, after = np.ones_like(factors), np.ones_like(factors[:, 0])
    for step in range(1, factors.shape[1]):
        products[:, step] = products[:, step - 1] * factors[:, step - 1]
    for step in range(factors.shape[1] - 1, 0, -1):
        after *= factors[:, step]
        products[:, step - 1] *= after
    return products


class MessagePopulation:
    """The variables of so many copies of a code, with one or more layers.

    Attributes:
        inputs: (field of each layer, ..., variables): what the channel said last, as logs.
    """

    def __init__(
        self,
        matrices: Sequence[ParityChecks],
        groups: Sequence[Group],
        copies: int,
        rng: np.random.Generator,
    ) -> None:
        """Each column is in one of the `groups`."""
        groups = [(columns, observations) for columns, observations in groups if len(columns)]
        self.layers, self._rng = [LiftedGraph(checks, copies, rng) for checks in matrices], rng
        self._groups = [
            (rng.permutation((columns[:, None] * copies + np.arange(copies)).ravel()), observations)
            for columns, observations in groups
        ]
        self._cases = np.zeros(matrices[0].n * copies, np.int64)
        self._logs = np.concatenate([observations.logs for _, observations in groups], axis=-1)
        self._draw_inputs()

    def _draw_inputs(self) -> None:
        first = 0
        for variables, observations in self._groups:
            cases = first + observations.cases(len(variables), self._rng)
            self._cases[variables] = np.roll(cases, self._rng.integers(len(variables)))
            first += observations.logs.shape[-1]
        self.inputs = self._logs.take(self._cases, axis=-1)

    def errors(self, iterations: int) -> Iterator[float]:
        """The mean posterior probability of a wrong symbol, before and after each iteration.

        It ends early once that has vanished, or stands still.
        """
        axes, seen = range(len(self.layers)), []
        others = [tuple(other for other in axes if other != axis) for axis in axes]
        while True:
            scores = self.inputs
            for layer, spanned in zip(self.layers, others, strict=True):
                scores = scores + np.expand_dims(layer.heard, spanned)
            beliefs = np.exp((scores - scores.max(axis=tuple(axes))).clip(-2 * _LARGEST_LOG))
            by_symbol = beliefs.reshape(-1, beliefs.shape[-1])
            seen.append(float((by_symbol[1:].sum(axis=0) / by_symbol.sum(axis=0)).mean()))
            yield seen[-1]
            has_stalled = len(seen) - np.argmin(seen) > _PATIENCE
            if len(seen) > iterations or has_vanished(seen) or has_stalled:
                return
            for layer, spanned in zip(self.layers, others, strict=True):
                layer.update(beliefs.sum(axis=spanned))
            self._draw_inputs()


def has_vanished(errors: Sequence[float]) -> bool:
    """Whether a course of errors ends so low that only the stability condition is left to meet."""
    return errors[-1] <= max(min(1e-4, errors[0] / 300), 1e-9)
