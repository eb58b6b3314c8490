"""Which frames have LLRs that would saturate or underflow in the lanes.

A *gap* is a log-likelihood's distance from the largest at its position: for a bit, its LLR's size.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from barrierlab.algebra import ParityChecks
from barrierlab.simd import kernel

# Flags of a frame; an ordinary one has none. The shares leave out the gaps of 0 and of infinity.
FAINT = 1  # most gaps are below `Range.smallest`
QUIET = 2  # more than 7 gaps in 8 exceed `Range.quiet`
CONFIDENT = 4  # some gap exceeds `Range.largest`

_QUIET_GAP = 10.0  # nats: from here, messages saturate within a few iterations
# Nats that saturated messages outvote with room to spare: one of them, and two or more.
_OUTVOTED_BY_ONE, _OUTVOTED_BY_TWO = np.float32(20), np.float32(30)
# Less for a discrete channel, whose largest gap is no outlier: many positions have it.
_LARGEST_IN_TABLE = 16.0
_SATURATION = 28.0  # nats, of sum-product's messages
_WIDER = 8  # times the range of a message, in the next lanes of sum-product
_WIDER_INTS = 64  # and of min-sum


class Range(NamedTuple):
    """The gaps that a lane kernel decodes as unbounded arithmetic would."""

    smallest: float  # below this, rounding takes much of a gap
    largest: np.ndarray  # (n,)
    holds_certainty: bool  # whether an infinite gap is in range
    quiet: float = _QUIET_GAP
    largest_in_table: float = _LARGEST_IN_TABLE
    wider: int = _WIDER

    def widened(self) -> "Range":
        """That of the same kernel in the next wider lanes."""
        sizes = "largest", "quiet", "largest_in_table"
        return self._replace(**{size: self.wider * getattr(self, size) for size in sizes})


def sum_product_range(*layers: ParityChecks) -> Range:
    """The range of float32 odds on these graphs."""
    single = np.any([checks.column_weights == 1 for checks in layers], axis=0)
    return Range(2.0**-10, np.where(single, _OUTVOTED_BY_ONE, _OUTVOTED_BY_TWO), True)


def min_sum_range(checks: ParityChecks, weights: np.ndarray) -> Range:
    """The range of int16 LLRs, whose messages reach 32 × scale - offset, and totals 512.

    Of the rows of scale and offset, the weakest counts.
    """
    scales, offsets = weights.T
    reach = (32 * scales - offsets).min()
    largest = sum_product_range(checks).largest * np.float32(min(reach / _SATURATION, 1))
    # Heavy columns wear a saturated total down, and an offset wears a certain message down.
    certain = checks.column_weights.max() <= 7 and not offsets.any() and reach >= _OUTVOTED_BY_ONE
    return Range(1 / 8, np.maximum(largest, _OUTVOTED_BY_ONE), bool(certain), wider=_WIDER_INTS)


def _set_flags(
    gaps: np.ndarray, limits: np.ndarray, largest: np.ndarray, certain: bool, flags: np.ndarray
) -> None:
    (frames, size), (smallest, quiet) = gaps.shape, limits
    for frame in range(frames):
        # Counts of 32 bits let this loop run on whole vectors.
        zero = small = noisy = within = finite = np.int32(0)
        for index in range(size):
            gap = abs(gaps[frame, index])
            zero = np.int32(zero + (gap == 0))
            small = np.int32(small + (gap < smallest))
            noisy = np.int32(noisy + (gap <= quiet))
            within = np.int32(within + (gap <= largest[index]))
            finite = np.int32(finite + (gap < math.inf))
        flags[frame] = (
            FAINT * (2 * (small - zero) > finite - zero)
            + QUIET * (8 * (noisy - zero) < finite - zero)
            + CONFIDENT * (within < (finite if certain else size))
        )


_compiled_set_flags = kernel(_set_flags)


def flags_of_frames(gaps: np.ndarray, held: Range) -> np.ndarray:
    """The flags of each frame, from its LLRs (frames, n) or its gaps (frames, n × Q)."""
    largest = np.repeat(held.largest, gaps.shape[1] // len(held.largest))
    flags = np.empty(len(gaps), np.int64)
    limits = np.array([held.smallest, held.quiet], np.float32)
    _compiled_set_flags(gaps, limits, largest, held.holds_certainty, flags)
    return flags


def flags_of_table(gaps: np.ndarray, held: Range) -> int:
    """The flags of all frames from a discrete channel."""
    limits = held.smallest, held.quiet, held.largest_in_table
    return _flags_of_gaps(frozenset(gaps.ravel().tolist()), limits, held.holds_certainty)


@functools.lru_cache(16)
def _flags_of_gaps(
    gaps: frozenset[float], limits: tuple[float, float, float], certain: bool
) -> int:
    """So few gaps are not worth compiling for, and every batch of a point has the same."""
    distinct, flags = np.array([list(gaps)]), np.empty(1, np.int64)
    _set_flags(distinct, np.array(limits[:2]), np.full(len(gaps), limits[2]), certain, flags)
    return int(flags[0])
