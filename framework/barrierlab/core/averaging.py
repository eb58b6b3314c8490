"""The memoryless channel that a reader sees who does not know which of several a cell is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from barrierlab.algebra.symbols import read_only
from barrierlab.core.channel import Channel, why_void
from barrierlab.core.code import Code
from barrierlab.core.discrete import DiscreteChannel
from barrierlab.core.received import Received

_NORMALS = np.linspace(-38, 38, 305)  # Further out, a density underflows.
# Densities are tabulated at the outputs that these normal numbers give, in so many of the cells.
_KNOT_NORMALS = np.concatenate([[-38, -24, -16], np.linspace(-12, 12, 161), [16, 24, 38]])
_KNOT_CELLS = 16


@dataclass(frozen=True, kw_only=True)
class _Matrix(DiscreteChannel):
    rows: Any
    symbols: tuple[int, ...]

    def transition_matrix(self, code: Code) -> np.ndarray:
        return np.array(self.rows)

    def output_symbols(self, code: Code) -> np.ndarray:
        return np.array(self.symbols)


def matrix_channel(transitions: np.ndarray, symbols: np.ndarray) -> DiscreteChannel:
    """The channel with this `transition_matrix` and these `output_symbols`."""
    return _Matrix(rows=tuple(map(tuple, transitions.tolist())), symbols=tuple(symbols.tolist()))


@dataclass(frozen=True, kw_only=True, eq=False)
class _Densities(DiscreteChannel):
    """Real outputs, with ln p(output | sent) at some knots as `logs` (Q, knots). It only reads."""

    real_outputs: ClassVar[bool] = True
    knots: Any
    logs: Any

    def interpret(self, outputs: np.ndarray, code: Code) -> Received:
        at = np.interp(outputs, self.knots, np.arange(len(self.knots)))
        below = at.astype(np.intp).clip(max=len(self.knots) - 2)
        low, high = (self.logs.T.take(each, axis=0) for each in (below, below + 1))
        return Received(log_likelihoods=low + (at - below)[..., None] * (high - low))

    def transition_matrix(self, code: Code) -> np.ndarray:
        masses = np.exp(self.logs) * np.gradient(self.knots)
        return np.asarray(masses / masses.sum(axis=1, keepdims=True))


def average(cells: Sequence[Channel], shares: np.ndarray, code: Code) -> Channel:
    """The mean of some channels with one kind of output; the commonest, if no mean can be formed.

    That needs their matrices; or for real outputs, a `corrupt_with` that rises or falls.
    """
    usual = cells[int(shares.argmax())]
    if len(cells) == 1 or usual.side_information:
        return usual
    if usual.real_outputs:
        return _mean_densities(cells, shares, code) or usual
    symbols = np.asarray(usual.output_symbols(code))
    mean = np.zeros((code.alphabet, len(symbols) + 1))
    for cell, share in zip(cells, shares, strict=True):
        matrix = cell.transition_matrix(code)
        if matrix is None:
            return usual
        mean[:, : np.shape(matrix)[1]] += share * np.asarray(matrix)
    return matrix_channel(mean, symbols)


def _mean_densities(cells: Sequence[Channel], shares: np.ndarray, code: Code) -> Channel | None:
    """An output y(z) of a standard normal z has the density φ(z) / |y'(z)|."""
    if any(why_void(cell, "corrupt_with") for cell in cells):
        return None
    some = {int(at) for at in (*np.linspace(0, len(cells) - 1, _KNOT_CELLS), shares.argmax())}
    knots = np.unique([_outputs(cells[at], _KNOT_NORMALS, code) for at in some])
    logs = np.full((code.alphabet, len(knots)), -np.inf)
    for at in np.flatnonzero(shares).tolist():
        for symbol, outputs in enumerate(_outputs(cells[at], _NORMALS, code)):
            rising = outputs if outputs[-1] > outputs[0] else outputs[::-1]
            if not (np.isfinite(rising).all() and (np.diff(rising) >= 0).all()):
                return None
            # A law narrower than float32's steps is as wide as one of them.
            slopes = np.gradient(rising, _NORMALS).clip(np.spacing(np.float32(abs(rising))))
            beyond = knots - knots.clip(rising[0], rising[-1])
            slope = np.interp(knots, rising, slopes)
            normal = np.interp(knots, rising, _NORMALS) + beyond / slope
            logs[symbol] = np.logaddexp(logs[symbol], np.log(shares[at] / slope) - normal**2 / 2)
    return _Densities(knots=knots, logs=logs)


def outputs_under(channel: Channel, normals: np.ndarray, code: Code) -> np.ndarray:
    """The outputs of symbol 0 under each number, then of symbol 1, and so on, in whole words."""
    shape = -(-code.alphabet * len(normals) // code.n), code.n
    words = np.resize(np.arange(code.alphabet, dtype=np.int16).repeat(len(normals)), shape)
    noise, rng = np.resize(normals.astype(np.float32), shape), np.random.default_rng(0)
    outputs = channel.corrupt_with(read_only(words), noise, code, rng)
    return channel.prepare(code).shaped(outputs, len(words))


def _outputs(cell: Channel, normals: np.ndarray, code: Code) -> np.ndarray:
    """(Q, normals): the output of each symbol under each number."""
    outputs = outputs_under(cell, normals, code).astype(np.float64).ravel()
    return outputs[: code.alphabet * len(normals)].reshape(code.alphabet, -1)
