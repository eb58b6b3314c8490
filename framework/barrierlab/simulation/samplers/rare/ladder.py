"""The grid of tilts: each kind of error raised alone, and together with the others."""

import itertools

import numpy as np

from barrierlab.simulation.samplers.rare.noise import Noise

MAX_TILTS = 1024
_STEP = 1.2  # standard deviations of a frame's noise between two rungs, so that they overlap
_EVEN_RUNGS = 8  # Further out lie only BLERs under 1e-20, and the search for cores.
_WIDENING = 1.15
_REACH = 3  # rungs that one round may add beyond a tilt


class Ladder:
    """A tilt is a rung for each kind of error. Rung 0 is the true channel."""

    def __init__(self, noise: Noise, frequencies: np.ndarray) -> None:
        """`frequencies` says how often each symbol is sent."""
        kinds = np.eye(len(noise.bumps))
        self._rungs = [_rungs(noise, frequencies, kind) for kind in kinds]

    def strengths(self, tilts: np.ndarray) -> np.ndarray:
        """(tilts, kinds), for `Noise.tilted`."""
        columns = [rungs[tilts[:, kind]] for kind, rungs in enumerate(self._rungs)]
        return np.array(columns).T.reshape(len(tilts), len(columns))

    def first(self) -> np.ndarray:
        """The true channel, and the tilts near it."""
        true = np.zeros((1, len(self._rungs)), np.int64)
        return np.vstack([true, self.beyond(true, np.ones(1, bool), np.zeros(1, bool))])

    def beyond(self, tilts: np.ndarray, decoded: np.ndarray, failing: np.ndarray) -> np.ndarray:
        """New tilts near those that are mostly decoded, and not past any that mostly fails."""
        kinds, known = len(self._rungs), set(map(tuple, tilts.tolist()))
        steps = np.array(list(itertools.product(range(_REACH + 1), repeat=kinds)), np.int64)
        near = (tilts[decoded, None] + steps.reshape(len(steps), kinds)).reshape(-1, max(kinds, 1))
        if not (kinds and len(near)):
            return tilts[:0]
        near = np.unique(near, axis=0)
        allowed = (near < [len(each) for each in self._rungs]).all(axis=1)
        allowed &= ~(near[:, None] >= tilts[failing]).all(axis=2).any(axis=1)
        if kinds > 2:
            # The full grid would be too large. Off the axes it takes every other rung.
            allowed &= ((near > 0).sum(axis=1) == 1) | ((near == 0) | (near % 2 == 1)).all(axis=1)
        new = [row for row in near[allowed].tolist() if tuple(row) not in known]
        new.sort(key=lambda row: (np.count_nonzero(row), sum(row)))
        return np.array(new[: MAX_TILTS - len(tilts)], np.int64).reshape(-1, kinds)


def _rungs(noise: Noise, frequencies: np.ndarray, kind: np.ndarray) -> np.ndarray:
    """Strengths of one kind's bump, evenly spaced in the Fisher metric of a frame."""
    n = len(noise.sent)
    strengths = np.append(0, np.geomspace(1e-3 / n, 50, 400))
    roots = np.sqrt(noise.tilted(strengths[:, None] * kind))
    hellinger = ((np.diff(roots, axis=0) ** 2).sum(axis=2) * frequencies).sum(axis=1)
    distances = np.append(0, np.cumsum(2 * np.sqrt(n * hellinger)))
    wanted = [0.0]
    while wanted[-1] < distances[-1] - _STEP / 4:
        wanted.append(wanted[-1] + _STEP if len(wanted) <= _EVEN_RUNGS else wanted[-1] * _WIDENING)
    # The nearest of a fixed list, so that no rounding of a CPU moves a rung.
    return strengths[np.searchsorted(distances, wanted).clip(max=len(strengths) - 1)]
