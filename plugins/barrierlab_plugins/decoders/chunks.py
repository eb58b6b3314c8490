"""A few frames at a time, where a whole batch would take too much memory."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from barrierlab import Received

_Batch = TypeVar("_Batch", Received, np.ndarray)
Arrays = tuple[np.ndarray, ...]


def in_chunks(stage: Callable[[_Batch], Arrays], batch: _Batch, frames: int) -> Arrays:
    """The arrays that a stage gives for a batch, of which it sees only so many frames at once."""
    if len(batch) <= frames:
        return stage(batch)
    parts = [stage(batch[start : start + frames]) for start in range(0, len(batch), frames)]
    return tuple(np.concatenate(arrays) for arrays in zip(*parts, strict=True))
