"""What a memoryless channel can carry. Each function takes `Channel.transition_matrix(code)`."""

import logging
import math
import numbers
from statistics import NormalDist
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from barrierlab.analysis.converse import best_converse
from barrierlab.analysis.transitions import checked_transitions
from barrierlab.errors import OptionError

EXACT_GAP_BITS = 1e-6
"""A capacity that is known to within this counts as exact: five decimals are printed."""

_TARGET_GAP_BITS = 1e-9
_NO_DISPERSION = 1e-9
_MAX_ROUNDS = 20_000
_MAX_STEP = 2.0**40


class Capacity(NamedTuple):
    """The capacity, and the input distribution that reaches it.

    Attributes:
        bits: Bits for each use of the channel.
        inputs: How often each symbol is sent, of shape (Q,).
        dispersion: The variance of the information density with those inputs, in bits².
    """

    bits: float
    inputs: np.ndarray
    dispersion: float


class FiniteLengthLimit(NamedTuple):
    """The normal approximation, capped by the converse.

    Attributes:
        bits: Bits per word.
        kind: "approximation", or "upper_bound" where the formula passed the converse, which is
            then given in its place.
        converse: Bits per word that no code passes.
    """

    bits: float
    kind: Literal["approximation", "upper_bound"]
    converse: float


def capacity(transitions: ArrayLike) -> Capacity:
    """The capacity of a discrete memoryless channel, by the Blahut-Arimoto algorithm.

    If the algorithm does not converge to 1e-6 bits, the result is a lower bound, with a warning.

    Args:
        transitions: P(output | sent), of shape (Q, outputs). Each row adds up to 1.

    Returns:
        The capacity in bits per symbol, the input distribution that reaches it, and the dispersion.

    Examples:
        >>> round(capacity([[0.89, 0.11], [0.11, 0.89]]).bits, 3)
        0.5
    """
    found, ceiling = blahut_arimoto(checked_transitions(transitions))
    if ceiling - found.bits > EXACT_GAP_BITS:
        logging.getLogger("barrierlab").warning(
            f"warning: the capacity has not converged; it lies between {found.bits:.7f} and "
            f"{ceiling:.7f} bits, and the lower end is given"
        )
    return found


def blahut_arimoto(matrix: np.ndarray) -> tuple[Capacity, float]:
    """The best inputs found for a checked matrix, and an upper bound on its capacity in bits."""
    inputs = np.full(len(matrix), 1 / len(matrix))
    divergences, step = _divergences(matrix, inputs), 1.0
    for _ in range(_MAX_ROUNDS):
        # The capacity lies between the mean divergence and the largest.
        shortfalls = divergences - divergences.max()
        if -inputs @ shortfalls < _TARGET_GAP_BITS:
            break
        trial = np.maximum(inputs * np.exp2(step * shortfalls), 1e-100)
        trial /= trial.sum()
        reached = _divergences(matrix, trial)
        # The textbook's step of 1 always gains, but crawls on a very noisy channel. Mutual
        # information is concave, so a longer step gains if the slope at its end is still upward.
        if step == 1 or (trial - inputs) @ (reached - reached.max()) >= 0:
            inputs, divergences, step = trial, reached, min(2 * step, _MAX_STEP)
        else:
            step = max(step / 4, 1.0)
    bits = max(0.0, float(inputs @ divergences))
    dispersion = inputs @ (matrix * (_densities(matrix, inputs) - bits) ** 2).sum(axis=1)
    return Capacity(bits, inputs, float(dispersion)), max(bits, float(divergences.max()))


def half_zero_rate(transitions: ArrayLike) -> float:
    """The mutual information when half the symbols are 0 and the others equally frequent.

    On a barrier channel it is the highest rate at which words drawn evenly from a linear indicator
    code can be sent reliably. It does not limit a code that sends other frequencies, such as a
    shaped one or one without zeros.

    Args:
        transitions: P(output | sent), of shape (Q, outputs). Each row adds up to 1.

    Returns:
        Bits per symbol.

    Examples:
        >>> half_zero_rate([[1, 0, 0], [0, 1, 0], [0, 0, 1]])
        1.5
    """
    matrix = checked_transitions(transitions)
    inputs = np.full(len(matrix), 0.5 / (len(matrix) - 1))
    inputs[0] = 0.5
    return max(0.0, float(inputs @ _divergences(matrix, inputs)))


def normal_approximation(transitions: ArrayLike, *, n: int, bler: float) -> float:
    """About how many bits the best code of length n carries at this BLER. It is not a bound.

    It is nC - √(nV)·Q⁻¹(bler) + ½·log2 n (Polyanskiy, Poor and Verdú, 2010), but never less than
    0, and never more than n·log2 Q or than a converse allows.

    Args:
        transitions: P(output | sent) of a memoryless channel, of shape (Q, outputs).
        n: The number of symbols that are sent.
        bler: The mean block error rate, above 0 and below 1.

    Returns:
        Bits per word.

    Examples:
        >>> round(normal_approximation([[0.89, 0.11], [0.11, 0.89]], n=1000, bler=1e-3))
        413
    """
    return finite_length_limit(transitions, n=n, bler=bler).bits


def finite_length_limit(transitions: ArrayLike, *, n: int, bler: float) -> FiniteLengthLimit:
    """`normal_approximation`, and the converse for equally likely words, which may cap it."""
    require_bler(bler)
    if not (isinstance(n, numbers.Real) and 1 <= n < 2**53 and n == math.floor(n)):
        raise OptionError("n", n, "is out of range; use a whole number, 1 or more")
    matrix, n = checked_transitions(transitions), int(n)
    (bits, _, dispersion), ceiling = blahut_arimoto(matrix)
    estimate = n * bits
    # The logarithmic term comes from the spread of the density; without one there is no gain.
    if dispersion > _NO_DISPERSION:
        estimate += math.sqrt(n * dispersion) * NormalDist().inv_cdf(bler) + math.log2(n) / 2
    estimate = min(max(estimate, 0.0), n * math.log2(len(matrix)))
    converse = best_converse(matrix, ceiling, n, bler)
    if estimate > converse:
        return FiniteLengthLimit(converse, "upper_bound", converse)
    return FiniteLengthLimit(estimate, "approximation", converse)


def normal_bler(matrix: np.ndarray, n: int, bits: float) -> float:
    """The BLER at which the formula of `normal_approximation` gives so many bits."""
    (capacity_bits, _, dispersion), _ = blahut_arimoto(matrix)
    if dispersion <= _NO_DISPERSION:
        return max(0.0, -math.expm1(min(n * capacity_bits - bits, 0) * math.log(2)))
    margin = n * capacity_bits + math.log2(n) / 2 - bits
    return math.erfc(margin / math.sqrt(2 * n * dispersion)) / 2


def require_bler(bler: float) -> None:
    """Refuse a block error rate that is not strictly between 0 and 1."""
    if not (isinstance(bler, numbers.Real) and 0 < bler < 1):
        raise OptionError("bler", bler, "is out of range; use a value above 0 and below 1")


def _densities(matrix: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """The information density log2 P(output | sent) / P(output); 0 for a pair that never occurs."""
    outputs = np.maximum(inputs @ matrix, np.finfo(float).tiny)
    return np.log2(matrix / outputs, out=np.zeros_like(matrix), where=matrix > 0)


def _divergences(matrix: np.ndarray, inputs: np.ndarray) -> np.ndarray:
    """The KL divergence of each row from the output distribution, in bits."""
    return (matrix * _densities(matrix, inputs)).sum(axis=1)
