"""The meta-converse (Polyanskiy, Poor and Verdú, 2010) for any discrete memoryless channel.

Take any output distribution R, and let S be the sum of ln W(y | x) / R(y) over a word. M words of
one composition then fail with a mean probability of at least δ(γ) - γ/M, for every γ > 0, where
δ(γ) = E min(1, γ·exp(-S)). Give each composition its own R, and the γ at which its δ reaches a
common value. Adding up, a code with block error rate ε has at most Σγ / (δ - ε) words.

The distribution of S is computed on a grid. Every simplification lowers δ(γ), so the bound stays
true: tails are dropped, mass is moved up, or it is split between two grid points in the way that
keeps E exp(-S), in which min(1, γ·exp(-S)) is concave.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

_MAX_COMPOSITIONS = 130
# Where there are more, a range of up to this many counts of each class shares one bound.
_MAX_STRIDE = 2**14
# The orders of the Rényi means of the rows that are tried as R. Low ones suit a low error rate.
_ORDERS = (1.0, 0.6, 0.3)
_ROUNDING = 1e-10


class _Spectrum(NamedTuple):
    """The distribution of S: `masses[i]` lies at `top - i * step` nats."""

    top: float
    step: float
    masses: np.ndarray


class _Grid(NamedTuple):
    """The most points that a spectrum keeps, and the mass that may be dropped from each tail."""

    points: int
    negligible: float


def meta_converse_nats(matrix: np.ndarray, n: int, bler: float) -> float:
    """An upper bound on ln M. For the q-ary symmetric channel it is the sphere-packing bound."""
    everything, classes = np.arange(len(matrix)), _input_classes(matrix)
    bound = _bound(matrix, [everything], [[n]], bler)
    for stride in range(1, min(n, _MAX_STRIDE) + 1) if len(classes) > 1 else ():
        if math.comb(n // stride + len(classes) - 1, len(classes) - 1) <= _MAX_COMPOSITIONS:
            ranges = _composition_ranges(n, len(classes), stride)
            return min(bound, _bound(matrix, [*classes, everything], ranges, bler))
    return bound


def _bound(
    matrix: np.ndarray, classes: list[np.ndarray], compositions: list[list[int]], bler: float
) -> float:
    """The bound on ln M, for words that each have one of these numbers of symbols by class."""
    negligible = bler * _ROUNDING / sum(compositions[0])
    grid = _Grid(4096 if len(compositions) == 1 else 512, negligible)
    spectra = [
        [_word_spectrum(matrix, classes, counts, order, grid) for order in _ORDERS]
        for counts in compositions
    ]
    levels = bler + (1 - bler) * np.geomspace(max(bler / 1e3, 1e-300), 1 - 1e-6, 400)
    if len(spectra) == 1:
        # δ(γ) is piecewise linear, so the best level is at one of its corners.
        levels = np.concatenate([levels, *(_corners(each)[0] for each in spectra[0])])
    levels = levels[levels > bler]
    if not len(levels):
        return math.inf
    log_gammas = [np.min([_log_gamma(s, levels) for s in each], axis=0) for each in spectra]
    return float((np.logaddexp.reduce(log_gammas, axis=0) - np.log(levels - bler)).min())


def _input_classes(matrix: np.ndarray) -> list[np.ndarray]:
    """The inputs whose rows are permutations of each other. Any grouping gives a true bound."""
    rows, left, classes = np.sort(matrix, axis=1), np.arange(len(matrix)), []
    while len(left):
        alike = np.isclose(rows[left], rows[left[0]], rtol=1e-9, atol=1e-300).all(axis=1)
        classes.append(left[alike])
        left = left[~alike]
    return classes


def _composition_ranges(n: int, classes: int, stride: int) -> list[list[int]]:
    """Ranges that cover all compositions: the least count of each class, then the other symbols."""
    ranges = []
    for cuts in itertools.combinations_with_replacement(range(0, n + 1, stride), classes - 1):
        least = np.diff([0, *cuts]).tolist()
        least.append(max(0, n - sum(least) - (classes - 1) * (stride - 1)))
        ranges.append([*least, n - sum(least)])
    return ranges


def _word_spectrum(
    matrix: np.ndarray, classes: list[np.ndarray], counts: list[int], order: float, grid: _Grid
) -> _Spectrum:
    """The spectrum of a word with so many symbols of each class."""
    used = [(matrix[rows], count) for rows, count in zip(classes, counts, strict=True) if count]
    outputs = sum(count * (rows**order).mean(axis=0) for rows, count in used) / sum(counts)
    outputs = np.maximum(outputs ** (1 / order), 1e-300)
    log_outputs = np.log(outputs / outputs.sum())
    kept = [rows > grid.negligible / rows.shape[1] for rows, _ in used]
    densities = [np.log(np.maximum(rows, 1e-320)) - log_outputs for rows, _ in used]
    values = np.concatenate([each[mask] for each, mask in zip(densities, kept, strict=True)])
    span = max(float(np.ptp(values)), 1e-6)
    # A density with two values, as a symmetric channel has, lies on the grid exactly.
    two_valued = (np.minimum(values - values.min(), values.max() - values) < 1e-12).all()
    step = span if two_valued and len(used) == 1 else span / (grid.points // 4)
    parts = [
        _repeated(_symbol_spectrum(rows, density, mask, step), count, grid)
        for (rows, count), density, mask in zip(used, densities, kept, strict=True)
    ]
    return functools.reduce(lambda first, second: _sum(first, second, grid), parts)


def _symbol_spectrum(
    rows: np.ndarray, densities: np.ndarray, kept: np.ndarray, step: float
) -> _Spectrum:
    """The least spectrum that stochastically dominates that of each row."""
    top = float(densities[kept].max())
    depths = (top - densities) / step
    size = int(depths[kept].max()) + 2
    masses = np.array(
        [
            _split(row[mask], depth[mask], step, size)
            for row, depth, mask in zip(rows, depths, kept, strict=True)
        ]
    )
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
    start = int(np.searchsorted(masses.cumsum(), grid.negligible, side="right"))
    end = len(masses) - int(np.searchsorted(masses[::-1].cumsum(), grid.negligible, side="right"))
    total = _Spectrum(first.top + second.top - start * first.step, first.step, masses[start:end])
    return _coarser(total) if end - start > grid.points else total


def _repeated(symbol: _Spectrum, count: int, grid: _Grid) -> _Spectrum:
    total = symbol
    for bit in f"{count:b}"[1:]:
        total = _sum(total, total, grid)
        if bit == "1":
            total = _sum(total, symbol, grid)
    return total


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
