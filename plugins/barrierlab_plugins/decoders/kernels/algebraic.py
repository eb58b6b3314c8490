"""Errors-and-erasures decoding from the syndromes S_i = Σ_j r_j X_j^(first + i).

`field` is a `fields.Extension`. Polynomials in x hold their lowest coefficient first.
"""

from typing import Any

import numpy as np

from barrierlab.simd import inline, kernel


@inline
def _add(left: int, right: int, field: Any) -> int:
    if field.prime == 2 or left == 0 or right == 0:
        return left ^ right
    gap = field.logs[right] - field.logs[left] + len(field.logs) - 1
    return field.powers[field.logs[left] + field.zech[gap]]


@inline
def _times(left: int, right: int, field: Any) -> int:
    return field.powers[np.uint32(field.logs[np.uint32(left)] + field.logs[np.uint32(right)])]


@inline
def _negated_ratio(top: int, bottom: int, field: Any) -> int:
    inverse = field.powers[len(field.logs) - 1 - field.logs[bottom]]
    return _times(_times(top, inverse, field), field.prime - 1, field)


@inline
def _product_term(
    locator: np.ndarray, degree: int, syndromes: np.ndarray, term: int, field: Any
) -> int:
    """The coefficient of x^term in Λ(x) S(x)."""
    total = 0
    for index in range(min(degree, term) + 1):
        total = _add(total, _times(locator[index], syndromes[term - index], field), field)
    return total


@inline
def _berlekamp_massey(
    syndromes: np.ndarray, locator: np.ndarray, earlier: np.ndarray, erasures: int, field: Any
) -> int:
    """Grow the erasures' locator into the shortest Λ that fits all syndromes; return its length."""
    for index in range(len(locator)):
        earlier[index] = locator[index]
    length, pivot = erasures, 1
    for step in range(erasures, len(syndromes)):
        miss = _product_term(locator, length, syndromes, step, field)
        factor = _negated_ratio(miss, pivot, field)
        grows = miss != 0 and 2 * length <= step + erasures
        for index in range(step + 1, 0, -1):
            old, shifted = locator[index], earlier[index - 1]
            locator[index] = _add(old, _times(factor, shifted, field), field)
            earlier[index] = old if grows else shifted
        earlier[0] = grows
        if grows:
            length, pivot = step + 1 + erasures - length, miss
    return length


@inline
def _syndromes(
    word: np.ndarray,
    logs: np.ndarray,
    powers: np.ndarray,
    first: int,
    field: Any,
    scratch: np.ndarray,
    syndromes: np.ndarray,
) -> None:
    binary = len(field.elements) == 2
    if not binary:
        for position in range(len(word)):
            scratch[position] = field.logs[field.elements[max(word[position], 0)]]
    for power in range(first, first + len(syndromes)):
        total = 0
        if binary and power and power % 2 == 0 and power // 2 >= first:
            half = syndromes[power // 2 - first]
            total = _times(half, half, field)
        elif binary:
            short = np.uint16(0)
            for position in range(len(word)):
                short = np.uint16(short ^ powers[power - first, position] * (word[position] > 0))
            total = int(short)
        else:
            for position in range(len(word)):
                term = field.powers[scratch[position] + logs[power - first, position]]
                total = _add(total, term, field)
        syndromes[power - first] = total


@kernel
def correct(
    words: np.ndarray,
    logs: np.ndarray,
    powers: np.ndarray,
    check_logs: np.ndarray,
    check_powers: np.ndarray,
    first: int,
    field: Any,
    states: np.ndarray,
) -> np.ndarray:
    """Correct in place. `powers[i, j]` is X_j^i for i below the distance; `logs` its logarithm.

    `check_powers[i, j]` is X_j^(first + i) for each syndrome, and `check_logs` its logarithm.
    Λ and Ω are evaluated in reverse, at X_j and not at its inverse, so a locator may be 0.
    `states` has no rows, or one for each frame that gets its syndromes and then Λ.
    """
    distance, n = logs.shape
    success = np.zeros(len(words), np.bool_)
    syndromes, locator = np.zeros(distance - 1, np.int64), np.zeros(distance, np.int64)
    other, places = np.zeros(distance, np.int64), np.zeros(n + 1, np.int64)
    mended, sums = np.zeros(distance, np.int64), np.zeros(n, np.uint32)
    for frame in range(len(words)):
        word, erasures = words[frame], 0
        for position in range(n):
            erasures += word[position] < 0
        if erasures >= distance:
            continue
        for index in range(distance):
            locator[index] = index == 0
        for position in range(n if erasures else 0):
            if word[position] < 0:
                factor = _times(powers[1, position], field.prime - 1, field)
                for index in range(erasures, 0, -1):
                    step = _times(factor, locator[index - 1], field)
                    locator[index] = _add(locator[index], step, field)
        _syndromes(word, check_logs, check_powers, first, field, sums, syndromes)
        length = _berlekamp_massey(syndromes, locator, other, erasures, field)
        for index in range(2 * distance - 1 if len(states) else 0):
            is_syndrome = index < distance - 1
            states[frame, index] = (
                syndromes[index] if is_syndrome else locator[index - distance + 1]
            )
        if length == 0 or 2 * length - erasures >= distance:
            success[frame] = length == 0
            continue

        # Chien's search.
        for position in range(n):
            sums[position] = locator[length]
        for power in range(1, length + 1):
            times = field.powers[field.logs[locator[length - power]] :]
            for position in range(n):
                sums[position] = _add(sums[position], times[logs[power, position]], field)
        roots = 0
        for position in range(n):
            if sums[position] == 0:
                places[roots] = position
                roots += 1
        if roots != length:
            continue

        # Forney's formula. An error value outside GF(q) means that no codeword is near.
        for term in range(length):
            other[term] = _product_term(locator, length, syndromes, term, field)
        for root in range(roots):
            position, top, slope = places[root], 0, 0
            for power in range(length):
                term, x = length - 1 - power, powers[power, position]
                top = _add(top, _times(other[term], x, field), field)
                derived = _times(locator[term], (power + 1) % field.prime, field)
                slope = _add(slope, _times(derived, x, field), field)
            change = _negated_ratio(top, _times(slope, check_powers[0, position], field), field)
            mended[root] = field.symbols[
                _add(field.elements[max(word[position], 0)], change, field)
            ]
            if mended[root] < 0:
                break
        else:
            success[frame] = True
            for root in range(roots):
                word[places[root]] = mended[root]
    return success
