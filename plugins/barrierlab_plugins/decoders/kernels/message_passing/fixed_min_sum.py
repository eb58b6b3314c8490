"""Min-sum with messages of a fixed width, in as many lanes as the CPU has.

All sums and differences saturate at the lane's width. Each edge remembers the change that its
message really made to a total, so a total that has saturated is taken apart again exactly.
"""

from typing import NamedTuple

import numpy as np

from barrierlab.simd import (
    Vector,
    absolute,
    get_lane,
    in_lanes,
    inline,
    kernel,
    lanes_of,
    load,
    lowest_one,
    minimum,
    ordered,
    prefetch,
    scaled,
    select,
    set_lane,
    store,
    unzip,
    wide_array,
)
from barrierlab_plugins.decoders.kernels.message_passing.binary_checks import Layer
from barrierlab_plugins.decoders.kernels.message_passing.lanes import (
    Weights,
    Work,
    admit,
    emit,
    failing,
    may_end,
    retire,
    weights_now,
    word_row,
)

_CACHED = 2048  # totals; a longer code's are fetched ahead
_STRETCH = 48  # quads of each lane, which stay in the first cache while they are transposed
_TABLE_ROWS = 4  # the erasure and three symbols


class Rule(NamedTuple):
    """A check's arithmetic in each lane, in steps. `factor` is the scale in units of 1/256."""

    largest: int
    factor: Vector
    offset: Vector


class Inputs(NamedTuple):
    """Each frame's inputs, and room to transpose them. They move four at a time, as a quad."""

    quads: np.ndarray  # (frames, quads)
    staged: np.ndarray  # vectors of quads
    vectors: np.ndarray  # the same memory

    @classmethod
    def of(cls, rows: np.ndarray, lanes: int) -> "Inputs":
        """From a row of int8 or int16 for each frame."""
        if extra := -rows.shape[1] % 4:
            rows = np.pad(rows, ((0, 0), (0, extra)))
        quads = rows.view(f"i{4 * rows.itemsize}")
        vectors = wide_array(4 * _STRETCH, dtype=rows.dtype, lanes=lanes)
        return cls(quads, vectors.view([("lanes", quads.dtype, (lanes,))]), vectors)


@inline
def _check(
    layer: Layer,
    totals: np.ndarray,
    updated: np.ndarray,
    layered: bool,
    rule: Rule,
    kept: Vector,
    first: int,
    weight: int,
) -> None:
    columns, messages, scratch = layer.graph.columns[first:], layer.messages[first:], layer.scratch
    signs = kept ^ kept
    least = second = signs + rule.largest
    for step in range(weight):
        llr = load(totals, columns[step]) - (load(messages, step) & kept)
        store(scratch, step + 1, llr)
        least, larger = ordered(least, absolute(llr))
        second, signs = ordered(second, larger)[0], signs ^ llr
    usual = scaled(least, rule.factor, rule.offset)
    special = scaled(second, rule.factor, rule.offset)
    for step in range(weight):
        llr, column = load(scratch, step + 1), columns[step]
        size = select(absolute(llr) == least, special, usual)
        before = llr if layered else load(updated, column)
        after = select(signs ^ llr < 0, before - size, before + size)
        store(updated, column, after)
        store(messages, step, after - before)


@inline
def _pass(
    layer: Layer, totals: np.ndarray, updated: np.ndarray, layered: bool, rule: Rule, fresh: int
) -> None:
    """All rows in their order. Messages in `fresh` lanes are left from another frame."""
    row_starts, blank = layer.graph.row_starts, load(layer.scratch, 0) & 0
    store(layer.scratch, 0, in_lanes(fresh, blank, -1))
    for row in range(len(row_starts) - 1):
        first, weight = np.int64(row_starts[row]), np.int64(row_starts[row + 1] - row_starts[row])
        if len(totals) > _CACHED and row + 3 < len(row_starts):
            for edge in range(row_starts[row + 2], row_starts[row + 3]):
                prefetch(totals, layer.graph.columns[edge])
        given = layer, totals, updated, layered, rule, load(layer.scratch, 0), first
        # In a light row, loops cost half as much as their work. A constant weight unrolls them.
        if layered and weight == 6:
            _check(*given, np.int64(6))
        elif layered and weight == 7:
            _check(*given, np.int64(7))
        else:
            _check(*given, weight)


@inline
def _admit_inputs(work: Work, fresh: int, inputs: Inputs, state: np.ndarray) -> None:
    """Copy the fresh lanes' rows into a state with a vector for each input of a frame."""
    quads, staged, vectors = inputs
    for start in range(0, quads.shape[1] if fresh else 0, _STRETCH):
        lanes, count = fresh, min(_STRETCH, quads.shape[1] - start)
        while lanes:
            lane, lanes = lowest_one(lanes), lanes & lanes - 1
            row = quads[work.frame_of[lane], start:]
            for quad in range(count):
                set_lane(staged, quad, lane, row[quad])
        for quad in range(count):
            evens, odds = unzip(load(vectors, 4 * quad), load(vectors, 4 * quad + 1))
            later = unzip(load(vectors, 4 * quad + 2), load(vectors, 4 * quad + 3))
            (a, c), (b, d) = unzip(evens, later[0]), unzip(odds, later[1])
            for part, values in enumerate((a, b, c, d)):
                index = 4 * (start + quad) + part
                if index < len(state):
                    store(state, index, in_lanes(fresh, values, load(state, index)))


@inline
def _emit_values(work: Work, lanes: int, values: np.ndarray, column: int) -> None:
    """Write these lanes' values into a column of `logs`, in the same rows as their words."""
    while lanes:
        lane, lanes = lowest_one(lanes), lanes & lanes - 1
        for j in range(len(values)):
            work.logs[word_row(work, lane), j, column] = get_lane(values, j, lane)


@inline
def _emit_packed(work: Work, lanes: int, ones: np.ndarray) -> None:
    while lanes:
        lane, lanes = lowest_one(lanes), lanes & lanes - 1
        word = work.words[work.frame_of[lane]]
        for index in range(len(word)):
            word[index] = lanes_of(load(ones, index) & 1 << lane != 0)


@kernel
def binary(
    work: Work,
    inputs: Inputs,
    layer: Layer,
    state: np.ndarray,
    ones: np.ndarray,
    largest: int,
    weights: Weights,
    packed: bool,
) -> None:
    """`state` is (1, n) totals if layered; else (3, n): totals, next totals and inputs.

    If `packed`, each entry of `work.words` takes 16 positions.
    """
    layered, n = len(state) == 1, state.shape[1]
    totals, updated, given = state[0], state[len(state) // 2], state[-1]
    busy = admitted = 0
    while busy or admitted < len(work.queue):
        fresh, admitted = admit(work, busy, admitted)
        busy |= fresh
        rule = Rule(largest, *weights_now(work, weights, busy, fresh))
        _admit_inputs(work, fresh, inputs, given)
        if layered:
            _pass(layer, totals, totals, True, rule, fresh)
        else:
            for j in range(n):
                store(totals, j, in_lanes(fresh, load(given, j), load(updated, j)))
                store(updated, j, load(given, j))
            _pass(layer, totals, updated, False, rule, fresh)
        ending = may_end(work, busy)
        for j in range(n if ending else 0):
            ones[0, j] = lanes_of(load(updated, j) < 0)
        ended = retire(work, busy, failing(layer.graph, ones[0], ~ending))
        if packed:
            _emit_packed(work, ended, ones[0])
        else:
            emit(work, busy if work.traced else ended, ones[0, :n], ones[1, :0])
        if len(work.logs):
            _emit_values(work, busy if work.traced else ended, updated, 0)
        busy ^= ended


@inline
def _rebase(totals: np.ndarray, bases: np.ndarray, j: int, base: Vector, fresh: int) -> None:
    """Put a new base in place of the old one in a layer's total, as far as the total can move."""
    total, old = in_lanes(fresh, 0, load(totals, j)), in_lanes(fresh, 0, load(bases, j))
    moved = total + (base - old)
    store(totals, j, moved)
    store(bases, j, old + (moved - total))


@kernel
def bilayer(
    work: Work,
    inputs: Inputs,
    table: np.ndarray,
    layers: tuple[Layer, Layer],
    state: np.ndarray,
    costs: np.ndarray,
    bits: np.ndarray,
    largest: int,
    weights: Weights,
    never_zero: int,
) -> None:
    """An iteration is a layered pass over the residual checks, then one over the indicator checks.

    A layer's total is its base, which the costs and the other layer give, plus its own messages.

    Args:
        inputs: (frames, 3n) costs; or, with a table, (frames, n) rows of it.
        table: (4, 3) costs; or no rows.
        state: (5, n): each layer's totals, each layer's bases, and the rows of the table.
        costs: (3n,): of the three symbols at each position.
        never_zero: All lanes, for a code without zeros; else none.
    """
    n = state.shape[1]
    residual, indicator, of_residual, of_indicator, rows = (
        state[0], state[1], state[2], state[3], state[4]
    )  # fmt: skip
    busy = admitted = 0
    while busy or admitted < len(work.queue):
        fresh, admitted = admit(work, busy, admitted)
        busy |= fresh
        rule = Rule(largest, *weights_now(work, weights, busy, fresh))
        _admit_inputs(work, fresh, inputs, rows if len(table) else costs)
        for j in range(n):
            for symbol in range(3 if fresh and len(table) else 0):
                cost = load(rows, j)
                for row in range(_TABLE_ROWS):
                    cost = select(load(rows, j) == row, table[row, symbol], cost)
                store(costs, 3 * j + symbol, cost)
            heard = in_lanes(fresh, 0, load(indicator, j) - load(of_indicator, j))
            base = load(costs, 3 * j + 2) - minimum(
                load(costs, 3 * j + 1), load(costs, 3 * j) - heard
            )
            _rebase(residual, of_residual, j, base, fresh)
        for turn in range(2):
            _pass(layers[turn], state[turn], state[turn], True, rule, fresh)
            for j in range(0 if turn else n):
                one = load(costs, 3 * j + 1)
                two = load(costs, 3 * j + 2) + (load(residual, j) - load(of_residual, j))
                _rebase(indicator, of_indicator, j, minimum(one, two) - load(costs, 3 * j), fresh)
                bits[1, j] = lanes_of(two < one)
        for j in range(n):
            bits[0, j] = lanes_of(load(indicator, j) < 0) | never_zero
            bits[1, j] &= bits[0, j]
        failed = failing(layers[0].graph, bits[1], failing(layers[1].graph, bits[0], ~busy))
        ended = retire(work, busy, failed)
        emit(work, busy if work.traced else ended, bits[0], bits[1])
        for part in range(work.logs.shape[2] if len(work.logs) else 0):
            _emit_values(work, busy if work.traced else ended, state[part], part)
        busy ^= ended
