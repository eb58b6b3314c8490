"""The search for the level at which a test starts to fail."""

import math
from collections.abc import Callable

# A test of a quiet channel passes at once, so the search can afford to start far below.
_MOST_DOUBLINGS, _MOST_HALVINGS = 40, 16


def last_passing(passes: Callable[[float], bool], precision: float) -> float | None:
    """The factor up to which a test passes, by doubling from 1 and bisecting; None if none is."""
    at_one = passes(1.0)
    if not (at_one or passes(0.5**_MOST_HALVINGS)):
        return None
    near, step = 1.0, 2.0 if at_one else 0.5
    for _ in range(_MOST_DOUBLINGS if at_one else _MOST_HALVINGS):
        if passes(near * step) != at_one:
            break
        near *= step
    else:
        return None
    low, high = sorted((near, near * step))
    while high > low * (1 + 2 * precision):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if passes(middle) else (low, middle)
    return math.sqrt(low * high)
