"""The weights of a linear code's words: all of them for a small code, a bound for a large one."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from barrierlab.algebra.checks import ParityChecks
from barrierlab.algebra.elimination import row_reduce
from barrierlab.algebra.field import Field
from barrierlab.algebra.symbols import pack_bits
from barrierlab.errors import InputError

MAX_ENUMERATED_LENGTH = 4096
MAX_ENUMERATED_BYTES = 2**30
_QUICK_BYTES = 2**27
_MAX_COLUMN_PAIRS = 10**7
_MOST_TRANSFORMED_ROWS = 22


def weight_enumerator(checks: ParityChecks) -> list[int]:
    """The weight enumerator: how many codewords of `checks` have each weight from 0 to n.

    The words of the code or of its dual, whichever are fewer, are listed. They may fill 2^30
    bytes (2^27 binary words of length 64), and n may be 4,096; more is refused.

    Examples:
        >>> weight_enumerator([[1, 1, 1]])
        [1, 0, 3, 0]
    """
    checks = ParityChecks.of(checks)
    counts = _counts(checks, MAX_ENUMERATED_BYTES)
    if counts is None:
        raise InputError(
            f"the weight enumerator lists all words of the code or its dual, but this code has "
            f"length {checks.n:,} and {checks.shape[0]:,} checks over GF({checks.field}); the "
            f"limits are a length of {MAX_ENUMERATED_LENGTH:,} and, at this length, a dimension "
            f"or redundancy of {_largest_dimension(checks, MAX_ENUMERATED_BYTES)}"
        )
    return list(counts)


def distance_bound(checks: ParityChecks) -> tuple[int, bool]:
    """The minimum distance of `checks`, or a quick lower bound; and whether it is exact.

    It is exact for a small code. A code with k = 0 has no two words to confuse. It gets n + 1: all
    n erasures can be filled.

    Examples:
        >>> distance_bound([[1, 1, 0], [0, 1, 1]])
        (3, True)
    """
    checks = ParityChecks.of(checks)
    counts = _counts(checks, _QUICK_BYTES)
    if counts is None:
        return _bound_from_columns(checks)
    return next((w for w, count in enumerate(counts) if w and count), checks.n + 1), True


def light_weight_counts(checks: ParityChecks, heaviest: int, *, quick: bool) -> list[int] | None:
    """The weight enumerator, up to `heaviest` or further; None if it would take long."""
    # A check on one symbol pads the code with a zero, and would only enlarge its dual.
    zeros = checks.columns[checks.row_weights[checks.rows] == 1]
    kept = np.setdiff1d(np.arange(checks.n), zeros)
    if 0 < len(kept) < checks.n:
        checks = checks.submatrix(rows=np.flatnonzero(checks.row_weights > 1), columns=kept)
    if checks.field == 2 and checks.shape[0] <= _MOST_TRANSFORMED_ROWS:
        counts: Iterator[int] | None = dual_weights(_row_span_weights(checks), 2)
    else:
        counts = _counts(checks, _QUICK_BYTES if quick else MAX_ENUMERATED_BYTES)
    if counts is None:
        return None
    # In a code of low rate the weights are cheap, and the light ones are all 0.
    if 2 * checks.shape[0] > checks.n:
        heaviest = checks.n
    return list(itertools.islice(counts, heaviest + 1))


def mds_weights(n: int, redundancy: int, order: int) -> Iterator[int]:
    """The weight enumerator that every code of distance `redundancy` + 1 has, term by term."""
    yield 1
    for w in range(1, n + 1):
        free = w - redundancy
        terms = ((-1) ** j * math.comb(w, j) * (order ** (free - j) - 1) for j in range(free))
        yield math.comb(n, w) * sum(terms) if free > 0 else 0


def _row_span_weights(checks: ParityChecks) -> list[int]:
    """The weights of all sums of binary rows, by a Walsh-Hadamard transform of the columns."""
    rows, n = checks.shape
    columns = np.bincount(checks.columns, 2.0**checks.rows, n).astype(np.int64)
    spectrum = np.bincount(columns, None, 2**rows).astype(np.int32)
    for bit in range(rows):
        halves = spectrum.reshape(-1, 2, 2**bit)
        halves[:, 0], halves[:, 1] = halves[:, 0] + halves[:, 1], halves[:, 0] - halves[:, 1]
    return np.bincount((n - spectrum) // 2, None, n + 1).tolist()


def _largest_dimension(checks: ParityChecks, budget: int) -> int:
    word_bytes = 8 * -(-checks.n // 64) if checks.field == 2 else checks.n
    return max(k for k in range(64) if k == 0 or checks.field**k * word_bytes <= budget)


def _counts(checks: ParityChecks, budget: int) -> Iterator[int] | None:
    """The weight enumerator, term by term; None if it would pass the budget."""
    n, order, largest = checks.n, checks.field, _largest_dimension(checks, budget)
    # Rows that start in different columns are independent, which spares most eliminations.
    least_rank = len(np.unique(checks.columns[checks.row_starts[:-1][checks.row_weights > 0]]))
    if n > MAX_ENUMERATED_LENGTH or min(n - checks.shape[0], least_rank) > largest:
        return None
    pivots, free, parity = row_reduce(checks)
    if min(len(free), len(pivots)) > largest:
        return None
    # Neither the order of the columns nor their signs change a weight.
    part = parity.T if len(free) <= len(pivots) else parity
    counts = _span_weights(np.hstack([np.eye(len(part), dtype=np.uint8), part]), checks.tables)
    return iter(counts) if len(free) <= len(pivots) else dual_weights(counts, order)


def _span(basis: np.ndarray, field: Field) -> np.ndarray:
    words = np.zeros((1, basis.shape[1]), np.int16)
    for row in basis:
        words = field.add[words, field.multiply[:, None, row]].reshape(-1, len(row))
    return words.astype(np.uint8)


def _span_weights(basis: np.ndarray, field: Field) -> list[int]:
    """The weight enumerator of a span, as the distances between the spans of two half bases."""
    half, n, order = len(basis) // 2, basis.shape[1], len(field.add)
    outer, inner = _span(basis[:half], field), _span(basis[half:], field)
    if order == 2:
        outer, inner = pack_bits(outer), pack_bits(inner)
    inner = np.ascontiguousarray(inner.T)
    counts = np.zeros(n + 1, np.int64)
    for word in outer[:, :, None]:
        differences = np.bitwise_count(inner ^ word) if order == 2 else inner != word
        counts += np.bincount(differences.sum(axis=0, dtype=np.uint16), minlength=n + 1)
    return counts.tolist()


def dual_weights(counts: Sequence[int], order: int) -> Iterator[int]:
    """The MacWilliams identity, by the three-term recurrence of the Krawtchouk polynomials.

    Args:
        counts: How many words of a linear code have each weight from 0 to n.
        order: The order q of its field.

    Yields:
        The same for its dual, term by term.

    Examples:
        >>> list(dual_weights([1, 0, 0, 1], 2))
        [1, 0, 3, 0]
    """
    n, size = len(counts) - 1, sum(counts)
    weights = np.flatnonzero(counts).astype(object)
    previous, current = 0 * weights, np.array([count for count in counts if count], object)
    for w in range(n + 1):
        yield current.sum() // size
        slope = (n - w) * (order - 1) + w - order * weights
        following = (slope * current - (order - 1) * (n - w + 1) * previous) // (w + 1)
        previous, current = current, following


def _bound_from_columns(checks: ParityChecks) -> tuple[int, bool]:
    from scipy.sparse import triu

    lightest = int(checks.column_weights.min())
    if lightest == 0:
        return 1, True
    if checks.repeated_columns():
        return 2, True
    bound = 3
    if (checks.row_weights.astype(np.int64) ** 2).sum() <= _MAX_COLUMN_PAIRS:
        # Each check on a non-zero symbol needs another non-zero symbol, and two columns have at
        # most `shared` checks in common.
        shared = int(triu(checks.adjacency.T @ checks.adjacency, 1).data.max(initial=1))
        bound = max(bound, 1 - (-lightest // shared))
    return even_if_forced(checks, bound), False


def even_if_forced(checks: ParityChecks, distance: int) -> int:
    """A bound on the distance, rounded up to even if the binary rows add up to all ones."""
    has_even_weights = checks.field == 2 and (checks.column_weights % 2).all()
    return distance + distance % 2 if has_even_weights else distance
