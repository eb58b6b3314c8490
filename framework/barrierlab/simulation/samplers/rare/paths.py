"""Paths of ever noisier channels: all kinds of error raised together, and each kind alone."""

import numpy as np

from barrierlab.simulation.samplers.rare.noise import Noise

# Standard deviations of a frame's noise between two rungs. Longer steps give uneven weights.
_STEP = 0.5
_STRONGEST = 50  # times a bump: nearly every symbol is then wrong


def paths_of(noise: Noise) -> list[np.ndarray]:
    """For each path, the strengths (rungs, kinds) of its tilts. Rung 0 is the true channel.

    A kind of error that is rare enough may hardly grow on the first path before another kind makes
    most frames fail. So each has a path of its own too.
    """
    kinds = len(noise.bumps)
    if not kinds:
        return []
    together = noise.tilt_path()[:: 4 if noise.is_soft else 1]
    beyond = np.linspace(together[-1], np.maximum(together[-1], _STRONGEST), 200)
    alone = np.append(0, np.geomspace(1e-3 / noise.code.n, _STRONGEST, 200))[:, None]
    curves = [np.vstack([together, beyond])]
    if kinds > 1:
        curves += [alone * kind for kind in np.eye(kinds)]
    return [_rungs(noise, strengths) for strengths in curves]


def _rungs(noise: Noise, strengths: np.ndarray) -> np.ndarray:
    """Points of a curve of tilts, evenly spaced in the Fisher metric of a frame."""
    hellinger = (np.diff(np.sqrt(noise.tilted(strengths)), axis=0) ** 2).sum(axis=2).mean(axis=1)
    distances = np.append(0, np.cumsum(2 * np.sqrt(noise.code.n * hellinger)))
    wanted = np.append(np.arange(0, distances[-1], _STEP), distances[-1])
    rungs = np.stack([np.interp(wanted, distances, kind) for kind in strengths.T], axis=1)
    rungs[0] = 0
    return rungs
