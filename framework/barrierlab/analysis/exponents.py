"""Gallager's function E0(ρ), and the ρ that suits a size or an error rate.

They only steer the bounds, each of which holds for any ρ and any input distribution.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_MIN_RHO = 1e-4
# Of Arimoto's algorithm. More would bring the inputs of a very noisy channel nearer to the best.
_MAX_ROUNDS = 60
_SETTLED_NATS = 1e-8


class Tilt(NamedTuple):
    """A ρ, the input distribution with the greatest E0 there, and that E0 in nats."""

    rho: float
    inputs: np.ndarray
    e0: float


def tilt_at(matrix: np.ndarray, rho: float) -> Tilt:
    """E0(ρ) = -ln Σ_y (Σ_x P(x)·W(y | x)^(1/(1+ρ)))^(1+ρ), at the P of Arimoto's algorithm."""
    powers = matrix ** (1 / (1 + rho))
    inputs = np.full(len(matrix), 1 / len(matrix))
    costs = powers @ (inputs @ powers) ** rho
    for _ in range(_MAX_ROUNDS):
        gains = np.log(costs.min() / costs) / rho
        if -inputs @ gains < _SETTLED_NATS:
            break
        inputs = np.maximum(inputs * np.exp(gains), 1e-100)
        inputs /= inputs.sum()
        costs = powers @ (inputs @ powers) ** rho
    return Tilt(rho, inputs, -math.log(inputs @ costs))


def best_tilt(matrix: np.ndarray, cost: Callable[[Tilt], float], highest: float) -> Tilt:
    """The tilt of least cost, for ρ below `highest`."""
    from scipy.optimize import minimize_scalar
    from scipy.special import expit

    def at(logit: float) -> Tilt:
        return tilt_at(matrix, highest * float(expit(logit)))

    reach = math.log(highest / _MIN_RHO)
    found = minimize_scalar(
        lambda logit: cost(at(logit)), bounds=(-reach, reach), options={"xatol": 0.01}
    )
    return at(found.x)
