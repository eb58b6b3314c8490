"""One pass over a graph's checks on float64 logs, frame by frame, with no saturation.

A variable tells a check its input plus the messages of the rows before that check and of the rows
after it. Nothing is subtracted, so a huge message cannot round away the small ones beside it.
Under the layered schedule the rows before have sent their new messages; under flooding their old
ones count.

Inputs may be infinite. Messages stop at `CERTAIN`, so that two which contradict each other give no
NaN, and no message overturns a certain input.
"""

import math

import numpy as np

from barrierlab.algebra import Field
from barrierlab.simd import inline, kernel
from barrierlab_plugins.decoders.kernels.message_passing.lanes import Graph

CERTAIN = 1e300
_NEGLIGIBLE = 40.0  # nats: e^-40 is lost beside 1 in float64
_UNDERFLOW = 600.0  # nats: e^-x is about to leave float64's range


@inline
def _phi(size: float) -> float:
    """Gallager's φ(x) = -ln tanh(x / 2), which is its own inverse."""
    if size > _NEGLIGIBLE / 2:
        return 2 * math.exp(-size)
    if size < 1e-8:
        return math.log(2) - math.log(size)
    return math.log1p(2 / math.expm1(size))


@inline
def _box_plus_sizes(sizes: np.ndarray, least: float, new: np.ndarray, terms: np.ndarray) -> None:
    """For each edge, φ of the sum of φ over the other edges' sizes.

    Where all sizes are large, lowering them all by one amount lowers each result by as much. That
    keeps φ(`least`) from underflowing.
    """
    lowered, before, after = least > _NEGLIGIBLE, 0.0, 0.0
    for step in range(len(sizes)):
        terms[step] = _phi(sizes[step] - least + _NEGLIGIBLE if lowered else sizes[step])
        new[step] = before
        before += terms[step]
    for step in range(len(sizes) - 1, -1, -1):
        size = _phi(new[step] + after)
        new[step] = min(size - _NEGLIGIBLE + least if lowered else size, CERTAIN)
        after += terms[step]


@inline
def _message_sizes(
    sizes: np.ndarray, min_sum: bool, scale: float, offset: float, new: np.ndarray, work: np.ndarray
) -> None:
    """The sizes of a row's messages, from those of the LLRs that it was told."""
    weakest, least, second = 0, CERTAIN, CERTAIN
    for step in range(len(sizes)):
        if sizes[step] < least:
            weakest, least, second = step, sizes[step], least
        else:
            second = min(second, sizes[step])
    if not min_sum and second - least < _UNDERFLOW:
        _box_plus_sizes(sizes, least, new, work)
    elif not min_sum:
        # The weakest edge alone decides the others' messages. Its own comes from the rest.
        sizes[weakest] = math.inf
        _box_plus_sizes(sizes, second, new, work)
        for step in range(len(sizes)):
            new[step] = new[step] if step == weakest else least
    else:
        for step in range(len(sizes)):
            size = second if step == weakest else least
            new[step] = max(scale * size - offset, 0.0) if size < CERTAIN else CERTAIN


@kernel
def binary_pass(
    graph: Graph,
    inputs: np.ndarray,
    messages: np.ndarray,
    layered: bool,
    min_sum: bool,
    scale: float,
    offset: float,
) -> np.ndarray:
    """Update the LLRs from check to variable (frames, edges), for input LLRs (frames, n).

    Returns the sum of each variable's new messages, (frames, n).
    """
    (row_starts, columns), (frames, n) = graph, inputs.shape
    sums, later = np.zeros((frames, n)), np.zeros(len(columns))
    running, told, sizes = np.zeros(n), np.zeros(n), np.zeros(n)
    new, work = np.zeros(n), np.zeros(n)
    for frame in range(frames):
        for j in range(n):
            running[j] = 0
        for edge in range(len(columns) - 1, -1, -1):
            later[edge] = running[columns[edge]]
            running[columns[edge]] += messages[frame, edge]
        for j in range(n):
            running[j] = inputs[frame, j]
        for row in range(len(row_starts) - 1):
            first = np.int64(row_starts[row])
            weight, odd = np.int64(row_starts[row + 1]) - first, False
            for step in range(weight):
                told[step] = running[columns[first + step]] + later[first + step]
                sizes[step] = min(abs(told[step]), CERTAIN)
                odd ^= told[step] < 0
            _message_sizes(sizes[:weight], min_sum, scale, offset, new, work)
            for step in range(weight):
                edge, message = first + step, -new[step] if odd ^ (told[step] < 0) else new[step]
                running[columns[edge]] += message if layered else messages[frame, edge]
                sums[frame, columns[edge]] += message
                messages[frame, edge] = message
    return sums


@inline
def _convolve(left: np.ndarray, right: np.ndarray, result: np.ndarray, field: Field) -> None:
    """The log-distribution of the sum of two independent elements."""
    for total in range(len(result)):
        top, mass = -math.inf, 0.0
        for first in range(len(result)):
            top = max(top, left[first] + right[field.add[total, field.negative[first]]])
        for first in range(len(result) if top > -math.inf else 0):
            below = left[first] + right[field.add[total, field.negative[first]]] - top
            mass += math.exp(below) if below > -_NEGLIGIBLE else 0.0
        result[total] = top + math.log(mass)


@kernel
def field_pass(
    graph: Graph,
    values: np.ndarray,
    field: Field,
    inputs: np.ndarray,
    messages: np.ndarray,
    layered: bool,
) -> np.ndarray:
    """Update the log-distributions from check to variable (frames, edges, q) over GF(q).

    Each row of the inputs (frames, n, q) has a finite entry. Returns the sum of each variable's
    new messages, (frames, n, q).
    """
    (row_starts, columns), (frames, n, q) = graph, inputs.shape
    sums, later, running = np.zeros((frames, n, q)), np.zeros((len(columns), q)), np.zeros((n, q))
    terms, before, spare = np.zeros((n, q)), np.zeros((n + 1, q)), np.zeros((3, q))
    for frame in range(frames):
        for j in range(n):
            for a in range(q):
                running[j, a] = 0
        for edge in range(len(columns) - 1, -1, -1):
            for a in range(q):
                later[edge, a] = running[columns[edge], a]
                running[columns[edge], a] += messages[frame, edge, a]
        for j in range(n):
            for a in range(q):
                running[j, a] = inputs[frame, j, a]
        for row in range(len(row_starts) - 1):
            first = np.int64(row_starts[row])
            weight = np.int64(row_starts[row + 1]) - first
            after, grown, others = spare[0], spare[1], spare[2]
            for a in range(q):
                before[0, a] = after[a] = -math.inf if a else 0.0
            for step in range(weight):
                edge, top = first + step, -math.inf
                for a in range(q):
                    top = max(top, running[columns[edge], a] + later[edge, a])
                for a in range(q):
                    told = running[columns[edge], a] + later[edge, a]
                    terms[step, field.multiply[values[edge], a]] = told - top
                _convolve(before[step], terms[step], before[step + 1], field)
            for step in range(weight - 1, -1, -1):
                edge = first + step
                _convolve(before[step], after, others, field)
                for a in range(q):
                    new = max(others[field.negative[field.multiply[values[edge], a]]], -CERTAIN)
                    running[columns[edge], a] += new if layered else messages[frame, edge, a]
                    sums[frame, columns[edge], a] += new
                    messages[frame, edge, a] = new
                _convolve(after, terms[step], grown, field)
                after, grown = grown, after
    return sums
