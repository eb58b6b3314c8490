"""Converse bounds: how many words no code of a given length and block error rate can pass."""

import math

import numpy as np

from barrierlab.analysis.meta_converse import meta_converse_bler, meta_converse_nats
from barrierlab.analysis.transitions import erasure_probability, log_binomial

_MAX_BINOMIAL_TERMS = 2**22


def best_converse(matrix: np.ndarray, capacity_bits: float, n: int, bler: float) -> float:
    """A bound on log2 M: the least of Fano's, the count of the input words, and the meta-converse.

    On an erasure channel, the bound that an MDS code meets takes the place of the last.
    """
    # The true error rate may be lower than `bler`, and the binary entropy peaks at a half.
    worst = min(bler, 0.5)
    entropy = -worst * math.log(worst) - (1 - worst) * math.log1p(-worst)
    fano = (n * capacity_bits * math.log(2) + entropy) / (1 - bler)
    counting = n * math.log(len(matrix)) - math.log1p(-bler)
    epsilon = erasure_probability(matrix)
    if epsilon is not None and n <= _MAX_BINOMIAL_TERMS:
        tight = _erasure_converse_nats(epsilon, len(matrix), n, bler)
    else:
        tight = meta_converse_nats(matrix, n, bler)
    nats = min(fano, counting, tight) * (1 + 1e-13) + 1e-11  # rounded up
    # A code has a whole number of words, and one word never fails.
    return math.log2(max(math.floor(math.exp(nats)), 1)) if nats < 30 else nats / math.log(2)


def converse_bler(matrix: np.ndarray, n: int, bits: float) -> float:
    """A BLER that no code of 2^bits or more equally likely words goes below."""
    nats = bits * math.log(2) * (1 - 1e-13) - 1e-11  # rounded down
    epsilon = erasure_probability(matrix)
    if epsilon is None:
        counting = -math.expm1(min(n * math.log(len(matrix)) - nats, 0.0))
        return max(meta_converse_bler(matrix, n, nats), counting)
    lost = -np.expm1(np.minimum(np.arange(n + 1) * math.log(len(matrix)) - nats, 0))
    return min(abs(float(np.exp(_log_arrivals(epsilon, n)) @ lost)), 1.0)


def _log_arrivals(epsilon: float, n: int) -> np.ndarray:
    """ln P(a symbols arrive), less the rounding error of gammaln, which grows with its value."""
    return log_binomial(n, epsilon)[::-1] - 1e-15 * math.lgamma(n + 3)


def _erasure_converse_nats(epsilon: float, alphabet: int, n: int, bler: float) -> float:
    """ln M at which E max(0, 1 - Q^a / M) reaches `bler`, where a symbols arrive.

    Those symbols tell at most Q^a words apart. Keeping only the terms up to any a gives a bound
    M ≤ E[Q^a; up to a] / (P(up to a) - bler), and the least of these is the solution.
    """
    arrived, log_chances = np.arange(n + 1), _log_arrivals(epsilon, n)
    log_totals = np.logaddexp.accumulate(log_chances)
    log_words = np.logaddexp.accumulate(log_chances + arrived * math.log(alphabet))
    usable = log_totals > math.log(bler)
    log_excess = log_totals[usable] + np.log(-np.expm1(math.log(bler) - log_totals[usable]))
    return float((log_words[usable] - log_excess).min(initial=math.inf))
