"""Kernels for Reed-Muller codes, one frame a lane. A value is positive for 0 and negative for 1."""

import numpy as np

from barrierlab.simd import (
    LANES,
    Vector,
    count_ones,
    inline,
    kernel,
    load,
    maximum,
    select,
    splat,
    store,
)


@inline
def _enter(frames: np.ndarray, first: int, lanes: np.ndarray) -> None:
    for lane in range(min(LANES, len(frames) - first)):
        for point in range(frames.shape[1]):
            lanes[point, lane] = frames[first + lane, point]


@inline
def _leave(lanes: np.ndarray, first: int, frames: np.ndarray) -> None:
    for lane in range(min(LANES, len(frames) - first)):
        for point in range(frames.shape[1]):
            frames[first + lane, point] = lanes[point, lane]


@kernel
def majority_logic(values: np.ndarray, monomials: np.ndarray, work: np.ndarray) -> np.ndarray:
    """Replace the values by the signs of Reed's codeword; return whether no vote was empty.

    `monomials` are masks of variables, by falling degree. A value of 0 spoils the votes it is in.
    """
    n = values.shape[1]
    rest, folded, signs = work[0], work[1], work[2]
    voted = np.zeros(len(values), np.bool_)
    for first in range(0, len(values), LANES):
        _enter(values, first, rest)
        for point in range(n):
            store(signs, point, 1.0)
        complete = splat(1.0)
        for mask in monomials:
            # The derivative along each of the monomial's variables leaves its coefficient.
            size, bit, source = n, n >> 1, rest
            while bit:
                if mask & bit:
                    size >>= 1
                    for index in range(size):
                        point = index + (index & -bit)
                        store(folded, index, load(source, point) * load(source, point + bit))
                    source = folded
                bit >>= 1
            total = voters = splat(0.0)
            for index in range(size):
                vote = load(source, index)
                total, voters = total + vote, voters + vote * vote
            complete = select(voters > 0.0, complete, 0.0)
            coefficient = select(total < 0.0, splat(-1.0), 1.0)
            point = mask
            for _ in range(n >> count_ones(mask)):
                store(rest, point, load(rest, point) * coefficient)
                store(signs, point, load(signs, point) * coefficient)
                point = (point + 1) | mask
        _leave(signs, first, values)
        store(folded, 0, complete)
        for lane in range(min(LANES, len(values) - first)):
            voted[first + lane] = folded[0, lane] > 0
    return voted


@inline
def _first_order(values: np.ndarray, n: int) -> None:
    """Replace n values by the signs of the likeliest word of RM(1, m): a Hadamard transform."""
    step = 1
    while 4 * step <= n:
        for index in range(n >> 2):
            at = index + 3 * (index & -step)
            a, b = load(values, at), load(values, at + step)
            c, d = load(values, at + 2 * step), load(values, at + 3 * step)
            store(values, at, (a + b) + (c + d))
            store(values, at + step, (a - b) + (c - d))
            store(values, at + 2 * step, (a + b) - (c + d))
            store(values, at + 3 * step, (a - b) - (c - d))
        step *= 4
    for at in range(n - step):
        a, b = load(values, at), load(values, at + step)
        store(values, at, a + b)
        store(values, at + step, a - b)
    largest, peak, slopes = splat(0.0), splat(0.0), splat(0)
    for index in range(n):
        value = load(values, index)
        size = value * value
        better = size > largest
        largest = maximum(size, largest)
        peak, slopes = select(better, value, peak), select(better, index, slopes)
    # With no evidence at all the word stays erased.
    store(values, 0, select(peak < 0.0, -1.0, select(peak > 0.0, splat(1.0), 0.0)))
    step = 1
    while step < n:
        sign = select((slopes & step) != 0, splat(-1.0), 1.0)
        for index in range(step):
            store(values, step + index, load(values, index) * sign)
        step *= 2


@kernel
def first_order(values: np.ndarray, work: np.ndarray) -> None:
    """Replace each frame by the signs of the likeliest word of RM(1, m)."""
    for first in range(0, len(values), LANES):
        _enter(values, first, work[0])
        _first_order(work[0], values.shape[1])
        _leave(work[0], first, values)


@inline
def half_llr(mean: Vector) -> Vector:
    """atanh of a bit's mean sign: within 3% up to 0.9, and finite at 1. It takes arrays too."""
    square = mean * mean
    return mean * (1.0 + square * (0.3 + square * 0.55))


@kernel
def second_order_votes(values: np.ndarray, means: np.ndarray, soft: bool, work: np.ndarray) -> None:
    """One round of projection and aggregation on RM(2, m); the sums replace the values.

    `means` is tanh(LLR / 2), or the hard signs: its products are the projections.
    """
    n = values.shape[1]
    given, mean, total, projected = work[0], work[1], work[2], work[3]
    for first in range(0, len(values), LANES):
        _enter(values, first, given)
        _enter(means, first, mean)
        for point in range(n):
            store(total, point, 0.0)
        top = 1
        for direction in range(1, n):
            if direction == 2 * top:
                top = direction
            # Each pair {z, z + direction} is named by its point without the direction's top bit.
            for pair in range(n >> 1):
                point = pair + (pair & -top)
                product = load(mean, point) * load(mean, point ^ direction)
                store(projected, pair, half_llr(product) if soft else product)
            _first_order(projected, n >> 1)
            for pair in range(n >> 1):
                point = pair + (pair & -top)
                other, sign = point ^ direction, load(projected, pair)
                store(total, point, load(total, point) + sign * load(given, other))
                store(total, other, load(total, other) + sign * load(given, point))
        _leave(total, first, values)
