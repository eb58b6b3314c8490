"""Column weights for the indicator code, optimised by density evolution and linear programming.

The floor is kept low by construction: no column is lighter than 3 or 4, and the share of the
lightest, which make the small trapping sets, is capped. The race and the confirmation judge the
rest.
"""

import math
from typing import NamedTuple

import numpy as np

from barrierlab.algebra import ParityChecks
from barrierlab.analysis.evolution.bisection import last_passing
from barrierlab.analysis.evolution.observations import Observations
from barrierlab.analysis.evolution.population import MessagePopulation, has_vanished
from barrierlab.design.families.recipes import Degrees

_POPULATION, _ITERATIONS, _ROUNDS = 12_000, 40, 3
_THREES_FOR_OSD, _THREES_FOR_THOROUGH = 0.48, 0.12
_MOST_FOURS = 0.5  # which leaves a few in a hundred of the absorbing sets of six such columns
_TRUST = 0.2  # The most that a weight's share of the edges may change in a round.


class Bounds(NamedTuple):
    """What a degree distribution must keep to. `light` is the largest share of the `lightest`."""

    light: float
    mean: float
    heaviest: int
    lightest: int = 3

    @property
    def start(self) -> Degrees:
        """The two lightest weights and the heaviest, in the shares that meet the bounds."""
        light, usual = self.light, self.lightest + 1
        if self.heaviest <= usual:
            return _normalised({self.lightest: light, usual: 1 - light})
        heavy = min(max(0, self.mean - usual + light) / (self.heaviest - usual), 1 - light)
        return _normalised({self.lightest: light, usual: 1 - light - heavy, self.heaviest: heavy})


def bounds_for(
    n: int,
    checks: int,
    target: float,
    lifting: int | None,
    *,
    has_osd: bool,
    by_sum_product: bool = False,
) -> list[Bounds]:
    """From a low floor to a good threshold. The heavy columns leave most pairs of checks unused.

    Columns of weight 3 make small absorbing sets, which retries often do not leave, but ordered
    statistics decoding does. Where none is allowed, those of weight 4 make the floor, and a race's
    trials do not see it. The caps were set at n=3,000 and 22,000.

    Args:
        by_sum_product: Such a code gains by more heavy columns, of a lower weight, since parity
            bits take the first ones. Without `lifting`, its graph is grown thoroughly.
    """
    most = 0.9 + 0.1 * math.log10(target) + 0.45 * math.log10(n / 3500)
    most += _THREES_FOR_OSD * has_osd + _THREES_FOR_THOROUGH * (by_sum_product and not lifting)
    most = min(max(most, 0), 0.7)
    lightest, most_allowed, added = 3, checks // (lifting or 4), 0.0
    if most < 0.005 and not has_osd and most_allowed >= 5:
        lightest, most, added = 4, _MOST_FOURS, 0.3
    usual = math.sqrt(1.7 * checks**2 / n)
    # Each has its share of the lightest, its heaviest weight, and what that adds to the mean.
    shapes = [(0, usual, 0.06), (most / 2, usual, 0.06), (most, 1.2 * usual, 0.06)]
    if by_sum_product:
        shapes = [(light, min(0.87 * usual, 17), 0.11) for light, _, _ in shapes]
    found = []
    for light, wanted, gain in (*shapes, (most, usual, 0.06)):
        heaviest = max(int(min(wanted, 24, most_allowed)), lightest + 1)
        mean = min(4.2 + added + gain * heaviest, heaviest - 1)
        found.append(Bounds(light, mean, heaviest, lightest))
    return list(dict.fromkeys(found))


def optimised(
    transitions: np.ndarray, zero_share: float, check_share: float, bounds: Bounds
) -> Degrees:
    """The distribution with the best threshold, as far as a few rounds find it.

    A word is lost when its noise is far above the mean, so the threshold is taken along a tilt of
    the channel, with the true channel's likelihoods.
    """
    evolution = _Tilted(transitions, zero_share, check_share)
    degrees, found = bounds.start, {}
    for number in range(_ROUNDS + 1):
        tilt = evolution.threshold(degrees)
        if tilt is None:
            break
        found[degrees] = tilt
        if number < _ROUNDS and bounds.heaviest > bounds.lightest + 2:
            degrees = _improved(degrees, evolution.errors(degrees, tilt, bounds.heaviest), bounds)
        if degrees in found:
            break
    return max(found, key=found.__getitem__, default=degrees)


class _Tilted:
    """Density evolution of the indicator layer alone."""

    def __init__(self, transitions: np.ndarray, zero_share: float, check_share: float) -> None:
        self._frequencies = np.array([zero_share, 1 - zero_share])
        self._true = np.stack([transitions[0], transitions[1:].mean(axis=0)])
        self._check_share = check_share

    def _population(self, degrees: Degrees, tilt: float) -> MessagePopulation:
        rng, joint = np.random.default_rng(0), self._frequencies[:, None] * self._true
        noise = self._true * (joint.sum(axis=0) / joint.clip(1e-300)) ** min(tilt / 4, 1)
        noise /= noise.sum(axis=1, keepdims=True)
        weights, shares = map(np.array, zip(*degrees, strict=True))
        places = (np.arange(_POPULATION) + 0.5) / _POPULATION * shares.sum()
        columns = weights[np.searchsorted(shares.cumsum(), places)]
        graph = _random_graph(columns, round(self._check_share * _POPULATION), rng)
        bits = [np.arange(2)]
        observations = Observations.of_matrix(bits, self._frequencies, noise, self._true)
        return MessagePopulation([graph], [(np.arange(_POPULATION), observations)], 1, rng)

    def threshold(self, degrees: Degrees) -> float | None:
        def converges(tilt: float) -> bool:
            return has_vanished(list(self._population(degrees, tilt).errors(_ITERATIONS)))

        return last_passing(converges, 0.005)

    def errors(self, degrees: Degrees, tilt: float, heaviest: int) -> np.ndarray:
        """(iterations, heaviest + 1): the error of the messages that each column weight sends."""
        population, table = self._population(degrees, 0.98 * tilt), []
        (layer,), rng = population.layers, np.random.default_rng(0)
        for _ in population.errors(_ITERATIONS):
            wrong_llrs, row = population.inputs[1] - population.inputs[0], [0.0]
            for _ in range(heaviest):
                row.append(float(np.mean(1 + np.tanh(wrong_llrs / 2)) / 2))
                wrong_llrs += rng.choice(layer.incoming[0], _POPULATION)
            table.append(row)
        return np.array(table)


def _random_graph(weights: np.ndarray, checks: int, rng: np.random.Generator) -> ParityChecks:
    """With these column weights, and rows that are all but even. Parallel edges are merged."""
    columns = np.arange(len(weights)).repeat(weights)
    rows = rng.permutation(len(columns)) % max(checks, 1)
    rows, columns = np.divmod(np.unique(rows * len(weights) + columns), len(weights))
    return ParityChecks((max(checks, 1), len(weights)), rows, columns)


def _improved(degrees: Degrees, errors: np.ndarray, bounds: Bounds) -> Degrees:
    """The shares of the edges that speed up the slowest iteration most, with the checks' messages
    held fixed (Richardson, Shokrollahi and Urbanke, 2001)."""
    from scipy.optimize import linprog

    weights = np.arange(bounds.lightest, bounds.heaviest + 1)
    edges = np.array([dict(degrees).get(each, 0) * each for each in weights.tolist()])
    mean, errors = float(edges.sum()), errors[:, bounds.lightest :]
    sent = errors @ edges / mean
    # Late iterations rest on few errors.
    steps = np.flatnonzero(sent[:-1] > sent[0] / 6)
    if not len(steps):
        return degrees
    slowest = np.column_stack([errors[steps + 1] / sent[steps, None], -np.ones(len(steps))])
    limits = [(max(0, each - _TRUST), each + _TRUST) for each in edges / mean]
    limits[0] = (0, bounds.lightest * bounds.light / mean)
    solved = linprog(
        np.eye(len(weights) + 1)[-1],
        A_ub=slowest,
        b_ub=np.zeros(len(steps)),
        A_eq=[[*np.ones(len(weights)), 0], [*(1 / weights), 0]],
        b_eq=[1, 1 / mean],
        bounds=[*limits, (0, None)],
    )
    if not solved.success:
        return degrees
    return _normalised(dict(zip(weights.tolist(), solved.x[:-1] / weights * mean, strict=True)))


def _normalised(shares: dict[int, float]) -> Degrees:
    kept = {weight: share for weight, share in sorted(shares.items()) if share >= 0.005} or {4: 1}
    return tuple((weight, round(float(x / sum(kept.values())), 3)) for weight, x in kept.items())
