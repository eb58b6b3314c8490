"""What the matrix and the Tanner graph of a code are like."""

import contextlib
import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from barrierlab.algebra import ParityChecks, field_tables, girth, trellis_size, weight_enumerator
from barrierlab.analysis.stopping_sets import stopping_sets
from barrierlab.core.code import Code
from barrierlab.errors import InputError

MAX_DESCRIBED_LENGTH = 256
MAX_DESCRIBED_SETS = 100


class Degrees(NamedTuple):
    """How many columns and how many rows have each weight."""

    columns: dict[int, int]
    rows: dict[int, int]


def degree_distribution(checks: ParityChecks) -> Degrees:
    """The degrees of the symbol nodes and of the check nodes."""
    checks = ParityChecks.of(checks)
    sides = checks.column_weights, checks.row_weights
    return Degrees(*(_non_zero(np.bincount(weights).tolist()) for weights in sides))


def repeated_columns(checks: ParityChecks) -> list[list[int]]:
    """The groups of columns, from 0, that are equal up to a factor. Any two hold a codeword."""
    checks = ParityChecks.of(checks)
    field, edges, starts = field_tables(checks.field), checks.column_edges, checks.column_starts
    values = checks.values[edges]
    leading = values[np.repeat(starts[:-1], checks.column_weights)]
    entries = checks.rows[edges] * checks.field + field.multiply[field.inverse[leading], values]
    groups = defaultdict(list)
    for position, column in enumerate(np.split(entries, starts[1:-1])):
        groups[column.tobytes()].append(position)
    return [group for group in groups.values() if len(group) > 1]


def describe_structure(code: Code, *, epsilon: float | None = None) -> dict[str, dict[str, Any]]:
    """For each of a code's matrices by role, all that takes only a moment, as JSON values.

    What would take longer is None. `epsilon` adds the union bounds for that erasure probability.
    """
    # The bounds take every position to be sent.
    epsilon = None if len(code.punctured) else epsilon
    return {role: _describe(checks, epsilon) for role, checks in code.matrices.items()}


def _describe(checks: ParityChecks, epsilon: float | None) -> dict[str, Any]:
    degrees, sets = degree_distribution(checks), stopping_sets(checks)
    weights = trellis = None
    if checks.n <= MAX_DESCRIBED_LENGTH:
        with contextlib.suppress(InputError):
            weights = _by_text(_non_zero(weight_enumerator(checks)))
    with contextlib.suppress(InputError):
        size = trellis_size(checks)
        edges = sum(size.edges)
        trellis = {
            "log2_most_states": math.log2(max(size.states)),
            "log2_edges": math.log2(edges),
            "states": sum(size.states) if edges < 2**52 else None,
            "edges": edges if edges < 2**52 else None,
        }
    bounds = {}
    if epsilon is not None and any(sets.counts):
        name = "union_bounds" if sets.complete else "union_bounds_leading_terms"
        bounds[name] = {"epsilon": epsilon, **sets.union_bounds(epsilon)._asdict()}
    few = sum(sets.minimal_counts) <= MAX_DESCRIBED_SETS
    return {
        "rows": checks.shape[0],
        "columns": checks.n,
        "column_weights": _by_text(degrees.columns),
        "row_weights": _by_text(degrees.rows),
        "girth": girth(checks),
        "repeated_columns": sum(len(group) - 1 for group in repeated_columns(checks)),
        "weight_enumerator": weights,
        "stopping_sets": {
            "up_to_size": sets.size,
            "complete": sets.complete,
            "counts": _by_text(_non_zero(list(sets.counts))),
            "minimal_counts": _by_text(_non_zero(list(sets.minimal_counts))),
            "minimal": [list(each) for each in sets.minimal] if few else None,
            **bounds,
        },
        "trellis": trellis,
    }


def _non_zero(counts: list[int]) -> dict[int, int]:
    return {index: count for index, count in enumerate(counts) if count}


def _by_text(counts: dict[int, int]) -> dict[str, int]:
    return {str(index): count for index, count in counts.items()}
