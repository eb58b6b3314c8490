"""Draws the levels of a batch: each frame from one table, and a few positions from others."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from barrierlab.algebra.symbols import read_only

_MOST_JUMPED = 0.3  # Where more levels than this are unusual, every position is visited.


class Marks(NamedTuple):
    """In each of some frames, the positions, padded with -1, that have another table."""

    frames: np.ndarray
    positions: np.ndarray
    tables: np.ndarray


def draw(
    words: np.ndarray,
    tables: np.ndarray,
    backgrounds: np.ndarray,
    marks: Iterable[Marks],
    rng: np.random.Generator,
    luck: np.ndarray | None = None,
) -> np.ndarray:
    """The levels (frames, n).

    Args:
        tables: (tables, Q, levels).
        backgrounds: The table of each frame.
        luck: The uniform number of each position, where frames are to share their noise.
    """
    from barrierlab.simulation.samplers.rare.kernels import alias_tables, draw_levels

    # A table is its usual level, mixed at some rate with another law.
    usual = tables.argmax(axis=2)
    is_usual = np.arange(tables.shape[2]) == usual[..., None]
    others = (tables * ~is_usual).sum(axis=2, keepdims=True)
    rates = others.max(axis=1, keepdims=True).clip(1e-300)
    jumps = (rates < _MOST_JUMPED) & (luck is None)
    visited = np.where(jumps, np.where(is_usual, rates - others, tables) / rates, tables)
    gaps = (jumps / -np.log1p(-rates.clip(max=_MOST_JUMPED))).ravel()
    aliases = alias_tables(visited.reshape(-1, tables.shape[2]))
    laws = usual.astype(np.int16), gaps, *(each.reshape(tables.shape) for each in aliases)
    none = np.zeros((0, 1))
    levels = draw_levels(read_only(words), backgrounds, *laws, none if luck is None else luck, rng)
    for frames, positions, chosen in marks:
        rows, columns = np.nonzero(positions >= 0)
        at = frames[rows], positions[rows, columns]
        symbols, own = read_only(words[at][:, None]), none if luck is None else luck[at][:, None]
        levels[at] = draw_levels(symbols, chosen[rows], *laws, own, rng)[:, 0]
    return levels
