"""The chance that the costs of a word's errors add up to more than a decoder corrects."""

import math

import numpy as np

from barrierlab.algebra import ParityChecks, row_reduce

_LONGEST_TAIL = 8192  # For a larger budget of errors, the convolutions take too long.
_UNDERFLOW = 1e-300
_NEGLIGIBLE = 1e-4  # of the tail: a smaller bound on the dependence is not worth an elimination
_MOST_ENTRIES, _MOST_WINDOWS = 2**24, 16  # These limit the eliminations to seconds.
_LARGEST_EXPONENT = 100
_TILTS = np.geomspace(1, 1e9, 600)


def tail(parts: list[tuple[np.ndarray, int]], most: int) -> float:
    """P(sum > most) for independent costs. Each part is a law on 0, 1, ..., and a count."""
    is_possible = most < sum(int(np.flatnonzero(law).max()) * count for law, count in parts)
    if not (is_possible and 0 <= most <= _LONGEST_TAIL):
        return float(is_possible)

    def plus(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        # The last entry holds all that is past the limit. No term is negative, so none cancels.
        law = np.convolve(first, second)
        return np.append(law[: most + 1], law[most + 1 :].sum()) if len(law) > most + 1 else law

    total = np.ones(1)
    for power, count in parts:
        while count:
            if count % 2:
                total = plus(total, power)
            power, count = plus(power, power), count // 2
    # Rounded up, past the rounding of the sums and their underflow.
    return float(total[most + 1 :].sum()) * (1 + 1e-9) + _UNDERFLOW


def dependence(
    checks: ParityChecks, laws: np.ndarray, width: int, most: int, independent: float, room: float
) -> float:
    """A bound on how far the tail of a linear code's words is from that of independent symbols.

    By Poisson summation the difference has a term for each non-zero word of the dual code. With
    the mean law's generating function g, and that of the mean deviation from it d, the term of a
    word of weight w is at most g(z)^n z^-(most + 1) ρ^w, for ρ = d(z) / g(z) and any z ≥ 1.

    Take m disjoint information sets of the dual code, its windows. A word with a single non-zero
    symbol in one is a row of that window's systematic matrix. For the others, Hölder's inequality
    bounds Σ ρ^w by Σ ρ^(m·w) over the words of one window.

    Args:
        laws: P(cost | sent), for each value of `width` symbols of the code.
        independent: The tail of independent uniform symbols.
        room: A bound above this is of no use, and infinity may be returned.
    """
    mean, count = laws.mean(axis=0), checks.n // width
    if room <= _NEGLIGIBLE * independent or math.prod(checks.shape) > _MOST_ENTRIES:
        return math.inf
    powers = _TILTS[:, None] ** np.arange(len(mean))
    logs = count * np.log(powers @ mean) - (most + 1) * np.log(_TILTS)
    tilt = powers[logs.argmin()]
    ratio = float(np.abs(laws - mean).mean(axis=0) @ tilt / (mean @ tilt)) ** (1 / width)
    chernoff, others = math.exp(logs.min()), checks.field - 1
    bound, of_rows, order = math.inf, 0.0, np.arange(checks.n)
    for windows in range(1, _MOST_WINDOWS + 1):
        if ratio >= 1 or bound <= _NEGLIGIBLE * independent:
            break
        # Pivots are taken from the end, and the earlier windows are moved to the front.
        pivots, free, parity = row_reduce(checks.submatrix(columns=order))
        rank = len(pivots)
        if pivots.min(initial=checks.n) < (windows - 1) * rank:
            break
        order = np.concatenate([order[pivots], order[free]])
        of_rows += others * float((ratio ** (1 + np.count_nonzero(parity, axis=1))).sum())
        # The words of weight 2 or more give (1 + x)^r - 1 - r·x ≤ (r·x)² exp(r·x) / 2.
        first = rank * others * ratio**windows
        if first < _LARGEST_EXPONENT:
            bound = chernoff * (of_rows + first**2 / 2 * math.exp(first))
    return bound
