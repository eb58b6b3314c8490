"""Quantised LLRs, which a channel may draw directly for a decoder that takes nothing finer."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from barrierlab.algebra.symbols import read_only


class Quantiser(NamedTuple):
    """LLRs as whole steps: rounded half to even, and clipped to ±`largest`.

    Attributes:
        step: The LLR of one step.
        largest: Up to 32,767. Steps are int8 if they fit, and else int16.

    Examples:
        >>> import numpy as np
        >>> import barrierlab as bl
        >>> bl.Quantiser(step=0.5, largest=7).steps_of(np.array([1.3, -9.0])).tolist()
        [3, -7]
    """

    step: float
    largest: int

    @property
    def dtype(self) -> type:
        """Of the steps."""
        return np.int8 if self.largest < 128 else np.int16

    def factors(self, scale: float) -> tuple[np.float32, np.float32, np.float32]:
        """For `barrierlab.simd.quantise`, where the LLRs are `scale` times the values."""
        return np.float32(scale), np.float32(1 / self.step), np.float32(self.largest)

    def steps_of(self, values: np.ndarray, scale: float = 1.0) -> np.ndarray:
        """Those of the LLRs `scale` × `values`, in the same shape."""
        from barrierlab.simd.quantising import quantise_all

        steps: np.ndarray = np.empty(values.shape, self.dtype)
        flat = read_only(np.asarray(values, np.float32).reshape(-1))
        quantise_all(flat, self.factors(scale), steps.reshape(-1))
        return steps


class Quantised(NamedTuple):
    """What `Channel.corrupt_packed` gives.

    Attributes:
        steps: (frames, n): the quantised LLRs.
        errors: (frames,): how many hard symbols are wrong or erased.
        outputs_of: From the numbers of a few frames, to their raw outputs.

    Examples:
        >>> import numpy as np
        >>> import barrierlab as bl
        >>> code, rng = bl.make_code("hamming"), np.random.default_rng(0)
        >>> given = code.draw_packed(1, rng), code, bl.Quantiser(1.0, 3), rng
        >>> bl.make_channel("awgn", ebn0_db=30).corrupt_packed(*given).errors.tolist()
        [0]
    """

    steps: np.ndarray
    errors: np.ndarray
    outputs_of: Callable[[np.ndarray], np.ndarray]
