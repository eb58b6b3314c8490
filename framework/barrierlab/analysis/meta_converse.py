"""The meta-converse (Polyanskiy, Poor and Verdú, 2010) for any discrete memoryless channel.

Take any output distribution R, and let S be the sum of ln W(y | x) / R(y) over a word. M words of
one composition then fail with a mean probability of at least δ(γ) - γ/M, for every γ > 0, where
δ(γ) = E min(1, γ·exp(-S)). Give each range of compositions its own R, and the γ at which its δ
reaches a common value. Adding up, a code of M words has a block error rate of at least δ - Σγ / M.

The distribution of S is computed on a grid. Every simplification lowers δ(γ), so the bound stays
true: tails are dropped, mass is moved up, or it is split between two grid points in the way that
keeps E exp(-S), in which min(1, γ·exp(-S)) is concave.
"""

import bisect
import functools
import math
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from barrierlab.analysis.exponents import best_tilt

# The range of compositions with the most words is halved so often, over the square of the number
# of classes. More would tighten the bound, and take longer in proportion.
_HALVINGS = 256
# A percent of the bits can be many decades of BLER, so the BLER of three classes gets this many
# halvings. With four classes, even 128 gained nothing over 16.
_TERNARY_BLER_HALVINGS = 256
_MAX_CLASSES = 16
_SETTLED_NATS = 6  # A range this far below the sum of all is not worth halving.
# The points of a spectrum, where one serves all words and where each range has its own.
_FINE_POINTS, _COARSE_POINTS = 4096, 768
# The share of the error rate that dropped tails may take, in those two cases.
_ROUNDING, _COARSE_ROUNDING = 1e-10, 1e-3
_MAX_RHO = 30  # Past it the outputs' weights underflow, and the bound hardly gains.
# The orders of the Rényi means that are tried as R. Low ones suit a low error rate.
_ORDERS = tuple(1 / (1 + float(rho)) for rho in np.geomspace(2e-3, _MAX_RHO, 40))
# A lower order than the first of these rests on a few rare errors, and may be far from the best.
_SAFE_ORDERS = (0.35, 0.8)
_MEAN_ROUNDS = 6
_LEAST_BLER = 1e-280  # Below it the spectrum's tail underflows.
# The grid is laid for a guess at the BLER, and again if the bound differs by more than this factor.
_GUESS_FACTOR, _MAX_GUESSES = 100, 3

_Atoms: TypeAlias = tuple[np.ndarray, np.ndarray]
"""Values of S, and their masses."""
_Group: TypeAlias = tuple[list[np.ndarray], int]
"""The rows of some classes, and a number of positions that are each in any of those classes."""


class _Spectrum(NamedTuple):
    """The distribution of S: `masses[i]` lies at `top - i * step` nats."""

    top: float
    step: float
    masses: np.ndarray


class _Grid(NamedTuple):
    """How finely a spectrum is computed.

    Attributes:
        points: The most that it keeps.
        low_tail: With `high_tail`, the mass that may be dropped from that end.
        more_orders: How many are tried on each side of the one that seems best.
    """

    points: int
    low_tail: float
    high_tail: float
    more_orders: int = 0


class _Range(NamedTuple):
    """The words that have from `least[c]` to `most[c]` symbols of each class c."""

    least: tuple[int, ...]
    most: tuple[int, ...]


def meta_converse_nats(matrix: np.ndarray, n: int, bler: float) -> float:
    """An upper bound on ln M. For the q-ary symmetric channel it is the sphere-packing bound."""
    bound = math.inf
    for levels, log_gammas in _sums_of_gammas(matrix, n, bler):
        usable = levels > bler
        bound = (log_gammas[usable] - np.log(levels[usable] - bler)).min(initial=bound)
    return float(bound)


def meta_converse_bler(matrix: np.ndarray, n: int, nats: float) -> float:
    """A lower bound on the BLER of exp(nats) words. It is 0 if that is too small to compute."""
    tilt = best_tilt(matrix, lambda tilt: tilt.rho * nats - n * tilt.e0, _MAX_RHO)
    exponent = max(n * tilt.e0 - tilt.rho * nats, 0.5)
    guess, bound = math.exp(-exponent) / (1 + exponent**2), 0.0
    for _ in range(_MAX_GUESSES):
        if guess < _LEAST_BLER:
            break
        for levels, log_gammas in _sums_of_gammas(matrix, n, guess, _TERNARY_BLER_HALVINGS):
            bound = max(bound, float((levels - np.exp(np.minimum(log_gammas - nats, 0))).max()))
        if guess / _GUESS_FACTOR < bound < guess * _GUESS_FACTOR:
            break
        # A guess that is too high gives 0, but one that is far too low still gives a bound.
        guess = bound or max(guess**2 / _GUESS_FACTOR, _LEAST_BLER)
    return bound


def may_be_loose(matrix: np.ndarray) -> bool:
    """Whether the compositions can be too many for their ranges to become narrow."""
    return len(_input_classes(matrix)) > 2


def _sums_of_gammas(
    matrix: np.ndarray, n: int, bler: float, ternary_halvings: int | None = None
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Levels δ around `bler` and ln Σγ at each, for ever finer partitions of the compositions."""
    odds = bler / (1 - bler) * np.exp(np.linspace(-12, 12, 1000))
    excess = np.geomspace(max(bler / 1e3, 1e-300), 1 - 1e-9, 400)
    levels = np.concatenate([odds / (1 + odds), bler + (1 - bler) * excess])
    classes = _input_classes(matrix)
    if len(classes) > _MAX_CLASSES:
        classes = [np.arange(len(matrix))]
    every_word = _Range((0,) * len(classes), (n,) * len(classes))
    if len(classes) == 1:
        grid = _Grid(_FINE_POINTS, bler * _ROUNDING / n, _ROUNDING**2 / n, more_orders=3)
        for spectrum in _word_spectra([([matrix], n)], bler, grid):
            # δ(γ) is piecewise linear, so the best level of one spectrum is at one of its corners.
            corners = _corners(spectrum)[0]
            yield corners, _log_gamma(spectrum, corners)
        return
    grid = _Grid(_COARSE_POINTS, bler * _COARSE_ROUNDING / n, (1 - bler) * _COARSE_ROUNDING / n)

    def log_gammas(words: _Range) -> np.ndarray:
        spectra = _word_spectra(_groups(matrix, classes, words, n), bler, grid)
        return np.asarray(np.min([_log_gamma(each, levels) for each in spectra], axis=0))

    near = int(np.argmin(abs(levels - min(2 * bler, (1 + bler) / 2))))
    ranges = {every_word: log_gammas(every_word)}
    total = ranges[every_word]
    yield levels, total
    halvings = _HALVINGS // len(classes) ** 2
    if len(classes) == 3:
        halvings = ternary_halvings or halvings
    for _ in range(halvings):
        wide = [each for each in ranges if each.least != each.most]
        largest = max(wide, key=lambda each: ranges[each][near], default=None)
        if largest is None or ranges[largest][near] < total[near] - _SETTLED_NATS:
            break
        whole = ranges.pop(largest)
        for half in _halves(largest, n):
            ranges[half] = np.minimum(log_gammas(half), whole)
        total = np.logaddexp.reduce(list(ranges.values()), axis=0)
        yield levels, total


def _input_classes(matrix: np.ndarray) -> list[np.ndarray]:
    """The inputs whose rows are permutations of each other. Any grouping gives a true bound."""
    rows, left, classes = np.sort(matrix, axis=1), np.arange(len(matrix)), []
    while len(left):
        alike = np.isclose(rows[left], rows[left[0]], rtol=1e-6, atol=1e-15).all(axis=1)
        classes.append(left[alike])
        left = left[~alike]
    return classes


def _halves(whole: _Range, n: int) -> Iterator[_Range]:
    """The range cut across its widest class. Each half is shrunk to what n symbols can reach."""
    widest = int(np.argmax(np.subtract(whole.most, whole.least)))
    middle = (whole.least[widest] + whole.most[widest]) // 2
    for ends in ((whole.least[widest], middle), (middle + 1, whole.most[widest])):
        least, most = np.array(whole)
        least[widest], most[widest] = ends
        yield _Range(
            tuple(np.maximum(least, n - (most.sum() - most)).tolist()),
            tuple(np.minimum(most, n - (least.sum() - least)).tolist()),
        )


def _groups(matrix: np.ndarray, classes: list[np.ndarray], words: _Range, n: int) -> list[_Group]:
    """The positions that every word of the range has in each class, and then the others."""
    groups = [([matrix[rows]], count) for rows, count in zip(classes, words.least, strict=True)]
    free = [matrix[rows] for rows, least, most in zip(classes, *words, strict=True) if least < most]
    groups.append((free, n - sum(words.least)))
    return [(choices, count) for choices, count in groups if count]


def _word_spectra(groups: list[_Group], bler: float, grid: _Grid) -> list[_Spectrum]:
    """With R an Augustin mean of a word's rows, of the order that sphere packing has at `bler`."""
    used = [(np.vstack(choices), count) for choices, count in groups]
    matrix = np.vstack([rows for rows, _ in used])
    counts = np.concatenate([np.full(len(rows), count / len(rows)) for rows, count in used])
    # A normal tail lies about this far below its exponential bound.
    log_tail = math.log(bler) + math.log1p(math.sqrt(-4 * math.pi * math.log(bler)))

    @functools.cache
    def mean_of(order: float) -> tuple[float, np.ndarray]:
        powers, weights = matrix**order, counts**order
        for _ in range(_MEAN_ROUNDS):
            means = weights @ powers
            outputs = np.maximum((means / means.max()) ** (1 / order), 1e-300)
            outputs /= outputs.sum()
            overlaps = powers @ outputs ** (1 - order)
            weights = weights ** (1 - order) * (counts / overlaps) ** order
        nats = (order * log_tail - counts @ np.log(overlaps)) / (1 - order)
        return nats, np.log(outputs)

    # The size that an order allows has one peak.
    peak = bisect.bisect(
        range(len(_ORDERS) - 1),
        False,
        key=lambda at: mean_of(_ORDERS[at + 1])[0] < mean_of(_ORDERS[at])[0],
    )
    orders = _ORDERS[max(peak - grid.more_orders, 0) : peak + grid.more_orders + 1]
    if _ORDERS[peak] < _SAFE_ORDERS[0]:
        orders += _SAFE_ORDERS
    return [_word_spectrum(groups, mean_of(order)[1], grid) for order in orders]


def _word_spectrum(groups: list[_Group], log_outputs: np.ndarray, grid: _Grid) -> _Spectrum:
    """A spectrum that dominates that of every word with these groups of positions."""
    least = min(grid.low_tail, grid.high_tail) / len(log_outputs)

    def atoms(row: np.ndarray) -> _Atoms:
        kept = row > least
        return np.log(row[kept]) - log_outputs[kept], row[kept]

    laws = [[list(map(atoms, rows)) for rows in choices] for choices, _ in groups]
    values = np.concatenate([each for group in laws for rows in group for each, _ in rows])
    span = max(float(np.ptp(values)), 1e-6)
    # A density with two values, as a symmetric channel has, lies on the grid exactly.
    two_valued = (np.minimum(values - values.min(), values.max() - values) < 1e-12).all()
    step = span if two_valued and len(groups) == 1 else span / (grid.points // 4)
    total = _Spectrum(0.0, step, np.ones(1))
    for group, (_, count) in reversed(list(zip(laws, groups, strict=True))):
        total = _extended(total, [_dominating(rows, step) for rows in group], count, grid)
    return total


def _extended(total: _Spectrum, blocks: list[_Spectrum], count: int, grid: _Grid) -> _Spectrum:
    """A spectrum with `count` more positions, each of any of the classes whose spectra are given.

    With K classes, all but K of the positions pair up within a class, all but K of the pairs do so
    again, and so on. Each block that is left over may be of any class.
    """
    while count:
        pairs = max(0, (count - len(blocks) + 1) // 2)
        for _ in range(count - 2 * pairs):
            total = _envelope([_sum(total, block, grid) for block in blocks], grid)
        count = pairs
        blocks = [_sum(block, block, grid) for block in blocks if pairs]
    return total


def _envelope(spectra: list[_Spectrum], grid: _Grid) -> _Spectrum:
    if len(spectra) == 1:
        return spectra[0]
    laws = [(top - step * np.arange(len(masses)), masses) for top, step, masses in spectra]
    span = max(values[0] for values, _ in laws) - min(values[-1] for values, _ in laws)
    step = max(each.step for each in spectra)
    while span > 2 * grid.points * step:
        step *= 2
    return _dominating(laws, step)


def _dominating(laws: list[_Atoms], step: float) -> _Spectrum:
    """The least spectrum that stochastically dominates each of these laws."""
    top = float(max(values.max() for values, _ in laws))
    size = int((top - min(values.min() for values, _ in laws)) / step) + 2
    masses = np.array([_split(each, (top - values) / step, step, size) for values, each in laws])
    at_or_below = masses[:, ::-1].cumsum(axis=1).min(axis=0)
    return _Spectrum(top, step, np.diff(at_or_below, prepend=0)[::-1])


def _split(masses: np.ndarray, depths: np.ndarray, step: float, size: int) -> np.ndarray:
    """Masses at `depths` steps below the top, each shared between its two grid points."""
    above = depths.astype(np.int64)
    gap = (depths - above) * step
    lower_share = np.exp(gap - step) * np.expm1(-gap) / math.expm1(-step)
    upper = np.bincount(above, masses * (1 - lower_share), size)
    return upper + np.bincount(above + 1, masses * lower_share, size)


def _coarser(spectrum: _Spectrum) -> _Spectrum:
    top, step, masses = spectrum
    depths = np.arange(len(masses)) / 2
    return _Spectrum(top, 2 * step, _split(masses, depths, 2 * step, len(masses) // 2 + 2))


def _sum(first: _Spectrum, second: _Spectrum, grid: _Grid) -> _Spectrum:
    """The spectrum of two independent parts of a word. Their steps differ by a power of 2."""
    while first.step < second.step:
        first = _coarser(first)
    while second.step < first.step:
        second = _coarser(second)
    # Not by FFT, whose rounding errors would swamp the tail that decides a low error rate.
    masses = np.convolve(first.masses, second.masses)
    start = int(np.searchsorted(masses.cumsum(), grid.high_tail, side="right"))
    end = len(masses) - int(np.searchsorted(masses[::-1].cumsum(), grid.low_tail, side="right"))
    total = _Spectrum(first.top + second.top - start * first.step, first.step, masses[start:end])
    return _coarser(total) if end - start > grid.points else total


def _corners(spectrum: _Spectrum) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each value s of S, rising: δ(exp s), P(S < s), and ln E[exp(-S); S ≥ s]."""
    places = np.flatnonzero(spectrum.masses > 0)[::-1]
    values, masses = spectrum.top - places * spectrum.step, spectrum.masses[places]
    masses = masses * (1 - _ROUNDING)
    below = np.concatenate([[0], masses.cumsum()[:-1]])
    log_slopes = np.logaddexp.accumulate((np.log(masses) - values)[::-1])[::-1]
    return np.maximum.accumulate(below + np.exp(values + log_slopes)), below, log_slopes


def _log_gamma(spectrum: _Spectrum, levels: np.ndarray) -> np.ndarray:
    """ln γ at which δ(γ) reaches each level; infinite if it never does."""
    corners, below, log_slopes = _corners(spectrum)
    piece = np.minimum(np.searchsorted(corners, levels), len(corners) - 1)
    rise = levels - below[piece]
    reached = (levels <= corners[-1]) & (rise > 0)
    return np.log(rise, out=np.full(len(rise), np.inf), where=reached) - log_slopes[piece]
