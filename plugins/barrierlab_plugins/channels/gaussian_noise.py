"""BPSK with Gaussian noise, by the Box-Muller transform across lanes."""

import math

import numpy as np

from barrierlab.simd import (
    LANES,
    Vector,
    bits_of,
    from_bits,
    inline,
    kernel,
    load,
    select,
    splat,
    square_root,
    store,
    to_floats,
)

# Part of the noise stream: value i comes from generator i mod 16, whatever the CPU's vector width.
_GENERATORS = 16
assert _GENERATORS == LANES, "a vector of this kernel holds one value from each generator"
_STRETCH = 128  # vectors
_ROOT_HALF = 0x3F3504F3  # the bits of √½
# Power series in x², highest term first; each is good to float32 on the range that it is used on.
_ATANH = tuple(2 / power for power in range(9, 0, -2))
_SINE = tuple((-1) ** (power // 2) / math.factorial(power) for power in range(11, 0, -2))
_COSINE = tuple((-1) ** (power // 2) / math.factorial(power) for power in range(12, -1, -2))


@inline
def _series(coefficients: tuple[float, ...], x: Vector) -> Vector:
    total = splat(coefficients[0])
    for coefficient in coefficients[1:]:
        total = total * (x * x) + coefficient
    return total


@inline
def _log(value: Vector) -> Vector:
    """ln of m × 2^e with m near 1, from ln m = 2 atanh((m - 1) / (m + 1))."""
    exponent = (bits_of(value) - _ROOT_HALF) >> 23
    mantissa = from_bits(bits_of(value) - (exponent << 23))
    x = (mantissa - 1.0) / (mantissa + 1.0)
    return to_floats(exponent) * math.log(2) + x * _series(_ATANH, x)


@inline
def _rotated(value: Vector, by: int) -> Vector:
    return (value << by) | ((value >> (32 - by)) & (2**by - 1))


@inline
def _random_bits(state: np.ndarray) -> Vector:
    """The next output of Blackman and Vigna's xoshiro128++, with a generator in each lane."""
    a, b, c, d = load(state, 0), load(state, 1), load(state, 2), load(state, 3)
    store(state, 0, a ^ b ^ d)
    store(state, 1, a ^ b ^ c)
    store(state, 2, a ^ c ^ (b << 9))
    store(state, 3, _rotated(b ^ d, 11))
    return _rotated(a + d, 7) + a


@inline
def _with_sign(size: Vector, bits: Vector) -> Vector:
    return from_bits(bits_of(size) ^ (bits & -(2**31)))


@kernel
def _add_noise(bits: np.ndarray, state: np.ndarray, outputs: np.ndarray, sigma: float) -> None:
    """Three short loops over a stretch that stays in the cache overlap better than one long one."""
    count = len(bits) // LANES
    for start in range(0, count, _STRETCH):
        pairs = range(start, min(start + _STRETCH, count), 2)
        for pair in pairs:
            first, second = _random_bits(state), _random_bits(state)
            # 40 bits for the radius, which so reaches 7.5σ; 23 for the angle and one for its half.
            fine = (to_floats(second & 511) + 0.5) * 2.0**-9
            uniform = (to_floats(first & 0x7FFFFFFF) + fine) * 2.0**-31
            store(outputs, pair, _with_sign(uniform, first))
            store(outputs, pair + 1, (to_floats(second >> 9) + 0.5) * (math.pi * 2.0**-23))
        for pair in pairs:
            signed = bits_of(load(outputs, pair))
            radius = square_root(_log(from_bits(signed & 0x7FFFFFFF)) * (-2 * sigma**2))
            store(outputs, pair, _with_sign(radius, signed))
        for pair in pairs:
            radius, angle = load(outputs, pair), load(outputs, pair + 1)
            noises = radius * _series(_COSINE, angle), radius * (angle * _series(_SINE, angle))
            for half in range(2):
                signal = select(load(bits, pair + half) == 0, splat(1.0), -1.0)
                store(outputs, pair + half, noises[half] + signal)


def modulate(words: np.ndarray, sigma: float, rng: np.random.Generator) -> np.ndarray:
    """1 - 2 × words, plus noise of that standard deviation, as float32."""
    bits = words.reshape(-1)
    if extra := -words.size % (2 * _GENERATORS):
        bits = np.append(bits, np.zeros(extra, np.int16))
        bits.flags.writeable = False
    outputs = np.empty(len(bits), np.float32)
    _add_noise(bits, rng.integers(-(2**31), 2**31, (4, _GENERATORS), np.int32), outputs, sigma)
    return outputs[: words.size].reshape(words.shape)
