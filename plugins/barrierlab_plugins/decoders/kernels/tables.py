"""A short table read at every symbol of a batch, many times as fast as numpy's `take`."""

import numpy as np

from barrierlab.simd import kernel


def look_up(table: np.ndarray, symbols: np.ndarray) -> np.ndarray:
    """`table[symbols]`, where the last entry is the erasure's."""
    flat = symbols.reshape(-1)
    flat.flags.writeable = False
    found = np.empty(len(flat), table.dtype)
    _look_up(np.roll(table, 1), flat, found)
    return found.reshape(symbols.shape)


@kernel
def _look_up(table: np.ndarray, symbols: np.ndarray, found: np.ndarray) -> None:
    # Comparisons run in vectors, and indexing does not.
    for start in range(0, len(symbols), 4096):
        given, written = symbols[start : start + 4096], found[start : start + 4096]
        for row in range(len(table)):
            value, symbol = table[row], np.int16(row - 1)
            for at in range(len(given)):
                kept = written[at]
                written[at] = value if given[at] == symbol else kept


@kernel
def less_largest(logs: np.ndarray) -> np.ndarray:
    """Each row less its largest, which becomes 0 even if infinite. numpy is slow on short rows."""
    gaps = np.empty(logs.shape)
    for row in range(len(logs)):
        largest = logs[row, 0]
        for column in range(1, logs.shape[1]):
            largest = max(largest, logs[row, column])
        for column in range(logs.shape[1]):
            value = logs[row, column]
            gaps[row, column] = 0.0 if value == largest else value - largest
    return gaps
