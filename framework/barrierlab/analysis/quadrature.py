"""A transition matrix for a memoryless channel with real outputs that gives none itself."""

import functools
import math
from typing import Any

import numpy as np

from barrierlab.algebra.symbols import read_only
from barrierlab.core.channel import Channel, why_void
from barrierlab.core.code import Code
from barrierlab.core.declarations import is_memoryless, why_tilt_unfounded
from barrierlab.core.state import has_state

_REACH = 37  # standard deviations; further out, the density underflows
# The steps of the grid of normal numbers. It is made coarser to keep the matrix within its entries.
_MOST_STEPS, _FEWEST_STEPS, _MAX_ENTRIES = 2**13, 2**8, 2**19
# How well every second number alone must give the overlaps of the rows.
_TOLERANCE = 1e-4


def integrated_matrix(channel: Channel, code: Code) -> np.ndarray | None:
    """A column for each symbol, outcome of the state, and normal number of `corrupt_with`.

    The column is that output's posterior, times its weight. None if the noise takes any other
    randomness, or is too rough for the grid.
    """
    if not (channel.real_outputs and is_memoryless(channel, code)):
        return None
    size, laws = code.alphabet, _laws_of_draws(channel, code)
    if laws is None or why_tilt_unfounded(channel, code):
        return None
    room = _MAX_ENTRIES // (size**2 * math.prod(map(len, laws.values())))
    if room < _FEWEST_STEPS:
        return None
    normals = np.linspace(-_REACH, _REACH, min(room - room % 2, _MOST_STEPS) + 1)
    densities = np.exp(-(normals**2) / 2)
    weights = functools.reduce(np.multiply.outer, [np.ones(size), *laws.values(), densities])
    rng = np.random.default_rng(0)
    untouched = rng.bit_generator.state
    with np.errstate(all="ignore"):
        outputs = _outputs(channel, code, weights.shape, normals, rng)
        logs = channel.prepare(code).receive(outputs).log_likelihoods
        logs = logs.reshape(-1, size)[: weights.size].astype(float)
        posteriors = np.exp(logs - np.logaddexp.reduce(logs, axis=1, keepdims=True))
    if rng.bit_generator.state != untouched:
        return None
    columns = posteriors.T.reshape(size, *weights.shape) * weights / densities.sum()
    fine, coarse = columns.reshape(size, -1), 2 * columns[..., ::2].reshape(size, -1)
    overlaps = [np.sqrt(each) @ np.sqrt(each).T for each in (fine, coarse)]
    is_settled = np.allclose(overlaps[0], overlaps[1], rtol=_TOLERANCE, atol=1e-300)
    if not (is_settled and np.allclose(fine.sum(axis=1), 1, rtol=_TOLERANCE)):
        return None
    return np.asarray(fine / fine.sum(axis=1, keepdims=True))


def _laws_of_draws(channel: Channel, code: Code) -> dict[str, np.ndarray] | None:
    """What is drawn at a position beside its normal number. None if more than that is."""
    if not has_state(channel):
        return {}
    state = channel.state(code)
    if any(why_void(cell, "corrupt_with") for cell in state.cells):
        return None
    return state.chances if set(state.counts.values()) <= {code.n} else None


def _outputs(
    channel: Channel, code: Code, grid: tuple[int, ...], normals: np.ndarray, rng: Any
) -> np.ndarray:
    """The output at each point of the grid of symbols, draws and numbers, in whole words."""
    shape = -(-math.prod(grid) // code.n), code.n
    symbols, *outcomes, steps = (np.resize(each, shape) for each in np.indices(grid))
    words, noise = read_only(symbols.astype(np.int16)), normals[steps].astype(np.float32)

    def send(cell: Channel, held: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        return cell.corrupt_with(held, numbers, code, rng)

    if not has_state(channel):
        return send(channel, words, noise)
    state = channel.state(code)
    return state.outputs(dict(zip(state.chances, outcomes, strict=True)), words, send, noise)
