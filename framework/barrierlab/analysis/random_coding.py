"""The random-coding union (RCU) bound of Polyanskiy, Poor and Verdú (2010).

Draw M words with independent symbols. Maximum likelihood then fails with a mean probability of at
most E min(1, (M - 1)·P(a rival is at least as likely | the word sent, the outputs)). For any set
of frames, that is at most P(the set) + (M - 1)·P(outside the set, and a rival is as likely). Each
such split gives a bound. On a symmetric or an erasure channel, the best is the RCU bound itself.
"""

import math
import sys

import numpy as np

from barrierlab.analysis.exponents import Tilt, best_tilt
from barrierlab.analysis.tilted_sums import Splits, splits_by_density
from barrierlab.analysis.transitions import (
    checked_transitions,
    erasure_probability,
    log_binomial,
    symmetric_error_rate,
)

# Of a logarithm, for the rounding of the numbers of size n·ln n that it is a difference of.
_ROUNDING_PER_SYMBOL = 1e-13
_WHOLE_BITS = 50  # Past this, one word is less than that rounding.


def rcu_bler(matrix: np.ndarray, n: int, bits: float) -> float:
    """A BLER that some code of 2^bits words does not exceed, for a checked matrix."""
    nats = bits * math.log(2)
    log_rivals = nats + math.log(-math.expm1(-nats))
    inside, outside = _exact_splits(matrix, n) or _splits_near(matrix, n, log_rivals)
    log_bler = np.logaddexp(inside, log_rivals + outside).min() + n * _ROUNDING_PER_SYMBOL
    return max(math.exp(min(log_bler, 0.0)), sys.float_info.min)


def rcu_bits(matrix: np.ndarray, n: int, bler: float) -> float:
    """The log2 M at which `rcu_bler` reaches `bler`. M need not be a whole number."""
    splits = _exact_splits(matrix, n)
    if splits is None:
        # Start from the most words M that Gallager's bound M^ρ·exp(-n·E0) allows.
        tilt = best_tilt(matrix, lambda tilt: -(n * tilt.e0 + math.log(bler)) / tilt.rho, highest=1)
        splits = _splits_near(matrix, n, (n * tilt.e0 + math.log(bler)) / tilt.rho)
        splits = _splits_near(matrix, n, _log_rivals(splits, bler))
    log_rivals = _log_rivals(splits, bler) - n * _ROUNDING_PER_SYMBOL
    return float(np.logaddexp(0, log_rivals)) / math.log(2)


def achievable_bits(transitions: np.ndarray, *, n: int, bler: float) -> float:
    """log2 of a whole number of words that some code has at this BLER, by the RCU bound."""
    bits = rcu_bits(checked_transitions(transitions), n, bler)
    return math.log2(math.floor(2**bits)) if bits < _WHOLE_BITS else bits


def _log_rivals(splits: Splits, bler: float) -> float:
    """The greatest ln(M - 1) that any of the splits allows."""
    usable = splits.inside < math.log(bler)
    log_room = math.log(bler) + np.log(-np.expm1(splits.inside[usable] - math.log(bler)))
    return float((log_room - splits.outside[usable]).max())


def _exact_splits(matrix: np.ndarray, n: int) -> Splits | None:
    """The frames with t or more errors, or erasures, for each t. None on any other channel."""
    alphabet = len(matrix)
    epsilon, p = erasure_probability(matrix), symmetric_error_rate(matrix)
    if epsilon is not None:
        log_chances = log_binomial(n, epsilon)
        log_pairwise = (np.arange(n + 1) - n) * math.log(alphabet)
    elif p is not None:
        log_chances = log_binomial(n, p)
        log_pairwise = np.logaddexp.accumulate(log_binomial(n, 1 - 1 / alphabet))
    else:
        return None
    inside = np.logaddexp.accumulate(log_chances[::-1])[::-1]
    outside = np.logaddexp.accumulate(log_chances + log_pairwise)
    return Splits(np.append(inside, -np.inf), np.append(-np.inf, outside))


def _splits_near(matrix: np.ndarray, n: int, log_rivals: float) -> Splits:
    """Splits that are tight for about so many rivals."""

    def log_integrand(tilt: Tilt) -> float:
        # At the saddle point. The poles at 0 and 1 keep ρ away from where the sums converge slowly.
        return tilt.rho * log_rivals - n * tilt.e0 - math.log(tilt.rho * (1 - tilt.rho))

    return splits_by_density(matrix, n, best_tilt(matrix, log_integrand, highest=1))
