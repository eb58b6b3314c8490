"""BPSK with Gaussian noise, by the Box-Muller transform across lanes."""

import math

import numpy as np

from barrierlab import Quantised, Quantiser
from barrierlab.simd import (
    LANES,
    Vector,
    bits_of,
    count_ones,
    from_bits,
    inline,
    kernel,
    lane_array,
    lanes_of,
    load,
    mask_of,
    quantise,
    select,
    splat,
    square_root,
    store,
    to_floats,
)

# Part of the noise stream: value i comes from generator i mod 16, whatever the CPU's vector width.
_GENERATORS = 16
assert _GENERATORS == LANES, "a vector of this kernel holds one value from each generator"
_PAIR = 2 * _GENERATORS  # values that one transform gives
_STRETCH = 128  # vectors that stay in the cache
_State = tuple[Vector, Vector, Vector, Vector]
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
def _random_bits(state: _State) -> tuple[Vector, _State]:
    """The next output of Blackman and Vigna's xoshiro128++, with a generator in each lane."""
    a, b, c, d = state
    return _rotated(a + d, 7) + a, (a ^ b ^ d, a ^ b ^ c, a ^ c ^ (b << 9), _rotated(b ^ d, 11))


@inline
def _with_sign(size: Vector, bits: Vector) -> Vector:
    return from_bits(bits_of(size) ^ (bits & -(2**31)))


@inline
def _draw_noise(state: _State, noise: np.ndarray, start: int, stop: int, sigma: float) -> _State:
    """Fill an even range of vectors. Three short loops overlap better than one long one."""
    for pair in range(start, stop, 2):
        first, state = _random_bits(state)
        second, state = _random_bits(state)
        # 40 bits for the radius, which so reaches 7.5σ; 23 for the angle and one for its half.
        fine = (to_floats(second & 511) + 0.5) * 2.0**-9
        uniform = (to_floats(first & 0x7FFFFFFF) + fine) * 2.0**-31
        store(noise, pair, _with_sign(uniform, first))
        store(noise, pair + 1, (to_floats(second >> 9) + 0.5) * (math.pi * 2.0**-23))
    for pair in range(start, stop, 2):
        signed = bits_of(load(noise, pair))
        radius = square_root(_log(from_bits(signed & 0x7FFFFFFF)) * (-2 * sigma**2))
        store(noise, pair, _with_sign(radius, signed))
    for pair in range(start, stop, 2):
        radius, angle = load(noise, pair), load(noise, pair + 1)
        store(noise, pair, radius * _series(_COSINE, angle))
        store(noise, pair + 1, radius * (angle * _series(_SINE, angle)))
    return state


@inline
def _loaded(seeds: np.ndarray) -> _State:
    return load(seeds, 0), load(seeds, 1), load(seeds, 2), load(seeds, 3)


def _seeds(rng: np.random.Generator) -> np.ndarray:
    return rng.integers(-(2**31), 2**31, (4, _GENERATORS), np.int32)


@kernel
def _add_noise(bits: np.ndarray, seeds: np.ndarray, outputs: np.ndarray, sigma: float) -> None:
    count, state = len(bits) // LANES, _loaded(seeds)
    for start in range(0, count, _STRETCH):
        stop = min(start + _STRETCH, count)
        state = _draw_noise(state, outputs, start, stop, sigma)
        for index in range(start, stop):
            signal = select(load(bits, index) == 0, splat(1.0), -1.0)
            store(outputs, index, load(outputs, index) + signal)


def modulate(words: np.ndarray, sigma: float, rng: np.random.Generator) -> np.ndarray:
    """1 - 2 × words, plus noise of that standard deviation, as float32."""
    bits = words.reshape(-1)
    if extra := -words.size % _PAIR:
        bits = np.append(bits, np.zeros(extra, np.int16))
        bits.flags.writeable = False
    outputs = np.empty(len(bits), np.float32)
    _add_noise(bits, _seeds(rng), outputs, sigma)
    return outputs[: words.size].reshape(words.shape)


@kernel
def _send_frames(
    frames: np.ndarray,
    words: np.ndarray,
    seeds: np.ndarray,
    sigma: float,
    factors: tuple[float, float, float],
    buffers: np.ndarray,
    steps: np.ndarray,
    errors: np.ndarray,
) -> None:
    """Send each frame from its own seeds, and write the next frame's.

    A frame begins inside a pair of vectors, unless n is a multiple of their length.

    Args:
        words: Packed, 16 bits an entry.
        buffers: A row for each of the frames, or one for all. It is left with the outputs.
    """
    n = steps.shape[1]
    for turn, frame in enumerate(frames):
        buffer, skipped = buffers[min(turn, len(buffers) - 1)], frame * n % _PAIR
        whole, touched = (skipped + n) // _PAIR * 2, -(-(skipped + n) // _PAIR) * 2
        state = _draw_noise(_loaded(seeds[frame]), buffer, 0, whole, sigma)
        for part in range(4):
            store(seeds[frame + 1], part, state[part])
        _draw_noise(state, buffer, whole, touched, sigma)
        noise, word, wrong = buffer[skipped:], words[frame], 0
        for index in range(-(-n // LANES)):
            signal = select(mask_of(word[index]), splat(-1.0), 1.0)
            output = load(noise, index) + signal
            store(buffer, index, output)
            inside = (1 << min(n - LANES * index, LANES)) - 1
            wrong += count_ones(lanes_of(output * signal <= 0.0) & inside)
        errors[frame] = wrong
        quantise(buffer, factors, steps[frame])


def modulate_packed(
    words: np.ndarray,
    n: int,
    sigma: float,
    scale: float,
    quantiser: Quantiser,
    rng: np.random.Generator,
) -> Quantised:
    """The frames of `modulate` for packed words, with LLRs of `scale` times the outputs."""
    steps: np.ndarray = np.empty((len(words), n), quantiser.dtype)
    errors, seeds = np.empty(len(words), np.int64), np.empty((len(words) + 1, 4, LANES), np.int32)
    seeds[0] = _seeds(rng)
    given = words.view(np.uint16), seeds, sigma, quantiser.factors(scale)
    vectors = (n + 3 * _PAIR) // LANES  # with the pairs in which a frame begins and ends

    def send(frames: np.ndarray, rows: int) -> np.ndarray:
        buffers = lane_array(rows, vectors).reshape(rows, vectors * LANES)
        _send_frames(frames, *given, buffers, steps, errors)
        return buffers[:, :n]

    send(np.arange(len(words)), 1)
    return Quantised(steps, errors, lambda frames: send(frames, len(frames)))
