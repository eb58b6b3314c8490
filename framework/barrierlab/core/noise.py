"""Compiled noise for discrete channels. `thresholds` is `DiscreteChannel.error_thresholds`."""

import math

import numpy as np

from barrierlab.simd import inline, kernel


@inline
def _output(thresholds: np.ndarray, symbol: int, level: float) -> int:
    """The wrong output whose running sum first passes the level; past them all, the symbol."""
    size, output = len(thresholds), 0
    # Counted, not searched: a branch here would be a coin toss.
    for each in range(size + 1):
        output += level >= thresholds[symbol, each]
    return symbol if output > size else output - (size + 1) * (output == size)


@kernel
def add_errors(words: np.ndarray, thresholds: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Independent errors, in time that grows with their number, not with the symbols'.

    Geometric jumps visit positions at the worst symbol's error rate, and other symbols thin that.
    """
    outputs = words.copy()
    flat = outputs.reshape(-1)
    worst = 0.0
    for symbol in range(len(thresholds)):
        worst = max(worst, thresholds[symbol, -1])
    if worst == 0:
        return outputs
    scale = -1 / math.log1p(-worst) if worst < 1 else 0.0
    position = -1.0
    while True:
        position += 1 + np.floor(rng.standard_exponential() * scale)
        if not position < len(flat):
            return outputs
        flat[int(position)] = _output(thresholds, flat[int(position)], rng.random() * worst)


@kernel
def add_counted_errors(
    words: np.ndarray,
    thresholds: np.ndarray,
    classes: np.ndarray,
    counts: np.ndarray,
    sent: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Exactly `counts[c]` errors, or all that fit, on the `sent` positions with symbols of class c.

    Returns the outputs, and the number of such positions for each frame and class.
    """
    outputs = words.copy()
    sizes = np.zeros((len(words), len(counts)), np.int64)
    members = np.empty(len(sent) + 1, np.int64)
    for frame in range(len(words)):
        for group in range(len(counts)):
            size = 0
            for position in sent:
                members[size] = position
                size += classes[words[frame, position]] == group
            sizes[frame, group] = size
            for step in range(min(counts[group], size)):
                pick = step + int(rng.random() * (size - step))
                position, members[pick] = members[pick], members[step]
                symbol = words[frame, position]
                level = rng.random() * thresholds[symbol, -1]
                outputs[frame, position] = _output(thresholds, symbol, level)
    return outputs, sizes


@kernel
def choose_outputs(
    words: np.ndarray,
    symbols: np.ndarray,
    sums: np.ndarray,
    starts: np.ndarray,
    numbers: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """For each position, one of the outputs that stand for its hard symbol.

    Those of the hard symbol s are `numbers[starts[s + 1] : starts[s + 2]]`. The same columns of
    `sums` (Q, outputs) hold the running sums of their probabilities.
    """
    outputs = np.empty_like(symbols)
    for frame in range(len(words)):
        for position in range(words.shape[1]):
            sent, symbol = words[frame, position], symbols[frame, position]
            first, last = starts[symbol + 1], starts[symbol + 2] - 1
            level, chosen = rng.random() * sums[sent, last], first
            for each in range(first, last):
                chosen += level >= sums[sent, each]
            outputs[frame, position] = numbers[chosen]
    return outputs
