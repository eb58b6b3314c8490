"""The one rounding of LLRs to steps, which a channel and a decoder must do alike."""

import numpy as np

from barrierlab.simd.compiling import inline, kernel


@inline
def quantise(values: np.ndarray, factors: tuple[float, float, float], steps: np.ndarray) -> None:
    """Fill an array with the quantised LLRs of so many values.

    Args:
        values: Flat float32.
        factors: From `Quantiser.factors`.
        steps: Flat, and no longer than the values.

    Examples:
        >>> import numpy as np
        >>> steps = np.zeros(2, np.int8)
        >>> quantise(np.array([1.3, -9.0]), (1.0, 2.0, 7.0), steps)
        >>> steps.tolist()
        [3, -7]
    """
    scale, per_nat, largest = factors
    for index in range(len(steps)):
        value = np.rint(values[index] * scale * per_nat)
        value = value if value < largest else largest
        steps[index] = np.int32(value if value > -largest else -largest)


quantise_all = kernel(quantise)
