"""Sum-product's check nodes with messages that are `odds` pairs too, for the quietest channels.

The equations are those of `binary_checks`. Here no weight can leave its type's range, at about
three times the work.
"""

import numpy as np

from barrierlab.simd import Vector, bits_of, inline, load, mask_of, select, splat_like
from barrierlab_plugins.decoders.kernels.message_passing.lanes import Graph
from barrierlab_plugins.decoders.kernels.message_passing.odds import (
    Odds,
    load_odds,
    normal,
    over,
    plus,
    store_odds,
    times,
)

# Messages saturate near 2^±this, or 1,774 nats. Hundreds of them must stay short of certainty.
_MESSAGE_BITS = 2560


@inline
def _chosen(mask: Vector, chosen: Odds, otherwise: Odds) -> Odds:
    return select(mask, chosen[0], otherwise[0]), select(mask, chosen[1], otherwise[1])


@inline
def _extended(even: Odds, odd: Odds, ratio: Odds) -> tuple[Odds, Odds]:
    """The weights of even and odd parity after one more bit."""
    return normal(plus(times(even, ratio), odd)), normal(plus(times(odd, ratio), even))


@inline
def paired_pass(
    graph: Graph,
    messages: np.ndarray,
    scratch: np.ndarray,
    totals: np.ndarray,
    updated: np.ndarray,
    fresh: int,
    active: int,
) -> None:
    """As `sum_product_pass`. `scratch` has three odds for each edge of the heaviest row."""
    (row_starts, columns), unit = graph, splat_like(load(scratch, 0), 1.0)
    one, least = (unit, bits_of(unit) & 0), (unit, splat_like(bits_of(unit), -_MESSAGE_BITS))
    for row in range(len(row_starts) - 1):
        first, weight = np.int64(row_starts[row]), np.int64(row_starts[row + 1] - row_starts[row])
        even, odd = one, least
        for step in range(weight):
            old = _chosen(mask_of(fresh), one, load_odds(messages, first + step))
            ratio = normal(over(load_odds(totals, np.int64(columns[first + step])), old))
            store_odds(messages, first + step, old)
            store_odds(scratch, 3 * step, ratio)
            store_odds(scratch, 3 * step + 1, even)
            store_odds(scratch, 3 * step + 2, odd)
            even, odd = _extended(even, odd, ratio)
        even, odd = one, least
        for step in range(weight - 1, -1, -1):
            even_before = load_odds(scratch, 3 * step + 1)
            odd_before = load_odds(scratch, 3 * step + 2)
            alike = plus(times(even_before, even), times(odd_before, odd))
            unlike = plus(times(even_before, odd), times(odd_before, even))
            column, old = np.int64(columns[first + step]), load_odds(messages, first + step)
            new = _chosen(mask_of(active), normal(over(alike, unlike)), old)
            store_odds(updated, column, normal(times(load_odds(updated, column), over(new, old))))
            store_odds(messages, first + step, new)
            even, odd = _extended(even, odd, load_odds(scratch, 3 * step))
