"""Likelihood ratios that cannot overflow, across lanes.

Sum-product on ratios needs no exp or log. But a column of weight 15 multiplies 15 of them, which
float32 cannot hold. So a total is a pair of vectors, a float mantissa and an int exponent, for
mantissa × 2^exponent. An array of them has shape (n, 2, LANES). Each function says whether it
needs `normal` odds, whose mantissa lies in [1, 2).

The same code runs on float64, whose messages have eight times the range.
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
    layout_of,
    load,
    maximum,
    minimum,
    splat_like,
    store,
    to_ints,
)

Odds: TypeAlias = tuple[Vector, Vector]

_CERTAIN = 2.0**20  # the exponent that stands for infinity
_ROUNDER = 1.5 * 2**23  # adding it leaves a float32 no bits after the point
_POWER_SERIES = tuple(math.log(2) ** power / math.factorial(power) for power in range(7, -1, -1))


def odds_array(*shape: int, dtype: type) -> np.ndarray:
    """Even odds in every lane."""
    array = lane_array(*shape, 2, dtype=dtype)
    array[..., 0, :] = 1
    return array


@inline
def message_bits(model: Vector) -> int:
    """Messages saturate near 2^±this: 27.7 nats in float32. Three multiplied still fit the type."""
    return 40 * (layout_of(model)[1] // 127)


@inline
def least_message(model: Vector) -> Vector:
    """2^-`message_bits`, in the type of the model."""
    fraction_bits, bias = layout_of(model)
    return from_bits(splat_like(bits_of(model), (bias - message_bits(model)) << fraction_bits))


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
    bits, (fraction_bits, bias) = bits_of(odds[0]), layout_of(odds[0])
    fraction = bits & ((1 << fraction_bits) - 1)
    return from_bits(fraction | (bias << fraction_bits)), odds[1] + ((bits >> fraction_bits) - bias)


@inline
def times(left: Odds, right: Odds) -> Odds:
    return left[0] * right[0], left[1] + right[1]


@inline
def over(left: Odds, right: Odds) -> Odds:
    return left[0] / right[0], left[1] - right[1]


@inline
def _shifted(mantissa: Vector, exponent: Vector) -> Vector:
    return from_bits(bits_of(mantissa) + (exponent << layout_of(mantissa)[0]))


@inline
def saturated(odds: Odds) -> Odds:
    """Any odds as a message within 2^±`message_bits`, and the exponent that was cut off."""
    bits, (fraction_bits, bias) = bits_of(odds[0]), layout_of(odds[0])
    fraction, biased = bits & ((1 << fraction_bits) - 1), odds[1] + (bits >> fraction_bits)
    kept = minimum(maximum(biased, bias - message_bits(odds[0])), bias + message_bits(odds[0]))
    return from_bits(fraction | (kept << fraction_bits)), biased - kept


@inline
def plus(left: Odds, right: Odds) -> Odds:
    """The sum of nearly normal odds."""
    top, most = maximum(left[1], right[1]), message_bits(left[0])
    first = _shifted(left[0], maximum(left[1] - top, -most))
    return first + _shifted(right[0], maximum(right[1] - top, -most)), top


@inline
def exceeds(left: Odds, right: Odds) -> Vector:
    """The mask of `left > right`, for nearly normal odds."""
    most = message_bits(left[0])
    gap = minimum(maximum(left[1] - right[1], -most), most)
    return _shifted(left[0], gap) > right[0]


@inline
def log_of(array: np.ndarray, index: int, lane: int) -> float:
    """The natural log of one lane's odds."""
    if array.itemsize == 4:
        exponent = np.int64(np.float32(array[index, 1, lane]).view(np.int32))
    else:
        exponent = np.float64(array[index, 1, lane]).view(np.int64)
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


def odds_of_logs(logs: np.ndarray, dtype: type) -> np.ndarray:
    """e^x of a flat array as two planes, of mantissas and of exponents, which may be padded."""
    if dtype is np.float64:
        limit = _CERTAIN * math.log(2)
        powers = logs.astype(np.float64).clip(-limit, limit) / math.log(2)
        whole = np.rint(powers)
        return np.stack([np.exp2(powers - whole), whole.astype(np.int64).view(np.float64)])
    with np.errstate(over="ignore"):
        padded = np.ascontiguousarray(logs, np.float32).view()
    if len(logs) % LANES:
        padded = np.append(padded, np.zeros(-len(logs) % LANES, np.float32))
    padded.flags.writeable = False
    planes = np.empty((2, len(padded)), np.float32)
    _exponentiate(padded, *planes)
    return planes
