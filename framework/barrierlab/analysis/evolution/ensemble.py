"""The ever longer liftings of a code's graph, and what sum-product does on them."""

import math

import numpy as np

from barrierlab.algebra import ParityChecks
from barrierlab.analysis.evolution.layers import NotRepresentedError, column_groups, evolved_parts
from barrierlab.analysis.evolution.observations import Observations
from barrierlab.analysis.evolution.population import Group, MessagePopulation, has_vanished
from barrierlab.analysis.evolution.protograph import Protograph, from_odds, to_odds
from barrierlab.analysis.evolution.validity import why_no_threshold
from barrierlab.analysis.transitions import checked_transitions
from barrierlab.core.channel import Channel
from barrierlab.core.code import Code
from barrierlab.errors import OptionError

_MOST_MESSAGE_VALUES = 2**25
_SAMPLED_OUTPUTS = 2**18  # of a channel that has no transition matrix
# The first covers where the recursion is cut off. Past the second, a threshold says too little.
_NARROWEST_MARGIN, _WIDEST_MARGIN = 1e-3, 0.15


class Ensemble:
    """A code's layers, evolved exactly on an erasure channel, and else by Monte Carlo.

    Attributes:
        parts: The layers that are evolved.
        left_out: A barrier code's residual layers that are left to elimination.
        least_margin: The relative error in the noise that a population of this size has anyway.
    """

    def __init__(self, code: Code, population: int, iterations: int, seed: int) -> None:
        self._code, self._population, self._iterations = code, population, iterations
        self._seed, self._is_punctured = seed, np.isin(np.arange(code.n), code.punctured)
        self.parts, self.left_out = evolved_parts(code)
        self._graphs = [Protograph(part.checks, self._is_punctured) for part in self.parts]
        self._thresholds: list[float] = []  # for erasures
        for layer, graph in enumerate(self._graphs):
            found = graph.threshold()
            if found is None:
                raise self._no_threshold(layer)
            threshold, self._erasure_margin = found  # Erasures are exact for one layer alone.
            self._thresholds.append(threshold)
        self._values = [part.values for part in self.parts]
        self._frequencies, self._groups = code.symbol_frequencies, column_groups(code)
        self.least_margin = max(3 / math.sqrt(population), 0.01)

    def observations(self, channel: Channel) -> Observations:
        """What a memoryless channel tells the layers."""
        code, frequencies = self._code, self._frequencies
        transitions = channel.transition_matrix(code)
        if transitions is not None:
            matrix = checked_transitions(transitions)
            return Observations.of_matrix(self._values, frequencies, matrix)
        rng, kept = np.random.default_rng(self._seed), ~self._is_punctured
        frames = math.ceil(_SAMPLED_OUTPUTS / kept.sum())
        words = rng.choice(code.alphabet, (frames, code.n), p=frequencies)
        logs = channel.prepare(code).transmit(words, rng).log_likelihoods[:, kept]
        logs = logs.reshape(-1, code.alphabet).T.astype(np.float64)
        joint = frequencies[:, None] * np.exp(logs - logs.max(axis=0)).clip(1e-300)
        return Observations(self._values, words[:, kept].ravel(), joint, np.ones(logs.shape[1]))

    def errors(self, observations: Observations) -> list[float]:
        """The mean posterior probability of a wrong symbol, before and after each iteration."""
        epsilon = observations.erasure_probability
        if epsilon is not None:
            erased = self._graphs[0].course(epsilon)[: self._iterations + 1]
            return (erased * (1 - 1 / self.parts[0].checks.field)).tolist()
        blank = self._blank(self._values, self._frequencies)
        groups = [(columns, observations.at_frequencies(own)) for columns, own in self._groups]
        return self._sampled([part.checks for part in self.parts], [*groups, blank])

    def converges(self, observations: Observations) -> bool:
        """Whether that probability goes to 0, and the layers left out can hold the rest."""
        room = sum(each.checks.shape[0] * math.log(each.checks.field) for each in self.left_out)
        if observations.unseen_equivocation > room / self._code.n + 1e-12:
            return False
        epsilon = observations.erasure_probability
        if epsilon is not None:
            return epsilon < self._thresholds[0]
        for layer, graph in enumerate(self._graphs):
            if not graph.is_stable(self._bhattacharyya(observations, layer)):
                return False
        return has_vanished(self.errors(observations))

    def margin(self, observations: Observations) -> float:
        """The relative error of a threshold near these observations, in the odds of an erasure.

        That of the Monte Carlo is measured: it must find each layer's exact threshold for erasures
        within half the margin.
        """
        if observations.erasure_probability is not None:
            return max(self._erasure_margin, _NARROWEST_MARGIN)
        margin = self.least_margin
        for layer, part in enumerate(self.parts):
            while not self._finds_erasure_threshold(layer, margin / 2):
                margin *= 1.5
                if margin > max(_WIDEST_MARGIN, 2 * self.least_margin):
                    raise NotRepresentedError(
                        f"a population of {self._population:,} and {self._iterations:,} iterations "
                        f"are too few for the {part.role} matrix; raise either"
                    )
        return margin

    def require_no_floor(self, observations: Observations) -> None:
        """Refuse a threshold at these observations that an error floor may have set."""
        if observations.erasure_probability is None:
            for layer, graph in enumerate(self._graphs):
                if graph.has_floor(self._bhattacharyya(observations, layer)):
                    raise self._no_threshold(layer)

    def _bhattacharyya(self, observations: Observations, layer: int) -> float:
        """At the columns of weight 2 or less, which alone decide on stability and floors."""
        is_light = self.parts[layer].checks.column_weights <= 2
        light = sum(is_light[columns].sum() * frequencies for columns, frequencies in self._groups)
        if np.any(light):
            observations = observations.at_frequencies(np.asarray(light))
        return min(observations.bhattacharyya(layer), 1 - 1e-9)

    def _no_threshold(self, layer: int) -> NotRepresentedError:
        part = self.parts[layer]
        reason = why_no_threshold(part.checks, self._code.punctured)
        return NotRepresentedError(f"the {part.role} matrix {reason}")

    def _finds_erasure_threshold(self, layer: int, margin: float) -> bool:
        checks = self.parts[layer].checks
        binary = ParityChecks(checks.shape, checks.rows, checks.columns)
        bits, even = [np.arange(2)], np.full(2, 0.5)
        sent, blank = np.flatnonzero(~self._is_punctured), self._blank(bits, even)

        def converges(factor: float) -> bool:
            epsilon = from_odds(factor * to_odds(self._thresholds[layer]))
            matrix = np.array([[1 - epsilon, 0, epsilon], [0, 1 - epsilon, epsilon]])
            erasures = Observations.of_matrix(bits, even, matrix)
            is_stable = self._graphs[layer].is_stable(epsilon)
            return is_stable and has_vanished(self._sampled([binary], [(sent, erasures), blank]))

        return converges(1 / (1 + margin)) and not converges(1 + margin)

    def _blank(self, values: list[np.ndarray], frequencies: np.ndarray) -> Group:
        """The punctured columns, of which the channel tells nothing."""
        silence = np.ones((len(frequencies), 1))
        return self._code.punctured, Observations.of_matrix(values, frequencies, silence)

    def _sampled(self, matrices: list[ParityChecks], groups: list[Group]) -> list[float]:
        copies = math.ceil(self._population / self._code.n)
        if copies * sum(len(each.columns) * each.field for each in matrices) > _MOST_MESSAGE_VALUES:
            if copies == 1:
                raise NotRepresentedError("the graph is too large to sample")
            raise OptionError(
                "population", self._population, "is too large for this graph; use a smaller one"
            )
        population = MessagePopulation(matrices, groups, copies, np.random.default_rng(self._seed))
        return list(population.errors(self._iterations))
