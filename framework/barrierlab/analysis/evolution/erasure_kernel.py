"""The erasure probabilities of sum-product's messages, for each type of edge in a protograph."""

import numpy as np

from barrierlab.simd import kernel

_STANDSTILL = 1e-7  # the relative change in an iteration that counts as a fixed point


@kernel
def evolve(
    variable_starts: np.ndarray,
    variable_types: np.ndarray,
    check_starts: np.ndarray,
    check_types: np.ndarray,
    shares: np.ndarray,
    erased: np.ndarray,
    start: float,
    goal: float,
    course: np.ndarray,
) -> int:
    """Fill `course` as `Protograph.course` says, and return the number of its entries."""
    edges = max(len(variable_types), len(check_types))
    to_variables, to_checks, before = np.empty(edges), np.empty(edges), np.empty(edges)
    to_variables[:] = start
    for iteration in range(len(course)):
        # A variable's message is erased if its channel's and all its other checks' are.
        left = 0.0
        for variable in range(len(shares)):
            first, end = variable_starts[variable], variable_starts[variable + 1]
            product, after = erased[variable], 1.0
            for edge in range(first, end):
                before[edge - first] = product
                product *= to_variables[variable_types[edge]]
            for edge in range(end - 1, first - 1, -1):
                to_checks[variable_types[edge]] = before[edge - first] * after
                after *= to_variables[variable_types[edge]]
            left += shares[variable] * product
        course[iteration] = left
        if left <= goal or (iteration and abs(course[iteration - 1] - left) <= _STANDSTILL * left):
            return iteration + 1

        # A check's message is erased unless all its other variables' are known.
        for check in range(len(check_starts) - 1):
            first, end = check_starts[check], check_starts[check + 1]
            product, after = 1.0, 1.0
            for edge in range(first, end):
                before[edge - first] = product
                product *= 1 - to_checks[check_types[edge]]
            for edge in range(end - 1, first - 1, -1):
                to_variables[check_types[edge]] = 1 - before[edge - first] * after
                after *= 1 - to_checks[check_types[edge]]
    return len(course)
