"""Pairwise error probabilities on a memoryless channel, as logarithms."""

import math
from typing import NamedTuple

import numpy as np

_BINS = 200  # on each side of 0; the error of rounding falls as the square
_MARGIN = 0.02
_NEGLIGIBLE = 1e-15  # of a tilted distribution's largest mass


class _Sum(NamedTuple):
    """The tilted distribution of a sum of LLRs: `masses[i]` belongs to `first + i` steps."""

    first: int
    masses: np.ndarray


class PairwiseErrors:
    """The sums X of the LLRs ln P(sent) / P(rival), over the positions where two words differ.

    Distributions are tilted by exp(-X / 2). That puts their mass near 0, where errors happen, so
    nothing that matters underflows or is cut off however quiet the channel is.

    Attributes:
        log_bhattacharyya: Of one position. It is -inf if no output suits both words.
        log_erasure: Of the probability that a position tells nothing about any rival.
        log_margin: What a lower bound takes off `log_error`, if the LLRs had to be rounded.
    """

    def __init__(self, sent: np.ndarray, rival: np.ndarray, erasure: float) -> None:
        """From P(sent symbol, output), and the same with the rival's symbol in its place."""
        self.log_erasure = math.log(erasure) if erasure else -math.inf
        self.log_bhattacharyya, self.log_margin, self._step = -math.inf, 0.0, 1.0
        self._sums = [_Sum(0, np.ones(1)), _Sum(0, np.ones(1))]
        possible = (sent > 0) & (rival > 0)
        if not possible.any():
            return
        sent, rival = sent[possible], rival[possible]
        tilted = np.sqrt(sent) * np.sqrt(rival)
        kept = tilted > _NEGLIGIBLE * tilted.max()
        log_sent = np.log(sent[kept])
        llrs = log_sent - np.log(rival[kept])
        step = max(np.abs(llrs).max(), 1e-9) / _BINS
        steps = np.rint(llrs / step).astype(np.int64)
        # Hard decisions have few LLRs, which a coarser grid holds as well.
        common = max(int(np.gcd.reduce(steps)), 1)
        steps, self._step = steps // common, step * common
        if np.abs(llrs - steps * self._step).max() > 1e-9:
            self.log_margin = _MARGIN + self._step**2 / 48  # the error of the trapezoid rule
        self.log_bhattacharyya = math.log(tilted.sum())
        tilted = np.exp(log_sent - steps * self._step / 2)
        masses = np.bincount(steps - steps.min(), tilted / tilted.sum())
        self._sums[1] = _Sum(int(steps.min()), masses)

    def log_error(self, size: int) -> float:
        """Of P(X < 0) + P(X = 0) / 2, for words that differ in `size` positions."""
        steps, logs = self._distribution(size)
        ties = logs[steps == 0] - math.log(2)
        return float(np.logaddexp.reduce(np.append(logs[steps < 0], ties)))

    def log_both(self, size: int, shared: int) -> float:
        """Of P(X ≤ 0 for each of two rivals), of one size and with `shared` positions in common.

        For rivals of two sizes, or with other symbols in the shared positions, the mean of their
        two values is an upper bound, by the Cauchy-Schwarz inequality.
        """
        steps, logs = self._distribution(shared)
        own_steps, own_logs = self._distribution(size - shared)
        cumulative = np.append(-np.inf, np.logaddexp.accumulate(own_logs))
        beaten = cumulative[np.searchsorted(own_steps, -steps, side="right")]
        return float(np.logaddexp.reduce(logs + 2 * beaten))

    def _distribution(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        """The values of X over so many positions, in steps, and their true log probabilities."""
        one = self._sums[1]
        while len(self._sums) <= size:
            last = self._sums[-1]
            masses = np.convolve(last.masses, one.masses)
            kept = np.flatnonzero(masses > _NEGLIGIBLE * masses.max())
            first = last.first + one.first + int(kept[0])
            self._sums.append(_Sum(first, masses[kept[0] : kept[-1] + 1]))
        first, masses = self._sums[size]
        present = np.flatnonzero(masses)
        steps = first + present
        tilt = log_power(self.log_bhattacharyya, size) + steps * self._step / 2
        return steps, np.log(masses[present]) + tilt


def log_power(logarithm: float, exponent: int) -> float:
    """Of a probability to a power, where 0 to the power 0 is 1."""
    return exponent * logarithm if exponent else 0.0


def log_tie_loss(order: int, guesses: bool) -> float:
    """Of the probability of an error once a codeword's support is erased: `order` words fit."""
    return math.log(1 - 1 / order) if guesses else 0.0
