"""What kind of channel a transition matrix P(output | sent) describes."""

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.errors import InputError


def checked_transitions(transitions: ArrayLike) -> np.ndarray:
    """The matrix as float64, or an `InputError` if its rows are not distributions."""
    try:
        matrix = np.asarray(transitions, dtype=np.float64)
    except (TypeError, ValueError):
        matrix = np.zeros(0)
    shaped = matrix.ndim == 2 and len(matrix) >= 2
    if not (shaped and (matrix >= 0).all() and (abs(matrix.sum(axis=1) - 1) < 1e-6).all()):
        raise InputError(
            "a transition matrix has a row of probabilities, adding up to 1, for each of 2 or more "
            "symbols"
        )
    sums = matrix.sum(axis=1, keepdims=True)
    return matrix if (abs(sums - 1) < 1e-14).all() else matrix / sums


def erasure_probability(matrix: np.ndarray) -> float | None:
    """ε of an erasure channel, whose every output names the symbol or says nothing; else None."""
    blank = np.isclose(matrix, matrix[0], rtol=1e-12, atol=0).all(axis=0)
    certain = (matrix > 0).sum(axis=0) == 1
    return min(float(matrix[0, blank].sum()), 1.0) if (blank | certain).all() else None


def makes_only_barrier_errors(matrix: np.ndarray) -> bool:
    """Whether a channel whose first outputs are the symbols only moves a symbol to or from 0."""
    size = len(matrix)
    between_non_zeros = matrix[1:, 1:size] * (1 - np.eye(size - 1))
    return not (between_non_zeros.any() or matrix[:, size:].any())
