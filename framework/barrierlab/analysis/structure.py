"""What the matrix and the Tanner graph of a code are like."""

import contextlib
import math
from typing import Any, NamedTuple

import numpy as np

from barrierlab.algebra import ParityChecks, girth, trellis_size
from barrierlab.analysis.distance import quick_stopping_sets, quick_weights
from barrierlab.analysis.puncturing import left_by_peeling
from barrierlab.analysis.stopping_sets import StoppingSets
from barrierlab.core.code import Code
from barrierlab.errors import InputError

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
    return ParityChecks.of(checks).repeated_columns()


def describe_structure(code: Code, *, epsilon: float | None = None) -> dict[str, dict[str, Any]]:
    """The degrees, girth, weights, stopping sets and trellis size of each of a code's matrices.

    The weight enumerator, the stopping sets and the union bounds are those of the code as it is
    sent. The rest describes the matrix that a decoder works on, with its punctured columns.

    Args:
        code: A barrier code or a linear code.
        epsilon: An erasure probability, for which to add the union bounds on peeling.

    Returns:
        JSON values for each matrix, by role. What would take more than a moment is None.

    Examples:
        >>> import barrierlab as bl
        >>> describe_structure(bl.make_code("hamming", m=3))["code"]["weight_enumerator"]
        {'0': 1, '3': 7, '4': 7, '7': 1}
    """
    punctured = tuple(code.punctured.tolist())
    return {role: _describe(checks, punctured, epsilon) for role, checks in code.matrices.items()}


def _describe(
    checks: ParityChecks, punctured: tuple[int, ...], epsilon: float | None
) -> dict[str, Any]:
    degrees, weights = degree_distribution(checks), quick_weights(checks, punctured)
    trellis = None
    with contextlib.suppress(InputError):
        size = trellis_size(checks)
        edges = sum(size.edges)
        trellis = {
            "log2_most_states": math.log2(max(size.states)),
            "log2_edges": math.log2(edges),
            "states": sum(size.states) if edges < 2**52 else None,
            "edges": edges if edges < 2**52 else None,
        }
    facts = {
        "rows": checks.shape[0],
        "columns": checks.n,
        "column_weights": _by_text(degrees.columns),
        "row_weights": _by_text(degrees.rows),
        "girth": girth(checks),
        "repeated_columns": sum(len(group) - 1 for group in checks.repeated_columns()),
        "weight_enumerator": weights and _by_text(_non_zero(list(weights))),
        "stopping_sets": _describe_sets(quick_stopping_sets(checks, punctured), epsilon),
        "trellis": trellis,
    }
    if punctured:
        facts["before_puncturing"] = {
            "stopping_sets": _describe_sets(quick_stopping_sets(checks, ()), None),
            "left_by_peeling": len(left_by_peeling(checks, punctured)),
        }
    return facts


def _describe_sets(sets: StoppingSets, epsilon: float | None) -> dict[str, Any]:
    bounds = {}
    if epsilon is not None and any(sets.counts):
        name = "union_bounds" if sets.complete else "union_bounds_leading_terms"
        bounds[name] = {"epsilon": epsilon, **sets.leading_terms(epsilon)._asdict()}
    few = sum(sets.minimal_counts) <= MAX_DESCRIBED_SETS
    return {
        "up_to_size": sets.size,
        "complete": sets.complete,
        "counts": _by_text(_non_zero(list(sets.counts))),
        "minimal_counts": _by_text(_non_zero(list(sets.minimal_counts))),
        "minimal": [list(each) for each in sets.minimal] if few else None,
        **bounds,
    }


def _non_zero(counts: list[int]) -> dict[int, int]:
    return {index: count for index, count in enumerate(counts) if count}


def _by_text(counts: dict[int, int]) -> dict[str, int]:
    return {str(index): count for index, count in counts.items()}
