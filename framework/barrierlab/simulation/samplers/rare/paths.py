"""Paths of ever noisier channels: all kinds of error raised together, and each kind alone."""

import numpy as np

from barrierlab.simulation.samplers.rare.noise import CellNoise, Noise
from barrierlab.simulation.samplers.rare.states import StateNoise

# Standard deviations of a frame's noise between two rungs. Longer steps give uneven weights.
_STEP = 0.5
_STRONGEST = 50  # times a bump: nearly every symbol is then wrong
# A draw's rare outcomes count for little in that metric, yet they are what the failures have.
_LEAST_DRAW_RUNGS = 20


def paths_of(noise: Noise) -> list[np.ndarray]:
    """For each path, the strengths (rungs, kinds) of its tilts. Rung 0 is the true channel.

    A kind of error that is rare enough may hardly grow on the first path before another kind makes
    most frames fail. So each has a path of its own too. Then come those of a state: for each of its
    draws one alone, and one together with the cells' errors.
    """
    paths = _cell_paths(noise.cell)
    if not isinstance(noise, StateNoise):
        return paths
    paths = [np.pad(path, ((0, 0), (0, len(noise.kinds)))) for path in paths]
    alone, joint, strengths = [], [], np.linspace(0, 1, 401)
    for name, kind in zip(
        noise.kinds, np.eye(noise.kind_count)[noise.cell.kind_count :], strict=True
    ):
        steps = _steps(noise.tilted_draw(name, strengths)[:, None], noise.state.counts[name])
        curve, least = strengths[:, None] * kind, _LEAST_DRAW_RUNGS * _STEP / len(steps)
        alone.append(_rungs(curve, np.maximum(steps, least)))
        if paths:
            # Both move equally far, until the draw is uniform.
            reached, rungs = np.append(0, steps.cumsum()) / _STEP, np.arange(len(paths[0]))
            beside = np.stack([np.interp(reached, rungs, each) for each in paths[0].T], axis=1)
            both = _rungs(curve + beside, np.maximum(np.sqrt(2) * steps, least))
            joint.append(np.vstack([both, paths[0][rungs > reached[-1]] + kind]))
    return paths + alone + joint


def cell_path_count(noise: Noise) -> int:
    """How many of the paths leave the state as it is."""
    kinds = noise.cell.kind_count
    return kinds + 1 if kinds > 1 else kinds


def _cell_paths(noise: CellNoise) -> list[np.ndarray]:
    kinds = noise.kind_count
    if not kinds:
        return []
    together = noise.tilt_path()[:: 4 if noise.is_soft else 1]
    beyond = np.linspace(together[-1], np.maximum(together[-1], _STRONGEST), 200)
    alone = np.append(0, np.geomspace(1e-3 / noise.code.n, _STRONGEST, 200))[:, None]
    curves = [np.vstack([together, beyond])]
    if kinds > 1:
        curves += [alone * kind for kind in np.eye(kinds)]
    return [_rungs(each, _steps(noise.tilted(each), noise.code.n)) for each in curves]


def _steps(tables: np.ndarray, count: int) -> np.ndarray:
    """From each of some tables to the next, in the Fisher metric of so many independent levels."""
    hellinger = (np.diff(np.sqrt(tables), axis=0) ** 2).sum(axis=2).mean(axis=1)
    return np.asarray(2 * np.sqrt(count * hellinger))


def _rungs(strengths: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Evenly spaced points of a curve of tilts."""
    distances = np.append(0, np.cumsum(steps))
    wanted = np.append(np.arange(0, distances[-1], _STEP), distances[-1])
    rungs = np.stack([np.interp(wanted, distances, kind) for kind in strengths.T], axis=1)
    rungs[0] = 0
    return rungs
