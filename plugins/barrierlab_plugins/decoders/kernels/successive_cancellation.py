"""List decoding of a polar code by successive cancellation, with a frame in each lane.

The tree's nodes are numbered as in a heap, and one at level l spans 2^l bits. It takes LLRs for
each path, and leaves a *record* for each path that survives it: the node's codeword, 32 bits to an
int, and the *origin*, which is the path that it continues. So a fork copies nothing.

An LLR of 0 keeps a sign, which settles its tie. A path that contradicts a certain bit has an
infinite metric, and its LLRs mean nothing.
"""

from typing import NamedTuple

import numpy as np

from barrierlab.simd import (
    LANES,
    Vector,
    bits_of,
    count_ones,
    from_bits,
    get_lane,
    inline,
    kernel,
    lane_array,
    lanes_of,
    load,
    maximum,
    minimum,
    select,
    set_lane,
    splat,
    store,
)

WORD_BITS = 32
_SIGN, _MAGNITUDE = -(2**31), 2**31 - 1
# A frame with a finite LLR past the first is scaled by the second, so that no sum overflows.
_HUGE, _SHRINK = 2.0**100, 2.0**-28
_MULTIPLIER = 747796405  # of a congruential generator, whose top bit is an erasure's sign
_UNMOVED = 0  # in place of a number of sources: each path is its own origin


class Memory(NamedTuple):
    """Working memory, for lists of `len(metrics)` paths.

    Attributes:
        llrs: Level l starts at the vector 2^l × size, and has `widths[l]` vectors for each bit.
        widths: For each level, the number of paths when its present node began.
        words: (records, ints, size). A node's record is 2 × level, and 1 more for a right child.
        origins: (records, size).
        metrics: For each path, the sum of the |LLR| that its decisions contradict.
        flips: For each path, the least metric after going against an LLR of the present node.
    """

    llrs: np.ndarray
    widths: np.ndarray
    words: np.ndarray
    origins: np.ndarray
    metrics: np.ndarray
    flips: np.ndarray


def memory_for(n: int, size: int) -> Memory:
    """For a length that is a power of 2."""
    levels = n.bit_length()
    return Memory(
        llrs=lane_array(n * size + n),
        widths=np.ones(levels, np.int64),
        words=lane_array(2 * levels, -(-n // WORD_BITS), size, dtype=np.int32),
        origins=lane_array(2 * levels, size, dtype=np.int32),
        metrics=lane_array(size),
        flips=lane_array(size),
    )


@inline
def _magnitude(llr: Vector) -> Vector:
    return from_bits(bits_of(llr) & _MAGNITUDE)


@inline
def _word_index(memory: Memory, record: int, word: int) -> int:
    return int((record * memory.words.shape[1] + word) * len(memory.metrics))


@inline
def _sources(memory: Memory, record: int, before: int, width: int) -> int:
    """The number of paths before a node, or `_UNMOVED` if it left all of them in place."""
    moved = 0
    for path in range(width):
        moved |= lanes_of(load(memory.origins, record * len(memory.metrics) + path) != path)
    return before if moved else _UNMOVED


@inline
def _of_origin(
    array: np.ndarray, start: int, memory: Memory, record: int, path: int, sources: int
) -> Vector:
    """In each lane, the vector `start` + the path's origin. Blending is faster than gathering."""
    if sources == _UNMOVED:
        return load(array, start + path)
    index = record * len(memory.metrics) + path
    origin, value = load(memory.origins, index), load(array, start)
    if sources <= LANES:
        for source in range(1, sources):
            value = select(origin == source, load(array, start + source), value)
    else:
        for lane in range(LANES):
            source = get_lane(memory.origins, index, lane)
            value = select(origin == source, load(array, start + source), value)
    return value


@inline
def _read_frames(frames: np.ndarray, llrs: np.ndarray, start: int, n: int) -> None:
    """Positions past the frames' length are certain zeros. Erasures get pseudo-random signs."""
    length = frames.shape[1]
    for lane in range(LANES):
        frame = frames[min(lane, len(frames) - 1)]
        for bit in range(length):
            set_lane(llrs, start + bit, lane, frame[bit])
    for bit in range(length, n):
        store(llrs, start + bit, np.inf)
    largest = splat(0.0)
    for bit in range(length):
        magnitude = _magnitude(load(llrs, start + bit))
        largest = maximum(largest, select(magnitude < np.inf, magnitude, 0.0))
    scale, state = select(largest > _HUGE, _SHRINK, splat(1.0)), splat(1)
    for bit in range(length):
        llr = load(llrs, start + bit)
        state = select(llr == 0.0, (state + bit) * _MULTIPLIER, state)
        store(llrs, start + bit, select(llr == 0.0, from_bits(state & _SIGN), llr * scale))


@inline
def _to_left_child(memory: Memory, level: int, width: int) -> None:
    """f(a, b) = sign(a) sign(b) min(|a|, |b|)."""
    llrs, half, size = memory.llrs, 1 << level - 1, len(memory.metrics)
    for index in range(half * width):
        a = load(llrs, 2 * half * size + index)
        b = load(llrs, 2 * half * size + half * width + index)
        sign = (bits_of(a) ^ bits_of(b)) & _SIGN
        least = minimum(_magnitude(a), _magnitude(b))
        store(llrs, half * size + index, from_bits(bits_of(least) | sign))


@inline
def _to_right_child(memory: Memory, level: int, width: int) -> None:
    """g(a, b) = b ± a, by the left child's bit. A sum of 0 has the sign of b."""
    llrs, half, size = memory.llrs, 1 << level - 1, len(memory.metrics)
    left, before = 2 * (level - 1), memory.widths[level]
    sources = _sources(memory, left, before, width)
    for bit in range(half):
        start = 2 * half * size + bit * before
        word = _word_index(memory, left, bit // WORD_BITS)
        for path in range(width):
            a = _of_origin(llrs, start, memory, left, path, sources)
            b = _of_origin(llrs, start + half * before, memory, left, path, sources)
            sign = (load(memory.words, word + path) >> bit % WORD_BITS) << 31
            total = b + from_bits(bits_of(a) ^ sign)
            store(llrs, half * size + bit * width + path, select(total == 0.0, b * 0.0, total))


@inline
def _join_children(memory: Memory, level: int, record: int, width: int) -> None:
    """The node's codeword is (left + right, right)."""
    words, half, size = memory.words, 1 << level - 1, len(memory.metrics)
    left, right = 2 * level - 2, 2 * level - 1
    sources = _sources(memory, right, memory.widths[level - 1], width)
    for path in range(width):
        origin = _of_origin(memory.origins, left * size, memory, right, path, sources)
        store(memory.origins, record * size + path, origin)
    for word in range(max(1, half // WORD_BITS)):
        start, target = _word_index(memory, left, word), _word_index(memory, record, word)
        for path in range(width):
            upper = load(words, _word_index(memory, right, word) + path)
            lower = _of_origin(words, start, memory, right, path, sources) ^ upper
            if half < WORD_BITS:
                store(words, target + path, lower | upper << half)
            else:
                store(words, target + path, lower)
                store(words, target + half // WORD_BITS * size + path, upper)


@inline
def _freeze(memory: Memory, level: int, record: int, width: int) -> None:
    """A node of frozen bits has the codeword 0."""
    span, size = 1 << level, len(memory.metrics)
    for path in range(width):
        penalty = splat(0.0)
        for bit in range(span):
            penalty -= minimum(load(memory.llrs, span * size + bit * width + path), 0.0)
        store(memory.metrics, path, load(memory.metrics, path) + penalty)
        store(memory.origins, record * size + path, path)
        for word in range(max(1, span // WORD_BITS)):
            store(memory.words, _word_index(memory, record, word) + path, 0)


@inline
def _follow_signs(memory: Memory, level: int, record: int, width: int) -> bool:
    """Decide a node with no frozen bit by its signs. False if another word could enter a list."""
    span, size = 1 << level, len(memory.metrics)
    worst, best_flip = splat(0.0 if width == size else np.inf), splat(np.inf)
    for path in range(width):
        weakest = splat(np.inf)
        for word in range(max(1, span // WORD_BITS)):
            signs = splat(0)
            for bit in range(min(span, WORD_BITS)):
                llr = load(memory.llrs, span * size + (word * WORD_BITS + bit) * width + path)
                signs |= (bits_of(llr) >> 31) & (1 << bit)
                weakest = minimum(_magnitude(llr), weakest)
            store(memory.words, _word_index(memory, record, word) + path, signs)
        metric = load(memory.metrics, path)
        store(memory.origins, record * size + path, path)
        store(memory.flips, path, metric + weakest)
        worst, best_flip = maximum(metric, worst), minimum(metric + weakest, best_flip)
    return bool(lanes_of(best_flip < worst) == 0)


@inline
def _fork(memory: Memory, record: int, width: int) -> int:
    """While a flip of this bit beats a path, the best replaces the worst. Gives the new width."""
    metrics, flips, words, origins = memory.metrics, memory.flips, memory.words, memory.origins
    bits, start = _word_index(memory, record, 0), record * len(metrics)
    wider = min(2 * width, len(metrics))
    for path in range(width, wider):
        store(metrics, path, np.inf)
        store(flips, path, np.inf)
        store(origins, start + path, 0)
    while True:
        worst, target = splat(-1.0), splat(0)
        best, source, bit = splat(np.inf), splat(0), splat(0)
        for path in range(wider):
            metric, flip = load(metrics, path), load(flips, path)
            target = select(metric > worst, path, target)
            source = select(flip < best, path, source)
            bit = select(flip < best, load(words, bits + path), bit)
            worst, best = maximum(metric, worst), minimum(flip, best)
        if lanes_of(best < worst) == 0:
            return wider
        target = select(best < worst, target, -1)
        for path in range(wider):
            replaced = target == path
            store(metrics, path, select(replaced, best, load(metrics, path)))
            store(origins, start + path, select(replaced, source, load(origins, start + path)))
            store(words, bits + path, select(replaced, bit ^ 1, load(words, bits + path)))
            store(flips, path, select(source == path, np.inf, load(flips, path)))


@inline
def _walk_tree(memory: Memory, free_bits: np.ndarray) -> int:
    """Decode from the root's LLRs to its record. Gives the number of paths."""
    node, level, width = 1, len(memory.widths) - 1, 1
    store(memory.metrics, 0, 0.0)
    while True:
        memory.widths[level] = width
        record = 2 * level + node % 2
        if free_bits[node] == 0:
            _freeze(memory, level, record, width)
        elif free_bits[node] < 1 << level or not _follow_signs(memory, level, record, width):
            if level > 0:
                _to_left_child(memory, level, width)
                node, level = 2 * node, level - 1
                continue
            width = _fork(memory, record, width)
        while node % 2 == 1:
            if node == 1:
                return width
            node, level = node // 2, level + 1
            _join_children(memory, level, 2 * level + node % 2, width)
        _to_right_child(memory, level + 1, width)
        node += 1


@inline
def _meets(word: np.ndarray, checks: np.ndarray) -> bool:
    for row in range(len(checks)):
        overlap = 0
        for index in range(len(word)):
            overlap ^= word[index] & checks[row, index]
        if count_ones(overlap) % 2:
            return False
    return True


@kernel
def decode_lists(
    llrs: np.ndarray, free_bits: np.ndarray, checks: np.ndarray, memory: Memory
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The final list of each frame, in no order.

    Args:
        llrs: (frames, length) float32.
        free_bits: For each node, how many of its bits are not frozen.
        checks: (rows, ints) uint32: the packed checks of an outer code, such as a CRC.
        memory: From `memory_for`.

    Returns:
        Packed words (frames, size, ints); their metrics, infinite where there is no path; and
        whether each is a path that meets the checks.
    """
    n, size, root = len(free_bits) // 2, len(memory.metrics), len(memory.words) - 1
    words = np.zeros((len(llrs), size, memory.words.shape[1]), np.uint32)
    metrics = np.full((len(llrs), size), np.inf, np.float32)
    valid = np.zeros((len(llrs), size), np.bool_)
    for first in range(0, len(llrs), LANES):
        frames = llrs[first : first + LANES]
        _read_frames(frames, memory.llrs, n * size, n)
        for path in range(_walk_tree(memory, free_bits)):
            for lane in range(len(frames)):
                word, metric = words[first + lane, path], memory.metrics[path, lane]
                for index in range(len(word)):
                    word[index] = memory.words[root, index, path, lane]
                metrics[first + lane, path] = metric
                valid[first + lane, path] = metric < np.inf and _meets(word, checks)
    return words, metrics, valid
