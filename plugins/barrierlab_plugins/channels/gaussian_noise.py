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
    square_root,
    store,
    to_floats,
)

_ROOT_HALF = 0x3F3504F3  # the bits of √½
# Power series in x², highest term first; each is good to float32 on the range that it is used on.
_ATANH = tuple(2 / power for power in range(9, 0, -2))
_SINE = tuple((-1) ** (power // 2) / math.factorial(power) for power in range(11, 0, -2))
_COSINE = tuple((-1) ** (power // 2) / math.factorial(power) for power in range(12, -1, -2))


@inline
def _series(coefficients: tuple[float, ...], x: Vector) -> Vector:
    total = x * 0.0
    for coefficient in coefficients:
        total = total * (x * x) + coefficient
    return total


@inline
def _log(value: Vector) -> Vector:
    """ln of m × 2^e with m near 1, from ln m = 2 atanh((m - 1) / (m + 1))."""
    exponent = (bits_of(value) - _ROOT_HALF) >> 23
    mantissa = from_bits(bits_of(value) - (exponent << 23))
    x = (mantissa - 1.0) / (mantissa + 1.0)
    return to_floats(exponent) * math.log(2) + x * _series(_ATANH, x)


@kernel
def _add_noise(bits: np.ndarray, random: np.ndarray, outputs: np.ndarray, sigma: float) -> None:
    for pair in range(len(random) // (2 * LANES)):
        first, second = load(random, 2 * pair), load(random, 2 * pair + 1)
        # 40 bits for the radius, which so reaches 7.5σ; 23 for the angle and one for its half.
        fine = (to_floats(second & 511) + 0.5) * 2.0**-9
        uniform = (to_floats(first & 0x7FFFFFFF) + fine) * 2.0**-31
        radius = square_root(_log(uniform) * (-2 * sigma**2))
        radius = from_bits(bits_of(radius) ^ (first & -(2**31)))
        angle = (to_floats(second >> 9) + 0.5) * (math.pi * 2.0**-23)
        store(outputs, 2 * pair, radius * _series(_COSINE, angle))
        store(outputs, 2 * pair + 1, radius * angle * _series(_SINE, angle))
    for index in range(len(bits)):
        outputs[index] += np.float32(1 - 2 * bits[index])


def modulate(words: np.ndarray, sigma: float, rng: np.random.Generator) -> np.ndarray:
    """1 - 2 × words, plus noise of that standard deviation, as float32."""
    pairs = -(-words.size // (2 * LANES))
    random = rng.integers(2**64, size=pairs * LANES, dtype=np.uint64).view(np.int32)
    # Each pair of random vectors is read before its place is written.
    outputs = random.view(np.float32)
    _add_noise(words.reshape(-1), random, outputs, sigma)
    return outputs[: words.size].reshape(words.shape)
