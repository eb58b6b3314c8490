"""Likelihood ratios that cannot overflow, across lanes.

Sum-product on ratios needs no exp or log. But a column of weight 15 multiplies 15 of them, which
float32 cannot hold. So a total is a pair of vectors, a float mantissa and an int exponent, for
mantissa × 2^exponent. An array of them has shape (n, 2, LANES). Each function says whether it
needs `normal` odds, whose mantissa lies in [1, 2).
"""

import math
from typing import TypeAlias

import numpy as np

from barrierlab.simd import (
    LANES,
    Vector,
    bits_of,
    from_bits,
    inline,
    kernel,
    lane_array,
    load,
    maximum,
    minimum,
    store,
    to_ints,
)

Odds: TypeAlias = tuple[Vector, Vector]

MESSAGE_BITS = 40
"""Messages saturate near 2^±40, or 27.7 nats. Three of them multiplied still fit a float32."""

_CERTAIN = 2.0**20  # the exponent that stands for infinity
_ONE = 0x3F800000
_FRACTION = 0x007FFFFF
_ROUNDER = 1.5 * 2**23  # adding it leaves a float32 no bits after the point
_POWER_SERIES = tuple(math.log(2) ** power / math.factorial(power) for power in range(7, -1, -1))


def odds_array(*shape: int) -> np.ndarray:
    """Even odds in every lane."""
    array = lane_array(*shape, 2)
    array[..., 0, :] = 1
    return array


@inline
def load_odds(array: np.ndarray, index: int) -> Odds:
    return load(array, 2 * index), bits_of(load(array, 2 * index + 1))


@inline
def store_odds(array: np.ndarray, index: int, odds: Odds) -> None:
    store(array, 2 * index, odds[0])
    store(array, 2 * index + 1, from_bits(odds[1]))


@inline
def normal(odds: Odds) -> Odds:
    """The same value, with its mantissa in [1, 2)."""
    bits = bits_of(odds[0])
    return from_bits((bits & _FRACTION) | _ONE), odds[1] + ((bits >> 23) - 127)


@inline
def times(left: Odds, right: Odds) -> Odds:
    return left[0] * right[0], left[1] + right[1]


@inline
def over(left: Odds, right: Odds) -> Odds:
    return left[0] / right[0], left[1] - right[1]


@inline
def _shifted(mantissa: Vector, exponent: Vector) -> Vector:
    return from_bits(bits_of(mantissa) + (exponent << 23))


@inline
def saturated(odds: Odds) -> Odds:
    """Any odds as a message within 2^±MESSAGE_BITS, and the exponent that was cut off."""
    bits = bits_of(odds[0])
    biased = odds[1] + (bits >> 23)
    kept = minimum(maximum(biased, 127 - MESSAGE_BITS), 127 + MESSAGE_BITS)
    return from_bits((bits & _FRACTION) | (kept << 23)), biased - kept


@inline
def plus(left: Odds, right: Odds) -> Odds:
    """The sum of nearly normal odds."""
    top = maximum(left[1], right[1])
    first = _shifted(left[0], maximum(left[1] - top, -MESSAGE_BITS))
    return first + _shifted(right[0], maximum(right[1] - top, -MESSAGE_BITS)), top


@inline
def exceeds(left: Odds, right: Odds) -> Vector:
    """The mask of `left > right`, for nearly normal odds."""
    gap = minimum(maximum(left[1] - right[1], -MESSAGE_BITS), MESSAGE_BITS)
    return _shifted(left[0], gap) > right[0]


@inline
def log_of(array: np.ndarray, index: int, lane: int) -> float:
    """The natural log of one lane's odds."""
    exponent = np.float32(array[index, 1, lane]).view(np.int32)
    if abs(exponent) > _CERTAIN / 2:
        return math.inf * exponent
    return math.log(np.float64(array[index, 0, lane])) + exponent * math.log(2)


@kernel
def _exponentiate(logs: np.ndarray, mantissas: np.ndarray, exponents: np.ndarray) -> None:
    for index in range(len(logs) // LANES):
        power = minimum(maximum(load(logs, index) * (1 / math.log(2)), -_CERTAIN), _CERTAIN)
        whole = (power + _ROUNDER) - _ROUNDER
        fraction = power - whole
        mantissa = fraction * 0.0
        for coefficient in _POWER_SERIES:
            mantissa = mantissa * fraction + coefficient
        store(mantissas, index, mantissa)
        store(exponents, index, from_bits(to_ints(whole)))


def odds_of_logs(logs: np.ndarray) -> np.ndarray:
    """e^x of a flat array as two planes, mantissas and exponents, padded to whole vectors."""
    with np.errstate(over="ignore"):
        padded = np.ascontiguousarray(logs, np.float32).view()
    if len(logs) % LANES:
        padded = np.append(padded, np.zeros(-len(logs) % LANES, np.float32))
    padded.flags.writeable = False
    planes = np.empty((2, len(padded)), np.float32)
    _exponentiate(padded, *planes)
    return planes
