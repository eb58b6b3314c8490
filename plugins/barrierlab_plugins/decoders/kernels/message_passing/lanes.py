"""One frame a lane: admitting frames, testing their checks, and retiring them.

A set of lanes is an integer with one bit for each. A lane is refilled as soon as its frame ends,
so no frame waits for a slow neighbour.
"""

from typing import NamedTuple

import numpy as np

from barrierlab.simd import (
    LANES,
    Vector,
    inline,
    load,
    lowest_one,
    mask_of,
    select,
    set_lane,
    store,
)

ALL_LANES = 2**LANES - 1


class Graph(NamedTuple):
    """The rows of a parity-check matrix, as `ParityChecks.unsigned` gives them."""

    row_starts: np.ndarray
    columns: np.ndarray


class Work(NamedTuple):
    """A batch on its way through the lanes."""

    queue: np.ndarray  # the frames to decode
    symbols: np.ndarray  # (frames, n); no frames if the inputs are by position, not by symbol
    table_rows: int  # inputs by symbol have a row for each symbol + 1
    limit: int  # of iterations
    early_stop: bool
    traced: bool  # whether the word of every iteration is written, and not the last alone
    words: np.ndarray  # (frames, n), written; or (frames × limit, n) if `traced`
    success: np.ndarray  # (frames,), written
    iterations: np.ndarray  # (frames,), counted up
    logs: np.ndarray  # (frames, n, scores), written; no frames if they are not wanted
    frame_of: np.ndarray  # (lanes,)
    rows: np.ndarray  # (n, LANES): each lane's symbols + 1


class Weights(NamedTuple):
    """Min-sum's scale and offset, in a kernel's own units."""

    table: np.ndarray  # (rows, 2), by iteration; the last row holds from there on
    lanes: np.ndarray  # two vectors: each lane's row of the table


@inline
def admit(work: Work, busy: int, admitted: int) -> tuple[int, int]:
    """Put waiting frames in the idle lanes. Returns those lanes, and the frames admitted so far."""
    fresh = 0
    while lowest_one(~(busy | fresh)) < len(work.frame_of) and admitted < len(work.queue):
        lane, frame = np.uint64(lowest_one(~(busy | fresh))), np.uint64(work.queue[admitted])
        work.frame_of[lane] = frame
        if len(work.symbols):
            symbols = work.symbols[frame]
            for position in range(len(symbols)):
                set_lane(work.rows, position, lane, symbols[position] + 1)
        fresh, admitted = fresh | 1 << np.int64(lane), admitted + 1
    return fresh, admitted


@inline
def weights_now(work: Work, weights: Weights, busy: int, fresh: int) -> tuple[Vector, Vector]:
    """The scale and offset of each lane, for the iteration that its frame is about to begin."""
    last = len(weights.table) - 1
    changing = busy if last else fresh
    while changing:
        lane, changing = _take_lane(changing)
        row = min(work.iterations[work.frame_of[lane]], last)
        set_lane(weights.lanes, 0, lane, weights.table[row, 0])
        set_lane(weights.lanes, 1, lane, weights.table[row, 1])
    return load(weights.lanes, 0), load(weights.lanes, 1)


@inline
def fill(work: Work, fresh: int, planes: np.ndarray, state: np.ndarray) -> None:
    """Copy the fresh lanes' inputs from planes (1 or 2, rows) to a state (n, 1 or 2, LANES)."""
    if len(work.symbols):
        for position in range(len(state) if fresh else 0):
            rows = fresh_rows(work, fresh, position)
            look_up(rows, planes, state, position, work.table_rows, len(planes))
        return
    n, count = len(state), len(planes)
    # The stores are what costs, so each serves four lanes. With fewer, the first is taken again.
    while fresh:
        a, left = _take_lane(fresh)
        b, left = _take_lane(left or fresh)
        c, left = _take_lane(left or fresh)
        d, left = _take_lane(left or fresh)
        fresh &= ~(1 << a | 1 << b | 1 << c | 1 << d)
        for plane in range(count):
            inputs, frame_of = planes[plane], work.frame_of
            of_a, of_b = inputs[frame_of[a] * n :], inputs[frame_of[b] * n :]
            of_c, of_d = inputs[frame_of[c] * n :], inputs[frame_of[d] * n :]
            for position in range(n):
                value = load(state, count * position + plane)
                value = select(mask_of(1 << a), of_a[position], value)
                value = select(mask_of(1 << b), of_b[position], value)
                value = select(mask_of(1 << c), of_c[position], value)
                value = select(mask_of(1 << d), of_d[position], value)
                store(state, count * position + plane, value)


@inline
def _take_lane(lanes: int) -> tuple[int, int]:
    """The first lane of a set, and the others."""
    return lowest_one(lanes), lanes & lanes - 1


@inline
def fresh_rows(work: Work, fresh: int, j: int) -> Vector:
    """Each fresh lane's row of the table at position j, and -1 in the others."""
    return select(mask_of(fresh), load(work.rows, j), -1)


@inline
def look_up(
    rows: Vector, planes: np.ndarray, state: np.ndarray, j: int, size: int, count: int
) -> None:
    """`fill` for position j, from `count` planes of a table with `size` rows.

    They are arguments so that a caller can give constants, which unroll the loop.
    """
    first, last = load(state, count * j), load(state, count * j + count - 1)
    for row in range(size):
        first = select(rows == row, planes[0, row], first)
        last = select(rows == row, planes[count - 1, row], last)
    store(state, count * j, first)
    store(state, count * j + count - 1, last)


@inline
def _parity(graph: Graph, ones: np.ndarray, first: np.uint64, count: int) -> int:
    parity = 0
    for step in range(count):
        parity ^= ones[graph.columns[first + np.uint64(step)]]
    return parity


@inline
def violated(graph: Graph, ones: np.ndarray, row: int) -> int:
    """The lanes whose bits fail one check. `ones[j]` is the lanes where bit j is 1."""
    edge, end = np.uint64(graph.row_starts[row]), np.uint64(graph.row_starts[row + 1])
    parity, six = 0, np.uint64(6)
    # A plain loop would be compiled to gathers, which cost a light row three times as much.
    while edge + six <= end:
        parity, edge = parity ^ _parity(graph, ones, edge, np.int64(6)), edge + six
        if edge == end:
            break
    for step in range(5):
        if edge + np.uint64(step) >= end:
            break
        parity ^= ones[graph.columns[edge + np.uint64(step)]]
    return parity


@inline
def failing(graph: Graph, ones: np.ndarray, known: int) -> int:
    """The lanes that fail any check, together with those that are `known` to.

    Bits of `known` beyond the last lane must be set.
    """
    for row in range(len(graph.row_starts) - 1):
        if known == -1:
            break
        known |= violated(graph, ones, row)
    return known


@inline
def may_end(work: Work, busy: int) -> int:
    """The busy lanes whose frames can end with this iteration. The others need no decisions."""
    if work.early_stop or work.traced:
        return busy
    last = 0
    for lane in range(len(work.frame_of)):
        if busy >> lane & 1 and work.iterations[work.frame_of[lane]] + 1 >= work.limit:
            last |= 1 << lane
    return last


@inline
def retire(work: Work, active: int, failed: int) -> int:
    """Count an iteration in the active lanes, and return those whose frames have ended."""
    ended = 0
    while active:
        lane, active = _take_lane(active)
        frame = work.frame_of[lane]
        work.iterations[frame] += 1
        work.success[frame] = not failed >> lane & 1
        is_last = work.iterations[frame] >= work.limit
        ended |= np.int64(is_last | (work.early_stop & work.success[frame])) << lane
    return ended


@inline
def word_row(work: Work, lane: int) -> int:
    """The row of `words` for a lane whose iteration has been counted."""
    frame = work.frame_of[lane]
    return frame * work.limit + work.iterations[frame] - 1 if work.traced else frame


@inline
def emit(work: Work, lanes: int, ones: np.ndarray, twos: np.ndarray) -> None:
    """Write these lanes' words: at each position, the sum of two bits. `twos` may be empty."""
    while lanes:
        lane, lanes = _take_lane(lanes)
        word, bit = work.words[word_row(work, lane)], ones.dtype.type(1 << lane)
        for position in range(len(word)):
            word[position] = ones.dtype.type(ones[position] & bit) != 0
        for position in range(len(twos)):
            word[position] += np.int16(ones.dtype.type(twos[position] & bit) != 0)
