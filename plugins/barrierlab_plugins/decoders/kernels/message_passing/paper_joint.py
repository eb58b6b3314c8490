"""Algorithm 1 of Ben-Hur, Stern, Cohen and Cassuto (Allerton 2024), on odds in place of LLRs.

Layer 0 is the indicator's and layer 1 the residual's. Each lane follows its own schedule: a step
runs the layer that most lanes want, and the others wait unchanged.
"""

import math

import numpy as np

from barrierlab.simd import (
    LANES,
    count_ones,
    inline,
    kernel,
    lanes_of,
    load,
    mask_of,
    maximum,
    minimum,
    select,
    splat,
    splat_like,
    store,
)
from barrierlab_plugins.decoders.kernels.message_passing.binary_checks import (
    Layer,
    sum_product_pass,
)
from barrierlab_plugins.decoders.kernels.message_passing.lanes import (
    Work,
    admit,
    emit,
    fill,
    retire,
    violated,
)
from barrierlab_plugins.decoders.kernels.message_passing.odds import (
    Odds,
    load_odds,
    normal,
    saturated,
    store_odds,
    times,
)

# Iterations with no gain before the adaptive schedule leaves the indicator, or the residual, layer.
PATIENCE = (6, 1)


@inline
def _transfer(
    columns: np.ndarray, messages: np.ndarray, side: int, share: float, cross: np.ndarray
) -> None:
    """What a layer's messages tell the other: the product of T3 (14) or of T1 (13) over them.

    `share` is ρ1's part of the two priors that the transfer mixes.
    """
    for j in range(len(cross)):
        mantissa, exponent = load_odds(cross, j)
        store_odds(cross, j, (splat_like(mantissa, 1.0), splat_like(exponent, 0)))
    for edge in range(len(columns)):
        j = np.int64(columns[edge])
        mantissa, exponent = load_odds(cross, j)
        if messages.ndim == 3:
            # Beyond the range of a plain message, each transfer is a constant or a factor.
            ratio, excess = saturated(load_odds(messages, edge))
            exponent += minimum(excess, 0) if side else maximum(excess, 0)
        else:
            ratio = load(messages, edge)
        told = ratio / (ratio * share + (1 - share)) if side else ratio * (1 - share) + share
        store_odds(cross, j, normal((mantissa * told, exponent)))


@inline
def _belief(own: np.ndarray, cross: np.ndarray, unheard: int, j: int) -> Odds:
    """(7) or (8). In the `unheard` lanes the other layer has not run yet."""
    mantissa, exponent = load_odds(cross, j)
    other = select(mask_of(unheard), 1.0, mantissa), select(mask_of(unheard), 0, exponent)
    return normal(times(load_odds(own, j), other))


@inline
def _decide(indicator: Odds, residual: Odds) -> tuple[int, int]:
    """(6) with (15) and (16): the lanes where the symbol is not 0, and those where it is 2."""
    m, mu = saturated(indicator)[0], saturated(residual)[0]
    p0, p2 = m / (m + 1.0), 1.0 / (mu + 1.0)
    # P(0) ≥ P(2) is decided on the odds, since both probabilities may round to 1.
    two_beats_zero = normal(times(indicator, residual))[1] < 0
    two = lanes_of(two_beats_zero & (p2 + p2 + p0 > 1.0))
    return two | lanes_of(p0 + p0 + p2 < 1.0), two


@inline
def _count_violations(layer: Layer, bits: np.ndarray, counts: np.ndarray, side: int) -> int:
    """Write how many checks fail in each lane, and return the lanes where any does."""
    total = splat(0)
    for row in range(len(layer.graph.row_starts) - 1):
        total += select(mask_of(violated(layer.graph, bits, row)), 1, splat(0))
    store(counts, side, total)
    return lanes_of(total > 0)


@inline
def _adapt(side: int, violations: int, first: bool, progress: np.ndarray) -> int:
    """The next layer: this one, until all its checks hold or their failures stop falling.

    `progress` is the fewest failures in this turn, and the iterations since then.
    """
    if first or violations < progress[0]:
        progress[0], progress[1] = violations, 0
    else:
        progress[1] += 1
    if violations and progress[1] < PATIENCE[side]:
        return side
    progress[0] = 2**62
    return 1 - side


@kernel
def propagate(
    work: Work,
    inputs: np.ndarray,
    layers: tuple[Layer, Layer],
    state: np.ndarray,
    shares: np.ndarray,
    schedule: np.ndarray,
) -> None:
    """`schedule` is the layer of each iteration; if it is empty, each frame chooses as it goes."""
    own, totals, cross = state[0], state[1], state[2]  # each (side, n) odds
    n = own.shape[1]
    bits, counts = np.zeros((2, n), np.uint16), np.zeros((2, LANES), np.int32)
    unsent, progress = np.zeros(2, np.int64), np.zeros((LANES, 2), np.int64)
    busy = admitted = wants_residual = 0
    while busy or admitted < len(work.queue):
        fresh, admitted = admit(work, busy, admitted)
        busy |= fresh
        for side in range(2):
            fill(work, fresh, inputs[side], own[side])
            fill(work, fresh, inputs[side], totals[side])
            unsent[side] |= fresh
        wants_residual &= busy & ~fresh
        if len(schedule) and schedule[0]:
            wants_residual |= fresh
        side = int(2 * count_ones(wants_residual) > count_ones(busy))
        active = wants_residual if side else busy & ~wants_residual

        sum_product_pass(layers[side], totals[side], own[side], False, unsent[side], active)
        unsent[side] = 0
        _transfer(
            layers[side].graph.columns, layers[side].messages, side, shares[side], cross[1 - side]
        )
        for j in range(n):
            indicator = _belief(own[0], cross[0], unsent[1], j)
            residual = _belief(own[1], cross[1], unsent[0], j)
            # Only this layer's variable-to-check messages move, and only in the lanes that ran.
            new, old = residual if side else indicator, load_odds(totals[side], j)
            moved = mask_of(active)
            store_odds(
                totals[side], j, (select(moved, new[0], old[0]), select(moved, new[1], old[1]))
            )
            bits[0, j], bits[1, j] = _decide(indicator, residual)
        failed = 0
        for each in range(2):
            failed |= _count_violations(layers[each], bits[each], counts, each)
        ended = retire(work, active, failed)
        emit(work, active if work.traced else ended, bits[0], bits[1])
        busy ^= ended

        for lane in range(LANES):
            if (active & busy) >> lane & 1:
                done = work.iterations[work.frame_of[lane]]
                if len(schedule):
                    following = schedule[done]
                else:
                    following = _adapt(side, counts[side, lane], done == 1, progress[lane])
                wants_residual = wants_residual & ~(1 << lane) | following << lane


@kernel
def frame_normals(symbols: np.ndarray) -> np.ndarray:
    """Two standard normal numbers for each position, fixed by the frame's own symbols.

    A frame's result then does not depend on its batch. SplitMix64 feeds the Box-Muller transform.
    """
    frames, n = symbols.shape
    normals = np.empty((2, frames, n), np.float32)
    for frame in range(frames):
        state = np.uint64(0)
        for j in range(n):
            state = _mixed(state + np.uint64(symbols[frame, j] + 2))
        for j in range(n):
            bits = _mixed(state + np.uint64(j))
            radius = math.sqrt(-2 * math.log((np.float64(bits >> np.uint64(32)) + 0.5) / 2**32))
            angle = 2 * math.pi * np.float64(bits & np.uint64(2**32 - 1)) / 2**32
            normals[0, frame, j] = radius * math.cos(angle)
            normals[1, frame, j] = radius * math.sin(angle)
    return normals


@inline
def _mixed(value: np.uint64) -> np.uint64:
    value *= np.uint64(0x9E3779B97F4A7C15)
    value = (value ^ value >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ value >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return value ^ value >> np.uint64(31)
