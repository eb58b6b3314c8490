"""Variation between pages: a cell at each point of a fine grid of noise levels."""

from dataclasses import dataclass

import numpy as np

from barrierlab import Channel, Code, DiscreteChannel

MAX_VARIATION = 3

# Z, in steps far finer than any waterfall. Past the ends lie 1e-9 of quiet pages, and 1e-38 of bad.
_NORMALS = np.arange(-6, 13 + 1 / 64, 1 / 32)
_WEIGHTS = np.exp(-(_NORMALS**2) / 2)
PAGE_CHANCES = _WEIGHTS / _WEIGHTS.sum()

_HALVINGS = 50  # to find the edge of an option's range


@dataclass(frozen=True, kw_only=True)
class _ScaledTable(DiscreteChannel):
    """A table with so many times each error's probability, until a symbol is never read right."""

    table: Channel
    factor: float

    def transition_matrix(self, code: Code) -> np.ndarray:
        matrix = np.asarray(self.table.transition_matrix(code), np.float64)
        symbols = np.append(self.output_symbols(code), -1)[: matrix.shape[1]]
        is_right = symbols == np.arange(len(matrix))[:, None]
        right, wrong = (
            (matrix * each).sum(axis=1, keepdims=True) for each in (is_right, ~is_right)
        )
        scaled = np.where(right > 0, np.minimum(self.factor * wrong, 1), wrong)
        shares = matrix / np.where(is_right, right, wrong).clip(np.finfo(float).tiny)
        return np.asarray(shares * np.where(is_right, 1 - scaled, scaled))

    def output_symbols(self, code: Code) -> np.ndarray:
        return self.table.output_symbols(code)


def pages_of(cell: Channel, variation: float) -> list[Channel]:
    """The cell on each of the pages that have `PAGE_CHANCES`."""
    factors = np.exp(variation * _NORMALS - variation**2 / 2).tolist()
    if not cell.noise_option:
        return [_ScaledTable(table=cell, factor=factor) for factor in factors]
    pages = [cell.noisier(factor) for factor in factors]
    quietest, noisiest = (_nearest(cell, factors[end]) for end in (0, -1))
    return [
        page or (noisiest if factor > 1 else quietest)
        for page, factor in zip(pages, factors, strict=True)
    ]


def _nearest(cell: Channel, factor: float) -> Channel:
    """The cell with this factor on its noise, or as much of it as the option's range allows."""
    reached, refused, nearest = 1.0, factor, cell
    for _ in range(_HALVINGS):
        middle = (reached * refused) ** 0.5
        tried = cell.noisier(middle)
        if tried is None:
            refused = middle
        else:
            reached, nearest = middle, tried
    return nearest
