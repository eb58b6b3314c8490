"""Sets of positions as users write them: numbers from 0, and ranges such as `0-103`."""

import numbers
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from barrierlab.errors import OptionError

_RANGE = re.compile(r"(\d{1,18})(-(\d{1,18})?)?")
_ADVICE = "give positions from 0, or ranges with both ends, as in [0-103,200,500-]"


def read_positions(option: str, given: Any, n: int) -> np.ndarray:
    """The rising positions that an option names in a word of length n. `500-` runs to the end."""
    is_list = isinstance(given, Iterable) and not isinstance(given, str | range)
    is_named = np.zeros(n, bool)
    for item in given if is_list else [given]:
        span = _span(option, item, n)
        if span and not (0 <= span[0] < n and 0 <= span[-1] < n):
            raise OptionError(option, item, f"lies outside the word; use 0 to {n - 1}")
        positions = np.arange(span.start, span.stop, span.step)
        # A pattern of 0s and 1s must not pass for positions.
        if is_named[positions].any():
            raise OptionError(option, item, f"names a position twice; {_ADVICE}")
        is_named[positions] = True
    return np.flatnonzero(is_named)


def _span(option: str, item: Any, n: int) -> range:
    if isinstance(item, range):
        return item
    if isinstance(item, numbers.Integral) and not isinstance(item, bool):
        return range(int(item), int(item) + 1)
    match = _RANGE.fullmatch(item.replace(" ", "")) if isinstance(item, str) else None
    if match is None:
        raise OptionError(option, item, f"is no position or range; {_ADVICE}")
    first = last = int(match[1])
    if match[2]:
        last = int(match[3] or max(first, n - 1))
    if last < first:
        raise OptionError(option, item, f"runs backwards; {_ADVICE}")
    return range(first, last + 1)


def as_ranges(positions: np.ndarray) -> tuple[int | str, ...]:
    """The reverse of `read_positions`: the one shortest way to write them."""
    runs = np.split(positions, np.flatnonzero(np.diff(positions) > 1) + 1)
    return tuple(f"{run[0]}-{run[-1]}" if len(run) > 1 else int(run[0]) for run in runs if len(run))
