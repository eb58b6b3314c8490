"""The minimal trellis of a linear code, for its own order of positions.

A state is the partial syndrome (Wolf, 1978) of the checks that are open at a cut. With checks in
minimal-span form, no two starting or ending together, every state lies on a codeword's path.
"""

from typing import NamedTuple

import numpy as np

from barrierlab.algebra.checks import ParityChecks
from barrierlab.algebra.elimination import row_reduce
from barrierlab.errors import InputError

MAX_TRELLIS_LENGTH = 4096
MAX_TRELLIS_EDGES = 2**23


class TrellisSize(NamedTuple):
    """The state and edge complexity profiles of a trellis.

    Attributes:
        states: The number of states at each of the n + 1 cuts.
        edges: The number of edges in each of the n sections.

    Examples:
        >>> trellis_size([[1, 1]])
        TrellisSize(states=[1, 2, 1], edges=[2, 2])
    """

    states: list[int]
    edges: list[int]


class Trellis(NamedTuple):
    """A trellis as a list of edges, sorted by their target states.

    States are numbered through all cuts, from the start state 0 to the end state.

    Attributes:
        section_starts: The first edge of each position, and the total, of shape (n + 1,).
        incoming_starts: The first edge into each state, and the total, of shape (states + 1,).
        sources: The state that each edge leaves, of shape (edges,).
        targets: The state that each edge enters, of shape (edges,).
        symbols: The code symbol on each edge, of shape (edges,).

    Examples:
        >>> minimal_trellis([[1, 1]]).targets.tolist()
        [1, 2, 3, 3]
    """

    section_starts: np.ndarray
    incoming_starts: np.ndarray
    sources: np.ndarray
    targets: np.ndarray
    symbols: np.ndarray


def trellis_size(checks: ParityChecks) -> TrellisSize:
    """The size of the minimal trellis of `checks`, without building it. n may be up to 4,096.

    Examples:
        >>> trellis_size([[1, 1, 1]]).states
        [1, 2, 2, 1]
    """
    checks = ParityChecks.of(checks)
    n = checks.n
    if n > MAX_TRELLIS_LENGTH:
        raise InputError(f"a trellis may have length {MAX_TRELLIS_LENGTH:,}, not {n:,}")
    ending = np.bincount(row_reduce(checks).pivots, minlength=n)
    mirrored = checks.submatrix(columns=np.arange(n)[::-1])
    starting = np.bincount(row_reduce(mirrored).pivots, minlength=n)[::-1]
    open_checks = np.concatenate([[0], np.cumsum(starting - ending)])
    powers = open_checks, open_checks[:-1] + 1 - ending
    return TrellisSize(*([checks.field**power for power in each.tolist()] for each in powers))


def minimal_trellis(checks: ParityChecks) -> Trellis:
    """The minimal (Bahl-Cocke-Jelinek-Raviv) trellis, whose paths are the codewords of `checks`.

    One with more than 2^23 edges is refused.

    Examples:
        >>> minimal_trellis([[1, 1, 1]]).section_starts.tolist()
        [0, 2, 6, 8]
    """
    checks = ParityChecks.of(checks)
    size = trellis_size(checks)
    edges = sum(size.edges)
    if edges > MAX_TRELLIS_EDGES:
        raise InputError(
            f"the minimal trellis has over 2^{edges.bit_length() - 1} edges; "
            f"the limit is {MAX_TRELLIS_EDGES:,}"
        )
    field, order = checks.tables, checks.field
    matrix, starts, ends = _minimal_span_form(checks)
    first_state = np.cumsum([0, *size.states])
    sections = []
    for position, count in enumerate(size.states[:-1]):
        source, symbol = np.divmod(np.arange(count * order, dtype=np.int32), order)
        digits, target, place = source, np.zeros_like(source), np.int32(1)
        allowed = np.ones(len(source), bool)
        for row in np.flatnonzero((starts <= position) & (position <= ends)):
            syndrome = field.multiply[matrix[row, position]][symbol]
            if starts[row] < position:
                digits, digit = np.divmod(digits, order)
                syndrome = field.add[digit, syndrome]
            if ends[row] == position:
                allowed &= syndrome == 0
            else:
                target, place = target + place * syndrome, place * order
        kept = np.flatnonzero(allowed)[np.argsort(target[allowed], kind="stable")]
        before, after = first_state[position : position + 2]
        section = [before + source[kept], after + target[kept], symbol[kept]]
        sections.append(np.array(section, np.uint32))
    sources, targets, symbols = np.hstack(sections)
    incoming = np.searchsorted(targets, np.arange(first_state[-1] + 1)).astype(np.uint32)
    return Trellis(
        np.cumsum([0, *size.edges], dtype=np.uint32), incoming, sources, targets, symbols
    )


def _minimal_span_form(checks: ParityChecks) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Independent checks, and the first and last position of each."""
    field = checks.tables
    reduced = row_reduce(checks)
    ends, matrix = reduced.pivots, reduced.toarray()
    starts = np.full(len(ends), -1)
    for position in range(checks.n):
        rows = np.flatnonzero((starts < 0) & (matrix[:, position] != 0))
        if len(rows):
            # Subtracting the check that ends first leaves the others' ends where they are.
            shortest = rows[ends[rows].argmin()]
            others, span = rows[rows != shortest], slice(position, ends[shortest] + 1)
            scale = field.negative[field.inverse[matrix[shortest, position]]]
            factors = field.multiply[scale, matrix[others, position]]
            scaled = field.multiply[factors[:, None], matrix[shortest, span]]
            matrix[others, span] = field.add[matrix[others, span], scaled]
            starts[shortest] = position
    return matrix, starts, ends
