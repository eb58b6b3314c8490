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
    inline,
    lane_array,
    load,
    mask_of,
    maximum,
    minimum,
    select,
    splat,
    store,
)
from barrierlab_plugins.decoders.kernels.lanes import Graph
from barrierlab_plugins.decoders.kernels.odds import (
    MESSAGE_BITS,
    load_odds,
    normal,
    saturated,
    store_odds,
)

LARGEST_MIN_SUM_MESSAGE = 2.0**14
_FLOOR = 2.0 ** -(MESSAGE_BITS + 1)  # so that a check of weight 1 sends a finite message
_SIGN = -(2**31)


class Layer(NamedTuple):
    """A graph with its messages."""

    graph: Graph
    messages: np.ndarray  # (edges, LANES), from check to variable
    scratch: np.ndarray  # three vectors for each edge of the heaviest row


def make_layer(row_starts: np.ndarray, columns: np.ndarray) -> Layer:
    """Working memory for a graph."""
    messages = lane_array(len(columns))
    messages[:] = 1
    heaviest = int(np.diff(row_starts).max(initial=0))
    return Layer(Graph(row_starts, columns), messages, lane_array(heaviest, 3))


@inline
def _reciprocal_scale(value: Vector) -> Vector:
    """1 / value within an eighth, from the bit pattern alone. Any common factor will do."""
    return from_bits(0x7F000000 - bits_of(value))


@inline
def _extended(even: Vector, odd: Vector, ratio: Vector, step: int) -> tuple[Vector, Vector]:
    """The weights of even and odd parity after one more bit, of odds P(0) / P(1)."""
    one = minimum(_reciprocal_scale(ratio), 1.0)
    zero = ratio * one
    even, odd = even * zero + odd * one, odd * zero + even * one
    # Their sum grows by a factor of 2.25 a step at most.
    if step & 31 == 31:
        scale = _reciprocal_scale(even + odd)
        even, odd = even * scale, odd * scale
    return even, odd


@inline
def sum_product_pass(
    layer: Layer, totals: np.ndarray, updated: np.ndarray, layered: bool, fresh: int, active: int
) -> None:
    """Exact check messages, as odds: the parity of the bits before an edge with that of those after.

    Under flooding, lanes outside `active` keep their messages.
    """
    (row_starts, columns), messages, scratch = layer
    unsent, moving = mask_of(fresh), mask_of(active)
    for row in range(len(row_starts) - 1):
        first, weight = np.int64(row_starts[row]), np.int64(row_starts[row + 1] - row_starts[row])
        even, odd = splat(1.0), splat(_FLOOR)
        for step in range(weight):
            column = np.int64(columns[np.uint64(first + step)])
            mantissa, exponent = load_odds(totals, column)
            old = select(unsent, 1.0, load(messages, first + step))
            ratio, excess = saturated(normal((mantissa / old, exponent)))
            if layered:
                store(totals, 2 * column + 1, from_bits(excess))
            store(scratch, 3 * step, ratio)
            store(scratch, 3 * step + 1, even)
            store(scratch, 3 * step + 2, odd)
            even, odd = _extended(even, odd, ratio, step)
        even, odd = splat(1.0), splat(0.0)
        for step in range(weight - 1, -1, -1):
            column = np.int64(columns[np.uint64(first + step)])
            ratio = load(scratch, 3 * step)
            even_before, odd_before = load(scratch, 3 * step + 1), load(scratch, 3 * step + 2)
            new = (even_before * even + odd_before * odd) / (even_before * odd + odd_before * even)
            if layered:
                store(totals, 2 * column, ratio * new)
            else:
                old = select(unsent, 1.0, load(messages, first + step))
                new = select(moving, new, old)
                mantissa, exponent = normal(load_odds(updated, column))
                store_odds(updated, column, (mantissa * (new / old), exponent))
            store(messages, first + step, new)
            even, odd = _extended(even, odd, ratio, step)


@inline
def min_sum_pass(
    layer: Layer,
    totals: np.ndarray,
    updated: np.ndarray,
    layered: bool,
    fresh: int,
    scale: float,
    offset: float,
) -> None:
    """Check messages as LLRs: the others' sign, times max(scale × their least size - offset, 0)."""
    (row_starts, columns), messages, scratch = layer
    unsent = mask_of(fresh)
    for row in range(len(row_starts) - 1):
        first, weight = np.int64(row_starts[row]), np.int64(row_starts[row + 1] - row_starts[row])
        least = second = splat(LARGEST_MIN_SUM_MESSAGE)
        signs = splat(0)
        for step in range(weight):
            old = select(unsent, 0.0, load(messages, first + step))
            llr = load(totals, columns[np.uint64(first + step)]) - old
            store(scratch, step, llr)
            size = from_bits(bits_of(llr) & ~_SIGN)
            signs ^= bits_of(llr)
            least, second = minimum(least, size), minimum(second, maximum(least, size))
        usual = bits_of(maximum(least * scale - offset, 0.0)) | (signs & _SIGN)
        special = bits_of(maximum(second * scale - offset, 0.0)) | (signs & _SIGN)
        for step in range(weight):
            column, llr = columns[np.uint64(first + step)], load(scratch, step)
            is_least = (bits_of(llr) & ~_SIGN) == bits_of(least)
            new = from_bits(select(is_least, special, usual) ^ (bits_of(llr) & _SIGN))
            if layered:
                store(totals, column, llr + new)
            else:
                old = select(unsent, 0.0, load(messages, first + step))
                store(updated, column, load(updated, column) + (new - old))
            store(messages, first + step, new)
