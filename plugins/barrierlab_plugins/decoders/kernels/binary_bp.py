"""Belief propagation on one binary graph."""

import numpy as np

from barrierlab.simd import LANES, kernel, lanes_of, load, store
from barrierlab_plugins.decoders.kernels.binary_checks import Layer, min_sum_pass, sum_product_pass
from barrierlab_plugins.decoders.kernels.lanes import (
    ALL_LANES,
    Work,
    admit,
    emit,
    failing,
    fill,
    retire,
)
from barrierlab_plugins.decoders.kernels.odds import load_odds, log_of, normal


@kernel
def propagate(
    work: Work,
    inputs: np.ndarray,
    layer: Layer,
    totals: np.ndarray,
    updated: np.ndarray,
    layered: bool,
    scale: float,
    offset: float,
) -> None:
    """Sum-product if the inputs are odds (two planes), min-sum if they are LLRs (one plane)."""
    n, exact = len(totals), len(inputs) == 2
    ones, twos = np.zeros(n, np.uint16), np.zeros(n, np.uint16)
    busy = admitted = 0
    while True:
        fresh, admitted = admit(work, busy, admitted)
        busy |= fresh
        if not busy:
            return
        fill(work, fresh, inputs, updated)
        if not layered:
            for index in range(n * len(inputs)):
                store(totals, index, load(updated, index))
        if exact:
            sum_product_pass(layer, totals, updated, layered, fresh, ALL_LANES)
            for position in range(n):
                ones[position] = lanes_of(normal(load_odds(updated, position))[1] < 0)
        else:
            min_sum_pass(layer, totals, updated, layered, fresh, scale, offset)
            for position in range(n):
                ones[position] = lanes_of(load(updated, position) < 0.0)
        ended = retire(work, busy, failing(layer.graph, ones, ALL_LANES ^ busy))
        emit(work, ended, ones, twos)
        busy ^= ended
        for lane in range(LANES if len(work.logs) else 0):
            for position in range(n if ended >> lane & 1 else 0):
                llr = log_of(updated, position, lane) if exact else updated[position, 0, lane]
                work.logs[work.frame_of[lane], position, 0] = min(llr, 0.0)
                work.logs[work.frame_of[lane], position, 1] = min(-llr, 0.0)
