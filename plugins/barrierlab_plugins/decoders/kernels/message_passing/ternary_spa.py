"""Sum-product on the bilayer graph, for Q = 3.

A symbol's scores are prior × likelihood × the messages that apply:

    s0 = w0 · S_I        s1 = w1        s2 = w2 / S_R

where S_I and S_R are the products of its indicator and residual checks' odds. The residual layer
then sees the odds (s0 + s1) / s2, and the indicator layer s0 / (s1 + s2).
"""

import numpy as np

from barrierlab.simd import LANES, inline, kernel, lanes_of, select
from barrierlab_plugins.decoders.kernels.message_passing.binary_checks import (
    Layer,
    sum_product_pass,
)
from barrierlab_plugins.decoders.kernels.message_passing.lanes import (
    ALL_LANES,
    Work,
    admit,
    emit,
    failing,
    fill,
    fresh_rows,
    look_up,
    retire,
)
from barrierlab_plugins.decoders.kernels.message_passing.odds import (
    Odds,
    exceeds,
    load_odds,
    log_of,
    normal,
    over,
    plus,
    store_odds,
    times,
)

_TABLE_ROWS = 4  # the erasure and the three symbols
_PLANES = 2  # mantissas and exponents


@inline
def start_total(
    totals: np.ndarray, updated: np.ndarray, layered: bool, index: int, odds: Odds
) -> None:
    """Set a variable's total before a pass."""
    store_odds(totals, index, odds)
    if not layered:
        store_odds(updated, index, odds)


@inline
def emit_logs(work: Work, ended: int, scores: np.ndarray) -> None:
    """Write the logs of the ended lanes' scores (Q, n, 2, LANES), if they are wanted."""
    for lane in range(LANES if len(work.logs) else 0):
        for symbol in range(len(scores) if ended >> lane & 1 else 0):
            for position in range(scores.shape[1]):
                value = log_of(scores[symbol], position, lane)
                work.logs[work.frame_of[lane], position, symbol] = value


@kernel
def propagate(
    work: Work,
    inputs: np.ndarray,
    indicator: Layer,
    residual: Layer,
    scores: np.ndarray,
    merged: np.ndarray,
    totals: np.ndarray,
    updated: np.ndarray,
    layered: bool,
) -> None:
    """An iteration is a pass over the residual checks and then one over the indicator checks.

    During a pass, `merged` keeps the sum of the scores that its layer cannot tell apart.
    """
    n, s0, s1, s2 = len(totals), scores[0], scores[1], scores[2]
    ones, twos = np.zeros(n, np.uint16), np.zeros(n, np.uint16)
    busy = admitted = 0
    while busy or admitted < len(work.queue):
        fresh, admitted = admit(work, busy, admitted)
        busy |= fresh
        for symbol in range(0 if len(work.symbols) else 3):
            fill(work, fresh, inputs[symbol], scores[symbol])
        for j in range(n):
            # At low noise most lanes are fresh, so a table is read here, in passing.
            if len(work.symbols) and fresh:
                rows = fresh_rows(work, fresh, j)
                for symbol in range(3):
                    look_up(rows, inputs[symbol], scores[symbol], j, _TABLE_ROWS, _PLANES)
            rest = plus(load_odds(s0, j), load_odds(s1, j))
            store_odds(merged, j, rest)
            start_total(totals, updated, layered, j, over(rest, load_odds(s2, j)))
        for turn in range(2):
            layer = indicator if turn else residual
            sum_product_pass(layer, totals, updated, layered, fresh, ALL_LANES)
            for j in range(0 if turn else n):
                two = normal(over(load_odds(merged, j), load_odds(updated, j)))
                rest = plus(load_odds(s1, j), two)
                store_odds(s2, j, two)
                store_odds(merged, j, rest)
                start_total(totals, updated, layered, j, over(load_odds(s0, j), rest))
        for j in range(n):
            zero = normal(times(load_odds(updated, j), load_odds(merged, j)))
            store_odds(s0, j, zero)
            one, two = load_odds(s1, j), load_odds(s2, j)
            two_leads = exceeds(two, one)
            rival = select(two_leads, two[0], one[0]), select(two_leads, two[1], one[1])
            ones[j] = lanes_of(exceeds(rival, zero))
            twos[j] = lanes_of(two_leads) & ones[j]
        failed = failing(residual.graph, twos, failing(indicator.graph, ones, ~busy))
        ended = retire(work, busy, failed)
        emit(work, busy if work.traced else ended, ones, twos)
        emit_logs(work, ended, scores)
        busy ^= ended
