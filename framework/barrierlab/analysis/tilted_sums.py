"""Upper bounds on the two terms of the RCU bound, for any discrete memoryless channel.

Let S be the sum of ln W(y | x)^s / E W(y | X)^s over the word sent, with s = 1/(1 + ρ), and S' the
same for a rival. The terms are P(S ≤ γ) and P(S > γ, S' ≥ S). Tilt the frames by exp(-ρS) and the
rival by exp(S'). Both terms are then means of functions k(x) = exp(-λx) for x ≥ 0, and 0 below:

    exp(-n·E0 + ργ)·E k_ρ(γ - S)    and    exp(-n·E0 - (1 - ρ)γ)·E k_(1-ρ)(S - γ)·k_1(S' - S).

Each k is replaced by a trigonometric polynomial that lies above it, whose mean is a finite sum
over the characteristic function. So nothing is assumed about the law of S, and the result is a
bound at any length. A short period or too few frequencies only make it less tight.
"""

import math
from typing import NamedTuple

import numpy as np

from barrierlab.analysis.exponents import Tilt, tilt_at

# The degree of the polynomials. They exceed k by about λ·period / (2·degree) of its integral.
_DEGREE = 2**14
# The degree is cut to keep this many frequencies that matter. The work grows with its square.
_MAX_FREQUENCIES = 1024
# With more pairs of inputs and outputs, telling which frequencies matter would cost too much.
_MAX_PAIRS = 2**19
# A characteristic function below this is left out, and is made up for by `_slack`.
_NEGLIGIBLE = 1e-12
_NEGLIGIBLE_MASS = 1e-22
# The period covers so many standard deviations of S, decay lengths of k, and further nats.
_PERIOD_DEVIATIONS, _PERIOD_DECAYS, _PERIOD_NATS = 5, 6, 30
# Outputs are merged if the roots of their posteriors agree to this over √n. It costs about 0.1%.
_MERGING_STEP, _FEW_OUTPUTS = 0.1, 64
_CHUNK = 4096


class Splits(NamedTuple):
    """For some sets of frames, ln P(the set), and ln P(outside it, and a rival is as likely)."""

    inside: np.ndarray
    outside: np.ndarray


class _Symbol(NamedTuple):
    """One position under the tilt. Given its output, the sent and the rival symbol are i.i.d.

    Attributes:
        outputs: The law of the output.
        posteriors: The law of a symbol given the output, (Q, outputs).
        densities: Its term of S, less `mean`.
        e0: Gallager's function, by which the tilt is normalised.
    """

    outputs: np.ndarray
    posteriors: np.ndarray
    densities: np.ndarray
    mean: float
    variance: float
    e0: float


def splits_by_density(matrix: np.ndarray, n: int, tilt: Tilt) -> Splits:
    """The sets S ≤ γ, for γ around the tilted mean of S; and the empty set, a plain union bound."""
    rho, symbol = tilt.rho, _tilted(matrix, n, tilt)
    period = _period(symbol, n, min(rho, 1 - rho))
    size = 2 * _DEGREE
    offsets = np.fft.fftfreq(size) * period
    masses = symbol.outputs * symbol.posteriors
    of_sum = _characteristic(symbol.densities.ravel(), masses.ravel(), period, _DEGREE) ** n
    kernel = _majorant(rho * period, _DEGREE)
    below = np.fft.irfft(kernel * of_sum.conj(), size, norm="forward") + _slack(n, kernel)
    above = _with_rival(symbol, n, 1 - rho, period, size)
    gammas = n * symbol.mean + offsets
    inside = np.log(below) + rho * gammas - n * symbol.e0
    outside = np.log(above) - (1 - rho) * gammas - n * symbol.e0
    return Splits(np.append(inside, -np.inf), np.append(outside, _log_pairwise(matrix, n)))


def _merged(matrix: np.ndarray, n: int, tilt: Tilt) -> np.ndarray:
    """The channel with nearly equivalent outputs as one. That can only add to the errors."""
    matrix = matrix[:, matrix.any(axis=0)]
    if matrix.shape[1] <= _FEW_OUTPUTS:
        return matrix
    weights = tilt.inputs[:, None] * (matrix / matrix.max(axis=0)) ** (1 / (1 + tilt.rho))
    cells = np.round(np.sqrt(n * weights / weights.sum(axis=0)) / _MERGING_STEP)
    groups = np.unique(cells, axis=1, return_inverse=True)[1].ravel()
    return np.array([np.bincount(groups, row) for row in matrix])


def _tilted(matrix: np.ndarray, n: int, tilt: Tilt) -> _Symbol:
    powers = _merged(matrix, n, tilt) ** (1 / (1 + tilt.rho))
    means = tilt.inputs @ powers
    outputs = means ** (1 + tilt.rho)
    e0, outputs = -math.log(outputs.sum()), outputs / outputs.sum()
    kept = outputs > _NEGLIGIBLE_MASS
    outputs, ratios = outputs[kept], powers[:, kept] / means[kept]
    posteriors = tilt.inputs[:, None] * ratios
    densities = np.log(ratios, out=np.zeros_like(ratios), where=ratios > 0)
    mean = float((outputs * posteriors * densities).sum())
    variance = float((outputs * posteriors * (densities - mean) ** 2).sum())
    return _Symbol(outputs, posteriors, densities - mean, mean, variance, e0)


def _period(symbol: _Symbol, n: int, decay: float) -> float:
    spread = math.sqrt(n * symbol.variance)
    return _PERIOD_DEVIATIONS * spread + _PERIOD_DECAYS / decay + _PERIOD_NATS


def _log_pairwise(matrix: np.ndarray, n: int) -> float:
    """ln P(S' ≥ S), from the tilt with ρ = 1."""
    symbol = _tilted(matrix, n, tilt_at(matrix, 1.0))
    period = 2 * _period(symbol, n, 1.0)
    kernel = _majorant(period, _DEGREE)
    of_difference = _of_difference(symbol, period, _DEGREE)
    if of_difference is None:
        return -n * symbol.e0
    mean = 2 * kernel.real @ of_difference**n - kernel[0].real + _slack(n, kernel)
    return math.log(min(mean, 1.0)) - n * symbol.e0


def _with_rival(symbol: _Symbol, n: int, decay: float, period: float, size: int) -> np.ndarray:
    """At least E k_decay(S - γ)·k_1(S' - S), for `size` values of γ around the period."""
    # By Cauchy and Schwarz, the joint function of S and S' is at most the root of that of S' - S.
    of_difference = _of_difference(symbol, period, 2 * _DEGREE)
    matters = np.arange(2 * _DEGREE)
    if of_difference is not None:
        matters = np.flatnonzero(abs(of_difference) ** (n / 2) > _NEGLIGIBLE)
    degree = _DEGREE if len(matters) <= _MAX_FREQUENCIES else matters[_MAX_FREQUENCIES] // 2
    matters = matters[matters < 2 * degree]
    angles = 2j * math.pi * matters[:, None] / period
    given_output = np.zeros((len(matters), len(symbol.outputs)), complex)
    for posterior, density in zip(symbol.posteriors, symbol.densities, strict=True):
        given_output += posterior * np.exp(angles * density)
    # The rival's negative frequencies give the complex conjugates, so its others count twice.
    rival, sent = matters[matters < degree], np.concatenate([matters, -matters[1:]])
    of_sent = np.vstack([given_output, given_output[1:].conj()])
    joint = (given_output[: len(rival)] * symbol.outputs) @ of_sent.T
    of_threshold, of_gap = _majorant(decay * period, degree), _majorant(period, degree)
    row, column = np.nonzero(abs(joint) > _NEGLIGIBLE ** (1 / n))
    terms = joint[row, column] ** n * (np.where(rival > 0, 2, 1) * of_gap[rival])[row]
    places = rival[row] + sent[column]
    is_inside = abs(places) < degree
    coefficients = np.zeros(size, complex)
    np.add.at(coefficients, places[is_inside], terms[is_inside])
    coefficients[:degree] *= of_threshold
    coefficients[:-degree:-1] *= of_threshold[1:].conj()
    return np.fft.fft(coefficients).real + _slack(n, of_threshold, of_gap)


def _majorant(decay: float, degree: int) -> np.ndarray:
    """The coefficients of exp(2πijx), for j from 0, of a real polynomial of period 1 above k(x).

    It is the extremal majorant of Graham and Vaaler (1981), summed over all shifts by a period.
    """
    share, step = np.arange(degree) / degree, decay / degree
    series = -1 / np.expm1(-step - 2j * math.pi * share)
    return ((1 - share) * series - step / (2j * math.pi) * (series - series[0])) / degree


def _slack(n: int, *kernels: np.ndarray) -> float:
    """More than what is lost to the terms that are left out, and to rounding in an nth power."""
    return (_NEGLIGIBLE + n * 1e-15) * math.prod(2 * float(abs(each).sum()) for each in kernels)


def _of_difference(symbol: _Symbol, period: float, count: int) -> np.ndarray | None:
    """The characteristic function of one term of S' - S, which is real; None if it is too large."""
    if len(symbol.posteriors) * symbol.posteriors.size > _MAX_PAIRS:
        return None
    masses = symbol.outputs * symbol.posteriors[:, None] * symbol.posteriors
    gaps = abs(symbol.densities[:, None] - symbol.densities)
    return _characteristic(gaps.ravel(), masses.ravel(), period, count).real


def _characteristic(
    values: np.ndarray, masses: np.ndarray, period: float, count: int
) -> np.ndarray:
    """Σ mass·exp(2πij·value / period) for j below `count`, with j split into two digits."""
    kept = masses > _NEGLIGIBLE_MASS
    values, places = np.unique(values[kept], return_inverse=True)
    masses, base = np.bincount(places, masses[kept]), math.isqrt(count) + 1
    total = np.zeros((base, base), complex)
    for start in range(0, len(values), _CHUNK):
        angles = 2j * math.pi / period * np.outer(np.arange(base), values[start : start + _CHUNK])
        total += (masses[start : start + _CHUNK] * np.exp(base * angles)) @ np.exp(angles).T
    return total.ravel()[:count]
