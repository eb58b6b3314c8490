"""Paths of ever noisier channels: all kinds of error raised together, and each kind alone."""

from typing import NamedTuple

import numpy as np

from barrierlab.simulation.samplers.rare.noise import CellNoise, Noise
from barrierlab.simulation.samplers.rare.states import StateNoise

# Standard deviations of a frame's noise between two rungs. Longer steps give uneven weights.
_STEP = 0.5
_STRONGEST = 50  # times a bump: nearly every symbol is then wrong
_WEAKEST = 1e-30  # of a path's first step
# A draw's rare outcomes count for little in that metric, yet they are what the failures have.
_LEAST_DRAW_RUNGS = 20


def paths_of(noise: Noise) -> list[np.ndarray]:
    """For each path, the strengths (rungs, kinds) of its tilts. Rung 0 is the true channel.

    A kind of error that is rare enough may hardly grow on the first path before another kind makes
    most frames fail. So each has a path of its own too. Then come those of a state: each of its
    draws alone, each together with the cells' errors, and all together.
    """
    paths = _cell_paths(noise.cell)
    if not isinstance(noise, StateNoise):
        return paths
    paths = [np.pad(path, ((0, 0), (0, len(noise.kinds)))) for path in paths]
    errors = [_error_curve(noise.cell, path) for path in paths[:1]]
    draws = [_draw_curve(noise, name) for name in noise.kinds]
    groups = [[draw] for draw in draws]
    if errors:
        groups += [[draw, *errors] for draw in draws]
    if len(draws) > 1:
        groups.append(draws + errors)
    return paths + [_together(group, noise.cell.kind_count) for group in groups]


class _Curve(NamedTuple):
    """Tilts (points, kinds), and how far along the curve each lies."""

    distances: np.ndarray
    strengths: np.ndarray


def _error_curve(cell: CellNoise, path: np.ndarray) -> _Curve:
    """A path, with its first step resolved, since a draw's first rungs all lie within that step.

    Along it, rare errors grow as the square of the distance. In proportion to the distance they
    would crowd out the draws, and the failures that need two draws would be lost.
    """
    first_step = np.append(0, np.geomspace(_WEAKEST, 1, 200))[:, None] * path[1]
    strengths = np.vstack([first_step, path[2:]])
    steps = _steps(cell.tilted(strengths[:, : cell.kind_count]), cell.code.n)
    return _Curve(np.append(0, steps.cumsum()), strengths)


def _draw_curve(noise: StateNoise, name: str) -> _Curve:
    strengths = np.linspace(0, 1, 401)
    steps = _steps(noise.tilted_draw(name, strengths)[:, None], noise.state.counts[name])
    kind = np.eye(noise.kind_count)[noise.cell.kind_count + noise.kinds.index(name)]
    return _Curve(np.append(0, steps.cumsum()), strengths[:, None] * kind)


def _together(curves: list[_Curve], first_draw: int) -> np.ndarray:
    """The path on which all these curves move equally far, each until it ends."""
    distances = np.unique(np.concatenate([curve.distances for curve in curves]))
    strengths, moving = np.zeros((len(distances), curves[0].strengths.shape[1])), 0
    for curve in curves:
        for kind, values in enumerate(curve.strengths.T):
            strengths[:, kind] += np.interp(distances, curve.distances, values)
        moving += distances[1:] <= curve.distances[-1]
    least = _LEAST_DRAW_RUNGS * _STEP * np.diff(strengths[:, first_draw:], axis=0).max(axis=1)
    return _rungs(strengths, np.maximum(np.sqrt(moving) * np.diff(distances), least))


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
