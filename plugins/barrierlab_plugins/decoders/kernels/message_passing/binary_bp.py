"""Belief propagation on one binary graph: a kernel for each rule."""

import numpy as np

from barrierlab.simd import LANES, inline, kernel, lane_array, lanes_of, load, store
from barrierlab_plugins.decoders.kernels.message_passing.binary_checks import (
    MIN_SUM_STEP,
    Layer,
    min_sum_pass,
    sum_product_pass,
)
from barrierlab_plugins.decoders.kernels.message_passing.lanes import (
    ALL_LANES,
    Weights,
    Work,
    admit,
    emit,
    failing,
    fill,
    may_end,
    retire,
    weights_now,
)
from barrierlab_plugins.decoders.kernels.message_passing.odds import load_odds, log_of, normal


@inline
def _begin(
    work: Work,
    fresh: int,
    inputs: np.ndarray,
    totals: np.ndarray,
    updated: np.ndarray,
    layered: bool,
) -> None:
    fill(work, fresh, inputs, updated)
    for index in range(0 if layered else len(totals) * len(inputs)):
        store(totals, index, load(updated, index))


@inline
def _end(work: Work, busy: int, ending: int, layer: Layer, bits: np.ndarray) -> int:
    ended = retire(work, busy, failing(layer.graph, bits[0], ~ending))
    emit(work, busy if work.traced else ended, bits[0], bits[1, :0])
    return ended


@kernel
def sum_product(
    work: Work,
    inputs: np.ndarray,
    layer: Layer,
    totals: np.ndarray,
    updated: np.ndarray,
    layered: bool,
) -> None:
    """The inputs are odds. The soft output is the log-odds of 0."""
    n = len(totals)
    bits = np.zeros((2, n), np.uint16)
    busy = admitted = 0
    while busy or admitted < len(work.queue):
        fresh, admitted = admit(work, busy, admitted)
        _begin(work, fresh, inputs, totals, updated, layered)
        sum_product_pass(layer, totals, updated, layered, fresh, ALL_LANES)
        ending = may_end(work, busy | fresh)
        for j in range(n if ending else 0):
            bits[0, j] = lanes_of(normal(load_odds(updated, j))[1] < 0)
        ended = _end(work, busy | fresh, ending, layer, bits)
        busy = (busy | fresh) ^ ended
        for lane in range(LANES if len(work.logs) else 0):
            for j in range(n if ended >> lane & 1 else 0):
                work.logs[work.frame_of[lane], j, 0] = log_of(updated, j, lane)


@kernel
def min_sum(
    work: Work,
    inputs: np.ndarray,
    layer: Layer,
    totals: np.ndarray,
    updated: np.ndarray,
    layered: bool,
    weights: Weights,
) -> None:
    """The inputs come from `steps_of_llrs`. The soft output is the log-odds of 0."""
    n = len(totals)
    bits = np.zeros((2, n), np.uint16)
    busy = admitted = 0
    while busy or admitted < len(work.queue):
        fresh, admitted = admit(work, busy, admitted)
        _begin(work, fresh, inputs, totals, updated, layered)
        rule = weights_now(work, weights, busy | fresh, fresh)
        min_sum_pass(layer, totals, updated, layered, fresh, rule)
        ending = may_end(work, busy | fresh)
        for j in range(n if ending else 0):
            bits[0, j] = lanes_of(load(updated, j) < 0)
        ended = _end(work, busy | fresh, ending, layer, bits)
        busy = (busy | fresh) ^ ended
        for lane in range(LANES if len(work.logs) else 0):
            for j in range(n if ended >> lane & 1 else 0):
                work.logs[work.frame_of[lane], j, 0] = updated[j, 0, lane] * MIN_SUM_STEP


def min_sum_weights(table: np.ndarray, dtype: type) -> Weights:
    """For `min_sum`, from rows of a scale and an offset in nats."""
    scales, offsets = table.T
    whole = np.stack([scales * 32767, offsets / MIN_SUM_STEP + 0.5], axis=1).astype(np.int64)
    if dtype is np.int32:
        whole[scales == 1, 0] = 32768  # One unit less would show in messages of this size.
    return Weights(whole, lane_array(2, dtype=dtype))


@kernel
def steps_of_llrs(llrs: np.ndarray, totals: np.ndarray) -> np.ndarray:
    """Flat float32 LLRs as one plane of the totals' type, in steps of `MIN_SUM_STEP`."""
    plane = np.empty((1, len(llrs)), totals.dtype)
    largest = np.float32(min(np.iinfo(totals.dtype).max, 2**24))
    for index in range(len(llrs)):
        steps = np.rint(llrs[index] * np.float32(1 / MIN_SUM_STEP))
        steps = steps if steps < largest else largest
        plane[0, index] = np.int32(steps if steps > -largest else -largest)
    return plane
