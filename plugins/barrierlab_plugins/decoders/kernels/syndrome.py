"""Coset leaders. A syndrome is one integer, whose digits in the field's prime base add alone."""

import numpy as np

from barrierlab.algebra import Field
from barrierlab.simd import inline, kernel


@inline
def _add(left: int, right: int, prime: int) -> int:
    if prime == 2:
        return left ^ right
    total, place, base = left + right, 1, np.uint32(prime)
    first, second = np.uint32(left), np.uint32(right)
    while first and second:
        place *= prime
        if first % base + second % base >= base:
            total -= place
        first, second = np.uint32(first // base), np.uint32(second // base)
    return total


@kernel
def leaders(
    single: np.ndarray, distinct: np.ndarray, size: int, prime: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each syndrome, the weight of its leader and one of its errors, as position * q + value.

    `single` holds the syndrome of each such error, and `distinct` one error for each of those.
    """
    weights, last = np.zeros(size, np.int8), np.zeros(size, np.int32)
    reached = np.zeros(size, np.int32)
    start, count, weight = 0, 1, 0
    while count < size:
        end, weight = count, weight + 1
        # Step outwards from the last layer until few are left; then let those look for it.
        while start < end and (size - count) * 8 > end - start:
            for error in distinct:
                found = _add(reached[start], single[error], prime)
                if found and not weights[found]:
                    weights[found], last[found], reached[count] = weight, error, found
                    count += 1
            start += 1
        if start < end:
            for found in range(1, size):
                if not weights[found]:
                    for error in distinct:
                        opposite = 0
                        for _ in range(prime - 1):
                            opposite = _add(opposite, single[error], prime)
                        if weights[_add(found, opposite, prime)] == weight - 1:
                            weights[found], last[found], reached[count] = weight, error, found
                            count += 1
                            break
        start = end
    return weights, last


@kernel
def correct(
    words: np.ndarray,
    single: np.ndarray,
    weights: np.ndarray,
    last: np.ndarray,
    rank: int,
    prime: int,
    field: Field,
) -> np.ndarray:
    """Correct in place. Every filling of the erasures is tried, in the order of a Gray code."""
    n, order = single.shape
    success = np.zeros(len(words), np.bool_)
    erased, filling = np.zeros(n, np.int64), np.zeros(rank + 1, np.int64)
    for frame in range(len(words)):
        start = erasures = 0
        for position in range(n):
            symbol = words[frame, position]
            if symbol < 0:
                erased[erasures] = position
                erasures += 1
            elif prime == 2:
                start ^= single[position, symbol]
            else:
                start = _add(start, single[position, symbol], prime)
        if erasures > rank:
            continue
        fillings = 1
        for index in range(erasures):
            words[frame, erased[index]] = filling[index] = 0
            fillings *= order
        best = current = start
        success[frame] = True
        for count in range(1, fillings):
            index, value, rest = 0, 1, count
            while rest % prime == 0:
                rest, value = rest // prime, value * prime
                if value == order:
                    index, value = index + 1, 1
            filling[index] = field.add[filling[index], value]
            current = _add(current, single[erased[index], value], prime)
            if current == start:
                success[frame], best = False, 0
                for index in range(erasures):
                    words[frame, erased[index]] = -1
                break
            if weights[current] < weights[best]:
                best = current
                for index in range(erasures):
                    words[frame, erased[index]] = filling[index]
        while best:
            position, value = last[best] // order, field.negative[last[best] % order]
            words[frame, position] = field.add[words[frame, position], value]
            best = _add(best, single[position, value], prime)
    return success
