"""What the matrix and the Tanner graph of a code are like."""

import contextlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from barrierlab.algebra import ParityChecks, girth, trellis_size
from barrierlab.analysis.distance import quick_stopping_sets, quick_weights
from barrierlab.analysis.puncturing import left_by_peeling
from barrierlab.analysis.stopping_sets import StoppingSets
from barrierlab.core.as_sent import AsSent
from barrierlab.core.code import Code
from barrierlab.errors import InputError

MAX_DESCRIBED_SETS = 100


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
    graphs = {role: (checks, code.punctured) for role, checks in code.matrices.items()}
    if isinstance(indicator := getattr(code, "indicator_code", None), AsSent):
        graphs["indicator"] = indicator.parent.checks, indicator.parent.punctured
    return {
        role: _describe(checks, tuple(punctured.tolist()), epsilon)
        for role, (checks, punctured) in graphs.items()
    }


def _describe(
    checks: ParityChecks, punctured: tuple[int, ...], epsilon: float | None
) -> dict[str, Any]:
    weights = quick_weights(checks, punctured)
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
        "column_weights": _histogram(np.bincount(checks.column_weights).tolist()),
        "row_weights": _histogram(np.bincount(checks.row_weights).tolist()),
        "girth": girth(checks),
        "repeated_columns": sum(len(group) - 1 for group in checks.repeated_columns()),
        "weight_enumerator": weights and _histogram(weights),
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
        "counts": _histogram(sets.counts),
        "minimal_counts": _histogram(sets.minimal_counts),
        "minimal": [list(each) for each in sets.minimal] if few else None,
        **bounds,
    }


def _histogram(counts: Sequence[int]) -> dict[str, int]:
    """The counts that are not 0, by their index as a JSON key."""
    return {str(index): count for index, count in enumerate(counts) if count}
