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


def symmetric_error_rate(matrix: np.ndarray) -> float | None:
    """p of a Q-ary symmetric channel, whose likeliest output names the symbol; else None."""
    used = matrix[:, matrix.any(axis=0)]
    size, ordered = len(used), np.sort(used, axis=1)
    if used.shape != (size, size) or len(set(used.argmax(axis=1))) < size:
        return None
    is_even = np.isclose(ordered[:, :-1], ordered[0, 0], rtol=1e-12, atol=0).all()
    return float(ordered[0, :-1].sum()) if is_even else None


def log_binomial(n: int, p: float) -> np.ndarray:
    """ln P(t of n independent events of probability p happen), for t from 0 to n."""
    from scipy.special import gammaln, xlog1py, xlogy

    counts = np.arange(n + 1)
    log_ways = gammaln(n + 1) - gammaln(counts + 1) - gammaln(n - counts + 1)
    return np.asarray(log_ways + xlogy(counts, p) + xlog1py(n - counts, -p))


def makes_only_barrier_errors(matrix: np.ndarray) -> bool:
    """Whether a channel whose first outputs are the symbols only moves a symbol to or from 0."""
    size = len(matrix)
    between_non_zeros = matrix[1:, 1:size] * (1 - np.eye(size - 1))
    return not (between_non_zeros.any() or matrix[:, size:].any())
