"""What a memoryless channel can carry. Each function takes `Channel.transition_matrix(code)`."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.errors import InputError, OptionError

_GAP_BITS = 1e-9
_MAX_ROUNDS = 20_000


class Capacity(NamedTuple):
    """The capacity, and the inputs that reach it."""

    bits: float  # for each use of the channel
    inputs: np.ndarray  # (Q,): how often each symbol is sent
    dispersion: float  # bits²: the variance of the information density with those inputs


def capacity(transitions: ArrayLike) -> Capacity:
    """The capacity of P(output | sent) with shape (Q, outputs), by Blahut and Arimoto's method."""
    matrix = _checked(transitions)
    inputs = np.full(len(matrix), 1 / len(matrix))
    for _ in range(_MAX_ROUNDS):
        divergences = (matrix * _densities(matrix, inputs)).sum(axis=1)
        # The capacity lies between the mean divergence and the largest.
        if divergences.max() - inputs @ divergences < _GAP_BITS:
            break
        inputs = inputs * np.exp2(divergences - divergences.max())
        inputs /= inputs.sum()
    bits = _information(matrix, inputs)
    dispersion = inputs @ (matrix * (_densities(matrix, inputs) - bits) ** 2).sum(axis=1)
    return Capacity(bits, inputs, float(dispersion))


def half_zero_rate(transitions: ArrayLike) -> float:
    """Bits a symbol when half the symbols are 0 and the others equally frequent.

    No code with a linear indicator code does better on a barrier channel.
    """
    matrix = _checked(transitions)
    inputs = np.full(len(matrix), 0.5 / (len(matrix) - 1))
    inputs[0] = 0.5
    return _information(matrix, inputs)


def normal_approximation(transitions: ArrayLike, *, n: int, bler: float) -> float:
    """About how many bits the best code of length n carries at this BLER. It is not a bound.

    nC - √(nV)·Q⁻¹(bler) + ½·log2 n (Polyanskiy, Poor and Verdú, 2010), kept within 0..n·log2 Q.
    """
    if not 0 < bler < 1:
        raise OptionError("bler", bler, "is out of range; use a value above 0 and below 1")
    if n < 1:
        raise OptionError("n", n, "is out of range; use 1 or more")
    bits, inputs, dispersion = capacity(transitions)
    estimate = n * bits
    # The logarithmic term comes from the spread of the density; without one there is no gain.
    if dispersion > _GAP_BITS:
        estimate += math.sqrt(n * dispersion) * NormalDist().inv_cdf(bler) + math.log2(n) / 2
    return min(max(estimate, 0.0), n * math.log2(len(inputs)))


def _densities(matrix: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """log2 P(output | sent) / P(output), and 0 for a pair that never occurs."""
    outputs = np.maximum(inputs @ matrix, np.finfo(float).tiny)
    return np.log2(matrix / outputs, out=np.zeros_like(matrix), where=matrix > 0)


def _information(matrix: np.ndarray, inputs: np.ndarray) -> float:
    return max(0.0, float(inputs @ (matrix * _densities(matrix, inputs)).sum(axis=1)))


def _checked(transitions: ArrayLike) -> np.ndarray:
    matrix = np.asarray(transitions, dtype=np.float64)
    shaped = matrix.ndim == 2 and len(matrix) >= 2
    if not (shaped and (matrix >= 0).all() and (abs(matrix.sum(axis=1) - 1) < 1e-6).all()):
        raise InputError(
            "a transition matrix has a row of probabilities, adding up to 1, for each of 2 or more "
            "symbols"
        )
    return matrix
