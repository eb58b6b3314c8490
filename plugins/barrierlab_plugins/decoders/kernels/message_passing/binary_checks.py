"""One pass over the checks of a binary graph, under each rule and either schedule.

A variable's total holds its input and all its checks' messages, so what it tells a check is the
total without that check's own message. Each new message goes into `updated` in place of the old.
Under the layered schedule `updated` is `totals` itself, and the next row already sees it. Under
flooding it is a copy, which the caller makes the next `totals`.

Messages in `fresh` lanes are left from another frame, and are read as saying nothing.
"""

from typing import NamedTuple

import numpy as np

from barrierlab.simd import (
    Vector,
    bits_of,
    from_bits,
    high_product,
    inline,
    lane_array,
    layout_of,
    load,
    mask_of,
    maximum,
    minimum,
    prefetch,
    select,
    splat_like,
    store,
)
from barrierlab_plugins.decoders.kernels.message_passing.lanes import Graph
from barrierlab_plugins.decoders.kernels.message_passing.odds import (
    least_message,
    load_odds,
    normal,
    odds_array,
    saturated,
    store_odds,
)
from barrierlab_plugins.decoders.kernels.message_passing.paired_checks import paired_pass

MIN_SUM_STEP = 1 / 64  # nats
# In int16, min-sum's messages saturate at 32 nats, and its totals at 512. In int32, at 2,048.
_LARGEST_SHORT, _LARGEST_INT = 2047, 131_071
_UNSCALED_STEPS = 32  # in which the weights of a parity, at 2.25 times a step, cannot overflow


class Layer(NamedTuple):
    """A graph with its messages."""

    graph: Graph
    messages: np.ndarray  # (edges, LANES), from check to variable
    scratch: np.ndarray  # three vectors for each edge of the heaviest row


def make_layer(
    row_starts: np.ndarray, columns: np.ndarray, dtype: type, paired: bool = False
) -> Layer:
    """Working memory for a graph. If `paired`, each vector is a pair of `odds`."""
    graph, heaviest = Graph(row_starts, columns), int(np.diff(row_starts).max(initial=0))
    allocate = odds_array if paired else lane_array
    messages = allocate(len(columns), dtype=dtype)
    if not paired:
        messages[:] = 1
    return Layer(graph, messages, allocate(heaviest + 1, 3, dtype=dtype))


@inline
def _look_ahead(layer: Layer, totals: np.ndarray, updated: np.ndarray, row: int, size: int) -> None:
    """A long code's totals, of `size` vectors each, outgrow the cache: fetch them in good time."""
    row_starts, columns = layer.graph
    if len(totals) > 2048 and row + 3 < len(row_starts):
        for edge in range(row_starts[row + 2], row_starts[row + 3]):
            prefetch(layer.messages, edge + 16)
            for part in range(size):
                prefetch(totals, size * np.int64(columns[edge]) + part)
                prefetch(updated, size * np.int64(columns[edge]) + part)


@inline
def _reciprocal_scale(value: Vector) -> Vector:
    """1 / value within an eighth, from the bit pattern alone. Any common factor will do."""
    fraction_bits, bias = layout_of(value)
    return from_bits((2 * bias << fraction_bits) - bits_of(value))


@inline
def _weights(ratio: Vector) -> tuple[Vector, Vector]:
    """The weights of 0 and of 1 for the odds P(0) / P(1), the larger of them near 1."""
    one = minimum(_reciprocal_scale(ratio), 1.0)
    return ratio * one, one


@inline
def _rescaled(even: Vector, odd: Vector, step: int, weight: int) -> tuple[Vector, Vector]:
    """The same ratio, with its sum brought back to 1 now and then."""
    if weight >= _UNSCALED_STEPS and step & _UNSCALED_STEPS - 1 == _UNSCALED_STEPS - 1:
        scale = _reciprocal_scale(even + odd)
        return even * scale, odd * scale
    return even, odd


@inline
def _extended(
    even: Vector, odd: Vector, ratio: Vector, step: int, weight: int
) -> tuple[Vector, Vector]:
    """The weights of even and odd parity after one more bit."""
    zero, one = _weights(ratio)
    return _rescaled(even * zero + odd * one, odd * zero + even * one, step, weight)


@inline
def _send(
    layer: Layer,
    updated: np.ndarray,
    layered: bool,
    edge: int,
    ratio: Vector,
    new: Vector,
    unsent: Vector,
    moving: Vector,
) -> None:
    """Put an edge's new message in place of its old one. `ratio` is what its variable had sent."""
    column = np.int64(layer.graph.columns[np.uint64(edge)])
    if layered:
        store(updated, 2 * column, ratio * new)
    else:
        old = select(unsent, 1.0, load(layer.messages, edge))
        new = select(moving, new, old)
        mantissa, exponent = normal(load_odds(updated, column))
        store_odds(updated, column, (mantissa * (new / old), exponent))
    store(layer.messages, edge, new)


@inline
def sum_product_pass(
    layer: Layer, totals: np.ndarray, updated: np.ndarray, layered: bool, fresh: int, active: int
) -> None:
    """Exact check messages as odds, from the parity of the bits before an edge and after it.

    Under flooding, lanes outside `active` keep their messages.
    """
    _sum_product_rows(layer, layer.messages, totals, updated, layered, fresh, active)


@inline
def _sum_product_rows(
    layer: Layer,
    messages: np.ndarray,
    totals: np.ndarray,
    updated: np.ndarray,
    layered: bool,
    fresh: int,
    active: int,
) -> None:
    # numba knows an argument's dimensions, and compiles only the branch that is taken.
    if messages.ndim == 3:
        paired_pass(layer.graph, messages, layer.scratch, totals, updated, fresh, active)
        return
    row_starts, masks = layer.graph.row_starts, (mask_of(fresh), mask_of(active))
    for row in range(len(row_starts) - 1):
        first, weight = np.int64(row_starts[row]), np.int64(row_starts[row + 1] - row_starts[row])
        _look_ahead(layer, totals, updated, row, 2)
        # Constants take the branches out of the usual row's loops.
        if layered and 0 < weight < _UNSCALED_STEPS:
            _sum_product_row(layer, totals, totals, np.bool_(True), masks, first, weight)
        elif weight:
            _sum_product_row(layer, totals, updated, layered, masks, first, weight)


@inline
def _sum_product_row(
    layer: Layer,
    totals: np.ndarray,
    updated: np.ndarray,
    layered: bool,
    masks: tuple[Vector, Vector],
    first: int,
    weight: int,
) -> None:
    ((_, columns), messages, scratch), (unsent, moving) = layer, masks
    # Three short loops overlap better than one long one, whose steps wait for each other.
    for step in range(weight):
        column = np.int64(columns[np.uint64(first + step)])
        mantissa, exponent = load_odds(totals, column)
        old = select(unsent, 1.0, load(messages, first + step))
        ratio, excess = saturated((mantissa / old, exponent))
        store(scratch, 3 * step, ratio)
        if layered:
            store(totals, 2 * column + 1, from_bits(excess))
    last = weight - 1
    # The odd weight starts above 0, so that a check of weight 1 sends a finite message.
    even = splat_like(load(scratch, 0), 1.0)
    odd = least_message(even) * 0.5
    for step in range(last):
        store(scratch, 3 * step + 1, even)
        store(scratch, 3 * step + 2, odd)
        even, odd = _extended(even, odd, load(scratch, 3 * step), step, weight)
    ratio = load(scratch, 3 * last)
    _send(layer, updated, layered, first + last, ratio, even / odd, unsent, moving)
    zero, one = _weights(ratio)
    even, odd = _rescaled(zero, one, last, weight)
    for step in range(last - 1, -1, -1):
        ratio = load(scratch, 3 * step)
        even_before, odd_before = load(scratch, 3 * step + 1), load(scratch, 3 * step + 2)
        new = (even_before * even + odd_before * odd) / (even_before * odd + odd_before * even)
        _send(layer, updated, layered, first + step, ratio, new, unsent, moving)
        even, odd = _extended(even, odd, ratio, step, weight)


@inline
def min_sum_pass(
    layer: Layer,
    totals: np.ndarray,
    updated: np.ndarray,
    layered: bool,
    fresh: int,
    rule: tuple[Vector, Vector],
) -> None:
    """Check messages as LLRs: the others' sign, times max(scale × their least size - offset, 0).

    LLRs and the offset are counts of `MIN_SUM_STEP`: in int16, which doubles the lanes that a
    register holds, or in int32. The rule is each lane's scale, in units of 2^-15, and offset.
    """
    row_starts = layer.graph.row_starts
    # Read from memory, this stays one `and`; as a mask it would be widened again for every edge.
    store(layer.scratch, 0, select(mask_of(fresh), 0, splat_like(load(layer.scratch, 0), -1)))
    for row in range(len(row_starts) - 1):
        first, weight = np.int64(row_starts[row]), np.int64(row_starts[row + 1] - row_starts[row])
        _look_ahead(layer, totals, updated, row, 1)
        # In a light row, loops cost a third as much as their work. A constant weight unrolls them.
        if weight == 5:
            _min_sum_row(layer, totals, updated, layered, rule, first, 5)
        elif weight == 6:
            _min_sum_row(layer, totals, updated, layered, rule, first, 6)
        elif weight == 7:
            _min_sum_row(layer, totals, updated, layered, rule, first, 7)
        elif weight == 8:
            _min_sum_row(layer, totals, updated, layered, rule, first, 8)
        else:
            _min_sum_row(layer, totals, updated, layered, rule, first, weight)


@inline
def _min_sum_row(
    layer: Layer,
    totals: np.ndarray,
    updated: np.ndarray,
    layered: bool,
    rule: tuple[Vector, Vector],
    first: int,
    weight: int,
) -> None:
    (_, columns), messages, scratch = layer
    (scale, offset), kept = rule, load(scratch, 0)
    largest = _LARGEST_SHORT if np.iinfo(messages.dtype).bits == 16 else _LARGEST_INT
    least = second = splat_like(kept, largest)
    signs = splat_like(kept, 0)
    for step in range(weight):
        old = load(messages, first + step) & kept
        llr = load(totals, columns[np.uint64(first + step)]) - old
        store(scratch, step + 1, llr)
        size = maximum(llr, 0 - llr)
        signs ^= llr
        least, second = minimum(least, size), minimum(second, maximum(least, size))
    usual = maximum(((high_product(least << 2, scale) + 1) >> 1) - offset, 0)
    special = maximum(((high_product(second << 2, scale) + 1) >> 1) - offset, 0)
    if layered:
        for step in range(weight):
            llr = load(scratch, step + 1)
            new = _min_sum_message(llr, signs, least, usual, special)
            store(totals, columns[np.uint64(first + step)], llr + new)
            store(messages, first + step, new)
    else:
        for step in range(weight):
            new = _min_sum_message(load(scratch, step + 1), signs, least, usual, special)
            column, old = columns[np.uint64(first + step)], load(messages, first + step) & kept
            store(updated, column, load(updated, column) + (new - old))
            store(messages, first + step, new)


@inline
def _min_sum_message(
    llr: Vector, signs: Vector, least: Vector, usual: Vector, special: Vector
) -> Vector:
    """The edge that brought the least size gets the `special` one, from the second least."""
    sign = select((signs ^ llr) < 0, -1, splat_like(llr, 0))
    return (select(maximum(llr, 0 - llr) == least, special, usual) ^ sign) - sign
